"""What a modeller takes for granted, made explicit before equilibria are sought."""

from collections.abc import Collection
from typing import TypeVar

from ..symbolic.assumed import Assumed
from ..symbolic.model import Model
from ..symbolic.positivity import never_falling, non_negative
from ..symbolic.system import System
from ..symbolic.tallies import tallies, undrained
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


def assumptions(model: Model, free: Collection[str] = ()) -> Assumed:
    aside = tallies(model, free)
    if not model.infected:
        # With nothing to say that the states are populations, only what counts upwards is a tally: a position is none.
        return Assumed(tallies=tuple(aside)) if never_falling(model, aside) == aside else Assumed()
    if set(model.infected) <= set(aside):
        aside = []
    rest = model.assuming(Assumed(tallies=tuple(aside)))
    floors = non_negative(rest, [name for name in rest.states if name not in rest.bounds])
    growing = never_falling(rest, undrained(rest, free))
    return Assumed(tuple(floors), tuple(aside), tuple(growing))
