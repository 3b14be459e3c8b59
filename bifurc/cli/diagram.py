"""`bifurc diagram`."""

from __future__ import annotations

import argparse
import copy
import dataclasses
from contextlib import nullcontext, suppress

from ..api.diagrams import diagram, follow
from ..core.settings import Settings
from ..epidemic.assumptions import prepared
from ..errors import BifurcError
from ..formats.results import read_result
from ..model.system import System
from ..prose.result_tables import point_at
from ..results.records import DiagramData, Point
from . import output, viewing
from .common import deliver, model_from, ranges_from, with_changes


def run(args: argparse.Namespace) -> int:
    if args.check and args.start is not None:
        raise BifurcError("--check audits a whole diagram, and --from follows only the branches through one point")
    model, start = _origin(args)
    vary = ranges_from(model, args.vary) or model.vary
    settings = Settings(**{field.name: getattr(args, field.name) for field in dataclasses.fields(Settings)})
    view = viewing.view_from(args, DiagramData(prepared(model, vary), vary, [], []))
    with output.progress() as progress:
        if start is None:
            result = diagram(model, vary, cycles=args.cycles, check=args.check, settings=settings, progress=progress)
        else:
            result = follow(model, start, vary, cycles=args.cycles, settings=settings, progress=progress)
    return deliver(result, args, lambda: result.report(output.width()), **view)


def _origin(args: argparse.Namespace) -> tuple[System, Point | None]:
    """The model, and the point to go on from. The ranges of a saved diagram take the place of its model's own."""
    saved, point = None, None
    # Without --from the file need only hold a model, as any result does.
    with suppress(BifurcError) if args.start is None else nullcontext():
        saved = read_result(args.model) if args.model.lower().endswith(".json") else None
    if args.start is None:
        model = model_from(args, args.vary)
    elif isinstance(saved, DiagramData):
        point = point_at(saved, args.start)
        model = with_changes(saved.model.with_values(point.parameters), args)
        point = dataclasses.replace(point, parameters={name: model.parameters[name] for name in point.parameters})
    else:
        raise BifurcError(f"--from: {args.model} is not a saved diagram; save one first with -o NAME.json")
    if isinstance(saved, DiagramData):
        model = copy.copy(model)
        model.vary = saved.vary
    return model, point
