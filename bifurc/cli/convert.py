"""`bifurc convert`: a model in another format."""

from __future__ import annotations

import argparse
import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import BifurcError
from ..formats.atomic import atomic_write
from . import options, output

if TYPE_CHECKING:
    from ..model.model import Model


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "NAME.f90 is an AUTO-07p problem, and its constants go to c.NAME. Without -o, TOML is printed."
    options.add_model(parser)
    options.add_infected(parser)
    options.add_ranges(parser, "the parameter range to write; by default the model's own")
    options.add_output(parser, (".toml", ".ode", ".f90"))


def run(args: argparse.Namespace) -> None:
    from ..epidemic.totals import open_totals
    from ..formats.strict_json import dumps
    from ..formats.toml import write_toml
    from ..model.model import Model

    model = options.model_from(args)
    assert isinstance(model, Model)  # a file holds nothing else
    vary = options.ranges_from(model, args.vary)
    model = model.replace(vary=vary) if vary else model
    files: dict[Path, str] = {}
    for path in args.output:
        if path.exists() and Path(args.model).exists() and path.samefile(args.model):
            raise BifurcError(
                f"{path}: this is the model's own file, whose comments would be lost; choose another name"
            )
        files.update(_files(model, path))
    for path, text in files.items():
        with atomic_write(path) as file:
            file.write(text.encode("utf-8", errors="replace"))
        output.note(f"wrote {path}")
    if args.json:
        output.say(dumps(model.as_written() if any(open_totals(model)) else model.to_dict()))
    elif not args.output:
        if hasattr(sys.stdout, "reconfigure"):  # TOML is UTF-8 whatever the terminal is, or names would change
            sys.stdout.reconfigure(encoding="utf-8")
        output.say(write_toml(model), end="")


def _files(model: Model, path: Path) -> dict[Path, str]:
    from ..formats.toml import write_toml
    from ..formats.xpp.writer import write_ode

    if path.suffix.lower() == ".toml":
        return {path: write_toml(model)}
    if path.suffix.lower() == ".ode":
        text, warnings = write_ode(model)
        output.warn(*warnings)
        return {path: text}
    from ..formats.auto.start import auto_files

    if not re.fullmatch(r"[\w.+-]+", path.stem):
        raise BifurcError(f"{path}: AUTO's scripts need a name without spaces or quotes")
    if model.noise:
        output.warn("an AUTO problem has no place for [noise]")
    return {path.with_name(name): text for name, text in auto_files(model, model.vary, path.stem, output.warn).items()}
