"""A last resort for a slow rate that shares its equation with a fast one, and is lost in their sum.

The Jacobian is evaluated from the model's expressions in many digits, and so are its eigenvalues. What remains is
the error of the equilibrium itself, which is measured by moving it.
"""

from fractions import Fraction
from typing import Any

import numpy as np

from ..arrays import Array
from ..model.equations import SymbolicField
from ..model.expressions.graph import OPERATIONS, PI, SMOOTH_FUNCTIONS, TIME, Node, exact
from ..model.field import Field
from ..model.frame import aside
from .spectrum import Spectrum

DIGITS = 50
MOST_STATES = 12  # beyond these, mpmath takes seconds
UNCERTAIN = 1e-7  # of `aside`: the equilibrium is good to the corrector's tolerance, 1e-9 of its scale
SWAMPED = 1e3  # a leading eigenvalue within this many errors of zero is no centre's, and may be a slow rate


def precise_spectrum(field: Field, x: Array, scale: Array, plain: Spectrum) -> Spectrum:
    """`plain` is the spectrum in double precision, which is returned where no better can be had."""
    if not (isinstance(field, SymbolicField) and 1 < field.size <= MOST_STATES):
        return plain
    if plain.stability != "undecided" or not abs(plain.values[0]) < SWAMPED * plain.noise:
        return plain
    try:
        values, moved = (_eigenvalues(field, x + shift * aside(len(x)) * scale) for shift in (0, UNCERTAIN))
    except (ArithmeticError, ValueError, TypeError, RuntimeError):  # no value there, a complex one, or no convergence
        return plain
    change = np.abs(values[:, None] - moved).min(axis=1)
    floor = 10.0 ** (10 - DIGITS) * np.abs(values).max()
    return Spectrum(values.tolist(), 10 * change[10 * change > np.abs(values.real)].max(initial=floor))


def _eigenvalues(field: SymbolicField, x: Array) -> Array:
    import mpmath

    matrix, n = field.equations.linearization, field.size
    operations = {**OPERATIONS, **{name: getattr(mpmath, name) for name in SMOOTH_FUNCTIONS}, "pow": pow}
    with mpmath.workdps(DIGITS):

        def number(value: Fraction) -> Any:
            return mpmath.mpf(value.numerator) / value.denominator

        found: dict[Node, Any] = {TIME: 0, PI: +mpmath.pi, **dict(zip(matrix.program.inputs, map(mpmath.mpf, x)))}
        for node in (node for node in matrix.program.order if node not in found):
            if node.args:
                found[node] = operations[node.op](*(found[arg] for arg in node.args))
            else:
                found[node] = number(node.value if node.op == "const" else exact(field.parameters[node.value]))
        jacobian = mpmath.zeros(n)
        for place, node in zip(matrix.places.tolist(), matrix.program.outputs):
            row, column = divmod(place, matrix.shape[1])
            if column < n:
                jacobian[row, column] = found[node]
        values = np.array([complex(value) for value in mpmath.eig(jacobian, left=False, right=False)])
    return np.where(np.abs(values.imag) < 1e-20 * np.abs(values), values.real + 0j, values)
