"""Blocks of neighbouring samples, in which a few diagrams are computed and carried to the rest.

The blocks and their anchors follow from the samples' values alone, so no row depends on the order of the samples, on
the workers, or on where a sweep was stopped.
"""

from collections.abc import Iterator

import numpy as np

from ..arrays import Array

FEWEST = 64  # samples: fewer are done before the compiled search has loaded
LARGEST = 128  # a block: its anchor is then a small part of its cost, and it is still little to lose


def blocks(values: Array) -> Iterator[Array]:
    """The indices of the rows, halved again and again across the column in which they are spread most widely.

    Each block begins at its middle.
    """
    ranks = np.column_stack([np.unique(column, return_inverse=True)[1] for column in values.T])
    counts = ranks.max(axis=0) + 1
    waiting = [np.lexsort(values.T)] if len(values) >= FEWEST else []
    while waiting:
        block = waiting.pop()
        shares = ranks[block] / counts
        if len(block) <= LARGEST:
            yield block[np.argsort(((shares - np.median(shares, axis=0)) ** 2).sum(axis=1), kind="stable")]
        else:
            order = np.argsort(shares[:, np.ptp(shares, axis=0).argmax()], kind="stable")
            waiting += np.array_split(block[order], 2)[::-1]
