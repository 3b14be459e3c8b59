"""Where to look for equilibria, and what to say when there are none."""

import numpy as np

from ..arrays import Array
from ..core.monitors import SAME
from ..errors import BifurcError
from ..model.frame import Frame
from ..model.model import Model
from .methods import LOGARITHMIC, NEWTON, ROAMING, TRANSIENT
from .search import random_states, settle
from .sparse_search import smooth_states

LEVELS = 9  # parameter values tried in one round
WORK = 1e8  # floating-point operations allowed for one step of all the starts
GOLDEN = 0.6180339887498949


def spread(low: float, high: float, fractions: Array) -> Array:
    """Values at these fractions of a range, in logarithms where it spans decades."""
    if low * high > 0 and max(low / high, high / low) > 30:
        return low * (high / low) ** (fractions + 0.3 * np.sign(low) * fractions * (1 - fractions))
    return low + (high - low) * fractions


def home(frame: Frame) -> Array:
    """The model's own guess, as `beside` places it."""
    return beside(frame, frame.field.start)


def beside(frame: Frame, x: Array) -> Array:
    """x at parameter values inside the ranges and just off its own, which may be critical."""
    x = x.copy()
    for index, (low, high) in enumerate(frame.ranges, frame.n):
        x[index] = min(max(x[index], low), high)
        x[index] += 0.01 * GOLDEN * frame.scales(x)[index] * (1 if x[index] < (low + high) / 2 else -1)
    return x


def from_guess(frame: Frame, x: Array, iterations: int = 300) -> Array:
    """The equilibria that each method reaches from one guess, one to a row."""
    found = settle(frame, np.tile(x, (3, 1)), np.array([NEWTON, TRANSIENT, LOGARITHMIC]), iterations=iterations)
    return found[np.isfinite(found).all(axis=1)]


def search_round(frame: Frame, rng: np.random.Generator, known: Array, starts: int, iterations: int = 30) -> Array:
    """Equilibria from random starts at several parameter values, one to a row.

    Without `known` equilibria the values are new, and the model's guess comes first. With them, half the starts are
    at their parameter values and are repelled by them.
    """
    if frame.field.sparse:
        return _smooth_round(frame, rng, max(6, starts // LEVELS), iterations)
    n = frame.n
    starts = max(12, min(starts, int(WORK / n**3)))
    points = np.tile(home(frame), (starts, 1))
    points[:, :n] = random_states(frame, starts, rng)
    methods = np.resize([NEWTON, TRANSIENT, LOGARITHMIC, NEWTON], starts)
    if frame.ranges:
        fractions = np.clip(
            (np.arange(LEVELS) - 1 + rng.random(LEVELS)) / (LEVELS - 2), 1e-3 * GOLDEN, 1 - 1e-3 * GOLDEN
        )
        points[:, -1] = spread(*frame.ranges[0], np.resize(fractions, starts))
    if not len(known):
        points[:3] = home(frame)
        points[3 : starts // 6, :n] = frame.field.start[:n]
        infected = [frame.model.states[index] in frame.model.infected for index in frame.field.kept]
        points[3:5, :n] *= ~np.array(infected)
        return reached(settle(frame, points, methods, iterations=iterations))
    half = starts // 2
    roots = distinct(frame, known)
    if frame.ranges:
        values, counts = np.unique(roots[:, -1], return_counts=True)
        points[:half, -1] = np.resize(values[np.argsort(-counts, kind="stable")[: LEVELS + 1]], half)
        points[half:, -1], methods[half:] = spread(*frame.ranges[0], rng.random(starts - half)), ROAMING
    methods[methods == TRANSIENT] = NEWTON
    matches = (points[:, None, n:] == roots[None, :, n:]).all(axis=2)
    order = np.argsort(~matches, axis=1, kind="stable")[:, : max(1, matches.sum(axis=1).max())]
    repelling = np.where(np.take_along_axis(matches, order, axis=1)[:, :, None], roots[order, :n], np.inf)
    return reached(settle(frame, points, methods, repelling, iterations))


def roaming_round(frame: Frame, rng: np.random.Generator, starts: int) -> Array:
    """Equilibria from starts that may move the parameter, each at its own value of it, to land on small loops."""
    starts = 0 if frame.field.sparse else min(starts, int(WORK / frame.n**3))
    if not starts:
        return np.zeros((0, frame.n + 1))
    values = spread(*frame.ranges[0], (np.arange(starts) + rng.random()) / starts)
    points = np.column_stack([random_states(frame, starts, rng), values])
    return reached(settle(frame, points, np.full(starts, ROAMING), iterations=30))


def gap_round(frame: Frame, rng: np.random.Generator, values: list[float]) -> Array:
    """Equilibria at these parameter values, by the method that finds stable ones from afar, given time."""
    each = 2 if frame.field.sparse else 6
    points = np.tile(home(frame), (each * len(values), 1))
    points[:, -1] = np.repeat(values, each)
    points[:, : frame.n] += 0.01 * frame.sizes * (points[:, : frame.n] == 0)  # so that whatever can invade does
    others = np.arange(len(points)) % each > 0
    points[others, : frame.n] = frame.sizes * 10 ** rng.uniform(-1.5, 0.5, (others.sum(), 1 if each == 2 else frame.n))
    return reached(settle(frame, points, np.resize([TRANSIENT, LOGARITHMIC], len(points)), iterations=80))


def _smooth_round(frame: Frame, rng: np.random.Generator, starts: int, iterations: int) -> Array:
    """The round of a large sparse system, where each start is dear."""
    points = np.tile(home(frame), (starts, 1))
    points[4:, : frame.n] = smooth_states(frame, starts - 4, rng)
    if frame.ranges:
        points[2:, -1] = spread(*frame.ranges[0], (rng.random() + GOLDEN * np.arange(starts - 2)) % 1)
    return reached(settle(frame, points, np.resize([NEWTON, TRANSIENT, NEWTON, LOGARITHMIC], starts), None, iterations))


def reached(found: Array) -> Array:
    """The rows of `settle` that are equilibria."""
    return found[np.isfinite(found).all(axis=1)]


def distinct(frame: Frame, points: Array) -> Array:
    """The first of each group of equal rows."""
    scaled = np.arcsinh(points / frame.scales(np.zeros(points.shape[1]) + np.abs(points).min(axis=0, initial=np.inf)))
    kept: list[int] = []
    left = np.arange(len(points))
    while len(left):
        kept.append(left[0])
        left = left[np.abs(scaled[left] - scaled[left[0]]).max(axis=1, initial=0) > SAME]
    return points[kept]


def no_equilibrium(frame: Frame, outside: bool) -> BifurcError:
    """The error for a model in which none was found; `outside` if some were, beyond the bounds."""
    where = "".join(f" for {name} from {low:g} to {high:g}" for name, (low, high) in frame.vary.items())
    drift = frame.model.drift(tuple(frame.vary)) if isinstance(frame.model, Model) else None
    if drift:
        return BifurcError(f"the model has no equilibrium{where}: {drift}")
    if outside:
        return BifurcError(f"no equilibrium was found inside [bounds]{where}, though there are some outside")
    if not np.isfinite(frame.field.rhs(home(frame))).all():
        return BifurcError(f"no equilibrium was found{where}: the equations have no value at [initial]")
    return BifurcError(
        f"no equilibrium was found{where}, from [initial] or from many other starts; "
        "check the equations, or simulate the model to see where it goes"
    )


NOT_ISOLATED = "the equilibria are not isolated: they form a continuum, and where the model ends depends on its start"
