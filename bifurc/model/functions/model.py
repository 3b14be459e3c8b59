"""A model whose right-hand side is a Python function."""

from collections.abc import Callable, Mapping, Sequence
from itertools import islice
from typing import Any

import numpy as np
import scipy

from ...arrays import Array, Sparse
from ...errors import BifurcError
from ..field import SPARSE_FROM, Field
from ..system import System, number, table
from .callback import Callback
from .differences import EPSILON, STEP, slope
from .field import FunctionField, ReducedField

# A given Jacobian is wrong if it misses a slope by this fraction of the equation's terms. One that the user made by
# forward differences passes.
WRONG = 1e-6
PROBES = 3  # random points at which a Jacobian or a pattern is checked


class FunctionModel(System):
    """u' = f(u, p). See `Model.from_function`, which makes these."""

    def __init__(
        self,
        f: Callable[..., Any],
        initial: Any,
        parameters: Any = None,
        jacobian: Callable[..., Any] | None = None,
        *,
        sparsity: Any = None,
        states: Sequence[str] | None = None,
        bounds: Any = None,
        vary: Mapping[str, Any] | None = None,
        infected: Sequence[str] = (),
        title: str = "",
    ) -> None:
        self.title = str(title)
        self.initial, self._shape = _named_values(initial, "initial", "u", states)
        self.parameters, shape = _named_values({} if parameters is None else parameters, "parameters", "p")
        self.states = tuple(self.initial)
        if not self.states:
            raise BifurcError("initial: expected a value for each state, but it is empty")
        for name in self.parameters.keys() & self.initial.keys():
            raise BifurcError(f"parameters: the name '{name}' is already that of a state")
        self._set_ranges(
            bounds if bounds is None or isinstance(bounds, Mapping) else dict.fromkeys(self.states, bounds), vary
        )
        names = [infected] if isinstance(infected, str) else infected
        self.infected = tuple(self.resolve(name, self.initial, "state", "infected") for name in names)
        style = "named" if parameters is None or isinstance(parameters, Mapping) else "array" if shape else "scalar"
        self.f = Callback(f, "f", style, self.parameters)
        self.jacobian = None if jacobian is None else Callback(jacobian, "jacobian", style, self.parameters)
        with np.errstate(all="ignore"):
            self._probe(sparsity)

    def rates(self, u: Array, values: Mapping[str, Any]) -> Array:
        """f as a flat array of the type of u; NaN where it has no value."""
        result = self.f(u.reshape(self._shape or 1), values)
        if result is None:
            return np.full(len(u), np.nan)
        try:
            rates = np.array(result).ravel()
            if rates.dtype != u.dtype and rates.dtype.kind == "c":  # a root or a logarithm of a negative number
                rates = np.where(rates.imag == 0, rates.real, np.nan)
            single = rates.dtype.kind == "f" and rates.itemsize < 8
            rates = rates.astype(u.dtype, copy=False)
        except (TypeError, ValueError):
            raise BifurcError(f"f: expected it to return {len(u)} numbers, not {result!r:.80}") from None
        if len(rates) != len(u):
            raise BifurcError(f"f: it returned {len(rates)} values for {len(u)} states")
        if single:
            raise BifurcError("f: it returned single-precision numbers, which are too coarse; compute in float64")
        return rates

    def rates_in_turn(self, states: Array, values: Mapping[str, Any]) -> Array:
        """`rates` at each row of `states`, with less work around each call."""
        f, rates = self.f.bound(values), np.empty(states.shape, complex)
        try:
            for row, u in enumerate(states.reshape(-1, *(self._shape or (1,))).copy()):
                rates[row] = f(u) if len(self._shape) < 2 else np.ravel(f(u))
        except Exception:
            return np.array([self.rates(u, values) for u in states])
        return rates if states.dtype == complex else np.where(rates.imag == 0, rates.real, np.nan)

    def rates_at_once(self, states: Array, values: Mapping[str, Any]) -> Array | None:
        """What f makes of the rows of `states` as a last axis of u, if it has the right shape. It may be wrong."""
        count = len(states)
        try:
            result = self.f.raw(states.T.reshape(*(self._shape or (1,)), count), values)
            if not isinstance(result, np.ndarray):  # a constant rate stays a number
                result = np.array(np.broadcast_arrays(*result))
            rates = result.reshape(-1, count).T
        except Exception:  # one point at a time will show it again if it matters
            return None
        return rates if rates.shape == states.shape and rates.dtype == states.dtype else None

    def slopes(self, u: Array, values: Mapping[str, Any], as_sparse: bool) -> Sparse:
        """The user's Jacobian; NaN where it has no value."""
        assert self.jacobian is not None
        result = self.jacobian(u.reshape(self._shape or 1), values)
        matrix = scipy.sparse.eye_array(len(u)) * np.nan if result is None else _square(result, len(u), "jacobian")
        if as_sparse:
            return scipy.sparse.csr_array(matrix, dtype=float, copy=True)
        return matrix.toarray() if scipy.sparse.issparse(matrix) else matrix

    def field(self, free: Sequence[str] = (), *, reduced: bool = True) -> Field:
        whole = FunctionField(self, free)
        eliminated, laws = whole.laws() if reduced else ([], None)
        return ReducedField(whole, eliminated, laws) if eliminated else whole

    def to_dict(self) -> dict[str, Any]:
        tables = {
            "title": self.title,
            "function": self._name(),
            "states": list(self.states),
            "parameters": dict(self.parameters),
            "initial": dict(self.initial),
            "bounds": {name: list(ends) for name, ends in self.bounds.items()},
            "vary": {name: list(ends) for name, ends in self.vary.items()},
            "epidemic": {"infected": list(self.infected)} if self.infected else {},
        }
        return {key: value for key, value in tables.items() if value}

    def __repr__(self) -> str:
        states = ", ".join(self.states) if len(self.states) <= 12 else len(self.states)
        return f"Model(function: {self._name()}; states: {states}; parameters: {', '.join(self.parameters)})"

    def _name(self) -> str:
        return str(getattr(self.f.function, "__name__", type(self.f.function).__name__))

    def _probe(self, sparsity: Any) -> None:
        """Run the functions near the guess: find the pattern of a large Jacobian, and check what was given."""
        guess, sizes = np.array(list(self.initial.values())), self.rough_sizes()
        values = {name: np.float64(value) for name, value in self.parameters.items()}
        rng = np.random.default_rng(0)
        nearby = guess + sizes * rng.random((4 * PROBES, len(guess))) * np.repeat([0.1, 0.01, -0.1, 1], PROBES)[:, None]
        for callback in filter(None, (self.f, self.jacobian)):
            callback.settle(np.vstack([guess, nearby]).reshape(-1, *(self._shape or (1,))), values)
        # A parameter that is zero would hide the terms that it multiplies.
        generic = {name: value * rng.uniform(0.9, 1) or np.float64(0.1) for name, value in values.items()}
        usable = ((u, p) for p in (generic, values) for u in nearby if np.isfinite(self.rates(u, p)).all())
        points = list(islice(usable, PROBES))
        if not points:
            raise BifurcError("f: it has no finite value at `initial` or near it")
        self.pattern: Sparse | None = None
        if self.jacobian is not None:
            self.pattern = self.slopes(*points[0], True)
            for u, p in points:
                self._check_jacobian(u, p, sizes * rng.uniform(0.5, 1, len(u)))
        elif sparsity is not None:
            self.pattern = scipy.sparse.csr_array(_square(sparsity, len(guess), "sparsity")) != 0
            self._check_pattern(*points[0], sizes, rng)
        elif len(guess) >= SPARSE_FROM:
            # The far point, with both signs, is for terms that act only beyond a threshold.
            far = guess + sizes * rng.normal(0, 3, len(guess))
            self.pattern = sum(self._dependence(u, p, sizes) for u, p in (points[0], (far, points[0][1]))) != 0

    def _dependence(self, u: Array, values: Mapping[str, Any], sizes: Array) -> Sparse:
        """Which equations change when each state does, or catch a NaN from it, as they do through max() or where()."""
        f, rows = self.rates(u, values), []
        for column in range(len(u)):
            changed = np.zeros(len(u), bool)
            for value in (u[column] + 0.01 * sizes[column], np.nan):
                moved = u.copy()
                moved[column] = value
                try:
                    rates = self.rates(moved, values)
                except BifurcError:
                    if not np.isnan(value):
                        raise
                    continue
                if np.isfinite(rates).any():  # a dense product spreads a NaN to all
                    changed |= (rates != f) & np.isfinite(f) & (np.isfinite(rates) | (np.isnan(rates).mean() < 0.1))
            rows.append(np.flatnonzero(changed))
        indices, starts = np.concatenate(rows), np.cumsum([0, *map(len, rows)])
        return scipy.sparse.csc_array((np.ones(len(indices)), indices, starts), (len(u), len(u)))

    def _check_pattern(self, u: Array, values: Mapping[str, Any], sizes: Array, rng: np.random.Generator) -> None:
        """Moving some states must leave alone the equations that the pattern says do not hold them."""
        assert self.pattern is not None
        f, share = self.rates(u, values), 1 / (1 + self.pattern.nnz / len(u))
        for _ in range(100):
            moved = rng.random(len(u)) < share
            change = np.abs(self.rates(u + 1e-3 * sizes * moved, values) - f)
            stray = (change > 1e-9 * np.abs(f) + 1e-12 * np.nanmax([*change, 0])) & (self.pattern @ (1.0 * moved) == 0)
            if stray.any():
                raise BifurcError(f"sparsity: row {stray.argmax()} lacks a state that its equation depends on")

    def _check_jacobian(self, u: Array, values: Mapping[str, Any], direction: Array) -> None:
        matrix, f, step = self.slopes(u, values, True), self.rates(u, values), STEP * direction
        terms = abs(matrix) @ step
        rounding = EPSILON * (np.abs(f) + abs(matrix) @ np.abs(u))
        measured, error = slope(lambda t: self.rates(u + t * step, values) - f, lambda rough: rounding)
        wrong = np.abs(matrix @ step - measured) > WRONG * terms + 10 * error
        if wrong.any():
            raise BifurcError(
                f"jacobian: row {wrong.argmax()} does not match the differences of f; "
                "entry [i, j] must be the derivative of f[i] by u[j]. Correct it, or leave it out"
            )


def _named_values(
    given: Any, place: str, letter: str, names: Sequence[str] | None = None
) -> tuple[dict[str, float], tuple[int, ...]]:
    """Values by name, and the shape that they came in. Without names, they are `letter` or `letter`0, 1, ..."""
    if isinstance(given, Mapping):
        own, values = list(table(given, place)), list(given.values())
        shape: tuple[int, ...] = (len(own),)
        if names is not None:
            raise BifurcError(f"states: `{place}` names them already")
    else:
        array = np.asarray(given, object)
        values, shape = array.ravel().tolist(), array.shape
        own = [f"{letter}{index}" for index in range(array.size)] if shape else [letter]
    if names is not None:
        own = [names] if isinstance(names, str) else [str(name) for name in names]
        if not len(values) == len(own) == len(set(own)):
            raise BifurcError(f"states: expected {len(values)} different names, one for each initial value")
    return {name: number(value, f"{place} {name}") for name, value in zip(own, values)}, shape


def _square(matrix: Any, n: int, place: str) -> Sparse:
    """`matrix`, sparse or as an array of floats, once it is known to be n by n."""
    try:
        square = matrix if scipy.sparse.issparse(matrix) else np.array(matrix, float, ndmin=2)
    except (TypeError, ValueError):
        raise BifurcError(f"{place}: expected an array or a SciPy sparse matrix, not {matrix!r:.60}") from None
    if square.shape != (n, n):
        raise BifurcError(f"{place}: expected the shape ({n}, {n}), not {square.shape}")
    return square
