"""The irreducible diagonal blocks of a sparse matrix, and all that follows from their pattern alone.

A block triangular matrix has the eigenvalues of its diagonal blocks. Taken whole, a chain of stages or a set of equal
patches would have eigenvalues too defective or too often repeated for any iteration. Along a branch the pattern
stays the same, so it is analysed once.
"""

from functools import cached_property, lru_cache

import numpy as np
import scipy

from ..arrays import Array, Sparse
from ..core.sparse import Factors, rows_of

STACKED = 32  # blocks up to this size are solved together
SYMMETRIC = 1e-12  # a_ij and a_ji that scaling brings this close, relatively, differ by rounding error


class Stack:
    """Small blocks of one size. `entries` are their places in the data of the whole matrix."""

    def __init__(self, entries: Array, rows: Array, columns: Array, size: int, count: int) -> None:
        self.entries, self._places, self._shape = entries, rows * size + columns % size, (count, size, size)

    def dense(self, data: Array) -> Array:
        """Shape (count, size, size)."""
        blocks = np.zeros(self._shape)
        blocks.put(self._places, data)
        return blocks


class Block:
    """The pattern of one block. `entries` are its places in the data of the whole matrix, by row and then column."""

    def __init__(self, entries: Array, rows: Array, columns: Array, size: int) -> None:
        self.entries, self.rows, self.columns, self.size = entries, rows, columns, size
        self._starts = np.searchsorted(rows, np.arange(size + 1))
        self._mirror = self._find(columns, rows)
        paired = (rows[self._mirror] == columns) & (columns[self._mirror] == rows)
        self._mutual = bool(paired.all())
        self._pairs = np.flatnonzero(paired & (rows != columns))

    def _find(self, rows: Array, columns: Array) -> Array:
        """The places of these entries in the block's data, if it has them."""
        places = np.searchsorted(self.rows * self.size + self.columns, rows * self.size + columns)
        return np.minimum(places, len(self.rows) - 1)

    def matrix(self, data: Array) -> Sparse:
        """With these entries."""
        return scipy.sparse.csr_array((data, self.columns, self._starts), shape=(self.size, self.size))

    def balanced(self, data: Array) -> Array:
        """A diagonally similar block with |a_ij| near |a_ji|, which undoes the ill conditioning of advection."""
        pairs, n = self._pairs, self.size
        i, j, roots = self.rows[pairs], self.columns[pairs], np.sqrt(np.abs(data))
        weights = roots[pairs] * roots[self._mirror[pairs]]
        tilt = np.log(roots[pairs] / roots[self._mirror[pairs]])
        if not len(pairs) or np.abs(tilt).max() < 0.01 / len(tilt):
            return data
        degree, own = np.bincount(i, weights, n), np.arange(n)
        entries = np.append(np.where(degree > 0, degree * (1 + 1e-13), 1.0), -weights)
        laplacian = scipy.sparse.csr_array((entries, (np.append(own, i), np.append(own, j))), shape=(n, n))
        logarithms = Factors(laplacian).solve(np.bincount(i, weights * tilt, n))
        result = data * np.exp(np.clip(logarithms[self.columns] - logarithms[self.rows], -200, 200))
        return result if np.linalg.norm(result) <= np.linalg.norm(data) else data

    @cached_property
    def _tree(self) -> tuple[Array, Array]:
        """Each state's parent in a spanning tree whose root is state 0, and the entry that joins the two."""
        parents = scipy.sparse.csgraph.breadth_first_order(self.matrix(np.ones(len(self.rows))), 0)[1].astype(int)
        parents[0] = 0
        return parents, self._find(np.arange(self.size), parents)

    def symmetrized(self, data: Array) -> Array | None:
        """The symmetric block that is diagonally similar to this one, if there is one."""
        if not (self._mutual and np.array_equal(data > 0, data[self._mirror] > 0)):
            return None
        roots = np.sqrt(np.abs(data))
        tilt = np.log(roots / roots[self._mirror])
        above, joints = self._tree
        logarithms = np.append(0.0, tilt[joints[1:]])
        while above.any():  # sums along the paths to the root, which double in length each time
            logarithms, above = logarithms + logarithms[above], above[above]
        if not np.abs(tilt + logarithms[self.columns] - logarithms[self.rows]).max() < SYMMETRIC:
            return None
        return np.where(self.rows == self.columns, data, np.sign(data) * roots * roots[self._mirror])

    @cached_property
    def _band(self) -> tuple[Array, Array]:
        """Each entry's distance below the diagonal, and its column, in an order that keeps the band narrow."""
        order = scipy.sparse.csgraph.reverse_cuthill_mckee(self.matrix(np.ones(len(self.rows))))
        rank = np.argsort(order)
        return rank[self.rows] - rank[self.columns], rank[self.columns]

    @cached_property
    def bandwidth(self) -> int:
        """The number of diagonals below the main one, in that order."""
        return int(self._band[0].max())

    def lower_band(self, data: Array) -> Array:
        """A symmetric block in LAPACK's band storage."""
        below, columns = self._band
        band = np.zeros((self.bandwidth + 1, self.size))
        band[below[below >= 0], columns[below >= 0]] = data[below >= 0]
        return band


def diagonal_blocks(matrix: Sparse) -> tuple[list[Stack], list[Block]]:
    """Of a matrix with no zero and no duplicate among its entries."""
    return _analysed(matrix.indptr.astype(int).tobytes(), matrix.indices.astype(int).tobytes())


@lru_cache(maxsize=4)
def _analysed(indptr: bytes, indices: bytes) -> tuple[list[Stack], list[Block]]:
    starts, columns = np.frombuffer(indptr, int), np.frombuffer(indices, int)
    n = len(starts) - 1
    pattern = scipy.sparse.csr_array((np.ones(len(columns)), columns.copy(), starts.copy()), shape=(n, n))
    rows, labels = rows_of(pattern), scipy.sparse.csgraph.connected_components(pattern, connection="strong")[1]
    sizes = np.bincount(labels)[labels]
    order = np.lexsort((labels, sizes))
    rank, sizes = np.argsort(order), sizes[order]
    entries = np.flatnonzero(labels[rows] == labels[columns])
    entries = entries[np.lexsort((rank[columns[entries]], rank[rows[entries]]))]
    rows, columns = rank[rows[entries]], rank[columns[entries]]
    stacks, blocks, first = [], [], 0
    while first < n:
        size = int(sizes[first])
        count = int(np.count_nonzero(sizes == size)) // size if size <= STACKED else 1
        own = slice(*np.searchsorted(rows, [first, first + count * size]))
        parts = entries[own], rows[own] - first, columns[own] - first, size
        if count > 1 or size == 1:
            stacks.append(Stack(*parts, count))
        else:
            blocks.append(Block(*parts))
        first += count * size
    return stacks, blocks
