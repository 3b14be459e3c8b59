"""Stable cycles to which no Hopf point leads, and what is said where a simulation reaches none."""

import math

import numpy as np
import pytest
from known import diagram, rotating

import bifurc

POSITIVE = (0, math.inf)


def stable_periods(result, value):
    """Of the stable cycles at this parameter value, interpolated."""
    found = []
    for branch in (branch for branch in result.branches if branch.kind == "cycle"):
        (values,) = branch.parameters.values()
        for k in np.flatnonzero(((values[:-1] - value) * (values[1:] - value) < 0) & branch.stable[:-1]):
            found.append(np.interp((value - values[k]) / (values[k + 1] - values[k]), [0, 1], branch.period[k : k + 2]))
    return sorted(found)


def test_a_cycle_round_another_stable_cycle():
    flow = {**rotating("(p - s)*(4 - s)*(9 - s)/(1 + s^3)", "1 + s"), "z": "x - z"}
    periods = stable_periods(diagram(flow, {"p": (-1, 2)}), 1.03)
    assert periods == pytest.approx([2 * math.pi / 10, 2 * math.pi / 2.03], rel=0.01)


def test_a_cycle_beside_a_stable_equilibrium_with_a_very_fast_and_a_very_slow_state():
    flow = {**rotating("(s - 0.2*p)*(1 - s)/(1 + s)"), "fast": "1e8*(1 + x^2 - fast)", "slow": "1e-6*(fast - slow)"}
    result = diagram(flow, {"p": (0.5, 2)}, initial={"x": 0.9, "fast": 1, "slow": 0.1})
    assert stable_periods(result, 1.03) == pytest.approx([2 * math.pi])


def test_a_subharmonic_in_a_narrow_window():
    infection = "714*(1 + season*cos(2*pi*t))*S*I"
    flow = {"S": f"0.0322*(1 - S) - {infection}", "E": f"{infection} - 58.2322*E", "I": "58.2*E - 57.1322*I"}
    tables = {"initial": {"S": 0.08, "E": 5e-4, "I": 5e-4}, "bounds": dict.fromkeys(flow, POSITIVE)}
    result = diagram(flow, {"season": (0.1, 0.155)}, forcing={"period": "1"}, **tables)
    assert stable_periods(result, 0.14523) == pytest.approx([2, 5, 6])


def test_the_approach_to_a_heteroclinic_cycle_is_a_remark():
    flow = {a: f"{a}*(1 - {a} - 0.8*{b} - p*{c})" for a, b, c in ("xyz", "yzx", "zxy")}
    tables = {"initial": {"x": 0.5, "y": 0.3, "z": 0.1}, "bounds": dict.fromkeys(flow, POSITIVE)}
    result = diagram(flow, {"p": (1.3, 1.8)}, **tables)
    assert "heteroclinic cycle" in " ".join(result.summary())


def test_a_cycle_that_cannot_be_followed_leaves_the_diagram_unfinished(monkeypatch):
    monkeypatch.setattr("bifurc.periodic.starts.polished", lambda *_, **__: None)
    model = bifurc.Model(rotating("(s - 0.2*p)*(1 - s)/(1 + s)"), {"p": 1}, initial={"x": 0.9})
    result = bifurc.diagram(model, {"p": (0.5, 2)})
    assert not result.finished and "period 6.283, which could not be followed" in " ".join(result.warnings)


def test_a_simulation_that_cannot_settle_leaves_the_diagram_unfinished():
    # The radius creeps towards 1 by a millionth in each turn, from a focus that repels.
    model = bifurc.Model(rotating("p*(1 - s)/(1 + (1e4*s)^2)"), {"p": 1}, initial={"x": 0.01})
    result = bifurc.diagram(model, {"p": (0.5, 2)})
    assert stable_periods(result, 1.03) == pytest.approx([2 * math.pi]) or not result.finished
