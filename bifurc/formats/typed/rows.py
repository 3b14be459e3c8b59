"""The rows of a typed model in one plain spelling, which LaTeX is turned into as well."""

import re
import unicodedata
from itertools import groupby
from typing import NamedTuple

UPRIGHT = "\ue000"  # stands before a word that LaTeX sets upright, as it does a unit
GAP = "\ue001"  # a wide space or a column's edge, at which one statement may end and the next begin

_SIGNS = str.maketrans("−–—‐‑×·⋅∙•∗÷∕⁄’′‘ʹ´", "-----******///'''''", "\u200b\u2060\ufeff\u2061\u00ad")
_SPELLED = {"→": "->", "⟶": "->", "≤": "<=", "≥": ">=", "≠": "!=", "√": " sqrt ", "∂": "d", "ⅆ": "d", "∞": "inf"}
_SPELLED |= {"≈": "=", "≡": "=", "≔": "=", "\u2062": " ", "″": "''", "\t": "  "}
_HEADING = (
    r"[^\W\d][\w ()]*:|[-=_*]{3,}|where|with|and|"
    r"|(?:model )?(?:equations|parameters|parameter values|transitions|initial (?:conditions|values))"
)


class Row(NamedTuple):
    line: int
    text: str
    block: int = 0  # only rows of one block continue each other
    place: str = "text"  # or in LaTeX "display", "inline" or "table"
    unit: str = ""  # of time, where a table names it apart from the value


class Unreadable(Exception):
    """The cause alone, for whoever knows the place to report."""


def plain_rows(text: str) -> list[Row]:
    """The lines of plain text, without comments and headings."""
    rows: list[Row] = []
    for line, typed in enumerate(text.split("\n"), 1):
        code = re.split("#|//", typed, maxsplit=1)[0].rstrip()
        code = re.sub(r"(?<=\d) %(?=$|[,;.]| (?:per|of)\b)", "%", code)  # a percentage, and no comment
        code = re.split(r"(?<!\d)%", code, maxsplit=1)[0]
        code = re.sub(r"^\s*(?:\(?\d{1,3}[a-z]?\)|\d{1,3}\.)\s+(?=[^=]*=|.*>)", "", code)  # a number in a list
        title = not rows and re.fullmatch(r"[A-Za-z]+(?:[-, ]+[A-Za-z]+)+\.?", code.strip()) and "model" in code.lower()
        if not title and not re.fullmatch(_HEADING, code.strip(), re.IGNORECASE):
            rows.append(Row(line, normalized(re.sub(r"(\\|\.\.\.)$", "", code.rstrip()))))
    return rows


def normalized(text: str) -> str:
    """One spelling for signs, for raised and lowered characters, and for the dot of a derivative."""
    if not text.isascii():
        text = re.sub(r"(?<![\d.])0·(?=\d)", "0.", text)  # the raised decimal point of medical journals
        text = "".join(_respelled(kind, "".join(run)) for kind, run in groupby(text, _position))
        text = re.sub("\u0307(\\w*)", r"\1'", unicodedata.normalize("NFD", text).replace("\u0307\u0307", "''"))
        text = unicodedata.normalize("NFC", text)
    text = re.sub(r"_\{(\w+)\}", r"_\1 ", text.replace("\t", "  ").replace(":=", "=").replace("**", "^"))
    return re.sub(r"\b(?:np|numpy|math)\.(?=[a-z])|(?<!\d)\.(?=[*/^])", "", text)


def _position(character: str) -> str:
    kind = unicodedata.decomposition(character).partition(" ")[0]
    return kind if kind in ("<super>", "<sub>", "<fraction>") else ""


def _respelled(kind: str, run: str) -> str:
    text = unicodedata.normalize("NFKC", "".join(_SPELLED.get(c, c) for c in run.translate(_SIGNS))).translate(_SIGNS)
    if kind == "<sub>":
        return f"_{text.replace('-', 'm').replace('+', 'p')} "
    if kind == "<fraction>":
        return "{{" + text.replace("/", "}/{") + "}}" if len(run) == 1 else run
    return f"^{{{text}}}" if kind == "<super>" else text


def shown(text: str) -> str:
    """`text` for a message, of the same length."""
    return "".join(c if c.isprintable() else " " for c in text)
