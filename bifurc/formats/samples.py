"""A table of parameter values, in CSV as spreadsheets and statistics programs save it."""

import csv
import io
import os
import re
import unicodedata
from array import array
from collections.abc import Collection, Iterator
from decimal import Decimal
from difflib import get_close_matches
from itertools import islice
from math import isfinite

import numpy as np

from ..arrays import Array
from ..errors import BifurcError, abridged
from ..model.system import System
from .text import MEGABYTE, at, decode, read_bytes

MAX_BYTES = 256 * MEGABYTE
MAX_PREAMBLE = 100  # rows above the header
MISSPELT = 0.8  # a heading this like a name that has no column is a slip, and not a column of something else
DELIMITERS = (",", ";", "\t", "|", " ")
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_UNIT = re.compile(r"\s*(\(.*\)|\[.*\])$")
_SUMMARY = re.compile(r"(grand |sub)?totals?|sum|mean|average|median|min(imum)?|max(imum)?|sd|stdev|std", re.I)
_NUMBER = {
    mark: re.compile(
        rf"(?P<digits>[-+]?(?:(?:[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+|\d+)(?:[{mark}]\d*)?|[{mark}]\d+))"
        r"(?:[eEdD](?P<power>[-+]?\d{1,3}))? ?(?P<percent>%?)",
        re.ASCII,
    )
    for mark, group in (".,", ",.")
}
_PLAIN = str.maketrans("−–‐‑－．％０１２３４５６７８９", "-----.%0123456789")

Rows = Iterator[tuple[int, list[str]]]  # each with its line


def read_samples(
    path: str | os.PathLike[str], model: System, varied: Collection[str]
) -> tuple[dict[str, Array], list[str]]:
    """The columns that are headed by a parameter or a state, and warnings on the others."""
    file, data = os.fspath(path), read_bytes(path, MAX_BYTES)
    if data.startswith(_WORKBOOKS):
        raise BifurcError(f"{file}: this is a workbook; save its sheet as CSV")
    text = decode(data, file)
    delimiter, start, header = _header(text, file, model)
    places, warnings = _columns(header, model, varied, at(file, start, ""))

    def body() -> Rows:
        return ((line, cells) for line, cells in _rows(text, delimiter, file) if line > start and cells != header)

    mark = _decimal_mark(body(), places, delimiter, file)
    columns = {name: array("d") for name in places}
    for line, cells in body():
        if any(cells[len(header) :]):
            advice = "; a decimal comma needs quotes, or semicolons between the columns" if delimiter == "," else ""
            raise BifurcError(at(file, line, f"there are more cells than headings{advice}"))
        if _SUMMARY.fullmatch(label := next(filter(None, cells)).rstrip(":")):
            raise BifurcError(at(file, line, f"the row '{label}' is a summary and no sample; delete it"))
        for name, place in places.items():
            cell = cells[place] if place < len(cells) else ""
            if (value := _number(cell, mark)) is None:
                found = f"not {cell!r:.60}" if cell else "and the cell is empty"
                raise BifurcError(at(file, line, f"{name}: expected a number such as 1{mark}5, {found}"))
            if "%" in header[place] and "%" not in cell:
                raise BifurcError(
                    at(file, line, f"{name}: is {cell} in per cent? Write {cell}%, or drop the heading's %")
                )
            columns[name].append(value)
    if not any(columns.values()):
        raise BifurcError(at(file, start, "there are no rows of values under the headings"))
    return {name: np.array(values) for name, values in columns.items()}, warnings


def _clean(cell: str) -> str:
    """Without the spaces, invisible marks and quotes that pasting leaves."""
    if not cell.isascii():
        cell = "".join(" " if c.isspace() else c for c in cell if unicodedata.category(c) != "Cf")
    return cell.strip().removeprefix('="').strip("\"'“”‘’").strip()


def _rows(text: str, delimiter: str, file: str) -> Rows:
    """The rows that hold anything but a comment."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            cells = [_clean(cell) for cell in row]
            if any(cells) and not re.match(r"```|#(?![A-Z/0]+[!?]|N/A|#+$|$)", cells[0]):  # #REF! is no comment
                yield reader.line_num, cells
    except csv.Error as error:
        raise BifurcError(at(file, reader.line_num, f"{error}; is a quotation mark left open?")) from None


def _name(heading: str, model: System) -> str | None:
    """The parameter or state that a heading such as "Gamma (1/day)" means."""
    names, bare = [*model.parameters, *model.states], _UNIT.sub("", heading)
    try:
        return model.resolve(bare, names, "", "")
    except BifurcError:
        # Spreadsheets add capitals. A single letter in the other case, such as n for N, is more likely something else.
        alike = [name for name in names if len(name) > 1 and name.casefold() == re.sub("[ -]", "_", bare).casefold()]
        return alike[0] if len(alike) == 1 else None


def _header(text: str, file: str, model: System) -> tuple[str, int, list[str]]:
    """The delimiter, and the line and the cells of the first row that has the most of the model's names."""
    best: tuple[int, str, int, list[str]] = (0, "", 0, [])
    for delimiter in DELIMITERS:
        if delimiter == " " and best[0]:  # or a title that lists the parameters would be taken
            break
        for line, cells in islice(_rows(text, delimiter, file), MAX_PREAMBLE):
            names = {_name(cell, model) for cell in cells if cell[:1].isalpha() or cell[:1] == "_"} - {None}
            if len(names) > best[0]:
                best = len(names), delimiter, line, cells
    if not best[0]:
        listed = abridged(list(model.parameters))
        raise BifurcError(f"{file}: no row names a parameter; head each column with one of {listed}")
    _, delimiter, line, cells = best
    if len(cells) == 1 and not re.search(r"^[^\"\n]*,.*,", text, re.MULTILINE):
        delimiter = ";"  # one column has no delimiter, so a comma in it is part of a number
    return delimiter, line, cells


def _columns(header: list[str], model: System, varied: Collection[str], place: str) -> tuple[dict[str, int], list[str]]:
    named = [_name(heading, model) for heading in header]
    others = [heading for heading, name in zip(header, named) if heading and name is None]
    unused = {name.casefold(): name for name in model.parameters if name not in named}
    for heading in others:
        for near in get_close_matches(_UNIT.sub("", heading)[:200].casefold(), unused, 1, MISSPELT):
            raise BifurcError(
                f"{place}unknown parameter '{heading}'; did you mean '{unused[near]}'? If not, rename the column"
            )
    for name in filter(None, named):
        if named.count(name) > 1:
            raise BifurcError(f"{place}two columns are headed {name}")
    places = {name: index for index, name in enumerate(named) if name and name not in varied}
    if not places:
        raise BifurcError(f"{place}the only parameter here is the one that each diagram varies; sample the others")
    warnings = [
        f"{place}the column {name} is left out, since each diagram varies it" for name in varied if name in named
    ]
    if others:
        warnings.append(f"{place}columns that name no parameter are left out: {', '.join(others)[:200]}")
    return places, warnings


def _number(cell: str, mark: str) -> float | None:
    """The value of a cell in a file whose decimal mark is `mark`."""
    found = _NUMBER[mark].fullmatch(cell.translate(_PLAIN))
    if found is None:
        return None
    digits = re.sub(rf"[^-\d{mark}]", "", found["digits"]).replace(",", ".")
    value = float(Decimal(digits).scaleb(int(found["power"] or 0) - 2 * len(found["percent"])))
    return value if isfinite(value) else None


def _decimal_mark(rows: Rows, places: dict[str, int], delimiter: str, file: str) -> str:
    """The mark that the first telling number has. 1,234 and 1.234 tell nothing: they may be thousands."""
    doubtful = None
    for line, cells in rows:
        for name, place in places.items():
            cell = cells[place] if place < len(cells) else ""
            point, comma = (_number(cell, mark) for mark in ".,")
            if (point is None) != (comma is None):
                return "," if point is None else "."
            # Where a point may group thousands, spreadsheets put semicolons between the columns.
            if point != comma and ("," in cell or delimiter == ";"):
                doubtful = doubtful or (line, name, cell, point, comma)
    if doubtful and ("," in doubtful[2] or len(places) > 1):
        line, name, cell, point, comma = doubtful
        raise BifurcError(
            at(
                file,
                line,
                f"{name}: {cell} may be {point:g} or {comma:g}; save the numbers with more or fewer decimals",
            )
            + ", and without separators of thousands"
        )
    return "."
