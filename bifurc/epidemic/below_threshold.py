"""What there is where R0 < 1: the folds of endemic states, and whether anything with infection is stable."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..arrays import Array
from ..core.marks import Type
from ..errors import BifurcError
from ..explore.diagram import compute_diagram
from ..results.records import Branch, DiagramData
from .assumptions import prepared
from .thresholds import SAME, SaddleNode, Scan, Threshold, roots

WIDER = 30  # times the range is stretched, once, for a saddle-node that lies outside it
ABSENT = 1e-9  # infection this small beside the whole state is rounding


@dataclass(frozen=True)
class Persistence:
    """Values of the parameter at which the disease lasts, as a stable "equilibrium" or "cycle", though R0 < 1."""

    kind: str
    low: float
    high: float


@dataclass(frozen=True)
class BelowThreshold:
    """`persistence` is None where it could not be decided."""

    saddle_nodes: list[SaddleNode] = field(default_factory=list)
    persistence: list[Persistence] | None = None
    warnings: list[str] = field(default_factory=list)


def below_threshold(scan: Scan, ends: tuple[float, float], thresholds: Sequence[Threshold]) -> BelowThreshold:
    """What the diagram shows in the range, and beyond it if the fold of a backward bifurcation lies there."""
    found = _in_range(scan, ends, thresholds)
    sides = {point.dies_out for point in thresholds if point.direction == "backward"}
    if found.saddle_nodes or not sides:
        return found
    low, high = ends
    reach = WIDER * (high - low)
    lower = max(low - reach, low / WIDER) if low >= 0 else low - reach
    ends = lower if "below" in sides else low, high + reach if "above" in sides else high
    wider = _in_range(scan, ends, thresholds)
    persistence = found.persistence if found.persistence and not wider.persistence else wider.persistence
    return BelowThreshold(wider.saddle_nodes, persistence, found.warnings)


def _in_range(scan: Scan, ends: tuple[float, float], thresholds: Sequence[Threshold]) -> BelowThreshold:
    vary = {scan.parameter: ends}
    try:
        model = scan.model.replace(epidemic={"infected": [scan.model.states[i] for i in scan.generation.infected]})
        model = prepared(model, vary)
        diagram = compute_diagram(model, vary, cycles=False)
        folds, lasting = list(_folds(scan, diagram, len(thresholds) + 1)), _persistence(scan, diagram)
        warnings = list(_contradictions(diagram, thresholds))
        if not diagram.finished:
            warnings.append("some endemic states could not be followed to their end, so a saddle-node may be missing")
        # Cycles are dear, and can change the answer only where there are endemic states and none of them is stable.
        if not lasting and any(next(_pieces(scan, diagram, b, b.feasible), None) for b in diagram.branches):
            diagram = compute_diagram(model, vary)
            lasting = _persistence(scan, diagram)
    except BifurcError as error:
        return BelowThreshold(warnings=[f"the endemic states could not be followed: {error}"])
    return BelowThreshold(folds, lasting if lasting or diagram.finished else None, warnings)


def _contradictions(diagram: DiagramData, thresholds: Sequence[Threshold]) -> Iterator[str]:
    (name,) = diagram.vary
    for threshold in thresholds:
        for point in diagram.points:
            same = math.isclose(point.parameters[name], threshold.parameters[name], rel_tol=SAME)
            if same and point.direction and threshold.direction and point.direction != threshold.direction:
                yield (
                    f"at {name} = {point.parameters[name]:.7g} the centre manifold says {threshold.direction} but"
                    f" the endemic branch leaves {point.direction}; the bifurcation is close to degenerate"
                )


def _folds(scan: Scan, diagram: DiagramData, label: int) -> Iterator[SaddleNode]:
    for point in diagram.points:
        carriers = np.array([point.state[state] for state in diagram.model.infected])
        if point.type == Type.LP and point.feasible and carriers.max() > 0 and carriers.min() > -SAME * carriers.max():
            invasion = scan.at(point.parameters[scan.parameter])
            if invasion.growth < 0:
                r0 = None if math.isnan(invasion.value) else invasion.value
                yield SaddleNode(**{**vars(point), "label": label, "branch": ""}, r0=r0)
                label += 1


def _pieces(scan: Scan, diagram: DiagramData, branch: Branch, chosen: Array) -> Iterator[tuple[float, float]]:
    """The values that each `chosen` piece of a branch spans where it has infection and small outbreaks die out."""
    carriers = np.array([branch.state[state] for state in diagram.model.infected])
    values = branch.parameters[scan.parameter].tolist()
    for i in np.flatnonzero(chosen[:-1] & (not branch.vertical)).tolist():
        piece = carriers[:, i : i + 2]
        if piece.max() <= ABSENT * branch.norm[i : i + 2].max() or piece.min() < -SAME * piece.max():
            continue
        below = [end.growth < 0 and not abs(end.generation - 1) < SAME for end in map(scan.at, values[i : i + 2])]
        if any(below):
            inside, other = values[i : i + 2] if below[0] else values[i : i + 2][::-1]
            if not all(below):  # it ends at the threshold
                other = next((root for root, _ in roots(scan.growth, np.sort([inside, other]))), other)
            yield min(inside, other), max(inside, other)


def _persistence(scan: Scan, diagram: DiagramData) -> list[Persistence]:
    found: list[Persistence] = []
    for kind, low, high in sorted(
        (branch.kind, *ends)
        for branch in diagram.branches
        for ends in _pieces(scan, diagram, branch, branch.stable & branch.feasible)
    ):
        if found and found[-1].kind == kind and low <= found[-1].high:
            found[-1] = replace(found[-1], high=max(high, found[-1].high))
        else:
            found.append(Persistence(kind, low, high))
    return sorted(found, key=lambda item: item.low)
