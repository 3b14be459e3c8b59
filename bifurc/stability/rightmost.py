"""The eigenvalues of a large sparse matrix that decide stability: all the unstable ones, and the next few.

Those nearest zero would not do, since a Hopf pair may cross far up the axis. ARPACK is given instead

    r(A) = (1 - A/s)⁻¹ ∏ (A + σ)(A - σ)⁻¹,    s, σ > 0.

Each Cayley factor has modulus above 1 exactly in the right half-plane, at any frequency, and the shifts σ span the
time scales of A. The first factor damps the stiff modes; Bendixson's bounds on the spectrum say how little it can damp
an unstable one. So the unstable eigenvalues are among the largest of r(A). They are deflated as they are found, and
the search ends when a fresh start finds no more, which also counts each copy of a multiple one.
"""

import math

import numpy as np
import scipy

from ..arrays import Array, Sparse
from ..core.sparse import Factors, random_block, rescaled
from .spectrum import ROUNDING, Spectrum

WATCHED = 6  # stable eigenvalues kept, for the control of steps
MOST = 64  # unstable eigenvalues counted
DENSE = 300  # up to this size, a block's whole spectrum costs less than ARPACK
DENSE_RESCUE = 700  # and up to this size it is affordable where ARPACK fails
RATIO = 30.0  # between one shift and the next
# ARPACK's tolerances. An eigenvalue that is plainly stable need not be told from its neighbours in a cluster.
LOOSE, TIGHT = 1e-4, 1e-12
PLAINLY = 1 - 20 * LOOSE
RESTARTS = 150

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


def rightmost(matrix: Sparse, sizes: Array, tolerance: float = LOOSE) -> PartialSpectrum:
    """The spectrum of a Jacobian whose states have these sizes. `tolerance` is tried first for its stable part."""
    if not np.isfinite(matrix.data).all():
        return PartialSpectrum([complex(math.nan)] * WATCHED, 0.0, UNKNOWN)
    matrix = rescaled(matrix, 1 / sizes, sizes)
    matrix.eliminate_zeros()
    # A block triangular matrix has the eigenvalues of its diagonal blocks. Taken whole, a chain of stages or a set of
    # equal patches would have eigenvalues too defective or too often repeated for any iteration.
    _, labels = scipy.sparse.csgraph.connected_components(matrix, connection="strong")
    block_sizes = np.bincount(labels)[labels]
    order = np.lexsort((labels, block_sizes))
    values, doubt, largest = [], "", 0.0
    for size in np.unique(block_sizes).tolist():
        members = order[block_sizes[order] == size].reshape(-1, size)
        for group in [members] if size <= DENSE else members[:, None]:
            block = matrix[group.ravel()][:, group.ravel()]
            if size <= DENSE:
                found, trouble = _small_blocks(block, size), ""
            else:
                found, trouble = _large_block(_balanced(block), tolerance)
            values += found.astype(complex).tolist()
            doubt, largest = doubt or trouble, max(largest, np.abs(found).max(initial=0))
    noise = ROUNDING * max(largest, np.abs(matrix.diagonal()).max())
    return PartialSpectrum(values or [complex(math.nan)] * WATCHED, noise, doubt)


def _small_blocks(matrix: Sparse, size: int) -> Array:
    """All the eigenvalues of the diagonal blocks of one size."""
    entries = (_balanced(matrix) if size == matrix.shape[0] > 1 else matrix).tocoo()
    own = entries.row // size == entries.col // size
    row, column = entries.row[own], entries.col[own]
    blocks = np.zeros((matrix.shape[0] // size, size, size))
    blocks[row // size, row % size, column % size] = entries.data[own]
    return np.linalg.eigvals(blocks).ravel()


def _balanced(matrix: Sparse) -> Sparse:
    """A diagonally similar matrix with |a_ij| near |a_ji|, which undoes the ill conditioning that advection brings."""
    magnitude = abs(matrix - scipy.sparse.diags_array(matrix.diagonal()))
    weights = magnitude.multiply(magnitude.T).sqrt().tocoo()
    if not weights.nnz:
        return matrix
    i, j = weights.row, weights.col
    tilt = np.log(np.asarray(magnitude[i, j]).ravel() / weights.data)
    if np.abs(tilt).max() < 0.01 / len(tilt):
        return matrix
    n = matrix.shape[0]
    degree = np.bincount(i, weights.data, n)
    laplacian = scipy.sparse.diags_array(np.where(degree > 0, degree * (1 + 1e-13), 1.0)) - weights
    logarithms = Factors(laplacian).solve(np.bincount(i, weights.data * tilt, n))
    result = matrix.tocoo(copy=True)
    result.data *= np.exp(np.clip(logarithms[result.col] - logarithms[result.row], -200, 200))
    return result.tocsr() if np.linalg.norm(result.data) <= np.linalg.norm(matrix.data) else matrix


class Filter:
    """r(A), with the invariant subspace `locked` projected out. Unstable eigenvalues have |r| above `threshold`."""

    def __init__(self, matrix: Sparse) -> None:
        self.n = n = matrix.shape[0]
        ones, diagonal = np.ones(n), matrix.diagonal()
        right = float((abs(matrix + matrix.T) @ ones / 2 + diagonal - np.abs(diagonal)).max())
        height = float((abs(matrix - matrix.T) @ ones).max() / 2)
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
        basis, singular, _ = np.linalg.svd(self.deflated(np.hstack([vectors.real, vectors.imag])), full_matrices=False)
        return self.deflated(basis[:, singular > 1e-7 * singular[0]])

    def eigenvalues(self, basis: Array) -> Array:
        """Those of A on a subspace, through its inverse, which does not magnify errors in the stiff modes."""
        return self.top + 1 / np.linalg.eigvals(basis.T @ self.damper.solve(basis)) if basis.size else np.zeros(0)


def _large_block(matrix: Sparse, tolerance: float) -> tuple[Array, str]:
    """The rightmost eigenvalues of an irreducible matrix, and any doubt that the unstable ones are all there."""
    values, doubt = _by_arpack(Filter(matrix), tolerance)
    if doubt == UNKNOWN and matrix.shape[0] <= DENSE_RESCUE:
        return np.linalg.eigvals(matrix.toarray()), ""
    return values, doubt


def _by_arpack(search: Filter, tolerance: float) -> tuple[Array, str]:
    count, values = WATCHED, np.zeros(0)
    while search.locked.shape[1] <= 2 * MOST:
        try:
            moduli, vectors = search.largest(count, tolerance)
        except scipy.sparse.linalg.ArpackError:
            if tolerance >= LOOSE:
                break
            tolerance = LOOSE
            continue
        near = moduli > PLAINLY * search.threshold
        if not near.any():
            values = np.concatenate([values, search.eigenvalues(search.span(vectors))])
            # The sign of the determinant is an independent check, on the parity of the count.
            odd = search.plain.sign() != (-1) ** search.n
            agrees = odd == np.count_nonzero(values.real > search.noise) % 2
            return values, "" if agrees or np.abs(values).min() < 100 * search.noise else UNKNOWN
        try:
            start = (vectors[:, near].real + 0.5 * vectors[:, near].imag).sum(axis=1)
            basis = search.span(search.largest(int(near.sum()), TIGHT, start)[1])
        except scipy.sparse.linalg.ArpackError:
            break
        values = np.concatenate([values, search.eigenvalues(basis)])
        search.locked = np.hstack([search.locked, basis])
        if np.count_nonzero(values.real > search.noise) > MOST:
            return values, TOO_MANY
        count = min(2 * count, 4 * WATCHED) if near.all() else WATCHED
    return values, UNKNOWN
