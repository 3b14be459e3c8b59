"""A solution in the plane of two quantities, and where these are the whole state, the phase portrait round it."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy

from ..arrays import Array
from ..dynamics.planar import ESCAPES, UNDECIDED, Allowed, Portrait, Velocity, portrait
from ..dynamics.simulation import SimulationData
from ..kinds.ink import BLACK, BLUE, GREEN, GREY, ORANGE, PURPLE, VERMILION
from ..model.model import Model
from ..model.system import System
from ..results.records import EquilibriaData
from . import style
from .legends import legend
from .regions import tints
from .simulation import values_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

GRID = 161  # for the nullclines
NEARBY = 2  # an equilibrium within this many widths of the solution is brought into the picture
SINGULAR = 1e-9  # a scaled determinant below which the two states shown do not fix the others
AT_REST = 1e-6  # a solution that moves by less than this share of its size is a point
ON_BOUND = 1e-9  # of a state's size: rounding may put a point of an invariant bound this far beyond it
HALVINGS, CALLED_HALVINGS = 3, 1  # of the basins' grid; a Python function is called point by point, and gets fewer
SHOWN_LENGTH = 2.0  # widths of the picture: more of each trajectory would blacken a focus
ARROW_AT = 0.18  # widths of the picture along a line
PALE = 0.65  # of a region's tint, since thin lines cross a basin
MOST_BASINS_NAMED = 6


def planar_flow(model: System, x: str, y: str) -> tuple[Velocity, Allowed] | None:
    """The flow and the bounds in the plane of two states, if these and the conserved totals fix all the others."""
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
    inverse, (low, high), slack = np.linalg.inv(matrix), model.limits(), ON_BOUND * model.rough_sizes()

    def velocity(points: Array) -> Array:
        return field.rhs_many((points - corners[0]) @ inverse) @ matrix if len(points) else points

    def allowed(points: Array) -> Array:
        states = field.full_state((points - corners[0]) @ inverse)
        return np.asarray(((states >= low - slack) & (states <= high + slack)).all(axis=1))

    return velocity, allowed


def draw_portrait(result: SimulationData, ax: Axes, x: str, y: str, equilibria: Callable[[], EquilibriaData]) -> Axes:
    """`equilibria` is called only if the plane holds the whole state."""
    curve = np.column_stack([values_of(result, x), values_of(result, y)])
    banded = (result.paths or 1) > 1
    look: dict[str, Any] = {"color": BLACK, "zorder": 4}
    width = style.line_scale() * (1.4 if len(curve) < 3000 and result.paths != 1 else 0.6)
    handles: list[Any] = ax.plot(*curve.T, lw=width, label="mean" if banded else "solution", **look)
    handles += ax.plot(*curve[0], "s", ms=5 * style.marker_scale(), label="start", clip_on=False, **look)
    if banded and result.examples and result.final:
        one = np.column_stack([result.examples[x][0], result.examples[y][0]])
        ends = np.column_stack([result.final[x], result.final[y]])[:2000]
        handles += ax.plot(*one.T, lw=0.5, color=GREY, label="one path")
        handles += ax.plot(*ends.T, ".", ms=3, color=GREEN, label="ends of the paths")
        curve = np.vstack([curve, one, np.quantile(ends, [0.02, 0.98], axis=0)])
    ax.set(xlabel=style.math_label(x), ylabel=style.math_label(y))
    if (plane := planar_flow(result.model, x, y)) is not None:
        steady = equilibria()
        velocity, allowed = planar_flow(steady.model, x, y) or plane  # whose bounds include those taken for granted
        found = [item for item in steady.equilibria if item.isolated]
        places = np.array([[item.state[x], item.state[y]] for item in found]).reshape(-1, 2)
        stable = np.array([item.stable for item in found], bool)
        low, high = _view(curve, places[[item.feasible for item in found]] if found else places)
        size, halvings = high - low, HALVINGS if isinstance(result.model, Model) else CALLED_HALVINGS
        with np.errstate(all="ignore"):
            handles += _draw_nullclines(ax, velocity, low, high, (x, y))
            flow = portrait(
                lambda units: velocity(low + size * units) / size,
                lambda units: allowed(low + size * units),
                (places - low) / size,
                stable,
                halvings,
            )
        handles += _draw_lines(ax, flow, low, size, lambda line: allowed(low + size * line))
        inside = ((low <= places) & (places <= high)).all(axis=1)
        for chosen, label, face in (
            (places[inside & stable], "stable", BLACK),
            (places[inside & ~stable], "not stable", "white"),
        ):
            if len(chosen):
                handles += ax.plot(
                    *chosen.T, "o", ms=7 * style.marker_scale(), mfc=face, mec=BLACK, zorder=5, label=label
                )
        handles += _draw_basins(ax, flow, places[stable], low, size)
        ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    legend(ax, handles)
    return ax


def _draw_lines(ax: Axes, flow: Portrait, low: Array, size: Array, allowed: Allowed) -> list[Any]:
    """Trajectories, manifolds and cycles, each with an arrow."""
    handles = []
    for lines, label, colour, dashes, width, order in (
        (flow.trajectories, "other solutions", GREY, "-", 0.6, 2.2),
        (flow.stable_manifolds, "stable manifold", PURPLE, "-", 2.2, 3.2),
        (flow.unstable_manifolds, "unstable manifold", ORANGE, "-.", 1.8, 3),
        (flow.cycles, "stable cycle", GREEN, "-", 3.0, 4.2),
    ):
        drawn = []
        for line in lines:
            seen = (np.abs(line - 0.5) <= 0.5).all(axis=1) & allowed(line)
            along = np.append(0, np.cumsum(np.linalg.norm(np.diff(line, axis=0), axis=1) * (seen[1:] & seen[:-1])))
            if not along[-1]:
                continue
            shown = allowed(line) & ((along <= SHOWN_LENGTH) | (lines is not flow.trajectories))
            points = np.where(shown[:, None], low + size * line, np.nan)
            look: dict[str, Any] = {"color": colour, "ls": dashes, "lw": width * style.line_scale(), "zorder": order}
            drawn += ax.plot(*points.T, label=label, gid=style.OWN_TONE, **look)
            at = min(ARROW_AT, along[-1] / 2)  # on a manifold, near its saddle
            tip = max(np.searchsorted(along, along[-1] - at if lines is flow.stable_manifolds else at), 1)
            arrow = {"arrowstyle": "-|>", "color": colour, "lw": 0, "shrinkA": 0, "shrinkB": 0}
            arrow["mutation_scale"] = (9 + 3 * width) * style.marker_scale()
            ax.annotate("", tuple(points[tip]), tuple(points[tip - 1]), arrowprops=arrow, zorder=order).set_in_layout(
                False
            )
        handles += drawn[:1]
    return handles


def _draw_basins(ax: Axes, flow: Portrait, sinks: Array, low: Array, size: Array) -> list[Any]:
    """Each in a tint of its own. What lies outside the bounds, or was not seen to settle, stays white."""
    from matplotlib.colors import to_rgb
    from matplotlib.patches import Patch

    if flow.fates is None:
        return []
    # Rounded to the size of the picture, so that a zero's rounding error does not show.
    places = np.where(np.abs(sinks) < AT_REST * size, 0, sinks)
    words = [f"basin of ({a:.3g}, {b:.3g})".replace("-", "−").replace("e−", "e-") for a, b in places]
    words += (
        ["basin of the cycle"]
        if len(flow.cycles) == 1
        else [f"basin of cycle {n + 1}" for n in range(len(flow.cycles))]
    )
    fates = [int(fate) for fate in np.unique(flow.fates) if fate != UNDECIDED]
    names = {fate: "runs off" if fate == ESCAPES else words[fate] for fate in fates}
    middles = np.concatenate([[0], (np.arange(len(flow.fates)) + 0.5) / len(flow.fates), [1]])
    x, y = (low + size * middles[:, None]).T
    handles = []
    for fate, full in tints(names).items():
        tint = tuple(1 - PALE * (1 - np.array(to_rgb(full))))
        share = np.pad(scipy.ndimage.uniform_filter((flow.fates == fate) * 1.0, 3), 1, "edge")  # rounds off the cells
        ax.contourf(x, y, share, [0.5, 2], colors=[tint], zorder=0.5).set(array=None, facecolor=tint)
        handles.append(Patch(facecolor=tint, edgecolor="0.6", linewidth=0.5, label=names[fate]))
    return handles[:MOST_BASINS_NAMED]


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


def _draw_nullclines(ax: Axes, velocity: Velocity, low: Array, high: Array, names: tuple[str, str]) -> list[Any]:
    mesh = np.stack(np.meshgrid(*np.linspace(low, high, GRID).T), axis=-1)
    flow = velocity(mesh.reshape(-1, 2)).reshape(mesh.shape)
    handles = []
    for i, (name, colour, dashes) in enumerate(zip(names, (BLUE, VERMILION), (style.DASHES, (0, (1, 1.4))))):
        look: dict[str, Any] = {"color": colour, "ls": dashes, "lw": (1.1 + 0.3 * i) * style.line_scale()}
        lines = _zero_lines(mesh, flow[..., i], lambda points, i=i: velocity(points)[:, i])  # type: ignore[misc]
        handles += [
            ax.plot(*line.T, label=f"{style.math_label(name)} nullcline", gid=style.OWN_TONE, **look)[0]
            for line in lines
        ][:1]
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
