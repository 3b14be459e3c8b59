"""Parameters that a file sets by a rule, to one of several numbers by a switch.

Curators keep a paper's parameter sets in one file as `if(switch == 0, 0.33, 0.5)`. Left as definitions, such
quantities could not be varied, and they are the very parameters of the paper.
"""

from collections.abc import Iterable
from typing import Any

from ...errors import BifurcError
from ...model.expressions.compiled import value_of
from ...model.expressions.graph import TIME, Node, ordered, symbol
from ...model.model import Model


class SwitchedModel(Model):
    """A model in which setting a switch sets other values too, save those that were themselves set."""

    switches: tuple[str, ...] = ()
    choices: tuple[tuple[str, Node], ...] = ()  # of parameters and of initial values

    def ranges(self, vary: Any, place: str = "vary") -> dict[str, tuple[float, float]]:
        ranges = super().ranges(vary, place)
        for name in set(ranges).intersection(self.switches):
            raise BifurcError(f"{place}: {name} only switches between sets of values; it can be set, but not varied")
        return ranges

    def to_dict(self) -> dict[str, Any]:
        """The tables at the switches' present setting. The switches are left out, since there they would do nothing."""
        parameters = {name: value for name, value in self.parameters.items() if name not in self.switches}
        return {**super().to_dict(), "parameters": parameters}

    def _values_changed(self, names: set[str]) -> None:
        self.choices = tuple((name, node) for name, node in self.choices if name not in names)
        for name, node in self.choices:
            (self.parameters if name in self.parameters else self.initial)[name] = value_of(node, self.parameters)
        super()._values_changed(names)


def with_ruled_parameters(model: Model, candidates: Iterable[str]) -> Model:
    """`model`, where each of the `candidates` that a switch chooses is a parameter or a plain initial value."""
    formulas = {**model.initial_expressions, **model.definitions}
    nodes = {name: model.expression(formulas[name]) for name in candidates if name in formulas}
    changing = {TIME, *model.state_symbols}
    choices = {name: node for name, node in nodes.items() if changing.isdisjoint(ordered([node]))}
    if choices.keys().isdisjoint(model.definitions):
        return model
    switched = _promoted(model, choices)
    switches = tuple(leaf.value for leaf in ordered(choices.values()) if leaf.op == "symbol")
    rest = [*switched.rhs, *(switched.names[name] for name in switched.definitions)]
    rest += map(switched.expression, switched.initial_expressions.values())
    if not set(ordered(rest)).isdisjoint(map(symbol, switches)):  # the switch is a true parameter as well
        return model
    switched.switches, switched.choices = switches, tuple(choices.items())
    return switched


def is_choice(root: Node) -> bool:
    """Whether a formula, as the file has it, picks one of several numbers."""
    outcomes, seen = [root], set()
    while outcomes:
        node = outcomes.pop()
        if node.op != "where" and (node.number is None or node is root):
            return False
        if node.op == "where" and node not in seen:
            seen.add(node)
            outcomes += node.args[1:]
    return True


def _promoted(model: Model, formulas: dict[str, Node]) -> SwitchedModel:
    tables = {"parameters": {}, **model.to_dict()}
    for name, node in formulas.items():
        table = "parameters" if tables["definitions"].pop(name, None) else "initial"
        tables[table][name] = value_of(node, model.parameters)
    promoted = SwitchedModel(**tables)
    promoted.warnings = model.warnings
    return promoted
