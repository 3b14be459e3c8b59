"""Which parts of a diagram the axes must hold."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..core.marks import Type
from ..results.records import Branch, DiagramData
from .limits import MARGIN, PARAMETER_MARGIN, Axis, fit_axis
from .quantities import Quantity
from .smoothing import Smoother
from .style import wants_log

# The last share of its way across the picture, in which a branch running off to infinity sets no limits.
ESCAPE = 0.08
HOMOCLINIC_ESCAPE = 0.004  # a period grows far more slowly
SQUEEZED = 0.15  # of the axis: a bystander may not leave the other branches less than this
STILL = 1e-4  # branches that move less than this, relatively, gain nothing from more room
LEAST_ESCAPE = 1e-6  # so that a branch that only runs off, and travels nowhere, sets no limits


@dataclass(frozen=True)
class View:
    """What to draw. None leaves the choice to the data."""

    x: str | None = None
    y: str | None = None
    xlim: Sequence[float] | None = None
    ylim: Sequence[float] | None = None
    xscale: str | None = None
    yscale: str | None = None
    labels: bool = True
    legend: bool = True
    title: str | None = None


@dataclass(frozen=True, eq=False)
class Curve:
    """A whole branch at its smoother's points; on cycles, `ys` may hold the maximum and the minimum."""

    branch: Branch
    smooth: Smoother
    x: Array
    ys: list[Array]


def _travel(diagram: DiagramData, curve: Curve) -> Array:
    """How far the branch has come at each drawn point, in units of the ranges."""
    steps = np.zeros(len(curve.branch) - 1)
    for name, (low, high) in diagram.vary.items():
        scale = np.log if wants_log(low, high) else np.asarray
        steps += np.abs(np.diff(scale(np.clip(curve.branch.parameters[name], low, high)))) / (scale(high) - scale(low))
    return np.interp(curve.smooth.at, np.arange(len(curve.branch)), np.concatenate([[0], np.cumsum(steps)]))


def _sets_limits(diagram: DiagramData, curve: Curve, shown: Quantity, anywhere: bool) -> Array:
    """Which drawn points the axis must hold."""
    branch, at, travel = curve.branch, curve.smooth.at, _travel(diagram, curve)
    wanted = branch.feasible[at.astype(int)] | branch.feasible[np.maximum(np.ceil(at).astype(int) - 1, 0)] | anywhere
    inside = wanted.copy()
    for reason, left in zip(branch.ends, (travel, travel[-1] - travel)):
        if reason == "unbounded":
            wanted &= left > min(ESCAPE, max(travel[-1] / 3, LEAST_ESCAPE))
        elif reason == "homoclinic" and shown.kind == "period":
            wanted &= left > HOMOCLINIC_ESCAPE * travel[-1]
    special = curve.smooth.places[1:-1][branch.labels[1:-1] > 0]
    wanted[special] = inside[special]
    return wanted


def _is_bystander(diagram: DiagramData, branch: Branch) -> bool:
    """Whether nothing happens on a branch: it is stable nowhere, and has no bifurcation."""
    return not branch.stable.any() and not _has_bifurcation(diagram, branch)


def _has_bifurcation(diagram: DiagramData, branch: Branch) -> bool:
    labels = set(branch.labels.tolist())
    return any(point.label in labels and point.type != Type.EP and point.feasible for point in diagram.points)


def _held(diagram: DiagramData, lines: list[tuple[Curve, Array, Array]]) -> tuple[Array, Array]:
    """The values and weights of all `lines`, less the bystanders if they would squeeze the bifurcations flat."""

    def joined(some: list[tuple[Curve, Array, Array]]) -> tuple[Array, Array]:
        values, weights = (np.concatenate([np.zeros(0), *(line[part] for line in some)]) for part in (1, 2))
        return values[np.isfinite(values)], weights[np.isfinite(values)]

    main = [line for line in lines if not _is_bystander(diagram, line[0].branch)]
    few, every = joined(main), joined(lines)
    if len(few[0]) and any(_has_bifurcation(diagram, curve.branch) for curve, *_ in main):
        squeezed = STILL * np.abs(few[0]).max() < np.ptp(few[0]) < SQUEEZED * np.ptp(every[0])
        return few if squeezed else every
    return every


def fit_axes(diagram: DiagramData, curves: list[Curve], x: Quantity, y: Quantity, view: View) -> tuple[Axis, Axis]:
    anywhere = not any(curve.branch.feasible.any() for curve in curves)
    axes: list[Axis] = []
    for shown, limits, scale, place in ((x, view.xlim, view.xscale, "x"), (y, view.ylim, view.yscale, "y")):
        lines = []
        for curve in curves:
            wanted = _sets_limits(diagram, curve, shown, anywhere)
            if axes and view.xlim is not None:
                wanted &= np.abs(axes[0].unit(curve.x) - 0.5) <= 0.5
            weights = np.diff(_travel(diagram, curve), prepend=0)[wanted]
            lines += [(curve, line[wanted], weights) for line in (curve.ys if axes else [curve.x])]
        values, weights = _held(diagram, lines)
        margin = PARAMETER_MARGIN if shown.kind in ("parameter", "R0") else MARGIN
        if shown.kind == "R0" and len(diagram.vary) == 2:
            margin = MARGIN  # or the line R0 = 1 would lie against the frame
        elif shown.kind == "parameter" and "period" in (x.kind, y.kind):
            margin = MARGIN  # cycles often fill a small part of the range, and nothing else has a period
        elif shown.kind == "parameter":
            low, high = diagram.vary[shown.name]
            if scale != "log" or low > 0:
                values, weights = np.array([low, high]), np.ones(2)
            margin *= len(diagram.vary) == 1  # the regions fill a plane to its edges
        axes.append(fit_axis(shown, values, weights, margin, limits, scale, place))
    return axes[0], axes[1]
