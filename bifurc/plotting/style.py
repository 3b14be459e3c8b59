"""What all pictures share: colours, labels, and the making and saving of a figure.

A picture is a function that draws on axes. `axes(ax)` serves `.plot()`, and `save_picture` serves `.save()`.
"""

from __future__ import annotations

import io
import os
import textwrap
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..formats.atomic import atomic_write
from ..kinds.ink import PALETTE
from ..model.expressions.names import is_symbol, name_latex

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

DASHES = (0, (4, 2.2))  # unstable
FAINT = 0.35  # the opacity of what lies outside the bounds
SIZE = (7.0, 4.6)  # inches
DIAGRAM_SIZE = (8.4, 4.8)  # with room for a legend beside the axes
DPI = 150
LOG_RATIO = 1000  # a positive range this wide, three decades, gets a logarithmic axis
TITLE_WIDTH = 78  # characters

_SAVING: dict[Any, Any] = {
    "text.usetex": False,
    "text.parse_math": True,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "svg.hashsalt": "bifurc",  # the same picture gives the same file
}
_NO_DATE: dict[str, dict[str, None]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


def colour(index: int) -> str:
    return PALETTE[index % len(PALETTE)]


def plain_text(text: str) -> str:
    """`text` such that Matplotlib shows it as it is, and never reads it as mathematics."""
    return "".join(c if c.isprintable() else " " for c in text).replace("$", r"\$")


def math_label(name: str) -> str:
    """A name as a label: set as mathematics where it is a symbol such as lambda_m, and else as plain text."""
    return f"${name_latex(name)}$" if is_symbol(name) else plain_text(name)


def set_title(ax: Axes, title: str) -> None:
    """A title from a model file, which stays text."""
    lines = textwrap.wrap(title, TITLE_WIDTH, max_lines=2, placeholder=" …")
    ax.set_title("\n".join(map(plain_text, lines)), fontsize=10.5, loc="left")


def wants_log(low: Any, high: Any) -> Any:
    """Whether a range, or each of an array of ranges, spans enough decades for a logarithmic axis."""
    return (low > 0) & (high >= LOG_RATIO * low * (1 - 1e-9))


def legend(ax: Axes, handles: Sequence[Artist]) -> None:
    """Beside the axes where the figure's layout will make room for it, and else in the emptiest spot."""
    beside = ax.figure.figure.get_layout_engine() is not None
    place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1.015, 1), "borderaxespad": 0} if beside else {}
    ax.legend(handles=handles, frameon=not beside, fontsize=9, handlelength=2.6, labelspacing=0.55, **place)


def dress(ax: Axes) -> Axes:
    """Give axes the common look."""
    ax.spines[["top", "right"]].set_visible(False)
    ax.tick_params(labelsize=9.5)
    for axis in (ax.xaxis, ax.yaxis):
        axis.label.set_fontsize(12)
        if hasattr(formatter := axis.get_major_formatter(), "set_useOffset"):
            formatter.set_useOffset(False)  # "+1.414" in a corner is easily missed
            formatter.set_useMathText(True)  # type: ignore[attr-defined]
            formatter.set_powerlimits((-4, 6))  # type: ignore[attr-defined]
    return ax


def axes(ax: Axes | None = None, size: tuple[float, float] = SIZE) -> Axes:
    """The caller's axes, or new ones in a pyplot figure, so that `pyplot.show()` and notebooks show them."""
    if ax is None:
        from matplotlib import pyplot

        ax = dress(pyplot.figure(figsize=size, layout="constrained").add_subplot())
    return ax


def picture_bytes(
    draw: Callable[[Any], object], kind: str = "png", size: tuple[float, float] = SIZE, panels: tuple[int, int] = (1, 1)
) -> bytes:
    """The picture that `draw` makes on new axes (an array of them for several `panels`), with no window or pyplot."""
    import matplotlib
    from matplotlib.figure import Figure

    with matplotlib.rc_context(_SAVING), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the box in the picture says it
        figure = Figure(figsize=size, dpi=DPI, layout="constrained")
        made = figure.subplots(*panels)
        for ax in figure.axes:
            dress(ax)
        draw(made)
        return _figure_bytes(figure, kind)


def _figure_bytes(figure: Figure, kind: str) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, dpi=DPI, facecolor="white", metadata=_NO_DATE.get(kind))
    return buffer.getvalue()


def save_picture(
    path: str | os.PathLike[str],
    draw: Callable[[Any], object],
    size: tuple[float, float] = SIZE,
    panels: tuple[int, int] = (1, 1),
) -> None:
    """Write `picture_bytes` as the PNG, SVG or PDF that the extension asks for."""
    content = picture_bytes(draw, Path(path).suffix[1:].lower(), size, panels)
    with atomic_write(path) as file:
        file.write(content)
