"""`bifurc sweep`."""

import argparse
import os
from typing import Any

from ..errors import BifurcError
from ..formats.destination import SWEEP_FILES
from . import options, output


def _sampled(text: str) -> tuple[str, tuple[Any, ...]]:
    """An argparse type: NAME=LOW:HIGH or NAME=LOW:HIGH:log."""
    name, ends = options.span(text.removesuffix(":log"))
    if ends is None:
        hint = "; a file of samples goes after --table" * name.lower().endswith((".csv", ".tsv", ".txt"))
        raise argparse.ArgumentTypeError(f"expected NAME=LOW:HIGH, not {text!r:.60}{hint}")
    return name, (*ends, "log") if text.endswith(":log") else ends


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_model(parser)
    options.add_ranges(parser, "the range of each diagram (default: the model's [vary])")
    parser.add_argument("--no-cycles", dest="cycles", action="store_false", help="leave out periodic orbits")
    parser.add_argument("--r0", action="store_true", help="compute R0 and its thresholds in place of the diagram")
    options.add_infected(parser)
    options.add_output(parser, SWEEP_FILES)
    parser.add_argument("--overwrite", action="store_true", help="replace the CSV file, and do not go on from it")
    samples = parser.add_argument_group("samples")
    samples.add_argument(
        "--sample",
        metavar="Q=LOW:HIGH",
        type=_sampled,
        action="append",
        default=[],
        help="sample a parameter evenly, or with Q=LOW:HIGH:log evenly in its logarithm; repeatable",
    )
    samples.add_argument("-n", metavar="N", type=options.whole, help="the size of the Latin hypercube (default: 100)")
    samples.add_argument("--seed", metavar="K", type=options.whole, default=0, help="of the hypercube (default: 0)")
    samples.add_argument("--grid", metavar="N", type=options.whole, help="a grid of N values in each range instead")
    samples.add_argument("--table", metavar="FILE", help="the rows of a CSV file instead, headed by parameters")
    where = parser.add_argument_group("where it runs")
    where.add_argument("--workers", metavar="N", type=options.whole, help="processes (default: one for each core)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="a Dask scheduler, such as tcp://127.0.0.1:8786")


def run(args: argparse.Namespace) -> int:
    from ..api.sweeps import sweep

    model = options.model_from(args)
    names = [name for name, _ in args.sample]
    for name in names:
        if names.count(name) > 1 or name in dict(args.set):
            raise BifurcError(f"--sample: {name} is given twice" + ", here and in --set" * (names.count(name) == 1))
    if args.table and any(os.path.realpath(path) == os.path.realpath(args.table) for path in args.output):
        raise BifurcError(f"{args.table}: the samples are read from this file; write the result to another")
    same = ("n", "grid", "table", "seed", "r0", "cycles", "workers", "overwrite")
    with output.progress() as progress:
        result = sweep(
            model,
            options.ranges_from(model, args.vary),
            dict(args.sample),
            client=args.scheduler,
            file=next((path for path in args.output if path.suffix.lower() == ".csv"), None),
            progress=progress,
            **{key: getattr(args, key) for key in same},
        )
    return output.deliver(result, args, lambda: result.report(output.width()))
