"""A flow in the plane: some trajectories, the saddles' manifolds, the attracting cycles, and the basins.

Everything is in units of the picture, which is the unit square. It serves the eye: no result of a diagram rests on it.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from ..arrays import Array

Velocity = Callable[[Array], Array]  # from points of the plane, shape (m, 2), to the flow at each
Allowed = Callable[[Array], Array]  # likewise, to whether each lies inside the bounds

UNDECIDED, ESCAPES = -1, -2  # fates, beside the numbers of the attractors
NUDGE = 1e-7  # of a difference for the Jacobian
OFFSET = 1e-5  # from a saddle along an eigenvector: the manifold bends away by its square
CAUGHT = 1e-3  # nearer than this to an attractor, which is less than a pixel, a trajectory has arrived
FAR = 1e4  # widths of the picture: a trajectory this far off is taken not to return
NEARBY = 3.0  # and a manifold is not followed beyond this
TOLERANCE = 1e-7  # of the lines that are drawn
ROUGH = 3e-5  # of each step of a trajectory whose fate alone is wanted
MOST_STEPS = 1500  # of one trajectory
MOST_LENGTH = 12.0  # widths of the picture: a line that winds on beyond this is cut
RETURNS = 2e-4  # a trajectory that comes back this near to where it was, beside the size of its loop, is a cycle
ATTRACTS = -0.02  # the least contraction in one turn, as a logarithm, that tells a limit cycle from a centre's orbit
STARTS = 10
CLEAR = 0.04  # the least distance between two starts
COARSE = 24  # cells along each side, before those on the border of a basin are halved
_GAMMA = 1 / (2 + 2**0.5)  # of the L-stable Rosenbrock pair of orders 2 and 3


@dataclass(frozen=True)
class Portrait:
    """Lines run forward in time. `fates[row, column]` numbers the sinks and then the cycles, from the lower left."""

    trajectories: list[Array]
    stable_manifolds: list[Array]
    unstable_manifolds: list[Array]
    cycles: list[Array]
    fates: Array | None  # None where all that was tried has one fate


def jacobians(velocity: Velocity, points: Array) -> tuple[Array, Array]:
    """The flow (m, 2) and its Jacobian (m, 2, 2) at each of the points."""
    steps = NUDGE * np.maximum(np.abs(points), 1)
    shifted = np.concatenate([points, points + steps * [1, 0], points + steps * [0, 1]])
    here, *moved = velocity(shifted).reshape(3, -1, 2)
    return here, np.stack([value - here for value in moved], axis=-1) / steps[:, None]


def portrait(velocity: Velocity, allowed: Allowed, rests: Array, stable: Array, halvings: int) -> Portrait:
    """`rests` (m, 2) are the equilibria, of which some are `stable`. The basins' grid is halved that many times."""
    sinks = rests[stable]
    inward, outward, starts = [], [], _starts(allowed)
    for rest, matrix in zip(rests[~stable], jacobians(velocity, rests[~stable])[1]):
        if not np.isfinite(matrix).all():
            continue
        rates, vectors = np.linalg.eig(matrix)
        if np.linalg.det(matrix) >= 0:  # a source may lie inside a cycle that nothing from outside can cross
            starts += [start for start in rest + CLEAR / 2 * np.array([[1, 0.5]]) if allowed(start[None])[0]]
            continue
        for rate, vector in zip(rates.real, vectors.real.T):
            for start in (
                start for start in (rest + OFFSET * vector, rest - OFFSET * vector) if allowed(start[None])[0]
            ):
                if rate > 0:
                    outward.append(_follow(velocity, start, sinks, NEARBY))
                else:
                    inward.append(_follow(lambda points: -velocity(points), start, rests[~stable], NEARBY)[::-1])
    paths = [_follow(velocity, start, sinks, NEARBY) for start in starts]
    cycles: list[Array] = []
    for path in (*outward, *paths):
        if _Targets(rests, stable, cycles).reached(path[-1:])[0] == UNDECIDED and _is_within(path[-1], NEARBY):
            cycles += _cycle_from(velocity, path[-1], cycles)
    targets = _Targets(rests, stable, cycles)
    leaves = any(not _is_within(path[-1], NEARBY) for path in (*outward, *paths))
    several = len(sinks) + len(cycles) + leaves > 1
    return Portrait(paths, inward, outward, cycles, _basins(velocity, allowed, targets, halvings) if several else None)


def _is_within(point: Array, reach: float) -> bool:
    return bool(np.abs(point - 0.5).max() < reach)


def _starts(allowed: Allowed) -> list[Array]:
    """Points inside the bounds, each as far as can be from the middle and from those before."""
    grid = np.stack(np.meshgrid(*[np.linspace(0.03, 0.97, 32)] * 2), axis=-1).reshape(-1, 2)
    # A bound is often invariant, and a trajectory on it would tell nothing of the rest.
    for shift in CLEAR / 2 * np.array([[0, 0], [1, 1], [1, -1], [-1, 1], [-1, -1]]):
        grid = grid[allowed(grid + shift)]
    if not len(grid):
        return []
    starts: list[Array] = []
    gaps = np.linalg.norm(grid - grid.mean(axis=0), axis=1)
    while len(starts) < STARTS and gaps.max() > CLEAR:
        starts.append(grid[gaps.argmax()])
        gaps = np.minimum(gaps, np.linalg.norm(grid - starts[-1], axis=1))
    return starts


def _follow(velocity: Velocity, start: Array, stops: Array, reach: float) -> Array:
    """The trajectory from `start`, until it comes to one of the `stops`, leaves, or has wound on for long."""
    solver = scipy.integrate.LSODA(
        lambda _, u: velocity(u[None])[0],
        0,
        start,
        np.inf,
        rtol=TOLERANCE,
        atol=TOLERANCE * OFFSET,
        first_step=_first_steps(*jacobians(velocity, start[None]))[0],
    )
    pieces, length = [start[None]], 0.0
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # where the solver fails the line ends, as at a pole
        for _ in range(MOST_STEPS):
            solver.step()
            if solver.status != "running" or not np.isfinite([solver.t, *solver.y]).all():
                break
            length += (step := float(np.linalg.norm(solver.y - pieces[-1][-1])))
            times = np.linspace(solver.t_old, solver.t, 2 + int(min(step / CAUGHT / 5, 50)))[1:]
            pieces.append(solver.dense_output()(times).T if len(times) > 1 else solver.y[None].copy())
            arrived = length > 4 * CAUGHT and (np.linalg.norm(stops - solver.y, axis=1) < CAUGHT).any()
            if arrived or length > MOST_LENGTH or not _is_within(solver.y, reach):
                break
    return np.vstack(pieces)


def _first_steps(flow: Array, matrices: Array) -> Array:
    rates = np.nan_to_num(np.abs(matrices).max(axis=(1, 2)) + np.abs(flow).max(axis=1), posinf=0)
    return CAUGHT / np.where(rates > 0, rates, 1)


def _cycle_from(velocity: Velocity, start: Array, known: list[Array]) -> list[Array]:
    """The attracting cycle that the trajectory from `start` settles on, if there is one and it is new."""
    path = _follow(velocity, start, np.zeros((0, 2)), FAR)
    # Its crossings of the line through its last point, at right angles to the flow there and in the same direction.
    heights = (path - path[-1]) @ velocity(path[-1:])[0]
    for index in np.flatnonzero((heights[:-2] < 0) & (heights[1:-1] >= 0))[-1:]:
        share = heights[index] / (heights[index] - heights[index + 1])
        loop = np.vstack([path[index] + share * (path[index + 1] - path[index]), path[index + 1 :]])
        size = np.ptp(loop, axis=0).max()
        flow, matrices = jacobians(velocity, (loop[1:] + loop[:-1]) / 2)
        times = np.linalg.norm(np.diff(loop, axis=0), axis=1) / np.linalg.norm(flow, axis=1)
        contraction = np.trace(matrices, axis1=1, axis2=2) @ times
        closed = size > CLEAR / 4 and np.linalg.norm(loop[0] - loop[-1]) < RETURNS * size
        new = all(np.linalg.norm(_dense(other) - loop[0], axis=1).min() > 2 * CAUGHT for other in known)
        if closed and new and contraction < ATTRACTS:
            return [loop]
    return []


def _dense(line: Array) -> Array:
    along = np.append(0, np.linalg.norm(np.diff(line, axis=0), axis=1).cumsum())
    places = np.linspace(0, along[-1], 2 + int(min(along[-1], MOST_LENGTH) / CAUGHT))
    return np.column_stack([np.interp(places, along, column) for column in line.T])


class _Targets:
    """The attractors, each with the distance within which it has caught a trajectory."""

    def __init__(self, rests: Array, stable: Array, cycles: list[Array]) -> None:
        parts = [*rests[stable][:, None], *map(_dense, cycles)]
        self.numbers = np.repeat(np.arange(len(parts)), [len(part) for part in parts]).astype(int)
        self.points = np.vstack([np.zeros((0, 2)), *parts])
        # A saddle close by, as near a fold, has the border of the basin with it.
        gaps = np.linalg.norm(self.points[:, None] - rests[~stable], axis=2).min(axis=1, initial=np.inf)
        self.radii = np.minimum(2 * CAUGHT, gaps / 4)
        self.tree = scipy.spatial.KDTree(self.points)

    def reached(self, points: Array) -> Array:
        fates = np.full(len(points), UNDECIDED)
        if len(self.points):
            gaps, nearest = self.tree.query(points, distance_upper_bound=2 * CAUGHT)
            nearest = np.minimum(nearest, len(self.points) - 1)
            fates = np.where(gaps < self.radii[nearest], self.numbers[nearest], fates)
        return np.where(np.abs(points).max(axis=1) > FAR, ESCAPES, fates)


def _fates(velocity: Velocity, points: Array, targets: _Targets) -> Array:
    """Where each point ends. All are stepped at once, each at its own pace, by a method that stiffness cannot slow."""
    fates, active = np.full(len(points), UNDECIDED), np.arange(len(points))
    steps = _first_steps(*jacobians(velocity, points))
    for _ in range(MOST_STEPS):
        if not len(active):
            break
        flow, matrices = jacobians(velocity, points)
        h = steps[:, None]
        (a, b), (c, d) = np.moveaxis(np.eye(2) - _GAMMA * h[..., None] * matrices, 0, -1)
        inverse = np.array([[d, -b], [-c, a]]) / (a * d - b * c)
        first = np.einsum("ijm,mj->mi", inverse, flow)
        middle = velocity(points + h / 2 * first)
        second = np.einsum("ijm,mj->mi", inverse, middle - first) + first
        ahead = points + h * second
        third = np.einsum(
            "ijm,mj->mi", inverse, velocity(ahead) - (6 + 2**0.5) * (second - middle) - 2 * (first - flow)
        )
        errors = np.abs(h / 6 * (first - 2 * second + third)).max(axis=1) / np.maximum(np.abs(points).max(axis=1), 1)
        # An implicit step that is long beside a growing mode would damp it, and settle on a saddle.
        half, product = np.trace(matrices, axis1=1, axis2=2) / 2, np.linalg.det(np.nan_to_num(matrices))
        growth = half + np.sqrt(np.maximum(half**2 - product, 0))
        good = (errors <= ROUGH) & (steps * growth < 1)
        points = np.where(good[:, None], ahead, points)
        steps = steps * np.clip(np.nan_to_num(0.8 * (ROUGH / errors) ** (1 / 3)), 0.2, 4)
        steps = np.where(steps * growth > 0.5, 0.5 / growth, steps)
        fates[active] = found = targets.reached(points)
        going = (found == UNDECIDED) & np.isfinite(flow).all(axis=1) & flow.any(axis=1) & np.isfinite(steps)
        active, points, steps = active[going], points[going], steps[going]
    return fates


def _basins(velocity: Velocity, allowed: Allowed, targets: _Targets, halvings: int) -> Array | None:
    """The fate of the middle of each cell. Only cells whose neighbours disagree are halved and tried again."""
    fates, doubtful = np.zeros((COARSE, COARSE), int), np.ones((COARSE, COARSE), bool)
    for level in range(halvings + 1):
        if level:
            doubtful = scipy.ndimage.maximum_filter(fates, 3) != scipy.ndimage.minimum_filter(fates, 3)
            fates, doubtful = (grid.repeat(2, axis=0).repeat(2, axis=1) for grid in (fates, doubtful))
        points = (np.argwhere(doubtful)[:, ::-1] + 0.5) / len(fates)
        found, inside = np.full(len(points), UNDECIDED), allowed(points)
        found[inside] = _fates(velocity, points[inside], targets)
        fates[doubtful] = found
        if len(np.setdiff1d(fates, [UNDECIDED])) < 2:
            return None
    return fates
