"""Epidemic models with no bounds, with tallies and with little in [initial], against closed forms."""

import json
import math
import pickle

import numpy as np
import pytest
from epidemic_cases import CASES, build
from scipy.integrate import solve_ivp

import bifurc
from bifurc import BifurcError, Model
from bifurc.cli.main import main
from bifurc.epidemic.assumptions import prepared

SIR = "S = L - b*S*I - u*S; I = b*S*I - (u + g + d)*I; R = g*I - u*R"
VALUES = "L=10 b=.001 u=.01 g=.2 d=.04"  # R0 = 4000 b
RANGE = {"b": (5e-5, 2e-3)}
SIRS = "S = -b*S*I + w*R; I = b*S*I - g*I; R = g*I - w*R"
CLOSED = "S = -b*S*I; I = b*S*I - (g + d)*I; R = g*I"
VECTORS = "S = g*I - a*S*V; I = a*S*V - g*I; U = m*V - b*U*I; V = b*U*I - m*V"
TREATED = "S = L - b*S*I - u*S; I = b*S*I - (u + g)*I - r*I/(1 + a*I)"


def counted(more="D = d*I; C = b*S*I", **tables):
    return build(f"{SIR}; {more}", VALUES, "S=990 I=10", "I", **tables)


def special(diagram):
    (name,) = diagram.vary
    return [(p.type, pytest.approx(p.parameters[name])) for p in diagram.points if p.feasible and p.type != "EP"]


def run(capsys, *words, status=0):
    assert main(list(map(str, words))) == status
    return "".join(capsys.readouterr())


# Each has the arguments of `build`, a range of b, its one threshold, and its tallies.
# fmt: off
VARIANTS = {
    "saturated treatment, with a pole below zero": (
        (TREATED, "L=10 b=.005 u=.1 g=.3 r=.1 a=.05", "", "I"), (5e-4, .02), .005, ""),
    "saturated incidence": (
        ("S = L - f - u*S; I = f - (u + g)*I; C = f", "L=5 u=.1 g=.4 b=.02 a=.3", "I=1", "I", "f = b*S*I/(1 + a*I)"),
        (.001, .05), .01, "C"),
    "standard incidence, the dead outside N": (
        ("S = L - f - u*S; E = f - (k + u)*E; I = k*E - (u + g + d)*I; R = g*I - u*R; D = d*I; M = u*N",
         "L=4e3 u=.01 g=.2 d=.04 k=.09 b=.5", "I=5", "E I", "N = S + E + I + R; f = b*S*I/N"), (.1, 1), .25/.9, "D M"),
    "the dead inside a total and taken out again": (
        ("S = L - f - u*S; I = f - (u + g + d)*I; R = g*I - u*R; D = d*I", VALUES, "S=990 I=10", "I",
         "N = S + I + R + D; f = b*S*I/(N - D)"), (.1, 1), .25, "D"),
    "tallies of tallies": (
        (f"{SIR}; C = b*S*I; D = d*I; cost = 3*C + 50*D; debt = cost", VALUES, "", "I"), (5e-5, 2e-3), 2.5e-4,
        "C D cost debt"),
    "births and deaths counted, which makes a total": (
        (f"{SIR}; B = L; D = u*(S + I + R) + d*I", VALUES, "I=1", "I"), (5e-5, 2e-3), 2.5e-4, "B D"),
    "the recovered never die": (
        ("S = L - b*S*I - u*S; I = b*S*I - (u + g + d)*I; R = g*I - m*R", f"{VALUES} m=0", "", "I"),
        (5e-5, 2e-3), 2.5e-4, "R"),
    "a closed population with a count of cases": (
        (f"{SIRS}; C = b*S*I", "b=.001 g=.2 w=.05", "S=990 I=10", "I"), (5e-5, 2e-3), 2e-4, "C"),
    "hosts and vectors": (
        (f"{VECTORS}; C = a*S*V", "a=1e-4 b=1e-4 g=.1 m=.2", "S=1000 U=4999 V=1", "I V"), (1e-5, 1e-3), 4e-5, "C"),
    "susceptibles left implicit": (
        ("E = b*I*(1 - E - I - R) - k*E; I = k*E - g*I; R = g*I - w*R; C = k*E", "b=.5 k=.3 g=.2 w=.1", "", "E I"),
        (.05, 1), .2, "C"),
    "the recovered left implicit, multiplied out": (
        ("S = w*N - w*S - w*I - b*S*I/N; I = b*S*I/N - g*I", "b=.5 g=.2 w=.1 N=1e8", "", "I"), (.05, 1), .2, ""),
    "infected births": (
        ("S = u - q*u*I - b*S*I - u*S; I = b*S*I + q*u*I - (g + u)*I", "u=.1 q=.5 g=.2 b=1", "", "I"),
        (.1, 1), .25, ""),
    "bacteria in water, and a clock": (
        ("S = u*(H - S) - f; I = f - g*I; B = e*I - m*B; T = 1", "u=.01 H=1e4 b=1 K=1e6 g=.2 e=10 m=.3", "", "I B",
         "f = b*S*B/(K + B)"), (.1, 2), .6, "T"),
}
# fmt: on


@pytest.mark.parametrize("name", VARIANTS)
def test_the_diagram_and_r0_of_a_model_as_it_is_written(name):
    arguments, ends, threshold, tallies = VARIANTS[name]
    model = build(*arguments)
    diagram = bifurc.diagram(model, {"b": ends}, cycles=False)
    assert special(diagram) == [("BP", threshold)] and diagram.finished
    assert diagram.model.bounds == {state: (0, math.inf) for state in model.states if state not in tallies.split()}
    report = " ".join(diagram.report().split())
    assert "[0, inf]" in report and ("set aside" in report) == bool(tallies) and "Bistable" not in report
    found = bifurc.r0(model, {"b": ends})
    assert [point.parameters["b"] for point in found.thresholds] == pytest.approx([threshold])
    assert found.persistence == [] and "the disease dies out below" in " ".join(found.report().split())
    (row,) = bifurc.sweep(model, {"b": ends}, table={"I": [1]}, r0=True, workers=1).rows()
    assert row["direction"] == "forward"
    inside = [item for item in bifurc.equilibria(model.with_values(b=1.5 * threshold)) if item.feasible]
    assert [item.stable for item in inside] == [False, True]


@pytest.mark.parametrize(
    ("equations", "values", "bounded"),
    [
        (SIR.replace("- u*S", "- u*S - h"), "h=11", "I R"),  # a constant harvest takes S below 0
        (SIR.replace("- u*S", "- u*S - h"), "h=0", "S I R"),
        (SIR.replace("d)*I", "d)*I - h"), "h=1", "S"),
        (f"{SIR}; x = h - I - x", "h=1", "S I R"),  # an opinion of either sign
        (SIR.replace("R = g*I", "R = (1 - h)*g*I"), "h=1.5", "S I"),
        (SIR.replace("L - ", "L - h*I - "), "h=1e-9", "S I R"),  # only a population above its ceiling would sink
        (SIR.replace("L - ", "L - h*I - "), "h=5", "I R"),
    ],
)
def test_bounds_are_assumed_only_where_the_equations_keep_them(equations, values, bounded):
    assert list(prepared(build(equations, f"{VALUES} {values}", "", "I")).bounds) == bounded.split()


def test_stated_bounds_stand_and_a_model_without_infected_states_gets_none():
    model = counted(bounds={"I": [-5, 100]})
    assert prepared(model).bounds == {"S": (0, math.inf), "I": (-5, 100)}
    assert prepared(model.replace(epidemic=None, bounds=None)).bounds == {}


@pytest.mark.parametrize("name", list(CASES)[::3])
def test_orbits_keep_the_bounds_that_are_assumed(name):
    model = prepared(build(*CASES[name][1]))
    field, low = model.field(reduced=False), model.limits()[0]
    orbit = solve_ivp(lambda t, u: field.rhs(u), (0, 20), field.start, "LSODA", rtol=1e-8, atol=1e-12).y
    assert np.all(orbit.min(axis=1) >= low - 1e-7 * np.abs(orbit).max())


@pytest.mark.parametrize(
    ("equations", "free"),
    [
        (SIR, "b"),
        (SIR.replace("u*R", "m*R"), "m"),
        (CLOSED.replace(" + d", ""), "g"),
        (f"{CLOSED}; D = d*I; C = b*S*I", "g"),
        (f"{SIR}; N = L - u*(S + I + R) - d*I", "b"),
        (SIR.replace("L - ", "L*heav(5 - D) - ") + "; D = d*I", "b"),
    ],
)
def test_what_is_no_tally(equations, free):
    model = build(equations, f"{VALUES} m=0", "S=990 I=10", "I")
    assert prepared(model, [free]).states == model.states


def test_a_closed_population_keeps_its_recovered():
    (found,) = bifurc.equilibria("sir")
    assert sum(found.state[name] for name in "SIR") == pytest.approx(1000)


def test_the_dead_inside_the_total_are_pointed_out():
    model = build(SIR.replace("b*S*I", "b*S*I/(S + I + R + D)") + "; D = d*I", VALUES, "S=990 I=10", "I")
    found = bifurc.equilibria(model.with_values(b=1))
    assert all(item.state["I"] == 0 for item in found) and "D never falls" in found.report()
    with pytest.raises(BifurcError, match="D never falls"):
        bifurc.diagram(model, {"b": (0.1, 1)})


@pytest.mark.parametrize("infected", ["I", "I C"])
def test_those_already_counted_do_not_join_the_population(infected):
    equations = SIR.replace("L", "u*(S + I + R) + d*I") + "; D = d*I; C = b*S*I; X = u*(S + I + R); Y = g*I"
    found = bifurc.r0(build(equations, VALUES, "S=990 I=10 D=50 C=10 Y=7", infected), RANGE)
    assert (found.value, found.thresholds[0].parameters["b"]) == pytest.approx((4, 2.5e-4))


def test_without_infected_states_only_what_counts_upwards_is_a_tally():
    assert special(bifurc.diagram(counted().replace(epidemic=None), RANGE)) == [("BP", 2.5e-4)]
    with pytest.raises(BifurcError, match="no equilibrium"):
        bifurc.equilibria(Model({"x": "1 - y", "y": "2 - y"}))


def test_two_parameters():
    diagram = bifurc.diagram(counted(), {**RANGE, "g": (0.1, 1)}, cycles=False)
    (curve,) = (branch for branch in diagram.branches if branch.kind == "BP")
    assert 1000 * curve.parameters["b"] == pytest.approx(0.05 + curve.parameters["g"])
    assert "set aside" in diagram.report()


def test_seasons():
    equations = "I = b*(1 + cos(t)/2)*I*(1 - I) - I; C = b*(1 + cos(t)/2)*I*(1 - I)"
    diagram = bifurc.diagram(build(equations, "b=2", "I=.1", "I", forcing={"period": "2*pi"}), {"b": (0.5, 2)})
    assert special(diagram) == [("BPC", 1)] and diagram.model.states == ("I",)


def test_a_saved_result_keeps_its_notes_and_the_whole_model(tmp_path, capsys):
    path, model = tmp_path / "saved.json", counted(definitions="ratio = D/C; N = S + I + R")
    first = bifurc.diagram(model, RANGE)
    first.save(path)
    saved = bifurc.load_result(path)
    assert saved.report() == first.report() and pickle.loads(pickle.dumps(saved.model)).states == ("S", "I", "R")
    assert bifurc.load(path).to_dict() == model.to_dict()
    assert special(saved.follow(2, {"b": (1e-4, 1e-3)})) == [("BP", 2.5e-4)]
    assert list(bifurc.simulate(saved.model, 1).state) == list(model.states)
    run(capsys, "plot", path, "--x", "R0", "--y", "I/N", "-o", tmp_path / "a.png", "-o", tmp_path / "a.html")
    assert "set aside" in (tmp_path / "a.html").read_text(encoding="utf-8")
    for name in ("D", "ratio"):
        assert "D is a tally" in run(capsys, "plot", path, "--y", name, "-o", tmp_path / "b.png", status=2)


@pytest.mark.parametrize("assumed", [{"tallies": ["S", "I", "R", "D", "C"]}, {"tallies": ["Q"]}, {"other": []}, 3])
def test_damaged_assumptions_are_refused(assumed):
    with pytest.raises(BifurcError, match="assumed"):
        Model.from_dict({**counted().to_dict(), "assumed": assumed})


def test_a_simulation_shows_the_tallies():
    found = bifurc.simulate(build(f"{SIRS}; C = b*S*I; Q = g*I", "b=.001 g=.2 w=.05", "S=990 I=10", "I"), 50).state
    assert found["C"][-1] > 500 and found["C"] - found["Q"] == pytest.approx(found["I"] - 10, abs=1e-5)


def test_a_sweep_sets_the_tallies_aside_and_may_sample_the_total():
    model = build(f"{SIRS}; C = b*S*I", "b=.001 g=.2 w=.05", "", "I")
    found = bifurc.sweep(model, RANGE, table={"S": [500, 1000]}, cycles=False, workers=1)
    assert [row["b"] for row in found.rows()] == pytest.approx([4e-4, 2e-4]) and "set aside" in found.report()


@pytest.mark.parametrize(
    ("equations", "initial", "infected", "total", "wanted"),
    [
        (SIRS, "", "I", "S + I + R", "S"),
        (SIRS, "I=10", "I", "S + I + R", "S"),
        (SIRS, "I=10 R=5", "I", "S + I + R", "S"),
        (f"{CLOSED}; D = d*I; C = b*S*I", "I=1", "I", "S + I + R + D", "S"),
        (VECTORS, "S=1000 I=1", "I V", "U + V", "U"),
        (VECTORS, "V=1", "I V", "S + I and U + V", "S and U"),
        ("I = b*I*(N - I) - g*I; N = 0", "I=1", "I", "N", "N"),
        (SIR.replace("S*I", "S*I/N") + "; N = L - u*(S + I + R) - d*I", "S=9 I=1", "I", "N - S - I - R", "N"),
    ],
)
def test_an_open_total_is_asked_for(equations, initial, infected, total, wanted):
    model = build(equations, f"{VALUES} w=.1 a=1e-4 m=.2", initial, infected)
    for ask in (
        bifurc.r0,
        bifurc.equilibria,
        lambda model: bifurc.diagram(model, RANGE),
        lambda model: bifurc.simulate(model, 1),
        lambda model: bifurc.sweep(model, RANGE, {"g": (0.1, 1)}, r0=True),
        lambda model: bifurc.r0(pickle.loads(pickle.dumps(model.replace(epidemic=None))), infected=infected.split()),
    ):
        with pytest.raises(BifurcError, match="conserved") as error:
            ask(model)
        assert f" {total} " in str(error.value) and f"value of {wanted} in" in str(error.value)
    assert bifurc.r0(model.with_values(dict.fromkeys(wanted.split(" and "), 1000))).value > 0


@pytest.mark.parametrize(
    ("equations", "initial"),
    [
        (SIRS, "S=1000"),
        (f"{CLOSED.replace(' + d', '')}; C = b*S*I; D = 0*I", "S=999 I=1"),
        (SIRS.replace("+ w*R", "+ w*R - p*S + p*V") + "; V = p*S - p*V", "S=1000"),
    ],
)
def test_states_that_are_meant_to_start_empty_are_not_asked_for(equations, initial):
    assert bifurc.r0(build(equations, f"{VALUES} w=.1 p=0", initial, "I")).value == pytest.approx(5)


@pytest.mark.parametrize(
    ("equations", "total"),
    [("S = -b*S*I; I = b*S*I - (u + g + d)*I", "S"), (SIR.replace("L", "u*(S + I + R)"), "S + R")],
)
def test_r0_asks_for_a_total_that_only_the_disease_changes(equations, total):
    model = build(equations, VALUES, "I=10", "I")
    for ask in (bifurc.r0, lambda model: bifurc.sweep(model, RANGE, {"g": (0.1, 1)}, r0=True)):
        with pytest.raises(BifurcError) as error:
            ask(model)
        assert f"total {total} is conserved without the disease" in str(error.value)
    assert bifurc.r0(model.with_values(S=990)).value == pytest.approx(4)


def test_a_total_of_amounts_is_asked_for_in_any_model_and_one_of_either_sign_is_not():
    with pytest.raises(BifurcError, match=r"total E \+ C is conserved"):
        bifurc.equilibria(Model({"A": "1 - A*E", "E": "C - A*E", "C": "A*E - C"}, initial={"A": 1}))
    (found,) = bifurc.equilibria(Model({"x": "1 - x + y", "y": "x - y - 1"}))
    assert found.state == pytest.approx({"x": 0.5, "y": -0.5})


def test_an_xppaut_file_through_the_commands(tmp_path, capsys):
    source = tmp_path / "sirs.ode"
    source.write_text("par b=0.001,g=0.2,w=0.05\nS'=-b*S*I+w*R\nI'=b*S*I-g*I\nR'=g*I-w*R\nC'=b*S*I\ninit I=10\ndone\n")
    run(capsys, "convert", source, "-o", tmp_path / "a.toml", "-o", tmp_path / "a.ode")
    (tmp_path / "a.json").write_text(run(capsys, "convert", source, "--infected", "i", "--json"))
    for path in (source, *(tmp_path / f"a.{kind}" for kind in ("toml", "ode", "json"))):
        assert "--set S=" in run(capsys, "r0", path, "--infected", "I", status=2)
    given = (source, "--infected", "i", "--set", "s=990")
    found = json.loads(run(capsys, "diagram", *given, "--vary", "b=5e-5:2e-3", "--json"))
    assert found["model"]["assumed"] == {"non_negative": ["S", "I", "R"], "tallies": ["C"]}
    assert [p["parameters"]["b"] for p in found["points"] if p.get("direction") == "forward"] == pytest.approx([2e-4])
    assert "Found two equilibria inside the bounds" in run(capsys, "equilibria", *given)
    run(capsys, "convert", *given, "--vary", "b=5e-5:2e-3", "-o", tmp_path / "a.f90")
    assert "NDIM=2" in (tmp_path / "c.a").read_text().replace(" ", "")


def below(values, ends):
    found = bifurc.r0(build(TREATED, values, "", "I"), {"b": ends})
    return found, " ".join(found.report().split())


def test_a_backward_bifurcation_with_nothing_stable_below_it():
    found, report = below("L=1 b=.01 u=.01 g=.1 r=1 a=2", (0.005, 0.02))
    assert found.persistence == [] and len(found.saddle_nodes) == 1
    assert "backward" in report and "all unstable" in report and "not enough" not in report and "only" not in report
    summary = " ".join(bifurc.diagram(found.model, found.vary).summary())
    assert "none of them is stable" in summary and "Bistable" not in summary


def test_stable_states_from_the_fold_to_the_threshold():
    found, report = below("L=10 b=.005 u=.1 g=.1 r=1 a=1", (0.001, 0.02))
    (lasting,) = found.persistence
    assert (lasting.low, lasting.high) == pytest.approx((found.saddle_nodes[0].parameters["b"], 0.012))
    assert "reach this far, so R0 < 1 is not enough" in report


def test_stable_states_that_begin_at_a_hopf_point():
    found, report = below("L=2 b=.01 u=.02 g=.1 r=1 a=2", (0.004, 0.02))
    (lasting,) = found.persistence
    b = lasting.low  # here the trace vanishes at the upper root of a quadratic in I
    size = max(np.roots(np.polysub([4 * b, 2 * b], np.polymul([b, 0.02], [0.24, 1.12]))))
    assert b * size + 0.02 == pytest.approx(2 * size / (1 + 2 * size) ** 2)
    assert "reach this far. The disease persists as a stable endemic state" in report and "not enough" in report


def test_only_a_cycle_is_stable_below_the_threshold():
    # I has a fold at b = 16/25, and where I > 0.1 the pair x, y goes round a circle.
    equations = "I = b*I*(1 + 4*I)*(1 - I) - I; x = m*x - y; y = m*y + x"
    found = bifurc.r0(build(equations, "b=.8", "I=.5", "I", "m = 10*I - 1 - x^2 - y^2"), {"b": (0.5, 1.5)})
    (lasting,) = found.persistence
    assert (lasting.kind, lasting.low, lasting.high) == ("cycle", pytest.approx(0.64), pytest.approx(1))
    assert "as stable oscillations" in " ".join(found.report().split())


def test_an_sbml_file_with_a_species_for_the_dead(tmp_path, capsys):
    def reaction(name, taken, made, factors):
        sides = "".join(
            f'<listOf{side}><speciesReference species="{species}"/></listOf{side}>'
            for side, species in (("Reactants", taken), ("Products", made))
            if species
        )
        law = "".join(f"<ci>{factor}</ci>" for factor in factors)
        math_ml = f'<math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>c</ci>{law}</apply></math>'
        return f'<reaction id="r{name}">{sides}<kineticLaw>{math_ml}</kineticLaw></reaction>'

    flows = [("", "S", "L"), ("S", "", "uS"), ("S", "I", "bSI"), ("I", "D", "dI")]
    species = (f'<species id="{s}" compartment="c" initialAmount="{n}"/>' for s, n in zip("SID", (990, 10, 0)))
    values = (f'<parameter id="{name}" value="{value}"/>' for name, value in zip("Lubd", (10, 0.01, 0.001, 0.25)))
    (path := tmp_path / "sid.xml").write_text(
        '<sbml xmlns="http://www.sbml.org/sbml/level2/version4" level="2" version="4"><model>'
        '<listOfCompartments><compartment id="c" size="1"/></listOfCompartments>'
        f"<listOfSpecies>{''.join(species)}</listOfSpecies><listOfParameters>{''.join(values)}</listOfParameters>"
        f"<listOfReactions>{''.join(reaction(i, *flow) for i, flow in enumerate(flows))}</listOfReactions>"
        "</model></sbml>"
    )
    assert special(bifurc.diagram(path, RANGE)) == [("BP", 2.5e-4)]
    report = run(capsys, "r0", path, "--infected", "I")
    assert "R0 = 4 " in report and "D is set aside" in report
