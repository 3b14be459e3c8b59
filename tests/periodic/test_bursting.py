"""Trains of spikes, and canards."""

from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import bifurc

MODELS = Path(__file__).parents[2] / "benchmarks" / "bursting"


def test_a_canard_that_grazes_a_saddle_is_no_homoclinic_orbit():
    model = bifurc.load(MODELS / "budworm.toml")
    result = bifurc.diagram(model, {"P": (0.00078, 0.0008)}, settings=bifurc.Settings(doublings=0))
    assert result.finished
    assert "HOM" not in [point.type for point in result.points]
    folds = [point.parameters["P"] for point in result.points if point.type == "LPC"]
    assert pytest.approx(0.00079315154, rel=1e-6) in folds


def test_doubled_bursts_are_followed_in_long_steps_and_agree_with_simulation():
    model = bifurc.load(MODELS / "hindmarsh_rose.toml")
    result = bifurc.diagram(model, {"I": (3.4, 3.6)}, settings=bifurc.Settings(doublings=2))
    assert result.finished
    cycles = [branch for branch in result.branches if branch.period is not None]
    assert max(len(branch.period) for branch in cycles) < 40

    def flow(t, u):
        x, y, z = u
        return y - x**3 + 3 * x**2 - z + 3.45, 1 - 5 * x**2 - y, 0.006 * (4 * (x + 1.6) - z)

    def spike(t, u):
        return u[0] - 1

    spike.direction = 1
    (spikes,) = solve_ivp(flow, (0, 1500), [-1, -4, 3.5], "LSODA", events=spike, rtol=1e-7, atol=1e-9).t_events
    (doubled,) = (branch for branch in cycles if 55 < branch.period.mean() < 80)
    order = np.argsort(doubled.parameters["I"])
    period = np.interp(3.45, doubled.parameters["I"][order], doubled.period[order])
    assert period == pytest.approx(spikes[-1] - spikes[-3], rel=2e-3)
