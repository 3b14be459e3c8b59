"""The one loop that decides what is traced next: each confirmed point offers the curves that the table starts there."""

from collections.abc import Callable, Iterator
from functools import partial

from ..arrays import Array
from ..core.marks import Type
from ..core.sample import Sample
from ..kinds.table import CurveKind
from .runs import AHEAD, BEHIND, Run, Survey
from .tracers.critical import CriticalTracer
from .tracers.critical_cycles import CriticalCycleTracer
from .tracers.cycles import CycleTracer
from .tracers.equilibria import EquilibriumTracer
from .tracers.tracer import Scan, Tracer

Lead = tuple[CurveKind, Sample, Callable[[], None]]


class Worklist:
    """Curves of equilibria come before curves of cycles, and a survey's own points before those of a scan."""

    def __init__(self, survey: Survey, tracers: list[Tracer]) -> None:
        self.survey, self.tracers = survey, tracers
        self._taken: dict[tuple[CurveKind, int], Sample] = {}  # it holds each point, so that no other gets its key

    def run(self, scan: Scan | None = None, *, only: Tracer | None = None) -> None:
        """Trace until no point has anything new to offer."""
        while lead := next(self._leads([only] if only else self.tracers, scan), None):
            kind, point, follow = lead
            self._taken[kind, point.key] = point
            if not self.survey.has_room():
                return
            follow()

    def _leads(self, tracers: list[Tracer], scan: Scan | None) -> Iterator[Lead]:
        for tracer in tracers:
            leads = (*self._onward(tracer), *(self._across(tracer, scan) if scan else ()))
            yield from (lead for lead in leads if (lead[0], lead[1].key) not in self._taken)

    def _onward(self, tracer: Tracer) -> Iterator[Lead]:
        """From the survey's own points, those on other families first. Without `switch`, from Hopf points alone."""
        for run in sorted(self.survey.runs, key=lambda run: run.kind in tracer.kinds):
            for point in _outward(run) if run.kind in tracer.kinds and run.kind.parameters == 1 else run.points:
                for kind in (kind for kind in tracer.kinds if point.type in kind.starts):
                    if self.survey.settings.switch or point.type == Type.HB:
                        yield kind, point, partial(tracer.from_point, kind, point, run)

    def _across(self, tracer: Tracer, scan: Scan) -> Iterator[Lead]:
        """From the points of a scan, each to be followed in both parameters."""
        for point in (point for run in scan.survey.runs for point in run.points):
            for kind in (kind for kind in tracer.kinds if kind.name == point.type):
                yield kind, point, partial(tracer.from_scan, kind, point, scan)


def _outward(run: Run) -> list[Sample]:
    """The points of a run in the order in which it met them."""
    met = [*run.halves[AHEAD], *run.halves[BEHIND]] if len(run.points) > 1 else []
    return sorted(run.points, key=lambda point: met.index(point) if point in met else -1)


class Line(Worklist):
    """Over one parameter. `cycles` is whether those are followed from the points of equilibria."""

    def __init__(self, survey: Survey, cycles: bool) -> None:
        self.equilibria = EquilibriumTracer(survey)
        self.cycles = CycleTracer(survey, self.equilibria)
        super().__init__(survey, [self.equilibria, self.cycles][: 1 + cycles])

    def add_equilibria(self, points: Array) -> None:
        """Trace the branch through each of these that is new, and the equilibria that it leads to."""
        for _ in self.equilibria.each_new(points):
            self.run(only=self.equilibria)


class Plane(Worklist):
    """Over two."""

    def __init__(self, survey: Survey, cycles: bool) -> None:
        self.equilibria, self.cycles = CriticalTracer(survey), CriticalCycleTracer(survey)
        super().__init__(survey, [self.equilibria, self.cycles][: 1 + cycles])
