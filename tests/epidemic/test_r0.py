"""R0 on models that are not in the catalogue: against closed forms, and against a calculation by hand."""

import json
import math

import numpy as np
import pytest
from by_hand import ByHand, slopes
from epidemic_cases import CASES, build
from published_cases import PUBLISHED
from scipy.linalg import expm
from scipy.optimize import brentq

import bifurc
from bifurc import BifurcError, Model, r0
from bifurc.cli.main import main
from bifurc.epidemic.generation import NextGeneration
from bifurc.epidemic.thresholds import Scan, grid
from bifurc.model.expressions.compiled import value_of


def number(model):
    return NextGeneration(model).at(model).value


def thresholds(model, name, ends):
    """What `r0` finds, from a coarser scan to save time."""
    return Scan(NextGeneration(model), model, name).thresholds(grid(*ends, 5))


def sir(incidence="b*S*I", removal="g*I", values="", **tables):
    equations = f"S = u - ({incidence}) - u*S; I = {incidence} - {removal} - u*I"
    return build(equations, f"b=2 g=.5 u=.1 {values}", "S=.5 I=.1", "I", **tables)


@pytest.mark.parametrize("name", CASES)
def test_closed_forms(name):
    formula, arguments = CASES[name]
    model = build(*arguments)
    assert number(model) == pytest.approx(value_of(model.expression(formula), model.parameters), rel=1e-9)


@pytest.mark.parametrize("name", list(CASES)[::6])
def test_the_formula_holds_at_other_values(name):
    formula, arguments = CASES[name]
    model = build(*arguments)
    found = r0(model)
    moved = {key: value * (0.9 + 0.01 * i) for i, (key, value) in enumerate(model.parameters.items())}
    values = [value_of(model.expression(text), moved) for text in (found.formula, formula)]
    assert values[0] == pytest.approx(values[1], rel=1e-12)


@pytest.mark.parametrize("name", CASES)
def test_the_unit_of_time_and_the_order_of_the_states_change_nothing(name):
    model = build(*CASES[name][1])
    turned = {state: f"86400*({text})" for state, text in reversed(model.equations.items())}
    assert number(model.replace(equations=turned)) == pytest.approx(number(model), rel=1e-9)


def published(name):
    hand, (equations, values, initial, _, definitions, _) = ByHand(*PUBLISHED[name]), PUBLISHED[name]
    bounds = dict.fromkeys(hand.states, (0, math.inf))
    return hand, build(equations, values, initial, " ".join(hand.infected), definitions, bounds=bounds)


# Closed populations, and two strains that cross together.
NO_DIRECTION = ("west_nile_wonham", "covid_sidarthe", "dengue_enhancement_aguiar")


@pytest.mark.parametrize("name", PUBLISHED)
def test_published_models(name):
    hand, model = published(name)
    assert number(model) == pytest.approx(hand.r0(hand.values[hand.parameter]), rel=1e-8)
    (point,) = thresholds(model, hand.parameter, hand.ends)
    value = point.parameters[hand.parameter]
    assert hand.r0(value) == pytest.approx(1, rel=1e-8)
    if name in NO_DIRECTION:
        assert point.direction is None
    else:
        (endemic,) = hand.endemic(value, [1e-5])
        assert point.direction == ("forward" if hand.r0(endemic[-1]) > 1 else "backward")
        assert point.dies_out == ("below" if (endemic[-1] > value) == (point.direction == "forward") else "above")


@pytest.mark.parametrize("name", ["tuberculosis_reinfection_feng", "leaky_vaccine_arino"])
def test_the_saddle_node_of_a_backward_bifurcation(name):
    hand, model = published(name)
    (fold,) = r0(model, {hand.parameter: hand.ends}).saddle_nodes
    x, p = np.array(list(fold.state.values())), fold.parameters[hand.parameter]
    jacobian = slopes(lambda x: hand.f(x, p), x)
    roots = np.sort(np.abs(np.linalg.eigvals(jacobian)))
    assert np.all(np.abs(hand.f(x, p)) < 1e-9 * np.abs(jacobian) @ x) and roots[0] < 1e-6 * roots[1]
    assert x.min() > 0 and fold.r0 == pytest.approx(hand.r0(p)) and fold.r0 < 1


@pytest.mark.parametrize("order", ["S I R", "R I S"])
@pytest.mark.parametrize(("share", "again"), [(0, 2), (0.5, 0.2)])
def test_everyone_starts_susceptible_though_the_recovered_can_be_infected_too(order, share, again):
    rates = {"S": "q*I - 3*S*I", "I": "3*(S + s*R)*I - I", "R": "(1 - q)*I - 3*s*R*I"}
    tables = {"initial": {"S": 0.1, "I": 0.1, "R": 0.8}, "epidemic": {"infected": ["I"]}}
    rates["S"] = rates["S"] if share else "-3*S*I"
    model = Model({name: rates[name] for name in order.split()}, {"q": share, "s": again}, **tables)
    assert number(model) == pytest.approx(3)


def test_every_threshold_is_found_even_two_close_together():
    found = r0(sir("0.6*(1.000001 - (b - 1.2345)^2)*S*I"), {"b": (0.5, 2)})
    assert [p.parameters["b"] for p in found.thresholds] == pytest.approx([1.2335, 1.2355], rel=1e-9)
    assert [p.dies_out for p in found.thresholds] == ["below", "above"]


@pytest.mark.parametrize(("w", "direction"), [(7.1, "forward"), (7.3, "backward")])
def test_the_direction_turns_where_the_coefficient_vanishes(w, direction):
    # At the threshold b = 0.6 and S = 1 - 6 I, so that I' = (g w - 3.6) I^2.
    (point,) = r0(sir(removal="g*I/(1 + w*I)", values=f"w={w}"), {"b": (0.3, 1)}).thresholds
    assert (point.direction, point.coefficients["a"]) == (direction, pytest.approx(0.5 * w - 3.6))


def test_elasticities_are_ranked():
    found = r0(sir()).elasticities
    assert list(found) == ["b", "g", "u"] and list(found.values()) == pytest.approx([1, -5 / 6, -1 / 6], abs=1e-7)


def test_two_strains_that_tie_have_no_elasticity():
    found = r0(build(*CASES["two_strains_with_superinfection"][1]).with_values(b2=2, g2=1)).elasticities
    assert found["b1"] is None and found["u"] == pytest.approx(-1 / 11, abs=1e-7)


def test_the_file_can_override_the_split():
    own = {"infected": ["y", "v"], "new_infections": {"y": "beta*x*v", "v": "N*d_2*y"}}
    assert r0(bifurc.load("hiv").replace(epidemic=own), {}).value ** 2 == pytest.approx(r0("hiv", {}).value)


@pytest.mark.parametrize(("stated", "verdict"), [("b/(g + u)", True), ("(b/(g + u))^3", True), ("b/g", False)])
def test_a_stated_formula_is_checked(stated, verdict):
    found = r0(sir(epidemic={"r0": stated}), {"b": (0.1, 1)})
    assert (found.stated_is_threshold, bool(found.warnings)) == (verdict, not verdict)
    assert [p.parameters["b"] for p in found.thresholds] == pytest.approx([0.6])


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        (sir("b*S*I + 0.01*S"), "no disease-free state"),
        (sir("b*S*sqrt(I)"), "no finite slope"),
        (sir(values="g=-0.2"), "never ends"),
        (sir(values="b=-2"), "no term makes new infections"),
        (sir(epidemic={"new_infections": ["-b*S*I"]}), "fall as I rises"),
        (sir("b*t*S*I", forcing={}), "no period"),
        (build("S = S - S*I; I = S*I - I", "", "S=1", "I"), "does not come to rest"),
        (build("S = -S - S*I/(S + I); I = S*I/(S + I) - I", "", "S=1", "I"), "no finite slope"),
        (build("S = S*(1 - S/9) - S*P/(1 + S) - S*I; P = S*P/(1 + S) - P/2; I = S*I - I", "", "S=1 P=1", "I"), "rest"),
    ],
)
def test_where_r0_is_undefined_it_says_why(model, reason):
    found = r0(model)
    assert found.value is None and reason in found.reason and found.reason in found.report()


def test_vectors_that_die_out_along_the_scan():
    model = build(*CASES["vectors_with_larvae"][1])
    assert number(model.with_values(f=0.3)) == 0
    (point,) = thresholds(model, "f", (0.1, 6))
    assert 0.3 * 0.3 * 0.8 * (1 - 0.4125 / point.parameters["f"]) / 0.02 == pytest.approx(1)


def test_algebra_that_is_too_long_leaves_the_number():
    n, rng = 6, np.random.default_rng(0)
    contacts = rng.random((n, n))
    values = {f"b{i}{j}": contacts[i, j] for i in range(n) for j in range(n)}
    equations = {f"I{i}": f"(1 - I{i})*({'+'.join(f'b{i}{j}*I{j}' for j in range(n))}) - I{i}" for i in range(n)}
    found = r0(Model(equations, values, epidemic={"infected": list(equations)}))
    assert found.formula is None and found.value == pytest.approx(np.abs(np.linalg.eigvals(contacts)).max())


def test_with_one_infected_state_the_periodic_r0_is_a_ratio_of_means():
    # Seasonal births make S = 1 + (cos t + sin t)/4, and the mean of (1 + cos t) S is 9/8.
    equations = "S = 1 + cos(t)/2 - S - b*(1 + cos(t))*S*I; I = b*(1 + cos(t))*S*I - (2 + sin(t))*I"
    found = r0(build(equations, "b=3", "S=1", "I", forcing={"period": "2*pi"}))
    assert found.disease_free_is_periodic and found.disease_free["S"] == pytest.approx(1.25)
    assert found.value == pytest.approx(3 * 9 / 8 / 2, rel=1e-8)


def test_school_terms_against_a_product_of_exponentials():
    equations = "E = b*heav(0.3 - mod(t, 1))*I*(1 - E - I) - 4*E; I = 4*E - 5*I"
    found = r0(build(equations, "b=30", "", "E I", forcing={"period": "1"}))

    def excess(b):
        monodromy = expm(0.7 * np.array([[-4, 0], [4, -5]])) @ expm(0.3 * np.array([[-4, b], [4, -5]]))
        return np.abs(np.linalg.eigvals(monodromy)).max() - 1

    critical = brentq(excess, 1, 100)
    assert (found.value, found.time_averaged) == pytest.approx((30 / critical, 1.8), rel=1e-8)
    assert [p.parameters["b"] for p in thresholds(found.model, "b", (10, 30))] == pytest.approx([critical], rel=1e-8)


def test_seasonal_measles_against_the_fourier_series_of_the_next_generation_operator():
    model, waves = bifurc.load("seir_seasonal", beta1=0.8), 2j * np.pi * np.arange(-60, 61)
    contacts = 1575 * (np.eye(121) + 0.4 * (np.eye(121, k=1) + np.eye(121, k=-1)))
    operator = contacts * 35.84 / ((35.86 + waves) * (100.02 + waves))
    assert number(model) == pytest.approx(np.abs(np.linalg.eigvals(operator)).max(), rel=1e-8)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("lorenz",), "needs the infected states"),
        (("sir", None, "J"), "unknown state 'J'"),
        (("sir", {"beta": (0, 1), "gamma": (0, 1)}), "one parameter"),
        ((Model.from_function(lambda u, p: p * u, 1.0, 1.0, infected="u"),), "written as expressions"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(BifurcError, match=message):
        r0(*arguments)


def test_the_command(tmp_path, capsys):
    files = [tmp_path / name for name in ("r.png", "r.csv")]
    assert main(["r0", "malaria", "--vary", "lambda_m=0.01:0.6", "--json", *(f"-o{file}" for file in files)]) == 0
    found = json.loads(capsys.readouterr().out)
    (point,) = found["thresholds"]
    assert found["value"] == pytest.approx(1.225) and "lambda_m" in found["formula"] and "frac" in found["latex"]
    assert (point["type"], point["direction"], point["dies_out"]) == ("BP", "forward", "above")
    assert point["parameters"] == pytest.approx({"lambda_m": 0.343}, rel=1e-12)
    values, numbers = np.loadtxt(files[1], delimiter=",", skiprows=1).T
    assert values * numbers == pytest.approx(0.343) and files[0].stat().st_size > 10_000


def test_logistic_growth_of_the_infected_is_a_loss_where_it_is_crowded():
    flow = {"T": "1.1 - T - 2*V*T", "I": "2*V*T + 0.5*I*(1 - T - I) - I", "V": "I - V"}
    model = Model(flow, initial={"T": 1}, epidemic={"infected": ["I", "V"]})
    assert r0(model).value == pytest.approx(2 * 1.1 / (1 + 0.05))


def test_a_power_of_the_infected_vanishes_from_the_formula():
    flow = {"S": "1 - S - b*(1 + I^q)*I*S", "I": "b*(1 + I^q)*I*S - g*I"}
    assert r0(Model(flow, {"b": 3, "g": 2, "q": 1.5}, epidemic={"infected": ["I"]})).formula == "b/g"


def test_the_coefficients_of_castillo_chavez_and_song():
    # With S = A/mu at rest, w = (-(gamma + mu)/mu, 1) and v = (0, 1). The parameter A moves that state.
    equations = {"S": "A - beta*S*I - mu*S", "I": "beta*S*I - (gamma + mu)*I"}
    model = Model(equations, {"A": 1, "beta": 0.3, "gamma": 0.5, "mu": 0.1}, epidemic={"infected": ["I"]})
    (point,) = r0(model, {"A": (0.1, 1)}).to_dict()["thresholds"]
    assert point["coefficients"] == pytest.approx({"a": -1.8, "b": 3, "a_ccs": -2 * 0.3 * 6, "b_ccs": 0.3 / 0.1})
