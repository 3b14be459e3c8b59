"""Many paths of one stochastic system, moved together by the compiled kernel."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np

from ..arrays import Array
from ..interrupts import plain_interrupts
from ..model.equations import Matrix
from ..model.expressions.compiled import Function, Program
from ..model.expressions.derivatives import jacobian
from ..model.expressions.graph import TIME, ZERO, Node
from ..model.expressions.singularities import remove_singularities
from ..model.expressions.tape import record
from .kernel import STUCK, advance
from .normals import stream

TOLERANCE = 2e-3  # of Euler's step, relatively; Heun's, which is the one taken, is some fifty times closer
RESOLUTION = 0.05  # the step times the fastest rate: variances and rates of growth are then good to about 0.1 %
NOISE_RESOLUTION = 0.01  # the step times the square of the noise's slope
WORK = 20_000_000  # instructions times paths in one call of the kernel, so that Ctrl-C is heard at once
BLOCK = 500_000  # numbers that one call may hand back
MAX_STEPS = 2_000_000_000  # hours of work
PROBES = 48


class Stuck(Exception):
    """The paths cannot be followed further. The message says why."""


class Stochastic:
    """The Itô equations dx_i = drift_i dt + noise_i dW_i, compiled for use at any parameter values."""

    def __init__(self, states: Sequence[Node], drift: Sequence[Node], noise: Sequence[Node]) -> None:
        self.states, inputs = list(states), [*states, TIME]
        self.noisy = np.array([i for i, node in enumerate(noise) if node is not ZERO], np.int64)
        self.drift, self.noise = Program(drift, inputs), Program(remove_singularities(noise), inputs)

    @cached_property
    def _slopes(self) -> tuple[Matrix, Program]:
        own = [row.get(i, ZERO) for i, row in enumerate(jacobian(self.noise.outputs, self.states))]
        rows = jacobian(self.drift.outputs, self.states)
        return Matrix(rows, len(self.states), self.drift.inputs), Program(own, self.drift.inputs)

    def jacobians(self, parameters: Mapping[str, float], points: Array) -> Array:
        """The drift's Jacobian at each column of `points` (the states, then time), with 0 where it has no value."""
        matrix = self._slopes[0]
        entries = np.nan_to_num(matrix.program.bind(parameters).many(points), posinf=0, neginf=0)
        return np.array([matrix.fill(column) for column in entries.T])

    def natural_step(self, parameters: Mapping[str, float], points: Array) -> float:
        """A step that resolves the drift and the noise at all of `points`; infinite if nothing sets a pace."""
        fastest = np.abs(np.linalg.eigvals(self.jacobians(parameters, points))).max()
        # Demographic noise is infinitely steep at zero, where it no longer matters, so each state is taken at its peak.
        peaks = points[:, np.abs(points).argmax(axis=1)[:-1]]
        steepest = np.nan_to_num(self._slopes[1].bind(parameters).many(peaks).diagonal() ** 2, posinf=0).max()
        with np.errstate(divide="ignore"):
            return float(min(RESOLUTION / fastest, NOISE_RESOLUTION / steepest))


class Paths:
    """`x`, of shape (states, paths), from time 0 on.

    `visited` holds typical points in its columns (the states, then time); `bounds` are the model's own.
    """

    def __init__(
        self,
        system: Stochastic,
        parameters: Mapping[str, float],
        start: Array,
        visited: Array,
        bounds: tuple[Array, Array],
        step: float,
        seed: int,
    ) -> None:
        self.x, self.rng, self.step = np.array(start, float, order="C"), stream(seed), step
        self.clocks = np.array([0.0, 0.0, step])
        drift, noise = system.drift.bind(parameters), system.noise.bind(parameters)
        shaken = np.nan_to_num(np.abs(noise.many(visited)), posinf=0).max(axis=1) * step**0.5
        peaks = np.maximum(np.abs(visited[:-1]).max(axis=1), shaken)
        peaks[peaks == 0] = peaks.max() or 1.0
        geometric, self.positive, self.ceilings = _walls(drift, noise, self.x, visited, peaks, bounds)
        self._share = np.where(self.positive, 0.01, 1.0)  # a population matters while it is small, a voltage not
        self.sizes = self._share * peaks
        tapes, count = (record(drift), record(noise)), self.x.shape[1]
        self._drift = tapes[0].code, tapes[0].registers(count), tapes[0].outputs
        noisy = system.noisy
        self._noise = tapes[1].code, tapes[1].registers(count), tapes[1].outputs[noisy], noisy, geometric[noisy]
        self._budget = 1 + WORK // ((len(tapes[0].code) + 10 * len(self.x)) * (count + 30))

    def through(self, pieces: Array, progress: Callable[[float], None] | None = None) -> Iterator[Array]:
        """The paths at the end of each piece of time, in blocks of shape (pieces, states, paths)."""
        pieces, done = np.ascontiguousarray(pieces, float), 0
        while done < len(pieces):
            some, before = pieces[done : done + 1 + BLOCK // self.x.size], self.clocks[0]
            out = np.empty((len(some), *self.x.shape))
            limits = self.positive, self.ceilings, self.sizes, TOLERANCE, self.step
            with plain_interrupts():
                count, tried, status = advance(
                    self._drift, self._noise, limits, self.x, self.clocks, some, out, self.rng, self._budget
                )
            done += count
            if count:
                yield out[:count]
            if status == STUCK or not np.isfinite(self.x).all():
                raise Stuck("a path grows without bound, or has gone where the equations or the noise have no value")
            if tried > 1000 and (self.clocks[0] - before) * MAX_STEPS < (pieces[-1, 1] - before) * tried:
                raise Stuck(f"steps of {self.clocks[2]:.2g} are too short to reach the end; ask for a shorter time")
            self.sizes = np.maximum(self.sizes, self._share * np.median(np.abs(self.x), axis=1))
            if progress:
                progress(self.clocks[0])


def _walls(
    drift: Function, noise: Function, start: Array, visited: Array, peaks: Array, bounds: tuple[Array, Array]
) -> tuple[Array, Array, Array]:
    """Which states have noise that vanishes with them, which the equations keep positive, and ceilings never crossed.

    Each is tried at random points of very different sizes. Where the model's bounds agree, `visited` points suffice.
    """
    (low, high), n, rng = bounds, len(start), np.random.default_rng(0)
    spread = peaks[:, None] * 10 ** rng.uniform(-4, 3, (n, PROBES))
    signs, times = rng.choice([-1, 1], (n, PROBES)), rng.uniform(0, visited[-1].max(), PROBES)

    def at(function: Function, i: int, value: float, points: Array) -> Array:
        moved = points.copy()
        moved[i] = value
        found = function.many(moved)[i]
        return found[~np.isnan(found)]

    def probes(positive: Array) -> Array:
        states = np.clip(np.where(positive[:, None], spread, signs * spread), low[:, None], high[:, None])
        return np.hstack([visited, np.vstack([states, times])])

    positive = start.min(axis=1) >= 0
    geometric = np.array([not at(noise, i, 0.0, probes(positive)).any() for i in range(n)])
    positive &= geometric
    while True:
        points = probes(positive)
        leaving = [
            i
            for i in np.flatnonzero(positive).tolist()
            if np.any(at(drift, i, 0.0, visited if low[i] == 0 else points) < 0)
        ]
        if not leaving:
            break
        positive[leaving] = False
    ceilings = np.full(n, np.inf)
    for i in np.flatnonzero(np.isfinite(high) & (start.max(axis=1) <= high)).tolist():
        if not at(noise, i, high[i], points).any() and np.all(at(drift, i, high[i], points) <= 0):
            ceilings[i] = high[i]
    return geometric, positive, ceilings
