"""An .ode file as statements: comments removed and continued lines joined."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple, NoReturn

from ...errors import BifurcError
from ...model.expressions.parser import MAX_LENGTH
from ..text import at

_PASTED = str.maketrans("−–—×·⋅’′‘\u00a0\t", "---***'''  ", "\u200b\ufeff")
_VOLTERRA = re.compile(r"(?<!\w)int *[{[]", re.IGNORECASE)
_END = re.compile(r"d(?:one\b.*|o|on)?|d +[^=]*", re.IGNORECASE)
_INCLUDE = re.compile(r"#include +(\S+)")


class Statement(NamedTuple):
    line: int
    typed: str  # with its tabs, pasted signs and comment, all of which XPPAUT stumbles over
    in_array: bool = False  # written out from a range on its own line

    @property
    def text(self) -> str:
        return self.typed.partition("#")[0].translate(_PASTED).strip()


@dataclass(frozen=True)
class Report:
    """Errors and warnings about one file."""

    name: str
    warnings: dict[tuple[int, str], str] = field(default_factory=dict)

    def fail(self, line: int | None, cause: str) -> NoReturn:
        """A surprising reading of the same line may be the cause, so the first one is added."""
        readings = [message for (place, _), message in self.warnings.items() if place == line]
        raise BifurcError("\n".join([at(self.name, line, cause), *readings[:1]]))

    def refuse(self, line: int | None, feature: str) -> NoReturn:
        self.fail(line, f"bifurc does not model {feature}")

    def warn(self, line: int, message: str, kind: str = "") -> None:
        """An array repeats its line many times, so each `kind` of warning is given once for a line."""
        self.warnings.setdefault((line, kind or message), at(self.name, line, message))


def joined(text: str, report: Report) -> Iterator[Statement]:
    """The statements up to `done`. Lines that start with % are left for the arrays."""
    start, parts = 0, list[str]()
    commented_out = swallowed = False
    for line, raw in enumerate([*text.split("\n"), ""], 1):
        content = raw.translate(_PASTED).strip()
        _check_directive(content, line, report)
        # The rest of a continued formula that was commented out is no statement of its own.
        commented_out = content.startswith(("#", '"')) or (commented_out and "=" not in content)
        if swallowed and "=" in content and not commented_out and not content.startswith("%"):
            report.warn(line, "this line is read, though XPPAUT joins it to the comment before, which has a backslash")
        code, backslash, dropped = raw.partition("#")[0].partition("\\")
        is_comment = commented_out or content.startswith("%")
        swallowed = line > 1 and "\\" in raw and (is_comment or not backslash)  # XPPAUT never continues line 1
        if commented_out:
            commented_out = content.endswith("\\")
            continue
        if not is_comment and _VOLTERRA.search(raw.partition("#")[0]):
            report.refuse(line, "Volterra integrals (int)")
        if not is_comment and dropped.strip("\\ \t"):
            report.warn(line, f"what follows the backslash is dropped, as XPPAUT drops it: {dropped.strip()[:40]!r}")
        start = start if parts else line
        parts.append(code if backslash else raw)
        if not backslash or is_comment:
            statement, parts = Statement(start, "".join(parts).rstrip()), []
            content = statement.text
            if _END.fullmatch(content) and not re.match(r"done *[=('[]", content, re.IGNORECASE):
                return
            if len(content) > MAX_LENGTH:
                report.fail(start, f"the statement is longer than {MAX_LENGTH:,} characters")
            if content:
                yield statement


def _check_directive(content: str, line: int, report: Report) -> None:
    if line == 1 and re.fullmatch(r"[0-9]+", content):
        report.refuse(line, "files in XPPAUT's old format (xppaut -convert rewrites them)")
    included = _INCLUDE.fullmatch(content)
    if included and re.search(r"\.\w", included[1]):
        report.fail(line, "#include is not followed; put that file's lines here")
    if included:
        report.warn(line, f"this is read as a comment; if {included[1][:40]} is a file, put its lines here")
