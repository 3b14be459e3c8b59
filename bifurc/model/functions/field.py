"""The `Field` of a model that is a Python function."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

import numpy as np
import scipy

from ...arrays import Array, Sparse
from ..field import Field, worth_sparse
from ..sizes import coupled_sizes
from .differences import EPSILON, STEP, Differences, multilinear, slope
from .rates import FunctionSystem
from .sampled_laws import BLOCK, dense_laws, sparse_laws

FLOOR = 0.1  # near zero, steps are measured against this fraction of a typical size
SAME = 1e-12  # two ways to work out f agree to this fraction of its ordinary size


class FunctionField(Field):
    """f in all of the model's states. Derivatives that the user did not give are differences."""

    def __init__(self, model: FunctionSystem, free: Sequence[str]) -> None:
        self.model, self.free = model, tuple(free)
        self.size = n = len(model.states)
        self.kept = np.arange(n)
        self.start = np.array([*model.initial.values(), *(model.parameters[name] for name in free)])
        self.sparse = model.pattern is not None and worth_sparse(n, model.pattern.nnz)
        self._values = {name: np.float64(value) for name, value in model.parameters.items()}
        self._sizes = np.concatenate([model.rough_sizes(), np.where(self.start[n:], np.abs(self.start[n:]), 1.0)])
        columns, rows = np.divmod(np.arange(n * n, n * (n + len(free))), n)
        if model.given_jacobian is None:
            own = np.divmod(np.arange(n * n), n) if model.pattern is None else model.pattern.T.tocsr().nonzero()
            columns, rows = np.concatenate([own[0], columns]), np.concatenate([own[1], rows])
        self._differences = Differences(self._evaluate, rows, columns) if len(rows) else None
        self._last: tuple[bytes, Sparse, Array] | None = None
        with np.errstate(all="ignore"):
            found = list(islice(self.samples(), 5))
            for x, f in found[:3] if self._differences else ():
                assert self._differences is not None
                self._differences.calibrate(x, f, self.scale(x), self._given(x, f)[1])
            self._broadcasts = len(found) > 2
            if self._broadcasts:
                points, rates = (np.array(part) for part in zip(*found))
                self._ordinary = np.median(np.abs(rates), axis=0)
                self._broadcasts = self._at_once(points, range(len(points))) is not None

    def samples(self, count: int = 20) -> Iterator[tuple[Array, Array]]:
        """Random points at which f has a value, ever farther from the guess, and those values."""
        rng = np.random.default_rng(0)
        low, high = (np.append(ends, [np.nan] * len(self.free)) for ends in self.model.limits())
        centre = np.where(self.start != 0, self.start, FLOOR * self._sizes)
        for spread in np.geomspace(0.05, 1.5, count):
            x = centre * 10.0 ** (spread * rng.normal(size=len(centre)))
            x = np.where((spread > 0.5) & (rng.random(len(x)) < 0.3) & ~(low >= 0), -x, x)
            outside = ((x < low) | (x > high)) & np.isfinite(high - low)
            x[outside] = (low + (high - low) * rng.random(len(x)))[outside]
            f = self._evaluate(x)
            if np.isfinite(f).all():
                yield x, f

    def scale(self, x: Array) -> Array:
        """The distance over which f is expected to change, in each entry of x."""
        return np.maximum(np.abs(x), FLOOR * self._sizes)

    def _parameters(self, x: Array) -> dict[str, np.float64]:
        return {**self._values, **dict(zip(self.free, x.T[self.size :]))}

    def _evaluate(self, x: Array) -> Array:
        """f at one point, or at each row."""
        if x.ndim == 1:
            return self.model.rates(x[: self.size], self._parameters(x))
        rates = self._at_once(x, (len(x) // 3, -1)) if self._broadcasts and len(x) > 2 else None
        if rates is not None:
            return rates
        if len(x) and (x[:, self.size :] == x[0, self.size :]).all():
            return self.model.rates_in_turn(x[:, : self.size], self._parameters(x[0]))
        return np.array([self._evaluate(point) for point in x]).reshape(-1, self.size)

    def _at_once(self, points: Array, checked: Iterable[int]) -> Array | None:
        """f at every row by one call, if that gives what separate calls give at the `checked` rows.

        Most functions that unpack their states allow it. One that sums over u, say, does not.
        """
        rates = self.model.rates_at_once(points[:, : self.size], self._parameters(points))
        if rates is None:
            return None
        for row in checked:
            alone = self._evaluate(points[row]).real
            if (np.abs(rates[row].real - alone) > SAME * (np.abs(alone) + self._ordinary)).any():
                return None
            if not np.array_equal(np.isnan(rates[row]), np.isnan(alone)):
                return None
        return rates

    def rhs_many(self, points: Array) -> Array:
        with np.errstate(all="ignore"):
            return self._evaluate(points)

    def rhs(self, x: Array, t: float = 0.0) -> Array:
        with np.errstate(all="ignore"):
            return self._evaluate(np.asarray(x, float))

    def _given(self, x: Array, f: Array) -> tuple[Sparse | None, Array]:
        """The user's Jacobian, if any, and the size of each equation's terms so far as it shows them."""
        if self.model.given_jacobian is None:
            return None, np.abs(f)
        matrix = self.model.slopes(x[: self.size], self._parameters(x), self.sparse)
        return matrix, np.abs(f) + abs(matrix) @ self.scale(x)[: self.size]

    def _parts(self, x: Array) -> tuple[Sparse, Array]:
        """f_u, sparse if the field is, and [f_p | f]."""
        if self._last is not None and self._last[0] == x.tobytes():
            return self._last[1:]
        n, differences = self.size, self._differences
        rest = np.full((n, len(self.free) + 1), np.nan)
        with np.errstate(all="ignore"):
            rest[:, -1] = f = self._evaluate(x)
            if not np.isfinite(f).all():
                return scipy.sparse.eye_array(n, format="csr") * np.nan if self.sparse else np.full(
                    (n, n), np.nan
                ), rest
            matrix, others = self._given(x, f)
            if differences is not None:
                entries, rows, columns = differences(x, f, self.scale(x), others), differences.rows, differences.columns
                own = columns < n
                rest[rows[~own], columns[~own] - n] = entries[~own]
                if matrix is None and self.sparse:
                    matrix = scipy.sparse.csr_array((entries[own], (rows[own], columns[own])), shape=(n, n))
                elif matrix is None:
                    matrix = np.zeros((n, n))
                    matrix[rows[own], columns[own]] = entries[own]
        self._last = x.tobytes(), matrix, rest
        return matrix, rest

    def sparse_linearize(self, x: Array) -> tuple[Sparse, Array]:
        matrix, rest = self._parts(x)
        return scipy.sparse.csr_array(matrix), rest

    def linearize(self, x: Array, t: float = 0.0) -> Array:
        matrix, rest = self._parts(np.asarray(x, float))
        return np.hstack([matrix.toarray() if self.sparse else matrix, rest])

    def linearize_many(self, points: Array, times: Array | None = None) -> Array:
        n, differences = self.size, self._differences
        if self.sparse or differences is None or len(points) < 3:
            return super().linearize_many(points)
        linear, scale = np.zeros((len(points), n, points.shape[1] + 1)), self.scale(points)
        with np.errstate(all="ignore"):
            linear[..., -1] = f = self._evaluate(points)
            others = np.abs(f)
            if self.model.given_jacobian is not None:
                linear[..., :n] = [self.model.slopes(x[:n], self._parameters(x), False) for x in points]
                others += (np.abs(linear[..., :n]) * scale[:, None, :n]).sum(axis=2)
            linear[:, differences.rows, differences.columns], good = differences.first_try(points, f, scale, others)
        for row in np.flatnonzero(~good):
            linear[row] = self.linearize(points[row])
        return linear

    def terms(self, x: Array) -> Array:
        """The size of the terms in each equation, which sets its rounding error."""
        (matrix, rest), scale = self._parts(x), self.scale(x)
        return abs(matrix) @ scale[: self.size] + np.abs(rest) @ np.append(scale[self.size :], 1)

    def form(self, x: Array, *vectors: Array) -> Array:
        with np.errstate(all="ignore"):
            if len(vectors) == 1:
                matrix, rest = self._parts(x)
                return matrix @ vectors[0][: self.size] + rest[:, :-1] @ vectors[0][self.size :]
            # A state that is zero has no size of its own, and a short step would leave nothing but rounding error.
            scale = np.maximum(np.abs(x), self._sizes)
            return multilinear(self._evaluate, x, list(vectors), scale, self.terms(x))

    def jacobian_along(self, x: Array, vector: Array) -> Array:
        if np.iscomplexobj(vector):
            return self.jacobian_along(x, vector.real) + 1j * self.jacobian_along(x, vector.imag)
        centre, scale = self.linearize(x)[:, :-1], self.scale(x)
        if not vector.any():
            return np.zeros_like(centre)
        exact = self._differences is None or self._differences.analytic
        step = (1 if exact else 16) * STEP / np.abs(vector / scale).max()
        with np.errstate(all="ignore"):
            rounding = (EPSILON / (1 if exact else STEP) * self.terms(x)[:, None] / scale).ravel()
            change, _ = slope(
                lambda t: (self.linearize(x + t * step * vector)[:, :-1] - centre).ravel(),
                lambda rough: rounding + EPSILON * np.abs(rough) / STEP,
            )
        return change.reshape(centre.shape) / step

    def typical_sizes(self, parameter_sizes: Sequence[float]) -> Array:
        """The steps of the differences follow these from now on."""
        n, rough = self.size, self.model.rough_sizes()
        x = np.concatenate([np.where(self.start[:n] != 0, self.start[:n], FLOOR * rough), parameter_sizes])
        sizes = coupled_sizes(self.sparse_linearize(x)[0], rough)
        self._sizes, self._last = np.concatenate([sizes, parameter_sizes]), None
        return sizes

    def laws(self) -> tuple[list[int], Sparse]:
        """The conserved totals, as `sampled_laws` gives them."""
        n, model = self.size, self.model
        with np.errstate(all="ignore"):
            found = list(self.samples(3 * BLOCK if self.sparse else 3 * n + 30))
            if not found:
                return [], scipy.sparse.csr_array((0, n))
            # A Jacobian at every sample would cost more than the rest; one serves for the sizes of the terms.
            jacobian = self.sparse_linearize(found[0][0])[0]
            points, rates = (np.array(part) for part in zip(*found))
            terms = np.abs(rates) + (abs(jacobian) @ np.abs(points[:, :n]).T).T
            if not np.isfinite(terms).all():
                return [], scipy.sparse.csr_array((0, n))
            # Subtracting to get the largest state loses the fewest digits, and leaves an infected state its exact 0.
            priority = np.lexsort((-np.abs(self.start[:n]), np.isin(model.states, model.infected)))
            if self.sparse:
                return sparse_laws(jacobian, rates, terms, self._sizes[:n], priority)
            return dense_laws(rates, terms, self._sizes[:n], priority)


class ReducedField(Field):
    """A field with one state eliminated for each conserved total. Its points are an affine map from the whole's."""

    def __init__(self, whole: FunctionField, eliminated: list[int], laws: Sparse) -> None:
        self.whole, self.free, self.sparse = whole, whole.free, whole.sparse
        n, width = whole.size, len(whole.start)
        self.kept = np.setdiff1d(np.arange(n), eliminated)
        self.size = len(self.kept)
        columns = np.concatenate([self.kept, np.arange(n, width)])
        self.start = whole.start[columns]
        identity = scipy.sparse.eye_array(width, format="csr")
        padded = scipy.sparse.hstack([laws, scipy.sparse.csr_array((len(eliminated), width - n))], format="csr")
        embedding = scipy.sparse.csr_array((identity - identity[:, eliminated] @ padded)[:, columns])
        self._states = embedding[:n, : self.size]
        self._map = embedding if self.sparse else embedding.toarray()
        self._offset = np.zeros(width)
        self._offset[eliminated] = laws @ whole.start[:n]

    def _lift(self, x: Array) -> Array:
        return (self._map @ x.T).T + self._offset

    def rhs(self, x: Array, t: float = 0.0) -> Array:
        return self.whole.rhs(self._lift(x))[self.kept]

    def linearize(self, x: Array, t: float = 0.0) -> Array:
        linear = self.whole.linearize(self._lift(x))[self.kept]
        return np.column_stack([linear[:, :-1] @ self._map, linear[:, -1]])

    def rhs_many(self, points: Array) -> Array:
        return self.whole.rhs_many(self._lift(points))[:, self.kept]

    def linearize_many(self, points: Array, times: Array | None = None) -> Array:
        if self.sparse:
            return super().linearize_many(points)
        linear = self.whole.linearize_many(self._lift(points))[:, self.kept]
        return np.concatenate([linear[..., :-1] @ self._map, linear[..., -1:]], axis=-1)

    def sparse_linearize(self, x: Array) -> tuple[Sparse, Array]:
        matrix, rest = self.whole.sparse_linearize(self._lift(x))
        return matrix[self.kept] @ self._states, rest[self.kept]

    def form(self, x: Array, *vectors: Array) -> Array:
        return self.whole.form(self._lift(x), *(self._map @ v for v in vectors))[self.kept]

    def jacobian_along(self, x: Array, vector: Array) -> Array:
        return self.whole.jacobian_along(self._lift(x), self._map @ vector)[self.kept] @ self._map

    def typical_sizes(self, parameter_sizes: Sequence[float]) -> Array:
        return self.whole.typical_sizes(parameter_sizes)

    def full_state(self, points: Array) -> Array:
        return self._lift(points.reshape(-1, points.shape[-1]))[:, : self.whole.size].reshape(*points.shape[:-1], -1)
