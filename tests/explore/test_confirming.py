"""Sign changes that are no bifurcations, and stability that rounding would hide, against closed forms."""

import math

import numpy as np
import pytest
from known import branches, diagram, disguised, places, points, rotating, types
from reference_cases import FOLDER, stable_count

import bifurc
from bifurc.explore.confirm import confirm
from bifurc.explore.diagram import prepare

POSITIVE = (0, math.inf)


def said(result):
    return " ".join(result.summary())


@pytest.mark.parametrize("ends", [(0, 1), (0, 1.5), (0.5, 3)])
def test_a_pole_is_named_and_is_no_branch_point(ends):
    result = bifurc.diagram(FOLDER / "faults/pole_case_fatality.toml", {"f": ends})
    assert (types(result), places(result), result.finished) == (["BP"], pytest.approx(39 / 49), True)
    assert stable_count(result, "equilibrium", 0.99) == 1
    if ends[1] > 1:  # the leading eigenvalue comes back from infinity with the other sign
        assert stable_count(result, "equilibrium", 1.01) == 0 and "a pole at f = 1," in said(result)


def test_a_pair_that_jumps_across_the_axis_at_a_corner_is_no_hopf_point():
    result = diagram({"x": "p - y - abs(x)/2", "y": "x - p"}, {"p": (-1, 2)}, cycles=False)
    assert types(result) == [] and "stability changes at p = " in said(result) and "corner" in said(result)
    assert [stable_count(result, "equilibrium", p) for p in (-0.01, 0.01)] == [0, 1]


def test_centres_that_leave_the_axis_are_no_hopf_point():
    """A gyroscopic system has eigenvalues i(±1 ± sqrt(1 - p)), which meet at p = 1."""
    flow = {"x": "u", "y": "v", "u": "p*x + 2*v", "v": "p*y - 2*u"}
    result = diagram(flow, {"p": (0.3, 2)}, cycles=False)
    (branch,) = result.branches
    assert types(result) == [] and set(branch.stability) == {"undecided", "unstable"}
    assert branch.parameters["p"][branch.stability.index("unstable")] == pytest.approx(1, abs=1e-5)


def test_closed_orbits_round_a_centre_are_said_to_be_a_family():
    result = bifurc.diagram(FOLDER / "faults/centre_lotka_volterra.toml", {"h": (0, 0.9)})
    assert result.finished and not branches(result, "cycle") and "Closed orbits come in families" in said(result)


@pytest.mark.parametrize(("damping", "stability"), [(1e-6, "stable"), (-1e-6, "unstable")])
def test_a_barely_damped_cycle_is_no_family(damping, stability):
    result = diagram(rotating(f"{damping}*(p - s)"), {"p": (-1, 1)})
    (cycles,) = branches(result, "cycle")
    assert (cycles.vertical, set(cycles.stability)) == (False, {stability})


def test_a_period_that_grows_with_no_saddle_is_said_to():
    result = bifurc.diagram(FOLDER / "faults/long_period_no_saddle.toml", {"a": (0, 2)})
    (cycles,) = branches(result, "cycle")
    assert cycles.ends == ("hopf", "slow") and cycles.parameters["a"][-1] < 0.005 and "no saddle" in said(result)


@pytest.mark.parametrize("decades", [6, 12, 18, 24])
def test_rates_that_span_many_decades(decades):
    """The Brusselator, with x relayed through a fast state and read by a middling one, has its Hopf point at b = 2."""
    slow, fast = 10 ** (-decades / 2), 10 ** (decades / 2)
    flow = {"z": "f*(x - z)", "x": "s*(1 - (b + 1)*x + z*x*y)", "w": "z - w", "y": "s*(b*x - z*x*y)"}
    result = diagram(flow, {"b": (0.5, 3)}, parameters={"s": slow, "f": fast}, initial={"x": 1, "y": 1})
    (hopf,) = points(result)
    lag = 10 * slow / fast + 1e-9
    assert (hopf.type, hopf.criticality, hopf.parameters["b"]) == ("HB", "supercritical", pytest.approx(2, rel=lag))
    assert hopf.period * slow == pytest.approx(2 * math.pi, rel=lag)
    assert not any(branch.undecided.any() for branch in result.branches)
    (cycles,) = branches(result, "cycle")
    assert cycles.stable.all() and cycles.period[-1] * slow == pytest.approx(7.15692, rel=1e-4)
    found = bifurc.equilibria(result.model.with_values(b=1.5)).equilibria[0]
    assert (found.stability, found.eigenvalues[0].real / slow) == ("stable", pytest.approx(-0.25, rel=10 * lag))


@pytest.mark.parametrize(("loss", "stability"), [(1e-20, "stable"), (-1e-20, "unstable"), (0, "undecided")])
def test_a_rate_that_rounding_would_swallow(loss, stability):
    """The loss is not in the double -1 - loss. The slow eigenvalue is -loss/2."""
    model = bifurc.Model({"x": "y - x - loss*x - c*x^3", "y": "x - y"}, {"loss": loss, "c": float(not loss)})
    assert bifurc.equilibria(model).equilibria[0].stability == stability


def test_a_slow_loss_beside_fast_binding():
    result = diagram(
        {"a": "k*(1 - a) - 1e9*(a - b)", "b": "1e9*(a - b)"}, {"k": (1e-6, 1e-2)}, initial={"a": 1, "b": 1}
    )
    assert {word for branch in result.branches for word in branch.stability} == {"stable"}


def test_a_range_of_twelve_decades_ends_at_its_edges():
    result = diagram({"x": "1 - x - b*x*y", "y": "1e7*b*x*y - y"}, {"b": (1e-14, 1e-2)}, initial={"x": 1}, cycles=False)
    assert places(result) == pytest.approx(1e-7) and min(b.parameters["b"].min() for b in result.branches) == 1e-14


def test_a_carrying_capacity_from_zero():
    result = diagram({"N": "N*(1 - N/K) - 0.3*N"}, {"K": (0, 1000)}, initial={"N": 100}, bounds={"N": POSITIVE})
    assert [set(branch.stability) for branch in result.branches if branch.norm.any()] == [{"stable"}]
    assert "no stable" not in said(result)


def test_a_linear_centre_that_grows_to_a_saturation_has_no_fold():
    result = diagram({"x": "y", "y": "-x - y + k*max(-1, min(1, y))"}, {"k": (0, 3)})
    assert types(result) == ["HB"] and "a family of closed orbits at k = 1," in said(result)
    assert "Unstable oscillations" not in said(result) and stable_count(result, "cycle", 2) == 1


def test_a_state_caught_on_a_threshold_is_told_of():
    result = diagram(
        {"x": "x*(1 - x) - if(x > 0.3, h, 0)"}, {"h": (0, 0.4)}, initial={"x": 0.9}, bounds={"x": POSITIVE}
    )
    assert "caught on a jump" in said(result)


def test_a_generalised_hopf_point_needs_its_second_coefficient():
    """At q = 0 the first system has a centre for p = 0, and every Lyapunov coefficient vanishes."""
    ranges = {"p": (-1, 1), "q": (-1, 1.3)}
    flat, true = (diagram(disguised(rotating(f"p + q*s{more}")), ranges, cycles=False) for more in ("", " - s^2"))
    assert (types(flat), types(true)) == ([], ["GH"]) and "too degenerate" in said(flat)


def test_no_point_of_codimension_two_where_a_rate_is_zero():
    """The Hopf curve K = (e + m)/(h (e - m h)) of this predator runs into m = 0, where predators fill a line."""
    flow = {"x": "x*(1 - x/K) - x*y/(1 + x)", "y": "y*(x/(1 + x) - m)"}
    result = diagram(flow, {"K": (0.5, 6), "m": (0, 0.6)}, cycles=False, bounds=dict.fromkeys(flow, POSITIVE))
    assert branches(result, "HB") and not points(result, "BT", "GH")


def test_a_ring_of_alike_patches_has_its_endemic_state_and_no_negative_branches():
    flow = {}
    for k in range(8):
        for x, rate in (("S", "0.01*(1 - S#) - b*S#*I#"), ("I", "b*S#*I# - 0.11*I#")):
            flow[f"{x}{k}"] = rate.replace("#", str(k)) + f" + 0.01*({x}{(k - 1) % 8} - 2*{x}{k} + {x}{(k + 1) % 8})"
    infected = {"infected": [name for name in flow if name[0] == "I"]}
    result = diagram(flow, {"b": (0.02, 0.4)}, cycles=False, epidemic=infected, initial={f"S{k}": 1 for k in range(8)})
    assert [branch.name for branch in result.branches] == ["E0", "E1"]
    assert places(result) == pytest.approx(0.11 + 0.04 * np.sin(np.pi * np.arange(5) / 8) ** 2)
    assert stable_count(result, "equilibrium", 0.3) == 1


def test_a_loop_one_hundredth_of_the_range_wide():
    result = diagram({"x": "(2 - x)*(x^2 + 100*(p - 0.37)^2 - 0.0025)", "y": "x - y"}, {"p": (0, 1)}, cycles=False)
    assert (types(result), places(result)) == (["LP", "LP"], pytest.approx([0.365, 0.375]))


def test_a_cycle_on_which_one_species_has_died_out():
    """z cannot live on x, and the others cycle for every K above 3."""
    flow = {"x": "x*(1 - x/K) - x*y/(1 + x)", "y": "y*(x/(1 + x) - 0.5)", "z": "z*(0.01*x - 0.2)"}
    result = diagram(flow, {"K": (4, 5)}, initial=dict.fromkeys(flow, 1), bounds=dict.fromkeys(flow, POSITIVE))
    (cycles,) = branches(result, "cycle")
    assert cycles.stable.all() and not cycles.maximum["z"].any()


@pytest.mark.parametrize("planted", ["LP", "BP", "HB"])
def test_a_type_given_to_an_ordinary_sample_is_taken_away(planted):
    exploration = prepare(bifurc.Model({"x": "p - x + y", "y": "-x - y"}, {"p": 0}), {"p": (-1, 1)}, cycles=False)
    exploration.explore()
    (run,) = exploration.survey.runs
    run.replace(run.samples[5], run.samples[5].mark(planted, kind="transcritical", period=2 * math.pi))
    confirm(exploration.survey.frame, run)
    assert [point.type for point in exploration.result().points] == ["EP", "EP"]


@pytest.mark.parametrize(("rate", "kind"), [("a + b*x + x^2 - x*y", None), ("a*x + b*y - x^3 - x^2*y", "degenerate")])
def test_a_double_zero_is_degenerate_where_a_symmetry_cancels_its_coefficients(rate, kind):
    result = diagram({"x": "y", "y": rate}, {"a": (-1, 0.9), "b": (-1, 0.8)}, cycles=False)
    assert [point.kind for point in points(result, "BT")] == [kind]


def test_a_pole_too_weak_to_show_in_the_jacobian_has_no_branch_point():
    force = "0.5/(1 - p)*I*exp(-48*I)"
    flow = {"S": f"0.01*(1 - S) - {force}*S", "E": f"{force}*(S + 0.3*R) - 0.8*E", "I": "0.79*E - 1.2*I"}
    flow["R"] = f"1.19*I - (0.3*{force} + 0.01)*R"
    result = diagram(flow, {"p": (0, 1.6)}, cycles=False, bounds={name: [0, float("inf")] for name in flow})
    assert places(result) == pytest.approx(1 - 0.5 * 0.79 / (0.8 * 1.2))
