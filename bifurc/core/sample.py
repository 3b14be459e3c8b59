"""A solution on a curve."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Generic, Self, TypeVar

from ..arrays import Array
from .marks import Ending, Type

Info = TypeVar("Info")


@dataclass(frozen=True, slots=True, eq=False)
class Sample(Generic[Info]):
    """The varied parameters are the last entries of `x`. Each method returns a changed copy."""

    x: Array
    tangent: Array
    info: Info = None  # type: ignore[assignment]  # what `inspect` made of it; nothing until then
    bend: Array | None = None  # the second derivative along the curve, for the predictor
    position: float = 0.0  # along the step that found it
    type: Type | None = None  # of a special point
    details: Mapping[str, Any] = field(default_factory=dict)  # of a special point, by the names of `records.Point`
    ending: Ending | None = None  # why the branch stops here
    note: str = ""  # something that the user should be told

    @property
    def key(self) -> int:
        """The same for all copies of one solution, however they are marked."""
        return id(self.x)

    @property
    def origin(self) -> "Sample[Any] | None":
        """The special point of another branch that this one is the image of."""
        return self.details.get("origin")

    @property
    def is_special(self) -> bool:
        """Whether something happens here, be it of a known type or not."""
        return bool(self.type or self.note)

    def at(self, position: float) -> "Sample[Info]":
        """The bare solution, at a position within a step."""
        return Sample(self.x, self.tangent, self.info, None, position)

    def mark(self, type: Type | None, **details: Any) -> Self:
        """Made a special point."""
        return replace(self, type=type, details=details)

    def having(self, **details: Any) -> Self:
        """With more details."""
        return replace(self, details={**self.details, **details})

    def noting(self, note: str) -> Self:
        """With no type, but with words on what happens here."""
        return replace(self, type=None, details={}, note=note)

    def end(self, ending: Ending | None) -> Self:
        """Made the last of its branch."""
        return replace(self, ending=ending)

    def reversed(self) -> "Sample[Info]":
        """The same solution, heading the other way."""
        return Sample(self.x, -self.tangent, self.info, self.bend, 0.0, self.type, self.details)
