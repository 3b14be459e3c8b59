"""The typical size of each state, read from the equations, as one does by hand to make a model dimensionless.

Terms that are added should be of one size, and the argument of exp or sin near 1. In logarithms these wishes are
linear in the sizes of the states, and least squares reconciles them. The answer follows any change of units exactly,
and needs no guess, so it holds for a state that is zero along a whole branch.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ..arrays import Array, Sparse
from .expressions.compiled import fixed_values
from .expressions.graph import SMOOTH_FUNCTIONS, TIME, Node, dependents, ordered

# The fallback sizes only settle what the equations leave open, as in a linear model.
FALLBACK_WEIGHT = 1e-4


def coupled_sizes(jacobian: Sparse, rough: Array) -> Array:
    """Sizes from a Jacobian alone: the `rough` ones, each raised to where its state matters in the other equations.

    That mends a guess of one infected among millions, or of a profile that vanishes at a wall.
    """
    entries = jacobian.tocoo()
    used = (entries.data != 0) & np.isfinite(entries.data)
    row, column, slope = entries.row[used], entries.col[used], np.abs(entries.data[used])
    n, sizes = len(rough), rough
    others = np.bincount(row, minlength=n)[row] - 1
    for _ in range(3):
        terms = slope * sizes[column]
        rest = (np.bincount(row, terms, n)[row] - terms) / np.maximum(others, 1)
        # Each equation has a say by the state's share in it, so that a weak coupling asks for nothing.
        say = np.where((row != column) & (rest > 0), terms / (terms + rest), 0.0)
        wishes = np.bincount(column, say * np.log(np.where(say > 0, rest / terms, 1.0)), n)
        growth = np.exp(wishes / np.maximum(np.bincount(column, say, n), 1e-300))
        sizes = np.clip(sizes * growth, sizes, rough.max())
    return sizes


def typical_sizes(
    rhs: Sequence[Node], states: Sequence[Node], parameters: Mapping[str, float], fallback: Array
) -> Array:
    """One positive size for each state."""
    n = len(states)
    order = ordered(rhs)
    varying = dependents(order, [*states, TIME])
    fixed = fixed_values([node for node in order if node not in varying], parameters)
    # A size is the coefficients of its logarithm: one for each state, then a constant. None stands for zero.
    basis = np.eye(n + 1)
    unit = np.zeros(n + 1)
    size: dict[Node, Array | None] = {TIME: None, **dict(zip(states, basis))}
    size.update({node: basis[n] * math.log(abs(v)) if 0 < abs(v) < math.inf else None for node, v in fixed.items()})
    terms: dict[Node, int] = {}
    wishes = []
    for node in order:
        if node in size:
            continue
        op, a, b = node.op, size[node.args[0]], size[node.args[-1]]
        if op == "where":
            a = size[node.args[1]]
        if op in ("add", "sub", "min", "max", "where", "lt", "le", "eq", "atan2"):
            if a is None or b is None:
                size[node] = b if a is None else a
            else:
                # Weighted so that a long sum ends at the mean of its terms, in whatever order they come.
                left, right = terms.get(node.args[-2], 1), terms.get(node.args[-1], 1)
                wishes.append((a - b) * math.sqrt(left * right / (left + right)))
                size[node], terms[node] = (left * a + right * b) / (left + right), left + right
            if op in ("lt", "le", "eq", "atan2"):
                size[node] = unit
        elif op in ("mul", "guard", "div"):
            size[node] = None if a is None or b is None else a - b if op == "div" else a + b
        elif op in ("neg", "abs"):
            size[node] = a
        elif op == "sqrt" or (op == "pow" and node.args[1] in fixed):
            size[node] = None if a is None else a * (0.5 if op == "sqrt" else fixed[node.args[1]])
        else:
            if b is not None and (op in SMOOTH_FUNCTIONS or op == "pow"):
                wishes.append(b)
            size[node] = unit
    system = np.array([*wishes, *(FALLBACK_WEIGHT * np.column_stack([np.eye(n), -np.log(fallback)]))])
    system = system[np.isfinite(system).all(axis=1)]
    logarithms = np.linalg.solve(system[:, :n].T @ system[:, :n], -system[:, :n].T @ system[:, n])
    return np.exp(np.clip(logarithms, -200, 200))
