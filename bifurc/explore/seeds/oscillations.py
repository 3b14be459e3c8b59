"""The search for cycles by simulation."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ...arrays import Array
from ...core.marks import Ending, Solution
from ...dynamics.returning import Nudging
from ...dynamics.settling import Settled, Simulation, stay_positive
from ...dynamics.swarm import BLUR, LONG, LONGEST, SHORT, STILL, End, beside_restless, can_swarm, cycles_among, ends_of
from ...steady.methods import NEWTON
from ...steady.search import settle
from ...steady.starts import reached, spread
from ..likeness import on_run
from ..tracers.cycles import FAMILY
from ..worklist import Line
from .places import GAPS, MODEST, NEIGHBOURS, PATIENT, SOURCES, Places

SWARM_LEVELS, SWARM_STARTS = 20, 5  # the same for a swarm, and its starts at each
MOST_LOST = 12  # simulated cycles that collocation refuses, after which those that are not firm are passed over
DYING, DEAD = 0.02, 1e-12  # of its size: a state that falls from lap to lap may be, or is, on its way to zero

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
        self.places = Places(line.survey)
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
        suggested = compiled and bool(self.survey.of_kind(Solution.CYCLE) or self.places.sources())
        if suggested or self._probe(self.places.trials(rng), until_oscillation=compiled):
            self._probe(self.places.in_gaps(rng, self._swarm(rng)))
        self._tell_of_fates()
        self.tell_of_lost()

    def _probe(self, trials: Iterator[tuple[Array, int]], until_oscillation: bool = False) -> bool:
        """Simulate from one start after another, and follow what they reach. True if stopped for an oscillation."""
        resting, stopped = [], False
        for x, budget in trials:
            simulation = self.simulation(x, budget == PATIENT)
            settled = simulation.settle(min(budget, 5 * MODEST) if until_oscillation else budget)
            self.places.failures += simulation.failed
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
        levels, each = (
            (self.places.levels(count, rng), SWARM_STARTS) if frame.n > 2 else (self.places.levels(count // 2, rng), 2)
        )
        sources = [self.places.off(x, rng) for x in self.places.sources()[: 2 * SOURCES * survey.settings.search]]
        ends = self._take_all(np.vstack([self.places.starts(levels, each, rng), *sources]), SHORT)
        if frame.n > 2 and survey.thorough:
            closer = beside_restless(ends, spread(*frame.ranges[0], (np.arange(2 * count) + 0.5) / (2 * count)))
            self._take_all(self.places.starts(closer, 2, rng), LONG)
        gaps: list[float] = []
        while len(gaps) < GAPS * self.survey.settings.search and (value := self.places.gap(gaps)) is not None:
            gaps.append(value)
        if not gaps:
            return []
        ends = self._take_all(np.array([self.places.near_home(value, rng) for value in gaps]), LONGEST)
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

    def _tell_of_fates(self) -> None:
        """Say what simulations did where nothing stable was found. One with no fate leaves the diagram unfinished."""
        outcomes = [(value, fate) for value, fate in self._fates if not self.places.attracting(value)]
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
            needed = settled.firm or not self.places.attracting(settled.x[-1])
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
            elif not self.adopt(settled) and self._may_attract(nudging):
                self.survey.complete = False
                self.survey.warn(
                    f"a simulation at {self.frame.place(settled.x)} settles on a cycle of period "
                    f"{settled.period:.4g}, which could not be followed"
                )
                self._lost.clear()

    def _may_attract(self, nudging: Nudging) -> bool:
        """Where closed orbits are known to come in families, one that neither attracts nor repels is a member."""
        verdict = nudging.attracts()
        return FAMILY not in self.survey.remarks if verdict is None else verdict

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
