"""Branch points of equilibria: their location, and the directions of the branches through them.

At a simple branch point f_x (n by n + 1) has a left null vector ψ and a kernel of two dimensions. The branches leave
along the roots of the quadratic form ψ f_xx(v, v) on that kernel.
"""

import numpy as np

from ..arrays import Array
from ..model.field import Field
from ..model.frame import aside

SINGULAR = 1e-7  # a singular value or a curvature this small beside the largest is zero
TRIES_PER_DIMENSION = 16


def gross_rows(field: Field, x: Array, scale: Array) -> Array:
    """Factors that bring each equation to size 1 about x, though its gradient may vanish at x itself."""
    sizes = np.fmax(np.abs(field.linearize(x)), np.abs(field.linearize(x + scale * aside(len(x)))))[:, :-1] * scale
    largest = np.maximum.reduce(sizes, 1, initial=0.0, where=sizes < np.inf)
    return 1 / (largest + (largest == 0))


class Unfolding:
    """f near a point where f_x loses rank, with unknowns divided by `scale` and equations multiplied by `rows`."""

    def __init__(self, field: Field, x: Array, scale: Array, rows: Array) -> None:
        self.field, self.x, self.scale, self.rows = field, x, scale, rows
        matrix = np.nan_to_num(field.linearize(x) * rows[:, None], posinf=0.0, neginf=0.0)  # LAPACK can hang on inf
        self.jacobian, self.residual = matrix[:, :-1] * scale, matrix[:, -1]
        self.left, self.singular, self.right = np.linalg.svd(self.jacobian)
        self.corank = max(1, int((self.singular < SINGULAR).sum()))

    def curvature(self, vector: Array) -> Array:
        """The derivative of the scaled f_x along a scaled vector."""
        return self.field.jacobian_along(self.x, vector * self.scale) * self.rows[:, None] * self.scale

    def quadratic_form(self, kernel: Array) -> Array:
        """ψ f_xx(v, w) for the rows v and w of `kernel`."""
        return np.array([self.left[:, -1] @ self.curvature(v) for v in kernel]) @ kernel.T

    def newton_step(self) -> Array:
        """Towards the point where f is in the span of ψ and ψ f_x = 0, a regular system (Moore 1980)."""
        psi, kernel = self.left[:, -1], self.right[-2:]
        across = -(self.residual @ self.left[:, :-1] / self.singular[:-1]) @ self.right[:-2]
        bends = np.array([psi @ self.curvature(v) for v in kernel])
        return across - np.linalg.solve(bends @ kernel.T, kernel @ (psi @ self.jacobian) + bends @ across) @ kernel

    def directions(self) -> tuple[list[Array], bool]:
        """A scaled unit vector along each branch, and True; or, at a degenerate point, some to try, and False."""
        kernel = self.right[-self.corank - 1 :]
        if self.corank == 1:
            form = self.quadratic_form(kernel)
            if np.isfinite(form).all():
                (negative, positive), axes = np.linalg.eigh(form)
                if min(-negative, positive) > SINGULAR**2 * max(-negative, positive, 1.0):
                    roots = np.sqrt([positive, -negative] / (positive - negative)) * np.array([[1, 1], [1, -1]])
                    return list(roots @ axes.T @ kernel), True
        tries = np.random.default_rng(0).normal(size=(TRIES_PER_DIMENSION * len(kernel), len(kernel))) @ kernel
        return list(tries / np.linalg.norm(tries, axis=1, keepdims=True)), False


def locate(field: Field, x: Array, scale: Array, rows: Array, unfolding: type[Unfolding] = Unfolding) -> Array | None:
    """The simple branch point near x, or the middle of a near miss, where f is not quite zero."""
    last = 1.0
    for _ in range(10):
        try:
            step = unfolding(field, x, scale, rows).newton_step()
        except np.linalg.LinAlgError:
            return None
        size = float(np.abs(step).max())
        if not size < 0.4 * last:  # slower than Newton's method at a regular root
            return x if size < 1e-9 else None
        x, last = x + step * scale, size
        if size < 1e-11:
            return x
    return None
