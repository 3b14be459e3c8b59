"""`bifurc simulate`."""

import argparse

from ..formats.destination import PICTURES
from . import options, output


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_model(parser)
    options.add_infected(parser)
    parser.add_argument("--time", metavar="T", type=options.positive, required=True, help="run from t = 0 to T")
    parser.add_argument(
        "--samples",
        metavar="N",
        type=options.whole,
        help="report N evenly spaced times (default: 1001, and more where a spike needs them)",
    )
    options.add_output(parser, (*PICTURES, ".csv", ".json"))
    noise = parser.add_argument_group("models with [noise]")
    noise.add_argument("--paths", metavar="N", type=options.whole, help="the number of paths (default: 100)")
    noise.add_argument("--seed", metavar="K", type=options.whole, default=0, help="of the random numbers (default: 0)")
    noise.add_argument("--step", metavar="H", type=options.positive, help="the longest time step (default: chosen)")
    noise.add_argument("--no-noise", dest="noise", action="store_false", help="leave the noise out")
    options.add_ranges(noise, "find the extinction threshold in this range (default: the model's [vary])")  # type: ignore[arg-type]
    picture = parser.add_argument_group("picture")
    picture.add_argument("--x", metavar="NAME", help="a state, for a phase portrait (default: time)")
    picture.add_argument("--y", metavar="A,B", help="the states or expressions to draw (default: every state)")
    picture.add_argument("--yscale", choices=("linear", "log"), help="the scale of the vertical axis")


def run(args: argparse.Namespace) -> int:
    from ..api.simulation import checked_view, simulate

    model = options.model_from(args)
    view = {"x": args.x, "y": args.y, "yscale": args.yscale}
    checked_view(model, bool(args.noise and getattr(model, "noise", None)), **view)
    given = {key: getattr(args, key) for key in ("paths", "seed", "samples", "step", "noise")}
    with output.progress() as progress:
        result = simulate(
            model, args.time, vary=options.ranges_from(model, args.vary) or None, progress=progress, **given
        )
    return output.deliver(result, args, lambda: result.report(output.width()), **view)
