"""Every curve of folds, Hopf points and branch points: from a scan, and on through points of codimension two."""

import math
from collections import deque
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ...arrays import Array
from ...core.corrector import solution
from ...core.curve import Sample
from ...core.monitors import SAME, Landmarks
from ...core.stepper import trace
from ...steady.corner_curve import CornerCurve
from ...steady.critical import CriticalCurve
from ...steady.hopf_curve import HopfCurve
from ...steady.zero_curves import BranchPointCurve, FoldCurve
from ..assembly.assemble import Columns
from ..confirm import confirm
from ..runs import Bounds, Run, Survey

CURVES: dict[str, type[CriticalCurve]] = {
    "LP": FoldCurve,
    "HB": HopfCurve,
    "BP": BranchPointCurve,
    "corner": CornerCurve,
}
# The other kinds of curve that may pass through each type of point.
MEETING = {"BT": ("BP", "LP", "HB"), "ZH": ("BP", "LP", "HB"), "HH": ("HB",), "FB": ("BP", "LP"), "ZZ": ("BP", "LP")}
# A curve is begun this far from its given point and traced both ways, so that the point, which may be of
# codimension two, is met like any other.
OFFSETS = (1e-2, 1e-3, 1e-4)
BLURRED = 1e-3  # the scaled distance within which a point that was interpolated is one that was located


class CriticalExplorer:
    """Adds runs of kind "LP", "HB" and "BP" to a survey."""

    def __init__(self, survey: Survey) -> None:
        self.survey, self.frame, self.settings = survey, survey.frame, survey.settings
        self.waiting: deque[tuple[Sample, Array]] = deque()  # points of codimension two, each also in the field
        self.switched: list[Array] = []

    def add(self, kind: str, point: Array, details: Mapping[str, Any]) -> None:
        """Follow the curve through a special point of the field, unless it is known, and those that it leads to."""
        if not self.frame.feasible(point) or self._known(kind, point):
            return
        frequency = 2 * math.pi / (details.get("period") or math.inf)
        if not self.follow(self.system(kind, details.get("kind")), point, frequency, repeats=kind == "BP"):
            special = {"corner": "is at a corner of the equations", "degenerate": "is degenerate"}
            special["multiple"] = special["degenerate"]
            why = special.get(details.get("kind") or "")
            if why:
                self.survey.warn(f"no curve was followed from a point of type {kind} that {why}")
            elif self._inside(point):
                self.survey.warn(f"no curve could be started from the {kind} at {self.frame.place(point)}")
                self.survey.complete = False
        while self.waiting and self.settings.switch and self.survey.has_room():
            self.switch(*self.waiting.popleft())

    def system(self, type: str, kind: str | None) -> str:
        """The key in `CURVES` for a point of this type and kind."""
        return "corner" if kind == "corner" and self.frame.field.piecewise else type

    def switch(self, sample: Sample, point: Array) -> None:
        """Follow the other curves through a point of codimension two."""
        if not self.frame.feasible(point) or any(self.frame.distance(point, x) < 10 * SAME for x in self.switched):
            return
        self.switched.append(point)
        frequency = sample.details.get("second_frequency") or 2 * math.pi / sample.details.get("period", math.inf)
        for kind in MEETING[sample.type]:
            self.follow(kind, point, frequency, every=True)

    def follow(self, kind: str, point: Array, frequency: float, *, every: bool = False, repeats: bool = False) -> bool:
        """Trace the curve of a kind through a point, or `every` one. False if there is none."""
        curve, tracer = (CURVES[kind](self.frame, self.settings) for _ in range(2))
        curve.repeats = tracer.repeats = repeats
        x = np.insert(point, [self.frame.n] * curve.auxiliary, frequency**2 * (kind == "HB"))
        found = False
        for start in self._starts(curve, x, OFFSETS[:1] if every else OFFSETS):
            new = not self._known(curve.kind, start.x[curve.of_field]) and self.survey.has_room()
            found |= not new or self._trace(tracer, start)
            if not every:
                break
        return found

    def _known(self, kind: str, point: Array) -> bool:
        # Branch points solve the equations of a fold too.
        runs = (run for run in self.survey.runs if run.kind in (kind, "BP" if kind == "LP" else kind))
        return any(run.passes(self.frame, point[None])[0] for run in runs)

    def _inside(self, point: Array) -> bool:
        """Whether a point is off the edges of the plane. Where a rate is zero, whole surfaces can be critical."""
        low, high = np.array(self.frame.ranges).T
        return bool((np.minimum(point[-2:] - low, high - point[-2:]) > 1e-7 * self.frame.scales(point)[-2:]).all())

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
                if self._inside(point) and self.frame.feasible(point) and curve.norm(start.tangent) < 10:
                    yield start

    def _trace(self, curve: CriticalCurve, start: Sample) -> bool:
        """False if the system is singular all along the curve, which is then dropped."""
        start.tangent = curve.begin(start.x, start.tangent).tangent
        marks = [(start.x, "closed")]
        for other in self.survey.runs:
            if other.kind == curve.kind:
                ends = zip(other.ends, (other.samples[0], other.samples[-1]))
                marks += [(sample.x, "joined") for ending, sample in ends if ending in ("bounds", "steps", "unbounded")]
        run = Run(curve.kind, start)
        self.survey.runs.append(run)
        self.survey.progress(f"following a curve of type {curve.kind} from {self.frame.place(start.x)}")
        for half, first in ((1, Sample(start.x, start.tangent, start.info)), (0, start.reversed())):
            bounds = Bounds(self.frame, lambda s: self.frame.margins(s.x[curve.of_field]))
            samples = trace(curve, first, self.frame.ranges, self.settings, (bounds, Landmarks(marks)))
            run.extend(half, first, self._until_noise(samples, curve))
            if run.ends[half] == "noise":
                self.survey.runs.remove(run)
                return False
            if run.ends[half] == "closed":
                run.ends = ["closed", "closed"]
                break
            last = run.samples[-1 if half else 0].x[curve.of_field]
            if run.ends[half] in ("stalled", "steps") and not self.frame.feasible(last):
                run.ends[half] = "bounds"
            elif run.ends[half] == "stalled" and run.halves[half]:
                run.ends[half] = curve.last_resort(run.halves[half][-1], run.samples)
        confirm(self.frame, run)
        self.waiting += [(sample, sample.x[curve.of_field]) for sample in run.samples if sample.type in MEETING]
        return True

    def _until_noise(self, samples: Iterator[Sample], curve: CriticalCurve) -> Iterator[Sample]:
        """The samples, until points of one type crowd so closely that its test function must be rounding noise."""
        last, crowd = None, 0
        for sample in samples:
            if sample.type:
                close = last is not None and last.type == sample.type and curve.norm(sample.x - last.x) < 10 * BLURRED
                last, crowd = sample, crowd + 1 if close else 0
            yield sample.end("noise") if crowd > 4 else sample


class CriticalColumns(Columns):
    """A curve of folds, Hopf points or branch points."""

    def read(self) -> None:
        self.read_points(np.array([sample.x for sample in self.samples])[:, np.r_[: self.frame.n, -2, -1]])

    def branch_fields(self) -> dict[str, Any]:
        fields = {"eigenvalues": np.array([sample.info.spectrum.values for sample in self.samples], complex)}
        if self.run.kind == "HB":  # infinite at a Bogdanov-Takens point
            kappa = np.array([0.0 if s.ending == "codimension-two" else s.info.modes.kappa for s in self.samples])
            fields["period"] = 2 * math.pi / np.sqrt(kappa)
        if self.run.kind == "LP":
            return fields
        return {**fields, "criticality": tuple(self.by_piece([sample.info.character for sample in self.samples]))}


def reconcile(curves: list[CriticalColumns]) -> None:
    """Make one point of two that different curves put in one place.

    One curve may know more of its type, or locate it where the other is singular and can only interpolate.
    """
    visits = [(c, s, c.points[i]) for c in curves for i, s in enumerate(c.samples) if s.type]
    for columns, sample, point in visits:
        for other_columns, other, place in visits:
            through = (columns.run.kind, other_columns.run.kind) == ("LP", "BP")
            renamed = (sample.type, other.type) in (("ZZ", "BT"), ("CP", "FB"))
            near = BLURRED * (10 if sample.type == "FB" else 1)  # a fold curve may have stalled short of it
            if (renamed or (through and sample.type == other.type)) and columns.frame.distance(point, place) < near:
                sample.mark(other.type, origin=other.details.get("origin", other))
