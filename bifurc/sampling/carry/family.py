"""One model at many samples, evaluated on arrays."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ...arrays import Array
from ...model.equations import SymbolicField
from ...model.expressions.compiled import Function, Program
from ...model.expressions.graph import symbol
from ...model.frame import FLOOR, Frame


@lru_cache(maxsize=16)
def _freed(program: Program, variables: int, names: tuple[str, ...]) -> Program:
    return Program(program.outputs, [*program.inputs[:variables], *map(symbol, names)])


class Family:
    """The `fields` of some samples, which share the equations and the scales of an anchor's `frame`.

    A point x holds the states and the varied parameter along its last axis, and q what differs between samples:
    `values` has a row of it for each, and `home` is the anchor's. Their other axes are broadcast.
    """

    def __init__(self, frame: Frame, fields: Sequence[SymbolicField]) -> None:
        own = frame.field
        assert isinstance(own, SymbolicField)
        self.frame, self.n, self.fields = frame, frame.n, fields
        names = tuple(
            name
            for name, value in own.parameters.items()
            if name not in own.free and any(field.parameters[name] != value for field in fields)
        )
        self.home = np.array([own.parameters[name] for name in names])
        self.values = np.array([[field.parameters[name] for name in names] for field in fields])
        equations = own.equations
        self.places = equations.linearization.places
        self.rates, self.entries, self._full, self._divisors = (
            _freed(program, self.n + 1, names).bind(own.parameters)
            for program in (equations.values, equations.linearization.program, equations.full_state, equations.divisors)
        )
        finest, widest = frame.scale_limits(self.n)
        self.least = np.append(FLOOR * frame.sizes, finest or min(np.abs(frame.ranges[0]).min(), widest))
        self.most = np.append(np.full(self.n, 1e100), widest)

    def scales(self, x: Array) -> Array:
        return np.minimum(np.maximum(np.abs(x), self.least), self.most)

    def warped(self, x: Array) -> Array:
        """Coordinates in which every scale is 1."""
        size, scale = np.abs(x), self.scales(x)
        return np.sign(x) * (size / scale + np.log(scale / self.least))

    def unwarped(self, z: Array) -> Array:
        size = np.abs(z)
        decades = np.clip(size - 1, 0, np.log(self.most / self.least))
        return np.sign(z) * self.least * np.exp(decades) * (size - decades)

    def linearize(self, x: Array, q: Array) -> Array:
        """[f_u | f_p | f] along the last two axes."""
        entries = _at(self.entries, x, q)
        matrix = np.zeros((*entries.shape[:-1], self.n * (self.n + 2)))
        matrix[..., self.places] = entries
        return matrix.reshape(*entries.shape[:-1], self.n, self.n + 2)

    def scaled(self, x: Array, q: Array, scale: Array) -> Array:
        """The same in variables divided by `scale`."""
        matrix = self.linearize(x, q)
        matrix[..., :-1] *= scale[..., None, :]
        matrix /= scale[..., :-1, None]
        return matrix

    def full_state(self, x: Array, q: Array) -> Array:
        return _at(self._full, x, q)

    def divisors(self, x: Array, q: Array) -> Array:
        return _at(self._divisors, x, q)

    def margins(self, x: Array, q: Array) -> Array:
        """How far each state is outside its bounds, in typical sizes; negative inside."""
        state, frame = self.full_state(x, q), self.frame
        return np.maximum(frame.low - state, state - frame.high) / frame.full_sizes


def _at(function: Function, x: Array, q: Array) -> Array:
    """Its outputs along the last axis."""
    outputs = function.many([both[..., index] for both in (x, q) for index in range(both.shape[-1])])
    return outputs.transpose(*range(1, outputs.ndim), 0)


def solved(matrices: Array, sides: Array) -> Array:
    """The solution of each system, for one right-hand side; NaN where the matrix is singular."""
    try:
        return np.linalg.solve(matrices, sides[..., None])[..., 0]
    except np.linalg.LinAlgError:
        regular = np.abs(np.linalg.slogdet(matrices)[0]) == 1
        found = np.full(sides.shape, np.nan)
        found[regular] = np.linalg.solve(matrices[regular], sides[regular][..., None])[..., 0]
        return found


def eigenvalues(matrices: Array) -> Array:
    """Those of each matrix, largest real part first; NaN where it is not finite."""
    finite = np.isfinite(matrices).all(axis=(-1, -2))
    found = np.full(matrices.shape[:-1], np.nan, complex)
    found[finite] = np.linalg.eigvals(matrices[finite])
    return np.sort(found)[..., ::-1]
