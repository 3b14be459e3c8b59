"""`bifurc simulate`."""

import argparse

from ..api.simulation import checked_view, simulate
from . import output
from .common import deliver, model_from, ranges_from


def run(args: argparse.Namespace) -> int:
    model = model_from(args)
    view = {"x": args.x, "y": args.y, "yscale": args.yscale}
    checked_view(model, bool(args.noise and getattr(model, "noise", None)), **view)
    given = {key: getattr(args, key) for key in ("paths", "seed", "samples", "step", "noise")}
    with output.progress() as progress:
        result = simulate(model, args.time, vary=ranges_from(model, args.vary) or None, progress=progress, **given)
    return deliver(result, args, lambda: result.report(output.width()), **view)
