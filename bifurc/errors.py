"""The one exception that bad input raises, and help with its wording."""

import re
from collections.abc import Iterable, Sequence
from difflib import get_close_matches

# What a user's function raises outside its domain, where a search is bound to go. Anything else is a bug in it.
_OUTSIDE_DOMAIN = (ArithmeticError, ValueError, AssertionError, RuntimeError, RuntimeWarning)
_BUG = re.compile("broadcast|unpack|shape|mismatch|ambiguous|with a sequence")  # NumPy's words for a ValueError


class BifurcError(ValueError):
    """The input cannot be used. The message names the place and the cause."""


def suggestion(name: str, known: Iterable[str]) -> str:
    """A clause that offers the known name nearest to `name`, or nothing."""
    names = list(known)
    nearest = [other for other in names if other.casefold() == name.casefold()]
    nearest = nearest or get_close_matches(name[:200], names, n=1, cutoff=0.5)
    return f"; did you mean '{nearest[0]}'?" if nearest else ""


def abridged(items: Sequence[str], most: int = 12, joint: str = ", ") -> str:
    """The first few items, and dots if there are more."""
    return joint.join(items[:most]) + (", ..." if len(items) > most else "")


def counted(count: int, noun: str) -> str:
    """Such as "1 path" or "2 paths"."""
    return f"1 {noun}" if count == 1 else f"{count} {noun}s"


def is_bug(error: Exception) -> bool:
    """Whether a function that raises this is broken, rather than outside its domain."""
    broken = isinstance(error, NotImplementedError | RecursionError) or not isinstance(error, _OUTSIDE_DOMAIN)
    return broken or (type(error) is ValueError and bool(_BUG.search(str(error))))
