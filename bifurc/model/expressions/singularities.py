"""Quotients such as x/(1 - exp(-x)) and sin(x)/x, rewritten so that they and their derivatives hold at x = 0.

Where one side of a quotient has a factor g(b) with a simple zero at b = 0, and the other side a factor proportional
to b, the two become g(b)/b, which is its Taylor polynomial near zero.
"""

from collections.abc import Sequence
from fractions import Fraction
from functools import reduce
from math import factorial
from operator import mul

from . import modular
from .derivatives import along
from .graph import MINUS_ONE, ONE, TIME, Node, apply, constant, dependents, ordered

# Inside this radius eight Taylor terms are exact to rounding; outside it the third derivative keeps ten digits.
_RADIUS = constant(0.02)

_SERIES = {
    "exp": [Fraction(1, factorial(k + 1)) for k in range(8)],
    "log": [Fraction((-1) ** k, k + 1) for k in range(9)],
    "sin": [Fraction((-1) ** (k // 2) * (1 - k % 2), factorial(k + 1)) for k in range(7)],
    "sinh": [Fraction(1 - k % 2, factorial(k + 1)) for k in range(7)],
    "tanh": [Fraction(c) for c in ("1", "0", "-1/3", "0", "2/15", "0", "-17/315", "0", "62/2835")],
}


def remove_singularities(roots: Sequence[Node]) -> list[Node]:
    """`roots`, with equal values wherever they had one."""
    new: dict[Node, Node] = {}
    for node in ordered(roots):
        result = apply(node.op, *(new[arg] for arg in node.args)) if node.args else node
        new[node] = _cancelled(result) if result.op == "div" and result.number is None else result
    return [new[root] for root in roots]


def switches(roots: Sequence[Node], states: Sequence[Node]) -> list[Node]:
    """The functions of `states`, and not of time, at whose zeros `roots` have a corner or a jump."""
    order = ordered(roots)
    series = {node for node in order if node.op == "lt" and node.args[0].op == "abs" and node.args[1] is _RADIUS}
    used = {*roots, *(arg for node in order if node not in series for arg in node.args)} - series
    used &= dependents(order, states) - dependents(order, [TIME])
    found = (
        node.args[0] if len(node.args) == 1 else node.args[0] - node.args[1]
        for node in order
        if node in used and node.op in ("abs", "sign", "min", "max", "lt", "le")
    )
    return list(dict.fromkeys(found))


def divisors(roots: Sequence[Node], variables: Sequence[Node]) -> list[Node]:
    """The functions of `variables`, and not of time, at whose zeros `roots` may have a pole."""
    order = ordered(roots)
    moving = dependents(order, variables) - dependents(order, [TIME])
    found = []
    for node in order:
        if node.op == "div":
            found += _factors(node.args[1])[0]
        elif node.op == "pow" and (node.args[1].number or 0) < 0:
            found.append(node.args[0])
        elif node.op == "tan":
            found.append(apply("cos", node.args[0]))
            moving |= {found[-1]} if node in moving else set()
    bases = (node.args[0] if node.op in ("pow", "abs") else node for node in found)
    return [node for node in dict.fromkeys(bases) if node in moving and node.op not in ("where", "exp")]


def _factors(node: Node) -> tuple[list[Node], list[Node]]:
    """The factors above and below the line. A product too long to be a rate law is left partly whole."""
    sides: tuple[list[Node], list[Node]] = ([], [])
    stack = [(node, 0)]
    for _ in range(64):
        if not stack:
            break
        item, side = stack.pop()
        if item.op in ("mul", "div"):
            stack += [(item.args[0], side), (item.args[1], side ^ (item.op == "div"))]
        elif item.op == "neg":
            stack += [(MINUS_ONE, side), (item.args[0], side)]
        else:
            sides[side].append(item)
    for item, side in stack:
        sides[side].append(item)
    return sides


def _vanishing(node: Node) -> tuple[str, Node, int] | None:
    """(g, b, sign), where `node` is sign * g(b) and g is exp(b) - 1, log(1 + b), sin, sinh or tanh."""
    if node.op in ("sin", "sinh", "tanh"):
        return node.op, node.args[0], 1
    if node.op == "log" and node.args[0].op in ("add", "sub") and ONE in node.args[0].args:
        return "log", node.args[0] - 1, 1
    if node.op in ("add", "sub"):
        for side, (power, other) in enumerate((node.args, node.args[::-1])):
            if power.op == "exp" and other is (ONE if node.op == "sub" else MINUS_ONE):
                return "exp", power.args[0], -1 if node.op == "sub" and side else 1
    return None


def _ratio(a: Node, b: Node) -> Node | None:
    """a/b without its common zero, if both are proportional to one expression that is linear in some variable."""
    variables = [node for node in ordered([a]) if node.op == "symbol" or node is TIME]
    for variable in variables if len(variables) <= 8 else ():
        slope_a, slope_b = along([a, b], {variable: ONE})
        cross, slope = modular.evaluate([a * slope_b - b * slope_a, slope_b], {}, 0)
        # A variable that merely scales both would leave the common zero in both slopes.
        scales = modular.evaluate([slope_a * variable - a], {}, 0) == [0] and slope_a.number is None
        if slope and not cross and not scales and variable not in ordered([slope_a, slope_b]):
            return slope_a / slope_b
    return None


def _cancelled(quotient: Node) -> Node:
    sides = _factors(quotient)
    for own, other in (sides, sides[::-1]):
        for i, factor in enumerate(own):
            found = _vanishing(factor) if factor.number is None else None
            if found is None:
                continue
            function, b, sign = found
            for j, partner in enumerate(other):
                ratio = _ratio(partner, b)
                if ratio is not None:
                    near = apply("lt", apply("abs", b), _RADIUS)
                    series = reduce(lambda total, c: total * b + constant(c), _SERIES[function][::-1], constant(0))
                    own[i] = apply("where", near, sign * series, factor / apply("where", near, ONE, b))
                    other[j] = ratio
                    return reduce(mul, sides[0], ONE) / reduce(mul, sides[1], ONE)
    return quotient
