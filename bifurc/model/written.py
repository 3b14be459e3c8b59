"""Reading and checking the tables of a model that is written as expressions."""

import math
from collections.abc import Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from numbers import Real
from typing import Any

from ..errors import BifurcError, suggestion
from .expressions.compiled import value_of
from .expressions.graph import TIME, Node, dependents, ordered, symbol
from .expressions.parser import NAME, canonical, names_in, parse
from .expressions.sympy_bridge import from_sympy
from .system import System, number, table


class WrittenSystem(System):
    """The names of a `Model`, and what its tables mean in those names."""

    definitions: dict[str, str]
    names: dict[str, Node]
    state_symbols: list[Node]
    rhs: list[Node]

    def expression(self, text: str, place: str = "expression") -> Node:
        """The graph of an expression in the model's names, with its definitions written out."""
        if self.ignore_case:
            spelled = {name.casefold(): node for name, node in self.names.items()}
            typed = {name: spelled[name.casefold()] for name in names_in(text) if name.casefold() in spelled}
            return parse(text, {**typed, **self.names}, place)
        return parse(text, self.names, place)

    def _values_changed(self, names: set[str]) -> None:
        self.given: frozenset[str] = self.given | (names & self.initial.keys())  # the states with a value of their own
        self.initial_expressions: dict[str, str] = {k: v for k, v in self.initial_expressions.items() if k not in names}
        for name in self.initial_expressions:
            self.initial[name] = number(value_of(self._initial_nodes[name], self.parameters), f"[initial] {name}")
        if self.period is not None and not 0 < value_of(self.period, self.parameters) < math.inf:
            raise BifurcError("[forcing] period: it must be positive")

    def _read_names(self) -> dict[str, Node]:
        """The graph of every state, parameter and definition, by canonical name."""
        places: dict[str, str] = {}
        for place, group in (
            ("equations", self.states),
            ("parameters", self.parameters),
            ("definitions", self.definitions),
        ):
            for name in group:
                if not NAME.fullmatch(name):
                    raise BifurcError(
                        f"[{place}] {name!r}: a name is letters, digits and _, and does not start with a digit"
                    )
                if canonical(name) in places:
                    raise BifurcError(f"[{place}] {name}: the name is already used in [{places[canonical(name)]}]")
                places[canonical(name)] = place
        names = {canonical(name): symbol(name) for name in (*self.states, *self.parameters)}
        texts = {canonical(name): text for name, text in self.definitions.items()}
        needs = {name: [used for used in names_in(text) if used in texts] for name, text in texts.items()}
        try:
            order = list(TopologicalSorter(needs).static_order())
        except CycleError as error:
            raise BifurcError(f"[definitions] are circular: {' -> '.join(error.args[1][::-1])}") from None
        for name in order:
            names[name] = parse(texts[name], names, f"[definitions] {name}")
        return names

    def _by_state(self, values: Mapping[str, Any], place: str) -> dict[str, Any]:
        return {self.resolve(name, self.states, "state", place): value for name, value in values.items()}

    def _of_parameters(self, text: str, place: str) -> Node:
        node = self.expression(text, place)
        if node in dependents(ordered([node]), [*self.state_symbols, TIME]):
            raise BifurcError(f"{place}: it may depend on parameters, but not on states or time")
        return node

    def _read_initial(self, initial: Any) -> None:
        self.initial = dict.fromkeys(self.states, 0.0)
        self.initial_expressions, self._initial_nodes = {}, {}
        values = self._by_state(table(initial, "[initial]"), "[initial]")
        self.given = frozenset(values)
        for name, value in values.items():
            place = f"[initial] {name}"
            if isinstance(value, str) or getattr(value, "free_symbols", None):
                node = self._initial_nodes[name] = self._of_parameters(_text(value, place), place)
                if node.number is None:
                    self.initial_expressions[name] = _text(value, place)
                    continue
                value = node.number
            self.initial[name] = number(value, place)

    def _read_epidemic(self, epidemic: Any) -> None:
        given = only_keys(table(epidemic, "[epidemic]"), ("infected", "r0", "new_infections"), "[epidemic]")
        infected = given.get("infected", ())
        if not isinstance(infected, list | tuple) or (given and not infected):
            raise BifurcError('[epidemic] infected: expected a list of states, as in infected = ["E", "I"]')
        place = "[epidemic] infected"
        self.infected = tuple(dict.fromkeys(self.resolve(str(s), self.states, "state", place) for s in infected))
        self.r0_formula = _text(given["r0"], "[epidemic] r0") if "r0" in given else None
        if self.r0_formula is not None:
            self.expression(self.r0_formula, "[epidemic] r0")
        terms, place = given.get("new_infections"), "[epidemic] new_infections"
        if isinstance(terms, list | tuple):
            if len(terms) != len(self.infected):
                raise BifurcError(f"{place}: expected one term for each of {', '.join(self.infected)}")
            terms = dict(zip(self.infected, terms))
        self.new_infections: dict[str, str] = {}
        for name, text in texts_of(terms, place).items():
            self.expression(text, f"{place} {name}")
            self.new_infections[self.resolve(name, self.infected, "infected state", place)] = text

    def _read_forcing(self, forcing: Any) -> None:
        self.forcing = None if forcing is None else only_keys(texts_of(forcing, "[forcing]"), ("period",), "[forcing]")
        self.period = self._of_parameters(self.forcing["period"], "[forcing] period") if self.forcing else None
        timed = dependents(ordered(self.rhs), [TIME])
        first = next((name for name, node in zip(self.states, self.rhs) if node in timed), None)
        self.uses_time = first is not None
        if self.uses_time and forcing is None:
            raise BifurcError(
                f'[equations] {first}: it depends on the time t, which needs a [forcing] table with period = "..."'
            )
        if not self.uses_time:
            self.period = None


def only_keys(given: dict[str, Any], keys: Sequence[str], place: str) -> dict[str, Any]:
    for key in given:
        if key not in keys:
            raise BifurcError(f"{place}: unknown entry '{key}'{suggestion(key, keys) or '; it has ' + ', '.join(keys)}")
    return given


def _text(value: Any, place: str) -> str:
    if isinstance(value, str):
        return value
    if hasattr(value, "free_symbols"):
        return from_sympy(value, place)
    if isinstance(value, Real) and not isinstance(value, bool):
        return repr(number(value, place))
    raise BifurcError(f"{place}: expected an expression in quotes, not {value!r:.60}")


def texts_of(values: Any, place: str) -> dict[str, str]:
    return {name: _text(value, f"{place} {name}") for name, value in table(values, place).items()}


def constant_of(value: Any, place: str) -> float:
    """A number, or text such as "1/365" that works out to one."""
    if isinstance(value, str):
        if set(names_in(value)) - {"pi", "π"}:
            raise BifurcError(f"{place}: expected a number; an expression in other names belongs in [definitions]")
        value = parse(value, {}, place).number
    return number(value, place)
