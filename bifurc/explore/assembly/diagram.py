"""From a survey to the records of a diagram: names, labels, and each point once."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any

import numpy as np

from ...arrays import Array
from ...core.curve import Sample
from ...core.marks import Ending, Solution, Type
from ...kinds.table import CURVES, ENDINGS
from ...results.records import Branch, DiagramData, Point
from ..runs import Survey
from .columns import Columns, CriticalColumns
from .cycle_columns import CriticalCycleColumns, CycleColumns
from .images import join_codimension_two, join_doublings
from .naming import name_equilibria, name_responses
from .sides import confirm_hopf_sides, describe_branch_points

# By whether the solutions are cycles, and by the number of parameters.
_COLUMNS = {(False, 1): Columns, (False, 2): CriticalColumns, (True, 1): CycleColumns, (True, 2): CriticalCycleColumns}
_POINT_FIELDS = {field.name for field in fields(Point)}


def assemble(survey: Survey, **more: Any) -> DiagramData:
    """The diagram of all that has been traced."""
    all_columns = _read(survey)
    points, label_of = _labelled(all_columns)
    label_by_key = {sample.key: label for sample, label in label_of.items() if sample.type}
    branches, cut = [], []
    noted: dict[str, dict[str, None]] = {}
    for columns in all_columns:
        samples, name = columns.samples, columns.name
        for note in (sample.note for sample, inside in zip(samples, columns.feasible) if sample.note and inside):
            noted.setdefault(note, {})[name] = None
        for ending, sample in zip(columns.ends, (samples[0], samples[-1])):
            if ending == Ending.BUDGET:
                cut.append(name)
            elif ENDINGS[ending].unfinished:
                survey.warn(f"{name} ends at {survey.frame.place(sample.x)}: {ENDINGS[ending].words}")
        labels = [label_of.get(s) or (label_by_key.get(s.origin.key, 0) if s.origin else 0) for s in samples]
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


def _read(survey: Survey) -> list[Columns]:
    """The columns of every run, named and in order, with what the runs say of each other's points."""
    found: list[Columns] = []
    for kind in CURVES.values():
        columns = _COLUMNS[kind.of_cycles, kind.parameters]
        own = [columns(survey, run, f"{kind.prefix}{i}") for i, run in enumerate(survey.of_kind(kind.name), 1)]
        if kind.name == Solution.EQUILIBRIUM:
            own = name_equilibria(own)
            describe_branch_points(own)
            confirm_hopf_sides(survey, own)
        elif kind.name == Solution.CYCLE:
            own = name_responses(own) if survey.frame.model.uses_time else own
            join_doublings(own)
        found += own
    join_codimension_two([columns for columns in found if isinstance(columns, CriticalColumns)])
    return found


def _labelled(all_columns: Sequence[Columns]) -> tuple[list[Point], dict[Sample, int]]:
    """Each special point and each end once, and the label of every sample that is not the image of another."""
    points: list[Point] = []
    seen: list[tuple[str, Array, int]] = []
    label_of: dict[Sample, int] = {}
    present = {sample.key for columns in all_columns for sample in columns.samples if sample.type}
    for columns in all_columns:
        ends = {len(columns.samples) - 1: columns.ends[1], 0: columns.ends[0]}
        for index, sample in enumerate(columns.samples):
            kind = sample.type or (Type.EP if ends.get(index) not in (None, Ending.CLOSED, Ending.JOINED) else "")
            if not kind or (sample.origin and sample.origin.key in present):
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
                    _point(columns, index, kind, label, sample.details if sample.type else {"kind": str(ends[index])})
                )
    return points, label_of


def _point(columns: Columns, index: int, kind: str, label: int, details: Mapping[str, Any]) -> Point:
    frame = columns.frame
    given = {
        "parameters": dict(zip(frame.vary, columns.parameters[index].tolist())),
        "state": dict(zip(frame.model.states, columns.state[index].tolist())),
        "feasible": bool(columns.feasible[index]),
        "norm": float(columns.norm[index]),
        **columns.point_fields(index),
        **{key: value for key, value in details.items() if key in _POINT_FIELDS},
    }
    return Point(label, str(kind), branch=columns.name, **given)


def _branch(columns: Columns, labels: Array) -> Branch:
    feasible = columns.feasible[:-1] & columns.feasible[1:] if len(labels) > 1 else columns.feasible[:0]
    stability = tuple(columns.stability())
    return Branch(
        name=columns.name,
        kind=str(columns.run.kind.name),
        parameters=dict(zip(columns.frame.vary, columns.parameters.T)),
        state=columns.named(columns.state),
        norm=columns.norm,
        stable=np.array(stability) == "stable",
        stability=stability,
        feasible=np.append(feasible, feasible[-1] if len(feasible) else columns.feasible[0]),
        labels=labels,
        ends=(str(columns.ends[0]), str(columns.ends[1])),
        vertical=columns.vertical,
        **columns.branch_fields(),
    )
