"""The one interface to stability: growth rates, their distance from the critical boundary, and their crossings.

A flow's eigenvalues are growth rates as they stand. `Multipliers` fills the same interface for cycles and maps, and
`PartialSpectrum` where only the rightmost of many are known, as for a large system or a delay.
"""

import math
from operator import attrgetter
from typing import NamedTuple

from ..arrays import Array
from ..lapack import dasum, dgeev

# A real part is zero if it is below this fraction of its own eigenvalue, as for a centre computed to the
# corrector's tolerance, or below the rounding error of the largest eigenvalue.
NEUTRAL, ROUNDING = 1e-9, 1e-14
# A step may go this far beyond the place where an eigenvalue is due on the axis. One that only dips across is then
# approached in shrinking steps, down to CLOSEST, rather than passed.
OVERSHOOT, CLOSEST = 1.4, 1e-5
WARY = 0.6  # a step this far towards the place where a real one is due must find it there, or is taken again

_parts = attrgetter("real", "imag")


def eigenvalues_of(matrix: Array) -> list[complex]:
    """All of them; NaN if the matrix is not finite."""
    if not matrix.size:
        return []
    if not dasum(matrix.ravel()) < 1e300:
        return [complex(math.nan)] * len(matrix)
    real, imaginary, _, _, _ = dgeev(matrix, 0, 0)
    return list(map(complex, real.tolist(), imaginary.tolist()))


class Crossings(NamedTuple):
    """Of the critical boundary, between two spectra."""

    change: int  # in the number of unstable values
    both_ways: bool  # whether some seem to have left while others entered, which no count shows


class Spectrum:
    """Growth rates, largest real part first, each good to `noise`."""

    __slots__ = ("_smallest", "noise", "stable", "unstable", "values")
    doubt = ""  # why `unstable` is only a lower bound, where not every value is known

    def __init__(self, values: list[complex], noise: float | None = None) -> None:
        self.values = sorted(values, key=_parts, reverse=True)
        moduli = list(map(abs, values))
        self._smallest = min(moduli) if values else math.inf
        self.noise = (ROUNDING * max(moduli) if values else 0.0) if noise is None else noise
        self.unstable = 0
        self.stable = True
        for value in self.values:
            margin = self.noise + NEUTRAL * abs(value.imag)
            if not value.real > margin:
                self.stable = self.stable and value.real < -margin
                break
            self.unstable, self.stable = self.unstable + 1, False

    def smallest(self) -> float:
        """The least modulus."""
        return self._smallest

    @property
    def is_regular(self) -> bool:
        """Whether no value is zero to within its error."""
        return self._smallest > self.noise

    @property
    def stability(self) -> str:
        """Stable, unstable, or undecided where the error hides the sign of the leading value."""
        return "stable" if self.stable else "unstable" if self.unstable else "undecided"

    @property
    def margin(self) -> float:
        """How far the leading value is beyond the critical boundary; negative on the stable side."""
        return self.values[0].real

    def crossings(self, after: "Spectrum") -> Crossings:
        """What has happened on the way from this spectrum to the next."""
        mixed = 0 < self.unstable < len(self.values) and 0 < after.unstable < len(after.values)
        both_ways = mixed and _turns_stable(self, after) and _turns_stable(after, self)
        return Crossings(after.unstable - self.unstable, both_ways)

    def passes(self, after: "Spectrum", critical: complex) -> bool:
        """Whether a value passes through this point of the boundary, alone and by more than its error."""
        lines = [[v.real for v in spectrum.values if v.imag == critical.imag] for spectrum in (self, after)]
        clear = any(all(abs(v) > spectrum.noise for v in line) for line, spectrum in zip(lines, (self, after)))
        return clear and sum(v > 0 for line in lines for v in line) % 2 == 1

    def on_axis(self, value: complex) -> bool:
        """Whether the error hides the sign of this value's real part."""
        return not abs(value.real) > self.noise + NEUTRAL * abs(value.imag)

    def without(self, *critical: complex) -> "Spectrum":
        """The rest, when the value nearest to each of `critical` is taken out."""
        rest = list(self.values)
        for target in critical[: len(rest)]:
            rest.remove(min(rest, key=lambda value: abs(value - target)))
        return Spectrum(rest, self.noise)


def steps_to_zero(old: float, new: float) -> float:
    """In how many more steps a value that went from `old` to `new` in one will be zero, if ever."""
    return new / (old - new) if 0 < old * new < old * old else math.inf


def safe_step(before: Spectrum, after: Spectrum, length: float, turn: float = math.inf) -> float:
    """The longest step to take after one of this length, from how fast real parts approach zero.

    `turn` is the number of such steps after which the parameter is due to turn back. Along the side branch of a
    pitchfork the smallest eigenvalue only touches zero there, and must not be crept up on.
    """
    due = math.inf
    for old, new in zip(before.values, after.values):
        if old.real * new.real > 0 and abs(old.real) > abs(new.real) > after.noise + NEUTRAL * abs(new.imag):
            steps = new.real / (old.real - new.real)
            touches = steps < turn < 4 and not new.imag and abs(new) == after.smallest()
            due = min(due, turn if touches else steps)
    return max(OVERSHOOT * due * length, CLOSEST)


def _turns_stable(first: Spectrum, second: Spectrum) -> bool:
    """Whether the nearest in `second`, to some unstable value in `first`, is a stable one."""
    for value in first.values[: first.unstable]:
        apart = [abs(value - other) for other in second.values]
        if apart.index(min(apart)) >= second.unstable:
            return True
    return False
