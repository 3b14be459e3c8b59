"""One step along a curve, and the location of events within it."""

from bisect import bisect, insort
from collections.abc import Callable
from operator import attrgetter
from typing import Generic

from ..arrays import Array
from .corrector import solution
from .sample import Info, Sample
from .zero_set import Unresolved, ZeroSet

# Events closer than this in scaled arclength are not told apart: near a singular point, the square root of
# rounding error is all the accuracy there is.
RESOLUTION = 1e-7
JUST_OUTSIDE = 0.05  # how far beyond a step a zero is sought
SECANT_DONE = 1e-11  # a move after which the secant method is at rounding error

_position = attrgetter("position")


def zero_of(
    function: Callable[[float], float], a: float, b: float, fa: float, fb: float, tolerance: float = 1e-13
) -> float:
    """The last point tried in the search for a sign change in [a, b], by the method of Anderson and Björck (1973).

    Every third try bisects unless the values are falling fast, which bounds the work at a jump.
    """
    checkpoint = max(abs(fa), abs(fb))
    x = None
    for attempt in range(1, 150):
        guess = b - fb * (b - a) / (fb - fa)
        if x is not None and ((abs(guess - x) <= tolerance and abs(fb) < 1e-3 * checkpoint) or abs(b - a) <= tolerance):
            break
        x = guess
        if attempt % 3 == 0:
            x, checkpoint = (x if abs(fb) < 0.1 * checkpoint else (a + b) / 2), max(abs(fb), 1e-2 * checkpoint)
        fx = function(x)
        if fx == 0:
            break
        if (fx > 0) == (fb > 0):
            fa *= 1 - fx / fb if abs(fx) < abs(fb) else 0.5
        else:
            a, fa = b, fb
        b, fb = x, fx
    assert x is not None
    return x


def hermite(x0: Array, t0: Array, x1: Array, t1: Array, fraction: float | Array) -> Array:
    """The cubic from x0 to x1 whose derivatives with respect to `fraction` are t0 and t1 at its ends."""
    s, r = fraction, 1 - fraction
    return x0 + (s * s * (3 - 2 * s)) * (x1 - x0) + (s * r * r) * t0 - (s * s * r) * t1


class Step(Generic[Info]):
    """The piece of `curve` from `start` to `end`. A position is a distance along the tangent at `start`."""

    def __init__(
        self, curve: ZeroSet[Info], start: Sample[Info], end: Sample[Info], length: float, *, corner: bool = False
    ) -> None:
        self.curve, self.length, self.corner = curve, length, corner
        self.start = start if start.position == 0 else start.at(0.0)
        self.end = end if end.position == length else end.at(length)
        self.shortest = corner or length <= RESOLUTION
        self._known = [self.start, self.end]

    def predict(self, position: float) -> Array:
        """The curve at a position, interpolated between the nearest solutions."""
        index = min(max(bisect(self._known, position, key=_position), 1), len(self._known) - 1)
        a, b = self._known[index - 1], self._known[index]
        width = b.position - a.position
        return (
            hermite(a.x, width * a.tangent, b.x, width * b.tangent, (position - a.position) / width) if width else a.x
        )

    def at(self, position: float) -> Sample[Info]:
        """The solution at a position."""
        sample = solution(self.curve, self.predict(position), self.start.tangent, reach=self.length, fine=True)
        if sample is None:
            raise Unresolved
        sample = sample.at(position)
        insort(self._known, sample, key=_position)
        return sample

    def locate(self, test: Callable[[Sample[Info]], float], tolerance: float = 1e-13) -> Sample[Info]:
        """The solution at which `test` changes sign. If it has one sign at both ends, the end nearer zero."""
        first, last = test(self.start), test(self.end)
        if self.corner or first * last >= 0:
            near = self.start if abs(first) < abs(last) else self.end
            return near.at(near.position)
        tried: list[Sample[Info]] = []

        def value(position: float) -> float:
            tried.append(self.at(position))
            return test(tried[-1])

        zero_of(value, 0.0, self.length, first, last, tolerance)
        return tried[-1]

    def extrapolate(self, test: Callable[[Sample[Info]], float]) -> Sample[Info]:
        """The zero of `test` just outside the step, by the secant method, with the position of the nearer end."""
        a, b = sorted((self.start, self.end), key=lambda sample: -abs(test(sample)))
        nearer = b.position
        for _ in range(12):
            move = test(b) * (a.position - b.position) / (test(b) - test(a)) if test(a) != test(b) else 0.0
            if not abs(b.position + move - nearer) < JUST_OUTSIDE:
                break
            guess = b.x + move * b.tangent
            found = solution(self.curve, guess, self.start.tangent, reach=abs(move) + RESOLUTION, fine=True)
            if found is None:
                break
            if abs(move) < SECANT_DONE:
                return found.at(nearer)
            a, b = b, found.at(b.position + move)
        raise Unresolved

    def uncorrected(self, position: float, x: Array | None = None) -> Sample[Info]:
        """The point x, by default that of the interpolating cubic, inspected as it stands."""
        x = self.predict(position) if x is None else x
        a, b, s = self.start, self.end, position / self.length
        chord = (b.x - a.x) / self.length
        tangent = 6 * s * (1 - s) * chord + (1 - s) * (1 - 3 * s) * a.tangent + s * (3 * s - 2) * b.tangent
        self.curve.solve(x, a.tangent)
        return Sample(x, tangent, self.curve.inspect(x, tangent), position=position)

    def interpolate(self, test: Callable[[Sample[Info]], float], tolerance: float = 1e-14) -> Sample[Info]:
        """As `locate`, but on the interpolating cubic: for a branch point, where the corrector is singular."""
        tried = [self.uncorrected(0.0), self.uncorrected(self.length)]
        first, last = map(test, tried)
        if not first * last < 0:
            raise Unresolved

        def value(position: float) -> float:
            tried.append(self.uncorrected(position))
            return test(tried[-1])

        zero_of(value, 0.0, self.length, first, last, tolerance)
        return tried[-1]

    def position_of(self, x: Array, slack: float = 0.02) -> float | None:
        """Where the step passes x, to within the fraction `slack` of its length."""
        position = self.curve.inner(self.start.tangent, x - self.start.x)
        if not -RESOLUTION <= position <= self.length + RESOLUTION:
            return None
        return position if self.curve.norm(self.predict(position) - x) <= slack * self.length + RESOLUTION else None
