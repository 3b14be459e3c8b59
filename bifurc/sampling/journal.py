"""The CSV file that grows as samples finish, and from which an interrupted sweep goes on.

The file needs no companion. Each row names its sweep, and says how many rows its sample has, so that rows of another
sweep and a sample cut short both show.
"""

import csv
import io
import os
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from ..errors import BifurcError
from ..formats.csv import csv_text, write_csv
from .job import Row
from .mishaps import is_mishap
from .table import Table

SYNC_INTERVAL = 2.0  # seconds of rows that a power cut may cost; a killed process costs none
_ADVICE = "choose another name, or replace the file with --overwrite (in Python, overwrite=True)"


@contextmanager
def journal(path: Path, table: Table, overwrite: bool) -> Iterator[Callable[[int, Sequence[Row]], None]]:
    """Read the finished samples in `path` into `table`, and give a function that appends one more to both.

    A sample that failed for a cause outside the model is not finished.
    At the end the file is put in the order of the samples.
    """
    if path.exists() and not path.is_file():
        raise BifurcError(f"{path}: a sweep goes on from its table, so that must be an ordinary file")
    with _locked(path) as file:
        if not overwrite:
            _read(file, path, table)
    write_csv(path, table.header, table)  # without what was cut short
    with _locked(path) as file:
        due = time.monotonic()

        def append(index: int, rows: Sequence[Row]) -> None:
            nonlocal due
            text = csv_text((), (table.cells(index, row, len(rows)) for row in rows)).lstrip("\n")
            try:
                file.write(text.encode(errors="replace"))
                file.flush()
                if time.monotonic() >= due:
                    os.fsync(file.fileno())
                    due = time.monotonic() + SYNC_INTERVAL
            except OSError as error:
                with suppress(OSError):
                    file.close()  # which tries the same bytes again, and would hide this message
                raise BifurcError(f"{path}: cannot write it: {error.strerror}; the sweep can be resumed") from None
            table.add(index, rows)

        yield append
    write_csv(path, table.header, table)


@contextmanager
def _locked(path: Path) -> Iterator[BinaryIO]:
    """The file, to read and append to. On Windows it cannot be replaced while open, which stops a second sweep too."""
    with path.open("a+b") as file:
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise BifurcError(f"{path}: another sweep is writing it now") from None
            except OSError:  # some network file systems have no locks
                pass
        yield file


def _read(file: BinaryIO, path: Path, table: Table) -> None:
    file.seek(0)
    header = csv_text(table.header, ())
    lines = io.TextIOWrapper(file, encoding="utf-8-sig", errors="replace")
    try:
        if not header.startswith(lines.readline()):
            raise BifurcError(f"{path}: the file is there already, and is not the table of this sweep; {_ADVICE}")
        begun: dict[int, list[Row]] = {}
        for place, line in enumerate(lines, 2):
            if not line.strip() or not (line.endswith("\n") or line.endswith(table.fingerprint)):
                continue  # the line at which the last run was cut off
            try:
                cells = next(csv.reader([line]))
                if len(cells) == len(table.header) and cells[-1] != table.fingerprint:
                    raise BifurcError(
                        f"{path}: it holds another sweep, with a different model, values, ranges, samples or options;"
                        f" {_ADVICE}"
                    )
                index, row, size = table.parsed(cells)
            except BifurcError:
                raise
            except (ValueError, csv.Error):
                raise BifurcError(
                    f"{path}, line {place}: this is not a row as the sweep wrote it; delete the line, {_ADVICE}"
                ) from None
            begun.setdefault(index, []).append(row)
            if len(begun[index]) == size:
                rows = begun.pop(index)
                if not table.sizes[index] and not any(is_mishap(row.reason, row.warning) for row in rows):
                    table.add(index, rows)
    finally:
        lines.detach()
