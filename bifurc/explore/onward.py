"""Going on from one given point, without a search."""

from collections.abc import Mapping

import numpy as np

from ..arrays import Array
from ..core.marks import Type
from ..errors import BifurcError
from ..kinds.table import CURVES
from ..results.records import Point
from ..steady.search import snap_to_zero
from ..steady.starts import beside, from_guess, no_equilibrium
from .runs import Survey
from .seeds.line import takes_cycles
from .worklist import Line, Plane

BESIDE = (1e-2, -1e-2, 1.0, -1.0)  # multiples of the shift of `beside`, from which a special point is approached
SAME_BRANCH = 0.1  # the scaled distance within which an equilibrium found from there is taken to be on its branch
NEAR = 1e-5  # a special point found again is within this scaled distance of the one given


def go_on(work: Line | Plane, start: Point | Mapping[str, float], cycles: bool) -> None:
    """Trace the branches through a point. The survey's model has the point's parameter values."""
    frame = work.survey.frame
    values = start.state if isinstance(start, Point) else start
    x = frame.field.start.copy()
    for index, name in enumerate(np.array(frame.model.states)[frame.field.kept]):
        x[index] = values.get(name, x[index])
    for (name, (low, high)), value in zip(frame.vary.items(), x[frame.n :]):
        if not low <= value <= high:
            raise BifurcError(f"the start has {name} = {value:.10g}, which is outside the range {low:g} to {high:g}")
    if isinstance(work, Plane):
        _in_plane(work, start, x)
    elif isinstance(start, Point) and start.orbit is not None:
        _from_cycle(work, start, x)
    elif frame.model.uses_time:
        raise BifurcError("a forced model has no equilibria; start from a point of its diagram")
    else:
        _from_equilibrium(work, start.type if isinstance(start, Point) else "", x, cycles)


def _from_equilibrium(line: Line, type: str, x: Array, cycles: bool) -> None:
    survey, frame, tracer = line.survey, line.survey.frame, line.equilibria
    # A special point is approached from beside it, since the equations may be singular there.
    for shift in BESIDE if type not in ("", Type.EP) else (0.0,):
        guess = x + shift * (beside(frame, x) - x)
        found = [y for y in from_guess(frame, guess) if frame.ranges[0][0] <= y[-1] <= frame.ranges[0][1]]
        near = [y for y in found if not shift or frame.distance(x, y) < SAME_BRANCH]
        if near and tracer.follow(snap_to_zero(frame, min(near, key=lambda y: frame.distance(x, y)))):
            break
    else:
        if not tracer.follow(x):
            raise no_equilibrium(frame, False)
    (run,) = survey.runs
    for point in [point for point in run.points if frame.distance(x, point.x) < NEAR]:
        if point.type == Type.BP:
            tracer.from_point(run.kind, point, run)
        elif point.type == type == Type.HB and takes_cycles(survey, cycles):
            line.cycles.from_point(line.cycles.kinds[0], point, run)


def _from_cycle(line: Line, start: Point, x: Array) -> None:
    frame, tracer = line.survey.frame, line.cycles
    if not tracer.from_orbit(*_orbit(line.survey, start, x), offset=0.01):
        raise BifurcError(f"no cycle could be found near label {start.label} at {frame.place(x)}")
    for run in line.survey.runs[:1]:
        alike = (point for point in run.points if point.type == start.type and point.type in run.kind.starts)
        for point in [point for point in alike if abs(point.x[-1] - x[-1]) < NEAR * frame.scales(x)[-1]][:1]:
            tracer.from_point(run.kind, point, run)


def _orbit(survey: Survey, start: Point, x: Array) -> tuple[Array, Array, Array, int]:
    """The times, states, parameters and laps of a point's orbit."""
    assert start.orbit is not None
    frame = survey.frame
    states = np.column_stack([start.orbit.state[name] for name in frame.model.states])[:, frame.field.kept]
    period = frame.field.period(x[frame.n :])
    return start.orbit.time, states, x[frame.n :], 1 if period is None else round(start.orbit.time[-1] / period[0])


def _in_plane(plane: Plane, start: Point | Mapping[str, float], x: Array) -> None:
    survey = plane.survey
    passing = {kind: (kind.name, *kind.through, *kind.starts) for kind in plane.equilibria.kinds}
    types = [*dict.fromkeys(type for own in passing.values() for type in own), *(k.name for k in plane.cycles.kinds)]
    if not isinstance(start, Point) or start.type not in types:
        raise BifurcError(f"with two ranges, the start must be a point of a diagram, of type {', '.join(types)}")
    if start.orbit is not None:
        plane.cycles.from_orbit(CURVES[start.type], *_orbit(survey, start, x))
    for kind in (kind for kind, own in passing.items() if start.type in own):
        frequency = 2 * np.pi / (start.period or np.inf)
        plane.equilibria.follow(kind, x, frequency, start.kind, every=start.type in kind.starts)
    if not survey.runs:
        raise BifurcError(f"no curve of such points passes through the {start.type} at {survey.frame.place(x)}")
