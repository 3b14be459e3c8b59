"""What an axis can show: the norm, the period, R0, a parameter, a state or an expression."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Array
from ..epidemic.assumptions import for_r0
from ..epidemic.generation import NextGeneration
from ..epidemic.split import moves
from ..epidemic.terms import Terms
from ..epidemic.thresholds import Scan
from ..errors import BifurcError
from ..model.expressions.compiled import Function
from ..model.expressions.parser import NAME, canonical
from ..model.model import Model
from ..model.system import System
from ..prose.typeset import inline_latex
from ..results.records import Branch, Orbit
from .smoothing import Smoother
from .style import math_label, plain_text

_BUILT_IN = {"norm": "norm", "l2": "norm", "l2norm": "norm", "period": "period", "r0": "R0", "r_0": "R0"}
_LABELS = {"norm": "$L_2$ norm", "period": "period", "R0": "$R_0$"}
MOST_STATES_SMOOTHED = 50  # beyond this the norm itself is interpolated, to save memory
MOST_MATH = 60  # characters of an expression that is set as mathematics
SAME_NORM = 1e-9  # relative: a stored norm this near that of the stored states is theirs


@dataclass(frozen=True)
class Quantity:
    """Something that has a value along a branch. `kind` is norm, period, R0, parameter, state or expression."""

    name: str
    kind: str
    model: System
    function: Function | None = None
    varied: tuple[str, ...] = ()
    prevalence: bool = False  # whether it was asked for as that

    @property
    def label(self) -> str:
        """For Matplotlib."""
        if self.prevalence:
            return f"prevalence {replace(self, prevalence=False).label}"
        if self.kind in _LABELS:
            return _LABELS[self.kind]
        if NAME.fullmatch(self.name):
            return math_label(self.name)
        assert isinstance(self.model, Model)
        latex = inline_latex(self.name, self.model) if len(self.name) <= MOST_MATH else None
        short = self.name if len(self.name) <= MOST_MATH else f"{self.name[:MOST_MATH]} …"
        return f"${latex}$" if latex else plain_text(short)

    def along(self, branch: Branch, smooth: Smoother, *, single: bool = False) -> list[Array]:
        """Its values at the smoother's points: one curve; on cycles the maximum and the minimum, unless `single`.

        No curve where the branch has no such quantity.
        """
        if self.kind == "parameter":
            # In one parameter a branch turns only at its folds, and they are samples.
            return [smooth(branch.parameters[self.name], turns_at_samples=len(branch.parameters) == 1)]
        if self.kind == "R0" and len(branch.parameters) > 1:
            return [smooth(self.r0(branch.parameters))]
        if self.kind == "R0":
            return [self.r0({name: smooth(v, turns_at_samples=True) for name, v in branch.parameters.items()})]
        if self.kind == "period":
            return [] if branch.period is None else [smooth(branch.period)]
        if self.kind == "norm":
            return [_norm(branch, smooth)]
        if self.kind == "state":
            ends = (branch.state,) if single or not (branch.minimum and branch.maximum) else None
            return [smooth(end[self.name]) for end in ends or (branch.maximum or {}, branch.minimum or {})]
        if branch.minimum is None:
            assert self.function is not None
            columns = [*(branch.state[name] for name in self.model.states), *branch.parameters.values()]
            return [self.function.many([*smooth(np.column_stack(columns)).T, 0.0])[0]]
        courses = [
            (self.on_orbit(orbit, {name: values[index] for name, values in branch.parameters.items()}), orbit.time)
            for index, orbit in enumerate(branch.orbits or ())
        ]
        if single and courses:
            return [smooth(np.array([np.average((v[1:] + v[:-1]) / 2, weights=np.diff(t)) for v, t in courses]))]
        return [smooth(np.array([end(v) for v, _ in courses])) for end in (np.max, np.min) if courses]

    def on_orbit(self, orbit: Orbit, parameters: Mapping[str, float]) -> Array:
        """Its course over one period, for a state or an expression."""
        if self.function is None:
            return orbit.state[self.name]
        return self.function.many([*(orbit.state[s] for s in self.model.states), *parameters.values(), orbit.time])[0]

    @cached_property
    def _generation(self) -> NextGeneration:
        return NextGeneration(for_r0(self.model, self.varied)[0])

    def r0(self, parameters: Mapping[str, Array]) -> Array:
        """R0 at each set of values of the varied parameters; NaN where it is undefined."""
        (name, *others), generation = parameters, self._generation
        scans: dict[tuple[float, ...], Scan] = {}
        found = []
        for value, *levels in np.column_stack(list(parameters.values())).tolist():
            if (key := tuple(levels)) not in scans:
                scans[key] = Scan(generation, generation.model.with_values(dict(zip(others, levels))), name)
            found.append(scans[key].at(value).value)
        return np.array(found, float)


def _norm(branch: Branch, smooth: Smoother) -> Array:
    if branch.minimum is None and len(branch.state) <= MOST_STATES_SMOOTHED:
        # The norm has a corner where the state passes through zero, which only the states themselves foretell.
        states = np.column_stack(list(branch.state.values()))
        if np.allclose(np.linalg.norm(states, axis=1), branch.norm, rtol=SAME_NORM, atol=0):
            return np.linalg.norm(smooth(states), axis=1)
    return smooth(branch.norm)


def _prevalence(model: System, free: list[str], place: str) -> Quantity:
    """The sum of the infected states in the population of the first, so that hosts are not added to vectors."""
    if not (model.infected and isinstance(model, Model)):
        raise BifurcError(f'{place}: prevalence needs an [epidemic] table in the model, such as infected = ["I"]')
    infected = [model.states.index(name) for name in model.infected]
    population, links = infected[:1], list(moves(Terms(model, infected)))
    for member in population:
        population += {b for pair in links if member in pair for b in pair} - set(population)
    total = " + ".join(model.states[i] for i in infected if i in population)
    return replace(quantity(total, model, free, place), prevalence=True)


def quantity(text: str, model: System, varied: Iterable[str], place: str) -> Quantity:
    """What `text` means. The model's own names come first, so a state may be called `period`."""
    if not isinstance(text, str):
        raise BifurcError(f"{place}: expected a name or an expression, not {text!r:.60}")
    text, free = text.strip(), list(varied)
    own = {canonical(name): name for name in (*model.states, *model.parameters, *getattr(model, "definitions", ()))}
    name = own.get(canonical(text))
    fixed = name in model.parameters and name not in free
    if (name is None or fixed) and (kind := _BUILT_IN.get(text.lower().replace(" ", ""))):
        if kind == "R0" and not (model.infected and isinstance(model, Model)):
            raise BifurcError(f'{place}: R0 needs an [epidemic] table in the model, such as infected = ["I"]')
        return Quantity(kind, kind, model, varied=tuple(free))
    if name is None and text.lower() == "prevalence":
        return _prevalence(model, free, place)
    if fixed:
        raise BifurcError(f"{place}: {name} is not varied; this diagram varies {' and '.join(free)}")
    if name is None and not isinstance(model, Model):
        name = model.resolve(text, [*free, *model.states, "norm", "period"], "name", place)
    if name in free or name in model.states:
        return Quantity(str(name), "parameter" if name in free else "state", model)
    assert isinstance(model, Model)
    node = model.expression(text, place)
    if node.op == "symbol" and node.value != text:  # another letter case, or a definition that only renames
        return quantity(node.value, model, free, place)
    return Quantity(text, "expression", model, model.function([node], free))
