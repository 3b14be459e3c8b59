"""An SBML model as a `Model`.

A species' state is what its id means in the file's formulas: its concentration, or its amount where it has only
substance units. For a concentration c in a compartment of size V, c' = (sum of stoichiometry * rate - c V')/V.
"""

import math
from collections import ChainMap, Counter
from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Any

from ...errors import BifurcError
from ...model.expressions.compiled import value_of
from ...model.expressions.derivatives import along
from ...model.expressions.graph import ONE, TIME, ZERO, Node, constant, ordered, substitute, symbol
from ...model.model import Model
from ..tables_to_model import assemble, unused_name
from ..text import at
from .document import by_id, fail, read_document
from .mathml import Mathematics, rate_of
from .switches import is_choice, with_ruled_parameters


def read_sbml(text: str, name: str = "model") -> Model:
    """The model in `text`; `name` is the file's, for errors and warnings."""
    document = read_document(text, name)
    return _Translation(document.getModel(), name).model()


class _Translation:
    """Sorts every quantity into states, definitions and parameters. Until the end, each is a symbol."""

    def __init__(self, sbml: Any, name: str) -> None:
        self.sbml, self.name = sbml, name
        self.warnings = [
            at(name, item.getLine(), "the constraint is not checked") for item in sbml.getListOfConstraints()
        ]
        self.mathematics = Mathematics(sbml, name, self.warnings)
        reactions = list(sbml.getListOfReactions())
        references = [item for reaction in reactions for _, item in _participants(reaction) if item.isSetId()]
        groups = (
            sbml.getListOfSpecies(),
            sbml.getListOfParameters(),
            sbml.getListOfCompartments(),
            references,
            reactions,
        )
        self.elements = by_id(name, (element for group in groups for element in group))
        self.names = {key: symbol(key) for key in self.elements}
        self.rates: dict[str, Node] = {}
        self.definitions: dict[str, Node] = {}
        self.assigned: dict[str, Node] = {}  # at time 0
        self.lines = {key: element.getLine() for key, element in self.elements.items()}
        for rule in sbml.getListOfRules():
            self._set(self.rates if rule.isRate() else self.definitions, rule.getVariable(), rule)
        for assignment in sbml.getListOfInitialAssignments():
            self._set(self.assigned, assignment.getSymbol(), assignment)
        self.reacting = self._read_reactions(reactions)
        self.first_sizes: dict[str, str] = {}
        self.diluted: dict[str, str] = {}  # for each constant species in a changing compartment, its initial value
        for species in sbml.getListOfSpecies():
            self._dilute(species)
        # A rule that gives a number makes a parameter, which all else follows when it is varied.
        for key, node in list(self.definitions.items()):
            if node.number is not None and math.isfinite(node.number) and not _is_reaction(self.elements[key]):
                self.assigned[key] = self.definitions.pop(key)

    def _known(self, key: str, element: Any, kind: str | None = None) -> Any:
        found = self.elements.get(key)
        if found is None or (kind and found.getElementName() not in (kind, "specie")):
            fail(self.name, element, f"unknown {kind or 'id'} '{key}'")
        return found

    def _set(self, table: dict[str, Node], key: str, element: Any) -> None:
        if _is_reaction(self._known(key, element)):
            fail(self.name, element, f"'{key}' is a reaction, which only its kinetic law can set")
        if key in table or key in self.definitions or (table is self.definitions and key in self.rates):
            fail(self.name, element, f"'{key}' is set by two rules")
        if element.isSetMath():  # level 3 lets a rule be empty, and then it does nothing
            table[key], self.lines[key] = self.mathematics.read(element, self.names), element.getLine()

    def _size(self, species: Any) -> Node:
        """What the species' amount is divided by to give its value."""
        compartment = self._known(species.getCompartment(), species, "compartment")
        key = compartment.getId()
        has_size = compartment.isSetSize() or key in self.assigned or key in self.definitions
        is_point = compartment.getSpatialDimensionsAsDouble() == 0 and (compartment.getLevel() < 3 or not has_size)
        return ONE if species.getHasOnlySubstanceUnits() or is_point else symbol(key)

    def _dilute(self, species: Any) -> None:
        """It is the amount of a constant species that stays, so its concentration is c(0) V(0)/V."""
        key, size = species.getId(), self._size(species)
        is_ruled = key in self.rates or key in self.definitions
        if not species.getConstant() or is_ruled or size is ONE or not self._changes(size.value):
            return
        if size.value not in self.first_sizes:
            self.first_sizes[size.value] = self._at_start(size.value)
            self.assigned[self.first_sizes[size.value]] = size
        first = self.diluted[key] = self._at_start(key)
        if key in self.assigned:
            self.assigned[first] = self.assigned.pop(key)
        self.definitions[key] = symbol(first) * symbol(self.first_sizes[size.value]) / size

    def _at_start(self, key: str) -> str:
        """A new id, for the value of a quantity at time 0."""
        new = unused_name(f"{key}_0", self.elements)
        self.elements[new], self.lines[new] = self.elements[key], self.lines[key]
        return new

    def _read_reactions(self, reactions: list[Any]) -> list[str]:
        """Adds the reaction rates and the species' equations, and returns the species that reactions change."""
        laws = [reaction.getKineticLaw() for reaction in reactions]
        uses = Counter(local.getId() for law in laws for local in _locals(law))
        fluxes: dict[str, Node] = {}
        for reaction, law in zip(reactions, laws):
            names = {}
            for key, local in by_id(self.name, _locals(law)).items():
                shared = uses[key] > 1 or key in self.elements
                key = unused_name(f"{reaction.getId()}_{key}", ChainMap(self.elements, uses)) if shared else key
                self.elements[key], self.lines[key], names[local.getId()] = local, local.getLine(), symbol(key)
            self.definitions[reaction.getId()] = self.mathematics.read(law, ChainMap(names, self.names))
            for sign, item in _participants(reaction):
                key = item.getSpecies()
                if not self._known(key, item, "species").getBoundaryCondition():
                    term = self._stoichiometry(item) * symbol(reaction.getId())
                    fluxes[key] = fluxes.get(key, ZERO) + term if sign > 0 else fluxes.get(key, ZERO) - term
        reacting = []
        for species in self.sbml.getListOfSpecies():
            key, size = species.getId(), self._size(species)
            if key in self.rates or key in self.definitions or species.getConstant():
                if key in fluxes:
                    message = f"{key} is constant or set by a rule, so its reactions do not change it"
                    self.warnings.append(at(self.name, species.getLine(), message))
                continue
            factor = species.getConversionFactor() or self.sbml.getConversionFactor()
            flux = fluxes.get(key, ZERO) * (symbol(self._known(factor, species).getId()) if factor else ONE)
            if size is not ONE and self._changes(size.value):
                flux -= symbol(key) * rate_of(size.value)
            if key in fluxes or flux is not ZERO:
                self.rates[key] = flux / size
                reacting.append(key)
        return reacting

    def _changes(self, key: str) -> bool:
        """Whether a quantity can change with time."""
        seen, waiting = {key}, [key]
        while waiting:
            key = waiting.pop()
            element = self.elements.get(key)
            if key in self.definitions:
                used = ordered([self.definitions[key]])
                if TIME in used:
                    return True
                waiting += [node.value for node in used if node.op == "symbol" and node.value not in seen]
                seen.update(waiting)
            elif element is None or key in self.rates or (_is_species(element) and not element.getConstant()):
                return True
            elif _is_species(element) and (size := self._size(element)) is not ONE and size.value not in seen:
                seen.add(size.value)
                waiting.append(size.value)
        return False

    def _stoichiometry(self, item: Any) -> Node:
        if item.isSetStoichiometryMath():
            return self.mathematics.read(item.getStoichiometryMath(), self.names)
        if any(item.getId() in table for table in (self.rates, self.definitions, self.assigned)):
            return symbol(item.getId())
        return constant(self._stated(item)) / item.getDenominator()

    def _stated(self, element: Any) -> float:
        """The number in an element's attributes. A missing one is taken as simulators take it, with a warning."""
        kind = element.getElementName()
        if _is_species(element):
            amount = element.isSetInitialAmount()
            value, default = element.getInitialAmount() if amount else element.getInitialConcentration(), 0.0
            value = value if amount or element.isSetInitialConcentration() else math.nan
        elif kind == "compartment":
            value, default = element.getSize() if element.isSetSize() else math.nan, 1.0
        elif kind.endswith("Reference"):
            value, default = element.getStoichiometry(), 1.0
        else:
            value, default = element.getValue() if element.isSetValue() else math.nan, 0.0
        label = element.getId() or "the stoichiometry"
        if math.isinf(value):
            fail(self.name, element, f"{label} is infinite")
        if math.isnan(value):
            self.warnings.append(at(self.name, element.getLine(), f"{label} has no value, and is taken as {default:g}"))
        return default if math.isnan(value) else value

    def _start(self, key: str) -> Node:
        """The value at time 0 of a quantity that no rule or assignment sets."""
        element = self.elements[key]
        value = constant(self._stated(element))
        if not _is_species(element):
            return value
        if element.isSetInitialAmount():
            return value / self._size(element)
        return value * symbol(element.getCompartment()) / self._size(element)

    def _resolved(self, formulas: Mapping[Node, Node]) -> dict[Node, Node]:
        """Each formula with the others written out in it."""
        needs = {key: [used for used in ordered([node]) if used in formulas] for key, node in formulas.items()}
        try:
            order = list(TopologicalSorter(needs).static_order())
        except CycleError as error:
            circle = [node.value or "t" for node in error.args[1][::-1]]
            cause = f"the rules are circular: {' -> '.join(circle)}"
            raise BifurcError(at(self.name, self.lines.get(circle[0].split()[-1]), cause)) from None
        done: dict[Node, Node] = {}
        for key in order:
            done[key] = substitute([formulas[key]], {used: done[used] for used in needs[key]})[0]
        return done

    def _write_out_rates(self) -> None:
        """Replace each stand-in for a time derivative by its formula."""
        tables = (self.rates, self.definitions, self.assigned)
        used = set(ordered(node for table in tables for node in table.values()))
        if not any(rate_of(key) in used for key in self.elements):
            return
        full = self._resolved({symbol(key): node for key, node in self.definitions.items()})
        motion = {TIME: ONE, **{symbol(key): rate_of(key) for key in self.rates}}
        formulas = {rate_of(key): substitute([node], full)[0] for key, node in self.rates.items()}
        for key in self.elements:
            if key not in self.rates and rate_of(key) in used:
                node = full.get(symbol(key), ZERO)
                if any(rate_of(other) in ordered([node]) for other in self.elements if rate_of(other) in used):
                    fail(self.name, self.elements[key], f"bifurc does not model second derivatives (rateOf {key})")
                formulas[rate_of(key)] = along([node], motion)[0]
        resolved = self._resolved(formulas)
        for table in tables:
            table.update(zip(list(table), substitute(table.values(), resolved)))

    def model(self) -> Model:
        if not self.rates:
            fail(
                self.name,
                self.sbml,
                "bifurc does not model files without a state (no reaction or rate rule changes anything)",
            )
        self._write_out_rates()
        used = set(ordered([*self.rates.values(), *self.definitions.values(), *self.assigned.values()]))
        stated = {
            key: self._start(key)
            for key, element in self.elements.items()
            if key not in self.definitions and key not in self.assigned
            if symbol(key) in used or key in self.rates or not element.getElementName().endswith("Reference")
        }
        formulas = {symbol(key): node for key, node in {**stated, **self.assigned, **self.definitions}.items()}
        formulas.update({symbol(key): symbol(first) for key, first in self.diluted.items()})
        numbers = {key.value: value_of(node, {}) for key, node in self._resolved({**formulas, TIME: ZERO}).items()}
        for key in (key for key in (*stated, *self.assigned) if not math.isfinite(numbers[key])):
            raise BifurcError(at(self.name, self.lines[key], f"{key} has no finite value at time 0"))
        plain = {key: numbers[key] for key in self.elements if key in stated}
        plain.update({key: numbers[key] for key, node in self.assigned.items() if node.number is not None})
        parameters = {key: value for key, value in plain.items() if key not in self.rates}
        # An initial assignment stays a formula in the parameters, so that it follows them when they are varied.
        formulas.update({symbol(key): constant(value) for key, value in plain.items()})
        kept = {
            *parameters,
            *(key for key, node in self.definitions.items() if is_choice(node) and not self._changes(key)),
        }
        start = self._resolved({TIME: ZERO, **{key: f for key, f in formulas.items() if key.value not in kept}})
        derived = {key: start[symbol(key)] for key in self.assigned if key not in self.rates and key not in parameters}
        states = [key for key in self.elements if key in self.rates]
        graphs = {
            "equations": {key: self.rates[key] for key in states},
            "definitions": {**derived, **self.definitions},
            "initial": {key: start[symbol(key)] for key in states},
        }
        # A file with a negative species uses species for other things, such as voltages.
        are_amounts = all(numbers[key] >= 0 for key in self.reacting)
        bounds = {key: (0.0, math.inf) for key in self.reacting if are_amounts}
        model = self._assembled(graphs, {"parameters": parameters, "bounds": bounds})
        own = {**graphs["definitions"], **graphs["initial"]}
        choices = [key for key in self.elements if key in own and is_choice(own[key])]
        # One that is chosen by another rule must go on following that rule.
        choices = [
            key for key in choices if all(n.value in parameters for n in ordered([own[key]]) if n.op == "symbol")
        ]
        return with_ruled_parameters(model, [key for key in choices if not _is_reaction(self.elements[key])])

    def _assembled(self, graphs: dict[str, dict[str, Node]], values: dict[str, dict[str, Any]]) -> Model:
        if "t" in self.elements and TIME in ordered(node for table in graphs.values() for node in table.values()):
            new = unused_name("t", self.elements)
            self.warnings.append(at(self.name, self.lines["t"], f"t is called {new}, since t is the time"))
            graphs = {t: dict(zip(g, substitute(g.values(), {symbol("t"): symbol(new)}))) for t, g in graphs.items()}
            for tables in (graphs, values):
                for name, table in tables.items():
                    tables[name] = {new if key == "t" else key: item for key, item in table.items()}
        lines: dict[tuple[str, ...], int] = {
            (table, key): line for table in (*graphs, *values) for key, line in self.lines.items()
        }
        title = " ".join((self.sbml.getName() or self.sbml.getId()).split())
        return assemble(graphs, {"title": title, **values}, self.name, lines, self.warnings)


def _is_species(element: Any) -> bool:
    return element.getElementName() in ("species", "specie")  # the second is level 1's spelling


def _is_reaction(element: Any) -> bool:
    return bool(element.getElementName() == "reaction")


def _participants(reaction: Any) -> list[tuple[int, Any]]:
    return [
        *((-1, item) for item in reaction.getListOfReactants()),
        *((1, item) for item in reaction.getListOfProducts()),
    ]


def _locals(law: Any) -> list[Any]:
    return list(law.getListOfLocalParameters() if law.getLevel() >= 3 else law.getListOfParameters())
