"""Periodic orbits against closed forms."""

import math

import numpy as np
import pytest
from known import branches, diagram, disguised, places, points, rotating, types
from scipy.integrate import quad, solve_ivp

import bifurc
from bifurc.core.corrector import solution
from bifurc.model.frame import Frame
from bifurc.periodic import mesh
from bifurc.periodic.orbits import Orbits

TURN = 2 * math.pi


def on_uniform_mesh(count):
    """The unit circle with θ' = 1 - 0.6 cos θ, whose period is 2π / 0.8."""
    model = bifurc.Model(rotating("p - s", "1 - 0.6*x"), {"p": 1})
    orbits, widths = Orbits(Frame(model, {"p": (0, 2)}), bifurc.Settings()), np.full(count, 1 / count)
    half = math.pi * mesh.node_times(widths, orbits.scheme)
    angles = 2 * np.arctan2(0.5 * np.sin(half), np.cos(half))
    x = mesh.packed(widths, np.column_stack([np.cos(angles), np.sin(angles)]), [TURN / 0.8, 1.0])
    orbits.measure(x)
    return solution(orbits, x, np.eye(len(x))[-1], fine=True).info


def test_the_orders_of_collocation():
    counts, times = np.array([16, 24, 32, 48]), np.linspace(0, 1, 2001)
    cycles = list(map(on_uniform_mesh, counts))
    period_errors = [abs(cycle.period - TURN / 0.8) for cycle in cycles]
    orbit_errors = [np.abs(np.hypot(*cycle.at(times).T) - 1).max() for cycle in cycles]
    assert np.polyfit(np.log(counts), np.log(period_errors), 1)[0] == pytest.approx(-8, abs=0.5)
    assert np.polyfit(np.log(counts), np.log(orbit_errors), 1)[0] == pytest.approx(-5, abs=0.5)


@pytest.mark.parametrize("fast", [1.0, 1e5])
def test_multipliers_in_closed_form(fast):
    flow = {**rotating("p - s", "2"), "v": "-0.1*v - 0.6*w", "w": "0.6*v - 0.1*w", "z": f"-{fast}*z"}
    result = diagram(disguised(flow), {"p": (-0.5, 1)})
    (branch,) = branches(result, "cycle")
    assert (types(result), branch.trusted.all(), branch.stable.all()) == (["HB"], True, True)
    assert branch.period == pytest.approx(math.pi, rel=1e-6)
    for p, multipliers in zip(branch.parameters["p"][1:], branch.multipliers[1:]):
        exact = np.exp(math.pi * np.array([0, -2 * p, -0.1 + 0.6j, -0.1 - 0.6j, -fast]))
        assert np.abs(multipliers[:, None] - exact).min(axis=0).max() < 2e-4


def test_liouvilles_formula_on_a_stiff_orbit():
    """A relaxation oscillation drives a slow state, whose multiplier must survive beside one of e^-200."""
    flow = {"x": "30*(y - x^3/3 + x)", "y": "p - x", "z": "x^2 - z/4"}
    result = diagram(flow, {"p": (0.5, 1.2)})
    assert types(result) == ["HB"]  # nothing is made of the canard, where the multipliers fail their check
    (end,) = (point for point in points(result, "EP") if point.orbit)

    def rates(t, u):
        return 30 * (u[1] - u[0] ** 3 / 3 + u[0]), 0.5 - u[0], 30 * (1 - u[0] ** 2)

    start = [end.state["x"], end.state["y"], 0]
    x, y, divergence = solve_ivp(rates, (0, end.period), start, "Radau", rtol=1e-10, atol=1e-12).y[:, -1]
    assert (x, y) == pytest.approx(start[:2], abs=1e-4)
    assert np.log(end.multipliers.real) == pytest.approx([0, -end.period / 4, divergence], rel=1e-4, abs=1e-3)


def test_a_fold_of_cycles():
    result = diagram(disguised(rotating("p + s - s^2", "1 + s")), {"p": (-1, 1)})
    fold, _ = points(result)
    assert (fold.type, fold.parameters["p"], fold.period) == (
        "LPC",
        pytest.approx(-0.25, rel=1e-7),
        pytest.approx(TURN / 1.5),
    )


def test_a_period_doubling_and_the_doubled_branch():
    """(v, w) turns half a turn with the circle, and grows along one axis at the rate r - 0.8."""
    cubic = "(v^2 + w^2)"
    flow = {
        **rotating("p - s"),
        "v": f"(x - 0.8 - {cubic})*v + (y - 0.5)*w",
        "w": f"(y + 0.5)*v - (x + 0.8 + {cubic})*w",
    }
    result = diagram(flow, {"p": (-0.2, 1)})
    assert types(result) == ["HB", "PD"]
    assert places(result, "PD") == pytest.approx(0.64, rel=1e-7)
    single, double = branches(result, "cycle")
    assert (double.period == pytest.approx(2 * TURN), double.stable.all(), single.stable[-1]) == (True, True, False)
    assert double.norm[-1] ** 2 == pytest.approx(1 + 0.2, rel=1e-5)


def test_a_torus_point():
    growth = "(x^2 + y^2 - 0.4)"
    flow = {**rotating("p - s"), "v": f"{growth}*v - 0.3*w", "w": f"0.3*v + {growth}*w"}
    result = diagram(disguised(flow), {"p": (-0.2, 1)})
    assert types(result) == ["HB", "NS"]
    assert places(result, "NS") == pytest.approx(0.4, rel=1e-7)
    assert np.abs(np.angle(points(result, "NS")[0].multipliers)).max() == pytest.approx(0.3 * TURN, rel=1e-5)


@pytest.mark.parametrize("power", [2, 3])
def test_a_branch_point_of_cycles(power):
    result = diagram({**rotating("p - s"), "z": f"(x^2 + y^2 - 0.4)*z - z^{power}"}, {"p": (-0.2, 1)})
    assert places(result, "BPC") == pytest.approx(0.4, rel=1e-7)
    assert max(branch.maximum["z"].max() for branch in branches(result, "cycle")) == pytest.approx(
        0.6 ** (1 / (power - 1))
    )


def test_a_branch_between_two_hopf_points_is_traced_once():
    result = diagram(rotating("p*(1 - p) - s"), {"p": (-1, 2)})
    assert (types(result), [branch.ends for branch in branches(result, "cycle")]) == (["HB", "HB"], [("hopf", "hopf")])


def test_a_homoclinic_orbit_of_a_saddle():
    """The level p of the energy attracts, and at p = 0 it holds the saddle."""
    result = diagram({"x": "y", "y": "x - x^2 + y*(p - y^2/2 + x^2/2 - x^3/3)"}, {"p": (-0.3, 0.1)})
    (end,) = points(result, "HOM")
    assert (end.kind, end.parameters["p"]) == ("saddle", pytest.approx(0, abs=1e-7))
    (branch,) = branches(result, "cycle")
    level, low, high = (
        column[len(branch) // 4] for column in (branch.parameters["p"], branch.minimum["x"], branch.maximum["x"])
    )
    period = 2 * quad(lambda x: math.sqrt(1.5 / (x - 1.5 + low + high)), low, high, weight="alg", wvar=(-0.5, -0.5))[0]
    assert (low**3 / 3 - low**2 / 2, branch.period[len(branch) // 4]) == pytest.approx((level, period), rel=1e-4)


def test_a_saddle_node_on_a_cycle_to_which_no_hopf_point_leads():
    result = diagram(rotating("1 - s", "p - x"), {"p": (0.5, 2)})
    (branch,), (end,) = branches(result, "cycle"), points(result, "HOM")
    assert (end.kind, end.parameters["p"]) == ("saddle-node", pytest.approx(1, rel=1e-9))
    assert branch.period == pytest.approx(TURN / np.sqrt(branch.parameters["p"] ** 2 - 1), rel=1e-4)


@pytest.mark.parametrize("ratio", [1e-2, 1e-4])
def test_canard_explosions_have_no_false_folds(ratio):
    result = diagram({"x": f"(y - x^3/3 + x)/{ratio}", "y": "p - x"}, {"p": (-1.5, 1.5)})
    (branch,) = branches(result, "cycle")
    assert (types(result), branch.ends, branch.stable.all()) == (["HB", "HB"], ("hopf", "hopf"), True)
    # Dorodnitsyn's expansion of the period at p = 0, whose next term is of order ratio · log(ratio)
    period = branch.period[np.argmin(np.abs(branch.parameters["p"]))]
    assert period == pytest.approx(3 - 2 * math.log(2) + 7.0143 * ratio ** (2 / 3), abs=5 * ratio + 0.01)


def test_troughs_far_below_rounding_error():
    """In the logarithms, the predator and its prey go round a circle of radius 100 √p."""
    logarithms = {"x": "(log(a)/100)", "y": "(log(b)/100)"}
    flow = {"a": "a*100*((p - x^2 - y^2)*x - y)", "b": "b*100*((p - x^2 - y^2)*y + x)"}
    more = {
        "definitions": logarithms,
        "initial": {"a": 1.1, "b": 1},
        "bounds": {"a": [0, math.inf], "b": [0, math.inf]},
    }
    (branch,) = branches(diagram(flow, {"p": (-0.01, 0.04)}, **more), "cycle")
    assert branch.ends == ("hopf", "range")
    assert (math.log(branch.minimum["a"][-1]), branch.period[-1]) == pytest.approx((-20, TURN), rel=1e-5)


def test_a_family_of_centres_has_no_folds():
    result = diagram({"x": "p*x - y", "y": "x + p*y"}, {"p": (-2, 2)})
    assert (types(result), [branch.vertical for branch in branches(result, "cycle")]) == (["HB"], [True])


def test_the_response_to_forcing():
    flow = {"x": "v", "v": "cos(p*t) - 0.3*v - x"}
    (branch,) = diagram(flow, {"p": (0.3, 2)}, forcing={"period": "2*pi/p"}).branches
    p = branch.parameters["p"]
    assert branch.maximum["x"] == pytest.approx(1 / np.hypot(1 - p * p, 0.3 * p), rel=1e-4)
    assert np.abs(branch.multipliers[:, 0]) == pytest.approx(np.exp(-0.15 * TURN / p), abs=2e-5)


def test_the_folds_of_a_forced_response():
    """x = u + sin t, where u' = p + u - u³."""
    result = diagram({"x": "p + (x - sin(t)) - (x - sin(t))^3 + cos(t)"}, {"p": (-1, 1)}, forcing={"period": "2*pi"})
    assert places(result, "LPC") == pytest.approx(np.array([-2, 2]) / 27**0.5, rel=1e-7)


@pytest.mark.parametrize("start", ["HB", "LPC"])
def test_going_on_along_the_cycles(start):
    first = diagram(rotating("p + s - s^2"), {"p": (-0.5, 0.5)})
    (branch,) = branches(first.follow(points(first, start)[0].label, {"p": (-1, 2)}), "cycle")
    assert branch.norm.max() ** 2 == pytest.approx(2, rel=1e-5)


def test_forcing_that_jumps():
    """x relaxes towards 1 for the first 0.3 of each period, and towards 0 for the rest."""
    (branch,) = diagram({"x": "p*(heaviside(0.3 - mod(t, 1)) - x)"}, {"p": (0.5, 6)}, forcing={"period": "1"}).branches
    p = branch.parameters["p"]
    assert branch.state["x"] == pytest.approx(0.3, rel=1e-9)
    assert branch.minimum["x"] == pytest.approx(np.expm1(0.3 * p) / np.expm1(p), rel=1e-5)


def test_jumps_that_move_with_the_parameter_are_refused():
    with pytest.raises(bifurc.BifurcError, match="jumps at times that move with p"):
        diagram({"x": "heaviside(p - mod(t, 1)) - x"}, {"p": (0.1, 0.6)}, forcing={"period": "1"})


def test_a_subharmonic_that_is_joined_to_nothing():
    """z' = (p + i/3) z + z̄² exp(it) - |z|² z has the solutions r exp(it/3) with p + r - r² = 0, which fold at -1/4."""
    square = "(x^2 + y^2)"
    flow = {
        "x": f"(p - {square})*x - y/3 + (x^2 - y^2)*cos(t) + 2*x*y*sin(t)",
        "y": f"(p - {square})*y + x/3 + (x^2 - y^2)*sin(t) - 2*x*y*cos(t)",
    }
    (fold,) = points(diagram(flow, {"p": (-0.4, -0.02)}, forcing={"period": "2*pi"}))
    assert (fold.type, fold.parameters["p"], fold.period) == (
        "LPC",
        pytest.approx(-0.25, rel=1e-7),
        pytest.approx(3 * TURN),
    )


def test_a_double_real_multiplier_is_no_torus_point():
    growth = "(x^2 + y^2 - 0.4 - v^2 - w^2)"
    flow = {**rotating("p - s"), "v": f"{growth}*v - 0.5*w", "w": f"0.5*v + {growth}*w"}
    _, point = points(diagram(flow, {"p": (-0.2, 1)}, settings=bifurc.Settings(search=0)))
    assert (point.type, point.kind, point.parameters["p"]) == ("PD", "multiple", pytest.approx(0.4, rel=1e-7))
