"""pacopy's two calls on bifurc's stepper: change `import pacopy` to `from bifurc import pacopy`.

A problem has `f(u, lmbda)`, `df_dlmbda(u, lmbda)`, `jacobian_solver(u, lmbda, rhs)`, `inner(a, b)` and `norm2_r(a)`.
The callback gets `(k, lmbda, u)` for each solution, from k = 0 at the start, and may raise to end the run.
"""

import math
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from typing import Any

import numpy as np

from ..core.curve import Sample
from ..core.matrix_free import ENDLESS, UNIT, Controls, GaveUp, MatrixFreeCurve, NaturalCurve, OutOfRetries, Problem
from ..core.settings import Settings
from ..core.stepper import trace
from ..errors import BifurcError
from ..model.system import number

__all__ = ["euler_newton", "natural"]

_Callback = Callable[[int, float, Any], object]


def natural(
    problem: Any,
    u0: Any,
    lambda0: float,
    callback: _Callback,
    lambda_stepsize0: float = 0.1,
    lambda_stepsize_max: float = math.inf,
    lambda_stepsize_aggressiveness: float = 2.0,
    max_newton_steps: int = 5,
    newton_tol: float | None = None,
    max_steps: float = math.inf,
    verbose: bool = True,
    use_first_order_predictor: bool = True,
    milestones: Iterable[float] | None = None,
    max_num_retries: float = math.inf,
) -> None:
    """Follow f(u, λ) = 0 by steps in λ. It lands exactly on each of the `milestones`, and stops at the last.

    It cannot pass a fold, and stops there with a warning.
    """
    sizes = _step_sizes("lambda_stepsize", lambda_stepsize0, lambda_stepsize_max, lambda_stepsize_aggressiveness)
    controls = Controls(*sizes, *_limits(max_newton_steps, newton_tol, max_num_retries))
    curve = NaturalCurve(_adapted(problem, exact_slope=use_first_order_predictor), controls)
    curve.predicts = use_first_order_predictor
    if milestones is not None and not isinstance(milestones, Iterable):
        raise BifurcError(f"milestones: expected a list of values of the parameter, not {milestones!r:.60}")
    goals = [math.copysign(math.inf, sizes[0])] if milestones is None else milestones

    def onward(last: Sample) -> Iterator[Sample]:
        for goal in goals:
            curve.goal = number(goal, "milestones", finite=False)
            here, distance = last, curve.goal - last.x[1]
            for last in _steps(curve, here, distance, abs(distance)) if distance else ():
                yield last

    _run(curve, u0, number(lambda0, "lambda0"), onward, callback, max_steps, verbose)


def euler_newton(
    problem: Any,
    u0: Any,
    lmbda0: float,
    callback: _Callback,
    max_steps: float = math.inf,
    verbose: bool = True,
    newton_tol: float | None = None,
    max_newton_steps: int = 5,
    predictor_variant: str = "tangent",
    corrector_variant: str = "tangent",
    stepsize0: float = 0.5,
    stepsize_max: float = math.inf,
    stepsize_aggressiveness: float = 2.0,
    cos_alpha_min: float = 0.9,
    theta0: float = 1.0,
    adaptive_theta: bool = False,
    converge_onto_zero_eigenvalue: bool = False,
    max_num_retries: float = math.inf,
) -> None:
    """Follow f(u, λ) = 0 round its folds, by steps of length sqrt(theta0² inner(du, du) + dλ²).

    λ rises at first, or falls if `stepsize0` is negative. The two variants and `adaptive_theta` choose among ways to
    follow the same curve, and change nothing here.
    """
    if converge_onto_zero_eigenvalue:
        raise BifurcError(
            "converge_onto_zero_eigenvalue is not offered; bifurc.diagram(bifurc.Model.from_function(...)) locates "
            "every fold and branch point"
        )
    for name, variant in (("predictor_variant", predictor_variant), ("corrector_variant", corrector_variant)):
        if variant not in ("tangent", "secant"):
            raise BifurcError(f'{name}: expected "tangent" or "secant", not {variant!r:.60}')
    if not number(cos_alpha_min, "cos_alpha_min") < 1:
        raise BifurcError(f"cos_alpha_min: expected a number below 1, not {cos_alpha_min}")
    sizes = _step_sizes("stepsize", stepsize0, stepsize_max, stepsize_aggressiveness)
    limits = _limits(max_newton_steps, newton_tol, max_num_retries)
    curve = MatrixFreeCurve(_adapted(problem), Controls(*sizes, *limits, _positive(theta0, "theta0"), cos_alpha_min))
    _run(curve, u0, number(lmbda0, "lmbda0"), lambda at: _steps(curve, at, sizes[0]), callback, max_steps, verbose)


def _adapted(problem: Any, *, exact_slope: bool = True) -> Problem:
    """pacopy's methods may overwrite their arguments, and return lists or arrays of another shape."""
    for method in ("f", "jacobian_solver", "inner", "norm2_r"):
        if not callable(getattr(problem, method, None)):
            raise BifurcError(f"the problem has no method {method}")

    def by_parameter(u: Any, parameter: float) -> Any:
        return _vector(problem.df_dlmbda(_vector(u), parameter))

    def inner(u: Any, v: Any) -> float:
        try:
            return float(np.asarray(problem.inner(u, v)).real.item())
        except OverflowError:
            return math.inf

    return Problem(
        f=lambda u, parameter: _vector(problem.f(_vector(u), parameter)),
        by_parameter=by_parameter if exact_slope and hasattr(problem, "df_dlmbda") else None,
        solve=lambda u, parameter, side: _vector(problem.jacobian_solver(_vector(u), parameter, side), u),
        inner=inner,
        norm=lambda f: math.sqrt(np.abs(problem.norm2_r(f)).item()),
    )


def _vector(value: Any, like: Any = None) -> Any:
    """A copy of `value` in floating point, with the shape of `like` if that is a number or an array."""
    if not isinstance(value, list | tuple | np.ndarray | int):
        return 1.0 * value
    array = 1.0 * np.asarray(value)
    if isinstance(like, float | complex | np.ndarray):
        array = array.reshape(np.shape(like))
    return array if array.ndim else array.item()


def _positive(value: Any, name: str, *, or_zero: bool = False) -> float:
    result = number(value, name, finite=False)
    if result < 0 or not (result or or_zero):
        raise BifurcError(f"{name}: expected a number {'from 0 up' if or_zero else 'above 0'}, not {value}")
    return result


def _count(value: Any, name: str) -> float:
    return math.inf if value is None else _positive(value, name, or_zero=True)


def _step_sizes(name: str, first: Any, longest: Any, aggressiveness: Any) -> tuple[float, float, float]:
    if not number(first, f"{name}0"):
        raise BifurcError(f"{name}0: the first step cannot be 0")
    longest = math.inf if longest is None else _positive(longest, f"{name}_max")
    return float(first), longest, _positive(aggressiveness, f"{name}_aggressiveness", or_zero=True)


def _limits(iterations: Any, tolerance: Any, retries: Any) -> tuple[int, float | None, float]:
    return (
        math.ceil(min(_positive(iterations, "max_newton_steps"), sys.maxsize)),
        None if tolerance is None else _positive(tolerance, "newton_tol"),
        _count(retries, "max_num_retries"),
    )


def _steps(curve: MatrixFreeCurve, start: Sample, heading: float, room: float = math.inf) -> Iterator[Sample]:
    """The solutions after `start`, with λ first moving as the sign of `heading`. The first is at most `room` away."""
    curve.grow_unit(start.x)
    here: Sample[Any] = Sample(start.x, start.tangent * math.copysign(1, heading * start.tangent[1]))
    settings = Settings(
        first_step=min(curve.stride, room, curve.unit / UNIT) / curve.unit, max_step=9 / UNIT, max_steps=sys.maxsize
    )
    try:
        for sample in trace(curve, here, (), settings):
            if sample.key == here.key:  # the last one again, with the reason why no step could follow
                break
            yield (here := sample)
            if sample.ending:
                return
        cause = "no step succeeds, however short"
    except OutOfRetries:
        cause = f"a step failed after max_num_retries = {curve.controls.retries:g} retries"
    except GaveUp as error:
        cause = str(error)
    fold = "; at a fold, use euler_newton" if isinstance(curve, NaturalCurve) and curve.unit <= ENDLESS else ""
    raise GaveUp(cause + (_hint(curve) or fold))


def _hint(curve: MatrixFreeCurve) -> str:
    if math.isfinite(curve.floor):
        return f"; rounding error holds the residual near {curve.floor:.0e}, so raise newton_tol"
    return f"; the problem raised {type(curve.error).__name__}: {curve.error}" if curve.error else ""


def _start(curve: MatrixFreeCurve, u0: Any, parameter: float) -> Sample:
    try:
        u = _vector(u0)
    except (TypeError, ValueError):
        raise BifurcError(f"u0: expected a number or an array, not {u0!r:.60}") from None
    start = curve.start(u, parameter)
    if start is None:
        cause = _hint(curve) or f"; the residual stays at {curve.residual:.3g}"
        raise BifurcError(
            f"Newton's method finds no solution from u0 at lambda = {parameter:g}{cause}"
        ) from curve.error
    if not math.isfinite(curve.size(start.tangent[0])):
        message = f"the Jacobian is singular at lambda = {parameter:g}, so start a little way off{_hint(curve)}"
        raise BifurcError(message) from curve.error
    return start


def _run(
    curve: MatrixFreeCurve,
    u0: Any,
    parameter: float,
    onward: Callable[[Sample], Iterator[Sample]],
    callback: _Callback,
    max_steps: float,
    verbose: bool,
) -> None:
    most = _count(max_steps, "max_steps")
    if not callable(callback):
        raise BifurcError(f"callback: expected a function of (k, lmbda, u), not {callback!r:.60}")
    with np.errstate(all="ignore"):
        start = _start(curve, u0, parameter)
    samples, k = chain([start], onward(start)), 0
    while k <= most:
        try:
            with np.errstate(all="ignore"):  # a trial point may overflow; the callback keeps the user's own state
                sample = next(samples, None)
        except GaveUp as cause:
            warnings.warn(f"stopped at lambda = {parameter:.10g}: {cause}", RuntimeWarning, stacklevel=3)
            return
        if sample is None:
            return
        parameter = float(sample.x[1])
        if verbose:
            print(
                f"step {k}: lambda = {parameter:.10g}, residual {curve.residual:.1e}, {curve.iterations} Newton steps"
            )
        callback(k, parameter, _vector(sample.x[0]))
        k += 1
