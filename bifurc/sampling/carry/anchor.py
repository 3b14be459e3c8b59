"""The special points of the samples to which an anchor's diagram can be carried."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...core.marks import Type
from ...model.equations import SymbolicField
from ...model.expressions.graph import dependents, ordered
from ...model.expressions.singularities import switches
from ...model.frame import Frame
from ...results.records import DiagramData, Point
from ...steady.normal_forms import Expansion, hopf_details
from .checks import checked
from .family import Family
from .marks import Mark
from .resting import seek_cycles
from .search import Search
from .skeleton import Image, Skeleton, is_plain

MAX_STATES = 30  # beyond this the algebra outweighs the calls that a batch saves
ALIKE = 4  # the typical sizes of a sample may differ from its anchor's by this factor
STAGES = (1, 4)  # of the way from the anchor: most samples need one


def can_anchor(diagram: DiagramData, frame: Frame) -> bool:
    """Whether a diagram is of the kind that is carried. Branches of cycles are not."""
    field = frame.field
    if not isinstance(field, SymbolicField) or frame.n > MAX_STATES or not is_plain(diagram):
        return False
    rhs, variables = field.equations.rhs, field.equations.variables
    if switches(rhs, variables) or any(node.op in ("floor", "eq") for node in dependents(ordered(rhs), variables)):
        return False
    # Around an equilibrium that repels in a plane, a diagram looks for cycles much harder.
    spectra = (branch.eigenvalues for branch in diagram.branches if branch.eigenvalues is not None)
    return not (diagram.cycles and frame.n > 1 and any((values[:, 1].real > 0).any() for values in spectra))


def carried_points(diagram: DiagramData, frame: Frame, others: Mapping[int, Frame]) -> dict[int, list[Point]]:
    """The feasible special points of those `others` that pass every check. `frame` is the diagram's own."""
    fields = {key: other.field for key, other in others.items() if _is_like(frame, other)}
    alike = {key: field for key, field in fields.items() if isinstance(field, SymbolicField)}
    if not alike:
        return {}
    states = [np.column_stack(list(b.state.values()))[b.feasible] for b in diagram.branches]
    values = [next(iter(b.parameters.values()))[b.feasible] for b in diagram.branches]
    frame.learn_sizes(np.column_stack([np.vstack(states)[:, frame.field.kept], np.concatenate(values)]))
    family = Family(frame, list(alike.values()))
    skeleton, keys, waiting = Skeleton(family, diagram), list(alike), np.arange(len(alike))
    found: dict[int, list[Point]] = {}
    for stages in STAGES:
        image = skeleton.carried(family.values[waiting], stages)
        good, tangents = checked(skeleton, image, family.values[waiting])
        if good.any():
            passed = Image([unknowns[good] for unknowns in image.unknowns], image.nodes[good])
            for index, points in _searched(skeleton, passed, tangents[good], waiting[good], diagram.cycles):
                found[keys[index]] = points
        waiting = waiting[~good]
        if not len(waiting):
            break
    return found


def _is_like(frame: Frame, other: Frame) -> bool:
    """Whether two samples have the same equations, totals and bounds, and similar sizes."""
    same = getattr(frame.field, "equations", None) is getattr(other.field, "equations", None)
    same = same and frame.model.bounds == other.model.bounds
    return same and bool(np.abs(np.log(other.full_sizes / frame.full_sizes)).max() < np.log(ALIKE))


def _searched(
    skeleton: Skeleton, image: Image, tangents: Array, samples: Array, cycles: bool
) -> Iterator[tuple[int, list[Point]]]:
    """The points of the samples at which nothing else is found."""
    family = skeleton.family
    search = Search(skeleton, image.nodes, tangents, samples)
    guesses = np.array([family.fields[index].start[:-1] for index in samples])
    if cycles and family.n > 1:
        search.clean[search.gaps()[0]] = False  # something else must attract there
        seek_cycles(search, guesses)
    if search.clean.any():
        search.seek_equilibria(guesses)
    for row in np.flatnonzero(search.clean):
        points = [
            _moved(mark, unknowns[row], family.fields[samples[row]])
            for mark, unknowns in zip(skeleton.marks, image.unknowns)
            if mark.point.feasible and mark.point.type != Type.EP
        ]
        if all(point.criticality != "degenerate" for point in points):
            yield int(samples[row]), points


def _moved(mark: Mark, unknowns: Array, field: SymbolicField) -> Point:
    """What a sweep keeps of a point: its type, place, period, direction and criticality."""
    x, old = mark.place(unknowns), mark.point
    point = Point(old.label, old.type, {field.free[0]: float(x[-1])}, {}, True, direction=old.direction)
    if old.type != Type.HB:
        return point
    return replace(
        point, **hopf_details(Expansion(field, x, mark.family.scales(x)), abs(unknowns[-1]) * mark.frequency)
    )
