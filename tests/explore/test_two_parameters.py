"""Curves in two parameters against exact normal forms, seen in other coordinates."""

import math

import numpy as np
import pytest
from known import branches, diagram, disguised, places, points, rotating, types
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import bifurc

PLANE = {"p": (-1, 1.1), "q": (-1.2, 1)}


def curve(result, kind):
    (branch,) = branches(result, kind)
    return branch, *branch.parameters.values()


def region_at(result, p, q):
    regions = result.regions
    return regions.names[regions.index[np.argmin(np.abs(regions.y - q)), np.argmin(np.abs(regions.x - p))]]


def test_the_cusp():
    result = diagram(disguised({"x": "p - 0.1 + (q - 0.2)*x - 0.7*x^3", "y": "-y"}), PLANE)
    (cusp,), (_, p, q) = points(result), curve(result, "LP")
    assert (cusp.type, cusp.coefficients) == ("CP", {"c": pytest.approx(-0.7, rel=1e-8)})
    assert places(result) == pytest.approx([0.1, 0.2], rel=1e-9)
    assert 27 * 0.7 * (p - 0.1) ** 2 == pytest.approx(4 * (q - 0.2) ** 3, abs=1e-10)
    assert (region_at(result, 0.1, 0.9), region_at(result, 0.1, -1)) == ("2 stable equilibria", "1 stable equilibrium")


def homoclinic_loop(q):
    """The p at which the saddle's separatrices meet on y = 0, by shooting. To leading order it is -6 q² / 25."""

    def gap(p):
        saddle = (math.sqrt(q * q - 4 * p) - q) / 2
        rates = np.sort(np.linalg.eigvals([[0, 1], [q + 2 * saddle, -1.5 * saddle]]))
        crossings = []
        for rate, time in zip(rates, (-1e3, 1e3)):
            level = lambda t, u: u[1]  # noqa: E731
            level.terminal = True
            orbit = solve_ivp(
                lambda t, u: [u[1], p + q * u[0] + u[0] ** 2 - 1.5 * u[0] * u[1]],
                (0, time),
                [saddle - 1e-6, -1e-6 * rate],
                events=level,
                rtol=1e-9,
                atol=1e-13,
            )
            crossings.append(orbit.y[0, -1])
        return crossings[1] - crossings[0]

    return brentq(gap, -0.26 * q * q, -0.19 * q * q, rtol=1e-8)


def test_bogdanov_takens():
    flow = {"x": "y", "y": "p + q*x + x^2 - 1.5*x*y", "z": "-2*z"}
    result = diagram(disguised(flow), {"p": (-0.3, 0.3), "q": (-0.7, 0.5)})
    (point,) = points(result)
    assert (point.type, places(result)) == ("BT", pytest.approx([0, 0], abs=1e-11))
    a, b = point.coefficients["a"], point.coefficients["b"]
    assert (abs(a), a * b) == pytest.approx((1, -1.5), rel=1e-8)  # both change sign with the null vector
    _, p, q = curve(result, "LP")
    assert 4 * p == pytest.approx(q**2, abs=1e-11)
    hopf, p, q = curve(result, "HB")
    assert (np.abs(p).max() < 1e-11, q.max() < 1e-11, set(hopf.criticality)) == (True, True, {"supercritical"})
    _, p, q = curve(result, "HOM")
    near = (q > -0.5) & (q < -0.05)
    assert near.sum() > 5
    assert p[near][::3] == pytest.approx([homoclinic_loop(value) for value in q[near][::3]], rel=2e-5)


def test_bautin():
    result = diagram(disguised({**rotating("p - 0.1 + (q - 0.2)*s - 0.6*s^2", "2"), "z": "-z"}), PLANE)
    (point,) = points(result)
    assert (point.type, places(result)) == ("GH", pytest.approx([0.1, 0.2], rel=1e-9))
    assert point.coefficients == {"l2": pytest.approx(4 * -0.6 / 2, rel=1e-7)}  # for an eigenvector of length 1
    hopf, p, q = curve(result, "HB")
    middles = (q[1:] + q[:-1]) / 2
    assert list(hopf.criticality[:-1]) == ["subcritical" if value > 0.2 else "supercritical" for value in middles]
    folds, p, q = curve(result, "LPC")
    assert (point.label in folds.labels, q.max()) == (True, 1)
    assert p - 0.1 == pytest.approx(-((q - 0.2) ** 2) / 2.4, abs=1e-6)


def test_fold_hopf():
    result = diagram(disguised({**rotating("q - z"), "z": "p - 0.1 - z^2 + x^2 + y^2"}), PLANE, cycles=False)
    assert (types(result), places(result)) == (["ZH"], pytest.approx([0.1, 0], abs=1e-10))
    _, p, q = curve(result, "HB")
    assert p - 0.1 == pytest.approx(q**2, abs=1e-10)


def test_double_hopf_and_its_tori():
    first, second = "(p - 0.1 - x^2 - y^2 - 2*(v^2 + w^2))", "(q - 0.2 - v^2 - w^2 - 3*(x^2 + y^2))"
    flow = {"x": f"{first}*x - y", "y": f"x + {first}*y", "v": f"{second}*v - 1.37*w", "w": f"1.37*v + {second}*w"}
    result = diagram(flow, PLANE)
    assert (types(result), places(result)) == (["HH"], pytest.approx([0.1, 0.2], rel=1e-9))
    assert len(branches(result, "HB")) == 2
    slopes = [(b.parameters["q"][1:] - 0.2) / (b.parameters["p"][1:] - 0.1) for b in branches(result, "NS")]
    assert sorted(slopes, key=np.mean) == [pytest.approx(0.5, rel=1e-4), pytest.approx(3, rel=1e-4)]


def test_the_curve_of_period_doublings():
    flow = {**rotating("p - s"), "v": "(x - q)*v + (y - 0.5)*w - v^3", "w": "(y + 0.5)*v - (x + q)*w - w^3"}
    _, p, q = curve(diagram(flow, {"p": (-0.2, 1), "q": (0.3, 1.2)}), "PD")
    assert (q.min(), p.max(), p) == (0.3, 1, pytest.approx(q**2, rel=1e-6))


def test_a_cusp_of_forced_responses():
    flow = {"x": "p + q*(x - sin(t)) - (x - sin(t))^3 + cos(t)"}
    result = diagram(flow, PLANE, forcing={"period": "2*pi"})
    _, p, q = curve(result, "LPC")
    assert (types(result), places(result)) == (["CPC"], pytest.approx([0, 0], abs=1e-6))
    assert 27 * p**2 == pytest.approx(4 * q**3, abs=1e-6)


def test_where_the_threshold_turns_backward():
    """Endemic states have p (1 + q i)(1 - i) = 1, so the turn is at q = 1 and the folds at p = 4q / (1 + q)²."""
    tables = {"bounds": {"i": [0, 1]}, "initial": {"i": 0.1}, "epidemic": {"infected": ["i"]}}
    result = diagram({"i": "p*(1 + q*i)*(1 - i)*i - i"}, {"p": (0.2, 2), "q": (0, 5)}, **tables)
    assert (types(result), places(result)) == (["FB"], pytest.approx([1, 1], rel=1e-9))
    threshold, p, q = curve(result, "BP")
    assert p == pytest.approx(1, rel=1e-12)
    assert list(threshold.criticality[:-1]) == [
        "backward" if value > 1 else "forward" for value in (q[1:] + q[:-1]) / 2
    ]
    _, p, q = curve(result, "LP")
    assert p == pytest.approx(4 * q / (1 + q) ** 2, rel=1e-8)
    assert [region_at(result, *at) for at in ((0.3, 4.9), (0.8, 4.9), (1.5, 0))] == [
        "disease-free",
        "bistable",
        "endemic",
    ]


def test_where_a_pitchfork_turns_subcritical():
    result = diagram({"x": "p*x + q*x^3 - x^5"}, PLANE)
    assert (types(result), places(result)) == (["FB"], pytest.approx([0, 0], abs=1e-9))
    for folds in branches(result, "LP"):
        assert folds.parameters["p"] == pytest.approx(-(folds.parameters["q"] ** 2) / 4, abs=1e-9)
    assert set(curve(result, "BP")[0].criticality) == {"subcritical", "supercritical"}


def test_curves_that_the_first_scan_does_not_meet():
    result = diagram(rotating("(0.04 - (p - 0.5)^2 - (q - 0.5)^2)*(q + 0.9) - s"), PLANE, cycles=False)
    assert sorted(branch.ends for branch in result.branches) == [("closed", "closed"), ("range", "range")]


def test_the_fold_curve_of_malaria_meets_its_threshold():
    result = bifurc.diagram("malaria_mortality", {"Lambda_m": (5e3, 2e5), "delta_h": (0, 0.002)}, cycles=False)
    (turn,) = points(result)
    assert (result.finished, turn.type) == (True, "FB")
    assert [turn.label in branch.labels for branch in result.branches] == [True, True]


@pytest.mark.parametrize("start", ["HB", "LPC"])
def test_one_curve_from_a_point_of_a_diagram(start):
    first = diagram(rotating("p + q*s - s^2"), {"p": (-1, 1)}, parameters={"q": 0.8})
    _, p, q = curve(first.follow(points(first, start)[0].label, PLANE), start)
    assert (q.max(), p) == (1, pytest.approx(-(q**2) / 4 * (start == "LPC"), abs=1e-6))


def test_a_start_that_is_no_bifurcation():
    with pytest.raises(bifurc.BifurcError, match="must be a point of a diagram"):
        bifurc.follow(bifurc.Model({"x": "p + q - x"}, {"p": 0, "q": 0}), {"x": math.pi}, PLANE)


def test_the_threshold_of_two_identical_strains():
    strains = {name: f"p*s*{name} - (q + 0.1)*{name} - {name}^2" for name in "xy"}
    tables = {"bounds": dict.fromkeys("sxy", (0, 1)), "epidemic": {"infected": ["x", "y"]}}
    result = diagram({"s": "0.1*(1 - s) - p*s*(x + y)", **strains}, {"p": (0.1, 2), "q": (0.1, 1)}, **tables)
    _, p, q = curve(result, "BP")
    assert (p, q.min(), q.max()) == (pytest.approx(q + 0.1, rel=1e-10), 0.1, 1)


def test_folds_of_doubled_cycles_end_on_the_curve_of_doublings():
    """The doubled cycles have √p - 0.8 + q a - a² = 0 for their squared amplitude a."""
    gain = "(q*(v^2 + w^2) - (v^2 + w^2)^2 - 0.8)"
    flow = {**rotating("p - s"), "v": f"(x + {gain})*v + (y - 0.5)*w", "w": f"(y + 0.5)*v - (x - {gain})*w"}
    _, p, q = curve(diagram(flow, {"p": (0.2, 1), "q": (-0.5, 1)}), "LPC")
    assert (np.sqrt(p), q.min(), q.max()) == (pytest.approx(0.8 - q**2 / 4, rel=1e-5), pytest.approx(0, abs=0.02), 1)


def test_the_corner_fold_of_stommels_boxes():
    """The flow T - S vanishes at e2 = 0.3 e1. That is a fold from where the smooth one meets it, at e1 = 3/7."""
    flow = {"T": "e1 - T*(1 + abs(T - S))", "S": "e2 - S*(0.3 + abs(T - S))"}
    result = diagram(flow, {"e2": (0, 3), "e1": (0, 5)}, initial={"T": 1, "S": 1})
    (corner,) = (b for b in branches(result, "LP") if np.allclose(b.state["T"], b.state["S"]))
    e2, e1 = corner.parameters.values()
    assert e2 == pytest.approx(0.3 * e1)
    assert (e1.min(), e1.max()) == pytest.approx((3 / 7, 5))


def test_gray_scott_down_to_zero_rates():
    flow = {"u": "F*(1 - u) - u*v^2", "v": "u*v^2 - (F + k)*v"}
    tables = {"initial": {"u": 1, "v": 0.2}, "bounds": dict.fromkeys(flow, (0, math.inf))}
    result = diagram(flow, {"k": (0, 0.07), "F": (0, 0.3)}, cycles=False, parameters={"F": 0.04, "k": 0.05}, **tables)
    assert places(result, "GH") == pytest.approx([9 / 256, 3 / 256], rel=1e-9)
    assert list(points(result, "BT")[-1].parameters.values()) == pytest.approx([1 / 16, 1 / 16], rel=1e-9)
    _, k, feed = curve(result, "LP")
    assert 4 * (feed + k) ** 2 == pytest.approx(feed, abs=1e-10)


def test_a_cusp_where_one_parameter_is_resolved_far_more_finely():
    plane = {"r": (-1, 1), "h": (-1, 1)}
    result = diagram({"x": "h + r*x - x^3"}, plane, cycles=False, parameters={"h": 1e-6}, initial={"x": 50})
    assert (types(result), places(result)) == (["CP"], pytest.approx([0, 0], abs=1e-10))


def test_competitive_exclusion_has_three_straight_borders():
    flow = {"S": "0.02*(1 - S) - S*(a*I + b*J)", "I": "(a*S - 52.02)*I", "J": "(b*S - 52.02)*J"}
    tables = {"bounds": dict.fromkeys(flow, (0, 1)), "epidemic": {"infected": ["I", "J"]}, "initial": {"S": 1}}
    result = diagram(flow, {"a": (0, 300), "b": (0, 300)}, cycles=False, parameters={"a": 100}, **tables)
    assert (types(result), [branch.kind for branch in result.branches]) == (["ZZ"], ["BP"] * 3)
    for a, b in (branch.parameters.values() for branch in result.branches):
        assert (a - 52.02) * (b - 52.02) * (a - b) == pytest.approx(0 * a, abs=1e-3)


def test_a_pitchfork_stays_one_up_to_singular_corners():
    flow = {"x": "x*(1 - x)*(x - a) + D*(y - x)", "y": "y*(1 - y)*(y - a) + D*(x - y)"}
    tables = {"bounds": dict.fromkeys(flow, (0, math.inf)), "initial": {"x": 1}}
    result = diagram(flow, {"D": (0, 0.3), "a": (0, 1)}, cycles=False, parameters={"a": 0.3, "D": 0.1}, **tables)
    _, coupling, a = curve(result, "BP")
    assert coupling == pytest.approx(a * (1 - a) / 2, abs=1e-9)
    assert "FB" not in types(result)


def test_relaxation_cycles_without_a_saddle_give_no_homoclinic_curve():
    flow = {"x": "a - x + x^2*y", "y": "b - x^2*y"}
    tables = {"bounds": dict.fromkeys(flow, (0, math.inf)), "initial": {"x": 1, "y": 1}}
    result = diagram(flow, {"b": (0, 2), "a": (0, 0.3)}, **tables)
    _, b, a = curve(result, "HB")
    assert (b - a, len(result.branches)) == (pytest.approx((a + b) ** 3, abs=1e-9), 1)


def test_hopf_points_down_to_a_singular_edge():
    """Shimizu and Morioka's equilibria lose their stability at a = 2/l - l, and at a = 0 all is singular."""
    flow = {"x": "y", "y": "x*(1 - z) - l*y", "z": "x^2 - a*z"}
    result = diagram(flow, {"l": (0.5, 2), "a": (0, 0.9)}, cycles=False, initial={"x": 1, "z": 1})
    for damping, a in (branch.parameters.values() for branch in branches(result, "HB")):
        assert a == pytest.approx(2 / damping - damping, abs=1e-7)
    assert len(branches(result, "HB")) == 2
