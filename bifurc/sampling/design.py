"""Which values are tried: a Latin hypercube, a grid, or the rows of a table."""

import os
from collections.abc import Collection
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import BifurcError
from ..formats.samples import read_samples
from ..model.system import System, interval, number, table

MAX_SAMPLES = 10_000_000  # days of work; more is a slip, such as a fine grid in many parameters
DEFAULT_SAMPLES = 100


@dataclass(frozen=True, eq=False)
class Samples:
    """`values` has a row for each sample and a column for each of `names`."""

    names: tuple[str, ...]
    values: Array
    method: str  # "latin-hypercube", "grid" or "table"
    warnings: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.values)

    def at(self, index: int) -> dict[str, float]:
        return dict(zip(self.names, self.values[index].tolist()))


def whole_number(value: Any, least: int, place: str) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise BifurcError(f"{place}: expected a whole number from {least} up, not {value!r:.60}")
    return int(value)


def choose_samples(
    model: System, varied: Collection[str], sample: Any, n: Any, grid: Any, rows: Any, seed: Any
) -> Samples:
    """The samples that the arguments of `bifurc.sweep` ask for."""
    if rows is not None:
        if sample or n is not None or grid is not None:
            raise BifurcError("a table gives the samples and their number, so sample, n and grid cannot go with it")
        return _from_table(model, varied, rows)
    ranges = _by_name(model, varied, table(sample, "sample"), "sample")
    if not ranges:
        example = next((name for name in model.parameters if name not in varied), "NAME")
        raise BifurcError(f"nothing to sample: give a range, as in --sample {example}=1:2, or a table of values")
    if grid is None:
        count = _limited(whole_number(DEFAULT_SAMPLES if n is None else n, 1, "n"))
        random = np.random.default_rng(whole_number(seed, 0, "seed"))
        # Each range is cut into `count` strata, and each stratum holds one sample.
        shares = [(random.permutation(count) + random.random(count)) / count for _ in ranges]
    elif n is not None:
        raise BifurcError(
            "give n, the size of a Latin hypercube, or grid, the number of values in each range; not both"
        )
    else:
        _limited(whole_number(grid, 2, "grid") ** len(ranges))
        shares = [axis.ravel() for axis in np.meshgrid(*[np.linspace(0, 1, grid)] * len(ranges), indexing="ij")]
    columns = [_stretched(share, ends, f"sample {name}") for share, (name, ends) in zip(shares, ranges.items())]
    return Samples(tuple(ranges), np.column_stack(columns), "latin-hypercube" if grid is None else "grid")


def _limited(count: int) -> int:
    if count > MAX_SAMPLES:
        raise BifurcError(f"that makes {count:,} samples, and the limit is {MAX_SAMPLES:,}")
    return count


def _by_name(model: System, varied: Collection[str], given: dict[str, Any], place: str) -> dict[str, Any]:
    named: dict[str, Any] = {}
    for typed, value in given.items():
        name = model.resolve(typed, [*model.parameters, *model.states], "parameter", place)
        if name in varied:
            raise BifurcError(f"{place}: {name} is the parameter that each diagram varies; sample the others")
        if name in named:
            raise BifurcError(f"{place}: {name} is given twice")
        named[name] = value
    return named


def _stretched(shares: Array, ends: Any, place: str) -> Array:
    """Shares of a range, (low, high) or (low, high, "log"), as values."""
    logarithmic = isinstance(ends, list | tuple) and len(ends) == 3 and ends[2] == "log"
    low, high = interval(ends[:2] if logarithmic else ends, place)
    if logarithmic and low <= 0:
        raise BifurcError(f"{place}: a logarithmic range must lie above 0, and this one starts at {low:g}")
    values = low ** (1 - shares) * high**shares if logarithmic else low * (1 - shares) + high * shares
    # Fifteen digits, so that a grid holds 0.3 and not 0.30000000000000004, and a spreadsheet keeps them all.
    return np.fromiter((float(f"{value:.15g}") for value in values), float, len(values))


def _from_table(model: System, varied: Collection[str], rows: Any) -> Samples:
    warnings: list[str] = []
    if isinstance(rows, str | os.PathLike):
        columns, warnings = read_samples(rows, model, varied)
    elif hasattr(rows, "items"):
        given = _by_name(model, varied, table(dict(rows.items()), "table"), "table")
        columns = {name: _column(values, f"table {name}") for name, values in given.items()}
    else:
        raise BifurcError(f"table: expected a CSV file, a data frame or columns by name, not {rows!r:.60}")
    lengths = {len(values) for values in columns.values()}
    if len(lengths) > 1:
        sizes = ", ".join(f"{name} has {len(values)}" for name, values in columns.items())
        raise BifurcError(f"table: the columns differ in length: {sizes}")
    if not _limited(max(lengths, default=0)):
        raise BifurcError("table: it is empty")
    return Samples(tuple(columns), np.column_stack(list(columns.values())), "table", tuple(warnings))


def _column(values: Any, place: str) -> Array:
    if isinstance(values, str) or np.ndim(values) != 1:
        raise BifurcError(f"{place}: expected a list of numbers, not {values!r:.60}")
    return np.array([number(value, f"{place}, row {row}") for row, value in enumerate(values, 1)])
