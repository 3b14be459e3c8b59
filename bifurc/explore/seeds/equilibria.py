"""The search for branches of equilibria that no known point leads to."""

from itertools import pairwise

import numpy as np

from ...errors import BifurcError
from ...steady.angles import Angles
from ...steady.starts import (
    GOLDEN,
    NOT_ISOLATED,
    from_guess,
    gap_round,
    home,
    no_equilibrium,
    roaming_round,
    search_round,
)
from ..runs import Survey
from ..worklist import Line

STARTS = 108  # in one round of the search
MAX_ROUNDS = 8
USUAL, PATIENT, LAST_HOPE = 30, 150, 2000  # iterations of a start: at first, while nothing is found, and from the guess
ROAMERS = 600  # starts spread finely over the range: several then fall within a loop 1 % of it wide
MOST_GAPS, NARROWEST = 8, 1e-6  # stretches with nothing stable that get starts of their own, and their least width


def seek_equilibria(line: Line) -> None:
    """Search in rounds until one brings no new branch. Finding none is an error."""
    survey, tracer = line.survey, line.equilibria
    frame, effort = survey.frame, survey.settings.search
    rng, angles = np.random.default_rng(survey.settings.seed), Angles(frame)
    found = np.zeros((0, frame.n + 1))
    tracer.angles = angles if angles.names else None
    for text in angles.notice():
        survey.warn(text)
    for attempt in range(MAX_ROUNDS if effort else 0):
        count, repelling = len(survey.runs), found[: len(found) * (attempt % 2)]
        more = angles.wrapped(
            search_round(frame, rng, repelling, STARTS * effort, USUAL if count or not attempt else PATIENT)
        )
        if not count:
            frame.learn_sizes(more[frame.feasible(more)])
        found = np.vstack([found, more])
        line.add_equilibria(more)
        if attempt and (len(survey.runs) == count > 0 or tracer.continuum):
            break
    if effort and not tracer.continuum:
        line.add_equilibria(roaming_round(frame, rng, ROAMERS * effort * survey.thorough))
        if gaps := _gaps(survey):
            line.add_equilibria(gap_round(frame, rng, gaps))
    if not survey.runs:
        line.add_equilibria(from_guess(frame, home(frame), LAST_HOPE))
    if not survey.runs:
        raise (
            BifurcError(f"{NOT_ISOLATED}; simulate it instead")
            if tracer.continuum
            else no_equilibrium(frame, len(found) > 0)
        )
    if tracer.continuum:
        survey.warn("some equilibria are not isolated but form a continuum at each parameter value; they are not shown")


def _gaps(survey: Survey) -> list[float]:
    """A value in each of the widest stretches over which no stable equilibrium is known."""
    runs, (low, high) = survey.runs, survey.frame.ranges[0]
    marks = sorted({low, high, *(float(s.x[-1]) for run in runs for s in run.samples if s.type or s.ending)})
    widest = sorted(pairwise(marks), key=lambda ends: ends[0] - ends[1])[:MOST_GAPS]
    values = (a + GOLDEN * (b - a) for a, b in widest if b - a > NARROWEST * (high - low))
    return [value for value in values if not any(run.is_stable_at(value) for run in runs)]
