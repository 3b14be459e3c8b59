"""The cycle of a branch at a parameter value."""

from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import bifurc
from bifurc.cli.main import main


@cache
def circles(growth):
    """r' = r·growth(r², p) and θ' = 1 + r², with s for r²."""
    equations = {"x": "g*x - (1 + s)*y", "y": "g*y + (1 + s)*x"}
    model = bifurc.Model(equations, {"p": -0.5}, definitions={"s": "x^2 + y^2", "g": growth})
    return bifurc.diagram(model, {"p": (-2, 2)})


def bubble():
    return circles("p*(1 - p) - s")


def fold():
    return circles("p + 2*s - s^2")


def assert_circle(point, square):
    assert point.orbit.state["x"] ** 2 + point.orbit.state["y"] ** 2 == pytest.approx(square, rel=1e-6)
    assert (point.period, point.norm**2) == pytest.approx((2 * np.pi / (1 + square), square), rel=1e-7)


@pytest.mark.parametrize("p", [1e-6, 0.01, 0.35, 0.5, 0.9999])
def test_between_two_hopf_points(p, tmp_path):
    bubble().save(tmp_path / "d.json")
    for diagram in (bubble(), bifurc.load_result(tmp_path / "d.json")):
        point = diagram.cycle(("C1", p))
        assert point.parameters == {"p": p}
        assert_circle(point, p * (1 - p))


@pytest.mark.parametrize(
    "text", ["C1:0.35", "C1@0.35", "C1@p=0.35", "c1:p = 7/20", "C1 at p=.35", "C1,0.35", "C1 0.35", "C1=0.35", "p=0.35"]
)
def test_spellings(text):
    assert_circle(bubble().cycle(text), 0.35 * 0.65)


@pytest.mark.parametrize("p", [-0.5, -0.99999])
def test_both_sides_of_a_fold(p):
    with pytest.raises(bifurc.BifurcError, match=rf"2 cycles .* C1:{p}:1 \(not stable.* or C1:{p}:2 \(stable"):
        fold().cycle(f"C1:{p}")
    assert_circle(fold().cycle(f"C1:{p}:1"), 1 - np.sqrt(1 + p))
    assert_circle(fold().cycle(("C1", p, 2)), 1 + np.sqrt(1 + p))


def test_the_end_of_a_branch_is_its_labelled_point():
    assert [fold().cycle(text).type for text in ("C1:2", "C1:-1.0000001")] == ["EP", "LPC"]


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("C1:1.5", r"C1 has no cycle at p = 1.5; .* C1 for p from \S+ to 1; ask for one as in C1:0.5"),
        ("C2:0.5", "no branch of cycles named C2; .* C1 for p"),
        ("C1", "needs a value"),
        ("C1:0.5:2", "is one cycle"),
        ("C1:q=0.5", "unknown parameter 'q'"),
        (2, "is an equilibrium .* C1:0.5"),
        *((bad, "expected a label") for bad in ("", "C1:nan", "C1:1/0", "C1:0.1:0.2", "C1:p=", None, ("C1",))),
    ],
)
def test_errors(where, message):
    with pytest.raises(bifurc.BifurcError, match=message):
        bubble().cycle(where)


def test_the_commands(tmp_path):
    csv, png = tmp_path / "o.csv", tmp_path / "o.png"
    assert main(["diagram", "brusselator", "--orbit", "C1@b=4", "-o", str(csv), "-o", str(png)]) == 0
    assert png.stat().st_size and csv.read_text().startswith("time,x,y")
    bubble().save(tmp_path / "d.json")
    assert main(["plot", str(tmp_path / "d.json"), "--orbit", "C1:0.2", "-o", str(csv)]) == 0
    assert np.hypot(*np.loadtxt(csv, delimiter=",", skiprows=1).T[1:]) == pytest.approx(0.4)
    assert bubble().plot_orbit("C1:0.2")[0].get_title("left").startswith("C1 at $p$ = 0.2, period 5.41654")


def assert_solves(diagram, branch):
    """The cycle in the middle of the branch against an integration."""
    ((name, values),) = branch.parameters.items()
    value = values[len(values) // 2 :][:2].mean()
    point = diagram.cycle((branch.name, value, 1))
    field = diagram.model.with_values({name: value}).field(reduced=False)
    states = np.array(list(point.orbit.state.values()))
    times = point.orbit.time
    solved = solve_ivp(lambda t, u: field.rhs(u), times[[0, -1]], states[:, 0], t_eval=times, rtol=1e-10, atol=1e-13)
    assert np.abs(solved.y - states).max() < 1e-6 * np.abs(states).max()


def test_a_result_saved_by_the_first_release():
    diagram = bifurc.load_result(Path(__file__).parents[1] / "saved" / "cycles.json")
    assert_solves(diagram, diagram.branch("C1"))


def test_a_forced_response():
    model = bifurc.Model({"x": "-p*x + cos(t)"}, {"p": 1}, forcing={"period": "2*pi"})
    orbit = bifurc.diagram(model, {"p": (0.5, 3)}).cycle("C1:2").orbit
    assert orbit.state["x"] == pytest.approx((2 * np.cos(orbit.time) + np.sin(orbit.time)) / 5, abs=1e-7)
