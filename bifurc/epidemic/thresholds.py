"""Every value of one parameter at which the disease-free state gains or loses stability."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import pairwise

import numpy as np
import scipy

from ..arrays import Array
from ..core.marks import Type
from ..errors import BifurcError
from ..model.model import Model
from ..results.records import Point
from .direction import CentreManifold
from .disease_free import BEYOND_BOUND
from .generation import Invasion, NextGeneration
from .stretch import Stretch

SAMPLES = 121
SAME = 1e-6  # two results this close, relatively, are one result by two methods
LOWEST = 1e-6  # of the upper end: even ratios in a range from 0 start here
DIP = 1e-9  # of its bracket: how well the bottom of a dip is located, to tell whether it crosses zero
CONTINUOUS = 1e-3  # of the values at its bracket: more than this is left at a jump or a pole, and not at a root
AT_END = 1e-12  # beside its neighbour, a value this small at the end of the range is a root
STEP = 1e-5  # relative, of a central difference: near the cube root of rounding error
SIZE_AT_ZERO = 1e-3  # taken for a parameter that is 0; rates are seldom large


@dataclass(frozen=True, eq=False)
class Threshold(Point):
    """A branch point at R0 = 1. `dies_out` is "below" or "above": the side on which small outbreaks fade."""

    dies_out: str | None = None


@dataclass(frozen=True, eq=False)
class SaddleNode(Point):
    """A fold of endemic states at a value `r0` below 1."""

    r0: float | None = None


def grid(low: float, high: float, samples: int) -> Array:
    """Even steps, and over a range of several decades even ratios too."""
    even = np.linspace(low, high, samples)
    if low < 0 or high < 20 * low:
        return even
    return np.union1d(even, np.geomspace(low or high * LOWEST, high, samples // 2))


def roots(function: Callable[[float], float], values: Array) -> list[tuple[float, bool]]:
    """Each place where `function` changes sign, and whether it rises there. It is NaN where it has no value.

    Between samples of one sign it may dip through zero and back, so each dip is followed to its bottom; and it may
    cross zero just before it ceases to exist, so each such edge is closed in on.
    """
    samples = {float(x): function(float(x)) for x in values}
    points = list(samples.items())
    for (a, fa), (b, fb) in pairwise(points):
        if math.isnan(fa) != math.isnan(fb):
            inside, outside = (b, a) if math.isnan(fa) else (a, b)
            for _ in range(16):
                middle = (inside + outside) / 2
                samples[middle] = function(middle)
                inside, outside = (inside, middle) if math.isnan(samples[middle]) else (middle, outside)
    for i, (_, here) in enumerate(points):
        (a, fa), (b, fb) = points[max(i - 1, 0)], points[min(i + 1, len(points) - 1)]
        sign = math.copysign(1, here)
        rises = sign * (fa - here), sign * (fb - here)
        if rises[0] >= 0 and rises[1] >= 0 and sum(rises) > SAME * abs(here):
            at_end = i in (0, len(points) - 1)
            if not at_end or abs(here) < sum(rises):
                options = {"xatol": DIP * (b - a), "maxiter": 40}
                dip = scipy.optimize.minimize_scalar(
                    lambda x, s=sign: s * function(float(x)), bounds=(a, b), options=options
                )
                samples[float(dip.x)] = sign * dip.fun
    ordered = sorted(samples.items())
    found = []
    for (a, fa), (b, fb) in pairwise(item for item in ordered if item[1] != 0):
        if fa * fb < 0:
            try:
                root = scipy.optimize.brentq(function, a, b, xtol=1e-16 * (b - a), rtol=1e-15, maxiter=200)
            except (ValueError, RuntimeError):  # there is a gap in between
                continue
            if abs(function(root)) <= CONTINUOUS * max(abs(fa), abs(fb)):
                found.append((root, fa < 0))
    for end, rising in ((0, 1), (-1, -1)):  # at the very end of the range
        (x, here), (_, inner) = ordered[end], ordered[end + rising]
        if abs(here) < AT_END * abs(inner) and not any(math.isclose(x, root, rel_tol=AT_END) for root, _ in found):
            found.append((x, rising * inner > 0))
    return sorted(found)


class Scan:
    """The invasion as a function of one parameter."""

    def __init__(self, generation: NextGeneration, model: Model, parameter: str) -> None:
        self.generation, self.model, self.parameter = generation, model, parameter
        self.at = cache(self._at)
        self.screened: dict[float, float] = {}  # the growth rate, at values where the method is known to hold

    def _at(self, value: float) -> Invasion:
        try:
            return self.generation.at(self.model.with_values({self.parameter: value}))
        except BifurcError as error:  # such as a forcing period that is not positive
            return Invasion(reason=str(error))

    def growth(self, value: float) -> float:
        return self.screened[value] if value in self.screened else self.at(value).growth

    def screen(self, stretch: Stretch, values: Array) -> None:
        """Find the growth rate at most of these values in one batch. Its first and its last are found both ways."""
        values = values[values != 0]  # where a rate is zero, totals may be conserved that are not elsewhere
        ends = [self.at(float(value)) for value in values[[0, -1]]]
        if ends[0].rest is not None:
            found = stretch.growths(self.model, ends[0].rest, values)
            if np.allclose(found[[0, -1]], [end.growth for end in ends], rtol=SAME, atol=0):
                self.screened = {x: rate for x, rate in zip(values.tolist(), found.tolist()) if not math.isnan(rate)}

    @cached_property
    def _manifold(self) -> CentreManifold:
        return CentreManifold(self.generation)

    def thresholds(self, values: Array) -> list[Threshold]:
        """The thresholds between the first and the last of `values`."""
        found: list[Threshold] = []
        for value, rising in roots(self.growth, values):
            invasion = self.at(value)
            # The growth rate also passes zero where the method fails, as where recovery turns negative.
            if invasion.rest is not None and (abs(invasion.generation - 1) < SAME or abs(invasion.value - 1) < SAME):
                found.append(self._threshold(len(found) + 1, value, rising, invasion.rest.state))
        return found

    def _threshold(self, label: int, value: float, rising: bool, state: Array) -> Threshold:
        model = self.model.with_values({self.parameter: value})
        direction, coefficients = (None, {}) if model.uses_time else self._manifold.direction(model, state)
        step = STEP * (abs(value) or SIZE_AT_ZERO)
        slope = (self.at(value + step).growth - self.at(value - step).growth) / (2 * step)
        if coefficients and math.isfinite(slope):
            coefficients["b"] = slope
        # Castillo-Chavez and Song write z' = a z^2/2 + b (p - p0) z, measuring from the disease-free state.
        coefficients |= {f"{k}_ccs": times * coefficients[k] for k, times in (("a", 2), ("b", 1)) if k in coefficients}
        low, high = model.limits()
        slack = BEYOND_BOUND * np.abs(state).max()
        return Threshold(
            label,
            Type.BP,
            {self.parameter: value},
            dict(zip(model.states, state.tolist())),
            feasible=bool(np.all((low - slack <= state) & (state <= high + slack))),
            norm=float(np.linalg.norm(state)),
            direction=direction,
            coefficients=coefficients or None,
            dies_out="below" if rising else "above",
        )
