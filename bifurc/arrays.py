"""The array types used in annotations, and the one helper that every layer needs."""

from typing import Any, TypeAlias

import numpy as np

Array: TypeAlias = np.ndarray[Any, Any]
Sparse: TypeAlias = Any  # a SciPy sparse array; SciPy ships no types


def stretches(flags: Array) -> list[list[int]]:
    """The start and the stop of each run of true values."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2).tolist()
