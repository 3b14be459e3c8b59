"""A model's equations as LaTeX or MathML, with their terms in the author's order and definitions left as names."""

from __future__ import annotations

import html
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from ..model.expressions.graph import Node, ordered, symbol
from ..model.expressions.names import name_latex, name_parts
from ..model.expressions.parser import canonical, names_in, parse
from ..model.model import Model
from ..model.system import System

MOST_LINES = 60  # of equations and definitions; nobody reads more
MOST_MARKUP = 20_000  # characters for one expression
MOST_PARAMETERS = 60
PARAMETERS_PER_LINE = 5
MOST_TURNS = 1e4  # a larger number could be a multiple of pi by chance

# How tightly a piece holds together.
_RELATION, _SUM, _SIGNED, _PRODUCT, _FRACTION, _POWER, _ATOM = range(7)
_FUNCTION_NAMES = {"log": "ln", "sign": "sgn", "asin": "arcsin", "acos": "arccos", "atan": "arctan"}


@dataclass(frozen=True)
class _Markup:
    """One language: templates for `str.format`, and how it writes a name."""

    name: Callable[[str], str]
    number: str
    upright: str
    row: str
    signs: Mapping[str, str]
    forms: Mapping[str, str]


def _word_mathml(word: str) -> str:
    return f"<mn>{html.escape(word)}</mn>" if word.isdigit() else f"<mi>{html.escape(word)}</mi>"


def _name_mathml(name: str) -> str:
    base, subscript = name_parts(name)
    return f"<msub>{_word_mathml(base)}{_word_mathml(subscript)}</msub>" if subscript else _word_mathml(base)


def _fenced(left: str, right: str) -> str:
    return f"<mrow><mo>{left}</mo>{{}}<mo>{right}</mo></mrow>"


_SIGNS = {"add": "+", "sub": "−", "lt": "&lt;", "le": "≤", "eq": "=", "times": "×", "dot": "·", ",": ","}
_LATEX = _Markup(
    name_latex,
    "{}",
    r"\mathrm{{{}}}",
    "{}",
    {**_SIGNS, "sub": "-", "lt": "<", "le": r"\leq ", "times": r"\times ", "dot": r"\cdot ", "mul": r"\,"},
    {
        "div": r"\frac{{{}}}{{{}}}",
        "pow": "{{{}}}^{{{}}}",
        "sqrt": r"\sqrt{{{}}}",
        "abs": r"\left|{}\right|",
        "floor": r"\left\lfloor {}\right\rfloor ",
        "round": r"\left({}\right)",
        "square": r"\left[{}\right]",
        "where": r"\begin{{cases}}{1}&\text{{if }}{0}\\{2}&\text{{otherwise}}\end{{cases}}",
    },
)
_MATHML = _Markup(
    _name_mathml,
    "<mn>{}</mn>",
    '<mi mathvariant="normal">{}</mi>',
    "<mrow>{}</mrow>",
    {**{op: f"<mo>{sign}</mo>" for op, sign in _SIGNS.items()}, "mul": '<mspace width="0.17em"></mspace>'},
    {
        "div": "<mfrac>{}{}</mfrac>",
        "pow": "<msup>{}{}</msup>",
        "sqrt": "<msqrt>{}</msqrt>",
        "abs": _fenced("|", "|"),
        "floor": _fenced("⌊", "⌋"),
        "round": _fenced("(", ")"),
        "square": _fenced("[", "]"),
        "where": "<mrow><mo>{{</mo><mtable><mtr><mtd>{1}</mtd><mtd><mtext>if&#160;</mtext>{0}</mtd></mtr>"
        "<mtr><mtd>{2}</mtd><mtd><mtext>otherwise</mtext></mtd></mtr></mtable></mrow>",
    },
)


class _Piece(NamedTuple):
    text: str
    binding: int
    numeric: bool = False  # whether it starts with a digit, and so needs a sign after another factor


class _Setter:
    """Sets a graph from its leaves up."""

    def __init__(self, markup: _Markup, *, inline: bool = False) -> None:
        self.markup, self.inline = markup, inline  # a stacked fraction is too small to read in an axis label

    def row(self, *parts: str) -> str:
        return self.markup.row.format("".join(parts))

    def within(self, piece: _Piece, binding: int) -> str:
        """`piece`, bracketed if it holds together less tightly than `binding`. A relation as a number is [a < b]."""
        if piece.binding >= binding:
            return piece.text
        return self.markup.forms["square" if piece.binding == _RELATION else "round"].format(piece.text)

    def constant(self, value: Fraction | float) -> _Piece:
        markup = self.markup
        if value < 0:
            return self.operation("neg", [self.constant(-value)])
        digits = f"{float(value):.15g}"
        turns = round(value / math.pi) if value < MOST_TURNS else 0
        if turns > 1 and float(value) == turns * math.pi:  # 2*pi is one number in the graph
            return self.operation("mul", [self.constant(turns), _Piece(markup.name("π"), _ATOM)])
        if isinstance(value, Fraction) and Fraction(digits) != value and value.denominator < 10**6:
            return self.operation("div", [self.constant(float(part)) for part in value.as_integer_ratio()])
        mantissa, _, exponent = digits.partition("e")
        if not exponent:
            return _Piece(markup.number.format(digits), _ATOM, True)
        power = markup.forms["pow"].format(markup.number.format(10), self.constant(int(exponent)).text)
        factor = [markup.number.format(mantissa), markup.signs["times"]] if mantissa != "1" else []
        return _Piece(self.row(*factor, power), _PRODUCT, True)

    def operation(self, op: str, args: list[_Piece]) -> _Piece:
        signs, forms, a, b = self.markup.signs, self.markup.forms, args[0], args[-1]
        if op in ("lt", "le", "eq"):
            return _Piece(self.row(self.within(a, _SUM), signs[op], self.within(b, _SUM)), _RELATION)
        if op in ("add", "sub"):
            right = self.within(b, _PRODUCT)
            return _Piece(self.row(self.within(a, _SUM), signs[op], right), _SUM)
        if op == "neg":
            return _Piece(self.row(signs["sub"], self.within(a, _PRODUCT)), _SIGNED)
        if op in ("mul", "guard"):
            if self.inline and "/" in a.text:  # a/b c could be read either way
                a = a._replace(binding=_SUM) if a.binding == _SIGNED else a
            sign = signs["dot" if b.numeric and b.binding >= _PRODUCT else "mul"]
            text = self.row(self.within(a, _SIGNED), sign, self.within(b, _PRODUCT))
            return _Piece(text, _SIGNED if a.binding == _SIGNED else _PRODUCT, a.numeric)
        if op == "div" and self.inline:
            return _Piece(f"{self.within(a, _SIGNED)}/{self.within(b, _POWER)}", _SIGNED, a.numeric)
        if op == "pow":
            return _Piece(forms[op].format(self.within(a, _ATOM), self.within(b, _SUM)), _POWER, a.numeric)
        if op == "where":
            return _Piece(forms[op].format(a.text, *(self.within(arg, _SUM) for arg in args[1:])), _SUM)
        inner = [self.within(arg, _SUM) for arg in args]
        if op in forms:  # a fraction straight after a number would read as a mixed number
            return _Piece(forms[op].format(*inner), _FRACTION if op == "div" else _ATOM, op == "div" and a.numeric)
        arguments = forms["round"].format(self.row(signs[","].join(inner)))
        return _Piece(self.row(self.markup.upright.format(_FUNCTION_NAMES.get(op, op)), arguments), _POWER)

    def expression(self, text: str, model: Model) -> str | None:
        """None if it is too long to read."""
        own = {canonical(name): name for name in (*model.whole().states, *model.parameters, *model.definitions)}
        folded = {key.casefold(): name for key, name in own.items()} if model.ignore_case else {}
        spelled = {used: own.get(used) or folded.get(used.casefold()) for used in names_in(text)}
        root = parse(text, {used: symbol(name) for used, name in spelled.items() if name}, "expression")
        pieces: dict[Node, _Piece] = {}
        for node in ordered([root]):
            if node.op == "const":
                pieces[node] = self.constant(node.value)
            elif node.args:
                pieces[node] = self.operation(node.op, [pieces[arg] for arg in node.args])
            else:
                pieces[node] = _Piece(self.markup.name(node.value or {"pi": "π", "time": "t"}[node.op]), _ATOM)
            if len(pieces[node].text) > MOST_MARKUP:
                return None
        return self.within(pieces[root], _SUM)

    def lines(self, model: Model) -> Iterator[tuple[str, str]]:
        """The two sides of each equation, and then of each definition."""
        markup, d = self.markup, self.markup.upright.format("d")
        sides = [(name, text, True) for name, text in model.whole().equations.items()]
        sides += [(name, text, False) for name, text in model.definitions.items()]
        for name, text, rate in sides[:MOST_LINES]:
            left = markup.name(name)
            if rate:
                left = markup.forms["div"].format(self.row(d, left), self.row(d, markup.name("t")))
            yield left, self.expression(text, model) or markup.upright.format("…")
        if len(sides) > MOST_LINES:
            yield markup.upright.format("…"), markup.upright.format("…")

    def values(self, parameters: Mapping[str, float]) -> list[str]:
        items = [
            self.row(self.markup.name(name), self.markup.signs["eq"], self.constant(float(f"{value:.10g}")).text)
            for name, value in list(parameters.items())[:MOST_PARAMETERS]
        ]
        return [*items, self.markup.upright.format("…")] if len(parameters) > MOST_PARAMETERS else items


def inline_latex(text: str, model: Model) -> str | None:
    """One expression in the LaTeX that Matplotlib can set, or None where it needs more."""
    latex = _Setter(_LATEX, inline=True).expression(text, model)
    return latex if latex and latex.isascii() and r"\begin" not in latex else None


def equations_latex(model: Model) -> list[tuple[str, str]]:
    """The two sides of each equation and definition."""
    return list(_Setter(_LATEX).lines(model))


def model_latex(model: Model) -> str:
    """The equations, the definitions and the parameter values, as one display."""
    setter = _Setter(_LATEX)
    lines = [f"{left} &= {right}" for left, right in setter.lines(model)]
    values = setter.values(model.parameters)
    for start in range(0, len(values), PARAMETERS_PER_LINE):
        lines.append("&" + r",\quad ".join(values[start : start + PARAMETERS_PER_LINE]))
    return "$$\\begin{aligned}\n" + " \\\\[4pt]\n".join(lines) + "\n\\end{aligned}$$"


def equations_mathml(model: Model) -> list[tuple[str, str]]:
    """The two sides of each equation and definition, as the contents of <math> elements."""
    return list(_Setter(_MATHML).lines(model))


def values_mathml(model: System, leave_out: Mapping[str, object]) -> list[str]:
    """Each parameter with its value, as the contents of a <math> element."""
    return _Setter(_MATHML).values({name: v for name, v in model.parameters.items() if name not in leave_out})
