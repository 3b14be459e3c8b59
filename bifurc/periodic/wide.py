"""The three cubic kernels of a cycle, for models of many states: the same arguments and results, through LAPACK.

The compiled loops are quickest on small blocks, and ten to fifty times slower than blocked algebra on large ones.
"""

import numpy as np
import scipy

from ..arrays import Array
from . import kernels
from .schur import MAX_SWEEPS, SPLIT, SPREAD

WIDE = 40  # states from which these are the quicker
THIN = 0.1  # the share of f_u that is not zero, up to which an interval is eliminated as a sparse system


def condense(
    x: Array, widths: Array, sizes: Array, slopes: Array, closing: Array, registers: Array, entries: Array
) -> tuple[Array, Array]:
    """`kernels.condense`."""
    (count, n), m = sizes.shape, len(closing) - 1
    g, end = entries.shape[1] - n, count * (1 + (m + 1) * n)
    nodes, period = x[count:end].reshape(count, m + 1, n), x[end]
    rises, eye = nodes[:, 1:] - nodes[:, :1], np.eye(n)
    stages = np.empty((count, m * n, n + g + 1))
    for j, (width, size) in enumerate(zip(widths, sizes)):
        linear = np.moveaxis(registers[entries, j * (m + 1) + 1 : (j + 1) * (m + 1)], -1, 0) / size[:, None]
        span, f = width * period, linear[:, :, -1:]
        residual = span * f - (slopes[1:, 1:] @ rises[j] / size)[:, :, None]
        sides = np.concatenate([-slopes[1:, :1, None] * eye, width * f, span * linear[:, :, n:-1], residual], axis=2)
        stages[j] = _solve_interval(slopes[1:, 1:], -span * linear[:, :, :n] * size, sides.reshape(m * n, -1))
    following = np.roll(sizes, -1, axis=0)
    transfers = (closing[1:] @ stages.reshape(count, m, -1)).reshape(count, n, -1)
    transfers[:, :, :n] += closing[0] * eye
    transfers *= (sizes / following)[:, :, None]
    transfers[:, :, -1] += (nodes[:, 0] - np.roll(nodes[:, 0], -1, axis=0) + closing[1:] @ rises) / following
    return stages, transfers


def _solve_interval(slopes: Array, blocks: Array, sides: Array) -> Array:
    """The matrix is slopes ⊗ I, with `blocks` added on its diagonal. NaN where it is singular."""
    m, n, _ = blocks.shape
    largest = np.abs(blocks).max(axis=2).ravel()
    if not np.isfinite(largest).all():
        return np.full(sides.shape, np.nan)
    weights = 1 / np.where(largest > kernels.FAST, largest, 1.0)
    (point, a, b), (i, node, state) = np.nonzero(blocks), np.indices((m, m, n)).reshape(3, -1)
    rows, columns = np.append(point * n + a, i * n + state), np.append(point * n + b, node * n + state)
    values = np.append(blocks[point, a, b], slopes[i, node]) * weights[rows]
    matrix, sides = scipy.sparse.csc_array((values, (rows, columns))), sides * weights[:, None]
    try:
        if len(a) <= THIN * blocks.size:
            return scipy.sparse.linalg.splu(matrix).solve(sides)
        return np.linalg.solve(matrix.toarray(), sides)
    except (RuntimeError, np.linalg.LinAlgError):
        return np.full(sides.shape, np.nan)


def solve_cyclic(
    stages: Array, transfers: Array, sizes: Array, units: Array, borders: Array, target: float
) -> tuple[Array, float]:
    """`kernels.solve_cyclic`."""
    (count, n), g, lapack = sizes.shape, len(borders), scipy.linalg.lapack
    weights = borders[:, count:-g].reshape(g, count, -1, n) * sizes[:, None]
    own = weights[:, :, 1:].reshape(g, count, -1).swapaxes(0, 1) @ stages
    own[:, :, :n] += weights[:, :, 0].swapaxes(0, 1)
    # Columns: this mesh point, the next, the first, the global unknowns, a constant. Rows: the equations carried
    # along, this interval's, and the borders.
    work, saved, sign = np.zeros((2 * n + g, 3 * n + g + 1)), np.empty((count, n, 3 * n + g + 1)), 1.0
    for j in range(count):
        work[n : 2 * n] = 0
        work[n : 2 * n, n : 2 * n] = -np.eye(n)
        added, here = np.vstack([transfers[j], own[j]]), 0 if j else 2 * n
        work[n:, here : here + n] += added[:, :n]
        work[n:, 3 * n :] += added[:, n:]
        if j:
            reflections, factors, _ = lapack.dgeqrt(min(n, 32), work[: 2 * n, :n])
            work[: 2 * n, n:] = lapack.dgemqrt(reflections, factors, work[: 2 * n, n:], trans="T")[0]
            saved[j, :, :n], saved[j, :, n:] = np.triu(reflections[:n]), work[:n, n:]
            idle = factors[np.arange(n) % len(factors), np.arange(n)] == 0  # where LAPACK saw no need to reflect
            sign *= np.prod(np.where((reflections.diagonal() < 0) != idle, -1.0, 1.0))
            work[2 * n :, n:] -= lapack.dtrtrs(saved[j, :, :n], work[2 * n :, :n].T, trans=1)[0].T @ work[:n, n:]
        work[:n] = work[n : 2 * n]
        work[:, :n], work[:, n : 2 * n] = work[:, n : 2 * n], 0
    # After the last interval "this mesh point" is the first again.
    rest = np.vstack([work[:n], work[2 * n :]])
    matrix, sides = np.hstack([rest[:, :n] + rest[:, 2 * n : 3 * n], rest[:, 3 * n : -1]]), np.eye(n + g, g, -n)
    matrix[n:, n:] += borders[:, -g:]
    sides[:, 0] = target * sides[:, 0] - rest[:, -1]
    # The borders are scaled to the size of the other rows, so that pivoting does not depend on their units.
    largest = np.abs(matrix[n:] * np.append(np.ones(n), units)).max(axis=1)
    rows = np.append(np.ones(n), 1e-3 / np.where(largest > 1e-100, largest, 1e-3))[:, None]
    factors, pivots, solved, singular = lapack.dgesv(matrix * rows, sides * rows)
    sign *= np.prod(np.where((factors.diagonal() < 0) != (pivots != np.arange(n + g)), -1.0, 1.0))
    return _expand(solved * np.nan if singular else solved, saved, stages, sizes), float(sign)


def _expand(solved: Array, saved: Array, stages: Array, sizes: Array) -> Array:
    """All the nodes, from the first mesh point and the global unknowns of each solution."""
    (count, n), g = sizes.shape, solved.shape[1]
    known, point = np.vstack([solved, np.eye(1, g)]), solved[:n]
    nodes = np.empty((count, n + stages.shape[1], g))
    for j in reversed(range(count)):
        side = -saved[j, :, n:] @ np.vstack([point, known]) if j else None
        point = solved[:n] if side is None else scipy.linalg.blas.dtrsm(1.0, saved[j, :, :n], side)
        nodes[j, :n], nodes[j, n:] = point, stages[j] @ np.vstack([point, known[n:]])
    scaled = nodes.reshape(count, -1, n, g) * sizes[:, None, :, None]
    return np.vstack([np.zeros((count, g)), scaled.reshape(-1, g), solved[n:]]).T.copy()


def periodic_schur(factors: Array) -> tuple[Array, Array, Array]:
    """`schur.periodic_schur`."""
    d = factors.shape[1]
    axis, triangles = np.arange(1.0, d + 1), np.empty(factors.shape)
    basis = np.eye(d) - 2 * np.outer(axis, axis) / (axis @ axis)
    for _ in range(MAX_SWEEPS):
        start = basis
        for j, factor in enumerate(factors):
            basis, triangles[j] = scipy.linalg.qr(factor @ basis, check_finite=False)
        growth, over = np.log(np.abs(triangles.diagonal(0, 1, 2)) + 1e-300).sum(axis=0), start.T @ basis
        # Entry (a, c) is the largest of `over` from row a down and up to column c.
        coupling = np.maximum.accumulate(np.maximum.accumulate(np.abs(over[::-1]), axis=0)[::-1], axis=1)
        first = np.maximum.accumulate(np.append(0, np.arange(1, d) * (coupling.diagonal(-1) < SPLIT)))
        edges = np.unique(first)
        if (np.maximum.reduceat(growth, edges) - np.minimum.reduceat(growth, edges) < SPREAD).all():
            break
    blocks, logarithms = np.zeros((d, d)), np.zeros(d)
    for own in map(slice, edges, [*edges[1:], d]):
        product = np.eye(own.stop - own.start)
        for triangle in triangles[:, own, own]:
            product = triangle @ product
            largest = max(np.abs(product).max(), 1e-300)
            product /= largest
            logarithms[own] += np.log(largest)
        blocks[own, own] = over[own, own] @ product
    return blocks, logarithms, first
