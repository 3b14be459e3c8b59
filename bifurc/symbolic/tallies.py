"""Tallies: states such as cumulative deaths, on which no rate depends, not even their own.

They grow at an endemic equilibrium, so with them the model has none. A state of that kind that a conserved total
determines, as S + I + R does the R of a closed population, rests whenever the others do and is no tally.
"""

from collections.abc import Collection, Mapping, Sequence

from . import modular
from .conservation import conservation_laws
from .graph import ZERO, Node, exact, ordered, substitute, symbol
from .model import Model


def tallies(model: Model, free: Collection[str] = ()) -> list[str]:
    """The tallies at the model's values, whatever the `free` parameters are; tallies of tallies among them."""
    fixed = {symbol(name): value for name, value in model.parameters.items() if name not in free}
    idle = _idle(model, fixed)
    if len(idle) == len(model.states):
        return []
    totals = {i for law in model.laws(tuple(free)) for i, _ in law} if idle else set()
    aside = [i for i in idle if i not in totals or not _determined(model, i, idle)]
    while True:  # what a state that stays depends on must stay too
        needed = set(ordered(model.regular_rhs[i] for i in idle if i not in aside))
        fewer = [i for i in aside if model.state_symbols[i] not in needed or _is_unused(model, fixed, i, aside)]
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
    slopes = modular.evaluate([row.get(i, ZERO) for i, row in enumerate(model.jacobian)], _residues(fixed), 0)
    return [i for i, slope in enumerate(slopes) if not slope]


def _idle(model: Model, fixed: Mapping[Node, float]) -> list[int]:
    """The states that can be taken away one after another, each being of no use to those that are left."""
    candidates, idle = _without_own_slope(model, fixed), list[int]()
    while more := [i for i in candidates if i not in idle and _is_unused(model, fixed, i, idle)]:
        idle += more
    return sorted(idle)


def _is_unused(model: Model, fixed: Mapping[Node, float], state: int, gone: Collection[int]) -> bool:
    """Whether 0 can stand for a state in the rates of those not `gone`, as it can for D in (S + I + D) - D."""
    own = model.state_symbols[state]
    rates = [rate for i, rate in enumerate(model.regular_rhs) if i not in gone]
    known = _residues(fixed)
    slopes = [row[state] for i, row in enumerate(model.jacobian) if state in row and i not in gone]
    if any(modular.evaluate(slopes, known, 0)):
        return False
    without = substitute(rates, {own: ZERO})
    if without == rates:
        return True
    # A switch on the state has no slope, and still uses it.
    divides = any(node.op == "div" and node.args[1] is ZERO for node in ordered(without))
    return not divides and modular.evaluate(rates, known, 0) == modular.evaluate(without, known, 0)


def _determined(model: Model, state: int, idle: Sequence[int]) -> bool:
    """Whether, at the model's values, a conserved total holds this state and no other idle one."""
    others = [i for i in range(len(model.states)) if i not in idle]
    values = {symbol(name): value for name, value in model.parameters.items()}
    # In this order a law that the state leads has only the others in it.
    priority = [*(i for i in idle if i != state), state, *others]
    return any(law[0][0] == state for law in conservation_laws(model.regular_rhs, model.jacobian, values, priority))
