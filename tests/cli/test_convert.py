"""`bifurc convert`, and AUTO-07p on the problems that it writes."""

import itertools
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from random_models import assert_same_rates
from test_invariance import in_other_units

import bifurc
from bifurc.cli.main import main
from bifurc.formats.models import load_model
from bifurc.formats.toml import read_toml, write_toml

REFERENCE = Path(__file__).parents[1] / "reference"
OBJECTS = sorted(Path("/usr/lib/auto-07p/lib").glob("*.o"))
needs_auto = pytest.mark.skipif(not (OBJECTS and shutil.which("gfortran")), reason="auto-07p or gfortran is missing")


def test_toml_to_ode_and_back(tmp_path, capsys):
    ode = str(tmp_path / "m.ode")
    assert main(["convert", "malaria", "--set", "gamma=3", "--vary", "alpha=0:2", "-o", ode]) == 0
    assert "no place for [bounds], [epidemic]" in capsys.readouterr().err
    assert main(["convert", ode]) == 0
    again = read_toml(capsys.readouterr().out)
    assert again.vary == {"alpha": (0, 2)}
    assert_same_rates(load_model("malaria").with_values(gamma=3), again)


def test_bad_requests_write_nothing(tmp_path, capsys):
    source = tmp_path / "m.toml"
    source.write_text(text := '# mine\n[equations]\nx = "-x"')
    assert main(["convert", str(source), "-o", str(source)]) == 2
    assert main(["convert", str(source), "-o", str(tmp_path / "a.ode"), "-o", str(tmp_path / "a.f90")]) == 2
    assert "--vary" in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == [text]


@needs_auto
@pytest.mark.parametrize(
    ("name", "vary", "kind", "values"),
    [
        ("sirs", "beta=0.05:1", "BP", [0.2]),  # with a conserved total
        ("lorenz", "rho=0:30", "BP", [1]),  # from the branch on which AUTO can see a pitchfork
        ("hodgkin_huxley", "I=0:200", "HB", [9.77934, 154.526]),  # with removable singularities
        ("seir_seasonal", "beta1=0:0.2", "PD", [0.11484198]),  # forced
    ],
)
def test_auto_runs_the_problem_as_it_stands(tmp_path, name, vary, kind, values):
    log = auto_log(tmp_path, load_model(REFERENCE / f"{name}.toml"), vary)
    assert places(log, kind) == pytest.approx(values, rel=1e-5)


def export(folder, model, vary):
    """The constants of the problem, which is written to the folder."""
    (folder / "m.toml").write_text(write_toml(model))
    assert main(["convert", str(folder / "m.toml"), "--vary", vary, "-o", str(folder / "m.f90")]) == 0
    return (folder / "c.m").read_text()


def auto_log(folder, model, vary, more=""):
    (folder / "fort.2").write_text(export(folder, model, vary) + more)
    subprocess.run(["gfortran", "-fopenmp", "m.f90", *OBJECTS, "-o", "m"], cwd=folder, check=True)
    return subprocess.run([folder / "m"], cwd=folder, capture_output=True, text=True, timeout=60, check=True).stdout


def places(log, kind):
    return sorted(map(float, re.findall(rf" {kind} +\d+ +(\S+)", log)))


def head_counts():
    """R0 = 1 at beta = 0.1/6e7."""
    equations = {"S": "mu*(N - S) - beta*S*I", "I": "beta*S*I - 0.1*I"}
    bounds = {name: [0, float("inf")] for name in equations}
    return bifurc.Model(equations, {"beta": 1e-8, "mu": 4e-5, "N": 6e7}, initial={"S": 6e7, "I": 10}, bounds=bounds)


def chain(size):
    """Slow stages with long names, fed by a state that branches at p = 1."""
    names = [f"stage_{k:03}" for k in range(size)]
    equations = {b: f"1e-5*(rate_{b}*{a} - {b})" for a, b in itertools.pairwise(names)}
    parameters = {"p": 0.5, **{f"rate_{name}": 1 for name in equations}}
    return bifurc.Model({names[0]: f"1e-5*{names[0]}*(p - 1 - {names[0]}/3e3)", **equations}, parameters)


@pytest.mark.parametrize("high", [1e-8, 1e-5, 1])
def test_auto_starts_several_steps_before_a_threshold(tmp_path, capsys, high):
    first_step = float(re.search(r"^DS = (.*)", export(tmp_path, head_counts(), f"beta=0:{high}"), re.M)[1])
    weight = float(re.search(r"^THL = .* 1: (.*)}", (tmp_path / "c.m").read_text(), re.M)[1])
    start = float(re.search(r"par\(1\) = (\S+)", (tmp_path / "m.f90").read_text())[1].replace("d", "e"))
    assert 0 < start < start + 5 * first_step / weight**0.5 < 0.1 / 6e7
    assert "S in units of 1e8" in capsys.readouterr().err


@needs_auto
@pytest.mark.parametrize("high", [1e-8, 1e-5, 1])
def test_auto_finds_the_threshold_and_the_endemic_state_in_head_counts(tmp_path, high):
    log = auto_log(tmp_path, head_counts(), f"beta=0:{high}", "UZR = {1: [5e-9]}\n")
    assert places(log, "BP") == pytest.approx([0.1 / 6e7], rel=1e-5)
    susceptible = sorted(float(text) * 1e8 for text in re.findall(r" UZ +\d+ +5.00000E-09 +\S+ +(\S+)", log))
    assert susceptible == pytest.approx([2e7, 6e7], rel=1e-5)


@needs_auto
@pytest.mark.parametrize("units", [(1e-5, 1e8, 1e7), (1e-3, 1e-3, 1), (1e9, 1e9, 1e-6)])
def test_auto_finds_folds_and_hopf_points_in_any_units(tmp_path, units):
    model = in_other_units(load_model("morris_lecar"), dict(zip("Vw", units)), units[2])
    log = auto_log(tmp_path, model, "I=-30:150")
    assert places(log, "LP") + places(log, "HB") == pytest.approx([-9.949039, 39.96315, 97.64616], rel=1e-5)


def test_no_constant_is_too_long_for_auto(tmp_path):
    assert max(map(len, export(tmp_path, chain(130), "p=0.5:2").splitlines())) < 2048


@needs_auto
def test_auto_finds_the_branch_point_of_a_large_slow_model(tmp_path):
    assert places(auto_log(tmp_path, chain(80), "p=0.5:2", "MXBF = 0\n"), "BP") == pytest.approx([1], rel=1e-5)
