"""A diagram as strokes, markers and axes. Matplotlib and the HTML page both draw from this."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import compress, pairwise

import numpy as np

from ..arrays import Array
from ..core.marks import Solution, Type
from ..errors import BifurcError
from ..kinds.ink import GREY, Stroke
from ..results.records import Branch, DiagramData, Point
from .bistability import critical_r0, windows
from .framing import Curve, View, fit_axes
from .limits import Axis
from .looks import THIN, branch_keys, curve_key, doubts, piece_stroke, point_look, stability_keys, unstable
from .quantities import Quantity, quantity
from .smoothing import Smoother

MOST_ENDS = 10  # more end points than this would crowd out the bifurcations, and are left to the table
BEYOND = 2  # times the last bifurcation's R0: as far as the picture of a backward bifurcation needs to go
COINCIDENT = 2e-3  # of the axes: nearer than a line is wide
SAME_END = 1e-3 * COINCIDENT  # the ends of mirror images agree far better than those of mere neighbours


@dataclass(frozen=True, eq=False)
class Trace:
    """A part of a curve with one look, from sample `first` on. `at` holds fractional sample numbers."""

    branch: Branch
    first: int
    at: Array
    x: Array
    y: Array
    floor: Array | None = None  # the minimum, under the maximum of stable cycles
    stroke: Stroke = Stroke(GREY)  # noqa: RUF009

    def path(self, x: Axis, y: Axis) -> Array:
        """Its points as complex numbers, in units of the axes."""
        return x.unit(self.x) + 1j * y.unit(self.y)


@dataclass(frozen=True, eq=False)
class Marker:
    """Points of one type that fall on one spot. On a cycle `ys` holds the maximum, then the minimum."""

    points: list[Point]
    x: float
    ys: list[float]

    @property
    def text(self) -> str:
        labels = [str(label) for label in sorted(point.label for point in self.points)]
        return f"{self.points[0].type} {', '.join(labels if len(labels) <= 4 else [*labels[:3], '…'])}"


@dataclass(frozen=True)
class Scene:
    x: Axis
    y: Axis
    traces: list[Trace]
    markers: list[Marker]
    keys: list[tuple[str, Stroke]]  # the legend's lines
    notes: tuple[str, str]  # to follow the names of the two axes
    windows: list[tuple[float, float]]  # of x, in which the disease persists beside a stable disease-free state
    critical: float | None  # the R0 from which it does


def axis_quantities(diagram: DiagramData, view: View) -> tuple[Quantity, Quantity]:
    """What the two axes show: by default the parameters, and then the norm, or against R0 the prevalence."""
    defaults = [*(Quantity(name, "parameter", diagram.model) for name in diagram.vary)]
    # The norm of a single state would only fold its negative half onto the other.
    only, *more = diagram.model.states
    signed = not more and any((branch.state[only][branch.feasible] < 0).any() for branch in diagram.branches)
    defaults.append(Quantity(only, "state", diagram.model) if signed else Quantity("norm", "norm", diagram.model))
    x = defaults[0] if view.x is None else quantity(view.x, diagram.model, diagram.vary, "x")
    other = defaults[0] if len(diagram.vary) == 2 and x.name == defaults[1].name else defaults[1]
    if x.kind == "R0" and len(diagram.vary) == 1 and view.y is None:
        return x, quantity("prevalence", diagram.model, diagram.vary, "y")
    return x, other if view.y is None else quantity(view.y, diagram.model, diagram.vary, "y")


def build_scene(diagram: DiagramData, view: View, smoothers: dict[Branch, Smoother] | None = None) -> Scene:
    """`smoothers` is a cache, for several views of one diagram."""
    x, y = axis_quantities(diagram, view)
    smoothers = {} if smoothers is None else smoothers
    smoothers.update({branch: Smoother(branch) for branch in diagram.branches if branch not in smoothers})
    curves = [curve for branch in diagram.branches if (curve := _curve(branch, smoothers[branch], x, y))]
    if not curves and "period" in (x.kind, y.kind):
        raise BifurcError("there is no period to draw, since this diagram has no cycles")
    for shown, lines in ((x, [c.x for c in curves]), (y, [line for c in curves for line in c.ys])):
        if lines and not any(np.isfinite(line).any() for line in lines):
            raise BifurcError(f"there is nothing to draw, since {shown.name} has no value on these branches")
    bistable = windows(diagram, x)
    axes = fit_axes(
        diagram, curves, x, y, _around_threshold(diagram, curves, view) if bistable and x.kind == "R0" else view
    )
    drawn = [t for curve in curves for t in _traces(curve) if _is_drawn(t, *axes)]
    if y.prevalence:  # which cannot be negative
        drawn = [t for t in drawn if t.branch.feasible[t.first]] or drawn
    traces, twins = _without_twins(drawn, *axes)
    seen = {trace for trace in traces if _is_seen(trace, *axes)}
    plane = len(diagram.vary) == 2
    traces, keys = _styled_curves(diagram, traces, seen) if plane else _styled_branches(diagram, traces, seen, twins)
    if not all(trace.branch.feasible[trace.first] for trace in seen):
        keys["outside the bounds"] = Stroke(GREY, faint=True)
    cycles = any(trace.branch.minimum is not None for trace in seen)
    notes = (
        " (mean on cycles)" if cycles and x.kind in ("state", "expression") else "",
        " (max and min on cycles)" if cycles and y.kind in ("state", "expression") else "",
    )
    return Scene(
        *axes, traces, _markers(diagram, curves, *axes), list(keys.items()), notes, bistable, critical_r0(diagram, x)
    )


def _around_threshold(diagram: DiagramData, curves: list[Curve], view: View) -> View:
    """A linear axis of R0, cut where a long tail without bifurcations would squeeze the bistable window."""
    if view.xscale == "log" or view.xlim is not None:
        return replace(view, xscale=view.xscale or "linear")
    labels = [point.label for point in diagram.points if point.type != Type.EP and point.feasible]
    special = np.concatenate([[1], *(c.x[c.smooth.places[np.isin(c.branch.labels, labels)]] for c in curves)])
    reach = BEYOND * np.nanmax(special)
    tail = any((curve.x[curve.smooth.places[curve.branch.feasible]] > BEYOND * reach).any() for curve in curves)
    return replace(view, xscale="linear", xlim=(0, reach) if tail else None)


def _curve(branch: Branch, smooth: Smoother, x: Quantity, y: Quantity) -> Curve | None:
    xs, ys = x.along(branch, smooth, single=True), y.along(branch, smooth)
    return Curve(branch, smooth, xs[0], ys) if xs and ys else None


def _traces(curve: Curve) -> Iterator[Trace]:
    branch = curve.branch
    # Also cut at labels, so that the mirror-image halves of one branch can be seen to coincide.
    cuts = {0, len(branch) - 1, *(piece.start for piece in branch.pieces()), *np.flatnonzero(branch.labels).tolist()}
    cuts |= set((1 + np.flatnonzero(np.diff(doubts(branch)))).tolist())
    for first, last in pairwise(sorted(cuts)):
        part = slice(curve.smooth.places[first], curve.smooth.places[last] + 1)
        shaded = (
            len(curve.ys) == 2 and branch.kind == Solution.CYCLE and branch.stable[first] and branch.feasible[first]
        )
        for y in curve.ys:
            floor = curve.ys[1][part] if shaded and y is curve.ys[0] else None
            yield Trace(branch, first, curve.smooth.at[part], curve.x[part], y[part], floor)


def _is_drawn(trace: Trace, x: Axis, y: Axis) -> bool:
    """Whether there is anything to draw. What lies beyond the limits stays, for those who zoom out."""
    return bool(np.isfinite(trace.path(x, y)).sum() > 1)


def _is_seen(trace: Trace, x: Axis, y: Axis) -> bool:
    """Whether the box round one of its segments reaches into the axes."""
    units = np.column_stack([x.unit(trace.x), y.unit(trace.y)])
    return bool(((np.minimum(units[1:], units[:-1]) <= 1) & (np.maximum(units[1:], units[:-1]) >= 0)).all(axis=1).any())


def _without_twins(traces: list[Trace], x: Axis, y: Axis) -> tuple[list[Trace], dict[Branch, Branch]]:
    """Leave out what lies on top of an earlier trace, so that mirror images share a colour and a legend entry.

    Also gives, for each trace left out, its branch and the branch that stands for it.
    """
    paths = [trace.path(x, y) for trace in traces]
    ends = np.array([path[[0, -1]] for path in paths]).reshape(-1, 2)
    looks = [(t.branch.kind, t.branch.stable[t.first], t.branch.feasible[t.first]) for t in traces]
    kept, twins = np.zeros(len(traces), bool), {}
    for index, trace in enumerate(traces):
        gaps = np.minimum(*(np.abs(ends - own).max(axis=1) for own in (ends[index], ends[index, ::-1])))
        alike = (other for other in np.flatnonzero(kept & (gaps < SAME_END)) if looks[other] == looks[index])
        twin = next((traces[other] for other in alike if _runs_along(paths[index], paths[other])), None)
        kept[index] = twin is None
        if twin is not None:
            twins[trace.branch] = twin.branch
    return list(compress(traces, kept)), twins


def _runs_along(path: Array, other: Array) -> bool:
    probes, steps = path[np.linspace(0, len(path) - 1, 15).astype(int), None], np.diff(other)
    with np.errstate(all="ignore"):
        shares = np.clip(np.nan_to_num(((probes - other[:-1]) / steps).real), 0, 1)
        return bool((np.abs(other[:-1] + shares * steps - probes).min(axis=1) < COINCIDENT).all())


def _styled_curves(
    diagram: DiagramData, traces: list[Trace], seen: set[Trace]
) -> tuple[list[Trace], dict[str, Stroke]]:
    """The traces of a plane with their strokes, and the legend's lines for those that are `seen`."""
    keys, styled = {}, []
    thin: dict[str, Stroke] = {}
    for trace in traces:
        words, stroke = curve_key(diagram, trace.branch, trace.first)
        faint = not trace.branch.feasible[trace.first]
        width = stroke.width if trace.branch.stable[trace.first] or trace.branch.kind == Type.HOM else THIN
        styled.append(replace(trace, stroke=replace(stroke, width=width, faint=faint)))
        if trace in seen:
            keys[words] = stroke
            thin |= {"thin: unstable on\nboth sides": Stroke(GREY, width=THIN)} if width == THIN and not faint else {}
    return styled, keys | thin


def _styled_branches(
    diagram: DiagramData, traces: list[Trace], seen: set[Trace], twins: dict[Branch, Branch]
) -> tuple[list[Trace], dict[str, Stroke]]:
    """Likewise over one parameter. A branch inside the bounds is in the legend even if none of it is seen."""
    shown, keys = list(dict.fromkeys(trace.branch for trace in traces)), {}
    looks = branch_keys(diagram, shown)
    for branch in shown:
        words, stroke = looks[branch]
        sharing = [other for other in shown if looks[other][0] == words]
        hidden = [twin.name for twin, other in twins.items() if other is branch and twin not in shown]
        named = words.replace(branch.name, ", ".join([branch.name, *hidden]), 1)
        visible = any(trace.branch in sharing for trace in seen)
        if visible or branch.feasible.any():
            stable = any((other.stable & (other.feasible | ~other.feasible.any())).any() for other in sharing)
            keys[named if visible else f"{named}\n(off the scale)"] = stroke if stable else unstable(stroke)
    styled = [replace(t, stroke=piece_stroke(looks[t.branch][1], t.branch, t.first)) for t in traces]
    return styled, keys | stability_keys([(trace.branch, trace.first) for trace in seen])


def _markers(diagram: DiagramData, curves: list[Curve], x: Axis, y: Axis) -> list[Marker]:
    """In the order of their claim to room for a label: equilibria, the first of each type, the rest, ends."""
    # A point is marked on each branch through it: mirror images share a label, and a doubling has two periods.
    spots: dict[int, list[tuple[float, list[float]]]] = {}
    for curve in sorted(curves, key=lambda curve: curve.branch.kind == Solution.CYCLE):
        for sample in np.flatnonzero(curve.branch.labels):
            place = curve.smooth.places[sample]
            spots.setdefault(curve.branch.labels[sample], []).append((curve.x[place], [y[place] for y in curve.ys]))
    markers: list[tuple[Marker, complex]] = []
    # A Hopf point of negative populations would only mislead. The table lists it.
    anywhere = not any(curve.branch.feasible.any() for curve in curves)
    for point in diagram.points:
        if x.quantity.kind == y.quantity.kind == "parameter":
            spots[point.label] = [(point.parameters[x.quantity.name], [point.parameters[y.quantity.name]])]
        # In a plane of parameters most ends lie on the frame, and say nothing.
        wanted = (point.feasible or anywhere) and not (point.type == Type.EP and len(diagram.vary) == 2)
        for left, heights in spots.get(point.label, []) if wanted else []:
            if point.type == Type.HOM and y.quantity.kind == "period":  # which is infinite there
                heights = [y.limits[1]]
            spot = complex(x.unit([left])[0], y.unit(heights)[0])
            same = (
                m
                for m, other in markers
                if point_look(m.points[0]) == point_look(point) and abs(spot - other) < COINCIDENT
            )
            if marker := next(same, None):
                marker.points.extend({point} - set(marker.points))
            elif np.isfinite(spot):
                markers.append((Marker([point], float(left), [float(height) for height in heights]), spot))
    crowded = sum(marker.points[0].type == Type.EP for marker, _ in markers) > MOST_ENDS
    kept = [marker for marker, _ in markers if not (crowded and marker.points[0].type == Type.EP)]
    firsts = {marker.points[0].type: marker for marker in reversed(kept)}.values()

    def claim(marker: Marker) -> tuple[bool, ...]:
        point = marker.points[0]
        return point.type == Type.EP, not point.feasible, point.orbit is not None, marker not in firsts

    return sorted(kept, key=claim)
