"""The reference cases, and how a tool's special points compare with theirs."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from bifurc import Model
from bifurc.formats.models import load_model
from bifurc.results.records import DiagramData

REFERENCE = Path(__file__).resolve().parents[1] / "tests" / "reference"
FOUND = 1e-3  # a point this near counts as found, for every tool; its error is reported apart
SAME = 1e-4  # two reports this near, in parameters and state, are one point met twice


@dataclass(frozen=True)
class Special:
    """A special point as any tool reports it."""

    type: str
    parameters: Mapping[str, float]
    state: Mapping[str, float] = field(default_factory=dict)  # empty on cycles
    period: float = 0.0
    feasible: bool = True


@dataclass(frozen=True)
class Score:
    found: int
    missed: int
    false: int
    error: float  # the largest among the points found; ends at a homoclinic orbit are left out


@dataclass(frozen=True)
class Result:
    """One tool on one case. Times are seconds of CPU, and memory is in MB."""

    score: Score
    warm: float
    process: float | None = None
    memory: float | None = None
    note: str = ""
    failed: bool = False  # then it has no part in the means


@dataclass(frozen=True)
class Case:
    name: str
    path: Path
    needs: str
    vary: dict[str, tuple[float, float]]
    values: dict[str, float]
    points: list[dict[str, Any]]
    complete: list[str]

    def model(self) -> Model:
        return load_model(self.path).with_values(self.values)

    def error(self, got: Special, wanted: Mapping[str, Any]) -> float:
        """Relative in each parameter; near zero, relative to a hundredth of its range."""
        if got.type != wanted["type"]:
            return math.inf
        return max(
            abs(got.parameters[name] - value) / max(abs(value), (self.vary[name][1] - self.vary[name][0]) / 100)
            for name, value in wanted["parameters"].items()
            if name in self.vary
        )

    def matches(self, points: Sequence[Special], wanted: Sequence[Mapping[str, Any]]) -> dict[int, tuple[int, float]]:
        """For the index of each wanted point that was found, the index of its nearest report and the error."""
        pairs = sorted((self.error(got, want), i, j) for i, want in enumerate(wanted) for j, got in enumerate(points))
        matched: dict[int, tuple[int, float]] = {}
        for error, i, j in pairs:
            if error <= FOUND and i not in matched and all(j != other for other, _ in matched.values()):
                matched[i] = j, error
        return matched

    def score(self, reported: Iterable[Special], wanted: Sequence[Mapping[str, Any]] | None = None) -> Score:
        wanted = self.points if wanted is None else wanted
        points: list[Special] = []
        for point in reported:
            inside = all(low <= point.parameters[name] <= high for name, (low, high) in self.vary.items())
            if inside and not any(self._same(point, other) for other in points):
                points.append(point)
        matched = self.matches(points, wanted)
        others = [point for j, point in enumerate(points) if all(j != used for used, _ in matched.values())]
        false = sum(point.feasible and point.type in self.complete for point in others)
        error = max((error for i, (_, error) in matched.items() if wanted[i]["type"] != "HOM"), default=0.0)
        return Score(len(matched), len(wanted) - len(matched), false, error)

    def _same(self, a: Special, b: Special) -> bool:
        size = max(map(abs, a.state.values()), default=0.0) or 1.0
        return (
            self.error(a, vars(b)) <= SAME
            and all(abs(value - b.state[name]) <= 100 * SAME * size for name, value in a.state.items())
            and math.isclose(a.period, b.period, rel_tol=100 * SAME)
        )


def reference_cases() -> list[Case]:
    """A model's second run of one kind is called NAME.2."""
    cases: list[Case] = []
    for file in sorted(REFERENCE.glob("*.json")):
        path = file.with_suffix(".toml")
        for run in json.loads(file.read_text(encoding="utf-8"))["runs"]:
            earlier = sum(case.path == path and case.needs == run["needs"] for case in cases)
            name = f"{file.stem}.{earlier + 1}" if earlier else file.stem
            vary = {key: (low, high) for key, (low, high) in run["vary"].items()}
            cases.append(Case(name, path, run["needs"], vary, run["set"], run["points"], run["complete"]))
    return cases


def specials(diagram: DiagramData) -> list[Special]:
    """bifurc's points, in the order of `diagram.points`."""
    return [
        Special(point.type, point.parameters, {}, point.period or 0.0, point.feasible)
        if point.orbit is not None
        else Special(point.type, point.parameters, point.state, 0.0, point.feasible)
        for point in diagram.points
    ]


def equilibrium(model: Model, kind: str, parameters: Mapping[str, float], u: Sequence[float]) -> Special:
    """A peer's point, given in the states that are left when the conserved totals are eliminated."""
    state = model.field(list(parameters)).full_state(np.array([*u, *parameters.values()]))
    low, high = model.limits()
    slack = 1e-6 * model.rough_sizes()
    feasible = bool(((low - slack <= state) & (state <= high + slack)).all())
    return Special(kind, parameters, dict(zip(model.states, state.tolist())), 0.0, feasible)
