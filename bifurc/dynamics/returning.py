"""Whether a solution attracts, told by simulating from beside it. No eigenvalue or multiplier has a say."""

import math
from collections.abc import Iterator

import numpy as np

from ..arrays import Array
from ..model.frame import Frame
from .settling import LONGEST_LAG, SAMPLES, Simulation

EXACT = 1e-9  # the relative tolerance of these simulations
# A basin may be small, so a solution is said to repel only if it does so at each of these distances.
NUDGES = (3e-3, 3e-5)
BACK, AWAY = 0.05, 0.1  # a solution has returned within this share of its nudge; it has left at this distance
CLOSED = 1e-5  # the gap after one lap of an orbit that has converged, in its swings
STIRS = 1e-4  # the least scaled swing of a state that takes part in an oscillation
BUDGET = 40_000  # evaluations of f for one verdict
MOST_LAPS = 200


class Nudging:
    """Simulations from beside the solution through x: an equilibrium, or a cycle of this period and swing."""

    def __init__(self, frame: Frame, x: Array, positive: Array, period: float = 0.0, swing: Array | float = 0.0):
        self.frame, self.x, self.positive, self.period, self.n = frame, x.copy(), positive, period, frame.n
        self.swing, self.simulations = swing, 0
        self._measure(x)

    def _measure(self, x: Array) -> None:
        """Take the unit of each state at x. A population in a trough is measured by what is left of it."""
        state, unit = x[: self.n], np.maximum(self.swing, self.frame.scales(x)[: self.n] * (0.01 if self.period else 1))
        alive = self.positive & (state > 0) & (self.swing > 1e-6 * self.frame.sizes)
        self.unit = np.where(alive, np.minimum(unit, state), unit)

    def attracts(self) -> bool | None:
        """None where the solutions beside it neither return nor leave within the budget."""
        for nudge in NUDGES:
            verdict = None
            for distance in self._distances(self._nudged(nudge)):
                if not BACK * nudge < distance < AWAY:
                    verdict = bool(distance < AWAY)
                    break
            if verdict is not False:
                return verdict
        return False

    def converge(self) -> bool:
        """Move x along its solution until one lap closes. False if none does."""
        simulation = self._simulation(self.x)
        for _ in range(MOST_LAPS):
            start = simulation.x.copy()
            self._measure(start)
            gap = self._lap(simulation, start)
            if gap < CLOSED:
                self.x = start
                self._shorten()
            if not CLOSED < gap < math.inf or simulation.work > 2 * BUDGET:
                return gap < CLOSED
        return False

    def _shorten(self) -> None:
        """A transient that spirals in can pass for a cycle of several turns. Take the period of one."""
        whole, forcing = self.period, self.frame.field.period(self.x[self.n :])
        for turns in range(LONGEST_LAG, 1, -1):
            self.period = whole / turns
            fits = forcing is None or round(whole / forcing[0]) % turns == 0
            if fits and self._lap(self._simulation(self.x), self.x) < 100 * CLOSED:
                return
        self.period = whole

    def in_family(self) -> bool:
        """Whether the closed orbit through x has another beside it, as round a centre."""
        # A very slow state would stay wherever it was put, so only those that move are nudged.
        moves = np.append(self.swing > STIRS * self.frame.scales(self.x)[: self.n], False)
        nudged = (self._nudged(10 * NUDGES[0], seed) for seed in range(3))  # one may point along the orbit
        starts = (np.where(moves, x, self.x) for x in nudged)
        others = (Nudging(self.frame, x, self.positive, self.period, self.swing) for x in starts)
        return any(
            other.converge() and other._lap(other._simulation(other.x), self.x) > 100 * CLOSED for other in others
        )

    def _simulation(self, x: Array) -> Simulation:
        self.simulations += 1
        return Simulation(self.frame, x, self.positive, True)

    def _nudged(self, distance: float, seed: int = 0) -> Array:
        """x moved in no special direction, and inside the bounds if it can be. A state in a trough keeps its sign."""
        rng, state = np.random.default_rng(seed), self.x[: self.n]
        size = np.where(self.positive & (state > 0), np.minimum(self.unit, state), self.unit)
        shifts = rng.uniform(0.5, 1, (32, self.n)) * np.where(state == 0, 1, rng.choice([-1, 1], (32, self.n)))
        points = self.x + np.pad(distance * size * shifts, ((0, 0), (0, len(self.x) - self.n)))
        return points[np.argmin(np.maximum(self.frame.margins(points).max(axis=1), 0))]

    def _distances(self, start: Array) -> Iterator[float]:
        """From x: after each lap of a cycle, or the greatest over each of ever longer times."""
        simulation = self._simulation(start)
        duration = 1 / (np.abs(simulation.jacobian(start[: self.n], 0.0)).dot(self.unit) / self.unit).max()
        for _ in range(MOST_LAPS):
            if self.period:
                distance = self._lap(simulation, self.x)
            else:
                states, duration = simulation.advance(np.linspace(0, duration, 20), EXACT), 2 * duration
                distance = np.nan if states is None else np.abs((states - self.x[: self.n]) / self.unit).max()
            if np.isnan(distance) or simulation.work > BUDGET:
                return
            yield distance

    def _lap(self, simulation: Simulation, mark: Array) -> float:
        """Go once round, to where the solution passes `mark`. Returns how closely; NaN if the simulation fails."""
        forced = self.frame.model.uses_time
        times = np.linspace(0, self.period * (1 if forced else 1.3), SAMPLES)
        states = simulation.advance(times, EXACT)
        if states is None or forced:
            return np.nan if states is None else float(np.abs((states[-1] - mark[: self.n]) / self.unit).max())
        late = SAMPLES // 3
        for _ in range(3):  # look closely at the two intervals about the nearest sample
            nearest = late + int(np.linalg.norm((states[late:] - mark[: self.n]) / self.unit, axis=1).argmin())
            simulation.x[: self.n], late = states[max(nearest - 1, 0)], 0
            times = np.linspace(0, 2 * times[1], SAMPLES // 4)
            states = simulation.advance(times, EXACT)
            if states is None:
                return np.nan
        gaps = np.abs((states - mark[: self.n]) / self.unit).max(axis=1)
        simulation.x[: self.n] = states[gaps.argmin()]
        return float(gaps.min())
