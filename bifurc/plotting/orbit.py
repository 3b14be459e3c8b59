"""One cycle, against time and in the phase plane."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import scipy

from ..arrays import Array
from ..core.marks import Type
from ..errors import BifurcError
from ..formats.sheet import Sheet, inches
from ..kinds.ink import BLACK, LINE_WIDTH
from ..prose.result_tables import shown_states
from ..results.records import DiagramData, Orbit, Point
from . import style
from .legends import legend
from .printing import save_picture
from .quantities import Quantity, quantity

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_COURSES = 5
UNLIKE = 12  # states whose swings differ more than this, beside their common span, get a panel each
OPEN = 0.15  # the least share of its box that a loop fills in a good phase plane
LEGEND_ROOM = 0.1  # of the height of the curves
DRAWN_POINTS = 1500
SIZE = (9.0, 4.2)
TALL = (3.4, 5.0)  # with the phase plane below the courses


def _refined(orbit: Orbit) -> Orbit:
    """More points, on a spline: the mesh resolves a fast turn with too few to draw it round."""
    if not ((np.diff(orbit.time) > 0).all() and np.isfinite([orbit.time, *orbit.state.values()]).all()):
        return orbit
    steps = len(orbit.time) - 1
    time = np.interp(np.linspace(0, steps, steps * -(-DRAWN_POINTS // steps) + 1), np.arange(steps + 1), orbit.time)
    return Orbit(
        time, {name: scipy.interpolate.CubicSpline(orbit.time, values)(time) for name, values in orbit.state.items()}
    )


class OrbitPicture:
    """`x` and `y` choose the phase plane's axes; `y` alone also chooses the one course against time."""

    def __init__(self, diagram: DiagramData, point: Point, x: str | None, y: str | None) -> None:
        self.diagram, self.point, self.plane_only = diagram, point, x is not None
        model = diagram.model
        assert self.point.orbit is not None
        self.orbit = _refined(self.point.orbit)
        states = [Quantity(name, "state", model) for name in shown_states(model, MOST_COURSES)]
        given = [None if text is None else self._quantity(text, place) for text, place in ((x, "x"), (y, "y"))]
        self.courses = [q for q in given if q] if y is not None else states
        infected = [q for q in states if q.name in model.infected[-1:]]
        second = given[1] or next((q for q in (*infected, *states[1:], *states) if q != given[0]), None)
        rest = [q for q in states if q != second]
        first = given[0] or (second and next((q for q in rest if self._is_open(q, second)), next(iter(rest), None)))
        self.plane = (first, second) if first and second else None
        values = np.array([self._values(q) for q in self.courses])
        self.stacked = len(values) > 1 and bool(np.ptp(values) > UNLIKE * np.ptp(values, axis=1).min() > 0)

    def _quantity(self, text: str, place: str) -> Quantity:
        chosen = quantity(text, self.diagram.model, self.diagram.vary, place)
        if chosen.kind not in ("state", "expression"):
            raise BifurcError(f"{place}: {text} is constant on an orbit; give a state or an expression")
        return chosen

    def _values(self, shown: Quantity) -> Array:
        return shown.on_orbit(self.orbit, {name: self.point.parameters[name] for name in self.diagram.vary})

    def _is_open(self, first: Quantity, second: Quantity) -> bool:
        """Whether the orbit is a loop in this plane, and not nearly a line, as for two states that move in step."""
        x, y = self._values(first), self._values(second)
        area = abs(np.sum((x[1:] + x[:-1]) * np.diff(y))) / 2
        return bool(area > OPEN * np.ptp(x) * np.ptp(y))

    def plot(self, ax: Axes | None) -> Axes | Sequence[Axes]:
        if ax is None:
            return self._draw(style.axes(size=SIZE))
        if self.plane_only and self.plane:
            self._draw_plane(ax, *self.plane)
        else:
            self._draw_courses([ax])
        ax.set_title(self._title(), fontsize=style.font(1.05), loc="left")
        return ax

    def save(self, path: str | os.PathLike[str], sheet: Sheet) -> None:
        narrow = sheet.size is not None and inches(sheet.size)[0] < style.NARROW
        save_picture(path, sheet, self._draw, TALL if narrow else SIZE)

    def _title(self) -> str:
        point = self.point
        place = ", ".join(f"{style.math_label(name)} = {value:.7g}" for name, value in point.parameters.items())
        period = "" if point.period is None else f", period {point.period:.6g}"
        last = "Last cycle before " if point.type == Type.HOM else ""
        name = f"{point.type} {point.label}" if point.label else point.branch
        return f"{last}{style.plain_text(name)} at {place}{period}"

    def _draw(self, whole: Axes) -> list[Axes]:
        """Divide the place of `whole` into panels."""
        figure, place = whole.figure, whole.get_subplotspec()
        assert place is not None
        narrow = style.panel_width(whole) < style.NARROW
        whole.remove()
        rows = len(self.courses) if self.stacked else 1
        if not self.plane:
            grid = place.subgridspec(rows, 1)
        elif narrow:
            grid = place.subgridspec(rows + 1, 1, height_ratios=(*[1] * rows, max(0.7 * rows, 1)))
        else:
            grid = place.subgridspec(rows, 2, width_ratios=(3, 2))
        panels = [style.dress(figure.add_subplot(grid[row, 0])) for row in range(rows)]
        self._draw_courses(panels)
        title = self._title().replace(", period", ",\nperiod") if narrow else self._title()
        panels[0].set_title(title, fontsize=style.font(1.05), loc="left")
        if self.plane:
            panels.append(style.dress(figure.add_subplot(grid[rows, 0] if narrow else grid[:, 1])))
            self._draw_plane(panels[-1], *self.plane)
        figure.align_ylabels(panels[:rows])
        return panels

    def _draw_courses(self, panels: list[Axes]) -> None:
        time, shared = self.orbit.time, len(panels) < len(self.courses)
        for index, shown in enumerate(self.courses):
            ax = panels[0 if shared else index]
            ax.plot(
                time,
                self._values(shown),
                color=style.colour(index),
                lw=LINE_WIDTH * style.line_scale(),
                label=shown.label,
            )
            ax.set(xlim=(time[0], time[-1]), ylabel="" if shared else shown.label)
            ax.tick_params(labelbottom=ax is panels[-1])
        panels[-1].set_xlabel("time")
        if shared and panels[0].figure.bbox.width < style.NARROW * panels[0].figure.dpi:
            legend(panels[0], list(panels[0].lines))
        elif shared:
            low, high = panels[0].get_ylim()
            panels[0].set_ylim(low, high + LEGEND_ROOM * (high - low))
            panels[0].legend(
                frameon=False, fontsize=style.font(1), ncols=len(self.courses), loc="upper right", columnspacing=1
            )

    def _draw_plane(self, ax: Axes, first: Quantity, second: Quantity) -> None:
        x, y = self._values(first), self._values(second)
        ax.plot(x, y, color=BLACK, linewidth=1.4)
        ax.plot(x[0], y[0], "o", color=BLACK, markersize=4.5)
        ax.set(xlabel=first.label, ylabel=second.label)
        ax.locator_params(axis="x", nbins=5)
        if np.ptp(x) > 0 and np.ptp(y) > 0:
            length = np.cumsum(np.hypot(np.diff(x, prepend=x[0]) / np.ptp(x), np.diff(y, prepend=y[0]) / np.ptp(y)))
            tail, head = ([np.interp(share * length[-1], length, v) for v in (x, y)] for share in (0.4, 0.402))
            arrow = {"arrowstyle": "-|>", "color": BLACK, "mutation_scale": 16, "shrinkA": 0, "shrinkB": 0}
            ax.annotate("", (head[0], head[1]), (tail[0], tail[1]), arrowprops=arrow)
