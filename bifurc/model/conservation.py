"""Linear conserved totals: the vectors w with w·f(u) = 0 for every state u."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction

from .expressions import modular
from .expressions.graph import Node, exact
from .expressions.modular import PRIME

# A law, as its weights by state index. The first is 1, and belongs to a state that appears in no other law.
Law = tuple[tuple[int, Fraction], ...]
FEW = 30  # states, up to which the order of elimination does not matter


def conservation_laws(
    rhs: Sequence[Node], jacobian: Sequence[Mapping[int, Node]], fixed: Mapping[Node, float], priority: Sequence[int]
) -> tuple[Law, ...]:
    """The laws that hold at the `fixed` parameter values, for all values of the other symbols.

    Each column of the Jacobian at a random point is one more sparse linear condition on w, and so is f itself.
    `priority` lists the states, those best eliminated first.
    """
    known = {parameter: modular.residue(exact(value)) for parameter, value in fixed.items()}
    order = elimination_order(jacobian, priority)
    rank = {state: place for place, state in enumerate(order)}
    entries = [(rank[i], j, node) for i, row in enumerate(jacobian) for j, node in row.items() if j < len(rhs)]
    entries += [(rank[i], -1, node) for i, node in enumerate(rhs)]
    pivots: dict[int, dict[int, int]] = {}
    for draw in range(len(rhs) + 1):
        conditions: dict[int, dict[int, int]] = {j: {} for j in (*reversed(order), -1)}
        for (i, j, _), value in zip(entries, modular.evaluate([node for *_, node in entries], known, draw)):
            if value:
                conditions[j][i] = value
        before = len(pivots)
        for condition in conditions.values():
            _eliminate(condition, pivots)
            if len(pivots) == len(rhs):
                return ()
        if len(pivots) == before:
            break
    basis = [_null_vector(free, pivots) for free in range(len(rhs)) if free not in pivots]
    if order is not priority:
        places = {state: place for place, state in enumerate(priority)}
        basis = _reduced({places[order[i]]: value for i, value in vector.items()} for vector in basis)
    return tuple(law for vector in basis if (law := _law(vector, priority)))


def elimination_order(jacobian: Sequence[Mapping[int, Node]], plain: Sequence[int]) -> Sequence[int]:
    """The states breadth first, so that elimination stays within a band on a chain, a ring or a grid.

    If they are few, the `plain` order.
    """
    if len(jacobian) <= FEW:
        return plain
    neighbours: list[set[int]] = [set() for _ in jacobian]
    for i, row in enumerate(jacobian):
        for j in (j for j in row if j < len(jacobian)):
            neighbours[i].add(j)
            neighbours[j].add(i)
    order, seen = [], set()
    for root in (root for root in range(len(jacobian)) if root not in seen):
        seen.add(root)
        queue = [root]
        for state in queue:
            queue += sorted(neighbours[state] - seen)
            seen |= neighbours[state]
        order += queue
    return order


def _eliminate(row: dict[int, int], pivots: dict[int, dict[int, int]]) -> None:
    """Add `row` to an echelon form whose rows lead with their last column."""
    while row:
        lead = max(row)
        if lead not in pivots:
            inverse = pow(row[lead], -1, PRIME)
            pivots[lead] = {column: value * inverse % PRIME for column, value in row.items()}
            return
        _subtract(row, row[lead], pivots[lead])


def _subtract(row: dict[int, int], factor: int, other: Mapping[int, int]) -> None:
    for column, value in other.items():
        row[column] = (row.get(column, 0) - factor * value) % PRIME
        if not row[column]:
            del row[column]


def _null_vector(free: int, pivots: Mapping[int, Mapping[int, int]]) -> dict[int, int]:
    """The one with a 1 in the column `free`, and 0 in the other columns that lead no row."""
    weights = {free: 1}
    for lead in sorted(pivots):
        if lead > free and not weights.keys().isdisjoint(pivots[lead]):
            total = -sum(value * weights.get(column, 0) for column, value in pivots[lead].items()) % PRIME
            if total:
                weights[lead] = total
    return weights


def _reduced(vectors: Iterable[Mapping[int, int]]) -> list[dict[int, int]]:
    """The basis of their span in which each starts with a 1, in a column where the others have 0."""
    rows: dict[int, dict[int, int]] = {}
    for vector in vectors:
        _eliminate({-column: value for column, value in vector.items()}, rows)
    for lead in sorted(rows):
        for column in [column for column in rows[lead] if column != lead and column in rows]:
            _subtract(rows[lead], rows[lead][column], rows[column])
    return [dict(sorted((-column, value) for column, value in rows[lead].items())) for lead in sorted(rows)[::-1]]


def _law(weights: Mapping[int, int], priority: Sequence[int]) -> Law:
    """Empty if the weights are not rational."""
    law = [(priority[place], modular.rational(value)) for place, value in weights.items()]
    exact_law = tuple((state, weight) for state, weight in law if weight is not None)
    return exact_law if len(exact_law) == len(law) else ()
