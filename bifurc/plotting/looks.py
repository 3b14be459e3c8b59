"""How each piece of a curve is drawn. No two differ by colour alone."""

from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..core.marks import Solution, Type
from ..kinds.ink import BLACK, BLUE, GREEN, GREY, LINE_WIDTH, ORANGE, PURPLE, SKY, VERMILION, Stroke
from ..kinds.table import CURVES
from ..prose.phrases import is_threshold
from ..prose.summary import role
from ..results.records import Branch, DiagramData

CYCLE_WIDTH = 2.6
UNSTABLE_WIDTH = 0.75  # of the stable line
THIN = 1.0


_CRITICAL_DASHES = {"subcritical": "dash", "backward": "dash", "degenerate": "dot"}
_EQUILIBRIUM_COLOURS = (BLUE, VERMILION, BLACK, SKY)
_CYCLE_COLOURS = (GREEN, PURPLE, ORANGE, SKY)


def branch_keys(diagram: DiagramData, shown: list[Branch]) -> dict[Branch, tuple[str, Stroke]]:
    """For each branch of a one-parameter diagram, its words in the legend and its stroke where stable.

    While the colours last each branch has its own, in every view; after that, branches of one sort share an entry.
    """
    keys: dict[Branch, tuple[str, Stroke]] = {}
    for cycles, colours, width in ((False, _EQUILIBRIUM_COLOURS, LINE_WIDTH), (True, _CYCLE_COLOURS, CYCLE_WIDTH)):
        group = [
            branch for branch in diagram.branches if (branch.kind == Solution.CYCLE) == cycles and not branch.vertical
        ]
        group = group if len(group) <= len(colours) else [branch for branch in group if branch in shown]
        roles = {branch: _role(branch, diagram) for branch in group}
        # The disease-free state is blue and the endemic one vermilion, in every diagram.
        group.sort(key=lambda branch: (roles[branch] != "disease-free", roles[branch] != "endemic"))
        words = {b: f"{b.name} {roles[b]}" if len(group) <= len(colours) else roles[b] for b in group}
        entries = list(dict.fromkeys(words.values()))
        keys |= {b: (words[b], Stroke(colours[entries.index(words[b]) % len(colours)], width=width)) for b in group}
    vertical = [branch for branch in shown if branch.vertical]
    names = f"{', '.join(branch.name for branch in vertical)} " * (len(vertical) <= 3)
    used = {stroke.colour for _, stroke in keys.values()}
    spare = next((colour for colour in (BLACK, PURPLE, ORANGE) if colour not in used), GREY)
    return keys | {branch: (f"{names}vertical", Stroke(spare)) for branch in vertical}


def _role(branch: Branch, diagram: DiagramData) -> str:
    """The responses to forcing are told apart by their periods."""
    words = role(branch, diagram.model) or "equilibria"
    if words == "periodic" and branch.period is not None and not np.ptp(branch.period) > 1e-9 * branch.period[0]:
        return f"period {branch.period[0]:.4g}"
    return words


def unstable(stroke: Stroke) -> Stroke:
    return replace(stroke, dash="dash", width=UNSTABLE_WIDTH * stroke.width)


def doubts(branch: Branch) -> Array:
    """For each piece, whether its stability is undecided, or the multipliers at both its ends failed their check."""
    if branch.trusted is None or branch.kind != Solution.CYCLE:
        return branch.undecided & (branch.kind == Solution.EQUILIBRIUM)
    return branch.undecided | (~branch.trusted & ~np.append(branch.trusted[1:], branch.trusted[-1]))


def piece_stroke(stroke: Stroke, branch: Branch, sample: int) -> Stroke:
    """A branch's stroke on the piece that starts at `sample`."""
    stroke = stroke if branch.stable[sample] else unstable(stroke)
    return replace(stroke, dash="dot" if doubts(branch)[sample] else stroke.dash, faint=not branch.feasible[sample])


def stability_keys(pieces: list[tuple[Branch, int]]) -> dict[str, Stroke]:
    """The legend's entries for solid, dashed and dotted lines, given the branch and first sample of each piece."""
    known = {bool(branch.stable[first]) for branch, first in pieces if not doubts(branch)[first]}
    keys = {"stable": Stroke(GREY)} if True in known else {}
    keys |= {"unstable": unstable(Stroke(GREY))} if False in known else {}
    if any(branch.undecided[first] for branch, first in pieces):
        return keys | {"neutral or undecided": Stroke(GREY, "dot")}
    doubtful = any(doubts(branch)[first] for branch, first in pieces)
    return keys | ({"stability uncertain": Stroke(GREY, "dot")} if doubtful else {})


def curve_key(diagram: DiagramData, branch: Branch, sample: int) -> tuple[str, Stroke]:
    """The words and the stroke of a piece of a curve in two parameters."""
    kind = CURVES.get(branch.kind)
    words, stroke = (kind.legend, kind.stroke) if kind else (branch.kind, Stroke(GREY))
    if is_threshold(branch, diagram.model)[sample]:
        return "R0 = 1", CURVES[Type.BP].stroke
    if branch.criticality and (criticality := branch.criticality[sample]):
        words = "R0 = 1" if criticality in ("forward", "backward") else words
        words, stroke = f"{words}, {criticality}", replace(stroke, dash=_CRITICAL_DASHES.get(criticality, "solid"))
    return words, stroke
