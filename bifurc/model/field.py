"""The right-hand side as the numerical methods see it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..arrays import Array, Sparse

# Below this size dense algebra is as quick, and it allows a wider search and gives every eigenvalue.
SPARSE_FROM = 100


def worth_sparse(size: int, entries: int) -> bool:
    """Whether a Jacobian of this size, with this many entries, is better treated as sparse."""
    return size >= SPARSE_FROM and entries <= size * size / 5


class Field(ABC):
    """u' = f(u, p, t) in n independent states u and k free parameters p. A point x is u followed by p.

    States that a conserved total determines are left out of u; `full_state` puts them back.
    Where f has no value the methods give NaN or inf, and do not raise.
    """

    sparse: bool = False  # whether the Jacobian is too large to be held dense
    piecewise: bool = False  # whether it is known where, among the states, the pieces of f meet
    size: int  # n
    free: tuple[str, ...]  # the names of the k parameters
    kept: Array  # for each component of u, its index among the model's states
    start: Array  # the point of the model's initial values and parameter values

    @abstractmethod
    def rhs(self, x: Array, t: float = 0.0) -> Array:
        """f, shape (n,)."""

    @abstractmethod
    def linearize(self, x: Array, t: float = 0.0) -> Array:
        """[f_u | f_p | f], shape (n, n + k + 1)."""

    @abstractmethod
    def form(self, x: Array, *vectors: Array) -> Array:
        """The derivative of f in each of the `vectors` (shape (n + k,), perhaps complex) in turn, shape (n,)."""

    @abstractmethod
    def jacobian_along(self, x: Array, vector: Array) -> Array:
        """The derivative of [f_u | f_p] along `vector` (shape (n + k,), perhaps complex), shape (n, n + k)."""

    @abstractmethod
    def typical_sizes(self, parameter_sizes: Sequence[float]) -> Array:
        """A positive size for each of the model's states, when the free parameters are of the given sizes."""

    def sparse_linearize(self, x: Array) -> tuple[Sparse, Array]:
        """f_u by compressed rows, and [f_p | f], of a field that is `sparse`. Neither may be changed."""
        raise NotImplementedError

    def rhs_many(self, points: Array) -> Array:
        """f at each row of `points`, shape (m, n)."""
        return np.array([self.rhs(x) for x in points])

    def linearize_many(self, points: Array, times: Array | None = None) -> Array:
        """`linearize` at each row of `points`, shape (m, n, n + k + 1)."""
        return np.array(
            [self.linearize(x, t) for x, t in zip(points, np.zeros(len(points)) if times is None else times)]
        )

    def flow(self, parameters: Array) -> tuple[Callable[[Array, float], Any], Callable[[Array, float], Array]]:
        """f and f_u as functions of (u, t), for an integrator."""
        return (
            lambda u, t: self.rhs(np.append(u, parameters), t),
            lambda u, t: self.linearize(np.append(u, parameters), t)[:, : self.size],
        )

    def switches(self, points: Array) -> Array:
        """Shape (m, switches): for each row of `points`, the functions whose signs pick the pieces of f."""
        raise NotImplementedError

    def linearize_switches(self, x: Array) -> Array:
        """[s_u | s_p | s] for those functions s."""
        raise NotImplementedError

    def sides_of_poles(self, x: Array) -> list[bool]:
        """The sign of each divisor in f, where they are known. Two points that differ in one have a pole between."""
        return []

    def full_state(self, points: Array) -> Array:
        """All of the model's states, shape (..., states), from points of shape (..., n + k)."""
        return points[..., : self.size]

    def period(self, parameters: Array) -> Array | None:
        """The forcing period followed by its k derivatives, or None where there is no forcing."""
        return None
