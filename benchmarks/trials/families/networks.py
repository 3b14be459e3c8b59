"""Reaction networks: open reactors, closed ones and enzyme cycles with conserved totals, and rings of genes."""

from collections import Counter, defaultdict

from ..problem import Problem
from .draws import Draws, choose_range


class Reactions:
    def __init__(self) -> None:
        self.terms: dict[str, str] = defaultdict(str)
        self.values: dict[str, float] = {}

    def add(self, inputs: list[str], outputs: list[str], constant: float, factor: str | None = None) -> None:
        """A reaction by mass action, times the factor."""
        name = f"k{len(self.values)}"
        change = Counter(outputs)
        change.subtract(inputs)
        rate = "*".join([name, *inputs, *([factor] if factor else [])])
        for species, count in change.items():
            if count:
                self.values[name] = constant
                self.terms[species] += f" {'+' if count > 0 else '-'} {f'{abs(count)}*' * (abs(count) > 1)}{rate}"

    def problem(self, initial: dict[str, float], trait: str, totals: dict[str, list[str]] | None = None) -> Problem:
        """`totals` has, for each state that is to be eliminated, the other states in its conserved sum."""
        eliminated = {
            name: " - ".join([repr(sum(initial[member] for member in [name, *others])), *others])
            for name, others in (totals or {}).items()
        }
        equations = {name: self.terms[name].removeprefix(" + ").strip() for name in initial}
        alike = [list(initial)] if totals else []
        return Problem(equations, self.values, initial, eliminated=eliminated, alike=alike, traits=[trait])


def network(draw: Draws) -> Problem:
    problem = draw.one_of([_reactor, _reactor, _closed, _enzymes, _genes])(draw)
    choose_range(draw, problem, list(problem.parameters))
    return problem


def _reactor(draw: Draws) -> Problem:
    """Cubic autocatalysis, fed and washed out, with side reactions that make no mass."""
    names, reactions = [f"X{i}" for i in range(draw.one_of([2, 3, 3, 4, 5, 6]))], Reactions()
    washout = draw.decades(0.03, 0.3)
    reactions.add([], ["X0"], washout)
    reactions.add(["X0", "X1", "X1"], ["X1"] * 3, draw.decades(3, 40))
    reactions.add(["X1"], [], draw.decades(0.1, 1))
    if draw.chance(0.6):
        reactions.add(["X0"], ["X1"], draw.decades(0.001, 0.03))
    for i, name in enumerate(names):
        reactions.add([name], [], washout)
        if i > 1:
            reactions.add([draw.one_of(names[:i])], [name], draw.decades(0.02, 0.5))
            inputs = [name, draw.one_of(names)]
            reactions.add(inputs, [draw.one_of(names) for _ in range(draw.one_of([1, 2]))], draw.decades(0.3, 10))
    problem = reactions.problem({name: draw.decades(0.05, 1) for name in names}, "reactor")
    problem.faces = [names[1:]]
    return problem


def _closed(draw: Draws) -> Problem:
    """A ring of conversions, some of them catalysed."""
    names, reactions = [f"X{i}" for i in range(draw.one_of([3, 3, 4, 5, 6, 8]))], Reactions()
    for i, name in enumerate(names):
        after = names[(i + 1) % len(names)]
        reactions.add([name], [after], draw.decades(0.01, 0.1) if i == 0 else draw.decades(0.1, 2))
        if i == 0 or draw.chance(0.3):
            catalysts = [after] * 2 if i == 0 else [draw.one_of(names)]
            reactions.add([name, *catalysts], [after, *catalysts], draw.decades(10, 100) / (1 + 4 * (i > 0)))
    return reactions.problem({name: draw.even(0.1, 0.5) for name in names}, "closed", {"X0": names[1:]})


def _enzymes(draw: Draws) -> Problem:
    """A kinase and a phosphatase that act on one or two sites."""
    sites, reactions = draw.one_of([1, 2, 2]), Reactions()
    for i in range(sites):
        for enzyme, source, target in (("E", i, i + 1), ("F", sites - i, sites - i - 1)):
            bound = f"{enzyme}S{source}"
            reactions.add([enzyme, f"S{source}"], [bound], draw.decades(10, 100))
            reactions.add([bound], [enzyme, f"S{source}"], draw.decades(0.3, 3))
            reactions.add([bound], [enzyme, f"S{target}"], draw.decades(0.2, 0.6) * 20**i)
    initial = dict.fromkeys(reactions.terms, 0.0) | {"S0": draw.even(1, 3), "E": 0.25, "F": draw.even(0.15, 0.35)}
    totals = {head: [name for name in initial if head[0] in name and name != head] for head in ("E", "F", "S0")}
    return reactions.problem(initial, "enzymes", totals)


def _genes(draw: Draws) -> Problem:
    """A ring in which each product is made from the one before, or is repressed or activated by it."""
    names, reactions = [f"G{i}" for i in range(draw.one_of(range(2, 11)))], Reactions()
    for i, name in enumerate(names):
        before, power = names[i - 1], draw.one_of([2, 3, 4])
        if i == 0 or draw.chance(0.4):
            hill = (
                f"({before}**{power}/(1 + {before}**{power}))" if draw.chance(0.3) else f"(1/(1 + {before}**{power}))"
            )
            reactions.add([], [name], draw.decades(2, 8), hill)
            reactions.add([], [name], draw.decades(0.01, 0.2))
        else:
            reactions.add([before], [before, name], draw.decades(0.6, 1.6))
        reactions.add([name], [], draw.decades(0.6, 1.6))
    return reactions.problem({name: draw.decades(0.1, 3) for name in names}, "genes")
