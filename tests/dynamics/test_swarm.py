"""The batch integrator against closed forms, and the fates that it gives to solutions."""

import math

import numpy as np
import pytest
from known import rotating

import bifurc
from bifurc.dynamics.lanes import Lanes, within
from bifurc.dynamics.settling import stay_positive
from bifurc.dynamics.swarm import LONGEST, cycles_among, ends_of
from bifurc.model.frame import Frame


def frame_of(equations, **tables):
    return Frame(bifurc.Model(equations, {"p": 1.0}, **tables), {"p": (0.5, 2)})


def ends(equations, starts, **tables):
    frame = frame_of(equations, **tables)
    return frame, ends_of(frame, np.array([[*start, 1.0] for start in starts]), stay_positive(frame), LONGEST)


@pytest.mark.parametrize("logarithmic", [False, True])
def test_each_lane_follows_its_own_stiff_solution(logarithmic):
    frame = frame_of({"x": "p*x*(1 - x)", "y": "1e9*(x - y)"})
    integrator, rates = Lanes(frame, np.full(2, logarithmic)), np.array([0.5, 1, 2])
    path = integrator.advance(integrator.started(np.array([[0.1, 0.1, p] for p in rates])), 60)
    for lane, p in enumerate(rates):
        both = within(path, np.arange(60), lane, np.full(60, 0.4))
        exact = 1 / (1 + 9 * np.exp(-p * both[:, -1]))
        assert both[-1, -1] > 100
        assert integrator.states(both[:, :-1]) == pytest.approx(np.column_stack([exact, exact]), rel=1e-3)


def test_rest_a_cycle_and_escape_are_told_apart():
    radial = "(s - 1)*(4 - s)*(9 - s)/(1 + s^3)"
    _, (inner, middle, outer) = ends(rotating(radial, "2"), [(0.9, 0), (0, 1.1), (3.1, 0)])
    assert [end.fate for end in (inner, middle, outer)] == ["rest", "cycle", "unbounded"]
    assert [middle.cycle.period, *middle.cycle.high] == pytest.approx([math.pi, 2, 2], rel=2e-3)


def test_a_very_slow_state_is_brought_to_its_mean():
    flow = {**rotating("1 - s"), "fast": "1e8*(3 + x^2 - fast)", "slow": "1e-9*(fast - slow)"}
    frame, found = ends(flow, [(0.5, 0, 1, 1), (2, 1, 1, 6)])
    (cycle,) = cycles_among(frame, found)
    assert [cycle.period, cycle.low[3], cycle.high[3]] == pytest.approx([2 * math.pi, 3.5, 3.5], rel=5e-3)


def test_the_least_period_is_that_of_the_whole_state():
    # z goes round three times in each turn, and swings most.
    _, (end,) = ends({**rotating("1 - s"), "z": "20*(5*(x^3 - 3*x*y^2) - z)"}, [(0.5, 0, 0)])
    assert end.cycle.period == pytest.approx(2 * math.pi, rel=1e-3)


def test_chaos_is_irregular():
    lorenz = {"x": "10*(y - x)", "y": "28*p*x - y - x*z", "z": "x*y - 8/3*z"}
    assert {end.fate for end in ends(lorenz, [(1, 1, 1), (-3, 2, 20)])[1]} == {"irregular"}


def test_a_population_comes_back_from_a_deep_trough():
    # log x = -60 (1 + sin t) once the oscillator has settled, for u = cos t.
    flow = {**rotating("1 - s"), "n": "n*(-60*x - log(n) - 60 - 60*y)"}
    _, (end,) = ends(flow, [(1, 0, 0.5)], bounds={"n": (0, math.inf)})
    assert np.log([end.cycle.low[2], end.cycle.high[2]]) == pytest.approx([-120, 0], abs=0.5)
