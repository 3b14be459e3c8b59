"""What a finished diagram claims at one parameter value, read from its records alone."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ..arrays import Array
from ..core.marks import Ending, Solution
from ..dynamics.settling import Settled
from ..model.frame import Frame
from ..results.records import Branch, DiagramData
from ..steady.starts import GOLDEN, spread

WIDEST = 1 / 8  # of the range: a wider interval between special points is probed at several values
NARROWEST = 1e-5  # and in a narrower one transients outlast any simulation
MOST_INTERVALS = 30  # the widest are probed; a cascade has dozens
VISIBLE = 1e-3  # of the range: on a narrower piece, as in a canard, a cycle depends on the parameter's last digits
BEYOND = 0.02  # of the range: the most that is left of a branch when its period is taken to be endless
BULGE = 0.3  # a branch strays from its chord by less than this share of the chord's length
ALIKE = 0.03  # two cycles agree in their periods, and in their extremes beside their swings


class Claims:
    """The branches of a diagram over one parameter, as points of the frame's field."""

    def __init__(self, frame: Frame, diagram: DiagramData) -> None:
        self.frame, self.diagram = frame, diagram
        ((self.name, (self.low, self.high)),) = diagram.vary.items()
        self.names = [frame.model.states[index] for index in frame.field.kept]

    def _table(self, columns: dict[str, Array]) -> Array:
        return np.column_stack([columns[name] for name in self.names])

    def _size(self, value: float) -> float:
        """What a width is measured against: the range, or the value itself in a range of one sign."""
        return min(self.high - self.low, abs(value) if self.low * self.high > 0 else np.inf)

    def levels(self) -> list[float]:
        """Parameter values between each two special points, and across the range where those are far apart."""
        marks = {self.low, self.high, *(p.parameters[self.name] for p in self.diagram.points if p.feasible)}
        for branch in self.diagram.branches:
            marks |= {branch.parameters[self.name][piece.start] for piece in branch.pieces()}
        grid = spread(self.low, self.high, np.arange(GOLDEN / 2, 1 / WIDEST) * WIDEST)
        intervals = sorted(pairwise(sorted(marks)), key=lambda ends: ends[0] - ends[1])[:MOST_INTERVALS]
        levels: list[float] = []
        for a, b in intervals:
            clear = grid[np.abs(grid - (a + b) / 2) < 0.45 * (b - a)].tolist()
            if b - a > NARROWEST * self._size(a):
                levels += clear or [a + (1 - GOLDEN / 1.3) * (b - a)]
        return sorted(levels)

    def _crossings(self, kind: str, value: float) -> Iterator[tuple[Branch, int]]:
        """Each piece of a branch of this kind that lies over the value."""
        for branch in (b for b in self.diagram.branches if b.kind == kind and not b.vertical):
            offsets = branch.parameters[self.name] - value
            yield from ((branch, index) for index in np.flatnonzero(offsets[:-1] * offsets[1:] <= 0).tolist())

    def at_equilibrium(self, x: Array) -> list[tuple[Branch, int]]:
        """The pieces that pass through an equilibrium."""
        found = []
        for branch, index in self._crossings(Solution.EQUILIBRIUM, x[-1]):
            a, b = np.column_stack([self._table(branch.state), branch.parameters[self.name]])[index : index + 2]
            between = a + (b - a) * ((x[-1] - a[-1]) / (b[-1] - a[-1] or 1))
            if self.frame.distance(x, between) < BULGE * self.frame.distance(a, b) + 1e-5:
                found.append((branch, index))
        return found

    def at_cycle(self, cycle: Settled) -> list[tuple[Branch, int]]:
        """The pieces that hold a cycle with about this period and these extremes."""
        wanted, found = np.concatenate([[cycle.period], cycle.low, cycle.high]), []
        swing = cycle.high - cycle.low + 1e-4 * self.frame.sizes
        for branch, index in self._crossings(Solution.CYCLE, cycle.x[-1]):
            assert branch.minimum is not None and branch.maximum is not None and branch.period is not None
            ends = np.column_stack([branch.period, *map(self._table, (branch.minimum, branch.maximum))])
            ends = ends[index : index + 2]
            slack = ALIKE * np.concatenate([[cycle.period], swing, swing]) + BULGE * np.ptp(ends, axis=0)
            if ((ends.min(axis=0) - slack <= wanted) & (wanted <= ends.max(axis=0) + slack)).all():
                found.append((branch, index))
        return found or [*self._beyond_last(cycle)]

    def _beyond_last(self, cycle: Settled) -> Iterator[tuple[Branch, int]]:
        """The last piece of a branch whose period grows without end, for a longer cycle just beyond it."""
        for branch in (branch for branch in self.diagram.branches if branch.period is not None):
            for ending, last in zip(branch.ends, (0, len(branch) - 1)):
                near = abs(branch.parameters[self.name][last] - cycle.x[-1]) < BEYOND * (self.high - self.low)
                if ending in (Ending.HOMOCLINIC, Ending.SLOW) and near and cycle.period > 0.9 * branch.period[last]:  # type: ignore[index]
                    yield branch, last

    def stable_solutions(self) -> Iterator[tuple[Branch, Array, float, Array | float]]:
        """From the middle of each stable piece: its branch, a point of the solution, its period and its swing."""
        for branch in self.diagram.branches:
            values = branch.parameters[self.name]
            for piece in branch.pieces():
                inner = [i for i in range(piece.start + 1, piece.stop - 1) if not branch.labels[i]]
                inner = [i for i in inner if branch.trusted is None or branch.trusted[i]]
                width = np.ptp(values[piece]) / self._size(values[piece.start])
                if inner and branch.stable[piece.start] and branch.feasible[piece.start] and width > VISIBLE:
                    middle = (values[piece].min() + values[piece].max()) / 2
                    yield branch, *self._solution(branch, min(inner, key=lambda i: abs(values[i] - middle)))

    def _solution(self, branch: Branch, index: int) -> tuple[Array, float, Array | float]:
        value = branch.parameters[self.name][index]
        if branch.orbits is None:
            return np.append(self._table(branch.state)[index], value), 0.0, 0.0
        orbit = branch.orbits[index]
        states = self._table(orbit.state)
        swing = np.ptp(states, axis=0)
        speeds = np.abs(np.diff(states, axis=0) / (swing + 1e-300)).max(axis=1) / np.diff(orbit.time)
        start = 0 if self.frame.model.uses_time else int(speeds.argmin())  # samples in time would miss a spike
        return np.append(states[start], value), float(orbit.time[-1]), swing
