"""The colours, strokes and markers that the table of kinds hands to every way of drawing."""

from dataclasses import dataclass
from typing import NamedTuple

# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness. Their yellow is too pale.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, BLACK = PALETTE
GREY, WHITE = "#6B6B6B", "white"
LINE_WIDTH = 1.8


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
