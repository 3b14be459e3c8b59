"""Random numbers as people write them, and random ranges."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from ..problem import Problem, substitute

Item = TypeVar("Item")


def short(value: float) -> float:
    return float(f"{value:.3g}")


class Draws:
    def __init__(self, *seed: int) -> None:
        self.rng = np.random.default_rng(seed)

    def chance(self, probability: float) -> bool:
        return bool(self.rng.random() < probability)

    def one_of(self, items: Sequence[Item]) -> Item:
        return items[self.rng.integers(len(items))]

    def even(self, low: float, high: float) -> float:
        return short(self.rng.uniform(low, high))

    def decades(self, low: float, high: float) -> float:
        return short(low * (high / low) ** self.rng.random())

    def signed(self, low: float, high: float) -> float:
        return self.one_of([-1, 1]) * self.even(low, high)


def choose_range(draw: Draws, problem: Problem, names: Sequence[str]) -> None:
    """Vary one of these rates: around its value, from 0, or across a pole."""
    name, style = draw.one_of(names), draw.rng.random()
    value = problem.parameters[name]
    high = short(value * draw.decades(1.5, 8))
    if style < 0.12:  # the rate is value/(1 - share), as with a case fatality; beyond the pole it is negative
        for table in (problem.equations, problem.definitions):
            table.update({key: substitute(text, {name: f"({name}/(1 - share))"}) for key, text in table.items()})
        problem.parameters |= {name: short(value / 3), "share": 0.5}
        problem.vary = {"share": (0.0, draw.even(1.05, 1.6))}
        problem.traits.append("pole")
    elif style < 0.5:
        problem.vary = {name: (0.0, high)}
        problem.traits.append("from 0")
    else:
        problem.vary = {name: (short(value / draw.decades(1.5, 100)), high)}
