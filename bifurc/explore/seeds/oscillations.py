"""Where cycles are looked for. The compiled kernels are loaded only once there is a cycle to follow."""

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from ...arrays import Array
from ...dynamics.returning import Nudging
from ...dynamics.settling import Settled, Simulation, stay_positive
from ...steady.search import NEWTON, random_states, settle
from ...steady.starts import GOLDEN, beside, home, reached, spread
from ..runs import FAMILY, Survey
from ..signatures import on_run
from .equilibria import SteadyExplorer

if TYPE_CHECKING:
    from ..cycles import CycleExplorer

LEVELS = 6  # parameter values at which random starts are simulated
DYING, DEAD = 0.02, 1e-12  # of its size: a state that falls from lap to lap may be, or is, on its way to zero
GAPS = 8  # simulations where nothing stable is known
SOURCES = 6  # simulations from beside equilibria that repel
EDGE = 1e-3  # of the range: how far inside it the starts at its edges are
# Evaluations of f for one simulation: from anywhere, from beside such an equilibrium, and where no attractor is known.
BRIEF, MODEST, PATIENT = 1500, 6000, 300_000

_FATES = {
    "irregular": "a simulation at {} stays irregular, as on a torus or in chaos",
    "sliding": "a simulation at {} is caught on a jump in the equations; such sliding states are not followed",
    "unsettled": "a simulation at {} had not settled when it was stopped, so something stable may be missing there",
}


class Oscillations:
    """Finds the cycles of a survey whose equilibria are known."""

    def __init__(self, survey: Survey, steady: SteadyExplorer) -> None:
        self.survey, self.steady, self.frame = survey, steady, survey.frame
        self._failures = 0  # simulations that ran off, which is reason enough for nothing to be stable
        self._explorer: CycleExplorer | None = None

    @cached_property
    def _positive(self) -> Array:
        return stay_positive(self.frame)

    def simulation(self, x: Array, patient: bool = True) -> Simulation:
        """The solution from x."""
        return Simulation(self.frame, x, self._positive, patient)

    @property
    def explorer(self) -> "CycleExplorer":
        """Made when first needed."""
        if self._explorer is None:
            from ..cycles import CycleExplorer

            self._explorer = CycleExplorer(self.survey, self.steady)
        return self._explorer

    def explore(self) -> None:
        """From every Hopf point, and then from simulations."""
        self.from_hopf_points()
        if (self.frame.n < 2 and not self.frame.field.piecewise) or not self.survey.settings.search:
            return
        lost, resting, unsettled = [], [], []
        for x, budget in self._trials():
            simulation = self.simulation(x, budget == PATIENT)
            settled = simulation.settle(budget)
            self._failures += simulation.failed
            if settled is None and budget == PATIENT:
                unsettled.append((float(x[-1]), simulation.fate))
            resting += [simulation.x] * (simulation.fate == "rest")
            if settled is not None and not self.adopt(simulation, settled) and budget == PATIENT:
                lost.append(settled)
        if resting:
            self.adopt_rest(np.array(resting))
        self._tell_of([(value, fate) for value, fate in unsettled if not self._attracting(value)])
        for settled in (settled for settled in lost if not self._attracting(settled.x[-1])):
            nudging = Nudging(self.frame, settled.x, self._positive, settled.period, settled.high - settled.low)
            if not nudging.converge():  # it was only passing slowly
                continue
            if nudging.in_family():
                self.survey.remark(FAMILY)
            elif not self._beyond_slow_end(settled.period):
                self.survey.complete = False
                self.survey.warn(
                    f"a simulation at {self.frame.place(settled.x)} settles on a cycle of period "
                    f"{settled.period:.4g}, which could not be followed"
                )

    def _tell_of(self, outcomes: list[tuple[float, str]]) -> None:
        """Say what simulations did at the parameter values where nothing stable was found."""
        for fate, words in _FATES.items():
            values = sorted(value for value, own in outcomes if own == fate)
            if values:
                self.survey.remark(words.format(f"{next(iter(self.frame.vary))} = {values[len(values) // 2]:.4g}"))

    def _beyond_slow_end(self, period: float) -> bool:
        """Whether a cycle is longer than the last of a branch that was given up for its length."""
        ends = (run.samples[-side] for run in self.survey.runs for side in (0, 1) if run.ends[side] == "slow")
        return any(period > sample.info.period for sample in ends)

    def adopt_rest(self, points: Array) -> None:
        """Follow the equilibrium near each of these points, unless it is known, and the cycles that it leads to."""
        self.steady.add(reached(settle(self.frame, points, np.full(len(points), NEWTON), iterations=12)))
        self.from_hopf_points()

    def from_hopf_points(self) -> None:
        """Follow the cycles of each one that has not had its turn."""
        if any(self.frame.feasible(hopf.x) for hopf in self.survey.special("HB")):
            self.explorer.explore()

    def adopt(self, simulation: Simulation, settled: Settled) -> bool:
        """Follow the cycle on which a simulation settled, unless it is known. False if it proves to be none."""
        runs = (run for run in self.survey.runs if run.kind == "cycle")
        if any(on_run(self.frame, run, settled.x[-1], settled.period, settled.low, settled.high) for run in runs):
            return True
        orbit = simulation.one_period(settled, exact=self.frame.model.uses_time)
        if orbit is None:
            return False
        times, states = orbit
        # A population that is dying out takes for ever, and the cycle is that of the others.
        dying = self._positive & (states.max(axis=0) < DYING * self.frame.sizes) & (states[-1] <= np.abs(states[0]))
        dead = dying & (states.max(axis=0) < DEAD * self.frame.sizes)
        for guess in (states * ~dead, states * ~dying)[: 1 + (dying != dead).any()]:
            if self.explorer.from_orbit(times, guess, settled.x[self.frame.n :], settled.laps):
                self.explorer.explore()
                return True
        return False

    def _trials(self) -> Iterator[tuple[Array, int]]:
        """Starts with their budgets: the model's own, some where nothing stable is known, and some at random."""
        frame, settings = self.frame, self.survey.settings
        rng = np.random.default_rng(settings.seed)
        x = home(frame)
        yield x, BRIEF if "equilibrium" in self._attracting(x[-1]) else PATIENT
        low, high = frame.ranges[0]
        tried = [] if self._attracting(x[-1]) else [float(x[-1])]
        while len(tried) + 4 * self._failures < GAPS * settings.search and (value := self._gap(tried)) is not None:
            tried.append(value)
            yield np.append(x[:-1] + 1e-3 * frame.sizes * rng.random(frame.n), value), PATIENT
        for x in self._sources()[: SOURCES * settings.search]:
            if "cycle" not in self._attracting(x[-1]):
                yield np.append(x[:-1] + 0.02 * frame.scales(x)[:-1] * rng.uniform(0.2, 1, frame.n), x[-1]), MODEST
        count = LEVELS * settings.search
        # A branch that no point in the range leads to is a closed loop, or comes in over an edge.
        values = spread(low, high, np.append((np.arange(count) + rng.random(count)) / count, [EDGE, 1 - EDGE]))
        for state, value in zip(random_states(frame, len(values), rng), values):
            point = np.append(np.clip(state, -10 * frame.sizes, 10 * frame.sizes) + 1e-3 * frame.sizes, value)
            if frame.feasible(point) and "cycle" not in self._attracting(value):
                yield point, BRIEF

    def _sources(self) -> list[Array]:
        """Equilibria that repel in a plane, as one inside a cycle does: the ends and the middle of each such stretch.

        Those that spiral come first.
        """
        found = []
        for run in (run for run in self.survey.runs if run.kind == "equilibrium"):
            inside = self.frame.feasible(run.geometry[0])
            repels = inside & [s.info.spectrum.unstable > 1 and not (s.type or s.info.vertical) for s in run.samples]
            for first, last in np.flatnonzero(np.diff(repels, prepend=False, append=False)).reshape(-1, 2):
                stretch = run.samples[first:last]
                ends = [sample for sample in (stretch[0], stretch[-1]) if sample.ending == "range"]
                found += [stretch[len(stretch) // 2], *ends]
        found.sort(key=lambda s: not any(value.imag for value in s.info.spectrum.values[: s.info.spectrum.unstable]))
        return [beside(self.frame, sample.x) if sample.ending else sample.x for sample in found]

    def _gap(self, tried: list[float]) -> float | None:
        """A value in the widest stretch where nothing stable is known, and no simulation has been `tried` close by."""
        low, high = self.frame.ranges[0]
        ends = (s for run in self.survey.runs for s in run.samples if s.type or s.ending)
        marks = sorted({low, high, *tried, *(float(s.x[-1]) for s in ends)})
        for a, b in sorted(pairwise(marks), key=lambda ends: ends[0] - ends[1]):
            value = a + GOLDEN * (b - a)
            if b - a > (0.1 if a in tried or b in tried else 1e-3) * (high - low) and not self._attracting(value):
                return value
        return None

    def _attracting(self, value: float) -> set[str]:
        """The kinds of branch that are stable at this parameter value."""
        return {run.kind for run in self.survey.runs if run.is_stable_at(value)}
