"""Tables as CSV files."""

import csv
import io
import math
import os
from collections.abc import Iterable, Sequence
from typing import Any

from .atomic import atomic_write


def write_csv(path: str | os.PathLike[str], header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """UTF-8, with numbers in full precision, true and false, and nothing for None or NaN. `rows` may be a stream."""
    with atomic_write(path) as file:
        text = io.TextIOWrapper(file, encoding="utf-8", errors="replace", newline="")
        try:
            _write_rows(text, header, rows)
        finally:
            text.detach()


def csv_text(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """What `write_csv` would write."""
    text = io.StringIO()
    _write_rows(text, header, rows)
    return text.getvalue()


def _write_rows(text: io.TextIOBase, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_csv_cell, header))
    writer.writerows(map(_csv_cell, row) for row in rows)


def _csv_cell(value: Any) -> Any:
    value = value.item() if hasattr(value, "item") else value
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float) and math.isnan(value):
        return ""
    # A spreadsheet would run such text as a formula; after an apostrophe it stays text.
    return f"'{value}" if isinstance(value, str) and value.startswith(tuple("=+-@\t\r")) else value
