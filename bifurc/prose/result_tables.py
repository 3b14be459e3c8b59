"""The tables of a result that people read, each as a header and rows."""

from collections.abc import Sequence
from typing import Any

from ..core.marks import Type
from ..errors import BifurcError
from ..formats.rows import Table, leading_eigenvalue
from ..kinds.table import ENDINGS
from ..model.system import System
from ..results.records import DiagramData, EquilibriaData, Equilibrium, Point
from .tables import InRange, text_table

SHOWN_STATES = 8  # more columns than this are not read; the files hold them all
ROUNDING = 1e-13  # beside its column's largest, a value this small is a zero with rounding error


def shown_states(model: System, count: int = SHOWN_STATES) -> list[str]:
    """The states for a table or a picture that has room for `count`: the infected ones and then the first."""
    chosen = set(list(dict.fromkeys([*model.infected, *model.states]))[:count])
    return [name for name in model.states if name in chosen]


def point_at(diagram: DiagramData, label: int) -> Point:
    for point in diagram.points:
        if point.label == label:
            return point
    labels = [point.label for point in diagram.points]
    known = f"the labels are {min(labels)} to {max(labels)}" if labels else "the diagram has no labelled points"
    raise BifurcError(f"no point has the label {label}; {known}")


def _end_note(ending: str) -> str:
    kind = ENDINGS.get(ending)
    return "" if kind is None else "unfinished" if kind.unfinished else kind.note


def remark(point: Point) -> str:
    """What is known of a point beyond its type."""
    kind = _end_note(point.kind or "") if point.type == Type.EP else point.kind
    nature = " ".join(filter(None, dict.fromkeys([point.criticality, kind])))
    return ", ".join(filter(None, [nature, point.direction, None if point.feasible else "outside bounds"]))


def _without_rounding(rows: list[list[Any]], columns: Sequence[int]) -> list[list[Any]]:
    for column in columns:
        largest = max((abs(row[column]) for row in rows), default=0)
        for row in rows:
            row[column] = 0.0 if abs(row[column]) < ROUNDING * largest else row[column]
    return rows


def point_table(diagram: DiagramData) -> Table:
    """The labelled points for people to read, in AUTO's order of columns."""
    states = shown_states(diagram.model)
    periods = any(point.period is not None for point in diagram.points)
    header = ["branch", "type", "label", *diagram.vary, "L2 norm", *states, *["period"] * periods, "note"]
    rows = [
        [
            *(point.branch, point.type, point.label),
            *(InRange(point.parameters[name], *ends) for name, ends in diagram.vary.items()),
            point.norm,
            *(point.state[name] for name in states),
            *[point.period] * periods,
            remark(point),
        ]
        for point in diagram.points
    ]
    # A parameter of one sign has no zero to miss, and may span many decades.
    signed = [3 + index for index, (low, high) in enumerate(diagram.vary.values()) if low <= 0 <= high]
    first = 3 + len(diagram.vary)
    return header, _without_rounding(rows, [*signed, *range(first, first + 1 + len(states))])


def point_text(diagram: DiagramData, width: int | None) -> str:
    """That table in `width` columns. If it must go on in further blocks, the period and the note come first."""
    header, rows = point_table(diagram)
    if width and max(map(len, text_table(header, rows).splitlines())) > width:
        norm, states = 3 + len(diagram.vary), len(shown_states(diagram.model))
        header, *rows = (
            [*row[:norm], *row[norm + 1 + states :], *row[norm : norm + 1 + states]] for row in (header, *rows)
        )
    return text_table(header, rows, width, keep=3)


def table_notes(model: System, points: Sequence[Point] = ()) -> list[str]:
    """What a reader of the table needs to be told about it."""
    notes = [f"Note: {note}." for note in model.assumed.notes()]
    if any(point.orbit is not None for point in points):
        last = "; at HOM, those of the last cycle computed" if any(point.type == Type.HOM for point in points) else ""
        notes.append(f"On a cycle the table gives the state at time 0, and the norm over one period{last}.")
    if len(model.states) > SHOWN_STATES:
        notes.append(f"The table shows {SHOWN_STATES} of the {len(model.states)} states; JSON and CSV hold them all.")
    return notes


def equilibrium_table(found: EquilibriaData) -> Table:
    """The equilibria for people to read."""
    states, rows = shown_states(found.model), []
    for index, item in enumerate(found.equilibria, 1):
        leading = leading_eigenvalue(item.eigenvalues)
        value = "" if leading is None else f"{leading.real + 0.0:.7g}"
        if leading and leading.imag:
            value += f" ± {leading.imag:.7g}i"
        notes = [
            note for note, fine in (("outside bounds", item.feasible), ("not isolated", item.isolated)) if not fine
        ]
        rows.append([index, stability_word(item), *(item.state[name] for name in states), value, ", ".join(notes)])
    header = ["no.", "stability", *states, "leading eigenvalue", "note"]
    return header, _without_rounding(rows, range(2, 2 + len(states)))


def stability_word(item: Equilibrium) -> str:
    """A member of a continuum and a centre are neutral by their nature; elsewhere rounding hides the sign."""
    if not item.undecided:
        return "stable" if item.stable else "unstable"
    leading = leading_eigenvalue(item.eigenvalues)
    return "neutral" if not item.isolated or (leading and leading.imag) else "undecided"
