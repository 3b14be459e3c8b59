"""Labels that keep clear of each other, of the curves and of the frame.

They are placed each time the figure is drawn, when the size and the limits of the axes are known at last.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..arrays import Array
from ..kinds.ink import GREY
from .smoothing import along_path

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D
    from matplotlib.text import Annotation, Text

GAPS = (4.5, 9.0, 16.0, 26.0, 38.0, 54.0, 72.0)  # points between a marker and its label, nearest first
LEADER_GAP = 12.0  # beyond this a thin line ties the label to its marker
ANGLES = np.radians([45, 135, -45, -135, 90, -90, 0, 180, 22, 158, -22, -158, 68, 112, -68, -112])
PADDING = 1.5  # points kept free round a label
MARKER_RADIUS = 4.0
CELL = 2.0  # points: the grain of the map of where curves run
COVERING = 9.0  # a label moves this many points further away to clear one more cell of a curve
MISLEADING = 25.0  # and this many so as not to seem another marker's
CRAMPED = 290.0  # points: on narrower axes a label would hide too much of a curve, and is left out instead
ON_EDGE = 1e-6  # points: rounding may put a marker on the frame this far outside it


class LabelPlacer:
    """Moves the labels before anything else is drawn. Earlier labels have the first choice."""

    def __init__(self, ax: Axes, lines: Sequence[Array], spots: Array, fixed: Sequence[Text] = ()) -> None:
        from matplotlib.artist import Artist

        self._ax, self._lines, self._spots, self._fixed = ax, lines, spots, fixed
        self._labels: list[tuple[Annotation, Line2D, bool]] = []
        self._placed_for: tuple[float, ...] = ()
        first = Artist()
        first.draw = self._update  # type: ignore[method-assign]
        first.set_zorder(-10)
        first.set_in_layout(False)
        ax.add_artist(first)

    def add(self, text: str, spot: tuple[float, float], *, far: bool, **look: Any) -> None:
        """`far` lets the label move away from its marker, at the end of a line."""
        from matplotlib.lines import Line2D

        label = self._ax.annotate(text, spot, (0, 0), textcoords="offset points", ha="center", va="center", **look)
        leader = Line2D([], [], color=GREY, linewidth=0.5, zorder=3.5)
        self._ax.add_artist(leader)
        label.set_in_layout(False)
        leader.set_in_layout(False)
        self._labels.append((label, leader, far))

    def _update(self, renderer: Any) -> None:
        ax = self._ax
        state = (*ax.bbox.bounds, *ax.viewLim.bounds, *ax.transData.transform(self._spots).ravel())
        if state != self._placed_for:
            self._placed_for = state
            self._place(renderer)

    def _place(self, renderer: Any) -> None:
        from matplotlib.text import Text

        ax, dots = self._ax, renderer.points_to_pixels(1.0)
        origin, frame = ax.bbox.p0, ax.bbox.size / dots

        def in_points(data: Any) -> Array:
            return (ax.transData.transform(data) - origin) / dots

        ink = _ink([in_points(line) for line in self._lines], frame)
        spots = in_points(self._spots)
        taken = [np.hstack([spots - MARKER_RADIUS, spots + MARKER_RADIUS])]
        for artist in filter(None, [*self._fixed, ax.get_legend()]):
            taken.append(((artist.get_window_extent(renderer).get_points() - origin) / dots).reshape(1, 4))
        gaps = np.repeat(GAPS, len(ANGLES))
        directions = np.tile(np.column_stack([np.cos(ANGLES), np.sin(ANGLES)]), (len(GAPS), 1))
        leaders = np.zeros_like(ink)
        for label, leader, far in self._labels:
            spot = in_points(label.xy)
            label.set_visible(bool((np.abs(spot - frame / 2) <= frame / 2 + ON_EDGE).all()))
            leader.set_data([], [])
            if not label.get_visible():
                continue
            half = Text.get_window_extent(label, renderer).size / dots / 2 + PADDING
            near = spot + gaps[:, None] * directions
            centres = near + half * np.clip(1.5 * directions, -1, 1)
            boxes, others = np.hstack([centres - half, centres + half]), np.vstack(taken)
            overlaps: Array = (boxes[:, None, :2] < others[:, 2:]) & (others[:, :2] < boxes[:, None, 2:])
            free = ~(overlaps[..., 0] & overlaps[..., 1]).any(axis=1)
            free &= (boxes[:, :2] >= 0).all(axis=1) & (boxes[:, 2:] <= frame + 2 * PADDING).all(axis=1)
            tied = gaps > LEADER_GAP
            misleads = _misleads(boxes, spot, spots, tied)
            apart = np.append(np.abs(spots - spot).max(axis=1) > 2 * MARKER_RADIUS, np.ones(len(taken) - 1, bool))
            paths = spot + np.linspace(0.1, 1, 20)[:, None, None] * (near - spot)
            free &= (_covered(leaders, boxes) == 0) & ~_crosses(paths, others[apart])
            free &= far | ~(tied | misleads)
            clear = free & (_covered(ink, boxes + PADDING * np.array([1, 1, -1, -1])) == 0)
            free = clear if clear.any() or frame[0] < CRAMPED else free
            # A line that runs along a curve cannot be seen.
            hidden = (_covered(ink, np.dstack([paths, paths]).reshape(-1, 4)) > 0).reshape(len(paths), -1).mean(axis=0)
            cost = gaps + COVERING * np.minimum(_covered(ink, boxes), 8) + MISLEADING * (misleads + 3 * hidden * tied)
            cost += np.tile(np.arange(len(ANGLES)), len(GAPS)) / 8
            best = int(np.argmin(np.where(free, cost, np.inf)))
            label.set_visible(bool(free[best]))  # in a crowd the marker stays, and the table has the rest
            if free[best]:
                label.xyann = tuple(centres[best] - spot)
                taken.append(boxes[best : best + 1])
                if tied[best]:
                    path = np.array([spot, near[best]])
                    leader.set_data(*ax.transData.inverted().transform(path * dots + origin).T)
                    leaders += _ink([path], frame)


def _ink(lines: Sequence[Array], frame: Array) -> Array:
    """The summed-area table of the cells that lines pass through."""
    grid = np.zeros((frame / CELL).astype(int) + 2)
    for line in lines:
        cells = (np.clip(along_path(line, frame, CELL / 2), 0, frame) / CELL).astype(int) + 1
        grid[cells[:, 0], cells[:, 1]] = 1
    return grid.cumsum(axis=0).cumsum(axis=1)


def _covered(ink: Array, boxes: Array) -> Array:
    """How many inked cells each box (left, bottom, right, top) covers."""
    left, bottom, right, top = np.clip((boxes / CELL).astype(int) + [0, 0, 1, 1], 0, np.tile(ink.shape, 2) - 1).T  # noqa: RUF005
    return ink[right, top] - ink[left, top] - ink[right, bottom] + ink[left, bottom]


def _misleads(boxes: Array, spot: Array, spots: Array, tied: Array) -> Array:
    """Whether each box lies as near to another marker as to its own, or, if `tied` to its own, beside another."""
    others = np.vstack([spot, spots[np.abs(spots - spot).max(axis=1) > 0.5]])
    nearest = np.clip(others, boxes[:, None, :2], boxes[:, None, 2:])
    distances = np.linalg.norm(nearest - others, axis=2)
    return (distances[:, 1:] < np.where(tied, LEADER_GAP, distances[:, 0] + 1)[:, None]).any(axis=1)


def _crosses(paths: Array, boxes: Array) -> Array:
    """Whether each of the `paths` (points, paths, 2) runs through one of the boxes."""
    x, y = paths[..., :1], paths[..., 1:]
    inside = (x > boxes[:, 0]) & (y > boxes[:, 1]) & (x < boxes[:, 2]) & (y < boxes[:, 3])
    return np.asarray(inside.any(axis=(0, 2)))
