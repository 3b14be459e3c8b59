"""The equilibria in one parameter, f(u, p) = 0, as a curve: what is known at each, and where it runs off."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Array
from ..core.curve import Curve, Sample
from ..core.dense import DenseCurve
from ..core.marks import Ending
from ..core.settings import Settings
from ..core.step import Step
from ..lapack import ddot
from ..model.field import Field
from ..model.frame import FAR, Frame
from ..stability.graded import spectrum_at
from ..stability.spectrum import Spectrum
from . import branch_points
from .kinks import Sides
from .normal_forms import Expansion, hopf_details

VERTICAL = 1e-11  # the parameter's share of a unit tangent that is rounding noise
STUCK = 1e-4  # and the share below which the parameter hardly moves
LONG_STEP = 0.1  # a curve that still takes shorter ones, with the parameter moving, is not running off
FAR_ON_LINE, FAR_STUCK = 30.0, 1e4  # typical sizes at which a state has run off: on a vertical branch, and if stuck
VANISHED = 1e-20  # of its scale: a parameter this near zero is on an asymptote
UNRESOLVED = 1e-6  # and one this near is below the corrector's tolerance in its own digits


@dataclass(frozen=True, slots=True)
class Linearization:
    """What is known at an equilibrium besides its place."""

    spectrum: Spectrum
    watched: Spectrum  # without the zero that every point of a vertical branch has
    orientation: float  # the bordered determinant, for a tangent that raises `Sample.tangent @ reference`
    reference: Array
    vertical: bool

    def side(self, tangent: Array) -> bool:
        """The sign of the determinant bordered by `tangent`."""
        return (self.orientation > 0) == (ddot(self.reference, tangent) > 0)


Steady = Sample[Linearization]


def absent_states(field: Field, x: Array, direction: Array) -> Array | None:
    """The indices of the states that are zero at x and along `direction`, and that nothing feeds; None for none."""
    absent = (x == 0) & (direction == 0)
    absent[field.size :] = False
    if absent.any():
        feeds = field.linearize(x + 1e-3 * direction) != 0
        for _ in range(field.size):
            absent[: field.size] &= ~(feeds[:, :-1][:, ~absent].any(axis=1) | feeds[:, -1])
    return np.flatnonzero(absent) if absent.any() else None


def runs_off(curve: Curve, sizes: Array, sample: Sample, limit: float | None) -> bool:
    """Whether a state is growing and already `limit` times its typical size; by default, beyond all meaning."""
    size = max(map(abs, (sample.x[: len(sizes)] / sizes).tolist()))
    return size > (limit or FAR * FAR) and curve.inner(sample.x, sample.tangent) > 0


class Equilibria(DenseCurve[Linearization]):
    """Of `frame.field`."""

    unfolding = branch_points.Unfolding
    _sloped = False  # whether the parameter has moved along this branch
    kinked = False  # whether f has no derivative along this branch

    def __init__(self, frame: Frame, settings: Settings) -> None:
        super().__init__(frame.n + 1)
        self.frame, self.field, self.n = frame, frame.field, frame.n
        self.tolerance = self.fine_tolerance = settings.tolerance
        self.crossings: list[Array] = []  # branch points known from other branches
        self._absent: Array | None = None

    def scales(self, x: Array) -> Array:
        return self.frame.scales(x)

    def begin(self, x: Array, direction: Array) -> Steady:
        """Prepare for a new branch through x. States that are zero there, and that nothing feeds, stay exactly zero."""
        self._sizes = np.maximum(self.frame.sizes, np.abs(x[: self.n]))
        self._absent = absent_states(self.field, x, direction)
        self._sloped = False
        here = self.anchor(Sample(x, direction))
        # The term that has no derivative may be proportional to the parameter.
        self.kinked = self._absent is not None and self._sides(np.append(x[:-1], x[-1] or self.scale[-1])).differ()
        return here

    def _sides(self, x: Array) -> Sides:
        assert self._absent is not None
        return Sides(self.field, x, self.scale, self._absent)

    def null_direction(self, x: Array) -> Array:
        """A tangent at x that owes nothing to a previous one."""
        scale = self.scales(x)
        matrix = np.nan_to_num(self.field.linearize(x)[:, :-1] * scale, posinf=0.0, neginf=0.0)
        return np.linalg.svd(matrix / (np.abs(matrix).max(axis=1, keepdims=True) + 1e-300))[2][-1] * scale

    def linearize(self, x: Array) -> Array:
        return self.field.linearize(x)

    def solve(self, x: Array, direction: Array) -> tuple[Array, Array] | None:
        solved = super().solve(x, direction)
        absent = self._absent
        if absent is None or np.count_nonzero(self.matrix[:, -1][absent]):
            return solved
        if solved is None:  # absent states that vanish to second order, as in x' = -x^3, are set aside
            bordered = np.vstack([self.matrix[:, :-1], direction * self.metric])
            bordered[absent], bordered[:, absent], bordered[absent, absent] = 0, 0, 1
            sides = np.column_stack([np.append(-self.matrix[:, -1], 0), np.eye(self.n + 1)[-1]])
            if not np.isfinite(bordered).all() or np.linalg.det(bordered) == 0:
                return None
            correction, tangent = np.linalg.solve(bordered, sides).T
            return correction, tangent
        solved[0][absent] = solved[1][absent] = 0
        return solved

    def spectrum(self, x: Array) -> Spectrum:
        """At x, the last point solved at."""
        return spectrum_at(self.field, x, self.scale, self.matrix[:, : self.n])

    def inspect(self, x: Array, tangent: Array) -> Linearization:
        if 0 < abs(x[-1]) < UNRESOLVED * self.scale[-1]:
            self._resolve_parameter(x, tangent)
        spectrum = self._sides(x).spectrum() if self.kinked else self.spectrum(x)
        vertical = abs(tangent[-1]) < VERTICAL * self.scale[-1]
        watched = spectrum.without(0) if vertical else spectrum
        return Linearization(spectrum, watched, self.determinant(), tangent * self.metric, vertical)

    def _resolve_parameter(self, x: Array, tangent: Array) -> None:
        """Go on correcting x in place. Along an asymptote f_u can depend on a parameter far below the tolerance."""
        for _ in range(3):
            solved = self.solve(x, tangent / self.inner(tangent, tangent))
            if solved is None or not self.norm(solved[0]) < self.tolerance or self.norm(solved[1] - tangent) > 1e-3:
                return
            x += solved[0]
            tangent[:] = solved[1]
            if abs(solved[0][-1]) <= 1e-9 * abs(x[-1]):
                return

    def ending(self, step: Step[Linearization]) -> Ending | None:
        end = step.end
        stuck = abs(end.tangent[-1]) < STUCK * self.scale[-1]
        self._sloped |= not stuck
        if not stuck and step.length < LONG_STEP:
            return None
        if self._sloped and stuck and 0 < abs(end.x[-1]) < min(abs(step.start.x[-1]), VANISHED * self.scale[-1]):
            return Ending.UNBOUNDED  # along an asymptote, as slowly as a logarithm
        limit = FAR_ON_LINE if end.info.vertical and step.start.info.vertical else FAR_STUCK if stuck else None
        return Ending.UNBOUNDED if runs_off(self, self._sizes, end, limit) else None

    def hopf_details(self, x: Array, frequency: float) -> dict[str, Any]:
        """The period and criticality of the Hopf point at x."""
        return hopf_details(self.expansion(x), frequency)

    def expansion(self, x: Array) -> Expansion:
        """The Taylor expansion at x."""
        return Expansion(self.field, x, self.scales(x))

    def polish_branch_point(self, x: Array) -> Array | None:
        """The simple branch point near x."""
        found = branch_points.locate(self.field, x, self.scale, self.rows, self.unfolding)
        if found is not None and self._absent is not None:
            found[self._absent] = x[self._absent]
        return found

    def branch_directions(self, x: Array) -> tuple[list[Array], bool]:
        """The tangents of the branches through a branch point and True, or some directions to try and False."""
        directions, known = self.unfolding(self.field, x, self.scale, self._gross_rows(x)).directions()
        return [np.where(np.abs(v) > 1e-12, v, 0.0) * self.scale for v in directions], known

    def _gross_rows(self, x: Array) -> Array:
        return branch_points.gross_rows(self.field, x, self.scale)

    def fastest_rate(self, x: Array) -> float:
        """A rate to compare the eigenvalues with, where they all vanish."""
        return float(np.abs(self.field.linearize(x)[:, :-2].diagonal()).max())
