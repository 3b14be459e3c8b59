"""A model's equations as gains and losses, and which loss feeds which gain.

Products are multiplied out as a modeller reads them: I*(beta*S - gamma) is a gain and a loss, while the pool of
susceptibles in beta*I*(1 - I - R) and the share in (1 - p)*sigma*E stay whole.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from math import prod

from ..model.expressions.compiled import fixed_values, value_of
from ..model.expressions.graph import ONE, TIME, ZERO, Node, constant, dependents, ordered, substitute
from ..model.model import Model

MAX_PIECES = 2000  # a product that would fall into more terms is left whole
NUDGE = 1e-3  # moves parameters off values such as 0 and 1, at which terms vanish by chance
SHARE = 1.01  # a move passes on no more than was lost, give or take the nudge; a burst of virions is far more
FEW_INFECTED = 1e-7  # of their sizes, where terms are probed: far rarer than the others, as in an invasion
FEW_OTHERS = 1e-3  # and the others are few too, so that no saturation changes a term's sign
EXTREME = 1e30  # a factor beyond this or its reciprocal counts as 1, or a product could leave the range of numbers
Powers = dict[Node, float]
Factors = frozenset[tuple[Node, float]]


@dataclass(frozen=True, eq=False)
class Term:
    """One term of the equation of state number `row`. It is part of each of its `wholes`, the largest first."""

    row: int
    node: Node
    wholes: tuple[Node, ...]
    states: Factors  # the factors that depend on states
    rates: Factors  # the others, without plain numbers
    value: float  # at small positive states and nudged parameters

    @property
    def is_gain(self) -> bool:
        return self.value > 0

    @property
    def above(self) -> set[Node]:
        """The state-dependent factors above the line."""
        return {factor for factor, power in self.states if power > 0}

    def shares_a_rate(self, other: "Term") -> bool:
        return any(power > 0 for _, power in self.rates & other.rates)


def nudged(parameters: Mapping[str, float]) -> dict[str, float]:
    """Values close to the given ones, at which no coincidence holds."""
    shifts = (NUDGE * (1 + (index + 2) ** 0.5 % 1) for index in range(len(parameters)))
    return {name: value * (1 - shift) or shift for (name, value), shift in zip(parameters.items(), shifts)}


def summands(node: Node) -> list[Node]:
    """The signed terms of a sum."""
    found, stack = list[Node](), [(node, False)]
    while stack:
        item, negative = stack.pop()
        if item.op in ("add", "sub", "neg") and len(found) + len(stack) < 50 * MAX_PIECES:
            stack.append((item.args[-1], negative ^ (item.op != "add")))
            stack += [(first, negative) for first in item.args[:-1]]
        elif item is not ZERO:
            found.append(-item if negative else item)
    return found


def _factored(node: Node) -> tuple[Node, Powers]:
    """A product as its numerical coefficient and the power of each other factor."""
    coefficient, stack, steps = ONE, [(node, 1)], 0
    powers: Powers = defaultdict(float)
    while stack:
        (item, power), steps = stack.pop(), steps + 1
        if item.number is not None:
            coefficient = coefficient * item if power > 0 else coefficient / item
        elif item.op == "neg":
            coefficient = -coefficient
            stack.append((item.args[0], power))
        elif item.op in ("mul", "div") and steps < MAX_PIECES:
            stack += [(item.args[1], power if item.op == "mul" else -power), (item.args[0], power)]
        elif item.op == "pow" and item.args[1].number is not None:
            powers[item.args[0]] += power * item.args[1].number
        else:
            powers[item] += power
    return coefficient, {factor: power for factor, power in powers.items() if power}


def _product(coefficient: Node, powers: Powers) -> Node:
    above = prod((factor**power for factor, power in powers.items() if power > 0), start=ONE)
    below = prod((factor**-power for factor, power in powers.items() if power < 0), start=ONE)
    return coefficient * (above / below)


def _times(a: Node, b: Node) -> Node:
    """A product as one would write it: the sign first, and a divisor last."""
    if "neg" in (a.op, b.op):
        return -(_times(-a, b) if a.op == "neg" else _times(a, -b))
    return _times(a.args[0], b) / a.args[1] if a.op == "div" else a * b


class Terms:
    """The terms of every equation, in `rows`."""

    def __init__(self, model: Model, infected: list[int]) -> None:
        self.symbols, self.infected = model.state_symbols, infected
        self.probe = [
            size * (FEW_INFECTED if i in infected else FEW_OTHERS) for i, size in enumerate(model.rough_sizes())
        ]
        self._carriers = [self.symbols[i] for i in infected]
        self._others = set(self.symbols) - set(self._carriers)
        pieces: list[tuple[int, tuple[Node, ...], Node, Powers]] = []
        self._pools: set[Node] = set()  # what stayed whole in an infected equation stays so in the others
        for rows in (infected, [row for row in range(len(self.symbols)) if row not in infected]):
            for row in rows:
                wholes = summands(model.rhs[row])
                pieces += [(row, *piece) for whole in wholes for piece in self._expanded(whole, self.symbols[row])]
            self._pools = {factor for *_, powers in pieces for factor in powers}
        order = ordered(factor for *_, powers in pieces for factor in powers)
        self._varying = dependents(order, self.symbols)
        self.of_uninfected = dependents(order, self._others)
        values = self._probe(model, list({factor for *_, powers in pieces for factor in powers}))
        self.rows: list[list[Term]] = [[] for _ in self.symbols]
        self._losses: dict[Factors, list[Term]] = defaultdict(list)
        for row, within, coefficient, powers in pieces:
            value = coefficient.number or 0.0
            for factor, power in powers.items():
                size = values[factor] if 1 / EXTREME < abs(values[factor]) < EXTREME else 1.0
                value *= abs(size) ** max(-4, min(power, 4)) * (-1 if size < 0 and power % 2 == 1 else 1)
            states = frozenset(item for item in powers.items() if item[0] in self._varying)
            term = Term(row, _product(coefficient, powers), within, states, frozenset(powers.items()) - states, value)
            self.rows[row].append(term)
            if not term.is_gain:
                self._losses[states].append(term)

    def _probe(self, model: Model, factors: list[Node]) -> dict[Node, float]:
        """The factors' values where all states are small, so that a pool such as N - I - R is positive."""
        point = dict(zip(model.states, self.probe))
        period = 1.0 if model.period is None else value_of(model.period, model.parameters)
        timeless = substitute(factors, {TIME: constant(period / 17)})
        found = fixed_values(ordered(timeless), {**nudged(model.parameters), **point})
        return {factor: float(found[node]) for factor, node in zip(factors, timeless)}

    def _expanded(self, whole: Node, own: Node) -> list[tuple[tuple[Node, ...], Node, Powers]]:
        done = []
        waiting: list[tuple[Node, ...]] = [(whole,)]
        while waiting:
            wholes = waiting.pop()
            coefficient, powers = _factored(wholes[-1])
            sums = (factor for factor, power in powers.items() if power == 1 and factor.op in ("add", "sub"))
            chosen = next((factor for factor in sums if self._falls_apart(factor, powers, own)), None)
            if chosen is None:
                done.append((wholes, coefficient, powers))
                continue
            rest = _product(coefficient, {factor: power for factor, power in powers.items() if factor is not chosen})
            waiting += [(*wholes, _times(rest, part)) for part in reversed(summands(chosen))]
            if len(done) + len(waiting) > MAX_PIECES:
                return [((whole,), *_factored(whole))]
        return done

    def _falls_apart(self, total: Node, powers: Powers, own: Node) -> bool:
        """Whether the sum `total`, a factor of a term in the equation of `own`, holds separate processes."""
        rest = [factor for factor, power in powers.items() if factor is not total and power > 0]
        parts = summands(total)
        order = ordered([*powers, *parts])
        varying = dependents(order, self.symbols)
        if total not in varying:  # a net rate, as in (r - d)*I, but no share such as 1 - p
            signs = {(_factored(part)[0].number or 0) > 0 for part in parts}
            alone = [factor for factor in powers if factor in varying] == [own]
            return alone and len(signs) == 2 and all(part.number is None for part in parts)
        losses = [part for part in parts if (_factored(part)[0].number or 0) < 0]
        if len(losses) in (0, len(parts)) or varying.isdisjoint(rest):
            return True
        if own in self._others and total not in self._pools and own in order and set(self._carriers) & set(order):
            return True  # S*(r - beta*I) and I*(gamma - beta*R) each hold an infection
        if substitute([total], dict.fromkeys(self._carriers, ZERO))[0] is ZERO:
            return self._others.isdisjoint(rest)
        if own not in rest or not self._others.isdisjoint(rest):
            return False
        has_rate = any(factor not in varying for factor in rest)
        return not all(part in varying and (has_rate or -part in self.symbols) for part in losses)

    def losses_like(self, gain: Term) -> list[Term]:
        """The losses of other states that depend on the states just as `gain` does."""
        return [loss for loss in self._losses.get(gain.states, ()) if loss.row != gain.row]

    def feeders(self, gain: Term, *, exact: bool = False) -> list[Term]:
        """The losses of other states that `gain` is a multiple of, or if `exact` is a summand of."""
        return [
            loss
            for loss in self.losses_like(gain)
            if any(rates == gain.rates if exact else rates <= gain.rates for rates in _single_rates(loss))
            # Where rates are bare numbers, only their sizes tell that 2*I does not come out of 0.5*I.
            and (gain.rates or gain.value <= -SHARE * loss.value)
        ]

    def infected_by(self, term: Term) -> bool:
        """Whether `term` is proportional to an infected state."""
        return not term.above.isdisjoint(self._carriers)

    def gains(self) -> Iterator[Term]:
        return (term for row in self.rows for term in row if term.is_gain)


def _single_rates(term: Term) -> Iterator[Factors]:
    """The rates of a term, and of each part of a sum among them: (gamma + mu)*I holds gamma*I."""
    yield term.rates
    for factor, power in term.rates:
        if power == 1 and factor.op in ("add", "sub"):
            rest = _product(ONE, dict(term.rates - {(factor, power)}))
            yield from (frozenset(_factored(rest * part)[1].items()) for part in summands(factor))
