"""The eigenvalues of a large sparse matrix that decide stability: all the unstable ones, and the next few.

Those nearest zero would not do, since a Hopf pair may cross far up the axis. ARPACK is given instead

    r(A) = (1 - A/s)⁻¹ ∏ (A + σ)(A - σ)⁻¹,    s, σ > 0.

Each Cayley factor has modulus above 1 exactly in the right half-plane, at any frequency, and the shifts σ span the
time scales of A. The first factor damps the stiff modes; Bendixson's bounds on the spectrum say how little it can damp
an unstable one. So the unstable eigenvalues are among the largest of r(A). They are deflated as they are found, and
the search ends when a fresh start finds no more, which also counts each copy of a multiple one.
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np
import scipy

from ..arrays import Array, Sparse
from ..core.sparse import Factors, random_block, rescaled, rows_of, with_entries
from .blocks import Block, diagonal_blocks
from .spectrum import ROUNDING, Spectrum

WATCHED = 6  # stable eigenvalues kept, for the control of steps
MOST = 64  # unstable eigenvalues counted
KEPT = MOST + WATCHED + 2  # the most that a spectrum holds
DENSE = 300  # up to this size, a block's whole spectrum costs less than ARPACK
DENSE_RESCUE = 700  # and up to this size it is affordable where ARPACK fails
BANDED = 4e7  # size² × bandwidth, up to which the band of a symmetric block is reduced instead
RATIO = 30.0  # between one shift and the next
# ARPACK's tolerances. An eigenvalue that is plainly stable need not be told from its neighbours in a cluster.
LOOSE, TIGHT = 1e-4, 1e-12
PLAINLY = 1 - 20 * LOOSE
RESTARTS = 150
NARROW = 0.05  # a spectrum whose height is at most this share of its bound on the right is nearly real

TOO_MANY = f"more than {MOST} eigenvalues are unstable"
UNKNOWN = "the eigenvalues near the imaginary axis could not all be found"


class PartialSpectrum(Spectrum):
    """The rightmost eigenvalues. If `doubt` is not empty, it says why `unstable` is only a lower bound."""

    def __init__(self, values: list[complex], noise: float, doubt: str = "") -> None:
        super().__init__(values, noise)
        self.doubt = TOO_MANY if self.unstable > MOST else doubt
        self.stable = self.stable and not self.doubt
        critical = sum(value.real > -10 * noise for value in self.values)
        kept = min(critical, MOST + 1) + WATCHED
        self.values = self.values[: kept + any(value.imag > 0 for value in self.values[kept - 1 : kept])]
        self._smallest = min(map(abs, self.values), default=math.inf)
        self.unstable = min(self.unstable, len(self.values))

    def without(self, *critical: complex) -> Spectrum:
        rest = super().without(*critical)
        rest.stable = rest.stable and not self.doubt
        return rest


class DeferredSpectrum(PartialSpectrum):
    """Computed when it is first read. While a fold or a branch point is being located, it never is."""

    def __init__(self, matrix: Sparse, sizes: Array) -> None:
        self._problem = matrix, sizes

    @property
    def doubt(self) -> str:  # type: ignore[override]
        return self._doubt

    def __getattr__(self, name: str) -> Any:
        if "_problem" not in vars(self):
            raise AttributeError(name)
        found = rightmost(*self._problem)
        del self._problem
        self._doubt = found.doubt
        for slot in Spectrum.__slots__:
            setattr(self, slot, getattr(found, slot))
        return getattr(self, name)


def rightmost(matrix: Sparse, sizes: Array, tolerance: float = LOOSE) -> PartialSpectrum:
    """The spectrum of a Jacobian whose states have these sizes. `tolerance` is tried first for its stable part."""
    if not np.isfinite(matrix.data).all():
        return PartialSpectrum([complex(math.nan)] * WATCHED, 0.0, UNKNOWN)
    matrix = rescaled(matrix, 1 / sizes, sizes)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    stacks, blocks = diagonal_blocks(matrix)
    parts = [(np.linalg.eigvals(stack.dense(matrix.data[stack.entries])).ravel(), "") for stack in stacks]
    parts += [_of_block(block, matrix.data[block.entries].tobytes(), tolerance) for block in blocks]
    values = np.concatenate([found for found, _ in parts]).astype(complex)
    doubt = next((doubt for _, doubt in parts if doubt), "")
    noise = ROUNDING * max(np.abs(values).max(initial=0), np.abs(matrix.diagonal()).max())
    return PartialSpectrum(np.sort(values)[-2 * KEPT :].tolist() or [complex(math.nan)] * WATCHED, noise, doubt)


@lru_cache(maxsize=16)  # many a block stays the same along a branch, as that of the recovered does
def _of_block(block: Block, entries: bytes, tolerance: float) -> tuple[Array, str]:
    """The rightmost eigenvalues of an irreducible matrix, and any doubt that the unstable ones are all there."""
    data, n = np.frombuffer(entries), block.size
    symmetric = block.symmetrized(data)
    if symmetric is not None and n * n * block.bandwidth <= BANDED:
        wanted = ("i", (n - KEPT, n - 1)) if n > DENSE_RESCUE else ("a", None)
        return scipy.linalg.eigvals_banded(block.lower_band(symmetric), True, True, *wanted), ""
    matrix = block.matrix(block.balanced(data) if symmetric is None else symmetric)
    if n > DENSE:
        values, doubt = _by_arpack(Filter(matrix), tolerance)
        if doubt != UNKNOWN or n > DENSE_RESCUE:
            return values, doubt
    return np.linalg.eigvals(matrix.toarray()), ""


def _tightened(symmetric: Sparse, bound: float) -> float:
    """Gershgorin's `bound` on the eigenvalues, lowered by weights that tend to the Perron vector (Noda 1971)."""
    majorant = with_entries(
        symmetric, np.where(rows_of(symmetric) == symmetric.indices, symmetric.data, abs(symmetric.data))
    )
    weights, before = np.ones(symmetric.shape[0]), math.inf
    while 0 < bound < 0.9 * before:
        factors, before = Factors(majorant, 1.01 * bound), bound
        for _ in range(4):
            weights = -factors.solve(weights)
            weights /= weights.max()
        if (weights > 1e-250).all():
            bound = min(bound, float((majorant @ weights / weights).max()))
    return bound


class Filter:
    """r(A), with the invariant subspace `locked` projected out. Unstable eigenvalues have |r| above `threshold`."""

    def __init__(self, matrix: Sparse) -> None:
        self.n = n = matrix.shape[0]
        ones, diagonal = np.ones(n), matrix.diagonal()
        symmetric = (matrix + matrix.T) / 2
        right = float((abs(symmetric) @ ones + diagonal - np.abs(diagonal)).max())
        height = float((abs(matrix - matrix.T) @ ones).max() / 2)
        self.expected = 0  # unstable eigenvalues: only a guess, of how many to ask for at once
        if height < NARROW * right:
            right = _tightened(symmetric, right)
            self.expected = Factors(symmetric, pivoting=False).positive_pivots() if right > 0 else 0
        self.noise = ROUNDING * float((abs(matrix) @ ones).max())
        # Inverse iteration gives the rate of the slow modes, which one eigenvalue passing zero does not disturb.
        self.plain = Factors(matrix, self.noise)
        block = random_block(n, WATCHED)
        for _ in range(2):
            block, triangle = np.linalg.qr(self.plain.solve(block))
        slow = max(1 / abs(triangle[-1, -1]), 100 * self.noise)
        self.top = max(1.05 * right, slow, min(5 * height**2 / slow, RATIO * height))
        self.threshold = 1 / math.hypot(1, height / self.top)
        count = math.ceil(math.log(self.top / slow, RATIO) - 1) if self.top > RATIO * slow else 0
        shifts = np.geomspace(slow, self.top, count + 1)[:-1] * math.pi
        self.cayley = [(shift, Factors(matrix, shift)) for shift in shifts.tolist()]
        self.damper = Factors(matrix, self.top)
        self.locked = np.zeros((n, 0))
        self._rng = np.random.default_rng(0)

    def deflated(self, vectors: Array) -> Array:
        """Without their part in the locked subspace."""
        return vectors - self.locked @ (self.locked.T @ vectors) if self.locked.size else vectors

    def __call__(self, vector: Array) -> Array:
        vector = self.deflated(vector)
        for shift, factors in self.cayley:
            vector = self.deflated(vector + 2 * shift * factors.solve(vector))
        return self.deflated(-self.top * self.damper.solve(vector))

    def largest(self, count: int, tolerance: float, start: Array | None = None) -> tuple[Array, Array]:
        """The moduli of the largest eigenvalues, and their vectors. Raises ArpackError."""
        start = self(self._rng.normal(size=self.n)) if start is None else start
        operator = scipy.sparse.linalg.LinearOperator((self.n, self.n), self, dtype=float)
        width = min(2 * count + 20, self.n - self.locked.shape[1] - 1)
        values, vectors = scipy.sparse.linalg.eigs(
            operator, count, v0=start, ncv=width, tol=tolerance, maxiter=RESTARTS
        )
        return np.abs(values), vectors

    def span(self, vectors: Array) -> Array:
        """A real orthonormal basis for these vectors and their conjugates, outside the locked subspace."""
        parts = np.hstack([vectors.real, vectors.imag[:, vectors.imag.any(axis=0)]])
        basis, singular, _ = np.linalg.svd(self.deflated(parts), full_matrices=False)
        return self.deflated(basis[:, singular > 1e-7 * singular[0]])

    def eigenvalues(self, basis: Array) -> Array:
        """Those of A on a subspace, through its inverse, which does not magnify errors in the stiff modes."""
        return self.top + 1 / np.linalg.eigvals(basis.T @ self.damper.solve(basis)) if basis.size else np.zeros(0)


def _by_arpack(search: Filter, tolerance: float) -> tuple[Array, str]:
    count, values = WATCHED, np.zeros(0)
    wanted, start = min(search.expected, MOST + 2), None
    while search.locked.shape[1] <= 2 * MOST:
        if wanted:
            try:
                basis = search.span(search.largest(wanted, TIGHT, start)[1])
            except scipy.sparse.linalg.ArpackError:
                if start is not None:
                    break
            else:
                values = np.concatenate([values, search.eigenvalues(basis)])
                search.locked = np.hstack([search.locked, basis])
            if np.count_nonzero(values.real > search.noise) > MOST:
                return values, TOO_MANY
        try:
            moduli, vectors = search.largest(count, tolerance)
        except scipy.sparse.linalg.ArpackError:
            if tolerance >= LOOSE:
                break
            tolerance, wanted = LOOSE, 0
            continue
        near = moduli > PLAINLY * search.threshold
        if not near.any():
            values = np.concatenate([values, search.eigenvalues(search.span(vectors))])
            # The sign of the determinant is an independent check, on the parity of the count.
            odd = search.plain.sign() != (-1) ** search.n
            agrees = odd == np.count_nonzero(values.real > search.noise) % 2
            return values, "" if agrees or np.abs(values).min() < 100 * search.noise else UNKNOWN
        wanted, start = int(near.sum()), (vectors[:, near].real + 0.5 * vectors[:, near].imag).sum(axis=1)
        count = min(2 * count, 4 * WATCHED) if near.all() else WATCHED
    return values, UNKNOWN
