"""The LaTeX of formulas: numbers, how wide a formula is set, and where it may be broken into lines."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

from ..prose.tables import DIGITS, shown

LINE = 68.0  # letters of mathematics that fit across a page
LETTER = 0.225  # centimetres, at 11 points
_SCRIPT = 0.75  # the size of a subscript
_TOKEN = re.compile(r"\\(?:begin|end)\{\w+\}|\\[A-Za-z]+|\\.|\d+(?:\.\d+)?|\S", re.DOTALL)
_WIDTHS = {"+": 2.2, "-": 2.2, "=": 2.4, "(": 0.8, ")": 0.8, r"\,": 0.3, r"\quad": 1.8, r"\qquad": 3.6, "&": 1.8}
_UNSEEN = (r"\left", r"\right", r"\Bigl", r"\Bigr", r"\math", r"\text", r"\operatorname", r"\hat", r"\displaystyle")


def number(value: float, digits: int = DIGITS) -> str:
    mantissa, _, exponent = shown(value, digits).partition("e")
    if not exponent:
        return mantissa.replace("inf", r"\infty")
    factor = mantissa.removesuffix("1") if mantissa.lstrip("-") == "1" else rf"{mantissa} \times "
    return f"{factor}10^{{{int(exponent)}}}"


def matrix(rows: Sequence[Sequence[str]]) -> str:
    return r"\begin{pmatrix}" + r" \\[3pt] ".join(" & ".join(row) for row in rows) + r"\end{pmatrix}"


def tree(latex: str) -> list[Any]:
    """The tokens, with a list for each group in braces. That of an environment starts with its \\begin."""
    stack: list[list[Any]] = [[]]
    for token in _TOKEN.findall(re.sub(r"\\\\\[\w+\]", r"\\\\", latex)):
        if token == "{" or token.startswith(r"\begin{"):
            stack.append([] if token == "{" else [token])
        elif token == "}" or token.startswith(r"\end{"):
            stack[-2].append(stack.pop())
        else:
            stack[-1].append(token)
    return stack[0]


def is_environment(item: Any) -> bool:
    return isinstance(item, list) and bool(item) and isinstance(item[0], str) and item[0].startswith(r"\begin{")


def cells(environment: list[Any]) -> list[list[list[Any]]]:
    rows: list[list[list[Any]]] = [[[]]]
    for item in environment[1:]:
        if item == r"\\":
            rows.append([[]])
        elif item == "&":
            rows[-1].append([])
        else:
            rows[-1][-1].append(item)
    return rows


def width(latex: str) -> float:
    """Roughly, in letters."""
    return _width(tree(latex))


def _width(item: Any) -> float:
    if isinstance(item, str):
        return 0 if item.startswith(_UNSEEN) else _WIDTHS.get(item, 0.8 * len(item) if item[0].isdigit() else 1)
    if is_environment(item):
        return 2 + sum(max(map(_width, column)) + _WIDTHS["&"] for column in zip(*cells(item)))
    total, items = 0.0, iter(item)
    for part in items:
        if part == r"\frac":
            total += max(_width(next(items)), _width(next(items))) + 0.4
        else:
            total += _SCRIPT * _width(next(items)) if part in ("_", "^") else _width(part)
    return total


def _outside_braces(latex: str) -> Iterator[re.Match[str]]:
    depth = 0
    for token in _TOKEN.finditer(latex):
        depth += token[0] == "{" or token[0].startswith(r"\begin{")
        if not depth:
            yield token
        depth -= token[0] == "}" or token[0].startswith(r"\end{")


def broken(latex: str, room: float) -> list[str]:
    """The formula in lines that fit in `room`, as far as it has signs at which to break."""
    if width(latex) <= room:
        return [latex]
    lines = _lines(latex, room)
    if max(map(width, lines)) > room:  # brackets that span lines must have a size of their own
        opened, wide = list[re.Match[str]](), list[re.Match[str]]()
        for token in _outside_braces(latex):
            if token[0] == r"\left":
                opened.append(token)
            elif token[0] == r"\right":
                start = opened.pop()
                wide += [start, token] * (width(latex[start.start() : token.start()]) > room / 2)
        for token in sorted(wide, key=lambda token: -token.start()):
            latex = latex[: token.start()] + (r"\Bigl" if token[0] == r"\left" else r"\Bigr") + latex[token.end() :]
        lines = min(lines, _lines(latex, room), key=lambda found: max(map(width, found)))
    return lines


def _lines(latex: str, room: float) -> list[str]:
    cuts, depth, before = [0], 0, "="
    for token in _outside_braces(latex):
        depth += (token[0] == r"\left") - (token[0] == r"\right")
        if not depth and token[0] in ("+", "-", "=") and before not in ("=", "("):
            cuts.append(token.start())
        before = token[0]
    lines = [""]
    for start, end in zip(cuts, [*cuts[1:], len(latex)]):
        if lines[-1] and width(lines[-1] + latex[start:end]) > room - _WIDTHS[r"\quad"] * (len(lines) > 1):
            lines.append("")
        lines[-1] += latex[start:end]
    return lines


def aligned(rows: Sequence[tuple[str, str]]) -> list[tuple[str, str]]:
    """The rows of a display, with more rows for what does not fit."""
    room = room_beside(rows)
    return [
        ("", line if line.startswith("=") else rf"\quad {line}") if index else (left, line)
        for left, right in rows
        for index, line in enumerate(broken(right, room))
    ]


def room_beside(rows: Sequence[tuple[str, str]]) -> float:
    return max(LINE - max(width(left) for left, _ in rows), LINE / 2)
