"""Curves of critical equilibria: through a point of a scan, and out of points of codimension two."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...core.corrector import solution
from ...core.marks import Ending, Solution, Type
from ...core.monitors import SAME, Landmarks
from ...core.sample import Sample
from ...core.stepper import Monitor
from ...kinds.table import CURVES, CurveKind
from ...steady.critical import CriticalCurve
from ..likeness import BLURRED, field_points, passes, steps_along
from ..runs import Run, Survey
from .tracer import Scan, Tracer

# A curve is begun this far from its given point and traced both ways, so that the point, which may be of
# codimension two, is met like any other.
OFFSETS = (1e-2, 1e-3, 1e-4)
ON_EDGE = 1e-7  # of a parameter's scale
STEEPEST = 10.0  # a tangent this long beside the direction tried belongs to another curve
CROWD = 4  # points of one type in a row, each all but on the last, that show a test function to be noise
_NO_CURVE = {"corner": "is at a corner of the equations", "degenerate": "is degenerate", "multiple": "is degenerate"}


class CriticalTracer(Tracer):
    """Folds, Hopf points and branch points in two parameters."""

    of_cycles, parameters = False, 2

    def __init__(self, survey: Survey) -> None:
        super().__init__(survey)
        self.spent: list[tuple[CurveKind, Array]] = []  # points of codimension two, for each kind that they start

    def margins(self, curve: CriticalCurve, sample: Sample) -> Array:
        return self.frame.margins(sample.x[curve.of_field])

    def lie_on(self, run: Run, samples: Sequence[Sample]) -> Array:
        return passes(self.frame, run, field_points(self.frame, np.array([sample.x for sample in samples])))

    def way(self, run: Run) -> Array:
        return steps_along(self.frame, field_points(self.frame, run.geometry[0]))

    def is_traced(self, kind: CurveKind, sample: Sample) -> bool:
        """Branch points solve the equations of a fold too."""
        return super().is_traced(kind, sample) or (kind.name == Type.LP and super().is_traced(CURVES[Type.BP], sample))

    def from_scan(self, kind: CurveKind, point: Sample, scan: Scan) -> None:
        vertical = (run for run in scan.survey.of_kind(Solution.EQUILIBRIUM) if run.is_vertical)
        if any(passes(scan.survey.frame, run, point.x[None])[0] for run in vertical):
            return
        x, nature = scan.lift(point.x), point.details.get("kind")
        if not self.frame.feasible(x) or self.is_traced(kind, replace(point, x=x)):
            return
        if self.follow(kind, x, _frequency(point), nature, repeats=kind.name == Type.BP):
            return
        if nature in _NO_CURVE:
            self.survey.warn(f"no curve was followed from a point of type {kind.name} that {_NO_CURVE[nature]}")
        elif self._inside(x):
            self.survey.fall_short(f"no curve could be started from the {kind.name} at {self.frame.place(x)}")

    def from_point(self, kind: CurveKind, point: Sample, parent: Run) -> None:
        x = field_points(self.frame, point.x)
        spent = any(own is kind and self.frame.distance(x, other) < 10 * SAME for own, other in self.spent)
        if not spent and self.frame.feasible(x):
            self.spent.append((kind, x))
            self.follow(kind, x, point.details.get("second_frequency") or _frequency(point), every=True)

    def follow(
        self,
        kind: CurveKind,
        x: Array,
        frequency: float,
        nature: str | None = None,
        *,
        every: bool = False,
        repeats: bool = False,
    ) -> bool:
        """Trace the curve of a kind through a point of the field, or `every` one. False if there is none."""
        equations = kind.variants.get(nature or "", kind.equations) if self.frame.field.piecewise else kind.equations
        finder, curve = (equations(self.frame, self.settings) for _ in range(2))
        finder.repeats = curve.repeats = repeats
        found = False
        for start in self._starts(finder, finder.guess(x, frequency), OFFSETS[:1] if every else OFFSETS):
            if self.is_traced(kind, start) or not self.survey.has_room():
                found = True
            else:
                self.survey.progress(f"following a curve of type {kind.name} from {self.frame.place(start.x)}")
                self.through(kind, curve, replace(start, tangent=curve.begin(start.x, start.tangent).tangent))
                found |= self.is_traced(kind, start)
            if not every:
                break
        return found

    def _inside(self, x: Array) -> bool:
        """Whether a point is off the edges of the plane. Where a rate is zero, whole surfaces can be critical."""
        low, high = np.array(self.frame.ranges).T
        return bool((np.minimum(x[-2:] - low, high - x[-2:]) > ON_EDGE * self.frame.scales(x)[-2:]).all())

    def _starts(self, curve: CriticalCurve, x: Array, offsets: tuple[float, ...]) -> Iterator[Sample]:
        """Solutions near x, inside the ranges and the bounds."""
        directions = curve.directions(x)
        for offset in offsets:
            for direction in directions:
                here = curve.begin(x, direction)
                curve.max_iterations = CriticalCurve.max_iterations * (1 if len(directions) == 2 else 3)
                start = solution(curve, x + offset * here.tangent, here.tangent, reach=3 * offset)
                if start is None or not curve.holds(start) or curve.norm(start.x - x) > 5 * offset:
                    continue
                point = start.x[curve.of_field]
                if self._inside(point) and self.frame.feasible(point) and curve.norm(start.tangent) < STEEPEST:
                    yield start

    def monitors(self, curve: CriticalCurve, run: Run, half: int) -> list[Monitor]:
        return [Landmarks(self.loose_ends(run))]

    def watch(self, curve: CriticalCurve, run: Run, half: int, samples: Iterable[Sample]) -> Iterator[Sample]:
        """A curve along which the system is singular shows itself by a crowd of points, and is dropped."""
        last, crowd = None, 0
        for sample in samples:
            if sample.type:
                close = last is not None and last.type == sample.type and curve.norm(sample.x - last.x) < 10 * BLURRED
                last, crowd = sample, crowd + 1 if close else 0
            if crowd > CROWD:
                self.survey.runs.remove(run)
                return
            yield sample

    def conclude(self, curve: CriticalCurve, run: Run, half: int) -> None:
        if run.ends[half] == Ending.STALLED and run.halves[half]:
            run.replace(run.last(half), curve.last_resort(run.last(half), run.samples))
            run.ends[half] = run.last(half).ending or Ending.STALLED


def _frequency(point: Sample) -> float:
    return 2 * math.pi / (point.details.get("period") or math.inf)
