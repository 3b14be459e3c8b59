"""Where the simulations that look for cycles start."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from ...arrays import Array, stretches
from ...core.marks import Ending, Solution
from ...steady.search import random_states
from ...steady.starts import GOLDEN, beside, home, spread
from ..runs import Survey

LEVELS = 6  # parameter values at which random starts are simulated one by one
INTERVALS = 16  # between special points, the widest of which get a level of their own
GAPS = 8  # simulations where nothing stable is known
SOURCES = 6  # simulations from beside equilibria that repel
NEIGHBOURS = 0.1  # of the range: simulations this close, where nothing is stable, are taken to do the same
EDGE = 1e-3  # of the range: how far inside it the starts at its edges are
# Evaluations of f for one simulation: from anywhere, from beside such an equilibrium, and where no attractor is known.
BRIEF, MODEST, PATIENT = 1500, 6000, 300_000


class Places:
    """Chosen by what the survey holds at the time of asking."""

    def __init__(self, survey: Survey) -> None:
        self.survey, self.frame = survey, survey.frame
        self.failures = 0  # simulations that ran off, which is reason enough for nothing to be stable

    def levels(self, count: int, rng: np.random.Generator) -> Array:
        """Parameter values across the range, at its edges, and between special points that those leave out."""
        low, high = self.frame.ranges[0]
        levels = spread(low, high, np.append((np.arange(count) + rng.random()) / count, [EDGE, 1 - EDGE]))
        empty = [(a, b) for a, b in self._intervals() if not ((a < levels) & (levels < b)).any()]
        return np.append(levels, [a + GOLDEN * (b - a) for a, b in empty[:INTERVALS] if b - a > EDGE * (high - low)])

    def starts(self, levels: Array, each: int, rng: np.random.Generator) -> Array:
        """Random feasible points, up to so many at each level."""
        frame = self.frame
        if not len(levels):
            return np.zeros((0, frame.n + 1))
        own = frame.field.start[: frame.n] + 1e-3 * frame.sizes
        states = random_states(frame, 3 * each * len(levels), rng).reshape(3, each, len(levels), frame.n)
        states = np.clip(states, -10 * frame.sizes, 10 * frame.sizes) + 1e-3 * frame.sizes
        # With a conserved total few of those are feasible, and the model's own start draws them inside.
        states = own + np.array([1, 0.3, 0.03])[:, None, None, None] * (states - own)
        states[0, 0, ::2] = own
        points = np.concatenate([states, np.broadcast_to(levels[:, None], (*states.shape[:3], 1))], axis=-1)
        points = points.reshape(3, -1, frame.n + 1)
        feasible = np.array([frame.feasible(some) for some in points])
        return points[feasible.argmax(axis=0), np.arange(points.shape[1])][feasible.any(axis=0)]

    def near_home(self, value: float, rng: np.random.Generator) -> Array:
        return np.append(home(self.frame)[:-1] + 1e-3 * self.frame.sizes * rng.random(self.frame.n), value)

    def off(self, x: Array, rng: np.random.Generator) -> Array:
        """A start beside an equilibrium."""
        return np.append(x[:-1] + 0.02 * self.frame.scales(x)[:-1] * rng.uniform(0.2, 1, self.frame.n), x[-1])

    def in_gaps(self, rng: np.random.Generator, tried: list[float]) -> Iterator[tuple[Array, int]]:
        """Starts with their budgets, where nothing stable is known and no value has been `tried`."""
        most = GAPS * self.survey.settings.search
        while len(tried) + 4 * self.failures < most and (value := self.gap(tried)) is not None:
            tried.append(value)
            yield self.near_home(value, rng), PATIENT

    def trials(self, rng: np.random.Generator) -> Iterator[tuple[Array, int]]:
        """Starts with their budgets: the model's own, some where nothing stable is known, and some at random."""
        frame, settings = self.frame, self.survey.settings
        x, (low, high) = home(frame), frame.ranges[0]
        yield x, BRIEF if Solution.EQUILIBRIUM in self.attracting(x[-1]) else PATIENT
        yield from self.in_gaps(rng, [] if self.attracting(x[-1]) else [float(x[-1])])
        for x in self.sources()[: SOURCES * settings.search]:
            if Solution.CYCLE not in self.attracting(x[-1]):
                yield self.off(x, rng), MODEST
        count = LEVELS * settings.search
        # A branch that no point in the range leads to is a closed loop, or comes in over an edge.
        values = spread(low, high, np.append((np.arange(count) + rng.random(count)) / count, [EDGE, 1 - EDGE]))
        for state, value in zip(random_states(frame, len(values), rng), values):
            point = np.append(np.clip(state, -10 * frame.sizes, 10 * frame.sizes) + 1e-3 * frame.sizes, value)
            if frame.feasible(point) and Solution.CYCLE not in self.attracting(value):
                yield point, BRIEF

    def sources(self) -> list[Array]:
        """Equilibria that repel in a plane, as one inside a cycle does: the ends and the middle of each such stretch.

        Those that spiral come first.
        """
        found = []
        for run in self.survey.of_kind(Solution.EQUILIBRIUM):
            inside = self.frame.feasible(run.geometry[0])
            repels = inside & [s.info.spectrum.unstable > 1 and not (s.type or s.info.vertical) for s in run.samples]
            for first, last in stretches(repels):
                stretch = run.samples[first:last]
                ends = [sample for sample in (stretch[0], stretch[-1]) if sample.ending == Ending.RANGE]
                found += [stretch[len(stretch) // 2], *ends]
        found.sort(key=lambda s: not any(value.imag for value in s.info.spectrum.values[: s.info.spectrum.unstable]))
        return [beside(self.frame, sample.x) if sample.ending else sample.x for sample in found]

    def _intervals(self, marks: Sequence[float] = ()) -> list[tuple[float, float]]:
        """Between the special points, the ends of branches and these values, the widest first."""
        ends = (float(s.x[-1]) for run in self.survey.runs for s in run.samples if s.type or s.ending)
        return sorted(pairwise(sorted({*self.frame.ranges[0], *marks, *ends})), key=lambda pair: pair[0] - pair[1])

    def gap(self, tried: list[float]) -> float | None:
        """A value in the widest stretch where nothing stable is known, and no simulation has been `tried` close by."""
        low, high = self.frame.ranges[0]
        for a, b in self._intervals(tried):
            value, least = a + GOLDEN * (b - a), NEIGHBOURS if a in tried or b in tried else EDGE
            if b - a > least * (high - low) and not self.attracting(value):
                return value
        return None

    def attracting(self, value: float) -> set[str]:
        """The kinds of branch that are stable at this parameter value."""
        return {run.kind.name for run in self.survey.runs if run.is_stable_at(value)}
