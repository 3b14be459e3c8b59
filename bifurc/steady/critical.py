"""Curves of critical equilibria in two parameters: f(u, p) = 0, and one or two scalar conditions on f_u.

x holds the states, any auxiliary unknown, and the two parameters. Each subclass supplies its conditions and names
its points of codimension two. Three things are watched: the eigenvalues that are not critical, the leading
coefficient of the normal form, and the sign of the bordered determinant, which changes where the curve meets another
solution of the same system. A step is shortened until they tell of one event.
"""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..core.curve import Sample, Unresolved
from ..core.dense import DenseCurve
from ..core.marks import Ending
from ..core.settings import Settings
from ..core.step import Step
from ..model.frame import Frame
from ..stability.spectrum import OVERSHOOT, Spectrum, safe_step, steps_to_zero
from .branch_points import gross_rows
from .curve import ON_AXIS, SHORT
from .equilibria import FAR_STUCK, STUCK, Linearization, absent_states, runs_off
from .normal_forms import Expansion

# Steps shrink no further than this as a test function nears zero: it may only touch zero, at a singular point.
CLOSEST = 0.5 * SHORT
SINGULAR_SYSTEM = 1e-6  # a singular value of the scaled system, at a point located to 1e-9


@dataclass(frozen=True, slots=True)
class Critical(Linearization):
    """What is known at a critical equilibrium. `watched` holds the eigenvalues that are not critical."""

    coefficient: float  # the leading one of the normal form, up to a positive factor
    character: str  # what its sign means; "degenerate" where it is rounding noise
    modes: Any  # the critical vectors, from which the next step takes its borders


class Changes(NamedTuple):
    """What differs between the ends of a step."""

    unstable: int  # the number of watched eigenvalues that crossed the axis
    coefficient: bool
    orientation: bool


class CriticalCurve(DenseCurve[Critical]):
    """A curve of folds, Hopf points or branch points."""

    has_character = False  # whether a result tells the sign of the normal form's coefficient along it
    repeats = False  # whether a multiple zero eigenvalue at the start persists, as with two identical strains
    copies = 0  # of the zero eigenvalue. With any, the normal form and the determinant mean nothing.
    auxiliary = 0  # unknowns between the states and the parameters

    def __init__(self, frame: Frame, settings: Settings) -> None:
        super().__init__(frame.n + self.auxiliary + 2)
        self.frame, self.field, self.n = frame, frame.field, frame.n
        self.tolerance = self.fine_tolerance = settings.tolerance
        self.of_field = np.r_[: self.n, -2, -1]  # the entries of x that make a point of the field
        self._system = np.zeros((self.n + self.auxiliary + 1, self.n + self.auxiliary + 3))
        places = np.arange(self._system.size).reshape(self._system.shape)[:, np.r_[: self.n, -3, -2, -1]]
        self._linear_places, self._condition_places = places[: self.n].ravel(), places[self.n :].ravel()
        self._absent: Array | None = None

    def scales(self, x: Array) -> Array:
        """`border` may change that of the auxiliary unknown."""
        if not self.auxiliary:
            return self.frame.scales(x)
        scale = np.ones(len(x))
        scale[self.of_field] = self.frame.scales(x[self.of_field])
        return scale

    @abstractmethod
    def first_modes(self, x: Array) -> Any:
        """`Critical.modes` at x, from nothing."""

    @abstractmethod
    def border(self, sample: Sample[Critical], modes: Any) -> None:
        """Fix the conditions for a step from `sample`."""

    @abstractmethod
    def one_event(self, step: Step[Critical], changes: Changes) -> list[Sample[Critical]]:
        """The point that explains the changes over a step. Raises `Unresolved` if there is more than one."""

    def holds(self, sample: Sample[Critical]) -> bool:
        """Whether a solution of the system is a bifurcation of this kind."""
        return True

    def last_resort(self, last: Sample[Critical], samples: list[Sample[Critical]]) -> Sample[Critical]:
        """`last`, at which the curve of these samples has stalled, with its true ending if that can be told."""
        return last

    def guess(self, point: Array, frequency: float) -> Array:
        """The x of a point of the field, whose critical eigenvalues have this frequency."""
        return np.insert(point, [self.n] * self.auxiliary, 0.0)

    @staticmethod
    def periods(samples: list[Sample[Critical]]) -> Array | None:
        """Of the cycles born along the curve, if there are any."""
        return None

    def directions(self, x: Array) -> list[Array]:
        """The tangent at x, both ways; or, where the system is singular, a fan of directions in its kernel."""
        self._prepare(x)
        matrix = np.nan_to_num(self.linearize(x)[:, :-1] * self.scale, posinf=0.0, neginf=0.0)
        rows = np.abs(matrix).max(axis=1)
        rows[: self.n] = 1 / gross_rows(self.field, x[self.of_field], self.scale[self.of_field])
        _, singular, right = np.linalg.svd(matrix / (rows[:, None] + 1e-300))
        fan = right[-1:]
        if singular[-1] < SINGULAR_SYSTEM:
            # Its axes are the directions that move the parameters most and least.
            plane = np.linalg.svd(right[-2:, -2:])[0].T @ right[-2:]
            angles = np.pi * np.array([0, 4, 2, 6, 1, 3, 5, 7]) / 8
            fan = np.column_stack([np.cos(angles), np.sin(angles)]) @ plane
        return [sign * np.where(np.abs(v) > 1e-12, v, 0.0) * self.scale for v in fan for sign in (1, -1)]

    def _prepare(self, x: Array) -> None:
        self.scale = self.scales(x)
        self.border(Sample(x, np.zeros(len(x))), self.first_modes(x))

    def begin(self, x: Array, direction: Array) -> Sample[Critical]:
        """Prepare for a new curve through x, heading along `direction`."""
        self._prepare(x)
        self._absent = absent_states(self.field, x[self.of_field], direction[self.of_field])
        return self.rescaled(Sample(x, direction))

    def anchor(self, sample: Sample[Critical]) -> Sample[Critical]:
        self.scale = self.scales(sample.x)
        self.border(sample, sample.info.modes)
        return self.rescaled(sample)

    def assemble(self, linear: Array, conditions: Array) -> Array:
        """The work matrix with [f_u | f_p | f] and the rows [g_u | g_p | g] in place."""
        self._system.put(self._linear_places, linear)
        self._system.put(self._condition_places, conditions)
        return self._system

    def solve(self, x: Array, direction: Array) -> tuple[Array, Array] | None:
        solved = super().solve(x, direction)
        if solved is not None and self._absent is not None and not np.count_nonzero(self.matrix[:, -1][self._absent]):
            solved[0][self._absent] = solved[1][self._absent] = 0
        return solved

    def expansion(self, x: Array) -> Expansion:
        """The Taylor expansion at x."""
        return Expansion(self.field, x[self.of_field], self.scale)

    def record(self, tangent: Array, critical: list[complex], others: list[complex], *rest: Any) -> Critical:
        """The `Critical` of the last point solved at; `rest` are its own fields."""
        spectrum = Spectrum(critical + others)
        if self.copies:
            others, rest = sorted(others, key=abs)[self.copies :], (0.0, "degenerate", rest[-1])
        return Critical(
            spectrum, Spectrum(others, spectrum.noise), self.determinant(), tangent * self.metric, False, *rest
        )

    def step_limit(self, step: Step[Critical]) -> float:
        a, b = step.start.info, step.end.info
        due = steps_to_zero(a.coefficient, b.coefficient) if b.character != "degenerate" else math.inf
        return max(min(safe_step(a.watched, b.watched, step.length), OVERSHOOT * due * step.length), CLOSEST)

    def ending(self, step: Step[Critical]) -> Ending | None:
        end = step.end
        stuck = max(map(abs, (end.tangent / self.scale).tolist()[-2:])) < STUCK
        return Ending.UNBOUNDED if runs_off(self, self.frame.sizes, end, FAR_STUCK if stuck else None) else None

    def changes(self, step: Step[Critical]) -> Changes:
        """What differs between the ends of a step."""
        a, b = step.start, step.end
        change, both_ways = a.info.watched.crossings(b.info.watched)
        if both_ways and not step.shortest:
            raise Unresolved
        return Changes(
            abs(change),
            a.info.coefficient * b.info.coefficient < 0 and {a.info.character, b.info.character} != {"degenerate"},
            a.info.side(a.tangent) != b.info.side(b.tangent) and not self.copies,
        )

    def events(self, step: Step[Critical]) -> list[Sample[Critical]]:
        if step.corner:
            return []
        changes = self.changes(step)
        try:
            return self.one_event(step, changes) if any(changes) else []
        except Unresolved:
            if step.shortest:
                return []
            raise

    def crossing(self, step: Step[Critical], changes: Changes) -> tuple[Sample[Critical], float]:
        """Where one real eigenvalue or one pair crosses the axis, and the pair's frequency or else 0."""
        index = min(step.start.info.watched.unstable, step.end.info.watched.unstable)

        def test(sample: Sample[Critical]) -> float:
            return float(sample.info.watched.values[index].real)

        if changes.unstable > 2:
            raise Unresolved
        event = self.singular_point(step, test) if changes.orientation else step.locate(test)
        value = event.info.watched.values[index]
        small = ON_AXIS * abs(test(step.end) - test(step.start))
        if abs(value.real) > small or (abs(value.imag) > small) != (changes.unstable == 2):
            raise Unresolved
        return event, abs(value.imag) * (changes.unstable == 2)

    def singular_point(self, step: Step[Critical], test: Any = None, short: float = SHORT) -> Sample[Critical]:
        """Where the system is singular. No corrector works there, so it is interpolated within a short step."""
        if step.length > short:
            raise Unresolved
        return step.interpolate(test or (lambda sample: sample.info.orientation))

    def vanishing_coefficient(self, step: Step[Critical]) -> Sample[Critical]:
        """The zero of the normal form's coefficient, as against a pole."""
        event = step.locate(lambda sample: sample.info.coefficient)
        if abs(event.info.coefficient) > ON_AXIS * abs(step.end.info.coefficient - step.start.info.coefficient):
            raise Unresolved
        return event
