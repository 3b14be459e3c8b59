"""A branch while it is being computed, and the record of a whole survey."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..arrays import Array
from ..core.curve import Sample
from ..core.settings import Settings
from ..core.step import Step, hermite
from ..model.frame import ROUNDING, Frame

# A branch is followed this many typical sizes beyond the bounds: enough to show an exchange of stability.
EXCURSION = 0.5
MOST_OUTSIDE = 4  # or through this many special points
# A point is on a branch if it is within this fraction of a step's length from the cubic through the step's ends.
ON_BRANCH = 0.01
FAMILY = "closed orbits come in families, as round a centre; none of them is isolated, and they are not followed"


@dataclass(eq=False)
class Run:
    """The samples of one branch: those behind the start, the start, and those ahead of it."""

    kind: str
    start: Sample
    halves: tuple[list[Sample], list[Sample]] = field(default_factory=lambda: ([], []))
    ends: list[str] = field(default_factory=lambda: ["interrupted", "interrupted"])
    name: str = ""
    family: frozenset[Sample] = frozenset()  # closed orbits at one parameter value, each with a second multiplier 1

    @property
    def steady(self) -> bool:
        """Whether its solutions are equilibria."""
        return self.kind in ("equilibrium", "LP", "HB", "BP")

    @property
    def samples(self) -> list[Sample]:
        """In order along the branch. The tangents behind the start point backwards."""
        return [*self.halves[0][::-1], self.start, *self.halves[1]]

    def extend(self, half: int, first: Sample, samples: Iterable[Sample]) -> None:
        """Collect what the stepper yields after `first`, as it comes, so that an interruption loses nothing."""
        last = first
        for last in samples:
            self.halves[half].append(last)
            if last.ending:
                break
        self.ends[half] = last.ending

    def is_stable_at(self, value: float) -> bool:
        """Whether a run over one parameter has a stable solution at this value."""
        samples = self.samples
        offsets = np.array([sample.x[-1] for sample in samples]) - value
        for index in np.flatnonzero(offsets[:-1] * offsets[1:] <= 0):
            info = samples[index + bool(samples[index].type or samples[index].note)].info
            if (info.spectrum if self.steady else info.floquet.spectrum).stable:
                return True
        return False

    @cached_property
    def geometry(self) -> tuple[Array, Array]:
        """The points and their tangents, all heading one way, of a finished run of equilibria."""
        tangents = np.array([sample.tangent for sample in self.samples])
        tangents[: len(self.halves[0])] *= -1
        return np.array([sample.x for sample in self.samples]), tangents

    @cached_property
    def _signs(self) -> Array:
        """Of det(-f_u) between each sample and the next; 0 where it vanishes."""
        regular = (not (s.type or s.note or s.ending or s.info.vertical) for s in self.samples)
        signs = np.array([(-1) ** sample.info.spectrum.unstable * ok for sample, ok in zip(self.samples, regular)])
        return np.sign(signs[:-1] + signs[1:])

    def passes(self, frame: Frame, points: Array, slack: float = ON_BRANCH) -> Array:
        """Whether each row of `points` lies on this branch."""
        x, tangents = self.geometry
        width = points.shape[1]
        if x.shape[1] > width:  # leave out the auxiliary unknowns, which stand before the parameters
            columns = np.r_[: frame.n, x.shape[1] - width + frame.n : x.shape[1]]
            x, tangents = x[:, columns], tangents[:, columns]
        if len(x) < 2 or not len(points):
            return np.array([frame.distance(point, x[0]) < 1e-6 for point in points], bool)
        weights = 1 / frame.scales(points) ** 2
        chords = x[1:] - x[:-1]
        # Squared distances to every chord, expanded into matrix products.
        lengths = weights @ (chords * chords).T + 1e-300
        along = (weights * points) @ chords.T - weights @ (x[:-1] * chords).T
        squared = (
            (weights * points**2).sum(axis=1)[:, None] - 2 * (weights * points) @ x[:-1].T + weights @ x[:-1].T ** 2
        )
        fraction = np.clip(along / lengths, 0, 1)
        distance = squared - 2 * fraction * along + fraction**2 * lengths
        # The two nearest chords of each point are looked at closely.
        rows, first = np.arange(len(points)), distance.argmin(axis=1)
        distance[rows, first] = np.inf
        rows, k = np.concatenate([rows, rows]), np.concatenate([first, distance.argmin(axis=1)])
        chord, length, share = chords[k], lengths[rows, k, None], fraction[rows, k, None]
        weights = weights[rows]

        def inner(a: Array, b: Array) -> Array:
            return np.einsum("ij,ij,ij->i", weights, a, b)[:, None]

        t0, t1 = (t * np.sqrt(length / inner(t, t)) for t in (tangents[k], tangents[k + 1]))
        miss = hermite(x[k], t0, x[k + 1], t1, share) - points[rows]
        miss -= ((share > 0) & (share < 1)) * inner(miss, chord) / length * chord
        apart = np.sqrt(inner(miss, miss))[:, 0]
        on = apart < slack * np.sqrt(length[:, 0]) + 1e-5
        doubtful = np.flatnonzero(on & (apart > 1e-5))
        if len(doubtful) and self.kind == "equilibrium" and not frame.field.sparse:
            # A neighbour that runs closer than the cubic is exact has a determinant of the other sign.
            signs = np.linalg.slogdet(-frame.field.linearize_many(points[rows[doubtful]])[:, :, : frame.n])[0]
            on[doubtful] = ~(signs * self._signs[k[doubtful]] < 0)
        return on.reshape(2, -1).any(axis=0)


@dataclass(eq=False)
class Survey:
    """All that has been computed so far."""

    frame: Frame
    settings: Settings
    announce: Callable[[str], None] | None = None
    runs: list[Run] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)  # for the summary
    complete: bool = True
    thorough: bool = True  # unlike a scan across a plane, which has others to find what it misses

    def progress(self, text: str) -> None:
        """Say what is being done, if anyone listens."""
        if self.announce is not None:
            self.announce(text)

    def warn(self, text: str) -> None:
        """Tell the user, once."""
        if text not in self.warnings:
            self.warnings.append(text)

    def remark(self, text: str) -> None:
        """Say in the summary what happens somewhere, once."""
        if text not in self.remarks:
            self.remarks.append(text)

    def has_room(self) -> bool:
        """Whether another branch may be started."""
        if len(self.runs) >= self.settings.max_branches:
            self.warn(f"there are more than {self.settings.max_branches} branches; raise max_branches to see the rest")
            self.complete = False
        return len(self.runs) < self.settings.max_branches

    def special(self, *types: str) -> Iterator[Sample]:
        """The special points of these types, on all runs."""
        return (sample for run in self.runs for sample in run.samples if sample.type in types)


class Bounds:
    """A monitor that puts a sample where a branch crosses the bounds, and ends it once it is far outside.

    `margins` gives `Frame.margins` of a sample; by default its x is a point of the field.
    """

    def __init__(self, frame: Frame, margins: Callable[[Sample], Array] | None = None) -> None:
        self.frame, self.margins = frame, margins or (lambda sample: frame.margins(sample.x))
        self._before: float | None = None
        self._passed: set[float] = set()  # the places of special points since it left

    def __call__(self, step: Step, events: list[Sample]) -> list[Sample]:
        if not self.frame.bounded:
            return []
        before = float(self.margins(step.start).max()) if self._before is None else self._before
        after = max(self.margins(step.end).tolist())
        # Until the branch leaves, each step starts inside, whether or not the one before was taken again.
        self._before = before if max(before, after) <= ROUNDING else None
        beyond = min(before, after) > ROUNDING
        self._passed = self._passed | {float(e.x[-1]) for e in events if e.type} if beyond else set()
        if beyond and (after > EXCURSION or len(self._passed) > MOST_OUTSIDE):
            return [Sample(step.end.x, step.end.tangent, step.end.info, position=step.length).end("bounds")]
        if (before > ROUNDING) == (after > ROUNDING) or any(
            abs(self.margins(e).max()) < 100 * ROUNDING for e in events
        ):
            return []
        inner, outer = map(self.margins, (step.start, step.end) if after > before else (step.end, step.start))
        crossed = outer > ROUNDING
        if (inner[crossed] > -ROUNDING).any():  # it was on the bound already
            return []
        return [step.locate(lambda sample: float(self.margins(sample)[crossed].max()), 1e-10)]
