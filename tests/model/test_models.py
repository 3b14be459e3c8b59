"""`Model`: names, conserved totals, removable singularities, and input from SymPy."""

import pickle
import re

import numpy as np
import pytest
import sympy

from bifurc import BifurcError, Model

SIRS = Model(
    {"S": "w*R - beta*S*I/N", "I": "beta*S*I/N - gamma*I", "R": "gamma*I - w*R"},
    {"beta": 0.5, "gamma": 0.2, "w": 0.01},
    definitions={"N": "S + I + R"},
    initial={"S": 990, "I": 10},
)


def rates(model, *state):
    return model.field(reduced=False).rhs(np.array(state, float)).tolist()


@pytest.mark.parametrize("name", ["I", "E", "S", "N", "lambda", "gamma", "λ_m", "pi", "t", "exp", "v0", "inputs", "if"])
def test_every_name_is_the_users(name):
    assert rates(Model({"x": f"{name}*exp(x)"}, {name: 7}), 0) == [7]


def test_definitions_come_in_any_order_and_share_their_work():
    doubling = {f"d{k}": f"d{k - 1} + d{k - 1}" for k in range(60, 0, -1)}
    assert rates(Model({"x": "d60"}, definitions={**doubling, "d0": "x"}), 1) == [2.0**60]


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"equations": {}}, "no [equations]"),
        ({"equations": {"x": "t"}}, "[forcing]"),
        ({"equations": {"x y": "1"}}, "a name is"),
        ({"equations": {"x": "t"}, "forcing": {"period": "x"}}, "not on states"),
        ({"equations": {"x": "t"}, "forcing": {"period": "-1"}}, "positive"),
        ({"parameters": {"x": 1}}, "already used"),
        ({"parameters": {"a": float("nan")}}, "finite"),
        ({"definitions": {"a": "b", "b": "a"}}, "circular"),
        ({"initial": {"y": 1}}, "unknown state"),
        ({"bounds": {"x": [1, 0]}}, "empty"),
        ({"vary": {"x": [0, 1]}}, "it is a state"),
        ({"epidemic": {"infected": "x"}}, "list of states"),
    ],
)
def test_bad_tables(tables, words):
    with pytest.raises(BifurcError, match=re.escape(words)):
        Model.from_dict({"equations": {"x": "-x"}, **tables})


def test_copies_leave_the_model_alone():
    changed = pickle.loads(pickle.dumps(SIRS.with_values(beta=2, I=5)))
    assert (changed.parameters["beta"], changed.initial["I"]) == (2, 5)
    assert (SIRS.parameters["beta"], SIRS.initial["I"]) == (0.5, 10)


def test_a_conserved_total_is_eliminated():
    field = SIRS.field(["beta"])
    x = np.array([30.0, 200.0, 0.7])
    state = field.full_state(x)
    assert (field.size, state.sum()) == (2, 1000)
    assert field.rhs(x) == pytest.approx(np.array(rates(SIRS.with_values(beta=0.7), *state))[field.kept])


def test_totals_with_weights_and_those_that_hold_at_one_value_only():
    enzyme = Model({"A": "-2*v", "B": "v - leak*B", "C": "0"}, {"leak": 0}, definitions={"v": "A^2 - exp(B)"})
    weights = [{enzyme.states[i]: w for i, w in law} for law in enzyme.laws()]
    pair = next(law for law in weights if "A" in law)
    assert (len(weights), pair["B"] / pair["A"]) == (2, 2)
    assert len(enzyme.laws(["leak"])) == len(enzyme.with_values(leak=1e-12).laws()) == 1


def test_a_total_follows_an_initial_formula():
    field = Model({"a": "b - a", "b": "a - b"}, {"N": 5}, initial={"a": "N - 1", "b": 1}).field(["N"])
    assert field.full_state(np.array([2.0, 50.0])).sum() == 50


@pytest.mark.parametrize("offset", [0, 1e-12, -1e-6, 0.019, 0.021, 0.3])
@pytest.mark.parametrize("text", ["x/(1 - exp(-x))", "3*x/(exp(x/2) - 1)", "sin(x)/x", "log(1 + x)/x"])
def test_removable_singularities_have_their_limits_and_derivatives(text, offset):
    x = sympy.Symbol("x")
    exact, field = eval(text, {**vars(sympy), "x": x}), Model({"x": text}).field()  # the test's own text
    near = sympy.Float(offset or 1e-30, 200)
    point, one = np.array([float(offset)]), np.ones(1)
    ours = [
        field.rhs(point)[0],
        field.linearize(point)[0, 0],
        field.form(point, one, one)[0],
        field.form(point, one, one, one)[0],
    ]
    assert ours == pytest.approx([float(exact.diff(x, k).subs(x, near)) for k in range(4)], rel=1e-7, abs=1e-8)


def test_limits_at_zero():
    assert rates(SIRS, 0, 0, 0) == [0, 0, 0]
    hill = Model({"x": "x^n/(1 + x^n)"}, {"n": 2.5}).field(["n"])
    assert hill.linearize(np.array([0, 2.5])).tolist() == [[0, 0, 0]]
    assert not np.isfinite(rates(Model({"x": "1/x"}), 0)[0])


def test_sympy_input_is_the_same_model():
    t, a = sympy.symbols("t lambda")
    x = sympy.Function("x")(t)
    rate = sympy.Piecewise((a * x**2 / 3, (x > 0) & (x <= 2)), (sympy.E + sympy.Max(x, 0.5), True)) + sympy.Abs(x)
    model = Model({x: rate}, {a: sympy.Rational(3, 2)}, initial={x: a / 3})
    assert model.initial == {"x": 0.5}
    for u in (-1, 1, 3):
        assert rates(model, u) == pytest.approx([float(rate.subs({x: u, a: 1.5}))])
    with pytest.raises(BifurcError, match="not real"):
        Model({"x": sympy.I * a}, {"lambda": 1})


def test_a_ring_of_200_states():
    n = 200
    ring = Model({f"u{i}": f"k*(u{(i - 1) % n}^2 - u{i}^2)" for i in range(n)}, {"k": 1}, initial={"u0": 1})
    field = ring.field(["k"])
    assert field.linearize(field.start).shape == (n - 1, n + 1)
