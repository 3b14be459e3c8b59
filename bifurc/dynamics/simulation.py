"""A model's course in time: one solution, or with noise the mean and the spread of many paths."""

from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import BifurcError
from ..model.model import Model
from ..model.system import System, number
from .ensemble import ensemble
from .flow import Progress, integrate, outside_bounds

SAMPLES = 1001
PATHS = 100
MAX_NUMBERS = 50_000_000  # in a result or an ensemble: 400 MB


@dataclass(frozen=True, eq=False)
class SimulationData:
    """Each state at each `time`. With noise, `state` is the mean of the paths, and `lower` to `upper` holds 90 %."""

    model: System
    time: Array
    state: dict[str, Array]
    finished: bool = True
    warnings: list[str] = field(default_factory=list)
    paths: int | None = None  # None without noise, like all that follows
    seed: int | None = None
    step: float | None = None  # the longest one
    lower: dict[str, Array] | None = None
    upper: dict[str, Array] | None = None
    examples: dict[str, Array] | None = None  # the first few paths, each state of shape (paths, times)
    final: dict[str, Array] | None = None  # where every path ended


def compute_simulation(
    model: System,
    time: float,
    paths: int | None,
    seed: int,
    samples: int | None,
    step: float | None,
    noise: bool,
    progress: Progress | None,
) -> SimulationData:
    """See `bifurc.simulate`."""
    end, n = _positive(time, "time"), len(model.states)
    noisy = bool(noise and isinstance(model, Model) and model.noise)
    seed, count = _whole(seed, "seed", 0), PATHS if paths is None else _whole(paths, "paths", 1)
    size = max(min(SAMPLES, MAX_NUMBERS // (10 * n)), 2) if samples is None else _whole(samples, "samples", 2)
    for name, numbers in (("samples", size * n * (6 if noisy else 1)), ("paths", 10 * count * n * noisy)):
        if numbers > MAX_NUMBERS:
            raise BifurcError(f"{name}: too many to hold in memory for {n} states; ask for fewer")
    times = np.linspace(0, end, size)
    if noisy or step is not None:
        if not isinstance(model, Model):
            raise BifurcError("step: even steps need a model written as expressions")
        step = None if step is None else _positive(step, "step")
        with np.errstate(all="ignore"):
            found = ensemble(model, times, count if noisy else 1, seed, step, noisy, progress)
    else:
        run = integrate(model, times, refine=samples is None, progress=progress)
        found = {"time": run.times, "state": dict(zip(model.states, run.states.T)), "finished": not run.stopped}
        found["warnings"] = [
            *filter(None, [run.stopped, run.doubt]),
            *outside_bounds(model, run.times, run.states[..., None]),
        ]
    if paths is not None and count > 1 and not noisy:
        found["warnings"].append("without noise all paths are the same, so one was computed")
    return SimulationData(model, **found)


def _positive(value: Any, place: str) -> float:
    if not 1e-200 < (result := number(value, place)) < 1e200:
        raise BifurcError(f"{place}: expected a number above 0 (from 1e-200 to 1e200), not {result:g}")
    return result


def _whole(value: Any, place: str, least: int) -> int:
    whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not whole or value < least:
        raise BifurcError(f"{place}: expected a whole number, {least} or more, not {value!r:.60}")
    return int(value)
