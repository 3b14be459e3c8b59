"""Criticality and direction, which must agree with the side on which the new branch really lies.

Each can be read in two ways: from the stability of the new branch or from its normal form, and from whether it lies
over the values at which the old branch is the less stable. Where the two differ, neither is reported.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from ...core.curve import Sample
from ...core.marks import Solution, Type
from ...core.monitors import SAME
from ...steady.curve import LEVEL
from ..runs import AHEAD, Survey
from .columns import Columns
from .naming import infection, is_disease_free

CLEAR = 1e-9  # of the parameter's scale: a sample this far to one side of a point is not there by rounding
CYCLE_CLEAR = 1e-7  # and for a cycle, whose parameter has the error of its mesh


def _beside(samples: Sequence[Sample], index: int, clear: float) -> Iterator[int]:
    """In each direction, the first sample that is clear of this one's parameter value, before any other point."""
    for step in (-1, 1):
        for other in range(index + step, len(samples) if step > 0 else -1, step):
            if samples[other].is_special:
                break
            if abs(samples[other].x[-1] - samples[index].x[-1]) > clear:
                yield other
                break


def _losing_side(samples: Sequence[Sample], index: int, others: int, clear: float) -> float:
    """The sign of the change of parameter that makes the branch less stable at this sample; 0 if it does not show."""
    signs = {
        np.sign(samples[i].x[-1] - samples[index].x[-1]) * (1 if samples[i].info.spectrum.unstable > others else -1)
        for i in _beside(samples, index, clear)
    }
    return float(signs.pop()) if len(signs) == 1 else 0.0


def _disagreement(survey: Survey, point: Sample, what: str) -> None:
    survey.warn(
        f"the {what} of the {point.type} at {survey.frame.place(point.x)} is left undecided: "
        "the branch born there does not lie on the side that its stability asks for"
    )


Visits = Sequence[tuple[Columns, int]]


def describe_branch_points(branches: Sequence[Columns]) -> None:
    """Add `criticality` to each pitchfork, and `direction` where a disease-free state loses its stability."""
    visits = [(c, i) for c in branches for i, sample in enumerate(c.samples) if sample.type == Type.BP]
    for columns, index in visits:
        point = columns.samples[index]
        meeting = [(c, i) for c, i in visits if columns.frame.distance(point.x, c.samples[i].x) < 10 * SAME]
        if any(c.vertical for c, _ in meeting):
            columns.samples[index] = point.having(kind="degenerate")
        elif point.details["kind"] != "degenerate":
            columns.samples[index] = point.having(**dict(_natures(columns.survey, point, meeting)))


def _natures(survey: Survey, point: Sample, meeting: Visits) -> Iterator[tuple[str, str]]:
    """Each has a first word for a new branch that lacks the stability that the old one loses, and a second."""
    scale, others = survey.frame.scales(point.x)[-1], point.info.spectrum.without(0).unstable
    questions = []
    if point.details["kind"] == "pitchfork":
        level = [(c, i) for c, i in meeting if abs(c.samples[i].tangent[-1]) < LEVEL * scale]
        votes = _votes([visit for visit in meeting if visit not in level], level, others, CLEAR * scale, infected=False)
        questions.append(("criticality", ("subcritical", "supercritical"), votes))
    free = [(c, i) for c, i in meeting if is_disease_free(c) and _stable_beside(c, i)]
    if free and not others:
        votes = _votes(
            free, [(c, i) for c, i in meeting if not is_disease_free(c)], others, CLEAR * scale, infected=True
        )
        questions.append(("direction", ("backward", "forward"), votes))
    for key, words, votes in questions:
        if len(votes) == 1:
            yield key, words[votes.pop()]
        elif votes:
            _disagreement(survey, point, key)


def _votes(old: Visits, new: Visits, others: int, clear: float, *, infected: bool) -> set[bool]:
    """Whether the new branch gains the stability that the old one loses: by its side, and by its eigenvalues."""
    sides = {_losing_side(c.samples, i, others, clear) for c, i in old} - {0.0}
    votes = set()
    for columns, index in new:
        for i in _beside(columns.samples, index, clear):
            sample = columns.samples[i]
            if not infected or infection(columns)[i].sum() > 0:
                votes |= {bool(side * (sample.x[-1] - columns.samples[index].x[-1]) > 0) for side in sides}
                votes |= {sample.info.spectrum.unstable == others} if sample.info.spectrum.is_regular else set()
    return votes


def _stable_beside(columns: Columns, index: int) -> bool:
    """Whether a branch is stable on one side of a sample, as far as the range shows."""
    beside = columns.samples[max(index - 1, 0) : index + 2]
    return len(beside) < 3 or any(sample.info.spectrum.stable for sample in beside if not sample.type)


def confirm_hopf_sides(survey: Survey, branches: Sequence[Columns]) -> None:
    """The cycles of a supercritical Hopf point lie where the equilibrium has lost its stability."""
    born = (run for run in survey.of_kind(Solution.CYCLE) if run.halves[AHEAD] and not run.family)
    firsts = {run.start.origin.key: run.halves[AHEAD][0] for run in born if run.start.origin}
    for columns in branches:
        for index, hopf in enumerate(columns.samples):
            if hopf.type != Type.HB or hopf.key not in firsts or hopf.details["criticality"] == "degenerate":
                continue
            target, scale = 2j * np.pi / hopf.details["period"], survey.frame.scales(hopf.x)[-1]
            others = hopf.info.spectrum.without(target, -target).unstable
            offset = _losing_side(columns.samples, index, others, CLEAR * scale) * (firsts[hopf.key].x[-1] - hopf.x[-1])
            if abs(offset) > CYCLE_CLEAR * scale and (offset > 0) != (hopf.details["criticality"] == "supercritical"):
                columns.samples[index] = hopf.having(criticality=None)
                _disagreement(survey, hopf, "criticality")
