"""R0 with all that goes with it: its split, formula, elasticities and thresholds."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import BifurcError
from ..model.expressions.graph import ZERO, Node
from ..model.model import Model
from ..model.system import System
from .assumptions import for_r0
from .below_threshold import Persistence, below_threshold
from .formula import derived_formula, stated_formula
from .generation import Invasion, NextGeneration
from .stated import check_stated
from .terms import summands
from .thresholds import SAMPLES, SaddleNode, Scan, Threshold, grid
from .totals import require_disease_free_totals

STEP = 1e-4  # in the logarithm of a parameter: truncation and rounding both leave about eight digits
MAX_ELASTICITIES = 400
MAX_CROSS_CHECKED = 40  # states; a larger model's diagram is computed only for a backward bifurcation
CORNER = 0.02  # elasticities from above and below that differ by this share meet at a corner
CURVATURE = 1e-3  # but they may differ by this much anyway, as at a smooth extreme


@dataclass(frozen=True, eq=False)
class ReproductionData:
    """R0 at a model's values. Where it is undefined, `value` is None and `reason` says why."""

    model: Model
    infected: tuple[str, ...]
    value: float | None
    reason: str | None = None
    method: str = "next-generation"  # or "periodic", or "stated" for the file's own formula
    formula: str | None = None
    latex: str | None = None
    formula_note: str | None = None
    next_generation: float | None = None  # the method's own value, which is `value` unless the file states one
    time_averaged: float | None = None
    stated_is_threshold: bool | None = None
    growth_rate: float | None = None  # of a small outbreak
    disease_free: dict[str, float] | None = None  # at time 0, if it is periodic
    disease_free_is_periodic: bool = False
    split: dict[str, tuple[Node, Node]] = field(default_factory=dict)  # new infections, and the rest of the equation
    new_matrix: Array | None = None  # F
    transfer_matrix: Array | None = None  # V
    elasticities: dict[str, float | None] = field(default_factory=dict)  # largest first; None where there is none
    vary: dict[str, tuple[float, float]] = field(default_factory=dict)
    scan: tuple[Array, Array] | None = None  # values of the parameter, and R0 at each
    thresholds: list[Threshold] = field(default_factory=list)
    saddle_nodes: list[SaddleNode] = field(default_factory=list)
    persistence: list[Persistence] | None = None  # of the disease where R0 < 1; None if that was not decided
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def with_infected(model: System, infected: str | Iterable[str] | None) -> System:
    """The model with these infected states. The file's formula and split belong to its own list, and go with it."""
    if infected is None or not isinstance(model, Model):
        return model
    typed = infected.split(",") if isinstance(infected, str) else infected
    names = [model.resolve(str(s).strip(), model.states, "state", "infected") for s in typed if str(s).strip()]
    if not names:
        raise BifurcError("infected: expected one or more states, as in E,I")
    return model if set(names) == set(model.infected) else model.replace(epidemic={"infected": names})


def compute_r0(
    model: System,
    vary: Mapping[str, tuple[float, float]] | None = None,
    infected: str | Iterable[str] | None = None,
) -> ReproductionData:
    """R0, and its thresholds over one range: by default the first in the model's [vary]; `{}` for none."""
    model = with_infected(model.whole(), infected)
    ranges = dict(list(model.vary.items())[:1]) if vary is None else model.ranges(vary)
    if len(ranges) > 1:
        raise BifurcError(f"R0 is followed over one parameter, not {len(ranges)} ({', '.join(ranges)})")
    model, notes = for_r0(model, ranges)
    generation = NextGeneration(model)
    model = generation.model
    require_disease_free_totals(model.whole(), None if model.assumed.tallies else generation.disease_free)
    here = generation.at(model)
    found: dict[str, Any] = {"warnings": []}
    if generation.stated is not None:
        found["stated_is_threshold"], warning = check_stated(generation, here, next(iter(ranges), None))
        found["warnings"] += filter(None, [warning])
    if not math.isnan(here.value):
        found.update(_formula(generation, here), elasticities=_elasticities(generation, here))
        if len(model.parameters) > MAX_ELASTICITIES:
            found["warnings"].append(f"elasticities are given for the first {MAX_ELASTICITIES} parameters only")
    for name, ends in ranges.items():
        _add_scan(Scan(generation, model, name), ends, found)
    undefined = here.reason or "the file's formula has no finite value"
    return ReproductionData(
        model,
        tuple(model.states[i] for i in generation.infected),
        _number(here.value),
        undefined if here.reason or math.isnan(here.value) else None,
        "stated" if generation.stated is not None else "periodic" if model.uses_time else "next-generation",
        next_generation=_number(here.generation),
        time_averaged=_number(here.time_averaged),
        growth_rate=_number(here.growth),
        disease_free=None if here.rest is None else dict(zip(model.states, here.rest.state.tolist())),
        disease_free_is_periodic=here.rest is not None and here.rest.periodic,
        split=_split(generation),
        new_matrix=here.new,
        transfer_matrix=here.transfers,
        vary=ranges,
        notes=[*generation.notes, *notes],
        **found,
    )


def _number(value: float) -> float | None:
    return None if math.isnan(value) else value


def _formula(generation: NextGeneration, here: Invasion) -> dict[str, str | None]:
    if generation.stated is None and generation.model.uses_time:
        return {}
    formula = derived_formula(generation, here) if generation.stated is None else stated_formula(generation)
    return {"formula": formula.text, "latex": formula.latex or None, "formula_note": formula.note} if formula else {}


def _total(nodes: Iterable[Node]) -> Node:
    total = ZERO
    for node in nodes:
        total = total - node.args[0] if node.op == "neg" else total + node
    return total


def _split(generation: NextGeneration) -> dict[str, tuple[Node, Node]]:
    """Each infected equation in two parts, with its terms as they were written wherever they stayed together."""
    model, split = generation.model, {}
    for row, new in zip(generation.infected, generation.new):
        if model.new_infections:
            written, given = summands(model.rhs[row]), summands(new)
            rest = [*(node for node in written if node not in given), *(-node for node in given if node not in written)]
            split[model.states[row]] = new, _total(rest)
            continue
        sides: dict[bool, list[Node]] = {True: [], False: []}
        terms, chosen = generation.terms.rows[row], set(generation.new_terms)
        kinds = [
            {whole for term in terms if (term in chosen) == kind for whole in term.wholes} for kind in (False, True)
        ]
        shown: set[tuple[Node, ...]] = set()
        for term in terms:
            depth = next((i for i, whole in enumerate(term.wholes) if whole not in kinds[term not in chosen]), 0)
            if term.wholes[: depth + 1] not in shown:
                shown.add(term.wholes[: depth + 1])
                sides[term in chosen].append(term.wholes[depth])
        split[model.states[row]] = _total(sides[True]), _total(sides[False])
    return split


def _elasticities(generation: NextGeneration, here: Invasion) -> dict[str, float | None]:
    """(p/R0) dR0/dp. There is none at a kink, as where two strains tie, or where a change leaves R0 undefined."""
    model = generation.model
    found: dict[str, float | None] = {}
    for name, value in list(model.parameters.items())[: MAX_ELASTICITIES if here.value else 0]:
        scan = Scan(generation, model, name)
        ratios = [scan.at(value * math.exp(side * STEP)).value / here.value if value else 1.0 for side in (-1, 1)]
        down, up = (math.log(ratio) / STEP if ratio > 0 else math.nan for ratio in ratios)
        smooth = abs(up + down) <= CORNER * (abs(up) + abs(down)) + CURVATURE
        found[name] = round((up - down) / 2, 7) + 0.0 if smooth else None
    return dict(sorted(found.items(), key=lambda item: 1 if item[1] is None else -abs(item[1])))


def _add_scan(scan: Scan, ends: tuple[float, float], found: dict[str, Any]) -> None:
    model, name = scan.model, scan.parameter
    values = grid(*ends, SAMPLES // 3 if model.uses_time else SAMPLES)
    thresholds = found["thresholds"] = scan.thresholds(values)
    values = np.union1d(values, [point.parameters[name] for point in thresholds])
    invasions = [scan.at(value) for value in values.tolist()]
    found["scan"] = values, np.array([invasion.value for invasion in invasions])
    gaps = [(value, item.reason) for value, item in zip(values, invasions) if math.isnan(item.value)]
    if 0 < len(gaps) < len(values):
        low, high = gaps[0][0], gaps[-1][0]
        place = f"at {name} = {low:.4g}" if low == high else f"for values of {name} from {low:.4g} to {high:.4g}"
        found["warnings"].append(f"R0 is undefined {place}: {gaps[0][1] or 'the formula has no finite value'}")
    if model.uses_time or not any(item.growth < 0 for item in invasions):
        return
    backward = any(point.direction == "backward" for point in thresholds)
    if backward or (len(model.states) <= MAX_CROSS_CHECKED and all(point.direction for point in thresholds)):
        below = below_threshold(scan, ends, thresholds)
        found.update(saddle_nodes=below.saddle_nodes, persistence=below.persistence)
        found["warnings"] += [warning for warning in below.warnings if backward or "centre manifold" in warning]
