"""Paths with noise and the Lyapunov exponent, against distributions that are known exactly. All are seeded."""

import json
import math

import numpy as np
import pytest
from scipy import stats

import bifurc
from bifurc import BifurcError, Model, simulate
from bifurc.cli.main import main
from bifurc.dynamics.normals import TAIL, draw, stream


def final(drift, noise, start, time, paths=4000, bounds=None, **options):
    model = Model({"x": drift}, initial={"x": start}, noise={"x": noise}, bounds=bounds, forcing={})
    result = simulate(model, time, paths=paths, samples=2, **options)
    assert result.finished
    return result.final["x"]


def follows(sample, distribution):
    return stats.kstest(sample, distribution.cdf).pvalue > 1e-3


def extinction(model, **options):
    return simulate(model, 1e-6, paths=1, samples=2, **options).extinction


def test_the_random_numbers_are_normal_and_independent():
    z = np.empty(4_000_000)
    draw(stream(0), z)
    edges = np.array([-np.inf, -4.4, -TAIL, *np.linspace(-3.5, 3.5, 141), TAIL, 4.4, np.inf])
    assert stats.chisquare(np.histogram(z, edges)[0], len(z) * np.diff(stats.norm.cdf(edges))).pvalue > 1e-3
    for lag in (1, 2, 100, 400):
        assert abs(z[lag:] @ z[:-lag]) < 4 * len(z) ** 0.5
        assert abs((z[lag:] ** 2 - 1) @ (z[:-lag] ** 2 - 1)) < 8 * len(z) ** 0.5


@pytest.mark.parametrize("step", [None, 1.0])
def test_geometric_brownian_motion_is_lognormal_at_any_step(step):
    x = final("0.3*x", "3*x", 2, 2, step=step)
    assert x.min() > 0 and follows(np.log(x), stats.norm(math.log(2) + 2 * (0.3 - 4.5), 3 * math.sqrt(2)))


@pytest.mark.parametrize(("rate", "level"), [(1, 0), (300, 1e4)])
def test_the_ornstein_uhlenbeck_process_however_fast_or_far_from_zero(rate, level):
    x = final(f"{rate}*({level} - x)", "0.5", level, 6 / rate**0.8)
    assert follows(x, stats.norm(level, 0.5 / math.sqrt(2 * rate)))


def test_the_logistic_equation_settles_to_a_gamma_distribution():
    assert follows(final("x*(2 - x)", "x", 1e-3, 20, paths=2000), stats.gamma(3, scale=0.5))


def test_square_root_noise_from_zero():
    x = final("1 - x", "sqrt(x)", 0, 8)
    assert x.min() > 0 and follows(x, stats.gamma(2, scale=0.5))


def test_a_branching_population_dies_out_as_often_as_it_should():
    x = final("0", "sqrt(x)", 0.5, 1)
    assert x.min() == 0 and np.mean(x < 1e-4) == pytest.approx(math.exp(-1), abs=0.025)


def test_a_share_stays_between_its_bounds():
    x = final("1 - 2*x", "sqrt(x*(1 - x))", 0.5, 4, bounds={"x": [0, 1]})
    assert x.min() >= 0 and x.max() <= 1 and follows(x, stats.beta(2, 2))


def test_a_state_that_the_equations_take_below_zero_goes_there():
    assert final("-1", "0.2*x", 1, 3).mean() == pytest.approx(-2, abs=0.03)
    model = Model({"x": "-x"}, initial={"x": 0.1}, noise={"x": "1"}, bounds={"x": [0, math.inf]})
    assert "outside its [bounds]" in simulate(model, 1).warnings[0]


def test_noise_and_forcing_that_change_with_time():
    x = final("cos(2*pi*t)^2", "heav(t - 20)*heav(20.01 - t)*30", 0, 50, paths=1000)
    assert follows(x, stats.norm(25, 3))


def test_paths_that_meet_far_faster_rates_than_the_solution_without_noise():
    x = final("-1e4*x^3", "1", 0, 1, paths=2000)
    assert follows(x, stats.gennorm(4, scale=(2 / 1e4) ** 0.25))


def test_the_drift_is_of_second_order():
    model = Model({"x": "x*(1 - x)"}, initial={"x": 0.2})
    exact = 1 / (1 + 4 * math.exp(-2))
    errors = [simulate(model, 2, step=step, samples=2).state["x"][-1] - exact for step in (0.02, 0.01)]
    assert math.log2(errors[0] / errors[1]) == pytest.approx(2, abs=0.02)


def test_a_seed_fixes_the_paths_and_the_band_holds_nine_in_ten():
    first, again, other = (simulate(bifurc.load("corona").replace(epidemic={}), 5, seed=seed) for seed in (1, 1, 2))
    assert first.to_dict() == again.to_dict() and not np.any(first.final["I"] == other.final["I"])
    band = first.lower["I"][-1], first.upper["I"][-1]
    assert band == pytest.approx(np.quantile(first.final["I"], [0.05, 0.95]))
    assert first.state["I"][-1] == pytest.approx(first.final["I"].mean())
    assert first.examples["I"][:, -1] == pytest.approx(first.final["I"][:3])


def test_a_path_that_blows_up_stops_the_run():
    result = simulate(Model({"x": "x^3 - x"}, noise={"x": "1"}), 50)
    assert not result.finished and "without bound" in result.warnings[0] and np.isfinite(result.state["x"]).all()


def test_noise_with_no_value_at_the_start():
    with pytest.raises(BifurcError, match=r"\[noise\] x"):
        final("-x", "sqrt(x)", -1, 1)


def test_without_noise_the_exponent_is_the_leading_eigenvalue():
    model = bifurc.load("corona", sigma_1=0, sigma_2=0, sigma_3=0, sigma_4=0)
    leading = np.linalg.eigvals([[9 - 0.6, 8 + 0.55], [0.5, -1.45]]).max()
    assert extinction(model, vary={}).exponent == pytest.approx(leading, rel=1e-8)


def test_the_exponent_of_logistic_growth_and_its_threshold():
    tables = {"initial": {"I": 0.1}, "noise": {"I": "sigma*I"}, "epidemic": {"infected": ["I"]}}
    found = extinction(Model({"I": "I*(r - c*I)"}, {"r": 0.3, "c": 1, "sigma": 1}, **tables), vary={"r": (-1, 2)})
    assert found.exponent == pytest.approx(0.3 - 0.5, rel=1e-9)
    assert [(point.value, point.dies_out) for point in found.thresholds] == [(pytest.approx(0.5), "below")]


def saturating(**values):
    return Model(
        {"S": "1 - S - b*S*I/(1 + S)", "I": "b*S*I/(1 + S) - I"},
        {"b": 3, "s": 0.8, **values},
        initial={"S": 1, "I": 0.1},
        noise={"S": "s*S", "I": "0.5*I"},
        epidemic={"infected": ["I"]},
    )


def test_the_interval_covers_the_mean_over_the_fluctuating_susceptibles():
    share = stats.invgamma(1 + 2 / 0.64, scale=2 / 0.64).expect(lambda s: s / (1 + s))
    intervals = np.array([extinction(saturating(), seed=seed).interval for seed in range(12)])
    assert np.sum((intervals[:, 0] < 3 * share - 1.125) & (3 * share - 1.125 < intervals[:, 1])) >= 10
    assert np.ptp(intervals, axis=1).max() < 0.02
    found = extinction(saturating(), vary={"b": (0.5, 6)})
    ((low, high),) = (point.interval for point in found.thresholds)
    assert abs((low + high) / 2 - 1.125 / share) < high - low < 0.05  # four standard errors, for a single run
    assert found.thresholds_without_noise == pytest.approx([2])


@pytest.mark.parametrize("unit", [1, 1e7])
def test_two_stages_against_the_stationary_density_of_their_ratio(unit):
    a, b, c, d, s, r = -1.0, 2.0, 0.5, -0.7, 0.9, 0.6
    model = Model(
        {"E": f"{a}*E + {b / unit}*I*(1 - E)", "I": f"{c * unit}*E + {d}*I"},
        noise={"E": f"{s}*E", "I": f"{r}*I"},
        epidemic={"infected": ["E", "I"]},
    )
    z = np.linspace(-8, 8, 4001)  # log(I/E), whose drift has this potential
    density = np.exp(2 * ((d - a + (s * s - r * r) / 2) * z - c * np.exp(-z) - b * np.exp(z)) / (s * s + r * r))
    exact = a - s * s / 2 + b * (density @ np.exp(z)) / density.sum()
    low, high = extinction(model).interval
    assert low < exact < high < low + 0.02


def test_a_total_that_wanders_does_no_harm_where_only_shares_count():
    found = extinction(bifurc.load("sis").replace(noise={"S": "0.01*S", "I": "0.3*I"}), vary={})
    assert found.exponent == pytest.approx(0.5 - 0.2 - 0.045)


def test_the_exponent_under_seasons():
    tables = {"forcing": {"period": "3"}, "noise": {"I": "0.6*I"}, "epidemic": {"infected": ["I"]}}
    found = extinction(Model({"I": "4*heav(1 - mod(t, 3))*I*(1 - I) - I"}, **tables))
    assert (found.exponent, found.without_noise) == pytest.approx((1 / 3 - 0.18, 1 / 3), rel=1e-6)


@pytest.mark.parametrize(
    ("name", "noise", "reason"),
    [
        ("sirs", {"I": "0.1"}, "even when nobody is infected"),
        ("sirs", {"I": "sqrt(I)"}, "not in proportion"),
        ("sirs", {"S": "0.01*S"}, "nothing pulls back"),
        ("malaria", {"s_m": "0.1*s_m"}, "even when nobody is infected"),
        ("zombie", {"Z": "0.1*Z"}, "no disease-free state"),
    ],
)
def test_where_there_is_no_exponent(name, noise, reason):
    found = extinction(bifurc.load(name).replace(noise=noise), vary={})
    assert found.exponent is None and reason in found.reason


def test_between_the_two_thresholds_noise_ends_the_coronavirus(tmp_path, capsys):
    values = ["--set", "sigma_2=0.8", "--set", "A=0.045", "--vary", "A=0.02:0.1"]
    assert main(["simulate", "corona", "--time", "600", "--json", "-o", str(tmp_path / "a.png"), *values]) == 0
    result = json.loads(capsys.readouterr().out)
    found = result["extinction"]
    assert found["thresholds_without_noise"][0] < 0.045 < found["thresholds"][0]["interval"][0]
    assert np.log(result["final"]["E"]).mean() / 600 == pytest.approx(found["exponent"], abs=0.02)
    assert simulate(bifurc.load("corona", A=0.045), 600, noise=False).state["E"][-1] > 0.01
