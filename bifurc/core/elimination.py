"""Small dense factorisations for the kernels, in place and without allocation."""

import math

import numpy as np

from ..arrays import Array
from ..jit import jit

# Unsigned indices spare Numba its test for negative ones, which would keep the loops from being vectorised.
index = np.uint64
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract", "reassoc", "nsz"}}
kernel = jit(**_OPTIONS)
in_place = jit(**_OPTIONS, _nrt=False)  # a kernel that makes and returns no array need not count references


@jit(inline="always")
def subtract_row(a: Array, target: int, source: int, factor: float, first: int) -> None:
    """Take a multiple of one row from another, from column `first` on."""
    for column in range(index(first), index(a.shape[1])):
        a[index(target), column] -= factor * a[index(source), column]


@in_place
def solve_in_place(a: Array) -> float:
    """Solve the square system at the left of `a` for the columns at its right. Returns the determinant's sign."""
    size, width = a.shape
    sign = 1.0
    for k in range(size):
        pivot, largest = k, 0.0
        for row in range(k, size):
            if abs(a[index(row), index(k)]) > largest:
                pivot, largest = row, abs(a[index(row), index(k)])
        if pivot != k:
            sign = -sign
            for column in range(index(k), index(width)):
                a[index(k), column], a[index(pivot), column] = a[index(pivot), column], a[index(k), column]
        sign = -sign if a[k, k] < 0 else sign
        a[k, k] = 1 / a[k, k]
        for row in range(k + 1, size):
            factor = a[index(row), index(k)]
            if factor != 0:
                subtract_row(a, row, k, factor * a[index(k), index(k)], k + 1)
    for k in range(size - 1, -1, -1):
        for column in range(index(size), index(width)):
            a[index(k), column] *= a[index(k), index(k)]
        for row in range(k):
            subtract_row(a, row, k, a[index(row), index(k)], size)
    return sign


@in_place
def triangulate(a: Array, rows: int, columns: int) -> None:
    """Make the leading `rows` by `columns` block triangular by one Householder reflection for each column.

    The last row of `a` is work space.
    """
    spare, width = a.shape[0] - 1, a.shape[1]
    for k in range(columns):
        squared = 0.0
        for row in range(index(k), index(rows)):
            squared += a[row, index(k)] ** 2
        if squared == 0:
            continue
        diagonal = -math.copysign(math.sqrt(squared), a[k, k])
        a[k, k] -= diagonal
        factor = 1 / (diagonal * a[k, k])
        for column in range(index(k), index(width)):
            a[index(spare), column] = 0
        for row in range(k, rows):
            subtract_row(a, spare, row, factor * a[index(row), index(k)], k + 1)
        for row in range(k, rows):
            subtract_row(a, row, spare, a[index(row), index(k)], k + 1)
            a[index(row), index(k)] = 0
        a[k, k] = diagonal
