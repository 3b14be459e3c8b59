"""The statements of a typed model as a `Model`."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any, NoReturn

from ...errors import BifurcError, abridged, suggestion
from ...model.expressions.graph import ordered, symbol
from ...model.expressions.names import name_key
from ...model.expressions.parser import names_in
from ...model.model import Model
from ..printing import POWER, PRODUCT, Piece, Printer
from ..tables_to_model import build_model, with_period
from ..text import MEGABYTE, at
from .formulas import Scope, formula
from .manuscript import latex_rows
from .rows import UPRIGHT, Unreadable, plain_rows
from .statements import Statement, statements
from .values import bare_value, constant_in
from .words import likely_pieces

MAX_CHARACTERS = MEGABYTE
MAX_HINTS = 20  # missing names for which a near one is sought
ROUNDED_PI = 1e-3  # a value this near to π is meant as the number


def read_typed(text: str, name: str = "model", values: Mapping[str, float] | None = None, *, latex: bool) -> Model:
    """The model in plain text or LaTeX. `values` are for the names that it gives none, or no one value."""
    if len(text) > MAX_CHARACTERS:
        raise BifurcError(f"{name}: the text is longer than the limit of {MAX_CHARACTERS:,} characters")
    for variant, letter in ("ϕφ", "ϵε", "ϑθ", "ϱρ", "ϖπ"):
        if variant in text and letter in text:
            cause = f"{variant} and {letter} may be one name or two; use one of them, or rename the other"
            raise BifurcError(at(name, text.count("\n", 0, text.index(variant)) + 1, cause))
    rows = latex_rows(text, name) if latex else plain_rows(text)
    model = _Builder(statements(rows, name), name, values or {}, latex).model()
    title = re.match(r"\s*#++ *+(?![\w-]+\.\w+\n)([^\n=]{2,200})\n", text)
    model.title, model.typed = title[1].strip() if title else "", True
    return model


class _Builder:
    """Reads the equations, and then whatever they need."""

    def __init__(self, found: Sequence[Statement], file: str, given: Mapping[str, float], latex: bool) -> None:
        self.file, self.latex = file, latex
        self.given = {name_key(name): value for name, value in given.items()}
        self.warnings: list[str] = []
        self.units: dict[str, str] = {}  # of time, each with a name that is given in it
        self.lines: dict[tuple[str, ...], int] = {}
        self.first_use: dict[str, int] = {}
        self.tables: dict[str, dict[str, Any]] = {
            table: {} for table in ("equations", "definitions", "parameters", "initial", "bounds")
        }
        self.rates = [item for item in found if item.kind in ("rate", "flow")]
        if not self.rates:
            example = r"\frac{dx}{dt} = r x or \dot{x} = r x" if latex else "dx/dt = r*x or x' = r*x"
            self.fail(None, f"there is no differential equation; one is written {example}")
        names: dict[str, str] = {}
        for item in self.rates:
            for name in [name for name, _ in item.changes] or [item.name]:
                names.setdefault(name_key(name), name)
        self.states = list(names.values())
        self.scope = Scope(names, set(self.states), set(self.states), {}, {}, self._time(), latex, self.given)
        self.values: dict[str, list[Statement]] = {}
        self.starts: dict[str, list[Statement]] = {}
        for item in found:
            if item.kind in ("value", "initial"):
                self._declare(item)
            elif item.kind == "bound":
                self._bound(item)

    def fail(self, item: Statement | None, cause: str) -> NoReturn:
        raise BifurcError(at(self.file, item.row.line if item else None, cause)) from None

    @contextmanager
    def reading(self, item: Statement) -> Iterator[None]:
        """Gives errors their place, and notes where each name is first used."""
        self.scope.used = {}
        try:
            yield
        except Unreadable as error:
            self.fail(item, str(error))
        for name in self.scope.used:
            self.first_use.setdefault(name, item.row.line)

    def _time(self) -> str:
        named = [item for item in self.rates if item.time]
        for item in named:
            if name_key(item.time) != name_key(named[0].time):
                self.fail(item, f"this derivative is by {item.time}, and an earlier one by {named[0].time}")
        return named[0].time if named else "t"

    def _declare(self, item: Statement) -> None:
        scope, key = self.scope, name_key(item.name)
        name = scope.names.get(key, item.name)
        item = replace(item, name=name)
        in_prose = item.row.place == "inline" or (item.row.place == "display" and not self._among_rates(item))
        if item.kind == "initial" or name in scope.states:
            if name not in scope.states:
                if not in_prose and item.row.place != "table":
                    self.fail(item, f"{name} has an initial value, but no equation{suggestion(name, self.states)}")
            elif item.kind == "initial" or (not in_prose and not item.arguments and not names_in(item.text)):
                self.starts.setdefault(name, []).append(item)
                scope.starts[name] = item.text
            elif not in_prose and item.row.place != "table":
                self.fail(item, f"{name} has both a differential equation and a formula; keep one of them")
        elif key == name_key(scope.time) or name == "t":
            if not self.latex:
                self.fail(item, f"{name} is the time, and cannot be given a value")
        elif not self._is_relation(item):
            scope.names[key] = name
            self.values.setdefault(name, []).append(item)
            if set(item.arguments) - {scope.time}:
                scope.functions[name] = item
            if item.arguments or names_in(item.text):
                scope.changing.add(name)

    def _is_relation(self, item: Statement) -> bool:
        """Whether this is such as kVT = cV, which holds at an equilibrium and defines no name kVT."""
        if not self.latex or _in_table(item) or item.row.text.startswith(UPRIGHT) or item.arguments:
            return False
        pieces = likely_pieces(item.name, lambda piece, _: piece in self.scope.states, latex=True)
        return not self.scope.states.isdisjoint(pieces) and (bool(names_in(item.text)) or item.text == "0")

    def _bound(self, item: Statement) -> None:
        name = self.scope.names.get(name_key(item.name), "")
        if name not in self.scope.states:
            self.fail(item, f"{item.name} is no state, so it has no bounds; a parameter's range is given with --vary")
        low, high = self.tables["bounds"].get(name, (-math.inf, math.inf))
        self.tables["bounds"][name] = max(low, float(item.arguments[0])), min(high, float(item.arguments[1]))
        self.lines["bounds", name] = item.row.line

    def _among_rates(self, item: Statement) -> bool:
        return any(item.row.block == rate.row.block for rate in self.rates)

    def model(self) -> Model:
        self._read_rates()
        self._need(self.first_use)
        self._read_starts()
        self._read_the_rest()
        if self.scope.circular_pi:
            value = self.tables["parameters"].get(self.scope.names.get("π", ""), 0)
            if not math.isclose(value, math.pi, rel_tol=ROUNDED_PI):
                self.fail(None, "π is a name of the model, and stands where the number would; rename the former")
        if len(self.units) > 1:
            listed = ", ".join(f"{name} in {unit}" for unit, name in self.units.items())
            self.warnings.append(f"{self.file}: the units of time differ ({listed}), and none was converted")
        texts = [*self.tables["equations"].values(), *self.tables["definitions"].values()]
        timed = any("t" in names_in(text) for text in texts) and "t" not in self.scope.names
        tables = {**self.tables, "forcing": {}} if timed else self.tables
        model = build_model(tables, self.file, self.lines, show_table=False)
        model = with_period(model, Printer(model.names))
        model.warnings = (*self.warnings, *self._doubtful_flows(model))
        return model

    def _read_rates(self) -> None:
        terms: dict[str, list[str]] = {name: [] for name in self.states}
        first: dict[str, Statement] = {}
        self.flows: list[tuple[Statement, str]] = []
        for item in self.rates:
            with self.reading(item):
                piece = formula(item.text, self.scope)
                if item.factor:
                    factor = formula(item.factor, self.scope)
                    if factor.binding < PRODUCT and not item.factor.endswith((")", "]", "}")):
                        raise Unreadable("the left side must be one derivative, with at most a factor before it")
                    piece = Piece(f"{piece.within(PRODUCT)}/{factor.within(POWER)}")
            self.flows += [(item, piece.text)] if item.changes else []
            for name, count in self._changes(item).items():
                earlier = first.setdefault(name, item)
                self.lines.setdefault(("equations", name), item.row.line)
                if earlier is not item and "rate" in (earlier.kind, item.kind):
                    if earlier.kind != item.kind or terms[name] != [piece.text]:
                        self.fail(item, f"{name} has an equation already, in line {earlier.row.line}; keep one")
                elif item.kind == "rate":
                    terms[name] = [piece.text]
                elif count:
                    times = f"{abs(count)}*" if abs(count) > 1 else ""
                    terms[name].append(f"{'-' if count < 0 else '+'} {times}{piece.within(PRODUCT)}")
        for name, parts in terms.items():
            self.tables["equations"][name] = re.sub(r"^\+ |^(-) ", r"\1", " ".join(parts)) or "0"

    def _changes(self, item: Statement) -> dict[str, int]:
        changes: dict[str, int] = {}
        for typed, count in item.changes or [(item.name, 1)]:
            name = self.scope.names[name_key(typed)]
            changes[name] = changes.get(name, 0) + count
        return changes

    def _doubtful_flows(self, model: Model) -> Iterator[str]:
        for item, text in self.flows:
            nodes = ordered([model.expression(text)])
            for name, count in self._changes(item).items():
                if count < 0 and symbol(name) not in nodes:
                    advice = f"it is taken as the whole flow; if it is the rate for each {name}, multiply it by {name}"
                    yield at(self.file, item.row.line, f"the rate {text} does not depend on {name}: {advice}")

    def _need(self, names: Mapping[str, int]) -> None:
        """Read these names and all that they use, or say which of them have no value."""
        waiting, seen, missing = list(names), set(names), []
        for name in waiting:
            if name in self.scope.states or name.endswith("()") or self._is_read(name):
                continue
            if name in self.values:
                self._read_value(name)
                waiting += [used for used in self.scope.used if used not in seen]
                seen.update(self.scope.used)
            elif name_key(name) in self.given:
                self.tables["parameters"][name] = self.given[name_key(name)]
            else:
                missing.append(name)
        if missing:
            self._ask_for(missing)

    def _is_read(self, name: str) -> bool:
        return name in self.tables["parameters"] or name in self.tables["definitions"]

    def _ask_for(self, missing: list[str]) -> NoReturn:
        first, spare = missing[0], [name for name in self.values if name not in self.first_use]
        cause = f"no value is given for {abridged(missing, 200)}; add a line such as {first} = 1, or --set {first}=1"
        for name in missing[:MAX_HINTS]:
            if name_key(name) == "π":
                cause += f"\n    if {name} is the number, write {name} = {math.pi}"
            elif hint := suggestion(name, spare):
                cause += f"\n    line {self.first_use[name]} has {name}{hint}"
        raise BifurcError(at(self.file, self.first_use[first], cause))

    def _one_text(self, items: Sequence[Statement]) -> str:
        """What the statements about one name all say."""
        texts = []
        for item in items:
            with self.reading(item):
                text, unit = bare_value(item.text, self.scope.knows, in_table=_in_table(item))
                piece = formula(text, self.scope)
            texts.append(f"1/{piece.within(POWER)}" if item.factor else piece.text)
            if unit := unit or item.row.unit:
                self.units.setdefault(unit, item.name)
            if texts[-1] != texts[0] and (
                constant_in(texts[0]) is None or constant_in(texts[0]) != constant_in(texts[-1])
            ):
                both = f"{texts[0][:60]} in line {items[0].row.line}, and as {texts[-1][:60]} here"
                self.fail(item, f"{item.name} is given as {both}; keep one, or choose with --set")
        return texts[0]

    def _read_value(self, name: str) -> None:
        items, chosen = self.values[name], self.given.get(name_key(name))
        if name in self.scope.functions and not all(map(self._is_name, items[0].arguments)):
            self.fail(items[0], f"{name} is a function of {', '.join(items[0].arguments)}, and is used without them")
        try:
            text = self._one_text(items)
        except BifurcError:
            if chosen is None:
                raise
            text, self.scope.used = repr(chosen), {}
        number = None if self.scope.used else constant_in(text)
        if number is None and chosen is not None and _in_table(items[0]):
            number, self.scope.used = chosen, {}
        table = "definitions" if number is None else "parameters"
        self.tables[table][name], self.lines[table, name] = text if number is None else number, items[0].row.line

    def _is_name(self, word: str) -> bool:
        return word == self.scope.time or self.scope.knows(word)

    def _read_starts(self) -> None:
        starts = {state: self.starts.get(state) or self._start_by_name(state) for state in self.states}
        self.scope.starts.update({state: items[0].text for state, items in starts.items() if items})
        for state, items in starts.items():
            if not items or name_key(state) in self.given:
                continue
            if self.latex:  # S(0) = S_0 often stands for any value
                items = [item for item in items if all(map(self._is_name, self._used(item)))]
            if items:
                text = self._one_text(items)
                number = None if self.scope.used else constant_in(text)
                self.tables["initial"][state] = text if number is None else number
                self.lines["initial", state] = items[0].row.line
                self._need(dict.fromkeys(self.scope.used, 0))

    def _used(self, item: Statement) -> list[str]:
        try:
            self._one_text([item])
        except BifurcError:
            if re.match(r"[-\d.]", item.text):
                raise
            return [item.text]
        return list(self.scope.used)

    def _start_by_name(self, state: str) -> list[Statement]:
        """S0 as the initial value of S, if the equations have no other use for it."""
        name = self.scope.names.get(name_key(f"{state}_0"), "")
        if name not in self.values or name in self.first_use or name in self.scope.functions:
            return []
        item = self.values[name][0]
        if self.latex and not re.match(r"[-\d.]", item.text):  # E_0 is as often an equilibrium
            return []
        if state != "R" or constant_in(item.text) == 0:
            return [replace(item, text=name, factor="")]
        if not self.latex and constant_in(item.text) is not None:
            doubt = f"{name} is not taken for the initial value of R; if it is, write R(0) = {item.text}"
            self.warnings.append(at(self.file, item.row.line, doubt))
        return []

    def _read_the_rest(self) -> None:
        """What the equations do not need. Plain text must be right throughout; of a manuscript we keep what reads."""
        for name, items in self.values.items():
            if name in self.first_use or f"{name}()" in self.first_use or name in self.scope.functions:
                continue
            if not self.latex:
                self._need({name: 0})
            elif _in_table(items[0]) or self._among_rates(items[0]):
                with suppress(BifurcError):
                    self._one_text(items)
                    known = {*self.states, *self.tables["parameters"], *self.tables["definitions"]}
                    if known.issuperset(self.scope.used):
                        self._read_value(name)
        order = {name: index for index, name in enumerate(self.values)}
        for table in ("parameters", "definitions"):
            self.tables[table] = dict(sorted(self.tables[table].items(), key=lambda it: order.get(it[0], len(order))))
        if unused := [name for name in self.tables["parameters"] if name not in self.first_use]:
            self.warnings.append(f"{self.file}: no equation uses {abridged(unused)}")


def _in_table(item: Statement) -> bool:
    return item.row.place == "table"
