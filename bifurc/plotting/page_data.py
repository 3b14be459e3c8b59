"""The views of a diagram that the HTML page offers, as Plotly's traces and layouts."""

import base64
import html
import io
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Array
from ..core.marks import Type
from ..errors import BifurcError
from ..formats.sheet import Sheet
from ..kinds.ink import GREY, Stroke
from ..kinds.table import CURVES, point_kind
from ..model.expressions.names import is_symbol, name_parts
from ..prose.result_tables import remark, shown_states
from ..results.records import Branch, DiagramData
from .framing import View
from .limits import Axis
from .looks import is_worth_marking, point_look
from .quantities import Quantity
from .regions import Shading, name_spots, shading
from .scene import Scene, axis_quantities, build_scene
from .smoothing import Smoother
from .style import FAINT

OFFERED_STATES = 24  # each choice of axis adds its curves to the page
PLOT_PIXELS = (620, 430)  # roughly, for deciding where a region's name fits
_TITLES = {"norm": "<i>L</i><sub>2</sub> norm", "R0": "<i>R</i><sub>0</sub>", "period": "period"}


def _text(text: str) -> str:
    """Plotly reads a few HTML tags in any text."""
    return html.escape(text, quote=False).replace("\n", "<br>")


def name_html(name: str) -> str:
    base, subscript = name_parts(name)
    if not is_symbol(name):
        return _text(name)
    return f"<i>{base}</i><sub>{subscript}</sub>" if subscript else f"<i>{base}</i>"


def _title(shown: Quantity) -> str:
    return _TITLES.get(shown.kind) or name_html(shown.name)


def _short(values: Array) -> list[float | None]:
    """Ten digits are more than any zoom shows, at half the size."""
    return [float(f"{value:.10g}") if np.isfinite(value) else None for value in values.tolist()]


def views(diagram: DiagramData, view: View) -> list[dict[str, Any]]:
    """One for each choice of the vertical axis, the one asked for first."""
    x, y = axis_quantities(diagram, view)
    smoothers: dict[Branch, Smoother] = {}
    scenes = {y.name: build_scene(diagram, view, smoothers)}
    others = [*list(diagram.vary)[1:], "norm", *shown_states(diagram.model, OFFERED_STATES), "period"]
    for name in (name for name in others if name not in (x.name, y.name)):
        with suppress(BifurcError):  # no period without cycles
            scenes[name] = build_scene(diagram, replace(view, y=name, ylim=None, yscale=None), smoothers)
    return [_view(diagram, scene) for scene in scenes.values()]


def _line(stroke: Stroke) -> dict[str, Any]:
    line = {"color": stroke.colour, "dash": stroke.dash, "width": 1.3 * stroke.width, "simplify": False}
    return {"mode": "lines", "line": line, "opacity": FAINT if stroke.faint else 1, "hoverinfo": "skip"}


def _view(diagram: DiagramData, scene: Scene) -> dict[str, Any]:
    numbers = {branch: index for index, branch in enumerate(diagram.branches)}
    traces: list[dict[str, Any]] = []
    fills = [
        {
            **{"x": _short(np.append(t.x, t.x[::-1])), "y": _short(np.append(t.y, t.floor[::-1])), "mode": "none"},
            **{"fill": "toself", "fillcolor": f"{t.stroke.colour}1A", "hoverinfo": "skip", "showlegend": False},
        }
        for t in scene.traces
        if t.floor is not None
    ]
    for t in sorted(scene.traces, key=lambda t: (not t.stroke.faint, t.branch.stable[t.first])):
        meta = {"branch": numbers[t.branch], "at": np.round(t.at, 2)}
        traces.append({"x": _short(t.x), "y": _short(t.y), "meta": meta, "showlegend": False, **_line(t.stroke)})
    traces += fills
    traces += [{"x": [None], "y": [None], "name": _text(words), **_line(stroke)} for words, stroke in scene.keys]
    for look in dict.fromkeys(point_look(marker.points[0]) for marker in scene.markers):
        spots, kind = [(m, y) for m in scene.markers if point_look(m.points[0]) == look for y in m.ys], look.type
        symbol, fill = point_kind(kind).shape.plotly + "-dot" * look.abrupt, point_kind(kind).fill
        end = kind == Type.EP
        outline = {"width": 1 - end, "color": "black"}
        traces.append(
            {
                "x": [marker.x for marker, _ in spots],
                "y": [y for _, y in spots],
                "meta": {"labels": [marker.points[0].label for marker, _ in spots]},
                "mode": "markers",
                "marker": {"symbol": symbol, "color": fill, "size": 5 if end else 9, "line": outline},
                "name": _text(look.words),
                "showlegend": not end,
                "cliponaxis": False,
                "hoverinfo": "skip",
            }
        )
    labels = [
        {
            "text": _text(m.text),
            "x": m.x,
            "y": m.ys[0],
            "minor": m.points[0].type == Type.EP or not m.points[0].feasible,
        }
        for m in scene.markers
        if is_worth_marking(m.points[0])
    ]
    layout: dict[str, Any] = {
        "xaxis": _axis(scene.x, scene.notes[0]),
        "yaxis": _axis(scene.y, scene.notes[1]),
        "annotations": [],
    }
    if diagram.regions is not None and (shade := shading(diagram, scene)):
        traces += _regions(shade, scene, layout)
    name = "L2 norm" if scene.y.quantity.kind == "norm" else scene.y.quantity.name
    return {"name": name, "traces": traces, "layout": layout, "labels": labels}


def _place(axis: Axis, unit: float) -> float:
    """Plotly gives ranges and places on a logarithmic axis as logarithms."""
    value = axis.value(unit)
    return float(np.log10(value) if axis.log else value)


def _axis(axis: Axis, note: str) -> dict[str, Any]:
    return {
        "title": {"text": _title(axis.quantity) + note, "standoff": 12},
        "type": "log" if axis.log else "linear",
        "range": [_place(axis, 0), _place(axis, 1)],
    }


def _regions(shade: Shading, scene: Scene, layout: dict[str, Any]) -> list[dict[str, Any]]:
    """Put the shading and its names into `layout`, and return the legend's entries."""
    from PIL import Image, ImageColor  # Matplotlib depends on Pillow

    colours = np.full((*shade.index.shape, 3), 255, np.uint8)
    for key, tint in shade.tints.items():
        colours[shade.index == key] = ImageColor.getrgb(tint)
    buffer = io.BytesIO()
    Image.fromarray(colours[::-1]).save(buffer, "png")
    (left, right), (bottom, top) = layout["xaxis"]["range"], layout["yaxis"]["range"]
    layout["images"] = [
        {
            "source": f"data:image/png;base64,{base64.b64encode(buffer.getvalue()).decode()}",
            **{"xref": "x", "yref": "y", "x": left, "y": top, "sizex": right - left, "sizey": top - bottom},
            **{"sizing": "stretch", "layer": "below"},
        }
    ]
    for words, u, v in name_spots(shade, scene, 14 / PLOT_PIXELS[0], 14 / PLOT_PIXELS[1]):
        place = {"x": _place(scene.x, u), "y": _place(scene.y, v), "showarrow": False}
        layout["annotations"].append({"text": f"<i>{_text(words)}</i>", **place})
    swatch = {"symbol": "square", "size": 14, "line": {"width": 0.5, "color": GREY}}
    return [
        {
            "x": [None],
            "y": [None],
            "mode": "markers",
            "name": _text(name),
            "marker": {**swatch, "color": shade.tints[k]},
        }
        for k, name in shade.names.items()
    ]


def page_data(diagram: DiagramData, view: View, sheet: Sheet) -> dict[str, Any]:
    """What the page's script needs beside the result itself."""
    states = shown_states(diagram.model, OFFERED_STATES)
    offered = views(diagram, view)
    for key, text, named in (("xaxis", sheet.xlabel, offered), ("yaxis", sheet.ylabel, offered[:1])):
        for one in named if text is not None else ():
            one["layout"][key]["title"]["text"] = _text(text or "")
    return {
        "views": offered,
        "states": states,
        "titles": [name_html(name) for name in states],
        "infected": [name for name in diagram.model.infected if name in states],
        "forced": diagram.model.uses_time,
        "curves": {name: kind.words for name, kind in CURVES.items() if kind.parameters == 2},
        "descriptions": {
            point.label: ", ".join(filter(None, [point_kind(point.type).words, remark(point)]))
            for point in diagram.points
        },
    }
