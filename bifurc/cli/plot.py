"""`bifurc plot`."""

import argparse

from ..api.diagrams import Diagram
from ..api.loading import load_result
from ..errors import BifurcError
from . import output, viewing
from .common import deliver


def run(args: argparse.Namespace) -> int:
    result = load_result(args.result)
    if not isinstance(result, Diagram) and (args.x or args.y or args.orbit is not None):
        raise BifurcError(f"{args.result} holds equilibria, and --x, --y and --orbit are for a diagram")
    view = viewing.view_from(args, result) if isinstance(result, Diagram) else {}
    if not args.output and not args.json and not (args.x or args.y):
        output.note("To draw it, name a file, as in -o result.png")
    return deliver(result, args, lambda: result.report(output.width()), **view)
