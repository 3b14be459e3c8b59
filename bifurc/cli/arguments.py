"""The arguments of each command, in a function of its name. Nothing heavy is imported, so help comes at once."""

import argparse
import dataclasses

from ..core.settings import Settings
from ..formats.destination import DIAGRAM_FILES, EQUILIBRIA_FILES, PICTURES, REPORT_FILES, SWEEP_FILES
from . import options

# Every field of `Settings` has a flag; these are their help texts.
_PURPOSES = {
    "first_step": "the length of the first step",
    "max_step": "the longest step; 1 changes a state by its own size, or a parameter by a fifth of its range",
    "max_steps": "the most steps in each direction along one branch",
    "tolerance": "the scaled correction at which Newton's method stops",
    "switch": "do not follow the other branches at a branch point",
    "search": "the effort spent on branches not joined to the start; 0 for none",
    "seed": "of that search",
    "max_branches": "the most branches to follow",
    "doublings": "how many period doublings to follow, one after another",
    "mesh_tolerance": "the relative error of a cycle between mesh points",
    "max_cycle_branches": "the most branches born at period doublings and branch points of cycles",
    "max_folds": "cut a branch of cycles that winds on after this many folds",
}


def diagram(parser: argparse.ArgumentParser) -> None:
    options.add_model(parser, "a model file, the name of a bundled model, or a saved result")
    options.add_ranges(parser, "the range of a parameter; give two for a plane (default: the model's [vary])")
    options.add_infected(parser)
    parser.add_argument("--no-cycles", dest="cycles", action="store_false", help="leave out periodic orbits")
    parser.add_argument("--check", action="store_true", help="audit the diagram by simulation, and add what it missed")
    parser.add_argument(
        "--from", dest="start", metavar="LABEL", type=options.whole, help="go on from this point of a saved result"
    )
    options.add_output(parser, DIAGRAM_FILES)
    _add_view(parser)
    group = parser.add_argument_group("expert settings, which few models need")
    for field in dataclasses.fields(Settings):
        flag, purpose = field.name.replace("_", "-"), _PURPOSES.get(field.name, "see bifurc.Settings")
        if field.default is True:
            group.add_argument(f"--no-{flag}", dest=field.name, action="store_false", help=purpose)
        else:
            kind, letter = (options.whole, "N") if isinstance(field.default, int) else (options.positive, "X")
            purpose += " (default: %(default)s)"
            group.add_argument(f"--{flag}", metavar=letter, type=kind, default=field.default, help=purpose)


def equilibria(parser: argparse.ArgumentParser) -> None:
    options.add_model(parser)
    options.add_infected(parser)
    options.add_output(parser, EQUILIBRIA_FILES)


def r0(parser: argparse.ArgumentParser) -> None:
    options.add_model(parser)
    options.add_ranges(parser, "find where R0 = 1 in this range (default: the model's [vary])")
    options.add_infected(parser)
    options.add_output(parser, (*PICTURES, ".csv", ".json"))


def report(parser: argparse.ArgumentParser) -> None:
    options.add_model(parser)
    options.add_ranges(parser, "the range of the diagram and of the thresholds (default: the model's [vary])")
    options.add_infected(parser)
    parser.add_argument("--no-cycles", dest="cycles", action="store_false", help="leave out periodic orbits")
    for axis in "xy":
        parser.add_argument(f"--{axis}", metavar="NAME", help=f"the figure's {axis} axis, as for `bifurc diagram`")
    options.add_output(parser, REPORT_FILES, json=False)


def simulate(parser: argparse.ArgumentParser) -> None:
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


def sweep(parser: argparse.ArgumentParser) -> None:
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
        type=options.sampled,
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


def plot(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("result", metavar="RESULT", help="a JSON file from `bifurc diagram` or `bifurc equilibria`")
    options.add_output(parser, DIAGRAM_FILES)
    _add_view(parser)


def convert(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "NAME.f90 is an AUTO-07p problem, and its constants go to c.NAME. Without -o, TOML is printed."
    options.add_model(parser)
    options.add_infected(parser)
    options.add_ranges(parser, "the parameter range to write; by default the model's own")
    options.add_output(parser, (".toml", ".ode", ".f90"))


def models(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", nargs="?", help="print this model's file, to start your own from it")
    parser.add_argument("--json", action="store_true", help="print the list alone, as JSON")


def _add_view(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("picture")
    what = "a state, a varied parameter, an expression, norm, period, R0 or prevalence"
    group.add_argument("--x", metavar="NAME", help=f"the horizontal axis: {what}")
    group.add_argument("--y", metavar="NAME", help="the vertical axis, likewise; on cycles a state's least and most")
    group.add_argument(
        "--orbit",
        metavar="WHERE",
        help="draw or export one cycle: at a label, or on a branch at a value, as in C1:0.35",
    )
    for axis in "xy":
        group.add_argument(
            f"--{axis}lim", metavar="LOW:HIGH", type=options.limits, help=f"the limits of the {axis} axis"
        )
        group.add_argument(
            f"--{axis}scale", choices=("linear", "log"), help="by default, log for three decades or more"
        )
    group.add_argument("--title", metavar="TEXT", help="in place of the model's title; '' for none")
    group.add_argument("--no-labels", dest="labels", action="store_false", help="leave out the points' labels")
    group.add_argument("--no-legend", dest="legend", action="store_false", help="leave out the legend")
