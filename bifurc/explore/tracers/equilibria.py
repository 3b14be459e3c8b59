"""One branch of equilibria from its first sample to its ends, noting the branch points on it."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from ...arrays import Array
from ...core.corrector import solution
from ...core.curve import Sample
from ...core.monitors import SAME, Landmarks
from ...core.step import Step
from ...core.stepper import Monitor, trace
from ...model.frame import Frame
from ...steady.angles import Angles
from ...steady.curve import LEVEL, EquilibriumCurve
from ...steady.regularity import Neighbourhood
from ..confirm import confirm
from ..runs import Bounds, Run, Survey

DEPARTURE = 1e-3  # the first step from a branch point, within which no test function can be read
PARALLEL = 0.9998  # the cosine between two tangents of one branch


@dataclass(eq=False)
class Junction:
    """A branch point, with the directions in which it has been left or reached."""

    sample: Sample
    taken: list[Array] = field(default_factory=list)


class SteadyTracer:
    """Extends runs of kind "equilibrium", and keeps the points at which others begin."""

    def __init__(self, survey: Survey) -> None:
        self.survey, self.frame, self.settings = survey, survey.frame, survey.settings
        kind = EquilibriumCurve
        if self.frame.field.sparse:
            from ...steady.sparse_curve import SparseEquilibriumCurve

            kind = SparseEquilibriumCurve
        self.curve = kind(self.frame, self.settings)
        self.junctions: list[Junction] = []
        self.angles: Angles | None = None  # looked for only by the search

    def follow(self, x: Array) -> bool:
        """Trace the branch through an equilibrium both ways. False if it has none, or none that is new."""
        curve = self.curve
        rising = np.zeros(len(x))
        rising[-1] = 1
        for direction in (rising, None):
            direction = curve.null_direction(x) if direction is None else direction
            here = curve.begin(x, direction)
            start = solution(curve, x, here.tangent, reach=1e-3)
            if start is not None and curve.norm(start.tangent) < 1e4:
                break
        else:
            return False
        if self._on_surface(start):
            return False
        start.tangent /= curve.norm(start.tangent)
        run = Run("equilibrium", start)
        self.survey.runs.append(run)
        for half, first in ((1, Sample(start.x, start.tangent, start.info)), (0, start.reversed())):
            self._extend(run, half, first, [(start.x, "closed")])
            if run.ends[1] == "closed":
                run.ends[0] = "closed"
                break
        confirm(self.frame, run)
        if len(run.samples) < 2 or self._repeats(run):
            self.survey.runs.remove(run)
        return run in self.survey.runs

    def _extend(self, run: Run, half: int, first: Sample, marks: list[tuple[Array, str]]) -> None:
        for other in self.survey.runs:
            ends = zip(other.ends, (other.samples[0], other.samples[-1]))
            marks += [(sample.x, "joined") for ending, sample in ends if ending in ("bounds", "steps", "unbounded")]
        monitors: list[Monitor] = [
            Bounds(self.frame),
            Landmarks(marks),
            self._into_degenerate_point,
            *([] if self.angles is None else [self._full_turn]),
        ]
        if self.curve.kinked:
            self.survey.warn(
                "on a branch where states are absent the equations have no derivative, as S*I/N has none at N = 0; "
                "no special points are sought on it. It is called stable if solutions with all of them present "
                "return to it directly; it may attract by a detour even if they do not"
            )
        self.survey.progress(f"following equilibria, branch {len(self.survey.runs)}")
        run.extend(
            half, first, self._through_junctions(trace(self.curve, first, self.frame.ranges, self.settings, monitors))
        )
        last = run.samples[-1 if half else 0]
        if run.ends[half] in ("stalled", "steps") and not self.frame.feasible(last.x):
            run.ends[half] = "bounds"
        elif run.ends[half] in ("stalled", "steps", "jump") and Neighbourhood(self.frame, last.x).at_pole:
            run.ends[half] = "pole"
        elif run.ends[half] == "stalled" and _ends_multiple(run.halves[half]) and not self.curve.kinked:
            near = (j.sample.x for j in self.junctions if self.frame.distance(last.x, j.sample.x) < 10 * DEPARTURE)
            last.x = next(near, last.x)
            last.mark("BP", kind="degenerate").end("joined")
            run.ends[half] = "joined"
            next(self._through_junctions([last]))
        elif run.ends[half] in ("stalled", "steps") and Neighbourhood(self.frame, last.x).divides_by_zero():
            run.ends[half] = "pole"

    def _into_degenerate_point(self, step: Step, events: list[Sample]) -> list[Sample]:
        """End a branch at a known degenerate branch point once it is too near to be told from its neighbours."""
        a, b = step.start, step.end
        for point in (j.sample for j in self.junctions if j.sample.details.get("kind") == "degenerate"):
            nearing = self.frame.distance(point.x, b.x) < min(self.frame.distance(point.x, a.x), 300 * DEPARTURE)
            if nearing and not b.info.vertical and self._is_neutral(b):
                return [Sample(point.x, a.tangent, point.info).mark("BP", **point.details).end("joined")]
        return []

    def _full_turn(self, step: Step, events: list[Sample]) -> list[Sample]:
        angles = self.angles
        assert angles is not None
        return [step.locate(lambda s: angles.beyond(s.x), 1e-9).end("turn")] if angles.beyond(step.end.x) > 0 else []

    def _through_junctions(self, samples: Iterable[Sample]) -> Iterator[Sample]:
        """The samples, with each branch point recorded. The branch ends at one that it has left this way before."""
        for sample in samples:
            if sample.type == "BP":
                near = (j for j in self.junctions if self.frame.distance(sample.x, j.sample.x) < 10 * SAME)
                junction = next(near, None)
                if junction is None:
                    junction = Junction(sample)
                    self.junctions.append(junction)
                    self.curve.crossings.append(sample.x)
                elif self._taken(junction, sample.tangent):
                    sample.end("joined")
                junction.taken += [sample.tangent, -sample.tangent]
            yield sample

    def _taken(self, junction: Junction, ray: Array) -> bool:
        scale = self.frame.scales(junction.sample.x)
        unit = [v / scale / np.linalg.norm(v / scale) for v in (ray, *junction.taken)]
        simple = junction.sample.details.get("kind") != "degenerate"
        return any(unit[0] @ other > (1 - 1e-10 if simple else PARALLEL) for other in unit[1:])

    def _replace_twin(self, run: Run) -> None:
        """A branch that leaves a branch point may be an earlier one that passed it unseen. Keep the fuller."""
        for other in (other for other in self.survey.runs if other is not run and other.kind == "equilibrium"):
            if _covers(self.frame, other, run):
                fuller = _covers(self.frame, run, other) and _count_points(run) > _count_points(other)
                self.survey.runs.remove(other if fuller else run)
                return

    def _repeats(self, run: Run) -> bool:
        """Whether a run is an earlier one again, or only the far part of a vertical one that was cut."""
        others = [other for other in self.survey.runs if other is not run and other.kind == "equilibrium"]
        known = np.array([s.x for other in others for s in other.samples if s.type in ("LP", "HB")])
        own = [s.x for s in run.samples if s.type in ("LP", "HB")] if len(known) else []
        return (
            any(self.frame.distance(x, known).min() < SAME for x in own)
            or any(_covers(self.frame, other, run) for other in others)
            or ("joined" in run.ends and all(s.info.vertical for s in run.samples if not s.type))
        )

    def _on_surface(self, sample: Sample) -> bool:
        """Whether a vertical branch is only one of endlessly many, as in an epidemic at a birth rate of zero."""
        level = abs(sample.tangent[-1]) < LEVEL * self.curve.scale[-1] * self.curve.norm(sample.tangent)
        if not (level and self._is_neutral(sample, 2)):
            return False
        place = self.frame.place(self.frame.tidy(sample.x))
        self.survey.warn(f"at {place} the equilibria form a continuum of two or more dimensions, which is not shown")
        return True

    def _is_neutral(self, sample: Sample, count: int = 1, share: float = 1e-9) -> bool:
        """Whether so many eigenvalues are below this share of the fastest rate, and not just those of slow states."""
        spectrum, x = sample.info.spectrum.without(*[0] * (count - 1)), sample.x
        if not spectrum.smallest() <= share * self.curve.fastest_rate(x + 0.01 * self.curve.scale):
            return False
        return not spectrum.is_regular or Neighbourhood(self.frame, x).rank_gap(lost=count) < math.sqrt(share)


def _covers(frame: Frame, run: Run, other: Run) -> bool:
    """Whether most of the other, by its length, lies on this run."""
    points = other.geometry[0]
    way = np.append(0, (np.abs(np.diff(points, axis=0)) / frame.scales(points[1:])).max(axis=1).cumsum())
    probes = points[np.searchsorted(way, way[-1] * np.arange(0.5, 7) / 7)]
    return bool(run.passes(frame, probes).mean() > 0.7)


def _count_points(run: Run) -> int:
    return sum(bool(sample.type) for sample in run.samples)


def _ends_multiple(samples: list[Sample]) -> bool:
    """Whether two eigenvalues vanish at the last sample, as under a symmetry, where no corrector may work."""
    seconds = [sample.info.spectrum.without(0).smallest() for sample in samples]
    return (
        bool(seconds)
        and seconds[-1] < 1e-4 * max(seconds)
        and samples[-1].info.spectrum.smallest() < 1e-4 * max(sample.info.spectrum.smallest() for sample in samples)
    )
