"""Where an endemic state is stable beside the disease-free one, as after a backward bifurcation."""

import numpy as np

from ..core.marks import Type
from ..prose.phrases import is_free_of_disease
from ..prose.stretches import Line
from ..results.records import DiagramData
from .quantities import Quantity

PROBES = 9  # values of the parameter across a window, since R0 need not be monotonic in it


def _ranges(diagram: DiagramData) -> list[tuple[float, float]]:
    if len(diagram.vary) != 1 or not diagram.model.infected:
        return []
    line = Line(diagram)
    return line.union(
        ends
        for stable, ranges in line.attractors().items()
        if len({is_free_of_disease(branch, diagram.model) for branch in stable}) == 2
        for ends in ranges
    )


def windows(diagram: DiagramData, x: Quantity) -> list[tuple[float, float]]:
    """The bistable ranges along an axis of R0 or of the parameter."""
    if x.kind != "R0":
        return _ranges(diagram) if x.kind == "parameter" else []
    values = (x.r0(dict.fromkeys(diagram.vary, np.linspace(*ends, PROBES))) for ends in _ranges(diagram))
    return [(float(r0.min()), float(r0.max())) for r0 in values if np.isfinite(r0).all()]


def critical_r0(diagram: DiagramData, x: Quantity) -> float | None:
    """R0 at the fold where the lowest window opens. None if it opens at anything else, such as the range's end."""
    ends = [end for pair in _ranges(diagram) for end in pair] if x.kind == "R0" else []
    if not ends:
        return None
    line = Line(diagram)
    r0 = x.r0({line.name: np.array(ends)})
    lowest = int(np.argmin(r0))
    folds = (point.parameters[line.name] for point in diagram.points if point.type == Type.LP and point.feasible)
    return float(r0[lowest]) if r0[lowest] < 1 and any(line.same(fold, ends[lowest]) for fold in folds) else None
