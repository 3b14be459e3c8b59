"""Legends that cover nothing: beside wide axes, and below narrow ones."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from . import style

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.legend import Legend

BESIDE_FROM = 6.0  # inches of panel: in a narrower one, a legend at the side would take half the width
MOST_COLUMNS = 4
FILLED = 0.96  # the share of a panel's width that a legend below it may take
MOST_TAKEN = 0.6  # of the height of axes that no layout engine looks after
_BELOW = "legend below"


def legend(ax: Axes, handles: Sequence[Artist], *, inside: bool = False) -> None:
    """Wide axes have it in their emptiest spot if they are known to have room `inside`, or if nothing makes room."""
    managed = ax.figure.figure.get_layout_engine() is not None
    look: dict[str, Any] = {
        "handles": handles,
        "fontsize": style.setting("legend.fontsize", style.font(0.9)),
        "handlelength": style.setting("legend.handlelength", 2.6),
        "labelspacing": style.setting("legend.labelspacing", 0.55),
        "frameon": False,
    }
    if (place := style.setting("legend.loc", None)) is not None:
        ax.legend(**look, loc=place)
    elif style.panel_width(ax) < (BESIDE_FROM if managed and not inside else style.NARROW):
        look["fontsize"] = style.setting("legend.fontsize", 0.9 * style.setting("font.size", style.NARROW_FONT))
        below = _below(ax, look | {"labelspacing": style.setting("legend.labelspacing", 0.35)})
        if not managed:  # take the room from the axes, as a colour bar does
            box = ax.get_position()
            place = ax.get_subplotspec()
            floor = 0 if place is None or place.is_last_row() else ax.bbox.y0
            taken = np.clip(
                (floor - below.get_window_extent().y0 + 1) / ax.figure.bbox.height, 0, MOST_TAKEN * box.height
            )
            ax.set_position((box.x0, box.y0 + taken, box.width, box.height - taken))
            ax.set_in_layout(True)
    elif managed and not inside:
        ax.legend(**look, loc="upper left", bbox_to_anchor=(1.015, 1), borderaxespad=0)
    else:
        ax.legend(**look | {"frameon": not inside and style.setting("legend.frameon", True)})


def _below(ax: Axes, look: dict[str, Any]) -> Legend:
    """Under the name of the horizontal axis, in as many columns as fit."""
    from matplotlib.transforms import ScaledTranslation, blended_transform_factory

    figure, lettering = ax.figure, ax.xaxis.get_tightbbox()
    drop = (ax.bbox.y0 - lettering.y0) / figure.dpi if lettering else 0
    alone = style.panel_width(ax) * figure.dpi >= FILLED * figure.bbox.width  # then it may reach under the y label
    anchor = blended_transform_factory(figure.transSubfigure if alone else ax.transAxes, ax.transAxes)
    place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "borderaxespad": 0.5, "borderpad": 0.1}
    place["bbox_transform"] = anchor + ScaledTranslation(0, -drop, figure.figure.dpi_scale_trans)
    room = FILLED * figure.bbox.width if alone else ax.bbox.width
    for columns in range(min(MOST_COLUMNS, len(look["handles"])), 0, -1):
        made = ax.legend(**look, **place, ncols=columns, columnspacing=1.2, handletextpad=0.5)
        if made.get_window_extent().width <= room:
            break
    made.set_label(_BELOW)
    return made


def height_below(axes: Sequence[Axes]) -> float:
    """The inches that legends below these axes take. Those side by side share theirs."""
    rows: dict[float, float] = {}
    for ax in axes:
        if (made := ax.get_legend()) is not None and made.get_label() == _BELOW:
            row = round(ax.get_position().y0, 3)
            rows[row] = max(rows.get(row, 0), made.get_window_extent().height / ax.figure.dpi)
    return sum(rows.values())
