"""The limits and the scale of an axis."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import BifurcError
from ..model.system import interval
from .quantities import Quantity
from .style import wants_log

PARAMETER_MARGIN = 0.025  # enough for a marker at the edge of the range
MARGIN = 0.09  # enough for a label, and to see a branch go on outside the bounds
FLAT = 1e-9  # values that differ by less than this, relatively, are one value and its rounding
R0_LOG_RATIO = 20  # beyond this, a linear axis leaves no room below the threshold
SQUASHED = 0.2  # a state's axis turns logarithmic once this share of the curves would lie in its lowest fiftieth
LINGERING = 0.01  # and this share lies in its lowest decade
ROUNDING = 1e-14  # beside the largest value, anything smaller may be a zero
NOTHING = 1e-100  # values this small are all zero to a reader


@dataclass(frozen=True)
class Axis:
    quantity: Quantity
    limits: tuple[float, float]
    log: bool

    def unit(self, values: Array | Sequence[float]) -> Array:
        """`values` in units where the axis runs from 0 to 1; NaN for those that have no place on it."""
        with np.errstate(all="ignore"):
            scaled, (low, high) = (np.log(v) if self.log else np.asarray(v, float) for v in (values, self.limits))
            return np.where(np.isfinite(scaled), (scaled - low) / (high - low), np.nan)

    def value(self, units: Any) -> Any:
        """The inverse of `unit`."""
        low, high = self.limits
        return low * (high / low) ** units if self.log else low + (high - low) * units


def fit_axis(
    quantity: Quantity,
    values: Array,
    weights: Array,
    margin: float,
    limits: Sequence[float] | None,
    scale: str | None,
    place: str,
) -> Axis:
    """An axis that holds `values`, unless the user gave `limits` or a `scale`. `weights` is each value's share."""
    if scale not in (None, "linear", "log"):
        raise BifurcError(f'{place}scale: expected "linear" or "log", not {scale!r:.60}')
    usable = np.isfinite(values) & ((values > 0) | (scale != "log"))
    values, weights = values[usable], weights[usable]
    given = None if limits is None else interval(limits, f"{place}lim")
    if scale == "log" and (given[0] <= 0 if given else not len(values)):
        raise BifurcError(f"{place}scale: a logarithmic axis needs positive values of {quantity.name}")
    low, high = given or ((float(values.min()), float(values.max())) if len(values) else (0.0, 1.0))
    log = scale == "log" if scale else _is_log(quantity, low, high, values, weights)
    if given:
        return Axis(quantity, given, log)
    if high - low <= FLAT * max(-low, high) or max(-low, high) < NOTHING:
        half = abs(high) / 10 if abs(high) > NOTHING else 1.0
        low, high = max(low - half, 0 if quantity.kind == "norm" else -np.inf), high + half
    first, last = Axis(quantity, (low, high), log).value(np.array([-margin, 1 + margin]))
    return Axis(quantity, (float(first), float(last)), log)


def _is_log(quantity: Quantity, low: float, high: float, values: Array, weights: Array) -> bool:
    if quantity.kind == "R0":
        return low > 0 and high > R0_LOG_RATIO * low
    if not wants_log(low, high) or quantity.kind in ("parameter", "period"):
        return bool(wants_log(low, high))
    # A branch that merely comes down to zero also spans decades, but crosses the lowest of them in no time.
    share = weights / (weights.sum() or 1)
    lingers = share[values < 10 * low].sum() > LINGERING and low > ROUNDING * high
    return bool(lingers and share[values < high / 50].sum() > SQUASHED)
