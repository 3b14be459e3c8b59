"""Whether the R0 that a file states passes 1 where the disease-free state loses stability."""

import math

import numpy as np

from ..model.expressions.graph import dependents, ordered
from .generation import Invasion, NextGeneration
from .thresholds import SAME, Scan, roots

MAX_PARAMETERS = 8  # each is one more path to the threshold; a wrong formula seldom survives the first
_FACTORS = 2.0 ** np.arange(-20, 21)


def check_stated(generation: NextGeneration, here: Invasion, first: str | None) -> tuple[bool | None, str | None]:
    """True, or False with a warning; None with a warning where no check could be made. `first` is tried first."""
    model, stated = generation.model, generation.stated
    assert stated is not None
    order = ordered([stated])
    needs_state = stated in dependents(order, model.state_symbols)
    used = {node.value for node in order if node.op == "symbol"}
    names = [name for name, value in model.parameters.items() if value and (needs_state or name in used)]
    checked = False
    for name in sorted(names, key=lambda name: name != first)[:MAX_PARAMETERS]:
        scan, present = Scan(generation, model, name), model.parameters[name]

        def excess(value: float, scan: Scan = scan) -> float:
            if needs_state or model.uses_time:
                return scan.at(value).value - 1
            return generation.stated_value(model.with_values({scan.parameter: value}), None) - 1

        factors = _FACTORS[12:-12] if needs_state or model.uses_time else _FACTORS
        crossings = roots(excess, np.sort(present * factors))
        if not crossings:
            continue
        value, rising = min(crossings, key=lambda crossing: abs(math.log(crossing[0] / present)))
        below, above = (scan.at(value + side * SAME * abs(value)) for side in (-1, 1))
        if math.isnan(below.growth + above.growth) or (below.reason and not here.reason):
            continue
        if below.growth * above.growth < 0 and (above.growth > 0) == rising:
            checked = True
            continue
        true = [x for x, _ in roots(scan.growth, np.sort(value * _FACTORS[14:-14]))]
        place = f"that is at {name} = {min(true, key=lambda x: abs(x - value)):.7g}" if true else "it does not nearby"
        return False, (
            f"the file's r0 is 1 at {name} = {value:.7g}, which is not where the disease-free state loses stability:"
            f" {place}"
        )
    if abs(here.value - 1) > SAME and (here.value - 1) * here.growth < 0:
        state = "unstable" if here.growth > 0 else "stable"
        return False, f"the file's r0 is {here.value:.7g}, yet the disease-free state is {state}: it is no threshold"
    if checked:
        return True, None
    why = here.reason or "no change of one parameter takes it to 1"
    return None, f"the file's r0 could not be checked: {why}"
