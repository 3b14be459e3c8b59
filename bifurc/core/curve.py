"""What the stepper needs to know of a curve: its equations, and what to watch for along it."""

import math

from ..arrays import Array
from .marks import Ending
from .sample import Info, Sample
from .step import Step
from .zero_set import Unresolved, ZeroSet

__all__ = ["Curve", "Sample", "Unresolved"]


class Curve(ZeroSet[Info]):
    """A defining system with its test functions. Each kind of branch is a subclass."""

    def set_out(self) -> None:
        """Forget what the steps so far have shown, before the first in a new direction."""

    def events(self, step: Step[Info]) -> list[Sample[Info]]:
        """The special points within a step. May raise `Unresolved` unless `step.shortest`."""
        return []

    def step_limit(self, step: Step[Info]) -> float:
        """The longest next step that will not pass over a pair of special points."""
        return math.inf

    def ending(self, step: Step[Info]) -> Ending | None:
        """Why the branch should stop after this step, if it should."""
        return None

    def obstacle(self, ahead: Array) -> Ending:
        """Why no step could be taken towards the point `ahead`."""
        return Ending.STALLED
