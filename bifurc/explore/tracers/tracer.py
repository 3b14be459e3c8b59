"""What the tracing of every kind of curve shares: both ways from a start, a confirmed run, and each branch once."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Protocol

import numpy as np

from ...arrays import Array
from ...core.marks import Ending
from ...core.sample import Sample
from ...core.settings import Settings
from ...core.stepper import Monitor, trace
from ...kinds.table import CURVES, CurveKind
from ...model.frame import ROUNDING
from ..bounds import Bounds
from ..confirm import confirm
from ..runs import AHEAD, BEHIND, Run, Survey

CUT = (Ending.BOUNDS, Ending.STEPS, Ending.UNBOUNDED)  # endings beyond which another run may pick the branch up
GIVEN_UP = (Ending.STALLED, Ending.STEPS)
COVERED = 0.7  # a run with this share of its way on another is that one again
PROBES = 7  # places, evenly along a run, at which that is tested
LONGER = 1.05  # a run must be this much longer than its twin to take its place


class Scan(Protocol):
    """A survey across a plane, in which the parameter `axis` varies."""

    survey: Survey
    axis: int

    def lift(self, points: Array) -> Array:
        """Points of its field as points of the plane's."""


class Tracer(ABC):
    """Adds runs of one family of kinds to a survey. Subclasses say how one starts, what it meets and how it ends."""

    of_cycles: bool
    parameters: int
    outside = ROUNDING  # the margin beyond which a solution is outside the bounds

    def __init__(self, survey: Survey) -> None:
        self.survey, self.frame, self.settings = survey, survey.frame, survey.settings
        self.kinds = [k for k in CURVES.values() if (k.of_cycles, k.parameters) == (self.of_cycles, self.parameters)]

    @abstractmethod
    def from_point(self, kind: CurveKind, point: Sample, parent: Run) -> None:
        """Trace the curves of a kind that leave a confirmed point of a run, unless they are known."""

    def from_scan(self, kind: CurveKind, point: Sample, scan: Scan) -> None:
        """In two parameters, trace the curve of such points through one that a scan has found."""
        raise NotImplementedError

    @abstractmethod
    def margins(self, curve: Any, sample: Sample) -> Array:
        """`Frame.margins` of a solution."""

    @abstractmethod
    def lie_on(self, run: Run, samples: Sequence[Sample]) -> Array:
        """Whether each of these solutions is on a run of their kind."""

    @abstractmethod
    def way(self, run: Run) -> Array:
        """The scaled length of each step."""

    def monitors(self, curve: Any, run: Run, half: int) -> list[Monitor]:
        """For events that depend on what has been traced."""
        return []

    def watch(self, curve: Any, run: Run, half: int, samples: Iterable[Sample]) -> Iterable[Sample]:
        """The stepper's samples as they are to be kept."""
        return samples

    def conclude(self, curve: Any, run: Run, half: int) -> None:  # noqa: B027
        """Make what can be made of the end that one half has come to."""

    def review(self, curve: Any, run: Run) -> None:  # noqa: B027
        """Look at a whole run before its points are confirmed."""

    def reversed(self, start: Sample) -> Sample:
        """The first sample of the half behind."""
        return start.reversed()

    @contextmanager
    def tracing(self, curve: Any, run: Run) -> Iterator[Run]:
        """For the making of a run. Its points are confirmed even after Ctrl-C, and then it is kept if it is new."""
        self.survey.runs.append(run)
        try:
            yield run
            self.review(curve, run)
        finally:
            confirm(self.frame, run)
        if run in self.survey.runs:
            self._keep_once(run)

    def through(self, kind: CurveKind, curve: Any, start: Sample) -> bool:
        """Trace both ways from a regular solution. False if that gave nothing to keep."""
        with self.tracing(curve, Run(kind, start)) as run:
            self.extend(curve, run, AHEAD, start.at(0.0))
            if run.ends[AHEAD] == Ending.CLOSED:
                run.ends[BEHIND] = Ending.CLOSED
            elif run in self.survey.runs:
                self.extend(curve, run, BEHIND, self.reversed(start))
        return run in self.survey.runs

    def leave(self, curve: Any, run: Run, half: int, first: Sample) -> None:
        """Trace one half from its first solution beside the singular point at which the run starts."""
        run.halves[half].append(first)
        self.extend(curve, run, half, first)

    def extend(self, curve: Any, run: Run, half: int, first: Sample, settings: Settings | None = None) -> None:
        """Trace one half to its end."""
        bounds: Monitor = Bounds(self.frame, lambda sample: self.margins(curve, sample))
        monitors = [bounds, *self.monitors(curve, run, half)]
        samples = trace(curve, first, self.frame.ranges, settings or self.settings, monitors)
        run.extend(half, self.watch(curve, run, half, samples))
        if run.ends[half] in GIVEN_UP and self.margins(curve, run.last(half)).max() > self.outside:
            run.ends[half] = Ending.BOUNDS
        else:
            self.conclude(curve, run, half)

    def loose_ends(self, run: Run) -> list[tuple[Array, Ending]]:
        """Landmarks for a run: its own start, and the places where others of its kind were cut."""
        others = (other for other in self.survey.runs if other.kind is run.kind)
        cuts = [other.last(half).x for other in others for half in (BEHIND, AHEAD) if other.ends[half] in CUT]
        return [(run.start.x, Ending.CLOSED)] * (not run.start.type) + [(x, Ending.JOINED) for x in cuts]

    def is_traced(self, kind: CurveKind, sample: Sample) -> bool:
        """Whether a solution is on a run of this kind."""
        return any(self.lie_on(run, [sample])[0] for run in self.survey.runs if run.kind is kind)

    def may_coincide(self, run: Run, other: Run) -> bool:
        """Whether two runs that lie along each other must be one branch."""
        return True

    def is_fuller(self, run: Run, other: Run) -> bool:
        """Whether a run saw more of a branch than its twin: more special points, or as many on a longer way."""
        counts = [sum(bool(sample.type) for sample in twin.samples) for twin in (run, other)]
        return bool(
            counts[0] > counts[1] or (counts[0] == counts[1] and self.way(run).sum() > LONGER * self.way(other).sum())
        )

    def _covers(self, run: Run, other: Run) -> bool:
        way, samples = np.append(0, self.way(other).cumsum()), other.samples
        probes = np.searchsorted(way, way[-1] * np.arange(0.5, PROBES) / PROBES)
        return bool(self.lie_on(run, [samples[index] for index in probes]).mean() > COVERED)

    def _keep_once(self, run: Run) -> None:
        """Of two runs along one branch, keep the one that saw more of it."""
        for other in [other for other in self.survey.runs if other.kind is run.kind and other is not run]:
            if not self.may_coincide(run, other):
                continue
            old_covers, new_covers = self._covers(other, run), self._covers(run, other)
            if new_covers and (not old_covers or self.is_fuller(run, other)):
                self.survey.runs.remove(other)
            elif old_covers:
                self.survey.runs.remove(run)
                return
