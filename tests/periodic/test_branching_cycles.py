"""Curves of branch points of cycles, against thresholds in closed form and by integration."""

import math

import numpy as np
import pytest
from known import branches, diagram, rotating
from scipy.integrate import solve_ivp

import bifurc
from bifurc.plotting.framing import View
from bifurc.plotting.scene import build_scene

POSITIVE = (0, math.inf)


def test_a_seasonal_threshold_is_that_of_the_mean_rate():
    """With one infected state the multiplier is exp(mean growth), and the mean of (1 + a cos)² is 1 + a²/2."""
    flow = {"S": "L*(1 - S) - b*(1 + a*cos(2*pi*t))^2*S*I", "I": "b*(1 + a*cos(2*pi*t))^2*S*I - 2*I"}
    tables = {"epidemic": {"infected": ["I"]}, "forcing": {"period": "1"}, "initial": {"S": 1, "I": 0.01}}
    result = diagram(flow, {"b": (1, 3), "a": (0, 1)}, parameters={"L": 1}, **tables)
    (curve,) = branches(result, "BPC")
    assert curve.parameters["b"] == pytest.approx(2 / (1 + curve.parameters["a"] ** 2 / 2), rel=1e-6)
    assert curve.ends == ("range", "range") and not curve.maximum["I"].any()
    assert "R0 = 1 along BPC1." in result.summary()
    assert [words for words, _ in build_scene(result, View()).keys] == ["R0 = 1"]


def test_the_threshold_of_the_seasonal_seir_model_has_the_multiplier_one():
    result = bifurc.diagram("seir_seasonal", {"beta0": (50, 150), "beta1": (0, 0.9)})
    (curve,) = branches(result, "BPC")
    for mean, season in list(zip(*curve.parameters.values()))[::8]:

        def rates(t, y, mean=mean, season=season):
            matrix = [[-35.86, mean * (1 + season * math.cos(2 * math.pi * t))], [35.84, -100.02]]
            return (matrix @ y.reshape(2, 2)).ravel()

        monodromy = solve_ivp(rates, (0, 1), [1, 0, 0, 1], rtol=1e-10, atol=1e-12).y[:, -1].reshape(2, 2)
        assert max(abs(np.linalg.eigvals(monodromy))) == pytest.approx(1, abs=1e-4)
    assert np.ptp(curve.parameters["beta1"]) == pytest.approx(0.9)


def test_a_symmetric_cycle_loses_its_symmetry_along_a_parabola():
    """In u - v, and in no single state, the cycle of r² = p has the growth rate p - 1/2 - q²."""
    rate = "(x^2 + y^2 - 0.5 - q^2)*(u - v) - (u - v)^3"
    flow = {**rotating("p - s"), "u": f"x - u - v + ({rate})/2", "v": f"x - u - v - ({rate})/2"}
    result = diagram(flow, {"p": (-0.2, 1.2), "q": (-0.5, 0.7)}, settings=bifurc.Settings(search=0))
    (curve,) = branches(result, "BPC")
    assert curve.parameters["p"] == pytest.approx(0.5 + curve.parameters["q"] ** 2, abs=1e-5)
    assert curve.ends == ("range", "range") and "R0" not in " ".join(result.summary())


def test_a_branch_point_that_the_other_parameter_breaks_is_not_followed():
    flow = {**rotating("p - s"), "z": "(x^2 + y^2 - 0.5)*z - z^3 + q"}
    model = bifurc.Model(flow, {"p": 0, "q": 0})
    (point,) = (p for p in bifurc.diagram(model, {"p": (-0.2, 1)}).points if p.type == "BPC")
    result = bifurc.follow(model, point, {"p": (-0.2, 1), "q": (-0.5, 0.5)})
    (curve,) = result.branches
    assert curve.ends == ("imperfect", "imperfect") and np.abs(curve.parameters["q"]).max() < 0.02
