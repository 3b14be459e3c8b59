"""The values of a user's f and Jacobian, checked and as flat arrays."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy

from ...arrays import Array, Sparse
from ...errors import BifurcError
from ..system import System
from .callback import Callback


class FunctionSystem(System):
    """What a field needs of a model that is a Python function."""

    f: Callback
    given_jacobian: Callback | None
    pattern: Sparse | None  # where f_u may be other than zero, if that is known
    _shape: tuple[int, ...]  # in which the functions take the states

    def rates(self, u: Array, values: Mapping[str, Any]) -> Array:
        """f as a flat array of the type of u; NaN where it has no value."""
        result = self.f(u.reshape(self._shape or 1), values)
        if result is None:
            return np.full(len(u), np.nan)
        try:
            rates = np.array(result).ravel()
            if rates.dtype != u.dtype and rates.dtype.kind == "c":  # a root or a logarithm of a negative number
                rates = np.where(rates.imag == 0, rates.real, np.nan)
            single = rates.dtype.kind == "f" and rates.itemsize < 8
            rates = rates.astype(u.dtype, copy=False)
        except (TypeError, ValueError):
            raise BifurcError(f"f: expected it to return {len(u)} numbers, not {result!r:.80}") from None
        if len(rates) != len(u):
            raise BifurcError(f"f: it returned {len(rates)} values for {len(u)} states")
        if single:
            raise BifurcError("f: it returned single-precision numbers, which are too coarse; compute in float64")
        return rates

    def rates_in_turn(self, states: Array, values: Mapping[str, Any]) -> Array:
        """`rates` at each row of `states`, with less work around each call."""
        f, rates = self.f.bound(values), np.empty(states.shape, complex)
        try:
            for row, u in enumerate(states.reshape(-1, *(self._shape or (1,))).copy()):
                rates[row] = f(u) if len(self._shape) < 2 else np.ravel(f(u))
        except Exception:
            return np.array([self.rates(u, values) for u in states])
        return rates if states.dtype == complex else np.where(rates.imag == 0, rates.real, np.nan)

    def rates_at_once(self, states: Array, values: Mapping[str, Any]) -> Array | None:
        """What f makes of the rows of `states` as a last axis of u, if it has the right shape. It may be wrong."""
        count = len(states)
        try:
            result = self.f.raw(states.T.reshape(*(self._shape or (1,)), count), values)
            if not isinstance(result, np.ndarray):  # a constant rate stays a number
                result = np.array(np.broadcast_arrays(*result))
            rates = result.reshape(-1, count).T
        except Exception:  # one point at a time will show it again if it matters
            return None
        return rates if rates.shape == states.shape and rates.dtype == states.dtype else None

    def slopes(self, u: Array, values: Mapping[str, Any], as_sparse: bool) -> Sparse:
        """The user's Jacobian; NaN where it has no value."""
        assert self.given_jacobian is not None
        result = self.given_jacobian(u.reshape(self._shape or 1), values)
        matrix = (
            scipy.sparse.eye_array(len(u)) * np.nan if result is None else square_matrix(result, len(u), "jacobian")
        )
        if as_sparse:
            return scipy.sparse.csr_array(matrix, dtype=float, copy=True)
        return matrix.toarray() if scipy.sparse.issparse(matrix) else matrix


def square_matrix(matrix: Any, n: int, place: str) -> Sparse:
    """`matrix`, sparse or as an array of floats, once it is known to be n by n."""
    try:
        square = matrix if scipy.sparse.issparse(matrix) else np.array(matrix, float, ndmin=2)
    except (TypeError, ValueError):
        raise BifurcError(f"{place}: expected an array or a SciPy sparse matrix, not {matrix!r:.60}") from None
    if square.shape != (n, n):
        raise BifurcError(f"{place}: expected the shape ({n}, {n}), not {square.shape}")
    return square
