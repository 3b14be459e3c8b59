"""The change from a problem's natural units to those in which bifurc meets it, and back."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .problem import Problem, substitute


@dataclass(frozen=True)
class Units:
    """In bifurc a state or a varied parameter is `size[name]` times the natural one, and rates are `rate` times."""

    size: dict[str, float]
    rate: float = 1.0

    def tables(self, problem: Problem) -> dict[str, Any]:
        """The tables of the model file."""
        names = {name: f"({name}/{size!r})" for name, size in self.size.items() if size != 1}
        names["t"] = "t" if self.rate == 1 else f"({self.rate!r}*t)"

        def equation(name: str) -> str:
            factors = "".join(f"{factor!r}*" for factor in (self.rate, self.size[name]) if factor != 1)
            text = substitute(problem.equations[name], names)
            return f"{factors}({text})" if factors else text

        tables = {
            "equations": {name: equation(name) for name in problem.equations},
            "definitions": {name: substitute(text, names) for name, text in problem.definitions.items()},
            "parameters": {name: value * self.size.get(name, 1) for name, value in problem.parameters.items()},
            "initial": {name: value * self.size[name] for name, value in problem.initial.items()},
            "bounds": {name: [0, np.inf] for name in problem.equations if problem.positive},
            "vary": {name: [end * self.size[name] for end in ends] for name, ends in problem.vary.items()},
            "epidemic": {"infected": problem.infected} if problem.infected else {},
            "forcing": {"period": f"({substitute(problem.period, names)})/{self.rate!r}"} if problem.period else {},
        }
        return {name: table for name, table in tables.items() if table}

    def natural(self, record: dict[str, Any], names: list[str], key: str = "state") -> np.ndarray:
        """These states and parameters of a point, or of each sample of a branch."""
        values = {**record[key], **record["parameters"]}
        return np.array([np.array(values[name], float) / self.size[name] for name in names]).T
