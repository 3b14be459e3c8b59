"""A model's equations, with its conserved totals eliminated, compiled into a `Field`."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from itertools import count
from typing import Any

import numpy as np
import scipy

from ..arrays import Array, Sparse
from ..core.sparse import with_entries
from .conservation import Law
from .expressions.compiled import Function, Program
from .expressions.derivatives import along, jacobian
from .expressions.graph import TIME, ZERO, Node, constant, substitute, symbol
from .expressions.singularities import divisors, switches
from .expressions.tape import Tape, record
from .field import SPARSE_FROM, Field, worth_sparse
from .sizes import coupled_sizes, typical_sizes


def total_name(index: int) -> str:
    """The internal parameter that holds the constant part of a conserved total. No user's name has a space."""
    return f"total {index}"


class Matrix:
    """A program for a sparse matrix: its non-zero entries, and their places in the flattened array."""

    def __init__(self, rows: Sequence[Mapping[int, Node]], columns: int, inputs: Sequence[Node]) -> None:
        self.shape = (len(rows), columns)
        self.places = np.array([i * columns + j for i, row in enumerate(rows) for j in row], np.int64)
        self.program = Program([node for row in rows for node in row.values()], inputs)

    def fill(self, entries: Sequence[complex], dtype: type = float) -> Array:
        """The dense matrix with the program's outputs in place."""
        matrix: Array = np.zeros(self.shape, dtype)
        matrix.put(self.places, entries)
        return matrix

    @cached_property
    def _square(self) -> tuple[Sparse, Array, Array, Array]:
        """The pattern of the square part and the outputs that fill it; the other outputs and their places."""
        n, (rows, columns) = self.shape[0], np.divmod(self.places, self.shape[1])
        inside, beyond = np.flatnonzero(columns < n), np.flatnonzero(columns >= n)
        pattern = scipy.sparse.csr_array((inside + 1, (rows[inside], columns[inside])), (n, n))
        return pattern, pattern.data - 1, beyond, rows[beyond] * (self.shape[1] - n) + columns[beyond] - n

    def split(self, entries: Array) -> tuple[Sparse, Array]:
        """The leading square part by compressed rows, and the other columns dense."""
        pattern, inside, beyond, places = self._square
        rest = np.zeros((self.shape[0], self.shape[1] - self.shape[0]))
        rest.put(places, entries[beyond])
        return with_entries(pattern, entries[inside]), rest


class Equations:
    """The programs for one choice of free parameters and conservation laws, each built when first needed.

    They hold for all values of the other parameters, so models that differ only in values share them.
    `moving` gives the initial values that are expressions; the totals follow these as the parameters change.
    """

    def __init__(
        self,
        rhs: Sequence[Node],
        states: Sequence[Node],
        free: Sequence[str],
        laws: Sequence[Law],
        moving: Mapping[int, Node],
        period: Node | None,
    ) -> None:
        self.free, self.laws, self.moving = tuple(free), laws, moving
        self.all_rhs, self.all_states, self._period = rhs, states, period
        eliminated = {}
        for index, law in zip(count(), laws):
            total = sum((constant(w) * moving.get(i, ZERO) for i, w in law), symbol(total_name(index)))
            eliminated[states[law[0][0]]] = total - sum((constant(w) * states[i] for i, w in law[1:]), ZERO)
        self.kept = [i for i, state in enumerate(states) if state not in eliminated]
        self.rhs = substitute([rhs[i] for i in self.kept], eliminated)
        self.variables = [*(states[i] for i in self.kept), *map(symbol, free)]
        self.full = [eliminated.get(state, state) for state in states]
        self._forms: dict[int, Program] = {}

    def _direction(self, index: int) -> dict[Node, Node]:
        return {variable: symbol(f"direction {index} {j}") for j, variable in enumerate(self.variables)}

    @cached_property
    def values(self) -> Program:
        """f, of (x, t)."""
        return Program(self.rhs, [*self.variables, TIME])

    @cached_property
    def linearization(self) -> Matrix:
        """[f_u | f_p | f], of (x, t)."""
        return self._linearization(self.rhs)

    @cached_property
    def linearization_by_phase(self) -> Matrix:
        """The same with time counted in forcing periods, so that f_p allows for a period that depends on p."""
        if self._period is None:
            return self.linearization
        return self._linearization(substitute(self.rhs, {TIME: TIME * self._period}))

    @cached_property
    def switches(self) -> Program:
        """The functions of the states whose signs pick the pieces of f, of (x, t)."""
        return Program(switches(self.rhs, self.variables[: len(self.kept)]), [*self.variables, TIME])

    @cached_property
    def divisors(self) -> Program:
        """The functions at whose zeros f may have a pole, of x."""
        return Program(divisors(self.rhs, self.variables), self.variables)

    @cached_property
    def switch_linearization(self) -> Matrix:
        """[s_u | s_p | s] for those."""
        return self._linearization(self.switches.outputs)

    def _linearization(self, rhs: Sequence[Node]) -> Matrix:
        last = len(self.variables)
        rows = [{**row, last: f} for row, f in zip(jacobian(rhs, self.variables), rhs)]
        return Matrix(rows, last + 1, [*self.variables, TIME])

    @cached_property
    def jacobian_along(self) -> Matrix:
        """The Jacobian of f_x v, of (x, t, v)."""
        direction = self._direction(0)
        rows = jacobian(along(self.rhs, direction), self.variables)
        return Matrix(rows, len(self.variables), [*self.variables, TIME, *direction.values()])

    def form(self, order: int) -> Program:
        """The multilinear form of that order, of (x, t, v_1, ..., v_order)."""
        if order not in self._forms:
            lower = self.form(order - 1) if order > 1 else self.values
            direction = self._direction(order)
            self._forms[order] = Program(along(lower.outputs, direction), [*lower.inputs, *direction.values()])
        return self._forms[order]

    @cached_property
    def full_state(self) -> Program:
        """Every state, of x."""
        return Program(self.full, self.variables)

    @cached_property
    def period(self) -> Program | None:
        """The forcing period and its gradient, of p."""
        if self._period is None:
            return None
        free = [symbol(name) for name in self.free]
        gradient = jacobian([self._period], free)[0]
        return Program([self._period, *(gradient.get(j, ZERO) for j in range(len(free)))], free)


class SymbolicField(Field):
    """`Equations` at given values, with exact derivatives of every order."""

    def __init__(
        self, equations: Equations, parameters: Mapping[str, float], initial: Sequence[float], fallback: Array
    ) -> None:
        self.equations, self._fallback = equations, fallback
        self.size, self.free, self.kept = len(equations.kept), equations.free, np.array(equations.kept, int)
        self.start = np.array([*(initial[i] for i in self.kept), *(parameters[name] for name in self.free)], float)
        self.parameters = dict(parameters)
        for index, law in enumerate(equations.laws):
            self.parameters[total_name(index)] = sum(float(w) * initial[i] for i, w in law if i not in equations.moving)
        self.piecewise = bool(equations.switches.outputs)
        self._bound: dict[Program, Function] = {}
        self._last = b"", np.zeros(0)  # the last sparse linearisation, which is often asked for again
        self.sparse = self.size >= SPARSE_FROM and worth_sparse(self.size, len(equations.linearization.places))

    def bound(self, program: Program) -> Function:
        """One of the equations' programs at this field's parameter values."""
        function = self._bound.get(program)
        if function is None:
            function = self._bound[program] = program.bind(self.parameters)
        return function

    def rhs(self, x: Array, t: float = 0.0) -> Array:
        return np.array(self.bound(self.equations.values)([*x.tolist(), t]))

    @cached_property
    def _linearization(self) -> Function:
        return self.bound(self.equations.linearization.program)

    @cached_property
    def linear_tape(self) -> Tape:
        """The entries of `linearize`, for kernels."""
        return record(self._linearization)

    def linearize(self, x: Array, t: float = 0.0) -> Array:
        return self.equations.linearization.fill(self._linearization([*x.tolist(), t]))

    def sparse_linearize(self, x: Array) -> tuple[Sparse, Array]:
        if x.tobytes() != self._last[0]:
            self._last = x.tobytes(), np.array(self._linearization([*x.tolist(), 0.0]), float)
        return self.equations.linearization.split(self._last[1])

    def form(self, x: Array, *vectors: Array) -> Array:
        inputs = [*x.tolist(), 0.0]
        for vector in vectors:
            inputs += vector.tolist()
        return np.array(self.bound(self.equations.form(len(vectors)))(inputs))

    def jacobian_along(self, x: Array, vector: Array) -> Array:
        matrix = self.equations.jacobian_along
        return matrix.fill(self.bound(matrix.program)([*x.tolist(), 0.0, *vector.tolist()]), vector.dtype.type)

    def rhs_many(self, points: Array) -> Array:
        return self.bound(self.equations.values).many(np.vstack([points.T, np.zeros(len(points))])).T

    def linearize_many(self, points: Array, times: Array | None = None) -> Array:
        matrix = self.equations.linearization
        result = np.zeros((matrix.shape[0] * matrix.shape[1], len(points)))
        inputs = [*points.T, np.float64(0.0) if times is None else times]
        self._linearization.many(inputs, result, matrix.places.tolist())
        return result.T.reshape(len(points), *matrix.shape)

    def flow(self, parameters: Array) -> tuple[Callable[[Array, float], Any], Callable[[Array, float], Array]]:
        return self.bound(self.equations.values).in_time(parameters.tolist()), super().flow(parameters)[1]

    def switches(self, points: Array) -> Array:
        return self.bound(self.equations.switches).many(np.vstack([points.T, np.zeros(len(points))])).T

    def sides_of_poles(self, x: Array) -> list[bool]:
        return [value > 0 for value in self.bound(self.equations.divisors)(x.tolist())]

    def linearize_switches(self, x: Array) -> Array:
        matrix = self.equations.switch_linearization
        return matrix.fill(self.bound(matrix.program)([*x.tolist(), 0.0]))

    def full_state(self, points: Array) -> Array:
        if not self.equations.laws:
            return points[..., : self.size]
        function = self.bound(self.equations.full_state)
        return np.array(function(points.tolist())) if points.ndim == 1 else function.many(points.T).T

    def period(self, parameters: Array) -> Array | None:
        program = self.equations.period
        return None if program is None else np.array(self.bound(program)(parameters.tolist()))

    def typical_sizes(self, parameter_sizes: Sequence[float]) -> Array:
        if self.sparse:  # on a grid, terms of one size would have the reactions grow to match the stiff diffusion
            sizes, guess = self._fallback.copy(), self.start[: self.size]
            x = np.concatenate([np.where(guess != 0, guess, 0.1 * sizes[self.kept]), parameter_sizes])
            sizes[self.kept] = coupled_sizes(self.sparse_linearize(x)[0], sizes[self.kept])
            return sizes
        parameters = {**self.parameters, **dict(zip(self.free, parameter_sizes))}
        equations = self.equations
        # The sums that eliminate states tie the sizes to the totals.
        sums = [state - full for state, full in zip(equations.all_states, equations.full) if state is not full]
        return typical_sizes([*equations.all_rhs, *sums], equations.all_states, parameters, self._fallback)
