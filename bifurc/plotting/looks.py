"""How each piece of a curve is drawn. No two differ by colour alone."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import chain, count
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..core.marks import Solution, Type
from ..errors import abridged
from ..explore.assembly.regions import MOST_NAMED
from ..kinds.ink import BLACK, BLUE, BROWN, GREEN, GREY, LINE_WIDTH, ORANGE, PURPLE, SKY, VERMILION, Stroke, nth_colour
from ..kinds.table import CURVES, ENDINGS, point_kind
from ..prose.phrases import infected_on, is_threshold
from ..prose.summary import role
from ..results.records import Branch, DiagramData, Point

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
    used: list[str] = []

    def fresh(*liked: str) -> str:
        used.append(next(colour for colour in chain(liked, map(nth_colour, count())) if colour not in used))
        return used[-1]

    strains = _strains(diagram)
    for cycles, colours, width in ((False, _EQUILIBRIUM_COLOURS, LINE_WIDTH), (True, _CYCLE_COLOURS, CYCLE_WIDTH)):
        group = [
            branch for branch in diagram.branches if (branch.kind == Solution.CYCLE) == cycles and not branch.vertical
        ]
        group = group if len(group) <= len(colours) else [branch for branch in group if branch in shown]
        roles = {branch: _role(branch, diagram) for branch in group}
        # The disease-free state is blue and the endemic one vermilion, in every diagram.
        group.sort(key=lambda branch: (roles[branch] != "disease-free", roles[branch] != "endemic"))
        roles = {
            b: f"{words} ({strains[b]})" if words == "endemic" and strains else words for b, words in roles.items()
        }
        words = {b: f"{b.name} {roles[b]}" if len(group) <= len(colours) else roles[b] for b in group}
        strokes = {entry: Stroke(fresh(*colours), width=width) for entry in dict.fromkeys(words.values())}
        keys |= {branch: (words[branch], strokes[words[branch]]) for branch in group}
    vertical = [branch for branch in shown if branch.vertical]
    names = f"{', '.join(branch.name for branch in vertical)} " * (len(vertical) <= 3)
    return keys | dict.fromkeys(vertical, (f"{names}vertical", Stroke(fresh(BLACK, PURPLE, ORANGE))))


def _strains(diagram: DiagramData) -> dict[Branch, str]:
    """The infected states that each branch holds, if that tells the endemic ones apart."""
    present = {branch: infected_on(branch, diagram.model) for branch in diagram.branches}
    several = len({names for b, names in present.items() if names and b.feasible.any() and not b.vertical}) > 1
    return {branch: abridged(names, MOST_NAMED) for branch, names in present.items() if several}


def _role(branch: Branch, diagram: DiagramData) -> str:
    """The responses to forcing are told apart by their periods."""
    words = role(branch, diagram.model) or "equilibria"
    if words == "periodic" and branch.period is not None and not np.ptp(branch.period) > 1e-9 * branch.period[0]:
        return f"period {branch.period[0]:.4g}"
    return words


class PointLook(NamedTuple):
    """What the marker of a point shows."""

    type: str
    side: str  # its criticality or direction, if it has one

    @property
    def abrupt(self) -> bool:
        """Whether the solutions born here are unstable. Such a marker is half filled."""
        return self.side in ("subcritical", "backward")

    @property
    def words(self) -> str:
        name = point_kind(self.type).words.removesuffix(" point" if self.type != Type.BP else "")
        if self.side in ("forward", "backward"):
            return f"{self.type} {self.side} bifurcation"
        return f"{self.type} {name}, {self.side}" if self.side else f"{self.type} {name}"


def point_look(point: Point) -> PointLook:
    return PointLook(point.type, point.direction or point.criticality or "")


def point_keys(points: Iterable[Point]) -> list[PointLook]:
    """The legend's entries. Points of one type that have the same marker share one."""
    shared: dict[tuple[str, bool], PointLook] = {}
    for look in map(point_look, points):
        first = shared.setdefault((look.type, look.abrupt), look)
        if first != look:
            shared[look.type, look.abrupt] = PointLook(look.type, "subcritical" if look.abrupt else "")
    return list(shared.values())


def is_worth_marking(point: Point) -> bool:
    """Not an end at the edge of the range or on another branch, which the curve itself shows."""
    ending = ENDINGS.get(point.kind or "")
    return point.type != Type.EP or (ending is not None and (ending.told or ending.unfinished))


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
    if branch.kind == Type.BP and diagram.model.infected and not words.startswith("R0"):  # black is for R0 = 1
        stroke = replace(stroke, colour=BROWN)
    return words, stroke
