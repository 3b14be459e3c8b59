"""The last step of every reader: tables become a `Model`, and its errors learn their line."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from ..errors import BifurcError
from ..model.expressions.graph import TIME, Node, ordered
from ..model.model import Model
from .forcing import forcing_period
from .printing import Printer
from .text import at

# The line of each table, as (table,), and of each entry, as (table, key) or (table, key, key).
Lines = Mapping[tuple[str, ...], int]

_PLACE = re.compile(
    r"(?:\[(\w+)\](?: are circular:)?|the model(?=:))? ?([^:\n]*?)(?::| ->)(?: unknown [\w ]+ '(.*?)')?"
)


def build_model(tables: Mapping[str, Any], name: str, lines: Lines, *, show_table: bool = True) -> Model:
    """The model in `tables`. Without `show_table`, errors leave out the [table] that the user never wrote."""
    try:
        return Model.from_dict(tables)
    except BifurcError as error:
        message = str(error)
        shown = message if show_table else re.sub(r"^\[\w+\] (?=\S+:)", "", message)
        raise BifurcError(at(name, _line(message, lines), shown)) from None


def assemble(
    graphs: Mapping[str, Mapping[str, Node]], plain: Mapping[str, Any], name: str, lines: Lines, warnings: Sequence[str]
) -> Model:
    """The model of a foreign file. `graphs` are the tables of expressions, in which a definition is a symbol."""
    entries = [(table, key, node) for table, nodes in graphs.items() for key, node in nodes.items()]
    roots = [node for *_, node in entries]
    printer = Printer([*plain["parameters"], *(key for _, key, _ in entries)])
    tables = dict(plain)
    for (table, key, node), text in zip(entries, printer.texts(roots)):
        tables.setdefault(table, {})[key] = node.number if table == "initial" and node.op == "const" else text
    tables["definitions"] = {**tables.get("definitions", {}), **printer.definitions}
    if TIME in ordered(roots):
        tables["forcing"] = {}
    model = with_period(build_model(tables, name, lines, show_table=False), printer)
    model.warnings = tuple(dict.fromkeys(warnings))
    return model


def with_period(model: Model, printer: Printer) -> Model:
    """The model with the period of its forcing, if its equations show one."""
    period = forcing_period(model) if model.uses_time else None
    if period is None:
        return model
    text = printer.texts([period])[0]
    return model.replace(forcing={"period": text}, definitions={**model.definitions, **printer.definitions})


def unused_name(wish: str, taken: Collection[str]) -> str:
    """`wish`, with underscores added until it is none of the `taken` names."""
    while wish in taken:
        wish += "_"
    return wish


def _line(message: str, lines: Lines) -> int | None:
    """The line of the longest start of the place that an error of `Model` names."""
    match = _PLACE.match(message)
    if match is None:
        return None
    table, keys, unknown = match.groups()
    words = [keys[1:-1]] if keys.startswith("'") else keys.split()
    place = tuple(word for word in (table, *words, unknown) if word)
    return next((lines[place[:end]] for end in range(len(place), 0, -1) if place[:end] in lines), None)
