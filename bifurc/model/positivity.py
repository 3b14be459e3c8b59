"""Which states the equations keep non-negative.

A state stays so if its rate is nowhere negative where the state is 0 and the others are as they should be. That is
tested at seeded points over many decades, since the rates may hold any function. A model may also have a compartment
that is no state, such as the pool 1 - E - I - R of susceptibles. It is tested like a state, and the others may
rely on it.
"""

from collections.abc import Collection, Sequence

import numpy as np

from ..arrays import Array
from .expressions.compiled import Program, fixed_values
from .expressions.derivatives import jacobian
from .expressions.graph import TIME, ZERO, Node, apply, dependents, ordered, substitute
from .model import Model

POINTS = 1500
DECADES = 13  # either way from a state's rough size, which without [initial] is 1 even for head counts
ROUNDING = 1e-11  # a rate this small beside the terms that it was summed from is zero
EMPTY = 1e-40  # of a state's size: as good as 0, and S*I/N still has a value
MAX_SAMPLED = 3_000_000  # numbers held at once: a large model gets fewer points


def non_negative(model: Model, candidates: Collection[str], populations: Sequence[Sequence[int]] = ()) -> list[str]:
    """The `candidates` that stay non-negative at the model's values, given that the others keep to their bounds.

    `populations` are groups of states whose sum may have a ceiling, and the room under that is a pool too.
    """
    held = np.array([name in candidates and model.initial[name] >= 0 for name in model.states])
    if not held.any():
        return []
    with np.errstate(all="ignore"):
        plain = _survivors(model, held, _no_pools(model))
        pools = _pools(model, np.flatnonzero(held & ~plain).tolist())
        pools = np.vstack([pools, *(_room(model, group) for group in populations)])
        kept = plain | _survivors(model, held, pools) if len(pools) else plain
    return [name for name, stays in zip(model.states, kept) if stays]


def never_falling(model: Model, candidates: Sequence[str]) -> list[str]:
    """The `candidates` whose rates are positive somewhere, and negative nowhere, where no state is negative."""
    if not candidates:
        return []
    with np.errstate(all="ignore"):
        held = model.limits()[1] > 0
        pools = _pools(model, [model.states.index(name) for name in candidates]) if model.infected else _no_pools(model)
        _, rate, size = _sampled(model, held, pools)
    rising = _somewhere(rate > ROUNDING * size) & ~_somewhere(rate < -ROUNDING * size)
    return [name for name in candidates if rising[model.states.index(name)]]


def _sampled(model: Model, held: Array, pools: Array) -> tuple[Array, Array, Array]:
    """Columns of states, the rates there, and the sizes of their terms; none if the pools leave next to no room."""
    rates, rng = _rates(model), np.random.default_rng(0)
    count = int(np.clip(MAX_SAMPLED // len(rates.order), POINTS // 10, POINTS))
    points = _points(model, held, pools, count, rng)
    points = points[:, : count * (points.shape[1] >= count // 10)]
    times = 10 ** rng.uniform(-3, 4, points.shape[1])
    rate, size = np.split(rates.bind(model.parameters).many(np.vstack([points, times])), 2)
    return points, rate, size


def _somewhere(condition: Array) -> Array:
    return np.asarray(condition.any(axis=1))


def _no_pools(model: Model) -> Array:
    return np.zeros((0, len(model.states) + 1))


def _rates(model: Model) -> Program:
    """Each rate, and then each with its terms added up by size."""
    if "rates" not in model.derived:
        size: dict[Node, Node] = {}
        for node in ordered(model.regular_rhs):
            if node.op in ("add", "sub"):
                size[node] = size[node.args[0]] + size[node.args[1]]
            elif node.op == "mul":
                size[node] = size[node.args[0]] * size[node.args[1]]
            elif node.op == "div":
                size[node] = size[node.args[0]] / apply("abs", node.args[1])
            else:
                size[node] = size[node.args[0]] if node.op == "neg" else apply("abs", node)
        outputs = [*model.regular_rhs, *(size[node] for node in model.regular_rhs)]
        model.derived["rates"] = Program(outputs, [*model.state_symbols, TIME])
    program: Program = model.derived["rates"]
    return program


def _survivors(model: Model, held: Array, pools: Array) -> Array:
    """The largest part of the `held` states that, with some of the pools, keeps itself non-negative."""
    n = len(held)
    while True:
        points, rate, size = _sampled(model, held, pools)
        sinking = held & _somewhere((points == 0) & (rate < -ROUNDING * size))
        level, noise = _levels(pools, points)
        draining = _somewhere((level <= noise) & (pools[:, :n] @ rate < -ROUNDING * np.abs(pools[:, :n]) @ size))
        if not points.size:  # the pools contradict each other
            draining[-1:] = True
        if not (sinking.any() or draining.any()):
            return held
        held, pools = held & ~sinking, pools[~draining]


def _levels(pools: Array, points: Array) -> tuple[Array, Array]:
    """Each pool at each point, and its rounding error."""
    padded = np.vstack([points, np.ones(points.shape[1])])
    return pools @ padded, ROUNDING / 100 * np.abs(pools) @ np.abs(padded)


def _points(model: Model, held: Array, pools: Array, count: int, rng: np.random.Generator) -> Array:
    """Columns of states in which nothing `held` and no pool is negative, and many of them are 0."""
    shape = (len(held), count)
    exponents = rng.uniform(-DECADES, DECADES, count) * rng.random(count) ** 2
    exponents = exponents + rng.uniform(-DECADES, DECADES, shape) * rng.random(count) ** 2
    points = model.rough_sizes()[:, None] * 10**exponents
    points[rng.random(shape) < rng.uniform(0, 0.7, count)] = 0
    low, high = (ends[:, None] for ends in model.limits())
    low = np.where(held[:, None], 0, low)
    points = np.clip(np.where((low < 0) & (rng.random(shape) < 0.3), -points, points), low, high)
    for pool in pools:
        takers = pool[:-1] < 0
        taken = -pool[:-1][takers] @ points[takers]
        room = (pool[:-1][~takers] @ points[~takers] + pool[-1]) / taken
        emptied = rng.random(count) < 0.3
        points[takers] *= np.where(
            (room >= 0) & np.isfinite(room) & (emptied | (room < 1)), room * np.where(emptied, 1, rng.random(count)), 1
        )
    level, noise = _levels(pools, points)
    return points[:, (level >= -noise).all(axis=0) & ((low <= points) & (points <= high)).all(axis=0)]


def _pools(model: Model, rows: Sequence[int]) -> Array:
    """The differences, linear in the states, on which the rates of these states depend where they are 0.

    Each row has the slopes and then the constant.
    """
    symbols, sums = model.state_symbols, dict[Node, None]()
    for row in rows:
        rate = model.regular_rhs[row]
        order = ordered([rate])
        factors = [arg for node in order if node.op in ("mul", "div") for arg in node.args if arg.op in ("add", "sub")]
        at_zero, *reduced = substitute([rate, *factors], {symbols[row]: ZERO})
        left = set(ordered([at_zero]))
        found = [factor for factor, rest in zip(factors, reduced) if rest in left]
        sums.update(dict.fromkeys(found))
        sums.update(dict.fromkeys(_multiplied_out(at_zero, symbols, row)))
    order = ordered(sums)
    varying, timed = dependents(order, symbols), dependents(order, [TIME])
    nodes = [node for node in sums if node in varying and node not in timed]
    pools = []
    for node, slopes in zip(nodes, jacobian(nodes, symbols)):
        order = ordered(slopes.values())
        if dependents(order, symbols).isdisjoint(slopes.values()):
            values = fixed_values(ordered([node, *order]), {**model.parameters, **dict.fromkeys(model.states, 0.0)})
            pool = np.array([*(values[slopes[j]] if j in slopes else 0.0 for j in range(len(symbols))), values[node]])
            if np.isfinite(pool).all() and pool[:-1].min() < 0 <= pool[-1] and pool.max() > 0:
                pools.append(pool / np.abs(pool).max())
    return np.unique(np.reshape(pools, (-1, len(symbols) + 1)), axis=0)


def _room(model: Model, group: Sequence[int]) -> Array:
    """The pool K - N, if the sum N of the `group` is recruited at a constant rate and each member leaves."""
    (total,) = substitute([sum((model.regular_rhs[i] for i in group), ZERO)], {TIME: ZERO})
    slopes = jacobian([total], model.state_symbols)[0]
    nodes = [total, *(slopes.get(i, ZERO) for i in group)]
    empty = dict(zip(model.states, (EMPTY * model.rough_sizes()).tolist()))
    values = fixed_values(ordered(nodes), {**model.parameters, **empty})
    recruits, *own = (values[node] for node in nodes)
    if not (recruits > 0 and all(slope < 0 for slope in own)):
        return _no_pools(model)
    return np.append(-1.0 * np.isin(np.arange(len(model.states)), group), recruits / -max(own))[None]


def _multiplied_out(at_zero: Node, symbols: Sequence[Node], row: int) -> list[Node]:
    """The pool that a rate such as nu*N - nu*S - nu*I holds, where S is 0: the state takes from it as the others do."""
    slopes = jacobian([at_zero], symbols)[0]
    return [at_zero + slope * symbols[row] for slope in list(slopes.values())[:1]]
