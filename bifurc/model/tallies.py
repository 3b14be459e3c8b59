"""Tallies: states such as cumulative deaths, on which no rate depends, not even their own.

They grow at an endemic equilibrium, so with them the model has none. A state of that kind that a conserved total
determines, as S + I + R does the R of a closed population, rests whenever the others do and is no tally.
"""

from collections.abc import Collection, Mapping, Sequence

from .conservation import conservation_laws
from .expressions import modular
from .expressions.graph import ZERO, Node, exact, ordered, substitute, symbol
from .model import Model


def tallies(model: Model, free: Collection[str] = ()) -> list[str]:
    """The tallies at the model's values, whatever the `free` parameters are; tallies of tallies among them."""
    fixed = {symbol(name): value for name, value in model.parameters.items() if name not in free}
    idle = _idle(model, fixed)
    if len(idle) == len(model.states):
        return []
    totals = {i for law in model.laws(tuple(free)) for i, _ in law} if idle else set()
    resting = totals & _determined(model, idle) if totals.intersection(idle) else set()
    aside = [i for i in idle if i not in resting]
    while True:  # what a state that stays depends on must stay too
        fewer = _unused(model, fixed, aside, aside)
        if fewer == aside:
            return [model.states[i] for i in aside]
        aside = fewer


def undrained(model: Model, free: Collection[str] = ()) -> list[str]:
    """The states that no term of their own drains and no total holds, and on which other states depend."""
    fixed = {symbol(name): value for name, value in model.parameters.items() if name not in free}
    found = [i for i in _without_own_slope(model, fixed) if model.regular_rhs[i] is not ZERO]
    totals = {i for law in model.laws() for i, _ in law} if found else set()
    return [model.states[i] for i in found if i not in totals]


def _residues(fixed: Mapping[Node, float]) -> dict[Node, int]:
    return {parameter: modular.residue(exact(value)) for parameter, value in fixed.items()}


def _without_own_slope(model: Model, fixed: Mapping[Node, float]) -> list[int]:
    slopes = modular.evaluate([row.get(i, ZERO) for i, row in enumerate(model.jacobian_rows)], _residues(fixed), 0)
    return [i for i, slope in enumerate(slopes) if not slope]


def _idle(model: Model, fixed: Mapping[Node, float]) -> list[int]:
    """The states that can be taken away one after another, each being of no use to those that are left."""
    candidates, idle = _without_own_slope(model, fixed), list[int]()
    while more := _unused(model, fixed, [i for i in candidates if i not in idle], idle):
        idle += more
    return sorted(idle)


def _unused(model: Model, fixed: Mapping[Node, float], states: Sequence[int], gone: Collection[int]) -> list[int]:
    written = set(ordered(rate for i, rate in enumerate(model.regular_rhs) if i not in gone)) if states else set()
    return [i for i in states if model.state_symbols[i] not in written or _cancels(model, fixed, i, gone)]


def _cancels(model: Model, fixed: Mapping[Node, float], state: int, gone: Collection[int]) -> bool:
    """Whether 0 can stand for a state in the rates of those not `gone`, as it can for D in (S + I + D) - D."""
    known = _residues(fixed)
    slopes = [row[state] for i, row in enumerate(model.jacobian_rows) if state in row and i not in gone]
    if any(modular.evaluate(slopes, known, 0)):
        return False
    rates = [rate for i, rate in enumerate(model.regular_rhs) if i not in gone]
    without = substitute(rates, {model.state_symbols[state]: ZERO})
    # A switch on the state has no slope, and still uses it.
    divides = any(node.op == "div" and node.args[1] is ZERO for node in ordered(without))
    return not divides and modular.evaluate(rates, known, 0) == modular.evaluate(without, known, 0)


def _determined(model: Model, idle: Sequence[int]) -> set[int]:
    """The idle states that, at the model's values, are in a conserved total with no other idle one."""
    values = {symbol(name): value for name, value in model.parameters.items()}
    # With the idle states first, such a total is itself among the laws, and no combination of them.
    priority = sorted(range(len(model.states)), key=lambda i: i not in idle)
    laws = conservation_laws(model.regular_rhs, model.jacobian_rows, values, priority)
    return {law[0][0] for law in laws if sum(i in idle for i, _ in law) == 1}
