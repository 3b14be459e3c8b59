"""A problem's equations as functions of z: the states that no conserved total fixes, then the varied parameters."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..problem import Problem
from . import kernels

SMALL = 1e-4  # a population below this is measured against this, and not against itself
ZERO = 1e-12  # a population below this is rounding


class _Register:
    """A number whose arithmetic is written on a tape."""

    def __init__(self, operations: list, values: list[float], value: float = 0.0) -> None:
        self.operations, self.values, self.index = operations, values, len(values)
        values.append(value)

    def _record(self, code: int, other: Any, swapped: bool = False) -> "_Register":
        if not isinstance(other, _Register):
            other = _Register(self.operations, self.values, other)
        result = _Register(self.operations, self.values)
        self.operations.append((code, result.index, *(self.index, other.index)[:: -1 if swapped else 1]))
        return result

    def __add__(self, other: Any) -> "_Register":
        return self._record(kernels.ADD, other)

    def __sub__(self, other: Any) -> "_Register":
        return self._record(kernels.SUBTRACT, other)

    def __rsub__(self, other: Any) -> "_Register":
        return self._record(kernels.SUBTRACT, other, swapped=True)

    def __mul__(self, other: Any) -> "_Register":
        return self._record(kernels.MULTIPLY, other)

    def __truediv__(self, other: Any) -> "_Register":
        return self._record(kernels.DIVIDE, other)

    def __rtruediv__(self, other: Any) -> "_Register":
        return self._record(kernels.DIVIDE, other, swapped=True)

    def __neg__(self) -> "_Register":
        return self * -1

    def __pow__(self, power: int) -> "_Register":
        return self if power == 1 else self * self ** (power - 1)

    def exp(self) -> "_Register":
        return self._record(kernels.EXP, self)

    def sin(self) -> "_Register":
        return self._record(kernels.SIN, self)

    def cos(self) -> "_Register":
        return self._record(kernels.COS, self)

    __radd__, __rmul__ = __add__, __mul__


class System:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.free = [name for name in problem.equations if name not in problem.eliminated]
        self.names, self.n = [*self.free, *problem.vary], len(self.free)
        self.floor = SMALL if problem.positive else 1.0
        self.floors = np.array([self.floor] * self.n + [(high - low) / 100 for low, high in problem.vary.values()])
        # The text is the trial's own, never a user's.
        self._totals = compile("\n".join(f"{k} = {v}" for k, v in problem.eliminated.items()), "totals", "exec")
        self._definitions = compile("\n".join(f"{k} = {v}" for k, v in problem.definitions.items()), "terms", "exec")
        self._rates = compile(f"[{', '.join(problem.equations[name] for name in self.free)}]", "rates", "eval")
        operations: list = []
        values: list[float] = []
        *z, t = (_Register(operations, values) for _ in range(len(self.names) + 1))
        outputs = [rate.index for rate in self.rates(z, t)]
        self.tape = (np.array(operations), np.array(values, float), np.array(outputs))

    def _scope(self, z: Sequence, t: Any = 0.0) -> dict[str, Any]:
        scope = {"exp": np.exp, "sin": np.sin, "cos": np.cos, "pi": np.pi, "t": t, **self.problem.parameters}
        scope.update(zip(self.names, z))
        exec(self._totals, scope)
        return scope

    def rates(self, z: Sequence, t: Any = 0.0) -> list:
        """The field, in whatever arithmetic the entries of z have."""
        scope = self._scope(z, t)
        exec(self._definitions, scope)
        return eval(self._rates, scope)

    def states(self, x: np.ndarray) -> np.ndarray:
        """Every state, the eliminated ones too, along the first axis."""
        if not self.problem.eliminated:
            return x[: self.n]
        scope = self._scope(x)
        return np.array([scope[name] for name in self.problem.equations])

    def feasible(self, x: np.ndarray) -> bool:
        return not self.problem.positive or bool(self.states(x).min() > -ZERO)

    def period(self, p: float) -> float:
        """That of the forcing."""
        return float(eval(str(self.problem.period), self._scope(np.append(np.zeros(self.n), p))))

    def linearise(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return kernels.linearise(self.tape, np.ascontiguousarray(z))

    def jacobian(self, z: np.ndarray) -> np.ndarray:
        return self.linearise(z)[1][:, : self.n]

    def scale(self, z: np.ndarray) -> np.ndarray:
        """The size against which a change of each entry is measured."""
        return np.maximum(np.abs(z), self.floors[: z.shape[-1]])

    def distance(self, a: np.ndarray, b: np.ndarray) -> float:
        return float((np.abs(a - b) / self.scale(b)).max())

    def weights(self, z: np.ndarray) -> np.ndarray:
        """The size of each equation's derivatives around z, which does not vanish at a bifurcation."""
        beside = z + 0.01 * np.maximum(self.scale(z), 0.01 * (np.arange(len(z)) < self.n))
        return np.abs(self.jacobian(z)).max(axis=1) + np.abs(self.jacobian(beside)).max(axis=1) + 1e-300

    def random_states(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """Spread over the decades that populations take, or around the initial state where there are no bounds."""
        if not self.problem.positive:
            centre = np.array([self.problem.initial[name] for name in self.free])
            return centre + rng.normal(size=(count, self.n)) * rng.uniform(0.3, 3, (count, 1))
        top = 0 if self.problem.eliminated or self.problem.infected else 1
        return 10 ** (top - rng.uniform(0, 1, (count, self.n)) * rng.uniform(1, 4, (count, 1)))
