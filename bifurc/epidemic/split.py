"""Which terms are new infections, read from the structure of the equations and so the same for all values.

A gain of an infected state is a new infection when it

1. takes from an uninfected state, or grows with one or with a pool such as 1 - I, and is not simply what another
   infected state loses; or
2. is a birth: it has the rate at which uninfected individuals are born, or is taken off their births.

All else is a transfer: progression, relapse, treatment, travel, death, and the shedding of pathogens.
"""

from ..model.expressions.graph import ZERO, Node, substitute
from .terms import SHARE, Term, Terms


def new_infections(terms: Terms) -> list[Term]:
    """The terms of the infected equations that make new infections, with their negative corrections."""
    gains = [term for term in terms.gains() if term.row in terms.infected]
    contacts = [term for term in gains if _is_contact(terms, term)]
    # A model that is linear already shows no susceptibles; there, what comes from nowhere is new.
    contacts = contacts or [term for term in gains if term.states and not terms.feeders(term)]
    entered = {term.row for term in contacts}
    births = _births(terms)
    unexplained = [term for term in gains if term not in contacts and not _is_transfer(terms, term)]
    born = [
        term
        for term in unexplained
        if any(term.shares_a_rate(b) and (term.row in entered or b.rates <= term.rates) for b in births)
    ]
    # Infected births that are taken off the healthy ones, as in eggs' = b*(N - q*I) beside infected_eggs' = b*q*I.
    born += [
        term
        for term in unexplained
        if term not in born
        and terms.infected_by(term)
        and any(loss.row not in terms.infected and loss.rates == term.rates for loss in terms.losses_like(term))
    ]
    corrections = [
        loss
        for row in entered
        for loss in terms.rows[row]
        if not loss.is_gain and any(_corrects(terms, loss, gain) for gain in contacts if gain.row == row)
    ]
    return [*contacts, *born, *corrections]


def _is_transfer(terms: Terms, gain: Term) -> bool:
    """Whether an infected state loses exactly this gain."""
    return any(loss.row in terms.infected for loss in terms.feeders(gain, exact=True))


def _susceptibles(terms: Terms, gain: Term) -> list[int]:
    """The uninfected states that `gain` takes from."""
    rows = (loss.row for loss in terms.losses_like(gain) if loss.row not in terms.infected)
    return [row for row in rows if terms.symbols[row] in gain.above]


def _is_contact(terms: Terms, gain: Term) -> bool:
    feeders = terms.feeders(gain)
    if feeders and all(loss.row in terms.infected for loss in feeders):
        return False
    if len(gain.above) == 1 and gain.above <= set(terms.symbols) and not terms.of_uninfected.isdisjoint(gain.above):
        return False  # a flow out of a state that is not listed as infected
    own = terms.symbols[gain.row]
    pools = [f for f in gain.above if f in terms.of_uninfected or (f.op in ("add", "sub") and len(gain.above) > 1)]
    # beta*I - beta*I^2 is a pool too, multiplied out.
    return bool(pools) or any(
        not loss.is_gain and dict(loss.states) == {**dict(gain.states), own: dict(gain.states).get(own, 0) + 1}
        for loss in terms.rows[gain.row]
        if loss.shares_a_rate(gain)
    )


def _corrects(terms: Terms, loss: Term, gain: Term) -> bool:
    """Whether `loss` only lessens the infections of `gain`, as in beta*S*I - u*beta*S*I."""
    if not gain.above <= loss.above:
        return False
    sources = _susceptibles(terms, gain)
    returned = any(term.states == loss.states and term.rates == loss.rates for s in sources for term in terms.rows[s])
    return returned or loss.shares_a_rate(gain) or terms.symbols[loss.row] not in loss.above


def _births(terms: Terms) -> list[Term]:
    """The gains of uninfected states that go on without the disease, and come from no other state."""
    gains = [term for term in terms.gains() if term.row not in terms.infected and not terms.feeders(term)]
    healthy: dict[Node, Node] = {terms.symbols[i]: ZERO for i in terms.infected}
    return [term for term, left in zip(gains, substitute((t.node for t in gains), healthy)) if left is not ZERO]


def moves(terms: Terms) -> list[tuple[int, int]]:
    """Each (from, to) between which individuals move, by infection or otherwise."""
    found = []
    for gain in terms.gains():
        sources = _susceptibles(terms, gain) if gain.row in terms.infected else []
        found += [(row, gain.row) for row in sources]
        if not sources:
            found += [(loss.row, gain.row) for loss in terms.feeders(gain) if gain.value <= -SHARE * loss.value]
    return list(dict.fromkeys(found))


def homes(terms: Terms) -> dict[int, int | None]:
    """For each state that holds the infected or those who once were, the susceptible state they came from.

    The home is None where the susceptibles are no state of the model.
    """
    links = moves(terms)
    later = list(terms.infected)
    for state in later:
        later += [b for a, b in links if a == state and b not in later]

    def rank(root: int) -> tuple[bool, float]:
        """Those who have never been infected come first, and then those who are infected most readily."""
        risk = sum(loss.value for loss in terms.rows[root] if not loss.is_gain and terms.infected_by(loss))
        return root in later, risk / terms.probe[root]

    roots = sorted({a for a, b in links if a not in terms.infected and b in terms.infected}, key=rank)
    home: dict[int, int | None] = {}
    kept: set[int] = set()
    for root in (*roots, None):
        if root in home:  # susceptible again after an infection
            continue
        kept.update([] if root is None else [root])
        reached = [i for i in terms.infected if root is None or (root, i) in links]
        for state in reached:
            if state not in home and state not in kept:
                home[state] = root
                reached += [b for a, b in links if a == state]
    return home
