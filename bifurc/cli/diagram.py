"""`bifurc diagram`."""

from __future__ import annotations

import argparse
import copy
import dataclasses
from contextlib import nullcontext, suppress
from typing import TYPE_CHECKING

from ..core.settings import Settings
from ..errors import BifurcError
from ..formats.destination import DIAGRAM_FILES
from . import options, output, viewing

if TYPE_CHECKING:
    from ..model.system import System
    from ..results.records import Point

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


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_model(parser, "a model file, the name of a bundled model, or a saved result")
    options.add_ranges(parser, "the range of a parameter; give two for a plane (default: the model's [vary])")
    options.add_infected(parser)
    parser.add_argument("--no-cycles", dest="cycles", action="store_false", help="leave out periodic orbits")
    parser.add_argument("--check", action="store_true", help="audit the diagram by simulation, and add what it missed")
    parser.add_argument(
        "--from", dest="start", metavar="LABEL", type=options.whole, help="go on from this point of a saved result"
    )
    options.add_output(parser, DIAGRAM_FILES)
    viewing.add_view(parser)
    group = parser.add_argument_group("expert settings, which few models need")
    for field in dataclasses.fields(Settings):
        flag, purpose = field.name.replace("_", "-"), _PURPOSES.get(field.name, "see bifurc.Settings")
        if field.default is True:
            group.add_argument(f"--no-{flag}", dest=field.name, action="store_false", help=purpose)
        else:
            kind, letter = (options.whole, "N") if isinstance(field.default, int) else (options.positive, "X")
            purpose += " (default: %(default)s)"
            group.add_argument(f"--{flag}", metavar=letter, type=kind, default=field.default, help=purpose)


def run(args: argparse.Namespace) -> int:
    from ..api.diagrams import diagram, follow
    from ..epidemic.assumptions import prepared
    from ..results.records import DiagramData

    if args.check and args.start is not None:
        raise BifurcError("--check audits a whole diagram, and --from follows only the branches through one point")
    model, start = _origin(args)
    vary = options.ranges_from(model, args.vary) or model.vary
    settings = Settings(**{field.name: getattr(args, field.name) for field in dataclasses.fields(Settings)})
    view = viewing.view_from(args, DiagramData(prepared(model, vary), vary, [], []))
    with output.progress() as progress:
        if start is None:
            result = diagram(model, vary, cycles=args.cycles, check=args.check, settings=settings, progress=progress)
        else:
            result = follow(model, start, vary, cycles=args.cycles, settings=settings, progress=progress)
    return output.deliver(result, args, lambda: result.report(output.width()), **view)


def _origin(args: argparse.Namespace) -> tuple[System, Point | None]:
    """The model, and the point to go on from. The ranges of a saved diagram take the place of its model's own."""
    from ..formats.results import read_result
    from ..prose.result_tables import point_at
    from ..results.records import DiagramData

    saved, point = None, None
    # Without --from the file need only hold a model, as any result does.
    with suppress(BifurcError) if args.start is None else nullcontext():
        saved = read_result(args.model) if args.model.lower().endswith(".json") else None
    if args.start is None:
        model = options.model_from(args)
    elif isinstance(saved, DiagramData):
        point = point_at(saved, args.start)
        model = options.with_changes(saved.model.with_values(point.parameters), args)
        point = dataclasses.replace(point, parameters={name: model.parameters[name] for name in point.parameters})
    else:
        raise BifurcError(f"--from: {args.model} is not a saved diagram; save one first with -o NAME.json")
    if isinstance(saved, DiagramData):
        model = copy.copy(model)
        model.vary = saved.vary
    return model, point
