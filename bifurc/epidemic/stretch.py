"""The growth rate of an outbreak at many values of one parameter at once.

The next-generation method checks its conditions at many times in one call. Here the parameter stands in for time.
"""

import numpy as np

from ..arrays import Array
from ..model.equations import Matrix
from ..model.expressions.derivatives import jacobian
from ..model.expressions.graph import TIME, Node, ordered, substitute, symbol
from ..model.model import Model
from .disease_free import CONVERGED, Rest
from .generation import NextGeneration, _evaluate
from .subsystem import Undefined

CLEAR = 1e-8  # of the fastest rate: a slower one is left to the method itself, at that one value
ITERATIONS = 12  # a start that needs more may end anywhere


class Stretch(NextGeneration):
    """The `generation` of a model without forcing, along `parameter`."""

    def __init__(self, generation: NextGeneration, parameter: str) -> None:
        vars(self).update(vars(generation))
        self._as_time = {symbol(parameter): TIME}
        self._linear, self._coupling = self._timed(self._linear), self._timed(self._coupling)
        system = self.disease_free.system
        self._moves = symbol(parameter) in ordered(system.rhs)
        rows = [{**row, len(system.rhs): f} for row, f in zip(jacobian(system.rhs, system.states), system.rhs)]
        self._healthy = self._timed(Matrix(rows, len(rows) + 1, self._inputs))

    def _timed(self, matrix: Matrix) -> Matrix:
        rows: list[dict[int, Node]] = [{} for _ in range(matrix.shape[0])]
        for place, node in zip(matrix.places.tolist(), substitute(matrix.program.outputs, self._as_time)):
            rows[place // matrix.shape[1]][place % matrix.shape[1]] = node
        return Matrix(rows, matrix.shape[1], self._inputs)

    def growths(self, model: Model, rest: Rest, values: Array) -> Array:
        """At each value where the method plainly holds; else NaN. `rest` is the disease-free state at one of them."""
        try:
            states = self._states(model, rest, values)
            moving = Rest(np.abs(states).min(axis=1), lambda _: states)
            self._check_absence(model, moving, values)
            new, transfers = self.matrices(model, moving, values)
            self._check_signs(new, transfers)
            if self._drivers(model, moving, values):
                raise Undefined
            growth = np.linalg.eigvals(new - transfers).real.max(axis=1)
        except (Undefined, np.linalg.LinAlgError):
            return np.full(len(values), np.nan)
        plain = _decays(-transfers) & (np.abs(growth) > CLEAR * np.abs(transfers).max(axis=(1, 2)))
        return np.where(plain, growth, np.nan)

    def _states(self, model: Model, rest: Rest, values: Array) -> Array:
        """The disease-free states as columns: where they ignore the parameter, or Newton's method finds stable ones."""
        free, states = self.disease_free, np.repeat(rest.state[:, None], len(values), axis=1)
        if not (self._moves or model.initial_expressions):
            return states
        if model.initial_expressions and not free.system.is_linear:
            raise Undefined
        start = free.start(model)[free.healthy, None]
        found = np.repeat(start, len(values), axis=1)
        for _ in range(ITERATIONS):
            states[free.healthy] = found
            matrix = _evaluate(self._healthy, model, np.vstack([states, values]))
            step = np.linalg.solve(matrix[..., :-1], -matrix[..., -1:])[..., 0].T
            found = found + step
            if (np.abs(step) <= CONVERGED * (np.abs(found) + CONVERGED * np.abs(found).max(axis=0))).all():
                break
        else:
            raise Undefined
        # As for a single value, a population that starts alive must not have jumped to extinction.
        if ((start != 0) & (np.abs(found) < CLEAR * np.abs(start))).any() and not free.system.is_linear:
            raise Undefined
        states[free.healthy] = found
        low, high = (ends[free.healthy, None] for ends in model.limits())
        slack = 16 * np.finfo(float).eps * np.abs(found).max(axis=0)
        if not (_decays(matrix[..., :-1]) & (np.maximum(low, 0) - slack <= found) & (found <= high + slack)).all():
            raise Undefined
        return states


def _decays(matrices: Array) -> Array:
    return np.linalg.eigvals(matrices).real.max(axis=1) < -CLEAR * np.abs(matrices).max(axis=(1, 2))
