"""Newton's method across a curve."""

from ..arrays import Array
from .sample import Info, Sample
from .zero_set import ZeroSet

# Corrections that stop shrinking within this factor of the tolerance are rounding noise in an ill-conditioned system.
NOISE_ALLOWANCE = 100.0
CONTRACTION = 0.7  # each correction must be this much shorter than the last, or Newton's method is not converging
ARRIVED = 1e-4  # of the longest damped correction: near enough for undamped ones


def correct(
    curve: ZeroSet[Info], x: Array, direction: Array, *, reach: float = 1.0, fine: bool = False
) -> Sample[Info] | None:
    """The solution on the hyperplane through x normal to `direction`, if it is within about `reach` of x.

    Its tangent has <direction, tangent> = 1. It is not inspected yet.
    """
    last = reach
    for iteration in range(curve.max_iterations):
        solved = curve.solve(x, direction)
        if solved is None:
            return None
        size = curve.norm(solved[0])
        x = x + solved[0]
        shrinks = size < (CONTRACTION * last if iteration else last)
        if curve.converged(x, size if shrinks or not iteration else size / NOISE_ALLOWANCE, fine):
            return Sample(x, solved[1])
        if not shrinks:
            return None
        last = size
    return None


def solution(
    curve: ZeroSet[Info], x: Array, direction: Array, *, reach: float = 1.0, fine: bool = False
) -> Sample[Info] | None:
    """`correct`, and inspect what it finds."""
    sample = correct(curve, x, direction, reach=reach, fine=fine)
    return None if sample is None else Sample(sample.x, sample.tangent, curve.inspect(sample.x, sample.tangent))


def approach(curve: ZeroSet[Info], x: Array, direction: Array, longest: float) -> Array:
    """A better guess for `correct`, by a few corrections that need not shrink but are cut to this length."""
    for _ in range(curve.max_iterations // 3):
        solved = curve.solve(x, direction)
        if solved is None or not (size := curve.norm(solved[0])) > ARRIVED * longest:
            break
        x = x + solved[0] * min(1.0, longest / size)
    return x
