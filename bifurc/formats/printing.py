"""Expression graphs as text, in our own language or in one that differs from it a little."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import count
from typing import ClassVar, NamedTuple

from ..model.expressions.graph import ZERO, Node, ordered

SUM, PRODUCT, POWER, ATOM = range(4)  # how tightly a piece of text holds together; a leading sign counts as a sum
MAX_REPEATED = 80  # characters; a longer term that is used twice gets a name, so that text cannot grow exponentially


class Piece(NamedTuple):
    text: str
    binding: int = ATOM
    depth: int = 0

    def within(self, binding: int) -> str:
        return self.text if self.binding >= binding else f"({self.text})"


class Printer:
    """Writes our expression language. `spelling` gives each symbol's name, and `taken` the names not to invent."""

    max_length = 20_000  # well inside the parser's limits
    max_depth = 40
    space = " "
    templates: ClassVar[dict[str, str]] = {
        **{"lt": "({} < {})", "le": "({} <= {})", "eq": "({} == {})"},
        "where": "if({}, {}, {})",
        "heaviside": "heaviside({})",
    }

    def __init__(self, taken: Iterable[str], spelling: Callable[[str], str] = str) -> None:
        self.taken, self.spelling = {name.casefold() for name in taken}, spelling
        self.definitions: dict[str, str] = {}  # of the terms that got a name, each before its first use
        self._numbers = count(1)

    def texts(self, roots: Sequence[Node], named: Mapping[Node, str] | None = None) -> list[str]:
        """The text of each root. Terms in `named`, and those too large to write out, move to `definitions`."""
        order = ordered(roots)
        uses = Counter([*roots, *(arg for node in order for arg in node.args)])
        pieces: dict[Node, Piece] = {}
        for node in order:
            piece = self.piece(node, [pieces[arg] for arg in node.args])
            name = (named or {}).get(node)
            limit = MAX_REPEATED if uses[node] > 1 else self.max_length
            if name is None and node.args and (len(piece.text) > limit or piece.depth > self.max_depth):
                name = next(name for number in self._numbers if (name := f"term{number}") not in self.taken)
            if name is not None:
                self.definitions[name], piece = piece.text, Piece(name)
            pieces[node] = piece
            for arg in node.args:  # or a long sum would keep every one of its partial sums
                uses[arg] -= 1
                if not uses[arg]:
                    del pieces[arg]
        return [pieces[root].text for root in roots]

    def piece(self, node: Node, args: Sequence[Piece]) -> Piece:
        if not args:
            return self.leaf(node)
        op, a, b = node.op, args[0], args[-1]
        depth, chained = 1 + max(arg.depth for arg in args), max(a.depth, b.depth + 1)
        if op in ("add", "sub"):
            sign = self.space + "+-"[op == "sub"] + self.space
            return Piece(a.text + sign + b.within(PRODUCT), SUM, chained)
        if op in ("mul", "div"):
            sign = "*/"[op == "div"]
            if node.args[0].op == "neg" or (node.args[0].op == "const" and a.text[0] == "-"):
                return Piece(a.text + sign + b.within(POWER), SUM if a.text[0] == "-" else PRODUCT, depth)
            return Piece(a.within(PRODUCT) + sign + b.within(POWER), PRODUCT, chained + (a.binding < PRODUCT))
        if op == "neg":
            return Piece("-" + a.within(PRODUCT), SUM, depth)
        if op == "pow":
            return Piece(f"{a.within(ATOM)}^{b.within(ATOM)}", POWER, depth)
        if op == "le" and node.args[0] is ZERO:
            op, args = "heaviside", [b]
        texts = [self.compared(arg) if op in ("lt", "le", "eq") else arg.text for arg in args]
        if op in self.templates:
            return Piece(self.templates[op].format(*texts), ATOM, depth + 1)
        return Piece(f"{op}({(',' + self.space).join(texts)})", ATOM, depth)

    def compared(self, piece: Piece) -> str:
        return piece.text

    def leaf(self, node: Node) -> Piece:
        if node.op == "symbol":
            return Piece(self.spelling(node.value))
        if node.op == "pi":
            return Piece(repr(math.pi) if "pi" in self.taken else "pi")
        if node.op == "time":
            return Piece("t")
        text, binding = decimal(float(node.value)), ATOM
        if len(text) > 12 and node.value.denominator < 10_000 and abs(node.value.numerator) < 10**9:
            text, binding = str(node.value), PRODUCT  # a third stays exact, for the conservation laws
        return Piece(text, SUM if node.value < 0 else binding)


def decimal(value: float) -> str:
    """The shortest text that reads back as `value`."""
    return repr(float(value)).removesuffix(".0")
