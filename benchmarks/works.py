"""What bifurc is timed on in each section of the benchmark."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
from auto_peer import distances
from cases import Case

from bifurc import follow
from bifurc.explore.diagram import compute_diagram, follow_from
from bifurc.results.records import DiagramData

# Each section with its title, and the kind of reference run that it takes.
SECTIONS = {
    "equilibria": ("Equilibrium diagrams", "equilibria"),
    "peers": ("Equilibrium diagrams beside the Python tools", "equilibria"),
    "branch": ("One equilibrium branch", "equilibria"),
    "cycles": ("Diagrams with cycles", "cycles"),
    "curves": ("Fold and Hopf curves", "two-parameter"),
    "start": ("Start-up", ""),
}
ON_CURVE = 5e-3  # the distance, in ranges, at which a point lies on a curve already traced

Work = Callable[[], DiagramData]


def one_branch(case: Case) -> Work:
    """Following the branch with the most special points, from a regular point in its middle."""
    model = case.model()
    diagram = compute_diagram(model, case.vary, cycles=False)
    special = {point.label for point in diagram.points if point.type != "EP" and point.feasible}
    branch = max(diagram.branches, key=lambda b: (not b.vertical, len(special.intersection(b.labels.tolist()))))
    regular = np.flatnonzero(branch.labels == 0)
    index = regular[len(regular) // 2]
    model = model.with_values({name: values[index] for name, values in branch.parameters.items()})
    start = {name: float(values[index]) for name, values in branch.state.items()}
    return lambda: follow_from(model, start, case.vary)


def curves(case: Case) -> Iterator[tuple[str, Work]]:
    """Following each curve of folds or Hopf points that the first parameter crosses, from that crossing."""
    model, ranges = case.model(), np.array(list(case.vary.values()))
    first = dict([next(iter(case.vary.items()))])
    traced: list[tuple[str, np.ndarray]] = []

    def plane(parameters: Mapping[str, Any]) -> np.ndarray:
        return np.array([parameters[name] for name in case.vary]).T / np.ptp(ranges, axis=1)

    for point in compute_diagram(model, first, cycles=False).points:
        here = plane({**model.parameters, **point.parameters})
        if point.type not in ("LP", "HB") or not point.feasible:
            continue
        if any(kind == point.type and distances(path, here).min() < ON_CURVE for kind, path in traced):
            continue
        work = partial(follow, model, point, case.vary)
        traced += [(branch.kind, plane(branch.parameters)) for branch in work().branches]
        yield f"{case.name} {point.type}{sum(kind == point.type for kind, _ in traced)}", work


def works(section: str, case: Case) -> Iterator[tuple[str, Work]]:
    """What bifurc is timed on, each with the name of its row."""
    if section == "curves":
        yield from curves(case)
    elif section == "branch":
        yield case.name, one_branch(case)
    else:
        yield case.name, partial(compute_diagram, case.model(), case.vary, cycles=section == "cycles")
