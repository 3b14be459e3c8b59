"""Paths under noise from the model's initial state, and their statistics."""

import math
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import BifurcError
from ..model.expressions.graph import ZERO, Node
from ..model.model import Model
from .flow import Progress, Trajectory, integrate, outside_bounds
from .landmarks import survey
from .paths import Paths, Stochastic, Stuck

EXAMPLES = 3  # single paths that are kept whole
QUANTILES = (0.05, 0.95)


def noise_terms(model: Model) -> list[Node]:
    """The coefficient of each state's Wiener process."""
    return [model.expression(model.noise[name]) if name in model.noise else ZERO for name in model.states]


def _visited(pilot: Trajectory) -> Array:
    """A few points of the solution without noise, its extremes among them, as columns of states and time."""
    some = np.linspace(0, len(pilot.times) - 1, 1 + max(4, min(100, 2000 // pilot.states.shape[1]))).astype(int)
    extremes = [pilot.states[:, :20].argmax(axis=0), pilot.states[:, :20].argmin(axis=0)]
    chosen = np.unique(np.concatenate([some, *extremes]))
    if pilot.stopped:  # near a blow-up the solution is no guide
        chosen = chosen[pilot.times[chosen] <= 0.9 * pilot.times[-1]]
    return np.vstack([pilot.states[chosen].T, pilot.times[chosen]])


def ensemble(
    model: Model, times: Array, count: int, seed: int, step: float | None, noisy: bool, progress: Progress | None
) -> dict[str, Any]:
    """The fields of a `SimulationData` for `count` paths. Only their statistics at `times` are kept."""
    end, terms = times[-1], noise_terms(model) if noisy else [ZERO] * len(model.states)
    system = Stochastic(model.state_symbols, model.regular_rhs, terms)
    visited = _visited(integrate(model, np.linspace(0, end, 201), refine=True))
    missing = ~np.isfinite(system.noise.bind(model.parameters).many(visited[:, :1])[:, 0])
    if missing.any():
        raise BifurcError(f"[noise] {model.states[missing.argmax()]}: it has no finite value at the initial state")
    stretches, pace = survey(model, end, tuple(terms))
    natural = min(system.natural_step(model.parameters, visited), pace / 2)
    step = min(natural if step is None else step, end)
    start = np.repeat(visited[:-1, :1], count, axis=1)
    paths = Paths(system, model.parameters, start, visited, model.limits(), step, seed)

    lasts = np.union1d(times[1:], stretches[:, 1])
    begun = stretches[np.maximum(np.searchsorted(stretches[:, 0], lasts, "right") - 1, 0), 0]
    pieces = np.column_stack([np.maximum(np.append(0.0, lasts[:-1]), begun), lasts])
    wanted, done, filled = np.isin(lasts, times), 0, 1
    # For each time and state: the mean, the two quantiles, the least and the most, and the examples.
    table = np.empty((len(times), len(model.states), 5 + min(EXAMPLES, count)))
    table[0], warnings = start[:, :1], list[str]()
    show = (lambda t: progress(f"t = {t:.6g} of {end:g}")) if progress else None
    try:
        for block in paths.through(pieces, show):
            block, done = block[wanted[done : done + len(block)]], done + len(block)
            table[filled : filled + len(block)] = _statistics(block)
            filled += len(block)
    except Stuck as error:
        warnings.append(f"the simulation stopped at t = {paths.clocks[0]:.7g}: {error}")
    except KeyboardInterrupt:
        warnings.append(f"the simulation was interrupted at t = {paths.clocks[0]:.7g}")
    times, table = times[:filled], table[:filled]

    def by_state(column: int | slice) -> dict[str, Array]:
        return {name: table[:, i, column].T.copy() for i, name in enumerate(model.states)}

    found = {"time": times, "state": by_state(0), "finished": not warnings, "step": step}
    found["warnings"] = warnings + outside_bounds(model, times, table[..., 3:5])
    if noisy:
        found.update(paths=count, seed=seed, lower=by_state(1), upper=by_state(2), examples=by_state(slice(5, None)))
        found["final"] = dict(zip(model.states, paths.x))
    return found


def _statistics(block: Array) -> Array:
    ranked, last = np.sort(block, axis=2), block.shape[2] - 1
    columns = [block.mean(axis=2)]
    for place in (*(share * last for share in QUANTILES), 0, last):
        below, above = ranked[..., math.floor(place)], ranked[..., math.ceil(place)]
        columns.append(below + place % 1 * (above - below))
    return np.dstack([*columns, block[..., :EXAMPLES]])
