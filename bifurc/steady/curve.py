"""The special points of a curve of equilibria.

Three signs are read at both ends of a step: the count of unstable eigenvalues, the parameter's direction of travel,
and the sign of the bordered determinant. The step is shortened until their changes match one row:

    eigenvalues that cross   the parameter turns   the determinant changes sign
    1                        yes                   no                             a fold
    1                        no                    yes                            a branch point
    0                        either                yes                            one met along a side branch
    2 or more                no                    either                         a Hopf point, or a multiple zero

It is also shortened while a sign cannot be read, or while two changes may have cancelled. What the shortest step
still leaves is marked for what it resembles, and like every point it must then be confirmed.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..core.curve import Unresolved
from ..core.marks import Ending, Type
from ..core.step import Step
from ..stability.spectrum import WARY, safe_step, steps_to_zero
from .equilibria import Equilibria, Linearization, Steady
from .regularity import Neighbourhood
from .search import snap_to_zero

LEVEL = 1e-7  # the parameter's share of a unit tangent along the side branch of a pitchfork, from second derivatives
ON_AXIS = 1e-5  # a real part is on the axis below this fraction of its change over the step
NEAR_MISS = 1e-13  # the squared gap between two branches below which they touch
TIP = 1e-6  # the sharpest tip of a pitchfork that is not stepped over
SHORT = 2e-3  # a step this short is interpolated to rounding error
ROUGH_GUESS, EXACT = 1e-3, 1e-14  # positions of a branch point: to start Newton's method, and to stand without it
ON_STEP, BY_STEP = 0.05, 0.3  # of its length: a point is on a step, or near enough to make it suspect
SLOWEST_PAIR = 0.01  # of the frequencies at the ends: a pair that meets at zero falls like a square root
BESIDE_POINT = 0.01  # of the scales: where the rates are read when all the eigenvalues at a point vanish
BESIDE_CORNER = 1e-4  # of the scale: a pole this near is what made the corner
PARALLEL = 1e-6  # two tangents at a corner are one line within this


class Signs(NamedTuple):
    """What differs between the ends of a step."""

    crossed: int  # the net number of eigenvalues
    turns: bool
    flips: bool  # the determinant
    both_ways: bool  # some eigenvalues seem to have crossed in opposite ways


class EquilibriumCurve(Equilibria):
    """Equilibria with their folds, branch points and Hopf points."""

    def set_out(self) -> None:
        self._due = math.inf  # the arclength in which an eigenvalue is heading for zero
        self._fall = math.nan  # the rate at which it came nearer over the last step

    def step_limit(self, step: Step[Linearization]) -> float:
        if self.kinked:
            return math.inf
        turn = steps_to_zero(float(step.start.tangent[-1]), float(step.end.tangent[-1]))
        before, after = step.start.info.watched, step.end.info.watched
        fall = (before.smallest() - after.smallest()) / step.length
        faster = max(fall, 2 * fall - self._fall)  # NaN at the start, and then passed over
        self._fall, self._due = fall, after.smallest() / faster if faster > 0 else math.inf
        return safe_step(before, after, step.length, turn)

    def events(self, step: Step[Linearization]) -> list[Steady]:
        a, b = step.start, step.end
        if self.kinked:
            return self._without_derivative(step)
        signs = self._signs_over(step)
        turns_on_pole = step.corner and Neighbourhood(self.frame, a.x).on_parameter_pole(BESIDE_CORNER)
        if turns_on_pole or self.field.sides_of_poles(a.x) != self.field.sides_of_poles(b.x):
            return self._at_pole(step, signs)
        if a.info.vertical and b.info.vertical:  # only the determinant means anything
            return [self._branch_point(step, False)] if signs.flips and not step.corner else []
        if step.length > SHORT and b.info.spectrum.smallest() < ON_AXIS * a.info.spectrum.smallest():
            raise Unresolved  # it landed almost on a singular point, where the tangent is noise
        if not any(signs):
            return self._cancelled(step)
        try:
            return [self._matching(step, signs)]
        except Unresolved:
            known = [x for x in self.crossings if step.length < SHORT and step.position_of(x) is not None]
            if not (known or step.shortest):
                raise
        return [self._crossing_at(step, known[0])] if known else self._left_over(step, signs)

    def _signs_over(self, step: Step[Linearization]) -> Signs:
        a, b = step.start, step.end
        change, both_ways = a.info.spectrum.crossings(b.info.spectrum)
        flips = a.info.side(a.tangent) != b.info.side(b.tangent) and a.info.orientation * b.info.orientation != 0
        return Signs(abs(change), bool((a.tangent[-1] > 0) != (b.tangent[-1] > 0)), bool(flips), both_ways)

    def _matching(self, step: Step[Linearization], signs: Signs) -> Steady:
        """The one event that explains all that changed over a step."""
        least = min(step.start.info.spectrum.unstable, step.end.info.spectrum.unstable)
        match None if step.corner else signs:
            case Signs(1, True, False, False):
                event = self._fold(step)
            case Signs(1, False, True, False) | Signs(0, _, True, False):
                event = self._branch_point(step, signs.turns)
            case Signs(crossed, False, _, False) if crossed >= 2:
                return self._axis_crossing(step, least, signs)
            case _:
                raise Unresolved
        # Near a Bogdanov-Takens point, a Hopf point and a fold together also change the count by one.
        if signs.crossed and event.info.spectrum.without(0).unstable != least:
            raise Unresolved
        return event

    def _fold(self, step: Step[Linearization]) -> Steady:
        event = step.locate(lambda sample: sample.tangent[-1])
        if abs(event.tangent[-1]) > ON_AXIS * abs(step.end.tangent[-1] - step.start.tangent[-1]):
            raise Unresolved
        return event.mark(Type.LP)

    def _branch_point(self, step: Step[Linearization], turns: bool) -> Steady:
        short = step.length <= SHORT
        guess = step.interpolate(lambda sample: sample.info.orientation, EXACT if short else ROUGH_GUESS)
        x = self.polish_branch_point(guess.x)
        if x is None or step.position_of(x, ON_STEP) is None:
            if not short:
                raise Unresolved
            x = guess.x
        if not np.abs(self.field.rhs(x) * self.rows).max() * step.length <= NEAR_MISS:
            raise Unresolved
        event = self._crossing_at(step, x)
        if turns and event.details["kind"] == "transcritical":  # then there is a fold as well
            raise Unresolved
        return event

    def _crossing_at(self, step: Step[Linearization], x: Array) -> Steady:
        event = step.uncorrected(self.inner(step.start.tangent, x - step.start.x), x)
        directions, known = self.branch_directions(x)
        kind = "degenerate"
        if known:
            own = max(directions, key=lambda v: abs(self.inner(v, event.tangent)))
            event = replace(event, tangent=own / self.inner(own, step.start.tangent))
            level = min(abs(v[-1]) for v in directions) < LEVEL * self.scale[-1]
            kind = "pitchfork" if level else "transcritical"
        return event.mark(Type.BP, kind=kind, branches=(directions, known))

    def _axis_crossing(self, step: Step[Linearization], index: int, signs: Signs) -> Steady:
        """Where several eigenvalues cross at once: a Hopf pair, or equal ones under a symmetry."""

        def test(sample: Steady) -> float:
            return float(sample.info.spectrum.values[index].real)

        ends = step.start.info.spectrum, step.end.info.spectrum
        if step.length > TIP and any(spectrum.on_axis(spectrum.values[index]) for spectrum in ends):
            raise Unresolved  # its sign there is noise, and may be so for much of the step, as at a centre
        turning = any(spectrum.values[index].imag for spectrum in ends)
        if turning and min(test(step.start), test(step.end)) > 0:  # one end is too near the axis to have been counted
            event = step.extrapolate(test)
        elif step.length <= SHORT:  # perhaps a branch point, where the corrector is singular
            event = step.interpolate(test)
        elif turning:
            event = step.locate(test)
        else:
            raise Unresolved
        small = ON_AXIS * abs(test(step.end) - test(step.start))
        critical = event.info.spectrum.values[index : index + signs.crossed]
        if any(abs(value.real) > small for value in critical):
            raise Unresolved
        slowest = (min((v.imag for v in spectrum.values if v.imag > 0), default=0.0) for spectrum in ends)
        least = max(small, event.info.spectrum.noise, SLOWEST_PAIR * max(slowest))
        frequencies = [value.imag for value in critical if value.imag > least]
        if not frequencies and step.length <= SHORT:
            return event.mark(Type.BP, kind="degenerate")
        if 2 * len(frequencies) != signs.crossed or signs.flips:
            raise Unresolved
        details = self.hopf_details(event.x, frequencies[0])
        if signs.crossed > 2:
            details = {"period": details["period"], "criticality": "degenerate", "kind": "multiple"}
        return event.mark(Type.HB, **details)

    def _cancelled(self, step: Step[Linearization]) -> list[Steady]:
        """The events of a step over which every sign stays as it was.

        That happens beyond the tip of a thin pitchfork, where the step has landed on the main branch, and at a
        symmetric point, where two eigenvalues cross in opposite ways.
        """
        near = [x for x in self.crossings if step.position_of(x, BY_STEP) is not None]
        for x in near if step.length < SHORT else ():
            passed = step.position_of(x) is not None and self.norm(x - step.start.x) > TIP
            if passed and not self.branch_directions(x)[1]:
                return [self._crossing_at(step, x)]
        if step.length > max(0.0 if near else WARY * self._due, TIP):
            raise Unresolved
        return []

    def _at_pole(self, step: Step[Linearization], signs: Signs) -> list[Steady]:
        """An eigenvalue may go through infinity and back through zero close beside a pole, so it is crept up on."""
        if step.corner:  # onto one of the other branches that meet where the equations are 0/0
            return [step.start.end(Ending.POLE)]
        if step.length > TIP:
            raise Unresolved
        if signs == Signs(1, False, True, False) and self._is_smooth(step):  # through 0/0, where another branch lies
            before, after = step.start.info.spectrum.smallest(), step.end.info.spectrum.smallest()
            x = snap_to_zero(self.frame, step.predict(step.length * before / (before + after)))
            return [replace(step.end, x=x).mark(Type.BP, kind="degenerate")]
        changed = signs.crossed or (signs.turns and not step.start.info.vertical)
        return [step.end.mark(None, unexplained=True)] if changed else []

    def _without_derivative(self, step: Step[Linearization]) -> list[Steady]:
        """Along a branch where f has none, only a change of stability can be told."""
        if step.start.info.spectrum.stable == step.end.info.spectrum.stable:
            return []
        event = step.locate(lambda sample: sample.info.spectrum.margin, self.tolerance)
        return [
            event.noting(f"stability changes at {self.frame.place(event.x)}, where the equations have no derivative")
        ]

    def _rate(self, sample: Steady) -> float:
        """The fastest, there or beside it."""
        return max(*map(abs, sample.info.spectrum.values), self.fastest_rate(sample.x + BESIDE_POINT * self.scale))

    def _is_smooth(self, step: Step[Linearization]) -> bool:
        """Whether the eigenvalues hardly move over a very short step."""
        before, after = np.array(list(zip(step.start.info.spectrum.values, step.end.info.spectrum.values))).T
        return bool(np.abs(after - before).max() < math.sqrt(ON_AXIS) * self._rate(step.end))

    def _left_over(self, step: Step[Linearization], signs: Signs) -> list[Steady]:
        """What the shortest step holds if it matches no row: a corner, or a point of higher degeneracy."""
        a, event = step.start, step.end
        smooth = self._is_smooth(step)
        for x in self.crossings if signs.turns and smooth else ():
            if self.norm(x - event.x) < 10 * TIP:  # the tip of a pitchfork, sharper than the shortest step
                return [replace(event, x=x).mark(Type.BP, kind="pitchfork")]
        if step.corner:  # it is where the two tangents meet
            sides = np.column_stack([a.tangent, event.tangent]) / self.scale[:, None]
            along = np.linalg.lstsq(sides, (event.x - a.x) / self.scale, rcond=PARALLEL)[0][0]
            event = replace(event, x=a.x + min(max(along, 0.0), step.length) * a.tangent)
        vanishes = event.info.spectrum.smallest() < ON_AXIS * self._rate(step.end)
        if signs.turns:
            return [event.mark(Type.LP, kind="degenerate" if smooth else "corner")]
        if smooth and vanishes and not (a.info.vertical or event.info.vertical):
            return [self._crossing_at(step, (a.x + step.end.x) / 2)]
        return [event.mark(None, unexplained=True)] if signs.crossed and not smooth else []
