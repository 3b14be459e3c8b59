"""Curves of critical cycles: through a point of a scan, and out of points of codimension two of the equilibria."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...arrays import Array
from ...core.corrector import solution
from ...core.marks import Ending, Type
from ...core.sample import Sample
from ...core.settings import Settings
from ...kinds.table import CurveKind
from ...periodic import mesh, starts
from ...periodic.collocation import Chart, Collocation
from ...periodic.critical import VANISHED, CriticalCycles
from ...periodic.endings import grazed_saddle
from ...periodic.space import Periodic
from ..likeness import field_points, near_path, signature
from ..runs import AHEAD, Run, Survey
from .tracer import Scan, Tracer

AMPLITUDES = (0.06, 0.025, 0.12)  # tried for the first cycle from a point of the equilibria
STEEPEST = 1.5  # the longest tangent there, beside the critical mode
MAX_STALLS = 3  # further curves would most likely be pieces of the same
STEPS_SHARE = 0.2  # of `max_steps`: a curve that needs more is winding
SAME_BIRTH, SAME_PERIOD = 1e-5, 0.02  # two points of the equilibria; the periods of one and of a cycle that ends in it
# How far a cycle's signature may be from a run's: beside a step's length, and in any case.
ALONG, ACROSS, APPROXIMATELY, BACK = 0.05, 0.005, 0.03, 1e-5
FEWEST = 5  # samples: a curve has left its start after more, and an approximate one with fewer says nothing


class CriticalCycleTracer(Tracer):
    """Special cycles in two parameters."""

    of_cycles, parameters, outside = True, 2, 1e-6

    def __init__(self, survey: Survey) -> None:
        super().__init__(survey)
        self.spent: list[Sample] = []  # the points at which a curve has been born or has ended

    @cached_property
    def collocation(self) -> Collocation:
        return Collocation(self.frame)

    def _curve(self, kind: CurveKind) -> CriticalCycles:
        return kind.equations(self.frame, self.settings, self.collocation)

    def margins(self, curve: CriticalCycles, sample: Periodic) -> Array:
        return curve.margins(sample)

    def lie_on(self, run: Run, samples: Sequence[Periodic]) -> Array:
        rough = bool(run.kind.caveat)
        paths = (np.array([signature(self.frame, s, own, rough) for s in (own, *run.samples)]) for own in samples)
        return np.array([near_path(path[0], path[1:], ALONG, APPROXIMATELY if rough else ACROSS) for path in paths])

    def way(self, run: Run) -> Array:
        path = np.array([sample.x[-2:] for sample in run.samples]) / np.ptp(self.frame.ranges, axis=1)
        return np.linalg.norm(np.diff(path, axis=0), axis=1)

    def is_fuller(self, run: Run, other: Run) -> bool:
        """A longer period gives the same homoclinic curve, better."""
        return run.start.info.period > other.start.info.period if run.kind.caveat else super().is_fuller(run, other)

    def review(self, curve: CriticalCycles, run: Run) -> None:
        stubs = [other for other in self.survey.of_kind(run.kind.name) if len(other.samples) < FEWEST]
        if run.kind.caveat and stubs and len(self.survey.of_kind(run.kind.name)) > 1:
            self.survey.runs.remove(min(stubs, key=lambda stub: stub.start.info.period))

    def _has_room(self) -> bool:
        runs = self.survey.of_kind(*(kind.name for kind in self.kinds))
        if sum(Ending.STALLED in run.ends for run in runs) >= MAX_STALLS:
            self.survey.warn(f"no more curves of cycles were started once {MAX_STALLS} had stalled")
        elif len(runs) >= self.settings.max_cycle_branches:
            self.survey.warn(f"only {len(runs)} curves of cycles were followed; raise max_cycle_branches to see more")
        else:
            return self.survey.has_room()
        return False

    def _is_spent(self, hopf: Sample) -> bool:
        point, period = field_points(self.frame, hopf.x), hopf.details["period"]
        near = (s for s in self.spent if self.frame.distance(point, field_points(self.frame, s.x)) < SAME_BIRTH)
        return any(math.isclose(period, other.details["period"], rel_tol=SAME_BIRTH) for other in near)

    def from_point(self, kind: CurveKind, point: Sample, parent: Run) -> None:
        """Each curve of Hopf points through it gives the point the period of its own cycles."""
        if parent.kind.name != Type.HB or not self.frame.feasible(field_points(self.frame, point.x)):
            return
        if self._is_spent(point) or not self._has_room():
            return
        self.spent.append(point)
        curve = self._curve(kind)
        start = starts.at_hopf(curve, point)
        curve.begin(start)
        first = _first_cycle(curve, curve.remeshed(start, curve.need(start.x)))
        if first is None and point.type == Type.GH:
            self.survey.warn(f"no {kind.words} could be started from the GH at {self.frame.place(point.x)}")
        elif first and curve.holds(first.info) and self._inside(first) and not self.is_traced(kind, first):
            with self.tracing(curve, Run(kind, start, [Ending.HOPF, Ending.INTERRUPTED])) as run:
                self.leave(curve, run, AHEAD, first)

    def from_scan(self, kind: CurveKind, point: Periodic, scan: Scan) -> None:
        cycle, curve = point.info, self._curve(kind)
        if not curve.passes_through(point):
            return
        points = scan.lift(np.dstack([cycle.nodes, np.full(cycle.nodes.shape[:2], point.x[-1])]))
        x = mesh.packed(cycle.widths, points[..., :-2], [cycle.period], points[0, 0, -2:])
        curve.chart = Chart(damped=cycle.chart.damped)
        here = Sample(x, 0 * x, curve.cycle(x, cycle.floquet))
        if curve.margins(here).max() > self.outside or self.is_traced(kind, here) or not self._has_room():
            return
        curve.begin(here)
        if not self._follow(kind, curve, x, cycle.chart.laps, 1 - scan.axis):
            self.survey.warn(f"no curve could be started from the {kind.name} at {self.frame.place(x)}")

    def from_orbit(self, kind: CurveKind, times: Array, states: Array, parameters: Array, laps: int) -> None:
        """Follow the curve through a critical cycle, given over one period."""
        curve = self._curve(kind)
        x = starts.sampled(curve, times, states, parameters)
        curve.chart = Chart(laps)
        curve.measure(x)
        curve.begin(Sample(x, 0 * x, curve.cycle(x, curve.floquet(x, afresh=True))))
        if not self._follow(kind, curve, x, laps, 1):
            self._follow(kind, curve, x, laps, 0)

    def _follow(self, kind: CurveKind, curve: CriticalCycles, x: Array, laps: int, axis: int) -> bool:
        """Trace the curve near x both ways. The parameter `axis` changes along it."""
        start = starts.polished(curve, x, laps, held=axis - 2)
        if start is None or not curve.holds(start.info):
            return False
        inside = np.append(start.x[:-2], np.clip(start.x[-2:], *np.array(self.frame.ranges).T))
        self.through(kind, curve, replace(start, x=inside))
        return True

    def _inside(self, sample: Periodic) -> bool:
        return all(low <= value <= high for value, (low, high) in zip(sample.x[-2:], self.frame.ranges))

    def extend(
        self, curve: CriticalCycles, run: Run, half: int, first: Periodic, settings: Settings | None = None
    ) -> None:
        curve.begin(first)
        self.survey.progress(f"following a curve of type {run.kind.name} from {self.frame.place(first.x)}")
        brief = replace(self.settings, max_steps=math.ceil(STEPS_SHARE * self.settings.max_steps))
        super().extend(curve, run, half, first, brief)

    def watch(self, curve: CriticalCycles, run: Run, half: int, samples: Iterable[Periodic]) -> Iterator[Periodic]:
        """The samples, until the curve has come back to its start."""
        for sample in samples:
            if half == AHEAD and len(run.halves[half]) > FEWEST + 2 and not (run.start.type or sample.ending):
                marks = np.array([signature(self.frame, s, run.start) for s in (run.start, run.last(half), sample)])
                if near_path(marks[0], marks[1:], ALONG, BACK):
                    yield run.start.at(0.0).end(Ending.CLOSED)
            yield sample

    def conclude(self, curve: CriticalCycles, run: Run, half: int) -> None:
        last = run.last(half)
        match run.ends[half]:
            case Ending.STALLED if not self.collocation.forced and grazed_saddle(curve, last) is not None:
                run.ends[half] = Ending.APPROXIMATION if run.kind.caveat else Ending.HOMOCLINIC
            case Ending.STEPS:
                run.ends[half] = Ending.BUDGET
            case Ending.HOPF if birth := self._birth_near(run.kind, last):
                self.spent.append(birth)
                run.halves[half].append(starts.at_hopf(curve, birth))

    def _birth_near(self, kind: CurveKind, last: Periodic) -> Sample | None:
        """The point of the equilibria into which a shrunken cycle runs."""
        centre = np.append(last.info.extents[2], last.x[-2:])
        for point in (s for run in self.survey.of_kind(Type.HB) for s in run.points if s.type in kind.starts):
            near = self.frame.distance(centre, field_points(self.frame, point.x)) < 2 * VANISHED
            if near and abs(point.details["period"] / last.info.period - 1) < SAME_PERIOD:
                return point
        return None


def _first_cycle(curve: CriticalCycles, birth: Periodic) -> Periodic | None:
    """A small critical cycle along the mode of a point of the equilibria."""
    for amplitude in AMPLITUDES:
        x = birth.x + amplitude * birth.tangent
        curve.measure(x)
        solved = curve.solve(x, birth.tangent)  # the linear mode is too rough for g, so this step need not converge
        first = None if solved is None else solution(curve, x + solved[0], birth.tangent, reach=2 * amplitude)
        if first is not None and curve.norm(first.tangent) < STEEPEST:
            return first
    return None
