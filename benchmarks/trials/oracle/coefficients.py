"""Coefficients of normal forms, from the field's power series on the centre manifold."""

from typing import Any

import numpy as np

from .spectra import hopf_eigenvalue, null_vectors
from .system import System

WIDTH = 11  # u^j v^k is kept at j*WIDTH + k, so products up to the fifth order are plain convolutions


class Series:
    """A power series in two variables, cut after some order."""

    def __init__(self, terms: np.ndarray, order: int) -> None:
        self.terms, self.order = terms, order

    def __add__(self, other: Any) -> "Series":
        if isinstance(other, Series):
            return Series(self.terms + other.terms, self.order)
        terms = self.terms.copy()
        terms[0] += other
        return Series(terms, self.order)

    def __mul__(self, other: Any) -> "Series":
        if not isinstance(other, Series):
            return Series(self.terms * other, self.order)
        terms = np.convolve(self.terms, other.terms)[: len(self.terms)]
        return Series(terms * (_DEGREES[: len(terms)] <= self.order), self.order)

    def _compose(self, derivatives: list[complex]) -> "Series":
        """A function of this series, given its derivatives at the constant term."""
        rest, result = self - self.terms[0], self * 0 + derivatives[self.order]
        for k in range(self.order, 0, -1):
            result = result * rest * (1 / k) + derivatives[k - 1]
        return result

    def __neg__(self) -> "Series":
        return self * -1

    def __sub__(self, other: Any) -> "Series":
        return self + -other

    def __rsub__(self, other: Any) -> "Series":
        return -self + other

    def __truediv__(self, other: Any) -> "Series":
        return self * (1 / other)

    def __rtruediv__(self, other: Any) -> "Series":
        return self._compose(list(np.cumprod(np.array([1, -1, -2, -3, -4, -5]) / self.terms[0]))) * other

    def __pow__(self, power: int) -> "Series":
        return self if power == 1 else self * self ** (power - 1)

    def exp(self) -> "Series":
        return self._compose([np.exp(self.terms[0])] * 6)

    def sin(self) -> "Series":
        return self._compose([np.sin(self.terms[0] + k * np.pi / 2) for k in range(6)])

    __radd__, __rmul__ = __add__, __mul__


_DEGREES = np.add(*np.divmod(np.arange(WIDTH**2), WIDTH))
Terms = dict[tuple[int, int], np.ndarray]


def _field(system: System, z: np.ndarray, manifold: Terms, order: int) -> Terms:
    """The terms of this order in f(x + the sum of manifold[j, k] u^j v^k)."""
    terms = np.zeros((system.n, order * WIDTH + 1), complex)
    terms[:, 0] = z[: system.n]
    for (j, k), vector in manifold.items():
        terms[:, j * WIDTH + k] = vector
    rates = system.rates([*(Series(row, order) for row in terms), *z[system.n :].tolist()])
    image = np.array([rate.terms for rate in rates])
    return {(j, order - j): image[:, j * WIDTH + order - j] for j in range(order + 1)}


def _solve(matrix: np.ndarray, right: np.ndarray, weights: np.ndarray, singular: bool) -> np.ndarray:
    """Where the matrix is singular, the solution with no part along its null vector."""
    u, s, v = np.linalg.svd(matrix / weights[:, None])
    rank = len(s) - singular
    return v[:rank].conj().T @ (u[:, :rank].conj().T @ (right / weights) / s[:rank])


def lyapunov(system: System, z: np.ndarray, count: int = 1) -> float:
    """The first or second Lyapunov coefficient, for an eigenvector of length 1."""
    jacobian, identity = system.jacobian(z), np.eye(system.n)
    value = hopf_eigenvalue(jacobian)
    if np.isnan(value):
        return np.nan
    weights = system.weights(z) + value.imag
    q, p = null_vectors(jacobian - value * identity, weights)
    manifold, cubic = {(1, 0): q, (0, 1): q.conj()}, 0j
    for order in range(2, 2 * count + 2):
        for (j, k), right in _field(system, z, manifold, order).items():
            if j < k:
                continue
            right = right - ((j - 1) * cubic + (k - 1) * np.conj(cubic)) * manifold.get((j - 1, k - 1), 0)
            if j == k + 1:
                cubic = p @ right / (p @ q)
                if k == count:
                    return float(cubic.real / value.imag)
                right = right - cubic * q
            shift = j * value + k * np.conj(value)
            manifold[j, k] = _solve(shift * identity - jacobian, right, weights, singular=j == k + 1)
            manifold[k, j] = manifold[j, k].conj()
    return np.nan


def steady(system: System, z: np.ndarray, along: np.ndarray, order: int, at: np.ndarray | None = None) -> float:
    """a or c in u' = a u² + c u³ at a simple zero eigenvalue, where u grows in the direction `along`.

    If z is only beside the point `at`, that point gives the normalisation, which a slow state would upset at z.
    """
    jacobian, weights = system.jacobian(z), system.weights(z)
    q, p = null_vectors(jacobian, weights)
    q = q * np.sign(q @ along)
    q0, p0 = (q, p) if at is None else null_vectors(system.jacobian(at), weights)
    pairing = (p0 @ q0) * np.sign(q0 @ along) * np.sign((p * weights) @ (p0 * weights))
    right = _field(system, z, {(1, 0): q}, 2)[2, 0]
    if order == 3:
        bend = _solve(-jacobian, right - q * (p @ right) / pairing, weights, singular=True)
        right = _field(system, z, {(1, 0): q, (2, 0): bend}, 3)[3, 0]
    return float((p @ right).real / pairing)


def takens(system: System, z: np.ndarray, along: np.ndarray) -> np.ndarray:
    """a and b in u'' = a u² + b u u' at a double zero eigenvalue with one eigenvector."""
    jacobian, weights = system.jacobian(z), system.weights(z)
    q0, p1 = null_vectors(jacobian, weights)
    q0 = q0 * np.sign(q0 @ along)
    q1 = _solve(jacobian, q0, weights, singular=True)
    p1 = p1 / (p1 @ q1)
    p0 = _solve(jacobian.T, p1, np.ones(system.n), singular=True)
    p0 = p0 - p1 * (p0 @ q1)
    terms = _field(system, z, {(1, 0): q0, (0, 1): q1}, 2)
    return np.array([p1 @ terms[2, 0], 2 * p0 @ terms[2, 0] + p1 @ terms[1, 1]]).real
