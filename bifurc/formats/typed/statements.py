"""Rows as statements: rates of change, transitions, values, definitions and initial values."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise

from ...errors import BifurcError
from ..text import at
from .rows import GAP, UPRIGHT, Row, Unreadable, shown

MAX_STATEMENTS = 5000
MAX_ROW = 20_000  # characters of a line with those that continue it
MAX_LEFT = 200  # characters before the = sign

WORD = r"[^\W\d_]\w*"
_TIME = r"(?:t|τ|tau|T|s)(?:_(?:bar|hat|tilde|star))?"
_OF_TIME = rf"(?:\((?P<of>{_TIME})\))?"
_STATE = rf"[(\[]? ?(?P<name>{WORD})\]?{_OF_TIME}"
_FACTOR = r"(?P<factor>.*?)[ *]*"
_RATES = (
    rf"{_FACTOR}\(?d ?{_STATE}[)\]]?/d ?(?P<time>{_TIME})\)?(?:\({_TIME}\))?",
    rf"{_FACTOR}\(?d/d ?(?P<time>{_TIME})\)? ?{_STATE}[)\]]?",
    rf"{_FACTOR}\[?(?P<name>{WORD})\]?(?:\({_TIME}\))?'{_OF_TIME}",
    rf"d(?P<name>{WORD}?)_?dt",
)
_ARROW = r"-+>|=>"
_RELATION = r"[=<>]|\\in\b"
_OPERATORS = ("+", "-", "*", "/")
_EXAMPLES = "expected an equation such as dx/dt = r*x, a value such as r = 2, or a transition such as S -> I : b*S*I"


@dataclass(frozen=True)
class Statement:
    kind: str  # "rate", "flow", "value", "initial" or "bound"
    name: str
    text: str
    row: Row
    arguments: tuple[str, ...] = ()  # of a function; or the ends of a bound
    factor: str = ""  # before a derivative
    time: str = ""  # the independent variable, where a derivative names it
    changes: tuple[tuple[str, int], ...] = ()  # that a flow makes in the states


def statements(rows: Iterable[Row], file: str) -> list[Statement]:
    """What the rows say. A manuscript says much else, which is passed over unless it stands among the equations."""
    found: list[Statement] = []
    doubts: list[tuple[Row, str]] = []
    for count, row in enumerate(part for whole in _joined(rows, file) for part in _parts(whole)):
        if count >= MAX_STATEMENTS:
            raise BifurcError(at(file, row.line, f"the model has more than {MAX_STATEMENTS:,} statements"))
        try:
            found += _read(row)
        except Unreadable as error:
            doubts.append((row, str(error)))
    if any(item.kind == "rate" and item.row.place == "display" for item in found):
        found = [item for item in found if item.kind != "rate" or item.row.place == "display"]
    systems = {item.row.block for item in found if item.kind in ("rate", "flow")}
    for row, cause in doubts:
        broken_off = row.block - 1 in systems and row.text.startswith(_OPERATORS)
        left, equals, _ = row.text.partition("=")
        unread = equals and _is_rate(left) and not re.search("[-+<>]", left)
        among = row.block in systems or (row.place == "display" and (broken_off or unread or not systems))
        if row.place == "text" or among:
            raise BifurcError(at(file, row.line, f"{cause}\n    {shown(row.text[:100])}"))
    return found


def _joined(rows: Iterable[Row], file: str) -> Iterator[Row]:
    """A row goes on where a bracket is open, or an operator stands at the break."""
    last, depth = None, 0
    for row in rows:
        text = row.text.strip(f" {GAP}")
        if not text:
            continue
        if last and last.block == row.block and _continues(last.text, text, depth):
            repeated = text[0] == last.text[-1] and text[0] in "+*"  # the sign is written on both sides of the break
            last = last._replace(text=f"{last.text} {text[repeated:]}")
        else:
            yield from [last] if last else []
            last, depth = row._replace(text=text), 0
        depth += sum(map(text.count, "([{")) - sum(map(text.count, ")]}"))
        if len(last.text) > MAX_ROW:
            raise BifurcError(at(file, last.line, f"the statement is longer than {MAX_ROW:,} characters"))
    yield from [last] if last else []


def _continues(before: str, text: str, depth: int) -> bool:
    if text.startswith("=") and not text.startswith("=>"):
        return True
    first = re.split(f"[,;{GAP}]", text, maxsplit=1)[0]
    if re.search(f"(?<![<>=!])=(?!=)|{_ARROW}", first):
        return False
    return depth > 0 or before.endswith((*_OPERATORS, "=", ":")) or text.startswith(_OPERATORS)


def _parts(row: Row) -> Iterator[Row]:
    """The statements of a row. A comma parts them only if a whole one follows, so that 0,3 is never read as 0."""
    text = re.sub(rf"(?:(?<=[,;.{GAP}])|(?<=  ))\(\d+(?:\.\d+)?[a-z]?\)$", "", row.text)  # an equation's number
    text = re.sub(r"(?i)^(?:parameters|initial (?:conditions|values)) ?:", "", text)
    text = re.sub(rf"^({WORD}) ?: ?(?=-?[\d.]+(?:e-?\d+)?$)", r"\1 = ", text)
    text = re.sub(rf"(= ?[-+\d./eE]*\d) +(?={WORD}(?:\(0\))? ?=(?!=))", r"\1, ", text)  # a=1 b=2
    cuts, depth = [0], 0
    for match in re.finditer(rf"[][(){{}},;{GAP}]|\b(?:and|where|with|Where|With)\b", text):
        depth += (match[0] in "([{") - (match[0] in ")]}")
        if depth == 0 and match[0] not in "()[]{}":
            cuts.append(match.start())
    parts: list[str] = []
    for start, end in pairwise([*cuts, len(text)]):
        piece = text[start:end]
        bare = re.sub(rf"^(?:[,;{GAP}]|(?:and|[wW]here|[wW]ith)\b)", "", piece).rstrip(f" {UPRIGHT}").lstrip()
        begins = re.search(f"{_RELATION}|{_ARROW}", bare) and not bare.startswith(("=", "+", "*", "/"))
        ended = parts and re.search(_RELATION, parts[-1]) and not parts[-1].rstrip().endswith(("=", *_OPERATORS))
        if bare.strip(".") and (not parts or (begins and ended and not (piece[0] == GAP and bare[0] == "-"))):
            parts.append(bare)
        elif bare.strip("."):
            parts[-1] += piece
    for part in parts:
        yield row._replace(text=re.sub(r"(?<!\.)\.$", "", part.replace(GAP, " ").strip()).strip())


def _read(row: Row) -> list[Statement]:
    if re.search(_ARROW, row.text):
        return [_flow(row)]
    if re.search(r"\\[lc]?dots|\.\.\.|^[ijk] ?= ?\d, ?\d", row.text):
        raise Unreadable("equations with an index must be written out, each with names of its own")
    *lefts, right = (side.strip() for side in re.split(r"(?<![<>=!])=(?!=)", row.text))
    if not lefts:
        if re.search("[<>]", right):
            return _bounds(row)
        raise Unreadable(_EXAMPLES + ("; a comment starts with #" if row.place == "text" else ""))
    if len(lefts) == 1 and re.fullmatch(rf"{WORD}(\(t\))?", right) and "+" in lefts[0] and not _is_rate(lefts[0]):
        lefts, right = [right], lefts[0]  # S + I + R = N
    if len(lefts) == 1 and len(names := _items(lefts[0])) == len(_items(right)) > 1:  # (a, b) = (1, 2)
        return [_statement(name, value, row) for name, value in zip(names, _items(right))]
    found = [_statement(left, right, row) for left in lefts]
    if len(found) > 1 and any(item.kind == "rate" for item in found[1:]):
        if not all(item.kind == "rate" and item.name == found[0].name for item in found):
            raise Unreadable("write one equation for each derivative")
        return found[:1]
    return found


def _bounds(row: Row) -> list[Statement]:
    """Such as x, y >= 0 or 0 <= x <= 1. Those of a manuscript may be about anything, and are passed over."""
    if re.match(r"(?:[\w., ]|\( ?[0t] ?\))+[<>]", row.text) and (row.place != "text" or "(0)" in row.text):
        return []
    number = r"-?(?:inf|[0-9]+(?:\.[0-9]+)?(?:e[-+]?[0-9]+)?)"
    names = rf"(?P<names>{WORD}(?:,{WORD})*)"
    text = re.sub(r" *([<>=,]) *|\(t\)", r"\1", row.text)
    for pattern in (rf"{names}>=?(?P<low>{number})", rf"(?:(?P<low>{number})<=?)?{names}(?:<=?(?P<high>{number}))?"):
        if match := re.fullmatch(pattern, text):
            ends = (match["low"] or "-inf", match.groupdict().get("high") or "inf")
            return [Statement("bound", name, "", row, ends) for name in match["names"].split(",")]
    raise Unreadable("an inequality must bound states by numbers, as in x, y >= 0 or 0 <= x <= 1")


def _items(text: str) -> list[str]:
    return [item.strip() for item in text[1:-1].split(",")] if text[:1] + text[-1:] == "()" else []


def _is_rate(text: str) -> bool:
    return bool(re.search(rf"'|/ ?d ?{_TIME}\b", text))


def _statement(left: str, right: str, row: Row) -> Statement:
    if len(left) > MAX_LEFT:
        raise Unreadable(_EXAMPLES)
    left = re.sub(r" ?([][()/',^{}]) ?", r"\1", " ".join(left.replace(UPRIGHT, " ").split()))
    if re.search(r"''|\bd\^|\\ddot|[ẍÿ]|\u0308", left):
        raise Unreadable("a higher derivative: write it as equations of first order, as in x' = v and v' = -x")
    for pattern in _RATES:
        if match := re.fullmatch(pattern, left):
            parts = match.groupdict("")
            factor, time = parts.get("factor", ""), parts.get("time") or parts.get("of", "")
            if _is_rate(factor) or factor.endswith(("+", "-", "/", "^")):
                raise Unreadable("the left side must be one derivative, with at most a factor before it")
            return Statement("rate", match["name"], right, row, factor=factor, time=time)
    if match := re.fullmatch(rf"\[?({WORD})\]?\((?:0|t_?0)\)", left):
        return Statement("initial", match[1], re.sub(r">=? *0$", "", right), row)
    if match := re.fullmatch(rf"\[?({WORD})\]?(?:\(({WORD}(?:,{WORD})*)\))?", re.sub(r"\(t\)(?=[,)])", "", left)):
        return Statement("value", match[1], right, row, tuple(match[2].split(",")) if match[2] else ())
    if match := re.fullmatch(rf"1/({WORD})|\{{\{{1\}}/\{{({WORD})\}}\}}|({WORD})\^\{{?-1\}}?", left):
        return Statement("value", match[match.lastindex or 0], right, row, factor="1/")
    raise Unreadable("the left side must be a name, a derivative such as dx/dt or x', or an initial value such as x(0)")


def _flow(row: Row) -> Statement:
    route, *rate = re.split("[:@]", row.text.replace(UPRIGHT, " "), maxsplit=1)
    sides = re.split(_ARROW, route)
    if len(sides) != 2 or not rate or "<" in route:
        raise Unreadable("write each transition on a line of its own, with its whole rate, as in S -> I : b*S*I")
    changes = []
    for sign, side in zip((-1, 1), sides):
        for term in side.split("+") if side.strip() not in ("", "0", "∅", "Ø", "*") else ():
            match = re.fullmatch(rf"(\d{{1,3}})?[ *]*({WORD})", term.strip())
            if match is None:
                raise Unreadable("beside an arrow stand states, as in S -> I or A + 2 B -> C, or nothing")
            changes.append((match[2], sign * int(match[1] or 1)))
    if not changes:
        raise Unreadable("a transition needs a state on one side of its arrow")
    return Statement("flow", "", rate[0].strip(), row, changes=tuple(changes))
