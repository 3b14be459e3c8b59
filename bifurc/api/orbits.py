"""Which cycle `--orbit` means: that at a label, or that of a branch at a parameter value."""

import math
import re
from numbers import Real
from typing import NamedTuple, TypeAlias

import numpy as np

from ..core.marks import Solution
from ..errors import BifurcError, abridged
from ..explore.cycle_at import cycle_at
from ..model.expressions.parser import parse
from ..prose.result_tables import point_at
from ..results.records import Branch, DiagramData, Point

Where: TypeAlias = int | str | tuple[str, float] | tuple[str, float, int]

PRINTED = 1e-6  # the end of a branch, copied from a table, may miss it by this fraction
MOST_LISTED = 12
_PLACE = re.compile(
    r"(?:(?P<branch>[A-Za-z]+\d+)(?:\s+at\s+|\s*[:@,]\s*|\s+(?![\s=])|$))?"
    r"(?:(?P<parameter>[^\W\d]\w*)\s*=)?(?P<value>[^:=]*)(?::\s*(?P<passage>\d{1,9}))?"
)


class Place(NamedTuple):
    """What was asked for. `passage` counts from 1 among the cycles at that value."""

    branch: str | None
    value: float | None
    passage: int | None = None


def read_place(diagram: DiagramData, where: Where) -> int | Place:
    """A label or a place. This needs no branches, so that a slip shows before they are computed."""
    if isinstance(where, tuple | list) and len(where) in (2, 3):
        where = ":".join(map(str, where))
    if isinstance(where, Real) and math.isfinite(where) and float(where).is_integer():
        return int(where)
    found = _PLACE.fullmatch(str(where).strip().replace("−", "-"))
    branch, parameter, text, passage = found.groups() if found else (None,) * 4
    if parameter and not branch and re.fullmatch(r"[Cc]\d+", parameter) and parameter not in diagram.model.parameters:
        branch, parameter = parameter, None
    value = _number(text or "")
    branch_alone = branch and not (text or parameter or passage)
    number_alone = not (branch or parameter or passage)
    if value is None and not branch_alone:
        example = f"C1:{next(iter(diagram.vary), 'P')}=0.35"
        raise BifurcError(
            f"orbit: expected a label, or a branch and a value such as C1:0.35 or {example}, not {where!r:.60}"
        )
    if value is not None and value.is_integer() and number_alone:
        return int(value)
    if len(diagram.vary) > 1:
        raise BifurcError(
            "orbit: in a plane, give the label of a point. For another cycle, fix one parameter and vary the other"
        )
    if parameter and diagram.vary:
        name = diagram.model.resolve(parameter, diagram.model.parameters, "parameter", "orbit")
        if name not in diagram.vary:
            raise BifurcError(f"orbit: the diagram varies {next(iter(diagram.vary))}, not {name}")
    return Place(branch, value, None if passage is None else int(passage))


def _number(text: str) -> float | None:
    """A finite number, or arithmetic that gives one."""
    try:
        value = parse(text, {}, "").number
    except BifurcError:
        return None
    return value if value is not None and math.isfinite(value) else None


def orbit_point(diagram: DiagramData, where: Where) -> Point:
    """The point that holds the orbit. One between the samples of a branch is computed, and has the label 0."""
    place = read_place(diagram, where)
    if isinstance(place, int):
        return _labelled(diagram, place)
    branches = [b for b in _cycles(diagram) if (place.branch or b.name).casefold() == b.name.casefold()]
    if not branches:
        named = f"there is no branch of cycles named {place.branch}; " if place.branch else ""
        raise BifurcError(f"orbit: {named}{_choices(diagram)}")
    if place.value is None:
        raise BifurcError(f"orbit: {branches[0].name} needs a value; {_choices(diagram)}")
    branch, piece, label = _chosen(diagram, branches, place.value, place.passage)
    if label:
        return _labelled(diagram, label)
    return cycle_at(diagram, branch, piece, place.value)


def _labelled(diagram: DiagramData, label: int) -> Point:
    point = point_at(diagram, label)
    if point.orbit is None:
        raise BifurcError(f"label {label} ({point.type}) is an equilibrium and has no orbit; {_choices(diagram)}")
    return point


def _chosen(diagram: DiagramData, branches: list[Branch], value: float, passage: int | None) -> tuple[Branch, int, int]:
    """The branch and the piece that hold the cycle, and its label if it has one."""
    at = f"at {next(iter(diagram.vary))} = {value:.10g}"
    found = [
        (branch, count, *one)
        for branch in branches
        for count, one in enumerate(_passages(branch, value), 1)
        if not branch.vertical
    ]
    if not found:
        subject = f"{branches[0].name} has no" if len(branches) == 1 else "there is no"
        cycle = "single cycle" if branches[0].vertical else "cycle"
        raise BifurcError(f"orbit: {subject} {cycle} {at}; {_choices(diagram)}")
    wanted = [one for one in found if passage in (None, one[1])]
    if len(wanted) == 1:
        branch, _, piece, label = wanted[0]
        return branch, piece, label
    repeated = {branch.name for branch, count, *_ in found if count > 1}
    options = [
        f"{branch.name}:{value:.10g}{f':{count}' if branch.name in repeated else ''} ({_nature(branch, piece)})"
        for branch, count, piece, _ in found
    ]
    there = "is one cycle" if len(found) == 1 else f"are {len(found)} cycles"
    raise BifurcError(f"orbit: there {there} {at}; choose {abridged(options, MOST_LISTED, ' or ')}")


def _passages(branch: Branch, value: float) -> list[tuple[int, int]]:
    """In order along the branch: each piece that holds the value, and the label of a sample that is at it, or 0."""
    (values,) = branch.parameters.values()
    sides, last = np.sign(values - value), max(len(values) - 2, 0)
    places = np.flatnonzero((sides == 0) | np.append(sides[:-1] * sides[1:] < 0, False)).tolist()
    found = [(min(i, last), int(branch.labels[i]) * (not sides[i])) for i in places]
    if found and "closed" in branch.ends and not (sides[0] or sides[-1]):
        found.pop()
    near = np.flatnonzero((np.abs(values - value) <= PRINTED * abs(value)) & (branch.labels > 0))
    return found or [(min(int(i), last), int(branch.labels[i])) for i in near[:1]]


def _nature(branch: Branch, piece: int) -> str:
    assert branch.period is not None
    period = branch.period[piece : piece + 2].mean()
    return f"{'stable' if branch.stable[piece] else 'not stable'}, period about {period:.3g}"


def _cycles(diagram: DiagramData) -> list[Branch]:
    return [branch for branch in diagram.branches if branch.kind == Solution.CYCLE]


def _example(branch: Branch) -> str:
    (values,) = branch.parameters.values()
    low, high = values.min(), values.max()
    short = (f"{(low + high) / 2:.{digits}g}" for digits in range(2, 17))
    return f"{branch.name}:{next((text for text in short if low < float(text) < high), low)}"


def _choices(diagram: DiagramData) -> str:
    """The cycles that can be asked for."""
    labels = [str(point.label) for point in diagram.points if point.orbit is not None]
    spans = [
        f"{branch.name} for {name} from {values.min():.7g} to {values.max():.7g}"
        for branch in _cycles(diagram)
        for name, values in branch.parameters.items()
    ]
    parts = [f"the labels on cycles are {', '.join(labels)}"] if labels else []
    if spans:
        example = _example(_cycles(diagram)[0])
        parts.append(f"the branches of cycles are {abridged(spans, MOST_LISTED)}; ask for one as in {example}")
    return "; ".join(parts) or "this diagram has no cycles"
