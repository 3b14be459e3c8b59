"""The curve of branch points of cycles, for those that persist: where a state can be absent, or under a symmetry.

In a seasonal epidemic this is R0 = 1. As for a fold of cycles, g is a multiplier's distance from 1. But collocation is
singular on the curve, along the direction z of the other branch, so the system is unfolded:

    F + β b = 0,    <l, change> = 0,    g = 0,

where b is a fixed kick to the gaps at the mesh points, and z is the response to it. The pin l keeps to the branch that
persists: it is the part of z in the absent states if there are any, and else the part of z that leaves the
parameters as they are, which is odd under the symmetry. β stays zero for as long as the branch point does.
"""

import numpy as np

from ..arrays import Array
from ..core.marks import Ending
from ..core.step import Step
from .critical import RootCycles
from .space import Cycle, Periodic

ABSENT = 1e-7  # of its size: a state that stays below this all the way round is zero
PERSISTS = 1e-4  # β, in the states' sizes; the mesh's asymmetry alone gives less than a tenth of this


class BranchingCycles(RootCycles):
    """Branch points of cycles."""

    angle = 0.0
    _may_glide = False  # a moving mesh is solved for again, without the unfolding
    _unfolding = 0.0

    def solutions(self, x: Array, kick: Array | None = None) -> Array:
        kick = np.random.default_rng(0).normal(size=(self.count(x), self.n)) / self.count(x)
        kicked, plain = super().solutions(x, kick)[0], super().solutions(x)
        response = kicked - plain[0]
        absent = np.abs(self.states(x)).max(axis=(0, 1)) < ABSENT * self.frame.sizes
        pin = self.metric * response
        if self.nodes(pin)[..., absent].any():
            self.nodes(pin)[..., ~absent], pin[-self.k - 1 :] = 0, 0
        else:
            tangents = plain[1:] - np.outer(plain[1:] @ pin / (response @ pin), response)
            pin = self.metric * (response - _shares(tangents[:, -2:], response[-2:]) @ tangents)
        unfolding = plain @ pin / (response @ pin)
        self._unfolding, solutions = unfolding[0], plain - np.outer(unfolding, response)
        for row, solution in enumerate(solutions):  # exactly, or rounding would start an epidemic from nobody
            self.nodes(solution)[..., absent] = 0.0 if row else -self.nodes(x)[..., absent]
        return solutions

    def passes_through(self, point: Periodic) -> bool:
        """One met along the side branch is the same point, less exactly."""
        return not point.details["side"]

    def holds(self, cycle: Cycle) -> bool:
        return super().holds(cycle) and abs(self._unfolding) < PERSISTS

    def ending(self, step: Step[Cycle]) -> Ending | None:
        return super().ending(step) if abs(self._unfolding) < PERSISTS else Ending.IMPERFECT


def _shares(rows: Array, whole: Array) -> Array:
    """The weights with which two vectors of the plane add up to a third; not finite if they are parallel."""
    (a, b), (c, d) = rows
    return np.array([whole[0] * d - whole[1] * c, whole[1] * a - whole[0] * b]) / (a * d - b * c)
