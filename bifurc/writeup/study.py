"""What the sections of a report share: the numerical results, and the formulas that several of them need."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from ..epidemic.generation import Invasion, NextGeneration
from ..epidemic.reproduction import ReproductionData
from ..lazy import sympy
from ..model.model import Model
from ..results.records import DiagramData, EquilibriaData, Equilibrium
from .algebra import AGREEMENT, DISAGREES, ROUNDING, Algebra, Omitted, Trial
from .document import Block, Paragraph
from .elimination import Family, solutions
from .wording import worded


@dataclass(eq=False)
class Study:
    """`model` is prepared for equilibria. A result is None where it does not apply."""

    model: Model
    vary: Mapping[str, tuple[float, float]]
    reproduction: ReproductionData | None
    equilibria: EquilibriaData | None
    diagram: DiagramData | None
    meanings: Mapping[str, str] = field(default_factory=dict)  # of the parameters, in the user's words
    omitted: list[str] = field(default_factory=list)  # sentences on what could not be done
    families: list[Family] = field(default_factory=list)  # of equilibria, once they are found and tested

    def __post_init__(self) -> None:
        self.algebra = Algebra(self.model, self.vary)

    @contextmanager
    def trying(self, blocks: list[Block], what: str) -> Iterator[None]:
        """If the block raises `Omitted`, take back what it added to `blocks`, and say so there."""
        count = len(blocks)
        try:
            yield
        except Omitted as reason:
            self.omitted.append(f"No formula is given for {what}, because {reason}.")
            blocks[count:] = [self.words(self.omitted[-1])]

    def words(self, *sentences: str) -> Paragraph:
        return Paragraph(worded(" ".join(sentences), self.model))

    def is_endemic(self, state: Mapping[str, float]) -> bool:
        return any(abs(state[name]) > ROUNDING * max(map(abs, state.values())) for name in self.model.infected)

    @cached_property
    def feasible(self) -> list[Equilibrium]:
        return [item for item in self.equilibria.equilibria if item.feasible] if self.equilibria else []

    @cached_property
    def generation(self) -> NextGeneration:
        assert self.reproduction is not None
        return NextGeneration(self.reproduction.model)

    @cached_property
    def invasions(self) -> list[tuple[Trial, Invasion]]:
        """Each trial at the disease-free state, with R0 and its matrices there."""
        found = []
        for trial in self.algebra.trials:
            model = self.generation.model.with_values(trial.model.parameters)
            invasion = self.generation.at(model)
            if invasion.rest is not None:
                found.append((self.algebra.trial(trial.model, dict(zip(model.states, invasion.rest.state))), invasion))
        return found

    def solve(self, zeros: Sequence[Any] = ()) -> list[Family]:
        """The equilibria at which these states are 0. One of the infected is kept to the end."""
        algebra, model = self.algebra, self.model
        equations = [algebra.rhs[i] for i in algebra.kept]
        equations += [algebra.conserved(index) - total for index, total in enumerate(algebra.totals)]
        present = [s for s in algebra.states if s not in zeros]
        infected = [s for s in present if s.name in model.infected]
        # Papers solve for the infectious, whom they call I.
        last = [s for s in infected if s.name[0] in "Ii"][:1] or infected[:1] or present[:1]
        positive = model.infected and min([0, *model.parameters.values(), *map(min, self.vary.values())]) >= 0
        signed = [s for s, low in zip(algebra.states, model.limits()[0]) if low < 0] if positive else None
        equations = [sympy.sympify(e, strict=True).xreplace(dict.fromkeys(zeros, sympy.S.Zero)) for e in equations]
        if any(e.has(sympy.nan, sympy.zoo) for e in equations):
            raise Omitted("the equations have only a limit there")
        return solutions(equations, [*(s for s in present if s not in last), *last], signed)

    def holds(self, family: Family, trial: Trial) -> bool:
        """Whether the trial's state is one of the family's."""
        algebra, values = self.algebra, trial.values
        floor = ROUNDING * max(abs(values[name]) for name in self.model.states)

        def near(expression: Any, expected: complex) -> bool:
            size = algebra.value(expression, values, size=True).real
            return algebra.agrees(expression, values, expected, floor + AGREEMENT * size)

        return near(family.polynomial or 0, 0) and all(near(v, values[s.name]) for s, v in family.values.items())

    @cached_property
    def _rest(self) -> dict[Any, Any] | Omitted:
        algebra, trials = self.algebra, [trial for trial, _ in self.invasions]
        zeros = [s for s in algebra.states if not any(trial.values[s.name] for trial in trials)]
        try:
            for family in algebra.attempt(lambda: self.solve(zeros)):
                if trials and all(self.holds(family, trial) for trial in trials):
                    if family.polynomial is not None:
                        return Omitted("the disease-free state is the root of a polynomial")
                    return {**dict.fromkeys(zeros, sympy.S.Zero), **family.values}
        except Omitted as reason:
            return reason
        return Omitted(DISAGREES)

    def rest(self) -> dict[Any, Any]:
        """The disease-free state as formulas. A state that has none may have any value."""
        if isinstance(self._rest, Omitted):
            raise self._rest
        return self._rest

    def at_rest(self, work: Callable[[], Any]) -> Any:
        """What `work` gives, at the disease-free state. Where that has no formula, its states stand for themselves."""
        values = {sympy.Symbol(name): sympy.S.Zero for name in self.model.whole().infected}
        if not isinstance(self._rest, Omitted):
            values.update(self._rest)
        return self.algebra.attempt(lambda: work().xreplace(values))
