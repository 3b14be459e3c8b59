"""What the statements of an .ode file declare. Formulas stay text here."""

import re
from dataclasses import dataclass

from ...model.expressions.parser import NAME, canonical
from ..printing import decimal
from .arrays import statements
from .lines import Report, Statement
from .lists import NUMBER, leading_number, listed, strictly_listed

_N = NAME.pattern
_KEYWORD = re.compile(r"([A-Za-z]+) +(?![ =('/])(.*)", re.DOTALL)
_EQUATION = re.compile(rf"({_N})'|[dD]({_N})/[dD]{_N}")
_CALL = re.compile(rf"({_N})\((.*)\)")
# XPPAUT knows a keyword by its first letter or two.
_REFUSED = {
    "ma": "Markov chains (markov)",
    "g": "events (global)",
    "gr": "groups (group)",
    "ve": "vectors (vector)",
    "v": "Volterra equations (volterra)",
    "sp": "network couplings (special)",
    "so": "algebraic equations (solve)",
    "ex": "external libraries (export)",
}
_PH_TOOLS = ("mksol", "addtosol", "tracksol", "phsol")


def fold(name: str) -> str:
    return canonical(name).casefold()


@dataclass(frozen=True)
class Declared:
    kind: str  # state, parameter, number, derived, definition, aux, function, table or wiener
    name: str
    line: int
    formula: str = ""
    value: float = 0.0
    arguments: tuple[str, ...] = ()  # of a function; for a table, its number of points and its ends
    in_array: bool = False  # of an initial value written as x[1..n](0)=


class Declarations:
    """The contents of a file. Names are keyed by `fold`, in the order of the file."""

    def __init__(self, text: str, report: Report) -> None:
        self.report = report
        self.names: dict[str, Declared] = {}
        self.aux: list[Declared] = []
        self.initial: dict[str, Declared] = {}
        self.options: dict[str, Statement] = {}
        for statement in statements(text, report):
            line, content = statement.line, statement.text
            keyword = _KEYWORD.fullmatch(content)
            if content.startswith("@"):
                self._options(statement)
            elif keyword:
                self._keyword(keyword[1].lower(), keyword[2], statement)
            elif "=" in content:
                left, _, formula = content.partition("=")
                self._assignment(left.replace(" ", ""), formula.strip(), statement)
            else:
                self._skip(content, line)
        for key, option in self.options.items():
            if key.startswith("meth") and option.text.lower().startswith("d"):
                report.refuse(option.line, "maps in discrete time (meth=discrete)")
            if key == "dt" and leading_number(option.text) < 0:
                report.warn(option.line, "time runs forward here, though a negative dt makes XPPAUT run it backward")

    def of_kind(self, *kinds: str) -> list[Declared]:
        return [item for item in self.names.values() if item.kind in kinds]

    def option(self, key: str, default: float) -> float:
        found = self.options.get(key)
        return default if found is None else self._number(key, found.text, found.line)

    def _options(self, statement: Statement) -> None:
        line, given = statement.line, {key.lower(): value for key, value in listed(statement.text[1:])}
        # XPPAUT knows an option by how it starts, and on this line sees no comment.
        strict = strictly_listed(statement.typed) if statement.typed.startswith("@") else {}
        theirs = next((value for key, value in reversed(strict.items()) if key.startswith("t0")), 0.0)
        if theirs != (ours := leading_number(given.get("t0", ""))):
            cause = "it wants '@ t0=number' at the start of a line, with no comment"
            self.report.warn(line, f"t0 is read as {decimal(ours)}, where XPPAUT takes {decimal(theirs)}: {cause}")
        for key, value in given.items():
            self.options[key] = Statement(line, value)
            if key == "fold":
                self.report.warn(line, f"{value[:40]} is not wrapped round a circle, as fold= wraps it in XPPAUT", key)

    def _skip(self, content: str, line: int) -> None:
        if re.match(r"[-+*/^()]", content) and re.search(r"\w", content) and not re.match(r"[-*/]{2}", content):
            self.report.fail(line, "this looks like the rest of a formula; end the line before it with \\")
        end = "; XPPAUT takes it for done, and reads no further" if content.lower().startswith("d") else ""
        self.report.warn(line, f"skipped, since it is no statement: {content[:60]!r}{end}")

    def _keyword(self, word: str, rest: str, statement: Statement) -> None:
        line, feature = statement.line, _REFUSED.get(word[:2]) or _REFUSED.get(word[0])
        if word in _PH_TOOLS:
            self.report.refuse(line, f"the pH extension of XPPAUT ({word})")
        elif feature:
            self.report.refuse(line, feature)
        elif word[0] in "pni":
            self._values({"p": "parameter", "n": "number", "i": "initial"}[word[0]], rest, statement)
        elif word[0] == "w":
            for name, _ in listed(rest):
                self._add(Declared("wiener", name, line))
        elif word[0] == "a" and "=" in rest:
            name, _, formula = rest.partition("=")
            self.aux.append(Declared("aux", name.strip(), line, formula))
        elif word[:2] == "ta" or (word[0] == "t" and "%" in rest):
            parts = rest.split(None, 5)
            if len(parts) < 6 or parts[1] != "%":
                self.report.refuse(line, "tables of data from a file (table)")
            self._add(Declared("table", parts[0], line, parts[5], arguments=tuple(parts[2:5])))
        elif word[0] == "b":
            self.report.warn(line, "the boundary condition is not used")
        elif word[0] == "d" and _EQUATION.fullmatch((word + rest).partition("=")[0].replace(" ", "")):
            self._assignment((word + rest).partition("=")[0].replace(" ", ""), rest.partition("=")[2], statement)
            self.report.warn(line, "this is read as an equation, though XPPAUT takes a d before a space for done")
        elif word[:2] not in ("se", "on"):  # named sets and output columns belong to XPPAUT's menus
            self._skip(f"{word} {rest}", line)

    def _values(self, kind: str, text: str, statement: Statement) -> None:
        line, strict = statement.line, strictly_listed(statement.typed)
        for name, value in listed(text):
            item = Declared(kind, name, line, value=self._number(name, value, line))
            # XPPAUT 6 rejects a space before =, and the use of a parameter that it has missed.
            theirs = strict.get(name.casefold(), 0.0 if kind == "initial" else item.value)
            if theirs != item.value and " =" not in statement.typed:
                cause = "it wants plain signs, no space after =, and a space or a comma between the entries"
                message = f"{name} is read as {decimal(item.value)}, where XPPAUT 6 takes {decimal(theirs)}: {cause}"
                self.report.warn(line, message, "list")
            if kind == "initial":
                self._start(fold(name.removesuffix("(0)")), item)
            else:
                self._add(item)

    def _start(self, key: str, item: Declared) -> None:
        """XPPAUT sets the initial values of arrays last, wherever they stand."""
        earlier = self.initial.get(key)
        if earlier is not None and earlier.in_array and not item.in_array:
            message = f"as in XPPAUT, the array on line {earlier.line} overrides this initial value of {item.name}"
            self.report.warn(item.line, message, "overridden")
        else:
            self.initial[key] = item

    def _initial_line(self, name: str, formula: str, statement: Statement) -> None:
        """x(0)= is read as a formula. XPPAUT does so in an array, and otherwise wants a bare number."""
        line, typed = statement.line, statement.typed.lstrip()
        self._start(fold(name), Declared("initial", name, line, formula, in_array=statement.in_array))
        is_plain = NUMBER.fullmatch(formula)
        if not re.match(r"\w+\(0\) *=" if statement.in_array else r"\w+\( *0 *\) *=", typed):
            self.report.warn(line, f"{name}(0) is set, though XPPAUT misreads the spaces before this =", "initial")
        elif not statement.in_array and formula and not is_plain:
            message = "is read as a formula; outside an array, XPPAUT takes the number that it starts with, or 0"
            self.report.warn(line, f"{name}(0)={formula[:40]} {message}", "initial")
        elif formula and (not is_plain or float(formula)) and _is_misread(typed.partition("=")[2], statement.in_array):
            cause = "it wants no comment, no + or pasted sign, and no space before a minus"
            self.report.warn(line, f"{name}(0) is read as {formula[:40]}, where XPPAUT takes 0: {cause}", "initial")

    def _number(self, name: str, text: str, line: int) -> float:
        value = leading_number(text)
        if re.match(r"[-+]?(?:inf|nan|0x[0-9a-f])", text, re.IGNORECASE):
            self.report.fail(line, f"{name}={text[:40]}: expected a finite decimal number")
        if text and not NUMBER.fullmatch(text):
            self.report.warn(line, f"{name}={text[:40]} is read as {decimal(value)}, as XPPAUT reads it")
        if abs(value) == float("inf"):
            self.report.fail(line, f"{name}: the number is too large")
        return value

    def _assignment(self, left: str, formula: str, statement: Statement) -> None:
        line, equation, call = statement.line, _EQUATION.fullmatch(left), _CALL.fullmatch(left)
        if left == "0":
            self.report.refuse(line, "algebraic equations (0=)")
        elif equation:
            self._add(Declared("state", equation[1] or equation[2], line, formula))
        elif call and call[2] == "0":
            self._initial_line(call[1], formula, statement)
        elif call and call[2].lower() == "t+1":
            self.report.refuse(line, f"maps in discrete time ({left})")
        elif call and all(NAME.fullmatch(argument) for argument in call[2].split(",")):
            arguments = tuple(map(fold, call[2].split(",")))
            if len(set(arguments)) < len(arguments):
                self.report.fail(line, f"two arguments of {call[1]} have the same name, and letter case is ignored")
            self._add(Declared("function", call[1], line, formula, arguments=arguments))
        elif NAME.fullmatch(left.removeprefix("!")):
            self._add(Declared("derived" if left[0] == "!" else "definition", left.removeprefix("!"), line, formula))
        else:
            self.report.fail(line, f"cannot read {left[:40]!r}; expected x', dx/dt, x(0), f(x) or a name before the =")

    def _add(self, item: Declared) -> None:
        if not NAME.fullmatch(item.name):
            self.report.fail(item.line, f"{item.name[:40]!r} is not a name; a list is written name=number, name=number")
        first = self.names.setdefault(fold(item.name), item)
        if first is not item:
            case = f" as '{first.name}', and letter case is ignored" if first.name != item.name else ""
            self.report.fail(item.line, f"'{item.name}' is already declared on line {first.line}{case}")


def _is_misread(typed: str, in_array: bool) -> bool:
    """Whether XPPAUT loses the value after x(0)=."""
    if in_array:
        return "#" in typed or not typed.isascii() or typed.lstrip().startswith("+")
    return not re.fullmatch(r"-[0-9.].*|[ \t]*[0-9.][-+0-9.eE]*", typed)
