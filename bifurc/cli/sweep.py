"""`bifurc sweep`."""

import argparse
import os

from ..api.sweeps import sweep
from ..errors import BifurcError
from . import output
from .common import deliver, model_from, ranges_from


def run(args: argparse.Namespace) -> int:
    model = model_from(args, [*args.sample, *([] if args.r0 else args.vary)])
    names = [name for name, _ in args.sample]
    for name in names:
        if names.count(name) > 1 or name in dict(args.set):
            where = ", here and in --set" if names.count(name) == 1 else ""
            raise BifurcError(f"--sample: {name} is given twice{where}")
    if args.table and any(os.path.realpath(path) == os.path.realpath(args.table) for path in args.output):
        raise BifurcError(f"{args.table}: the samples are read from this file; write the result to another")
    same = ("n", "grid", "table", "seed", "r0", "cycles", "workers", "overwrite")
    with output.progress() as progress:
        result = sweep(
            model,
            ranges_from(model, args.vary),
            dict(args.sample),
            client=args.scheduler,
            file=next((path for path in args.output if path.suffix.lower() == ".csv"), None),
            progress=progress,
            **{key: getattr(args, key) for key in same},
        )
    return deliver(result, args, lambda: result.report(output.width()))
