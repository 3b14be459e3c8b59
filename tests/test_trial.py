"""The trial: its oracle against closed forms, its judge against planted faults, and bifurc on a slice of it."""

import ast
import json
from copy import deepcopy
from dataclasses import replace
from pathlib import Path

import mpmath
import numpy as np
import pytest
from trials import running
from trials.families import Specimen, disguised, generate
from trials.families.draws import Draws
from trials.judge import judge
from trials.oracle import coefficients, orbits, points
from trials.oracle.census import Census
from trials.oracle.spectra import eigenvalues
from trials.oracle.system import System
from trials.problem import Problem
from trials.saving import save_case
from trials.units import Units

import bifurc

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

# A branch point at K = 1 and a supercritical Hopf point at K = 3.
PREDATION = Problem(
    {"x": "x*(1 - x/K) - x*y/(1 + x)", "y": "x*y/(1 + x) - 0.5*y"},
    {"K": 2.0},
    {"x": 1.0, "y": 1.0},
    {"K": (0.5, 5.0)},
    faces=[["x"], ["y"]],
)
WILD = Units({"x": 3e7, "y": 2e-4, "K": 50.0}, 1e-3)


def unbounded(equations, **vary):
    return System(Problem(equations, dict.fromkeys(vary, 0.0), dict.fromkeys(equations, 0.1), vary, positive=False))


def found(problem):
    special, unexplained = Census(System(problem)).special_points()
    assert not unexplained
    return [(point.type, pytest.approx(point.z[-1], rel=1e-8, abs=1e-9), point.notes) for point in special]


def test_only_the_runner_imports_bifurc():
    def imports(path):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                yield ast.unparse(node)

    files = Path(running.__file__).parent.rglob("*.py")
    assert [path.name for path in files if any("bifurc" in line for line in imports(path))] == ["running.py"]


def test_oracle_on_predation():
    assert found(PREDATION) == [("BP", 1, {"kind": "transcritical"}), ("HB", 3, {"criticality": "supercritical"})]


@pytest.mark.parametrize("alpha", [0.5, 4])
def test_oracle_on_a_backward_bifurcation(alpha):
    """Endemic states have beta (1 - I)(1 + alpha I) = 1, and the product is greatest at (1 + alpha)²/(4 alpha)."""
    infection = f"beta*S*I*(1 + {alpha}*I)"
    problem = Problem({"S": f"I - {infection}", "I": f"{infection} - I"}, {"beta": 1.0}, {"S": 0.9, "I": 0.1})
    problem.equations["T"] = "I - T"
    problem = replace(problem, vary={"beta": (0, 2)}, infected=["I"], eliminated={"S": "1 - I"}, faces=[["I", "T"]])
    threshold = ("BP", 1, {"kind": "transcritical", "direction": "backward" if alpha > 1 else "forward"})
    assert found(problem) == [("LP", 4 * alpha / (1 + alpha) ** 2, {})] * (alpha > 1) + [threshold]


@pytest.mark.parametrize("form", ["fold", "cusp", "pitchfork", "hopf", "bautin"])
def test_search_finds_what_a_disguised_form_was_built_to_have(form):
    problem = disguised.disguise(Draws(3), getattr(disguised, form))
    built = sorted((x for x in problem.exact.points if x.type != "LPC"), key=lambda point: point.z[-1])
    notes = [
        {} if form == "pitchfork" else point.notes for point in built
    ]  # the search does not tell a zero from a small a
    assert found(replace(problem, exact=None)) == [(x.type, x.z[-1], note) for x, note in zip(built, notes)]


def test_eigenvalues_over_eighteen_decades():
    matrix = np.geomspace(1e-9, 1e9, 6)[[3, 0, 5, 1, 4, 2], None] * np.random.default_rng(1).normal(size=(6, 6))
    with mpmath.workdps(60):
        exact = np.array(mpmath.eig(mpmath.matrix(matrix.tolist()), right=False), complex)
    assert np.sort(eigenvalues(matrix).real) == pytest.approx(np.sort(exact.real), rel=1e-9, abs=0)


def test_second_lyapunov_coefficient_survives_a_change_of_coordinates():
    """r' = -3 r⁵ in (x, y + x²). An eigenvector of length 1 has r² = 2|z|², so l2 = -12."""
    growth = "(m - 3*(x**2 + (y + x**2)**2)**2)"
    first = f"({growth}*x - (y + x**2))"
    system = unbounded({"x": first, "y": f"{growth}*(y + x**2) + x - 2*x*{first}"}, m=(-1, 1))
    assert coefficients.lyapunov(system, np.zeros(3)) == pytest.approx(0, abs=1e-12)
    assert coefficients.lyapunov(system, np.zeros(3), 2) == pytest.approx(-12)


@pytest.mark.parametrize(
    ("kind", "first", "second", "true"),
    [
        ("BT", "y", "a + b*x + x**2 - x*y", True),
        ("BT", "y", "a + b*y + x**2", False),  # the coefficient of x y vanishes
        ("BT", "a + x**2", "b*y + x*y", False),  # two eigenvectors
        ("CP", "a + b*x - x**3", "x**2 - y", True),
        ("CP", "a + b*x - x**2", "-y", False),
        ("GH", "y", "-x + y*(a + b*x**2 - x**4)", True),
        ("GH", "y", "-x + y*(a + b*x**2)", False),  # a centre
    ],
)
def test_points_of_codimension_two(kind, first, second, true):
    system = unbounded({"x": first, "y": second}, a=(-1, 1), b=(-1, 1))
    assert points.codimension_two(system, kind, np.zeros(4))[0] is true


def test_integration_finds_van_der_pols_cycle():
    system = unbounded({"x": "y", "y": "m*(1 - x**2)*y - x"}, m=(0, 2))
    (cycle,), _ = orbits.stable_cycles(system, 1.0, Census(system).at(1.0, 10))
    assert (cycle.period, cycle.high[0]) == pytest.approx((6.6632868593, 2.0086199), rel=1e-5)


def test_integration_finds_the_response_of_a_linear_spring():
    system = System(replace(unbounded({"x": "y", "y": "cos(w*t) - y/2 - x"}, w=(0, 3)).problem, period="2*pi/w"))
    (cycle,), _ = orbits.stable_cycles(system, 2.0, [])
    assert (cycle.period, cycle.high[0]) == pytest.approx((np.pi, 10**-0.5), rel=1e-4)


@pytest.fixture(scope="module")
def right():
    return running.diagram(Specimen("predation", "web", PREDATION, WILD))


def point(result, kind):
    return next(point for point in result["points"] if point["type"] == kind and point["feasible"])


def branch(result, kind):
    return next(branch for branch in result["branches"] if branch["kind"] == kind and any(branch["stable"]))


def add_point(result, kind):
    """On the branch of coexistence, where nothing happens."""
    place = {"parameters": {"K": 2 * 50.0}, "state": {"x": 3e7, "y": 2e-4}}
    result["points"].append(point(result, "HB") | place | {"type": kind})


def flip(branch):
    branch["stable"] = [not stable for stable in branch["stable"]]
    branch.pop("stability", None)


def stretch(branch):
    branch["period"] = [1.3 * period for period in branch["period"]]


PLANTED = {
    "missed HB": lambda result: result["points"].remove(point(result, "HB")),
    "missed BP": lambda result: result["points"].remove(point(result, "BP")),
    "false LP": lambda result: add_point(result, "LP"),
    "false HB": lambda result: add_point(result, "HB"),
    "repeated HB": lambda result: result["points"].append(dict(point(result, "HB"))),
    "misplaced HB": lambda result: point(result, "HB")["parameters"].update(K=150.01),
    "wrong type": lambda result: point(result, "BP").update(type="LP"),
    "wrong criticality": lambda result: point(result, "HB").update(criticality="subcritical"),
    "wrong stability": lambda result: flip(branch(result, "equilibrium")),
    "needlessly undecided": lambda result: branch(result, "equilibrium").update(stability=["undecided"] * 9999),
    "missed stable equilibrium": lambda result: result["branches"].remove(branch(result, "equilibrium")),
    "extra equilibrium": lambda result: result["branches"].append(branch(result, "equilibrium")),
    "missed stable cycle": lambda result: result["branches"].remove(branch(result, "cycle")),
    "wrong stability of a cycle": lambda result: flip(branch(result, "cycle")),
    "false stable cycle": lambda result: stretch(branch(result, "cycle")),
}


def test_judge_passes_a_right_diagram(right):
    verdict = judge(PREDATION, WILD, right)
    assert verdict.faults == []
    assert verdict.checks > 10


@pytest.mark.parametrize("fault", PLANTED)
def test_judge_catches_a_planted_fault(right, fault):
    result = deepcopy(right)
    PLANTED[fault](result)
    assert fault in dict(judge(PREDATION, WILD, result).faults)


def test_judge_catches_an_unstable_cycle_called_stable():
    problem = disguised.disguise(Draws(3), disguised.bautin)
    units = Units(dict.fromkeys([*problem.equations, "p"], 1.0))
    result = running.diagram(Specimen("bautin", "disguised", problem, units))
    flip(branch(result, "cycle"))
    assert any(
        "multiplier" in text
        for kind, text in judge(replace(problem, exact=None), units, result).faults
        if kind == "false stable cycle"
    )


def test_a_saved_case_holds_the_model_and_the_answers_in_its_units(right, tmp_path):
    save_case(tmp_path, Specimen("case", "web", PREDATION, WILD), judge(PREDATION, WILD, right), "")
    (run,) = json.loads((tmp_path / "case.json").read_text())["runs"]
    assert [(x["type"], x["parameters"]["K"]) for x in run["points"]] == [
        ("BP", pytest.approx(50)),
        ("HB", pytest.approx(150)),
    ]
    assert run["points"][1]["state"] == pytest.approx({"x": 3e7, "y": 2e-4 * 4 / 3})
    assert list(bifurc.load(str(tmp_path / "case.toml")).states) == ["x", "y"]


def test_a_run_that_never_returns_is_unfinished_and_one_that_raises_is_a_traceback(monkeypatch):
    monkeypatch.setattr(running, "_warm_up", lambda: None)
    monkeypatch.setattr(running, "diagram", lambda *_: sum(range(10**15)))  # a loop in C, deaf to signal handlers
    assert running.attempt_within(0.1, None)[0][:2] == (running.UNFINISHED, "no result in 0.1 s")
    monkeypatch.setattr(running, "diagram", lambda *_: 1 / 0)
    assert running.attempt_within(60, None)[0][0] == running.TRACEBACK


def test_models_are_reproducible_and_have_two_to_ten_states():
    specimens = [generate(5, index) for index in range(300)]
    assert {len(specimen.problem.equations) for specimen in specimens} == set(range(2, 11))
    for index, specimen in enumerate(specimens):
        again = generate(5, index)
        assert again.units.tables(again.problem) == specimen.units.tables(specimen.problem)


@pytest.mark.parametrize("index", range(24))
def test_bifurc_is_right_on_the_first_models_of_seed_0(index):
    record = running.run(index, seed=0)
    assert (record["outcome"], record["reason"], record["faults"]) == (running.RIGHT, None, [])
