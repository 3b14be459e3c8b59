"""Stable cycles, by integrating in time until an orbit repeats and then closing it by shooting."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from . import kernels
from .census import Equilibrium
from .system import System

ROUGH, FINE = 1e-6, 1e-10  # the relative tolerances while an orbit settles, and while it is closed
STEPS = 15_000  # for one start to settle, or for one turn of a cycle
SAMPLES = 400  # of a stretch of orbit
MARGIN = 0.02  # the relative distance within which an orbit has come back
DOUBT = 1e-3  # the error of a multiplier beside its matrix: ten times the tolerance over the step of the differences
CLOSED = 1e-6  # the relative gap that shooting must reach
RETURNS = 8  # the most forcing periods, or turns, in a cycle that is looked for
RARE = 1e-12  # an orbit on which a population falls below this share of its peak is too near to extinction to judge
FLAT = 1e-3  # the relative swing below which a cycle is not told from an equilibrium


@dataclass(frozen=True)
class Cycle:
    z: np.ndarray
    period: float
    multipliers: np.ndarray  # without the trivial one
    low: np.ndarray
    high: np.ndarray
    doubt: float  # of the multipliers

    @property
    def stable(self) -> bool | None:
        radius = np.abs(self.multipliers).max()
        return None if abs(radius - 1) < self.doubt else bool(radius < 1)


def _allowance(system: System, z: np.ndarray) -> int:
    """STEPS, or more under a slow forcing, whose every period takes some steps for each unit of time."""
    return max(STEPS, int(20 * system.period(z[-1]))) if system.problem.period else STEPS


def flow(
    system: System, z: np.ndarray, times: np.ndarray, rtol: float, budget: int | None = None
) -> tuple[np.ndarray, int]:
    """The states at the times, and the steps taken. Populations keep their relative accuracy however small they get."""
    floor = 1e-30 if system.problem.positive else 1.0
    budget = _allowance(system, z) if budget is None else budget
    return kernels.integrate(system.tape, np.ascontiguousarray(z), times, rtol, floor, budget)


def monodromy(system: System, z: np.ndarray, period: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The state after a period; its derivative by the start, with both in the units that follow; those units."""
    times, n = np.array([0, period]), system.n
    units = np.where(z[:n] > 1e-25, z[:n], system.floor) if system.problem.positive else system.scale(z)[:n]
    end = flow(system, z, times, FINE)[0][-1]
    if np.isnan(end[0]):
        raise np.linalg.LinAlgError("the orbit could not be integrated")
    moved = [flow(system, z + np.append(1e-6 * shift, 0), times, FINE)[0][-1] for shift in np.diag(units)]
    return end, ((np.array(moved) - end) / (1e-6 * units)).T, units


def multipliers(system: System, z: np.ndarray, matrix: np.ndarray, units: np.ndarray) -> np.ndarray:
    """Those of the return map: the direction of an autonomous flow is projected out."""
    if system.problem.period is None:
        across = np.linalg.svd((system.linearise(z)[0] / units)[None])[2][1:]
        matrix = across @ matrix @ across.T
    return np.linalg.eigvals(matrix)


def shoot(system: System, z: np.ndarray, period: float) -> Cycle | None:
    """The cycle through a point near z, with a period near this one."""
    n, forced = system.n, system.problem.period is not None
    with suppress(np.linalg.LinAlgError):
        for _ in range(8):
            end, matrix, units = monodromy(system, z, period)
            gap, slopes = (end - z[:n]) / units, matrix - np.eye(n)
            if not forced:
                along = system.linearise(z)[0] / units
                arrival = system.linearise(np.append(end, z[n:]))[0] / units * period
                slopes, gap = np.block([[slopes, arrival[:, None]], [along, 0]]), np.append(gap, 0)
            step = -np.linalg.solve(slopes, gap)
            if max(np.abs(step).max(), np.abs(gap).max()) < CLOSED:
                path = flow(system, z, np.linspace(0, period, 5 * SAMPLES), ROUGH)[0]
                low, high = path.min(axis=0), path.max(axis=0)
                if not (forced or system.distance(low, high) > FLAT):
                    return None
                # The matrix must leave the flow's direction as it is. Its miss is a floor to its error.
                miss = 0.0 if forced else np.linalg.norm(matrix @ along - along) / np.linalg.norm(along)
                doubt = DOUBT * (1 + np.abs(matrix).max()) + miss
                return Cycle(z, period, multipliers(system, z, matrix, units), low, high, doubt)
            if not np.abs(step).max() < 1:
                return None
            step[:n][(z[:n] == 0) & (end == 0)] = 0  # an absent population stays so
            z, period = z + np.append(step[:n] * units, 0), period * (1 if forced else 1 + step[n])
    return None


def _recurrence(system: System, path: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, float] | None:
    """A state to which the orbit has nearly come back, and the time that took."""
    if system.problem.period is None:  # keep the crossings of a section through the state that swings most
        late = path[len(path) // 2 :]
        wave = path[:, np.argmax(np.ptp(late, axis=0))]
        wave = wave - (wave[len(path) // 2 :].max() + wave[len(path) // 2 :].min()) / 2
        k = np.flatnonzero((wave[:-1] < 0) & (wave[1:] >= 0))
        share = wave[k] / (wave[k] - wave[k + 1])
        size = np.ptp(late, axis=0) + FLAT * system.scale(path[-1])
        path, times = path[k] + share[:, None] * (path[k + 1] - path[k]), times[k] + share * (times[1] - times[0])
    else:
        size = np.abs(path[-1]) + RARE if system.problem.positive else system.scale(path[-1])
    for turns in range(1, min(RETURNS + 1, len(path))):
        if (np.abs(path[-1] - path[-1 - turns]) / size).max() < MARGIN:
            return path[-1], times[-1] - times[-1 - turns]
    return None


def _primitive(system: System, cycle: Cycle) -> Cycle | None:
    """The same cycle, gone round only once."""
    for turns in range(RETURNS, 1, -1):
        period = cycle.period / turns
        if system.problem.period is None or round(cycle.period / system.period(cycle.z[-1])) % turns == 0:
            end = flow(system, cycle.z, np.array([0, period]), FINE)[0][-1]
            if np.all(np.abs(end - cycle.z[:-1]) <= 100 * CLOSED * (np.abs(end) + cycle.high - cycle.low)):
                return shoot(system, cycle.z, period)
    return cycle


def settle(system: System, z: np.ndarray, rests: list[Equilibrium], known: list[Cycle]) -> Cycle | Equilibrium | None:
    """The stable solution that the orbit from z reaches, if it does so in time. Those given are recognised early."""
    forced = system.problem.period is not None
    span, budget = 20.0, _allowance(system, z) * (4 if forced else 1)
    while True:
        times = system.period(z[-1]) * np.arange(2 * RETURNS + 1) if forced else np.linspace(0, span, SAMPLES)
        path, steps = flow(system, z, times, ROUGH, budget)
        if np.isnan(path[-1, 0]):
            return None
        z, budget = np.append(path[-1], z[-1]), budget - steps
        for rest in rests:
            if system.distance(z, rest.z) < MARGIN:
                return rest
        if not (recurrence := _recurrence(system, path, times)):
            span *= 2
            continue
        state, period = recurrence
        span = 2 * RETURNS * period
        if system.problem.positive:  # drop what is dying out; the multipliers will tell if it can invade
            state = np.where(path[times >= times[-1] - period].max(axis=0) < MARGIN * system.floor, 0, state)
        for cycle in known:
            if abs(period / cycle.period - 1) < MARGIN and _passes(system, cycle, state):
                return cycle
        budget -= _allowance(system, z) // 5  # what shooting costs
        closed = shoot(system, np.append(state, z[-1]), period)
        if closed and (closed := _primitive(system, closed)) and closed.stable:
            return closed


def _passes(system: System, cycle: Cycle, state: np.ndarray) -> bool:
    """Whether the cycle comes near this state: in a forced model, at a whole number of forcing periods."""
    count = round(cycle.period / system.period(cycle.z[-1])) if system.problem.period else 5 * SAMPLES
    path = flow(system, cycle.z, np.linspace(0, cycle.period, count + 1), ROUGH)[0]
    size = cycle.high - cycle.low + FLAT * system.scale(cycle.high)
    return bool((np.abs(path - state) / size).max(axis=1).min() < MARGIN)


def stable_cycles(system: System, p: float, equilibria: list[Equilibrium]) -> tuple[list[Cycle], int]:
    """Those reached from beside the unstable foci and from random states; and how many starts reached nothing."""
    problem, rng = system.problem, np.random.default_rng(0)
    if problem.exact:
        closed = [shoot(system, np.append(state, p), period) for state, period in problem.exact.stable_cycles(p)]
        return [cycle for cycle in closed if cycle], closed.count(None)
    if problem.period and problem.positive:  # subharmonics lie around the endemic state, at any depth of the trough
        initial = np.array([problem.initial[name] for name in system.free])
        depth = np.where(np.isin(system.free, problem.infected), 10 ** rng.uniform(-3, 1, (10, 1)), 1)
        starts = list(initial * depth * rng.uniform(0.8, 1.2, depth.shape))
    else:
        foci = [root for root in equilibria if np.any((root.eigenvalues.real > 0) & (root.eigenvalues.imag > 0))]
        starts = [root.z[:-1] * rng.uniform(0.9, 1.1, system.n) for root in foci[:3]]
        starts += [x for x in system.random_states(rng, 40) if system.feasible(x)][: 6 if problem.period else 2]
    rests = [root for root in equilibria if not root.unstable_modes]
    cycles: list[Cycle] = []
    lost = 0
    for start in starts:
        end = settle(system, np.append(start, p), rests, cycles)
        if isinstance(end, Cycle) and not any(_passes(system, old, end.z[:-1]) for old in cycles):
            if problem.positive and np.any((end.low < RARE * end.high) & (end.high > RARE)):
                lost += 1
            elif system.feasible(end.z):
                cycles.append(end)
        lost += end is None
    return cycles, lost
