"""Normal forms in the notation of Kuznetsov, Elements of Applied Bifurcation Theory.

A, B and C are the first, second and third derivatives of f with respect to the states.
"""

import math
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from ..arrays import Array
from ..lapack import dasum, dgeev, dgesv, zgesv
from ..model.field import Field

# A coefficient is zero when its terms cancel to this fraction; the point itself is located to about 1e-12.
CANCELLED = 1e-8
STIFF = 1e6  # beside rates this many times faster, the QR algorithm loses a mode's last ten digits


class Expansion:
    """The Taylor expansion of a field at an equilibrium, in states divided by `scale`."""

    def __init__(self, field: Field, x: Array, scale: Array) -> None:
        self.field, self.x, self.scale = field, x, scale[: field.size]
        self.matrix = self.scaled_jacobian()
        self._padding = np.zeros(len(field.free))

    def scaled_jacobian(self) -> Array:
        """A."""
        return self.field.linearize(self.x)[:, : self.field.size] * self.scale / self.scale[:, None]

    def form(self, *vectors: Array) -> Array:
        """B(v, w), C(u, v, w), and so on."""
        return self.field.form(self.x, *(np.concatenate([v * self.scale, self._padding]) for v in vectors)) / self.scale

    def resolvent(self, shift: complex, vector: Array) -> Array:
        """(shift - A)^-1 vector."""
        shifted = np.negative(self.matrix, dtype=np.result_type(shift, vector), order="C")
        shifted.reshape(-1)[:: len(vector) + 1] += shift
        rows = 1 / (np.abs(shifted).max(axis=1) + 1e-300)  # or the fast equations would win every pivot
        solve = zgesv if shifted.dtype.kind == "c" else dgesv
        _, _, solution, singular = solve(shifted * rows[:, None], vector * rows)
        if singular:
            raise np.linalg.LinAlgError
        return solution

    def off_mode(self, eigenvalue: complex, vector: Array, q: Array, p: Array) -> Array:
        """The h with (eigenvalue - A) h = vector - (p vector) q and p h = 0."""
        bordered = np.block([[eigenvalue * np.eye(len(q)) - self.matrix, q[:, None]], [p, 0]])
        return np.linalg.solve(bordered, np.append(vector, 0))[:-1]

    def mode(self, eigenvalue: complex) -> tuple[Array, Array]:
        """q and p with A q = λ q and p A = λ p for the λ nearest `eigenvalue`; p q = 1; |q| = 1 in the user's units."""
        if not math.isfinite(dasum(self.matrix.ravel())):  # LAPACK would complain on standard output
            return np.full(len(self.scale), math.nan), np.full(len(self.scale), math.nan)
        real, imaginary, left, right, _ = dgeev(self.matrix)
        gaps = [abs(complex(*value) - eigenvalue) for value in zip(real.tolist(), imaginary.tolist())]
        index = gaps.index(min(gaps))
        q, p = right[:, index], left[:, index]
        if imaginary[index] > 0:
            q, p = q + 1j * right[:, index + 1], p - 1j * left[:, index + 1]
        if np.abs(self.matrix).max() > STIFF * abs(eigenvalue) > 0:
            with suppress(np.linalg.LinAlgError):  # as at a double zero
                q, p = self._slow_mode(eigenvalue)
        q = q / math.hypot(*map(abs, (q * self.scale).tolist()))
        return q, p / p.dot(q)

    def _slow_mode(self, eigenvalue: complex) -> tuple[Array, Array]:
        """By inverse iteration, which does not mind the sizes of the rows. The eigenvalue is known to many digits."""
        shifted = self.matrix - eigenvalue * (1 + 1e-10) * np.eye(len(self.scale))
        rows = 1 / np.abs(shifted).max(axis=1)
        inverse = np.linalg.inv(shifted * rows[:, None]) * rows * abs(eigenvalue)
        q = p = np.cos(np.arange(len(rows)))
        for _ in range(3):
            q, p = inverse @ q, p @ inverse
            q, p = q / np.linalg.norm(q), p / np.linalg.norm(p)
        return q, p


def first_lyapunov_terms(expansion: Expansion, frequency: float) -> Array:
    """The three terms whose real parts add up to l1; NaN at a zero eigenvalue or a 1:2 resonance.

    l1 = Re p [C(q, q, q̄) + 2 B(q, -A⁻¹ B(q, q̄)) + B(q̄, (2iω - A)⁻¹ B(q, q))] / 2ω
    """
    form, (q, p) = expansion.form, expansion.mode(1j * frequency)
    try:
        mean = expansion.resolvent(0.0, form(q, q.conj()).real)
        harmonic = expansion.resolvent(2j * frequency, form(q, q))
    except np.linalg.LinAlgError:
        return np.full(3, complex(math.nan))
    return np.array([form(q, q, q.conj()), 2 * form(q, mean), form(q.conj(), harmonic)]) @ p / (2 * frequency)


def criticality(expansion: Expansion, terms: Array) -> str:
    """What the terms of l1 say of a Hopf point."""
    values = terms.tolist()
    coefficient = sum(values).real
    if abs(coefficient) > CANCELLED * sum(map(abs, values)) + 1e-14 / max(expansion.scale.tolist()) ** 2:
        return "subcritical" if coefficient > 0 else "supercritical"
    return "degenerate"


def hopf_details(expansion: Expansion, frequency: float) -> dict[str, Any]:
    """The period, first Lyapunov coefficient and criticality of a Hopf point."""
    terms = first_lyapunov_terms(expansion, frequency)
    details = {"period": 2 * math.pi / frequency, "criticality": criticality(expansion, terms)}
    if np.isfinite(terms).all():
        details["first_lyapunov_coefficient"] = float(terms.real.sum())
    return details


def second_lyapunov_coefficient(expansion: Expansion, frequency: float) -> float:
    """l2 = Re G32 / 12ω, for w' = iω w + G21 w² w̄ / 2 + G32 w³ w̄² / 12 on the centre manifold Σ h_jk w^j w̄^k / j! k!.

    (i (j - k) ω - A) h_jk = N_jk - j k ((j - 1) G21 + (k - 1) Ḡ21) h_(j-1)(k-1) / 2, where N_jk sums the
    derivatives of f over the ways to split j copies of w and k of w̄ into two or more groups.
    """
    q, p = expansion.mode(1j * frequency)
    h, g21 = {(1, 0): q, (0, 1): q.conj()}, 0j

    def nonlinear(j: int, k: int) -> Array:
        splits = Counter(tuple(sorted(split)) for split in _splits([(1, 0)] * j + [(0, 1)] * k) if len(split) > 1)
        return np.sum([count * expansion.form(*(h[group] for group in split)) for split, count in splits.items()], 0)

    try:
        for j, k in ((2, 0), (1, 1), (3, 0), (2, 1), (3, 1), (2, 2)):
            side = nonlinear(j, k)
            if (j, k) == (2, 1):
                g21 = complex(p @ side)
                h[j, k] = expansion.off_mode(1j * frequency, side, q, p)
            else:
                if j + k == 4:
                    side = side - j * k * ((j - 1) * g21 + (k - 1) * g21.conjugate()) / 2 * h[j - 1, k - 1]
                h[j, k] = expansion.resolvent(1j * (j - k) * frequency, side)
            h[k, j] = h[j, k].conj()
    except np.linalg.LinAlgError:
        return math.nan
    return float((p @ nonlinear(3, 2)).real / (12 * frequency))


def _splits(items: list[tuple[int, int]]) -> Iterator[list[tuple[int, int]]]:
    """Every partition of the items, with each group added up."""
    if not items:
        yield []
        return
    (j, k), rest = items[0], items[1:]
    for split in _splits(rest):
        yield [(j, k), *split]
        for index, (a, b) in enumerate(split):
            yield [*split[:index], (a + j, b + k), *split[index + 1 :]]


def cubic_terms(expansion: Expansion) -> Array:
    """The two terms of c in w' = c w³, at a simple zero eigenvalue whose quadratic coefficient vanishes."""
    form = expansion.form
    q, p = (vector.real for vector in expansion.mode(0))
    try:
        bend = expansion.off_mode(0.0, form(q, q), q, p)
    except np.linalg.LinAlgError:
        return np.full(2, math.nan)
    return np.array([form(q, q, q) / 6, form(q, bend) / 2]) @ p


def bogdanov_takens_coefficients(expansion: Expansion) -> dict[str, float] | None:
    """a and b in w0' = w1, w1' = a w0² + b w0 w1, for a null vector of length 1 whose largest entry is positive."""
    matrix, n = expansion.matrix, len(expansion.scale)
    rows = 1 / np.maximum(np.abs(matrix).max(axis=1), 1e-9 * np.abs(matrix).max())
    left, _, right = np.linalg.svd(matrix * rows[:, None])
    q0, p1 = right[-1], left[:, -1] * rows
    unscaled = q0 * expansion.scale
    q0 = q0 / math.copysign(np.linalg.norm(unscaled), unscaled[np.argmax(np.abs(unscaled))])
    bordered = np.block([[matrix, (p1 / rows**2)[:, None]], [q0, 0]])
    try:
        q1 = np.linalg.solve(bordered, np.append(q0, 0))[:n]
        p1 = p1 / (p1 @ q1)
        p0 = np.linalg.solve(bordered.T, np.append(p1, 0))[:n]
    except np.linalg.LinAlgError:
        return None
    p0, square = p0 - (p0 @ q1) * p1, expansion.form(q0, q0)
    a, b = float(p1 @ square / 2), float(p0 @ square + p1 @ expansion.form(q0, q1))
    return {"a": a, "b": b} if math.isfinite(a + b) else None
