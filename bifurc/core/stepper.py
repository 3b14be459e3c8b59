"""Pseudo-arclength continuation (Keller 1977): the one loop that follows every kind of curve."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from .corrector import correct, solution
from .curve import Curve, Sample, Unresolved
from .settings import Settings
from .step import RESOLUTION, Step

# A monitor finds events that belong to the run rather than to the curve, such as a bound or a closed loop.
# It is given the step and the events found so far.
Monitor = Callable[[Step, list[Sample]], list[Sample]]
Ranges = Sequence[tuple[float, float]]

# The aims for the turn of the tangent in one step, in radians, and for the predictor's miss as a fraction of the
# step. A step that exceeds twice either is taken again: it may have landed on another branch.
TURN, MISS = 0.3, 0.1
MAX_GROWTH = 2.5
EDGE_SLACK = 1e-11  # a parameter is at the edge within this fraction of its range
CRAWL_STEPS, CRAWL = 200, 0.01  # so many steps that add up to this fraction of a long one lead nowhere
CORNER_STEP = 30 * RESOLUTION  # long enough to clear a corner that the shortest step could not pass


def trace(
    curve: Curve, start: Sample, ranges: Ranges, settings: Settings, monitors: Sequence[Monitor] = ()
) -> Iterator[Sample]:
    """The solutions after `start` in the direction of its tangent, special points among them, in order.

    `ranges` confine the last entries of x. The last sample has an `ending`; that may be one yielded before, or
    `start`, in which case it is marked and not yielded again.
    """
    last, length = start, min(settings.first_step, settings.max_step)
    crawled = 0.0
    for count in range(1, settings.max_steps + 1):
        here = curve.anchor(last)
        to_edge = _distance_to_edge(here, ranges)
        length = min(length, 1.2 * to_edge + 1e-3)
        while True:
            step, strain = _attempt(curve, here, length)
            events = None if step is None else _events(step, ranges, monitors)
            if step is not None and events is not None:
                break
            if length > RESOLUTION:
                length /= max(2.0, min(strain, 4.0))
                continue
            step = _round_corner(curve, here)
            events = None if step is None else _events(step, ranges, monitors)
            if step is None or events is None:
                at_edge = to_edge < 1e3 * RESOLUTION or _at_zero(here, ranges)
                last.end("range" if at_edge else curve.obstacle(here.x + CORNER_STEP * here.tangent))
                return
            length, strain = CORNER_STEP, 0.0
            break
        for event in events:
            if event.ending and not event.type and event.position <= 0:
                last.end(event.ending)
                return
            yield event
            if event.ending:
                return
        last = step.end
        if not step.corner:
            last.bend = (here.x - last.x + step.length * last.tangent) * (2 / step.length**2)
        last.ending, crawled = curve.ending(step), crawled + step.length
        if count % CRAWL_STEPS == 0:
            last.ending, crawled = last.ending or "stalled" * (crawled < CRAWL * settings.max_step), 0.0
        yield last
        if last.ending:
            return
        length = min(length / max(strain, 1 / MAX_GROWTH), curve.step_limit(step), settings.max_step)
    last.end("steps")


def _attempt(curve: Curve, here: Sample, length: float) -> tuple[Step | None, float]:
    """A step of this length, and its strain: the factor by which it was longer than is aimed for."""
    guess = here.x + length * (here.tangent if here.bend is None else here.tangent + (0.5 * length) * here.bend)
    end = correct(curve, guess, here.tangent, reach=3 * MISS * length)
    if end is None:
        return None, 2.0
    turn = math.sqrt(max(curve.inner(end.tangent, end.tangent) - 1, 0.0))  # the tangent of the angle
    miss = end.x - guess
    distance = curve.norm(miss)
    strain = max(turn / TURN, math.sqrt(distance / (MISS * length)))
    if strain > 2:
        return None, strain
    if here.bend is not None and distance > 100 * curve.tolerance:
        # A curve that ends to one side of the predictor has also veered to that side. If not, this is another one.
        veer = end.tangent - here.tangent - length * here.bend
        along = curve.inner(miss, veer)
        if along < 0 and along < -0.3 * distance * curve.norm(veer):
            return None, 2.0
    end.info = curve.inspect(end.x, end.tangent)
    return Step(curve, here, end, curve.inner(here.tangent, end.x - here.x)), strain


def _events(step: Step, ranges: Ranges, monitors: Sequence[Monitor]) -> list[Sample] | None:
    """The events of a step in order, up to the edge of the ranges; None if it must be shorter."""
    try:
        events = step.curve.events(step)
        for monitor in monitors:
            events += monitor(step, events)
        # A fold beyond the edge can bring the end of the step back inside.
        outside = [sample for sample in (*events, step.end) if _outside(sample, ranges)]
        if outside:
            events = _up_to_edge(step, events, min(outside, key=lambda sample: sample.position), ranges)
    except Unresolved:
        return None
    return events and sorted(events, key=lambda event: event.position)


def _slack(low: float, high: float, edge: float) -> float:
    """The rounding error of a parameter at an edge. In a range of many decades, that of the edge itself."""
    return EDGE_SLACK * (min(high - low, abs(edge)) if low * high > 0 else high - low)


def _outside(sample: Sample, ranges: Ranges) -> list[tuple[int, float]]:
    """The index in x of each parameter that is out of its range, with the edge that it passed."""
    passed = []
    for index, (low, high) in enumerate(ranges, -len(ranges)):
        value = sample.x[index]
        if not low - _slack(low, high, low) <= value <= high + _slack(low, high, high):
            passed.append((index, low if value < low else high))
    return passed


def _up_to_edge(step: Step, events: list[Sample], beyond: Sample, ranges: Ranges) -> list[Sample]:
    events = [event for event in events if event.position < beyond.position]
    inside = max([step.start, *events], key=lambda sample: sample.position)
    edges = []
    for index, edge in _outside(beyond, ranges):
        if abs(inside.x[index] - edge) <= _slack(*ranges[index], edge):
            final = (
                inside if inside.type and inside is not step.start else Sample(inside.x, inside.tangent, inside.info)
            )
            final.position = inside.position
        else:
            part = step if beyond is step.end else Step(step.curve, step.start, beyond, beyond.position)
            final = part.locate(lambda sample: sample.x[index] - edge, step.curve.fine_tolerance)  # noqa: B023
            if not part.corner:
                final.x = final.x + (edge - final.x[index]) / final.tangent[index] * final.tangent
                final.x[index] = edge
        edges.append(final)
    final = min(edges, key=lambda sample: sample.position).end("range")
    return [*(event for event in events if event is not final and event.position <= final.position), final]


def _distance_to_edge(here: Sample, ranges: Ranges) -> float:
    distance = math.inf
    for index, (low, high) in enumerate(ranges, -len(ranges)):
        rate = float(here.tangent[index])
        if abs(rate) > _slack(low, high, float(here.x[index])):
            distance = min(distance, max(((high if rate > 0 else low) - float(here.x[index])) / rate, 0.0))
    return distance


def _at_zero(here: Sample, ranges: Ranges) -> bool:
    """Whether a parameter has all but reached an edge at zero, where equations tend to be singular."""
    return any(
        low * high == 0 and abs(here.x[index]) < RESOLUTION * (high - low)
        for index, (low, high) in enumerate(ranges, -len(ranges))
    )


def _round_corner(curve: Curve, here: Sample) -> Step | None:
    """A step onto the far side of a corner in piecewise equations, where the curve may turn by any angle."""
    askew = here.tangent * (1 + 0.3 * np.cos(np.arange(len(here.x))))  # for the turn may be a right angle
    solved = curve.solve(here.x + 0.1 * CORNER_STEP * here.tangent, askew)
    if solved is None:
        return None
    onward = solved[1] / curve.norm(solved[1])
    for direction in (onward, -onward):
        end = solution(curve, here.x + CORNER_STEP * direction, direction, reach=0.3 * CORNER_STEP)
        if end is not None and curve.norm(end.tangent) < 1.001 and curve.inner(direction, here.tangent) > -0.9999:
            return Step(curve, here, end, CORNER_STEP, corner=True)
    return None
