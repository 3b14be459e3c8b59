"""Responses of a forced model that coexist with those already known, found by simulating from around them."""

import math
from collections.abc import Iterator

import numpy as np

from ...arrays import Array
from ...dynamics.settling import LONGEST_LAG, Settled
from ...dynamics.strobe import strobe
from ...model.equations import SymbolicField
from ...model.frame import FLOOR, Frame
from ...steady.starts import spread
from ..runs import Survey

LEVELS, STARTS = 16, 64  # parameter values, and starts at each
LAPS = 96  # forcing periods simulated
MOST_STEPS = 1500  # in one of them; a stiffer model is not searched
RETURNED = 0.03  # of the swing of each state


def other_responses(survey: Survey) -> Iterator[Settled]:
    """The solutions that have come to repeat, each once, most closely first."""
    frame, rng = survey.frame, np.random.default_rng(survey.settings.seed)
    field, count = frame.field, LEVELS * survey.settings.search // (1 if survey.thorough else 4)
    assert isinstance(field, SymbolicField)
    levels = spread(*frame.ranges[0], (np.arange(count) + rng.random()) / count)
    centres = [_widest_response(survey, level) for level in levels]
    points = np.vstack([_scattered(frame, *centre, level, rng) for centre, level in zip(centres, levels)])
    points = points[frame.feasible(points)]
    periods = np.array([period[0] for x in points if (period := field.period(x[-1:])) is not None])
    jacobians = np.nan_to_num(field.linearize_many(points)[:, :, : frame.n])
    e_foldings = np.abs(np.linalg.eigvals(jacobians)).max(axis=1, initial=0) * periods
    steps = max(60, math.ceil(np.median(e_foldings))) if len(points) else MOST_STEPS + 1
    if steps > MOST_STEPS:
        survey.warn("the model is too stiff to be searched for further responses that coexist with these")
        return
    seen, found = strobe(field, points, periods, steps, LAPS), []
    for lane, x in enumerate(points):
        for laps in range(1, LONGEST_LAG + 1):
            low, high = seen[-laps:, 1, :, lane].min(axis=0), seen[-laps:, 2, :, lane].max(axis=0)
            now, before = seen[-1, 0, :, lane], seen[-1 - laps, 0, :, lane]
            # A state in a deep trough must return relatively, or an outbreak may be on its way.
            room = np.where(low > 0, np.minimum(high - low, 10 * now), high - low) + 1e-6 * np.abs(now)
            gap = np.max(np.abs(now - before) / (room + 1e-300))
            if gap < RETURNED:
                found.append((gap, lane, Settled(np.append(now, x[-1]), laps * periods[lane], low, high, laps)))
                break
    distinct: dict[tuple[float, int], list[Settled]] = {}
    for *_, settled in sorted(found):
        others = distinct.setdefault((settled.x[-1], settled.laps), [])
        slack = 3 * RETURNED * (settled.high - settled.low) + 1e-6 * frame.sizes
        if frame.feasible(settled.x) and not any((np.abs(settled.high - o.high) < slack).all() for o in others):
            others.append(settled)
            yield settled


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
