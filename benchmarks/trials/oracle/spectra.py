"""Eigenvalues that are each accurate beside their own size, however far apart the rates are."""

import mpmath
import numpy as np

SPREAD = 1e6  # LAPACK's error is relative to the largest eigenvalue, so within this ratio the least keeps ten digits
BACKWARD_ERROR = 1e-11  # the roots must give back each coefficient of their polynomial this well
GAP = 100  # between the sizes of roots that are found apart
DIGITS = 60  # eighteen decades, and as many again to spare


def eigenvalues(matrix: np.ndarray) -> np.ndarray:
    values = np.linalg.eigvals(matrix).astype(complex)
    if np.abs(values).min() * SPREAD > np.abs(matrix).max():
        return values
    coefficients = _characteristic(matrix)
    values = _graded_roots(coefficients)
    if np.all(np.abs(np.poly(values) - coefficients) <= BACKWARD_ERROR * np.poly(-np.abs(values))):
        return values
    with mpmath.workdps(DIGITS):
        values = np.array(mpmath.eig(mpmath.matrix(matrix.tolist()), right=False), complex)
    return np.where(np.abs(values.imag) < 1e-20 * np.abs(values), values.real, values)


def _graded_roots(coefficients: np.ndarray) -> np.ndarray:
    """Take the roots above the first gap in size, and divide them out from the constant term up, which is stable."""
    roots = np.roots(coefficients).astype(complex)
    roots = roots[np.argsort(-np.abs(roots))]
    gaps = np.flatnonzero(np.abs(roots[:-1]) > GAP * np.abs(roots[1:]))
    if not len(gaps):
        return roots
    large = roots[: gaps[0] + 1]
    divisor, rest = np.poly(1 / large).real, coefficients[::-1].copy()
    for k in range(len(roots) - len(large) + 1):
        rest[k + 1 : k + len(divisor)] -= rest[k] * divisor[1:]
    return np.append(large, _graded_roots(rest[len(roots) - len(large) :: -1]))


def _characteristic(matrix: np.ndarray) -> np.ndarray:
    """The polynomial's coefficients, by Faddeev and LeVerrier's recurrence in whole numbers, so rounded only once."""
    ratios = [value.as_integer_ratio() for value in matrix.ravel().tolist()]
    unit = max(below for _, below in ratios)
    whole = np.array([above * (unit // below) for above, below in ratios], object).reshape(matrix.shape)
    coefficients, product = [1.0], whole.copy()
    for k in range(1, len(matrix) + 1):
        coefficient = -product.trace() // k
        coefficients.append(coefficient / unit**k)
        product[np.diag_indices(len(matrix))] += coefficient
        product = whole @ product
    return np.array(coefficients)


def hopf_eigenvalue(matrix: np.ndarray) -> complex:
    """The eigenvalue of the upper half plane that is nearest in angle to the imaginary axis, or NaN."""
    values = [value for value in eigenvalues(matrix) if value.imag > 0]
    return min(values, key=lambda value: abs(value.real) / value.imag, default=complex(np.nan, np.nan))


def null_vectors(matrix: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The right and the left one of a nearly singular matrix, whose rows have the sizes `weights`."""
    if not np.isfinite(matrix / weights[:, None]).all():  # LAPACK would never return
        raise np.linalg.LinAlgError("the matrix is not finite")
    left, _, right = np.linalg.svd(matrix / weights[:, None])
    return right[-1].conj(), left[:, -1].conj() / weights
