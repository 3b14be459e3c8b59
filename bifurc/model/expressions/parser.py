"""The expression language: text in, graph out. The text is data; nothing in it is ever run.

From loosest to tightest: `or`, `and`, `not`, comparisons, `+ -`, `* /`, a sign, `^` (to the right).
"""

import math
import re
import unicodedata
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import reduce
from typing import NamedTuple, NoReturn

from ...errors import BifurcError, counted, suggestion
from .graph import ONE, PI, SMOOTH_FUNCTIONS, TIME, ZERO, Node, apply, constant

MAX_LENGTH = 200_000  # characters in one expression
MAX_NESTING = 200  # brackets, signs and operators that are still open
MAX_INNER_CALLS = 5000  # that one use of a function in a foreign file may lead to; they can double at every level
MAX_EXPONENT = 1000  # size of a constant exponent

_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺"
_PLAIN = str.maketrans("−–—‐‑×·⋅∙∗÷∕⁄[]{}" + _SUPERSCRIPTS, "-----*****///()()0123456789-+")
_SPELLINGS = {"**": "^", "≤": "<=", "≥": ">=", "≠": "!=", "&&": "and", "&": "and", "||": "or", "|": "or"}
NAME = re.compile(rf"[^\W\d{_SUPERSCRIPTS}](?:[^\W{_SUPERSCRIPTS}]|[\u0300-\u036f])*")
_TOKEN = re.compile(
    rf"(?P<space>[\s\u200b\ufeff]+)|(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+−–]?[0-9]+)?)"
    rf"|(?P<raised>[⁻⁺]?[{_SUPERSCRIPTS[:10]}]+)|(?P<name>{NAME.pattern})|(?P<sign>\*\*|[<>=!]=|&&|\|\||.)",
    re.DOTALL,
)
_COMPARISONS: dict[str, Callable[[Node, Node], Node]] = {
    "<": lambda a, b: apply("lt", a, b),
    "<=": lambda a, b: apply("le", a, b),
    ">": lambda a, b: apply("lt", b, a),
    ">=": lambda a, b: apply("le", b, a),
    "==": lambda a, b: apply("eq", a, b),
    "!=": lambda a, b: 1 - apply("eq", a, b),
}
_BINDING = {"or": 1, "and": 2, **dict.fromkeys(_COMPARISONS, 4), "+": 5, "-": 5, "*": 6, "/": 6, "^": 8}
_NOT_BINDING, _SIGN_BINDING = 3, 7
_ARITHMETIC = {"+": "add", "-": "sub", "*": "mul", "/": "div", "^": "pow"}


def _piecewise(*args: Node) -> Node:
    """piecewise(condition, value, condition, value, ..., otherwise)."""
    result = args[-1]
    for index in range(len(args) - 3, -1, -2):
        result = apply("where", args[index], args[index + 1], result)
    return result


def _direct(op: str) -> Callable[..., Node]:
    return lambda *args: apply(op, *args)


# Each function with its number of arguments; 0 stands for two or more.
FUNCTIONS: dict[str, tuple[int, Callable[..., Node]]] = {
    **{op: (1, _direct(op)) for op in (*SMOOTH_FUNCTIONS, "abs", "sign", "floor")},
    **{"arc" + op[1:]: (1, _direct(op)) for op in ("asin", "acos", "atan", "asinh", "acosh", "atanh")},
    "ln": (1, _direct("log")),
    "log10": (1, lambda a: apply("log", a) / apply("log", constant(10))),
    "log2": (1, lambda a: apply("log", a) / apply("log", constant(2))),
    "sec": (1, lambda a: 1 / apply("cos", a)),
    "csc": (1, lambda a: 1 / apply("sin", a)),
    "cot": (1, lambda a: 1 / apply("tan", a)),
    "sech": (1, lambda a: 1 / apply("cosh", a)),
    "csch": (1, lambda a: 1 / apply("sinh", a)),
    "coth": (1, lambda a: 1 / apply("tanh", a)),
    "ceil": (1, lambda a: -apply("floor", -a)),
    **dict.fromkeys(("heaviside", "heav"), (1, lambda a: apply("le", ZERO, a))),
    "pow": (2, _direct("pow")),
    "atan2": (2, _direct("atan2")),
    "mod": (2, lambda a, b: a - b * apply("floor", a / b)),
    "min": (0, lambda *args: reduce(_direct("min"), args)),
    "max": (0, lambda *args: reduce(_direct("max"), args)),
    **dict.fromkeys(("if", "where"), (3, _piecewise)),
    "piecewise": (0, _piecewise),
}
_BUILT_IN = {"t": TIME, "pi": PI, "π": PI}


class _Token(NamedTuple):
    kind: str
    text: str
    position: int


def canonical(name: str) -> str:
    """One spelling for names that look alike, such as the micro sign and the Greek mu."""
    return unicodedata.normalize("NFKC", name)


def names_in(text: str) -> list[str]:
    """The canonical names that `text` uses as values."""
    tokens = _tokens(text[:MAX_LENGTH])
    return [canonical(a.text) for a, b in zip(tokens, tokens[1:]) if a.kind == "name" and b.text != "("]  # noqa: RUF007


def parse(text: str, names: Mapping[str, Node], place: str) -> Node:
    """The graph of `text`. `names` has canonical keys; `place` says in errors where the text stands."""
    if len(text) > MAX_LENGTH:
        raise BifurcError(f"{place}: the expression is longer than {MAX_LENGTH:,} characters")
    parser = _Parser(text, names, place)
    node = parser.expression(0)
    parser.expect("")
    return node


def _tokens(text: str) -> list[_Token]:
    tokens = []
    for match in _TOKEN.finditer(text):
        kind, word, position = str(match.lastgroup), match.group(), match.start()
        if kind == "raised":
            tokens += [_Token("sign", "^", position), _Token("number", word.translate(_PLAIN), position)]
        elif kind != "space":
            word = word if kind == "name" else word.translate(_PLAIN)
            tokens.append(_Token(kind, _SPELLINGS.get(word, word), position))
    return [*tokens, _Token("end", "", len(text))]


class _Parser:
    """Precedence climbing over one expression."""

    def __init__(self, text: str, names: Mapping[str, Node], place: str) -> None:
        self.text, self.names, self.place = text, names, place
        self.tokens = _tokens(text)[::-1]
        self.depth = 0

    def fail(self, token: _Token, cause: str) -> NoReturn:
        start = max(0, token.position - 50)
        shown = "".join(c if c.isprintable() else " " for c in self.text[start : token.position + 25])
        raise BifurcError(f"{self.place}: {cause}\n    {shown}\n    {' ' * (token.position - start)}^")

    def expect(self, text: str) -> None:
        token = self.tokens.pop()
        if token.text == text:
            return
        if token.kind in ("name", "number") or token.text == "(":
            self.fail(token, "an operator is missing here (a product needs *)")
        self.fail(token, f"'{text}' is missing" if token.kind == "end" else f"unexpected {token.text!r}")

    def expression(self, binding: int) -> Node:
        self.depth += 1
        if self.depth > MAX_NESTING:
            self.fail(self.tokens[-1], f"the expression is nested more than {MAX_NESTING} deep")
        left = self.operand()
        compared: Node | None = None
        while _BINDING.get(self.tokens[-1].text, 0) > binding:
            token = self.tokens.pop()
            right = self.expression(_SIGN_BINDING if token.text == "^" else _BINDING[token.text])
            if token.text in _COMPARISONS:  # a < b < c means both
                compare = _COMPARISONS[token.text]
                left, compared = compare(left, right) if compared is None else left * compare(compared, right), right
            elif token.text == "and":
                left = apply("where", left, apply("where", right, ONE, ZERO), ZERO)
            elif token.text == "or":
                left = apply("where", left, ONE, apply("where", right, ONE, ZERO))
            else:
                left = self.checked(token, apply(_ARITHMETIC[token.text], left, right))
        self.depth -= 1
        return left

    def checked(self, token: _Token, node: Node) -> Node:
        if node.op == "pow" and abs(node.args[1].number or 0) > MAX_EXPONENT:
            self.fail(token, f"the exponent is larger than {MAX_EXPONENT}")
        if node.op == "div" and node.args[1] is ZERO:
            self.fail(token, "division by zero")
        if node.number is not None and math.isnan(node.number):
            self.fail(token, "this has no finite real value")
        return node

    def operand(self) -> Node:
        token = self.tokens.pop()
        if token.kind == "number":
            if not math.isfinite(float(token.text)):
                self.fail(token, "the number is too large")
            return constant(Fraction(repr(float(token.text))))
        if token.text in ("-", "+"):
            operand = self.expression(_SIGN_BINDING)
            return -operand if token.text == "-" else operand
        if token.text == "(":
            inner = self.expression(0)
            self.expect(")")
            return inner
        if token.text == "not" and "not" not in self.names:
            return apply("eq", self.expression(_NOT_BINDING), ZERO)
        if token.kind != "name":
            self.fail(token, "the expression ends too early" if token.kind == "end" else f"unexpected {token.text!r}")
        if self.tokens[-1].text == "(":
            return self.call(token)
        name = canonical(token.text)
        node = self.names.get(name) or _BUILT_IN.get(name)
        if node is None:
            hint = " (for the exponential write exp(x))" if name == "e" else suggestion(name, self.names)
            self.fail(token, f"unknown name '{token.text}'{hint}")
        return node

    def call(self, token: _Token) -> Node:
        if token.text.lower() not in FUNCTIONS:
            if canonical(token.text) in self.names:
                self.fail(token, f"'{token.text}' is not a function (a product needs *)")
            self.fail(token, f"unknown function '{token.text}'{suggestion(token.text, FUNCTIONS)}")
        count, build = FUNCTIONS[token.text.lower()]
        args: list[Node] = []
        while not args or self.tokens[-1].text == ",":
            self.tokens.pop()
            args.append(self.expression(0))
        self.expect(")")
        if len(args) != count if count else len(args) < 2:
            self.fail(token, f"{token.text} takes {counted(count, 'argument') if count else 'two or more arguments'}")
        if build is _piecewise and len(args) % 2 == 0:
            self.fail(token, "write piecewise(condition, value, ..., otherwise)")
        return self.checked(token, build(*args))
