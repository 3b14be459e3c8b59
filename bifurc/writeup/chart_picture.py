"""A flow chart as a picture, for the formats that have no TikZ."""

from typing import Any

from ..plotting.printing import picture_bytes
from .document import Chart
from .formulas import LETTER, width

INCH = 2.54
MARGIN = 1.0  # centimetres, for the height of labels
_ALIGNMENT = {
    "above": ("center", "bottom", 0, 3),
    "left": ("right", "center", -4, 0),
    "right": ("left", "center", 4, 0),
}


def chart_bytes(chart: Chart, kind: str) -> bytes:
    points = [point for arrow in chart.arrows for point in arrow.path]
    points += [(box.centre[0] + side * box.size[0] / 2, box.centre[1]) for box in chart.boxes for side in (-1, 1)]
    for arrow in chart.arrows:
        reach = {"above": (-0.5, 0.5), "left": (-1,), "right": (1,)}[arrow.side]
        points += [(arrow.at[0] + share * LETTER * width(arrow.latex), arrow.at[1]) for share in reach]
    limits = [(min(values) - MARGIN, max(values) + MARGIN) for values in zip(*points)]
    across, down = ((high - low) / INCH for low, high in limits)

    def draw(ax: Any) -> None:
        from matplotlib.patches import Rectangle

        ax.set(xlim=limits[0], ylim=limits[1], aspect="equal")
        ax.set_axis_off()
        for (x, y), (wide, high), latex, shaded in chart.boxes:
            ax.add_patch(
                Rectangle((x - wide / 2, y - high / 2), wide, high, fc="0.88" if shaded else "white", ec="black")
            )
            ax.text(x, y, _label(latex), ha="center", va="center", size=12)
        for path, latex, at, side in chart.arrows:
            ax.plot(*zip(*path[:-1]), color="black", linewidth=1, marker="")
            ax.annotate(
                "", path[-1], path[-2], arrowprops={"arrowstyle": "-|>", "color": "black", "shrinkA": 0, "shrinkB": 0}
            )
            ha, va, *offset = _ALIGNMENT[side]
            ax.annotate(_label(latex), at, offset, textcoords="offset points", ha=ha, va=va, size=10)

    return picture_bytes(draw, kind, (across, down))


def _label(latex: str) -> str:
    """Mathematics, or the bare LaTeX where Matplotlib cannot set it."""
    from matplotlib.mathtext import MathTextParser

    label = "$" + latex.replace(r"\frac", r"\dfrac") + "$"
    try:
        MathTextParser("path").parse(label)
    except ValueError:
        return latex
    return label
