"""The multipliers of a cycle or of a map, as a spectrum: their logarithms, so that 1e-400 and 1e400 stand together."""

import cmath
import math
from collections.abc import Iterable
from typing import Self

from .spectrum import Spectrum

LARGEST_LOGARITHM = 700.0  # exp overflows beyond
LARGEST_TEST = 300.0  # the logarithm at which a test function is capped, which leaves room for its square
FOLD, FLIP = 0j, math.pi * 1j  # the logarithms of the multipliers 1 and -1


class Multipliers(Spectrum):
    """The critical boundary is the unit circle. A negative multiplier has the imaginary part π exactly."""

    __slots__ = ()

    @classmethod
    def of(cls, multipliers: Iterable[complex], noise: float) -> Self:
        """From the multipliers themselves."""
        return cls([cmath.log(complex(m.real or 1e-300, m.imag + 0.0)) for m in multipliers], noise)

    def power(self, times: float) -> Self:
        """Those of so many laps; or, of the growth rates of a flow, those over this time."""
        values = [complex(times * v.real, math.remainder(times * v.imag, 2 * math.pi)) for v in self.values]
        return type(self)(values, self.noise)

    def themselves(self) -> list[complex]:
        """The multipliers."""
        moduli = (math.exp(min(value.real, LARGEST_LOGARITHM)) for value in self.values)
        return [complex(-r) if v.imag == math.pi else cmath.rect(r, v.imag) for r, v in zip(moduli, self.values)]

    def test(self, critical: complex) -> float:
        """The product of (multiplier - 1) for `FOLD`, or of (multiplier + 1) for `FLIP`."""
        root, logarithm, product = math.cos(critical.imag), 0.0, 1.0 + 0j
        for multiplier in self.themselves():
            factor = multiplier - root
            if not factor:
                return 0.0
            logarithm, product = logarithm + math.log(abs(factor)), product * factor / abs(factor)
        return math.copysign(math.exp(min(logarithm, LARGEST_TEST)), product.real)
