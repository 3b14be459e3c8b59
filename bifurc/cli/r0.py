"""`bifurc r0`."""

import argparse

from ..formats.destination import PICTURES
from . import options, output


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_model(parser)
    options.add_ranges(parser, "find where R0 = 1 in this range (default: the model's [vary])")
    options.add_infected(parser)
    options.add_output(parser, (*PICTURES, ".csv", ".json"))


def run(args: argparse.Namespace) -> int:
    from ..api.reproduction import r0

    model = options.model_from(args)
    result = r0(model, options.ranges_from(model, args.vary) or None)
    return output.deliver(result, args, lambda: result.report(output.width()))
