"""The flows between compartments, which add up to the equations, and their places in a chart."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise, product
from typing import Any

from ..lazy import sympy
from ..model.expressions.compiled import value_of
from ..model.expressions.graph import substitute, symbol
from .algebra import Algebra, Omitted
from .document import Arrow, Box
from .formulas import LETTER, width

Flows = dict[tuple[int | None, int | None], Any]  # by the states from which and to which they go; None is the outside
LONGEST_LABEL = 30  # letters
# Of the chart, in centimetres.
HEIGHT, LEAST_GAP, STUB, LEVEL, PADDING = 0.9, 1.5, 1.0, 1.0, 0.6


def flows(algebra: Algebra) -> Flows:
    """A gain that another state loses, or a share of that loss, is a flow between them."""
    model, trial = algebra.model.whole(), algebra.trials[-1]
    states = [sympy.Symbol(name) for name in model.states]
    named = {node: symbol(name) for name in model.definitions if (node := model.expression(name)).args}
    point = {name: size * (1 + index / 7) for index, (name, size) in enumerate(zip(model.states, model.rough_sizes()))}
    point = {**trial.model.parameters, **point}
    timeless = substitute(named, {} if not model.uses_time else {model.expression("t"): symbol("t")})
    values = {
        "t": 0.0,
        **point,
        **{s.value: value_of(n, {"t": 0.0, **point}) for n, s in zip(timeless, named.values())},
    }
    rates = algebra.expressions(substitute(model.rhs, named))
    terms = [(row, term) for row, rate in enumerate(rates) for term in _terms(rate) if term != 0]
    losses = [[row, -term, -term] for row, term in terms if term.could_extract_minus_sign()]  # and what is left of it
    gains = [(row, term) for row, term in terms if not term.could_extract_minus_sign()]
    found: Flows = defaultdict(int)
    for row, gain in sorted(gains, key=lambda item: not any(loss[1] == item[1] for loss in losses)):

        def feeds(loss: list[Any], row: int = row, gain: Any = gain) -> bool:
            share = gain / loss[1]
            if loss[0] == row or share.has(*states) or not loss[1].free_symbols <= gain.free_symbols:
                return False
            return algebra.value(share, values).real > 0 and algebra.value(gain / loss[2], values).real < 1 + 1e-9

        feeders = [loss for loss in losses if loss[2] != 0 and feeds(loss)]
        source = min(feeders, key=lambda loss: (loss[1] != gain, not gain.has(states[loss[0]])), default=None)
        found[source[0] if source else None, row] += gain
        if source:
            source[2] = sympy.factor(source[2] - gain)
    for row, _, left in losses:
        found[row, None] += left
    result = {ends: sympy.factor_terms(rate) for ends, rate in found.items() if rate != 0}
    net = [sum(rate * ((b == i) - (a == i)) for (a, b), rate in result.items()) for i in range(len(states))]
    algebra.require(net, values, [algebra.value(rate, values) for rate in rates])
    return result


def _terms(rate: Any) -> Iterator[Any]:
    """Products are multiplied out, but for shares such as 1 - p and pools such as N - I."""
    for term in sympy.Add.make_args(rate):
        factors = sympy.Mul.make_args(term)
        if len(factors) == 1:
            yield term
            continue
        for chosen in product(*([f] if _stays_whole(f) else _terms(f) for f in factors)):
            yield sympy.Mul(*chosen)


def _stays_whole(factor: Any) -> bool:
    parts = sympy.Add.make_args(factor)
    mixed = len({part.could_extract_minus_sign() for part in parts}) > 1
    return (
        len(parts) == 1
        or any(p.is_Number for p in parts)
        or (mixed and all((-p).is_Symbol or p.is_Symbol for p in parts))
    )


def layout(algebra: Algebra, found: Flows) -> tuple[list[Box], list[Arrow]]:
    """A row for each population. Flows between neighbours go straight, others over the top, and the rest below."""
    model = algebra.model.whole()
    labels = {ends: algebra.latex(rate, room=LONGEST_LABEL, lines=1) for ends, rate in found.items()}
    links = [ends for ends in found if None not in ends]
    if not links:
        raise Omitted("no term moves individuals from one state to another")
    boxes, arrows, top, done = list[Box](), list[Arrow](), 0.0, set[int]()
    for first in range(len(model.states)):
        if first not in done:
            members = [first]
            for member in members:
                members += {other for ends in links if member in ends for other in ends if other is not None} - {
                    *members
                }
            done.update(members)
            row = _in_order(sorted(members), links, [name in model.infected for name in model.states])
            names = [algebra.name(sympy.Symbol(model.states[i])) for i in row]
            top = _row(row, names, [model.states[i] in model.infected for i in row], labels, top, boxes, arrows)
    return boxes, arrows


def _in_order(members: list[int], links: Sequence[tuple[int | None, int | None]], infected: list[bool]) -> list[int]:
    """From the first uninfected state, each followed by one into which it flows."""
    row = [min(members, key=infected.__getitem__)]
    while left := [i for i in members if i not in row]:
        row.append(next((i for i in left if (row[-1], i) in links), left[0]))
    return row


def _row(
    row: list[int],
    names: list[str],
    shaded: list[bool],
    labels: dict[tuple[int | None, int | None], str],
    top: float,
    boxes: list[Box],
    arrows: list[Arrow],
) -> float:
    """Add one population below `top`, and return the top of the next."""

    def room(start: int | None, end: int | None) -> float:
        return LETTER * width(labels.get((start, end), ""))

    wide = max(1.2, LETTER * max(map(width, names)) + PADDING)
    gaps = [max(LEAST_GAP, room(a, b) + PADDING, room(a, None) + room(None, b)) for a, b in pairwise(row)]
    x = dict(zip(row, accumulate((gap + wide for gap in gaps), initial=0.0)))
    over = [(a, b) for a in row for b in row if (a, b) in labels and row.index(b) != row.index(a) + 1]
    over.sort(key=lambda ends: abs(x[ends[0]] - x[ends[1]]))
    levels: dict[tuple[int, int], int] = {}

    def span(ends: tuple[int, int]) -> tuple[float, float]:
        middle, half = (x[ends[0]] + x[ends[1]]) / 2, max(abs(x[ends[0]] - x[ends[1]]), room(*ends)) / 2
        return middle - half + 0.01, middle + half - 0.01

    for ends in over:
        below = (n for other, n in levels.items() if span(other)[0] < span(ends)[1] and span(ends)[0] < span(other)[1])
        levels[ends] = 1 + max(below, default=0)
    y, half = top - LEVEL * max(levels.values(), default=0), HEIGHT / 2

    def port(state: int, ends: tuple[int, int]) -> float:
        """Where an arrow meets the top of a box, so that those of one box do not cross."""
        own = [e for e in over if state in e]
        own.sort(key=lambda e: (1, -levels[e]) if x[e[0]] + x[e[1]] > 2 * x[state] else (0, levels[e]))
        return x[state] + wide * ((own.index(ends) + 1) / (len(own) + 1) - 0.5)

    for a, b in over:
        start, end, height = port(a, (a, b)), port(b, (a, b)), y + half + LEVEL * (levels[a, b] - 0.15)
        path = [(start, y + half), (start, height), (end, height), (end, y + half)]
        arrows.append(Arrow(path, labels[a, b], ((start + end) / 2, height), "above"))
    for before, state, name, shade in zip([None, *row], row, names, shaded):
        boxes.append(Box((x[state], y), (wide, HEIGHT), name, shade))
        edge, low = x[state] - wide / 2, y - half
        if (before, state) in labels:
            start = edge - max(STUB, room(None, state) + PADDING) if before is None else x[before] + wide / 2
            arrows.append(Arrow([(start, y), (edge, y)], labels[before, state], ((start + edge) / 2, y), "above"))
        enters, leaves = before is not None and (None, state) in labels, (state, None) in labels
        shift = wide / 4 * (enters and leaves)
        if enters:
            at = x[state] - shift
            arrows.append(Arrow([(at, low - STUB), (at, low)], labels[None, state], (at, low - STUB / 2), "left"))
        if leaves:
            at = x[state] + shift
            arrows.append(Arrow([(at, low), (at, low - STUB)], labels[state, None], (at, low - STUB / 2), "right"))
    return y - half - STUB - 1.5
