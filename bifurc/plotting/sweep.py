"""Where a point lies over the samples of a sweep, and what moves it."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Array
from ..kinds.ink import BLACK, BLUE, GREY
from ..sampling.statistics import Spread, rounded
from . import style
from .reproduction import draw_bars

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_DOTS = 4000  # more only blacken the picture and swell a PDF
LOG_RATIO = 100  # samples that span two decades get a logarithmic axis
FIXED = 1e-7  # a relative spread this small is the error of the location
AT_ZERO = 1e-12  # a point this near 0 lies there, and has no relative spread


def _label(spread: Spread) -> str:
    return "$R_0$" if spread.point == "R0" else style.math_label(spread.parameter)


def _wants_log(values: Array) -> bool:
    """Whether most values would crowd at the left of a linear axis."""
    return bool(values.min() > 0 and values.max() > LOG_RATIO * values.min() and np.median(values) < values.max() / 5)


def _limits(values: Array) -> tuple[float, float] | None:
    """Limits about a point that does not move, where Matplotlib's own would magnify rounding error."""
    middle = float(np.median(values))
    if np.ptp(values) > FIXED * abs(middle) + AT_ZERO * (abs(middle) < AT_ZERO):
        return None
    reach = 0.1 * abs(middle) if abs(middle) >= AT_ZERO else 1.0
    return middle - reach, middle + reach


def draw_histogram(spread: Spread, ax: Axes) -> Axes:
    values, (low, median, high) = spread.values, (spread.quantiles[level] for level in (0.025, 0.5, 0.975))
    count, fixed = int(np.clip(np.sqrt(len(values)), 5, 41)), _limits(values)
    if fixed is None and _wants_log(values):
        ax.set_xscale("log")
        edges = np.geomspace(values.min(), values.max(), count + 1)
    else:
        edges = np.linspace(*fixed, 42) if fixed else np.linspace(values.min(), values.max(), count + 1)
    heights, _ = np.histogram(values, edges)
    ax.stairs(heights, edges, fill=True, color=BLUE, alpha=0.75)
    ax.vlines(median, 0, 1.05 * heights.max(), color=BLACK, lw=1.4, label=f"median {rounded(median, 4):.8g}")
    if fixed is None:
        label = f"95% from {rounded(low, 4):.8g} to {rounded(high, 4):.8g}"
        ax.vlines([low, high], 0, 1.05 * heights.max(), color=BLACK, lw=1, linestyles=style.DASHES, label=label)
    ax.set(xlabel=_label(spread), ylabel="samples", ylim=(0, 1.36 * heights.max()))
    ax.locator_params(axis="y", integer=True)
    if ax.get_xscale() == "linear":
        ax.locator_params(axis="x", nbins=5)
    ax.legend(frameon=False, fontsize=style.font(0.9), loc="upper left", borderaxespad=0.2)
    return ax


def draw_scatter(spread: Spread, name: str, sampled: Array, ax: Axes) -> Axes:
    """The point against one sampled parameter, whose values in all the samples done are `sampled` (NaN if not done).

    Ticks at the foot mark the samples that lack the point.
    """
    step = -(-len(sampled) // MAX_DOTS) | 1
    x, y = sampled[spread.indices][::step], spread.values[::step]
    ax.plot(x, y, "o", ms=float(np.clip(80 / np.sqrt(len(x)), 2, 5)), mew=0, color=BLUE, alpha=0.7)
    lacking = np.delete(sampled, spread.indices)[::step]
    if np.isfinite(lacking).any():
        foot = np.full(len(lacking), 0.02)
        ax.plot(
            lacking,
            foot,
            "|",
            color=GREY,
            mew=0.6,
            transform=ax.get_xaxis_transform(),
            label="samples without this point",
        )
        ax.margins(y=0.1)
        ax.legend(
            frameon=False,
            fontsize=style.font(0.9),
            handletextpad=0,
            loc="lower right",
            bbox_to_anchor=(1, 1),
            borderaxespad=0,
        )
    ax.set(xlabel=style.math_label(name), ylabel=_label(spread))
    if _wants_log(sampled[np.isfinite(sampled)]):
        ax.set_xscale("log")
    else:
        ax.locator_params(axis="x", nbins=5)
    if fixed := _limits(spread.values):
        ax.set_ylim(fixed)
    elif _wants_log(spread.values):
        ax.set_yscale("log")
    return ax


def draw_correlations(spread: Spread, ax: Axes) -> Axes:
    bars = {name: round(r, 2) + 0.0 for name, r in spread.correlations.items() if r is not None}
    draw_bars(dict(sorted(bars.items(), key=lambda item: -abs(item[1]))), "partial rank correlation", ax)
    ax.set(xlim=(-1.45, 1.45), xticks=[-1, -0.5, 0, 0.5, 1])
    if not bars:
        ax.text(0, 1, "too few samples", ha="center", color=GREY, backgroundcolor="white")
    return ax
