"""Linear conserved totals of a function known only by its values: the w with w·f = 0 at every sampled point."""

from fractions import Fraction

import numpy as np
import scipy

from ...arrays import Array, Sparse
from ...core.sparse import NullSpace, reciprocal, rescaled

CONSERVED = 1e-13  # the rate of a total, beside the terms that cancel in it, that is rounding error
NEGLIGIBLE = 1e-8  # a scaled weight that is noise
BLOCK = 12  # laws of a large system that can be found if they overlap
CANDIDATE = 1e3 * CONSERVED  # a singular value of the Jacobian that may be a law's; the samples then decide
PIVOT = 1e-3  # of the largest weight: solving a law for a state with less would lose too many digits


def dense_laws(rates: Array, terms: Array, sizes: Array, priority: Array) -> tuple[list[int], Sparse]:
    """The states to eliminate, and one law to a row, with weight 1 on its own such state and 0 on the others.

    rates, terms: (samples, states), the values of f and the sizes of its terms. `priority` lists the states, those
    best eliminated first.
    """
    return _echelon(_null_combinations(np.diag(reciprocal(np.median(terms, axis=0))), rates, terms), sizes, priority)


def sparse_laws(
    jacobian: Sparse, rates: Array, terms: Array, sizes: Array, priority: Array
) -> tuple[list[int], Sparse]:
    """The same for a large system, where candidates come from the left null space of a Jacobian."""
    rows = reciprocal(abs(jacobian) @ sizes)
    null = NullSpace(rescaled(jacobian, rows, sizes), BLOCK)
    candidates = null.left[:, null.singular < CANDIDATE].T * rows
    laws = _null_combinations(candidates, rates, terms)
    if len(laws) < BLOCK:
        return _echelon(laws, sizes, priority)
    # With a law for each of many patches, these are random mixtures of them. Within a patch, two have one ratio.
    strength = np.linalg.norm(laws * sizes, axis=0)
    members = np.flatnonzero(strength > NEGLIGIBLE * strength.max())
    angles = np.arctan(laws[1, members] / laws[0, members])
    order = np.argsort(angles)
    rank, pivots, entries = np.argsort(priority), [], []
    for group in np.split(members[order], np.flatnonzero(np.diff(angles[order]) > NEGLIGIBLE) + 1):
        pivot = int(group[rank[group].argmin()])
        weights = _tidied(laws[:, pivot] @ laws[:, group] / (laws[:, pivot] @ laws[:, pivot]))
        if (np.abs(rates[:, group] @ weights) <= CONSERVED * terms[:, group] @ np.abs(weights)).all():
            entries.append(scipy.sparse.csr_array((weights, (0 * group, group)), shape=(1, len(sizes))))
            pivots.append(pivot)
    return pivots, scipy.sparse.vstack(entries, format="csr") if entries else scipy.sparse.csr_array((0, len(sizes)))


def _null_combinations(candidates: Array, rates: Array, terms: Array) -> Array:
    """The combinations of the rows of `candidates` whose totals stand still."""
    if not 0 < len(candidates) < len(rates):
        return candidates[:0]
    gross = (terms @ np.abs(candidates).T).max(axis=1)
    _, singular, right = np.linalg.svd(rates @ candidates.T * reciprocal(gross)[:, None], full_matrices=False)
    return right[singular < CONSERVED] @ candidates


def _echelon(laws: Array, sizes: Array, priority: Array) -> tuple[list[int], Sparse]:
    scaled = np.linalg.qr((laws * sizes).T)[0].T if len(laws) else laws
    pivots: list[int] = []
    for row in range(len(laws)):
        strength = np.abs(scaled[row:]).max(axis=0)
        pivots.append(int(priority[np.argmax(strength[priority] > PIVOT * strength.max())]))
        best = row + int(np.abs(scaled[row:, pivots[-1]]).argmax())
        scaled[[row, best]] = scaled[[best, row]]
        lead = scaled[row] / scaled[row, pivots[-1]]
        scaled = scaled - np.outer(scaled[:, pivots[-1]], lead)
        scaled[row] = lead
    weights = scaled / sizes * sizes[pivots, None]
    weights[(np.abs(scaled) < 1e-3 * NEGLIGIBLE) & (np.abs(weights) < NEGLIGIBLE)] = 0
    return pivots, scipy.sparse.csr_array(_tidied(weights.ravel()).reshape(weights.shape))


def _tidied(weights: Array) -> Array:
    """With those that are simple fractions but for rounding made exact, as most are."""
    simple = np.array([float(Fraction(w).limit_denominator(100)) if w else 0.0 for w in weights.tolist()])
    return np.where(np.abs(simple - weights) <= NEGLIGIBLE * np.abs(weights), simple, weights)
