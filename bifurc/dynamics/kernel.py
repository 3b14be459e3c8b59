"""The compiled steps of dx = f(x, t) dt + g(x, t) dW, for all paths at once. The model comes in as two tapes.

Drift and noise take turns, as in Strang's splitting. The drift takes a step of Heun's method. Where g vanishes with
its state, the noise multiplies that state by exp(s dW - s^2 dt/2), with s = g/x, which keeps its sign and its mean
and is exact for g = sigma x. Elsewhere the noise is added. Arrays of states have the shape (states, paths).
"""

import math
from typing import Any

import numpy as np

from ..arrays import Array
from ..jit import jit
from ..model.expressions.machine import run
from .normals import INNER_LOOP, draw

RUNNING, STUCK = 0, 1
SMALLEST_SHARE = 2.0**-30  # of the longest step: a path that needs less is blowing up
SERIES_RADIUS = 0.25  # within it, nine terms give exp to eleven digits, several times as fast
NEGLIGIBLE = 1e-250  # below this a population is zero, before subnormal numbers slow the arithmetic a hundredfold
SLIVER = 1e-6  # of a step: a remainder this short is rounding, and gets no step of its own


@jit(error_model="numpy")
def advance(
    drift: Any, noise: Any, limits: Any, x: Array, clocks: Array, pieces: Array, out: Array, rng: Array, budget: int
) -> tuple[int, int, int]:
    """Go through `pieces` (a first and a last time each), and leave x at the end of each in `out`.

    drift: the code, registers and outputs of its tape. noise: the same, then the state of each output and whether it
    is geometric. limits: which states are positive, their ceilings, their sizes, the tolerance and the longest step.
    clocks: how far the drift and the noise have got, and the step to try next; a later call goes on from there.
    Returns the pieces done, the steps tried (at most `budget`), and RUNNING or STUCK.
    """
    ceilings, longest = limits[1], limits[4]
    slopes, new, work = np.empty_like(x), np.empty_like(x), np.empty(x.shape[1])
    tried = 0
    for piece in range(len(pieces)):
        first, last = pieces[piece]
        clocks[0], clocks[1] = max(clocks[0], first), max(clocks[1], first)
        while clocks[0] < last:
            if tried >= budget:
                return piece, tried, RUNNING
            tried, t = tried + 1, clocks[0]
            count = max(np.ceil((last - t) / clocks[2] - SLIVER), 1.0)
            step = (last - t) / count
            # A refused step leaves the noise ahead, and no draw is ever thrown away, so refusals bring no bias.
            if t + step / 2 > clocks[1]:
                _kick(noise, ceilings, x, clocks[1], t + step / 2, rng, work)
                clocks[1] = t + step / 2
            reached = last if count == 1 else t + step
            rough, lively = _heun(drift, limits, x, t, reached, slopes, new)
            if rough:
                clocks[2] = step / 2
                if clocks[2] < SMALLEST_SHARE * longest or t + clocks[2] == t:
                    return piece, tried, STUCK
                continue
            _copy(new, x)
            clocks[0] = reached
            if not lively:
                clocks[2] = min(2 * clocks[2], longest)
        if last > clocks[1]:
            _kick(noise, ceilings, x, clocks[1], last, rng, work)
            clocks[1] = last
        _copy(x, out[piece])
    return len(pieces), tried, RUNNING


@jit(error_model="numpy", inline="always")
def _copy(source: Array, target: Array) -> None:
    for i in range(source.shape[0]):
        for p in range(source.shape[1]):
            target[i, p] = source[i, p]


@jit(error_model="numpy", inline="always")
def _run_at(code: Array, registers: Array, states: int, t: float) -> None:
    for p in range(registers.shape[1]):
        registers[states, p] = t
    run(code, registers, registers.shape[1])


@jit(error_model="numpy", inline="always")
def _confine(x: Array, moved: Array, i: int, positive: bool, ceiling: float) -> None:
    """A positive state that would lose over half goes on along a hyperbola, which never reaches zero."""
    low = 0
    for p in range(x.shape[1] if positive else 0):
        low += moved[i, p] < x[i, p] / 2 + NEGLIGIBLE
    for p in range(x.shape[1] if low else 0):
        value = x[i, p] * (x[i, p] / (4 * (x[i, p] - moved[i, p]))) if moved[i, p] < x[i, p] / 2 else moved[i, p]
        moved[i, p] = 0.0 if value < NEGLIGIBLE else value
    for p in range(x.shape[1] if ceiling < math.inf else 0):
        moved[i, p] = ceiling if moved[i, p] > ceiling else moved[i, p]


@jit(**INNER_LOOP)
def _heun(drift: Any, limits: Any, x: Array, t: float, reached: float, slopes: Array, new: Array) -> tuple[int, int]:
    """One step into `new`. Counts the entries that differ from Euler's by the tolerance, and by an eighth of it."""
    code, registers, outputs = drift
    positive, ceilings, sizes, tolerance, _ = limits
    (n, paths), step = x.shape, reached - t
    _copy(x, registers)
    _run_at(code, registers, n, t)
    for i in range(n):
        row = outputs[i]
        for p in range(paths):
            slopes[i, p] = registers[row, p]
    for i in range(n):
        for p in range(paths):
            registers[i, p] = x[i, p] + step * slopes[i, p]
        _confine(x, registers, i, positive[i], ceilings[i])
    _run_at(code, registers, n, reached)
    rough = lively = 0
    for i in range(n):
        row, size = outputs[i], sizes[i]
        for p in range(paths):
            new[i, p] = x[i, p] + step / 2 * (slopes[i, p] + registers[row, p])
            error, allowed = step / 2 * abs(registers[row, p] - slopes[i, p]), tolerance * (abs(x[i, p]) + size)
            rough += not error < allowed
            lively += not 8 * error < allowed
        _confine(x, new, i, positive[i], ceilings[i])
    return rough, lively


@jit(**INNER_LOOP)
def _kick(noise: Any, ceilings: Array, x: Array, start: float, end: float, rng: Array, work: Array) -> None:
    code, registers, outputs, states, geometric = noise
    (n, paths), root = x.shape, math.sqrt(end - start)
    _copy(x, registers)
    _run_at(code, registers, n, (start + end) / 2)
    for k in range(len(states)):
        i, row, ceiling = states[k], outputs[k], ceilings[states[k]]
        draw(rng, work)
        if geometric[k]:
            far = 0
            for p in range(paths):
                spread = root * registers[row, p] / x[i, p] if x[i, p] != 0 else 0.0
                work[p] = w = spread * (work[p] - spread / 2)
                far += not abs(w) < SERIES_RADIUS
                tail = 1 / 24 + w * (1 / 120 + w * (1 / 720 + w * (1 / 5040 + w * (1 / 40320))))
                x[i, p] *= 1 + w * (1 + w * (1 / 2 + w * (1 / 6 + w * tail)))
            for p in range(paths if far else 0):
                if not abs(work[p]) < SERIES_RADIUS:
                    x[i, p] = registers[i, p] * math.exp(work[p])
        else:
            for p in range(paths):
                x[i, p] += root * registers[row, p] * work[p]
        _confine(x, x, i, False, ceiling)
