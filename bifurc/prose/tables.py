"""Tables: as CSV files, as aligned text, as HTML and as data frames."""

import csv
import html
import io
import math
import os
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

from ..errors import BifurcError
from ..formats.atomic import atomic_write

PROSE_WIDTH = 110  # longer lines are hard to read, however wide the terminal
DIGITS = 7
_GAP = "  "


class InRange(float):
    """A value that is shown with the digits that its range calls for."""

    digits: int

    def __new__(cls, value: float, low: float, high: float) -> "InRange":
        number = super().__new__(cls, value)
        number.digits = range_digits(low, high)
        return number


def range_digits(low: float, high: float) -> int:
    """The significant digits that tell apart the values in a range, however narrow."""
    return max(DIGITS, math.ceil(math.log10(max(-low, high) / (high - low))) + 4)


def _csv_cell(value: Any) -> Any:
    value = value.item() if hasattr(value, "item") else value
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float) and math.isnan(value):
        return ""
    # A spreadsheet would run such text as a formula; after an apostrophe it stays text.
    return f"'{value}" if isinstance(value, str) and value.startswith(tuple("=+-@\t\r")) else value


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


def distinct(header: Iterable[str]) -> list[str]:
    """`header` with _ added to each repeat, since a state may be called `norm` or `time`."""
    names: dict[str, None] = {}
    for name in header:
        while name in names:
            name += "_"
        names[name] = None
    return list(names)


def shown(value: Any, digits: int = DIGITS) -> str:
    """A cell as people read it."""
    value = value.item() if hasattr(value, "item") else value
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value + 0.0:.{value.digits if isinstance(value, InRange) else digits}g}"
    return "" if value is None else str(value)


def text_table(header: Sequence[str], rows: Iterable[Sequence[Any]], width: int | None = None, keep: int = 1) -> str:
    """Aligned columns, text to the left and numbers to the right. A number is never cut short.

    Columns that do not fit in `width` go on in further blocks, each of which repeats the first `keep` columns.
    """
    columns = []
    for name, *values in zip(header, *rows):
        cells = [name, *map(shown, values)]
        size = max(map(len, cells))
        left = any(isinstance(value, str | bool) for value in values)
        columns.append([cell.ljust(size) if left else cell.rjust(size) for cell in cells])
    blocks = [columns[: keep + 1]]
    for column in columns[keep + 1 :]:
        if width and sum(len(other[0]) + len(_GAP) for other in blocks[-1]) + len(column[0]) > width:
            blocks.append(columns[:keep])
        blocks[-1].append(column)
    return "\n\n".join("\n".join(_GAP.join(line).rstrip() for line in zip(*block)) for block in blocks)


def prose(sentences: Iterable[str], width: int | None = None) -> str:
    """Each sentence from a new line; with a `width`, wrapped under a hanging indent."""
    if width is None:
        return "\n".join(sentences)
    wrapper = textwrap.TextWrapper(
        min(width, PROSE_WIDTH), subsequent_indent="    ", break_long_words=False, break_on_hyphens=False
    )
    return "\n".join(map(wrapper.fill, sentences))


def html_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """A table in which every cell stays text."""

    def line(tag: str, cells: Sequence[Any]) -> str:
        return f"<tr>{''.join(f'<{tag}>{html.escape(shown(cell))}</{tag}>' for cell in cells)}</tr>"

    return f"<table><thead>{line('th', header)}</thead><tbody>{''.join(line('td', r) for r in rows)}</tbody></table>"


def data_frame(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> Any:
    """A pandas data frame."""
    try:
        import pandas
    except ImportError:
        raise BifurcError("a data frame needs pandas: pip install pandas") from None
    return pandas.DataFrame(list(rows), columns=list(header))
