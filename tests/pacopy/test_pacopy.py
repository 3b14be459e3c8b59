"""pacopy's calls, on curves that are known in closed form."""

import math
from itertools import count
from types import SimpleNamespace

import numpy as np
import pytest
from large_cases import laplacian
from scipy import sparse
from scipy.sparse.linalg import spsolve

from bifurc import BifurcError, pacopy

BOTH = pytest.mark.parametrize("method", [pacopy.natural, pacopy.euler_newton])


def pointwise(f, f_u, f_lambda=lambda u, lam: -1.0):
    return SimpleNamespace(
        f=f,
        df_dlmbda=f_lambda,
        jacobian_solver=lambda u, lam, rhs: rhs / f_u(u, lam),
        inner=lambda a, b: np.vdot(a, b),
        norm2_r=lambda a: np.vdot(a, a),
    )


SINE = pointwise(lambda u, lam: math.sin(u) - lam, lambda u, lam: math.cos(u))
CUBIC = pointwise(lambda u, lam: u**3 - 3 * u - lam, lambda u, lam: 3 * u * u - 3)
SINH = pointwise(lambda u, lam: math.sinh(u) - lam, lambda u, lam: math.cosh(u))
LINE = pointwise(lambda u, lam: 4 * u - 3 * lam, lambda u, lam: 4.0, lambda u, lam: -3.0)
WAVE = np.polynomial.Polynomial([1.0, 2.0])


def bratu(n=99):
    second = laplacian(n)
    return SimpleNamespace(
        f=lambda u, lam: second @ u + lam * np.exp(u),
        df_dlmbda=lambda u, lam: np.exp(u),
        jacobian_solver=lambda u, lam, rhs: spsolve(second + sparse.diags_array(lam * np.exp(u)), rhs),
        inner=lambda a, b: a @ b / (n + 1),
        norm2_r=lambda a: a @ a,
    )


def run(method, problem, u0=0.0, start=0.0, **keywords):
    """The values of λ and of u."""
    seen = []
    method(problem, u0, start, lambda *row: seen.append(row), **{"verbose": False, **keywords})
    steps, lam, u = zip(*seen)
    assert steps == tuple(range(len(seen)))
    return np.array(lam), np.array(u)


def test_euler_newton_goes_round_fold_after_fold():
    lam, u = run(pacopy.euler_newton, SINE, max_steps=60, newton_tol=1e-10)
    assert len(lam) == 61 and u[-1] > 3 * math.pi
    assert np.abs(np.sin(u) - lam).max() <= 1e-10
    assert np.diff(u).min() > 0 and np.diff(u).max() < math.pi


def test_bratu_follows_its_closed_form_past_the_fold():
    lam, u = run(pacopy.euler_newton, bratu(), np.zeros(99), max_steps=50, stepsize_max=0.2)
    peak = u[:, 49]
    assert peak[-1] > 4 and lam.max() == pytest.approx(3.5138, abs=0.01)
    assert lam == pytest.approx(8 * np.arccosh(np.exp(peak / 2)) ** 2 * np.exp(-peak), rel=2e-3)


@pytest.mark.parametrize("first_order", [True, False])
@pytest.mark.parametrize("size", [0.01, 0.1, 0.37, 1.0, 5.0, 30.0])
def test_natural_stops_at_a_fold_and_does_not_leap_to_the_far_branch(size, first_order):
    with pytest.warns(RuntimeWarning, match="use euler_newton"):
        lam, u = run(
            pacopy.natural,
            CUBIC,
            -2.0,
            -2.0,
            lambda_stepsize0=size,
            max_steps=500,
            use_first_order_predictor=first_order,
        )
    assert lam[-1] == pytest.approx(2, abs=1e-6) and u.max() < -1 and np.diff(lam).min() > 0


@pytest.mark.parametrize(
    "milestones", [np.arange(0, 1.05, 0.1), [1e-12, 0.3, 0.3 + 1e-13, 700, 1e6], [-0.5, -7.1], [1, 0, -1], [0.3, 0.3]]
)
def test_milestones_are_hit_exactly_and_end_the_run(milestones):
    lam, u = run(pacopy.natural, SINH, milestones=iter(milestones))
    assert set(milestones) <= set(lam) and lam[-1] == milestones[-1]
    assert u == pytest.approx(np.arcsinh(lam), abs=1e-12) and len(lam) < 100 and np.diff(lam).all()


def test_milestones_may_be_endless():
    assert run(pacopy.natural, LINE, milestones=count(1), lambda_stepsize0=5, max_steps=3)[0].tolist() == [0, 1, 2, 3]


@pytest.mark.parametrize("size", [1e-9, -0.25, 1e9])
def test_step_sizes_are_honoured_in_any_units(size):
    expected = size * np.array([1, 2.5, 4, 4, 4])
    lam, _ = run(pacopy.natural, LINE, max_steps=5, lambda_stepsize0=size, lambda_stepsize_max=abs(4 * size))
    assert np.diff(lam) == pytest.approx(expected, rel=1e-9, abs=0)
    lam, _ = run(pacopy.euler_newton, LINE, max_steps=5, stepsize0=size, stepsize_max=abs(4 * size))
    assert np.diff(lam) == pytest.approx(0.8 * expected, rel=1e-9, abs=0)


def test_theta_weighs_u_and_no_aggressiveness_keeps_the_step():
    lam, _ = run(pacopy.euler_newton, LINE, max_steps=4, theta0=16 / 9, stepsize_aggressiveness=0)
    assert np.diff(lam) == pytest.approx([0.3] * 4)


def test_the_tangent_turns_no_more_than_is_allowed():
    _, u = run(pacopy.euler_newton, SINE, max_steps=60, cos_alpha_min=0.999)
    assert np.cos(np.diff(np.arctan(np.cos(u)))).min() >= 0.999 and u[-1] > 2


@BOTH
def test_fewer_newton_steps_mean_shorter_steps(method):
    few, many = (run(method, SINH, max_steps=10, max_newton_steps=n, newton_tol=1e-10)[0][-1] for n in (1, 8))
    assert 0 < few < many / 10


def test_retries_are_counted():
    tried = set()

    def f(u, lam):
        tried.add(lam)
        return u - lam if lam <= 0 else math.sqrt(-lam)

    with pytest.warns(RuntimeWarning, match="max_num_retries = 3 .* ValueError"):
        lam, _ = run(pacopy.natural, pointwise(f, lambda u, lam: 1.0), max_num_retries=3)
    assert lam.tolist() == [0] and sorted(tried) == pytest.approx([0, 0.0125, 0.025, 0.05, 0.1])


def test_a_tolerance_below_rounding_error_is_reported_and_never_passed_over():
    problem = bratu()
    with pytest.warns(RuntimeWarning, match="raise newton_tol"):
        lam, u = run(pacopy.euler_newton, problem, np.zeros(99), newton_tol=1e-12, max_num_retries=4, max_steps=300)
    assert max(np.linalg.norm(problem.f(*point)) for point in zip(u, lam)) <= 1e-12


@BOTH
@pytest.mark.parametrize("u0", [3, [1, 2], np.ones((2, 3), int), np.array([1 + 1j, 2])])
def test_u_keeps_its_kind_and_a_rough_start_is_corrected(method, u0):
    factor = 1j if np.iscomplexobj(u0) else 1
    problem = pointwise(
        lambda u, lam: np.arctan(u / factor - lam), lambda u, lam: 1 / factor / (1 + (u / factor - lam) ** 2)
    )
    del problem.df_dlmbda
    lam, u = run(method, problem, factor * np.real(u0) if factor != 1 else u0, max_steps=3)
    assert u.shape == (4, *np.shape(u0)) and lam[-1] > 0.3
    assert np.abs(u.T - factor * lam).max() < 1e-11


@BOTH
def test_the_callback_may_change_u_and_may_raise(method, capsys):
    def callback(k, lam, u):
        assert u == pytest.approx(0.75 * lam)
        u[:] = np.nan
        if k == 3:
            raise ValueError("far enough")

    with pytest.raises(ValueError, match="far enough"):
        method(pointwise(LINE.f, lambda u, lam: 4.0, lambda u, lam: 0 * u - 3), np.zeros(2), 0, callback)
    assert capsys.readouterr().out.count("\n") == 4


@BOTH
def test_a_branch_without_end_stops_before_it_overflows(method):
    with pytest.warns(RuntimeWarning, match="runs off to infinity"):
        lam, u = run(method, LINE)
    assert np.isfinite(lam).all() and u == pytest.approx(0.75 * lam)


@BOTH
@pytest.mark.parametrize(
    ("problem", "keywords", "message"),
    [
        (SINE, {"start": 2.0}, "finds no solution"),
        (CUBIC, {"u0": 1.0, "start": -2.0}, "singular"),
        (SimpleNamespace(f=SINE.f), {}, "no method jacobian_solver"),
        (SINE, {"u0": "zero"}, "u0"),
        (SINE, {"newton_tol": 0}, "newton_tol"),
        (SINE, {"max_steps": -1}, "max_steps"),
    ],
)
def test_bad_input_is_named(method, problem, keywords, message):
    with pytest.raises(BifurcError, match=message):
        run(method, problem, **keywords)


def test_the_documented_arguments_are_taken_in_their_order():
    seen = []
    start = LINE, 0.0, 0.0, lambda k, lam, u: seen.append(lam)
    pacopy.natural(*start, 0.5, 0.5, 2, 5, 1e-12, 9, False, True, [0.75])
    pacopy.euler_newton(*start, 2, False, 1e-12, 5, "secant", "secant", 1.25, 1.25, 2, 0.9, 1.0, False, False)
    assert seen == pytest.approx([0, 0.5, 0.75, 0, 1, 2])
    with pytest.raises(BifurcError, match="from_function"):
        pacopy.euler_newton(*start, converge_onto_zero_eigenvalue=True)


def test_a_bug_in_the_problem_is_not_taken_for_a_failed_step():
    with pytest.raises(KeyError):
        run(pacopy.natural, pointwise(lambda u, lam: {0: u}[lam], lambda u, lam: 1.0))


@BOTH
def test_u_may_be_any_object_that_adds_and_scales(method):
    problem = pointwise(lambda u, lam: u - lam * lam * WAVE, lambda u, lam: 1.0, lambda u, lam: -2 * lam * WAVE)
    problem.inner = lambda a, b: (a * b).integ()(1)
    problem.norm2_r = lambda a: problem.inner(a, a)
    seen = []
    method(problem, WAVE, 0.5, lambda k, lam, u: seen.append((lam * lam, u(1) / 3)), max_steps=4, verbose=False)
    squares, values = zip(*seen)
    assert len(seen) == 5 and values == pytest.approx(squares)
