"""The data of a run of equilibria, sample by sample."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...arrays import Array, stretches
from ...core.curve import Sample
from ...core.marks import Ending
from ...core.monitors import SAME
from ...stability.precise import precise_spectrum
from ...stability.spectrum import Spectrum
from ...steady.sparse_curve import doubts
from ..likeness import field_points
from ..runs import Run, Survey

UNSEEN = 1e-4  # of the range: a stretch this narrow cannot be seen


class Columns:
    """The data of one run, sample by sample. Subclasses serve other kinds than equilibria."""

    def __init__(self, survey: Survey, run: Run, name: str = "") -> None:
        self.survey, self.frame, self.run, self.name = survey, survey.frame, run, name
        self.samples, self.ends = run.samples, list(run.ends)
        if self.samples[0].x[-1] > self.samples[-1].x[-1] and self.reversible:
            self.samples, self.ends = self.samples[::-1], self.ends[::-1]
        self.vertical = False
        self.read()

    reversible = True  # whether to order the samples by rising parameter

    def read(self) -> None:
        """Set `parameters` (m, k), `state` (m, states), `norm` and `feasible`."""
        self.read_points(np.array([sample.x for sample in self.samples]))
        self.vertical = self.run.is_vertical

    def read_points(self, points: Array) -> None:
        """The same, from a point of the field for each sample."""
        both = self.frame.tidy(points)
        count = len(self.frame.model.states)
        self.points, self.state, self.parameters = points, both[:, :count], both[:, count:]
        self.norm = np.linalg.norm(self.state, axis=1)
        self.feasible = self.frame.feasible(points)

    def spectrum(self, sample: Sample) -> Spectrum:
        """The one that decides stability, at a sample that is no special point."""
        return sample.info.watched

    def second_opinion(self, sample: Sample) -> str:
        """The stability of an undecided sample by a dearer computation, where there is one."""
        if self.vertical:
            return "undecided"
        return precise_spectrum(
            self.frame.field, sample.x, self.frame.scales(sample.x), self.spectrum(sample)
        ).stability

    def in_family(self, sample: Sample) -> bool:
        """Whether it is one of a family of closed orbits."""
        return sample.key in self.run.family

    def stability(self) -> list[str]:
        """Of each piece. Beside a special point the critical value is within its error, and the next ones tell."""
        verdicts = [self.spectrum(sample).stability for sample in self.samples]
        special = [sample.is_special for sample in self.samples]
        hidden = np.array(verdicts) == "undecided"
        for first, last in stretches(hidden & ~np.array(special)):
            beside = {verdicts[i] for i in (first - 1, last) if 0 <= i < len(special) and not special[i]}
            narrow = (np.ptp(self.parameters[first:last], axis=0) < UNSEEN * np.ptp(self.frame.ranges, axis=1)).all()
            agreed = beside.pop() if narrow and len(beside) == 1 and not self.vertical else None
            if agreed is None or any(map(self.in_family, self.samples[first:last])):
                probes = {first + (last - first) * k // 6 for k in (1, 3, 5)}
                opinions = {self.second_opinion(self.samples[index]) for index in probes}
                agreed = opinions.pop() if len(opinions) == 1 else "undecided"
            verdicts[first:last] = [agreed] * (last - first)
        return self.by_piece(verdicts)

    def branch_fields(self) -> dict[str, Any]:
        """The fields of `Branch` that belong to this kind."""
        rows = [sample.info.spectrum.values for sample in self.samples]
        if self.frame.field.sparse:  # only the rightmost are known, and more of them at some samples than at others
            for text in doubts(self.frame, self.samples):
                self.survey.warn(f"{self.name}: {text}")
            width = min(map(len, rows))
            rows = [row[:width] for row in rows]
        return {"eigenvalues": np.array(rows, complex)}

    def point_fields(self, index: int) -> dict[str, Any]:
        """The fields of `Point` that belong to this kind."""
        return {"eigenvalues": np.array(self.samples[index].info.spectrum.values, complex)}

    def identity(self, index: int) -> tuple[Array, Array]:
        """Numbers that tell a point from others of its type, and how far each may differ."""
        return self.points[index], 10 * SAME * self.frame.scales(self.points[index])

    def by_piece(self, values: Sequence[Any]) -> list[Any]:
        """For each sample, the value that holds from it to the next: that of whichever end is no special point.

        The edge of the range may be one unseen, as where a rate or a coupling is zero.
        """
        special = [sample.is_special for sample in self.samples]
        special[0] |= self.ends[0] == Ending.RANGE and not any(special[1:2])
        pieces = [values[i + special[i]] for i in range(len(special) - 1)]
        narrow = np.abs(np.diff(self.parameters[:, -1])) < 0.01 * UNSEEN * np.ptp(self.frame.ranges[-1])
        for side, (end, inner) in enumerate(((0, 1), (-1, -2)) if len(pieces) > 1 else ()):
            if self.ends[side] == Ending.RANGE and narrow[end] and not self.samples[inner].type:
                pieces[end] = pieces[inner]
        return pieces + pieces[-1:] if pieces else list(values)

    def named(self, values: Array) -> dict[str, Any]:
        """Columns by the name of their state."""
        return dict(zip(self.frame.model.states, values.T))


class CriticalColumns(Columns):
    """A curve of critical equilibria."""

    def read(self) -> None:
        self.read_points(field_points(self.frame, np.array([sample.x for sample in self.samples])))

    def second_opinion(self, sample: Sample) -> str:
        return "undecided"

    def branch_fields(self) -> dict[str, Any]:
        equations = self.run.kind.equations
        characters = tuple(self.by_piece([sample.info.character for sample in self.samples]))
        return {
            "eigenvalues": np.array([sample.info.spectrum.values for sample in self.samples], complex),
            "period": equations.periods(self.samples),
            "criticality": characters if equations.has_character else None,
        }
