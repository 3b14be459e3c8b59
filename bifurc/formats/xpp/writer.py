"""A `Model` as an .ode file that XPPAUT reads as we do."""

import re
import unicodedata
from collections.abc import Iterable
from typing import ClassVar

from ...model.expressions.graph import ordered, symbol
from ...model.expressions.parser import canonical
from ...model.model import Model
from ..printing import ATOM, Piece, Printer, decimal

MAX_NAME = 9  # XPPAUT cuts longer names short
MAX_VARIABLES, MAX_PARAMETERS = 1948, 294  # the most that XPPAUT 6.11 loads; variables are states and definitions
_RESERVED = (
    "sin cos tan atan atan2 sinh cosh tanh exp delay ln log log10 t pi if then else asin acos heav sign ceil flr ran "
    "abs del_shft max min normal besselj bessely besseli erf erfc hom_bcs shift ishift not int sum of sqrt mod lgamma "
    "poisson set start end nxxqq mouse_x mouse_y mouse_vx mouse_vy done"
)


class _Printer(Printer):
    max_length = 200  # a line may have 1,024 characters, and one operation joins up to four such pieces
    space = ""
    templates: ClassVar[dict[str, str]] = {
        **{"lt": "({}<{})", "le": "({}<={})", "eq": "({}=={})"},
        "where": "(if({})then({})else({}))",
        "heaviside": "heav({})",
        "floor": "flr({})",
        "log": "ln({})",
        "asinh": "(sign({0})*ln(abs({0})+sqrt(({0})^2+1)))",
        "acosh": "ln({0}+sqrt(({0})^2-1))",
        "atanh": "(ln((1+({0}))/(1-({0})))/2)",
    }

    def compared(self, piece: Piece) -> str:
        return piece.within(ATOM)


def xpp_names(names: Iterable[str]) -> dict[str, str]:
    """For each name, one that XPPAUT takes: short, in ASCII, not reserved, and distinct in any letter case."""
    taken = {*_RESERVED.split(), *(f"arg{index}" for index in range(1, 21))}
    spelled: dict[str, str] = {}
    # Names that are fine as they stand choose first.
    for name in sorted(names, key=lambda name: _ascii(name) != name):
        wish = choice = _ascii(name)
        number = 1
        while choice.lower() in taken:
            choice, number = f"{wish[: MAX_NAME - 1 - len(str(number))]}_{number}", number + 1
        taken.add(choice.lower())
        spelled[name] = choice
    return spelled


def _ascii(name: str) -> str:
    letters = unicodedata.normalize("NFKD", name)
    words = (
        c if c.isascii() else unicodedata.name(c, "x").split()[-1].lower() for c in letters if c.isalnum() or c == "_"
    )
    plain = re.sub(r"\W", "", "".join(words)).replace("lamda", "lambda")  # Unicode's own spelling
    return (plain if plain[:1].isalpha() else "x" + plain)[:MAX_NAME]


def write_ode(model: Model) -> tuple[str, list[str]]:
    """The text of the file, and warnings about what it cannot hold."""
    sources = {state: f"noise {state}" for state in model.noise}
    spelled = xpp_names([*model.states, *model.parameters, *model.definitions, *sources.values()])
    rhs = [
        node + model.expression(model.noise[state]) * symbol(sources[state]) if state in sources else node
        for state, node in zip(model.states, model.rhs)
    ]
    defined = {name: model.names[canonical(name)] for name in model.definitions}
    named = {node: spelled[name] for name, node in reversed(defined.items()) if node.args}
    needed = set(ordered(rhs))
    inner = {arg for node in ordered(defined.values()) for arg in node.args}
    outputs = {spelled[name]: node for name, node in defined.items() if node not in needed and node not in inner}
    printer = _Printer(spelled.values(), spelled.__getitem__)
    texts = printer.texts([*rhs, *outputs.values()], {n: name for n, name in named.items() if name not in outputs})
    varied = list(model.vary)
    order = [*varied, *(name for name in model.parameters if name not in varied)]  # AUTO gets the first
    renamed = {name: new for name, new in spelled.items() if name != new and name not in sources.values()}
    lines = [
        *(f"# {_comment(text)}" for text in (model.title, model.source) if text),
        *(f"# {new} stands for {name}" for name, new in renamed.items()),
        *(f"par {spelled[name]}={decimal(model.parameters[name])}" for name in order),
        *(f"wiener {spelled[name]}" for name in sources.values()),
        *(f"{name}={text}" for name, text in printer.definitions.items()),
        *(f"{spelled[state]}'={text}" for state, text in zip(model.states, texts)),
        *(f"aux {name}={text}" for name, text in zip(outputs, texts[len(rhs) :])),
        *(f"init {spelled[state]}={decimal(value)}" for state, value in model.initial.items() if state in model.given),
        *(f"@ parmin={decimal(low)},parmax={decimal(high)}" for low, high in list(model.vary.values())[:1]),
        "@ bound=1e30,meth=" + ("euler" if sources else "cvode,tol=1e-9,atol=1e-12"),
        "done",
    ]
    lost = {"[bounds]": model.bounds, "[epidemic]": model.infected, "formulas in [initial]": model.initial_expressions}
    warnings = []
    if renamed:
        warnings.append(f"renamed for XPPAUT: {', '.join(f'{name} as {new}' for name, new in renamed.items())}")
    if len(model.states) + len(printer.definitions) > MAX_VARIABLES or len(order) + len(sources) > MAX_PARAMETERS:
        limits = f"{MAX_VARIABLES:,} states and definitions, and {MAX_PARAMETERS} parameters"
        warnings.append(f"the model is too large for XPPAUT 6.11, which loads {limits}")
    if any(lost.values()):
        warnings.append(f"an .ode file has no place for {', '.join(name for name in lost if lost[name])}")
    return "\n".join(lines) + "\n", warnings


def _comment(text: str) -> str:
    """One short line without a backslash, which would continue the comment."""
    return " ".join(text.replace("\\", "/").split())[:200]
