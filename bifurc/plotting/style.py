"""What all pictures share: colours, lettering and labels. Whatever the user set in Matplotlib's rcParams prevails."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING, Any

from ..kinds.ink import nth_colour
from ..model.expressions.names import is_symbol, name_latex

if TYPE_CHECKING:
    from matplotlib.axes import Axes

DASHES = (0, (4, 2.2))  # unstable
FAINT = 0.35  # the opacity of what lies outside the bounds
SIZE = (7.0, 4.6)  # inches
DIAGRAM_SIZE = (8.4, 4.8)  # with room for a legend beside the axes
NARROW = 4.5  # inches: a panel below this width is laid out for a journal's column
LOG_RATIO = 1000  # a positive range this wide, three decades, gets a logarithmic axis
TITLE_WIDTH = 78  # characters
LETTER_WIDTH = 0.56  # of the font's size, on average
TITLE_MARGIN = 0.65  # inches of a panel that lie left of its title
NARROW_FONT = 8  # points
NARROW_TICKS = 5  # intervals along a narrow axis, so that its numbers stay apart
OWN_TONE = "own tone"  # marks a line that keeps its lightness in grey, being faint or known by its dashes and width


def setting(key: Any, usual: Any) -> Any:
    """The value of one of the rcParams if the user has changed it, and else our `usual` one."""
    from matplotlib import rcParams, rcParamsDefault

    return usual if rcParams[key] == rcParamsDefault[key] else rcParams[key]


def font(scale: float) -> float:
    """A size of lettering, in points."""
    return float(scale * setting("font.size", 10))


def line_scale() -> float:
    return float(setting("lines.linewidth", 1.5) / 1.5)


def marker_scale() -> float:
    return float(setting("lines.markersize", 6) / 6)


def colour(index: int) -> Any:
    """A different one for each index, from the user's cycle of colours for as long as that lasts."""
    cycle = setting("axes.prop_cycle", None)
    own = [] if cycle is None else cycle.by_key().get("color", [])
    return own[index] if index < len(own) else nth_colour(index)


def panel_width(ax: Axes) -> float:
    """The inches that the axes have, with their labels and legend."""
    place = ax.get_subplotspec()
    if place is None:
        return float(ax.bbox.width / ax.figure.dpi)
    return float(ax.figure.bbox.width / ax.figure.dpi * len(place.colspan) / place.get_gridspec().ncols)


def plain_text(text: str) -> str:
    """`text` such that Matplotlib shows it as it is, and never reads it as mathematics."""
    return "".join(c if c.isprintable() else " " for c in text).replace("$", r"\$")


def math_label(name: str) -> str:
    """A name as a label: set as mathematics where it is a symbol such as lambda_m, and else as plain text."""
    return f"${name_latex(name)}$" if is_symbol(name) else plain_text(name)


def set_title(ax: Axes, title: str) -> None:
    """A title from a model file, which stays text."""
    size = setting("axes.titlesize", font(1.05))
    room = int(72 * (panel_width(ax) - TITLE_MARGIN) / (LETTER_WIDTH * font(1.05)))
    width = min(TITLE_WIDTH, max(room, 12))
    lines = textwrap.wrap(title, width, max_lines=2 + (width < TITLE_WIDTH), placeholder=" …")
    ax.set_title("\n".join(map(plain_text, lines)), fontsize=size, loc=setting("axes.titlelocation", "left"))


def wants_log(low: Any, high: Any) -> Any:
    """Whether a range, or each of an array of ranges, spans enough decades for a logarithmic axis."""
    return (low > 0) & (high >= LOG_RATIO * low * (1 - 1e-9))


def dress(ax: Axes) -> Axes:
    """Give axes the common look."""
    ax.spines["top"].set_visible(setting("xtick.top", False))  # ticks need their side of the frame
    ax.spines["right"].set_visible(setting("ytick.right", False))
    for name, axis in (("x", ax.xaxis), ("y", ax.yaxis)):
        axis.set_tick_params(labelsize=setting(f"{name}tick.labelsize", font(0.95)))
        axis.label.set_fontsize(setting("axes.labelsize", font(1.2)))
        if hasattr(formatter := axis.get_major_formatter(), "set_useOffset"):
            formatter.set_useOffset(False)  # "+1.414" in a corner is easily missed
            formatter.set_useMathText(True)  # type: ignore[attr-defined]
            formatter.set_powerlimits(setting("axes.formatter.limits", (-4, 6)))  # type: ignore[attr-defined]
    if panel_width(ax) < NARROW and ax.get_xscale() == "linear":
        ax.locator_params(axis="x", nbins=NARROW_TICKS)
    return ax


def new_axes(size: tuple[float, float], dpi: float | None = None) -> Axes:
    """In a pyplot figure, so that `pyplot.show()` and notebooks show them."""
    from matplotlib import pyplot

    return pyplot.figure(figsize=size, dpi=dpi, layout="constrained").add_subplot()


def axes(ax: Axes | None = None, size: tuple[float, float] = SIZE) -> Axes:
    """The caller's axes, or new ones."""
    return ax or dress(new_axes(setting("figure.figsize", size)))
