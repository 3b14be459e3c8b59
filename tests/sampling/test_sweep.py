import csv
import json

import numpy as np
import pytest
from scipy import stats

import bifurc
from bifurc.cli.main import main
from bifurc.sampling.design import choose_samples
from bifurc.sampling.statistics import partial_correlations, ranks

# Folds at p = b -+ 2 (a/3)^(3/2) where a > 0.
CUSP = bifurc.Model({"x": "p - b + a*x - x^3"}, {"p": 0, "a": 1, "b": 0, "idle": 1}, vary={"p": (-2, 2)})
MALARIA = "sweep malaria --vary lambda_m=0.01:2 --sample gamma=3:6 --sample alpha=0.2:0.5 --workers 1"


def sweep(model=CUSP, **options):
    return bifurc.sweep(model, **{"workers": 1, "cycles": False, **options})


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda line: (main(line.split()), *capsys.readouterr())


def test_a_latin_hypercube_has_one_sample_in_each_stratum():
    ranges = {"a": (2, 4), "b": (1e-3, 10, "log")}
    a, b = choose_samples(CUSP, ["p"], ranges, 50, None, None, 3).values.T
    assert sorted((a - 2) / 2 * 50 // 1) == sorted((np.log10(b) + 3) / 4 * 50 // 1) == list(range(50))
    assert abs(stats.spearmanr(a, b).statistic) < 0.4
    assert not np.array_equal(a, choose_samples(CUSP, ["p"], ranges, 50, None, None, 4).values[:, 0])


def test_a_grid_has_every_pair_and_the_ends():
    values = choose_samples(CUSP, ["p"], {"a": (0.1, 0.5), "b": (1, 100, "log")}, None, 3, None, 0).values
    assert values.tolist() == [[a, b] for a in (0.1, 0.3, 0.5) for b in (1, 10, 100)]


def test_partial_rank_correlations_against_the_inverse_of_spearmans_matrix():
    random = np.random.default_rng(1)
    x = random.random((60, 3))
    x[:, 1] += x[:, 0]
    x[:, 2] = np.round(x[:, 2], 1)  # ties
    y = np.exp(x[:, 0]) - x[:, 1] ** 3 + random.normal(size=60)
    precision = np.linalg.inv(stats.spearmanr(x, y).statistic)
    expected = -precision[3, :3] / np.sqrt(precision[3, 3] * precision.diagonal()[:3])
    r, p = zip(*partial_correlations(np.column_stack([ranks(column) for column in x.T]), ranks(y)))
    assert r == pytest.approx(expected, abs=1e-12)
    assert p == pytest.approx(2 * stats.t.sf(np.abs(expected) * np.sqrt(56 / (1 - expected**2)), 56))


def test_no_correlation_is_given_for_what_cannot_be_told_apart():
    a, b = ranks(np.arange(9.0)), ranks(np.arange(9.0) * 4 % 9)
    found = partial_correlations(np.column_stack([a, -a, 0 * a, b]), ranks(a + b))
    assert [r is None for r, _ in found] == [True, True, True, False]
    assert partial_correlations(np.array([[-0.5], [0.5]]), np.array([-0.5, 0.5])) == [(None, None)]


@pytest.mark.parametrize("mode", ["", "--r0"])
def test_every_malaria_threshold_is_the_closed_form(run, tmp_path, mode):
    status, out, _ = run(f"{MALARIA} -n 6 {mode} --json -o t.csv")
    result, rows = json.loads(out), list(csv.DictReader((tmp_path / "t.csv").open()))
    exact = np.array([0.2 * float(row["gamma"]) * float(row["alpha"]) for row in rows])
    assert (status, result["finished"]) == (0, True)
    assert [(row["sample"], row["type"], row["direction"]) for row in rows] == [
        (str(k), "BP", "forward") for k in range(1, 7)
    ]
    assert [float(row["lambda_m"]) for row in rows] == [row["lambda_m"] for row in result["rows"]]
    assert [float(row["lambda_m"]) for row in rows] == pytest.approx(exact, rel=1e-10)
    threshold, *others = result["statistics"]
    assert threshold["quantiles"]["0.975"] == pytest.approx(np.quantile(exact, 0.975))
    assert min(threshold["correlations"].values()) > 0.5
    assert [other["quantiles"]["0.5"] for other in others] == pytest.approx([np.median(exact) / 0.28] * bool(mode))


def test_a_lone_fold_is_not_mixed_with_either_of_a_pair(tmp_path):
    result = sweep(table={"a": [3, -1, 3, 0.75, 3], "b": [0.5, 0, -0.5, 0, 9]}, vary={"p": (-2.2, 2.2)})
    assert [(row["sample"], row["type"], row["point"], row["p"]) for row in result.rows()] == [
        (1, "LP", "LP", pytest.approx(-1.5)),
        (2, "none", None, None),
        (3, "LP", "LP", pytest.approx(1.5)),
        (4, "LP", "LP 1 of 2", pytest.approx(-0.25)),
        (4, "LP", "LP 2 of 2", pytest.approx(0.25)),
        (5, "none", None, None),
    ]
    assert {spread.point: spread.samples for spread in result.statistics} == {"LP": 2, "LP 1 of 2": 1, "LP 2 of 2": 1}
    assert result.finished and "No special point lies in the range in 2 samples." in result.summary()
    assert result.to_frame().groupby("point")["p"].count()["LP"] == 2
    result.save(tmp_path / "folds.svg")
    assert "fold 2 of 2: 1 of 5 samples" in (tmp_path / "folds.svg").read_text()


def test_a_parameter_without_effect_gets_no_correlation_from_rounding_error():
    lower, upper = sweep(sample={"idle": (1, 2), "a": (1, 2)}, grid=3).statistics
    assert lower.correlations == pytest.approx({"idle": 0, "a": -1})
    assert upper.correlations == pytest.approx({"idle": 0, "a": 1})


def test_hopf_points_and_folds_of_cycles():
    """r' = r (p - b + 2 a r^2 - r^4) has its Hopf point at p = b and its fold of cycles at p = b - a^2."""
    model = bifurc.Model(
        {"x": "g*x - 2*y", "y": "g*y + 2*x"},
        {"p": 0, "a": 1, "b": 0},
        definitions={"g": "p - b + 2*a*(x^2 + y^2) - (x^2 + y^2)^2"},
    )
    rows = list(sweep(model, vary={"p": (-1, 1)}, sample={"a": (0.4, 0.8), "b": (0, 0.3)}, n=2, cycles=True).rows())
    assert [(row["type"], row["criticality"]) for row in rows] == [("LPC", None), ("HB", "subcritical")] * 2
    for row in rows:
        assert (row["p"], row["period"]) == pytest.approx((row["b"] - row["a"] ** 2 * (row["type"] == "LPC"), np.pi))


def test_a_plane_gives_the_points_of_codimension_two():
    result = sweep(vary={"p": (-2, 2), "a": (-1, 2)}, table={"b": [0.1, 0.3]})
    assert [(row["type"], row["p"], row["a"]) for row in result.rows()] == [
        ("CP", pytest.approx(b), pytest.approx(0, abs=1e-8)) for b in (0.1, 0.3)
    ]
    assert [spread.parameter for spread in result.statistics] == ["p", "a"]


def test_a_sampled_initial_value_sets_a_conserved_total():
    model = bifurc.Model({"S": "g*I - b*S*I", "I": "b*S*I - g*I"}, {"b": 1, "g": 2}, initial={"S": 9, "I": 1})
    rows = sweep(model, vary={"b": (0.05, 1)}, table={"S": [3, 19]}).rows()
    assert [row["b"] for row in rows] == pytest.approx([0.5, 0.1])


def test_a_parameter_keeps_its_name_beside_a_column_of_ours():
    model = bifurc.Model({"x": "p - period - x^2"}, {"p": 1, "period": 0}, initial={"x": 1})
    (row,) = sweep(model, vary={"p": (-1, 1)}, table={"period": [0.5]}).rows()
    assert (row["period"], row["p"], row["period_"]) == (0.5, pytest.approx(0.5), None)


def test_a_failed_sample_is_a_row_with_its_reason(run, tmp_path):
    (tmp_path / "m.toml").write_text('[equations]\nx = "p - a - x^2"\n[parameters]\np = 1\na = 0\n[initial]\nx = 1')
    (tmp_path / "a.csv").write_text("a\n0,5\n7\n")
    status, _, err = run("sweep m.toml --vary p=-1:1 --table a.csv --no-cycles --workers 1 -o t.csv -o t.png")
    good, bad = csv.DictReader((tmp_path / "t.csv").open())
    assert (status, good["type"], bad["type"], bad["a"], bad["p"]) == (3, "LP", "failed", "7.0", "")
    assert "no equilibrium" in bad["reason"] and "1 sample failed, such as sample 2" in err
    assert (tmp_path / "t.png").exists()


def test_an_unfinished_diagram_is_marked():
    result = sweep(table={"a": [1]}, settings=bifurc.Settings(max_steps=2, search=0))
    assert list(result.rows())[-1]["type"] == "unfinished" and not result.finished


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "nothing to sample"),
        ("--sample gama=1:2", "did you mean 'gamma'"),
        ("--sample gamma=2:1", "empty"),
        ("--sample gamma", "NAME=LOW:HIGH"),
        ("--sample gamma=0:1:log", "above 0"),
        ("--sample lambda_m=1:2", "sample the others"),
        ("--sample gamma=1:2 --sample gamma=3:4", "twice"),
        ("--sample gamma=1:2 --set gamma=3", "--set"),
        ("--sample gamma=1:2 -n 0", "from 1 up"),
        ("--sample gamma=1:2 -n 1e12", "limit"),
        ("--sample gamma=1:2 --sample N=1:2 --grid 1e6", "limit"),
        ("--sample gamma=1:2 -n 5 --grid 5", "not both"),
        ("--sample gamma=1:2 --table s.csv", "cannot go with"),
        ("--sample gamma=1:2 --workers 0", "from 1 up"),
        ("--sample gamma=1:2 --r0 --vary N=1:2 --vary alpha=1:2", "one parameter"),
        ("--table absent.csv", "cannot read"),
        ("--table t.csv --overwrite", "read from this file"),
    ],
)
def test_bad_input_writes_nothing(run, tmp_path, words, message):
    status, out, err = run(f"sweep malaria {words} -o t.csv")
    assert (status, out, list(tmp_path.iterdir())) == (2, "", [])
    assert message in err
