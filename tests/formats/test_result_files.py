import contextlib
import copy
import csv
import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from exact_diagrams import bautin, hopf_parabola
from hypothesis import given, settings
from hypothesis import strategies as st

import bifurc
from bifurc.formats.csv import csv_text
from bifurc.formats.results import result_from_dict
from bifurc.formats.strict_json import dumps
from bifurc.plotting.framing import View
from bifurc.plotting.scene import build_scene
from bifurc.results.records import Orbit

SAVED = Path(__file__).parents[1] / "saved"


def rows(path):
    with open(path, encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize(
    "make",
    [
        bautin,
        hopf_parabola,
        lambda: bifurc.diagram("malaria_mortality", cycles=False),
        lambda: bifurc.equilibria("hiv"),
    ],
)
def test_json_is_strict_and_loads_back_whole(tmp_path, make):
    result = make()
    result.save(tmp_path / "result.json")
    assert json.loads((tmp_path / "result.json").read_text(), parse_constant=pytest.fail)["format"] == 1
    loaded = bifurc.load_result(tmp_path / "result.json")
    assert type(loaded) is type(result)
    assert loaded.to_dict() == result.to_dict()
    assert loaded.model.bounds == result.model.bounds
    assert str(loaded) == str(result)


def test_orbits_for_drawing_are_short_but_keep_small_swings_and_small_values():
    diagram, time = bautin(), np.linspace(0, 2 * np.pi, 41)
    state = {"x": 1e6 + np.cos(time) / 7, "y": np.exp(15 * np.cos(time) - 15)}
    cycles = replace(diagram.branches[1], orbits=(Orbit(time, state),) * 13)
    content = replace(diagram, branches=[cycles]).to_dict()
    saved = content["branches"][0]["orbits"][0]["state"]
    assert saved["x"] == pytest.approx(state["x"], abs=1e-4 * np.ptp(state["x"]))
    assert saved["y"] == pytest.approx(state["y"], rel=1e-4, abs=0)
    assert len(dumps(saved)) < 0.7 * len(dumps(state))
    assert content["points"][3]["orbit"]["state"]["x"] == np.cos(time).tolist()


@pytest.mark.parametrize("name", ["branches", "cycles", "plane", "equilibria"])
def test_files_of_format_1_still_open(tmp_path, name):
    """These files were written by release 0.1.0. Never write them again: users have files like them."""
    saved = bifurc.load_result(SAVED / f"{name}.json")
    assert holds(json.loads(dumps(saved.to_dict())), json.loads((SAVED / f"{name}.json").read_text()))
    assert saved.model.title in str(saved)
    saved.save(tmp_path / "picture.svg")
    assert "</svg>" in (tmp_path / "picture.svg").read_text()


def holds(new, old):
    """Whether all that the `old` JSON says is in the `new`."""
    if isinstance(old, dict):
        return all(key in new and holds(new[key], value) for key, value in old.items())
    return len(new) == len(old) and all(map(holds, new, old)) if isinstance(old, list) else new == old


@pytest.mark.parametrize(
    ("name", "start", "found", "value"), [("branches", "BP", "LP", -0.25), ("cycles", "LPC", "LPC", -1)]
)
def test_files_of_format_1_can_still_be_continued(name, start, found, value):
    saved = bifurc.load_result(SAVED / f"{name}.json")
    onward = saved.follow(next(point.label for point in saved.points if point.type == start))
    assert [point.parameters["p"] for point in onward.points if point.type == found] == pytest.approx([value])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_result_that_a_shell_or_an_editor_saved_again(tmp_path, encoding):
    text = json.dumps(bautin("Rössler").to_dict(), ensure_ascii=False, indent=1)
    (tmp_path / "again.json").write_text(text, encoding, newline="\r\n")
    assert bifurc.load_result(tmp_path / "again.json").to_dict() == bautin("Rössler").to_dict()


def test_values_that_json_lacks():
    assert dumps([math.inf, np.array([1.0, np.nan]), 1 - 2j, np.True_]) == "[null,[1.0,null],[1.0,-2.0],true]"


def test_a_saved_point_can_be_followed_in_another_parameter(tmp_path):
    model = bifurc.Model({"x": "p*q - x"}, {"p": 1, "q": 1})
    bifurc.diagram(model, {"p": (1, 3)}, cycles=False).save(tmp_path / "line.json")
    saved = bifurc.load_result(tmp_path / "line.json")
    (branch,) = saved.follow(saved.points[-1].label, {"q": (0, 2)}).branches
    assert branch.state["x"] == pytest.approx(3 * branch.parameters["q"], abs=1e-9)


def test_going_on_from_a_hopf_point_with_and_without_its_cycles():
    kinds = [{branch.kind for branch in bautin().follow(2, cycles=cycles).branches} for cycles in (True, False)]
    assert kinds == [{"equilibrium", "cycle"}, {"equilibrium"}]


def test_the_result_of_a_python_function_draws_but_does_not_continue(tmp_path):
    content = bautin().to_dict()
    content["model"] = {"function": "rhs", "parameters": {"p": 0}, "initial": {"x": 0, "y": 0}}
    (tmp_path / "f.json").write_text(json.dumps(content))
    loaded = bifurc.load_result(tmp_path / "f.json")
    assert build_scene(loaded, View(y="x")).y.limits[1] > 3**0.5
    with pytest.raises(bifurc.BifurcError, match="Python function"):
        loaded.follow(2)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:500], "cut short"),
        (lambda text: text.replace('"format":1', '"format":2'), "format 2.*upgrade"),
        (lambda text: "[1, 2]", "not a saved diagram"),
        (lambda text: "[" * 100_000, "not a saved result"),
        (lambda text: text.replace('"norm":[0', '"norm":[0,0').replace('"norm":[-0', '"norm":[0,0'), r"branches\[0\]"),
        (lambda text: text.replace('"label":2', '"label":"two"'), r"points\[1\].label: expected a whole number"),
        (lambda text: text.replace('"ends"', '"sides"'), "an entry 'ends'"),
    ],
)
def test_a_damaged_file_is_refused_with_its_place(tmp_path, damage, message):
    (tmp_path / "bad.json").write_text(damage(dumps(bautin().to_dict())))
    with pytest.raises(bifurc.BifurcError, match=f"bad.json: .*{message}"):
        bifurc.load_result(tmp_path / "bad.json")


WHOLE = [bautin().to_dict(), hopf_parabola().to_dict()]


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(st.randoms(use_true_random=True), st.sampled_from([None, "text", -1, 0.5, [], {}, [[1]], True, 10**400]))
def test_whatever_loads_can_be_shown(random, junk):
    holder = content = copy.deepcopy(random.choice(WHOLE))
    while True:
        key = random.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
        if not (isinstance(holder[key], dict | list) and holder[key]) or random.random() < 0.2:
            break
        holder = holder[key]
    holder[key] = junk
    with contextlib.suppress(bifurc.BifurcError):
        diagram = bifurc.Diagram(**vars(result_from_dict(content)))
        assert diagram.report()
        assert np.isfinite(build_scene(diagram, View()).y.limits).all()


def test_csv_holds_every_sample_in_full_precision(tmp_path):
    diagram = bautin()
    diagram.save(tmp_path / "branches.csv")
    cycles = [row for row in rows(tmp_path / "branches.csv") if row["branch"] == "C1"]
    assert [float(row["max_x"]) for row in cycles] == diagram.branch("C1").norm.tolist()
    assert [cycles[6][key] for key in ("label", "type", "stable", "p")] == ["4", "LPC", "true", "-1.0"]
    diagram.save(tmp_path / "orbit.csv", orbit=4)
    assert all(float(row["x"]) == pytest.approx(math.cos(float(row["time"]))) for row in rows(tmp_path / "orbit.csv"))


def test_csv_names_stay_text_and_distinct(tmp_path):
    assert csv_text(["=cmd()"], [[-1.5], ["-x"]]) == "'=cmd()\n-1.5\n'-x\n"
    model = bifurc.Model({"norm": "label - norm"}, {"label": 1})
    bifurc.diagram(model, {"label": (-2, -1)}, cycles=False).save(tmp_path / "a.csv")
    first = rows(tmp_path / "a.csv")[0]
    assert [float(first[key]) for key in ("label", "label_", "norm", "norm_")] == pytest.approx([1, -2, 2, -2])


def test_data_frames():
    pytest.importorskip("pandas")
    assert bautin().to_frame().groupby("branch").size().to_dict() == {"B1": 11, "C1": 13}
    assert bautin().to_frame("points").set_index("type").loc["LPC", "p"] == -1
    assert list(bautin().to_frame(orbit=4)) == ["time", "x", "y"]
    assert bifurc.equilibria("malaria").to_frame().query("stable").i_h.item() == pytest.approx(0.075885328836)


def test_a_notebook_shows_the_picture_and_the_table():
    for result, word in ((replace(bautin(), warnings=["<script>"]), "LPC"), (bifurc.equilibria("malaria"), "stable")):
        page = result._repr_html_()
        assert "data:image/png;base64," in page
        assert f"<td>{word}</td>" in page
        assert "<script>" not in page
