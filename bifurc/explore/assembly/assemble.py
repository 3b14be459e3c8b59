"""From a survey to the records of a diagram: names, labels, and each point once."""

from collections.abc import Sequence
from dataclasses import fields
from typing import Any

import numpy as np

from ...arrays import Array
from ...core.curve import Sample
from ...core.monitors import SAME
from ...kinds.table import ENDINGS
from ...results.records import Branch, DiagramData, Point
from ...stability.precise import precise_spectrum
from ...stability.spectrum import Spectrum
from ..runs import Run, Survey

BLURRED = 1e-4  # of the range: a stretch this narrow cannot be seen
_POINT_FIELDS = {field.name for field in fields(Point)}


class Columns:
    """The data of one run, sample by sample. Subclasses serve other kinds than equilibria."""

    def __init__(self, survey: Survey, run: Run) -> None:
        self.survey, self.frame, self.run = survey, survey.frame, run
        self.samples, self.ends = run.samples, list(run.ends)
        if self.samples[0].x[-1] > self.samples[-1].x[-1] and self.reversible:
            self.samples, self.ends = self.samples[::-1], self.ends[::-1]
        self.vertical = False
        self.read()

    reversible = True  # whether to order the samples by rising parameter

    def read(self) -> None:
        """Set `parameters` (m, k), `state` (m, states), `norm` and `feasible`."""
        self.read_points(np.array([sample.x for sample in self.samples]))
        self.vertical = all(sample.info.vertical for sample in self.samples if not sample.type)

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
        if self.run.kind != "equilibrium" or self.vertical:
            return "undecided"
        return precise_spectrum(
            self.frame.field, sample.x, self.frame.scales(sample.x), self.spectrum(sample)
        ).stability

    def in_family(self, sample: Sample) -> bool:
        """Whether it is one of a family of closed orbits."""
        return sample in self.run.family

    def stability(self) -> list[str]:
        """Of each piece. Beside a special point the critical value is within its error, and the next ones tell."""
        verdicts = [self.spectrum(sample).stability for sample in self.samples]
        special = [bool(sample.type or sample.note) for sample in self.samples]
        hidden = np.array(verdicts) == "undecided"
        for first, last in np.flatnonzero(np.diff(hidden & ~np.array(special), prepend=0, append=0)).reshape(-1, 2):
            beside = {verdicts[i] for i in (first - 1, last) if 0 <= i < len(special) and not special[i]}
            narrow = (np.ptp(self.parameters[first:last], axis=0) < BLURRED * np.ptp(self.frame.ranges, axis=1)).all()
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
            from ...steady.sparse_curve import doubts

            for text in doubts(self.frame, self.samples):
                self.survey.warn(f"{self.run.name}: {text}")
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
        special = [bool(sample.type or sample.note) for sample in self.samples]
        special[0] |= self.ends[0] == "range" and not any(special[1:2])
        pieces = [values[i + special[i]] for i in range(len(special) - 1)]
        narrow = np.abs(np.diff(self.parameters[:, -1])) < 0.01 * BLURRED * np.ptp(self.frame.ranges[-1])
        for side, (end, inner) in enumerate(((0, 1), (-1, -2)) if len(pieces) > 1 else ()):
            if self.ends[side] == "range" and narrow[end] and not self.samples[inner].type:
                pieces[end] = pieces[inner]
        return pieces + pieces[-1:] if pieces else list(values)

    def named(self, values: Array) -> dict[str, Any]:
        """Columns by the name of their state."""
        return dict(zip(self.frame.model.states, values.T))


def assemble(survey: Survey, all_columns: Sequence[Columns], **more: Any) -> DiagramData:
    """The diagram of these runs, which have their names."""
    points, label_of = _labelled(all_columns)
    branches, cut = [], []
    noted: dict[str, dict[str, None]] = {}
    for columns in all_columns:
        samples, name = columns.samples, columns.run.name
        for note in (sample.note for sample, inside in zip(samples, columns.feasible) if sample.note and inside):
            noted.setdefault(note, {})[name] = None
        for ending, sample in zip(columns.ends, (samples[0], samples[-1])):
            if ending == "budget":
                cut.append(name)
            elif ENDINGS[ending].unfinished:
                survey.warn(f"{name} ends at {survey.frame.place(sample.x)}: {ENDINGS[ending].words}")
        labels = [label_of.get(sample) or label_of.get(sample.details.get("origin"), 0) for sample in samples]
        branches.append(_branch(columns, np.array(labels)))
    if cut:
        survey.warn(
            f"{', '.join(dict.fromkeys(cut))}: the branch winds on, and was cut at its budget "
            f"({survey.settings.max_folds} folds, folds too close to be seen apart, or a canard deep in a cascade)"
        )
    finished = survey.complete and not any(ENDINGS[end].unfinished for branch in branches for end in branch.ends)
    remarks = [*(f"on {', '.join(names)} {note}" for note, names in noted.items()), *survey.remarks] or None
    frame = survey.frame
    return DiagramData(frame.model, frame.vary, branches, points, finished, survey.warnings, remarks=remarks, **more)


def _labelled(all_columns: Sequence[Columns]) -> tuple[list[Point], dict[Sample | None, int]]:
    """Each special point and each end once, and the label of every sample that is not the image of another."""
    points: list[Point] = []
    seen: list[tuple[str, Array, int]] = []
    label_of: dict[Sample | None, int] = {}
    present = {sample for columns in all_columns for sample in columns.samples if sample.type}
    for columns in all_columns:
        ends = {len(columns.samples) - 1: columns.ends[1], 0: columns.ends[0]}
        for index, sample in enumerate(columns.samples):
            kind = sample.type or ("EP" if ends.get(index) not in (None, "closed", "joined") else "")
            if not kind or sample.details.get("origin") in present:
                continue
            numbers, slack = columns.identity(index)
            twins = (
                label
                for k, x, label in seen
                if k == kind and x.shape == numbers.shape and (abs(x - numbers) <= slack).all()
            )
            label_of[sample] = label = next(twins, len(points) + 1)
            if label > len(points):
                seen.append((kind, numbers, label))
                points.append(
                    _point(columns, index, kind, label, sample.details if sample.type else {"kind": ends[index]})
                )
    return points, label_of


def _point(columns: Columns, index: int, kind: str, label: int, details: dict[str, Any]) -> Point:
    frame = columns.frame
    given = {
        "parameters": dict(zip(frame.vary, columns.parameters[index].tolist())),
        "state": dict(zip(frame.model.states, columns.state[index].tolist())),
        "feasible": bool(columns.feasible[index]),
        "norm": float(columns.norm[index]),
        **columns.point_fields(index),
        **{key: value for key, value in details.items() if key in _POINT_FIELDS},
    }
    return Point(label, kind, branch=columns.run.name, **given)


def _branch(columns: Columns, labels: Array) -> Branch:
    feasible = columns.feasible[:-1] & columns.feasible[1:] if len(labels) > 1 else columns.feasible[:0]
    stability = tuple(columns.stability())
    return Branch(
        name=columns.run.name,
        kind=columns.run.kind,
        parameters=dict(zip(columns.frame.vary, columns.parameters.T)),
        state=columns.named(columns.state),
        norm=columns.norm,
        stable=np.array(stability) == "stable",
        stability=stability,
        feasible=np.append(feasible, feasible[-1] if len(feasible) else columns.feasible[0]),
        labels=labels,
        ends=(columns.ends[0], columns.ends[1]),
        vertical=columns.vertical,
        **columns.branch_fields(),
    )
