"""The `bifurc` command.

Each command has a function in arguments.py, and a module of this package whose `run(args)` returns the exit status
(None for 0). The module is imported only once its arguments are known to be good.
"""

import argparse
import atexit
import gc
import re
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from itertools import takewhile
from types import ModuleType
from typing import Any, NoReturn

from .. import __version__
from ..errors import BifurcError, suggestion
from ..folders import temporary_space
from ..interrupts import plain_interrupts
from ..lazy import collector_paused
from . import output

COMMANDS = {
    "diagram": "the bifurcation diagram over one or two parameter ranges",
    "equilibria": "the equilibria at one set of parameter values, with their stability",
    "r0": "the basic reproduction number, its formula, elasticities and thresholds",
    "report": "the analysis as a section of a paper, in LaTeX, Markdown or HTML",
    "simulate": "time series and phase portraits; with noise, many paths and the extinction threshold",
    "sweep": "how far the special points move when other parameters are uncertain",
    "plot": "redraw or export a saved result",
    "convert": "write a model as TOML, as XPPAUT's .ode, or as an AUTO-07p problem",
    "models": "list the bundled models",
}


class _Parser(argparse.ArgumentParser):
    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        """A mistyped flag is named first, since whatever else is amiss may follow from it."""
        flags = [flag for flag in self._option_string_actions if flag.startswith("--")]
        for word in takewhile("--".__ne__, args if self.get_default("command") else ()):
            typed = word.partition("=")[0]
            long = re.fullmatch(r"(?:--|[–—]-?)[^\W\d][\w-]*", typed) or f"-{typed}" in flags
            if long and typed not in self._option_string_actions:
                hint = suggestion(typed.lstrip("-–—"), [flag[2:] for flag in flags]).replace(" '", " '--")
                self.error(f"unrecognized arguments: {typed}{hint}")
        return super().parse_known_args(args, namespace)

    def error(self, message: str) -> NoReturn:
        raise BifurcError(f"{message}\nSee '{self.prog} --help'.")


def _parser(words: Sequence[str]) -> argparse.ArgumentParser:
    parser = _Parser(
        prog="bifurc",
        description="Bifurcation diagrams from a model's equations, with nothing to tune.",
        epilog="Try: bifurc diagram malaria -o malaria.png",
    )
    parser.add_argument("--version", action="version", version=f"bifurc {__version__}")
    if words and not words[0].startswith("-") and words[0] not in COMMANDS:
        parser.error(f"unknown command '{words[0]}'{suggestion(words[0], COMMANDS)}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for name, purpose in COMMANDS.items():
        command = commands.add_parser(name, help=purpose, description=f"{purpose[0].upper()}{purpose[1:]}.")
        command.allow_abbrev = False  # or a new option would break scripts that abbreviate an old one
        if words and words[0] == name:
            getattr(import_module(f"{__package__}.arguments"), name)(command)
            command.set_defaults(command=name)
    return parser


def _joined(words: Sequence[str]) -> list[str]:
    """`--flag -1:1` as `--flag=-1:1`, since argparse would take the value for a flag."""
    joined: list[str] = []
    for word in words:
        if joined and re.fullmatch(r"--[\w-]+", joined[-1]) and re.match(r"-\.?\d", word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def _command(name: str, *, whole_process: bool) -> ModuleType:
    """A command's module. Where the process is ours, what lasts to its end is never searched for garbage."""
    with collector_paused():
        module = import_module(f"{__package__}.{name}")
        if whole_process:
            gc.freeze()
            atexit.register(gc.freeze)
    return module


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    words = _joined(sys.argv[1:] if argv is None else argv)
    output.prepare_streams()
    try:
        with warnings.catch_warnings(), plain_interrupts():
            warnings.showwarning = lambda message, *_, **__: output.warn(str(message))
            parser = _parser(words)
            args = parser.parse_args(words)
            if "command" not in args:
                output.say(parser.format_help().rstrip())
                return output.BAD_INPUT
            with temporary_space(getattr(args, "output", None) or ()):
                return _command(args.command, whole_process=argv is None).run(args) or output.DONE
    except BifurcError as error:
        output.note(f"bifurc: {error}")
    except OSError as error:
        output.note(f"bifurc: {f'{error.filename}: ' if error.filename else ''}{error.strerror or error}")
    except MemoryError:
        output.note("bifurc: out of memory; ask for less at once")
    except KeyboardInterrupt:
        output.note("bifurc: interrupted")
        return output.UNFINISHED
    finally:
        output.say(end="")  # flushes what argparse wrote, where a closed pipe is still ours to handle
    return output.BAD_INPUT
