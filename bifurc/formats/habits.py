"""What is right on paper and wrong in a TOML file, with the mend."""

import re

from ..errors import BifurcError
from ..model.model import Model
from .tables_to_model import Lines
from .text import at

_DERIVATIVE = r"""\s*"?(?:d ?(\w+)(?:\(t\))? ?/ ?dt|(\w+)['′’](?:\(t\))?|d(\w+?)(?:_?dt)?)"?\s*=\s*"?([^"#]*)"""
_TOTAL = r"N(?:_\w+|\w)?|(?i:total|pop)\w*"


def derivative_as_key(text: str, name: str, error: BifurcError) -> BifurcError:
    """For a file that was refused: a better error if one of its keys is a derivative, or else `error`."""
    table = ""
    for line, typed in enumerate(text.split("\n"), 1):
        table = header[1] if (header := re.match(r"\s*\[\s*(\w+)", typed)) else table
        match = re.match(_DERIVATIVE, typed[:300]) if table in ("", "equations") else None
        if match and (not match[3] or f"unknown name '{match[3]}'" in str(error)):
            mend = f'[equations]\n    {match[1] or match[2] or match[3]} = "{match[4].strip()}"'
            return BifurcError(at(name, line, f"the key of an equation is the state alone; write\n    {mend}"))
    return error


def check_totals(model: Model, name: str, lines: Lines) -> None:
    """N = "S + I + R" among the equations says that N grows at that rate, which is seldom meant, but is valid."""
    for state, text in model.equations.items():
        parts = [part.strip() for part in text.strip("() ").split("+")]
        if len(parts) < 2 or state in parts or not all(part in model.equations for part in parts):
            continue
        others = [model.equations[part] for part in parts] + list(model.definitions.values())
        if re.fullmatch(_TOTAL, state) or any(re.search(rf"/\s*{state}\b", other) for other in others):
            cause = f"[equations] {state}: this means d{state}/dt = {text}. If {state} is the total, move it"
            message = at(name, lines.get(("equations", state)), f'{cause}:\n    [definitions]\n    {state} = "{text}"')
            model.warnings += (message,)
