"""An .ode file as a `Model`."""

import re
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter

from ...errors import BifurcError, suggestion
from ...model.expressions.derivatives import jacobian
from ...model.expressions.graph import TIME, ZERO, Node, apply, constant, dependents, ordered, substitute, symbol
from ...model.model import Model
from ...model.system import WIDEST
from ..tables_to_model import assemble, unused_name
from .declarations import Declarations, Declared, fold
from .formulas import Formulas
from .lines import Report
from .timing import check_divisions, check_order, hold_derived

AUTO_RANGE = (0.0, 2.0)  # XPPAUT's own parmin and parmax
NARROWEST = 1e-9  # of its ends: a narrower range in the options is not meant for a diagram


def read_ode(text: str, name: str = "model") -> Model:
    """The model in `text`; `name` is the file's, for errors and warnings."""
    report = Report(name)
    if name.lower().endswith((".dis", ".dif")):
        report.refuse(None, f"maps in discrete time (XPPAUT takes a {name[-4:]} file for one)")
    declared = Declarations(text, report)
    states = declared.of_kind("state")
    if not states:
        report.fail(None, "there is no equation; one is written x'=... or dx/dt=...")
    _name_outputs(declared)
    formulas = Formulas(declared)
    equations = {item.name: formulas.read(item) for item in states}
    definitions = _definitions(formulas, equations)
    initial = _initial(formulas, definitions)
    check_order(declared, equations, definitions)
    hold_derived(declared, definitions, initial)
    clock = {TIME: TIME + declared.option("t0", 0.0)}
    for table in (equations, definitions) if clock[TIME] is not TIME else ():
        table.update(zip(list(table), substitute(table.values(), clock)))
    noise = _take_noise(declared, equations, definitions)
    plain = {
        "title": _title(text),
        "ignore_case": True,
        "parameters": {item.name: item.value for item in declared.of_kind("parameter", "number")},
        "vary": _vary(declared),
    }
    graphs = {"equations": equations, "definitions": definitions, "initial": initial, "noise": noise}
    lines: dict[tuple[str, ...], int] = {
        (table, item.name): item.line for table in (*graphs, "parameters") for item in declared.names.values()
    }
    lines.update({("initial", item.name): declared.initial.get(fold(item.name), item).line for item in states})
    model = assemble(graphs, plain, name, lines, ())
    check_divisions(declared, equations, definitions, model.initial)
    model.warnings = tuple(message for _, message in sorted(report.warnings.items()))
    return model


def _title(text: str) -> str:
    """The first comment that has words in it, beyond the name of the file."""
    for line in text.lstrip().split("\n", 5)[:5]:
        if not line.startswith(("#", "% ")):
            break
        words = re.sub(r"^[\w-]+\.ode\b\W*", "", " ".join(line[:200].split()).strip("#% =*-"))
        if re.search(r"\w\w", words) and "=" not in words:
            return words
    return ""


def _name_outputs(declared: Declarations) -> None:
    """Each aux quantity becomes a definition, under a name that can be typed and is not in use."""
    for item in declared.aux:
        if fold(item.formula.strip()) != fold(item.name):
            wish = re.sub(r"\W+", "_", item.name).strip("_") or "aux"
            wish = wish if wish[0].isalpha() else f"aux{wish}"
            for ending in ("_aux", str(item.line)):
                wish += ending * (fold(wish) in declared.names or fold(wish) in ("t", "pi"))
            key = unused_name(fold(wish), declared.names)
            declared.names[key] = replace(item, name=wish + key[len(fold(wish)) :])


def _symbols(node: Node) -> list[str]:
    return [leaf.value for leaf in ordered([node]) if leaf.op == "symbol"]


def _definitions(formulas: Formulas, equations: dict[str, Node]) -> dict[str, Node]:
    """The definitions, each after those that it uses. One that cannot be read is fatal if an equation needs it."""
    items = {item.name: item for item in formulas.declared.of_kind("derived", "definition", "aux")}
    found: dict[str, Node] = {}
    faults: dict[str, BifurcError] = {}
    for name, item in items.items():
        try:
            found[name] = formulas.read(item)
        except BifurcError as error:
            faults[name] = error
    needs = {name: [used for used in _symbols(node) if used in items] for name, node in found.items()}
    try:
        order = list(TopologicalSorter(needs).static_order())
    except CycleError as error:
        circle = error.args[1][::-1]
        formulas.report.fail(items[circle[0]].line, f"the definitions are circular: {' -> '.join(circle)}")
    for name in order:
        fault = next((faults[used] for used in needs.get(name, ()) if used in faults), None)
        if fault is not None:
            faults[name] = fault
    for name in (name for node in equations.values() for name in _symbols(node) if name in faults):
        raise faults[name]
    for name, fault in faults.items():
        cause = str(fault).removeprefix(formulas.report.name).partition(": ")[2].partition("\n")[0]
        formulas.report.warn(items[name].line, f"{name} is left out, and no equation needs it: {cause}", "left out")
    return {name: found[name] for name in order if name not in faults}


def _written_out(definitions: dict[str, Node], leaves: list[Node]) -> dict[Node, Node]:
    """The definitions that depend on the `leaves`, each in terms of no other such definition."""
    found: dict[Node, Node] = {}
    reached = set(leaves)
    for name, node in definitions.items():
        used = ordered([node])
        if not reached.isdisjoint(used):
            found[symbol(name)] = substitute([node], {leaf: found[leaf] for leaf in used if leaf in found})[0]
            reached.add(symbol(name))
    return found


def _take_noise(declared: Declarations, equations: dict[str, Node], definitions: dict[str, Node]) -> dict[str, Node]:
    """The coefficient of each state's white noise, which is taken out of `equations` and `definitions`."""
    items = declared.of_kind("wiener")
    if not items:
        return {}
    sources = [symbol(item.name) for item in items]
    rows = jacobian(substitute(equations.values(), _written_out(definitions, sources)), sources)
    silent = dict.fromkeys(sources, ZERO)
    noise, driven = {}, set()
    for state, row in zip(equations, rows):
        for column, coefficient in row.items():
            if column in driven:
                declared.report.refuse(items[column].line, "one noise that drives several states (wiener)")
            if coefficient in dependents(ordered([coefficient]), sources):
                declared.report.refuse(items[column].line, "noise that does not enter linearly (wiener)")
            driven.add(column)
        terms = list(row.values())
        if terms:  # independent noises on one state add up to a single one
            noise[state] = terms[0] if len(terms) == 1 else apply("sqrt", sum((term**2 for term in terms), ZERO))
    for column, item in enumerate(items):
        if column not in driven:
            declared.report.warn(item.line, f"the noise {item.name} is taken as 0: it is a term of no equation", "idle")
    for table in (equations, definitions):
        table.update(zip(list(table), substitute(table.values(), silent)))
    return noise


def _initial(formulas: Formulas, definitions: dict[str, Node]) -> dict[str, Node]:
    declared, initial = formulas.declared, {}
    states = declared.of_kind("state")
    changing = [TIME, *(symbol(item.name) for item in declared.of_kind("state", "wiener"))]
    changing += _written_out(definitions, changing) if any(i.formula for i in declared.initial.values()) else ()
    for key, item in declared.initial.items():
        state = declared.names.get(key)
        if state is None or state.kind != "state":
            hint = suggestion(item.name, [other.name for other in states]) if state is None else ""
            declared.report.warn(
                item.line, f"'{item.name}' has no equation, so its initial value is not used{hint}", key
            )
        else:
            initial[state.name] = _initial_formula(formulas, item, changing) if item.formula else constant(item.value)
    return initial


def _initial_formula(formulas: Formulas, item: Declared, changing: list[Node]) -> Node:
    node = substitute([formulas.read(item)], {TIME: ZERO})[0]
    if not set(changing).isdisjoint(ordered([node])):
        formulas.report.fail(item.line, "an initial value may depend on parameters, but not on states")
    for name in (name for name in _symbols(node) if formulas.declared.names[fold(name)].kind == "definition"):
        formulas.report.warn(item.line, f"{item.name}(0) uses {name}, which is still 0 there in XPPAUT", "initial")
    return node


def _vary(declared: Declarations) -> dict[str, tuple[float, float]]:
    """XPPAUT hands AUTO the first parameter of the file, with the range in the options."""
    parameters = declared.of_kind("parameter")
    low, high = declared.option("parmin", AUTO_RANGE[0]), declared.option("parmax", AUTO_RANGE[1])
    given = "parmin" in declared.options or "parmax" in declared.options
    usable = NARROWEST * max(-low, high) < high - low < WIDEST
    return {parameters[0].name: (low, high)} if parameters and given and usable else {}
