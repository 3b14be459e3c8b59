"""The files of an AUTO-07p problem that runs as it stands, started from a solution that bifurc has found."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress

import numpy as np

from ...core.marks import Type
from ...epidemic.assumptions import prepared
from ...errors import BifurcError
from ...explore.diagram import compute_diagram, follow_from
from ...model.model import Model
from ...results.records import Branch, DiagramData
from .problem import AutoProblem, constants_text
from .scales import parameter_span, step_constants, units_for

NEGLIGIBLE = 1e-9  # of the size that a state has in the model: below this it is zero along the whole diagram


def auto_files(
    model: Model, vary: Mapping[str, tuple[float, float]], stem: str, warn: Callable[[str], None]
) -> dict[str, str]:
    """The text of STEM.f90 and c.STEM, and of STEM.dat with the first orbit if the model is forced."""
    if not vary:
        raise BifurcError("an AUTO problem needs a parameter and its range: add --vary P=LOW:HIGH")
    model = prepared(model, vary)
    first = dict(list(vary.items())[:1])
    (parameter,) = first
    diagram = compute_diagram(model, first, cycles=model.uses_time)
    sizes = state_sizes(diagram, parameter_span(diagram))
    units = units_for(diagram, sizes)
    if units.notes():
        warn(f"AUTO needs numbers of like size, so {stem}.f90 counts {'; '.join(units.notes())}")
    if 10 * parameter_span(diagram) < np.ptp(first[parameter]):
        warn(f"the special points fill a tiny part of the range of {parameter}; AUTO may stop at NMX before its end")
    problem = AutoProblem(model, vary, units)
    constants = problem.constants(sizes)
    files = {}
    if model.uses_time:
        points = (p for p in diagram.points if p.orbit)  # the response free of disease, C0, is the last choice
        point = min(points, key=lambda p: (p.parameters[parameter], p.branch == "C0"), default=None)
        if point is None or point.orbit is None:
            raise BifurcError("found no periodic response from which AUTO could start")
        start, forward = point.parameters, point.parameters[parameter] < first[parameter][1]
        files[f"{stem}.dat"], constants["dat"] = problem.orbit_data(point.orbit.time, point.orbit.state), stem
    else:
        branch = max(diagram.branches, key=lambda branch: _promise(branch, parameter))
        start, forward = _first_step(diagram, branch, parameter)
    constants |= step_constants(diagram, sizes, start[parameter], constants)
    constants["DS"] *= 1 if forward else -1
    return {f"{stem}.f90": problem.fortran(start), f"c.{stem}": constants_text(constants), **files}


def state_sizes(diagram: DiagramData, span: float = math.inf) -> dict[str, float]:
    """The largest size of each state on the parts of the diagram inside the bounds and `span` into the range."""
    sizes, (parameter, (low, _)) = {}, next(iter(diagram.vary.items()))
    for name, rough in zip(diagram.model.states, diagram.model.rough_sizes().tolist()):
        values = [
            (b.maximum or b.state)[name][b.feasible & (b.parameters[parameter] - low <= span)] for b in diagram.branches
        ]
        size = float(np.abs(np.concatenate([[0.0], *values])).max())
        sizes[name] = size if size > NEGLIGIBLE * rough else rough
    return sizes


def _promise(branch: Branch, parameter: str) -> tuple[float, ...]:
    """How much AUTO will find from a branch. On the side branch of a pitchfork, which spans less, it sees a fold."""
    labels = int(np.count_nonzero(branch.labels))
    span = float(f"{np.ptp(branch.parameters[parameter][branch.feasible]):.12g}") if branch.feasible.any() else 0.0
    return span > 0, bool(branch.labels[1:-1].any()), span, labels


def _first_step(diagram: DiagramData, branch: Branch, parameter: str) -> tuple[dict[str, float], bool]:
    """A regular solution by the lower end of a branch, before any special point, and whether to go up from it."""
    values, special = branch.parameters[parameter], [point.label for point in diagram.points if point.type != Type.EP]
    order = list(range(len(branch)))[:: 1 if values[0] <= values[-1] else -1]
    place = next((place for place, index in enumerate(order[:-1]) if not branch.labels[index]), 0)
    columns, (end, beside) = {**branch.state, **branch.parameters}, (order + order)[:2]
    if branch.labels[end] not in special and branch.labels[beside] in special and values[end] < values[beside]:
        # The first step of the branch reached a special point, so there is no sample before it. Look closer.
        middle = {name: float(column[end] + column[beside]) / 2 for name, column in columns.items()}
        with suppress(BifurcError):
            closer = follow_from(diagram.model, middle, {parameter: (values[end], middle[parameter])}, cycles=False)
            return _first_step(closer, closer.branches[0], parameter)
    index, following = order[place], order[min(place + 1, len(order) - 1)]
    return {name: float(column[index]) for name, column in columns.items()}, bool(values[following] >= values[index])
