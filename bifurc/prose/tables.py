"""Tables as aligned text and as HTML, and sentences wrapped to a width."""

import html
import math
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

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
