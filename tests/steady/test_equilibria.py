"""Branches of equilibria whose every point is known in closed form."""

import itertools
import math

import numpy as np
import pytest
from known import diagram, disguised, places, points, rotating, types

import bifurc

P = {"p": (-1, 1.3)}


def steady(equations, vary=P, **more):
    return diagram(equations, vary, cycles=False, **more)


def test_a_fold_and_the_stability_on_each_side():
    result = steady({"x": "p - 0.3 - (x - 2)^2"})
    (fold,), (branch,) = points(result), result.branches
    assert (fold.type, fold.parameters["p"], fold.state["x"]) == ("LP", pytest.approx(0.3, rel=1e-12), pytest.approx(2))
    middles = (branch.state["x"][1:] + branch.state["x"][:-1]) / 2
    assert (branch.stable[:-1] == (middles > 2)).all()
    assert np.abs(branch.parameters["p"] - 0.3 - (branch.state["x"] - 2) ** 2).max() < 1e-12


@pytest.mark.parametrize(
    ("equation", "kind", "criticality"),
    [
        ("(p - 0.2)*x - x^2", "transcritical", None),
        ("(p - 0.2)*x - x^3", "pitchfork", "supercritical"),
        ("(p - 0.2)*x + x^3", "pitchfork", "subcritical"),
    ],
)
def test_branch_points_in_disguise(equation, kind, criticality):
    result = steady(disguised({"x": equation, "y": "-2*y", "z": "y - 3*z"}))
    (point,) = points(result)
    assert (point.type, point.kind, point.criticality) == ("BP", kind, criticality)
    assert point.parameters["p"] == pytest.approx(0.2, rel=1e-10)
    assert len(result.branches) == 2


@pytest.mark.parametrize(("cubic", "criticality"), [(-0.7, "supercritical"), (0.4, "subcritical"), (0, "degenerate")])
def test_the_first_lyapunov_coefficient_in_disguise(cubic, criticality):
    (point,) = points(steady(disguised({**rotating(f"p - 0.1 + {cubic}*s", "3 + s"), "z": "-z"})))
    assert (point.type, point.criticality) == ("HB", criticality)
    assert (point.parameters["p"], point.period) == pytest.approx((0.1, 2 * math.pi / 3), rel=1e-10)
    assert point.first_lyapunov_coefficient == pytest.approx(2 * cubic / 3, abs=1e-9)  # for an eigenvector of length 1


def test_a_neutral_saddle_is_no_hopf_point():
    assert not points(steady({"x": "p*x + 2*y", "y": "2*x"}))


@pytest.mark.parametrize("gap", [1e-2, 1e-4])
def test_two_hopf_points_close_together(gap):
    result = steady(rotating(f"{gap}^2 - (p - 0.37)^2 - s"))
    assert places(result, "HB") == pytest.approx([0.37 - gap, 0.37 + gap], rel=1e-10)


@pytest.mark.parametrize("width", [1e-1, 1e-3])
def test_two_folds_close_together(width):
    result = steady({"x": f"p - 0.5 + 3*{width}^2*(x - 1) - (x - 1)^3"})
    assert sorted(point.state["x"] for point in points(result, "LP")) == pytest.approx([1 - width, 1 + width], rel=1e-9)


def test_a_closed_loop_that_is_joined_to_nothing():
    result = steady({"x": "(0.01 - (p - 0.6)^2 - (x - 3)^2)*x"}, initial={"x": 0.1})
    assert places(result) == pytest.approx([0.5, 0.7], rel=1e-12)
    assert sorted(branch.ends for branch in result.branches) == [("closed", "closed"), ("range", "range")]


def test_a_broken_pitchfork_has_a_fold_and_no_branch_point():
    result = steady({"x": "p*x - x^3 + 1e-6"})
    assert (types(result), len(result.branches)) == (["LP"], 2)
    assert places(result) == pytest.approx(3 * (1e-6 / 2) ** (2 / 3), rel=1e-9)


def test_a_vertical_branch_has_no_folds():
    result = steady({"x": "p*x*(1 - x)", "y": "x^2 - y"}, bounds={"x": [0, 1]})
    assert set(types(result)) == {"BP"}
    assert [branch.vertical for branch in result.branches].count(True) == 1


def test_every_branch_through_a_symmetric_double_point():
    result = steady({"x": "p*x - x^3 - 2*x*y^2", "y": "p*y - y^3 - 2*y*x^2"})
    assert (types(result), len(result.branches)) == (["BP"], 5)  # the origin, two axes, two diagonals


def test_corners_of_piecewise_equations():
    result = steady({"x": "p - x + 2*max(min(x, 0.3), -0.3)"})
    assert places(result, "LP") == pytest.approx([-0.3, 0.3], rel=1e-10)
    assert len(result.branches) == 1


def test_a_range_of_many_decades():
    result = steady({"x": "(log(p) + 9)*(log(p) - 2)*x - x^2"}, {"p": (1e-7, 1e4)})
    assert places(result, "BP") == pytest.approx([math.exp(-9), math.exp(2)], rel=1e-10)


def test_no_folds_along_an_asymptote():
    result = steady({"x": "3*x*(1 - x) - p*(1 - exp(-5*x))"}, {"p": (0, 1)}, initial={"x": 0.5})
    assert types(result) == ["BP", "LP"]


def test_an_angle_is_shown_for_one_turn():
    result = steady({"x": "v", "v": "p - sin(x) - v"}, {"p": (-2, 2)})
    assert places(result) == pytest.approx([-1, 1], rel=1e-12)
    assert [branch.ends for branch in result.branches] == [("turn", "turn")]
    assert "x is an angle" in result.warnings[0]


def test_a_disease_free_state_at_the_edge_of_the_domain():
    equations = {"i": "p*i*(1 - i) - i + i*exp(-i^-0.5)/10"}
    result = steady(equations, {"p": (0.2, 3)}, initial={"i": 0.2}, bounds={"i": [0, 1]}, epidemic={"infected": ["i"]})
    assert places(result, "BP") == pytest.approx(1, rel=1e-10)


def test_a_continuum_is_called_one():
    with pytest.raises(bifurc.BifurcError, match="not isolated"):
        bifurc.diagram("sir", {"beta": (0.05, 1)})
    assert not any(equilibrium.isolated for equilibrium in bifurc.equilibria("sir").equilibria)


def test_no_equilibrium():
    with pytest.raises(bifurc.BifurcError, match="no equilibrium"):
        steady({"x": "2 + p + x^2"})


def test_all_nine_equilibria():
    found = bifurc.equilibria(bifurc.Model({"x": "x - x^3", "y": "(y - 1)*(y - 20)*(300 - y)"})).equilibria
    assert [(*e.state.values(), e.stable) for e in found] == [
        (pytest.approx(x), pytest.approx(y), x != 0 and y != 20) for x, y in itertools.product((-1, 0, 1), (1, 20, 300))
    ]


def test_the_same_input_gives_the_same_output():
    assert bifurc.diagram("malaria_waning").to_dict() == bifurc.diagram("malaria_waning").to_dict()


def test_a_branch_cut_short_is_not_called_finished():
    result = bifurc.diagram("malaria", settings=bifurc.Settings(max_steps=3))
    assert not result.finished
    assert "raise max_steps" in " ".join(result.warnings)


def test_an_interruption_keeps_what_was_computed():
    def interrupt(text):
        if "branch 2" in text:
            raise KeyboardInterrupt

    result = bifurc.diagram("malaria", progress=interrupt)
    assert not result.finished
    assert places(result, "BP") == pytest.approx(0.343, rel=1e-3)


@pytest.mark.parametrize(("start", "count"), [("LP", 1), ("BP", 2), ("EP", 1)])
def test_going_on_from_a_point(start, count):
    first = steady({"x": "x*(p + 2*x - x^2)"}, {"p": (-1.5, 1)})
    label = next(point.label for point in first.points if point.type == start)
    onward = first.follow(label, {"p": (-3, 4)})
    assert len(onward.branches) == count
    assert max(branch.parameters["p"].max() for branch in onward.branches) == 4


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: bifurc.diagram("malaria", settings={"max_step": 0.1}), "settings: expected bifurc.Settings"),
        (lambda: bifurc.follow("malaria", 2, {"lambda_m": (0.01, 0.6)}), "start: expected a point"),
        (lambda: bifurc.follow("malaria", {"lambda_m": 0.9}, {"lambda_m": (0.01, 0.6)}), "outside the range"),
        (lambda: bifurc.diagram("malaria").plot(colour="x"), "no keyword 'colour'"),
    ],
)
def test_wrong_arguments_are_named(call, words):
    with pytest.raises(bifurc.BifurcError, match=words):
        call()


def test_no_points_on_a_state_where_the_equations_have_no_derivative():
    """The threshold is at p = 1. At the extinct state the slopes of the incidence depend on the direction."""
    incidence = "p*S*I/(S + I)"
    flow = {"S": f"S*(1 - S) - {incidence}", "I": f"{incidence} - I"}
    tables = {
        "bounds": dict.fromkeys("SI", (0, math.inf)),
        "initial": {"S": 1, "I": 0.1},
        "epidemic": {"infected": ["I"]},
    }
    result = steady(flow, {"p": (0.2, 1.9)}, **tables)
    assert [(p.type, p.direction, p.parameters["p"]) for p in points(result)] == [("BP", "forward", pytest.approx(1))]


def test_a_branch_that_has_run_off_is_not_found_again_further_out():
    result = diagram({"x": "1 - p*x"}, {"p": (-1, 2)}, cycles=False)
    assert sorted(sorted(branch.ends) for branch in result.branches) == [["range", "unbounded"]] * 2


def test_a_fault_in_the_numerics_keeps_what_was_computed(monkeypatch):
    monkeypatch.setattr("bifurc.explore.tracers.equilibria.EquilibriumTracer.from_point", lambda *_: 1 / 0)
    result = bifurc.diagram("malaria", cycles=False)
    assert (result.finished, len(result.branches)) == (False, 1)
    assert "ZeroDivisionError" in result.warnings[0]
