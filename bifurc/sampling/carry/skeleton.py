"""An anchor's branches as nodes, and their images at other samples."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...core.marks import Ending, Solution, Type
from ...results.records import Branch, DiagramData
from .family import Family, solved
from .marks import ITERATIONS, LONGEST, Mark

SPACING, TURN = 0.15, 0.12  # between nodes, in scaled arclength and in radians: half of what a step may cover
FEWEST = 6  # intervals of a piece, so that its curvature shows
# Of the first interval: more nodes beside a special point, where slow modes meet the critical one.
GRADES = 3.0 ** -np.arange(1, 5)
CONVERGED = 1e-6  # the last correction of a node, which leaves about its square


def is_plain(diagram: DiagramData) -> bool:
    """Whether it holds only equilibria, with points that a small change of the model moves and does not destroy."""
    sound = diagram.finished and not diagram.remarks and set(diagram.warnings) <= set(diagram.model.warnings)
    kinds = {
        (Type.LP, None),
        (Type.HB, None),
        (Type.BP, "transcritical"),
        (Type.EP, Ending.RANGE),
        (Type.EP, Ending.BOUNDS),
    }
    return (
        sound
        and all((point.type, point.kind) in kinds for point in diagram.points)
        and all(b.kind == Solution.EQUILIBRIUM and not b.vertical and not b.undecided.any() for b in diagram.branches)
        and all(_is_loop(b) or set(b.ends) <= {Ending.RANGE, Ending.BOUNDS} for b in diagram.branches)
    )


def _is_loop(branch: Branch) -> bool:
    return bool(set(branch.ends) == {Ending.CLOSED} and branch.labels.any())


class Piece(NamedTuple):
    """From one mark to the next, both among its `nodes`."""

    marks: tuple[int, int]
    nodes: slice
    unstable: int  # eigenvalues


class Image(NamedTuple):
    """The skeleton at some samples, which run along the first axis. What could not be found is NaN."""

    unknowns: list[Array]  # of each mark
    nodes: Array  # (samples, nodes, n + 1)


class Skeleton:
    """The pieces of a diagram that `is_plain`."""

    def __init__(self, family: Family, diagram: DiagramData) -> None:
        self.family, self.pieces = family, list[Piece]()
        (name,), states = diagram.vary, [diagram.model.states[i] for i in family.frame.field.kept]
        self.marks = [
            Mark(family, point, np.array([*(point.state[state] for state in states), point.parameters[name]]))
            for point in diagram.points
        ]
        index = {point.label: i for i, point in enumerate(diagram.points)}
        nodes, weights = list[Array](), list[Array]()
        for branch in diagram.branches:
            assert branch.eigenvalues is not None
            z = family.warped(np.column_stack([*(branch.state[state] for state in states), branch.parameters[name]]))
            order = np.arange(len(branch))
            if _is_loop(branch):  # from a point round to the same
                order = (order + np.flatnonzero(branch.labels)[0]) % (len(branch) - 1)
            for first, last in pairwise(np.flatnonzero(branch.labels[order])):
                own = order[first : last + 1]
                ends = index[branch.labels[own[0]]], index[branch.labels[own[-1]]]
                spread, shares = _respaced(z[own], [self.marks[end].point.type != Type.EP for end in ends])
                unstable = int((branch.eigenvalues[own[len(own) // 2]].real > 0).sum())
                self.pieces.append(Piece(ends, slice(len(nodes), len(nodes) + len(spread)), unstable))
                nodes += list(spread)
                weights += list(np.column_stack([1 - shares, shares]) @ np.eye(len(self.marks))[list(ends)])
        self._nodes, self._weights = np.array(nodes), np.array(weights)
        self.inner = np.ones(len(nodes), bool)
        self._before, self._after = np.arange(len(nodes)) - 1, np.arange(len(nodes)) + 1
        for piece in self.pieces:
            self.inner[[piece.nodes.start, piece.nodes.stop - 1]] = False
        self.own = self.carried(family.home[None], 1).nodes  # at the anchor itself

    def carried(self, q: Array, stages: int) -> Image:
        """The image at each row of q, reached from the anchor in so many stages."""
        family, inner = self.family, self.inner
        unknowns = [np.tile(mark.start, (len(q), 1)) for mark in self.marks]
        z, places = self._nodes, family.warped(np.array([mark.x for mark in self.marks]))
        x = family.unwarped(z)
        for stage in range(stages - 1, -1, -1):
            between = q + stage / stages * (family.home - q)
            unknowns = [mark.located(own, between) for mark, own in zip(self.marks, unknowns)]
            marked = np.stack([mark.place(own) for mark, own in zip(self.marks, unknowns)], axis=1)
            # Each node moves with the two ends of its piece, and then straight across to the branch.
            z, places = z + self._weights @ (family.warped(marked) - places), family.warped(marked)
            x = family.unwarped(z)
            across = z[:, self._after[inner]] - z[:, self._before[inner]]
            x[:, inner] = corrected(family, x[:, inner], across, between[:, None])
            x[:, ~inner] = marked[:, self._weights[~inner].argmax(axis=1)]
            z = family.warped(x)
        return Image(unknowns, x)


def _respaced(z: Array, graded: list[bool]) -> tuple[Array, Array]:
    """Nodes along a line of warped points, and the share of its length that lies before each.

    They crowd towards the ends that are `graded`.
    """
    chords = np.diff(z, axis=0)
    lengths = np.linalg.norm(chords, axis=1) + 1e-300
    bends = np.linalg.norm(np.diff(chords / lengths[:, None], axis=0), axis=1)
    cost = np.append(
        0, np.cumsum(np.maximum(lengths / SPACING, (np.append(0, bends) + np.append(bends, 0)) / 2 / TURN))
    )
    levels = np.linspace(0, cost[-1], max(FEWEST, int(cost[-1]) + 1) + 1)
    near = levels[1] * GRADES
    levels = np.sort(np.concatenate([levels, *(extra for extra, on in zip((near, cost[-1] - near), graded) if on)]))
    shares = np.interp(levels, cost, np.append(0, np.cumsum(lengths)) / lengths.sum())
    return np.column_stack([np.interp(levels, cost, column) for column in z.T]), shares


def bordered(matrix: Array, border: Array) -> Array:
    """The square matrix of [f_u | f_p] over one more row."""
    return np.concatenate([matrix[..., :-1], border[..., None, :]], axis=-2)


def corrected(family: Family, x: Array, normal: Array, q: Array) -> Array:
    """The equilibrium in the plane through each x that has this scaled normal, or NaN."""
    shape = x.shape
    q = np.broadcast_to(q, (*shape[:-1], q.shape[-1])).reshape(x.size // shape[-1], q.shape[-1])
    x, normal = x.reshape(-1, shape[-1]).copy(), normal.reshape(-1, shape[-1])
    found, scale, lanes = np.full(x.shape, np.nan), family.scales(x), np.flatnonzero(np.isfinite(x).all(axis=1))
    for _ in range(ITERATIONS):
        if not len(lanes):
            break
        matrix = family.scaled(x[lanes], q[lanes], scale[lanes])
        step = solved(bordered(matrix, normal[lanes]), np.column_stack([-matrix[..., -1], np.zeros(len(lanes))]))
        length = np.abs(step).max(axis=1)
        x[lanes] += step * scale[lanes] * (LONGEST / np.maximum(length, LONGEST))[:, None]
        found[lanes[length < CONVERGED]] = x[lanes[length < CONVERGED]]
        lanes = lanes[length >= CONVERGED]
    return found.reshape(shape)
