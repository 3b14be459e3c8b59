"""A generated model, in the natural units in which the oracle works."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np


@dataclass(frozen=True)
class Special:
    """A special point. `z` is the free states followed by the varied parameters; `notes` are entries of the JSON."""

    type: str
    z: np.ndarray
    notes: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Exact:
    """The whole answer, where a model was built to have it."""

    points: list[Special]
    equilibria: Callable[[float], list[np.ndarray]]
    stable_cycles: Callable[[float], list[tuple[np.ndarray, float]]]  # a state on each, and its period
    neutral: Callable[[float], bool] = lambda _: False  # whether closed orbits surround the equilibria


@dataclass
class Problem:
    """Expressions are text that both Python and bifurc read, and a definition uses only those before it."""

    equations: dict[str, str]
    parameters: dict[str, float]
    initial: dict[str, float]
    vary: dict[str, tuple[float, float]] = field(default_factory=dict)
    definitions: dict[str, str] = field(default_factory=dict)
    positive: bool = True  # the bounds are [0, inf]; otherwise there are none
    infected: list[str] = field(default_factory=list)
    period: str | None = None
    eliminated: dict[str, str] = field(default_factory=dict)  # the states that conserved totals fix
    alike: list[list[str]] = field(default_factory=list)  # states that share one unit
    faces: list[list[str]] = field(default_factory=list)  # states that can be absent together
    cycles: bool = True
    exact: Exact | None = None
    core: "Problem | None" = None  # without its very fast and very slow states, for time integration
    traits: list[str] = field(default_factory=list)


def substitute(text: str, names: Mapping[str, str]) -> str:
    """The expression with whole names replaced."""
    return re.sub(r"(?<![\w.])[A-Za-z_]\w*", lambda match: names.get(match[0], match[0]), text)
