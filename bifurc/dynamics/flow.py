"""One solution of the ordinary differential equations, by SciPy's solvers with the model's own Jacobian.

Between epidemics the infected may fall by fifty powers of ten, and the depth of that trough times the next wave. So
the absolute tolerance of each state follows it down, as far as the rounding in its own equation allows.
"""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from ..arrays import Array
from ..errors import BifurcError
from ..model.expressions.graph import ordered
from ..model.model import Model
from ..model.system import System
from .landmarks import stretches

TOLERANCE = 1e-10  # relative, per step: it leaves about seven digits after thousands of steps
SPARSE_TOLERANCE = 1e-8  # the grid behind a large system is far coarser than this, and its steps are dear
MAX_DENSE = 500  # states; up to here LSODA, which needs a dense Jacobian, is quicker than a sparse solver
TINY = 1e-280  # no tolerance goes lower, or the solver's norms would overflow
ROUNDING = 100 * np.finfo(float).eps  # of the terms of an equation, with room for the solver's differences
HOP = 1e-12  # of the time so far
MAX_HOPS = 8  # in one place
SLIDING = "if the solution slides along a switch in the equations, give --step to pass it with even steps"
REVIEW = 20  # steps between looks at the tolerances; a state falls by less than two powers of ten meanwhile
WINDOW = 20_000  # steps between looks at the pace
MAX_STEPS = 50_000_000  # a run that would need more, about ten minutes' worth, is given up
MAX_KEPT = 2_000_000  # numbers kept of the solver's own steps
KINK = 2e-3  # a straight line between samples may miss this share of a state's range, about a line's width
OUTSIDE = 1e-6  # of a state's size: a solution this far outside its bounds has left them
SMALL = 1e-3  # of a state's peak: down to here one absolute tolerance keeps its relative accuracy
UNBORN = 1e-6  # of its rough size: stands for the peak of a state that has been 0 so far
HEADROOM = 1e-8  # a state may fall by this factor before its absolute tolerance counts
STALE = 100  # an absolute tolerance that is off by this factor is worth a restart of the solver
SAME_PLACE = 1e5 * HOP  # of the time so far: failures this close together have one cause
GROWN = 1e3  # rough sizes: where the solver fails on a state this large, it is blowing up
HUGE = 1e100  # and so is any state beyond this, whose cube is near overflow
ACCUMULATED = 1e3  # tolerances: the error of a whole run, which is no kink in a flat course
LOST = 1e3 * TINY  # a state this near the lowest tolerance has no digits left

Progress = Callable[[str], None]


@dataclass(frozen=True, eq=False)
class Trajectory:
    """`states` has shape (times, states). If the run ended early, `stopped` says where and why."""

    times: Array
    states: Array
    stopped: str | None = None
    doubt: str | None = None


def integrate(model: System, times: Array, *, refine: bool = False, progress: Progress | None = None) -> Trajectory:
    """The solution at `times`, which start at 0; if `refine`, also in between wherever a spike would be missed."""
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "lsoda")  # its status says the same
        run = _Run(model, times, refine, progress)
        timed = isinstance(model, Model) and model.uses_time
        stopped = None
        try:
            for first, last in stretches(model, times[-1]) if timed else [(0.0, times[-1])]:  # type: ignore[arg-type]
                run.cross(float(first), float(last))
            run.fill(len(times), lambda _: run.y[:, None])
            run.watch_underflow()
        except _Stopped as error:
            stopped = f"the simulation stopped at t = {run.t:.7g}: {error}"
        except KeyboardInterrupt:
            stopped = f"the simulation was interrupted at t = {run.t:.7g}"
        return Trajectory(*run.samples(), stopped, run.doubt)


class _Stopped(Exception):
    """The solution cannot be followed further. The message says why."""


class _Run:
    def __init__(self, model: System, times: Array, refine: bool, progress: Progress | None) -> None:
        self.names, self.times, self.progress = model.states, times, progress
        self.field = field = model.field(reduced=False)
        self._rates, self._slopes = field.flow(np.zeros(0))
        self.t, self.y = 0.0, field.start.copy()
        self.tolerance = SPARSE_TOLERANCE if field.sparse else TOLERANCE
        self.sizes, self.peaks = model.rough_sizes(), np.abs(self.y)
        self.piece, self.floors = (0.0, float(times[-1])), self._plain_floors()
        self.states, self.filled = np.empty((len(times), len(self.y))), 1
        self.states[0] = self.y
        self.steps, self.stride, self.window_start = 0, int(refine and not field.sparse), 0.0
        self.kept: list[Array] = []
        self.underflowed = np.zeros(len(self.y), bool)
        self.populations = model.limits()[0] == 0
        self.doubt: str | None = None
        self.crawling = False
        self.switches = isinstance(model, Model) and any(
            n.op in ("lt", "le", "sign", "floor") for n in ordered(model.rhs)
        )
        missing = ~np.isfinite(self.rates(0.0, self.y))
        if missing.any():
            name = self.names[missing.argmax()]
            raise BifurcError(f"the equation of {name} has no finite value at the initial state; check [initial]")

    def rates(self, t: float, y: Array) -> Any:
        t = min(max(t, self.piece[0]), self.piece[1])
        rates = self._rates(y, t)
        if not self.field.sparse and math.isfinite(sum(rates)):
            return rates
        # Under a root or a fractional power, a state that is negative by no more than its tolerance is zero.
        stray = (y < 0) & (y > -100 * self._plain_floors())
        return self._rates(np.where(stray, 0.0, y), t) if stray.any() and np.isnan(rates).any() else rates

    def slopes(self, t: float, y: Array) -> Any:
        if self.field.sparse:  # taken at time 0, which can only slow the solver's Newton steps
            matrix = self.field.sparse_linearize(y)[0]
            return matrix if len(y) > MAX_DENSE else matrix.toarray()
        matrix = np.nan_to_num(self._slopes(y, min(max(t, self.piece[0]), self.piece[1])), posinf=0, neginf=0)
        if not y.all():
            # Pivoting would leak rounding into an absent population, and so start an epidemic from nobody.
            absent = (y == 0) & (np.asarray(self.rates(t, y)) == 0)
            matrix[np.ix_(~absent, absent)] = 0
        return matrix

    def _plain_floors(self) -> Array:
        sizes = np.full(len(self.y), self.peaks.max()) if self.field.sparse else self.peaks
        return SMALL * self.tolerance * np.where(sizes > TINY / self.tolerance, sizes, UNBORN * self.sizes)

    def _deep_floors(self) -> Array:
        """Absolute tolerances far below each state, but above what rounding in its equation adds up to."""
        slopes, size = np.abs(self.slopes(self.t, self.y)), np.abs(self.y)
        terms = slopes @ size + np.abs(self.rates(self.t, self.y))
        plain, limited = self._plain_floors(), np.zeros(len(size))
        for _ in range(len(size)):  # a state that is rough with rounding makes rough those that it feeds
            passed_on = slopes @ limited - slopes.diagonal() * limited
            rounding = (ROUNDING * terms + passed_on) / (slopes.diagonal() + 1 / self.times[-1])
            # Rounding that is in proportion to the state falls with it, and the relative tolerance covers it.
            before, limited = limited, np.where(rounding > self.tolerance * size, np.fmin(rounding, plain), 0)
            if np.array_equal(before > 0, limited > 0):
                break
        return np.where(size > 0, np.fmin(np.maximum(limited, HEADROOM * self.tolerance * size) + TINY, plain), plain)

    def cross(self, first: float, last: float) -> None:
        """Go through one stretch of time. Each way of stepping takes over where the one before it fails."""
        self.piece, self.t = (first, last), first
        ways = [(scipy.integrate.LSODA, True), (scipy.integrate.LSODA, False), (scipy.integrate.Radau, False)]
        if self.field.sparse:
            ways = [(scipy.integrate.BDF, False)] if len(self.y) > MAX_DENSE else ways[1:]
        for method, deep in ways:
            failures, failed_at = 0, -math.inf
            while self.t < last and failures < MAX_HOPS:
                if not self._follow(method, deep):
                    failures, failed_at = 1 + failures * (self.t - failed_at < SAME_PLACE * self.t), self.t
                    if self.crawling or not self._hop():
                        break
            self.crawling = False
            if self.t >= last:
                return
        rates = np.abs(self.rates(self.t, self.y))
        speeds = np.nan_to_num(rates / (np.abs(self.y) + self.floors), nan=np.inf)
        name, grown = self.names[speeds.argmax()], np.abs(self.y) > GROWN * self.sizes
        if grown[speeds.argmax()] or np.abs(self.y).max() > HUGE:
            raise _Stopped(f"{name} grows without bound")
        if self.switches and np.isfinite(self.rates(self.t, self._hopped())).all():
            raise _Stopped(f"no step can be taken; {SLIDING}")
        raise _Stopped(f"the equations have no value beyond here, or are singular (look at that of {name})")

    def _hopped(self) -> Array:
        return self.y + HOP * self.t * np.asarray(self.rates(self.t, self.y))

    def _hop(self) -> bool:
        """One minute Euler step. Where a state that is 0 is switched on, no step meets the tolerance."""
        y = self._hopped()
        if not (self.t > 0 and np.isfinite(self.rates(self.t, y)).all()):
            return False
        self.t, self.y = min(self.t * (1 + HOP), self.piece[1]), y
        self.y = self._hopped()  # a second one, on the far side, gives that state a size
        self.t = min(self.t * (1 + HOP), self.piece[1])
        return True

    def _follow(self, method: Any, deep: bool) -> bool:
        """Step until the stretch ends or the tolerances need renewing; False if the solver fails."""
        self.floors = self._deep_floors() if deep else self._plain_floors()
        solver = method(
            self.rates, self.t, self.y, self.piece[1], jac=self.slopes, rtol=self.tolerance, atol=self.floors
        )
        while solver.status == "running":
            try:
                solver.step()
            except (ValueError, RuntimeError) as error:  # a matrix that is singular or not finite
                if isinstance(error, BifurcError):
                    raise
                return False
            if solver.status == "failed" or solver.t <= self.t or not math.isfinite(solver.y.sum()):
                return False
            self._record(solver)
            if self.steps % REVIEW == 0:
                self.peaks = np.maximum(self.peaks, np.abs(self.y))
                if self._crawls():
                    self.crawling = True
                    if deep:
                        return False
                    advice = SLIDING if self.switches else "ask for a shorter time"
                    raise _Stopped(f"steps of {solver.step_size:.2g} are too short to reach the end; {advice}")
                if deep and self._outgrown():
                    break
            if self.doubt and (sunk := self.underflowed & self.populations & (self.y < 0)).any():
                self.y[sunk] = 100 * TINY  # or it would grow back on the wrong side of zero
                break
        return True

    def _outgrown(self) -> bool:
        size = np.abs(self.y)
        self.watch_underflow()
        if np.all(size * self.tolerance > STALE * self.floors) and np.all(size > SMALL * self.peaks):
            return False
        wanted, allowed = self._deep_floors(), self.tolerance * size
        coarse = (STALE * self.floors > allowed) & (wanted < self.floors / STALE)
        return bool(np.any(coarse | (wanted > STALE * (self.floors + allowed))))

    def _record(self, solver: Any) -> None:
        self.t, self.y, self.steps = solver.t, solver.y.copy(), self.steps + 1
        if self.filled < len(self.times) and self.t >= self.times[self.filled]:
            self.fill(int(np.searchsorted(self.times, self.t, "right")), solver.dense_output())
        if self.stride and self.steps % self.stride == 0:
            self.kept.append(np.concatenate([[self.t], self.y]))
            if len(self.kept) * (len(self.y) + 12) > MAX_KEPT:
                self.kept, self.stride = self.kept[::2], 2 * self.stride

    def fill(self, count: int, solution: Callable[[Array], Array]) -> None:
        self.states[self.filled : count] = solution(self.times[self.filled : count]).T
        self.filled = count

    def _crawls(self) -> bool:
        if self.progress:
            self.progress(f"t = {self.t:.6g} of {self.times[-1]:g}")
        if self.steps % WINDOW:
            return False
        gain, self.window_start = self.t - self.window_start, self.t
        return bool(gain < self.t / 2 and gain * MAX_STEPS < (self.times[-1] - self.t) * WINDOW)

    def samples(self) -> tuple[Array, Array]:
        times, states = self.times[: self.filled], self.states[: self.filled]
        if self.filled < len(self.times) and self.t > times[-1]:
            times, states = np.append(times, self.t), np.vstack([states, self.y])
        if not self.kept:
            return times, states
        steps = np.array(self.kept)
        lines = np.column_stack([np.interp(steps[:, 0], times, column) for column in states.T])
        spans = np.ptp(np.vstack([states, steps[:, 1:]]), axis=0) + ACCUMULATED * self.tolerance * self.peaks
        cells = np.searchsorted(times, steps[:, 0])
        missed = np.isin(cells, cells[(np.abs(lines - steps[:, 1:]) > KINK * spans).any(axis=1)])
        times, order = np.unique(np.append(times, steps[missed, 0]), return_index=True)
        return times, np.vstack([states, steps[missed, 1:]])[order]

    def watch_underflow(self) -> None:
        """Note a state that has been lost below the range of numbers, and would now grow back."""
        size = np.abs(self.y)
        self.underflowed |= (size < LOST) & (self.floors < LOST)
        if self.underflowed.any() and not self.doubt:
            block = self.slopes(self.t, self.y)[np.ix_(self.underflowed, self.underflowed)]
            if np.linalg.eigvals(block).real.max() * self.times[-1] > -math.log(TINY) / 2:
                name = self.names[self.underflowed.argmax()]
                self.doubt = f"{name} fell below {TINY:g} and can grow again; if and when it returns is not reliable"


def outside_bounds(model: System, times: Array, states: Array) -> list[str]:
    """A warning on the first state to leave its bounds. `states` has the shape (times, states, paths)."""
    low, high = (ends[:, None] for ends in model.limits())
    slack = OUTSIDE * np.abs(states).max(axis=(0, 2))[:, None]
    outside = np.argwhere(((states < low - slack) | (states > high + slack)).any(axis=2))
    return [f"{model.states[i]} is outside its [bounds] at t = {times[k]:.6g}" for k, i in outside[:1]]
