"""All solutions of rational equations, by eliminating one state after another as one would by hand.

Each step solves an equation that is linear in some state. Where an equation has several factors, or that state's
coefficient may vanish, each case is followed, so no solution is lost for general values of the parameters.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import permutations
from typing import Any

from ..lazy import sympy
from .algebra import Omitted


@dataclass(frozen=True)
class Family:
    """Solutions. Each of the `steps` gives a state in terms of those before it, and `values` in the `free` ones alone.

    With a `polynomial`, the one free state is a root of it. Otherwise any free states may have any value.
    """

    steps: dict[Any, Any]
    values: dict[Any, Any]
    free: list[Any]
    polynomial: Any = None


def solutions(equations: Sequence[Any], unknowns: Sequence[Any], signed: Collection[Any] | None) -> list[Family]:
    """The last of the `unknowns` is kept to the end.

    Unless `signed` is None, the parameters are positive, and no unknown but the `signed` ones is negative.
    """
    return list(_Elimination(equations, unknowns, signed).families()) if unknowns else [Family({}, {}, [])]


class _Elimination:
    def __init__(self, equations: Sequence[Any], unknowns: Sequence[Any], signed: Collection[Any] | None) -> None:
        self.field, elements = sympy.sfield([*map(sympy.together, equations), *unknowns], domain=sympy.ZZ)
        symbols = self.field.symbols
        if any(symbol not in unknowns and symbol.has(*unknowns) for symbol in symbols):
            raise Omitted("the equations are not rational functions of the states")
        self.equations, self.unknowns = elements[: len(equations)], [symbols.index(u) for u in unknowns]
        self.gens, self.factors = self.field.ring.gens, cache(self._factors)
        self.signed = [i for i, s in enumerate(symbols) if signed is None or s in signed or not s.is_Symbol]
        self.poles = [base for e in equations for base in _denominators(e) if base.has(*unknowns)]

    def families(self) -> Iterator[Family]:
        nonzero = {f for pole in self.poles for f in self.factors(self.field.from_expr(pole).numer)}
        return self._solve([e.numer for e in self._added_up()], frozenset(nonzero), ())

    def _added_up(self) -> list[Any]:
        """The equations, each plus any others that lower its degree, as those of S and I lose the infections."""

        def degree(equation: Any) -> tuple[int, int]:
            below, above = (
                max((sum(powers[i] for i in self.unknowns) for powers in part), default=0)
                for part in (equation.denom, equation.numer)
            )
            return below, above

        equations = list(self.equations)
        for i, j in permutations(range(len(equations)), 2):
            if degree(equations[i]) > (0, 1) and degree(equations[i]) == degree(equations[j]):
                equations[i] = min(equations[i], equations[i] + equations[j], key=degree)
        return equations

    def _present(self, polynomial: Any) -> list[int]:
        degrees = polynomial.degrees()
        return [i for i in self.unknowns if degrees[i] > 0]

    def _factors(self, polynomial: Any) -> list[Any]:
        """Those that hold an unknown."""
        found = polynomial.factor_list()[1] if self._present(polynomial) else []
        return [f if f.LC > 0 else -f for f, _ in found if self._present(f)]

    def _is_positive_sum(self, polynomial: Any) -> bool:
        degrees = polynomial.degrees()
        return all(c > 0 for c in polynomial.values()) and not any(degrees[i] > 0 for i in self.signed)

    def _may_vanish(self, polynomial: Any, nonzero: frozenset[Any]) -> list[Any]:
        """The factors of `polynomial` that can be zero."""

        def has_positive_term(factor: Any) -> bool:
            terms = ([self.gens[i] for i in self.unknowns if powers[i]] for powers in factor)
            return self._is_positive_sum(factor) and any(map(nonzero.issuperset, terms))

        return [f for f in self.factors(polynomial) if f not in nonzero and not has_positive_term(f)]

    def _parts(self, polynomial: Any, index: int) -> list[Any]:
        """The coefficients of one unknown's powers, the lowest first."""
        parts: list[dict[Any, Any]] = [{} for _ in range(polynomial.degree(index) + 1)]
        for powers, coefficient in polynomial.items():
            parts[powers[index]][(*powers[:index], 0, *powers[index + 1 :])] = coefficient
        return [self.field.ring.from_dict(part) for part in parts]

    def _put(self, polynomial: Any, index: int, above: Any, below: Any) -> Any:
        """The numerator of `polynomial` with the unknown replaced by above/below."""
        if not polynomial:
            return polynomial
        total, *others = reversed(self._parts(polynomial, index))
        for power, part in enumerate(others, 1):
            total = total * above + part * below**power
        return total

    def _solve(self, equations: list[Any], nonzero: frozenset[Any], steps: tuple[Any, ...]) -> Iterator[Family]:
        cases = list(dict.fromkeys(tuple(self._may_vanish(e, nonzero)) for e in equations if e))
        if () in cases:
            return
        single = [case[0] for case in cases if len(case) == 1]
        products = [sympy.prod(case[1:], case[0]) for case in cases]
        last, pivots = self.unknowns[-1], []
        for e in single:
            for i in (i for i in self._present(e) if e.degree(i) == 1):
                rest, slope = self._parts(e, i)
                late = i == last and len(self._present(e)) > 1
                rank = late, bool(self._may_vanish(slope, nonzero)), len(self._present(e)), len(slope), len(e)
                pivots.append((rank, e, i, rest, slope))
        pivot = min(pivots, key=lambda item: item[0], default=None)
        several = min((case for case in cases if len(case) > 1), key=lambda c: sum(map(len, c)), default=None)
        sums = [e for e in single if len(e) > 1 and self._is_positive_sum(e)]
        if sums and not any(len(e) == 1 for e in single):  # each of its terms is zero, and so is the first
            several = tuple(self.gens[i] for i in self.unknowns if sums[0].LM[i] and self.gens[i] not in nonzero)
            pivot = None
        if several and (pivot is None or any(pivot[0][:2])):
            for index, factor in enumerate(several):
                others = [e for e, case in zip(products, cases) if case != several]
                yield from self._solve([factor, *others], nonzero.union(several[:index]), steps)
        elif pivot:
            (_, doubtful, *_), equation, index, rest, slope = pivot
            others = [e for e in products if e != equation]
            excluded = [self._put(e, index, -rest, slope) for e in (*nonzero, slope)]
            if all(excluded):
                left = [self._put(e, index, -rest, slope) for e in others]
                known = frozenset(f for e in excluded for f in self.factors(e))
                yield from self._solve(left, known, (*steps, (index, -rest, slope)))
            if doubtful:
                yield from self._solve([slope, rest, *others], nonzero, steps)
        else:
            yield from self._finish(single, steps)

    def _finish(self, equations: list[Any], steps: tuple[Any, ...]) -> Iterator[Family]:
        symbols, solved = self.field.symbols, [index for index, *_ in steps]
        free = [i for i in self.unknowns if i not in solved]
        alone = [self._present(e)[0] for e in equations if len(self._present(e)) == 1]
        if len(set(alone)) < len(alone):  # two irreducible polynomials share no root
            return
        if equations and len(free) > 1:
            raise Omitted("the equations could not be reduced to one, in a single state")
        values: dict[int, Any] = {}
        for index, above, below in reversed(steps):
            value = self.field(above) / self.field(below)
            for known, other in values.items():
                (top, p), (bottom, q) = (
                    (self._put(part, known, other.numer, other.denom), max(part.degree(known), 0))
                    for part in (value.numer, value.denom)
                )
                if p or q:
                    value = self.field(top * other.denom**q) / self.field(bottom * other.denom**p)
            values[index] = value
        yield Family(
            {symbols[i]: above.as_expr() / below.as_expr() for i, above, below in reversed(steps)},
            {symbols[i]: value.as_expr() for i, value in values.items()},
            [symbols[i] for i in free],
            equations[0].as_expr() if equations else None,
        )


def _denominators(expression: Any) -> list[Any]:
    return [power.base for power in expression.atoms(sympy.Pow) if power.exp.is_negative]
