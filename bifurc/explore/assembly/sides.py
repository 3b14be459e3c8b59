"""Criticality and direction, which must agree with the side on which the new branch really lies.

Each can be read in two ways: from the stability of the new branch or from its normal form, and from whether it lies
over the values at which the old branch is the less stable. Where the two differ, neither is reported.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from ...core.curve import Sample
from ...core.monitors import SAME
from ...steady.curve import LEVEL
from ..runs import Survey
from .assemble import Columns
from .naming import infection, is_disease_free

CLEAR = 1e-9  # of the parameter's scale: a sample this far to one side of a point is not there by rounding
CYCLE_CLEAR = 1e-7  # and for a cycle, whose parameter has the error of its mesh


def _beside(samples: Sequence[Sample], index: int, clear: float) -> Iterator[int]:
    """In each direction, the first sample that is clear of this one's parameter value, before any other point."""
    for step in (-1, 1):
        for other in range(index + step, len(samples) if step > 0 else -1, step):
            if samples[other].type or samples[other].note:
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


def describe_branch_points(branches: Sequence[Columns]) -> None:
    """Add `criticality` to each pitchfork, and `direction` where a disease-free state loses its stability."""
    visits = [(c, i) for c in branches for i, sample in enumerate(c.samples) if sample.type == "BP"]
    for columns, index in visits:
        frame, point = columns.frame, columns.samples[index]
        meeting = [(c, i) for c, i in visits if frame.distance(point.x, c.samples[i].x) < 10 * SAME]
        if any(c.vertical for c, _ in meeting):
            point.details["kind"] = "degenerate"
        if point.details["kind"] == "degenerate":
            continue
        others, scale = point.info.spectrum.without(0).unstable, frame.scales(point.x)[-1]
        level = [(c, i) for c, i in meeting if abs(c.samples[i].tangent[-1]) < LEVEL * scale]
        free = [(c, i) for c, i in meeting if is_disease_free(c) and _stable_beside(c, i)]
        if point.details["kind"] == "pitchfork":
            main = [visit for visit in meeting if visit not in level]
            _decide(point, "criticality", ("subcritical", "supercritical"), main, level, others, infected=False)
        if free and not others:
            endemic = [(c, i) for c, i in meeting if not is_disease_free(c)]
            _decide(point, "direction", ("backward", "forward"), free, endemic, others, infected=True)


Visits = Sequence[tuple[Columns, int]]


def _decide(
    point: Sample, key: str, words: tuple[str, str], old: Visits, new: Visits, others: int, infected: bool
) -> None:
    """Give a point the second word if the new branch gains the stability that the old one loses, and else the first."""
    votes = set()
    for columns, index in new:
        clear = CLEAR * columns.frame.scales(point.x)[-1]
        sides = {_losing_side(c.samples, i, others, clear) for c, i in old} - {0.0}
        for i in _beside(columns.samples, index, clear):
            sample = columns.samples[i]
            if not infected or infection(columns)[i].sum() > 0:
                votes |= {bool(side * (sample.x[-1] - point.x[-1]) > 0) for side in sides}
                votes |= {sample.info.spectrum.unstable == others} if sample.info.spectrum.is_regular else set()
    point.details[key] = words[votes.pop()] if len(votes) == 1 else None
    if votes:
        _disagreement(new[0][0].survey, point, key)


def _stable_beside(columns: Columns, index: int) -> bool:
    """Whether a branch is stable on one side of a sample, as far as the range shows."""
    beside = columns.samples[max(index - 1, 0) : index + 2]
    return len(beside) < 3 or any(sample.info.spectrum.stable for sample in beside if not sample.type)


def confirm_hopf_sides(survey: Survey) -> None:
    """The cycles of a supercritical Hopf point lie where the equilibrium has lost its stability."""
    homes = {
        s: (run.samples, i)
        for run in survey.runs
        if run.kind == "equilibrium"
        for i, s in enumerate(run.samples)
        if s.type == "HB"
    }
    for run in (run for run in survey.runs if run.kind == "cycle" and not run.family):
        hopf, first = run.start.details.get("origin"), run.halves[1][:1]
        if hopf not in homes or not first or hopf.details["criticality"] not in ("subcritical", "supercritical"):
            continue
        target, scale = 2j * np.pi / hopf.details["period"], survey.frame.scales(hopf.x)[-1]
        side = _losing_side(*homes[hopf], hopf.info.spectrum.without(target, -target).unstable, CLEAR * scale)
        offset = side * (first[0].x[-1] - hopf.x[-1]) / scale
        if abs(offset) > CYCLE_CLEAR and (offset > 0) != (hopf.details["criticality"] == "supercritical"):
            hopf.details["criticality"] = None
            _disagreement(survey, hopf, "criticality")
