"""Names for branches of equilibria."""

from collections.abc import Sequence

import numpy as np

from ...arrays import Array
from ...model.frame import ROUNDING
from .columns import Columns


def infection(columns: Columns) -> Array:
    """Shape (m, infected): the infected states in typical sizes."""
    model = columns.frame.model
    infected = [model.states.index(name) for name in model.infected]
    return columns.state[:, infected] / columns.frame.full_sizes[infected]


def infected_present(columns: Columns) -> tuple[str, ...]:
    """The infected states that are not zero all along the branch."""
    largest = np.abs(infection(columns)).max(axis=0)
    return tuple(name for name, size in zip(columns.frame.model.infected, largest) if not size < ROUNDING)


def is_disease_free(columns: Columns) -> bool:
    """Whether the model has infected states, and they are zero all along the branch."""
    return bool(columns.frame.model.infected) and not columns.vertical and np.abs(infection(columns)).max() < ROUNDING


def name_equilibria(branches: Sequence[Columns]) -> list[Columns]:
    """The branches in order, named E0, E0b, ... free of disease; E1, ... endemic, else B1, ...; V1, ... vertical."""
    free = sorted(filter(is_disease_free, branches), key=lambda c: -np.median(c.norm * c.feasible))
    others = [columns for columns in branches if columns not in free and not columns.vertical]
    vertical = [columns for columns in branches if columns.vertical]
    for index, columns in enumerate(free):
        columns.name = "E0" + (chr(ord("a") + index) if 0 < index < 26 else f".{index}" * bool(index))
    for index, columns in enumerate(others, 1):
        columns.name = f"{'E' if columns.frame.model.infected else 'B'}{index}"
    for index, columns in enumerate(vertical, 1):
        columns.name = f"V{index}"
    return free + others + vertical


def name_responses(branches: Sequence[Columns]) -> list[Columns]:
    """The responses to forcing in order, named C0 if free of disease, and else C1, C2, ..."""
    free = [columns for columns in branches if is_disease_free(columns)][:1]
    ordered = [*free, *(columns for columns in branches if columns not in free)]
    for index, columns in enumerate(ordered, 1 - len(free)):
        columns.name = f"C{index}"
    return ordered
