"""XPPAUT's formulas as expression graphs, with its functions, sums and shifts written out.

From loosest to tightest: `+ - |`, then `* / &` with a sign and `not`, then `^` with the comparisons. All go leftwards.
"""

import math
import re
from collections.abc import Mapping
from itertools import pairwise
from typing import NoReturn

from ...errors import BifurcError, counted, suggestion
from ...model.expressions.compiled import value_of
from ...model.expressions.graph import ONE, PI, TIME, ZERO, Node, apply, constant, ordered, substitute, symbol
from ...model.expressions.parser import FUNCTIONS, MAX_INNER_CALLS, NAME
from ..printing import Printer, decimal
from .declarations import Declarations, Declared, fold

MAX_WORK = 400_000  # operands read; enough for 200 cells coupled all to all
MAX_NESTING = 100  # brackets, operators and calls that are still open; each takes up to 8 frames of the stack

_TOKEN = re.compile(rf"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|[iI]'|{NAME.pattern}|\*\*|[<>=!]=|\S")
_COMPARISONS = ("<", ">", "<=", ">=", "==", "!=")
_BINDING = {**dict.fromkeys("+-|", 1), **dict.fromkeys("*/&", 2), **dict.fromkeys(("^", *_COMPARISONS), 3)}
_OPERATIONS = {"+": "add", "-": "sub", "*": "mul", "/": "div", "^": "pow", "<": "lt", "<=": "le", "==": "eq"}
_FUNCTIONS = {**FUNCTIONS, "flr": FUNCTIONS["floor"]}
_REFUSED = {
    **{name: f"delays ({name})" for name in ("delay", "del_shft")},
    **{name: f"random numbers ({name})" for name in ("ran", "normal", "poisson")},
    **{
        name: f"the function {name}" for name in ("besselj", "bessely", "besseli", "lgamma", "ishift", "set", "hom_bcs")
    },
}


class Formulas:
    """Reads the formulas of one file. A definition is left as a symbol."""

    def __init__(self, declared: Declarations) -> None:
        self.declared, self.report = declared, declared.report
        # XPPAUT has one i' for all sums, which functions see too, and which an inner sum leaves at its last value.
        self.index: int | None = None
        self.is_left_over = False
        self.index_uses = 0
        self.work = 0
        self.open_calls: list[int] = []  # for each, the number of calls made before it
        self.calls: dict[tuple[str, tuple[Node, ...]], Node] = {}
        self.constants: dict[str, float | None] = {}
        # What shift() steps through: XPPAUT keeps the variables in one array and the constants in another.
        variables = declared.of_kind("state") + declared.of_kind("definition")
        arrays = (variables, declared.of_kind("parameter", "number", "derived", "wiener"))
        self.places = {item.name: (array, index) for array in arrays for index, item in enumerate(array)}

    def read(self, item: Declared, local: Mapping[str, Node] | None = None, depth: int = 0) -> Node:
        reader = _Reader(self, item, dict(local or {}), depth)
        node = reader.expression()
        reader.expect("")
        return node

    def call(self, item: Declared, args: list[Node], depth: int) -> Node:
        key = (item.name if self.index is None else f"{item.name} in a sum", tuple(args))
        if key not in self.calls:
            self.open_calls.append(len(self.calls))
            try:
                if len(self.calls) - self.open_calls[0] > MAX_INNER_CALLS:
                    self.report.fail(item.line, f"one use of a function leads to more than {MAX_INNER_CALLS:,} others")
                uses, node = self.index_uses, self._body(item, args, depth)
            finally:
                self.open_calls.pop()
            if self.index is not None and uses != self.index_uses:  # the arguments do not settle such a call
                key = (f"{item.name} {len(self.calls)}", key[1])
            self.calls[key] = node
        return self.calls[key]

    def constant_value(self, node: Node, depth: int) -> float | None:
        """The value at the file's parameters, or None where it changes with time or the states."""
        values = {}
        for leaf in ordered([node]):
            if leaf is TIME:
                return None
            if leaf.op == "symbol":
                item = self.declared.names[fold(leaf.value)]
                if item.kind in ("definition", "derived") and item.name not in self.constants:
                    self.constants[item.name] = self._defined_value(item, depth + 1)
                value = item.value if item.kind in ("parameter", "number") else self.constants.get(item.name)
                if value is None:
                    return None
                values[item.name] = value
        return value_of(node, values)

    def _defined_value(self, item: Declared, depth: int) -> float | None:
        outer, self.index = (self.index, self.is_left_over), None
        try:
            return self.constant_value(self.read(item, None, depth), depth)
        except BifurcError:  # a fault of the definition is reported in its own turn
            return None
        finally:
            self.index, self.is_left_over = outer

    def _body(self, item: Declared, args: list[Node], depth: int) -> Node:
        if item.kind == "table":
            return self._interpolated(item, args[0], depth)
        numbered = {f"arg{index}": arg for index, arg in enumerate(args, 1)}
        return self.read(item, {**numbered, **dict(zip(item.arguments, args))}, depth)

    def _interpolated(self, table: Declared, x: Node, depth: int) -> Node:
        """A table of a formula: straight lines between its points, carried on beyond its ends."""
        try:
            points, low, high = map(float, table.arguments)
        except ValueError:
            points, low, high = 0, 0, 0
        if not (2 <= points < math.inf and -math.inf < low < high < math.inf and math.isfinite(high - low)):
            self.report.fail(table.line, "expected table NAME % POINTS LOW HIGH FORMULA")
        points, formula = math.trunc(points), self.read(table, None, depth)
        for item in (self.declared.names[fold(leaf.value)] for leaf in ordered([formula]) if leaf.op == "symbol"):
            if self.constant_value(symbol(item.name), depth) is None:
                self.report.fail(table.line, f"a table is filled once, so it cannot use {item.name}, which changes")
            if item.kind not in ("parameter", "number"):
                self.report.warn(table.line, f"the table uses {item.name}, which is still 0 when XPPAUT first fills it")
        step = constant(high - low) / (points - 1)
        cell = apply("min", apply("max", apply("floor", (x - low) / step), ZERO), constant(points - 2))
        left = low + cell * step
        before, after = (substitute([formula], {TIME: point})[0] for point in (left, left + step))
        return before + (after - before) * (x - left) / step


class _Reader:
    """Precedence climbing over one formula. `local` holds a function's arguments."""

    def __init__(self, file: Formulas, item: Declared, local: dict[str, Node], depth: int) -> None:
        self.file, self.item, self.local, self.depth = file, item, local, depth
        self.matches = list(_TOKEN.finditer(item.formula.rstrip("; ")))
        self.tokens = [*(match[0].replace("**", "^") for match in self.matches), ""]
        self.index = 0

    def fail(self, cause: str) -> NoReturn:
        """An error at the token last taken."""
        text = self.item.formula
        position = self.matches[self.index - 1].start() if 0 < self.index <= len(self.matches) else len(text)
        start = max(0, position - 50)
        shown = "".join(c if c.isprintable() else " " for c in text[start : position + 25])
        self.file.report.fail(self.item.line, f"{cause}\n    {shown}\n    {' ' * (position - start)}^")

    def peek(self) -> str:
        return self.tokens[min(self.index, len(self.matches))]

    def take(self) -> str:
        token = self.peek()
        self.index += 1
        return token

    def expect(self, wanted: str) -> None:
        token = self.take()
        if token.lower() != wanted:
            if wanted in ("", ")") and re.match(r"[\w.(]", token):
                self.fail("an operator is missing here (a product needs *)")
            self.fail(f"'{wanted}' is missing" if wanted else f"unexpected {token!r}")

    def expression(self) -> Node:
        """All that stands between two brackets or commas."""
        operators: list[str] = []
        node = self.climb(0, operators)
        if any(_surprising(*pair) for pair in pairwise(operators)):
            reading = Printer(()).texts([node])[0][:100]
            message = "powers group to the left, and comparisons bind as tightly as powers"
            self.file.report.warn(self.item.line, f"read as XPPAUT reads it, as {reading} ({message})", message)
        return node

    def climb(self, binding: int, operators: list[str]) -> Node:
        self.depth += 1
        if self.depth > MAX_NESTING:
            self.fail("the formula is nested too deep, or a function calls itself")
        if self.peek().lower() in ("-", "+", "not"):
            sign = self.take().lower()
            if sign == "not" and binding >= _BINDING["*"]:
                message = "not() is read as written, though after * / & ^ or a sign XPPAUT loses what stands before it"
                self.file.report.warn(self.item.line, f"{message}; write (not(...))")
            operators += [] if operators else [sign]  # after an operator, a sign can only belong to what follows
            left = self.climb(max(binding, 2), operators)
            left = -left if sign == "-" else left if sign == "+" else apply("eq", left, ZERO)
        else:
            left = self.operand()
        while _BINDING.get(self.peek(), 0) > binding:
            operators.append(operator := self.take())
            left = _combined(operator, left, self.climb(_BINDING[operator], operators))
        self.depth -= 1
        return left

    def bracketed(self) -> list[Node]:
        self.expect("(")
        args = [self.expression()]
        while self.peek() == ",":
            self.take()
            args.append(self.expression())
        self.expect(")")
        return args

    def single(self, keyword: str = "") -> Node:
        if keyword:
            self.expect(keyword)
        self.expect("(")
        node = self.expression()
        self.expect(")")
        return node

    def check_work(self, to_come: int = 0) -> None:
        if self.file.work + to_come > MAX_WORK:
            self.fail(f"with its sums and functions written out, the model has more than {MAX_WORK:,} terms")

    def operand(self) -> Node:
        self.file.work += 1
        self.check_work()
        if self.peek() == "(":
            return self.single()
        token = self.take()
        if re.match(r"\.?[0-9]", token):
            if not math.isfinite(float(token)):
                self.fail("the number is too large")
            return constant(float(token))
        if not NAME.match(token):
            self.fail(f"unexpected {token!r}" if token else "the formula ends too early")
        name = fold(token)
        item = self.file.declared.names.get(name)
        if self.peek() == "(":
            return self.call(token, name, item)
        if name in self.local:
            return self.local[name]
        if name == "i'":
            return self.sum_index()
        if item is None and name in ("t", "pi"):
            return PI if name == "pi" else TIME
        if item is None:
            self.fail(f"unknown name '{token}'{suggestion(token, [i.name for i in self.file.declared.names.values()])}")
        if item.kind in ("function", "table"):
            self.fail(f"'{token}' is a function, and needs its arguments")
        return symbol(item.name)

    def call(self, token: str, name: str, item: Declared | None) -> Node:
        if item is not None and item.kind in ("function", "table"):
            count = len(item.arguments) if item.kind == "function" else 1
            return self.file.call(item, self.arguments(token, count), self.depth)
        if name in _REFUSED:
            self.file.report.refuse(self.item.line, _REFUSED[name])
        if name == "if":
            return apply("where", self.single(), self.single("then"), self.single("else"))
        if name == "sum":
            return self.sum()
        if name == "mod":
            return self.mod(*self.arguments(token, 2))
        if name == "shift":
            first, offset = self.arguments(token, 2)
            array, index = self.file.places.get(first.value, ([], 0))
            index += self.whole(offset)
            if not 0 <= index < len(array):
                self.fail("this shift leads to no variable")
            return symbol(array[index].name)
        if name not in _FUNCTIONS or name == "piecewise":
            known = [*_FUNCTIONS, *(other.name for other in self.file.declared.of_kind("function"))]
            hint = " (a product needs *)" if item or name in self.local else suggestion(token, known)
            self.fail(f"unknown function '{token}'{hint}")
        count, build = _FUNCTIONS[name]
        return build(*self.arguments(token, count or 2))

    def arguments(self, function: str, count: int) -> list[Node]:
        args = self.bracketed()
        if len(args) != count:
            self.fail(f"{function} takes {counted(count, 'argument')}")
        return args

    def mod(self, a: Node, b: Node) -> Node:
        """XPPAUT adds the divisor to a remainder that is negative, even where the divisor is negative too."""
        divisor, usual = self.file.constant_value(b, self.depth), _FUNCTIONS["mod"][1]
        if b is ZERO:
            self.fail("division by zero")
        if divisor is not None and divisor >= 0:
            return usual(a, b)
        if divisor is not None:
            message = "with a negative divisor, mod is read as XPPAUT reads it: mod(5,-2) is 1, and mod(-5,-2) is -3"
            self.file.report.warn(self.item.line, message)
        size = usual(apply("abs", a), apply("abs", b))
        return apply("where", apply("lt", a, ZERO), apply("where", size, b - size, ZERO), size)

    def sum(self) -> Node:
        low, high = map(self.whole, self.arguments("sum", 2))
        file, start, total = self.file, self.index, ZERO
        outer = file.index, file.is_left_over
        file.index_uses += 1
        try:
            for index in range(low, max(low, high) + 1):  # an empty sum is still read once, to find its end
                self.index, file.index, file.is_left_over = start, index, False
                before = file.work
                total += self.single("of")
                self.check_work((file.work - before) * (high - index) * (index > low))  # the first fills caches
        finally:
            file.index, file.is_left_over = outer if outer[0] is None or low > high else (file.index, True)
        return total if low <= high else ZERO

    def sum_index(self) -> Node:
        if self.file.index is None:
            self.fail("i' has a value only inside a sum")
        if self.file.is_left_over:
            message = "as in XPPAUT, i' keeps the last value of the inner sum before it; move it ahead of that sum"
            self.file.report.warn(self.item.line, message)
        self.file.index_uses += 1
        return constant(self.file.index)

    def whole(self, node: Node) -> int:
        """The value of a sum's limit or of a shift, which fixes the form of the equations."""
        number = self.file.constant_value(node, self.depth) if node.number is None else node.number
        if number is None:
            self.fail("the limits of a sum and the length of a shift must be constant")
        if not math.isfinite(number):
            self.fail("this has no finite value")
        for leaf in (leaf for leaf in ordered([node]) if leaf.op == "symbol"):
            value = decimal(self.file.constant_value(leaf, self.depth) or 0)
            message = f"in sum and shift, {leaf.value} stays {value} whatever is set or varied"
            self.file.report.warn(self.item.line, message)
        return math.trunc(number)


def _combined(operator: str, a: Node, b: Node) -> Node:
    if operator in (">", ">="):
        return _combined(operator.replace(">", "<"), b, a)
    if operator == "!=":
        return 1 - apply("eq", a, b)
    if operator in "&|":
        truth = b if b.op in ("lt", "le", "eq") else apply("where", b, ONE, ZERO)
        return apply("where", a, truth, ZERO) if operator == "&" else apply("where", a, ONE, truth)
    return apply(_OPERATIONS[operator], a, b)


def _surprising(first: str, second: str) -> bool:
    """Whether XPPAUT groups two neighbouring operators otherwise than mathematics does."""
    if second == "^":
        return first in ("^", *_COMPARISONS)
    return any(
        a in (*_COMPARISONS, "&", "|") and b in ("+", "-", "*", "/") for a, b in ((first, second), (second, first))
    )
