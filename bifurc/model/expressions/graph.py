"""Expressions as a graph in which equal subexpressions are one node.

Sharing makes common subexpressions free, and keeps nested definitions and high derivatives small where a tree would
grow exponentially. Every walk is a loop over `ordered`, so depth never meets Python's recursion limit.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from functools import lru_cache
from typing import Any
from weakref import WeakValueDictionary

# Rational constants stay exact, for the conservation laws, until they need this many bits.
EXACT_BITS = 256

SMOOTH_FUNCTIONS = (
    *("exp", "log", "sqrt", "sin", "cos", "tan", "asin", "acos", "atan"),
    *("sinh", "cosh", "tanh", "asinh", "acosh", "atanh", "erf", "erfc"),
)

# Every operation, with its meaning on Python floats. Comparisons give 0 or 1. "guard" is a product in which a zero
# first factor wins over an infinite second one, as in the limit of x^n log x.
OPERATIONS: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "neg": operator.neg,
    "pow": math.pow,
    **{name: getattr(math, name) for name in SMOOTH_FUNCTIONS},
    "atan2": math.atan2,
    "abs": abs,
    "sign": lambda a: float((a > 0) - (a < 0)),
    "floor": lambda a: float(math.floor(a)),
    "min": min,
    "max": max,
    "lt": lambda a, b: float(a < b),
    "le": lambda a, b: float(a <= b),
    "eq": lambda a, b: float(a == b),
    "where": lambda condition, a, b: a if condition else b,
    "guard": lambda a, b: a * b if a else 0.0,
}
_RATIONAL = ("add", "sub", "mul", "div", "neg")


class Node:
    """One operation on other nodes, or a leaf: "const" (`value` a Fraction), "symbol" (a name), "pi" or "time".

    `number` is the node's value where it depends on no symbol. Build nodes with the functions of this module and
    Python's arithmetic operators; compare them with `is`.
    """

    __slots__ = ("__weakref__", "args", "number", "op", "value")

    def __init__(self, op: str, args: tuple[Node, ...], value: Any, number: float | None) -> None:
        self.op, self.args, self.value, self.number = op, args, value, number

    def __add__(self, other: Node | float) -> Node:
        return apply("add", self, _node(other))

    def __radd__(self, other: float) -> Node:
        return apply("add", _node(other), self)

    def __sub__(self, other: Node | float) -> Node:
        return apply("sub", self, _node(other))

    def __rsub__(self, other: float) -> Node:
        return apply("sub", _node(other), self)

    def __mul__(self, other: Node | float) -> Node:
        return apply("mul", self, _node(other))

    def __rmul__(self, other: float) -> Node:
        return apply("mul", _node(other), self)

    def __truediv__(self, other: Node | float) -> Node:
        return apply("div", self, _node(other))

    def __rtruediv__(self, other: float) -> Node:
        return apply("div", _node(other), self)

    def __pow__(self, other: Node | float) -> Node:
        return apply("pow", self, _node(other))

    def __neg__(self) -> Node:
        return apply("neg", self)


_nodes: WeakValueDictionary[tuple[Any, ...], Node] = WeakValueDictionary()


def _intern(op: str, args: tuple[Node, ...] = (), value: Any = None, number: float | None = None) -> Node:
    key = (op, value, *map(id, args))
    node = _nodes.get(key)
    if node is None:
        node = _nodes[key] = Node(op, args, value, number)
    return node


def exact(value: float | Fraction) -> Fraction:
    """The rational number that was meant: 0.1 is one tenth."""
    if isinstance(value, int | Fraction):
        fraction = Fraction(value)
        if fraction.numerator.bit_length() + fraction.denominator.bit_length() <= EXACT_BITS:
            return fraction
    return Fraction(repr(float(value)))


@lru_cache(maxsize=256, typed=True)
def constant(value: float | Fraction) -> Node:
    """A finite number."""
    fraction = exact(value)
    return _intern("const", value=fraction, number=float(fraction))


def symbol(name: str) -> Node:
    """A state, a parameter or an internal variable."""
    return _intern("symbol", value=name)


def _node(value: Node | float) -> Node:
    return value if isinstance(value, Node) else constant(value)


ZERO, ONE, TWO, MINUS_ONE = constant(0), constant(1), constant(2), constant(-1)
PI = _intern("pi", number=math.pi)
TIME = _intern("time")


def apply(op: str, *args: Node) -> Node:
    """The node for an operation in `OPERATIONS`. A constant with no finite value gets NaN for its `number`."""
    simpler = _identity(op, args)
    if simpler is not None:
        return simpler
    if args[0].number is None or args[-1].number is None or args[len(args) // 2].number is None:
        return _intern(op, args)
    try:
        number = float(OPERATIONS[op](*(arg.number for arg in args)))
    except (ArithmeticError, ValueError):
        number = math.nan
    if not math.isfinite(number):
        return _intern(op, args, number=math.nan)
    if all(arg.op == "const" for arg in args):
        if op in _RATIONAL:
            return constant(OPERATIONS[op](*(arg.value for arg in args)))
        if op == "pow" and args[1].value.denominator == 1 and abs(args[1].value) <= EXACT_BITS:
            return constant(args[0].value ** args[1].value)
    return constant(number) if number.is_integer() else _intern(op, args, number=number)


def _identity(op: str, args: tuple[Node, ...]) -> Node | None:
    """The result where a zero or a one makes the operation needless."""
    a, b = args[0], args[-1]
    if op == "add":
        return b if a is ZERO else a if b is ZERO else None
    if op == "sub":
        return a if b is ZERO else -b if a is ZERO else ZERO if a is b else None
    if op in ("mul", "guard"):
        if a is ZERO or b is ZERO:
            return ZERO
        if op == "guard" and a.number is not None:
            return a * b
        return b if a is ONE else a if b is ONE else -b if a is MINUS_ONE else -a if b is MINUS_ONE else None
    if op == "div":
        return a if b is ONE or (a is ZERO and b is not ZERO) else None
    if op == "neg":
        return a.args[0] if a.op == "neg" else None
    if op == "pow":
        return a if b is ONE else ONE if b is ZERO else None
    if op == "where":
        return b if args[1] is b or a.number == 0 else args[1] if a.number is not None else None
    return None


def ordered(roots: Iterable[Node]) -> list[Node]:
    """Every node under `roots` once, each after its arguments."""
    order: list[Node] = []
    seen: set[Node] = set()
    stack = [(root, False) for root in reversed(list(roots))]
    while stack:
        node, ready = stack.pop()
        if ready:
            order.append(node)
        elif node not in seen:
            seen.add(node)
            stack.append((node, True))
            stack += [(arg, False) for arg in node.args[::-1] if arg not in seen]
    return order


def dependents(order: Iterable[Node], leaves: Iterable[Node]) -> set[Node]:
    """`leaves`, and the nodes of `order` that depend on one of them."""
    found = set(leaves)
    for node in order:
        if not found.isdisjoint(node.args):
            found.add(node)
    return found


def substitute(roots: Iterable[Node], replacements: Mapping[Node, Node]) -> list[Node]:
    """`roots` with some nodes replaced."""
    roots = list(roots)
    new = dict(replacements)
    for node in ordered(roots):
        if node not in new and not new.keys().isdisjoint(node.args):
            new[node] = apply(node.op, *(new.get(arg, arg) for arg in node.args))
    return [new.get(root, root) for root in roots]
