"""What a diagram's picture shows, from the options that say so."""

from __future__ import annotations

import argparse
from typing import Any

from ..api.orbits import read_place
from ..errors import BifurcError
from ..plotting.quantities import quantity
from ..results.records import DiagramData
from . import output

_KEYS = ("x", "y", "xlim", "ylim", "xscale", "yscale", "labels", "legend", "title")


def view_from(args: argparse.Namespace, diagram: DiagramData) -> dict[str, Any]:
    """The keywords for `Diagram.save`. Names are checked against `diagram`, which may still be empty."""
    for flag, text in (("--x", args.x), ("--y", args.y)):
        if text is not None and diagram.vary:
            quantity(text, diagram.model, diagram.vary, flag)
    if args.orbit is not None and all(path.suffix.lower() in (".json", ".html", ".tex") for path in args.output):
        raise BifurcError("--orbit: name a picture or a CSV file for the orbit, as in -o orbit.png")
    if args.orbit is not None:
        read_place(diagram, args.orbit)
    if (args.x or args.y) and all(path.suffix.lower() in (".json", ".csv", ".tex") for path in args.output):
        output.warn("--x and --y choose the axes of a picture; name one, as in -o diagram.png")
    return {"orbit": args.orbit, **{key: getattr(args, key) for key in _KEYS}}
