"""The values in a table of parameters."""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from ...model.expressions.names import GREEK
from .latex import Stream, Token, spelled
from .mathematics import math_rows
from .rows import GAP, UPRIGHT, Row
from .statements import WORD
from .values import SCALE, time_unit

MAX_COLUMNS = 50

_VALUE = r"value|baseline|default|estimate|nominal"
_NO_VALUE = r"sensitiv|elastic|index|indices|prcc|\bp\W*value|source|\bref|citation|\bs\.?[de]\b|error|deviation"
_NO_VALUE_ALONE = (
    r"range|interval|\bci\b|\bmin|\bmax|\blow|\bhigh|upper|bound|\bunit|dimension|descri|meaning|defin|interpret|\bno\b"
)


class _Cell(NamedTuple):
    typed: str
    text: str
    line: int


def table_rows(tokens: list[Token], file: str) -> Iterator[Row]:
    """A row `name = value` for each number that may be a symbol's value, so that two of them are seen to conflict."""
    header: dict[int, str] = {}
    across: dict[int, str] = {}  # the symbols of a table that has them in a row, above their values
    above: dict[int, str] = {}
    for cells in _cells(tokens, file):
        stated = [cell for cell in cells if re.match(rf"{WORD} ?(\(0\))? ?=", cell.text) and "$" in cell.typed]
        yield from (Row(cell.line, cell.text, place="inline") for cell in stated if cell.typed.count("$") == 2)
        roles = [_role(header.get(index, "")) for index in range(len(cells))]
        numbers = [index for index, cell in enumerate(cells) if _is_number(cell)]
        symbols = {i: name for i, cell in enumerate(cells) if roles[i] in ("", "name") and (name := _symbol(cell))}
        if numbers and "name" not in roles:  # where symbols are set as such, a bare d is more likely days
            symbols = {i: name for i, name in symbols.items() if not cells[i].typed.isalpha()} or symbols
        if not symbols and numbers and len(above) == 1 and not any(cell.text for cell in cells[: min(above) + 1]):
            symbols = above  # a further value of the symbol above
        above = symbols
        if not numbers and len(symbols) > 1 and len(symbols) >= len(cells) - 1 and "value" not in roles:
            across = symbols
        elif across and numbers and not symbols:
            if _role(cells[0].text) != "other":
                yield from (_row(across[index], cells[index], "") for index in numbers if index in across)
        elif not symbols and not numbers and sum(bool(cell.text) for cell in cells) > 1:
            if not header or any(_role(cell.text) == "value" for cell in cells):
                header = {index: cell.text for index, cell in enumerate(cells)}
        else:
            yield from _values(cells, symbols, roles, header)


def _values(cells: list[_Cell], symbols: dict[int, str], roles: list[str], header: dict[int, str]) -> Iterator[Row]:
    if not symbols and (named := re.search(r"(?:\(\$([^$]+)\$\)|, *\$([^$]+)\$)\s*$", cells[0].typed)):
        name = re.search(rf"({WORD}) ?\)?$", cells[0].text)  # "Rate of recovery ($\gamma$)"
        symbols = {0: name[1]} if name and not re.search(r"[-+/^ ,]", named[1] or named[2]) else {}
    starts = sorted(symbols)
    for start, end in zip(starts, [*starts[1:], len(cells)]):
        own = range(start + 1, end)
        units = " ".join(cells[index].text for index in own if roles[index] == "unit")
        for index in own:
            cell = cells[index]
            formula = roles[index] == "value" and "$" in cell.typed and cell.text.strip("- ")
            if roles[index] == ("value" if "value" in roles else "") and (_is_number(cell) or formula):
                yield _row(symbols[start], cell, f"{units} {header.get(index, '') if roles[index] else ''}")


def _row(name: str, cell: _Cell, unit: str) -> Row:
    scale = r" \scale" if re.search(SCALE, unit) else ""
    return Row(cell.line, f"{name} = {cell.text}{scale}", place="table", unit=time_unit(re.sub(r"\(s\)", "", unit)))


def _role(heading: str) -> str:
    text = heading.lower().replace(UPRIGHT, "")
    if re.search(_NO_VALUE, text):
        return "other"
    if re.search(_VALUE, text) and not re.search(r"range of|^(min|max|low|high|upper)", text):
        return "value"
    if re.search("param|symbol|notation", text) and not re.search("descri|meaning|defin|range", text):
        return "name"
    return "unit" if re.search(r"\bunit|dimension", text) else "other" if re.search(_NO_VALUE_ALONE, text) else ""


def _is_number(cell: _Cell) -> bool:
    return bool(re.match(r"[-+({ ]*\.?\d", cell.text)) and not re.fullmatch(r"[{ ]*1[} ]*/[{ ]*[^\W\d].*", cell.text)


def _symbol(cell: _Cell) -> str:
    """The left side that a cell stands for: a name, an initial value or a reciprocal."""
    text = re.sub(f"[ {UPRIGHT}]", "", cell.text)
    match = re.fullmatch(rf"(?:1/|\{{\{{1\}}/\{{)?({WORD})(?:\(0\)|\^\{{-1\}}|\}}\}})?", text)
    if match is None or match[1] not in cell.text:
        return ""
    base = match[1].partition("_")[0]
    set_as_math = bool(re.fullmatch(r"\$[^$]*\$|\\\(.*\\\)", cell.typed)) and UPRIGHT not in cell.text[:2]
    return text if len(base) == 1 or base.removeprefix("var") in GREEK or set_as_math else ""


def _with_upright_words(cell: list[Token]) -> list[Token]:
    """Behind a number, what stands outside the dollar signs is text: the d of 0.1 d$^{-1}$ is no parameter."""
    if not re.match(r"[\s$]*(?:[-\d.]|\\d?frac)", spelled(cell)) or "$" not in spelled(cell):
        return cell
    marked, in_math = cell[:1], cell[0].text == "$"
    for before, token in pairwise(cell):
        in_math ^= token.text == "$"
        if not in_math and token.text.isalpha() and before.text in (" ", "~", "/", "(", "$", r"\,"):
            marked.append(Token(UPRIGHT, token.line))
        marked.append(token)
    return marked


def _cells(tokens: list[Token], file: str) -> Iterator[list[_Cell]]:
    stream, cells, current = Stream([*tokens, Token("\\\\", 0)], file), list[_Cell](), list[Token]()
    spanned = 0
    while stream.rest:
        token = stream.take()
        if token.text == "{":
            current += [token, *stream.until("}"), Token("}", token.line)]
        elif token.text in (r"\multicolumn", r"\multirow"):
            width, _ = spelled(stream.argument()).strip(), stream.argument()
            current += stream.argument()
            if token.text == r"\multicolumn" and re.fullmatch("[0-9]{1,2}", width):
                spanned = int(width) - 1
        elif token.text in ("&", "\\\\", r"\tabularnewline"):
            rows = math_rows(_with_upright_words(current), file)
            typed = re.sub(r"\\(hline|(top|mid|bottom)rule)", "", spelled(current)).strip()
            text = " ".join(text for _, text in rows).replace(GAP, " ").strip()
            cells += [_Cell(typed, text, rows[0][0] if rows else 0)] * (1 + max(spanned, 0))
            current, spanned = [], 0
            if token.text != "&":
                if re.match(r"\[-?[\d.]+ ?[a-z]{2}\]", spelled(stream.rest[:-12:-1])):
                    stream.option()
                yield cells[:MAX_COLUMNS]
                cells = []
        else:
            current.append(token)
