"""The curve f(u, λ) = 0 of a problem that brings its own linear solver and inner product.

A point is the pair (u, λ) in an array of two objects, so u may be anything that can be added and scaled.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import is_bug
from .curve import Curve, Sample, Unresolved
from .marks import Ending
from .step import Step

RESIDUAL = 1e-12  # where no tolerance is asked for
SETTLED = 1e-10  # a relative correction this small leaves only rounding error, whatever the residual
UNIT = 0.01  # of the largest point so far: the stepper's lengths then span from 1e-9 of it to ten times it
ARRIVED = 1e-9  # λ is at its goal within this fraction of the step
WEIGHTLESS = 1e-60  # a weight of u that keeps it out of every length, yet lets its corrections be compared
FIRST_ITERATIONS = 100  # the start is a guess, which no shorter step can improve
HALVINGS = 30  # of a Newton step from a guess: a billionth of it that does not help, never will
ENDLESS = 1e140  # a unit of length whose square is close to overflow
DIFFERENCE = 1e-7  # of λ's size, near the square root of rounding error


@dataclass(frozen=True)
class Problem:
    """All that the curve knows of f."""

    f: Callable[[Any, float], Any]
    by_parameter: Callable[[Any, float], Any] | None  # f_λ, or None to take differences
    solve: Callable[[Any, float, Any], Any]  # (u, λ, b) to the v with f_u v = b
    inner: Callable[[Any, Any], float]  # of two u
    norm: Callable[[Any], float]  # of an f


@dataclass(frozen=True)
class Controls:
    """Lengths are in the norm sqrt(theta² inner(u, u) + λ²)."""

    first: float  # signed as the first change in λ
    longest: float
    aggressiveness: float
    iterations: int
    tolerance: float | None
    retries: float
    theta: float = WEIGHTLESS
    least_cosine: float = -1.0


class GaveUp(Exception):
    """The run cannot go on, for the reason in its message."""


class OutOfRetries(GaveUp):
    """A step has failed more often than `Controls.retries` allows."""


def pair(u: Any, parameter: float) -> Array:
    """The point (u, λ)."""
    x = np.empty(2, object)
    x[0], x[1] = u, parameter
    return x


class MatrixFreeCurve(Curve):
    """Pseudo-arclength steps by block elimination: two solves with f_u give the correction and the tangent."""

    def __init__(self, problem: Problem, controls: Controls) -> None:
        self.problem, self.controls = problem, controls
        self.max_iterations = controls.iterations + 1  # the last only finds that the residual is small
        self.stride = min(abs(controls.first), controls.longest)  # the next step, in the problem's own norm
        self.unit = UNIT * self.stride
        self.error: Exception | None = None  # the last that the problem raised
        self.residual = self.floor = math.inf  # the last; and the last at which Newton's method stood still
        self.iterations = self._attempts = 0
        self._iterate: Array | None = None
        self._done = False

    def size(self, u: Any) -> float:
        """The problem's own norm of u."""
        return math.sqrt(abs(self.problem.inner(u, u)))

    def inner(self, a: Array, b: Array) -> float:
        return (self.controls.theta**2 * self.problem.inner(a[0], b[0]) + a[1] * b[1]) / (self.unit * self.unit)

    def grow_unit(self, x: Array) -> None:
        """Keep the unit of length in proportion to the point x."""
        self.unit *= max(1.0, UNIT * self.norm(x))

    def anchor(self, sample: Sample) -> Sample:
        self._attempts, self.error, self.floor = 0, None, math.inf
        if self.unit > ENDLESS:
            raise GaveUp("the branch runs off to infinity")
        return Sample(sample.x, sample.tangent * (1 / self.norm(sample.tangent)), sample.info)

    def _guarded(self, work: Callable[..., Any], *arguments: Any) -> Any:
        """What `work` returns, or None where the problem has no value or f_u is singular."""
        try:
            return work(*arguments)
        except Exception as error:
            if is_bug(error):
                raise
            self.error = error
            return None

    def _f(self, u: Any, parameter: float) -> tuple[Any, float]:
        f = self.problem.f(u, parameter)
        return f, self.problem.norm(f)

    def _against(self, u: Any, parameter: float, side: Any) -> Any:
        """The v with f_u v = -side."""
        return self.problem.solve(u, parameter, -1.0 * side)

    def slope(self, u: Any, parameter: float, f: Any) -> Any:
        """du/dλ."""
        if self.problem.by_parameter:
            return self._against(u, parameter, self.problem.by_parameter(u, parameter))
        step = DIFFERENCE * max(abs(parameter), self.stride)
        return self._against(u, parameter, (self._f(u, parameter + step)[0] - f) * (1 / step))

    def _small(self, residual: float) -> bool:
        return residual <= (self.controls.tolerance or RESIDUAL)

    def _settled(self, x: Array, correction: Array, residual: float) -> bool:
        """Whether to stop though the residual is large, which is only right if no tolerance was asked for."""
        still = abs(correction[1]) <= SETTLED * max(abs(x[1]), self.stride)
        still = still and self.size(correction[0]) <= SETTLED * self.size(x[0])
        self.floor = residual if still else self.floor
        return still and self.controls.tolerance is None

    def start(self, u: Any, parameter: float) -> Sample | None:
        """The solution near a guess, by damped Newton steps at fixed λ. Its slope is NaN where f_u is singular."""
        here = self._guarded(self._f, u, parameter)
        for self.iterations in range(FIRST_ITERATIONS if here else 0):
            f, self.residual = here
            step = 0.0 * u if self._small(self.residual) else self._guarded(self._against, u, parameter, f)
            if step is None:
                break
            if self._small(self.residual) or self._settled(pair(u, parameter), pair(step, 0.0), self.residual):
                slope = self._guarded(self.slope, u + step, parameter, f)
                return Sample(pair(u + step, parameter), pair(math.nan * u if slope is None else slope, 1.0))
            for damping in (0.5**k for k in range(HALVINGS)):
                here = self._guarded(self._f, u + damping * step, parameter)
                if here and here[1] < self.residual:
                    u = u + damping * step
                    break
            else:
                break
        return None

    def solve(self, x: Array, direction: Array) -> tuple[Array, Array] | None:
        if x is not self._iterate:  # a new prediction
            self._attempts, self.iterations = self._attempts + 1, 0
            if self._attempts > self.controls.retries + 1:
                raise OutOfRetries
        solved = self._guarded(self._newton, x, direction)
        return solved if solved is not None and math.isfinite(sum(map(self.norm, solved))) else None

    def _newton(self, x: Array, direction: Array) -> tuple[Array, Array] | None:
        u, parameter = x
        f, self.residual = self._f(u, parameter)
        if not math.isfinite(self.residual):
            return None
        tangent = pair(self.slope(u, parameter, f), 1.0)
        tangent = tangent * (1 / self.inner(direction, tangent))
        self._done = self._small(self.residual)
        if self._done:
            return 0.0 * x, tangent
        correction = self._across(pair(self._against(u, parameter, f), 0.0), tangent, direction)
        self._done = self._settled(x, correction, self.residual)
        self.iterations += not self._done
        return correction, tangent

    def _across(self, correction: Array, tangent: Array, direction: Array) -> Array:
        """Newton's correction at fixed λ, slid along the tangent until it is normal to `direction`."""
        return correction - self.inner(direction, correction) * tangent

    def converged(self, x: Array, size: float, fine: bool) -> bool:
        self._iterate = x
        return self._done

    def events(self, step: Step) -> list[Sample]:
        if not step.shortest and self.controls.least_cosine * self.norm(step.end.tangent) > 1:
            raise Unresolved
        return []

    def step_limit(self, step: Step) -> float:
        ease = max(1 - self.iterations / self.controls.iterations, 0.0)
        self.stride = min(step.length * self.unit * (1 + self.controls.aggressiveness * ease**2), self.controls.longest)
        self.grow_unit(step.end.x)
        return self.stride / self.unit


class NaturalCurve(MatrixFreeCurve):
    """Steps in λ alone, as far as `goal`. Unless `predicts`, Newton's method starts from the last solution."""

    goal = math.inf
    predicts = True

    def anchor(self, sample: Sample) -> Sample:
        here = super().anchor(sample)
        here = replace(here, info=self.size(here.tangent[0]) / self.unit)  # |du/dλ|
        if not self.predicts:
            here.tangent[0] = 0.0 * here.tangent[0]
        return here

    def _newton(self, x: Array, direction: Array) -> tuple[Array, Array] | None:
        rounding = ARRIVED * self.stride + 4 * math.ulp(x[1])
        parameter = self.goal if abs(self.goal - x[1]) <= rounding else x[1]
        solved = super()._newton(pair(x[0], parameter), direction)
        if solved is not None:
            solved[0][1] = parameter - x[1]
        return solved

    def _across(self, correction: Array, tangent: Array, direction: Array) -> Array:
        return correction

    def events(self, step: Step) -> list[Sample]:
        # By the mean value theorem, a change far beyond what the slopes allow is a leap to another branch. One
        # correction is no leap: it may only be making up an error that the tolerance allowed.
        steepest = max(step.start.info * self.unit, self.size(step.end.tangent[0]))
        leaps = self.iterations > 1 and self.size(step.end.x[0] - step.start.x[0]) > 2 * steepest * step.length
        if leaps or step.corner:
            raise Unresolved
        return []

    def ending(self, step: Step) -> Ending | None:
        return Ending.RANGE if step.end.x[1] == self.goal else None

    def step_limit(self, step: Step) -> float:
        return min(super().step_limit(step), abs(self.goal - step.end.x[1]) / self.unit)
