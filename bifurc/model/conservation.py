"""Linear conserved totals: the vectors w with w·f(u) = 0 for every state u."""

from collections.abc import Mapping, Sequence
from fractions import Fraction

from .expressions import modular
from .expressions.graph import Node, exact
from .expressions.modular import PRIME

# A law, as its weights by state index. The first is 1, and belongs to a state that appears in no other law.
Law = tuple[tuple[int, Fraction], ...]


def conservation_laws(
    rhs: Sequence[Node], jacobian: Sequence[Mapping[int, Node]], fixed: Mapping[Node, float], priority: Sequence[int]
) -> tuple[Law, ...]:
    """The laws that hold at the `fixed` parameter values, for all values of the other symbols.

    Each column of the Jacobian at a random point is one more sparse linear condition on w, and so is f itself.
    `priority` lists the states, those best eliminated first.
    """
    known = {parameter: modular.residue(exact(value)) for parameter, value in fixed.items()}
    rank = {state: place for place, state in enumerate(priority)}
    entries = [(rank[i], j, node) for i, row in enumerate(jacobian) for j, node in row.items() if j < len(rhs)]
    entries += [(rank[i], -1, node) for i, node in enumerate(rhs)]
    pivots: dict[int, dict[int, int]] = {}
    for draw in range(len(rhs) + 1):
        conditions: dict[int, dict[int, int]] = {j: {} for j in (*range(len(rhs)), -1)}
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
    laws = (_law(free, pivots, priority) for free in range(len(rhs)) if free not in pivots)
    return tuple(law for law in laws if law)


def _eliminate(row: dict[int, int], pivots: dict[int, dict[int, int]]) -> None:
    """Add `row` to an echelon form whose rows lead with their last column."""
    while row:
        lead = max(row)
        if lead not in pivots:
            inverse = pow(row[lead], -1, PRIME)
            pivots[lead] = {column: value * inverse % PRIME for column, value in row.items()}
            return
        factor = row[lead]
        for column, value in pivots[lead].items():
            row[column] = (row.get(column, 0) - factor * value) % PRIME
            if not row[column]:
                del row[column]


def _law(free: int, pivots: Mapping[int, Mapping[int, int]], priority: Sequence[int]) -> Law:
    """The null vector with a 1 in the column `free`; empty if its weights are not rational."""
    weights = {free: 1}
    for lead in sorted(pivots):
        total = -sum(value * weights.get(column, 0) for column, value in pivots[lead].items()) % PRIME
        if total:
            weights[lead] = total
    law = [(priority[place], modular.rational(value)) for place, value in weights.items()]
    exact_law = tuple((state, weight) for state, weight in law if weight is not None)
    return exact_law if len(exact_law) == len(law) else ()
