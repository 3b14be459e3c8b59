"""libSBML's formula trees as expression graphs, with the function definitions written out."""

import math
from collections.abc import Callable, Mapping
from functools import cache, reduce
from itertools import pairwise
from operator import mul
from typing import Any

from ...errors import suggestion
from ...lazy import libsbml
from ...model.expressions.graph import ONE, PI, TIME, ZERO, Node, apply, constant, symbol
from ...model.expressions.parser import FUNCTIONS, MAX_INNER_CALLS
from ..text import at
from .document import by_id, fail, refuse

MAX_WORK = 500_000  # formula nodes read, with the functions written out
MAX_CALL_DEPTH = 50
AVOGADRO = 6.02214179e23  # the value that SBML level 3 prescribes


def rate_of(name: str) -> Node:
    """A stand-in for the time derivative of a quantity. No id has a space."""
    return symbol(f"rate {name}")


def _truth(a: Node) -> Node:
    return a if a.op in ("lt", "le", "eq") else apply("where", a, ONE, ZERO)


def _chain(op: str, *, reverse: bool = False) -> Callable[..., Node]:
    return lambda *args: reduce(mul, (apply(op, a, b) for a, b in pairwise(args[::-1] if reverse else args)), ONE)


def _piecewise(*args: Node) -> Node:
    """Value, condition, value, condition, ..., otherwise. Where no piece holds and there is no otherwise, 0."""
    result = args[-1] if len(args) % 2 else ZERO
    for value, condition in reversed(list(zip(args[::2], args[1::2]))):
        result = apply("where", condition, value, result)
    return result


def _has_gap(args: list[Node]) -> bool:
    """Whether a piecewise may be left without a value. Of a < b and b <= a, one always holds."""
    conditions = args[1::2]
    opposites = {apply("le", *condition.args[::-1]) for condition in conditions if condition.op == "lt"}
    return len(args) % 2 == 0 and ONE not in conditions and opposites.isdisjoint(conditions)


def _annotated(function: Any, tag: str) -> str:
    """What the community's annotation says that a function stands for. Its formula is then only a stand-in."""
    annotation = function.getAnnotation()
    for child in map(annotation.getChild, range(annotation.getNumChildren())) if annotation is not None else ():
        if child.getName() == tag and child.getURI() == f"http://sbml.org/annotations/{tag}":
            return str(child.getAttrValue("definition").rpartition("/")[2] or tag)
    return ""


def _quotient(a: Node, b: Node) -> Node:
    return apply("sign", a / b) * apply("floor", apply("abs", a / b))


def _of_reciprocal(op: str) -> Callable[..., Node]:
    return lambda a: apply(op, 1 / a)


_OPERATORS: dict[str, Any] = {
    **{name: build for name, (_, build) in FUNCTIONS.items() if name not in ("if", "where")},
    **{"arcsec": _of_reciprocal("acos"), "arccsc": _of_reciprocal("asin"), "arccot": _of_reciprocal("atan")},
    **{"arcsech": _of_reciprocal("acosh"), "arccsch": _of_reciprocal("asinh"), "arccoth": _of_reciprocal("atanh")},
    **{"lt": _chain("lt"), "leq": _chain("le"), "eq": _chain("eq")},
    **{"gt": _chain("lt", reverse=True), "geq": _chain("le", reverse=True)},
    "neq": lambda a, b: 1 - apply("eq", a, b),
    "plus": lambda *args: sum(args, ZERO),
    "times": lambda *args: reduce(mul, args, ONE),
    "minus": lambda a, b=None: -a if b is None else a - b,
    "divide": lambda a, b: a / b,
    "power": lambda a, b: a**b,
    "root": lambda degree, a: apply("sqrt", a) if degree.number == 2 else a ** (1 / degree),
    "log": lambda base, a: apply("log", a) / apply("log", base),
    "ceiling": FUNCTIONS["ceil"][1],
    "piecewise": _piecewise,
    "and": lambda *args: reduce(mul, map(_truth, args), ONE),
    "or": lambda *args: apply("lt", ZERO, sum(map(_truth, args), ZERO)),
    "xor": lambda *args: reduce(lambda a, b: 1 - apply("eq", a, b), map(_truth, args), ZERO),
    "not": lambda a: apply("eq", a, ZERO),
    "implies": lambda a, b: apply("where", a, _truth(b), ONE),
    "quotient": _quotient,
    "rem": lambda a, b: a - b * _quotient(a, b),
}
_DEFAULTS = {"log": 10, "root": 2}  # the base and the degree


@cache
def _words_by_type() -> dict[int, str]:
    """Level 1 keeps its own spellings: its log is natural, and log10, sqrt and sqr come with two arguments."""
    return {
        **{libsbml.AST_FUNCTION_LN: "ln", libsbml.AST_FUNCTION_LOG: "log", libsbml.AST_FUNCTION_ROOT: "root"},
        **dict.fromkeys((libsbml.AST_POWER, libsbml.AST_FUNCTION_POWER), "power"),
    }


@cache
def _constants() -> dict[int, Node]:
    return {
        libsbml.AST_CONSTANT_E: apply("exp", ONE),
        libsbml.AST_CONSTANT_PI: PI,
        libsbml.AST_CONSTANT_TRUE: ONE,
        libsbml.AST_CONSTANT_FALSE: ZERO,
        libsbml.AST_NAME_TIME: TIME,
        libsbml.AST_NAME_AVOGADRO: constant(AVOGADRO),
    }


class Mathematics:
    """Reads the formulas of one model."""

    def __init__(self, model: Any, name: str, warnings: list[str]) -> None:
        self.name, self.warnings, self.work = name, warnings, 0
        self.earlier_calls = 0  # before the outermost one that is open
        self.functions = by_id(name, model.getListOfFunctionDefinitions())
        self.calls: dict[tuple[str, tuple[Node, ...]], Node] = {}

    def read(self, element: Any, names: Mapping[str, Node]) -> Node:
        """The graph of an element's <math>, in which `names` gives the meaning of each id."""
        return self._tree(element, element.getMath(), names, 0)

    def _tree(self, element: Any, root: Any, names: Mapping[str, Node], depth: int) -> Node:
        if root is None:
            fail(self.name, element, f"this {element.getElementName()} has no formula")
        stack, done = [(root, False)], list[Node]()
        while stack:
            tree, ready = stack.pop()
            count = tree.getNumChildren()
            if count and not ready:
                stack += [(tree, True), *((tree.getChild(i), False) for i in reversed(range(count)))]
                continue
            self.work += 1
            if self.work > MAX_WORK:
                fail(self.name, element, f"with its functions written out, the model has more than {MAX_WORK:,} terms")
            done[len(done) - count :] = [self._node(element, tree, done[len(done) - count :], names, depth)]
        return done[0]

    def _node(self, element: Any, tree: Any, args: list[Node], names: Mapping[str, Node], depth: int) -> Node:
        kind, word = tree.getType(), tree.getName() or tree.getOperatorName() or ""
        if kind in _constants():
            return _constants()[kind]
        if tree.isNumber():
            value = tree.getValue()
            if not math.isfinite(value):
                fail(self.name, element, f"bifurc does not model infinite or undefined numbers ({value} in a formula)")
            if kind == libsbml.AST_RATIONAL:
                return constant(tree.getNumerator()) / tree.getDenominator()
            # libSBML multiplies out a power of ten, which can miss the nearest number by one digit.
            return constant(float(f"{value:.15g}") if kind == libsbml.AST_REAL_E else value)
        if kind == libsbml.AST_NAME:
            if word not in names:
                fail(self.name, element, f"unknown name '{word}'{suggestion(word, names)}")
            return names[word]
        if kind == libsbml.AST_FUNCTION:
            return self._call(element, word, args, depth)
        if kind == libsbml.AST_FUNCTION_DELAY:
            refuse(self.name, element, "delays")
        if kind == libsbml.AST_FUNCTION_RATE_OF:
            return self._rate(element, args)
        if word == "factorial" and len(args) == 1 and args[0].number in range(171):
            return constant(math.factorial(int(args[0].value)))
        word = _words_by_type().get(kind, word.lower())
        if len(args) == 1 and word in _DEFAULTS:
            args = [constant(_DEFAULTS[word]), *args]
        if not word:
            fail(self.name, element, f"this {element.getElementName()} has an empty formula")
        if word not in _OPERATORS:
            refuse(self.name, element, f"the function {word}")
        if not tree.hasCorrectNumberArguments() or (not args and word in ("min", "max")):
            fail(self.name, element, f"<{word}> has the wrong number of arguments")
        if word == "piecewise" and _has_gap(args):
            message = "the piecewise has no <otherwise>; where none of its conditions holds, it is taken as 0"
            self.warnings.append(at(self.name, element.getLine(), message))
        return _OPERATORS[word](*args)

    def _rate(self, element: Any, args: list[Node]) -> Node:
        if len(args) != 1 or args[0].op != "symbol" or " " in args[0].value:
            fail(self.name, element, "rateOf takes one id")
        return rate_of(args[0].value)

    def _call(self, element: Any, word: str, args: list[Node], depth: int) -> Node:
        function = self.functions.get(word)
        if function is None:
            fail(self.name, element, f"unknown function '{word}'{suggestion(word, self.functions)}")
        if _annotated(function, "distribution"):
            refuse(self.name, element, f"random numbers ({word})")
        meaning = _annotated(function, "symbols")
        if meaning == "Derivative":
            return self._rate(element, args)
        if meaning:
            refuse(self.name, element, f"the function {word} ({meaning[:40]})")
        if function.getNumArguments() != len(args):
            fail(self.name, element, f"{word} takes {function.getNumArguments()} arguments, not {len(args)}")
        if depth > MAX_CALL_DEPTH:
            fail(self.name, function, f"the function {word} calls itself, or functions are nested too deep")
        self.earlier_calls = self.earlier_calls if depth else len(self.calls)
        if len(self.calls) - self.earlier_calls > MAX_INNER_CALLS:
            fail(self.name, function, f"one use of a function leads to more than {MAX_INNER_CALLS:,} others")
        key = (word, tuple(args))
        if key not in self.calls:
            names = {function.getArgument(index).getName(): arg for index, arg in enumerate(args)}
            self.calls[key] = self._tree(function, function.getBody(), names, depth + 1)
        return self.calls[key]
