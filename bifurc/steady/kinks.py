"""Equilibria at which states are absent and f has no derivative, as S I / N has none at N = 0.

Near one, f is homogeneous of degree 1 in the absent states, so f_u depends only on their proportions. Solutions turn
towards some proportions and then grow or decay along them, at the leading eigenvalue of f_u there.
"""

import warnings

import numpy as np

from ..arrays import Array
from ..model.field import Field
from ..odepack import odeint
from ..stability.spectrum import Spectrum, eigenvalues_of
from .branch_points import gross_rows

NEAR = 1e-10  # the scaled distance at which a one-sided derivative is taken
MINORITY = 1e-4  # the share of the other absent states on the side of one
KINK = 1e-8  # a difference between scaled one-sided derivatives that is more than rounding


class Sides:
    """f beside the equilibrium x, towards positive values of its `absent` states."""

    def __init__(self, field: Field, x: Array, scale: Array, absent: Array) -> None:
        self.field, self.x, self.scale, self.absent = field, x, scale, absent
        self.shares = np.eye(len(absent)) + MINORITY

    def _points(self, shares: Array, distance: float = NEAR) -> Array:
        points = np.tile(self.x, (len(shares), 1))
        points[:, self.absent] = distance * shares * self.scale[self.absent]
        return points

    def _jacobians(self, shares: Array, distance: float = NEAR) -> Array:
        n = self.field.size
        jacobians = np.nan_to_num(self.field.linearize_many(self._points(shares, distance))[:, :, :n])
        return jacobians * self.scale[:n] / self.scale[:n, None]

    def differ(self) -> bool:
        """Whether the derivatives on the sides differ, however near x they are taken."""
        if len(self.absent) < 2:
            return False
        rows = (gross_rows(self.field, self.x, self.scale) * self.scale[: self.field.size])[:, None]
        spread = np.ptp(self._jacobians(self.shares), axis=0) * rows
        if not spread.max() > KINK:
            return False
        return bool((np.ptp(self._jacobians(self.shares, 1e-6 * NEAR), axis=0) * rows > 0.9 * spread + KINK / 20).any())

    def spectrum(self) -> Spectrum:
        """At the proportions to which solutions turn from the least stable side."""
        jacobians = self._jacobians(self.shares)
        spectra = [Spectrum(eigenvalues_of(jacobian)) for jacobian in jacobians]
        worst = max(range(len(spectra)), key=lambda side: spectra[side].values[0].real)
        spectrum, own = spectra[worst], jacobians[worst][self.absent[worst], self.absent[worst]]
        if not spectrum.unstable or own > 0.99 * spectrum.values[0].real:  # or that state outgrows all the others
            return spectrum
        slowest = min(abs(value) for value in spectrum.values if abs(value) > 10 * MINORITY * abs(spectrum.values[0]))
        shares = self._turned(self.shares[worst], 1e3 / slowest)
        return spectrum if shares is None else Spectrum(eigenvalues_of(self._jacobians(shares[None])[0]))

    def _turned(self, shares: Array, time: float) -> Array | None:
        """The proportions of a solution after this time; None if it does not stay positive."""
        point, unit = self.x.copy(), NEAR * self.scale[self.absent]

        def proportions(logarithms: Array) -> Array:
            return np.exp(np.maximum(logarithms - max(logarithms.tolist()), -100))

        def rates(logarithms: Array, _: float) -> Array:
            point[self.absent] = states = unit * proportions(logarithms)
            growth = self.field.rhs(point)[self.absent] / states
            return growth - growth.dot(states / unit) / sum((states / unit).tolist())

        with warnings.catch_warnings(action="ignore"):
            path, report = odeint(rates, np.log(shares), [0, time], rtol=1e-5, atol=1e-5, mxstep=2000)
        return proportions(path[-1]) if "successful" in report["message"] and np.isfinite(path).all() else None
