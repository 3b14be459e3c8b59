"""The pieces of which the summaries of diagrams are made."""

import numpy as np

from ..arrays import Array
from ..kinds.table import CURVES
from ..model.system import System
from ..results.records import Branch, DiagramData
from .result_tables import ROUNDING
from .tables import range_digits

_COUNTS = ("No", "One", "Two", "Three", "Four", "Five", "Six", "Seven", "Eight", "Nine")


def count_word(count: int) -> str:
    return _COUNTS[count] if count < len(_COUNTS) else str(count)


def sentence(text: str) -> str:
    return f"{text[0].upper()}{text[1:]}."


def place_words(parameters: dict[str, float], diagram: DiagramData) -> str:
    values = (
        (name, 0 if low <= 0 <= high and abs(parameters[name]) < 100 * ROUNDING * (high - low) else parameters[name])
        for name, (low, high) in diagram.vary.items()
    )
    return ", ".join(f"{name} = {value:.{range_digits(*diagram.vary[name])}g}" for name, value in values)


def is_free_of_disease(branch: Branch, model: System) -> bool:
    """Whether the model has infected states, and they are zero all along the branch."""
    return bool(model.infected) and not infected_on(branch, model)


def infected_on(branch: Branch, model: System) -> tuple[str, ...]:
    """The infected states that are not zero all along the branch."""
    zero = 10 * ROUNDING * branch.norm.max()
    return tuple(name for name in model.infected if not np.abs(branch.state[name]).max() <= zero)


def is_threshold(branch: Branch, model: System) -> Array:
    """For each piece of a curve that does not say so by its criticality, whether R0 = 1 along it."""
    kind = CURVES.get(branch.kind)
    return branch.stable & (kind is not None and kind.threshold and is_free_of_disease(branch, model))


def missing_types(diagram: DiagramData, types: tuple[str, ...]) -> tuple[list[str], str]:
    """The `types` that no point inside the bounds has, and the words that keep "none" true."""
    missing = [kind for kind in types if not any(p.type == kind and p.feasible for p in diagram.points)]
    return missing, " inside the bounds" if any(point.type in missing for point in diagram.points) else ""
