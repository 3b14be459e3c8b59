"""A simulation in sentences and a small table."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..dynamics.simulation import SimulationData
from ..epidemic.extinction import Extinction
from ..errors import counted

MAX_ROWS = 40
UNSEEN = 1e-7  # a relative margin that the seven digits shown would not reach


def state_table(result: SimulationData) -> tuple[list[str], list[list[Any]]]:
    """A row for each state: where it starts and ends, and its extremes or its spread."""
    rows: list[list[Any]] = []
    for name, values in list(result.state.items())[:MAX_ROWS]:
        more = [values.min(), values.max(), result.time[values.argmax()]]
        if result.lower and result.upper and result.paths != 1:
            more = [result.lower[name][-1], result.upper[name][-1], values.max()]
        rows.append([name, values[0], values[-1], *more])
    if (result.paths or 1) > 1:
        return ["state", "start", "final mean", "final 5 %", "final 95 %", "largest mean"], rows
    return ["state", "start", "end", "least", "most", "most at t"], rows


def run_sentences(result: SimulationData) -> list[str]:
    line = f"From t = 0 to {result.time[-1]:.7g}"
    if result.paths:
        line += f": {counted(result.paths, 'path')} with noise, seed {result.seed}"
    if result.step:
        line += f", in steps of at most {result.step:.3g}"
    hidden = len(result.state) - MAX_ROWS
    return [f"{line}.", *([f"The table leaves out {hidden} more states."] if hidden > 0 else [])]


def _estimate(value: float, interval: tuple[float, float]) -> str:
    """A value to the digits that its interval bears out."""
    margin = (interval[1] - interval[0]) / 2
    if margin <= UNSEEN * abs(value) or not margin:
        return f"{value:.7g}"
    places = 1 - math.floor(math.log10(margin))
    return f"{round(value, places) + 0.0:.10g} ± {round(margin, places):g} (95 %)"


def extinction_sentences(found: Extinction | None) -> list[str]:
    if found is None:
        return []
    if found.exponent is None or found.interval is None:
        lines = [f"The infected states have no Lyapunov exponent: {found.reason}."]
    else:
        low, high = found.interval
        fate = "grows" if low > 0 else "dies out" if high < 0 else "is too near the threshold to call"
        lines = [
            f"Lyapunov exponent of the infected states: {_estimate(found.exponent, found.interval)}, against"
            f" {found.without_noise:.7g} without noise. A small outbreak {fate}."
        ]
    for name, (low, high) in found.vary.items():
        if found.scan is None or np.isnan(found.scan["exponent"]).all():
            continue
        lines += [
            f"With noise, small outbreaks die out {point.dies_out} {name} = {_estimate(point.value, point.interval)}."
            for point in found.thresholds
        ] or [f"With noise, no threshold was found for {name} from {low:g} to {high:g}."]
        listed = ", ".join(f"{value:.7g}" for value in found.thresholds_without_noise)
        lines.append(f"Without noise, R0 = 1 at {name} = {listed}." if listed else "Without noise this range has none.")
    return [*lines, *(f"Note: {note}." for note in found.notes)]
