"""What the commands print and write. Results go to standard output, and all else to standard error."""

import codecs
import os
import shutil
import sys
import time
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

from ..model.expressions.names import GREEK, letter_name

DONE, BAD_INPUT, UNFINISHED = 0, 2, 3
PROGRESS_DELAY = 2.0  # seconds: a quick run says nothing
LOG_INTERVAL = 5.0  # seconds between lines of progress where they cannot overwrite each other

_ASCII = {"−": "-", "–": "-", "—": "-", "×": "x", "·": "*", "±": "+-", "…": "...", "≈": "~", "≤": "<=", "≥": ">="}


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    """For a terminal that lacks a character: λ becomes lambda, and é becomes e."""
    assert isinstance(error, UnicodeEncodeError)
    character = error.object[error.start]
    if character in GREEK.values():
        return letter_name(character), error.start + 1
    bare = unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode()
    return _ASCII.get(character) or bare or "?", error.start + 1


def prepare_streams() -> None:
    """Let any text be printed, whatever the terminal's encoding."""
    codecs.register_error("bifurc", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="bifurc")


def _write(stream: TextIO | None, text: str) -> None:
    if stream is None:
        return
    try:
        stream.write(text)
        stream.flush()
    except BrokenPipeError:
        # The reader has seen enough, as with `| head`. The files are still to be written, so carry on unheard.
        with suppress(OSError), open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())


def _harmless(text: str) -> str:
    """`text` without the control characters by which a title could steer the terminal."""
    return "".join(c if c in "\n\t" or unicodedata.category(c) != "Cc" else " " for c in text)


def say(text: str = "", end: str = "\n") -> None:
    """Print a result."""
    _write(sys.stdout, _harmless(text) + end)


def say_json(text: str) -> None:
    """Print JSON as it is: it holds no control characters, and may be very long."""
    _write(sys.stdout, text + "\n")


def note(text: str) -> None:
    """Print a remark that is no part of the result."""
    _write(sys.stderr, _harmless(text) + "\n")


def warn(*messages: str) -> None:
    for message in dict.fromkeys(messages):
        note(f"warning: {message}")


def width() -> int | None:
    """The terminal's columns; None for a file or a pipe, where nothing needs to fit."""
    return max(shutil.get_terminal_size().columns, 20) if sys.stdout and sys.stdout.isatty() else None


@contextmanager
def progress() -> Iterator[Callable[[str], None]]:
    """A function that shows one line on how a long run is going."""
    live = bool(sys.stderr and sys.stderr.isatty())
    due, shown = time.monotonic() + PROGRESS_DELAY, 0

    def show(line: str) -> None:
        nonlocal due, shown
        # A compile is announced before its wait, so the notice cannot wait to see whether the run is long.
        if "compil" in line.lower():
            clear()
            note(line)
        elif time.monotonic() >= due:
            due = time.monotonic() + (0.1 if live else LOG_INTERVAL)
            if live:
                clear()
                line = _harmless(line)[: shutil.get_terminal_size().columns - 1]
                _write(sys.stderr, line)
                shown = len(line)
            else:
                note(line)

    def clear() -> None:
        nonlocal shown
        if shown:
            _write(sys.stderr, f"\r{' ' * shown}\r")
        shown = 0

    try:
        yield show
    finally:
        clear()
