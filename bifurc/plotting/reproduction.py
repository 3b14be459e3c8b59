"""R0 against a parameter, and its elasticities."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..epidemic.reproduction import ReproductionData
from ..kinds.ink import BLACK, BLUE, GREEN, GREY, LINE_WIDTH, VERMILION
from . import style
from .legends import legend

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_BARS = 20
STEEP = 20  # R0 that spans a larger ratio gets a logarithmic axis, or the threshold would be lost at the bottom
AT_THRESHOLD = 1e-9  # R0 at a located threshold is 1 within this, and the shading must reach it


def draw_scan(result: ReproductionData, ax: Axes) -> Axes:
    assert result.scan is not None
    (name, ends), (values, r0) = next(iter(result.vary.items())), result.scan
    ax.plot(values, r0, color=BLUE, lw=LINE_WIDTH * style.line_scale())
    known = r0[np.isfinite(r0)]
    if not len(known):
        _say(ax, "R0 is undefined over this range")
    elif known.min() > 0 and known.max() > STEEP * max(known.min(), 0.5):
        ax.set_yscale("log")
        ax.yaxis.set_major_formatter("{x:g}")
    ax.axhline(1, color=GREY, lw=0.8, ls=style.DASHES)
    below: dict[str, Any] = {"transform": ax.get_xaxis_transform(), "color": GREEN, "alpha": 0.1, "lw": 0}
    if result.stated_is_threshold is not False and np.any(r0 < 1):
        ax.fill_between(values, 0, 1, where=r0 <= 1 + AT_THRESHOLD, label="small outbreaks die out", **below)
    for point in result.thresholds:
        value = point.parameters[name]
        label = f"{point.direction or ''} threshold, {style.math_label(name)} = {value:.6g}".strip()
        ax.plot(value, np.interp(value, values, r0), "s", color=VERMILION, label=label, clip_on=False)
    for fold in result.saddle_nodes:
        if fold.r0 is not None and ends[0] <= (value := fold.parameters[name]) <= ends[1]:
            ax.plot(value, fold.r0, "o", color=BLACK, label=f"saddle-node, {style.math_label(name)} = {value:.6g}")
    ax.set(xlabel=style.math_label(name), ylabel="$R_0$", xlim=ends)
    if style.wants_log(*ends):
        ax.set_xscale("log")
    if handles := ax.get_legend_handles_labels()[0]:
        legend(ax, handles, inside=True)
    return ax


def draw_bars(bars: dict[str, float], label: str, ax: Axes) -> Axes:
    """Signed values by parameter, the first at the top."""
    names = list(bars)[:MAX_BARS]
    values = [bars[name] for name in names]
    drawn = ax.barh(range(len(names)), values, 0.65, color=[VERMILION if v > 0 else BLUE for v in values])
    ax.bar_label(drawn, [f"{value:.3g}".replace("-", "−") for value in values], padding=3, fontsize=style.font(0.9))
    ax.set_yticks(range(len(names)), [style.math_label(name) for name in names], fontsize=style.font(1.1))
    ax.axvline(0, color=BLACK, lw=0.8)
    reach = 1.35 * max(map(abs, values), default=1) or 1
    ax.set(xlabel=label, xlim=(-reach, reach), ylim=(max(len(names), 3) - 0.4, -0.6))
    return ax


def draw_elasticities(result: ReproductionData, ax: Axes) -> Axes:
    bars = {name: value for name, value in result.elasticities.items() if value}
    if not bars:
        _say(ax, "R0 is undefined" if result.value is None else "R0 has no elasticity to any parameter")
    return draw_bars(bars, "elasticity of $R_0$" + (f" (the {MAX_BARS} largest)" if len(bars) > MAX_BARS else ""), ax)


def _say(ax: Axes, text: str) -> None:
    ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", color=GREY, backgroundcolor="white")
