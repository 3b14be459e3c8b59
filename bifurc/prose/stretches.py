"""Over which ranges of one parameter each branch is stable, and how many stable solutions coexist."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..core.marks import Type
from ..kinds.table import ENDINGS
from ..results.records import Branch, DiagramData
from .tables import range_digits

# Parameter values closer than this, relative to their size, are one: cycle points are located to about 1e-7.
SAME_VALUE = 1e-7
# Near zero, relative to the range, rounding takes over.
SAME_NEAR_ZERO = 1e-11
NARROW = 1e-3  # of the range, or of the value: too narrow to see in a picture
SLIVER = 5e-3  # of the range
MOST_NARROW = 2  # ranges that are given one by one; a cascade has dozens


@dataclass(frozen=True)
class Stretch:
    """Samples of a branch with one stability, along which the parameter moves one way: one solution per value."""

    branch: Branch
    samples: slice
    low: float
    high: float

    @property
    def stable(self) -> bool:
        return bool(self.branch.stable[self.samples.start])

    @property
    def stability(self) -> str:
        """Stable, unstable, undecided, or neutral where it is undecided with a pair of eigenvalues on the axis."""
        branch, middle = self.branch, (self.samples.start + self.samples.stop - 1) // 2
        if not branch.undecided[self.samples.start]:
            return "stable" if self.stable else "unstable"
        return "neutral" if branch.eigenvalues is not None and branch.eigenvalues[middle, 0].imag else "undecided"


class Line:
    """The range of a one-parameter diagram, and the stretches inside the bounds that lie over it."""

    def __init__(self, diagram: DiagramData) -> None:
        ((self.name, (self.low, self.high)),) = diagram.vary.items()
        self.floor = SAME_NEAR_ZERO * (self.high - self.low) if self.low <= 0 <= self.high else 0.0
        self.digits = range_digits(self.low, self.high)
        self._homoclinic = {
            point.label: point.parameters[self.name] for point in diagram.points if point.type == Type.HOM
        }
        self.stretches = [s for branch in diagram.branches if not branch.vertical for s in self._stretches(branch)]

    def same(self, a: float, b: float) -> bool:
        return abs(a - b) <= max(SAME_VALUE * min(max(abs(a), abs(b)), self.high - self.low), self.floor)

    def is_narrow(self, low: float, high: float) -> bool:
        return high - low < NARROW * min(self.high - self.low, max(-low, high))

    def _stretches(self, branch: Branch) -> Iterator[Stretch]:
        values = branch.parameters[self.name].copy()
        for end in (0, -1):  # the last cycle has a finite period, and so stops short of the point
            values[end] = self._homoclinic.get(branch.labels[end], values[end])
        for piece in branch.pieces():
            if not branch.feasible[piece.start]:
                continue
            # A branch turns at a labelled point. Any other turn is rounding, as along a canard.
            labelled = (piece.start + np.flatnonzero(branch.labels[piece])).tolist()
            for start, end in pairwise(sorted({piece.start, *labelled, piece.stop - 1})):
                low, high = np.clip(sorted((values[start], values[end])), self.low, self.high)
                yield Stretch(branch, slice(start, end + 1), float(low), float(high))

    def union(self, ranges: Iterable[tuple[float, float]]) -> list[tuple[float, float]]:
        merged: list[tuple[float, float]] = []
        for low, high in sorted(ranges):
            if merged and (low <= merged[-1][1] or self.same(low, merged[-1][1])):
                merged[-1] = (merged[-1][0], max(high, merged[-1][1]))
            else:
                merged.append((low, high))
        return merged

    def attractors(self) -> dict[tuple[Branch, ...], list[tuple[float, float]]]:
        """The ranges over which each set of solutions is stable. A branch is named once for each of its solutions."""
        stable = [stretch for stretch in self.stretches if stretch.stable]
        cuts = sorted({self.low, self.high, *(end for stretch in stable for end in (stretch.low, stretch.high))})
        found: dict[tuple[Branch, ...], list[tuple[float, float]]] = {}
        for low, high in pairwise(cuts):
            if not self.same(low, high):
                present = tuple(stretch.branch for stretch in stable if stretch.low <= low and high <= stretch.high)
                found.setdefault(present, []).append((low, high))
        # The last sample before an end that cannot be reached leaves a sliver, of which nothing is claimed.
        unreached = [float(s.branch.parameters[self.name][i]) for s in stable for i in _unreached_ends(s)]
        slivers = [
            r for r in found.get((), []) if r[1] - r[0] < SLIVER * (self.high - self.low) and set(r) & set(unreached)
        ]
        found[()] = [ends for ends in found.get((), []) if ends not in slivers]
        return {present: self.union(ranges) for present, ranges in found.items() if ranges}

    def value(self, value: float, more: int = 0) -> str:
        return f"{0 if abs(value) <= self.floor else value:.{self.digits + more}g}"

    def words(self, ranges: Sequence[tuple[float, float]]) -> str:
        """Such as "for p from 0 to 1 and from 2 to 3", with the digits that it takes to tell the ends apart."""
        if len(ranges) == 1 and self.same(ranges[0][0], self.low) and self.same(ranges[0][1], self.high):
            return f"over the whole range of {self.name}"
        narrow = [ends for ends in ranges if self.is_narrow(*ends)]
        narrow, parts = narrow if len(narrow) > MOST_NARROW else [], []
        for low, high in (ends for ends in ranges if ends not in narrow):
            texts = ((self.value(low, more), self.value(high, more)) for more in range(3))
            parts.append(next((f"from {a} to {b}" for a, b in texts if a != b), f"very near {self.value(low)}"))
        if narrow:
            first, last = self.value(narrow[0][0]), self.value(narrow[-1][1])
            parts.append(f"in {len(narrow)} narrow windows between {first} and {last}")
        return f"for {self.name} {listed(parts)}"


def _unreached_ends(stretch: Stretch) -> list[int]:
    """The ends of the branch in this stretch that lie at a limit: an infinite state or period, or a singularity."""
    ends = zip(stretch.branch.ends, (0, len(stretch.branch) - 1))
    return [
        index
        for ending, index in ends
        if ENDINGS[ending].limit and stretch.samples.start <= index < stretch.samples.stop
    ]


def listed(words: Iterable[str], last: str = "and", most: int = 8) -> str:
    """Such as "a, b and c"."""
    items = list(words)
    if len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1} more"]
    return f"{', '.join(items[:-1])} {last} {items[-1]}" if len(items) > 1 else "".join(items)
