"""Sparse linear algebra that stays accurate where the Jacobian is singular."""

import copy
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import scipy

from ..arrays import Array, Sparse

NUDGE = 1e-15  # added to the diagonal of an exactly singular matrix, whose rows have size 1
GAP = 1e-4  # a singular value this small beside the next one is zero


def rows_of(matrix: Sparse) -> Array:
    """The row of each entry. Here as everywhere, a matrix is stored by compressed rows."""
    return np.repeat(np.arange(matrix.shape[0]), matrix.indptr[1:] - matrix.indptr[:-1])


def with_entries(pattern: Sparse, data: Array) -> Sparse:
    """A new matrix of the same pattern. SciPy's constructor would check that again, which costs more than a solve."""
    result = copy.copy(pattern)
    result.data, result.indices, result.indptr = data, pattern.indices.copy(), pattern.indptr.copy()
    return result


def row_sizes(matrix: Sparse, columns: Array | None = None) -> Array:
    """|matrix| times a weight for each column, by default 1."""
    sizes = np.abs(matrix.data) if columns is None else np.abs(matrix.data) * columns[matrix.indices]
    return np.bincount(rows_of(matrix), sizes, matrix.shape[0])


def rescaled(matrix: Sparse, rows: Array, columns: Array) -> Sparse:
    """diag(rows) matrix diag(columns)."""
    matrix = matrix.tocsr()
    return with_entries(matrix, matrix.data * (rows[rows_of(matrix)] * columns[matrix.indices]))


def shifted(matrix: Sparse, shift: complex | Array) -> Sparse:
    """matrix - diag(shift), for one shift or one in each row."""
    n, on_diagonal = matrix.shape[0], np.flatnonzero(rows_of(matrix) == matrix.indices)
    if not np.array_equal(matrix.indices[on_diagonal], np.arange(n)):
        return scipy.sparse.csr_array(matrix - scipy.sparse.diags_array(shift * np.ones(n)))
    data = matrix.data.astype(np.result_type(matrix.data, shift))
    data[on_diagonal] -= shift
    return with_entries(matrix, data)


def reciprocal(sizes: Array) -> Array:
    """The factors that bring these sizes to 1, and leave a zero alone."""
    return 1 / np.where(sizes > 1e-300, sizes, 1.0)


@lru_cache(maxsize=8)
def random_block(rows: int, columns: int) -> Array:
    """Vectors with a part along every direction, the same at each call. They must not be changed."""
    return np.random.default_rng(0).normal(size=(columns, rows)).T


def _swaps(permutation: Array) -> int:
    """The number of exchanges that make it: its length less the number of its cycles."""
    least = places = np.arange(len(permutation))
    while not np.array_equal(lower := np.minimum(least, least[permutation]), least):
        least, permutation = lower, permutation[permutation]
    return int(np.count_nonzero(least != places))


class Factors:
    """The LU factors of `matrix` - `shift`. An exactly singular one is nudged; LinAlgError if it is not finite."""

    def __init__(self, matrix: Sparse, shift: complex = 0.0, *, pivoting: bool = True) -> None:
        n = matrix.shape[0]
        matrix = shifted(matrix.tocsr(), shift) if shift else matrix.tocsr()
        if not np.isfinite(matrix.data).all():
            raise np.linalg.LinAlgError("the matrix is not finite")
        # Dividing by the sum makes a dense row, such as a conserved total leaves, the last choice of pivot.
        self._rows = reciprocal(row_sizes(matrix))
        matrix = rescaled(matrix, self._rows, np.ones(n))
        if shift:
            matrix.eliminate_zeros()
        # Pivots on the diagonal halve the fill of a grid, but ordering for them is slow if a row or column is dense.
        longest = max(np.diff(matrix.indptr).max(), np.bincount(matrix.indices, minlength=1).max())
        on_diagonal = longest < 100 and np.abs(matrix.diagonal()).min() > 0.01
        options: dict[str, Any] = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 0.01} if on_diagonal else {}
        if not pivoting:
            options["diag_pivot_thresh"] = 0.0
        for nudge in (0.0, NUDGE, 1e3 * NUDGE):
            try:
                nudged = shifted(matrix, nudge) if nudge else matrix
                self._lu = scipy.sparse.linalg.splu(nudged.tocsc(), relax=1, panel_size=4, **options)
                return
            except RuntimeError:
                continue
        raise np.linalg.LinAlgError("the matrix is singular")

    def solve(self, sides: Array) -> Array:
        """For one right-hand side, or one in each column."""
        return self._lu.solve((sides.T * self._rows).T)

    def solve_transposed(self, sides: Array) -> Array:
        """The same for the transpose, not conjugated."""
        return (self._lu.solve(sides, "T").T * self._rows).T

    def sign(self) -> int:
        """Of the determinant of a real matrix."""
        swaps = _swaps(self._lu.perm_r[np.argsort(self._lu.perm_c)])
        return -1 if (swaps + np.count_nonzero(self._lu.U.diagonal() < 0)) % 2 else 1

    def positive_pivots(self) -> int:
        """Of a symmetric matrix, the number of positive eigenvalues; 0 if a pivot was taken off the diagonal."""
        return int(np.count_nonzero(self._lu.U.diagonal() > 0)) * np.array_equal(self._lu.perm_r, self._lu.perm_c)


class Bordered:
    """The matrix [[A, b], [c, d]], whose last row is `border`, solved through the factors of A alone.

    A dense row would fill the factors. Block elimination avoids that, and with a step of iterative refinement it is
    accurate even where A is singular, as at a fold.
    """

    def __init__(self, matrix: Sparse, column: Array, border: Array) -> None:
        self.matrix, self.column, self.border = matrix, column, border
        self.factors = Factors(matrix)
        self._right = self.factors.solve(column)
        self._schur = border[-1] - border[:-1] @ self._right

    @cached_property
    def _left(self) -> Array:
        return self.factors.solve_transposed(self.border[:-1])

    def _eliminate(self, side: Array) -> Array:
        # A first estimate of the last unknown, from the left, takes the singular part out of the right-hand side.
        first = (side[-1] - self._left @ side[:-1]) / self._schur
        top = self.factors.solve(side[:-1] - first * self.column)
        rest = (side[-1] - self.border[-1] * first - self.border[:-1] @ top) / self._schur
        return np.append(top - rest * self._right, first + rest)

    def solve(self, side: Array) -> Array:
        """The solution for one right-hand side."""
        x = self._eliminate(side)
        return x + self._eliminate(side - np.append(self.matrix @ x[:-1] + x[-1] * self.column, self.border @ x))

    def signed_distance(self) -> float:
        """Roughly the distance from a singular matrix, with the sign of the determinant (which would overflow)."""
        once = self._eliminate(random_block(len(self.border), 1)[:, 0])
        distance = np.linalg.norm(once) / np.linalg.norm(self._eliminate(once))
        return float(self.factors.sign() * np.sign(self._schur) * np.nan_to_num(distance))


class NullSpace:
    """The `count` smallest singular values of a square matrix, rising, and their vectors as columns."""

    def __init__(self, matrix: Sparse, count: int) -> None:
        # The shift evens out the zeros, so that rounding in one of them does not drown the others.
        self.factors = Factors(matrix, 10 * NUDGE * float(row_sizes(matrix).min()))
        right = random_block(matrix.shape[0], count)
        for _ in range(4):
            left = np.linalg.qr(self.factors.solve_transposed(right))[0]
            right = np.linalg.qr(self.factors.solve(left))[0]
        u, singular, v = np.linalg.svd(left.T @ (matrix @ right))
        self.left, self.singular, self.right = left @ u[:, ::-1], singular[::-1], right @ v[::-1].T

    def corank(self) -> int:
        """The number of singular values below the last wide gap; at least 1."""
        floored = np.maximum(self.singular, NUDGE)
        return int(np.flatnonzero(floored[:-1] < GAP * floored[1:]).max(initial=0)) + 1

    def solve(self, side: Array, corank: int) -> Array:
        """The shortest least-squares solution, with that many singular values taken as zero."""
        left, right = self.left[:, :corank], self.right[:, :corank]
        x = self.factors.solve(side - left @ (left.T @ side))
        return x - right @ (right.T @ x)
