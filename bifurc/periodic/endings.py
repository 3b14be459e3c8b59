"""How a branch of cycles ends: in a Hopf point, with its period growing without bound, or at its budget."""

import math
from collections.abc import Sequence

import numpy as np

from ..arrays import Array
from ..core.curve import Sample, Unresolved
from ..core.marks import Ending, Type
from ..core.step import Step
from ..stability.graded import spectrum_at
from .curve import COARSE, NEAR_CIRCLE, CycleCurve
from .orbits import Orbits
from .space import Cycle, Periodic

# A homoclinic end is reached when multiplying the period by e moves the parameter by less than this, relatively.
# The approach is exponential in the period, so what remains is some ten times less again.
SETTLED = 3e-6
# Where steps have shrunk to this, the passage by the saddle is closer than the discretisation error, and less will do.
CREEP = 0.02
NEAR_SADDLE = 1e-3  # and the orbit passes a saddle this closely, in its own swings
CLOSING, TOUCHES = 0.3, 1e-5  # and that gap has shrunk by this factor meanwhile, or is as small as the mesh's error
PASSES = 0.03  # or this closely, where the parameter approaches its limit only as a power of the period
SLOWED = 3e-4  # of the range: what is left of a branch whose period grows with no saddle cannot be seen
LONGEST = 1e4  # periods, beside the shortest on the branch
LEVEL, STUCK = 1e-7, 1e-3  # shares of the tangent below which the parameter stands still, and hardly moves
FAR_CENTRES, FAR_STUCK, FAR = 30.0, 1e7, 1e12  # typical sizes at which an orbit has run off, in those cases and else
SHRUNK, NEAR_HOPF = 0.3, 0.05  # of its widest swing, and the arclength left, from which a Hopf point is looked for
GONE = 1e-7  # of its size: the peak of a state with which a branch has met the cycles that lack it
VANISHED = 2e-3  # an amplitude this far below the branch's largest ends it even where no Hopf point is known

_MET: dict[Type | None, str] = {Type.LP: "saddle-node", Type.BP: "branch point"}


class Reciprocal:
    """Watches for p - p* ~ 1/T, as where the time is spent in a trough that deepens, or is left ever more slowly."""

    period, product = 0.0, math.inf  # T and T dp / d log T, when last looked at
    power = math.inf  # of T, with which that product still changes
    since = math.inf  # the period from which the power has been small

    def holds(self, period: float, drift: float) -> bool:
        """Whether it has while the period tripled. An exponential approach mimics it for a while."""
        if period > 1.2 * self.period:
            self.power = np.log(drift * period / self.product) / np.log(np.divide(period, self.period))
            self.since = min(self.since, self.period) if abs(self.power) < 0.5 else math.inf
            self.period, self.product = period, drift * period
        return period > 3 * self.since


class EndingCurve(CycleCurve):
    """A branch of cycles that knows the special points of the equilibria, and watches for its own end."""

    def begin(self, first: Periodic, steady: Sequence[Sample]) -> None:
        """Start a branch at `first`, given the special points of the equilibria."""
        self.steady, self.shortest_period, self.widest = steady, first.info.period, self.swing_of(first)
        self.reached: Sample | None = None  # the special point of the equilibria in which the branch ended
        self.saddle: Array | None = None
        self.limit: float | None = None  # the parameter at infinite period, where the last cycle is not yet there
        self.sizes_seen = np.maximum(self.frame.sizes, np.abs(first.info.extents[:2]).max(axis=0))
        self._farthest = 0.0  # from the saddle, since the parameter settled
        self.retries = 0  # on a finer mesh, after a stall
        self._settled, self._drift, self._law = 0, math.inf, Reciprocal()

    def swing_of(self, sample: Periodic) -> float:
        """The widest swing of a state, in its typical size."""
        return max(((sample.info.extents[1] - sample.info.extents[0]) / self.frame.sizes).tolist())

    def events(self, step: Step[Cycle]) -> list[Periodic]:
        if self.passes_hopf(step):
            raise Unresolved
        return super().events(step)

    def step_limit(self, step: Step[Cycle]) -> float:
        shrinking = not self.collocation.forced and self.swing_of(step.end) < self.swing_of(step.start)
        return min(super().step_limit(step), 0.75 * self.to_vanishing(step.end) if shrinking else math.inf)

    def ending(self, step: Step[Cycle]) -> Ending | None:
        end = step.end
        swing, period = self.swing_of(end), end.info.period
        self.widest, self.shortest_period = max(self.widest, swing), min(self.shortest_period, period)
        slope = abs(end.tangent[-1]) / self.parameter_scale[-1]
        # A family of centres has no scale of its own. Other cycles may well outgrow what was thought typical.
        spectrum = end.info.floquet.spectrum
        centres = slope < LEVEL and not spectrum.is_regular
        if np.abs(end.info.extents[:2] / self.sizes_seen).max() > (
            FAR_CENTRES if centres else FAR_STUCK if slope < STUCK else FAR
        ):
            resolved = not self.is_coarse(end, 2 * COARSE)  # or it is no orbit at all
            return None if swing <= self.swing_of(step.start) else Ending.UNBOUNDED if resolved else Ending.STALLED
        if slope < LEVEL and spectrum.smallest() < NEAR_CIRCLE and self._dies_out(step):
            return Ending.BOUNDS
        if self.collocation.forced:
            return None
        if swing < SHRUNK * self.widest and swing < self.swing_of(step.start) and self._at_hopf(end, swing):
            return Ending.HOPF
        if not end.tangent[-2] > 0:
            return None
        if self._at_homoclinic(step):
            return Ending.HOMOCLINIC
        return Ending.SLOW if self._has_slowed(end, SLOWED) else None

    def _dies_out(self, step: Step[Cycle]) -> bool:
        """Whether a state that is held as its logarithm, which cannot pass zero, is falling and all but gone."""
        before, after = step.start.info.extents[1], step.end.info.extents[1]
        return any(after[a] < min(before[a], GONE * self.sizes_seen[a]) for a in self.chart.logs)

    def _has_slowed(self, end: Periodic, share: float) -> bool:
        """Whether the period has grown vastly, and e times as much would move the parameter by this share at most."""
        drift = end.tangent[-1] * end.info.period / end.tangent[-2]
        return bool(end.info.period > LONGEST * self.shortest_period and abs(drift) < share * np.ptp(self.frame.ranges))

    def as_homoclinic(self, last: Periodic) -> Periodic:
        """The last cycle of a branch whose period grows without bound, with what it meets and where."""
        met = _MET.get(self.reached.type) if self.reached else None
        loosely = grazed_saddle(self, last, PASSES)
        point = last.mark(Type.HOM, kind=met if self.saddle is None else "saddle", saddle=loosely)
        return point if self.limit is None else point.having(parameters=dict.fromkeys(self.frame.vary, self.limit))

    def _at_hopf(self, end: Periodic, swing: float) -> bool:
        left = self.to_vanishing(end)
        if left > NEAR_HOPF:
            return False
        # The parameter and the period are even in the amplitude, so half the linear change remains.
        change = 0.5 * left * end.tangent[-2:]
        point = np.append(end.info.extents[2], end.x[-1])
        spectrum = end.info.floquet.spectrum
        for hopf in (sample for sample in self.steady if sample.type == Type.HB):
            miss = np.abs(end.x[-2:] + change - [hopf.details["period"], hopf.x[-1]])
            near = (miss < 0.2 * np.abs(change) + 1e-5 * np.array([end.x[-2], self.parameter_scale[-1]])).all()
            if near and self.frame.distance(hopf.x, point) < NEAR_HOPF:
                others = hopf.info.spectrum.unstable - sum(
                    abs(v.real) < 1e-7 * abs(v.imag) for v in hopf.info.spectrum.values[: hopf.info.spectrum.unstable]
                )
                expected = {"supercritical": (0,), "subcritical": (1,)}.get(hopf.details["criticality"], (0, 1))
                # If the stability is not yet that of the Hopf point's own cycles, a fold is still to come.
                if spectrum.unstable - others in expected or swing < VANISHED * self.widest:
                    self.reached = hopf
                    return True
        return swing < VANISHED * self.widest and left < 1e-3

    def _at_homoclinic(self, step: Step[Cycle]) -> bool:
        (low, high), end, creeping = self.frame.ranges[0], step.end, step.length < CREEP
        period, size = end.info.period, max(abs(end.x[-1]), 0.01 * (high - low))
        drift = end.tangent[-1] * period / end.tangent[-2]  # dp / d log T
        growth, self._drift = period / self.shortest_period, abs(drift) / size
        self._settled = (
            self._settled + 1 if abs(drift) < SETTLED * size * (300 if creeping and growth > 3 else 1) else 0
        )
        if growth > 5 and abs(drift) < 2e-3 * size:
            # Towards a saddle-node on the cycle p - p* ~ 1/T², so half the drift remains.
            for fold in (sample for sample in self.steady if sample.type == Type.LP):
                if abs(end.x[-1] + drift / 2 - fold.x[-1]) < 0.03 * abs(drift) and gap(self, end, fold.x) < PASSES:
                    self.reached, self.limit = fold, float(fold.x[-1])
                    return True
        near = 1e-2 * max(size, high - low) if creeping else 2e-3 * size
        if self._law.holds(period, drift) and self.chart.logs and abs(drift) < near and self._at_limit(end, drift):
            return True
        if self._settled >= 2:
            self.saddle = self._approached(step)
        else:
            self._farthest = 0.0
        return self.saddle is not None or (self._settled >= 2 and not creeping and growth > 0.02 * LONGEST)

    def _approached(self, step: Step[Cycle]) -> Array | None:
        """The saddle that the orbit grazes ever more closely. A canard may graze one too, but at a steady distance."""
        saddle = grazed_saddle(self, step.end)
        if saddle is None:
            return None
        self._farthest = max(self._farthest, gap(self, step.start, saddle))
        return saddle if gap(self, step.end, saddle) < max(CLOSING * self._farthest, TOUCHES) else None

    def _at_limit(self, end: Periodic, drift: float) -> bool:
        """Extrapolate by `Reciprocal` to infinite period. False if that is beyond the range."""
        limit, slack = float(end.x[-1] + drift / (1 - self._law.power)), 0.1 * abs(drift)
        low, high = self.frame.ranges[0]
        if not low - slack < limit < high + slack:
            return False
        self.limit = next((edge for edge in (low, high) if abs(edge - limit) < slack), limit)
        for point in (sample for sample in self.steady if sample.type == Type.BP):
            if abs(point.x[-1] - limit) < slack and gap(self, end, point.x) < PASSES:
                self.reached, self.limit = point, float(point.x[-1])
        return True

    def last_resort(self, last: Periodic) -> Ending:
        """The ending of a branch on which no step can be taken: a long cycle that grazes a saddle is at its end."""
        if not self.collocation.forced and last.info.period > 2 * self.shortest_period and self._drift < 1e-3:
            self.saddle = grazed_saddle(self, last)
        if self.saddle is None and self._has_slowed(last, 10 * SLOWED):
            return Ending.SLOW
        grazes = np.abs(self.margins(last)[len(self.frame.low) :]).min() < 1e-6
        return Ending.HOMOCLINIC if self.saddle is not None else Ending.ROUNDING if grazes else Ending.STALLED


def gap(orbits: Orbits, sample: Periodic, point: Array) -> float:
    """How closely an orbit passes a point, in its own swings."""
    return float((np.abs(sample.info.nodes - point[: orbits.n]) / orbits.scale).max(axis=2).min())


def grazed_saddle(orbits: Orbits, sample: Periodic, within: float = NEAR_SADDLE) -> Array | None:
    """The saddle that the orbit all but touches, if there is one."""
    field, n = orbits.frame.field, orbits.n
    points = orbits.points(sample.info.nodes, sample.x)[:, 0]
    x = points[np.argmin(np.abs(field.rhs_many(points) / orbits.scale).max(axis=1))].copy()
    for _ in range(8):
        linear = field.linearize(x)
        if not np.isfinite(linear).all():
            return None
        change = np.linalg.lstsq(
            linear[:, :n] * orbits.scale / orbits.scale[:, None], -linear[:, -1] / orbits.scale, rcond=1e-15
        )[0]
        x[:n] += change * orbits.scale
        if np.abs(change).max() < 1e-9:
            spectrum = spectrum_at(field, x, orbits.frame.scales(x))
            return x if 0 < spectrum.unstable < n and gap(orbits, sample, x) < within else None
    return None
