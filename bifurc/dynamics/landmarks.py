"""The times at which an integrator must stop, so that it steps over no pulse, however short.

A pulse is made from slow functions of time: it sits where one of them crosses zero, turns, or passes a whole number.
Going outwards from t through the expression, each such place is found on a grid that holds those found before.
"""

from collections.abc import Callable

import numpy as np

from ..arrays import Array
from ..errors import BifurcError
from ..model.expressions.compiled import Program
from ..model.expressions.derivatives import along
from ..model.expressions.graph import ONE, TIME, Node, apply, dependents, ordered
from ..model.model import Model

FIRST_GRID = 513
MAX_TURN = 0.4  # of the argument of sin or floor across one cell, so that no cell holds two crossings
MAX_GRID = 5_000_000
_REPEATING = ("sin", "cos", "tan", "floor")
_COMPARING = ("lt", "le", "eq", "min", "max")


def stretches(model: Model, end: float, extra: tuple[Node, ...] = ()) -> Array:
    """Shape (m, 2): the first and last time of each piece of [0, end] that has no landmark inside.

    A piece ends just before a jump, and the next begins just after it. `extra` are expressions beside the equations.
    """
    return survey(model, end, extra)[0]


def survey(model: Model, end: float, extra: tuple[Node, ...] = ()) -> tuple[Array, float]:
    """The `stretches`, and a time step short enough to follow whatever repeats."""
    order = ordered([*model.rhs, *extra])
    timed = dependents(order, [TIME]) - dependents(order, model.state_symbols)
    grid, cuts = np.linspace(0, end, FIRST_GRID), [np.zeros((0, 2))]
    seen: set[Node] = set()
    for node in (node for node in order if node in timed and node.args):
        if node.op in _REPEATING:
            grid = _resolved(grid, _of_time(model, node.args[0]))
        if node.op == "floor":
            watched = [node]
        elif node.op in ("add", "sub", "mul", "div", "neg"):
            watched = []
        else:
            inner = node.args[0] - node.args[1] if node.op in _COMPARING else node.args[0]
            watched = [] if node.op in _REPEATING else [along([inner], {TIME: ONE})[0], inner]
            watched = [apply("sign", item) for item in watched]
        if node.op == "div":  # a peak such as 1/(1 + (t - 5)^2/w^2)
            watched = [apply("sign", along([node.args[1]], {TIME: ONE})[0])]
        for step in watched:
            if step in seen or step.number is not None:
                continue
            seen.add(step)
            cuts.append(_jumps(grid, _of_time(model, step)))
            grid = np.union1d(grid, cuts[-1])
    pairs = np.concatenate(cuts)
    firsts, lasts = np.sort(np.append(pairs[:, 1], 0.0)), np.sort(np.append(pairs[:, 0], end))
    pieces = np.column_stack([firsts, lasts])
    # One landmark found twice leaves a sliver a few floats wide.
    return pieces[lasts - firsts > 64 * np.spacing(lasts) + end * 2.0**-60], end / len(grid)


def _of_time(model: Model, node: Node) -> Callable[[Array], Array]:
    function = Program([node], [TIME]).bind(model.parameters)
    return lambda times: np.nan_to_num(function.many(times[None, :])[0])


def _resolved(grid: Array, argument: Callable[[Array], Array]) -> Array:
    """`grid`, with cells halved until `argument` changes little across each, or jumps there."""
    for _ in range(40):
        middles = (grid[:-1] + grid[1:]) / 2
        coarse = (np.abs(np.diff(argument(grid))) > MAX_TURN) & (grid[:-1] < middles) & (middles < grid[1:])
        if not coarse.any():
            break
        grid = np.union1d(grid, middles[coarse])
        if len(grid) > MAX_GRID:
            raise BifurcError("the forcing repeats too often in this time to be followed; ask for a shorter time")
    return grid


def _jumps(grid: Array, step: Callable[[Array], Array]) -> Array:
    """Shape (m, 2): neighbouring times between which the step function changes its value."""
    values = step(grid)
    cells = np.flatnonzero(values[:-1] != values[1:])
    left, right, before = grid[cells], grid[cells + 1], values[cells]
    found = []
    # A sign passes through 0 on its way, so the far side of the change is sought as well as the near one.
    for side in range(2):
        low, high = left, right
        for _ in range(64 if len(cells) else 0):
            middle = (low + high) / 2
            onwards = step(middle) != values[cells + 1] if side else step(middle) == before
            low, high = np.where(onwards, middle, low), np.where(onwards, high, middle)
        found.append(np.column_stack([low, high]))
    return np.unique(np.concatenate(found), axis=0)
