"""How a picture is to be printed: its size, resolution, style and the names of its axes."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any

from ..errors import BifurcError

WIDTHS = {"column": 3.4, "page": 7.0}  # inches: most journals' columns and text blocks are within 5% of these
PER_INCH = {"in": 1.0, "mm": 25.4, "cm": 2.54}
SIDES = (1.5, 50.0)  # inches: less holds no axes with their labels, and more is a slip for millimetres
RESOLUTIONS = (30, 2400)  # dots per inch: fonts cannot be drawn with fewer, and no journal asks for more
STYLES = {"colour": False, "color": False, "grey": True, "gray": True}  # whether each is grey

_SIDE = re.compile(r"(\d{1,9}\.?\d{0,20}|\.\d{1,20})(in|mm|cm)?")


@dataclass(frozen=True)
class Sheet:
    """None leaves the choice to Matplotlib's rcParams, or to the picture."""

    size: str | float | Sequence[float] | None = None
    dpi: float | None = None
    style: str = "colour"
    xlabel: str | None = None
    ylabel: str | None = None

    def __post_init__(self) -> None:
        if self.size is not None:
            inches(self.size)
        low, high = RESOLUTIONS
        if self.dpi is not None and not (isinstance(self.dpi, Real) and low <= self.dpi <= high):
            raise BifurcError(f"dpi: expected a number from {low} to {high}, not {self.dpi!r:.60}")
        if not isinstance(self.style, str) or self.style not in STYLES:
            raise BifurcError(f'style: expected "colour" or "grey", not {self.style!r:.60}')
        for place, text in (("xlabel", self.xlabel), ("ylabel", self.ylabel)):
            if not isinstance(text, str | None):
                raise BifurcError(f"{place}: expected text, not {text!r:.60}")

    @property
    def grey(self) -> bool:
        return STYLES[self.style]


SHEET_KEYS = tuple(field.name for field in fields(Sheet))


def sheet_from(keywords: Mapping[str, Any], others: Sequence[str] = ()) -> Sheet:
    """The sheet among a picture's `keywords`, of which `others` are also allowed."""
    for name in keywords.keys() - {*SHEET_KEYS, *others}:
        raise BifurcError(f"a picture has no keyword '{name}'; it has {', '.join([*others, *SHEET_KEYS])}")
    return Sheet(**{key: keywords[key] for key in SHEET_KEYS if keywords.get(key) is not None})


def inches(size: Any) -> tuple[float, float | None]:
    """The width, and the height if it is given, of "column", "page", "3.4", "85mm", "85x60mm", 3.4 or (3.4, 2.6)."""
    sides = _typed_sides(size) if isinstance(size, str) else list(size) if isinstance(size, Sequence) else [size]
    if len(sides) not in (1, 2) or not all(isinstance(side, Real) for side in sides):
        raise BifurcError(f"size: expected column, page, or a size such as 3.4, 3.4x2.6 or 85x60mm, not {size!r:.60}")
    for side in sides:
        if not SIDES[0] <= side <= SIDES[1]:
            hint = "; for millimetres write 85mm or 85x60mm" * (side > SIDES[1])
            raise BifurcError(f"size: a side must be from {SIDES[0]:g} to {SIDES[1]:g} inches, not {side:.4g}{hint}")
    return float(sides[0]), float(sides[1]) if len(sides) == 2 else None


def _typed_sides(text: str) -> list[Any]:
    """In inches, and None for one that cannot be read. A side without a unit takes that of the other."""
    words = re.split("[x×]", "".join(text.lower().split()))
    matches = [_SIDE.fullmatch(word) for word in words]
    unit = next((match[2] for match in matches if match and match[2]), "in")
    return [float(m[1]) / PER_INCH[m[2] or unit] if m else WIDTHS.get(word) for word, m in zip(words, matches)]
