"""The frame of one computation: the field, the ranges, the bounds, and the size of everything."""

import math
from collections.abc import Mapping
from functools import cache

import numpy as np

from ..arrays import Array
from .system import System

# Near zero a state is measured against this fraction of its typical size, so that a branch can pass through zero.
FLOOR = 0.1
RANGE_FRACTION = 0.2  # a parameter's scale, as a fraction of its range
ROUNDING = 1e-8  # a state may pass its bound by this fraction of its size and be feasible
FAR = 1e8  # this many typical sizes out is infinity
FINEST = 1e-3  # of a parameter's widest scale: a finer one about zero would only cost steps
ABSENT = 1e-7  # of its size: a state this small at every equilibrium is zero there, which says nothing of its size
NOISE = 1e-14  # of its size: a value this near zero or an edge is that, with rounding error


@cache
def aside(size: int) -> Array:
    """A small scaled shift in no special direction."""
    return 0.01 * (1 + np.sqrt(np.arange(2, size + 2)) % 1)


class Frame:
    """Scales follow the states' own sizes and the parameters' ranges, so nothing depends on units."""

    def __init__(self, model: System, vary: Mapping[str, tuple[float, float]]) -> None:
        self.model, self.vary, self.ranges = model, dict(vary), list(vary.values())
        self.field = model.field(tuple(vary))
        self.n = self.field.size
        self.low, self.high = model.limits()
        self.bounded = bool(model.bounds)
        low, high = np.array(self.ranges).reshape(-1, 2).T
        default = np.abs(self.field.start[self.n :])
        self._widest = RANGE_FRACTION * (high - low)
        # A range of one sign is crossed in relative steps. One that holds zero is resolved there to the size of the
        # model's own value.
        resolved = np.clip(np.where(default > 0, default, math.inf), FINEST * self._widest, self._widest)
        self._finest = np.where(low * high > 0, 0.0, resolved)
        middle = np.where(low * high > 0, np.sqrt(np.abs(low * high)), np.maximum(-low, high) / 2)
        self._set_sizes(np.minimum(self.field.typical_sizes(middle.tolist()), self.high - self.low))

    def _set_sizes(self, sizes: Array) -> None:
        self.full_sizes, self.sizes = sizes, sizes[self.field.kept]
        self._limits, self._outward = np.concatenate([self.low, self.high]), np.concatenate([-sizes, sizes])
        self._least = np.concatenate([FLOOR * self.sizes, self._finest])
        self._most = np.concatenate([np.full(self.n, math.inf), self._widest])
        # With many states the norm is a mean, or else steps would shrink as a model grows.
        self._share = np.repeat([math.sqrt(self.n / 4), 1], [self.n, len(self.ranges)]) if self.n > 4 else None

    def learn_sizes(self, points: Array) -> None:
        """Lower the size of a state that is far smaller than was thought at each of these equilibria."""
        if len(points):
            seen = np.abs(self.field.full_state(points)).max(axis=0)
            smaller = (seen < FLOOR * self.full_sizes) & (seen > ABSENT * self.full_sizes)
            self._set_sizes(np.where(smaller, seen / FLOOR, self.full_sizes))

    def scales(self, x: Array) -> Array:
        """The scale of each entry of x, for one point or for rows of points."""
        scales = np.minimum(np.maximum(np.abs(x), self._least), self._most)
        return scales if self._share is None else scales * self._share

    def scale_limits(self, index: int) -> tuple[float, float]:
        """The least and the greatest scale of a varied parameter, by its index in x."""
        return self._least[index], self._most[index]

    def margins(self, x: Array) -> Array:
        """How far each state is below its lower bound, then above its upper one, in typical sizes; negative inside."""
        state = self.field.full_state(x)
        return (np.concatenate([state, state], axis=-1) - self._limits) / self._outward

    def feasible(self, x: Array) -> Array:
        """Whether a point, or each row of points, is inside the bounds up to rounding."""
        return self.margins(x).max(axis=-1) <= ROUNDING

    def distance(self, a: Array, b: Array) -> Array:
        """The largest scaled difference between the point a and the point, or rows of points, b."""
        return (np.abs(b - a) / self.scales(a)).max(axis=-1)

    def tidy(self, points: Array) -> Array:
        """Every state and then the parameters, with rounding noise about zero and at the edges removed."""
        both = np.concatenate([self.field.full_state(points), points[..., self.n :]], axis=-1)
        noise = NOISE * np.concatenate([self.full_sizes, self._finest])
        for index, (low, high) in enumerate(self.ranges, -len(self.ranges)):
            both[..., index] = np.clip(both[..., index], low, high)
        return np.where(np.abs(both) <= noise, 0.0, both)

    def place(self, x: Array) -> str:
        """The parameter values at x, for a message."""
        return ", ".join(f"{name} = {value:.6g}" for name, value in zip(self.vary, x[-len(self.vary) :]))
