"""The curve of Hopf points in two parameters.

Let S be f_u on the invariant plane of the critical pair, from a real Schur form. The curve is

    f = 0,   tr S = 0,   det S = κ,      with   (tr S)_x = tr(Wᵀ f_ux V)   for dual bases V and W of that plane.

κ is the square of the frequency. The system stays regular where κ passes through zero, at a Bogdanov-Takens point.
Unlike those built on f_u² + κ it does not square the spread of rates in a stiff model.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..core.curve import Sample, Unresolved
from ..core.marks import Ending, Type
from ..core.step import Step
from ..lapack import dasum, dgebal, dgees, dtrsen, dtrsyl
from .critical import Changes, Critical, CriticalCurve
from .curve import ON_AXIS
from .normal_forms import bogdanov_takens_coefficients, criticality, first_lyapunov_terms, second_lyapunov_coefficient

BESIDE = 1e-4  # the distance from a pole of l1 at which its sign is read
_IDENTITY = np.eye(2)


class Pair(NamedTuple):
    """The critical pair of eigenvalues."""

    kappa: float
    size: float  # the square of the norm of S, against which κ is measured


def _squared_norm(a: float, b: float, c: float, d: float, basis: Array) -> float:
    """Of S = [[a, b], [c, d]], taken from the two rows of `basis` to an orthonormal basis of their plane."""
    (first, mixed), (_, second) = basis.dot(basis.T).tolist()
    shear = mixed / first
    stretch = max(second / first - shear * shear, 1e-15 * second / first)
    a, d = a + shear * c, d - shear * c
    return a * a + (b + shear * (d - a + shear * c)) ** 2 / stretch + c * c * stretch + d * d


class HopfCurve(CriticalCurve):
    """Hopf points, with generalised, Bogdanov-Takens, fold-Hopf and double Hopf points."""

    has_character = True
    auxiliary = 1

    def guess(self, point: Array, frequency: float) -> Array:
        return np.insert(point, self.n, frequency**2)

    @staticmethod
    def periods(samples: list[Sample[Critical]]) -> Array:
        """Infinite at a Bogdanov-Takens point."""
        return (
            2 * math.pi / np.sqrt([0.0 if s.ending == Ending.CODIMENSION_TWO else s.info.modes.kappa for s in samples])
        )

    def first_modes(self, x: Array) -> Pair:
        self.linearize(x)
        return self._pair

    def border(self, sample: Sample[Critical], modes: Pair) -> None:
        self.scale[self.n] = modes.size if modes.size > 0 else 1.0

    def linearize(self, x: Array) -> Array:
        n, point = self.n, x[self.of_field]
        linear = self.field.linearize(point)
        conditions, kappa = np.empty((2, n + 3)), float(x[n])
        if n > 1 and math.isfinite(dasum(linear.ravel()) + kappa):
            block, right, left = self._plane(linear[:, :n], cmath.sqrt(-kappa))
            (a, b), (c, d) = block.tolist()
            directions = np.zeros((2, n + 2))
            directions[:, :n] = right * self.scale[:n]
            left = left / self.scale[:n]
            changes = np.concatenate([left.dot(self.field.jacobian_along(point, v)) for v in directions])
            conditions[:, :-1] = np.dot([[1, 0, 0, 1], [d, -b, -c, a]], changes)
            self._pair = Pair(a * d - b * c, _squared_norm(a, b, c, d, right))
            conditions[0, -1], conditions[1, -1] = a + d, self._pair.kappa - kappa
        else:
            conditions[:], self._pair = math.nan, Pair(math.nan, math.nan)
        system = self.assemble(linear, conditions)
        system[-1, n] = -1
        return system

    def _plane(self, jacobian: Array, target: complex) -> tuple[Array, Array, Array]:
        """S, Vᵀ and Wᵀ for the eigenvalues nearest ±target, in scaled states."""
        scale = self.scale[: self.n]
        jacobian = jacobian * scale / scale[:, None]
        if self.n == 2:
            self._others: list[complex] = []
            return jacobian, _IDENTITY, _IDENTITY
        balanced, _, _, factors, _ = dgebal(jacobian, scale=1, permute=0)
        form, _, real, imaginary, vectors, _, _ = dgees(bool, balanced)
        values = list(map(complex, real.tolist(), imaginary.tolist()))
        first = min(range(self.n), key=lambda i: abs(values[i] - target))
        partner = values[first].conjugate() if values[first].imag else -target
        candidates = [i for i in range(self.n) if i != first and bool(values[i].imag) == bool(values[first].imag)]
        second = min(candidates, key=lambda i: abs(values[i] - partner), default=first)
        self._others = [value for i, value in enumerate(values) if i not in (first, second)]
        chosen = np.zeros(self.n, np.int32)
        chosen[first] = chosen[second] = 1
        form, vectors, *_, failed = dtrsen(chosen, form, vectors, job="N")
        coupling, shrunk, _ = dtrsyl(form[:2, :2], form[2:, 2:], form[:2, 2:], isgn=-1)
        block, rows = form[:2, :2] * (math.nan if failed or second == first else 1.0), vectors.T
        return block, rows[:2] * factors, (rows[:2] + coupling.dot(rows[2:]) / shrunk) / factors

    def holds(self, sample: Sample[Critical]) -> bool:
        return bool(sample.info.modes.kappa > 1e-12 * sample.info.modes.size)

    def inspect(self, x: Array, tangent: Array) -> Critical:
        root = cmath.sqrt(-self._pair.kappa)
        coefficient, character = 0.0, "degenerate"
        if root.imag:
            expansion = self.expansion(x)
            terms = first_lyapunov_terms(expansion, abs(root))
            character = criticality(expansion, terms)
            coefficient = sum(terms.real.tolist())
            coefficient = coefficient if math.isfinite(coefficient) else 0.0
        return self.record(tangent, [root, -root], self._others, coefficient, character, self._pair)

    def changes(self, step: Step[Critical]) -> Changes:
        changes = super().changes(step)
        return changes._replace(coefficient=changes.coefficient or step.end.info.modes.kappa <= 0)

    def one_event(self, step: Step[Critical], changes: Changes) -> list[Sample[Critical]]:
        if step.end.info.modes.kappa <= 0:  # beyond are neutral saddles
            if changes.unstable and not changes.orientation:
                raise Unresolved
            find = self.singular_point if changes.orientation else Step.locate
            event = find(step, lambda sample: sample.info.modes.kappa)
            self._no_zero_beside(step, event, (step.start,))
            return [self._double_zero(event, changes.orientation).end(Ending.CODIMENSION_TWO)]
        if changes.unstable:
            event, frequency = self.crossing(step, changes)
            if frequency and changes.coefficient:
                raise Unresolved
            if not frequency and not changes.orientation:
                self._no_zero_beside(step, event, (step.start, step.end))
            return [self._mark(event, Type.HH, second_frequency=frequency) if frequency else self._mark(event, Type.ZH)]
        if changes.orientation:  # under a symmetry an eigenvalue, or κ, touches zero as the curve passes to its image
            event = self.singular_point(step)
            ends = step.start.info, step.end.info
            if event.info.modes.kappa < math.sqrt(ON_AXIS) * max(info.modes.kappa for info in ends):
                return [self._double_zero(event, True)]
            touches = event.info.watched.smallest() < math.sqrt(ON_AXIS) * max(i.watched.smallest() for i in ends)
            return [self._mark(event, Type.ZH)] if touches else []
        event = self.vanishing_coefficient(step)
        if not self.holds(event):
            raise Unresolved
        second = second_lyapunov_coefficient(self.expansion(event.x), math.sqrt(event.info.modes.kappa))
        return [self._mark(event, Type.GH, coefficients={"l2": second} if math.isfinite(second) else None)]

    def _mark(self, event: Sample[Critical], type: Type, **details: object) -> Sample[Critical]:
        if not event.info.modes.kappa > 0:  # the step has passed through neutral saddles and come out again
            raise Unresolved
        return event.mark(type, period=2 * math.pi / math.sqrt(event.info.modes.kappa), **details)

    def _double_zero(self, event: Sample[Critical], singular: bool) -> Sample[Critical]:
        coefficients = None if singular else bogdanov_takens_coefficients(self.expansion(event.x))
        return event.mark(Type.BT, coefficients=coefficients)

    def _no_zero_beside(self, step: Step[Critical], pole: Sample[Critical], ends: tuple[Sample[Critical], ...]) -> None:
        """Make sure that l1 keeps its sign from these ends of the step up to a pole."""
        for end in ends:
            gap = end.position - pole.position
            if abs(gap) > 20 * BESIDE and end.info.character != "degenerate":
                near = step.at(pole.position + math.copysign(BESIDE, gap)).info
                if near.character not in (end.info.character, "degenerate"):
                    raise Unresolved
