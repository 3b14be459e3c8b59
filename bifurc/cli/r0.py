"""`bifurc r0`."""

import argparse

from ..api.reproduction import r0
from . import output
from .common import deliver, model_from, ranges_from


def run(args: argparse.Namespace) -> int:
    model = model_from(args)
    result = r0(model, ranges_from(model, args.vary) or None)
    return deliver(result, args, lambda: result.report(output.width()))
