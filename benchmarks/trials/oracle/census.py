"""The feasible equilibria, from many starts; and the special points, where that census changes."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..problem import Special
from . import kernels, points
from .spectra import eigenvalues
from .system import ZERO, System

GRID = 40  # even values across the range; a quarter as many go to the decades above its low end
STARTS = 24  # fresh ones at each value of the grid
THOROUGH = 200  # starts at a value where the diagram is judged
SAME = 1e-7  # the relative distance within which two roots are one
NARROW = 1e-5  # the relative width of a bracket from which a definition is solved
TWIN = 1e-3  # how far a regular equilibrium may move across such a bracket
BISECTIONS = 600  # for one model; a continuum of equilibria would take them without end


@dataclass(frozen=True)
class Equilibrium:
    z: np.ndarray
    eigenvalues: np.ndarray

    @property
    def unstable_modes(self) -> int:
        return int((self.eigenvalues.real > 0).sum())


class Census:
    def __init__(self, system: System) -> None:
        self.system, self.rng = system, np.random.default_rng(0)
        self.known: dict[float, list[Equilibrium]] = {}
        self.faces = np.array([np.isin(system.free, face) for face in system.problem.faces]).reshape(-1, system.n)

    def solve(self, starts: np.ndarray, p: float, per_capita: np.ndarray | bool = False) -> np.ndarray:
        marks = np.full(len(starts), per_capita)
        return kernels.roots(self.system.tape, np.ascontiguousarray(starts), np.array([p]), marks, self.system.floor)

    def at(self, p: float, fresh: int = 0, hints: list[np.ndarray] | None = None) -> list[Equilibrium]:
        """The equilibria known at p, after a search from so many random starts and from the hints."""
        system, found = self.system, self.known.setdefault(p, [])
        if system.problem.exact:
            roots = np.array(system.problem.exact.equilibria(p)).reshape(-1, system.n)
        else:
            roots = self.solve(np.array([hint[: system.n] for hint in hints or []]).reshape(-1, system.n), p)
            roots = np.vstack([roots, self._search(p, fresh)]) if fresh else roots
            roots = roots[np.isfinite(roots[:, 0])]
        if system.problem.positive:
            roots = roots[system.states(roots.T).min(axis=0) > -ZERO]
            roots[np.abs(roots) < ZERO] = 0

        def without(roots: np.ndarray, x: np.ndarray) -> np.ndarray:
            return roots[(np.abs(roots - x) > SAME * system.scale(x)).any(axis=1)]

        for old in found:
            roots = without(roots, old.z[:-1])
        while len(roots):
            z, roots = np.append(roots[0], p), without(roots, roots[0])
            if np.isfinite(jacobian := system.jacobian(z)).all():
                found.append(Equilibrium(z, eigenvalues(jacobian)))
        return found

    def _search(self, p: float, count: int) -> np.ndarray:
        starts = self.system.random_states(self.rng, count)
        absent = self.rng.random((count, len(self.faces))) < self.rng.uniform(0, 0.7, (count, 1))
        starts[absent @ self.faces > 0] = 0
        return self.solve(starts, p, (np.arange(count) % 3 > 0) & self.system.problem.positive)

    def near(self, p: float, fresh: int, hints: list[np.ndarray] | None = None) -> list[Equilibrium]:
        """As `at`, with the roots at the nearest values on each side among the starts."""
        values = np.array(list(self.known))
        beside = [*np.sort(values[values < p])[-1:], *np.sort(values[values > p])[:1]]
        return self.at(p, fresh, [*(hints or []), *(root.z for value in beside for root in self.known[value])])

    def special_points(self) -> tuple[list[Special], int]:
        """Those found, and the number of changes in the census that none of them explains."""
        if self.system.problem.exact:
            return self.system.problem.exact.points, 0
        ((low, high),) = self.system.problem.vary.values()
        shares = np.append((np.arange(GRID) + 0.382) / GRID, 1 - 1e-5)
        grid = list(low + (high - low) * np.append(shares, np.geomspace(1.1e-5, 0.03, GRID // 4)))
        for p in sorted(grid):
            self.near(p, STARTS)
        for p in sorted(grid, reverse=True):
            self.near(p, 0)
        found: list[Special] = []
        unexplained, budget, brackets = 0, BISECTIONS, list(pairwise(sorted(grid)))
        while brackets:
            a, b = brackets.pop()
            if self._signature(a) == self._signature(b):
                continue
            if budget and b - a > NARROW * max(abs(a), (high - low) / 100):
                budget -= 1
                middle = (a + b) / 2
                self.near(middle, 0)
                brackets += [(a, middle), (middle, b)]
            else:
                unexplained += not self._explain(a, b, found)
        inside = [point for point in found if low < point.z[-1] < high and self.system.feasible(point.z)]
        return sorted(inside, key=lambda point: point.z[-1]), unexplained

    def _signature(self, p: float) -> list[tuple]:
        return sorted((root.unstable_modes, *(root.z[:-1] == 0).tolist()) for root in self.known[p])

    def _explain(self, a: float, b: float, found: list[Special]) -> bool:
        """Solve the definitions from each root that has no twin across the bracket."""
        system, explained = self.system, False
        for here, there in ((a, b), (b, a)):
            for root in self.known[here]:
                others = sorted(self.known[there], key=lambda other: system.distance(other.z, root.z))
                change = None
                if others and system.distance(others[0].z, root.z) < TWIN:
                    change = abs(others[0].unstable_modes - root.unstable_modes)
                if change == 0 or (explained and any(system.distance(root.z, old.z) < TWIN for old in found)):
                    continue
                for kind in ("HB",) if change == 2 else ("BP", "LP", "HB"):
                    point = points.locate(system, kind, root.z)
                    if point and abs(point.z[-1] - here) < 10 * (b - a):
                        explained = True
                        if all(system.distance(point.z, old.z) > points.NUDGE for old in found):
                            found.append(point)
                        break
        return explained
