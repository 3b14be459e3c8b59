"""Curves of equilibria with a zero eigenvalue: folds and branch points.

Both are minimally augmented (Govaerts 2000). A matrix J that should lose rank is bordered by its last null vectors,

    [J  b] [V]   [0]
    [Cᵀ 0] [g] = [I],      and with w from the transposed system,   g_x = -wᵀ J_x V.

For a fold J = f_u, and f = 0, g = 0 is the curve.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..core.curve import Sample, Unresolved
from ..core.marks import Ending, Type
from ..core.step import Step
from ..lapack import dgetrf, dgetrs
from ..model.frame import ROUNDING
from ..stability.spectrum import eigenvalues_of
from .branch_points import gross_rows
from .critical import Changes, Critical, CriticalCurve
from .curve import SHORT
from .normal_forms import CANCELLED, bogdanov_takens_coefficients, cubic_terms
from .search import in_continuum

PERSISTS = 1e-9  # the largest scaled residual at which a branch point is still one
AT_BRANCH_POINTS = 0.02  # of its largest value: a fold whose wᵀ f_p has fallen this far is becoming a branch point
THROUGH_ZERO = 1e-4  # of its change over a step: what is left of wᵀ f_p where it truly vanishes


class Modes(NamedTuple):
    """Null vectors in the user's units, each turning continuously along the curve."""

    left: Array  # of f_u, (n,)
    kernel: Array  # of J, one to a row, as changes of the field's point
    across: Array  # for a fold wᵀ f_p; for a branch point, a change of the parameters that crosses the curve


class ZeroCurve(CriticalCurve):
    """What the two curves share."""

    def deflated(self, point: Array) -> Array:
        """[f_u | f_p | f], with a simple zero eigenvalue at most."""
        linear = self.field.linearize(point)
        if self.copies:
            linear = linear.copy()
            linear[:, : self.n] += self._deflation
        return linear

    def first_modes(self, x: Array) -> Modes:
        point, scale = x[self.of_field], self.scale[self.of_field]
        rows = gross_rows(self.field, point, scale)
        jacobian = _finite(self.field.linearize(point)[:, : self.n]) * rows[:, None] * scale[: self.n]
        left, singular, right = np.linalg.svd(jacobian)
        self.copies = max(int((singular < 1e-11).sum()) - 1, 0) if self.repeats else 0
        if self.copies:  # a constant term takes all the zero eigenvalues but one out of f_u
            extra = left[:, -1 - self.copies : -1]
            duals = extra * (rows * scale[: self.n])[:, None]
            term = extra @ (duals / np.linalg.norm(duals, axis=0)).T
            self._deflation = term / rows[:, None] / scale[: self.n]
            left, _, right = np.linalg.svd(jacobian + term)
        return Modes(left[:, -1] * rows, np.append(right[-1], [0, 0])[None] * scale, np.zeros(2))

    def border(self, sample: Sample[Critical], modes: Modes) -> None:
        n, scale = self.n, self.scale[self.of_field]
        self._rows = gross_rows(self.field, sample.x[self.of_field], scale)
        self._basis = self.basis(sample, modes)
        size = self._basis.shape[1]
        self._bordered = np.zeros((size + 1, size + 1), order="F")
        self._bordered[:n, -1] = _unit(modes.left / self._rows)
        self._bordered[n:, :-1] = [_unit(v) for v in modes.kernel / scale @ (self._basis / scale[:, None])]
        self._sides = np.eye(size + 1)[:, n:]

    def basis(self, sample: Sample[Critical], modes: Modes) -> Array:
        """Columns that are orthonormal when scaled, with J = f_x basis."""
        return np.eye(self.n + 2, self.n) * self.scale[: self.n]

    def linearize(self, x: Array) -> Array:
        n, point = self.n, x[self.of_field]
        linear = self.deflated(point)
        self._bordered[:n, :-1] = linear[:, :-1].dot(self._basis) * self._rows[:, None]
        factors, pivots, _ = dgetrf(self._bordered)
        right = dgetrs(factors, pivots, self._sides)[0]
        self.left = dgetrs(factors, pivots, self._sides[:, -1], 1)[0][:n] * self._rows
        self.kernel = self._basis.dot(right[:-1]).T
        self.conditions = np.empty((len(self.kernel), n + 3))
        for row, vector in enumerate(self.kernel):
            self.conditions[row, :-1] = -self.left.dot(self.field.jacobian_along(point, vector))
        self.conditions[:, -1] = right[-1]
        return self.assemble(linear, self.conditions)

    def others(self, null: Array) -> list[complex]:
        """The other eigenvalues. The zero is reflected out first, or a second one would cost half the digits."""
        n, scale = self.n, self.scale[: self.n]
        mirror = _unit(null[:n] / scale)
        pivot = np.abs(mirror).argmax()
        mirror[pivot] += math.copysign(1.0, mirror[pivot])
        rest = (np.eye(n) - mirror[:, None] * (mirror / abs(mirror[pivot])))[np.arange(n) != pivot]
        jacobian = self.matrix[:n, :n] - self._deflation if self.copies else self.matrix[:n, :n]
        return eigenvalues_of((rest / scale).dot(jacobian).dot((rest * scale).T))

    def quadratic(self, gradient: Array, null: Array) -> float:
        """wᵀ B(v, v) beside the whole gradient of the condition, which is -wᵀ f_ux v."""
        scale = self.scale[self.of_field]
        value = -float(_unit(gradient * scale).dot(_unit(null / scale)))
        return value if math.isfinite(value) else 0.0


class FoldCurve(ZeroCurve):
    """Folds, with cusps, Bogdanov-Takens points and fold-Hopf points."""

    def inspect(self, x: Array, tangent: Array) -> Critical:
        null = self.kernel[0]
        modes = Modes(self.left, self.kernel, self.left @ self.matrix[: self.n, -3:-1])
        coefficient = self.quadratic(self.conditions[0, :-1], null)
        character = "" if abs(coefficient) > CANCELLED else "degenerate"
        return self.record(tangent, [0j], self.others(null), coefficient, character, modes)

    def holds(self, sample: Sample[Critical]) -> bool:
        """A line of equilibria solves the same equations."""
        return bool(sample.info.character != "degenerate")

    def last_resort(self, last: Sample[Critical], samples: list[Sample[Critical]]) -> Sample[Critical]:
        """Branch points solve them too, so the system is singular where the curve runs into theirs."""
        sizes = [np.abs(s.info.modes.across * self.scale[-2:]).max() for s in (*samples, last)]
        return last if sizes[-1] > AT_BRANCH_POINTS * max(sizes) else last.mark(Type.FB).end(Ending.CODIMENSION_TWO)

    def one_event(self, step: Step[Critical], changes: Changes) -> list[Sample[Critical]]:
        a, b = step.start.info.modes, step.end.info.modes
        if changes.unstable:
            if changes.coefficient and not changes.orientation:
                raise Unresolved
            event, frequency = self.crossing(step, changes)
            if frequency:
                return [event.mark(Type.ZH, period=2 * math.pi / frequency)]
            nilpotent = (a.left @ a.kernel[0, : self.n]) * (b.left @ b.kernel[0, : self.n]) < 0
            if changes.orientation or not nilpotent:
                return [event.mark(Type.ZZ)]
            return [event.mark(Type.BT, coefficients=bogdanov_takens_coefficients(self.expansion(event.x)))]
        heading = a.across * self.scale[-2:] ** 2
        if heading @ b.across < 0:  # where wᵀ f_p passes through zero the fold is a branch point, and changes sides
            event = self.singular_point(step, lambda s: float(heading @ s.info.modes.across), 20 * SHORT)
            left, change = (np.abs(v * self.scale[-2:]).max() for v in (event.info.modes.across, b.across - a.across))
            if left > THROUGH_ZERO * change:  # it only swings round, as where one parameter's scale is far the finer
                raise Unresolved
            return [event.mark(Type.FB)]
        if changes.orientation:
            self.singular_point(step)
            return []
        event = self.vanishing_coefficient(step)
        cubic = cubic_terms(self.expansion(event.x)).sum()
        return [event.mark(Type.CP, coefficients={"c": float(cubic)} if math.isfinite(cubic) else None)]


class BranchPointCurve(ZeroCurve):
    """Branch points that persist in two parameters, as they do where a state can be absent or under a symmetry.

    J = [f_u | f_p d] for a direction d across the curve, and has a kernel of two dimensions. The curve is
    f + β b = 0, g = 0, which is regular. The auxiliary β stays zero for as long as the branch point persists.
    """

    has_character = True
    auxiliary = 1

    def first_modes(self, x: Array) -> Modes:
        self._pitchfork: bool | None = None  # read at the first point, since a symmetry holds all along the curve
        left, (null,), _ = super().first_modes(x)
        point, scale = x[self.of_field], self.scale[self.of_field]
        rows = gross_rows(self.field, point, scale)
        linear = _finite(self.deflated(point)[:, :-1]) * rows[:, None] * scale
        # The equilibrium's response to each parameter, and from that the gradient of the critical eigenvalue.
        bordered = np.block([[linear[:, : self.n], _unit(left / rows)[:, None]], [(null / scale)[: self.n], 0]])
        responses = np.linalg.lstsq(bordered, -np.vstack([linear[:, self.n :], [0, 0]]), rcond=None)[0][:-1]
        responses = np.vstack([responses, np.eye(2)]) * scale[:, None]
        gradient = np.nan_to_num(left @ self.field.jacobian_along(point, null) @ responses)
        across = responses @ (_unit(gradient) if gradient.any() else np.array([0.8, 0.6]))
        return Modes(left, np.array([null, across]), across[-2:])

    def basis(self, sample: Sample[Critical], modes: Modes) -> Array:
        scale = self.scale[-2:]
        along, across = sample.tangent[-2:] / scale, modes.across / scale
        if along @ along > 1e-6 * np.sum((sample.tangent / self.scale) ** 2):
            across = across - along * (along @ across) / (along @ along)
        self._across = _unit(across) * scale
        return np.column_stack([super().basis(sample, modes), np.append(np.zeros(self.n), self._across)])

    def linearize(self, x: Array) -> Array:
        system, column = super().linearize(x), self._bordered[: self.n, -1] / self._rows
        system[: self.n, self.n] = column
        system[: self.n, -1] += x[self.n] * column
        return system

    def holds(self, sample: Sample[Critical]) -> bool:
        return bool(abs(sample.x[self.n]) < PERSISTS)

    def ending(self, step: Step[Critical]) -> Ending | None:
        return super().ending(step) if self.holds(step.end) else Ending.IMPERFECT

    def inspect(self, x: Array, tangent: Array) -> Critical:
        shifts = self.kernel[:, -2:] @ (self._across / self.scale[-2:] ** 2)
        weights = np.array([shifts[1], -shifts[0]])
        null, scale = weights @ self.kernel, self.scale[self.of_field]
        null[-2:] = 0
        other = shifts @ self.kernel
        other -= null * ((other / scale) @ (null / scale)) / ((null / scale) @ (null / scale))
        others = self.others(null)
        coefficient, character = self.quadratic(weights @ self.conditions[:, :-1], null), ""
        if self._pitchfork is None:
            self._pitchfork = abs(coefficient) <= 10 * CANCELLED
            # If the side branch is a line of equilibria, as in competitive exclusion, every term is rounding noise.
            self._vertical = self._pitchfork and in_continuum(self.frame, x[self.of_field])
        if not self._pitchfork:
            infection = self._infection(x, null) * (self.left @ null[: self.n])
            if infection and all(value.real < 0 for value in others):
                character = "forward" if coefficient * infection < 0 else "backward"
        else:
            terms = np.nan_to_num(cubic_terms(self.expansion(x)))
            coefficient, character = terms.sum(), "degenerate"
            if abs(coefficient) > CANCELLED * np.abs(terms).sum() and not self._vertical:
                character = "subcritical" if coefficient > 0 else "supercritical"
        modes = Modes(self.left, np.array([null, other]), self._across)
        return self.record(tangent, [0j], others, float(coefficient), character, modes)

    def _infection(self, x: Array, null: Array) -> float:
        """How the infected states change along `null` from a disease-free state; 0 from any other."""
        model, point = self.frame.model, x[self.of_field]
        infected = [model.states.index(name) for name in model.infected]
        both = self.field.full_state(np.array([point, point + null])) / self.frame.full_sizes
        before, after = both[:, infected]
        return float(after.sum()) if infected and np.abs(before).max() < ROUNDING < np.abs(after).max() else 0.0

    def one_event(self, step: Step[Critical], changes: Changes) -> list[Sample[Critical]]:
        if changes.unstable:
            singular = changes.unstable == 1  # then the coefficient may have a pole, and the kernel a third dimension
            if changes.coefficient and not singular:
                raise Unresolved
            event, frequency = self.crossing(step, changes._replace(orientation=singular))
            return [event.mark(Type.ZH, period=2 * math.pi / frequency) if frequency else event.mark(Type.ZZ)]
        if changes.orientation:
            self.singular_point(step)
            return []
        pitchforks = {sample.info.character.endswith("critical") for sample in (step.start, step.end)}
        return [self.vanishing_coefficient(step).mark(Type.FB)] if len(pitchforks) == 1 else []


def _finite(matrix: Array) -> Array:
    """LAPACK can hang on anything else."""
    return np.nan_to_num(matrix, posinf=0.0, neginf=0.0)


def _unit(vector: Array) -> Array:
    return vector / math.sqrt(vector.dot(vector))
