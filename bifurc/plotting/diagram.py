"""A diagram in one or two parameters, drawn with Matplotlib."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core.marks import Solution, Type
from ..kinds.ink import BLACK, GREY, WHITE, Stroke
from ..kinds.table import point_kind
from ..prose.tables import DIGITS, range_digits
from ..results.records import DiagramData
from . import style
from .framing import View
from .labels import LabelPlacer
from .legends import legend
from .looks import PointLook, is_worth_marking, point_keys, point_look
from .regions import name_spots, shading
from .scene import Marker, Scene, build_scene

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.text import Text

_DASHES: dict[str, Any] = {
    "solid": "-",
    "dash": style.DASHES,
    "dot": (0, (1, 1.6)),
    "dashdot": (0, (5, 1.5, 1, 1.5)),
    "longdash": (0, (8, 2)),
    "longdashdot": (0, (7, 1.5, 1, 1.5, 1, 1.5)),
}
_MARKER_SIZES = {"*": 10.5, ".": 7.0, "s": 5.5, "D": 5.2, "o": 6.0}
REGION_FONT = 1.05  # of the usual size
WINDOW_TINT = "#E9E4F2"
RULE = Stroke(GREY, "dashdot", 0.8)  # at the critical R0
HATCH_COLOUR = "0.55"
TICK_ROOM = 40  # digits along the horizontal axis
HUDDLE = 0.02  # of the axes: markers of one type this near cover each other, and share a label
MOST_LEADERS = 14  # later labels stand beside their markers or not at all, since more lines make a thicket
ON_EDGE = 1e-9  # of the axes: rounding may put a marker on the frame this far outside it


def draw_diagram(diagram: DiagramData, ax: Axes, view: View) -> Axes:
    scene = build_scene(diagram, view)
    ax.set(xscale="log" if scene.x.log else "linear", yscale="log" if scene.y.log else "linear")
    ax.set(xlim=scene.x.limits, ylim=scene.y.limits)
    ax.set(xlabel=scene.x.quantity.label + scene.notes[0], ylabel=scene.y.quantity.label + scene.notes[1])
    style.dress(ax)
    if not scene.x.log and (digits := range_digits(*scene.x.limits)) > DIGITS:  # or long numbers run into each other
        ax.locator_params(
            axis="x", nbins=max(int(TICK_ROOM * min(style.panel_width(ax) / style.SIZE[0], 1)) // digits, 2)
        )
    title = diagram.model.title if view.title is None else view.title
    style.set_title(ax, title if diagram.finished else f"{title} (unfinished)")
    if len(diagram.vary) == 2:
        ax.spines[:].set_visible(True)
    for axis, rule in ((scene.x, ax.axvline), (scene.y, ax.axhline)):
        if axis.quantity.kind == "R0":
            rule(1, color=GREY, linewidth=0.6, linestyle=":", zorder=1)
    patches, names = _draw_regions(diagram, scene, ax) if diagram.regions else ([], [])
    patches += _draw_windows(scene, ax)
    for trace in scene.traces:
        # Where branches overlap, a stable one lies on top.
        order = (
            2
            + 0.2 * trace.branch.stable[trace.first]
            + 0.1 * (trace.branch.kind != Solution.CYCLE)
            - trace.stroke.faint
        )
        # Its gaps are painted, or two dashed lines on top of each other would add up to a solid one.
        gaps = ax.get_facecolor() if trace.stroke.dash != "solid" and len(diagram.vary) == 1 else None
        ax.plot(trace.x, trace.y, zorder=order, gapcolor=gaps, **_line(trace.stroke))
        if trace.floor is not None:
            ax.fill_between(
                trace.x, trace.floor, trace.y, color=trace.stroke.colour, alpha=0.1, linewidth=0, zorder=2.15
            )
    markers = [
        m
        for m in scene.markers
        if _within(scene, m.x, m.ys[0])
        and is_worth_marking(m.points[0])
        and (view.labels or m.points[0].type != Type.EP)
    ]
    for marker in markers:
        heights = [y for y in marker.ys if _within(scene, marker.x, y)]
        ax.plot(
            [marker.x] * len(heights),
            heights,
            **_marker(point_look(marker.points[0])),
            clip_on=marker.ys[0] != scene.y.limits[1],
            in_layout=False,
        )
    if view.legend:
        _draw_legend(scene, markers, patches, ax)
    if view.labels and markers:
        _draw_labels(scene, markers, names, ax)
    return ax


def _within(scene: Scene, x: float, y: float) -> bool:
    return all(abs(axis.unit([value])[0] - 0.5) <= 0.5 + ON_EDGE for axis, value in ((scene.x, x), (scene.y, y)))


def _lines(words: str) -> str:
    return "\n".join(map(style.plain_text, words.split("\n")))


def _line(stroke: Stroke) -> dict[str, Any]:
    from matplotlib.colors import to_rgb

    return {
        # Mixed with white, since transparent lines would darken where they overlap.
        "color": tuple(1 - style.FAINT * (1 - np.array(to_rgb(stroke.colour)))) if stroke.faint else stroke.colour,
        "linestyle": _DASHES[stroke.dash],
        "linewidth": stroke.width * style.line_scale(),
        "gid": style.OWN_TONE if stroke.faint else None,
        "solid_capstyle": "butt",  # so that the look changes exactly at the special point
    }


def _marker(look: PointLook) -> dict[str, Any]:
    kind = look.type
    shape, fill = point_kind(kind).shape.matplotlib, point_kind(kind).fill
    return {
        "linestyle": "none",
        "marker": shape,
        "markersize": _MARKER_SIZES.get(shape, 7.0) * style.marker_scale() * (1.15 if look.abrupt else 1),
        "markerfacecolor": BLACK if look.abrupt and fill == WHITE else fill,
        "markerfacecoloralt": WHITE,
        "fillstyle": "left" if look.abrupt else "full",
        "markeredgecolor": BLACK,
        "markeredgewidth": 0 if kind == Type.EP else 0.8,
        "zorder": 3.8 if kind == Type.EP else 4,
    }


def _draw_windows(scene: Scene, ax: Axes) -> list[Artist]:
    """Shade where the disease persists though small outbreaks die out, and rule the critical R0."""
    seen = [ends for ends in scene.windows if ends[0] < scene.x.limits[1] and ends[1] > scene.x.limits[0]]
    keys: list[Artist] = [ax.axvspan(*ends, color=WINDOW_TINT, lw=0, zorder=0.5, label="bistable") for ends in seen]
    del keys[1:]
    if scene.critical is not None and 0 <= scene.x.unit([scene.critical])[0] <= 1:
        digits = max(4, 2 - int(np.log10(1 - scene.critical)))  # so that it never reads as 1
        keys.append(
            ax.axvline(scene.critical, zorder=1, label=f"critical $R_0$ = {scene.critical:.{digits}g}", **_line(RULE))
        )
    return keys


def _draw_regions(diagram: DiagramData, scene: Scene, ax: Axes) -> tuple[list[Artist], list[Text]]:
    from matplotlib.patches import Patch

    shade = shading(diagram, scene)
    if shade is None:
        return [], []
    rows, columns = shade.index.shape
    x, y = (axis.value(np.linspace(0, 1, count)) for axis, count in ((scene.x, columns), (scene.y, rows)))
    for key, tint in shade.tints.items():
        ax.contourf(x, y, (shade.index == key) * 1.0, [0.5, 2], colors=[tint], zorder=0.5).set(
            array=None, facecolor=tint
        )
        if hatch := shade.hatch(key):
            lines = ax.contourf(x, y, (shade.index == key) * 1.0, [0.5, 2], colors="none", hatches=[hatch], zorder=0.6)
            lines.set(edgecolor=HATCH_COLOUR, linewidth=0)
    size = style.font(REGION_FONT)
    width, height = np.array(ax.bbox.size) * 72 / ax.figure.dpi
    look: dict[str, Any] = {"ha": "center", "va": "center", "fontsize": size, "style": "italic", "color": "0.15"}
    names = [
        ax.text(scene.x.value(u), scene.y.value(v), _lines(words), **look)
        for words, u, v in name_spots(shade, scene, size / width, size / height)
    ]
    for name in names:
        name.set(clip_on=True, in_layout=False)
    patches: list[Artist] = [
        Patch(
            facecolor=shade.tints[key],
            edgecolor=HATCH_COLOUR,
            hatch=2 * (shade.hatch(key) or ""),
            linewidth=0.5,
            label=style.plain_text(name),
        )
        for key, name in shade.names.items()
    ]
    return patches, names


def _draw_legend(scene: Scene, markers: list[Marker], patches: list[Artist], ax: Axes) -> None:
    from matplotlib.lines import Line2D

    handles: list[Artist] = []
    for words, stroke in scene.keys:
        handles.append(Line2D([], [], label=_lines(words).replace("R0 = 1", "$R_0 = 1$"), **_line(stroke)))
    for look in point_keys(marker.points[0] for marker in markers if marker.points[0].type != Type.EP):
        handles.append(Line2D([], [], label=style.plain_text(look.words), **_marker(look)))
    if handles or patches:
        legend(ax, [*handles, *patches])


def _draw_labels(scene: Scene, markers: list[Marker], names: list[Text], ax: Axes) -> None:
    lines = [np.column_stack([trace.x, trace.y]) for trace in scene.traces]
    rules = [scene.critical, 1] if scene.x.quantity.kind == "R0" else []
    lines += [np.column_stack([[x, x], scene.y.limits]) for x in rules if x is not None]
    placer = LabelPlacer(ax, lines, np.array([(marker.x, y) for marker in markers for y in marker.ys]), names)
    for rank, marker in enumerate(_labelled(scene, markers)):
        minor = marker.points[0].type == Type.EP or not marker.points[0].feasible
        look = {"fontsize": style.font(0.75), "color": GREY} if minor else {"fontsize": style.font(0.9)}
        far = rank < MOST_LEADERS and not minor
        placer.add(style.plain_text(marker.text), (marker.x, marker.ys[0]), far=far, zorder=5, **look)


def _labelled(scene: Scene, markers: list[Marker]) -> list[Marker]:
    """One for each label."""
    groups: list[tuple[Marker, complex]] = []
    for marker in markers:
        spot, kind = complex(scene.x.unit([marker.x])[0], scene.y.unit(marker.ys)[0]), marker.points[0].type
        group = next((m for m, other in groups if m.points[0].type == kind and abs(spot - other) < HUDDLE), None)
        if group is None:
            groups.append((replace(marker, points=list(marker.points)), spot))
        else:
            group.points.extend(point for point in marker.points if point not in group.points)
    return [marker for marker, _ in groups]
