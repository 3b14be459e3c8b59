"""Curves whose Jacobian is a small dense matrix."""

import math
from abc import abstractmethod

import numpy as np

from ..arrays import Array
from ..lapack import ddot, dgesv
from .curve import Curve
from .marks import Ending
from .sample import Info, Sample

TINY = 1e-300
JUMP = 1e-4  # a scaled residual this large, just beyond a solution, is a discontinuity


class ScaledCurve(Curve[Info]):
    """A curve whose metric divides each unknown by a scale that is kept current."""

    scale: Array
    metric: Array

    @abstractmethod
    def scales(self, x: Array) -> Array:
        """The size of each unknown near x."""

    def anchor(self, sample: Sample[Info]) -> Sample[Info]:
        self.scale = self.scales(sample.x)
        return self.rescaled(sample)

    def rescaled(self, sample: Sample[Info]) -> Sample[Info]:
        """Take up a new `scale`. Returns `sample` with a unit tangent."""
        self.metric = np.reciprocal(self.scale * self.scale)
        speed = self.norm(sample.tangent)
        bend = None if sample.bend is None else sample.bend / (speed * speed)
        return Sample(sample.x, sample.tangent / speed, sample.info, bend)

    def inner(self, a: Array, b: Array) -> float:
        return ddot(a, self.metric * b)

    def norm(self, a: Array) -> float:
        return math.sqrt(ddot(a, self.metric * a))


class DenseCurve(ScaledCurve[Info]):
    """Bordered solves by LU. Rows are scaled so that pivoting does not depend on units; columns have no say in it."""

    matrix: Array  # [F' | F] at the last point solved at
    rows: Array  # the factor on each equation

    def __init__(self, unknowns: int) -> None:
        self.allocate(unknowns)

    def allocate(self, unknowns: int) -> None:
        """Make the work space."""
        # The bordered matrix, then the right-hand sides of the correction and of the tangent.
        self._work = np.zeros((unknowns, unknowns + 2), order="F")
        self._work[-1, -1] = 1
        self._equations, self._border = self._work[:-1, :-1], self._work[-1, :-2]
        self._left, self._right = self._work[:, :-2], self._work[:, -2:]
        self._signs = np.append(np.ones(unknowns), -1.0)
        self._scaling: Array | None = None

    @abstractmethod
    def linearize(self, x: Array) -> Array:
        """[F'(x) | F(x)], shape (N - 1, N + 1) for N unknowns."""

    def rescaled(self, sample: Sample[Info]) -> Sample[Info]:
        self._scaling = None
        return super().rescaled(sample)

    def solve(self, x: Array, direction: Array) -> tuple[Array, Array] | None:
        self.matrix = self.linearize(x)
        if self._scaling is None:
            largest = np.maximum.reduce(np.abs(self.matrix[:, :-1] * self.scale), 1).tolist()
            if not math.isfinite(sum(largest)):
                return None
            self.rows = np.array([1 / size if size > TINY else 1.0 for size in largest])
            self._scaling = self.rows[:, None] * self._signs
        np.multiply(self.matrix, self._scaling, self._equations)
        np.multiply(direction, self.metric, self._border)
        self._factors, self._pivots, both, singular = dgesv(self._left, self._right)
        return None if singular else (both[:, 0], both[:, 1])

    def determinant(self) -> float:
        """Of the last bordered matrix, scaled, and held away from underflow. Its sign changes at a branch point."""
        value, diagonal = 1.0, self._factors.diagonal() * self.scale
        for row, (pivot, entry) in enumerate(zip(self._pivots.tolist(), diagonal.tolist())):
            value *= entry if pivot == row else -entry
            if 0 < abs(value) < 1e-150:
                value = math.copysign(1e-150, value)
        return value

    def obstacle(self, ahead: Array) -> Ending:
        matrix = self.linearize(ahead)
        if not np.isfinite(matrix).all():
            return Ending.DOMAIN
        return Ending.JUMP if np.abs(self.rows * matrix[:, -1]).max() > JUMP else Ending.STALLED
