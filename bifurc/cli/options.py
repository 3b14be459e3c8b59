"""The types of arguments, and the options that the commands share."""

from __future__ import annotations

import argparse
import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from ..errors import BifurcError
from ..formats.destination import PICTURES, checked_destination
from ..formats.sheet import STYLES, Sheet
from ..model.expressions.parser import parse

_MINUS_SIGNS = str.maketrans("−–—‐‑", "-----")


def number(text: str) -> float:
    """An argparse type: a finite number, or arithmetic that gives one, such as 1/365."""
    try:
        value = float(text.translate(_MINUS_SIGNS))
    except ValueError:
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


def limits(text: str) -> tuple[float, float]:
    """An argparse type: LOW:HIGH."""
    if text.count(":") != 1:
        raise argparse.ArgumentTypeError(f"expected LOW:HIGH, not {text!r:.60}")
    low, high = map(number, text.split(":"))
    if not low < high:
        raise argparse.ArgumentTypeError(f"the range {low:g} to {high:g} is empty; the lower end comes first")
    return low, high


def sampled(text: str) -> tuple[str, tuple[Any, ...]]:
    """An argparse type: NAME=LOW:HIGH or NAME=LOW:HIGH:log."""
    name, ends = span(text.removesuffix(":log"))
    if ends is None:
        hint = "; a file of samples goes after --table" if name.lower().endswith((".csv", ".tsv", ".txt")) else ""
        raise argparse.ArgumentTypeError(f"expected NAME=LOW:HIGH, not {text!r:.60}{hint}")
    return name, (*ends, "log") if text.endswith(":log") else ends


def add_model(
    parser: argparse.ArgumentParser, purpose: str = "a model file, - for standard input, or the name of a bundled model"
) -> None:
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
    if set(PICTURES) <= set(extensions):
        add_sheet(parser)


def add_sheet(parser: argparse.ArgumentParser) -> None:
    """The flags that say how a picture is printed; `deliver` hands them to `save`."""

    def checked(key: str, read: Callable[[str], Any]) -> Callable[[str], Any]:
        def value(text: str) -> Any:
            try:
                return getattr(Sheet(**{key: read(text)}), key)
            except BifurcError as error:
                raise argparse.ArgumentTypeError(str(error).removeprefix(f"{key}: ")) from None

        return value

    group = parser.add_argument_group("figure for print")
    sizes = "column, page, a width, or WIDTHxHEIGHT; in inches, or as in 85mm and 85x60mm"
    group.add_argument("--size", metavar="SIZE", type=checked("size", str), help=sizes)
    dots = "dots per inch (default: 150; 300 with --size; 600 for TIFF)"
    group.add_argument("--dpi", metavar="N", type=checked("dpi", number), help=dots)
    group.add_argument("--style", metavar="STYLE", choices=tuple(STYLES), help="colour (the default) or grey")
    for axis in "xy":
        group.add_argument(f"--{axis}label", metavar="TEXT", help=f"in place of the name of the {axis} axis")
