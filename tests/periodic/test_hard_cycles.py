"""Cycles that are easy to count twice, to miss, or to misjudge."""

import math

import numpy as np
import pytest
from known import branches, diagram, places, points, rotating, types
from scipy.integrate import solve_ivp
from scipy.optimize import fsolve

import bifurc

POSITIVE = (0, math.inf)


def test_a_linear_oscillator_has_one_response():
    flow = {"x": "v", "v": "-0.1*v - x + cos(w*t)"}
    (response,) = diagram(flow, {"w": (0.2, 5)}, forcing={"period": "2*pi/w"}).branches
    w = response.parameters["w"]
    assert response.period == pytest.approx(2 * np.pi / w)
    assert response.maximum["x"] == pytest.approx(1 / np.hypot(1 - w**2, 0.1 * w), rel=1e-3)


def test_the_asymmetric_responses_of_duffings_oscillator_close_at_the_symmetric_ones():
    result = diagram({"x": "v", "v": "-0.2*v - x - x^3 + F*cos(t)"}, {"F": (0, 30)}, forcing={"period": "2*pi"})
    harmonic = [branch for branch in result.branches if branch.period[0] < 7]  # there is also an isola of three periods
    assert sorted(branch.ends[0] for branch in harmonic) == ["closed", "range", "range"]
    (symmetric,) = (branch for branch in harmonic if np.abs(branch.state["x"]).max() < 1e-3)
    for branch in set(harmonic) - {symmetric}:
        assert np.sum(np.abs(branch.state["x"]) < 1e-4) <= 3


def test_the_threshold_of_a_seasonal_epidemic_is_no_fold():
    flow = {
        "S": "0.013*(1 - S) - beta*S*I + 1.8*R",
        "I": "beta*S*I - 36.013*I",
        "R": "36*I - 1.813*R",
    }
    result = diagram(
        flow,
        {"b": (20, 150)},
        parameters={"b": 44},
        definitions={"beta": "b*(1 + 0.36*cos(2*pi*t))"},
        forcing={"period": "1"},
        initial={"S": 0.9, "I": 0.01, "R": 0.09},
        bounds=dict.fromkeys(flow, (0, 1)),
        epidemic={"infected": ["I"]},
    )
    assert (types(result), len(result.branches)) == (["BPC", "PD", "PD"], 3)
    assert places(result, "BPC") == pytest.approx(36.013, rel=1e-7)
    assert not result.branch("C0").maximum["I"].any()


def test_a_cycle_that_ignores_the_parameter():
    """Only the multiplier across it moves, so the border of the Newton system is rounding noise but for one entry."""
    flow = {**rotating("0.64 - s"), "z": "(q - 0.3 + 0.5*x)*z - z^3"}
    result = diagram(flow, {"q": (-1, 1)})
    assert places(result, "BPC") == pytest.approx(0.3, rel=1e-7)
    (plain,) = (branch for branch in branches(result, "cycle") if np.abs(branch.maximum["z"]).max() < 1e-9)
    assert len(plain) < 40


def test_outbreaks_with_deep_troughs_to_which_no_hopf_point_leads():
    """Between them the infected fall by up to 1e-90. Their period grows without bound as R0 falls to 1."""
    flow = {"S": "1050 - new - 0.02*S + 0.1*R", "I": "new - 26.02*I", "R": "26*I - 0.12*R"}
    result = diagram(
        flow,
        {"beta": (1, 50)},
        parameters={"beta": 20},
        definitions={"new": "beta*(1 + 0.005*I)*I*S/(S + I + R)"},
        initial={"S": 5e4, "I": 100},
        bounds=dict.fromkeys(flow, POSITIVE),
    )
    (cycles,), (end,) = branches(result, "cycle"), points(result, "HOM")
    assert (end.kind, end.parameters["beta"]) == ("branch point", pytest.approx(26.02))
    assert cycles.stable.all()

    def rates(t, u):
        s, i, r = u[0], math.exp(u[1]), u[2]
        force = 50 * (1 + 0.005 * i) * s / (s + i + r)
        return [1050 - force * i - 0.02 * s + 0.1 * r, force - 26.02, 26 * i - 0.12 * r]

    level = lambda t, u: u[1]  # noqa: E731
    level.direction = 1
    onsets = solve_ivp(rates, (0, 150), [5e4, 0, 2499], "LSODA", events=level, rtol=1e-9, atol=1e-9).t_events[0]
    assert cycles.period[cycles.parameters["beta"] == 50] == pytest.approx([onsets[-1] - onsets[-2]], rel=1e-5)


def test_a_slowly_settling_cycle_is_waited_for():
    """z takes thousands of turns to reach 1, and no equilibrium is stable."""
    flow = {**rotating("p + z - s", "1 + 5*z"), "z": "(1 - z)/1000"}
    result = diagram(flow, {"p": (0.5, 1)}, initial={"x": 1, "z": 3})
    (cycles,) = branches(result, "cycle")
    assert cycles.period == pytest.approx(np.full(len(cycles), 2 * np.pi / 6))


def test_the_doubling_in_chuas_piecewise_linear_circuit():
    def rates(t, u, alpha):
        x, y, z = u[:3]
        slope = 1 / 7 if abs(x) < 1 else -2 / 7
        matrix = np.array([[alpha * slope, alpha, 0], [1, -1, 1], [0, -100 / 7, 0]])
        diode = 2 / 7 * x - 3 / 14 * (abs(x + 1) - abs(x - 1))
        return [alpha * (y - diode), x - y + z, -100 / 7 * y, *(matrix @ u[3:].reshape(3, 3)).ravel()]

    flow = {"x": "alpha*(y - 2/7*x + 3/14*(abs(x + 1) - abs(x - 1)))", "y": "x - y + z", "z": "-100/7*y"}
    result = diagram(flow, {"alpha": (4, 8.3)}, initial={"x": 0.1})
    (point,) = points(result, "PD")
    assert all(branch.trusted.all() for branch in branches(result, "cycle"))

    def after(x, z, period, alpha):
        start = [x, point.state["y"], z, *np.eye(3).ravel()]
        end = solve_ivp(rates, (0, period), start, "LSODA", args=(alpha,), rtol=1e-11, atol=1e-12).y[:, -1]
        return [*(end[:3] - start[:3]), np.linalg.det(end[3:].reshape(3, 3) + np.eye(3))]

    guess = [point.state["x"], point.state["z"], point.period, point.parameters["alpha"]]
    assert np.abs(after(*guess)).max() < 1e-4
    assert guess[-1] == pytest.approx(fsolve(lambda v: after(*v), guess, epsfcn=1e-12, xtol=1e-8)[-1], rel=1e-6)


def test_a_fold_of_cycles_across_a_corner():
    """The corner is in the speed of rotation alone, so the fold stays at r² = 1/2 and the period is an integral."""
    flow = rotating("p + s - s^2", "1 + 0.5*max(x, -x)")
    result = diagram(flow, {"p": (-0.5, 0.5)})
    (fold,) = points(result, "LPC")
    assert fold.parameters["p"] == pytest.approx(-0.25, rel=1e-7)
    reach = 0.5 * math.sqrt(0.5)
    assert fold.period == pytest.approx(4 * math.acos(reach) / math.sqrt(1 - reach**2), rel=1e-6)


@pytest.mark.parametrize("switch", [True, False])
def test_an_invader_that_booms_and_busts(switch):
    """z falls by e¹⁶ on each turn. Its growth rate averages to zero, so its mean is p."""
    flow = {"x": "x*(1 - x^2 - y^2) - y", "y": "y*(1 - x^2 - y^2) + x", "z": "z*(p + 8*x - z)"}
    model = bifurc.Model(flow, {"p": 0.5}, initial={"x": 1, "z": 1}, bounds={"z": [0, np.inf]})
    result = bifurc.diagram(model, {"p": (-1, 1)}, settings=bifurc.Settings(switch=switch))
    (invaded,) = (branch for branch in result.branches if branch.kind == "cycle" and branch.maximum["z"].max() > 1)
    present = invaded.parameters["p"] > 1e-6
    assert result.finished and invaded.parameters["p"].min() < 1e-6
    assert invaded.state["z"][present] == pytest.approx(invaded.parameters["p"][present], rel=1e-4, abs=1e-8)
    assert invaded.stable[present].all()
