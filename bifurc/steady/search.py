"""Equilibria from many starts at once, as arrays.

Every start takes steps (D - f_u) du = f, and the diagonal D sets its character:
plain Newton (D = 0); Newton on f/u in the logarithms of the positive states, which cannot fall onto an extinct state
(D = f/u); or implicit Euler with a time step that grows as f shrinks, which finds stable states from afar.
Some starts are deflated (Farrell, Birkisson and Funke 2015): equilibria already known repel them.
Others may move the parameter too, by the shortest step, so that they can land on a small isolated loop.
"""

import math

import numpy as np
from numpy import count_nonzero

from ..arrays import Array
from ..jit import runs_compiled
from ..model.equations import SymbolicField
from ..model.frame import FAR, FLOOR, Frame
from ..stability.graded import spectrum_at
from ..stability.precise import precise_spectrum
from . import sparse_search
from .branch_points import gross_rows
from .compiled_search import settle_compiled
from .methods import (
    CONVERGED,
    DYING,
    EXTINCT,
    GROW,
    LOGARITHMIC,
    LONGEST,
    MOST_FALL,
    MOST_RISE,
    REGULARIZATION,
    RESIDUAL,
    ROAMING,
    SHRINK,
    TINY_RATE,
    TRANSIENT,
)

# The arrays are so small that the wrappers of `sum`, `max`, `all` and `any` would cost more than the arithmetic.
_sum, _max, _all = np.add.reduce, np.maximum.reduce, np.logical_and.reduce


def random_states(frame: Frame, count: int, rng: np.random.Generator) -> Array:
    """Shape (count, n): spread over decades about the typical sizes or the guess, or evenly between the bounds."""
    n, kept = frame.n, frame.field.kept
    low, high, guess = frame.low[kept], frame.high[kept], frame.field.start[:n]
    centre = np.where((rng.random((count, 1)) < 0.25) & (guess != 0), np.abs(guess), frame.sizes)
    # The states of an equilibrium tend to be large or small together, so part of the spread is shared.
    decades = rng.normal(size=(count, n)) * rng.uniform(0.2, 1.3, (count, 1)) + rng.normal(size=(count, 1)) * 0.6
    size = centre * 10.0**decades
    flipped = rng.random((count, n)) < rng.choice([0.0, 0.5, 0.5, 1.0], (count, 1))
    states = np.where(flipped, -size, size)
    states[rng.random((count, n)) < rng.choice([0.0, 0.0, 0.0, 0.5], (count, 1))] = 0
    states = np.where(states < low, low + size, np.where(states > high, high - size, states))
    even = np.isfinite(high - low) & ((states < low) | (states > high) | (rng.random((count, 1)) < 0.3))
    return np.where(even, low + (high - low) * rng.random((count, n)), states)


def settle(frame: Frame, points: Array, methods: Array, known: Array | None = None, iterations: int = 40) -> Array:
    """The equilibria reached from the rows of `points`, in their order; a row of NaN for a start that reached none.

    known: (starts, roots, n), the states that repel each start, padded with inf.
    """
    if frame.field.sparse:
        return np.array([sparse_search.settle_one(frame, x, method, iterations) for x, method in zip(points, methods)])
    n, least, positive = frame.n, frame.low[frame.field.kept], points[:, : frame.n] > 0
    allowed = (least >= 0) | (positive.all(axis=1, keepdims=True) & (least == -np.inf))
    logs = (methods == LOGARITHMIC)[:, None] & positive & allowed
    kinds = logs, methods == TRANSIENT, (methods == ROAMING) & (len(frame.ranges) == 1)
    roots = np.zeros((len(points), 0, n)) if known is None else np.minimum(known, 1e100)
    ordinary = 1e-3 * _ordinary_terms(frame, points[0, n:])
    if not (n and isinstance(frame.field, SymbolicField) and runs_compiled()):
        return settle_together(frame, points, kinds, roots, ordinary, iterations)
    found, left = settle_compiled(frame, points, kinds, roots, ordinary, iterations)
    if left.any():
        kinds = logs[left], kinds[1][left], kinds[2][left]
        found[left] = settle_together(frame, points[left], kinds, roots[left], ordinary, iterations)
    return found


def settle_together(
    frame: Frame, points: Array, kinds: tuple[Array, Array, Array], known: Array, ordinary: Array, iterations: int
) -> Array:
    """`settle` in NumPy. The starts run along the last axis of every array, which makes sums over the states quick."""
    n, sizes, ordinary = frame.n, frame.sizes[:, None], ordinary[:, None]
    found = np.full(points.shape, np.nan)
    x, lanes, floor = points.T.copy(), np.arange(len(points)), FLOOR * sizes
    logs, transient, roaming = kinds[0].T.copy(), *kinds[1:]
    roots = known.transpose(1, 2, 0) if known.shape[1] else None
    reach, last = np.full(len(lanes), LONGEST), np.zeros(x.shape)
    for _ in range(iterations):
        u = x[:n]
        scale = np.abs(u) + floor
        linear = _linearized(frame, x) / scale[:, None]
        matrix, f = np.multiply(linear[:, :n], scale, order="C"), linear[:, -1]
        terms, speed = _sum(np.abs(matrix), 1), _max(np.abs(f))
        logarithmic, roams = count_nonzero(logs), count_nonzero(roaming)
        diagonal = REGULARIZATION * terms + (speed * transient + TINY_RATE)
        matrix.reshape(n * n, -1)[:: n + 1] -= np.where(logs, f * scale / u, diagonal) if logarithmic else diagonal
        solved = -_solve(matrix.transpose(2, 0, 1), linear[:, n if roams else -1 :].transpose(2, 0, 1)).T
        du, resting = solved[-1], speed == 0
        if roams:
            width = frame.scales(x.T)[:, n]
            slope = np.where(roaming, solved[0] * width, 0.0)
            move = np.where(roaming & ~resting, _sum(du * slope) / (-1 - _sum(slope * slope)), 0.0)
            du = du + move * slope
        if count_nonzero(resting):
            du[:, resting] = 0
        length = _max(np.abs(du))
        done = length < CONVERGED
        if count_nonzero(done):
            # Where a term such as exp(u) is enormous, a residual of ordinary size hides in its rounding error.
            limit = np.minimum(RESIDUAL * terms, ordinary * _max(scale / sizes) ** 2)
            done &= _all(np.abs(f) <= limit) | resting
        if count_nonzero(u) < u.size:  # rounding must not lead an absent state out of its domain
            du[(u == 0) & (f == 0) & (np.abs(du) < DYING)] = 0
        factor = np.ones(len(lanes)) if roots is None else np.where(done, 1.0, _deflation(u, du, scale, roots))
        if roams:
            step = np.vstack([du, move]) * factor
            back = _sum(step * last) < 0
            reach = np.where(roaming, np.minimum(reach * np.where(back, SHRINK, GROW), LONGEST), reach)
            length, last = np.maximum(length, np.abs(move)), step
        factor *= reach / np.maximum(np.abs(factor) * length, reach)
        du *= factor * scale
        x[:n] = (
            np.where(logs, u * np.exp(np.minimum(np.maximum(du / u, -MOST_FALL), MOST_RISE)), u + du)
            if logarithmic
            else u + du
        )
        if roams:
            x[n] = np.minimum(np.maximum(x[n] + move * factor * width, frame.ranges[0][0]), frame.ranges[0][1])
        size = np.abs(u) / sizes
        alive = _all((size < FAR) & (size >= EXTINCT * logs) if logarithmic else size < FAR) > done
        if count_nonzero(alive) < len(alive):
            found[lanes[done]] = x.compress(done, 1).T
            if not count_nonzero(alive):
                break
            x, lanes, logs, transient, roaming = (a.compress(alive, -1) for a in (x, lanes, logs, transient, roaming))
            reach, last = reach.compress(alive), last.compress(alive, -1)
            roots = None if roots is None else roots.compress(alive, -1)
    return found


def _linearized(frame: Frame, x: Array) -> Array:
    """[f_u | f_p | f] for each column of x, along the last axis."""
    linear = frame.field.linearize_many(x.T)
    if math.isnan(_sum(linear, None)):  # at an absent state there may be a limit, which is taken one point at a time
        for lane in np.flatnonzero(np.isnan(linear).any(axis=(1, 2)) & (x[: frame.n] == 0).any(axis=0))[:4]:
            linear[lane] = frame.field.linearize(x[:, lane])
    return linear.transpose(1, 2, 0)


def _ordinary_terms(frame: Frame, parameters: Array) -> Array:
    """The scaled size of each equation's terms at the typical sizes; inf where that says nothing."""
    linear = frame.field.linearize(np.concatenate([0.77 * frame.sizes, parameters]))
    terms = (np.abs(linear[:, : frame.n]) @ frame.sizes + np.abs(linear[:, -1])) / frame.sizes
    return np.where(terms > 0, terms, np.inf)


def _solve(matrices: Array, sides: Array) -> Array:
    try:
        return np.linalg.solve(matrices, sides)
    except np.linalg.LinAlgError:
        singular = ~(np.abs(np.linalg.slogdet(matrices)[0]) == 1)
        matrices[singular], sides[singular] = np.eye(matrices.shape[1]), np.nan
        return np.linalg.solve(matrices, sides)


def _deflation(u: Array, du: Array, scale: Array, known: Array) -> Array:
    """The factor that turns Newton's step for f into that for f times the product of (1 + 1/distance²)."""
    apart = (u - known) / scale
    squared = _sum(apart * apart, 1)
    return 0.5 / (0.5 + _sum(_sum(apart * du, 1) / (squared + squared * squared)))


def snap_to_zero(frame: Frame, x: Array) -> Array:
    """x with its vanishing states exactly zero, if that satisfies the equations no worse."""
    snapped = x.copy()
    snapped[: frame.n][np.abs(x[: frame.n]) < 1e-11 * frame.sizes] = 0
    changed = np.flatnonzero(snapped != x)
    if not len(changed):
        return x
    before, after = np.abs(frame.field.rhs(x)), np.abs(frame.field.rhs(snapped))
    return snapped if (after[changed] <= np.nan_to_num(before[changed], nan=np.inf)).all() else x


def is_isolated(frame: Frame, x: Array) -> bool:
    """The opposite of `in_continuum`, unless more digits show a slow rate where double precision saw none."""
    if not in_continuum(frame, x):
        return True
    if frame.field.sparse:
        return False
    plain = spectrum_at(frame.field, x, frame.scales(x))
    precise = precise_spectrum(frame.field, x, frame.scales(x), plain)
    return precise is not plain and precise.is_regular


def in_continuum(frame: Frame, x: Array) -> bool:
    """Whether the equilibrium x has others arbitrarily near it at the same parameter values."""
    if frame.field.sparse:
        return sparse_search.in_continuum(frame, x)
    n = frame.n
    scale = frame.scales(x)[:n]
    jacobian = frame.field.linearize(x)[:, :n] * scale
    if not n or not np.isfinite(jacobian).all():
        return False
    _, singular, right = np.linalg.svd(jacobian * gross_rows(frame.field, x, frame.scales(x))[:, None])
    # Where the continuum itself changes stability, x is a double root and only good to half the digits.
    nulls = right[singular < 1e-5]
    for null in [*nulls, *np.eye(n)[(nulls * nulls).sum(axis=0) > 0.3][: 4 * (len(nulls) > 1)]]:
        near = x.copy()
        near[:n] += 0.05 * null * scale
        for _ in range(12):
            linear = frame.field.linearize(near)
            rows = np.abs(linear[:, :n] * scale).max(axis=1, keepdims=True) + 1e-300
            system = np.vstack([np.column_stack([linear[:, :n] * scale, linear[:, -1]]) / rows, np.append(null, 0)])
            if not np.isfinite(system).all():
                break
            if np.abs(system[:, -1]).max() < 1e-12 or not linear[:, -1].any():
                return True
            change = np.linalg.lstsq(system[:, :n], -system[:, -1], rcond=1e-11)[0]
            near[:n] += (change - (change @ null) * null) * scale
            near = snap_to_zero(frame, near)
    return False
