"""Models that were written for SciPy or SymPy, and the way back to both."""

import numpy as np
import pytest
import sympy
from scipy.optimize import fsolve

import bifurc
from bifurc import BifurcError, Model


def rates(y, K, m):
    eaten = y[0] * y[1] / (1 + y[0])
    return [y[0] * (1 - y[0] / K) - eaten, eaten - m * y[1]]


def slopes(y, K, m):
    x, z = y
    return [[1 - 2 * x / K - z / (1 + x) ** 2, -x / (1 + x)], [z / (1 + x) ** 2, x / (1 + x) - m]]


NAMED = {"m": 0.5, "K": 2}
WRITTEN = Model({"x": "x*(1 - x/K) - x*y/(1 + x)", "y": "x*y/(1 + x) - m*y"}, NAMED)


@pytest.mark.parametrize(
    ("f", "parameters", "more", "names"),
    [
        (lambda t, y, K, m: rates(y, K, m), NAMED, {}, "m K"),
        (lambda y, t, K, m: rates(y, K, m), (2, 0.5), {"jacobian": lambda y, t, K, m: slopes(y, K, m)}, "K m"),
        (lambda time, y, K, m=0.5: rates(y, K, m), 2, {}, "K"),
        (lambda t, y, *args: rates(y, *args), (2, 0.5), {}, "p0 p1"),
        (lambda t, y, *args: rates(y, *args), {"K": 2, "m": 0.5}, {}, "K m"),
        (lambda y, t, p: rates(y, *p), [2, 0.5], {}, "p0 p1"),
        (lambda t, y, p: rates(y, p["K"], p["m"]), NAMED, {}, "m K"),
        (lambda t, y: rates(y, 2, 0.5), None, {}, ""),
        (lambda _, y, K, m: rates(y, K, m), NAMED, {"signature": "solve_ivp"}, "m K"),
        (lambda y, s, K, m: rates(y, K, m), (2, 0.5), {"signature": "odeint"}, "K m"),
        (lambda u, time: rates(u, time, 0.5), 2, {}, "p"),
    ],
)
def test_the_signatures_of_scipy(f, parameters, more, names):
    model, x = Model.from_function(f, [1, 1], parameters, **more), [0.3, 1.7]
    assert list(model.parameters) == names.split()
    assert model.residual(x) == pytest.approx(rates(x, 2, 0.5), rel=1e-14)
    assert model.jacobian(x) == pytest.approx(np.array(slopes(x, 2, 0.5)), rel=1e-9)


def test_a_diagram_of_a_function_for_solve_ivp():
    model = Model.from_function(lambda t, y, K, m: rates(y, K, m), [1, 1], (2, 0.5), bounds=(0, np.inf))
    points = bifurc.diagram(model, {"K": (0.5, 4)}, cycles=False).points
    found = {p.type: p.parameters["K"] for p in points if p.feasible and p.type != "EP"}
    assert found == pytest.approx({"BP": 1, "HB": 3})


@pytest.mark.parametrize(
    ("f", "more", "cause"),
    [
        (lambda a, b, K, m: rates(b, K, m), {}, "signature="),
        (lambda t, y, K, m: rates(y, K, m), {"signature": "odeint"}, "in the order of solve_ivp"),
        (lambda t, y, K, m: rates(y, K, m), {"signature": "ode45"}, "expected"),
        (lambda t, y, K, mu: rates(y, K, mu), {}, "no value for mu"),
        (lambda t, y, K: rates(y, K, 1), {}, "no argument m"),
        (lambda t, y, K, m: rates(y, K + np.sin(2 * np.pi * t), m), {}, "depends on time"),
        (lambda y, t, K, m: rates(y, K, m * (1 + (30 < t < 40))), {}, "depends on time"),
    ],
)
def test_nothing_is_guessed(f, more, cause):
    with pytest.raises(BifurcError, match=cause):
        Model.from_function(f, [1, 1], NAMED, **more)


def test_residual_and_jacobian_serve_scipy():
    assert fsolve(WRITTEN.residual, [1.2, 0.8], fprime=WRITTEN.jacobian) == pytest.approx([1, 1])
    assert WRITTEN.with_values(K=4).residual({"y": 1.5, "x": 1}) == pytest.approx([0, 0])
    closed = Model({"S": "-S*I", "I": "S*I"}, initial={"S": 1})  # a total stays in
    assert closed.jacobian([2, 3]).tolist() == [[-3, -2], [3, 2]]
    assert Model({"x": "t*x"}, forcing={}).residual([2], t=3).tolist() == [6]
    with pytest.raises(BifurcError, match="for each of x, y"):
        WRITTEN.residual([1])


s, K, m, eaten = sympy.symbols("s K m eaten", positive=True)
x, y = (sympy.Function(name)(s) for name in "xy")


@pytest.mark.parametrize(
    "equations",
    [
        WRITTEN.to_sympy(),
        {x.diff(s): rates([x, y], K, m)[0], y.diff(s): rates([x, y], K, m)[1]},
        sympy.Eq(sympy.Matrix([x, y]).diff(s), sympy.Matrix(rates([x, y], K, m))),
        [sympy.Eq(K * x.diff(s), x * (K - x) - K * eaten), y.diff(s) + m * y - eaten, sympy.Eq(eaten, x * y / (1 + x))],
    ],
)
def test_the_equations_of_sympy(equations):
    assert Model(equations, {K: 2, m: 0.5}).residual([0.3, 1.7]) == pytest.approx(rates([0.3, 1.7], 2, 0.5))


@pytest.mark.parametrize(
    ("equations", "cause"),
    [
        ([sympy.Eq(x.diff(s, 2), -x)], "one first derivative"),
        ([sympy.Eq(x.diff(s), y.diff(s))], "one first derivative"),
        ([sympy.Eq(x.diff(s), -x.subs(s, s - 1))], "delays"),
        ([sympy.Eq(x.diff(s), -x), sympy.Eq(x.diff(s), x)], "equation 2: x has an equation already"),
        ([sympy.Eq(x.diff(s), s)], "depends on the time"),
    ],
)
def test_equations_that_are_refused(equations, cause):
    with pytest.raises(BifurcError, match=cause):
        Model(equations)
