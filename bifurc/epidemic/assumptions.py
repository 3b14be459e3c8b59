"""What a modeller takes for granted, made explicit before equilibria are sought."""

from collections.abc import Collection
from typing import TypeVar

from ..model.assumed import Assumed
from ..model.expressions.graph import ordered, symbol
from ..model.model import Model
from ..model.positivity import never_falling, non_negative
from ..model.system import System
from ..model.tallies import tallies, undrained
from .split import moves
from .terms import Terms
from .totals import require_totals

AnySystem = TypeVar("AnySystem", bound=System)


def prepared(model: AnySystem, free: Collection[str] = ()) -> AnySystem:
    """The model without its tallies and with the bounds that go without saying, for work over the `free` parameters.

    Raises `BifurcError` if [initial] leaves a conserved total open.
    """
    whole = model.whole()
    if not isinstance(whole, Model):  # a Python function shows no terms
        return whole
    require_totals(whole, free)
    return whole.assuming(assumptions(whole, free))


def for_r0(model: AnySystem, free: Collection[str] = ()) -> tuple[AnySystem, list[str]]:
    """The model from which R0 is read, and the notes on what was assumed.

    R0 allows for tallies itself, and learns from them where individuals go. They are taken out only where one is
    hidden, as D is in (S + I + D) - D, or is named among the infected.
    """
    whole = model.whole()
    if not (isinstance(whole, Model) and whole.infected):
        return whole, []
    assumed = assumptions(whole, free)
    rates = dict(zip(whole.states, whole.rhs))
    written = set(ordered(rate for name, rate in rates.items() if name not in assumed.tallies))
    hidden = any(
        name in whole.infected or symbol(name) in written or symbol(name) in ordered([rates[name]])
        for name in assumed.tallies
    )
    return whole.assuming(assumed if hidden else Assumed(assumed.non_negative)), assumed.notes()


def assumptions(model: Model, free: Collection[str] = ()) -> Assumed:
    aside = tallies(model, free)
    if not model.infected:
        # With nothing to say that the states are populations, only what counts upwards is a tally: a position is none.
        return Assumed(tallies=tuple(aside)) if never_falling(model, aside) == aside else Assumed()
    if set(model.infected) <= set(aside):
        aside = []
    rest = model.assuming(Assumed(tallies=tuple(aside)))
    unbounded = [name for name in rest.states if name not in rest.bounds]
    floors = non_negative(rest, unbounded)
    if floors != unbounded:  # births such as b - q*b*I are positive only while the population is below its ceiling
        floors = non_negative(rest, unbounded, _populations(rest))
    growing = never_falling(rest, undrained(rest, free))
    return Assumed(tuple(floors), tuple(aside), tuple(growing))


def _populations(model: Model) -> list[list[int]]:
    """The groups of states between which individuals move."""
    group = {i: [i] for i in range(len(model.states))}
    for a, b in moves(Terms(model, [model.states.index(name) for name in model.infected])):
        if group[a] is not group[b]:
            group.update(dict.fromkeys(merged := sorted(group[a] + group[b]), merged))
    return [members for i, members in group.items() if members[0] == i]
