"""A branch of cycles in one parameter, with its folds, period doublings, torus points and branch points.

Events are read from the multipliers, not from the parameter turning back: in a canard explosion or near a
homoclinic orbit the parameter moves by less than the discretisation error, and turns at random.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..core.corrector import solution
from ..core.curve import Unresolved
from ..core.marks import Type
from ..core.step import Step
from ..model.frame import ROUNDING
from ..stability.multipliers import FLIP, FOLD
from ..stability.spectrum import WARY, Spectrum, safe_step, steps_to_zero
from .mesh import MOST
from .orbits import REMESH, Orbits
from .space import Cycle, Periodic

Test = Callable[[Periodic], float]

MOVING = 2e-4  # the parameter's share of the tangent above which its sign is more than discretisation error
CREEPING = 1e-7  # or this, on an orbit without sharp fronts, if it keeps its value through a singular point
SHORT = 1e-3  # a step is not shortened further to separate events
COARSE = 3.0  # a step is taken again if it ends with an interval this many times too wide
LOCATED = 1e-7  # in arclength, on the branch's own mesh; `refine` does the rest
AGREED = 1e-6  # two meshes that agree this well leave the finer, of order 8, good to about 1e-8
DOUBLE = 2e-3  # a pair this near the real axis is a double real multiplier, as a symmetry gives
NEAR_CIRCLE = 1e-3  # the logarithm of a multiplier that one mesh alone cannot tell from zero
EXACT = 1e-11  # the rounding error in the logarithm of a multiplier
MOST_MESHES, FINEST = 4, 1000  # halvings of the mesh at a special point, and intervals after which no more are made
FIRST_MOVE, LEAST_REACH = 1e-5, 0.02  # of the secant method that finds the point again, in arclength
LEAP = 3.0  # a test function beyond this at both ends of a step has leapt through zero
SLOPED, MODERATE = 0.2, 10.0  # a main branch moves the parameter, and near its branch point the test is not yet large
STRADDLE = 0.01  # a branch point is interpolated between solutions this far to each side


def _torus_test(index: int) -> Test:
    return lambda sample: float(sample.info.floquet.spectrum.values[index].real)


def _root_test(critical: complex) -> Test:
    return lambda sample: sample.info.floquet.spectrum.test(critical)


def _turning_test(sample: Periodic) -> float:
    return float(sample.tangent[-1])


class CycleCurve(Orbits):
    """One branch of cycles."""

    _due = math.inf  # the arclength in which a multiplier is heading for 1
    _slope: float | None = None  # of the test function that is being refined

    def set_out(self) -> None:
        super().set_out()
        self._due = math.inf

    def step_limit(self, step: Step[Cycle]) -> float:
        self.short_steps = self.short_steps + 1 if step.length < 30 * SHORT else 0
        a, b = step.start.info.floquet, step.end.info.floquet
        self._due = math.inf
        if not (a.trusted and b.trusted):
            return math.inf
        turn = steps_to_zero(float(step.start.tangent[-1]), float(step.end.tangent[-1]))
        self._due = step.length * steps_to_zero(a.spectrum.test(FOLD), b.spectrum.test(FOLD))
        return max(safe_step(a.spectrum, b.spectrum, step.length, turn), 10 * SHORT)

    def events(self, step: Step[Cycle]) -> list[Periodic]:
        a, b = step.start, step.end
        patient = step.length > SHORT
        if patient and self.is_coarse(b, COARSE) and len(self.sizes) < MOST:
            raise Unresolved
        # Trust that is lost as the mesh falls behind may mean a spurious solution, with a node beyond a pole of f.
        if step.length > 20 * SHORT and a.info.floquet.trusted > b.info.floquet.trusted and self.is_coarse(b, REMESH):
            raise Unresolved
        # So may a bound that is crossed on such a mesh, where a stiff state runs along it.
        if patient and self.is_coarse(b, REMESH) and self.margins(b).max() > ROUNDING >= self.margins(a).max():
            raise Unresolved
        if step.corner:
            return []
        slopes = a.tangent[-1] / self.parameter_scale[-1], b.tangent[-1] / self.parameter_scale[-1]
        crosses = a.info.orientation != b.info.orientation
        steady = abs(slopes[1] - slopes[0]) < 0.1 * abs(slopes[0]) and crosses and not self.is_sharp(a.info.widths)
        moving = min(map(abs, slopes)) > (CREEPING if steady else MOVING)
        turns = slopes[0] * slopes[1] < 0 and moving
        before, after = a.info.floquet, b.info.floquet
        if not (before.trusted and after.trusted):
            return [self._event(Type.LPC, step, _turning_test)] if turns and not crosses else []
        change = before.spectrum.crossings(after.spectrum).change
        passed = [root for root in (FOLD, FLIP) if self._passes(root, a, b)]
        if patient and self._beside_branch_point(a, b, slopes):
            raise Unresolved
        if not (change or passed or turns or crosses):
            # As for equilibria, a step past the tip of a thin pitchfork may have landed on the main branch.
            nearing = abs(slopes[0]) > SLOPED and abs(before.spectrum.test(FOLD)) < MODERATE
            if nearing and step.length > max(WARY * self._due, 10 * SHORT):
                raise Unresolved
            return []
        events = [self._event(Type.PD, step, _root_test(FLIP))] if FLIP in passed else []
        if FOLD in passed:
            events.append(
                self._branch_point(step, _root_test(FOLD))
                if crosses and moving
                else self._event(Type.LPC, step, _root_test(FOLD))
            )
        elif turns and crosses and not change:  # a pitchfork, met along its side branch
            events.append(self._branch_point(step, _turning_test))
        elif (turns or (crosses and moving)) and patient:
            raise Unresolved
        if abs(change) >= 2 and not passed:
            index = min(before.spectrum.unstable, after.spectrum.unstable)
            event = self._event(Type.NS, step, _torus_test(index))
            critical = event.info.floquet.spectrum.values[index]
            pair = event.info.floquet.spectrum.values[index : index + 2]
            if max(abs(value.real) for value in pair) < NEAR_CIRCLE:
                angle = abs(critical.imag)
                if min(angle, math.pi - angle) < DOUBLE:
                    event = event.mark(Type.PD if angle > 1 else Type.BPC, **event.details, kind="multiple", side=False)
                events.append(event)
            elif patient:
                raise Unresolved
        elif patient and passed and (abs(change) > len(passed) or not self._alone(events, step)):
            raise Unresolved
        if len(events) == 2:  # the stability between them needs a sample of its own
            events.append(step.at((events[0].position + events[1].position) / 2))
        return events

    def _passes(self, critical: complex, a: Periodic, b: Periodic) -> bool:
        """Whether a real multiplier passes 1 or -1."""
        start = a.info.floquet.spectrum
        # Beside a Hopf point or a branch point, a multiplier starts within its error of 1, on either side.
        settled = critical == FLIP or start.is_regular or a.tangent[-1] * b.tangent[-1] < 0
        return bool(settled) and start.passes(b.info.floquet.spectrum, critical)

    def _beside_branch_point(self, a: Periodic, b: Periodic, slopes: tuple[float, float]) -> bool:
        """Whether the step ends so near a branch point that the mesh's slight asymmetry could turn it aside."""
        near = b.info.floquet.spectrum.smallest() < 0.1 * min(a.info.floquet.spectrum.smallest(), 1.0)
        return near and abs(slopes[1]) > max(0.5 * abs(slopes[0]), MOVING)

    def _alone(self, events: list[Periodic], step: Step[Cycle]) -> bool:
        """Whether the other multipliers at a lone event are as at the ends, so that no torus point hides beside it."""
        if len(events) > 1:
            return True
        least = min(sample.info.floquet.spectrum.unstable for sample in (step.start, step.end))
        return bool(
            events[0].info.floquet.spectrum.without(FLIP if events[0].type == Type.PD else FOLD).unstable == least
        )

    def _event(self, type: Type, step: Step[Cycle], test: Test) -> Periodic:
        # A multiplier that leaps from large to large of the other sign is linear in the step; one that merely
        # grows, as in a canard explosion, is exponential.
        leaps = min(abs(test(step.start)), abs(test(step.end))) > LEAP
        event = step.locate(test if leaps else lambda sample: math.asinh(test(sample)), LOCATED)
        return event.mark(type, test=test, width=step.length, leaps=leaps)

    def _branch_point(self, step: Step[Cycle], test: Test) -> Periodic:
        event, side = step.interpolate(test, 1e-4 * step.length), test is _turning_test
        if side and step.length > SHORT:  # a fold and a branch point elsewhere in the step would look the same
            margin = 0.05 * step.length
            if len({step.uncorrected(event.position + shift).info.orientation for shift in (-margin, margin)}) == 1:
                raise Unresolved
        return event.mark(Type.BPC, test=test, width=step.length, side=side)

    def refine(self, event: Periodic) -> tuple[Periodic, bool]:
        """A special point moved to finer meshes, and whether two of them agreed."""
        fine = CycleCurve(self.frame, self.settings, self.collocation)
        fine.chart, fine._slope = event.info.chart, None
        find = fine._straddled if event.type == Type.BPC else fine._relocated
        (low, high), moved = self.frame.ranges[-1], math.inf
        for _ in range(MOST_MESHES):
            here = fine.on_mesh(event, fine.with_corners(event, np.repeat(event.info.widths / 2, 2)))
            try:
                found = find(here, event.details["test"], event.details["width"])
            except Unresolved:
                break
            moved = abs(found.x[-1] - event.x[-1]) / max(abs(found.x[-1]), 0.01 * (high - low))
            stretched = abs(found.info.period / event.info.period - 1)
            event = replace(event, x=found.x, tangent=found.tangent, info=found.info)
            if max(moved, 0.1 * stretched) < AGREED or len(fine.sizes) > FINEST:
                break
        return event, bool(moved < 10 * AGREED)

    def is_neutral(self, sample: Periodic) -> bool:
        """Whether a second multiplier is 1, as far as two meshes can tell."""
        return sample.info.floquet.spectrum.smallest() < NEAR_CIRCLE and not self.on_two_meshes(sample).is_regular

    def on_two_meshes(self, sample: Periodic) -> Spectrum:
        """The multipliers on a mesh twice as fine, with the change in those near the unit circle for their error."""
        curve, spectra = CycleCurve(self.frame, self.settings, self.collocation), []
        curve.chart = sample.info.chart
        for parts in (1, 2):
            here = curve.on_mesh(sample, np.repeat(sample.info.widths / parts, parts))
            found = solution(curve, here.x, here.tangent, reach=0.05, fine=True)
            if found is None:  # as where the orbits form a surface, and the system is singular
                return Spectrum(sample.info.floquet.spectrum.values, NEAR_CIRCLE)
            spectra.append(curve.floquet(found.x, afresh=True).spectrum)
        coarse, fine = spectra
        changes = (abs(a.real - b.real) for a, b in zip(coarse.values, fine.values) if abs(a.real) < NEAR_CIRCLE)
        return Spectrum(fine.values, 3 * max(changes, default=0.0) + EXACT)

    def _along(self, here: Periodic, position: float) -> Periodic:
        sample = solution(self, here.x + position * here.tangent, here.tangent, reach=0.05, fine=True)
        if sample is None:
            raise Unresolved
        return sample

    def _relocated(self, here: Periodic, test: Test, width: float) -> Periodic:
        """The zero of the test near `here`, by the secant method. It was found in a step of this width."""
        reach = max(width, LEAST_REACH)
        position, sample = 0.0, self._along(here, 0.0)
        value, move = test(sample), FIRST_MOVE
        for _ in range(12):
            move = move if self._slope is None else -value / self._slope
            if abs(move) < self.fine_tolerance:
                return sample
            position += move
            if not abs(position) < reach:
                break
            sample = self._along(sample, move)
            old, value = value, test(sample)
            if value == old:
                break
            self._slope = (value - old) / move
        raise Unresolved

    def _straddled(self, here: Periodic, test: Test, width: float) -> Periodic:
        """The branch point near `here`, interpolated between two solutions at a safe distance."""
        distance = min(STRADDLE, width / 3)
        for shrink in (1, 0.25, 4):  # another event may be inside the bracket, or the point outside it
            a, b = self._along(here, -shrink * distance), self._along(here, shrink * distance)
            if test(a) * test(b) < 0:
                return Step(self, a, b, 2 * shrink * distance).interpolate(test, 1e-10)
        raise Unresolved
