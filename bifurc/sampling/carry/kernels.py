"""The inner loops of the search over many samples."""

import math

import numpy as np

from ...arrays import Array
from ...jit import jit
from ...model.frame import FAR, FLOOR
from ...steady.methods import (
    DYING,
    EXTINCT,
    GROW,
    LONGEST,
    MOST_FALL,
    MOST_RISE,
    REGULARIZATION,
    ROAMING,
    SHRINK,
    TINY_RATE,
    TRANSIENT,
)

ARRIVED = 2e-5  # a scaled step this short leaves a start near enough to its root to tell which branch that is on
SETTLED = 1e-3  # of a logarithm: a state that still falls by more is dying out, however small it is
WIDTH = 128  # starts that are eliminated side by side: enough for vector instructions, and they stay in the cache


@jit(error_model="numpy")
def eliminate(system: Array) -> None:
    """Solve (n, n + sides, lanes) in place, with partial pivoting."""
    n, columns, lanes = system.shape
    factor = np.empty(lanes)
    for k in range(n):
        for i in range(k + 1, n):
            swaps = 0
            for lane in range(lanes):
                factor[lane] = abs(system[i, k, lane]) - abs(system[k, k, lane])
                swaps += factor[lane] > 0
            for j in range(k, columns if swaps else k):
                upper, lower = system[k, j], system[i, j]
                for lane in range(lanes):
                    a, b = upper[lane], lower[lane]
                    upper[lane] = b if factor[lane] > 0 else a
                    lower[lane] = a if factor[lane] > 0 else b
        for lane in range(lanes):
            factor[lane] = 1 / system[k, k, lane]
        for j in range(k + 1, columns):
            upper = system[k, j]
            for lane in range(lanes):
                upper[lane] *= factor[lane]
            for i in range(n):
                if i != k:
                    lower, weight = system[i, j], system[i, k]
                    for lane in range(lanes):
                        lower[lane] -= weight[lane] * upper[lane]


@jit(error_model="numpy")
def advance(
    entries: Array,
    places: Array,
    inputs: Array,
    lanes: Array,
    methods: Array,
    logs: Array,
    memory: Array,
    groups: Array,
    known: Array,
    limits: Array,
    found: Array,
) -> int:
    """One step of `steady.search.settle` from each column of `inputs`, where the linearization has these `entries`.

    The starts that go on are moved to the front of `inputs` and `lanes`, and their number is returned. The other
    arrays have a row for each of `lanes`: `memory` holds its last step and its reach, and `groups` picks the roots
    in `known` that repel it. `limits` holds the least scales, then the parameter's greatest, and its range.
    """
    n, count, kept = logs.shape[1], entries.shape[1], 0
    system, scale = np.empty((n, n + 2, WIDTH)), np.ones((n + 1, WIDTH))
    terms, speed, step = np.empty((n, WIDTH)), np.empty(WIDTH), np.empty(n + 1)
    for first in range(0, count, WIDTH):
        width = min(WIDTH, count - first)
        system.fill(0.0)
        terms.fill(0.0)
        speed.fill(0.0)
        for i in range(n):
            for c in range(width):
                scale[i, c] = abs(inputs[i, first + c]) + limits[i]
        for c in range(width):
            scale[n, c] = min(max(abs(inputs[n, first + c]), limits[n]), limits[n + 1])
        for entry in range(len(places)):
            i, j = divmod(places[entry], n + 2)
            source, target, row, column, total = (
                entries[entry, first:],
                system[i, j],
                scale[i],
                scale[min(j, n)],
                terms[i],
            )
            if j > n:
                for c in range(width):
                    target[c] = source[c] / row[c]
                    speed[c] = max(speed[c], abs(target[c]))
            else:
                for c in range(width):
                    target[c] = source[c] * column[c] / row[c]
                    total[c] += abs(target[c]) * (j < n)
        for c in range(width):
            lane = lanes[first + c]
            damping = (speed[c] if methods[lane] == TRANSIENT else 0.0) + TINY_RATE
            for i in range(n):
                if logs[lane, i]:
                    system[i, i, c] -= system[i, n + 1, c] * scale[i, c] / inputs[i, first + c]
                else:
                    system[i, i, c] -= REGULARIZATION * terms[i, c] + damping
        eliminate(system)
        for c in range(width):
            at, lane = first + c, lanes[first + c]
            move, length, factor = 0.0, 0.0, 1.0
            if methods[lane] == ROAMING:
                square = 1.0
                for i in range(n):
                    move -= system[i, n + 1, c] * system[i, n, c]
                    square += system[i, n, c] ** 2
                move /= square
            for i in range(n):
                step[i] = -system[i, n + 1, c] - (move * system[i, n, c] if move else 0.0)
                if inputs[i, at] == 0 and abs(step[i]) < DYING:  # rounding must not lead an absent state astray
                    step[i] = 0.0
                length = max(length, abs(step[i]))
            step[n], done = move, length < ARRIVED
            if groups[lane] >= 0 and not done:
                pull = 0.5
                for root in range(known.shape[1]):
                    if math.isnan(known[groups[lane], root, 0]):
                        continue
                    square, inner = 0.0, 0.0
                    for i in range(n):
                        apart = (inputs[i, at] - known[groups[lane], root, i]) / scale[i, c]
                        square += apart * apart
                        inner += apart * step[i]
                    pull += inner / (square + square * square)
                factor = 0.5 / pull
            reach = LONGEST
            if methods[lane] == ROAMING:
                inner = 0.0
                for i in range(n + 1):
                    inner += step[i] * memory[lane, i]
                    memory[lane, i] = step[i]
                reach = memory[lane, n + 1] = min(memory[lane, n + 1] * (SHRINK if inner < 0 else GROW), LONGEST)
                length = max(length, abs(move))
                done = length < ARRIVED
            factor *= reach / max(abs(factor) * length, reach)
            alive = True
            for i in range(n):
                u, change = inputs[i, at], step[i] * factor * scale[i, c]
                done &= not logs[lane, i] or abs(change) < SETTLED * u
                u = u * math.exp(min(max(change / u, -MOST_FALL), MOST_RISE)) if logs[lane, i] else u + change
                alive &= EXTINCT * limits[i] * logs[lane, i] <= abs(u) * FLOOR < FAR * limits[i]
                inputs[i, kept] = u
            inputs[n, kept] = min(max(inputs[n, at] + move * factor * scale[n, c], limits[n + 2]), limits[n + 3])
            if done:
                for i in range(n + 1):
                    found[lane, i] = inputs[i, kept]
            elif alive:
                for i in range(n + 1, len(inputs)):
                    inputs[i, kept] = inputs[i, at]
                lanes[kept] = lane
                kept += 1
    return kept


@jit(error_model="numpy")
def nearest(points: Array, owners: Array, nodes: Array, tangents: Array, scales: Array, pieces: Array) -> Array:
    """For each point, the place beside it on the cubic curves through its owner's nodes, their chord, the distance.

    `pieces` holds the first and the last node of each piece, along which the parameter only rises or only falls.
    """
    size = points.shape[1]
    found, foot, chord = np.full((len(points), 2 * size + 1), np.inf), np.empty(size), np.empty(size)
    for index in range(len(points)):
        own = owners[index]
        for piece in range(len(pieces)):
            low, high = pieces[piece, 0], pieces[piece, 1]
            rising = nodes[own, high, -1] > nodes[own, low, -1]
            while high - low > 1:
                middle = (low + high) // 2
                if (nodes[own, middle, -1] < points[index, -1]) == rising:
                    low = middle
                else:
                    high = middle
            square, inner = 0.0, 0.0
            for i in range(size):
                chord[i] = (nodes[own, high, i] - nodes[own, low, i]) / scales[own, low, i]
                square += chord[i] ** 2
                inner += chord[i] * (points[index, i] - nodes[own, low, i]) / scales[own, low, i]
            if not -square < inner < 2 * square:
                continue
            t, before, after = min(max(inner / square, 0.0), 1.0), 0.0, 0.0
            for i in range(size):
                before += chord[i] * tangents[own, low, i] / scales[own, low, i]
                after += chord[i] * tangents[own, high, i] / scales[own, low, i]
            a, b, distance = t * (1 - t) ** 2 * square / before, t * t * (t - 1) * square / after, 0.0
            for i in range(size):
                foot[i] = nodes[own, low, i] + t * t * (3 - 2 * t) * chord[i] * scales[own, low, i]
                foot[i] += a * tangents[own, low, i] + b * tangents[own, high, i]
                distance += ((points[index, i] - foot[i]) / scales[own, low, i]) ** 2
            if math.sqrt(distance) < found[index, -1]:
                found[index, -1] = math.sqrt(distance)
                for i in range(size):
                    found[index, i], found[index, size + i] = foot[i], chord[i] / scales[own, low, i]
    return found
