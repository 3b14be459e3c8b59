"""Responses of a forced model that coexist with those already known, found by simulating from around them."""

from collections.abc import Callable, Iterator

import numpy as np

from ...arrays import Array
from ...dynamics.settling import Settled, stay_positive
from ...dynamics.swarm import SHORT, End, beside_restless, cycles_among, ends_of
from ...model.frame import FLOOR, Frame
from ...steady.starts import spread
from ..runs import Survey

LEVELS, STARTS = 16, 32  # parameter values, and starts at each
CLOSER = 4  # times as many values where there are subharmonics, whose windows are narrow


def other_responses(survey: Survey, known: Callable[[Settled], bool]) -> Iterator[Settled]:
    """The solutions that have come to repeat: across the range, and then more closely where they were not simple."""
    frame, rng = survey.frame, np.random.default_rng(survey.settings.seed)
    count, positive = LEVELS * survey.settings.search // (1 if survey.thorough else 4), stay_positive(frame)

    def across(count: int) -> Array:
        return spread(*frame.ranges[0], (np.arange(count) + rng.random()) / count)

    def simulated(levels: Array) -> list[End]:
        points = np.vstack([_scattered(frame, *_widest_response(survey, level), level, rng) for level in levels])
        return ends_of(frame, points[frame.feasible(points)], positive, SHORT, known)

    ends = simulated(across(count))
    yield from cycles_among(frame, ends)
    if survey.thorough and len(closer := beside_restless(ends, across(CLOSER * count))):
        yield from cycles_among(frame, simulated(closer))


def _widest_response(survey: Survey, level: float) -> tuple[Array, Array]:
    """The state at time 0 and the swing of the known response that moves most, near this parameter value."""
    frame = survey.frame
    nearest = [min(run.samples, key=lambda sample: abs(sample.x[-1] - level)).info for run in survey.runs]
    if not nearest:
        return frame.field.start[: frame.n], frame.sizes
    cycle = max(
        nearest, key=lambda cycle: (cycle.chart.laps == 1, (np.ptp(cycle.extents[:2], axis=0) / frame.sizes).sum())
    )
    return cycle.nodes[0, 0], np.ptp(cycle.extents[:2], axis=0)


def _scattered(frame: Frame, state: Array, swing: Array, level: float, rng: np.random.Generator) -> Array:
    """Starts about a state. One that is positive is scattered by factors, up to decades if it swings that widely."""
    noise = rng.normal(size=(STARTS, frame.n)) * 10 ** rng.uniform(-0.8, 0.2, (STARTS, 1))
    positive = (frame.low[frame.field.kept] >= 0) & (state > 0)
    factors = np.exp(noise * np.clip(3 * swing / (np.abs(state) + 1e-300), 0.15, 3))
    states = np.where(positive, state * factors, state + noise * (swing + FLOOR * frame.sizes))
    return np.column_stack([states, np.full(STARTS, level)])
