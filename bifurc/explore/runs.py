"""A branch while it is being computed, and the record of a whole survey."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..arrays import Array
from ..core.marks import Ending, Type
from ..core.sample import Sample
from ..core.settings import Settings
from ..kinds.table import CurveKind
from ..model.frame import Frame

BEHIND, AHEAD = 0, 1  # the halves of a run


@dataclass(eq=False)
class Run:
    """The samples of one branch: those behind the start, the start, and those ahead of it."""

    kind: CurveKind
    start: Sample
    ends: list[Ending] = field(default_factory=lambda: [Ending.INTERRUPTED, Ending.INTERRUPTED])
    doublings: int = 0  # of the period, that led to it
    halves: tuple[list[Sample], list[Sample]] = field(default_factory=lambda: ([], []))
    family: frozenset[int] = frozenset()  # the keys of its closed orbits that are not isolated

    @property
    def samples(self) -> list[Sample]:
        """In order along the branch. The tangents behind the start point backwards."""
        return [*self.halves[BEHIND][::-1], self.start, *self.halves[AHEAD]]

    def last(self, half: int) -> Sample:
        """The end of one half, as far as it has come."""
        return self.halves[half][-1] if self.halves[half] else self.start

    def extend(self, half: int, samples: Iterable[Sample]) -> None:
        """Collect what the stepper yields, as it comes, so that an interruption loses nothing."""
        self.ends[half] = Ending.INTERRUPTED
        for sample in samples:
            if sample.type or sample.key != self.last(half).key or not sample.ending:
                self.halves[half].append(sample)
            elif self.halves[half]:  # the last one again
                self.halves[half][-1] = self.last(half).end(sample.ending)
            if sample.ending:
                self.ends[half] = sample.ending
                return

    def replace(self, old: Sample, new: Sample) -> None:
        """Put a changed copy in the place of a sample."""
        self.start = new if self.start is old else self.start
        for half in self.halves:
            half[:] = [new if sample is old else sample for sample in half]
        vars(self).pop("points", None)

    @property
    def is_vertical(self) -> bool:
        """Whether a run of equilibria stays at one parameter value."""
        return all(sample.info.vertical for sample in self.samples if not sample.type)

    def is_stable_at(self, value: float) -> bool:
        """Whether a run over one parameter has a stable solution at this value."""
        samples = self.samples
        offsets = np.array([sample.x[-1] for sample in samples]) - value
        for index in np.flatnonzero(offsets[:-1] * offsets[1:] <= 0):
            info = samples[index + samples[index].is_special].info
            if (info.floquet.spectrum if self.kind.of_cycles else info.spectrum).stable:
                return True
        return False

    @cached_property
    def points(self) -> list[Sample]:
        """The special points of a finished run that are not the images of others, in order along it."""
        return [sample for sample in self.samples if sample.type and sample.origin is None]

    @cached_property
    def geometry(self) -> tuple[Array, Array]:
        """The points and their tangents, all heading one way, of a finished run of equilibria."""
        tangents = np.array([sample.tangent for sample in self.samples])
        tangents[: len(self.halves[BEHIND])] *= -1
        return np.array([sample.x for sample in self.samples]), tangents


@dataclass(eq=False)
class Survey:
    """All that has been computed so far."""

    frame: Frame
    settings: Settings
    announce: Callable[[str], None] | None = None
    runs: list[Run] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)  # for the summary
    complete: bool = True
    thorough: bool = True  # unlike a scan across a plane, which has others to find what it misses

    def progress(self, text: str) -> None:
        """Say what is being done, if anyone listens."""
        if self.announce is not None:
            self.announce(text)

    def warn(self, text: str) -> None:
        """Tell the user, once."""
        if text not in self.warnings:
            self.warnings.append(text)

    def fall_short(self, text: str) -> None:
        """Tell the user why the diagram is unfinished."""
        self.warn(text)
        self.complete = False

    def remark(self, text: str) -> None:
        """Say in the summary what happens somewhere, once."""
        if text not in self.remarks:
            self.remarks.append(text)

    def has_room(self) -> bool:
        """Whether another branch may be started."""
        most = self.settings.max_branches
        if len(self.runs) >= most:
            self.fall_short(f"there are more than {most} branches; raise max_branches to see the rest")
        return len(self.runs) < most

    def of_kind(self, *names: str) -> list[Run]:
        """The runs of the kinds with these names."""
        return [run for run in self.runs if run.kind.name in names]

    def special(self, *types: Type) -> Iterator[Sample]:
        """The special points of these types, on all runs."""
        return (sample for run in self.runs for sample in run.samples if sample.type in types)
