"""When XPPAUT evaluates what: tables as it loads, derived parameters before a run, definitions in the file's order."""

from collections.abc import Mapping

from ...model.expressions.compiled import fixed_values
from ...model.expressions.graph import TIME, ZERO, Node, ordered, substitute, symbol
from .declarations import Declarations, fold

_CLOCK = "the time"  # as a symbol; no name of a user's has a space


def check_order(declared: Declarations, equations: dict[str, Node], definitions: dict[str, Node]) -> None:
    """Warn where the equations need a definition that XPPAUT evaluates before one that it uses."""
    items = [*declared.of_kind("derived"), *declared.of_kind("definition")]
    turns = {item.name: turn for turn, item in enumerate(items)}
    needed = set(ordered(equations.values()))
    for name in reversed(definitions):  # each comes after those that it uses
        if symbol(name) not in needed or name not in turns:
            continue
        used = ordered([definitions[name]])
        needed.update(used)
        for later in (node.value for node in used if node.op == "symbol" and turns.get(node.value, -1) > turns[name]):
            message = f"{name} uses {later} as it is now; XPPAUT evaluates {later} later, and takes its last value"
            declared.report.warn(items[turns[name]].line, f"{message} (at first 0)", "order")


def hold_derived(declared: Declarations, definitions: dict[str, Node], initial: dict[str, Node]) -> None:
    """Give each derived parameter (!name=) the one value that it has at the start, whatever it is written in."""
    derived = {item.name: item for item in declared.of_kind("derived")}
    start = {symbol(item.name): initial.get(item.name, ZERO) for item in declared.of_kind("state", "wiener")}
    start[TIME] = ZERO
    for name, node in definitions.items() if derived else ():
        changing = {leaf: start[leaf] for leaf in ordered([node]) if leaf in start}
        if changing and name in derived:
            definitions[name] = substitute([node], changing)[0]
            cause = next(iter(changing)).value or "t"
            message = f"as in XPPAUT, !{name} is evaluated once, at t = 0, and does not follow {cause}"
            declared.report.warn(derived[name].line, f"{message}; without the ! it would", "derived")
        elif changing:
            start[symbol(name)] = substitute([node], changing)[0]


def check_divisions(
    declared: Declarations, equations: dict[str, Node], definitions: dict[str, Node], initial: Mapping[str, float]
) -> None:
    """Warn where the equations divide by zero at the start. XPPAUT carries on there, with a tiny divisor."""
    values = {**{item.name: item.value for item in declared.of_kind("parameter", "number")}, **initial, _CLOCK: 0.0}
    found: dict[Node, float] = {}
    formulas = {**definitions, **equations}
    timeless = dict(zip(formulas, substitute(formulas.values(), {TIME: symbol(_CLOCK)})))
    for name in definitions:
        found.update(fixed_values(ordered([timeless[name]]), values))
        values[name] = found[timeless[name]]
    waiting, seen = [(name, timeless[name]) for name in equations], set()
    found.update(fixed_values(ordered(node for _, node in waiting), values))
    while waiting:
        name, node = waiting.pop()
        if node in seen:
            continue
        seen.add(node)
        if node.op == "div" and found[node.args[1]] == 0:
            message = f"{name} divides by zero at the start, where XPPAUT divides by 2e-15 and carries on"
            declared.report.warn(declared.names[fold(name)].line, message, "zero")
        taken = (node.args[0], node.args[1 if found[node.args[0]] else 2]) if node.op == "where" else node.args
        waiting += [(name, arg) for arg in taken]
        if node.op == "symbol" and node.value in definitions:
            waiting.append((node.value, timeless[node.value]))
