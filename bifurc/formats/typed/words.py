"""A word such as βSI as the product of declared names."""

import re
from collections.abc import Callable

from ...errors import abridged
from ...model.expressions.names import GREEK
from .rows import Unreadable

MAX_WORD = 60  # characters of a word that is split
MAX_READINGS = 4  # that are shown


def split(word: str, known: Callable[[str, bool], bool], *, latex: bool) -> list[str] | None:
    """The one way in which `word` is a product, or None. `known(piece, is_last)` says what may be a factor."""
    if len(word) > MAX_WORD or (word.partition("_")[0].removeprefix("var") in GREEK and (latex or "_" not in word)):
        return None
    last_cut = word.index("_") if latex and "_" in word else len(word)  # there, a subscript has a known end
    tails: dict[int, list[list[str]]] = {len(word): [[]]}
    for start in reversed(range(last_cut)):
        ends = [end for end in tails if tails[end] and known(word[start:end], end == len(word))]
        tails[start] = [[word[start:end], *tail] for end in ends for tail in tails[end]][: MAX_READINGS + 1]
    readings = tails.get(0, [])
    if len(readings) > 1:
        listed = abridged(["*".join(reading) for reading in readings], MAX_READINGS, " or as ")
        upright = ", with a name of several letters in \\mathrm" if latex else ""
        raise Unreadable(f"'{word}' can be read as {listed}; write the one that you mean{upright}")
    return readings[0] if readings else None


def likely_pieces(word: str, known: Callable[[str, bool], bool], *, latex: bool) -> list[str]:
    """The factors of a word that holds undeclared names. They serve only to say which names lack a value."""
    if len(word) > MAX_WORD or known(word, True):
        return [word]
    subscript = r"_\w+" if latex else r"_(?:[a-z\d]+|[^\W_])"
    atom = rf"(?:{'|'.join(GREEK)}|var(?:epsilon|phi|theta|rho|sigma|pi|kappa)|.)(?:{subscript}|\d+)*"
    pieces, unknown, rest = [], 0, word
    while rest:
        least = len(re.split(f"^({atom})", rest)[1])
        ends = (end for end in range(len(rest), least - 1, -1) if not re.match(r"[\d_]", rest[end:]))
        end = next((end for end in ends if known(rest[:end], end == len(rest))), 0)
        unknown += not end
        pieces.append(rest[: end or least])
        rest = rest[end or least :]
    symbolic = latex or unknown == 1 or any(letter in word for letter in GREEK.values())
    return pieces if symbolic and all(piece[0].isalpha() for piece in pieces) else [word]
