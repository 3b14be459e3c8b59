"""The arrays of an .ode file, written out. XPPAUT pastes each subscript in as text, before it reads the line."""

import re
from collections.abc import Iterator

from ...errors import BifurcError
from ...model.expressions.graph import constant
from ...model.expressions.parser import parse
from ..text import MAX_BYTES
from .lines import Report, Statement, joined

MAX_STATEMENTS = 10_000  # with arrays written out; XPPAUT itself stops at 5,000 equations

_RANGE = re.compile(r"\[ *(-?[0-9]{1,9}) *\.\. *(-?[0-9]{1,9}) *\]")
_SUBSCRIPT = re.compile(r"\[([^][]*)\]")
_EXPONENT = re.compile(r"(?<![\w.])[0-9.]+[eE]\Z")


def statements(text: str, report: Report) -> Iterator[Statement]:
    size = 0
    for count, statement in enumerate(_written_out(text, report)):
        size += len(statement.typed)
        if count >= MAX_STATEMENTS or size > MAX_BYTES:
            report.fail(statement.line, f"the model has more than {MAX_STATEMENTS:,} statements, or is too long")
        yield statement


def _written_out(text: str, report: Report) -> Iterator[Statement]:
    indices: range | None = None  # of the open %[a..b] block
    block: list[Statement] = []
    after_dots = False  # XPPAUT takes any % line with two dots for the start of a block
    found = list(joined(text, report))
    for position, statement in enumerate(found):
        line, content = statement.line, statement.text
        ranges = list(_RANGE.finditer(content))
        if content.startswith("%"):
            opens = bool(ranges) and not content[1 : ranges[0].start()].strip()
            # Any % line closes a block in XPPAUT, which would then reject a j; so before one, it is a comment.
            following = (item.text for item in found[position + 1 : position + 10] if not item.text.startswith("%"))
            goes_on = not opens and content != "%" and "[j" in (after := next(following, "")) and ".." not in after
            if indices is not None and not goes_on:
                yield from (_subscripted(item, j, report) for j in (indices if block else ()) for item in block)
                indices, block = None, []
            if opens:
                indices = _indices(ranges[0], line, report)
            after_dots = ".." in content and not opens and not after_dots
        elif indices is not None:
            block.append(statement)
        elif ranges:
            if after_dots:
                report.warn(line, "the array is written out, though XPPAUT cuts it short after a % comment with dots")
            if len(ranges) > 1:
                report.warn(line, "as in XPPAUT, only the last range of a line is run through; give each its own line")
            code, mark, comment = statement.typed.partition("#")
            pattern = _RANGE.sub("[j]", _RANGE.sub(r"[\1]", code, len(ranges) - 1) if len(ranges) > 1 else code)
            member = Statement(line, pattern + mark + comment, in_array=True)
            yield from (_subscripted(member, j, report) for j in _indices(ranges[-1], line, report))
        else:
            if re.match(r"\w+\[[^]]*\]\(0\)", content):
                report.warn(line, "this initial value is used, though XPPAUT skips one whose subscript is no range")
            yield _subscripted(statement, None, report)
    if block:
        report.fail(block[0].line, "the %[..] block that starts here has no closing %")


def _indices(found: re.Match[str], line: int, report: Report) -> range:
    first, last = int(found[1]), int(found[2])
    step = 1 if first <= last else -1
    indices = range(first, last + step, step)
    if len(indices) > MAX_STATEMENTS:
        report.fail(line, f"the array {found[0]} must have from 1 to {MAX_STATEMENTS:,} members")
    return indices


def _subscripted(statement: Statement, j: int | None, report: Report) -> Statement:
    """Each [formula in j] replaced by XPPAUT's number. Other brackets stay, for the parser to complain of."""
    code, mark, comment = statement.typed.partition("#")
    line, where = statement.line, f" for j = {j}" if j is not None else ""

    def pasted(match: re.Match[str]) -> str:
        try:
            meant = parse(match[1].lower(), {} if j is None else {"j": constant(j)}, "").number
        except BifurcError:
            meant = None
        if meant is None:
            return match[0]
        number, before = _index(match[1], j), code[max(0, match.start() - 40) : match.start()]
        if number != meant:
            rule = "it knows only [n], [j], [j+n], [j-n] and [j*n], for a whole n"
            report.warn(line, f"{match[0][:40]} is read as {number}{where}, as XPPAUT reads it: {rule}", match[0])
        if number < 0 and re.search(r"[\w.]\Z", before) and not _EXPONENT.search(before):
            report.fail(line, f"the subscript {match[0]} is negative{where}")
        if number < 0 and code[match.end() :].lstrip().startswith(("^", "**")):
            advice = f"so its sign stays outside the power, as in XPPAUT; write ({match[0]})"
            report.warn(line, f"{match[0]} is pasted in as {number}{where}, {advice}", match[0] + "^")
        return str(number)

    return statement._replace(typed=_SUBSCRIPT.sub(pasted, code) + mark + comment)


def _index(text: str, j: int | None) -> int:
    """XPPAUT strikes the operators out of a subscript, and takes the whole number that the rest starts with."""
    if j is None or not text.startswith("j"):
        return _leading_integer(text)
    operators = re.findall(r"[-+*]", text)
    number = _leading_integer(re.sub(r"[-+*]", "", text[1:]))
    return j * number if "*" in operators else j - number if operators[-1:] == ["-"] else j + number


def _leading_integer(text: str) -> int:
    found = re.match(r"\s*[-+]?[0-9]{1,18}", text)
    return int(found[0]) if found else 0
