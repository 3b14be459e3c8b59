"""What was taken for granted about a model, as its results record and tell it."""

from collections.abc import Sequence
from dataclasses import dataclass

MAX_NAMED = 8  # states in one note


@dataclass(frozen=True)
class Assumed:
    """Each field names states."""

    non_negative: tuple[str, ...] = ()  # they had no bounds, and are given [0, inf]
    tallies: tuple[str, ...] = ()  # set aside
    growing: tuple[str, ...] = ()  # they would be tallies, if other states did not depend on them

    def __bool__(self) -> bool:
        return any(vars(self).values())

    def notes(self) -> list[str]:
        """What a reader must be told, each to follow "Note: "."""
        notes = []
        if names := self.non_negative:
            it = "them" if len(names) > 1 else "it"
            notes.append(
                f"the bounds of {_listed(names)} are taken to be [0, inf], since the equations keep {it} non-negative"
            )
        if names := self.tallies:
            what = "are set aside, as tallies" if len(names) > 1 else "is set aside, as a tally"
            it = "them" if len(names) > 1 else "it"
            notes.append(f"{_listed(names)} {what} that nothing else depends on; a simulation shows {it}")
        if names := self.growing:
            verb, it = ("fall", "them") if len(names) > 1 else ("falls", "it")
            notes.append(
                f"{_listed(names)} never {verb}, and other states depend on {it}, so there is no equilibrium while"
                f" anything flows into {it}; a tally, such as that of the dead, belongs in no total such as N"
            )
        return notes


def _listed(names: Sequence[str]) -> str:
    shown = [*names[: MAX_NAMED - 1], f"{len(names) - MAX_NAMED + 1} more"] if len(names) > MAX_NAMED else list(names)
    return f"{', '.join(shown[:-1])} and {shown[-1]}" if len(shown) > 1 else shown[0]
