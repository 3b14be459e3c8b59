"""A finished picture without colour, for print, or without transparency, for PostScript."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..arrays import Array
from ..kinds.ink import BLACK
from . import style

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

LUMA = np.array([0.299, 0.587, 0.114])  # the weights by which a printer turns colour to grey
TONES = ("0", "0.52")  # of lines: a third would not be told from these, or from a faint line
TICKS = ("None", "|", "x", "+", "2", "1", "3", "4")  # along further lines; none is the marker of a special point
TICK_SPACING = 0.07  # of the diagonal of the axes
UNDER_LINES = 0.9  # the place in the order of drawing for a shading that can no longer be seen through


def _paints(artist: Artist) -> Iterator[tuple[Array, Any]]:
    """Each of the artist's colours as rows of RGBA, with the function that sets it."""
    from matplotlib.collections import Collection
    from matplotlib.colors import to_rgba_array
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch
    from matplotlib.text import Text

    names: tuple[str, ...] = ("color",) if isinstance(artist, Text) else ()
    if isinstance(artist, Line2D):
        names = ("markerfacecolor", "markeredgecolor", "color")
    elif isinstance(artist, Patch | Collection):
        names = ("facecolor", "edgecolor")
    for name in names:
        colours = to_rgba_array(getattr(artist, f"get_{name}")())
        if colours[:, 3].any():
            yield colours, getattr(artist, f"set_{name}")


def _artists(parent: Artist) -> list[Artist]:
    """With the arrows of annotations, which are no children of theirs."""
    found = parent.findobj()
    return [*found, *filter(None, (getattr(artist, "arrow_patch", None) for artist in found))]


def _one_or_all(colours: Array) -> Any:
    return tuple(colours[0]) if len(colours) == 1 else colours


def make_grey(axes: Sequence[Axes]) -> None:
    """Lines that differed in colour now differ in tone, and from the third on by ticks along them."""
    from matplotlib.colors import to_hex, to_rgb
    from matplotlib.lines import Line2D

    for ax in axes:
        keys = legend.get_lines() if (legend := ax.get_legend()) else []
        lines = [line for line in (*keys, *ax.lines) if line.get_linestyle() != "None"]
        colours = [to_hex(line.get_color()) for line in lines]
        own = {colour for colour, line in zip(colours, lines) if line.get_gid() == style.OWN_TONE}
        named = [c for c in colours if c == BLACK or (c not in own and np.ptp(to_rgb(c)) > 0)]  # a grey stays as it is
        order = sorted(dict.fromkeys(named), key=lambda colour: colour != BLACK)
        for line, colour in zip(lines, colours):
            if colour in order:
                tick, tone = divmod(order.index(colour), len(TONES))
                line.set_color(TONES[tone])
                if tick and line.get_marker() == "None":
                    _add_ticks(line, TICKS[1 + (tick - 1) % (len(TICKS) - 1)], in_legend=line in keys)
        for artist in _artists(ax):
            if isinstance(artist, Line2D) and artist.get_gapcolor() is not None:
                artist.set_gapcolor(str(float(np.clip(LUMA @ ax.get_facecolor()[:3], 0, 1))))
            for paint, put in list(_paints(artist)):
                paint[:, :3] = np.clip(paint[:, :3] @ LUMA, 0, 1)[:, None]
                put(_one_or_all(paint))
        for image in ax.images:
            image.set_cmap("gray")


def _add_ticks(line: Any, shape: str, *, in_legend: bool) -> None:
    line.set(marker=shape, markersize=6.5 * style.marker_scale(), markeredgewidth=0.7)
    line.set(markeredgecolor=line.get_color(), markevery=[1] if in_legend else (TICK_SPACING / 2, TICK_SPACING))


def make_opaque(figure: Figure) -> None:
    """Mix what is translucent with white, and put translucent shadings under the lines."""
    from matplotlib.collections import Collection
    from matplotlib.patches import Patch

    for artist in _artists(figure):
        alpha, paints = artist.get_alpha(), list(_paints(artist))
        if not paints or (alpha is None and all((paint[:, 3] == 1).all() for paint, _ in paints)):
            continue
        artist.set_alpha(None)
        for paint, put in paints:
            share = paint[:, 3:] if alpha is None else alpha
            put(_one_or_all(1 - share * (1 - paint[:, :3])))
        if isinstance(artist, Collection | Patch):
            artist.set_zorder(min(artist.get_zorder(), UNDER_LINES))
