"""The monitor that keeps a branch within reach of the model's bounds."""

from collections.abc import Callable

from ..arrays import Array
from ..core.marks import Ending
from ..core.sample import Sample
from ..core.step import Step
from ..model.frame import ROUNDING, Frame

# A branch is followed this many typical sizes beyond the bounds: enough to show an exchange of stability.
EXCURSION = 0.5
MOST_OUTSIDE = 4  # or through this many special points
ON_BOUND = 100 * ROUNDING  # a special point this near a bound marks the crossing itself
LOCATED = 1e-10  # the crossing, in arclength


class Bounds:
    """Puts a sample where a branch crosses the bounds, and ends it once it is far outside.

    `margins` gives `Frame.margins` of a sample.
    """

    def __init__(self, frame: Frame, margins: Callable[[Sample], Array]) -> None:
        self.frame, self.margins = frame, margins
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
            return [step.end.end(Ending.BOUNDS)]
        if (before > ROUNDING) == (after > ROUNDING) or any(abs(self.margins(e).max()) < ON_BOUND for e in events):
            return []
        inner, outer = map(self.margins, (step.start, step.end) if after > before else (step.end, step.start))
        crossed = outer > ROUNDING
        if (inner[crossed] > -ROUNDING).any():  # it was on the bound already
            return []
        return [step.locate(lambda sample: float(self.margins(sample)[crossed].max()), LOCATED)]
