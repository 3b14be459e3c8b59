"""Branches that run close together, end where a rate is zero, or have no derivative, against closed forms."""

import math

import numpy as np
import pytest
from known import branches, diagram, places, points, types

POSITIVE = (0, math.inf)


def in_difference(rate):
    """d = u - v follows this rate, while u and v themselves are of size 1."""
    rate = rate.replace("d", "(u - v)")
    return {"u": f"2 + p - u - v + ({rate})", "v": f"2 + p - u - v - ({rate})"}


@pytest.mark.parametrize("width", [0.3, 0.18, 0.05, 0.01])
@pytest.mark.parametrize(("low", "high"), [(0.37544, 0.50857), (0.2, 0.85), (0.53, 0.79)])
def test_a_thin_loop_between_two_pitchforks_is_followed_round_its_tips(width, low, high):
    rate = f"(p - {low})*({high} - p)*d/{(high - low) ** 2} - d^3/{width**2}"
    result = diagram(in_difference(rate), {"p": (0, 1)}, cycles=False, initial={"u": 1, "v": 1.1})
    assert (types(result), places(result)) == (["BP", "BP"], pytest.approx([low, high], rel=1e-9))
    assert sorted(branch.ends for branch in result.branches) == [("closed", "closed"), ("range", "range")]


def test_branches_a_thousandth_apart_are_two():
    result = diagram(in_difference("(d - 0.002*p^2)^2 - 1e-6"), {"p": (0, 1)}, cycles=False, initial={"u": 1, "v": 1})
    gaps = [b.state["u"] - b.state["v"] - 0.002 * b.parameters["p"] ** 2 for b in result.branches]
    assert sorted(gap.mean() for gap in gaps) == pytest.approx([-1e-3, 1e-3])


@pytest.mark.parametrize("latent", [False, True])
def test_a_birth_rate_from_zero(latent):
    """At mu = 0 every state without infection is an equilibrium. For mu > 0 the endemic one is stable."""
    flow = {"S": "mu*1e6 - 5e-7*S*I - mu*S", "I": "5e-7*S*I - (0.1 + mu)*I", "R": "0.1*I - mu*R"}
    if latent:
        flow |= {"E": "5e-7*S*I - (0.2 + mu)*E", "I": "0.2*E - (0.1 + mu)*I"}
    tables = {"bounds": dict.fromkeys(flow, POSITIVE), "epidemic": {"infected": ["E", "I"][not latent :]}}
    result = diagram(flow, {"mu": (0, 1e-3)}, parameters={"mu": 4e-5}, initial={"S": 1e6, "I": 10}, **tables)
    assert [branch.name for branch in result.branches] == ["E0", "E1"]
    endemic = result.branch("E1")
    mu = endemic.parameters["mu"]
    assert endemic.state["S"] == pytest.approx((0.1 + mu) * (1 + 5 * mu * latent) / 5e-7, rel=1e-6)
    assert endemic.stable.all()
    assert set(types(result)) == {"BP"}
    assert any("continuum of two or more dimensions" in text for text in result.warnings)


def test_a_singular_edge_lends_its_stability_to_no_step():
    """Sterile males M make extinction stable for every release u > 0, though not for u = 0."""
    flow = {"F": "2*F*F/(F + M) - F - F^2", "M": "u - M"}
    result = diagram(flow, {"u": (0, 0.5)}, initial={"F": 1}, bounds=dict.fromkeys(flow, POSITIVE))
    (extinct,) = (branch for branch in result.branches if not branch.state["F"].any())
    assert extinct.stable.all()
    assert [point.parameters["u"] for point in points(result, "LP")] == pytest.approx([3 - 2 * math.sqrt(2)])


def test_a_disease_that_drives_its_host_extinct():
    """With a share 0.6/b susceptible, births at low density match deaths at b = 57/55."""
    flow = {
        "S": "0.5*(S + 0.1*I)*(1 - (S + I)/1000) - 0.1*S - b*S*I/(S + I)",
        "I": "b*S*I/(S + I) - 0.6*I",
    }
    tables = {"bounds": dict.fromkeys(flow, POSITIVE), "epidemic": {"infected": ["I"]}}
    result = diagram(flow, {"b": (0, 3)}, initial={"S": 500, "I": 10}, **tables)
    assert [(point.type, point.direction) for point in points(result)] == [("BP", "forward"), ("BP", None)]
    assert places(result) == pytest.approx([0.6, 57 / 55])
    (extinct,) = (branch for branch in branches(result, "equilibrium") if not branch.norm.any())
    b = extinct.parameters["b"]
    assert b[np.argmax(extinct.stable)] == pytest.approx(57 / 55, rel=1e-4)
    assert list(extinct.stable[:-1]) == list(b[1:] + b[:-1] > 2 * 57 / 55)


@pytest.mark.parametrize(
    ("cell", "cells", "coupling", "ends", "counts"),
    [
        ("p + {0} - {0}^3", 3, 0.1, (-1, 1), {0.01: (27, 8), 0.15: (21, 5)}),
        ("p*{0} - {0}^3", 4, 0.2, (-0.5, 1.2), {0.85: (37, 6), 1.05: (53, 6)}),
    ],
)
def test_each_equilibrium_of_a_ring_once(cell, cells, coupling, ends, counts):
    """The counts, of all and of the stable, are those that Newton's method finds from a grid of starts."""
    x = [f"x{index}" for index in range(cells)]
    flow = {u: f"{cell.format(u)} + {coupling}*({x[i - 1]} + {x[i + 1 - cells]} - 2*{u})" for i, u in enumerate(x)}
    result = diagram(flow, {"p": ends}, cycles=False)
    for value, expected in counts.items():
        passing = [b.stable[:-1][np.diff(b.parameters["p"] > value)] for b in result.branches]
        assert (sum(map(len, passing)), sum(map(sum, passing))) == expected


def test_a_parabola_whose_tip_is_on_a_pole_has_no_fold():
    """The equilibria are x² = (1 - p)(a - x), and at p = 1 the equations have no value."""
    for a in (1e-3, 1e-2, 1.0):
        result = diagram({"x": f"{a} - x - x*y/(1 - p)", "y": "1e5*(x - y)"}, {"p": (0, 1.002)}, cycles=False)
        assert [point for point in points(result) if abs(point.parameters["p"] - 1) < 1e-6] == []


def test_a_branch_does_not_turn_onto_another_at_a_pole():
    """Beyond p = 1 a branch with both present comes down to the origin, which is an equilibrium for every p."""
    attack = "1.29/(1 + 0.227*x/(1 - p))"
    flow = {"x": f"x*(0.78*(1 - x/1.24) - {attack}*y)", "y": f"6e-8*y*(0.789*{attack}*x - 0.085)"}
    result = diagram(flow, {"p": (0, 1.08)}, cycles=False, bounds={"x": POSITIVE, "y": POSITIVE})
    (origin,) = (branch for branch in result.branches if not branch.norm.any())
    assert sorted(origin.parameters["p"][[0, -1]]) == pytest.approx([0, 1.08])
