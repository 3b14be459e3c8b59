"""What the field is like at one point: whether it is smooth there, how nearly it vanishes, and the rank of f_x."""

from functools import cached_property
from typing import Any

import numpy as np
import scipy

from ..arrays import Array
from ..core.sparse import NullSpace, reciprocal, rescaled
from ..model.frame import Frame, aside

# Distances in hundredths of a scale, which is the size of `aside`. A point at a corner or a pole is located to the
# stepper's resolution, well within NEAR. Over TOUCHING no feature that the stepper can resolve changes f_x.
FAR, NEAR, TOUCHING = 0.1, 1e-3, 1e-7
JUMP = 1e-3  # a change of f_x, beside its size, that is no rounding error
BLOWS_UP = 30.0  # the growth of f_x from FAR to NEAR that marks a pole; a simple one gives 100


class Neighbourhood:
    """f about the point x, with each equation measured by its own terms."""

    def __init__(self, frame: Frame, x: Array) -> None:
        self.field, self.n, self.x, self.scale = frame.field, frame.n, x, frame.scales(x)
        self.slopes, self.rates = self._linearized(x)
        self.size = np.fmax(self._size(self.slopes), self._size(self._beside(1.0)))

    def _linearized(self, x: Array) -> tuple[Any, Array]:
        """f_x, dense or sparse, and f."""
        if self.field.sparse:
            matrix, rest = self.field.sparse_linearize(x)
            return scipy.sparse.hstack([matrix, scipy.sparse.csr_array(rest[:, :-1])], format="csr"), rest[:, -1]
        linear = self.field.linearize(x)
        return linear[:, :-1], linear[:, -1]

    def _beside(self, distance: float) -> Any:
        return self._linearized(self.x + distance * aside(len(self.x)) * self.scale)[0]

    def _size(self, slopes: Any) -> Array:
        return abs(slopes) @ self.scale

    def _jump(self, distance: float) -> float:
        """The largest change of f_x within this distance, on the sides where f has a value."""
        changes = np.fmax(*(self._size(self._beside(sign * distance) - self.slopes) for sign in (1, -1)))
        return float(np.nan_to_num(changes * reciprocal(self.size)).max())

    @property
    def is_smooth(self) -> bool:
        """Whether f_x is finite and continuous."""
        return bool(np.isfinite(self.size + self._size(self.slopes)).all()) and self._jump(TOUCHING) < JUMP

    @cached_property
    def at_pole(self) -> bool:
        """Whether f_x grows without bound on the way here."""
        near, far = (np.fmax(*(self._size(self._beside(sign * d)) for sign in (1, -1))) for d in (NEAR, FAR))
        return bool((near > BLOWS_UP * far).any())

    @cached_property
    def at_corner(self) -> bool:
        """Whether f_x is bounded, and changes as much within a small distance as within a large one."""
        return not self.at_pole and self._jump(NEAR) > max(JUMP, 0.3 * self._jump(FAR))

    def divides_by_zero(self) -> bool:
        """Whether a divisor in f vanishes near here, though what it divides may vanish too."""
        sides, size = self.field.sides_of_poles(self.x), len(self.x)
        reach = 10 * NEAR * aside(size) * self.scale
        shifts = (sign * reach * np.eye(1, size, index)[0] for sign in (1, -1) for index in range(size))
        return bool(sides) and any(self.field.sides_of_poles(self.x + shift) != sides for shift in shifts)

    def on_parameter_pole(self, within: float = TOUCHING) -> bool:
        """Whether a divisor in f vanishes at these very parameter values. Its pole may be too weak to show in f_x."""
        shifts = within * self.scale * np.eye(len(self.x) - self.n, len(self.x), self.n)
        return any(self.field.sides_of_poles(self.x + s) != self.field.sides_of_poles(self.x - s) for s in shifts)

    def residual(self) -> float:
        """The largest of f beside its terms."""
        return float(np.abs(self.rates * reciprocal(self.size)).max())

    def rank_gap(self, *, with_parameters: bool = False, lost: int = 1) -> float:
        """The singular value of f_u, or of all of f_x, that is zero where it has `lost` that much rank."""
        rows = reciprocal(self.size)
        if not self.field.sparse:
            matrix = (self.slopes * self.scale * rows[:, None])[:, : None if with_parameters else self.n]
            return float(np.linalg.svd(matrix, compute_uv=False)[-lost]) if np.isfinite(matrix).all() else np.inf
        matrix = rescaled(self.slopes, rows, self.scale)
        null = NullSpace(matrix[:, : self.n], 2)
        across = np.abs(null.left.T @ matrix[:, self.n :]).max(axis=1) if with_parameters else 0.0
        return float(np.sort(np.hypot(null.singular, across))[lost - 1])
