"""The curve of equilibria in one parameter: f(u, p) = 0.

Three things are watched: the count of unstable eigenvalues, the parameter's direction of travel (folds), and the
sign of the bordered determinant (branch points). A step is shortened until they tell of one event.
"""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.linalg.blas import ddot

from ..arrays import Array
from ..core.curve import Curve, Sample, Unresolved
from ..core.dense import DenseCurve
from ..core.settings import Settings
from ..core.step import Step
from ..model.field import Field
from ..model.frame import FAR, Frame
from ..stability.graded import spectrum_at
from ..stability.spectrum import WARY, Spectrum, cross_both_ways, safe_step, steps_to_zero
from . import branch_points
from .kinks import Sides
from .normal_forms import Expansion, hopf_details

VERTICAL = 1e-11  # the parameter's share of a unit tangent that is rounding noise
LEVEL = 1e-7  # and that share along the side branch of a pitchfork, found from second derivatives
ON_AXIS = 1e-5  # a real part is on the axis below this fraction of its change over the step
NEAR_MISS = 1e-13  # the squared gap between two branches below which they touch
TIP = 1e-6  # the sharpest tip of a pitchfork that is not stepped over
SHORT = 2e-3  # a step this short is interpolated to rounding error


@dataclass(slots=True)
class Linearization:
    """What is known at an equilibrium besides its place."""

    spectrum: Spectrum
    watched: Spectrum  # without the zero that every point of a vertical branch has
    orientation: float  # the bordered determinant, for a tangent that raises `Sample.tangent @ reference`
    reference: Array
    vertical: bool
    due: float = field(default=math.inf, kw_only=True)  # the arclength in which an eigenvalue is heading for zero
    fall: float = field(default=math.nan, kw_only=True)  # the rate at which it came nearer over the last step

    def side(self, tangent: Array) -> bool:
        """The sign of the determinant bordered by `tangent`."""
        return (self.orientation > 0) == (ddot(self.reference, tangent) > 0)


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


class EquilibriumCurve(DenseCurve):
    """Equilibria of `frame.field`, with their folds, branch points and Hopf points."""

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

    def begin(self, x: Array, direction: Array) -> Sample:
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
        if 0 < abs(x[-1]) < 1e-6 * self.scale[-1]:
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

    def step_limit(self, step: Step) -> float:
        if self.kinked:
            return math.inf
        turn = steps_to_zero(float(step.start.tangent[-1]), float(step.end.tangent[-1]))
        before, after = step.start.info, step.end.info
        after.fall = (before.watched.smallest() - after.watched.smallest()) / step.length
        faster = max(after.fall, 2 * after.fall - before.fall)  # NaN at the start, and then passed over
        after.due = after.watched.smallest() / faster if faster > 0 else math.inf
        return safe_step(before.watched, after.watched, step.length, turn)

    def ending(self, step: Step) -> str:
        end = step.end
        stuck = abs(end.tangent[-1]) < 1e-4 * self.scale[-1]
        self._sloped |= not stuck
        if not stuck and step.length < 0.1:
            return ""
        if self._sloped and stuck and 0 < abs(end.x[-1]) < min(abs(step.start.x[-1]), 1e-20 * self.scale[-1]):
            return "unbounded"  # along an asymptote, as slowly as a logarithm
        limit = 30 if end.info.vertical and step.start.info.vertical else 1e4 if stuck else None
        return "unbounded" if runs_off(self, self._sizes, end, limit) else ""

    def events(self, step: Step) -> list[Sample]:
        a, b = step.start, step.end
        if not self.kinked and self.field.sides_of_poles(a.x) != self.field.sides_of_poles(b.x):
            return self._at_pole(step)
        if self.kinked:
            return [self._turning_stable(step)] if a.info.spectrum.stable != b.info.spectrum.stable else []
        crosses = a.info.side(a.tangent) != b.info.side(b.tangent) and a.info.orientation * b.info.orientation != 0
        if a.info.vertical and b.info.vertical:
            return [self._branch_point(step, None)] if crosses and not step.corner else []
        turns = (a.tangent[-1] > 0) != (b.tangent[-1] > 0)
        before, after = a.info.spectrum, b.info.spectrum
        if step.length > SHORT and after.smallest() < ON_AXIS * before.smallest():
            raise Unresolved  # it landed almost on a singular point, where the tangent is noise
        change, mixed = abs(after.unstable - before.unstable), cross_both_ways(before, after)
        if not (change or turns or crosses or mixed):
            return self._unsigned_events(step)
        try:
            if step.corner:
                raise Unresolved
            return [self._one_event(step, change, turns, crosses, mixed)]
        except Unresolved:
            if step.length < SHORT:
                for x in self.crossings:
                    if step.position_of(x) is not None:
                        return [self._crossing_at(step, x)]
            if not step.shortest:
                raise
        return self._singular_events(step, change, turns)

    def _at_pole(self, step: Step) -> list[Sample]:
        """An eigenvalue may go through infinity and back through zero close beside a pole, so it is crept up on."""
        if step.length > TIP and not step.corner:
            raise Unresolved
        a, b = step.start, step.end
        turns = (a.tangent[-1] > 0) != (b.tangent[-1] > 0) and not a.info.vertical
        event = Sample(b.x, b.tangent, b.info, position=step.length).mark("", unexplained=True)
        return [event] if turns or a.info.spectrum.unstable != b.info.spectrum.unstable else []

    def _unsigned_events(self, step: Step) -> list[Sample]:
        """The events of a step over which every sign stays as it was.

        That happens beyond the tip of a thin pitchfork, where the step has landed on the main branch, and at a
        symmetric point, where two eigenvalues cross in opposite ways.
        """
        near = [x for x in self.crossings if step.position_of(x, 0.3) is not None]
        for x in near if step.length < SHORT else ():
            if (
                step.position_of(x) is not None
                and self.norm(x - step.start.x) > TIP
                and not self.branch_directions(x)[1]
            ):
                return [self._crossing_at(step, x)]
        if step.length > max(0.0 if near else WARY * step.start.info.due, TIP):
            raise Unresolved
        return []

    def _turning_stable(self, step: Step) -> Sample:
        """The only event where f has no derivative."""
        event = step.locate(lambda sample: sample.info.spectrum.values[0].real, 1e-9)
        event.note = f"stability changes at {self.frame.place(event.x)}, where the equations have no derivative"
        return event

    def _one_event(self, step: Step, change: int, turns: bool, crosses: bool, mixed: bool) -> Sample:
        """The event that explains all that changed over a step."""
        counts = step.start.info.spectrum.unstable, step.end.info.spectrum.unstable
        if mixed or (not change and not crosses):
            raise Unresolved
        if change >= 2 and not turns:
            return self._axis_crossing(step, min(counts), change, crosses)
        if crosses and (change == 0 or (change == 1 and not turns)):
            event = self._branch_point(step, turns)
        elif change == 1 and turns and not crosses:
            event = step.locate(lambda sample: sample.tangent[-1]).mark("LP")
            if abs(event.tangent[-1]) > ON_AXIS * abs(step.end.tangent[-1] - step.start.tangent[-1]):
                raise Unresolved
        else:
            raise Unresolved
        # Near a Bogdanov-Takens point, a Hopf point and a fold together also change the count by one.
        if change and event.info.spectrum.without(0).unstable != min(counts):
            raise Unresolved
        return event

    def _axis_crossing(self, step: Step, index: int, change: int, crosses: bool) -> Sample:
        """Where `change` eigenvalues cross at once: a Hopf pair, or several equal ones under a symmetry."""

        def test(sample: Sample) -> float:
            return float(sample.info.spectrum.values[index].real)

        ends = step.start, step.end
        turning = any(sample.info.spectrum.values[index].imag for sample in ends)
        if step.length > TIP and any(s.info.spectrum.on_axis(s.info.spectrum.values[index]) for s in ends):
            raise Unresolved  # its sign there is noise, and may be so for much of the step, as at a centre
        if turning and min(map(test, ends)) > 0:  # one end is too near the axis to have been counted
            event = step.extrapolate(test)
        elif turning and step.length > SHORT:
            event = step.locate(test)
        else:  # perhaps a branch point, where the corrector is singular
            if step.length > SHORT:
                raise Unresolved
            event = step.interpolate(test)
        small = ON_AXIS * abs(test(step.end) - test(step.start))
        values = event.info.spectrum.values
        critical = values[index : index + change]
        if any(abs(value.real) > small for value in critical):
            raise Unresolved
        # A pair that meets at zero, as a birth rate vanishes, has a frequency that falls like a square root.
        slowest = (min((v.imag for v in end.info.spectrum.values if v.imag > 0), default=0.0) for end in ends)
        least = max(small, event.info.spectrum.noise, 0.01 * max(slowest))
        frequencies = [value.imag for value in critical if value.imag > least]
        if not frequencies and step.length <= SHORT:
            return event.mark("BP", kind="degenerate")
        if 2 * len(frequencies) != change or crosses:
            raise Unresolved
        details = self.hopf_details(event.x, frequencies[0])
        if change > 2:
            details = {"period": details["period"], "criticality": "degenerate", "kind": "multiple"}
        return event.mark("HB", **details)

    def hopf_details(self, x: Array, frequency: float) -> dict[str, Any]:
        """The period and criticality of the Hopf point at x."""
        return hopf_details(self.expansion(x), frequency)

    def expansion(self, x: Array) -> Expansion:
        """The Taylor expansion at x."""
        return Expansion(self.field, x, self.scales(x))

    def _branch_point(self, step: Step, turns: bool | None) -> Sample:
        """The branch point in a step. `turns` is whether the parameter turned back, or None on a vertical branch."""
        short = step.length <= SHORT
        guess = step.interpolate(lambda sample: sample.info.orientation, 1e-14 if short else 1e-3)
        x = self.polish_branch_point(guess.x)
        if x is None or step.position_of(x, 0.05) is None:
            if not short:
                raise Unresolved
            x = guess.x
        if not np.abs(self.field.rhs(x) * self.rows).max() * step.length <= NEAR_MISS:
            raise Unresolved
        event = self._crossing_at(step, x)
        if turns and event.details["kind"] == "transcritical":  # then there is a fold as well
            raise Unresolved
        return event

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

    def _crossing_at(self, step: Step, x: Array) -> Sample:
        event = step.uncorrected(self.inner(step.start.tangent, x - step.start.x), x)
        directions, known = self.branch_directions(x)
        kind = "degenerate"
        if known:
            own = max(directions, key=lambda v: abs(self.inner(v, event.tangent)))
            event.tangent = own / self.inner(own, step.start.tangent)
            level = min(abs(v[-1]) for v in directions) < LEVEL * self.scale[-1]
            kind = "pitchfork" if level else "transcritical"
        return event.mark("BP", kind=kind, branches=(directions, known))

    def fastest_rate(self, x: Array) -> float:
        """A rate to compare the eigenvalues with, where they all vanish."""
        return float(np.abs(self.field.linearize(x)[:, :-2].diagonal()).max())

    def _singular_events(self, step: Step, change: int, turns: bool) -> list[Sample]:
        """What is left when the shortest step still holds no plain event: a corner, or a point of higher degeneracy."""
        a, b = step.start, step.end
        event = Sample(b.x, b.tangent, b.info, position=step.length)
        before, after = np.array(list(zip(a.info.spectrum.values, b.info.spectrum.values))).T
        rate = max(np.abs(after).max(), self.fastest_rate(b.x + 0.01 * self.scale))
        smooth = np.abs(after - before).max() < math.sqrt(ON_AXIS) * rate
        if step.corner:  # it is where the two tangents meet
            sides = np.column_stack([a.tangent, b.tangent]) / self.scale[:, None]
            along = np.linalg.lstsq(sides, (b.x - a.x) / self.scale, rcond=1e-6)[0][0]
            event.x = a.x + min(max(along, 0.0), step.length) * a.tangent
        if turns and smooth:  # perhaps at the tip of a pitchfork, sharper than the shortest step
            for x in (x for x in self.crossings if self.norm(x - b.x) < 10 * TIP):
                return [Sample(x, b.tangent, b.info, position=step.length).mark("BP", kind="pitchfork")]
        if turns:
            return [event.mark("LP", kind="degenerate" if smooth else "corner")]
        if smooth and np.abs(after).min() < ON_AXIS * rate and not a.info.vertical and not b.info.vertical:
            return [self._crossing_at(step, (a.x + b.x) / 2)]
        return [event.mark("", unexplained=True)] if change and not smooth else []
