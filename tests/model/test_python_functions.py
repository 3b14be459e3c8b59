"""Models that are Python functions: their derivatives, their diagrams, and what is said of a broken one."""

import math

import numpy as np
import pytest
from scipy import sparse

import bifurc
from bifurc import BifurcError, Model

TEXT = Model(
    {"x": "a*x - x^3 + exp(x*y) - b", "y": "sin(x)*y - b*y^2 + a"}, {"a": 0.7, "b": 1.3}, initial={"x": 0.4, "y": 0.9}
)


def broadcasting(u, p):
    x, y = u
    return [p.a * x - x**3 + np.exp(x * y) - p.b, np.sin(x) * y - p.b * y**2 + p.a]


def scalar(u, a, b):
    x, y = u
    return a * x - x**3 + math.exp(x * y) - b, math.sin(x) * y - b * y**2 + a


def summing(u, p):
    """On a block of points its sum would run over all of them, and its abs() spoils a complex step."""
    x, y = u
    total = u.sum() - y
    return np.array([p["a"] * total - abs(x) ** 2 * x + np.exp(x * y) - p["b"], np.sin(x) * y - p[1] * y**2 + p[0]])


_BUFFER = np.zeros(2)


def reusing(u, p):
    _BUFFER[:] = scalar(u, *p)
    u[:] = np.nan
    return _BUFFER


def slopes(u, a, b):
    x, y = u
    return [[a - 3 * x * x + y * np.exp(x * y), x * np.exp(x * y)], [np.cos(x) * y, np.sin(x) - 2 * b * y]]


STYLES = pytest.mark.parametrize(
    "functions", [(broadcasting,), (scalar,), (summing,), (reusing,), (scalar, slopes), (broadcasting, slopes)]
)


def twin(f, jacobian=None):
    return Model.from_function(f, TEXT.initial, TEXT.parameters, jacobian)


def special(result):
    """Type, classes and parameter values of each point that is not an end."""
    points = sorted((p for p in result.points if p.type != "EP"), key=lambda p: (p.type, *p.parameters.values()))
    values = [p.parameters[name] for p in points for name in result.vary]
    return [(p.type, p.kind, p.criticality, p.direction) for p in points], values


def assert_same_points(ours, exact, rel):
    (kinds, values), (exact_kinds, exact_values) = special(ours), special(exact)
    assert kinds == exact_kinds and kinds
    assert values == pytest.approx(exact_values, rel=rel, abs=1e-11)
    assert len(ours.branches) == len(exact.branches)


@STYLES
@pytest.mark.parametrize("same_parameters", [True, False])
def test_jacobians_match_the_exact_ones_singly_and_in_blocks(functions, same_parameters):
    field, exact = twin(*functions).field(["a", "b"]), TEXT.field(["a", "b"])
    points = np.random.default_rng(1).uniform(-1.5, 1.5, (9, 4))
    points[:, 2:] = points[0, 2:] if same_parameters else points[:, 2:]
    expected = pytest.approx(exact.linearize_many(points), rel=1e-8, abs=1e-9)
    assert field.linearize_many(points) == expected
    assert np.array([field.linearize(x) for x in points]) == expected


@pytest.mark.parametrize("f", [broadcasting, scalar])
@pytest.mark.parametrize(("order", "accuracy"), [(2, 1e-9), (3, 1e-7), (4, 1e-5), (5, 1e-3)])
def test_higher_derivatives_in_complex_directions(f, order, accuracy):
    field, exact = twin(f).field(["a"]), TEXT.field(["a"])
    real, imaginary = np.random.default_rng(order).normal(size=(2, 3))
    vectors = [real + 1j * imaginary, real - 1j * imaginary, real, imaginary, real][:order]
    expected = exact.form(exact.start, *vectors)
    assert np.abs(field.form(field.start, *vectors) - expected).max() < accuracy * np.abs(expected).max()
    along = exact.jacobian_along(exact.start, vectors[0])
    assert field.jacobian_along(field.start, vectors[0]) == pytest.approx(along, rel=1e-6, abs=1e-7)


def test_a_guard_on_the_whole_of_u_does_not_spread_over_a_block():
    def f(u, p):
        return 0 * u if np.any(u < -1) else p - u * u

    points = np.column_stack([np.linspace(-2, 2, 9), np.ones(9)])
    expected = np.where(points[:, 0] < -1, 0, 1 - points[:, 0] ** 2)
    assert Model.from_function(f, 1.0, 1.0).field(["p"]).rhs_many(points)[:, 0] == pytest.approx(expected)


@pytest.mark.parametrize("unit", [1e-6, 1.0, 1e6])
def test_folds_in_any_units(unit):
    model = Model.from_function(lambda u, p: p + u / unit - (u / unit) ** 3, unit, 0.0)
    kinds, values = special(bifurc.diagram(model, {"p": (-1, 1)}, cycles=False))
    assert [kind[0] for kind in kinds] == ["LP", "LP"]
    assert values == pytest.approx([-2 / 27**0.5, 2 / 27**0.5], rel=1e-10)


def test_a_function_that_raises_outside_its_domain():
    model = Model.from_function(lambda u, p: math.log(u[0]) - u[0] + p, 2.0, 2.0)
    assert special(bifurc.diagram(model, {"p": (0, 3)}, cycles=False))[1] == pytest.approx([1], rel=1e-10)


def test_a_conserved_total_is_found_and_the_threshold_named():
    def sirs(u, beta):
        s, i, r = u
        return [-beta * s * i / 1000 + 0.01 * r, beta * s * i / 1000 - 0.2 * i, 0.2 * i - 0.01 * r]

    model = Model.from_function(sirs, {"S": 990, "I": 10, "R": 0}, {"beta": 0.5}, bounds=(0, 1000), infected="I")
    result = bifurc.diagram(model, {"beta": (0.05, 1)}, cycles=False)
    assert special(result) == ([("BP", "transcritical", None, "forward")], pytest.approx([0.2], rel=1e-10))
    assert sum(result.branch("E1").state.values()) == pytest.approx(1000, rel=1e-12)


BAUTIN = Model(
    {"x": "a*x - y + x*(b*r - r^2)", "y": "x + a*y + y*(b*r - r^2)"},
    {"a": -0.5, "b": 1},
    definitions={"r": "x^2 + y^2"},
    initial={"x": 0.5, "y": 0.5},
)


def bautin(u, a, b):
    x, y = u
    growth = a + b * (x * x + y * y) - (x * x + y * y) ** 2
    return [growth * x - y, growth * y + x]


def test_cycles_and_their_fold():
    result = bifurc.diagram(Model.from_function(bautin, BAUTIN.initial, BAUTIN.parameters), {"a": (-1, 1)})
    kinds, values = special(result)
    assert [kind[::2] for kind in kinds] == [("HB", "subcritical"), ("LPC", None)]
    assert values == pytest.approx([0, -0.25], abs=1e-7)


def test_two_parameters_with_the_second_lyapunov_coefficient():
    vary = {"a": (-1, 1), "b": (-1, 2)}
    models = Model.from_function(bautin, BAUTIN.initial, BAUTIN.parameters), BAUTIN
    ours, exact = (bifurc.diagram(model, vary, cycles=False) for model in models)
    assert special(ours)[0] == special(exact)[0]
    (found,), (known,) = ([p for p in result.points if p.type == "GH"] for result in (ours, exact))
    assert [found.parameters["a"], found.parameters["b"]] == pytest.approx([0, 0], abs=1e-8)
    assert found.coefficients == pytest.approx(known.coefficients, rel=1e-5)


@pytest.mark.parametrize("convert", [np.array, sparse.csr_array, None])
def test_lorenz_as_from_its_equations(convert):
    def f(u, p):
        return 10 * (u[1] - u[0]), u[0] * (p - u[2]) - u[1], u[0] * u[1] - 8 / 3 * u[2]

    def jacobian(u, p):
        return convert(np.array([[-10, 10, 0], [p - u[2], -1, -u[0]], [u[1], u[0], -8 / 3]]))

    text = Model(
        {"x": "10*(y - x)", "y": "x*(p - z) - y", "z": "x*y - 8/3*z"}, {"p": 10}, initial={"x": 1, "y": 1, "z": 1}
    )
    models = Model.from_function(f, np.ones(3), 10, convert and jacobian), text
    assert_same_points(*(bifurc.diagram(model, {"p": (0, 30)}, cycles=False) for model in models), rel=1e-10)


def test_a_saved_result_is_drawn_but_not_continued(tmp_path):
    result = bifurc.diagram(Model.from_function(lambda u, p: p - u * u, 1.0, 1.0), {"p": (-1, 1)}, cycles=False)
    result.save(tmp_path / "r.json")
    again = bifurc.load_result(tmp_path / "r.json")
    assert special(again) == special(result)
    with pytest.raises(BifurcError, match="function"):
        again.follow(2)


@pytest.mark.parametrize(
    ("f", "more", "words"),
    [
        (lambda u, p: u[0], {}, "1 values for 2 states"),
        (lambda u, p: None, {}, "return statement"),
        (lambda u, p: u[2], {}, "IndexError at line"),
        (lambda t, u, p: u * t, {}, "depends on time"),
        (lambda u, p: u.astype(np.float32), {}, "single-precision"),
        (lambda u, p: u * np.nan, {}, "no finite value"),
        ("u - p", {}, "expected a function"),
        (lambda u, p: u * u[::-1] ** 2, {"jacobian": lambda u, p: np.diag(u[::-1] ** 2)}, "does not match"),
        (lambda u, p: u, {"jacobian": lambda u, p: np.eye(3)}, r"shape \(2, 2\)"),
        (lambda u, p: u[::-1], {"sparsity": np.eye(2)}, "lacks a state"),
        (lambda u, p: u, {"states": ["x"]}, "2 different names"),
    ],
)
def test_a_broken_function_is_named_at_once(f, more, words):
    with pytest.raises(BifurcError, match=words):
        Model.from_function(f, [1.0, 2.0], 1.0, **more)
