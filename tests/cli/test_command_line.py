import json
import os
import subprocess
import sys

import pytest

from bifurc.cli.main import COMMANDS, main

FOLD = 'title = "λ fold \\u001b[2J"\n[equations]\nx = "λ - a*x^2"\n[parameters]\n"λ" = 1\na = 1\n[initial]\nx = 1\n'
BIFURC = [sys.executable, "-m", "bifurc"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "fold.toml").write_text(FOLD, encoding="utf-8")
    return tmp_path


@pytest.fixture
def run(capsys):
    return lambda line: (main(line.split()), *capsys.readouterr())


def test_the_table_and_the_files(run, folder):
    status, out, err = run("diagram malaria -o m.png -o m.CSV -o m.json")
    assert status == 0
    assert out.splitlines()[2].split()[:7] == ["branch", "type", "label", "lambda_m", "L2", "norm", "s_h"]
    assert ["E0", "BP", "2", "0.343", "1.414214"] in [line.split()[:5] for line in out.splitlines()]
    assert all((folder / name).stat().st_size > 1000 and name in err for name in ("m.png", "m.CSV", "m.json"))
    assert run("plot m.json --y i_h --ylim -0.1:0.5 -o again.svg")[:2] == (0, out)


@pytest.mark.parametrize("span", ["λ=-1:4", "λ=−1:4", "λ=-2/2:4e0"])
def test_json_alone_on_standard_output(run, span):
    status, out, _ = run(f"diagram fold.toml --vary {span} --set a=4 --no-cycles --json")
    result = json.loads(out)
    assert (status, result["format"], result["finished"], result["vary"]) == (0, 1, True, {"λ": [-1, 4]})
    assert sorted(point["state"]["x"] for point in result["points"]) == pytest.approx([-1, 0, 1], abs=1e-7)


def test_equilibria(run):
    found = json.loads(run("equilibria fold.toml --set λ=4 --json")[1])["equilibria"]
    assert {round(e["state"]["x"]): (e["stable"], round(e["eigenvalues"][0][0])) for e in found} == {
        2: (True, -4),
        -2: (False, 4),
    }


def test_going_on_from_a_saved_point(run):
    points = json.loads(run("diagram fold.toml --vary λ=-1:4 --no-cycles --json -o fold.json")[1])["points"]
    label = next(point["label"] for point in points if point["state"]["x"] > 1)
    (branch,) = json.loads(run(f"diagram fold.json --from {label} --vary a=0.5:4 --json")[1])["branches"]
    assert branch["state"]["x"] == pytest.approx([2 / a**0.5 for a in branch["parameters"]["a"]])


def test_a_saved_diagram_lends_its_range(run):
    run("diagram fold.toml --vary λ=-1:4 --no-cycles -o fold.json")
    for flags in ("", "--vary λ", "--from 2 --vary λ"):
        assert json.loads(run(f"diagram fold.json {flags} --set a=2 --json")[1])["vary"] == {"λ": [-1, 4]}


def test_axes_without_a_picture_are_not_passed_over(run):
    assert "-o diagram.png" in run("diagram fold.toml --vary λ=1:4 --no-cycles --y x")[2]


def test_ctrl_c_inside_a_compiled_kernel_is_no_crash(run, monkeypatch):
    def kernel(_):
        raise SystemError("returned a result with an exception set") from KeyboardInterrupt()

    monkeypatch.setattr("bifurc.cli.models.run", kernel)
    assert run("models") == (3, "", "bifurc: interrupted\n")


def test_an_unfinished_diagram_is_still_written(run, folder):
    status, out, err = run("diagram malaria --max-steps 2 --no-cycles -o part.json")
    assert status == 3
    assert "unfinished" in out
    assert "warning:" in err
    assert json.loads((folder / "part.json").read_text())["finished"] is False


def test_a_picture_that_fails_loses_no_data(run, folder):
    status, _, err = run("diagram malaria --no-cycles --y period -o m.png -o m.json")
    assert (status, sorted(path.name for path in folder.iterdir())) == (2, ["fold.toml", "m.json"])
    assert "no cycles" in err


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("diagarm malaria", "did you mean 'diagram'"),
        ("diagram malaria -o m.jpg", "must be one of"),
        ("diagram malaria -o nowhere/m.png", "no folder"),
        ("diagram malaria --vary lambda_n=0:1", "did you mean"),
        ("diagram malaria --vary gamma=2:1", "empty"),
        ("diagram malaria --vary gamma=1", "NAME=LOW:HIGH"),
        ("diagram malaria --vary gamma", "no range"),
        ("diagram malaria --vary N=1:2 --vary N=2:3", "twice"),
        ("diagram malaria --set gamma=nan", "finite"),
        ("diagram malaria --y ih -o m.png", "did you mean 'i_h'"),
        ("diagram malaria --from 2", "not a saved diagram"),
        ("diagram malaria --orbit 2", "name a picture"),
        ("diagram malaria --max-step -1", "above 0"),
        ("diagram fold.toml", "--vary"),
        ("diagram fold.toml --vary λ=0:1 --x R0", "[epidemic]"),
        ("plot fold.toml", "not JSON"),
        ("plot absent.json", "absent.json"),
        ("models malara", "did you mean 'malaria'"),
    ],
)
def test_bad_input(run, line, message):
    status, out, err = run(line)
    assert (status, out) == (2, "")
    assert message in err


def test_a_bundled_model_can_be_listed_and_copied(run, folder):
    assert {"malaria", "zombie"} <= {line.split()[0] for line in run("models")[1].splitlines()}
    (folder / "mine.toml").write_text(run("models malaria")[1], encoding="utf-8")
    assert run("equilibria mine.toml")[1] == run("equilibria malaria")[1]


@pytest.mark.parametrize("command", COMMANDS)
def test_help(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    assert f"bifurc {command}" in capsys.readouterr().out


def test_an_ascii_terminal():
    environment = {**os.environ, "PYTHONIOENCODING": "ascii"}
    done = subprocess.run([*BIFURC, "equilibria", "fold.toml"], capture_output=True, env=environment, check=True)
    assert done.stdout.startswith(b"lambda fold  [2J")


def test_a_closed_pipe_still_writes_the_files(folder):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*BIFURC, "equilibria", "fold.toml", "-o", "e.csv"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr.split()) == (0, [b"wrote", b"e.csv"])


@pytest.mark.parametrize(
    ("line", "unwanted"),
    [("models", "numpy scipy sympy matplotlib numba"), ("diagram malaria -o m.png", "sympy numba matplotlib.pyplot")],
)
def test_heavy_imports_wait(line, unwanted):
    code = f"import sys; from bifurc.cli.main import main; main({line.split()}); print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "bifurc.cli.output" in modules
    assert not set(unwanted.split()) & set(modules)
