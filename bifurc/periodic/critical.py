"""Curves of critical cycles in two parameters: folds, period doublings, torus points, and a fixed long period.

The cycles form a surface, and the curve is the zero of one function g on it. Collocation gives Newton's step onto
the surface and two tangents to it, along which g is differenced. The block structure is thus untouched, and g can be
read from the multipliers themselves, which hold on stiff orbits.
"""

import cmath
import math
from abc import abstractmethod
from itertools import combinations

import numpy as np

from ..arrays import Array
from ..core.curve import Sample, Unresolved
from ..core.marks import Ending, Type
from ..core.step import Step
from ..stability.spectrum import Spectrum
from .curve import COARSE, SHORT
from .endings import CREEP, LONGEST, grazed_saddle
from .mesh import MOST
from .orbits import Orbits
from .space import Cycle, Periodic
from .starts import one_turn

FEWEST_PER_LAP = 20  # intervals
DIFFERENCE = 1e-5  # in the scaled norm; g is good to about its square
VANISHED = 0.04  # the swing, or the arclength to none, at which a shrinking cycle has reached its Hopf point
# Cycles of a fixed period stand for a homoclinic orbit while multiplying the period by e would move their curve by
# less than this fraction of a parameter's scale.
APPROXIMATE = 0.003
LINGERS = 0.01  # and while they slow to this fraction of their top speed
TWICE = 0.06  # of its swings: the two halves of an orbit that is all but twice round a shorter one
LONG_CRAWL = 30  # short steps in a row
MOST_TURN = 0.3  # of the cosine of a torus point's angle, in one step
SETTLED = 1e-4  # and a curve of other cycles has reached a homoclinic orbit when that moves its end by less than this


class CriticalCycles(Orbits):
    """What these curves share."""

    has_cusps = False
    needs_multipliers = True  # for its condition
    max_iterations = 9
    fine_tolerance = 1e-7

    def begin(self, first: Periodic) -> None:
        """Start a curve at `first`."""
        self.chart, self.first_period = first.info.chart, first.info.period
        self._crawl = self._still = 0  # steps in a row that were very short; that hardly moved the parameters

    @abstractmethod
    def condition(self, values: list[complex]) -> float:
        """g, from the logarithms of the multipliers."""

    @abstractmethod
    def others(self, spectrum: Spectrum) -> Spectrum:
        """Without the critical multipliers."""

    def passes_through(self, point: Periodic) -> bool:
        """Whether such a curve is to be followed from a point of its type."""
        return True

    def holds(self, cycle: Cycle) -> bool:
        """Whether a zero of g is a bifurcation of this kind."""
        return cycle.floquet.trusted

    def need(self, x: Array) -> Array:
        """Where the curve ends in a Hopf point or a period doubling, g is flat and a coarse mesh would deflect it."""
        return np.maximum(super().need(x), self.mesh_of(x) * (FEWEST_PER_LAP * self.chart.laps))

    def _g(self, x: Array) -> float:
        values = self.floquet(x, afresh=True).spectrum.values
        return self.condition(values) if math.isfinite(sum(values).real) else math.nan

    def solve(self, x: Array, direction: Array) -> tuple[Array, Array] | None:
        if len(self._generic) != len(x):  # any row will do that is not orthogonal to the surface
            self._generic = np.random.default_rng(0).normal(size=len(x))
        self.borders[1], self.borders[2] = self.metric * direction, np.sqrt(self.metric) * self._generic
        onto, along, across = self.solutions(x)
        across = across / self.norm(across)
        onto, along = (v - self.inner(v, across) * across for v in (onto, along))
        if not self.norm(onto) < 1:
            return None
        h = DIFFERENCE / self.norm(along)
        # Central differences: beside a Hopf point the slope on the surface is far less than the curvature off it.
        left, right, behind, ahead = (
            self._g(x + onto + sign * v) for v in (DIFFERENCE * across, h * along) for sign in (-1, 1)
        )
        if not abs(right - left) > 0:
            return None
        across = across * (2 * DIFFERENCE / (right - left))
        both = np.array([onto - self._g(x + onto) * across, along - (ahead - behind) / (2 * h) * across])
        return self.glided(x, both, direction)

    _generic = np.zeros(0)

    def inspect(self, x: Array, tangent: Array) -> Cycle:
        self.condense(x)
        return super().inspect(x, tangent)

    def events(self, step: Step[Cycle]) -> list[Periodic]:
        a, b = step.start, step.end
        if step.length > SHORT and self.is_coarse(b, COARSE) and len(self.sizes) < MOST:
            raise Unresolved
        if step.corner:
            return []
        if step.length > CREEP and self.needs_multipliers and not b.info.floquet.trusted:
            raise Unresolved
        if self.passes_hopf(step):
            raise Unresolved
        heading = a.tangent[-2:] / self.parameter_scale**2
        if heading @ b.tangent[-2:] > -0.5 * math.sqrt((heading @ a.tangent[-2:]) * self._speed(b) ** 2):
            return []
        return self.reversal(step, heading)

    def _speed(self, sample: Periodic) -> float:
        """The parameters' share of the tangent."""
        return math.hypot(*(sample.tangent[-2:] / self.parameter_scale))

    def reversal(self, step: Step[Cycle], heading: Array) -> list[Periodic]:
        """The event of a step in which the curve turns back on itself in the plane of the parameters."""
        a, b = step.start, step.end
        # Beside a Hopf point the parameters hardly move, and the discretisation error decides which way.
        if max(self._speed(a), self._speed(b)) < 1e-4 or (self.swing < 0.5 and not self.collocation.forced):
            return []
        if step.length > 0.05:
            raise Unresolved
        turn = step.length * self._speed(a) / (self._speed(a) + self._speed(b))
        if self._retraces(step, turn):
            return [step.uncorrected(turn).end(Ending.JOINED)]
        cusp = self.has_cusps and (self.collocation.forced or grazed_saddle(self, b) is None)
        return [step.locate(lambda sample: float(heading @ sample.tangent[-2:]), 1e-6).mark(Type.CPC)] if cusp else []

    def _retraces(self, step: Step[Cycle], turn: float) -> bool:
        """Whether the curve goes on through copies of the same orbits, shifted in time or mirrored.

        The system is singular at such a turn. Unlike at a cusp, the two sides do not part.
        """
        a, b = step.start, step.end
        if self.inner(self._orbit(a.x), a.tangent) * self.inner(self._orbit(b.x), b.tangent) > 0:
            return False
        try:
            before, after = (step.at(turn + shift * step.length) for shift in (-0.7, 0.7))
        except Unresolved:
            return False
        vectors = before.tangent, after.x - before.x
        (u, v), (du, dv) = (vector[-2:] / self.parameter_scale for vector in vectors)
        return bool(abs(u * dv - v * du) < 3e-4 * (u * u + v * v) * step.length)

    def _orbit(self, x: Array) -> Array:
        orbit = np.zeros(len(x))
        self.nodes(orbit)[:] = self.nodes(x)
        return orbit

    def step_limit(self, step: Step[Cycle]) -> float:
        return math.inf if self.collocation.forced else 0.6 * self.to_vanishing(step.end)

    def ending(self, step: Step[Cycle]) -> Ending | None:
        end = step.end
        if not self.holds(end.info):
            return (
                Ending.UNTRUSTED if self.collocation.forced or grazed_saddle(self, end) is None else Ending.HOMOCLINIC
            )
        if np.abs(end.info.extents[:2] / self.frame.sizes).max() > (1e4 if self._speed(end) < 1e-3 else 1e12):
            return Ending.UNBOUNDED
        if self.collocation.forced:
            return None
        if self.to_vanishing(end) < VANISHED or self.swing < VANISHED:
            return Ending.HOPF
        growth, rate = end.info.period / self.first_period, end.tangent[-3] / end.info.period
        self._crawl = self._crawl + 1 if step.length < CREEP else 0
        if self._crawl > LONG_CRAWL and self.needs_multipliers and grazed_saddle(self, end) is not None:
            return Ending.HOMOCLINIC
        return Ending.HOMOCLINIC if growth > LONGEST or (growth > 1.5 and self._speed(end) < SETTLED * rate) else None


class RootCycles(CriticalCycles):
    """A real multiplier at 1 or -1. g is the product of log(multiplier / root), all factors but one levelled off."""

    angle: float

    def condition(self, values: list[complex]) -> float:
        gaps = sorted(math.hypot(v.real, abs(v.imag) - self.angle) for v in values)
        outside = sum(v.imag == self.angle and v.real > 0 for v in values)
        return (-1) ** outside * gaps[0] * math.prod(gap / math.hypot(1, gap) for gap in gaps[1:])

    def others(self, spectrum: Spectrum) -> Spectrum:
        return spectrum.without(1j * self.angle)


class FoldCycles(RootCycles):
    """Folds of cycles."""

    angle, has_cusps = 0.0, True

    def ending(self, step: Step[Cycle]) -> Ending | None:
        """Twice round a cycle at its period doubling would pass for a fold."""
        halved = one_turn(self, step.end, TWICE) is not None and one_turn(self, step.start, TWICE) is None
        return Ending.HALVED if halved and self.holds(step.end.info) else super().ending(step)


class DoublingCycles(RootCycles):
    """Period doublings."""

    angle = math.pi


class TorusCycles(CriticalCycles):
    """A complex pair on the unit circle. g is the logarithm of its product, which is smooth where it turns real."""

    target = 0j  # the logarithm of one of the pair, at the start of the step

    def _pair(self, values: list[complex]) -> tuple[complex, complex]:
        pairs = [
            (a, b)
            for a, b in combinations(values, 2)
            if a == b.conjugate() or (a.imag == b.imag and a.imag in (0, math.pi))
        ]

        def distance(pair: tuple[complex, complex]) -> float:
            return sum(math.hypot(v.real, abs(v.imag) - abs(self.target.imag)) for v in pair)

        return min(pairs, key=distance, default=(complex(math.nan), complex(math.nan)))

    def aim(self, spectrum: Spectrum) -> None:
        """Take for the critical pair the complex one nearest the unit circle."""
        complex_values = (v for v in spectrum.values if 0 < v.imag < math.pi)
        self.target = min(complex_values, key=lambda v: abs(v.real), default=0j)

    def begin(self, first: Periodic) -> None:
        super().begin(first)
        self.aim(first.info.floquet.spectrum)
        if first.type == Type.ZH:  # the pair is born from a double multiplier 1
            self.target = 0j

    def anchor(self, sample: Periodic) -> Periodic:
        self.target = self._pair(sample.info.floquet.spectrum.values)[0]
        return super().anchor(sample)

    def condition(self, values: list[complex]) -> float:
        return sum(self._pair(values)).real

    def others(self, spectrum: Spectrum) -> Spectrum:
        self.aim(spectrum)
        return spectrum.without(*self._pair(spectrum.values))

    def _cosine(self, cycle: Cycle) -> float:
        """Of the pair's angle; beyond ±1 where the pair is real."""
        return sum(cmath.exp(v - max(v.real - 50, 0)) for v in self._pair(cycle.floquet.spectrum.values)).real / 2

    def holds(self, cycle: Cycle) -> bool:
        return super().holds(cycle) and abs(self._cosine(cycle)) < 1

    def events(self, step: Step[Cycle]) -> list[Periodic]:
        before, after = self._cosine(step.start.info), self._cosine(step.end.info)
        if abs(after - before) > MOST_TURN and step.length > SHORT:
            raise Unresolved
        events = super().events(step)
        if events or abs(after) < 1:
            return events
        root = math.copysign(1.0, after)  # beyond it are neutral saddle cycles
        event = step.locate(lambda sample: self._cosine(sample.info) - root, 1e-7)
        return [event.mark(Type.R1 if root > 0 else Type.R2).end(Ending.CODIMENSION_TWO)]


class LongCycles(CriticalCycles):
    """Cycles of one long period, which lie beside a curve of homoclinic orbits."""

    needs_multipliers = False

    def condition(self, values: list[complex]) -> float:
        return 0.0

    def others(self, spectrum: Spectrum) -> Spectrum:
        return spectrum

    def passes_through(self, point: Periodic) -> bool:
        """A period also grows without bound as a rate vanishes, or at a branch point, whose curve is known."""
        return point.details["kind"] in ("saddle", "saddle-node")

    def holds(self, cycle: Cycle) -> bool:
        return True

    def solve(self, x: Array, direction: Array) -> tuple[Array, Array] | None:
        self.borders[1], self.borders[2, -3] = self.metric * direction, 1 / x[-3]
        solutions = self.solutions(x)
        self._lengthening = solutions[2]
        return self.glided(x, solutions, direction)

    def reversal(self, step: Step[Cycle], heading: Array) -> list[Periodic]:
        """The curve winds where it meets another equilibrium or cycle, and the period is spent near that."""
        self._reversals += 1
        events = super().reversal(step, heading)
        end = Sample(step.end.x, step.end.tangent, step.end.info, position=step.length)
        return events or ([end.end(Ending.BUDGET)] if self._reversals > self.settings.max_folds else [])

    _reversals = 0

    def ending(self, step: Step[Cycle]) -> Ending | None:
        (a, b), (c, d) = step.end.tangent[-2:] / self.parameter_scale, self._lengthening[-2:] / self.parameter_scale
        # The parameters stand still where the period is being handed over to another equilibrium.
        self._still = self._still + 1 if math.hypot(a, b) < 3e-3 else 0
        ending = Ending.APPROXIMATION if self._still > 15 else super().ending(step)
        speeds = np.abs(self.frame.field.rhs_many(self.points(step.end.info.nodes, step.end.x)[:, 0]) / self.scale)
        lingers = speeds.max(axis=1).min() < LINGERS * speeds.max()
        astray = ending == Ending.HOPF or not lingers or abs(a * d - b * c) > APPROXIMATE * math.hypot(a, b)
        return Ending.APPROXIMATION if astray else ending
