"""`bifurc report`."""

import argparse

from ..api.reports import report
from ..epidemic.assumptions import prepared
from ..errors import BifurcError
from ..formats.destination import REPORT_FILES
from ..formats.meanings import parameter_meanings
from ..plotting.quantities import quantity
from . import output
from .common import deliver, model_from, ranges_from


def run(args: argparse.Namespace) -> int:
    if not args.output:
        raise BifurcError(f"name the report's file, as in -o report.tex ({', '.join(REPORT_FILES)})")
    model = model_from(args, args.vary)
    vary = ranges_from(model, args.vary) or model.vary
    view = {axis: text for axis in "xy" if (text := getattr(args, axis)) is not None}
    for axis, text in view.items() if vary else ():
        quantity(text, prepared(model, vary), vary, f"--{axis}")
    meanings = {name: text for name, text in parameter_meanings(args.model).items() if name in model.parameters}
    with output.progress() as progress:
        result = report(model, vary, cycles=args.cycles, meanings=meanings, progress=progress, **view)
    return deliver(result, args, "\n".join(result.omitted) or "No formula had to be left out.")
