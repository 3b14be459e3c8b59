"""R0 as a formula, where one can be had quickly. A formula is shown only if it reproduces the numerical value."""

import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import BifurcError
from ..lazy import sympy
from ..model.expressions.compiled import value_of
from ..model.expressions.graph import ZERO, Node, dependents, ordered, substitute, symbol
from ..model.expressions.names import name_latex
from ..model.expressions.sympy_bridge import from_sympy, to_sympy
from ..model.model import Model
from .generation import Invasion, NextGeneration, irreducible_parts, spectral_radius
from .terms import nudged

MAX_CALLS = 400_000  # Python calls for one step of algebra: under a second, and the same on every machine
MAX_SECONDS = 5.0  # in case single calls are slow
MAX_LENGTH = 600  # characters; a longer formula tells nobody anything
MAX_INFECTED = 30
AGREEMENT = 1e-9  # relative: a formula is shown only if it gives the computed R0 to within its rounding error
ROUNDING = 1e-14  # beside its row's largest, an entry of the next-generation matrix this small is zero
ZERO_EIGENVALUE = 1e-7  # beside the largest; a double zero is only found to the square root of rounding error
SAME_STATE = 1e-7  # relative: a solution of SymPy's this near the computed disease-free state is that state


@dataclass(frozen=True)
class Formula:
    text: str
    latex: str
    note: str | None = None


class _Spent(BaseException):
    """The budget has run out. SymPy catches Exception in places, so this is none."""


@contextmanager
def budget(most_calls: int = MAX_CALLS, seconds: float = MAX_SECONDS) -> Iterator[None]:
    """Leave the block silently when it takes too long. Unlike a signal, this works in any thread and on any system."""
    import_module("sympy")  # which must neither use up the budget nor be cut short
    calls, deadline = 0, time.monotonic() + seconds

    def count(frame: Any, event: str, argument: Any) -> None:
        nonlocal calls
        calls += 1
        spent = calls > most_calls or (calls % 256 == 0 and time.monotonic() > deadline)
        # An exception in a generator that is being closed would be swallowed, and the tracing lost with it.
        if spent and not frame.f_code.co_flags & 0x20 and frame.f_globals.get("__name__", "").startswith("sympy"):
            raise _Spent

    before = sys.gettrace()
    sys.settrace(count)
    try:
        with suppress(_Spent, RecursionError, NotImplementedError, ArithmeticError, ValueError, TypeError):
            yield
    finally:
        sys.settrace(before)


def _latex(expression: Any) -> str:
    return str(sympy.latex(expression, symbol_names={s: name_latex(s.name) for s in expression.free_symbols}))


def _named(model: Model, nodes: list[Node]) -> list[Node]:
    """`nodes`, in which constant definitions that are no plain arithmetic keep their names."""
    kept = {}
    for name in model.definitions:
        order = ordered([node := model.expression(name)])
        if node not in dependents(order, model.state_symbols) and any(item.op == "where" for item in order):
            kept[node] = symbol(name)
    return substitute(nodes, kept)


def stated_formula(generation: NextGeneration) -> Formula:
    """The file's own formula."""
    assert generation.stated is not None and generation.model.r0_formula is not None
    latex = ""
    with budget():
        latex = _latex(to_sympy(_named(generation.model, [generation.stated]))[0])
    return Formula(generation.model.r0_formula, latex)


def derived_formula(generation: NextGeneration, here: Invasion) -> Formula | None:
    """The spectral radius of F V^-1 in the parameters, or failing that in the disease-free values too."""
    model, n = generation.model, len(generation.infected)
    if n > MAX_INFECTED or model.uses_time or here.rest is None:
        return None
    # The shape of the matrix is read at nudged values, where nothing vanishes or ties by chance.
    moved = model.with_values(nudged(model.parameters))
    there = generation.at(moved)
    if there.reason or there.rest is None or moved.laws() != model.laws():
        moved, there = model, here
    assert there.rest is not None and there.new is not None and there.transfers is not None
    absent = {s: ZERO for s, a, b in zip(model.state_symbols, here.rest.state, there.rest.state) if a == b == 0}
    live = [j for j in range(n) if any(j in row for row in generation.linear)]  # not the dead, who act on nothing
    entries = [generation.linear[half + i].get(j, ZERO) for half in (0, n) for i in live for j in live]
    n, block = len(live), np.ix_(live, live)
    radius, shape = None, _shape(there.new[block], there.transfers[block])
    if shape is None:
        return None
    with budget():
        both = sympy.Matrix(2 * n, n, to_sympy(_named(model, substitute(entries, absent))))
        both = both.replace(lambda e: e.is_Pow and e.base == 0, lambda e: 0)  # right if the formula passes its check
        radius = _radius_in_states(both[:n, :], both[:n, :] - both[n:, :], shape)
    if radius is None:
        return None
    numbers = {sympy.Symbol(k): v for k, v in (*model.parameters.items(), *zip(model.states, here.rest.state))}
    candidates = [(_tidy(radius, {}, numbers), "states stand for their disease-free values")]
    # A total whose weights are rates would leave those rates in the formula as bare numbers.
    others, own = (generation.disease_free.system.laws(p) for p in (nudged(model.parameters), model.parameters))
    weighted = any(abs(weight) != 1 for law in own if law not in others for _, weight in law)
    for values, note in [] if weighted else _rest_formulas(generation, absent, here.rest.state, radius):
        expression = _tidy(radius, values, numbers)
        if len(str(expression)) <= max(MAX_LENGTH / 2, 1.2 * len(str(candidates[-1][0]))):
            candidates.insert(0, (expression, note))
    states = {sympy.Symbol(name) for name in model.states}
    for expression, note in candidates:
        with suppress(BifurcError):
            text = from_sympy(expression, "R0").replace("Max(", "max(").replace("Min(", "min(").replace("Abs(", "abs(")
            checks = [(model, here)] if "total" in note else [(model, here), (moved, there)]
            if len(text) <= MAX_LENGTH and all(_reproduces(text, *check) for check in checks):
                shown = "total" in note or expression.free_symbols & states
                return Formula(text, _latex(expression), note if shown else None)
    return None


def _reproduces(text: str, model: Model, invasion: Invasion) -> bool:
    assert invasion.rest is not None
    values = {**model.parameters, **dict(zip(model.states, invasion.rest.state.tolist()))}
    return math.isclose(value_of(model.expression(text), values), invasion.generation, rel_tol=AGREEMENT)


# A formula is kept as a function and its arguments, so that each argument can be tidied apart.
Radius = tuple[Callable[..., Any], list[Any]]


class Shape(NamedTuple):
    """F V^-1 in numbers, without the states that nobody enters by infection."""

    rows: list[int]  # the states that are left
    numbers: Array
    blocks: list[list[int]]  # the irreducible ones that have a spectral radius


def _shape(new: Array, transfers: Array) -> Shape | None:
    """None unless each block is a cycle or has a rank of at most 2, so that no algebra is begun in vain."""
    try:
        numbers = new @ np.linalg.inv(transfers)
    except np.linalg.LinAlgError:
        return None
    numbers[np.abs(numbers) < ROUNDING * np.abs(numbers).max(axis=1, keepdims=True, initial=0)] = 0
    rows = np.flatnonzero(numbers.any(axis=1)).tolist()
    numbers, blocks = numbers[np.ix_(rows, rows)], []
    for members in irreducible_parts(numbers) if rows else []:
        part = numbers[np.ix_(members, members)]
        if spectral_radius(part) > 0:
            if _rank(part) > 2 and np.count_nonzero(part) != len(part):
                return None
            blocks.append(members)
    return Shape(rows, numbers, blocks)


def _rank(numbers: Array) -> int:
    sizes = np.abs(np.linalg.eigvals(numbers))
    return int((sizes > ZERO_EIGENVALUE * sizes.max()).sum())


def _radius_in_states(new: Any, transfers: Any, shape: Shape) -> Radius:
    """The largest eigenvalue of each irreducible block of F V^-1."""
    n, rows = new.rows, shape.rows
    transfers = transfers.applyfunc(lambda entry: sympy.factor_terms(sympy.expand_mul(entry, deep=False)))
    # With a letter for each total rate of leaving, sums such as gamma + mu come through the algebra whole.
    letters = {sympy.Dummy(): transfers[i, i] for i in range(n)}
    for i, letter in enumerate(letters):
        transfers[i, i] = letter
    if not rows:
        return (lambda: sympy.Integer(0)), []
    columns = transfers.LUsolve(sympy.eye(n)[:, rows], iszerofunc=lambda entry: entry == 0)
    matrix = new[rows, :] * columns
    forms = [_block_radius(matrix[own, own], shape.numbers[np.ix_(own, own)]) for own in shape.blocks]

    def combine(*parts: Any) -> Any:
        supply = iter(parts)
        radii = list(dict.fromkeys(form(*(next(supply) for _ in arguments)) for form, arguments in forms))
        return sympy.Max(*radii, evaluate=False) if len(radii) > 1 else radii[0] if radii else sympy.Integer(0)

    return combine, [sympy.factor_terms(sympy.together(a)).xreplace(letters) for _, args in forms for a in args]


def _root(value: Any, degree: int = 2) -> Any:
    return sympy.Pow(value, sympy.Rational(1, degree), evaluate=False)


def _half(value: Any) -> Any:
    return sympy.Mul(sympy.S.Half, value, evaluate=False)


def _block_radius(matrix: Any, numbers: Array) -> Radius:
    n = len(numbers)
    if _rank(numbers) == 1:
        return (lambda trace: trace), [matrix.trace()]
    if np.count_nonzero(numbers) == n:
        return (lambda loop: _root(loop, n)), [sympy.Mul(*(matrix[i, j] for i, j in np.argwhere(numbers).tolist()))]
    pairs = [(i, j) for i in range(n) for j in range(i)]
    crossed = sum(matrix[i, j] * matrix[j, i] for i, j in pairs)
    if not numbers.diagonal().any():  # hosts and vectors
        return _root, [crossed]
    if n == 2:
        return (lambda a, d, bc: _half(a + d + _root((a - d) ** 2 + 4 * bc))), [matrix[0, 0], matrix[1, 1], crossed]
    minors = sum(matrix[i, i] * matrix[j, j] for i, j in pairs) - crossed
    return (lambda trace, minors: _half(trace + _root(trace**2 - 4 * minors))), [matrix.trace(), minors]


def _tidy(radius: Radius, values: dict[Any, Any], numbers: dict[Any, Any] | None = None) -> Any:
    """The formula with `values` put in, and each part in the shortest of a few forms."""
    form, arguments = radius
    parts = [argument.xreplace(values) for argument in arguments]
    for rewrite in (lambda part: sympy.factor_terms(sympy.together(part)), sympy.factor):
        with budget():
            for index, part in enumerate(parts):
                parts[index] = min(rewrite(part), part, key=lambda item: len(str(item)))
    return form(*(_positive_factors(part, numbers) if numbers else part for part in parts))


def _positive_factors(product: Any, numbers: dict[Any, Any]) -> Any:
    """The same product with -(p - 1) written as 1 - p."""
    factors = []
    for factor in sympy.Mul.make_args(product):
        base, power = factor.as_base_exp()
        value = base.xreplace(numbers) if base.is_Add and power.is_Integer else sympy.S.One
        factors += [(-1) ** abs(power), (-base) ** power] if value.is_Number and value < 0 else [factor]
    return sympy.Mul(*factors)


def _rest_formulas(
    generation: NextGeneration, absent: dict[Node, Node], state: Array, radius: Radius
) -> list[tuple[dict[Any, Any], str]]:
    """The disease-free values as formulas, each choice with a note on it; the best comes last."""
    model, healthy, system = generation.model, generation.disease_free.healthy, generation.disease_free.system
    laws, unknowns = system.laws(model.parameters), to_sympy(system.states)
    present = [j for j, node in enumerate(system.states) if node not in absent]
    totals = {sympy.Dummy(): _rounded(sum(float(w) * state[healthy[j]] for j, w in law)) for law in laws}
    numbers = {**totals, **dict(zip(unknowns, state[healthy]))}
    solution = None
    with budget():
        eliminated = {law[0][0] for law in laws}
        kept = [system.rhs[j] for j in present if j not in eliminated]
        equations = to_sympy(_named(model, substitute(kept, absent)))
        equations += [sum(w * unknowns[j] for j, w in law if j in present) - total for law, total in zip(laws, totals)]
        equations = [e for e in equations if e.has(*unknowns)]
        numbers.update((s, model.parameters[s.name]) for s in map(sympy.Symbol, model.parameters))
        for name in {s.name for e in equations for s in e.free_symbols if s not in numbers}:
            numbers[sympy.Symbol(name)] = value_of(model.expression(name), model.parameters)
        for option in sympy.solve(equations, [unknowns[j] for j in present], dict=True, simplify=False, check=False):
            if all(
                abs(complex(v.xreplace(numbers)) - numbers[s]) <= SAME_STATE * abs(numbers[s])
                for s, v in option.items()
            ):
                solution = option
    if solution is None:
        return []

    def with_totals(values: dict[Any, Any]) -> dict[Any, Any]:
        return {name: formula.xreplace(values) for name, formula in solution.items()}

    plain = {total: sympy.Number(int(value) if value.is_integer() else value) for total, value in totals.items()}
    used = set().union(*(part.free_symbols for part in _parts(radius, solution)))
    if used.isdisjoint(totals):
        return [(with_totals(plain), "")]
    choices = [(with_totals(plain), "the conserved totals are those of the initial state")]
    # A parameter that equals a total and cancels against it, as N does in beta*S*I/N, is that total.
    named = {}
    divisors = {node.value for term in generation.new_terms for node, power in term.rates if power < 0}
    for total, value in totals.items():
        for name in (s for s in used if s.name in divisors and math.isclose(numbers.get(s, math.nan), value)):
            if not any(part.has(name) for part in _parts(radius, with_totals({total: name}))):
                named[total] = name
    if named:
        listed = ", ".join(sorted(map(str, named.values())))
        choices.append((with_totals({**plain, **named}), f"taking {listed} to be the conserved total that it equals"))
    return choices


def _rounded(total: float) -> float:
    return float(f"{total:.14g}")


def _parts(radius: Radius, values: dict[Any, Any]) -> list[Any]:
    return list(_tidy((sympy.Tuple, radius[1]), values))
