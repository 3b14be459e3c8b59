"""The cycle at a parameter value between the samples of a finished branch."""

from dataclasses import replace

import numpy as np
import scipy

from ..arrays import Array
from ..core.corrector import solution
from ..core.curve import Sample, Unresolved
from ..core.marks import Ending
from ..core.settings import Settings
from ..core.step import Step
from ..core.stepper import trace
from ..errors import BifurcError
from ..jit import announcing_compilation
from ..model.frame import ROUNDING, Frame
from ..periodic import mesh, starts
from ..periodic.orbits import Orbits
from ..periodic.space import TROUGH
from ..results.records import Branch, DiagramData, Orbit, Point

# A mesh as fine as that of a labelled point, and steps enough to cross a few pieces of the branch.
SETTINGS = replace(Settings(), mesh_tolerance=1e-8, max_steps=200)
STARTS = 6  # samples tried in turn: a saved orbit is thinned and rounded, and may be too rough to start from
INTERVALS = 12  # `starts.sampled` makes a mesh interval of this many points
OVERSHOOT = 0.02  # how far, beside its own size, a period or an extreme may leave the span of its two neighbours
POINTS = 400  # at least, in the orbit that is returned


class _UpToFold(Orbits):
    """Steps that never pass a fold, beyond which lies another cycle at the same value."""

    def events(self, step: Step) -> list[Sample]:
        if step.start.tangent[-1] * step.end.tangent[-1] < 0:
            raise Unresolved
        return []


def cycle_at(diagram: DiagramData, branch: Branch, piece: int, value: float) -> Point:
    """The cycle at `value`, which lies between the samples `piece` and `piece + 1`. Its label is 0."""
    (name,) = diagram.vary
    frame = Frame(diagram.model, diagram.vary)
    ends = [np.column_stack([end[s] for s in frame.model.states]) for end in (branch.minimum, branch.maximum) if end]
    peaks = np.abs(ends).max(axis=0)[:, frame.field.kept]
    frame.learn_sizes(np.column_stack([peaks, branch.parameters[name]]))
    with np.errstate(all="ignore"), announcing_compilation(None):
        for index in _starts(branch, branch.parameters[name], piece, value):
            assert branch.orbits is not None
            sample = _continued(frame, branch.orbits[index], float(branch.parameters[name][index]), value)
            point = sample and _point(frame, branch, piece, sample)
            if point and _lies_between(point, branch, piece, frame):
                return point
    raise BifurcError(
        f"the cycle of {branch.name} at {name} = {value:.10g} could not be computed; "
        "the branch may be too steep there for a value to fix one cycle. Try a value nearby, or a label"
    )


def _starts(branch: Branch, values: Array, piece: int, value: float) -> list[int]:
    """Samples from which no fold lies on the way, nearest first. Special points come last, as they are singular."""
    slopes = np.sign(np.diff(values))
    turns = np.flatnonzero(slopes != slopes[piece])
    first, last = turns[turns < piece].max(initial=-1) + 1, turns[turns > piece].min(initial=len(slopes))
    near = sorted(range(first, last + 1), key=lambda i: (abs(i - piece - 0.5), abs(values[i] - value)))[:STARTS]
    return sorted(near, key=lambda i: bool(branch.labels[i])) if branch.orbits else []


def _continued(frame: Frame, orbit: Orbit, start: float, value: float) -> Sample | None:
    """The cycle near `orbit`, which is at the parameter value `start`, followed to `value`."""
    if not ((np.diff(orbit.time) > 0).all() and np.isfinite([orbit.time, *orbit.state.values()]).all()):
        return None
    curve, period = _UpToFold(frame, SETTINGS), frame.field.period(np.array([start]))
    steps = len(orbit.time) - 1
    times = np.interp(np.linspace(0, steps, INTERVALS * steps + 1), np.arange(steps + 1), orbit.time)
    states = [_between(orbit.time, orbit.state[frame.model.states[i]], times) for i in frame.field.kept]
    x = starts.sampled(curve, times, np.column_stack(states), np.array([start]))
    first = starts.polished(curve, x, 1 if period is None else max(1, round(times[-1] / period[0])))
    if first is None:
        return None
    way = np.sign(value - first.x[-1]) or 1.0
    first = first if way * first.tangent[-1] > 0 else first.reversed()
    behind = first.x[-1] - way * frame.scales(np.append(frame.sizes, value))[-1]
    last = [first, *trace(curve, first, [(min(behind, value), max(behind, value))], SETTINGS)][-1]
    if last.ending != Ending.RANGE:
        return None
    last = curve.anchor(last)
    curve.chart = curve.chart._replace(glides=False)
    fixed = np.append(np.zeros(len(last.x) - 1), 1.0)
    return solution(curve, np.append(last.x[:-1], value), fixed, reach=0.05, fine=True)


def _between(time: Array, values: Array, times: Array) -> Array:
    """A state at more times. One with a deep trough is smooth only in its logarithm."""
    if 0 < values.min() < TROUGH * values.max():
        return np.exp(scipy.interpolate.CubicSpline(time, np.log(values))(times))
    return scipy.interpolate.CubicSpline(time, values)(times)


def _point(frame: Frame, branch: Branch, piece: int, sample: Sample) -> Point:
    cycle, value = sample.info, float(sample.x[-1])
    each = max(4, -(-POINTS // len(cycle.widths)))
    times = np.append(0.0, (cycle.widths / each).repeat(each).cumsum()[:-1])
    states = frame.field.full_state(np.column_stack([cycle.at(times), np.full(len(times), value)]))
    times, states = np.append(times, 1.0), np.vstack([states, states[:1]])
    assert branch.minimum and branch.maximum
    absent = [not (branch.minimum[name].any() or branch.maximum[name].any()) for name in frame.model.states]
    states[:, absent] = 0.0  # and not rounding error
    nodes = frame.field.full_state(_UpToFold(frame, SETTINGS).points(cycle.nodes, sample.x))
    scheme = cycle.chart.scheme
    square = mesh.extents(np.ascontiguousarray(nodes), cycle.widths, scheme.weights, scheme.monomials)[3]
    return Point(
        label=0,
        type="",
        parameters=dict.fromkeys(frame.vary, value),
        state=dict(zip(frame.model.states, states[0].tolist())),
        feasible=bool(branch.feasible[piece]),
        branch=branch.name,
        norm=float(np.sqrt(square.sum())),
        period=cycle.period,
        multipliers=np.array(cycle.floquet.multipliers(), complex),
        orbit=Orbit(times * cycle.period, dict(zip(frame.model.states, states.T))),
    )


def _lies_between(point: Point, branch: Branch, piece: int, frame: Frame) -> bool:
    """Whether the cycle is that of this piece, and not one of another branch or from beyond a fold."""
    assert point.orbit and point.period and branch.period is not None and branch.minimum and branch.maximum
    both = slice(piece, piece + 2)
    checks = [(point.period, branch.period[both], point.period)]
    for (name, values), size in zip(point.orbit.state.items(), frame.full_sizes):
        swing = np.ptp(values) + ROUNDING * size / OVERSHOOT
        checks += [(values.min(), branch.minimum[name][both], swing), (values.max(), branch.maximum[name][both], swing)]
    return all(abs(found - ends.mean()) <= np.ptp(ends) + OVERSHOOT * scale for found, ends, scale in checks)
