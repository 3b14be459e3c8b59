"""The eigenvalues of a long product of matrices, without forming the product."""

import math

import numpy as np

from ..arrays import Array
from ..core.elimination import index, kernel, triangulate

SPLIT = 1e-12  # a block has separated from the rest when its coupling is this small
SPREAD = 11.0  # e-foldings between the eigenvalues of one block, which costs five of sixteen digits
MAX_SWEEPS = 10


@kernel
def periodic_schur(factors: Array) -> tuple[Array, Array, Array]:
    """A periodic Schur form of factors[-1] ... factors[0], by orthogonal iteration through the factors.

    Each sweep makes every factor triangular and leaves one orthogonal matrix over. That becomes block diagonal, with
    a block for each group of eigenvalues of similar modulus, and only such blocks are multiplied out.
    Returns a block-diagonal matrix, the logarithm of the factor taken out of each row's block, and the first row of
    each row's block.
    """
    count, d, _ = factors.shape
    basis, start, over = np.zeros((d, d)), np.empty((d, d)), np.empty((d, d))
    work, triangles = np.empty((d + 1, 2 * d)), np.empty((count, d, d))
    growth, first = np.empty(d), np.zeros(d, np.int64)
    for a in range(d):  # a reflection in general position, so that no invariant subspace is met exactly
        for b in range(d):
            basis[a, b] = (a == b) - 12.0 * (a + 1) * (b + 1) / (d * (d + 1) * (2 * d + 1))
    for _ in range(MAX_SWEEPS):
        for a in range(d):
            growth[a] = 0
            for b in range(d):
                start[a, b] = basis[a, b]
        for j in range(count):
            for a in range(index(d)):
                for b in range(index(d)):
                    total = 0.0
                    for c in range(index(d)):
                        total += factors[index(j), a, c] * basis[c, b]
                    work[a, b], work[a, index(d) + b] = total, a == b
            triangulate(work, d, d - 1)
            for a in range(index(d)):
                growth[a] += math.log(abs(work[a, a]) + 1e-300)
                for b in range(index(d)):
                    triangles[index(j), a, b], basis[b, a] = work[a, b], work[a, index(d) + b]
        for a in range(d):
            for b in range(d):
                over[a, b] = 0
                for c in range(d):
                    over[a, b] += start[c, a] * basis[c, b]
        settled = True
        for a in range(1, d):
            coupling = 0.0
            for b in range(a, d):
                for c in range(a):
                    coupling = max(coupling, abs(over[b, c]))
            first[a] = a if coupling < SPLIT else first[a - 1]
            for b in range(first[a], a):
                settled = settled and abs(growth[a] - growth[b]) < SPREAD
        if settled:
            break
    return _multiply_blocks(triangles, over, first)


@kernel
def _multiply_blocks(triangles: Array, over: Array, first: Array) -> tuple[Array, Array, Array]:
    d = len(over)
    product, logarithms, blocks = np.zeros((d, d)), np.zeros(d), np.zeros((d, d))
    high = d
    while high:
        low, logarithm = first[high - 1], 0.0
        for a in range(low, high):
            product[a, a] = 1
        for j in range(len(triangles)):
            largest = 1e-300
            for a in range(low, high):
                for b in range(a, high):
                    total = 0.0
                    for c in range(a, b + 1):
                        total += triangles[j, a, c] * product[c, b]
                    product[a, b], largest = total, max(largest, abs(total))
            if not 1e-30 < largest < 1e30 or j == len(triangles) - 1:
                logarithm += math.log(largest)
                for a in range(low, high):
                    for b in range(a, high):
                        product[a, b] /= largest
        for a in range(low, high):
            logarithms[a] = logarithm
            for b in range(low, high):
                for c in range(low, b + 1):
                    blocks[a, b] += over[a, c] * product[c, b]
        high = low
    return blocks, logarithms, first
