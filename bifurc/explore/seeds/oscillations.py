"""Where cycles are looked for."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from ...arrays import Array, stretches
from ...core.marks import Ending, Solution
from ...dynamics.returning import Nudging
from ...dynamics.settling import Settled, Simulation, stay_positive
from ...dynamics.swarm import BLUR, LONG, LONGEST, SHORT, STILL, End, beside_restless, can_swarm, cycles_among, ends_of
from ...steady.methods import NEWTON
from ...steady.search import random_states, settle
from ...steady.starts import GOLDEN, beside, home, reached, spread
from ..likeness import on_run
from ..tracers.cycles import FAMILY
from ..worklist import Line

LEVELS = 6  # parameter values at which random starts are simulated one by one
SWARM_LEVELS, SWARM_STARTS = 20, 5  # the same for a swarm, and its starts at each
INTERVALS = 16  # between special points, the widest of which get a level of their own
MOST_LOST = 12  # simulated cycles that collocation refuses, after which those that are not firm are passed over
DYING, DEAD = 0.02, 1e-12  # of its size: a state that falls from lap to lap may be, or is, on its way to zero
GAPS = 8  # simulations where nothing stable is known
SOURCES = 6  # simulations from beside equilibria that repel
NEIGHBOURS = 0.1  # of the range: simulations this close, where nothing is stable, are taken to do the same
EDGE = 1e-3  # of the range: how far inside it the starts at its edges are
# Evaluations of f for one simulation: from anywhere, from beside such an equilibrium, and where no attractor is known.
BRIEF, MODEST, PATIENT = 1500, 6000, 300_000

_FATES = {
    "irregular": "a simulation at {} stays irregular, as on a torus or in chaos",
    "sliding": "a simulation at {} is caught on a jump in the equations; such sliding states are not followed",
    "deep": "a simulation at {} brings populations ever nearer to extinction, as beside a heteroclinic cycle",
}
_EXPLAINED = (*_FATES, "unbounded")  # the fates that are reason enough for nothing to be stable
_UNSETTLED = "a simulation at {} had not settled when it was stopped, so something stable may be missing there"


class Oscillations:
    """Finds the cycles of a survey whose equilibria are known."""

    def __init__(self, line: Line) -> None:
        self.line, self.survey, self.frame = line, line.survey, line.survey.frame
        self._failures = 0  # simulations that ran off, which is reason enough for nothing to be stable
        self._lost: list[Settled] = []  # cycles that were seen and could not be followed
        self._fates: list[tuple[float, str]] = []  # of the patient simulations that reached no cycle

    @cached_property
    def _positive(self) -> Array:
        return stay_positive(self.frame)

    def simulation(self, x: Array, patient: bool = True) -> Simulation:
        """The solution from x."""
        return Simulation(self.frame, x, self._positive, patient)

    def explore(self) -> None:
        """From every Hopf point, and then from simulations."""
        self.line.run()
        if (self.frame.n < 2 and not self.frame.field.piecewise) or not self.survey.settings.search:
            return
        rng = np.random.default_rng(self.survey.settings.seed)
        compiled = can_swarm(self.frame)
        # A swarm needs the compiled kernels, which are not loaded until something suggests that there are cycles.
        suggested = compiled and bool(self.survey.of_kind(Solution.CYCLE) or self._sources())
        if suggested or self._probe(self._trials(rng), until_oscillation=compiled):
            self._probe(self._in_gaps(rng, self._swarm(rng)))
        self._tell_of_fates()
        self.tell_of_lost()

    def _probe(self, trials: Iterator[tuple[Array, int]], until_oscillation: bool = False) -> bool:
        """Simulate from one start after another, and follow what they reach. True if stopped for an oscillation."""
        resting, stopped = [], False
        for x, budget in trials:
            simulation = self.simulation(x, budget == PATIENT)
            settled = simulation.settle(min(budget, 5 * MODEST) if until_oscillation else budget)
            self._failures += simulation.failed
            if settled is not None:
                self.take(settled)
            stopped = until_oscillation and simulation.fate != "rest" and simulation.oscillated
            stopped |= until_oscillation and simulation.fate == "unsettled" and budget == PATIENT
            if stopped:
                break
            if settled is None and budget == PATIENT:
                self._fates.append((float(x[-1]), simulation.fate))
            resting += [simulation.x] * (simulation.fate == "rest")
        if resting:
            self.adopt_rest(np.array(resting))
        return stopped

    def _swarm(self, rng: np.random.Generator) -> list[float]:
        """Simulate from many starts at once, and then patiently wherever nothing stable is known.

        Returns those of the latter values that need no second opinion.
        """
        frame, survey = self.frame, self.survey
        count = SWARM_LEVELS * survey.settings.search // (1 if survey.thorough else 3)
        # In a plane no solution crosses a cycle or wanders, so few starts find nearly all that attract.
        levels, each = (self._levels(count, rng), SWARM_STARTS) if frame.n > 2 else (self._levels(count // 2, rng), 2)
        sources = [self._off(x, rng) for x in self._sources()[: 2 * SOURCES * survey.settings.search]]
        ends = self._take_all(np.vstack([self._starts(levels, each, rng), *sources]), SHORT)
        if frame.n > 2 and survey.thorough:
            closer = beside_restless(ends, spread(*frame.ranges[0], (np.arange(2 * count) + 0.5) / (2 * count)))
            self._take_all(self._starts(closer, 2, rng), LONG)
        gaps: list[float] = []
        while len(gaps) < GAPS * self.survey.settings.search and (value := self._gap(gaps)) is not None:
            gaps.append(value)
        if not gaps:
            return []
        ends = self._take_all(np.array([self._near_home(value, rng) for value in gaps]), LONGEST)
        self._fates += [(value, end.fate) for value, end in zip(gaps, ends) if end.fate in _EXPLAINED]
        followed = (end.cycle is not None and self.is_known(end.cycle) for end in ends)
        return [
            value for value, end, known in zip(gaps, ends, followed) if known or end.fate in ("irregular", "unbounded")
        ]

    def _take_all(self, points: Array, patience: int) -> list[End]:
        """Simulate from these points, and follow what they reach."""
        ends = ends_of(self.frame, points, self._positive, patience, self.is_known)
        resting = [end.x for end in ends if end.fate == "rest"]
        if resting:
            self.adopt_rest(np.array(resting))
        for cycle in cycles_among(self.frame, ends):
            self.take(cycle)
        return ends

    def _levels(self, count: int, rng: np.random.Generator) -> Array:
        """Parameter values across the range, at its edges, and between special points that those leave out."""
        low, high = self.frame.ranges[0]
        levels = spread(low, high, np.append((np.arange(count) + rng.random()) / count, [EDGE, 1 - EDGE]))
        empty = [(a, b) for a, b in self._intervals() if not ((a < levels) & (levels < b)).any()]
        return np.append(levels, [a + GOLDEN * (b - a) for a, b in empty[:INTERVALS] if b - a > EDGE * (high - low)])

    def _starts(self, levels: Array, each: int, rng: np.random.Generator) -> Array:
        """Random feasible points, up to so many at each level."""
        frame = self.frame
        if not len(levels):
            return np.zeros((0, frame.n + 1))
        own = frame.field.start[: frame.n] + 1e-3 * frame.sizes
        states = random_states(frame, 3 * each * len(levels), rng).reshape(3, each, len(levels), frame.n)
        states = np.clip(states, -10 * frame.sizes, 10 * frame.sizes) + 1e-3 * frame.sizes
        # With a conserved total few of those are feasible, and the model's own start draws them inside.
        states = own + np.array([1, 0.3, 0.03])[:, None, None, None] * (states - own)
        states[0, 0, ::2] = own
        points = np.concatenate([states, np.broadcast_to(levels[:, None], (*states.shape[:3], 1))], axis=-1)
        points = points.reshape(3, -1, frame.n + 1)
        feasible = np.array([frame.feasible(some) for some in points])
        return points[feasible.argmax(axis=0), np.arange(points.shape[1])][feasible.any(axis=0)]

    def _tell_of_fates(self) -> None:
        """Say what simulations did where nothing stable was found. One with no fate leaves the diagram unfinished."""
        outcomes = [(value, fate) for value, fate in self._fates if not self._attracting(value)]
        explained = [value for value, fate in outcomes if fate in _EXPLAINED]
        reach = NEIGHBOURS * np.ptp(self.frame.ranges[0])
        outcomes = [(v, fate) for v, fate in outcomes if fate in _FATES or all(abs(v - e) > reach for e in explained)]
        for fate in (*_FATES, "unsettled"):
            values = sorted(value for value, own in outcomes if own == fate)
            if values:
                place = f"{next(iter(self.frame.vary))} = {values[len(values) // 2]:.4g}"
                if fate in _FATES:
                    self.survey.remark(_FATES[fate].format(place))
                else:
                    self.survey.warn(_UNSETTLED.format(place))
                    self.survey.complete = False

    def take(self, settled: Settled) -> None:
        """`adopt` a cycle, and remember it if that fails."""
        again = (settled.resembles(other, self.frame) for other in self._lost)
        if (settled.firm or len(self._lost) < MOST_LOST) and not any(again) and not self.adopt(settled):
            self._lost.append(settled)

    def tell_of_lost(self) -> None:
        """A cycle that goes on repeating and could not be followed leaves the diagram unfinished."""
        while self._lost:
            settled = self._lost.pop(0)
            needed = settled.firm or not self._attracting(settled.x[-1])
            if not needed or self.is_known(settled) or self._beyond_slow_end(settled.period):
                continue
            nudging = self._nudging(settled)
            if not nudging.converge():  # it was only passing slowly
                continue
            settled = self.simulation(nudging.x).measured(nudging.x, nudging.period, settled)
            nudging = self._nudging(settled)  # in the swings that it has now
            if (
                not (settled.high - settled.low > STILL * self.frame.scales(settled.x)[:-1]).any()
                or not nudging.converge()
            ):
                continue
            if not self.frame.model.uses_time and nudging.in_family():
                self.survey.remark(FAMILY)
            elif not self.adopt(settled) and nudging.attracts() is not False:
                self.survey.complete = False
                self.survey.warn(
                    f"a simulation at {self.frame.place(settled.x)} settles on a cycle of period "
                    f"{settled.period:.4g}, which could not be followed"
                )
                self._lost.clear()

    def _nudging(self, settled: Settled) -> Nudging:
        return Nudging(self.frame, settled.x, self._positive, settled.period, settled.high - settled.low)

    def _beyond_slow_end(self, period: float) -> bool:
        """Whether a cycle is longer than the last of a branch that was given up for its length."""
        ends = (run.samples[-side] for run in self.survey.runs for side in (0, 1) if run.ends[side] == Ending.SLOW)
        return any(period > sample.info.period for sample in ends)

    def adopt_rest(self, points: Array) -> None:
        """Follow the equilibrium near each of these points, unless it is known, and the cycles that it leads to."""
        self.line.add_equilibria(reached(settle(self.frame, points, np.full(len(points), NEWTON), iterations=12)))
        self.line.run()

    def is_known(self, settled: Settled) -> bool:
        """Whether a cycle is on a branch that has been followed."""
        cycle = settled.x[-1], settled.period, settled.low, settled.high
        return any(on_run(self.frame, run, *cycle, BLUR) for run in self.survey.of_kind(Solution.CYCLE))

    def adopt(self, settled: Settled) -> bool:
        """Follow the cycle on which a simulation settled, unless it is known. False if it proves to be none."""
        if self.is_known(settled):
            return True
        simulation, forced = self.simulation(settled.x), self.frame.model.uses_time
        orbit = settled.orbit() if settled.orbit else simulation.one_period(settled, exact=forced)
        if orbit is None:
            return False
        times, states = orbit
        # A population that is dying out takes for ever, and the cycle is that of the others.
        dying = self._positive & (states.max(axis=0) < DYING * self.frame.sizes) & (states[-1] <= np.abs(states[0]))
        dead = dying & (states.max(axis=0) < DEAD * self.frame.sizes)
        for guess in (states * ~dead, states * ~dying)[: 1 + (dying != dead).any()]:
            if self.line.cycles.from_orbit(times, guess, settled.x[self.frame.n :], settled.laps):
                self.line.run()
                return True
        return False

    def _near_home(self, value: float, rng: np.random.Generator) -> Array:
        return np.append(home(self.frame)[:-1] + 1e-3 * self.frame.sizes * rng.random(self.frame.n), value)

    def _off(self, x: Array, rng: np.random.Generator) -> Array:
        """A start beside an equilibrium."""
        return np.append(x[:-1] + 0.02 * self.frame.scales(x)[:-1] * rng.uniform(0.2, 1, self.frame.n), x[-1])

    def _in_gaps(self, rng: np.random.Generator, tried: list[float]) -> Iterator[tuple[Array, int]]:
        """Starts with their budgets, where nothing stable is known and no value has been `tried`."""
        most = GAPS * self.survey.settings.search
        while len(tried) + 4 * self._failures < most and (value := self._gap(tried)) is not None:
            tried.append(value)
            yield self._near_home(value, rng), PATIENT

    def _trials(self, rng: np.random.Generator) -> Iterator[tuple[Array, int]]:
        """Starts with their budgets: the model's own, some where nothing stable is known, and some at random."""
        frame, settings = self.frame, self.survey.settings
        x, (low, high) = home(frame), frame.ranges[0]
        yield x, BRIEF if Solution.EQUILIBRIUM in self._attracting(x[-1]) else PATIENT
        yield from self._in_gaps(rng, [] if self._attracting(x[-1]) else [float(x[-1])])
        for x in self._sources()[: SOURCES * settings.search]:
            if Solution.CYCLE not in self._attracting(x[-1]):
                yield self._off(x, rng), MODEST
        count = LEVELS * settings.search
        # A branch that no point in the range leads to is a closed loop, or comes in over an edge.
        values = spread(low, high, np.append((np.arange(count) + rng.random(count)) / count, [EDGE, 1 - EDGE]))
        for state, value in zip(random_states(frame, len(values), rng), values):
            point = np.append(np.clip(state, -10 * frame.sizes, 10 * frame.sizes) + 1e-3 * frame.sizes, value)
            if frame.feasible(point) and Solution.CYCLE not in self._attracting(value):
                yield point, BRIEF

    def _sources(self) -> list[Array]:
        """Equilibria that repel in a plane, as one inside a cycle does: the ends and the middle of each such stretch.

        Those that spiral come first.
        """
        found = []
        for run in self.survey.of_kind(Solution.EQUILIBRIUM):
            inside = self.frame.feasible(run.geometry[0])
            repels = inside & [s.info.spectrum.unstable > 1 and not (s.type or s.info.vertical) for s in run.samples]
            for first, last in stretches(repels):
                stretch = run.samples[first:last]
                ends = [sample for sample in (stretch[0], stretch[-1]) if sample.ending == Ending.RANGE]
                found += [stretch[len(stretch) // 2], *ends]
        found.sort(key=lambda s: not any(value.imag for value in s.info.spectrum.values[: s.info.spectrum.unstable]))
        return [beside(self.frame, sample.x) if sample.ending else sample.x for sample in found]

    def _intervals(self, marks: Sequence[float] = ()) -> list[tuple[float, float]]:
        """Between the special points, the ends of branches and these values, the widest first."""
        ends = (float(s.x[-1]) for run in self.survey.runs for s in run.samples if s.type or s.ending)
        return sorted(pairwise(sorted({*self.frame.ranges[0], *marks, *ends})), key=lambda pair: pair[0] - pair[1])

    def _gap(self, tried: list[float]) -> float | None:
        """A value in the widest stretch where nothing stable is known, and no simulation has been `tried` close by."""
        low, high = self.frame.ranges[0]
        for a, b in self._intervals(tried):
            value, least = a + GOLDEN * (b - a), NEIGHBOURS if a in tried or b in tried else EDGE
            if b - a > least * (high - low) and not self._attracting(value):
                return value
        return None

    def _attracting(self, value: float) -> set[str]:
        """The kinds of branch that are stable at this parameter value."""
        return {run.kind.name for run in self.survey.runs if run.is_stable_at(value)}
