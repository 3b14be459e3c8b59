"""Each sample's own look for cycles: simulations, which must all come to rest on its stable branches.

They take the Rosenbrock steps of order four of Shampine (1982), ACM Transactions on Mathematical Software 8, 93-113.
"""

import numpy as np

from ...arrays import Array
from ...explore.seeds.places import BRIEF, EDGE, LEVELS
from ...steady.search import random_states
from ...steady.starts import home, spread
from .family import Family, eigenvalues
from .kernels import eliminate
from .search import Search
from .skeleton import corrected

TOLERANCE = 1e-5  # of a step, in scales
AT_REST = 1e-3  # the scaled length of Newton's step to the equilibrium
MOST_STEPS = BRIEF // 3  # each evaluates f three times


def seek_cycles(search: Search, guesses: Array) -> None:
    """Simulate from each sample's guess, and from random states across the range."""
    family, frame, rng = search.family, search.family.frame, np.random.default_rng(0)
    values = spread(*frame.ranges[0], np.append((np.arange(LEVELS) + rng.random(LEVELS)) / LEVELS, [EDGE, 1 - EDGE]))
    states = np.clip(random_states(frame, len(values), rng), -10 * frame.sizes, 10 * frame.sizes) + 1e-3 * frame.sizes
    starts = np.tile(np.vstack([home(frame), np.column_stack([states, values])]), (len(guesses), 1, 1))
    starts[:, 0, :-1] = guesses
    wanted = (family.margins(starts, search.q[:, None]).max(axis=2) <= 0) | (np.arange(starts.shape[1]) == 0)
    owners, kinds = np.nonzero(wanted & search.clean[:, None])
    q = search.q[owners]
    ends = _ends(family, starts[owners, kinds], q)
    ends = corrected(family, ends, np.broadcast_to(np.eye(family.n + 1)[-1], ends.shape), q)
    growth = eigenvalues(family.scaled(ends, q, family.scales(ends))[..., : family.n])[:, 0].real
    # A guess may lie in the invariant plane of a saddle, as one without infection does.
    search.clean[owners[~((growth < 0) | ((kinds == 0) & np.isfinite(growth)))]] = False
    search.judge(ends, owners)


def _ends(family: Family, starts: Array, q: Array) -> Array:
    """Where the solution from each row of `starts` comes to rest, or NaN. Here the lanes run along the last axis."""
    n, found, lanes = family.n, np.full(starts.shape, np.nan), np.arange(len(starts))
    step = 0.01 / np.abs(family.scaled(starts, q, family.scales(starts))).max(axis=(1, 2))
    inputs, least = np.vstack([starts.T, q.T]), family.least[:n, None]
    for count in range(MOST_STEPS):
        if not len(lanes):
            break
        scale, matrix = np.maximum(np.abs(inputs[:n]), least), np.zeros((n, n + 2, len(lanes)))
        family.entries.many(inputs, matrix.reshape(n * (n + 2), -1), family.places.tolist())
        change, error = _step(family, inputs, matrix, step)
        error = np.abs(error / scale).max(axis=0) / TOLERANCE
        inputs[:n] += np.where(error <= 1, change, 0)
        step *= np.fmin(np.fmax(0.9 * error**-0.25, 0.2), 4)
        if count % 4 == 0:
            eliminate(matrix)
            moving = ~(np.abs(matrix[:, -1] / scale).max(axis=0) < AT_REST)
            found[lanes[~moving]] = inputs[: n + 1, ~moving].T
            inputs, step, lanes = inputs.compress(moving, 1), step[moving], lanes[moving]
    return found


def _step(family: Family, inputs: Array, matrix: Array, step: Array) -> tuple[Array, Array]:
    """The change of the states over one step, and its error."""
    n, identity = family.n, np.eye(family.n)[..., None]
    system = np.empty((n, 2 * n, len(step)))
    system[:, :n], system[:, n:] = identity * (2 / step) - matrix[:, :n], identity
    eliminate(system)

    def times_inverse(side: Array) -> Array:
        return np.einsum("ijl,jl->il", system[:, n:], side)

    def rates(change: Array) -> Array:
        return family.rates.many(np.vstack([inputs[:n] + change, inputs[n:]]))

    first = times_inverse(matrix[:, -1])
    second = times_inverse(rates(2 * first) - 8 * first / step)
    late = rates((48 * first + 6 * second) / 25)
    third = times_inverse(late + (372 / 25 * first + 12 / 5 * second) / step)
    fourth = 125 / 108 * times_inverse(late - (112 / 125 * first + 54 / 125 * second + 2 / 5 * third) / step)
    return 19 / 9 * first + second / 2 + 25 / 108 * third + fourth, 17 / 54 * first + 7 / 36 * second + fourth
