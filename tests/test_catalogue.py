"""What is known to be true of the bundled models."""

import math

import numpy as np
import pytest
import sympy
from matplotlib.figure import Figure

import bifurc
from bifurc import BifurcError, diagram, equilibria, load, r0, simulate
from bifurc.formats.bundled import bundled_models
from bifurc.model.expressions.sympy_bridge import to_sympy

REQUIRED = (
    *("malaria", "malaria_reduced", "malaria_counts", "malaria_mortality", "malaria_waning", "si", "sis", "sir"),
    *("sirs", "seir", "mseir", "sir_vaccination", "hiv", "zombie", "zombie_latent", "corona"),
)
E1 = [0.893760539629, 0.075885328836, 0.030354131535, 0.086638428956, 0.913361571044]


def end(result):
    return [values[-1] for values in result.state.values()]


def states(item):
    return list(item.state.values())


def special(result):
    return [point for point in result.points if point.type != "EP" and point.feasible]


def threshold(model, name, ends):
    (point,) = r0(model, {name: ends}).thresholds
    return point.parameters[name]


def test_every_file_names_its_source_explains_itself_and_runs():
    bundled = {item.name: item for item in bundled_models()}
    assert set(REQUIRED) < set(bundled)
    for name, item in bundled.items():
        model = load(name)
        assert model.title and model.source and "\n# " in item.path.read_text(encoding="utf-8")
        assert bool(model.vary) == (name not in ("si", "sir", "zombie", "zombie_latent"))
        assert not simulate(model, 2, noise=False).warnings


def endemic_state(lambda_h, beta_h, alpha_h, gamma, alpha, lambda_m, N):
    a, b, d = alpha_h + lambda_h, beta_h + lambda_h, gamma * N
    i_h = b * (alpha * d - a * lambda_m) / (alpha * (a * b + d * (b + alpha_h)))
    r_h, i_m = alpha_h * i_h / b, alpha * i_h / (alpha * i_h + lambda_m)
    return [1 - i_h - r_h, i_h, r_h, i_m, 1 - i_m]


def test_malaria_has_two_equilibria():
    free, endemic = equilibria("malaria")
    assert states(free) == pytest.approx([1, 0, 0, 0, 1]) and not free.stable and endemic.stable
    assert states(endemic) == pytest.approx(E1, abs=1e-12)
    assert endemic_state(**load("malaria").parameters) == pytest.approx(E1, abs=1e-12)
    assert endemic.eigenvalues.real.max() == pytest.approx(-0.045979637870, abs=1e-12)
    assert states(equilibria("malaria_reduced")[1]) == pytest.approx([E1[0], E1[1], E1[3]], abs=1e-12)


def test_just_below_the_threshold_the_endemic_state_is_negative_and_unstable():
    model = load("malaria", lambda_m=0.35)
    free, virtual = equilibria(model)
    assert free.stable and not virtual.stable and not virtual.feasible and virtual.state["i_h"] < 0
    assert states(virtual) == pytest.approx(endemic_state(**model.parameters))


def test_the_papers_r0_is_the_square_of_the_next_generation_value_and_the_trap_is_avoided():
    stated, derived = r0("malaria"), r0(load("malaria").replace(epidemic={"infected": ["i_h", "i_m"]}))
    assert stated.value == pytest.approx(1.225) and stated.stated_is_threshold
    assert derived.value == pytest.approx(math.sqrt(1.225)) and "s_m" in derived.notes[0]
    assert r0("malaria_reduced", {}).value == pytest.approx(derived.value)
    for result in (stated, derived):
        assert [(p.parameters["lambda_m"], p.direction) for p in result.thresholds] == [
            (pytest.approx(0.343), "forward")
        ]


def test_r0_on_the_axis_of_a_diagram():
    result = diagram("malaria", cycles=False)
    ax = result.plot(Figure().add_subplot(), x="R0", y="i_h")
    points = np.vstack([line.get_xydata() for line in ax.lines if len(line.get_xdata()) > 2])
    number, i_h = points[points[:, 1] > 1e-3].T
    assert len(number) > 10 and i_h == pytest.approx(0.98 * (1 - 1 / number) / 2.372, abs=1e-3)


def test_figures_2_and_3():
    dying = load("malaria", gamma=0.9, alpha=0.3)
    assert r0(dying, {}).value == pytest.approx(0.192857, abs=5e-7)  # the paper says 0.771429
    assert end(simulate(dying, 200)) == pytest.approx([1, 0, 0, 0, 1], abs=1e-12)
    assert end(simulate(load("malaria", i_m=0.3, s_m=0.7), 600)) == pytest.approx(E1, abs=1e-9)


def test_figure_5_has_branch_points_and_no_fold():
    result = diagram(load("malaria", gamma=0.08, alpha=0.3), {"lambda_m": (-0.002, 0.012)}, cycles=False)
    points = sorted(special(result), key=lambda point: (round(point.parameters["lambda_m"], 8), point.state["i_h"]))
    assert [point.type for point in points] == ["BP"] * 3
    assert [point.parameters["lambda_m"] for point in points] == pytest.approx([0, 0, 0.0048], abs=1e-10)
    assert points[1].state["i_h"] == pytest.approx(0.016 / 1.0224) and points[2].norm == pytest.approx(math.sqrt(2))
    assert sum(branch.vertical for branch in result.branches) == 2


def test_the_papers_formula_5_is_no_equilibrium():
    printed = (0.35 * 0.98 - 0.28) / (0.35 * ((0.6 + 0.6) + 0.98 * (1 + 0.6)))  # lambda_h for alpha_h, below the line
    assert printed == pytest.approx(0.0650, abs=5e-5)
    assert equilibria("malaria")[1].state["i_h"] == pytest.approx(0.0759, abs=5e-5)


def test_by_routh_and_hurwitz_malaria_has_no_hopf_point():
    model, r = load("malaria_reduced"), sympy.Symbol("r")
    names = {name: sympy.Symbol(name) for name in model.parameters}
    lambda_h, beta_h, alpha_h, _, alpha, lambda_m, _ = names.values()
    names.update(N=1, gamma=(1 + r) * (alpha_h + lambda_h) * lambda_m / alpha)  # R0 = 1 + r
    s_h, i_h, _, i_m, _ = endemic_state(**names)
    point = dict(zip(sympy.symbols(model.states), (s_h, i_h, i_m)))
    values = {**{sympy.Symbol(name): value for name, value in names.items()}, **point}
    rhs = sympy.Matrix(to_sympy(model.rhs))
    field = sympy.QQ.frac_field(lambda_h, beta_h, alpha_h, alpha, lambda_m, r)
    assert not any(field.from_sympy(f.xreplace(values)) for f in rhs)
    rows = [[field.from_sympy(f.diff(state).xreplace(values)) for state in point] for f in rhs]
    _, a2, a1, a0 = sympy.polys.matrices.DomainMatrix(rows, (3, 3), field).charpoly()
    for quantity in (a2, a0, a1 * a2 - a0):
        assert min(quantity.numer.coeffs()) > 0 and min(quantity.denom.coeffs()) > 0


def test_head_counts_follow_the_proportions():
    counts, shares = simulate("malaria_counts", 50, samples=51), simulate("malaria", 50, samples=51)
    for name, total in (("S_h", 1e4), ("I_h", 1e4), ("R_h", 1e4), ("I_m", 2e3), ("S_m", 2e3)):
        assert counts.state[name] / total == pytest.approx(shares.state[name.lower()], abs=1e-8)


def test_head_counts_need_the_corrected_sign_and_births_equal_to_deaths():
    model = load("malaria_counts")
    printed = {**model.equations, "I_h": model.equations["I_h"].replace("mu_h + alpha_h", "mu_h - alpha_h")}
    assert sum(end(simulate(model.replace(equations=printed), 5))[:3]) > 1.5e4
    assert sum(end(simulate(model.with_values(lambda_h=0.7), 10))[:3]) == pytest.approx(1e4 * math.e)
    assert r0(model.with_values(lambda_h=0.7), {}).value is None


def test_the_biting_rate_that_ends_malaria():
    assert threshold("malaria_counts", "b_m", (1, 15)) ** 2 * 0.05 * 0.7 * 2000 == pytest.approx(1.0 * 0.28 * 10_000)


def test_deaths_from_malaria_make_the_bifurcation_backward():
    found = r0("malaria_mortality")
    (point,), (fold,) = found.thresholds, found.saddle_nodes
    assert point.direction == "backward" and point.parameters["Lambda_m"] == pytest.approx(116944.44444444, rel=1e-10)
    assert fold.parameters["Lambda_m"] == pytest.approx(77773.43906855, rel=1e-8) and fold.r0 < 1


def test_staged_immunity_gives_cycles_of_years_between_two_hopf_points():
    hopf = [point for point in special(diagram("malaria_waning", cycles=False)) if point.type == "HB"]
    low, high = sorted(point.parameters["lambda_m"] for point in hopf)
    i_h = simulate(load("malaria_waning", lambda_m=(low + high) / 2), 40_000, samples=4001).state["i_h"][2000:]
    peaks = np.flatnonzero((i_h[1:-1] > i_h[:-2]) & (i_h[1:-1] > i_h[2:]) & (i_h[1:-1] > i_h.mean()))
    assert i_h[-500:].max() > 2 * i_h[-500:].min() and 10 * np.diff(peaks).min() > 2 * 365


def test_si_is_logistic_and_has_no_r0():
    result = simulate("si", 60)
    assert result.state["I"] == pytest.approx(1000 / (1 + 99 * np.exp(-0.5 * result.time)), rel=1e-7)
    assert r0("si").value is None and "never ends" in r0("si").reason


@pytest.mark.parametrize(
    ("name", "value"),
    [*((name, 2.5) for name in ("sis", "sir", "sirs")), *((name, 0.125 / 0.251 / 0.201) for name in ("seir", "mseir"))],
)
def test_textbook_reproduction_numbers(name, value):
    assert r0(name, {}).value == pytest.approx(value, rel=1e-12)
    assert sum(simulate(name, 100).state.values()) == pytest.approx(1000, rel=1e-12)


def test_sis_tends_to_its_endemic_level():
    assert simulate("sis", 200).state["I"][-1] == pytest.approx(1000 * (1 - 1 / 2.5))


@pytest.mark.parametrize("susceptible", [990, 410, 390])
def test_the_outbreak_and_the_final_size_of_sir(susceptible):
    result = simulate(load("sir", S=susceptible, I=1, R=999 - susceptible), 5000)
    left = result.state["S"][-1]
    assert (result.state["I"].max() > 1) == (2.5 * susceptible / 1000 > 1)
    assert math.log(susceptible / left) == pytest.approx(2.5 * (susceptible + 1 - left) / 1000, rel=1e-7)


def test_the_equilibria_of_sir_are_not_isolated():
    found = equilibria("sir")
    assert all(not item.isolated and item.state["I"] == pytest.approx(0, abs=1e-9) for item in found)
    assert "not isolated" in " ".join(found.warnings)


def test_measles_needs_92_per_cent_vaccinated():
    assert r0(load("sir_vaccination", p=0), {}).value == pytest.approx(13)
    assert threshold("sir_vaccination", "p", (0, 1)) == pytest.approx(1 - 1 / 13, rel=1e-10)


def test_the_usual_hiv_formula_misses_the_threshold_by_one_virion():
    assert threshold("hiv", "N", (100, 4000)) == pytest.approx(1 + 0.01 * 23 / 2.4e-4, rel=1e-10)
    usual = r0(load("hiv").replace(epidemic={"infected": ["y", "v"], "r0": "N*beta*lambda/(d_1*d_3)"}))
    assert usual.stated_is_threshold is False and "958.33" in usual.warnings[0] and "959.33" in usual.warnings[0]


@pytest.mark.parametrize("name", ["zombie", "zombie_latent"])
def test_zombies(name):
    with pytest.raises(BifurcError, match="grows for ever"):
        equilibria(name)
    assert sum(end(simulate(name, 100))) == pytest.approx(501 + 10 * 100)
    found = [item for item in equilibria(load(name, Pi=0, delta=0)) if item.feasible]
    assert sorted((round(e.state["S"]), round(e.state["Z"]), e.stable) for e in found) == [
        (0, 501, True),
        (501, 0, False),
    ]
    for beta in (1e-6, 0.0004, 0.0095):  # on both sides of beta/alpha = 1
        result = r0(load(name, Pi=0, delta=0, beta=beta))
        assert result.value is None and result.growth_rate > 0


@pytest.mark.parametrize(
    ("values", "number"), [({"beta_1": 0.95, "beta_2": 0.95, "epsilon": 0.3, "gamma": 0.4}, 31.6667), ({}, 28.6555)]
)
def test_both_of_the_coronavirus_papers_sets_are_endemic(values, number):
    model = bifurc.load("corona", **values)
    p = model.parameters
    k = p["alpha"] + p["delta"] + p["epsilon"] + p["mu"]
    exact = (p["beta_1"] * k + p["beta_2"] * p["gamma"]) / ((p["gamma"] + p["mu"]) * k - p["gamma"] * p["epsilon"])
    assert r0(model, {}).value == pytest.approx(exact * p["A"] / p["mu"]) == pytest.approx(number, abs=5e-5)
    assert [item.stable for item in equilibria(model) if item.state["I"] > 0] == [True]


def test_the_coronavirus_threshold_and_small_noise():
    assert threshold("corona", "A", (0.001, 2)) == pytest.approx(0.0348974, abs=5e-8)
    quiet = load("corona", sigma_1=0.002, sigma_2=0.001, sigma_3=0.001, sigma_4=0.001)
    final = simulate(quiet, 100, vary={}).final["I"]
    assert final == pytest.approx(equilibria("corona")[1].state["I"], rel=0.01) and final.std() > 0
