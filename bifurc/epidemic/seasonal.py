"""R0 under periodic forcing.

It is the number by which new infections must be divided for the disease to stay level: the largest Floquet multiplier
of x' = (F(t)/R0 - V(t))x is 1. Wang and Zhao (2008), Journal of Dynamics and Differential Equations 20, 699-717.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
import scipy

from ..arrays import Array
from ..dynamics.landmarks import stretches
from ..model.expressions.compiled import value_of
from ..model.field import Field
from ..model.model import Model
from .subsystem import Undefined

STEP_ERROR = 1e-5  # of one step's propagator, relative to its size: this shapes the mesh
EXPONENT_ERROR = 1e-9  # halving it all may change the exponent by this share of the rates, which leaves 1/31 of that
MAX_ENTRIES = 4_000_000  # steps times the square of the number of infected states
SLOWEST = 1e-4  # of the fastest rate or of the forcing's: a share of a slower rate would be lost in rounding
TOLERANCE = 1e-12  # relative, of roots and time steps: well below the exponent's own error
SAME_MESH = 0.03  # in the logarithm of the weight: a mesh made this near serves as well
STATE_FLOOR = 1e-15  # of a state's size: its absolute tolerance is rounding error
MONODROMY_FLOOR = 1e-8  # looser, since the monodromy matrix only steers Newton's method
CLOSED = 1e-9  # a relative Newton step this small is the error of a period's time stepping
ABSENT = 1e-13  # of its size: a state this near 0 is 0

# Radau IIA of order 5, which damps the fast modes of a stiff model.
_NODES = np.array([0.4 - math.sqrt(6) / 10, 0.4 + math.sqrt(6) / 10, 1.0])
_POWERS = np.vander(_NODES, 3, increasing=True)
_BUTCHER = (_POWERS * _NODES[:, None] / [1, 2, 3]) @ np.linalg.inv(_POWERS)


class Seasons:
    """The linear system x' = (weight F(t) - V(t))x over one period, on a mesh that adapts to it."""

    def __init__(self, model: Model, matrices: Callable[[Array], tuple[Array, Array]]) -> None:
        assert model.period is not None
        self.period, self._matrices = value_of(model.period, model.parameters), matrices
        self._coarsest = _halves(_halves(_halves(_halves(stretches(model, self.period)))))
        self._refine(1.0)

    def _sampled(self, cells: Array) -> tuple[Array, Array]:
        """F and V at the nodes of each cell, times its length: shape (cells, 3, n, n)."""
        lengths = np.diff(cells)
        times = np.minimum(cells[:, :1] + lengths * _NODES, cells[:, 1:])
        new, transfers = (m.reshape(len(cells), 3, *m.shape[1:]) for m in self._matrices(times.ravel()))
        if not (np.isfinite(new).all() and np.isfinite(transfers).all()):
            raise Undefined("the infected equations have no finite slope at some time of the period")
        return new * lengths[:, :, None, None], transfers * lengths[:, :, None, None]

    def _refine(self, weight: float) -> None:
        """Choose the mesh for this weight."""
        done, waiting = [], self._coarsest
        while len(waiting):
            halves = _halves(waiting)
            whole, parts = (_propagators(weight * f - v) for f, v in map(self._sampled, (waiting, halves)))
            error = np.abs(parts[1::2] @ parts[::2] - whole).max(axis=(1, 2))
            rough = error > STEP_ERROR * np.abs(whole).max(axis=(1, 2))
            done.append(waiting[~rough])
            waiting = halves[np.repeat(rough, 2)]
            _check_size((sum(map(len, done)) + len(waiting)) * whole[0].size)
        cells, before = np.concatenate(done), math.inf
        cells = cells[np.argsort(cells[:, 0])]
        while True:
            self._new, self._transfers = self._sampled(cells)
            exponent, rates = self.exponent(weight), np.abs(self.means()[1].diagonal())
            slowest = max(rates.min(), SLOWEST * rates.max(), SLOWEST / self.period)
            if abs(exponent - before) <= EXPONENT_ERROR * (abs(exponent) + slowest):
                return
            cells, before = _halves(cells), exponent
            _check_size(len(cells) * whole[0].size)

    def means(self) -> tuple[Array, Array]:
        """F and V averaged over the period."""
        new, transfers = (np.einsum("s,csij->ij", _BUTCHER[-1], m) / self.period for m in (self._new, self._transfers))
        return new, transfers

    def exponent(self, weight: float) -> float:
        """The largest Floquet exponent. The product is scaled as it grows, so that it cannot overflow."""
        factors, logarithm = _propagators(weight * self._new - self._transfers), 0.0
        while len(factors) > 1:
            even = len(factors) // 2 * 2
            factors = np.concatenate([factors[1:even:2] @ factors[0:even:2], factors[even:]])
            sizes = np.abs(factors).max(axis=(1, 2))
            factors, logarithm = factors / sizes[:, None, None], logarithm + np.log(sizes).sum()
        return float(logarithm + np.log(np.abs(np.linalg.eigvals(factors[0])).max())) / self.period

    def reproduction_number(self, guess: float) -> float:
        """The periodic R0, sought from the time-averaged one."""
        if guess == 0:
            return 0.0
        weight, ratio = 1 / guess, 1.02
        for _ in range(60):
            self._refine(weight)
            exponent = cache(self.exponent)
            other = weight * ratio if exponent(weight) < 0 else weight / ratio
            if exponent(other) * exponent(weight) > 0:
                weight, ratio = other, min(ratio**3, 2)
                continue
            root = scipy.optimize.brentq(exponent, weight, other, xtol=1e-300, rtol=TOLERANCE)
            if abs(math.log(root / weight)) < SAME_MESH:  # the mesh was made for nearly this weight
                return 1 / root
            weight, ratio = root, 1.02
        raise Undefined("no scaling of the new infections makes the disease stay level over a period")


def _check_size(entries: int) -> None:
    if entries > MAX_ENTRIES:
        raise Undefined("the infected states change too fast within a period for its monodromy to be computed")


def _halves(cells: Array) -> Array:
    middles = cells.mean(axis=1)
    return np.column_stack([cells[:, 0], middles, middles, cells[:, 1]]).reshape(-1, 2)


def _propagators(steps: Array) -> Array:
    """One Radau step for each cell, from h A at its nodes (shape (cells, 3, n, n))."""
    cells, _, n, _ = steps.shape
    stages = np.eye(3 * n) - np.einsum("rs,csij->crisj", _BUTCHER, steps).reshape(cells, 3 * n, 3 * n)
    return np.linalg.solve(stages, np.broadcast_to(np.tile(np.eye(n), (3, 1)), (cells, 3 * n, n)))[:, 2 * n :]


def periodic_solution(model: Model, field: Field, guess: Array, period: float) -> Callable[[Array], Array]:
    """The stable periodic solution of `field` near `guess`, by shooting, as a function of times within a period."""
    n, pieces = field.size, stretches(model, period)
    sizes = np.where(guess != 0, np.abs(guess), np.abs(guess).max() or 1.0)
    floors = np.concatenate([STATE_FLOOR * sizes, MONODROMY_FLOOR * np.outer(sizes, 1 / sizes).ravel()])

    def flow(t: float, y: Array, first: float, last: float) -> Array:
        matrix = field.linearize(y[:n], min(max(t, first), last))
        return np.concatenate([matrix[:, -1], (matrix[:, :-1] @ y[n:].reshape(n, n)).ravel()])

    point = guess
    for _ in range(40):
        y, parts = np.concatenate([point, np.eye(n).ravel()]), list[scipy.integrate.OdeSolution]()
        for piece in pieces:
            run = scipy.integrate.solve_ivp(
                flow, piece, y, "LSODA", dense_output=True, args=tuple(piece), rtol=TOLERANCE, atol=floors
            )
            if not run.success or not np.isfinite(run.y).all():
                raise Undefined("the disease-free equations could not be integrated over a period")
            y = run.y[:, -1]
            parts.append(run.sol)
        monodromy = y[n:].reshape(n, n)
        stable = np.abs(np.linalg.eigvals(monodromy)).max() < 1
        step = np.linalg.solve(np.eye(n) - monodromy, y[:n] - point) if stable else y[:n] - point
        if stable and np.all(np.abs(step) <= CLOSED * np.abs(point) + ABSENT * sizes):
            whole = scipy.integrate.OdeSolution([*pieces[:, 0], period], parts)
            return lambda times: whole(times)[:n]
        # Where Newton's step would make a population negative, a period of plain time stepping is taken.
        point = y[:n] if np.any((point + step < -ABSENT * sizes) & (y[:n] > 0)) else point + step
    raise Undefined("without the disease the population does not settle into a stable cycle of the forcing period")
