"""What the commands share: from the arguments to a model and its ranges, and from a result to the output."""

import argparse
import os
import textwrap
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from ..epidemic.reproduction import with_infected
from ..errors import BifurcError
from ..formats.models import load_model
from ..formats.sheet import SHEET_KEYS
from ..formats.strict_json import dumps
from ..formats.typed.writer import write_plain
from ..lazy import collector_paused
from ..model.system import System
from . import output


def model_from(args: argparse.Namespace, ranges: Iterable[tuple[str, Any]] = ()) -> System:
    """The model named on the command line, with its --set values. How it was read is shown.

    A typed model needs no value for a parameter in `ranges`.
    """
    for path in getattr(args, "output", ()):
        if path.suffix.lower() == ".tex" and path.exists() and os.path.exists(args.model) and path.samefile(args.model):
            raise BifurcError(f"-o {path}: that is the model's own file, which would be lost; choose another name")
    middles = {name: (ends[0] + ends[1]) / 2 for name, ends in ranges if ends}
    model = load_model(args.model, {**middles, **dict(args.set)})
    if model.typed:
        understood = write_plain(model.with_values(dict(args.set)))
        output.note(f"The model as understood:\n{textwrap.indent(understood, '    ')}\n")
    output.warn(*model.warnings)
    return with_changes(model, args)


def with_changes(model: System, args: argparse.Namespace) -> System:
    """The model with the values of --set and the states of --infected."""
    changed = model.with_values(dict(args.set)) if args.set else model
    if getattr(args, "infected", None) is not None:
        changed = with_infected(changed, args.infected)
    return changed


def ranges_from(
    model: System, spans: Sequence[tuple[str, tuple[float, float] | None]], flag: str = "--vary"
) -> dict[str, tuple[float, float]]:
    """The ranges of a flag from `add_ranges`, checked and in the model's own spelling; empty if there were none."""
    ranges: dict[str, tuple[float, float]] = {}
    for typed, ends in spans:
        name = model.resolve(typed, model.parameters, "parameter", flag)
        if name in ranges:
            raise BifurcError(f"{flag}: {name} is given twice")
        if ends is None and name not in model.vary:
            raise BifurcError(f"{flag} {name}: the model has no range for it; write {flag} {name}=LOW:HIGH")
        ranges.update(model.ranges({name: ends or model.vary[name]}, flag))
    return ranges


def deliver(result: Any, args: argparse.Namespace, text: str | Callable[[], str], **options: Any) -> int:
    """Show a result's warnings, print it as `text` or as JSON, and write each -o file. Returns the exit status.

    `result` has `to_dict()` and `save(path, **options)`, and may have `warnings` and `finished`.
    One file that fails does not keep the others from being written.
    """
    already = getattr(getattr(result, "model", None), "warnings", ())
    output.warn(*(message for message in getattr(result, "warnings", ()) if message not in already))
    if getattr(args, "json", False):
        output.say_json(dumps(result.to_dict()))
    else:
        output.say(text if isinstance(text, str) else text())
    status = output.DONE if getattr(result, "finished", True) else output.UNFINISHED
    sheet = {key: value for key in SHEET_KEYS if (value := getattr(args, key, None)) is not None}
    if sheet and all(path.suffix.lower() in (".json", ".csv") for path in args.output):
        output.warn(f"--{next(iter(sheet))} is for a picture; name one, as in -o figure.pdf")
    # Data before pictures, which take longer: Ctrl-C should not cost the result.
    for path in sorted(args.output, key=lambda path: path.suffix.lower() not in (".json", ".csv")):
        try:
            with collector_paused():  # Matplotlib is imported in here
                result.save(path, **options, **sheet)
        except (BifurcError, OSError) as error:
            output.note(f"bifurc: {path} was not written: {getattr(error, 'strerror', None) or error}")
            status = output.BAD_INPUT
        else:
            output.note(f"wrote {path}")
    return status
