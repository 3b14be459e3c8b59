"""Names, numbers and the summaries' sentences as parts of a document, and the tables of special points."""

import re
from collections.abc import Sequence
from typing import Any

from ..core.marks import Type
from ..kinds.table import POINTS
from ..model.expressions.names import is_symbol, name_latex
from ..model.system import System
from ..prose.result_tables import point_table
from ..prose.tables import shown
from ..results.records import DiagramData
from .document import Inline, Line, Math, Table
from .formulas import number

R0 = r"\mathcal{R}_{0}"
_NUMBER = r"-?\d+(?:\.\d+)?(?:e[-+]\d+)?"
_WORD = re.compile(rf"(?<![\w.])(?:([^\W\d]\w*)(?: ([=<>]) ({_NUMBER})(?!\w))?|({_NUMBER})(?!\w))")


def cell(value: Any) -> Line:
    return [Math(number(value))] if isinstance(value, float) and shown(value) else [shown(value)]


def named(name: str) -> Line:
    return [Math(name_latex(name))]


def names_listed(names: Sequence[str]) -> str:
    """For `marked`."""
    *others, last = (f"${name_latex(name)}$" for name in names)
    return f"{', '.join(others)} and {last}" if others else last


def worded(sentence: str, model: System) -> list[Inline]:
    """Plain text, in which the model's symbols, R0 and numbers become mathematics."""
    known, parts, done = {*model.whole().states, *model.parameters}, list[Inline](), 0

    def typeset(digits: str) -> str:
        return number(float(digits), 15) if "e" in digits else digits

    for found in _WORD.finditer(sentence):
        name, relation, value, alone = found.groups()
        article = name in ("a", "A") and not sentence.startswith(" from ", found.end())
        own = name in known and (relation or (is_symbol(name) and not article))
        if own or name == "R0":
            latex = (name_latex(name) if own else R0) + (f" {relation} {typeset(value)}" if relation else "")
        elif alone and not alone.replace(".", "").isdigit():
            latex = typeset(alone)
        else:
            continue
        parts += [sentence[done : found.start()], Math(latex)]
        done = found.end()
    return [*parts, sentence[done:]]


def points_table(diagram: DiagramData, *, everything: bool = True) -> Table:
    """The labelled points; unless `everything` is asked for, only the bifurcations inside the bounds, and no norm."""
    header, rows = point_table(diagram)
    chosen = [(p, row) for p, row in zip(diagram.points, rows) if everything or (p.feasible and p.type != Type.EP)]
    norm = 3 + len(diagram.vary)
    last_state = len(header) - 2 - any(point.period is not None for point in diagram.points)
    columns = [i for i in range(len(header)) if (everything or i != norm) and any(shown(row[i]) for _, row in chosen)]
    columns = columns or list(range(len(header)))
    types = dict.fromkeys(point.type for point, _ in chosen)
    key = "; ".join(f"{kind}: {POINTS[kind].words}" for kind in types if kind in POINTS)
    return Table(
        [f"{'Labelled' if everything else 'Special'} points of the bifurcation diagram.", f" {key}." * bool(key)],
        [named(header[i]) if 3 <= i <= last_state and i != norm else [header[i]] for i in columns],
        [[cell(row[i]) for i in columns] for _, row in chosen],
        "".join("r" if 2 <= i < len(header) - 1 else "l" for i in columns),
    )
