"""A solution in the plane of two quantities. Where these are the whole state: the flow, nullclines and equilibria."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from ..arrays import Array
from ..dynamics.simulation import SimulationData
from ..kinds.ink import BLACK, BLUE, GREEN, GREY, VERMILION
from ..model.system import System
from ..results.records import Equilibrium
from . import style
from .legends import legend
from .simulation import values_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

GRID = 161  # for the nullclines
ARROW_EVERY = 9
NEARBY = 2  # an equilibrium within this many widths of the solution is brought into the picture
SINGULAR = 1e-9  # a scaled determinant below which the two states shown do not fix the others
AT_REST = 1e-6  # a solution that moves by less than this share of its size is a point

Velocity = Callable[[Array], Array]  # from points of the plane, shape (m, 2), to the flow at each


def planar_flow(model: System, x: str, y: str) -> Velocity | None:
    """The flow in the plane of two states, if these and the conserved totals fix all the others."""
    if model.uses_time or not {x, y} <= set(model.states) or len(model.states) > 50:
        return None
    field = model.field(reduced=len(model.states) > 2)
    if field.size != 2:
        return None
    steps = model.rough_sizes()[field.kept]
    corners = field.full_state(np.vstack([np.zeros(2), np.diag(steps)]))[:, [*map(model.states.index, (x, y))]]
    matrix = (corners[1:] - corners[0]) / steps[:, None]
    if abs(np.linalg.det(matrix)) <= SINGULAR * np.abs(matrix).max(axis=0).prod():
        return None
    return lambda points: field.rhs_many((points - corners[0]) @ np.linalg.inv(matrix)) @ matrix


def draw_portrait(
    result: SimulationData, ax: Axes, x: str, y: str, equilibria: Callable[[], list[Equilibrium]]
) -> Axes:
    """`equilibria` is called only if the plane holds the whole state."""
    curve = np.column_stack([values_of(result, x), values_of(result, y)])
    banded = (result.paths or 1) > 1
    look: dict[str, Any] = {"color": BLACK, "zorder": 4}
    width = 1.4 if len(curve) < 3000 and result.paths != 1 else 0.6
    handles: list[Any] = ax.plot(*curve.T, lw=width, label="mean" if banded else "solution", **look)
    handles += ax.plot(*curve[0], "s", ms=5, label="start", clip_on=False, **look)
    if banded and result.examples and result.final:
        one = np.column_stack([result.examples[x][0], result.examples[y][0]])
        ends = np.column_stack([result.final[x], result.final[y]])[:2000]
        handles += ax.plot(*one.T, lw=0.5, color=GREY, label="one path")
        handles += ax.plot(*ends.T, ".", ms=3, color=GREEN, label="ends of the paths")
        curve = np.vstack([curve, one, np.quantile(ends, [0.02, 0.98], axis=0)])
    ax.set(xlabel=style.math_label(x), ylabel=style.math_label(y))
    velocity = planar_flow(result.model, x, y)
    if velocity is not None:
        found = [item for item in equilibria() if item.isolated]
        places = np.array([[item.state[x], item.state[y]] for item in found]).reshape(-1, 2)
        low, high = _view(curve, places[[item.feasible for item in found]] if found else places)
        handles += _draw_flow(ax, velocity, low, high, (x, y))
        inside = ((low <= places) & (places <= high)).all(axis=1)
        for stable, label, face in ((True, "stable", BLACK), (False, "not stable", "white")):
            chosen = places[inside & np.array([item.stable == stable for item in found], bool)]
            if len(chosen):
                handles += ax.plot(*chosen.T, "o", ms=7, mfc=face, mec=BLACK, zorder=5, label=label)
        ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    legend(ax, handles)
    return ax


def _view(curve: Array, places: Array) -> tuple[Array, Array]:
    """The corners of a box round the curve and the equilibria near it."""
    curve = curve[np.isfinite(curve).all(axis=1)]
    low, high = curve.min(axis=0), curve.max(axis=0)
    reach = NEARBY * np.maximum(high - low, np.abs(curve).max(axis=0))
    reach[reach == 0] = np.inf
    points = np.vstack([curve, places[((places >= low - reach) & (places <= high + reach)).all(axis=1)]])
    low, high, size = points.min(axis=0), points.max(axis=0), np.abs(points).max(axis=0)
    room = np.where(high - low > AT_REST * size, 0.12 * (high - low), np.where(size > 0, size / 2, 1))
    return low - room, high + room


def _draw_flow(ax: Axes, velocity: Velocity, low: Array, high: Array, names: tuple[str, str]) -> list[Any]:
    from matplotlib.lines import Line2D

    mesh = np.stack(np.meshgrid(*np.linspace(low, high, GRID).T), axis=-1)
    handles = []
    with np.errstate(all="ignore"):
        flow = velocity(mesh.reshape(-1, 2)).reshape(mesh.shape)
        for i, (name, colour) in enumerate(zip(names, (BLUE, VERMILION))):
            lines = _zero_lines(mesh, flow[..., i], lambda points, i=i: velocity(points)[:, i])  # type: ignore[misc]
            for line in lines:
                ax.plot(*line.T, color=colour, lw=1.6 - 0.6 * i)  # both show where they coincide
            if lines:
                handles.append(Line2D([], [], color=colour, lw=1.3, label=f"{style.math_label(name)} nullcline"))
        some = (slice(ARROW_EVERY // 2, None, ARROW_EVERY),) * 2
        arrows = flow[some] / np.linalg.norm(flow[some] / (high - low), axis=-1, keepdims=True) / 32
    look: dict[str, Any] = {"angles": "xy", "scale_units": "xy", "scale": 1, "pivot": "mid", "width": 0.003}
    ax.quiver(*mesh[some].T, *np.ma.masked_invalid(arrows).T, color=GREY, alpha=0.45, **look)
    return handles


def _zero_lines(mesh: Array, values: Array, function: Callable[[Array], Array]) -> list[Array]:
    """The curves on which `values` is zero. A sign also changes across a pole, so those stretches become NaN."""
    from contourpy import contour_generator

    lines = contour_generator(mesh[..., 0], mesh[..., 1], np.ma.masked_invalid(values)).lines(0.0)
    cell, kept = mesh[1, 1] - mesh[0, 0], []
    for line in map(np.array, lines):
        around = np.abs([function(line + 2 * cell * side) for side in ((1, 0), (-1, 0), (0, 1), (0, -1))])
        line[np.abs(function(line)) > np.sort(around, axis=0)[2] / 4] = np.nan
        kept += [line] if np.isfinite(line).any() else []
    return kept
