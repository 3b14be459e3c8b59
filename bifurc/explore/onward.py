"""Going on from one given point, without a search."""

from collections.abc import Mapping

import numpy as np

from ..arrays import Array
from ..errors import BifurcError
from ..results.records import Point
from ..steady.search import snap_to_zero
from ..steady.starts import beside, from_guess, no_equilibrium
from .runs import Survey
from .scan import takes_cycles
from .seeds.equilibria import SteadyExplorer
from .tracers.critical import MEETING, CriticalExplorer

NEAR = 1e-5  # a special point found again is within this scaled distance of the one given


def go_on(survey: Survey, start: Point | Mapping[str, float], cycles: bool) -> None:
    """Trace the branches through a point. The survey's model has the point's parameter values."""
    frame = survey.frame
    values = start.state if isinstance(start, Point) else start
    x = frame.field.start.copy()
    for index, name in enumerate(np.array(frame.model.states)[frame.field.kept]):
        x[index] = values.get(name, x[index])
    for (name, (low, high)), value in zip(frame.vary.items(), x[frame.n :]):
        if not low <= value <= high:
            raise BifurcError(f"the start has {name} = {value:.10g}, which is outside the range {low:g} to {high:g}")
    if len(frame.ranges) == 2:
        _in_plane(survey, start, x)
    elif isinstance(start, Point) and start.orbit is not None:
        _from_cycle(survey, start, x)
    elif frame.model.uses_time:
        raise BifurcError("a forced model has no equilibria; start from a point of its diagram")
    else:
        _from_equilibrium(survey, start.type if isinstance(start, Point) else "", x, cycles)


def _from_equilibrium(survey: Survey, type: str, x: Array, cycles: bool) -> None:
    frame, steady = survey.frame, SteadyExplorer(survey)
    # A special point is approached from beside it, since the equations may be singular there.
    for shift in (1e-4, -1e-4, 1e-2, -1e-2) if type not in ("", "EP") else (0.0,):
        guess = x + shift / 1e-2 * (beside(frame, x) - x)
        found = [y for y in from_guess(frame, guess) if frame.ranges[0][0] <= y[-1] <= frame.ranges[0][1]]
        near = [y for y in found if not shift or frame.distance(x, y) < 0.1]
        if near and steady.follow(snap_to_zero(frame, min(near, key=lambda y: frame.distance(x, y)))):
            break
    else:
        if not steady.follow(x):
            raise no_equilibrium(frame, False)
    for junction in list(steady.junctions):
        if frame.distance(x, junction.sample.x) < NEAR:
            steady.switch(junction)
    hopf = next((sample for sample in survey.special("HB") if frame.distance(x, sample.x) < NEAR), None)
    if hopf is not None and type == "HB" and takes_cycles(survey, cycles):
        from ..jit import announcing_compilation
        from .cycles import CycleExplorer

        with announcing_compilation(survey.announce):
            CycleExplorer(survey, None).from_hopf(hopf)


def _from_cycle(survey: Survey, start: Point, x: Array) -> None:
    from .cycles import CycleExplorer

    frame, explorer = survey.frame, CycleExplorer(survey, None)
    if not explorer.from_orbit(*_orbit(survey, start, x), offset=0.01):
        raise BifurcError(f"no cycle could be found near label {start.label} at {frame.place(x)}")
    for sample, _ in list(explorer.waiting):
        if sample.type == start.type and abs(sample.x[-1] - x[-1]) < NEAR * frame.scales(x)[-1]:
            explorer.switch(sample, 0)
            break


def _orbit(survey: Survey, start: Point, x: Array) -> tuple[Array, Array, Array, int]:
    """The times, states, parameters and laps of a point's orbit."""
    assert start.orbit is not None
    frame = survey.frame
    states = np.column_stack([start.orbit.state[name] for name in frame.model.states])[:, frame.field.kept]
    period = frame.field.period(x[frame.n :])
    return start.orbit.time, states, x[frame.n :], 1 if period is None else round(start.orbit.time[-1] / period[0])


def _in_plane(survey: Survey, start: Point | Mapping[str, float], x: Array) -> None:
    types = ("LP", "HB", "BP", "CP", "GH", *MEETING, "LPC", "PD", "NS", "HOM")
    if not isinstance(start, Point) or start.type not in types:
        raise BifurcError(f"with two ranges, the start must be a point of a diagram, of type {', '.join(types)}")
    if start.orbit is not None:
        from .tracers.critical_cycles import CriticalCycleExplorer

        CriticalCycleExplorer(survey).from_orbit(start.type, *_orbit(survey, start, x))
    else:
        steady = CriticalExplorer(survey)
        for kind in MEETING.get(start.type) or [{"CP": "LP", "GH": "HB"}.get(start.type, start.type)]:
            steady.follow(
                steady.system(kind, start.kind), x, 2 * np.pi / (start.period or np.inf), every=start.type in MEETING
            )
    if not survey.runs:
        raise BifurcError(f"no curve of such points passes through the {start.type} at {survey.frame.place(x)}")
