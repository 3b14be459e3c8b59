"""The period of a model's dependence on time, for formats that have no place to state it."""

import math
import random
from fractions import Fraction

from ..model.expressions.compiled import value_of
from ..model.expressions.graph import ONE, PI, TIME, ZERO, Node, apply, constant, dependents, ordered, symbol
from ..model.model import Model

ROUNDING = 1e-12  # two formulas that agree this well at random parameter values are the same formula
MAX_HARMONIC = 64  # frequencies in a ratio of larger numbers are as good as incommensurate
_PERIODS = {"sin": 2 * PI, "cos": 2 * PI, "tan": PI, "floor": ONE}


def forcing_period(model: Model) -> Node | None:
    """A period common to all uses of t, as a formula in the parameters; None if there is plainly none."""
    generator = random.Random(0)
    draws = [
        {name: (value or 1.0) * generator.uniform(0.8, 1.2) for name, value in model.parameters.items()}
        for _ in range(2)
    ]
    periods = _periods(model, draws)
    if not periods:
        return None
    ratios = [_ratio(period, periods[0], draws, MAX_HARMONIC) for period in periods]
    if None in ratios:
        return None
    period = math.lcm(*(ratio.numerator for ratio in ratios if ratio)) * periods[0]
    for plain in (ONE, *(form for node in ordered([period]) if node.op == "symbol" for form in (node, 1 / node))):
        ratio = _ratio(period, plain, draws, 1000)  # 2*pi/(2*pi/T) reads better as T
        if ratio:
            period = constant(abs(ratio)) * plain
            break
    value = value_of(period, model.parameters)
    return None if not 0 < abs(value) < math.inf else period if value > 0 else -period


def _ratio(a: Node, b: Node, draws: list[dict[str, float]], largest: int) -> Fraction | None:
    """a/b, if that is one simple fraction whatever the parameters are."""
    values = [value_of(a / b, draw) for draw in draws]
    if not all(map(math.isfinite, values)):
        return None
    ratio = Fraction(values[0]).limit_denominator(largest)
    simple = abs(ratio.numerator) <= largest and all(math.isclose(v, ratio, rel_tol=ROUNDING) for v in values)
    return ratio if simple and ratio else None


def _periods(model: Model, draws: list[dict[str, float]]) -> list[Node]:
    """Write each term as drift*t plus something periodic. These are the periods, if no drift is left at the end."""
    order = ordered(model.rhs)
    changing = dependents(order, [TIME, *map(symbol, model.states)])
    drift, periods = {TIME: ONE}, []
    for node in order:
        if not any(arg in drift for arg in node.args):
            continue
        a, b = node.args[0], node.args[-1]
        da, db = drift.get(a, ZERO), drift.get(b, ZERO)
        if node.op in _PERIODS:
            periods.append(_PERIODS[node.op] / da)
            if node.op == "floor":
                drift[node] = da
        elif node.op in ("add", "sub"):
            if db is ZERO or _ratio(da, db, draws, 1) != (1 if node.op == "sub" else -1):  # they cancel in mod(t, T)
                drift[node] = apply(node.op, da, db)
        elif node.op == "neg":
            drift[node] = -da
        elif node.op in ("mul", "div") and b not in changing:
            drift[node] = apply(node.op, da, b)
        elif node.op == "mul" and a not in changing:
            drift[node] = a * db
        else:
            return []
    return [] if any(node in drift for node in model.rhs) else list(dict.fromkeys(periods))
