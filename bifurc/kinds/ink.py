"""The colours, strokes and markers that the table of kinds hands to every way of drawing."""

import colorsys
from dataclasses import dataclass
from typing import NamedTuple

# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness. Their yellow is too pale.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, BLACK = PALETTE
GREY, WHITE = "#6B6B6B", "white"
LINE_WIDTH = 1.8
BROWN = "#8C510A"
_FURTHER = ("#332288", "#882255", "#999933", BROWN, "#AA4499", "#117733")  # darker, and so apart from those
_GOLDEN = 0.381966  # of the circle of hues: steps of this size never come back, and leave even gaps


def nth_colour(index: int) -> str:
    """A different colour for each index."""
    listed = (*PALETTE, *_FURTHER)
    if index < len(listed):
        return listed[index]
    parts = colorsys.hls_to_rgb(index * _GOLDEN % 1, (0.3, 0.45, 0.6)[index % 3], 0.6)
    return "#" + "".join(f"{round(255 * part):02X}" for part in parts)


@dataclass(frozen=True)
class Stroke:
    colour: str
    dash: str = "solid"  # solid, dash, dot, dashdot, longdash or longdashdot, as Plotly names them
    width: float = LINE_WIDTH
    faint: bool = False


class Shape(NamedTuple):
    """A marker, by its names in the two libraries."""

    matplotlib: str
    plotly: str


CIRCLE, SQUARE, DIAMOND = Shape("o", "circle"), Shape("s", "square"), Shape("D", "diamond")
UP, DOWN, STAR = Shape("^", "triangle-up"), Shape("v", "triangle-down"), Shape("*", "star")
PENTAGON, HEXAGON = Shape("p", "pentagon"), Shape("h", "hexagon")
DOT, CROSS = Shape(".", "circle"), Shape("X", "x")
