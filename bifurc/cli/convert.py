"""`bifurc convert`: a model in another format."""

from __future__ import annotations

import argparse
import re
import sys
from pathlib import Path

from ..epidemic.totals import open_totals
from ..errors import BifurcError
from ..formats.atomic import atomic_write
from ..formats.auto.start import auto_files
from ..formats.strict_json import dumps
from ..formats.toml import write_toml
from ..formats.xpp.writer import write_ode
from ..model.model import Model
from . import output
from .common import model_from, ranges_from


def run(args: argparse.Namespace) -> None:
    model = model_from(args, args.vary)
    assert isinstance(model, Model)  # a file holds nothing else
    vary = ranges_from(model, args.vary)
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
    if path.suffix.lower() == ".toml":
        return {path: write_toml(model)}
    if path.suffix.lower() == ".ode":
        text, warnings = write_ode(model)
        output.warn(*warnings)
        return {path: text}
    if not re.fullmatch(r"[\w.+-]+", path.stem):
        raise BifurcError(f"{path}: AUTO's scripts need a name without spaces or quotes")
    if model.noise:
        output.warn("an AUTO problem has no place for [noise]")
    return {path.with_name(name): text for name, text in auto_files(model, model.vary, path.stem, output.warn).items()}
