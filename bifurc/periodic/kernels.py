"""The Newton system of collocation, solved through its block structure at a cost linear in the intervals.

An orbit is x = (log h, nodes, T, p). Time is scaled to [0, 1], in N intervals of widths h, which these kernels leave
as they are. The nodes have shape (N, m + 1, n). The period and the k free parameters are the g = k + 1 global
unknowns. On each interval
    sum_l slopes[i, l] U_l = h T f(U_i)   at the collocation points,      sum_l closing[l] U_l = U_0 of the next.
Changes of the states are measured in `sizes` (N, n), which follow a state down into a deep trough.
`entries[a, b]` is the register that holds that entry of [f_u | f_p | f] at each node.
"""

import math

import numpy as np

from ..arrays import Array
from ..core.elimination import in_place, index, kernel, solve_in_place, subtract_row, triangulate
from ..jit import expected

GAP, DEEPEST = 150.0, -600.0  # logarithms: of a ratio of states that is as good as infinite; the least evaluated
FAST = 1e3  # the row of a state this much faster than its interval is scaled down, or it would win every pivot


@in_place
def load(x: Array, widths: Array, nodes: Array, n: int, laps: float, registers: Array) -> None:
    """Put each node's state, the parameters, and the time in forcing periods into the input registers."""
    x, points = x[len(widths) :], len(widths) * len(nodes)
    free = len(x) - points * n - 1
    for a in range(n):
        for point in range(points):
            registers[a, point] = x[point * n + a]
    for a in range(free):
        for point in range(points):
            registers[n + a, point] = x[points * n + 1 + a]
    time = 0.0
    for j in range(len(widths)):
        for i in range(len(nodes)):
            registers[n + free, j * len(nodes) + i] = laps * (time + widths[j] * nodes[i])
        time += widths[j]


@kernel
def exponentiate(logs: Array, points: int, registers: Array) -> None:
    """Turn logarithms into states. A gap that is too wide to matter is narrowed, so that none underflows."""
    values = np.empty(len(logs))
    for point in range(points):
        for a in range(len(logs)):
            values[a] = registers[logs[a], point]
        true = shown = 0.0
        for _ in range(len(logs)):
            top = 0
            for a in range(len(logs)):
                top = a if values[a] > values[top] else top
            shown = values[top] if shown == true and true - values[top] < GAP else shown - min(true - values[top], GAP)
            true, values[top] = values[top], -np.inf
            registers[logs[top], point] = math.exp(max(shown, DEEPEST))


@in_place
def in_logarithms(logs: Array, points: int, registers: Array, plain: Array, charted: Array) -> None:
    """From the `plain` entries, those of the equations for the logarithms of the states `logs`."""
    n, width = plain.shape
    for a in range(n):
        for b in range(width):
            for point in range(points):
                registers[charted[a, b], point] = registers[plain[a, b], point]
    for a in logs:
        for b in range(width):
            for point in range(points):
                registers[charted[a, b], point] /= registers[a, point]
    for b in logs:
        for point in range(points):
            for a in range(n):
                registers[charted[a, b], point] *= registers[b, point]
            registers[charted[b, b], point] -= registers[charted[b, width - 1], point]


@kernel
def condense(
    x: Array, widths: Array, sizes: Array, slopes: Array, closing: Array, registers: Array, entries: Array
) -> tuple[Array, Array]:
    """Eliminate the collocation points of each interval.

    Returns the changes of those points (N, m n, n + g + 1) and of the next mesh point (N, n, n + g + 1), as affine
    functions of the changes of the interval's first point and of the global unknowns.
    """
    count, n = sizes.shape
    x, m = x[count:], len(closing) - 1
    inner, g = m * n, entries.shape[1] - n
    period = x[count * (m + 1) * n]
    stages, transfers = np.empty((count, inner, n + g + 1)), np.zeros((count, n, n + g + 1))
    work = np.empty((inner, inner + n + g + 1))
    for j in range(count):
        first, span = j * (m + 1), widths[j] * period
        for line in range(index(inner)):
            for column in range(index(inner + n)):
                work[line, column] = 0
        for i in range(m):
            point = index(first + i + 1)
            for a in range(n):
                row, inverse = index(i * n + a), 1 / sizes[j, a]
                largest = 0.0
                for b in range(n):
                    work[row, index(i * n + b)] = -span * registers[entries[a, b], point] * sizes[j, b] * inverse
                    largest = max(largest, abs(work[row, index(i * n + b)]))
                slope = 0.0
                for node in range(m):
                    work[row, index(node * n + a)] += slopes[i + 1, node + 1]
                    slope += slopes[i + 1, node + 1] * (x[index((first + node + 1) * n + a)] - x[index(first * n + a)])
                f = registers[entries[a, n + g - 1], point]
                work[row, inner + a] = -slopes[i + 1, 0]
                work[row, inner + n] = widths[j] * f * inverse
                for b in range(1, g):
                    work[row, inner + n + b] = span * registers[entries[a, n + b - 1], point] * inverse
                work[row, inner + n + g] = (span * f - slope) * inverse
                if largest > FAST:
                    for column in range(index(inner + n + g + 1)):
                        work[row, column] /= largest
        solve_in_place(work)
        following = (j + 1) % count
        for a in range(n):
            ratio, gap = sizes[j, a] / sizes[following, a], x[first * n + a] - x[following * (m + 1) * n + a]
            for i in range(m):
                gap += closing[i + 1] * (x[(first + i + 1) * n + a] - x[first * n + a])
                for column in range(index(n + g + 1)):
                    value = work[index(i * n + a), index(inner) + column]
                    stages[index(j), index(i * n + a), column] = value
                    transfers[index(j), index(a), column] += closing[i + 1] * ratio * value
            transfers[j, a, a] += closing[0] * ratio
            transfers[j, a, n + g] += gap / sizes[following, a]
    return stages, transfers


@in_place
def phase_row(count: int, metric: Array, registers: Array, entries: Array, row: Array) -> None:
    """The condition that a change is orthogonal to a shift in time: the integral of <change, f> is zero."""
    n, metric, row = len(entries), metric[count:], row[count:]
    for a in range(n):
        f = registers[entries[a, entries.shape[1] - 1]]
        for point in range((len(row) - entries.shape[1] + n) // n):
            row[point * n + a] = metric[point * n + a] * f[point]


@expected(1, "f3 f3 f2 f1 f2 f")
@kernel
def solve_cyclic(
    stages: Array, transfers: Array, sizes: Array, units: Array, borders: Array, target: float
) -> tuple[Array, float]:
    """Solve the condensed system with g more equations, `borders` (g, len(x)), and expand the solutions.

    Solution 0 is Newton's correction, with borders[0] giving `target` and the others 0. Solution r > 0 solves the
    homogeneous equations with borders[r] giving 1. Also returns the sign of the determinant, which for an even
    number of intervals does not depend on the mesh. `units` are the sizes of the global unknowns.

    Mesh points are eliminated in turn by orthogonal transformations (Wright 1992), which is stable however fast
    modes grow or decay.
    """
    count, n = sizes.shape
    g, inner = len(borders), stages.shape[1]
    block = inner + n
    # Columns: this mesh point, the next, the first, the global unknowns, a constant. Rows: the equations carried
    # along, this interval's, the borders, and work space.
    work = np.zeros((2 * n + g + 1, 3 * n + g + 1))
    saved = np.empty((count, n, 3 * n + g + 1))
    sign = 1.0
    for j in range(count):
        here = 0 if j else 2 * n
        for r in range(g):
            for a in range(n):
                work[2 * n + r, here + a] += borders[r, count + j * block + a] * sizes[j, a]
            for row in range(inner):
                weight = borders[r, count + j * block + n + row] * sizes[j, row % n]
                for b in range(index(n)):
                    work[index(2 * n + r), index(here) + b] += weight * stages[index(j), index(row), b]
                for b in range(index(n), index(n + g + 1)):
                    work[index(2 * n + r), index(2 * n) + b] += weight * stages[index(j), index(row), b]
        for a in range(n):
            for b in range(3 * n):
                work[n + a, b] = 0
            for b in range(n):
                work[n + a, here + b] = transfers[j, a, b]
            for b in range(n, n + g + 1):
                work[n + a, 2 * n + b] = transfers[j, a, b]
            work[n + a, n + a] = -1
        if j:
            triangulate(work, 2 * n, n)
            for a in range(n):
                sign = -sign if work[a, a] < 0 else sign
                for r in range(g):
                    subtract_row(work, 2 * n + r, a, work[2 * n + r, a] / work[a, a], a)
                for b in range(index(3 * n + g + 1)):
                    saved[index(j), index(a), b] = work[index(a), b]
        for a in range(n):
            for b in range(index(3 * n + g + 1)):
                work[index(a), b] = work[index(n + a), b]
        for row in range(2 * n + g):
            for b in range(n):
                work[row, b], work[row, n + b] = work[row, n + b], 0
    # After the last interval "this mesh point" is the first again.
    last = np.zeros((n + g, n + 2 * g))
    for row in range(n + g):
        source = row if row < n else row + n
        for b in range(n):
            last[row, b] = work[source, b] + work[source, 2 * n + b]
        for b in range(g):
            last[row, n + b] = work[source, 3 * n + b] + (0.0 if row < n else borders[row - n, -g + b])
        last[row, n + g] = (target if row == n else 0.0) - work[source, 3 * n + g]
        if row > n:
            last[row, g + row] = 1
    _equilibrate(last, units)
    sign *= solve_in_place(last)
    return _expand(last, saved, stages, sizes), sign


@in_place
def _equilibrate(last: Array, units: Array) -> None:
    """Scale the borders to the size of the other rows, so that pivoting does not depend on their units."""
    n = len(last) - len(units)
    for row in range(n, len(last)):
        largest = 1e-300
        for b in range(len(last)):
            largest = max(largest, abs(last[row, b]) * (1.0 if b < n else units[b - n]))
        for b in range(last.shape[1]):
            last[row, b] *= 1e-3 / largest if largest > 1e-100 else 1.0


@kernel
def _expand(last: Array, saved: Array, stages: Array, sizes: Array) -> Array:
    count, n = sizes.shape
    g, inner = len(last) - n, stages.shape[1]
    block = inner + n
    solutions = np.zeros((g, count + count * block + g))
    known = np.empty(3 * n + g + 1)
    for r in range(g):
        for b in range(n + g):
            known[2 * n + b] = last[b, n + g + r]
        known[3 * n + g] = 1.0 if r == 0 else 0.0
        for b in range(g):
            solutions[r, -g + b] = known[3 * n + b]
        for a in range(n):
            known[a] = known[2 * n + a]
        for j in range(count - 1, -1, -1):
            for a in range(n - 1, -1, -1):
                known[n + a] = known[a]
            for a in range(n - 1, -1, -1):
                if j:
                    total = 0.0
                    for b in range(index(a + 1), index(3 * n + g + 1)):
                        total += saved[index(j), index(a), b] * known[b]
                    known[a] = -total / saved[j, a, a]
                else:
                    known[a] = known[2 * n + a]
                solutions[r, count + j * block + a] = known[a] * sizes[j, a]
            for row in range(inner):
                total = 0.0
                for b in range(index(n)):
                    total += stages[index(j), index(row), b] * known[b]
                for b in range(index(n), index(n + g + 1)):
                    total += stages[index(j), index(row), b] * known[index(2 * n) + b]
                solutions[r, count + j * block + n + row] = total * sizes[j, row % n]
    return solutions
