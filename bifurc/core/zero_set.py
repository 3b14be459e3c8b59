"""What the corrector needs to know of F(x) = 0, where F has one equation fewer than x has unknowns."""

import math
from abc import ABC, abstractmethod
from typing import Generic

from ..arrays import Array
from .sample import Info, Sample


class Unresolved(Exception):
    """More happens within a step than can be told apart. The stepper tries a shorter one."""


class ZeroSet(ABC, Generic[Info]):
    """A defining system, with a metric and a way to solve its linearisation."""

    tolerance: float = 1e-9  # of a Newton correction along the branch
    fine_tolerance: float = 1e-9  # and at a special point
    max_iterations: int = 8

    @abstractmethod
    def anchor(self, sample: Sample[Info]) -> Sample[Info]:
        """Fix scales, borders or a mesh for a step from `sample`. Returns it in those terms, with a unit tangent."""

    @abstractmethod
    def inner(self, a: Array, b: Array) -> float:
        """The scaled inner product."""

    @abstractmethod
    def solve(self, x: Array, direction: Array) -> tuple[Array, Array] | None:
        """Newton's correction and the tangent at x, or None where there are none.

        F'(x) correction = -F(x) with <direction, correction> = 0;  F'(x) tangent = 0 with <direction, tangent> = 1.
        """

    def converged(self, x: Array, size: float, fine: bool) -> bool:
        """Whether Newton's method may stop at x, which it reached by a correction of this size."""
        return size <= (self.fine_tolerance if fine else self.tolerance)

    def inspect(self, x: Array, tangent: Array) -> Info:
        """Eigenvalues, test functions and the like at the solution that `solve` has just converged to."""
        return None  # type: ignore[return-value]

    def norm(self, a: Array) -> float:
        """The scaled length."""
        return math.sqrt(self.inner(a, a))
