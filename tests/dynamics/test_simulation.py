"""Solutions without noise, against closed forms."""

import csv
import json
import math

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.integrate import solve_ivp

import bifurc
from bifurc import BifurcError, Model, simulate
from bifurc.cli.main import main


def ends(result):
    return [values[-1] for values in result.state.values()]


@pytest.mark.parametrize(("unit", "second"), [(1, 1), (1e-20, 1e9), (1e15, 1e-9)])
def test_a_chain_of_decays_in_any_units(unit, second):
    rates = {"a": 2 / second, "b": 1 / second}
    model = Model({"x": "-a*x", "y": "a*x - b*y", "z": "b*y"}, rates, initial={"x": unit})
    result = simulate(model, 8 * second, samples=9)
    t = np.arange(9.0)
    assert result.time == pytest.approx(t * second, rel=1e-14, abs=0)
    assert result.state["y"] / unit == pytest.approx(2 * (np.exp(-t) - np.exp(-2 * t)), rel=1e-7, abs=0)
    assert result.state["z"] / unit == pytest.approx((1 - np.exp(-t)) ** 2, rel=1e-7, abs=0)


def test_robertsons_stiff_kinetics():
    rates = {"a": "-0.04*a + 1e4*b*c", "b": "0.04*a - 1e4*b*c - 3e7*b^2", "c": "3e7*b^2"}
    result = simulate(Model(rates, initial={"a": 1}), 1e11)
    # Late on, b = 4e-6 a and so a' = -3e7 b^2.
    assert ends(result)[:2] == pytest.approx([1 / 4.8e7, 4e-6 / 4.8e7], rel=1e-4, abs=0)
    assert sum(result.state.values()) == pytest.approx(1, abs=1e-12)


def test_a_trough_of_a_hundred_decades_keeps_the_time_of_the_next_wave():
    model = Model({"S": "u*(1 - S) - b*S*I", "I": "b*S*I - I"}, {"u": 5e-4, "b": 4}, initial={"S": 1, "I": 1e-3})
    result = simulate(model, 3000, samples=301)

    def in_logarithms(t, y):
        return [5e-4 * (1 - y[0]) - 4 * y[0] * math.exp(min(y[1], 1)), 4 * y[0] - 1]

    exact = solve_ivp(in_logarithms, (0, 3000), [1, math.log(1e-3)], "DOP853", result.time, rtol=1e-12, atol=1e-12)
    assert result.state["I"].min() < 1e-100 and result.state["I"][100:].max() > 1e-4
    assert np.log(result.state["I"]) == pytest.approx(exact.y[1], abs=1e-3)


def test_a_trough_beyond_double_precision_is_not_passed_in_silence():
    model = Model({"x": "(t - 50)*x*(1 - x)"}, initial={"x": 0.5}, forcing={})
    assert "fell below" in " ".join(simulate(model, 110).warnings)


def test_no_epidemic_starts_from_nobody():
    result = simulate(bifurc.load("seir_seasonal", E=0, I=0, S=0.5), 30)
    assert not result.state["I"].any()
    assert result.state["S"] == pytest.approx(1 - 0.5 * np.exp(-0.02 * result.time))


def test_rounding_in_an_equation_does_not_stall_a_decay():
    result = simulate(bifurc.load("malaria", gamma=0.9), 1e5)
    assert result.finished and not result.warnings
    assert ends(result) == pytest.approx([1, 0, 0, 0, 1], abs=1e-9)


@pytest.mark.parametrize(
    ("pulse", "area"),
    [
        ("heav(t - 600)*heav(600.001 - t)", 0.001),
        ("exp(-((t - 333.3)/0.01)^2)", 0.01 * math.sqrt(math.pi)),
        ("heav(0.01 - mod(t + 5, 10))", 1),
    ],
)
@pytest.mark.parametrize(("step", "accuracy"), [(None, 1e-7), (1.0, 1e-2)])
def test_no_pulse_is_stepped_over(pulse, area, step, accuracy):
    result = simulate(Model({"x": pulse}, initial={"x": area}, forcing={}), 1000, step=step)
    assert ends(result) == pytest.approx([2 * area], rel=accuracy)


def test_the_response_to_periodic_forcing():
    result = simulate(Model({"x": "-x + cos(3*t)"}, initial={"x": 0.1}, forcing={"period": "2*pi/3"}), 30)
    assert result.state["x"] == pytest.approx((np.cos(3 * result.time) + 3 * np.sin(3 * result.time)) / 10, abs=1e-8)


def test_samples_are_added_where_the_even_ones_would_miss_a_swing():
    model = Model({"x": "y", "y": "-x"}, initial={"y": 1})
    result = simulate(model, 2000 * math.pi / 4)
    fine = np.linspace(0, result.time[-1], 30_000)
    assert np.interp(fine, result.time, result.state["x"]) == pytest.approx(np.sin(fine), abs=0.02)
    assert len(simulate(model, 5).time) == 1001


def test_a_blow_up_keeps_what_came_before():
    result = simulate(Model({"x": "x^2"}, initial={"x": 1}), 2)
    assert not result.finished and "x grows without bound" in result.warnings[0]
    assert result.time[-1] == pytest.approx(1) and result.state["x"][250] == pytest.approx(2)


def test_the_edge_of_the_domain_is_reported():
    result = simulate(Model({"x": "-1", "y": "log(x)"}, initial={"x": 1}), 2)
    assert not result.finished and "no value" in result.warnings[0] and result.time[-1] == pytest.approx(1)


def test_a_tank_runs_dry_and_stays_so():
    result = simulate(Model({"h": "-sqrt(h)"}, initial={"h": 1}), 4)
    assert result.finished and result.state["h"] == pytest.approx(np.maximum(1 - result.time / 2, 0) ** 2, abs=1e-8)


def test_sliding_along_a_switch_is_reported_and_passed_with_even_steps():
    model = Model({"x": "1 - 2*heav(x - 1)", "y": "x"})
    stopped = simulate(model, 5)
    assert not stopped.finished and "--step" in stopped.warnings[0]
    assert ends(simulate(model, 5, step=1e-4)) == pytest.approx([1, 4.5], rel=1e-3)


@pytest.mark.parametrize("late", [1, 1e6])
def test_a_state_at_zero_is_switched_on_by_another(late):
    result = simulate(Model({"x": "1", "V": "1e3*heav(x - a)"}, {"a": late}), late + 2)
    assert result.finished and ends(result) == pytest.approx([late + 2, 2e3], rel=1e-5)


def test_leaving_the_bounds_is_reported():
    result = simulate(Model({"x": "-1"}, initial={"x": 1}, bounds={"x": [0, 1]}), 2)
    assert result.finished and "x is outside its [bounds] at t = 1.002" in result.warnings[0]


def test_a_python_function():
    model = Model.from_function(lambda u, p: p["r"] * u * (1 - u), {"x": 0.01}, {"r": 2})
    result = simulate(model, 5)
    assert result.state["x"] == pytest.approx(1 / (1 + 99 * np.exp(-2 * result.time)), rel=1e-7)


@pytest.mark.parametrize("n", [120, 600])
def test_a_large_sparse_system(n):
    mode = np.sin(np.pi * np.arange(1, n + 1) / (n + 1))
    model = Model.from_function(lambda u, p: p * np.diff(u, 2, prepend=0, append=0), mode, (n + 1) ** 2)
    result = simulate(model, 0.1)
    assert ends(result) == pytest.approx(mode * math.exp(-0.4 * ((n + 1) * math.sin(np.pi / 2 / (n + 1))) ** 2))
    assert len(result.plot(Figure().add_subplot()).images) == 1


def test_an_xppaut_file(tmp_path):
    (tmp_path / "m.ode").write_text("x'=a*t\npar a=2\ninit x=1\naux twice=2*x\ndone\n")
    result = simulate(tmp_path / "m.ode", 3)
    assert result.plot(Figure().add_subplot(), y="twice").lines[0].get_ydata()[-1] == pytest.approx(20)


def test_the_portrait_of_a_model_with_a_conserved_total():
    ax = simulate("sirs", 300).plot(Figure().add_subplot(), x="S", y="I")
    drawn = {line.get_label(): line.get_xydata() for line in ax.lines}
    assert drawn["stable"][0] == pytest.approx([400, 600 / 21]) and drawn["not stable"][0] == pytest.approx([1000, 0])
    (s, i), *_ = (line.get_xydata().T for line in ax.lines if line.get_color() == "#0072B2")
    assert len(s) > 100 and 0.5 * s * i / 1000 == pytest.approx(0.01 * (1000 - s - i), abs=1e-3)


def test_a_pole_is_no_nullcline():
    model = Model({"x": "1/(y - 0.41) - 4", "y": "x"}, initial={"x": 1, "y": 0.8})
    ax = simulate(model, 10).plot(Figure().add_subplot(), x="x", y="y")
    heights = np.concatenate([line.get_ydata() for line in ax.lines if line.get_color() == "#0072B2"])
    assert ax.get_ylim()[0] < 0.41 and heights[np.isfinite(heights)] == pytest.approx(0.66, abs=1e-3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"time": 0}, "time: expected a number above 0"),
        ({"time": "long"}, "time: expected a number"),
        ({"samples": 1}, "samples: expected a whole number, 2 or more"),
        ({"samples": 10**12}, "samples: too many"),
        ({"paths": 2.5}, "paths: expected a whole number"),
        ({"seed": -1}, "seed: expected"),
        ({"step": -1}, "step: expected"),
        ({"vary": {"beta": (0, 1)}}, r"needs \[noise\]"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(BifurcError, match=message):
        simulate("sir", **{"time": 1, **arguments})


def test_a_start_with_no_value():
    with pytest.raises(BifurcError, match=r"equation of x has no finite value.*\[initial\]"):
        simulate(Model({"x": "1/x"}), 1)


def test_the_command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["simulate", "sis", "--time", "200", "--samples", "5", "--json", "-o", "a.csv", "-o", "a.svg"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["time"] == [0, 50, 100, 150, 200] and found["state"]["I"][-1] == pytest.approx(600)
    rows = list(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))
    assert [float(row["I"]) for row in rows] == found["state"]["I"] and (tmp_path / "a.svg").exists()
    for view, message in ((["--y", "Q"], "Q"), (["--x", "S"], "one state for x and one for y")):
        assert main(["simulate", "sir", "--time", "1", *view]) == 2 and message in capsys.readouterr().err
    assert main(["simulate", "si", "--time", "99", "--set", "I=-10"]) == 3


def test_a_population_below_the_range_of_numbers_returns_positive():
    """x falls by e^-2000 while y < 0, and has grown to 1 again long before the end."""
    model = Model({"x": "x*(y - x)", "y": "(1 - y)/1000"}, initial={"x": 1, "y": -4}, bounds={"x": (0, math.inf)})
    result = simulate(model, 20000)
    assert ends(result) == pytest.approx([1, 1], rel=1e-6)
    assert any("fell below" in text for text in result.warnings)
