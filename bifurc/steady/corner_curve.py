"""The curve of folds at a corner of piecewise equations, in two parameters.

With s the function whose sign picks the piece, the curve is f = 0, s = 0. Across it f_x jumps by a multiple of s_x,
so Newton's method does not mind on which side it is. It is a fold while det f_u differs in sign between the sides.
"""

from typing import Any

import numpy as np

from ..arrays import Array
from ..core.curve import Sample
from ..core.marks import Ending
from ..core.step import Step
from ..stability.spectrum import Spectrum, eigenvalues_of
from .critical import Changes, Critical, CriticalCurve

ASIDE = 1e-9  # the scaled distance at which a one-sided derivative is taken


class CornerCurve(CriticalCurve):
    """It ends where a smooth fold on one side runs into the corner."""

    def first_modes(self, x: Array) -> int:
        """The index of the switch that x is on."""
        rows = self.field.linearize_switches(x)
        distances = np.abs(rows[:, -1]) / np.linalg.norm(rows[:, :-1] * self.scale, axis=1)
        return int(np.nan_to_num(distances, nan=np.inf).argmin())

    def border(self, sample: Sample[Critical], modes: Any) -> None:
        self._switch = modes

    def linearize(self, x: Array) -> Array:
        return self.assemble(self.field.linearize(x), self.field.linearize_switches(x)[self._switch])

    def inspect(self, x: Array, tangent: Array) -> Critical:
        normal = self.matrix[-1, :-1] * self.scale
        shift = ASIDE * self.scale * normal / np.linalg.norm(normal)
        sides = [self.field.linearize(x + sign * shift)[:, : self.n] for sign in (-1, 1)]
        spectra = sorted((Spectrum(eigenvalues_of(side)) for side in sides), key=lambda side: side.unstable)
        # Negative at a fold, and proportional to an eigenvalue that passes through zero on either side.
        turning = (-1) ** sum(side.unstable for side in spectra) * spectra[0].smallest() * spectra[1].smallest()
        return Critical(spectra[0], spectra[0], 1.0, tangent * self.metric, False, turning, "", self._switch)

    def holds(self, sample: Sample[Critical]) -> bool:
        return bool(sample.info.coefficient < 0)

    def changes(self, step: Step[Critical]) -> Changes:
        return Changes(0, not self.holds(step.end), False)

    def one_event(self, step: Step[Critical], changes: Changes) -> list[Sample[Critical]]:
        return [step.locate(lambda sample: sample.info.coefficient, 1e-10).end(Ending.CODIMENSION_TWO)]
