"""Pseudo-arclength continuation (Keller 1977): the one loop that follows every kind of curve."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from .corrector import NOISE_ALLOWANCE, correct, solution
from .curve import Curve, Sample, Unresolved
from .marks import Ending
from .sample import Info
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
OPPOSED = -0.3  # the cosine between the predictor's miss and the tangent's veer that marks another branch
PAST_EDGE, LEAST_TO_EDGE = 1.2, 1e-3  # a step towards an edge is aimed just beyond it
AT_EDGE = 1e3 * RESOLUTION  # a curve that stalls this near an edge has met a singularity on it
EDGE_SLACK = 1e-11  # a parameter is at the edge within this fraction of its range
CRAWL_STEPS, CRAWL = 200, 0.01  # so many steps that add up to this fraction of a long one lead nowhere
CORNER_STEP = 30 * RESOLUTION  # long enough to clear a corner that the shortest step could not pass
STRAIGHT, BACKWARDS = 1.001, -0.9999  # beyond a corner: a unit tangent's greatest length, and its least cosine


def trace(
    curve: Curve[Info], start: Sample[Info], ranges: Ranges, settings: Settings, monitors: Sequence[Monitor] = ()
) -> Iterator[Sample[Info]]:
    """The solutions after `start` in the direction of its tangent, special points among them, in order.

    `ranges` confine the last entries of x. The last sample has an `ending`. If the curve ends at a solution that has
    been yielded, or at `start`, that one comes again with its ending.
    """
    curve.set_out()
    last, length, crawled = start, min(settings.first_step, settings.max_step), 0.0
    for count in range(1, settings.max_steps + 1):
        here = curve.anchor(last)
        to_edge = _distance_to_edge(here, ranges)
        taken = _advance(curve, here, min(length, PAST_EDGE * to_edge + LEAST_TO_EDGE), ranges, monitors)
        if taken is None:
            at_edge = to_edge < AT_EDGE or _at_zero(here, ranges)
            yield last.end(Ending.RANGE if at_edge else curve.obstacle(here.x + CORNER_STEP * here.tangent))
            return
        step, events, length = taken
        for event in events:
            yield last.end(event.ending) if event.ending and not event.type and event.position <= 0 else event
            if event.ending:
                return
        ending, crawled = curve.ending(step), crawled + step.length
        if count % CRAWL_STEPS == 0:
            ending, crawled = ending or (Ending.STALLED if crawled < CRAWL * settings.max_step else None), 0.0
        end = step.end
        bend = None if step.corner else (here.x - end.x + step.length * end.tangent) * (2 / step.length**2)
        yield (last := Sample(end.x, end.tangent, end.info, bend, ending=ending))
        if ending:
            return
        length = min(length, curve.step_limit(step), settings.max_step)
    yield last.end(Ending.STEPS)


def _advance(
    curve: Curve[Info], here: Sample[Info], length: float, ranges: Ranges, monitors: Sequence[Monitor]
) -> tuple[Step[Info], list[Sample[Info]], float] | None:
    """The longest step up to this length whose events can be told apart, those events, and the length to try next."""
    while True:
        step, strain = _attempt(curve, here, length)
        if step is not None and (events := _events(curve, step, ranges, monitors)) is not None:
            return step, events, length / max(strain, 1 / MAX_GROWTH)
        if not length > RESOLUTION:
            break
        length /= max(2.0, min(strain, 4.0))
    step = _round_corner(curve, here)
    if step is not None and (events := _events(curve, step, ranges, monitors)) is not None:
        return step, events, MAX_GROWTH * CORNER_STEP
    return None


def _attempt(curve: Curve[Info], here: Sample[Info], length: float) -> tuple[Step[Info] | None, float]:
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
    if here.bend is not None and distance > NOISE_ALLOWANCE * curve.tolerance:
        # A curve that ends to one side of the predictor has also veered to that side. If not, this is another one.
        veer = end.tangent - here.tangent - length * here.bend
        along = curve.inner(miss, veer)
        if along < 0 and along < OPPOSED * distance * curve.norm(veer):
            return None, 2.0
    info = curve.inspect(end.x, end.tangent)
    length = curve.inner(here.tangent, end.x - here.x)
    return Step(curve, here, Sample(end.x, end.tangent, info, None, length), length), strain


def _events(curve: Curve[Info], step: Step[Info], ranges: Ranges, monitors: Sequence[Monitor]) -> list[Sample] | None:
    """The events of a step in order, up to the edge of the ranges; None if it must be shorter."""
    try:
        events = curve.events(step)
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
            edges.append(inside if inside.type else inside.at(inside.position))
            continue
        part = step if beyond is step.end else Step(step.curve, step.start, beyond, beyond.position)
        final = part.locate(lambda sample: sample.x[index] - edge, step.curve.fine_tolerance)  # noqa: B023
        if not part.corner:
            x = final.x + (edge - final.x[index]) / final.tangent[index] * final.tangent
            x[index] = edge
            final = replace(final, x=x)
        edges.append(final)
    final = min(edges, key=lambda sample: sample.position)
    before = (event for event in events if event is not final and event.position <= final.position)
    return [*before, final.end(Ending.RANGE)]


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
        if end is not None and curve.norm(end.tangent) < STRAIGHT and curve.inner(direction, here.tangent) > BACKWARDS:
            return Step(curve, here, end, CORNER_STEP, corner=True)
    return None
