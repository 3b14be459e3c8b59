"""Whether the image of a skeleton is made of whole branches, with the anchor's special points and no others.

Each condition has a wide margin. A sample that is near a change of any kind fails, and gets a diagram of its own.
"""

import numpy as np

from ...arrays import Array
from ...core.marks import Ending, Type
from ...core.settings import Settings
from ...model.frame import ROUNDING
from .family import eigenvalues, solved
from .skeleton import Image, Piece, Skeleton, bordered

STRAIGHT = 0.97  # the least cosine between a tangent and the chords beside it
DIP = 0.5  # of its distance from the axis at the nodes: a real part that may lose more between them is in doubt
CLEAR = 1e-10  # of the largest eigenvalue: far above rounding
ON_AXIS = 1e-6  # of its value at the next node: a critical real part at its point
TOUCHING = 1e-14  # f at a branch point, beside its terms: a larger one is a gap between the branches
INSIDE = 1e-3  # of the parameter's scale: a point this near an edge of the range is left to a diagram
_CRITICAL = {Type.LP: 1, Type.BP: 1, Type.HB: 2, Type.EP: 0}  # eigenvalues on the axis


def checked(skeleton: Skeleton, image: Image, q: Array) -> tuple[Array, Array]:
    """Whether each sample passes, and the scaled unit tangent at each node."""
    family, x, n = skeleton.family, image.nodes, skeleton.family.n
    matrix, z = family.scaled(x, q[:, None], family.scales(x)), family.warped(x)
    spectra, tangents = eigenvalues(matrix[..., :n]), np.empty(x.shape)
    good = np.isfinite(matrix).all(axis=(1, 2, 3))
    terms = np.abs(matrix[..., :-1]).max(axis=(1, 3))
    own = skeleton.own
    for piece in skeleton.pieces:
        nodes = piece.nodes
        chords = np.diff(z[:, nodes], axis=1)
        lengths = np.linalg.norm(chords, axis=2)
        chords /= lengths[..., None]
        tangents[:, nodes] = along = _tangents(matrix[:, nodes], chords)
        cosines = np.minimum((along[:, 1:] * chords).sum(axis=2), (along[:, :-1] * chords).sum(axis=2))
        good &= ((cosines > STRAIGHT) & (lengths < Settings.max_step)).all(axis=1)
        heading = np.sign(own[0, nodes.stop - 1, -1] - own[0, nodes.start, -1])
        good &= (heading * along[:, 1:-1, -1] > 0).all(axis=1) & (heading * chords[..., -1] > 0).all(axis=1)
        good &= _keeps_its_side(skeleton, piece, spectra[:, nodes], lengths)
        good &= (_traits(skeleton, x[:, nodes], q) == _traits(skeleton, own[:, nodes], family.home[None])).all(axis=1)
        for mark, node in zip(piece.marks, (nodes.start, nodes.stop - 1)):
            good &= _is_in_place(skeleton, mark, x[:, node], q)
            if skeleton.marks[mark].point.type == Type.BP:
                good &= (np.abs(matrix[:, node, :, -1]) <= TOUCHING * terms).all(axis=1)
    return good & _join(skeleton, tangents), tangents


def _tangents(matrix: Array, chords: Array) -> Array:
    """Along one piece. Its ends may be singular, so theirs are mirror images of their neighbours'."""
    border = chords[:, 1:] + chords[:, :-1]
    last = np.broadcast_to(np.eye(border.shape[-1])[-1], border.shape)
    inner = solved(bordered(matrix[:, 1:-1], border), last)
    inner /= np.linalg.norm(inner, axis=2, keepdims=True)
    first, final = (
        2 * chords[:, end] * (chords[:, end] * inner[:, end]).sum(axis=2, keepdims=True) - inner[:, end]
        for end in (slice(1), slice(-1, None))
    )
    return np.concatenate([first, inner, final], axis=1)


def _keeps_its_side(skeleton: Skeleton, piece: Piece, spectra: Array, lengths: Array) -> Array:
    """Whether no eigenvalue nears the axis on a piece, but for those that arrive there squarely at its ends.

    Where a distance from the axis dips between two nodes it is convex, and so lies above the secants to either side.
    Unlike a curvature, that bound bears the corners at which sorted values change places.
    """
    parts = spectra.real * np.where(np.arange(spectra.shape[-1]) < piece.unstable, 1, -1)
    steps, noise = lengths[..., None], CLEAR * np.abs(spectra).max(axis=2, keepdims=True)
    slopes, clear = np.diff(parts, axis=1) / steps, parts > noise
    left, right, falling, rising = parts[:, 1:-2], parts[:, 2:-1], -slopes[:, :-2], slopes[:, 2:]
    bottom = (left * rising + right * falling - falling * rising * steps[:, 1:-1]) / (falling + rising)
    good = ((falling <= 0) | (rising <= 0) | (bottom > DIP * np.minimum(left, right))).all(axis=(1, 2))
    for mark, end, inner, outward in zip(piece.marks, (0, -1), (1, -2), (-1, 1)):
        critical = np.abs(parts[:, end]) < ON_AXIS * parts[:, inner]
        good &= critical.sum(axis=1) == _CRITICAL[Type(skeleton.marks[mark].point.type)]
        clear[:, end] |= critical
        # At the end, a straight line to zero is extrapolated to 0, and a parabola that touches zero to -1 or less.
        good &= (1 + outward * slopes[:, inner] * steps[:, end] / parts[:, inner] > -DIP).all(axis=1)
    return good & clear.all(axis=(1, 2))


def _traits(skeleton: Skeleton, x: Array, q: Array) -> Array:
    """Of a piece: what decides the direction of a threshold, whether any of it is feasible, its side of each pole."""
    family, frame = skeleton.family, skeleton.family.frame
    infected = [frame.model.states.index(name) for name in frame.model.infected]
    infection = (family.full_state(x, q[:, None]) / frame.full_sizes)[..., infected]
    free = np.abs(infection).max(axis=(1, 2), initial=0) < ROUNDING
    signs = np.sign(family.divisors(x, q[:, None]))
    beside = infection[:, [1, -2]].sum(axis=2) > ROUNDING
    feasible = family.margins(x[:, 1:-1], q[:, None]).max(axis=2).min(axis=1) <= ROUNDING
    return np.column_stack([free, beside, feasible, signs.min(axis=1), signs.max(axis=1)])


def _is_in_place(skeleton: Skeleton, index: int, x: Array, q: Array) -> Array:
    """Whether a point is still well inside the range, and on the same side of the bounds."""
    family, point = skeleton.family, skeleton.marks[index].point
    if point.kind in (Ending.RANGE, Ending.BOUNDS):  # its defining system holds it there
        return np.ones(len(x), bool)
    (low, high), slack = family.frame.ranges[0], INSIDE * family.scales(x)[:, -1]
    margin = family.margins(x, q).max(axis=1)
    same = margin < ROUNDING / 100 if point.feasible else margin > ROUNDING * 100
    return same & (low + slack < x[:, -1]) & (x[:, -1] < high - slack)


def _join(skeleton: Skeleton, tangents: Array) -> Array:
    """Whether each piece goes on smoothly through its special points into another."""
    good = np.ones(len(tangents), bool)
    for index, mark in enumerate(skeleton.marks):
        arriving = [tangents[:, piece.nodes.stop - 1] for piece in skeleton.pieces if piece.marks[1] == index]
        leaving = [tangents[:, piece.nodes.start] for piece in skeleton.pieces if piece.marks[0] == index]
        for one in arriving if mark.point.type != Type.EP else ():
            good &= np.any([(one * other).sum(axis=1) > STRAIGHT for other in leaving], axis=0)
    return good
