"""A mesh that moves with the orbit.

Where a sharp front shifts in time by many of its own widths, the change v of the orbit on a fixed mesh is huge, and
is linear only for a tiny step. If each mesh point moves by s instead, the stored values change by v + s u', and the
intervals stretch by (s[j + 1] - s[j]) / h[j]. The s that makes both small lets the front keep its own intervals.
The first entries of a change are those of the logarithms of the intervals' durations, h T.
"""

import numpy as np

from ..arrays import Array
from ..core.elimination import kernel

STIFFNESS = 0.1  # the weight of an interval's relative stretch, beside that of a change of the states in their sizes


@kernel
def absorb(vectors: Array, x: Array, widths: Array, sizes: Array, slopes: Array, nodes: Array, pinned: bool) -> None:
    """Let the mesh take up what it can of each row of `vectors`, a change of x. `pinned` keeps time 0 in place."""
    count, n = sizes.shape
    m, rows = len(nodes), len(vectors)
    rates = np.empty((count, m, n))
    # The normal equations are cyclic and tridiagonal. The last row of `sides` is their column for s[0].
    diagonal, beside, sides = np.zeros(count + 1), np.empty(count), np.zeros((rows + 1, count + 1))
    for j in range(count):
        first, weight = count + j * m * n, 1 + count * widths[j]
        spring = STIFFNESS / widths[j] ** 2
        diagonal[j], diagonal[j + 1], beside[j] = diagonal[j] + spring, diagonal[j + 1] + spring, -spring
        for r in range(rows):
            pull = STIFFNESS / widths[j] * vectors[r, j]
            sides[r, j], sides[r, j + 1] = sides[r, j] + pull, sides[r, j + 1] - pull
        for i in range(m):
            for a in range(n):
                rate = 0.0
                for node in range(1, m):
                    rate += slopes[i, node] * (x[first + node * n + a] - x[first + a])
                rates[j, i, a] = rate = rate / widths[j]
                weighted, late = rate * weight / (m * sizes[j, a] ** 2), nodes[i]
                diagonal[j] += weighted * rate * (1 - late) ** 2
                diagonal[j + 1] += weighted * rate * late**2
                beside[j] += weighted * rate * late * (1 - late)
                for r in range(rows):
                    sides[r, j] -= weighted * (1 - late) * vectors[r, first + i * n + a]
                    sides[r, j + 1] -= weighted * late * vectors[r, first + i * n + a]
    shifts = _solve_ring(diagonal, beside, sides, pinned)
    for r in range(rows):
        for j in range(count):
            early, change = shifts[r, j], shifts[r, j + 1] - shifts[r, j]
            vectors[r, j] += change / widths[j]
            for i in range(m):
                for a in range(n):
                    vectors[r, count + (j * m + i) * n + a] += (early + nodes[i] * change) * rates[j, i, a]


@kernel
def _solve_ring(diagonal: Array, beside: Array, sides: Array, pinned: bool) -> Array:
    """Solve a symmetric tridiagonal system whose first and last unknowns are one and the same, in place."""
    count, last = len(beside), len(sides) - 1
    sides[last, 1], sides[last, count - 1] = beside[0], beside[count - 1]
    for j in range(2, count):
        factor = beside[j - 1] / diagonal[j - 1]
        diagonal[j] -= factor * beside[j - 1]
        for r in range(last + 1):
            sides[r, j] -= factor * sides[r, j - 1]
    for r in range(last + 1):
        sides[r, count - 1] /= diagonal[count - 1]
        for j in range(count - 2, 0, -1):
            sides[r, j] = (sides[r, j] - beside[j] * sides[r, j + 1]) / diagonal[j]
    whole = diagonal[0] + diagonal[count]
    pivot = whole * (1 + 1e-14) - beside[0] * sides[last, 1] - beside[count - 1] * sides[last, count - 1]
    for r in range(last):
        side = sides[r, 0] + sides[r, count] - beside[0] * sides[r, 1] - beside[count - 1] * sides[r, count - 1]
        sides[r, 0] = sides[r, count] = 0.0 if pinned else side / pivot
        for j in range(1, count):
            sides[r, j] -= sides[r, 0] * sides[last, j]
    return sides
