"""The special points and the ends of branches, located for many samples at once on their defining systems.

With A = f_u, and v0 and w0 the anchor's vectors:

    a fold           f = 0,   A v = 0,   v0 v = 1
    a Hopf point     f = 0,   A v = iω v,   v0 v = 1
    a branch point   f + μ w0 = 0,   w f_x = 0,   w0 w = 1 (Moore 1980); it is one only where μ = 0
    an end           f = 0,   with the parameter, or the state that is out of bounds, at the anchor's value
"""

import numpy as np

from ...arrays import Array
from ...core.marks import Ending, Type
from ...results.records import Point
from .family import Family, solved

ITERATIONS = 10  # a good start needs five
CONVERGED = 1e-11  # the last scaled correction, which is still applied
DIFFERENCE = 1e-7  # for Newton's matrix alone: the residual is exact, and so is the solution
LONGEST = 0.5  # of a correction, in scales


class Mark:
    """A labelled `point` of the anchor, at x. Its unknowns are the scaled x and then the vectors."""

    def __init__(self, family: Family, point: Point, x: Array) -> None:
        self.family, self.point, self.x, self.scale = family, point, x, family.scales(x)
        n = family.n
        matrix = family.scaled(x, family.home, self.scale)
        self.vector = more = np.zeros(0)
        if point.type == Type.LP:
            self.vector = more = np.linalg.svd(matrix[:, :n])[2][-1]
        elif point.type == Type.BP:
            self.vector = np.linalg.svd(matrix[:, :-1])[0][:, -1]
            more = np.append(self.vector, 0)
        elif point.type == Type.HB:
            assert point.period
            self.frequency = 2 * np.pi / point.period
            values, vectors = np.linalg.eig(matrix[:, :n])
            self.vector = vectors[:, np.abs(values - 1j * self.frequency).argmin()]
            more = np.concatenate([self.vector.real, self.vector.imag, [1]])
        else:
            self._outside = int(family.margins(x, family.home).argmax())
            self._level = family.full_state(x, family.home)[self._outside]
        self.start = np.concatenate([x / self.scale, more])

    def place(self, unknowns: Array) -> Array:
        return unknowns[..., : len(self.x)] * self.scale

    def _residual(self, unknowns: Array, q: Array) -> Array:
        family, n, kind = self.family, self.family.n, self.point.type
        x, more = self.place(unknowns), unknowns[..., n + 1 :]
        matrix = family.scaled(x, q, self.scale)
        f, jacobian = matrix[..., -1], matrix[..., :n]
        if kind == Type.LP:
            parts = [f, np.einsum("...ij,...j", jacobian, more), more @ self.vector[:, None] - 1]
        elif kind == Type.BP:
            w, unfolding = more[..., :n], more[..., n:]
            left = np.einsum("...i,...ij", w, matrix[..., :-1])
            parts = [f + unfolding * self.vector, left, w @ self.vector[:, None] - 1]
        elif kind == Type.HB:
            v = more[..., :n] + 1j * more[..., n:-1]
            mode = np.einsum("...ij,...j", jacobian, v) - 1j * self.frequency * more[..., -1:] * v
            norm = v @ self.vector.conj()[:, None] - 1
            parts = [f, mode.real, mode.imag, norm.real, norm.imag]
        elif self.point.kind == Ending.RANGE:
            parts = [f, unknowns[..., n:] - self.start[n]]
        else:
            offset = family.full_state(x, q)[..., self._outside, None] - self._level
            parts = [f, offset / family.frame.full_sizes[self._outside]]
        return np.concatenate(parts, axis=-1)

    def located(self, unknowns: Array, q: Array) -> Array:
        """The solution near each row of `unknowns`, or NaN."""
        unknowns, found, lanes = unknowns.copy(), np.full(unknowns.shape, np.nan), np.arange(len(unknowns))
        shifts = DIFFERENCE * np.eye(unknowns.shape[1] + 1, unknowns.shape[1])
        for _ in range(ITERATIONS):
            values = self._residual(unknowns[lanes, None] + shifts, q[lanes, None])
            slopes = (values[:, :-1] - values[:, -1:]).transpose(0, 2, 1) / DIFFERENCE
            rows = 1 / np.abs(slopes).max(axis=2)
            step = solved(slopes * rows[..., None], -values[:, -1] * rows)
            length = np.abs(step).max(axis=1)
            unknowns[lanes] += step * (LONGEST / np.maximum(length, LONGEST))[:, None]
            found[lanes[length < CONVERGED]] = unknowns[lanes[length < CONVERGED]]
            lanes = lanes[length >= CONVERGED]
            if not len(lanes):
                break
        return found
