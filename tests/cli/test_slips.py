"""Slips that a new user makes, and the messages that mend them."""

import json

import pytest

from bifurc import BifurcError
from bifurc.cli.main import main
from bifurc.formats.toml import read_toml


@pytest.mark.parametrize(
    ("words", "flag"),
    [
        ("diagram malaria --vray gamma=0:1", "--vary"),
        ("diagram --nocycles malaria", "--no-cycles"),
        ("r0 malaria --infect=i_h", "--infected"),
        ("simulate malaria --tmie 10", "--time"),
        ("diagram malaria -vary gamma=0:1", "--vary"),
        ("diagram malaria –set N=1", "--set"),
    ],
)
def test_a_mistyped_flag(words, flag, capsys):
    assert main(words.split()) == 2
    assert f"did you mean '{flag}'?" in capsys.readouterr().err


@pytest.mark.parametrize("key", ["dS/dt", '"dS/dt"', "dS / dt", "S'", "dSdt", "dS"])
@pytest.mark.parametrize("value", ['"-2*S"', "-2*S"])
def test_a_derivative_as_a_key(key, value):
    mend = 'line 2: .*\n.*\n    S = "-2\\*S"' if "/" in key or "'" in key or '"' in value else "go in quotes"
    with pytest.raises(BifurcError, match=mend):
        read_toml(f"[equations]\n{key} = {value}")


def test_a_total_among_the_equations():
    text = '[equations]\nS = "-S*I/N"\nI = "S*I/N - I"\nN = "S + I"'
    (warning,) = read_toml(text).warnings  # it is a valid model, and must go on opening
    assert "line 4: " in warning and warning.endswith('\n    [definitions]\n    N = "S + I"')
    assert "[definitions]" in read_toml(text.replace("N", "P")).warnings[0]
    assert read_toml(text.replace('"S + I"', '"1*(S + I)"')).warnings == ()
    assert read_toml('[equations]\nx = "y + z"\ny = "-x"\nz = "-z"').warnings == ()


def test_a_sweep_of_r0_needs_no_range(tmp_path, capsys):
    (tmp_path / "sis.txt").write_text("S -> I : bSI\nI -> S : gI\ng = 0.5, S(0) = 1")
    words = ["sweep", str(tmp_path / "sis.txt"), "--r0", "--infected", "I", "--sample", "b=0.2:1", "--grid", "5"]
    words += ["--workers", "1", "-o", str(tmp_path / "r0.csv")]
    assert main(words) == 0
    assert "R0 > 1 in 3 samples." in capsys.readouterr().out
    assert main([*words, "--json"]) == 0  # from the file
    assert [row["R0"] for row in json.loads(capsys.readouterr().out)["rows"]] == pytest.approx([0.4, 0.8, 1.2, 1.6, 2])
