"""The first solution on each branch that leaves a branch point."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from ..arrays import Array
from ..core.corrector import approach, solution
from ..core.stepper import EDGE_SLACK
from ..model.frame import ROUNDING
from .curve import BESIDE_POINT, LEVEL, EquilibriumCurve
from .equilibria import Steady
from .regularity import Neighbourhood

DEPARTURE = 1e-3  # the first step from a branch point, within which no test function can be read
SHORTER = 4  # tries at it, each ten times shorter, until no other event lies between
PARALLEL, ROUGHLY_PARALLEL = 1 - 1e-10, 0.9998  # cosines between two tangents of one branch: known, and only tried
PATIENT = 40  # corrections of a direction that is only tried
NEUTRAL, NEARLY_NEUTRAL = 1e-9, 1e-7  # of the fastest rate
FURTHER = 100.0  # departures, at which terms of a high order single out the rays
MOVES = 1e-9  # typical sizes by which a state on its bound moves off it within a departure


@dataclass(eq=False)
class Junction:
    """A branch point, with the directions in which it has been left or reached."""

    point: Steady
    scale: Array
    taken: list[Array] = field(default_factory=list)
    switched: bool = False  # whether it has had its turn

    @property
    def is_degenerate(self) -> bool:
        """Whether the tangents through it are not known."""
        return self.point.details["kind"] == "degenerate"

    def has_taken(self, ray: Array) -> bool:
        """Whether a branch leaves in this direction."""
        unit, *others = (v / self.scale / np.linalg.norm(v / self.scale) for v in (ray, *self.taken))
        return any(unit @ other > (ROUGHLY_PARALLEL if self.is_degenerate else PARALLEL) for other in others)


class Departures:
    """`warn` is told of what is not shown, and `fail` of a branch that is there and could not be started."""

    def __init__(self, curve: EquilibriumCurve, warn: Callable[[str], None], fail: Callable[[str], None]) -> None:
        self.curve, self.frame, self.warn, self.fail = curve, curve.frame, warn, fail

    def directions(self, junction: Junction, point: Steady) -> Iterator[tuple[Array, bool]]:
        """Those worth leaving in, each with whether it is known to be a tangent."""
        curve = self.curve
        curve.begin(point.x, point.tangent)
        directions, known = point.details.get("branches") or curve.branch_directions(point.x)
        if not known:  # half the tries go square to this branch, so that they cannot fall back on it
            own = point.tangent / curve.norm(point.tangent)
            directions = [v - curve.inner(v, own) * own for v in directions[::2]] + directions[1::2]
        return ((v, known) for v in directions if not self._leaves_bounds(point, v))

    def _leaves_bounds(self, point: Steady, direction: Array) -> bool:
        """Whether a branch is outside the bounds on both sides, and has no exchange of stability to show either."""
        margins = self.frame.margins(point.x)
        moves = (self.frame.margins(point.x + DEPARTURE * direction) - margins)[np.abs(margins) < ROUNDING]
        return bool(point.info.spectrum.without(0).unstable and (moves > MOVES).any() and (moves < -MOVES).any())

    def first(self, junction: Junction, point: Steady, direction: Array, known: bool) -> Steady | None:
        """The first solution on a ray that has not been taken, which it then is."""
        if known and junction.has_taken(direction):
            return None
        tangent = self.curve.begin(point.x, direction).tangent
        first = self._along(point, tangent) if known else self._towards(point, tangent)
        if first is None and known and np.isfinite(self.frame.field.rhs(point.x + DEPARTURE * tangent)).all():
            self.fail(f"a branch could not be started from the branch point at {self.frame.place(point.x)}")
        if first is None or self.on_surface(first):
            return None
        ray, (low, high) = direction if known else first.x - point.x, self.frame.ranges[0]
        if not low - EDGE_SLACK * (high - low) <= first.x[-1] <= high + EDGE_SLACK * (high - low):
            return None
        if not known and (junction.has_taken(ray) or self.curve.inner(ray, first.tangent) <= 0):
            return None
        junction.taken.append(ray)
        return replace(first, tangent=first.tangent / self.curve.norm(first.tangent))

    def _along(self, point: Steady, tangent: Array) -> Steady | None:
        """On a branch whose tangent is known, so near the point that no other event lies between."""
        others, slope = point.info.spectrum.without(0).unstable, tangent[-1] / self.curve.scale[-1]
        first = None
        for distance in DEPARTURE * 0.1 ** np.arange(SHORTER):
            trial = solution(self.curve, point.x + distance * tangent, tangent, reach=0.3 * distance)
            if trial is not None:
                first, turned = trial, abs(slope) > LEVEL and slope * trial.tangent[-1] < 0
                if not turned and trial.info.spectrum.unstable - others in (0, 1):
                    break
        return first

    def _towards(self, point: Steady, direction: Array) -> Steady | None:
        """On whichever branch patient corrections find from a direction that is only tried."""
        curve = self.curve
        curve.max_iterations = PATIENT
        guess = approach(curve, point.x + DEPARTURE * direction, direction, 0.3 * DEPARTURE)
        first = solution(curve, guess, direction, reach=30 * DEPARTURE)
        first = first and self._clear_of(point, first)
        curve.max_iterations = EquilibriumCurve.max_iterations
        return first

    def _clear_of(self, point: Steady, first: Steady) -> Steady | None:
        """`first`, or one further out where, under a symmetry, only terms of a high order single out the rays."""
        curve = self.curve
        ray, rise = np.append(first.x[:-1] - point.x[:-1], 0.0), first.x[-1] - point.x[-1]
        level = abs(rise) < 0.03 * DEPARTURE * curve.scale[-1] and not first.info.vertical
        if not (level and self.is_neutral(first, share=NEARLY_NEUTRAL)):
            return first
        guess = np.append((point.x + FURTHER * ray)[:-1], point.x[-1] + FURTHER**2 * rise)
        ray = ray / curve.norm(ray)
        return solution(curve, approach(curve, guess, ray, 30 * DEPARTURE), ray)

    def on_surface(self, sample: Steady) -> bool:
        """Whether a vertical branch is only one of endlessly many, as in an epidemic at a birth rate of zero."""
        level = abs(sample.tangent[-1]) < LEVEL * self.curve.scale[-1] * self.curve.norm(sample.tangent)
        if not (level and self.is_neutral(sample, 2)):
            return False
        place = self.frame.place(self.frame.tidy(sample.x))
        self.warn(f"at {place} the equilibria form a continuum of two or more dimensions, which is not shown")
        return True

    def is_neutral(self, sample: Steady, count: int = 1, share: float = NEUTRAL) -> bool:
        """Whether so many eigenvalues are below this share of the fastest rate, and not just those of slow states."""
        spectrum, x = sample.info.spectrum.without(*[0] * (count - 1)), sample.x
        if not spectrum.smallest() <= share * self.curve.fastest_rate(x + BESIDE_POINT * self.curve.scale):
            return False
        return not spectrum.is_regular or Neighbourhood(self.frame, x).rank_gap(lost=count) < math.sqrt(share)
