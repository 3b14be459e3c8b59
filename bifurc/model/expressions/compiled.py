"""Expression graphs as Python functions, of floats or of arrays.

The generated source holds only numbered names and operators, never a name or a number from a model.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ...arrays import Array
from .graph import OPERATIONS, TWO, Node, dependents, ordered

_INFIX = {"add": "{} + {}", "sub": "{} - {}", "mul": "{} * {}", "div": "{} / {}", "neg": "-{}"}
_ON_ARRAYS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in ("exp", "log", "sqrt", "sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{name: getattr(np, "arc" + name[1:]) for name in ("asin", "acos", "atan", "asinh", "acosh", "atanh", "atan2")},
    **{"abs": np.abs, "sign": np.sign, "floor": np.floor, "min": np.minimum, "max": np.maximum},
    "pow": np.power,
    **{name: np.vectorize(getattr(math, name), otypes=[float]) for name in ("erf", "erfc")},
    "lt": lambda a, b: (a < b) * 1.0,
    "le": lambda a, b: (a <= b) * 1.0,
    "eq": lambda a, b: (a == b) * 1.0,
    "where": np.where,
    "guard": lambda a, b: np.where(a == 0, 0.0, a * b),
}

# A limit is extrapolated from points this far away. At the first distance rounding and the cubic remainder both stay
# near 1e-11; the others serve where the approach is no power series, as for a root or for exp(-1/x).
LIMIT_DISTANCES = (1e-4, 1e-7, 1e-12, 1e-24)
ROUGHEST_LIMIT = 1e-3  # an extrapolation with a larger relative error has not settled
SETTLED_LIMIT = 1e-9  # and one with a smaller needs no nearer points
ZERO_LIMIT = 1e-12  # beside the values near it, a limit this small is their rounding error


class Program:
    """Code for `outputs` as functions of `inputs`. Every other symbol is a parameter, given to `bind`."""

    def __init__(self, outputs: Sequence[Node], inputs: Sequence[Node]) -> None:
        self.outputs, self.inputs = list(outputs), list(inputs)
        self.order = ordered([*inputs, *outputs])
        self.varying = dependents(self.order, inputs)
        self.fixed = [node for node in self.order if node not in self.varying]
        name = {node: f"v{index}" for index, node in enumerate(self.order)}
        given = set(inputs)
        lines = [
            "def bind(fixed):",
            f" [{', '.join(name[node] for node in self.fixed)}] = fixed",
            " def evaluate(inputs):",
            f"  [{', '.join(name[node] for node in inputs)}] = inputs",
            *(f"  {name[n]} = {_source(n, name)}" for n in self.order if n in self.varying and n not in given),
            f"  return [{', '.join(name[node] for node in outputs)}]",
            " return evaluate",
        ]
        code = compile("\n".join(lines), "<model>", "exec")
        self.on_floats, self.on_arrays = dict(OPERATIONS), dict(_ON_ARRAYS)
        exec(code, self.on_floats)
        exec(code, self.on_arrays)

    def bind(self, parameters: Mapping[str, float]) -> "Function":
        """The function at these parameter values. What depends on them alone is worked out once, here."""
        return Function(self, fixed_values(self.fixed, parameters))


def _source(node: Node, name: Mapping[Node, str]) -> str:
    args = [name[arg] for arg in node.args]
    if node.op == "pow" and node.args[1] is TWO:
        return f"{args[0]} * {args[0]}"
    return _INFIX[node.op].format(*args) if node.op in _INFIX else f"{node.op}({', '.join(args)})"


def fixed_values(order: Sequence[Node], values: Mapping[str, float]) -> dict[Node, float]:
    """The value of each node in `order`, whose symbols all have `values`. Overflow gives inf, and no value NaN."""
    found: dict[Node, float] = {}
    for node in order:
        if node.number is not None:
            found[node] = node.number
        elif node.op == "symbol":
            found[node] = values[node.value]
        else:
            args = [found[arg] for arg in node.args]
            try:
                found[node] = OPERATIONS[node.op](*args)
            except (ArithmeticError, ValueError):
                with np.errstate(all="ignore"):
                    found[node] = float(_ON_ARRAYS.get(node.op, np.divide)(*map(np.float64, args)))
    return found


def value_of(node: Node, values: Mapping[str, float]) -> float:
    """One expression at one point."""
    return fixed_values(ordered([node]), values)[node]


class Function:
    """A `Program` at fixed parameter values. It never raises: a value that does not exist is NaN or inf."""

    def __init__(self, program: Program, fixed: dict[Node, float]) -> None:
        self.program, self.fixed = program, fixed
        self._on_floats = program.on_floats["bind"](fixed.values())

    @cached_property
    def _on_arrays(self) -> Callable[[Any], list[Any]]:
        return self.program.on_arrays["bind"](map(np.float64, self.fixed.values()))

    def __call__(self, inputs: list[Any]) -> list[Any]:
        """The outputs at one point, given as Python numbers; at a 0/0, their limits."""
        try:
            return self._on_floats(inputs)
        except (ArithmeticError, ValueError):
            return self._with_care(inputs)

    def in_time(self, parameters: list[float]) -> Callable[[Array, float], list[Any]]:
        """The same as a function of the states and time, with as few calls as an integrator can be given."""
        on_floats = self._on_floats

        def rates(u: Array, t: float) -> list[Any]:
            try:
                return on_floats([*u.tolist(), *parameters, t])
            except (ArithmeticError, ValueError):
                return self._with_care([*u.tolist(), *parameters, t])

        return rates

    def many(self, inputs: Sequence[Any] | Array, out: Array | None = None, rows: Sequence[int] = ()) -> Array:
        """Shape (outputs, ...) from one array or number for each input; or these `rows` of `out`."""
        with np.errstate(all="ignore"):
            outputs = self._on_arrays(inputs)
        if out is None:
            shape = inputs.shape[1:] if isinstance(inputs, np.ndarray) else np.broadcast_shapes(*map(np.shape, inputs))
            out, rows = np.empty((len(outputs), *shape)), range(len(outputs))
        for row, output in zip(rows, outputs):
            out[row] = output
        return out

    def _with_care(self, inputs: list[Any]) -> list[Any]:
        with np.errstate(all="ignore"):
            point = [np.asarray(value)[()] * 1.0 for value in inputs]
            values = np.array(self._on_arrays(point))
            missing = np.isnan(values)
            # The limit is taken from above, where populations and concentrations live, and must settle.
            ray = [(abs(v) or 1) * (1 + math.sqrt(index) % 1) for index, v in enumerate(point, 2)]
            doubt = np.where(missing, ROUGHEST_LIMIT, 0.0)
            for distance in LIMIT_DISTANCES:
                if not (doubt > SETTLED_LIMIT).any():
                    break
                near = np.array(
                    [self._on_arrays([v + k * distance * r for v, r in zip(point, ray)]) for k in range(1, 5)]
                )
                cubic, quadratic = np.array([4, -6, 4, -1]) @ near, np.array([3, -3, 1, 0]) @ near
                if distance == LIMIT_DISTANCES[0]:
                    size = np.abs(near).max(axis=0) + 1e-300
                error = np.abs(cubic - quadratic)
                cubic[np.abs(cubic) <= 2 * error + ZERO_LIMIT * np.abs(near[0])] = 0
                better = error / size < 0.01 * doubt if distance < LIMIT_DISTANCES[0] else error / size < doubt
                values, doubt = np.where(better, cubic, values), np.where(better, error / size, doubt)
        return values.tolist()
