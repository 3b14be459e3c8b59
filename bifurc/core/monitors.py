"""Events that any curve can have: meeting a known point."""

from collections.abc import Sequence

from ..arrays import Array
from .curve import Sample
from .marks import Ending
from .step import RESOLUTION, Step

# Two solutions this close in the scaled norm are one. Each is good to 1e-9 or better.
SAME = 1e-6


class Landmarks:
    """Ends a branch where it passes one of some known solutions, each given with the ending that it means."""

    def __init__(self, marks: Sequence[tuple[Array, Ending]]) -> None:
        self.marks = marks

    def __call__(self, step: Step, events: list[Sample]) -> list[Sample]:
        for x, ending in self.marks:
            position = step.position_of(x)
            if position is not None and position > RESOLUTION:
                sample = step.at(position)
                if step.curve.norm(sample.x - x) < SAME:
                    return [sample.end(ending)]
        return []
