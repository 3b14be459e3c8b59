"""Differential equations as SymPy writes them, Eq(S(t).diff(t), ...), in and out."""

from collections.abc import Mapping, Sequence
from typing import Any

from ...errors import BifurcError
from ...lazy import sympy
from .graph import Node
from .sympy_bridge import to_sympy


def are_sympy_equations(equations: Any) -> bool:
    items = list(equations) if isinstance(equations, list | tuple | Mapping) else [equations]
    if isinstance(equations, Mapping):
        return any(getattr(key, "is_Derivative", False) is True for key in items)
    return bool(items) and all(hasattr(item, "free_symbols") for item in items)


def from_equations(given: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    """The right sides by state, and the definitions. The independent variable becomes t."""
    pairs: list[tuple[Any, Any]] = []
    if isinstance(given, Mapping):
        pairs = list(given.items())
    else:
        for item in given if isinstance(given, list | tuple) or getattr(given, "is_Matrix", False) else [given]:
            left, right = item.args if isinstance(item, sympy.Equality) else (item, sympy.S.Zero)
            pairs += zip(left, right) if all(getattr(s, "is_Matrix", False) for s in (left, right)) else [(left, right)]
    tables: tuple[dict[str, Any], dict[str, Any]] = {}, {}
    times: set[Any] = set()
    for number, (left, right) in enumerate(pairs, 1):
        place = f"equation {number}"
        if not all(isinstance(side, sympy.Expr | int | float) for side in (left, right)):
            raise BifurcError(f"{place}: expected Eq(x(t).diff(t), ...), not {left!s:.60}")
        derivative, value = _solved(left, right, place)
        target = left if derivative is None else derivative.expr
        times.update(() if derivative is None else derivative.variables)
        if len(times) > 1:
            raise BifurcError(f"{place}: its derivative is by another variable than those before")
        if not isinstance(target, sympy.Symbol | sympy.core.function.AppliedUndef):
            raise BifurcError(f"{place}: expected Eq(x(t).diff(t), ...), or a definition such as Eq(N, S(t) + I(t))")
        if any(target.name in table for table in tables):
            raise BifurcError(f"{place}: {target.name} has an equation already")
        tables[derivative is None][target.name] = value
    for time in times:
        for table in tables:
            for name, value in table.items():
                if time.name != "t" and "t" in map(str, value.free_symbols):
                    raise BifurcError(f"[equations] {name}: t is kept for the time, which here is {time}; rename t")
                table[name] = value.xreplace({time: sympy.Symbol("t")})
    return tables


def _solved(left: Any, right: Any, place: str) -> tuple[Any, Any]:
    """The one derivative of an equation and its value; for a definition, None and the right side."""
    difference = sympy.S.Zero + left - right
    found = difference.atoms(sympy.Derivative)
    if not found:
        return None, sympy.S.Zero + right
    derivative = next(iter(found))
    slope = difference.diff(derivative)
    if len(found) > 1 or derivative.derivative_count != 1 or slope.has(derivative) or len(derivative.expr.args) > 1:
        raise BifurcError(f"{place}: expected one first derivative, as in Eq(x(t).diff(t), ...)")
    return derivative, -difference.xreplace({derivative: sympy.S.Zero}) / slope


def to_equations(states: Sequence[str], rhs: Sequence[Node], time: str) -> list[Any]:
    t = sympy.Symbol(time)
    functions = {sympy.Symbol(name): sympy.Function(name)(t) for name in states}
    return [sympy.Eq(x.diff(t), rate.xreplace(functions)) for x, rate in zip(functions.values(), to_sympy(rhs))]
