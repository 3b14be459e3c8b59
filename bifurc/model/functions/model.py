"""A model whose right-hand side is a Python function."""

from collections.abc import Callable, Mapping, Sequence
from itertools import islice
from typing import Any

import numpy as np
import scipy

from ...arrays import Array, Sparse
from ...errors import BifurcError
from ..field import SPARSE_FROM, Field
from ..system import number, table
from .callback import Callback, WithoutTime
from .differences import EPSILON, STEP, slope
from .field import FunctionField, ReducedField
from .rates import FunctionSystem, square_matrix
from .signatures import named_parameters, signature_of, without_time

# A given Jacobian is wrong if it misses a slope by this fraction of the equation's terms. One that the user made by
# forward differences passes.
WRONG = 1e-6
PROBES = 3  # random points at which a Jacobian or a pattern is checked
TIMES = (1e-3, 1e6, 200)  # first, last and count of the times at which f(t, y) must be the same; 11% apart
MOVE = 1e-3  # of their sizes: how far states are moved to check a pattern
OWN_ROUNDING = 1e-9  # an equation that changes by less than this share of itself has not changed
SHARED_ROUNDING = 1e-12  # nor by this share of the largest change, which a transform spreads to all


class FunctionModel(FunctionSystem):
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
        signature: str | None = None,
    ) -> None:
        signature = signature_of(f, parameters, signature, "f")
        parameters = named_parameters(f, parameters) if signature else parameters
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
        if of_jacobian := callable(jacobian) and (signature_of(jacobian, self.parameters, None, "") or signature):
            jacobian = without_time(jacobian, of_jacobian, self.parameters, "jacobian")
        f = without_time(f, signature, self.parameters, "f") if signature else f
        self.f = Callback(f, "f", style, self.parameters)
        self.given_jacobian = None if jacobian is None else Callback(jacobian, "jacobian", style, self.parameters)
        with np.errstate(all="ignore"):
            self._probe(sparsity)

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
        for callback in filter(None, (self.f, self.given_jacobian)):
            callback.settle(np.vstack([guess, nearby]).reshape(-1, *(self._shape or (1,))), values)
        # A parameter that is zero would hide the terms that it multiplies.
        generic = {name: value * rng.uniform(0.9, 1) or np.float64(0.1) for name, value in values.items()}
        usable = ((u, p) for p in (generic, values) for u in nearby if np.isfinite(self.rates(u, p)).all())
        points = list(islice(usable, PROBES))
        if not points:
            raise BifurcError("f: it has no finite value at `initial` or near it")
        if isinstance(self.f.function, WithoutTime):
            self._check_autonomy(self.f.function, *points[0])
        self.pattern = None
        if self.given_jacobian is not None:
            self.pattern = self.slopes(*points[0], True)
            for u, p in points:
                self._check_jacobian(u, p, sizes * rng.uniform(0.5, 1, len(u)))
        elif sparsity is not None:
            self.pattern = scipy.sparse.csr_array(square_matrix(sparsity, len(guess), "sparsity")) != 0
            self._check_pattern(*points[0], sizes, rng)
        elif len(guess) >= SPARSE_FROM:
            # The far point, with both signs, is for terms that act only beyond a threshold.
            far = guess + sizes * rng.normal(0, 3, len(guess))
            self.pattern = sum(self._dependence(u, p, sizes) for u, p in (points[0], (far, points[0][1]))) != 0

    def _check_autonomy(self, function: WithoutTime, u: Array, values: Mapping[str, Any]) -> None:
        at_start = self.rates(u, values)
        for function.time in np.geomspace(*TIMES).tolist():
            if not np.allclose(self.rates(u, values), at_start, rtol=OWN_ROUNDING, atol=0):
                raise BifurcError(
                    f"f: its value at t = {function.time:.3g} differs from that at t = 0; "
                    "a model that depends on time must be written as expressions"
                )
        function.time = 0.0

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
            change = np.abs(self.rates(u + MOVE * sizes * moved, values) - f)
            stray = (change > OWN_ROUNDING * np.abs(f) + SHARED_ROUNDING * np.nanmax([*change, 0])) & (
                self.pattern @ (1.0 * moved) == 0
            )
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
