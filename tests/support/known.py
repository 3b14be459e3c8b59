"""Small tools for tests on systems whose diagrams are known exactly."""

import numpy as np
import sympy

import bifurc


def diagram(equations, vary, *, cycles=True, settings=None, parameters=None, **tables):
    """The finished diagram of some equations. A varied parameter has the middle of its range for a value."""
    values = {**{name: (low + high) / 2 for name, (low, high) in vary.items()}, **(parameters or {})}
    result = bifurc.diagram(bifurc.Model(equations, values, **tables), vary, cycles=cycles, settings=settings)
    assert result.finished, result.warnings
    return result


def points(result, *types):
    """The feasible points of these types, or of every type but EP, by rising parameters."""
    chosen = (p for p in result.points if p.feasible and (p.type in types if types else p.type != "EP"))
    return sorted(chosen, key=lambda point: [round(value, 9) for value in point.parameters.values()])


def types(result):
    return [point.type for point in points(result)]


def places(result, *types):
    return np.array([list(point.parameters.values()) for point in points(result, *types)]).squeeze()


def branches(result, kind):
    return [branch for branch in result.branches if branch.kind == kind]


def disguised(equations, bend=0.2):
    """The same flow in the coordinates u = R φ(x): R is a rotation, and φ is polynomial with φ'(0) = I.

    Lengths at the origin are unchanged, and with them the coefficients of a normal form there.
    """
    size = len(equations)
    old, new = sympy.symbols(list(equations)), sympy.symbols(f"u1:{size + 1}")
    rotation = sympy.Matrix(np.linalg.qr(np.random.default_rng(size).normal(size=(size, size)))[0])
    bent = sympy.Matrix([x + bend * old[index - 1] ** 2 * (1 if index else 0) for index, x in enumerate(old)])
    inverse = {}
    for index, value in enumerate(rotation.T * sympy.Matrix(new)):
        inverse[old[index]] = value - (bend * inverse[old[index - 1]] ** 2 if index else 0)
    flow = sympy.Matrix([sympy.parse_expr(text.replace("^", "**")) for text in equations.values()])
    return dict(zip(new, (rotation * bent.jacobian(old) * flow).xreplace(inverse)))


def rotating(radial, frequency="1"):
    """x and y with r' = r · radial and θ' = frequency, where both may use s = r²."""
    radial, frequency = (f"({text})".replace("s", "(x^2 + y^2)") for text in (radial, frequency))
    return {"x": f"{radial}*x - {frequency}*y", "y": f"{radial}*y + {frequency}*x"}
