"""How far each special point moves over the samples, and which parameter moves it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import scipy

from ..arrays import Array
from ..core.marks import Type
from .job import FAILED, NONE, UNFINISHED
from .table import Table

LEVELS = (0.0, 0.025, 0.25, 0.5, 0.75, 0.975, 1.0)
# Results nearer than the accuracy of their location are ties, or rounding error would be given ranks.
TIE = 1e-9
TIE_ON_CYCLES = 1e-7
_ON_CYCLES = (Type.LPC, Type.PD, Type.NS, Type.BPC, Type.HOM)
EXPLAINED = 1e-9  # a residual this small beside its variable is rounding error
NEAR_ZERO = 1e-3  # of a range that holds 0: the size against which ties are measured there


@dataclass(frozen=True, eq=False)
class Spread:
    """One coordinate of one point, or R0, over the `samples` that have it."""

    point: str  # as in the table's column of that name, or "R0"
    parameter: str  # the varied parameter in which the point is located, or "R0"
    samples: int
    quantiles: dict[float, float]
    correlations: dict[str, float | None]  # partial rank correlations, by sampled parameter
    p_values: dict[str, float | None]
    values: Array = field(repr=False)
    indices: Array = field(repr=False)  # of the sample that each value belongs to, from 0


def ranks(values: Array, relative: float = 0.0, absolute: float = 0.0) -> Array:
    """Ranks about a mean of zero. Neighbours within the tolerances share the mean of theirs."""
    order = np.argsort(values, kind="stable")
    rising = values[order]
    group = np.cumsum(np.diff(rising, prepend=rising[0]) > relative * np.abs(rising) + absolute)
    result = np.empty(len(values))
    result[order] = (np.bincount(group, np.arange(len(values))) / np.bincount(group))[group]
    return result - (len(values) - 1) / 2


def partial_correlations(inputs: Array, output: Array) -> list[tuple[float | None, float | None]]:
    """For each column of `inputs` (m, k), its correlation with `output` once the others are regressed out of both.

    All have a mean of zero. With each goes the two-sided p-value of t = r sqrt(d/(1 - r^2)), d = m - 2 - (k - 1).
    There is none for a column that the others determine, nor from too few samples. Where the others determine the
    output, it is 0.
    """

    found: list[tuple[float | None, float | None]] = []
    for column in range(inputs.shape[1]):
        pair, others = np.column_stack([inputs[:, column], output]), np.delete(inputs, column, axis=1)
        weights, _, rank, _ = np.linalg.lstsq(others, pair, rcond=EXPLAINED)
        residuals, freedom = pair - others @ weights, len(output) - 2 - rank
        sizes = np.linalg.norm(residuals, axis=0)
        explained = sizes <= EXPLAINED * np.linalg.norm(pair, axis=0)
        if freedom < 1 or explained[0]:
            found.append((None, None))
        else:
            r = 0.0 if explained[1] else float(np.clip(residuals[:, 0] @ residuals[:, 1] / sizes.prod(), -1, 1))
            found.append((r, float(scipy.special.betainc(freedom / 2, 0.5, 1 - r * r))))
    return found


def spreads(table: Table) -> list[Spread]:
    """The spread of every point, those that most samples have first, and last that of R0."""
    indices, numbers, codes, words = table.columns()
    found = []
    for point, kind in sorted({row.point: row.type for row in words if row.point}.items()):
        chosen = np.array([row.point == point for row in words])[codes]
        tie = TIE_ON_CYCLES if kind in _ON_CYCLES else TIE
        for column, (name, (low, high)) in enumerate(table.job.vary.items()):
            if len(values := numbers[chosen, column]):
                # A point at zero has no relative accuracy.
                ranked = ranks(values, tie, NEAR_ZERO * tie * (high - low) * (low <= 0 <= high))
                found.append(_spread(table, (point, name), indices[chosen], values, ranked))
    found.sort(key=lambda spread: (-spread.samples, not spread.point.startswith("threshold")))
    if table.job.r0:
        first = (np.diff(indices, prepend=-1) > 0) & np.isfinite(numbers[:, -1])
        if len(values := numbers[first, -1]):
            found.append(_spread(table, ("R0", "R0"), indices[first], values, ranks(values, TIE)))
    return found


def _spread(table: Table, names: Sequence[str], indices: Array, values: Array, ranked: Array) -> Spread:
    samples = table.samples
    inputs = np.column_stack([ranks(column[indices]) for column in samples.values.T])
    correlations, p_values = (dict(zip(samples.names, part)) for part in zip(*partial_correlations(inputs, ranked)))
    quantiles = dict(zip(LEVELS, np.quantile(values, LEVELS).tolist()))
    return Spread(names[0], names[1], len(values), quantiles, correlations, p_values, values, indices)


def rounded(value: float, digits: int) -> float:
    """To significant digits, so that 91523.4 can be shown as 91520 and not as 9.152e+04."""
    return float(f"{value:.{digits}g}")


def counts(table: Table) -> dict[str, int]:
    """The numbers of samples that were asked for and done, and of those that ended in each way."""
    _, _, codes, words = table.columns()
    kinds = Counter[str]()
    for row, count in zip(words, np.bincount(codes).tolist()):
        kinds[row.type] += count
    done = int(np.count_nonzero(table.sizes))
    return {"samples": len(table.samples), "done": done, **{kind: kinds[kind] for kind in (NONE, FAILED, UNFINISHED)}}
