"""Units and steps with which AUTO-07p sees what a diagram shows.

Weights in its arclength are not enough: its tests for convergence, folds and Hopf points take the numbers as they are.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...core.marks import Type
from ...results.records import DiagramData, Point
from .problem import Units

SMALL, LARGE = 1e-2, 1e4  # the states keep their units if the largest is between these, and none is far below it
BESIDE_FOLDS = 0.25  # of the range: with smaller states, AUTO's test for folds all but jumps, and its zero is lost
RATES = 4  # decades from 1 within which time keeps its unit
WIDEST = 1e3  # a range this much wider than what holds the points is weighted as if it ended there
UNLIKE = 1e5  # beyond this AUTO takes the trace for zero beside the Jacobian's largest entry, and misses Hopf points
MOST_WEIGHTS = 50  # that fit into THU; with more states, each gets a unit near its size instead
ROUNDING = 1e-13  # of the range: a point this near to 0 is at 0
DETERMINANT = 100  # decades from 1 at which AUTO's test for branch points is still far from underflow and overflow
SHORTEST = 0.1  # the most by which the longest step is cut, to pass between two points
FINEST = 1e-5  # the most by which the tolerance in arclength is tightened, which leaves it above rounding error


def _power(size: float) -> float:
    return float(f"1e{round(math.log10(size))}")


def _special(diagram: DiagramData) -> list[Point]:
    return [point for point in diagram.points if point.type != Type.EP and point.feasible]


def parameter_span(diagram: DiagramData) -> float:
    """The change of the parameter that counts as 1 in the arclength."""
    ((name, (low, high)),) = diagram.vary.items()
    reach = max((max(abs(p.parameters[name]), abs(low)) for p in _special(diagram)), default=0.0)
    return min(high - low, WIDEST * reach) if reach > ROUNDING * (high - low) else high - low


def _least_size(diagram: DiagramData) -> float:
    """What the largest state must reach for AUTO to locate folds, and to switch branches beside a huge parameter."""
    span = parameter_span(diagram)
    return BESIDE_FOLDS * span * (span > LARGE or any(point.type == Type.LP for point in _special(diagram)))


def _level(diagram: DiagramData) -> float:
    """The size to which states are brought."""
    return _power(max(1.0, 10 * _least_size(diagram)))


def units_for(diagram: DiagramData, sizes: Mapping[str, float]) -> Units:
    """The model's own units where AUTO can work in them, and else powers of ten."""
    level, largest = _level(diagram), max(sizes.values())
    alike = largest <= UNLIKE * min(sizes.values()) and len(sizes) <= MOST_WEIGHTS
    plain = alike and max(SMALL, _least_size(diagram)) <= largest <= LARGE * level
    states = {name: unit for name, size in sizes.items() if not plain and (unit := _power(size / level)) != 1}
    return Units(states, _time_unit(diagram))


def _time_unit(diagram: DiagramData) -> float:
    """1, unless the rates are far from it, or the product of the eigenvalues would leave the range of a double."""
    rows = [row for b in diagram.branches if b.eigenvalues is not None for row in np.abs(b.eigenvalues[b.feasible])]
    decades = float(np.median([np.log10(row[row > 0]).mean() for row in rows if row.any()] or [0.0]))
    if abs(decades) * len(diagram.model.states) > DETERMINANT:
        return float(f"{10**-decades:.2g}")
    return _power(10**-decades) if abs(decades) > RATES else 1.0


def step_constants(
    diagram: DiagramData, sizes: Mapping[str, float], start: float, constants: Mapping[str, Any]
) -> dict[str, Any]:
    """Changes to `constants`, with which a run from the parameter value `start` passes over none of the points."""
    (name,), special, span = diagram.vary, _special(diagram), parameter_span(diagram)
    # AUTO looks for no point in its first step. After that its steps double at most, as the distance does.
    room = min((abs(point.parameters[name] - start) or math.inf for point in special), default=math.inf)
    first = min(1.0, room / span / (10 * constants["DS"]))
    longest = float(np.clip(_least_gap(diagram, sizes) / (2 * constants["DSMAX"]), SHORTEST, 1.0))
    # Without weights, each of many states adds the level to the arclength.
    stretch = _level(diagram) * math.sqrt(len(sizes) / 4) if len(sizes) > MOST_WEIGHTS else 1.0
    factors = {"DS": first, "DSMIN": first, "DSMAX": longest, "EPSS": max(first, FINEST)}
    changes: dict[str, Any] = {key: float(f"{constants[key] * by * stretch:.2g}") for key, by in factors.items()}
    changes["EPSL"] = float(f"{constants['EPSL'] * min(1.0, span * first):.2g}")
    changes["NMX"] = changes["NPR"] = round(constants["NMX"] / math.sqrt(longest))
    changes["THL"] = {place: weight * stretch**2 for place, weight in {**constants["THL"], 1: span**-2}.items()}
    return changes | ({"THU": {}} if len(sizes) > MOST_WEIGHTS else {})


def _least_gap(diagram: DiagramData, sizes: Mapping[str, float]) -> float:
    """The least distance between two points that follow each other on a branch. In one step they could cancel."""
    (name,), special, span = diagram.vary, [point.label for point in _special(diagram)], parameter_span(diagram)
    gaps = [math.inf]
    for branch in diagram.branches:
        columns = [branch.parameters[name] / span, *(branch.state[s] / size for s, size in sizes.items())]
        gaps += np.linalg.norm(np.diff(np.array(columns)[:, np.isin(branch.labels, special)]), axis=0).tolist()
    return min(filter(None, gaps))
