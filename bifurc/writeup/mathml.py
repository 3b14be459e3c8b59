"""MathML from the LaTeX that bifurc sets, so that a page needs no script and no network."""

import html
from collections.abc import Iterator
from typing import Any

from ..model.expressions.names import GREEK
from .formulas import cells, is_environment, tree

_LETTERS = {**GREEK, "varepsilon": "ε", "infty": "∞", "partial": "∂", "_": "_", "ldots": "…"}
_OPERATORS = {
    **{"times": "×", "cdot": "·", "leq": "≤", "geq": "≥", "neq": "≠", "pm": "±", "sum": "∑", "wedge": "∧", "vee": "∨"},
    **{"lfloor": "⌊", "rfloor": "⌋", "lceil": "⌈", "rceil": "⌉", "{": "{", "}": "}"},
}
_SPACES = {",": 0.17, " ": 0.3, "quad": 1, "qquad": 2, "displaystyle": 0, "limits": 0}
_FENCES = {r"\begin{pmatrix}": "()", r"\begin{cases}": "{"}
_CALLIGRAPHIC = {"R": "ℛ", "F": "ℱ", "V": "𝒱"}


def mathml(latex: str, *, display: bool = False) -> str:
    style = ' displaystyle="true"' * (display or latex.startswith(r"\displaystyle"))
    return f"<math{style}>{_row(tree(latex))}</math>"


def _row(item: Any) -> str:
    if is_environment(item):
        rows = "".join(f"<mtr>{''.join(f'<mtd>{_row(cell)}</mtd>' for cell in row)}</mtr>" for row in cells(item))
        left, *right = (f"<mo>{fence}</mo>" for fence in _FENCES.get(item[0], " "))
        return f"<mrow>{left}<mtable>{rows}</mtable>{''.join(right)}</mrow>"
    return _until_closed(iter(item if isinstance(item, list) else [item]))


def _until_closed(items: Iterator[Any], opening: str = "") -> str:
    parts = [opening] if opening else []
    for item in items:
        if item in ("_", "^"):
            base, script = parts.pop() if parts else "<mrow></mrow>", _row(next(items))
            if item == "^" and base.startswith("<msub>"):
                parts.append(f"<msubsup>{base.removeprefix('<msub>').removesuffix('</msub>')}{script}</msubsup>")
            else:
                parts.append(f"<msub>{base}{script}</msub>" if item == "_" else f"<msup>{base}{script}</msup>")
        elif item in (r"\left", r"\right"):
            fence = _element(next(items), items).replace(' stretchy="false"', "")
            if item == r"\right":
                parts.append(fence)
                break
            parts.append(_until_closed(items, fence))
        elif item not in (r"\Bigl", r"\Bigr"):
            parts.append(_element(item, items))
    return f"<mrow>{''.join(parts)}</mrow>"


def _word(item: Any) -> str:
    return "".join(map(_word, item)) if isinstance(item, list) else _LETTERS.get(item[1:], html.escape(item))


def _element(item: Any, rest: Iterator[Any]) -> str:
    if isinstance(item, list):
        return _row(item)
    if not item.startswith("\\"):
        tag = "mn" if item[0].isdigit() else "mi" if item.isalpha() else "mo"
        still = ' stretchy="false"' * (item in "()[]|/")
        return f"<{tag}{still}>{html.escape(item.replace('-', '−').replace('*', '∗'))}</{tag}>"
    name = item[1:]
    if name == "frac":
        return f"<mfrac>{_row(next(rest))}{_row(next(rest))}</mfrac>"
    if name == "sqrt":
        inner = next(rest)
        if inner != "[":
            return f"<msqrt>{_row(inner)}</msqrt>"
        degree = list(iter(rest.__next__, "]"))
        return f"<mroot>{_row(next(rest))}{_row(degree)}</mroot>"
    if name == "hat":
        return f'<mover accent="true">{_row(next(rest))}<mo>ˆ</mo></mover>'
    if name == "text":
        return f"<mtext>{_word(next(rest))}&#160;</mtext>"
    if name in ("mathrm", "mathsf", "mathcal", "operatorname"):
        word = _word(next(rest))
        return f'<mi mathvariant="normal">{_CALLIGRAPHIC.get(word, word) if name == "mathcal" else word}</mi>'
    if name in _SPACES:
        return f'<mspace width="{_SPACES[name]}em"></mspace>'
    return f"<mo>{_OPERATORS[name]}</mo>" if name in _OPERATORS else f"<mi>{_LETTERS.get(name, html.escape(name))}</mi>"
