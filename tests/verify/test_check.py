"""The audit by simulation: it agrees with right diagrams, mends incomplete ones, and objects to wrong ones."""

import json
import math
from dataclasses import replace

import pytest
import tomli_w
from known import branches, rotating, types

import bifurc
from bifurc.cli.main import main
from bifurc.explore.diagram import Exploration

BLIND = bifurc.Settings(search=0)
BAUTIN = bifurc.Model(rotating("p + 2*s - s^2"), {"p": -0.5})
APART = bifurc.Model({"x": "(x - 1)*(x - 2)*(3 + p - x)", "y": "-y"}, {"p": 0}, initial={"x": 0.9})


def kinds(findings):
    return {finding.kind for finding in findings}


@pytest.mark.parametrize("name", ["malaria_mortality", "brusselator", "sirs", "morris_lecar"])
def test_a_right_diagram_passes_and_is_left_as_it_was(name):
    plain, checked = bifurc.diagram(name), bifurc.diagram(name, check=True)
    assert (checked.finished, checked.check.disagreements, checked.check.added) == (True, [], 0)
    assert checked.check.probes > 50 and types(checked) == types(plain)
    assert plain.check is None and "check" not in plain.to_dict()


def test_a_missed_equilibrium_is_traced_and_added():
    assert len(bifurc.diagram(APART, {"p": (0, 1)}, settings=BLIND).branches) == 1
    result = bifurc.diagram(APART, {"p": (0, 1)}, settings=BLIND, check=True)
    assert (result.finished, result.check.added) == (True, 1)
    assert result.branches[1].state["x"] == pytest.approx(3 + result.branches[1].parameters["p"])


def test_a_missed_cycle_is_traced_and_added():
    """No Hopf point is in this range, and r² = 1 + sqrt(1 + p) is stable."""
    result = bifurc.diagram(BAUTIN, {"p": (-0.8, -0.2)}, settings=BLIND, check=True)
    (cycles,) = branches(result, "cycle")
    assert result.finished and cycles.norm**2 == pytest.approx(1 + (1 + cycles.parameters["p"]) ** 0.5, rel=1e-5)


def test_cycles_that_were_not_wanted_are_reported_and_no_fault():
    result = bifurc.diagram(BAUTIN, {"p": (0.2, 1)}, cycles=False, check=True)
    assert (result.finished, kinds(result.check.others), branches(result, "cycle")) == (True, {"cycle"}, [])
    assert result.check.others[0].period == pytest.approx(2 * math.pi, rel=1e-2)


@pytest.mark.parametrize("kind", ["equilibrium", "cycle"])
def test_a_wrong_stability_is_a_disagreement(kind, monkeypatch, tmp_path, capsys):
    true = Exploration.result

    def flipped(self):
        found = true(self)
        wrong = [replace(b, stable=~b.stable, stability=None) if b.kind == kind else b for b in found.branches]
        return replace(found, branches=wrong)

    monkeypatch.setattr(Exploration, "result", flipped)
    (tmp_path / "m.toml").write_text(tomli_w.dumps(BAUTIN.to_dict()))
    status = main(["diagram", str(tmp_path / "m.toml"), "--vary", "p=-2:1", "--check", "-o", str(tmp_path / "d.json")])
    check = json.loads((tmp_path / "d.json").read_text())["check"]
    assert (status, {found["kind"] for found in check["disagreements"]}) == (3, {"attracts", "repels"})
    assert "repels, though it is shown as stable" in capsys.readouterr().out
    assert kinds(bifurc.load_result(tmp_path / "d.json").check.disagreements) == {"attracts", "repels"}


def test_chaos_and_escape_are_reported():
    lorenz = bifurc.diagram(bifurc.load("lorenz"), {"rho": (27, 29)}, cycles=False, check=True)
    assert (lorenz.finished, kinds(lorenz.check.others)) == (True, {"irregular"})
    fold = bifurc.diagram(bifurc.Model({"x": "p + x^2"}, {"p": -1}), {"p": (-1, 1)}, check=True)
    assert fold.finished and "grow without bound" in fold.summary()[-1]


def test_a_forced_response_is_checked():
    model = bifurc.Model({"x": "y", "y": "cos(w*t) - x - 0.3*y - x^3"}, {"w": 1}, forcing={"period": "2*pi/w"})
    result = bifurc.diagram(model, {"w": (1, 2.5)}, check=True)
    assert (result.finished, result.check.others, types(result)) == (True, [], ["LPC", "LPC"])


@pytest.mark.parametrize(
    ("model", "vary"),
    [
        (bifurc.Model(rotating("p - s"), {"p": 0.1}), {"p": (-0.5, 0.5)}),
        (
            bifurc.Model({"x": "y", "y": "cos(p*t) - x - 0.2*y"}, {"p": 1}, forcing={"period": "2*pi/p"}),
            {"p": (0.5, 3)},
        ),
        (
            bifurc.Model(
                {"x": "p*x - x*y", "y": "x*y - y"},
                {"p": 1},
                initial={"x": 2, "y": 1},
                bounds={"x": (0, math.inf), "y": (0, math.inf)},
            ),
            {"p": (0.5, 2)},
        ),
    ],
    ids=["a transient of two turns", "one of two forcing periods", "closed orbits with deep troughs"],
)
def test_no_false_alarm(model, vary):
    assert bifurc.diagram(model, vary, check=True).check.disagreements == []


def test_a_plane_is_refused_at_once():
    with pytest.raises(bifurc.BifurcError, match="one parameter"):
        bifurc.diagram("brusselator", {"a": (1, 2), "b": (1, 4)}, check=True)
