"""Some of a model's equations as a field of their own, with the totals that they conserve eliminated."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..arrays import Array
from ..model.conservation import Law, conservation_laws
from ..model.equations import Equations, SymbolicField
from ..model.expressions.derivatives import jacobian
from ..model.expressions.graph import TIME, Node, dependents, ordered, symbol


class Undefined(Exception):
    """R0 has no value here. The message says why, and follows the words "R0 is undefined: "."""


class Subsystem:
    """The equations `rhs` of the `states`. Of each total, the state that comes first in `priority` is eliminated."""

    def __init__(self, rhs: Sequence[Node], states: Sequence[Node], priority: Sequence[int]) -> None:
        self.rhs, self.states, self._priority = rhs, states, priority
        self._jacobian = jacobian(rhs, states)
        order = ordered(rhs)
        self.uses_time = TIME in order
        own = set(states)
        self._names = [node.value for node in order if node.op == "symbol" and node not in own]
        entries = [entry for row in self._jacobian for entry in row.values()]
        self.is_linear = dependents(ordered(entries), states).isdisjoint(entries)
        self._equations: dict[tuple[Law, ...], Equations] = {}
        self._last: tuple[list[float] | None, tuple[Law, ...]] = None, ()

    def laws(self, parameters: Mapping[str, float]) -> tuple[Law, ...]:
        values = [parameters[name] for name in self._names]
        if values != self._last[0]:
            fixed = {symbol(name): value for name, value in zip(self._names, values)}
            self._last = values, conservation_laws(self.rhs, self._jacobian, fixed, self._priority)
        return self._last[1]

    def field(self, parameters: Mapping[str, float], state: Array) -> SymbolicField:
        """The field whose totals are those of `state`, and whose `start` is that state."""
        laws = self.laws(parameters)
        if laws not in self._equations:
            self._equations = {laws: Equations(self.rhs, self.states, (), laws, {}, None)}
        fallback = np.where(state != 0, np.abs(state), np.abs(state).max(initial=0) or 1.0)
        return SymbolicField(self._equations[laws], parameters, state.tolist(), fallback)
