"""Derivatives of a function that is known only by its values."""

import math
import warnings
from collections.abc import Callable
from functools import cache
from itertools import pairwise, product
from typing import Any

import numpy as np

from ...arrays import Array

EPSILON = float(np.finfo(float).eps)
STEP = 2.0**-12  # of a state's size; with five points, rounding and truncation are then both near 1e-12
IMAGINARY_STEP = 2.0**-400  # its cube underflows, so that a slope which is zero comes out as zero
CHECK_STEP = 2.0**-19  # of the difference that checks a Jacobian along one direction
AGREEMENT = 1e-8  # of that check, beside the size of an equation's terms
SMOOTH = 1e-8  # a fourth difference this small beside the slope leaves an error near 1e-12
ANALYTIC = 1e-9  # relative: a complex step that misses a real difference by more, beyond its error, is wrong

# Five points, starting this many steps from the centre, and the weights that give the slope there.
_WEIGHTS = {-2: np.array([1, -8, 0, 8, -1]) / 12, 0: np.array([-25, 48, -36, 16, -3]) / 12}
_WEIGHTS[-4] = -_WEIGHTS[0][::-1]
_ROUGHNESS = np.array([[1, -4, 6, -4, 1], [-1e-3, 2e-3, 0, -2e-3, 1e-3]])
# Shorter steps serve a steep function, and one-sided ones a corner or the edge of the domain. Forward comes first:
# at zero it is the side where populations live.
_ATTEMPTS = ((-2, 1.0), (-2, 2.0**-4), (0, 1.0), (-4, 1.0), (-2, 2.0**-8), (0, 2.0**-6), (0, 2.0**-14))

Function = Callable[[Array], Array]  # of one point, or of points in rows


def _five_points(
    change: Callable[[float], Array], rounding: Callable[[Array], Array], first: int, step: float
) -> tuple[Array, Array, Array]:
    """One estimate of the slopes, a bound on its error, and where it is as good as can be had."""
    samples = [change(k * step) for k in range(first, first + 5) if k]
    samples.insert(-first, np.zeros_like(samples[0]))
    values = np.stack(samples, axis=-1) / step
    estimate, rough = values @ _WEIGHTS[first], np.abs(values @ _ROUGHNESS.T).sum(axis=-1)
    noise = 16 * rounding(np.where(np.isfinite(estimate), estimate, 0.0)) / step
    return estimate, np.where(np.isfinite(rough), rough + noise, np.inf), rough <= SMOOTH * np.abs(estimate) + noise


def slope(change: Callable[[float], Array], rounding: Callable[[Array], Array]) -> tuple[Array, Array]:
    """The derivative at 0 of each entry of `change`, which is zero there, and a generous bound on its error.

    A step of 1 is the first tried. `rounding` gives the error of each entry's values, from rough slopes.
    """
    best, error, done = _five_points(change, rounding, *_ATTEMPTS[0])
    for first, step in _ATTEMPTS[1:]:
        if done.all():
            break
        estimate, bound, good = _five_points(change, rounding, first, step)
        better = ~done & (bound < error)
        best, error, done = np.where(better, estimate, best), np.where(better, bound, error), done | good
    return best, error


def power_of_two(sizes: Array) -> Array:
    """Steps near these, which can be added to a number without rounding."""
    return np.ldexp(1.0, np.frexp(sizes)[1] - 1)


def colours(rows: Array, columns: Array) -> Array:
    """For entries in order of column, a colour such that no two columns of one colour share a row."""
    used = [0] * (int(rows.max(initial=0)) + 1)  # for each row, its colours as bits
    starts = np.flatnonzero(np.diff(columns, prepend=-1, append=-1)).tolist()
    result, listed = np.zeros(len(rows), int), rows.tolist()
    for begin, end in pairwise(starts):
        taken = 0
        for row in listed[begin:end]:
            taken |= used[row]
        bit = ~taken & (taken + 1)
        for row in listed[begin:end]:
            used[row] |= bit
        result[begin:end] = bit.bit_length() - 1
    return result


class Differences:
    """The entries (`rows`, `columns`) of the Jacobian of `function`; columns that share no row move together.

    A function that computes correctly on complex numbers gives them exactly, as Im f(y + ih)/h. Since abs() or a cast
    would spoil that without a sign, each such Jacobian is checked against a real difference.
    """

    def __init__(self, function: Function, rows: Array, columns: Array) -> None:
        self.function = function
        colour = colours(rows, columns)
        order = np.argsort(colour, kind="stable")
        self.rows, self.columns = rows[order], columns[order]
        cuts = np.flatnonzero(np.diff(colour[order])) + 1
        self._groups = list(zip(np.split(self.rows, cuts), map(np.unique, np.split(self.columns, cuts))))
        self._moved = np.unique(columns)
        self._weights = 1 + np.sqrt(self._moved + 2.0) % 1
        self.analytic = True

    def _sampled(self, y: Array, steps: Array) -> Array:
        parts = []
        for rows, columns in self._groups:
            moved = y.copy()
            moved[..., columns] += steps[..., columns]
            parts.append(self.function(moved)[..., rows])
        return np.concatenate(parts, axis=-1)

    def _row_sums(self, entries: Array, count: int) -> Array:
        if entries.ndim == 1:
            return np.bincount(self.rows, entries, count)
        places = self.rows + count * np.arange(len(entries))[:, None]
        return np.bincount(places.ravel(), entries.ravel(), count * len(entries)).reshape(-1, count)

    def _terms(self, entries: Array, scale: Array, others: Array) -> Array:
        return self._row_sums(np.abs(entries) * scale[..., self.columns], others.shape[-1]) + others

    def _complex(self, y: Array, scale: Array) -> Array | None:
        if not self.analytic:
            return None
        steps = IMAGINARY_STEP * scale
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error", np.exceptions.ComplexWarning)
                return self._sampled(y.astype(complex), 1j * steps).imag / steps[..., self.columns]
        except Exception:  # whatever it is, real numbers will show it again if it matters
            self.analytic = False
            return None

    def _stepping(self, y: Array, f: Array, scale: Array, others: Array) -> tuple[Array, Any, Any]:
        """The step of each entry, and the arguments of `slope` in units of it."""
        steps, centre = power_of_two(STEP * scale), f[..., self.rows]
        own = steps[..., self.columns]
        return (
            own,
            lambda t: self._sampled(y, t * steps) - centre,
            lambda rough: EPSILON * self._terms(rough / own, scale, others)[..., self.rows],
        )

    def real(self, y: Array, f: Array, scale: Array, others: Array) -> tuple[Array, Array]:
        """The entries by real differences, and bounds on their errors."""
        own, change, rounding = self._stepping(y, f, scale, others)
        entries, error = slope(change, rounding)
        return entries / own, error / own

    def calibrate(self, y: Array, f: Array, scale: Array, others: Array) -> None:
        """Give up complex steps if any entry that they give at y is wrong."""
        exact = self._complex(y, scale)
        if exact is not None:
            entries, error = self.real(y, f, scale, others)
            self.analytic = not (np.abs(exact - entries) > 10 * error + ANALYTIC * np.abs(entries)).any()

    def __call__(self, y: Array, f: Array, scale: Array, others: Array) -> Array:
        """The entries at y, where the function is f. `others` is the size of each row's terms in other columns."""
        exact = self._complex(y, scale)
        if exact is not None and self._agrees(exact, y, f, scale, others):
            return exact
        entries, error = self.real(y, f, scale, others)
        return entries if exact is None else np.where(np.abs(exact - entries) <= 10 * error, exact, entries)

    def first_try(self, y: Array, f: Array, scale: Array, others: Array) -> tuple[Array, Array]:
        """The entries at many points at once, one to a row, and the points at which they need no second try."""
        exact = self._complex(y, scale)
        if exact is not None:
            return exact, self._agrees(exact, y, f, scale, others)
        own, change, rounding = self._stepping(y, f, scale, others)
        entries, _, good = _five_points(change, rounding, *_ATTEMPTS[0])
        return entries / own, np.asarray(good.all(axis=-1))

    def _agrees(self, entries: Array, y: Array, f: Array, scale: Array, others: Array) -> Array:
        """Whether the entries give the slope of the function along one direction."""
        step = np.zeros(y.shape)
        step[..., self._moved] = CHECK_STEP * self._weights * scale[..., self._moved]
        change = 2 * self.function(y + step) - 0.5 * self.function(y + 2 * step) - 1.5 * f
        miss = change - self._row_sums(entries * step[..., self.columns], f.shape[-1])
        return (np.abs(miss) <= AGREEMENT * CHECK_STEP * self._terms(entries, scale, others)).all(axis=-1)


LEVELS = 11  # distances at which a higher derivative is sampled, each half the last
WINDOW = 4  # of them in one estimate


@cache
def _stencils(order: int) -> tuple[Array, Array]:
    """Offsets, and for each window of them the weights that give the derivative from changes in value."""
    distances = 0.5 ** np.arange(1, LEVELS + 1)
    offsets = np.column_stack([distances, -distances]).ravel()
    powers = np.arange(1, 2 * WINDOW + 1)
    first = np.linalg.solve((2 * offsets[: 2 * WINDOW]) ** powers[:, None], 1.0 * (powers == order))
    weights = np.zeros((LEVELS - WINDOW + 1, 2 * LEVELS))
    for level, row in enumerate(weights):
        row[2 * level : 2 * (level + WINDOW)] = math.factorial(order) * first / distances[level] ** order
    return offsets, weights


def _along(function: Function, x: Array, f: Array, v: Array, order: int, terms: Array) -> Array:
    """The derivative of that order along v, from the window with the least error, and that error."""
    offsets, weights = _stencils(order)
    values = function(x + offsets[:, None] * v) - f
    missing = ~np.isfinite(values)
    estimates = np.where((weights != 0) @ missing, np.nan, weights @ np.where(missing, 0.0, values))
    rounding = EPSILON * np.linalg.norm(weights, axis=1)[:, None] * terms
    errors = np.nan_to_num(np.abs(np.diff(estimates, axis=0)), nan=np.inf) + rounding[:-1]
    best, rows = errors.argmin(axis=0), np.arange(len(f))
    return np.array([estimates[best, rows], errors[best, rows]])


def multilinear(function: Function, x: Array, vectors: list[Array], scale: Array, terms: Array) -> Array:
    """The derivative in each of `vectors` in turn, by polarization. What is below its own error is zero.

    `terms` is the size of each component's terms, which sets its rounding error.
    """
    f, order = function(x), len(vectors)
    parts = [[(1.0, v.real), *([(1j, v.imag)] if np.iscomplexobj(v) else [])] for v in vectors]
    total = np.zeros(len(f), np.result_type(*vectors, float))
    known: dict[bytes, Array] = {}  # repeated and conjugate vectors share most of their directions
    for choice in product(*parts):
        lengths = [np.abs(v / scale).max() for _, v in choice]
        if not all(lengths):
            continue
        units = np.array([v / length for (_, v), length in zip(choice, lengths)])
        value, error = np.zeros((2, len(f)))
        for signs in product([1], *[[1, -1]] * (order - 1)):
            direction = np.array(signs) @ units / order
            if direction.any():
                key = direction.tobytes()
                if key not in known:
                    known[key] = _along(function, x, f, direction, order, terms)
                value, error = value + math.prod(signs) * known[key][0], error + known[key][1]
        factor = math.prod(lengths) * order**order / (2 ** (order - 1) * math.factorial(order))
        total += math.prod(unit for unit, _ in choice) * factor * np.where(np.abs(value) <= error, 0.0, value)
    return total
