"""The files of an AUTO-07p problem that runs as it stands, started from a solution that bifurc has found."""

from collections.abc import Mapping

import numpy as np

from ..epidemic.assumptions import prepared
from ..errors import BifurcError
from ..explore.diagram import compute_diagram
from ..records import Branch, DiagramData
from ..symbolic.model import Model
from .auto import AutoProblem, constants_text

NEGLIGIBLE = 1e-9  # of the size that a state has in the model: below this it is zero along the whole diagram


def auto_files(model: Model, vary: Mapping[str, tuple[float, float]], stem: str) -> dict[str, str]:
    """The text of STEM.f90 and c.STEM, and of STEM.dat with the first orbit if the model is forced."""
    if not vary:
        raise BifurcError("an AUTO problem needs a parameter and its range: add --vary P=LOW:HIGH")
    model = prepared(model, vary)
    first = dict(list(vary.items())[:1])
    (parameter,) = first
    diagram = compute_diagram(model, first, cycles=model.uses_time)
    problem = AutoProblem(model, vary)
    constants = problem.constants(state_sizes(diagram))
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
        index, following = _first_step(branch, parameter)
        start = {name: float(values[index]) for name, values in {**branch.state, **branch.parameters}.items()}
        forward = branch.parameters[parameter][following] >= start[parameter]
    constants["DS"] *= 1 if forward else -1
    return {f"{stem}.f90": problem.fortran(start), f"c.{stem}": constants_text(constants), **files}


def state_sizes(diagram: DiagramData) -> dict[str, float]:
    """The largest size of each state on the parts of the diagram that lie inside the bounds."""
    sizes = {}
    for name, rough in zip(diagram.model.states, diagram.model.rough_sizes().tolist()):
        values = [(b.maximum or b.state)[name][b.feasible] for b in diagram.branches]
        size = float(np.abs(np.concatenate([[0.0], *values])).max())
        sizes[name] = size if size > NEGLIGIBLE * rough else rough
    return sizes


def _promise(branch: Branch, parameter: str) -> tuple[float, ...]:
    """How much AUTO will find from a branch. On the side branch of a pitchfork, which spans less, it sees a fold."""
    labels = int(np.count_nonzero(branch.labels))
    span = float(f"{np.ptp(branch.parameters[parameter][branch.feasible]):.6g}") if branch.feasible.any() else 0.0
    return span > 0, bool(branch.labels[1:-1].any()), span, labels


def _first_step(branch: Branch, parameter: str) -> tuple[int, int]:
    """Two samples in from the lower end of a branch. The first is unlabelled, since AUTO needs a regular start."""
    values = branch.parameters[parameter]
    order = list(range(len(branch)))[:: 1 if values[0] <= values[-1] else -1]
    place = next((place for place, index in enumerate(order[:-1]) if not branch.labels[index]), 0)
    return order[place], order[min(place + 1, len(order) - 1)]
