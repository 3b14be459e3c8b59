"""The options that say what a diagram's picture shows."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING, Any

from ..errors import BifurcError
from . import options, output

if TYPE_CHECKING:
    from ..results.records import DiagramData

_KEYS = ("x", "y", "xlim", "ylim", "xscale", "yscale", "labels", "legend", "title")


def _limits(text: str) -> tuple[float, float]:
    if text.count(":") != 1:
        raise argparse.ArgumentTypeError(f"expected LOW:HIGH, not {text!r:.60}")
    low, high = map(options.number, text.split(":"))
    if not low < high:
        raise argparse.ArgumentTypeError(f"the range {low:g} to {high:g} is empty; the lower end comes first")
    return low, high


def add_view(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("picture")
    what = "a state, a varied parameter, an expression, norm, period or R0"
    group.add_argument("--x", metavar="NAME", help=f"the horizontal axis: {what}")
    group.add_argument("--y", metavar="NAME", help="the vertical axis, likewise; on cycles a state's least and most")
    group.add_argument(
        "--orbit",
        metavar="WHERE",
        help="draw or export one cycle: at a label, or on a branch at a value, as in C1:0.35",
    )
    for axis in "xy":
        group.add_argument(f"--{axis}lim", metavar="LOW:HIGH", type=_limits, help=f"the limits of the {axis} axis")
        group.add_argument(
            f"--{axis}scale", choices=("linear", "log"), help="by default, log for three decades or more"
        )
    group.add_argument("--title", metavar="TEXT", help="in place of the model's title; '' for none")
    group.add_argument("--no-labels", dest="labels", action="store_false", help="leave out the points' labels")
    group.add_argument("--no-legend", dest="legend", action="store_false", help="leave out the legend")


def view_from(args: argparse.Namespace, diagram: DiagramData) -> dict[str, Any]:
    """The keywords for `Diagram.save`. Names are checked against `diagram`, which may still be empty."""
    from ..api.orbits import read_place
    from ..plotting.quantities import quantity

    for flag, text in (("--x", args.x), ("--y", args.y)):
        if text is not None and diagram.vary:
            quantity(text, diagram.model, diagram.vary, flag)
    if args.orbit is not None and all(path.suffix.lower() in (".json", ".html") for path in args.output):
        raise BifurcError("--orbit: name a picture or a CSV file for the orbit, as in -o orbit.png")
    if args.orbit is not None:
        read_place(diagram, args.orbit)
    if (args.x or args.y) and all(path.suffix.lower() in (".json", ".csv") for path in args.output):
        output.warn("--x and --y choose the axes of a picture; name one, as in -o diagram.png")
    return {"orbit": args.orbit, **{key: getattr(args, key) for key in _KEYS}}
