"""The mesh of an orbit: its error estimate, a better mesh, and values between the nodes."""

import math

import numpy as np

from ..arrays import Array
from ..core.elimination import kernel
from ..jit import expected
from .scheme import Scheme

FEWEST, MOST = 10, 1200  # intervals
# The error between mesh points of 4-point Gauss collocation is this times the change of the leading coefficient.
ERROR_CONSTANT = 8.5e-4
# An interval may span this many e-foldings of the orbit's own speed. That resolves the slow passage by a saddle,
# which the error relative to the amplitude does not see, and on which the multipliers depend.
SPEED_SPAN = 1.5


@kernel
def extents(nodes: Array, widths: Array, weights: Array, monomials: Array) -> Array:
    """Shape (4, n): the least, the greatest, the mean and the mean square of each state."""
    count, m, n = nodes.shape
    out = np.zeros((4, n))
    for a in range(n):
        low = high = 0
        out[0, a] = out[1, a] = nodes[0, 0, a]
        for j in range(count):
            for i in range(m):
                value = nodes[j, i, a]
                if value < out[0, a]:
                    out[0, a], low = value, j
                if value > out[1, a]:
                    out[1, a], high = value, j
                out[2, a] += widths[j] * weights[i] * value
                out[3, a] += widths[j] * weights[i] * value * value
        for near in range(6 if len(monomials) else 0):  # the extremes lie between the nodes
            j = ((low if near < 3 else high) + near % 3 - 1) % count
            powers = np.zeros(m)
            for p in range(m):
                for i in range(m):
                    powers[p] += monomials[p, i] * (nodes[j, i, a] - nodes[j, 0, a])
            for tick in range(1, 48):
                value = 0.0
                for p in range(m - 1, 0, -1):
                    value = (value + powers[p]) * tick / 48
                out[0, a], out[1, a] = min(out[0, a], value + nodes[j, 0, a]), max(out[1, a], value + nodes[j, 0, a])
    return out


@kernel
def scales_of(extents: Array, least: Array, least_swing: float) -> Array:
    """Shape (4, n): each state's scale, amplitude and `deepest` size; and the largest swing beside its scale."""
    out = np.zeros((4, len(least)))
    for a in range(len(least)):
        swing = extents[1, a] - extents[0, a]
        out[0, a] = max(swing, least_swing * max(math.sqrt(extents[3, a]), least[a]))
        out[1, a] = max(swing, 1e-3 * out[0, a])
        out[2, a] = out[0, a] * (1e-8 if extents[0, a] > 0 and extents[1, a] > 1e-9 * least[a] else 1.0)
        out[3, 0] = max(out[3, 0], swing / out[0, a])
    return out


@kernel
def local_sizes(nodes: Array, sizes: Array, deepest: Array) -> Array:
    """Shape (N, n): `sizes`, lowered to the local value of a state that stays positive, down to `deepest`."""
    count, m, n = nodes.shape
    out = np.empty((count, n))
    for a in range(n):
        for j in range(count):
            largest = 0.0
            for i in range(m):
                largest = max(largest, abs(nodes[j, i, a]))
            out[j, a] = min(sizes[a], max(4 * largest, deepest[a]))
    return out


@expected(4, "f3 f1 f2 f1 f2 f f1")
@kernel
def needs(
    nodes: Array, widths: Array, sizes: Array, amplitudes: Array, monomials: Array, tolerance: float, knots: Array
) -> Array:
    """Into how many each interval should be divided, from the jumps of the highest derivative (de Boor 1973).

    At the `knots` the derivatives jump anyway, and the neighbour on the other side stands in.
    """
    count, m, n = nodes.shape
    degree = m - 1
    leading, speed = np.zeros((count, n)), np.zeros(count)
    for j in range(count):
        for a in range(n):
            for i in range(1, m):
                leading[j, a] += monomials[degree, i] * (nodes[j, i, a] - nodes[j, 0, a])
                speed[j] = max(speed[j], abs(nodes[j, i, a] - nodes[j, 0, a]) / min(amplitudes[a], sizes[j, a]))
    out, time = np.empty(count), 0.0
    for j in range(count):
        before, after = (j - 1) % count, (j + 1) % count
        for knot in knots:
            if abs(knot - time) < 1e-11:
                before = after
            elif abs(knot - time - widths[j]) < 1e-11 or (knot == 0 and j == count - 1):
                after = before
        time += widths[j]
        left, right = widths[j] / widths[before], widths[j] / widths[after]
        left_power, right_power, jump = left**degree, right**degree, 0.0
        for a in range(n):
            change = abs(leading[j, a] - leading[before, a] * left_power) * left / (1 + left)
            change += abs(leading[j, a] - leading[after, a] * right_power) * right / (1 + right)
            jump = max(jump, change / min(amplitudes[a], sizes[j, a]))
        by_speed = math.sqrt(math.sqrt(24 * jump / (speed[j] + 1e-9))) / SPEED_SPAN * min(1.0, speed[j] * 1e3 + 0.7)
        out[j] = max((ERROR_CONSTANT * jump / tolerance) ** (1 / m), by_speed if speed[j] < 1e-2 else 0.0)
    return out


@kernel
def resample(nodes: Array, widths: Array, monomials: Array, times: Array) -> Array:
    """Shape (len(times), n): the orbit at rising times in [0, 1]."""
    count, m, n = nodes.shape
    out, basis = np.empty((len(times), n)), np.empty(m)
    j, left = 0, 0.0
    for point in range(len(times)):
        while j < count - 1 and times[point] >= left + widths[j]:
            j, left = j + 1, left + widths[j]
        fraction = (times[point] - left) / widths[j]
        for i in range(1, m):
            basis[i] = 0
            for p in range(m - 1, 0, -1):
                basis[i] = (basis[i] + monomials[p, i]) * fraction
        for a in range(n):
            value = 0.0
            for i in range(1, m):
                value += basis[i] * (nodes[j, i, a] - nodes[j, 0, a])
            out[point, a] = nodes[j, 0, a] + value
    return out


def node_times(widths: Array, scheme: Scheme) -> Array:
    """The time in [0, 1) of every node."""
    return ((widths.cumsum() - widths)[:, None] + widths[:, None] * scheme.nodes).ravel()


def better_mesh(widths: Array, need: Array, knots: Array) -> Array:
    """The widths of an even number of intervals that share the error equally, with a margin for a moving front.

    The mesh has a point at each of the `knots`.
    """
    density = need / widths
    padded = np.concatenate([density[-1:], density, density[:1]])
    density = np.maximum(density, np.sqrt(density * np.maximum(padded[:-2], padded[2:])))
    total = np.zeros(len(widths) + 1)
    np.cumsum(np.maximum(density, 0.4 * FEWEST) * widths, out=total[1:])
    count = min(max(2 * math.ceil(0.55 * total[-1]), FEWEST), MOST)
    edges = np.zeros(len(widths) + 1)
    np.cumsum(widths, out=edges[1:])
    edges /= edges[-1]
    levels = np.arange(count + 1) * (total[-1] / count)
    if len(knots):
        fixed = np.interp(np.union1d(knots, [0.0, 1.0]), edges, total)
        counts = np.maximum(np.ceil(np.diff(fixed) * (count / total[-1])).astype(int), 2)
        counts[0] += counts.sum() % 2
        levels = np.interp(np.arange(counts.sum() + 1), np.append(0, counts.cumsum()), fixed)
    new = np.interp(levels, total, edges)
    return new[1:] - new[:-1]


def packed(widths: Array, nodes: Array, *rest: Array | list[float]) -> Array:
    """The x of an orbit. `rest` are the period and the parameters."""
    return np.concatenate([np.log(widths), nodes.ravel(), *rest])


@kernel
def widths_of(x: Array, count: int) -> Array:
    """The mesh of x. Its logarithms need not be normalised."""
    widths, total = np.empty(count), 0.0
    for j in range(count):
        widths[j] = math.exp(x[j] - x[0])
        total += widths[j]
    for j in range(count):
        widths[j] /= total
    return widths


@expected(3, "f1 f1 f1 f1 f2 i")
@kernel
def moved(vector: Array, widths: Array, new: Array, nodes: Array, monomials: Array, n: int) -> Array:
    """A change of an orbit on another mesh. For the orbit itself, the logarithms of `new` remain to be put in."""
    count, m = len(widths), len(nodes)
    length, times = count * m * n, np.empty(len(new) * m)
    out = np.empty(len(new) * (1 + m * n) + len(vector) - count - length)
    j, left, time = 0, 0.0, 0.0
    for k in range(len(new)):
        for i in range(m):
            times[k * m + i] = time + new[k] * nodes[i]
        # Its stretch is the mean of those that it covers.
        stretch, reached, time = 0.0, time, time + new[k]
        while j < count - 1 and left + widths[j] < time:
            left += widths[j]
            j, stretch, reached = j + 1, stretch + vector[j] * (left - reached), left
        out[k] = (stretch + vector[j] * (time - reached)) / new[k]
    values = resample(vector[count : count + length].reshape(count, m, n), widths, monomials, times).ravel()
    for i in range(len(values)):
        out[len(new) + i] = values[i]
    for i in range(1, len(vector) - count - length + 1):
        out[-i] = vector[-i]
    return out


@kernel
def metric_of(widths: Array, weights: Array, scale: Array, stretch: float, rest: Array) -> Array:
    """The weights of the inner product. If `stretch` counts, half go by interval, so that a brief front counts too."""
    count, m, n = len(widths), len(weights), len(scale)
    metric = np.empty(count * (1 + m * n) + len(rest))
    for j in range(count):
        metric[j], share = stretch / count, (widths[j] + 1 / count) / 2 if stretch else widths[j]
        for i in range(m):
            for a in range(n):
                metric[count + (j * m + i) * n + a] = share * weights[i] / scale[a] ** 2
    for i in range(len(rest)):
        metric[i - len(rest)] = rest[i]
    return metric
