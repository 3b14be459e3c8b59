"""Many solutions of a forced model at once, seen once in each forcing period."""

import numpy as np

from ..arrays import Array
from ..model.equations import SymbolicField
from ..model.expressions.machine import run
from ..model.expressions.tape import record
from ..periodic.elimination import index, kernel


def strobe(field: SymbolicField, points: Array, periods: Array, steps: int, laps: int) -> Array:
    """Shape (laps, 3, n, starts): the states at the end of each forcing period, and their least and greatest in it.

    The classical Runge-Kutta method takes `steps` equal steps in a period. A solution that it loses becomes NaN.
    """
    tape = record(field.bound(field.equations.values))
    registers = tape.registers(len(points))
    registers[: points.shape[1]] = points.T
    return _strobe(tape.code, tape.outputs.astype(np.uint64), registers, points.shape[1], periods / steps, steps, laps)


@kernel
def _strobe(code: Array, outputs: Array, registers: Array, clock: int, lengths: Array, steps: int, laps: int) -> Array:
    n, lanes = len(outputs), len(lengths)
    seen, work = np.empty((laps, 3, n, lanes)), np.empty((3, n, lanes))
    state, total, stage = work[0], work[1], work[2]
    for a in range(n):
        for i in range(lanes):
            state[a, i] = stage[a, i] = registers[a, i]
    for lap in range(laps):
        for step in range(steps):
            for k in range(4):
                weight, reach = (1 / 6, 0.5) if k == 0 else (1 / 3, 0.5 * k) if k < 3 else (1 / 6, 0.0)
                for i in range(index(lanes)):
                    registers[index(clock), i] = (step + ((k + 1) // 2) * 0.5) * lengths[i]
                run(code, registers, lanes)
                for a in range(index(n)):
                    for i in range(index(lanes)):
                        change = lengths[i] * registers[outputs[a], i]
                        total[a, i] = (total[a, i] if k else state[a, i]) + weight * change
                        stage[a, i] = state[a, i] + reach * change if k < 3 else total[a, i]
                for a in range(index(n)):
                    for i in range(index(lanes)):
                        registers[a, i] = stage[a, i]
            for a in range(index(n)):
                for i in range(index(lanes)):
                    state[a, i] = seen[lap, 0, a, i] = value = stage[a, i]
                    seen[lap, 1, a, i] = min(seen[lap, 1, a, i], value) if step else value
                    seen[lap, 2, a, i] = max(seen[lap, 2, a, i], value) if step else value
    return seen
