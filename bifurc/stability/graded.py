"""Eigenvalues of a Jacobian whose rates span many decades.

The QR algorithm gives each eigenvalue to the rounding error of the largest, which hides the slow ones. But elimination
does not mind the size of a row, so (J - σ)⁻¹ is accurate, and its eigenvalues give those of J that are within a few
decades of σ. A ladder of shifts takes them band by band. Their error is then measured, by doing it all again with
each entry of J disturbed in its last digits.
"""

from functools import cache

import numpy as np

from ..arrays import Array
from ..model.field import Field
from ..model.frame import aside
from .spectrum import ROUNDING, Spectrum, eigenvalues_of

PLAIN = 1e-6  # an eigenvalue above this fraction of the largest keeps ten digits as it is
BAND = 1e3  # a shift serves for moduli within this factor of itself
GRADED = 1e4  # below this ratio between the rates of the equations, no shift gains anything
DISTURBED = 0.01  # a real part that the disturbance moves by less than this of itself has a plain sign


def spectrum_at(field: Field, x: Array, scale: Array, jacobian: Array | None = None) -> Spectrum:
    """Of f_u at x, whose entries have these scales. `jacobian` is f_u, if it is at hand."""
    n = field.size
    jacobian = field.linearize(x)[:, :n] if jacobian is None else jacobian
    plain = Spectrum(eigenvalues_of(jacobian))
    if not plain.smallest() < PLAIN * plain.noise / ROUNDING:
        return plain
    similar = scale[:n] / scale[:n, None]
    # An entry that is small by cancellation has the error of its terms, which show in how it changes.
    shift = aside(len(x))
    change = np.abs(field.linearize(x + shift * scale)[:, :n] - jacobian) / shift.min()
    terms = (np.abs(jacobian) + np.nan_to_num(change, posinf=0.0)) * similar
    rates = terms.max(axis=1)
    if not rates.max() > GRADED * rates.min() > 0:
        return plain
    try:
        values = _by_bands(jacobian * similar, rates)
        others = _by_bands(jacobian * similar + ROUNDING * terms * _signs(n), rates)
    except np.linalg.LinAlgError:
        return plain
    moved = np.abs(values[:, None] - others).min(axis=1)
    noise = moved[moved > DISTURBED * np.abs(values.real)].max(initial=ROUNDING * rates.min())
    return Spectrum(values.tolist(), min(float(noise), plain.noise))


def _by_bands(matrix: Array, rates: Array) -> Array:
    """All the eigenvalues, by rising modulus. `rates` are the sizes of the rows."""
    values = _rising(np.linalg.eigvals(matrix))
    floor = np.abs(values[-1]) / BAND
    while (unknown := int((np.abs(values) < floor).sum())) and floor > rates.min() / BAND:
        shift = floor / BAND * np.sqrt(2)  # off the round numbers that rates tend to be
        rows = 1 / (rates + shift)
        inverse = np.linalg.solve((matrix - shift * np.eye(len(matrix))) * rows[:, None], np.diag(rows))
        reciprocals = np.linalg.eigvals(inverse)
        values[:unknown] = _rising(shift + 1 / np.where(reciprocals == 0, 1e-300, reciprocals))[:unknown]
        floor /= BAND * BAND
    return values


def _rising(values: Array) -> Array:
    return values[np.argsort(np.abs(values))].astype(complex)


@cache
def _signs(size: int) -> Array:
    return np.random.default_rng(0).uniform(0.5, 1, (size, size)) * np.random.default_rng(1).choice(
        [-1, 1], (size, size)
    )
