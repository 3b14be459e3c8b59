"""A model in SymPy: steps of algebra within a limit, short forms, and the numbers that every formula must reproduce."""

from __future__ import annotations

import cmath
import math
import time
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, TypeVar

import numpy as np

from ..arrays import Array
from ..epidemic.formula import budget
from ..epidemic.terms import nudged
from ..lazy import sympy
from ..model.expressions.graph import Node
from ..model.expressions.names import name_latex, name_parts
from ..model.expressions.sympy_bridge import to_sympy
from ..model.model import Model
from .formulas import LINE, broken, width

STEP_CALLS = 4_000_000  # Python calls for one step: a few seconds, and the same on every machine
POLISH_CALLS = 600_000  # for a shorter form of a sum, which is not needed
STEP_SECONDS, ALL_SECONDS = 20.0, 90.0  # in case single calls are slow
MOST_STATES = 16  # formulas for more would fill pages
FEW_TERMS = 10  # of a sum whose forms are all compared
FAR_SHORTER = 0.85
MOST_LINES = 4  # of one formula
ROOM = LINE - 6  # for a formula beside its name
AGREEMENT = 1e-7  # relative; a parameter's nudge, which a wrong formula would show, is ten thousand times this
ROUNDING = 1e-11  # beside the largest of its kind, a number this small is zero

TOO_SLOW = "the algebra could not be finished within its limit"
TOO_LONG = "the result is too long to print"
DISAGREES = "the result of the algebra did not reproduce the numerical values"
Result = TypeVar("Result")
Values = Mapping[str, complex]  # by the name of a symbol


class Omitted(Exception):
    """A formula cannot be given. The message says why, and follows the word "because"."""


@dataclass(frozen=True)
class Trial:
    """Values at which formulas are tested."""

    model: Model
    values: dict[str, complex]


class Algebra:
    """`model` is without its tallies, and the `varied` parameters may take any value in their ranges."""

    def __init__(self, model: Model, varied: Collection[str]) -> None:
        self.model, self._deadline = model, time.monotonic() + ALL_SECONDS
        self.obstacle = f"the model has more than {MOST_STATES} states" if len(model.states) > MOST_STATES else ""
        self.laws = model.laws(tuple(varied))
        self.kept = [i for i in range(len(model.states)) if i not in {law[0][0] for law in self.laws}]
        self.states = [sympy.Symbol(name) for name in model.states]
        self.meanings: dict[Any, Any] = {}  # of the symbols that stand for expressions
        self.shorthand: dict[Any, Any] = {}  # those of them that have been printed and need defining
        self._unity: tuple[Any, Any, Any] | None = None  # a power of R0 less 1, as itself, a numerator and the rest
        self._zeros: dict[Any, int] = {}
        self._total_values: dict[str, float] = {}
        self.totals = [self._total(index, varied) for index in range(len(self.laws))]
        self.trials = [self.trial(model), *self._nudged(varied)]

    def _total(self, index: int, varied: Collection[str]) -> Any:
        """A conserved total: its formula, a name that the model has for it, or a new one."""
        model, law = self.model, self.laws[index]
        starts = {**model.initial, **{k: model.expression(text) for k, text in model.initial_expressions.items()}}
        parts = [(w, starts[model.states[i]]) for i, w in law]
        total: Any = sum(w * (to_sympy([x])[0] if isinstance(x, Node) else sympy.Rational(repr(x))) for w, x in parts)
        if total.free_symbols or total in (0, 1):
            return total
        names = [name for name in model.definitions if self._is_sum(name, index)]
        names += [k for k, v in model.parameters.items() if k not in varied and math.isclose(v, total)]
        name = names[0] if names else self.letter("T", index + 1 if len(self.laws) > 1 else "")
        self._total_values[name] = float(total)
        return sympy.Symbol(name)

    def _is_sum(self, name: str, index: int) -> bool:
        return not self.obstacle and to_sympy([self.model.expression(name)])[0] == self.conserved(index)

    def conserved(self, index: int) -> Any:
        return sum(weight * self.states[i] for i, weight in self.laws[index])

    def _nudged(self, varied: Collection[str]) -> list[Trial]:
        """Other values of all the parameters, at which no coincidence hides a wrong formula."""
        model = self.model
        moved = {k: v for k, v in nudged(model.parameters).items() if k not in self._total_values}
        for held in ([], [name for name in moved if not model.parameters[name] and name not in varied]):
            other = model.with_values({k: v for k, v in moved.items() if k not in held})
            if other.laws(tuple(varied)) == self.laws:
                self._zeros = dict.fromkeys(map(sympy.Symbol, held), 0)
                return [self.trial(other)]
        self.obstacle = (
            "a total is conserved only at these values of the parameters, or with weights that depend on them"
        )
        return []

    @property
    def held_at_zero(self) -> list[str]:
        """The parameters that are left out of the formulas, since a total is conserved only while they are 0."""
        return [symbol.name for symbol in self._zeros]

    def trial(self, model: Model, state: Mapping[str, complex] | None = None) -> Trial:
        return Trial(model, {**self._total_values, **model.parameters, **(state or {})})

    def letter(self, base: str, subscript: object = "") -> str:
        """The LaTeX of a new symbol, with a hat if the model has one that looks like it."""
        model = self.model.whole()
        parts = map(name_parts, (*model.states, *model.parameters, *model.definitions))
        taken = any(own == base and (not script or script.isdigit()) for own, script in parts)
        return (rf"\hat{{{base}}}" if taken else base) + (f"_{{{subscript}}}" if subscript != "" else "")

    def attempt(self, work: Callable[[], Result]) -> Result:
        """One step of algebra. Raises `Omitted` if it cannot be done."""
        if self.obstacle:
            raise Omitted(self.obstacle)
        seconds = min(STEP_SECONDS, self._deadline - time.monotonic())
        try:
            with budget(STEP_CALLS if seconds > 0 else 0, seconds):
                return work()
        except Omitted:
            raise
        except Exception as error:  # SymPy has no one kind of error for what it cannot do
            raise Omitted(f"the algebra failed ({type(error).__name__})") from error
        raise Omitted(TOO_SLOW)

    def expressions(self, nodes: Iterable[Node]) -> list[Any]:
        return [expression.xreplace(self._zeros) if self._zeros else expression for expression in to_sympy(list(nodes))]

    @cached_property
    def rhs(self) -> list[Any]:
        return self.expressions(self.model.rhs)

    @cached_property
    def embedding(self) -> Array:
        """A change of all the states, for a change of each kept one that leaves the totals alone. It is exact."""
        columns = np.eye(len(self.states), dtype=object)
        for (eliminated, _), *others in self.laws:
            for index, weight in others:
                columns[eliminated, index] = -weight
        return columns[:, self.kept]

    @cached_property
    def jacobian(self) -> Any:
        """Of the kept states."""
        return sympy.Matrix([self.rhs[i] for i in self.kept]).jacobian(self.states) * sympy.Matrix(self.embedding)

    def numerical_jacobian(self, model: Model, state: Sequence[float] | Array) -> Array:
        whole = model.field(reduced=False).linearize(np.asarray(state, float))[:, :-1]
        return whole[self.kept] @ self.embedding.astype(float)

    def value(self, expression: Any, values: Values, *, size: bool = False) -> complex:
        """NaN where there is none. The `size` is the value with no term cancelling another."""

        def of(item: Any, size: bool) -> complex:
            if item.is_Symbol:
                found = values[item.name] if item.name in values else of(self.meanings[item], False)
            elif item.is_Add or item.is_Mul:
                parts = [of(part, size) for part in item.args]
                found = sum(parts) if item.is_Add else math.prod(parts)
            elif item.is_Pow:
                power = int(item.exp) if item.exp.is_Integer else of(item.exp, False)
                found = of(item.base, size and bool(item.exp.is_positive)) ** power
            else:
                numbers = {symbol: complex(of(symbol, False)).real for symbol in item.free_symbols}
                found = complex(item.xreplace({symbol: sympy.Float(x) for symbol, x in numbers.items()}))
            return abs(found) if size else found

        try:
            return complex(of(sympy.sympify(expression, strict=True), size))
        except (ArithmeticError, KeyError, TypeError, ValueError):
            return complex(math.nan)

    def agrees(self, expression: Any, values: Values, expected: complex, floor: float = 0.0) -> bool:
        found, size = self.value(expression, values), self.value(expression, values, size=True).real
        return cmath.isfinite(found) and abs(found - expected) <= AGREEMENT * abs(expected) + ROUNDING * size + floor

    def require(
        self, expressions: Iterable[Any], values: Values, expected: Iterable[complex], floor: float = 0
    ) -> None:
        if not all(self.agrees(e, values, number, floor) for e, number in zip(expressions, expected, strict=True)):
            raise Omitted(DISAGREES)

    def is_positive(self, expression: Any) -> bool:
        """Whether it plainly is, for all positive values of its symbols."""
        written = expression.xreplace(self.meanings)
        return bool(written.xreplace({s: sympy.Dummy(positive=True) for s in written.free_symbols}).is_positive)

    def know_r0(self, symbol: Any, formula: Any) -> None:
        """From now on, write a factor that is zero at the threshold as R0 - 1, or as a power of R0 less 1."""
        self.meanings[symbol] = formula
        formula = formula.xreplace(self.meanings)
        power = formula.exp.q if formula.is_Pow and formula.exp.is_Rational else 1
        above, below = sympy.fraction(sympy.cancel(formula**power - 1))
        self._unity = symbol**power - 1, above, below

    @cached_property
    def _sums(self) -> dict[Any, Any]:
        """A letter for each sum of three or more rates in the equations; the model's own where it has one."""
        own = {self.expressions([self.model.expression(name)])[0]: name for name in self.model.definitions}
        found: dict[Any, Any] = {}
        for rate, state in zip(self.rhs, self.states):
            linear = (term / state for term in sympy.Add.make_args(rate))
            total = sympy.expand(-sum(term for term in linear if not term.has(*self.states)))
            terms = sympy.Add.make_args(total)
            if total not in found and len(terms) > 2 and not any(term.could_extract_minus_sign() for term in terms):
                found[total] = sympy.Symbol(own.get(total) or self.letter("k", len(found) + 1))
                self.meanings[found[total]] = total
        return found

    def tidy(self, expression: Any, *, with_r0: bool = True) -> Any:
        """The same quantity as a product of short factors, each positive where its sign is not in question."""
        # The number stays apart until the end, or SymPy would multiply it into a sum.
        number, rest = sympy.factor(sympy.together(expression)).as_coeff_Mul()
        factors, pending = [], list(sympy.Mul.make_args(rest))
        open_sign = None  # the place of a factor that may take a leading minus in
        while pending:
            base, power = pending.pop().as_base_exp()
            if not (base.is_Add and power.is_Integer):
                factors.append((base, power))
            elif with_r0 and self._unity and (ratio := _ratio(base, self._unity[1])):
                coefficient, below = sympy.factor(self._unity[2]).as_coeff_Mul()
                number, open_sign = number * (ratio * coefficient) ** power, len(factors) if power % 2 else None
                factors.append((self._unity[0], power))
                pending += [part**power for part in sympy.Mul.make_args(below)]
            else:
                sign = sympy.Integer(-1 if self.value(base, self.trials[0].values).real < 0 else 1)
                mixed = len({term.could_extract_minus_sign() for term in base.args}) > 1
                share = any(term.is_Number for term in base.args) and not base.has(*self.states)  # as 1 - p
                if open_sign is None and mixed and power == 1 and not share:
                    open_sign = len(factors)
                number *= sign**power
                factors.append((self._grouped(sign * base).xreplace(self._sums), power))
        if number < 0 and open_sign is not None:
            number, factors[open_sign] = -number, (-factors[open_sign][0], factors[open_sign][1])
        return sympy.Mul(number, *(base**power for base, power in factors))

    def sides(self, total: Any) -> list[Any]:
        """The positive terms of a sum and the negative ones, each in a short form; zeros unless it has both."""
        terms = sympy.Add.make_args(sympy.expand(total.xreplace(self.meanings)))
        parts = [sum(sign * t for t in terms if not (sign * t).could_extract_minus_sign()) for sign in (1, -1)]
        return [self.tidy(part, with_r0=False) for part in parts] if all(parts) else [0, 0]

    def _grouped(self, total: Any, depth: int = 2) -> Any:
        """A sum, collected by the symbol that makes it shortest."""
        best = total
        if len(total.args) < 3 or total in self._sums or not total.is_polynomial():
            return best

        def length(item: Any) -> int:
            return sum(part.is_Symbol for part in sympy.preorder_traversal(item.xreplace(self._sums)))

        # What raises a sum less what lowers it shows when it is positive, so only a far shorter form replaces that.
        sides: list[Any] = self.sides(total) if depth > 1 else [0]
        if all(sides) and len(total.args) > FEW_TERMS:
            return sides[0] - sides[1]
        with budget(POLISH_CALLS, min(STEP_SECONDS, self._deadline - time.monotonic())):
            for symbol in sorted(total.free_symbols, key=str):
                parts = sympy.Poly(total, symbol).terms()
                if any(len(sympy.Add.make_args(part)) > 1 for _, part in parts):
                    best = min(best, sum(symbol**n * sympy.factor(part) for (n,), part in parts), key=length)
        if all(sides) and length(best) > FAR_SHORTER * length(sides[0] - sides[1]):
            return sides[0] - sides[1]
        if best is total or depth == 1:
            return best
        inner = {part for term in best.args for part in sympy.Mul.make_args(term) if part.is_Add}
        return best.xreplace({part: self._grouped(part, depth - 1) for part in inner})

    def latex(self, expression: Any, mark: str = "", room: float = ROOM, lines: int = MOST_LINES) -> str:
        """A formula that fits in so many lines, with `mark` as the superscript of each state."""
        expression = sympy.sympify(expression, strict=True)
        if expression.has(sympy.Piecewise, sympy.Heaviside, sympy.DiracDelta, sympy.Derivative, sympy.re, sympy.im):
            raise Omitted("the equations are defined piecewise")
        # SymPy prints in the order of names. Rates come first, and states in the order of their equations.
        model, used = self.model.whole(), expression.free_symbols
        place = {name: i for i, name in enumerate([*model.parameters, *model.states, *model.definitions])}
        order = sorted(used, key=lambda s: (place.get(s.name, len(model.parameters) - 0.5), s.name))
        ranked = {symbol: sympy.Symbol(f"s{index:04}") for index, symbol in enumerate(order)}
        names = {ranked[symbol]: self.name(symbol, mark) for symbol in order}
        expression = expression.xreplace(ranked)

        def typeset(item: Any) -> str:
            space = r"\," if any(name.startswith(r"\mathrm") for name in names.values()) else None  # between words
            return str(_printer()({"symbol_names": names, "ln_notation": True, "mul_symbol": space}).doprint(item))

        latex = typeset(expression)
        above, below = sympy.fraction(expression)
        if width(latex) > room and below != 1:  # a fraction cannot be broken, but its numerator can
            latex = rf"\frac{{1}}{{{typeset(below)}}} \left({typeset(above)}\right)"
        pieces = broken(latex, room)
        if len(pieces) > lines or max(map(width, pieces)) > room:
            raise Omitted(TOO_LONG)
        self.shorthand.update({s: total for total, s in vars(self).get("_sums", {}).items() if s in used})
        return latex

    def name(self, symbol: Any, mark: str = "") -> str:
        model = self.model.whole()
        if symbol.name in model.states:
            return name_latex(symbol.name) + (f"^{{{mark}}}" if mark else "")
        return name_latex(symbol.name) if symbol.name in (*model.parameters, *model.definitions) else str(symbol.name)


def _ratio(a: Any, b: Any) -> Any:
    """a/b if that is 1 or -1, and else 0. Both are multiplied out."""
    return 1 if a == b else -1 if a == -b else 0


@cache
def _printer() -> Any:
    from sympy.printing.latex import LatexPrinter

    class Printer(LatexPrinter):
        def _as_ordered_terms(self, expr: Any, order: Any = None) -> list[Any]:
            """Gains before losses, as in 1 - p."""
            return sorted(super()._as_ordered_terms(expr, order), key=lambda term: term.could_extract_minus_sign())

    return Printer
