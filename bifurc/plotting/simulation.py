"""Time series, and the Lyapunov exponent against a parameter."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..arrays import Array
from ..dynamics.simulation import SimulationData
from ..epidemic.extinction import Extinction
from ..errors import BifurcError
from ..kinds.ink import BLACK, BLUE, GREY, LINE_WIDTH, PALETTE, VERMILION
from ..model.model import Model
from ..model.system import System
from . import style
from .legends import legend

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_LINES = 21  # three rounds of the palette; more states are drawn as a map
MAX_PANELS = 4
DWARFED = 20  # a state whose peak is this many times lower than another's would lie flat beside it
_STROKES = ("-", style.DASHES, ":")


def names_of(model: System, given: str | Sequence[str] | None, place: str, *, noisy: bool = False) -> list[str]:
    """The states or expressions in a list, or in text with commas between them; by default every state."""
    if given is None:
        return list(model.states)
    if isinstance(given, str):
        depth = np.cumsum([(c == "(") - (c == ")") for c in given])
        given = "".join("\0" if c == "," and not level else c for c, level in zip(given, depth)).split("\0")
    names = []
    for text in (str(item).strip() for item in given):
        try:
            names.append(model.resolve(text, model.states, "state", place))
        except BifurcError:
            if not isinstance(model, Model):
                raise
            model.expression(text, place)
            if noisy:
                raise BifurcError(f"{place}: of paths with noise only states can be drawn, not '{text}'") from None
            names.append(text)
    if not names:
        raise BifurcError(f"{place}: expected one or more states, as in S,I")
    return names


def values_of(result: SimulationData, name: str) -> Array:
    if name in result.state:
        return result.state[name]
    assert isinstance(result.model, Model)
    return result.model.function([name]).many([*result.state.values(), result.time])[0]


def panels_of(result: SimulationData, names: list[str]) -> list[list[str]]:
    """The names in groups of like size, each of which can share an axis."""
    peaks = {name: np.nan_to_num(np.abs(values_of(result, name)), posinf=0).max() for name in names}
    groups: list[list[str]] = []
    for name in sorted(names, key=lambda name: -peaks[name]):
        if not groups or (0 < DWARFED * peaks[name] < peaks[groups[-1][0]] and len(groups) < MAX_PANELS):
            groups.append([])
        groups[-1].append(name)
    return [names] if len(names) > MAX_LINES else [sorted(group, key=names.index) for group in groups]


def draw_series(result: SimulationData, ax: Axes, names: list[str], scale: str | None = None) -> Axes:
    ax.set(xlabel="$t$", xlim=(0, result.time[-1] or None))
    if len(names) > MAX_LINES:
        return _draw_map(result, ax, names)
    handles: list[Any] = []
    banded = (result.paths or 1) > 1
    for place, name in enumerate(names):
        # A state keeps its colour from one picture to the next.
        few = len(result.state) <= MAX_LINES
        index = list(result.state).index(name) if few and name in result.state else place + few * len(result.state)
        look: dict[str, Any] = {"color": style.colour(index), "ls": _STROKES[index // len(PALETTE) % 3]}
        width = style.line_scale() * (LINE_WIDTH if len(result.time) < 3000 and result.paths != 1 else 1.0)
        label = style.math_label(name)
        handles += ax.plot(result.time, values_of(result, name), lw=width, label=label, zorder=3, **look)
        if banded and result.lower and result.upper and result.examples:
            ax.fill_between(result.time, result.lower[name], result.upper[name], color=look["color"], alpha=0.16, lw=0)
            ax.plot(result.time, result.examples[name][0], color=look["color"], lw=0.5, alpha=0.7)
    if len(names) == 1:
        ax.set_ylabel(handles.pop().get_label())
    if banded:
        from matplotlib.lines import Line2D
        from matplotlib.patches import Patch

        handles += [
            Line2D([], [], color=GREY, lw=LINE_WIDTH * style.line_scale(), label=f"mean of {result.paths}"),
            Patch(color=GREY, alpha=0.25, lw=0, label="5 to 95 %"),
            Line2D([], [], color=GREY, lw=0.5, label="one path"),
        ]
    if scale == "log":
        ax.set_yscale("log", nonpositive="mask")
    if handles:
        legend(ax, handles)
    return ax


def _draw_map(result: SimulationData, ax: Axes, names: list[str]) -> Axes:
    times = np.linspace(0, result.time[-1], 1000)
    values = np.array([np.interp(times, result.time, values_of(result, name)) for name in names])
    extent = 0, times[-1] or 1, -0.5, len(names) - 0.5
    ax.figure.colorbar(ax.imshow(values, aspect="auto", origin="lower", extent=extent), ax=ax, label="value")
    ticks = np.linspace(0, len(names) - 1, 6).round().astype(int)
    ax.set_yticks(ticks, [style.math_label(names[tick]) for tick in ticks])
    return ax


def draw_exponents(found: Extinction, ax: Axes) -> Axes:
    """The exponent with and without noise, close to the thresholds, since those may lie very near each other."""
    assert found.scan is not None
    (name, (low, high)), scan = next(iter(found.vary.items())), found.scan
    values, label = scan["values"], style.math_label(name)
    ax.axhline(0, color=BLACK, lw=0.8)
    ax.plot(values, scan["without_noise"], color=GREY, ls=style.DASHES, label="without noise")
    ax.errorbar(values, scan["exponent"], scan["margin"], fmt="o-", ms=3.5, color=BLUE, label="with noise")
    for value in found.thresholds_without_noise:
        ax.plot(value, 0, "s", color=GREY, zorder=4, label=f"$R_0 = 1$ at {label} = {value:.4g}")
    for point in found.thresholds:
        ax.plot(point.value, 0, "s", color=VERMILION, zorder=4, label=f"threshold, {label} = {point.value:.4g}")
    marks = [*found.thresholds_without_noise, *(end for point in found.thresholds for end in point.interval)]
    if marks:
        reach = max(2 * (max(marks) - min(marks)), 0.2 * max(map(abs, marks))) or high - low
        low, high = max(low, min(marks) - reach), min(high, max(marks) + reach)
        view = np.linspace(low, high, 50)
        seen = np.concatenate([np.interp(view, values, scan[key]) for key in ("exponent", "without_noise")])
        seen = np.append(seen[np.isfinite(seen)], 0)
        if room := 0.08 * np.ptp(seen):
            ax.set_ylim(seen.min() - room, seen.max() + room)
    ax.set(xlabel=label, ylabel="Lyapunov exponent", xlim=(low, high))
    legend(ax, ax.get_legend_handles_labels()[0], inside=True)
    return ax
