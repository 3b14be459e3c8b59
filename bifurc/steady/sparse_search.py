"""Equilibria of a large sparse system from a few starts, taken one at a time.

Independent random values for thousands of states make a start that is near nothing, so these are smooth: the guess,
zero, and the typical sizes, each times one factor. The methods are those of `search`, without deflation.
"""

import numpy as np

from ..arrays import Array
from ..core.sparse import Factors, NullSpace, reciprocal, rescaled, row_sizes, shifted
from ..model.frame import FAR, FLOOR, Frame
from .methods import CONVERGED, LOGARITHMIC, LONGEST, RESIDUAL, TRANSIENT

PATIENCE = 8  # Newton steps in a row without a new shortest one, after which a start is given up
SINGULAR = 1e-13  # a singular value of the Jacobian, with rows of size 1, that is rounding error


def smooth_states(frame: Frame, count: int, rng: np.random.Generator) -> Array:
    """Shape (count, n), inside the bounds. The first has no infection, or else is zero."""
    kept = frame.field.kept
    low, high, guess = frame.low[kept], frame.high[kept], frame.field.start[: frame.n]
    shapes = np.where(rng.random((count, 1)) < 0.5 * guess.any(), guess, frame.sizes)
    signs = rng.choice([1.0, 1.0, -1.0 if (low < 0).all() else 1.0], (count, 1))
    states = shapes * signs * 10.0 ** rng.normal(0, 0.6, (count, 1))
    infected = np.isin(frame.model.states, frame.model.infected)[kept]
    states[0] = np.where(infected, 0.0, guess) * infected.any()
    return np.clip(states, low, high)


def settle_one(frame: Frame, x: Array, method: int, iterations: int) -> Array:
    """The equilibrium reached from x, or NaN."""
    n, x = frame.n, x.copy()
    logs = (x[:n] > 0) & (method == LOGARITHMIC)
    shortest, idle = np.inf, 0
    for _ in range(iterations):
        u = x[:n]
        scale = np.abs(u) + FLOOR * frame.sizes
        matrix, rest = frame.field.sparse_linearize(x)
        matrix, f = rescaled(matrix, 1 / scale, scale), rest[:, -1] / scale
        if not f.any():
            return x
        shift = np.where(logs, f * scale / u, 0.0) + np.abs(f).max() * (method == TRANSIENT)
        try:
            du = Factors(shifted(matrix, shift)).solve(-f)
        except np.linalg.LinAlgError:
            break
        length = np.abs(du).max()
        du *= scale / max(1.0, length / LONGEST)
        x[:n] = np.where(logs, u * np.exp(np.clip(du / u, -3, 2)), u + du)
        # On a fine grid rounding error keeps the steps from shrinking as far as they otherwise would.
        settled = length < CONVERGED or shortest <= length < 100 * CONVERGED
        if settled and (np.abs(f) <= RESIDUAL * row_sizes(matrix)).all():
            return x
        shortest, idle = min(shortest, length), 0 if length < shortest or method == TRANSIENT else idle + 1
        if idle > PATIENCE or not np.abs(x[:n] / frame.sizes).max() < FAR:
            break
    return np.full(len(x), np.nan)


def in_continuum(frame: Frame, x: Array) -> bool:
    """Whether the equilibrium x has others arbitrarily near it at the same parameter values."""
    n, near = frame.n, x.copy()
    scale = np.abs(x[:n]) + FLOOR * frame.sizes
    for attempt in range(8):
        matrix, rest = frame.field.sparse_linearize(near)
        rows = reciprocal(row_sizes(matrix, scale))
        if attempt and np.abs(rows * rest[:, -1]).max() < SINGULAR:
            return True
        try:
            null = NullSpace(rescaled(matrix, rows, scale), 4)
        except np.linalg.LinAlgError:
            break
        if attempt:
            near[:n] -= scale * null.solve(rows * rest[:, -1], max(1, int((null.singular < SINGULAR).sum())))
        elif null.singular[0] < SINGULAR:
            near[:n] += 0.05 * scale * null.right[:, 0] / np.abs(null.right[:, 0]).max()
        else:
            break
    return False
