"""A result's JSON, read in the oracle's natural units."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..oracle.system import ZERO, System
from ..units import Units

Record = dict[str, Any]


class Listing:
    def __init__(self, result: Record, system: System, units: Units) -> None:
        self.system, self.units = system, units
        self.parameter = next(iter(system.problem.vary))
        self.all_points, self.branches = result["points"], result["branches"]

    def points(self, *types: str) -> list[Record]:
        """The feasible ones of these types."""
        return [point for point in self.all_points if point["type"] in types and point["feasible"]]

    def z(self, record: Record) -> np.ndarray:
        return self.units.natural(record, self.system.names)

    def orbit(self, orbit: Record) -> np.ndarray:
        """The free states at each time. One that is never more than rounding is absent."""
        path = self.units.natural(orbit | {"parameters": {}}, self.system.free)
        return np.where(np.abs(path).max(axis=0) < ZERO, 0, path)

    def values(self, record: Record) -> np.ndarray:
        """Of the first varied parameter."""
        return np.array(record["parameters"][self.parameter], float) / self.units.size[self.parameter]

    def crossings(self, kind: str, p: float) -> Iterator[tuple[Record, int, float]]:
        """Each piece of this kind of branch that crosses p: the branch, its first sample, and how far along p lies."""
        for branch in self.branches:
            if branch["kind"] == kind:
                values = self.values(branch)
                for k in np.flatnonzero((values[:-1] <= p) != (values[1:] <= p)):
                    yield branch, int(k), (p - values[k]) / (values[k + 1] - values[k])

    def place(self, *values: float) -> str:
        """Parameter values as the model file has them."""
        return ", ".join(f"{name}={v * self.units.size[name]:.8g}" for name, v in zip(self.system.problem.vary, values))


def stability(branch: Record, k: int) -> str:
    if branch.get("stability"):
        return branch["stability"][k]
    if branch["stable"][k]:
        return "stable"
    return "unstable" if all(branch.get("trusted", [])[k : k + 2]) else "undecided"
