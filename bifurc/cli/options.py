"""Options that the commands share."""

from __future__ import annotations

import argparse
import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import BifurcError
from ..formats.destination import checked_destination
from . import output

if TYPE_CHECKING:
    from ..model.system import System

_MINUS_SIGNS = str.maketrans("−–—‐‑", "-----")


def number(text: str) -> float:
    """An argparse type: a finite number, or arithmetic that gives one, such as 1/365."""
    try:
        value = float(text.translate(_MINUS_SIGNS))
    except ValueError:
        from ..model.expressions.parser import parse

        try:
            result = parse(text, {}, "").number
        except BifurcError:
            result = None
        value = math.nan if result is None else result
    if not math.isfinite(value):
        raise argparse.ArgumentTypeError(f"expected a finite number, not {text!r:.60}")
    return value


def positive(text: str) -> float:
    """An argparse type: a number above zero."""
    if (value := number(text)) <= 0:
        raise argparse.ArgumentTypeError(f"expected a number above 0, not {text!r:.60}")
    return value


def whole(text: str) -> int:
    """An argparse type: 0, 1, 2, ..., also written as 1e6."""
    value = number(text)
    if value < 0 or not value.is_integer():
        raise argparse.ArgumentTypeError(f"expected a whole number, not {text!r:.60}")
    return int(text) if text.isdecimal() else int(value)


def assignment(text: str) -> tuple[str, float]:
    """An argparse type: NAME=VALUE."""
    name, equals, value = text.partition("=")
    if not (name.strip() and equals):
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE, not {text!r:.60}")
    return name.strip(), number(value)


def span(text: str) -> tuple[str, tuple[float, float] | None]:
    """An argparse type: NAME=LOW:HIGH, or NAME alone for the range in the model's [vary]."""
    name, equals, ends = text.partition("=")
    if name.strip() and not equals and ":" not in name:
        return name.strip(), None
    if not name.strip() or ends.count(":") != 1:
        raise argparse.ArgumentTypeError(f"expected NAME=LOW:HIGH, not {text!r:.60}")
    low, high = ends.split(":")
    return name.strip(), (number(low), number(high))


def add_model(parser: argparse.ArgumentParser, purpose: str = "a model file, or the name of a bundled model") -> None:
    """MODEL and --set; `model_from` reads them."""
    parser.add_argument("model", metavar="MODEL", help=purpose)
    parser.add_argument(
        "--set",
        metavar="NAME=VALUE",
        type=assignment,
        action="append",
        default=[],
        help="change a parameter or an initial value; repeatable",
    )


def add_infected(parser: argparse.ArgumentParser) -> None:
    """--infected, which `model_from` applies."""
    parser.add_argument("--infected", metavar="A,B", help="the infected states (default: the model's [epidemic])")


def add_ranges(parser: argparse.ArgumentParser, purpose: str, flag: str = "--vary") -> None:
    """A repeatable P=LOW:HIGH; `ranges_from` reads it."""
    parser.add_argument(flag, metavar="P=LOW:HIGH", type=span, action="append", default=[], help=purpose)


def add_output(parser: argparse.ArgumentParser, extensions: Sequence[str], *, json: bool = True) -> None:
    """-o, as the list `args.output` of paths that are checked before any work is done, and --json."""

    def destination(text: str) -> Path:
        try:
            return checked_destination(text, extensions)
        except BifurcError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    parser.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        type=destination,
        action="append",
        default=[],
        help=f"write a file ({', '.join(extensions)}); repeatable",
    )
    if json:
        parser.add_argument("--json", action="store_true", help="print the result alone, as JSON")


def model_from(args: argparse.Namespace) -> System:
    """The model named on the command line, with its --set values. Its reader's warnings are shown."""
    from ..formats.models import load_model

    model = load_model(args.model)
    output.warn(*model.warnings)
    return with_changes(model, args)


def with_changes(model: System, args: argparse.Namespace) -> System:
    """The model with the values of --set and the states of --infected."""
    changed = model.with_values(dict(args.set)) if args.set else model
    if getattr(args, "infected", None) is not None:
        from ..epidemic.reproduction import with_infected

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
