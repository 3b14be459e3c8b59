"""`search.settle` as a kernel, for a process that has Numba loaded. A test holds the two to the same points."""

import math

import numpy as np

from ..arrays import Array
from ..core.elimination import solve_in_place
from ..jit import jit
from ..model.equations import SymbolicField
from ..model.expressions.machine import run
from ..model.frame import FAR, FLOOR, Frame
from .methods import (
    CONVERGED,
    DYING,
    EXTINCT,
    GROW,
    LONGEST,
    MOST_FALL,
    MOST_RISE,
    REGULARIZATION,
    RESIDUAL,
    SHRINK,
    TINY_RATE,
)

GOING, FOUND, LOST, LIMIT = range(4)  # the fate of a start; at the last, the equations have a value only as a limit


def settle_compiled(
    frame: Frame, points: Array, kinds: tuple[Array, Array, Array], roots: Array, ordinary: Array, iterations: int
) -> tuple[Array, Array]:
    """What `settle` returns, and which starts met a 0/0 and are left undone.

    kinds: which states are taken in logarithms, (starts, n), and which starts are transient, and which roam.
    """
    field, x = frame.field, points.copy()
    assert isinstance(field, SymbolicField)
    tape, matrix = field.linear_tape, field.equations.linearization
    entries = np.column_stack([tape.outputs, *np.divmod(matrix.places, matrix.shape[1])])
    edges = np.array([*frame.ranges[0], *frame.scale_limits(frame.n)] if frame.ranges else [0.0] * 4)
    fates = np.zeros(len(x), np.int64)
    logs, transient, roaming = (np.ascontiguousarray(kind) for kind in kinds)
    model = tape.code, tape.registers(len(x)), entries, np.ascontiguousarray(frame.sizes), ordinary, edges
    _settle(*model, x, logs, transient, roaming, np.ascontiguousarray(roots), fates, iterations)
    x[fates != FOUND] = np.nan
    return x, fates == LIMIT


@jit(error_model="numpy")
def _settle(
    code: Array,
    registers: Array,
    entries: Array,
    sizes: Array,
    ordinary: Array,
    edges: Array,
    x: Array,
    logs: Array,
    transient: Array,
    roaming: Array,
    roots: Array,
    fates: Array,
    iterations: int,
) -> None:
    (starts, unknowns), n = x.shape, len(sizes)
    linear, system, work = np.zeros((n, unknowns + 1)), np.zeros((n, n + 2)), np.zeros((4, n + 1))
    last, lanes = np.zeros((starts, n + 2)), np.zeros(starts, np.int64)  # the last step, and then the longest allowed
    scale, f, terms, du = work[0], work[1], work[2], work[3]
    for lane in range(starts):
        lanes[lane], last[lane, n + 1] = lane, LONGEST
    going = starts
    for _ in range(iterations):
        for j in range(unknowns):
            for slot in range(going):
                registers[j, slot] = x[lanes[slot], j]
        run(code, registers, going)
        count, going = going, 0
        for slot in range(count):
            s = lanes[slot]
            valueless = absent = False
            for entry in range(len(entries)):
                value = linear[entries[entry, 1], entries[entry, 2]] = registers[entries[entry, 0], slot]
                valueless |= math.isnan(value)
            speed, largest = 0.0, 0.0
            for i in range(n):
                scale[i] = abs(x[s, i]) + FLOOR * sizes[i]
                f[i] = linear[i, unknowns] / scale[i]
                speed, largest, absent = (
                    max(speed, abs(f[i])),
                    max(largest, scale[i] / sizes[i]),
                    absent | (x[s, i] == 0),
                )
            if valueless and absent:
                fates[s] = LIMIT
                continue

            for i in range(n):
                total, inverse = 0.0, 1 / scale[i]
                for j in range(n):
                    system[i, j] = linear[i, j] * inverse * scale[j]
                    total += abs(system[i, j])
                diagonal = REGULARIZATION * total + (speed * transient[s] + TINY_RATE)
                system[i, i] -= f[i] * scale[i] / x[s, i] if logs[s, i] else diagonal
                system[i, n], system[i, n + 1] = -f[i], -linear[i, n] * inverse if roaming[s] else 0.0
                terms[i] = total
            solve_in_place(system)
            width, move = min(max(abs(x[s, unknowns - 1]), edges[2]), edges[3]), 0.0
            resting = speed == 0 and not math.isnan(f.sum())
            if roaming[s] and not resting:
                along, squared = 0.0, 1.0
                for i in range(n):
                    along += system[i, n] * system[i, n + 1] * width
                    squared += (system[i, n + 1] * width) ** 2
                move = -along / squared
            length, done = 0.0, True
            for i in range(n):
                du[i] = 0.0 if resting else system[i, n] + move * system[i, n + 1] * width
                small = abs(f[i]) <= min(RESIDUAL * terms[i], ordinary[i] * largest * largest)
                length, done = max(length, abs(du[i])), done & (abs(du[i]) < CONVERGED) & (small | resting)
                if x[s, i] == 0 and f[i] == 0 and abs(du[i]) < DYING:
                    du[i] = 0

            pull = 0.5
            for root in range(0 if done else roots.shape[1]):
                along, squared = 0.0, 0.0
                for i in range(n):
                    apart = (x[s, i] - roots[s, root, i]) / scale[i]
                    along, squared = along + apart * du[i], squared + apart * apart
                pull += along / (squared + squared * squared)
            factor, du[n] = 0.5 / pull, move
            if roaming[s]:
                along = 0.0
                for i in range(n + 1):
                    along, last[s, i] = along + du[i] * factor * last[s, i], du[i] * factor
                last[s, n + 1] = min(last[s, n + 1] * (SHRINK if along < 0 else GROW), LONGEST)
                length = max(length, abs(move))
            factor *= last[s, n + 1] / max(abs(factor) * length, last[s, n + 1])

            alive = True
            for i in range(n):
                u, change = x[s, i], du[i] * (factor * scale[i])
                if logs[s, i] and not math.isnan(change):
                    x[s, i] = u * math.exp(min(max(change / u, -MOST_FALL), MOST_RISE))
                else:
                    x[s, i] = u + change
                alive &= EXTINCT * logs[s, i] <= abs(x[s, i]) / sizes[i] < FAR
            if roaming[s]:
                x[s, n] = min(max(x[s, n] + move * factor * width, edges[0]), edges[1])
            if done or not alive:
                fates[s] = FOUND if done else LOST
            else:
                lanes[going], going = s, going + 1
