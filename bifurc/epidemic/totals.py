"""Conserved totals that [initial] leaves open.

A state that [initial] does not give starts at 0, which is what is meant for the recovered but never for a whole
population. A total is fixed once the susceptibles in it are given or, where it has none, any of its states.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np
import scipy

from ..errors import BifurcError
from ..model.conservation import Law, conservation_laws
from ..model.expressions.derivatives import jacobian
from ..model.expressions.graph import ZERO, Node, ordered, substitute, symbol
from ..model.model import Model
from ..model.positivity import non_negative
from .disease_free import DiseaseFree
from .split import homes
from .terms import Terms

Total = Mapping[int, float]  # weights by state index
ROUNDING = 1e-9  # of a weight, or of a total beside its terms
MAX_NAMED = 12  # states in the message


def require_totals(model: Model, free: Collection[str] = ()) -> None:
    """Raise `BifurcError`, naming the total and the mend, if one is left open."""
    _ask(model, list(open_totals(model, free)), "conserved")


def require_disease_free_totals(model: Model, known: DiseaseFree | None = None) -> None:
    """The same for the totals on which the disease-free state depends. Disease deaths, say, may change them.

    `known` saves reading the terms again, if it is this model's.
    """
    require_totals(model)
    if model.given.issuperset(model.states):
        return
    infected = [model.states.index(name) for name in model.infected]
    disease_free = known if known and known.infected == infected else DiseaseFree(model, Terms(model, infected))
    wanted = {i for i in disease_free.susceptible if model.states[i] not in model.given}
    anchors = {j for j, i in enumerate(disease_free.healthy) if model.states[i] in model.given}
    anchors -= {j for j, i in enumerate(disease_free.healthy) if disease_free.homes.get(i) is not None}
    system, found = disease_free.system, []
    laws = _laws_without(system.rhs, jacobian(system.rhs, system.states), model.parameters, anchors) if wanted else []
    for total in _populations(laws, len(system.rhs)):
        weights = {disease_free.healthy[j]: weight for j, weight in total.items()}
        found += [(weights, state) for state in sorted(wanted & weights.keys())[:1]]
    _ask(model, found, "conserved without the disease")


def _ask(model: Model, found: Sequence[tuple[Total, int]], conserved: str) -> None:
    if found:
        sums = " and ".join(_sum(model, total) for total, _ in found)
        names = [model.states[state] for _, state in found]
        subject, it = (f"totals {sums} are", "them") if len(found) > 1 else (f"total {sums} is", "it")
        raise BifurcError(
            f"the {subject} {conserved}, and [initial] does not fix {it}; give the initial value of"
            f" {' and '.join(names)} in the model, or as in {' '.join(f'--set {name}=1000' for name in names)}"
        )


def open_totals(model: Model, free: Collection[str] = ()) -> Iterator[tuple[Total, int]]:
    """Each total that is left open, with the state whose value is most wanted."""
    given = {i for i, name in enumerate(model.states) if name in model.given}
    if len(given) == len(model.states) or not model.laws(tuple(free)):
        return
    infected = [model.states.index(name) for name in model.infected]
    home = homes(Terms(model, infected)) if infected else {}
    susceptible = {state for state in home.values() if state is not None}
    # Those who are or were infected say nothing of the size of the population that they came from.
    anchors = {i for i in given if home.get(i) is None}
    fixed = {name: value for name, value in model.parameters.items() if name not in free}
    for total in _populations(_laws_without(model.regular_rhs, model.jacobian_rows, fixed, anchors), len(model.states)):
        members = set(total)
        wanted = sorted(members - given, key=lambda i: (i not in susceptible, i in infected, i))
        if members & susceptible - given or (not members & given and _stays_empty(model, members)):
            yield total, wanted[0]
    for law in model.laws(tuple(free)) if infected else ():
        yield from _unbalanced(model, law, given, susceptible)


def _laws_without(
    rhs: Sequence[Node], slopes: Sequence[Mapping[int, Node]], fixed: Mapping[str, float], states: Collection[int]
) -> list[Law]:
    """A basis of the laws that hold none of these states."""
    priority = sorted(range(len(rhs)), key=lambda i: i not in states)
    laws = conservation_laws(rhs, slopes, {symbol(name): value for name, value in fixed.items()}, priority)
    return [law for law in laws if law[0][0] not in states]


def _populations(laws: Sequence[Law], size: int) -> Iterator[Total]:
    """For each group of laws that share states, the combination with no negative weight that holds the most."""
    groups: list[list[Law]] = []
    for law in laws:
        touching = [group for group in groups if any(dict(law).keys() & dict(other).keys() for other in group)]
        groups = [*(g for g in groups if g not in touching), [law, *(other for group in touching for other in group)]]
    for group in groups:
        basis = np.array([[float(weights.get(i, 0)) for weights in map(dict, group)] for i in range(size)])
        weights = basis[:, 0] * (basis.min() >= 0)
        if len(group) > 1:
            limits = np.repeat([1.0, 0.0], size)
            best = scipy.optimize.linprog(-basis.sum(axis=0), np.vstack([basis, -basis]), limits, bounds=(None, None))
            weights = basis @ best.x if best.success else weights
        if weights.max() > ROUNDING:
            yield {i: weight for i, weight in enumerate(weights.tolist()) if weight > ROUNDING}


def _stays_empty(model: Model, members: set[int]) -> bool:
    """Whether these states are amounts of something that is used, and that no values of the parameters would feed.

    A class of the vaccinated, with the rate of vaccination set to 0, is conserved too, but is meant to be empty.
    """
    own = [model.state_symbols[i] for i in members]
    rates = [model.regular_rhs[i] for i in members]
    names = [model.states[i] for i in members]
    if set(ordered(model.regular_rhs)).isdisjoint(own):
        return False
    emptied = substitute(rates, dict.fromkeys(own, ZERO))
    fed = any(node.op == "symbol" and node.value in model.states for node in ordered(emptied))
    return not fed and set(names) <= set(non_negative(model, model.states))


def _unbalanced(model: Model, law: Law, given: set[int], susceptible: set[int]) -> Iterator[tuple[Total, int]]:
    """A population that has an equation beside those of its parts, as in N - S - I - R, with one side left out."""
    sides = [{i for i, weight in law if (weight > 0) == sign} for sign in (True, False)]
    whole, parts = sorted(sides, key=len)
    terms = [float(weight) * model.initial[model.states[i]] for i, weight in law]
    if len(whole) != 1 or whole & susceptible or not parts & susceptible:
        return
    wanted = [*(whole - given), *(parts & susceptible - given)]
    used = model.state_symbols[min(whole)] in ordered(model.regular_rhs)  # which a count of births is not
    if wanted and used and abs(sum(terms)) > ROUNDING * sum(map(abs, terms)):
        sign = 1 if whole == sides[0] else -1
        yield {i: sign * float(weight) for i, weight in law}, wanted[0]


def _sum(model: Model, total: Total) -> str:
    terms = sorted(total.items(), key=lambda item: (item[1] < 0, item[0]))
    text = ""
    for i, weight in terms[:MAX_NAMED]:
        factor = f"{abs(weight):.6g}*" if abs(abs(weight) - 1) > ROUNDING else ""
        text += f" {'-' if weight < 0 else '+'} {factor}{model.states[i]}"
    return text.removeprefix(" + ") + (" + ..." if len(terms) > MAX_NAMED else "")
