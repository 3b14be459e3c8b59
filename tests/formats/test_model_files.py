"""Model files in TOML and JSON, and the reading and writing of text beneath every format."""

import json
import math
import re
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from random_models import assert_same_rates, edits, models

from bifurc import BifurcError, Model
from bifurc.formats.atomic import atomic_write
from bifurc.formats.bundled import bundled_models
from bifurc.formats.models import load_model
from bifurc.formats.text import MAX_BYTES, read_text
from bifurc.formats.toml import read_toml, write_toml

CLEAN = """title = "Récolte"
[equations]
x = "r*x*(1 - x/K) - h"  # harvest
[parameters]
r = 0.5
K = 10
h = -0.25
[bounds]
x = [0, inf]
[vary]
h = [-1, 2]
"""
SEEDED = settings(derandomize=True, deadline=None, database=None, max_examples=150)


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_and_line_ends(tmp_path, encoding, ending):
    path = tmp_path / "m.toml"
    path.write_bytes(CLEAN.replace("\n", ending).encode(encoding))
    assert load_model(path).to_dict() == read_toml(CLEAN).to_dict()


@pytest.mark.parametrize(
    ("clean", "pasted"),
    [
        ("-0.25", "−0.25"),
        ("-0.25", "–2.5e−1"),
        ("-0.25", "−2.5 × 10⁻¹"),
        ("-0.25", "-1/4"),
        ("0.5", ".5"),
        ("= 10", "=\u00a010."),
        ("[-1, 2]", "[−1,\n  2,]"),
        ("inf", "∞"),
        ('"Récolte"', "“Récolte”"),
        ('"Récolte"', "‘Récolte’"),
    ],
)
def test_pasted_text_reads_like_clean_text(clean, pasted):
    assert read_toml(CLEAN.replace(clean, pasted)).to_dict() == read_toml(CLEAN).to_dict()


def test_a_stray_byte_or_a_markdown_fence_does_no_harm(tmp_path):
    (tmp_path / "m.toml").write_bytes(b"```toml\n# \x96\n" + CLEAN.replace("-0.25", "−0.25").encode() + b"```\n")
    assert load_model(tmp_path / "m.toml").to_dict() == read_toml(CLEAN).to_dict()


@pytest.mark.parametrize(("title", "encoding"), [("Модель", "cp1251"), ("传染病", "gbk"), ("モデル表", "cp932")])
def test_another_code_page_is_not_misread_in_silence(tmp_path, title, encoding):
    path, text = tmp_path / "m.toml", "\n" + CLEAN.replace("Récolte", title)
    path.write_bytes(text.encode(encoding))
    try:
        said = "".join(load_model(path).warnings)
    except BifurcError as error:
        said = str(error)
    assert re.search("line 2: .*save it as UTF-8", said)
    for clean in (text.encode(), text.encode("utf-16"), CLEAN.encode("cp1252")):
        path.write_bytes(clean)
        assert not load_model(path).warnings


def test_unicode_keys_need_no_quotes_and_strings_are_left_alone():
    model = read_toml('title = "a − “b” # c"\nequations = {ξ = "−λ_m·ξ"}\n[parameters]\nλ_m = 0.3\n[initial]\nξ = 2')
    field = model.field()
    assert model.title == "a − “b” # c"
    assert field.rhs(field.start) == pytest.approx([-0.6])


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("x/K", "x/k", 3, "did you mean 'K'"),
        ("(1 - x/K)", "(1 - x/K", 3, "')' is missing"),
        ("- h", "- sin(t)", 3, "[forcing]"),
        ("- h", "- 9^9^9^9", 3, "exponent"),
        ("0.5", "0,5", 5, "decimals with a point"),
        ("0.5", "fast", 5, "in quotes"),
        ("0.5", "true", 5, "expected a number"),
        ("0.5", "9" * 5000, 5, "not a number"),
        ("0.5", "[" * 5000, 5, "nested"),
        ("K = 10", "r = 10", 6, "twice"),
        ("K = 10", "a." * 5000 + "a = 1", 6, "name = value"),
        ("[bounds]", "[bound]", 8, "did you mean 'bounds'"),
        ("[bounds]", "[bounds", 8, "not valid TOML"),
        ("x = [0", "y = [0", 9, "unknown state 'y'"),
        ("[-1, 2]", "[2, 2]", 11, "empty"),
        ('"Récolte"', '"Récolte', 1, "closing quote"),
        ("[vary]", '[definitions]\na = "b"\nb = "a"\n[vary]', 11, "circular"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_errors_name_the_file_the_line_and_the_cause(old, new, line, words):
    with pytest.raises(BifurcError, match=rf"^m\.toml, line {line}: .*{re.escape(words)}"):
        read_toml(CLEAN.replace(old, new), "m.toml")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"),
        (b"#" * (MAX_BYTES + 1), "larger than"),
        (b'{"model": \n[1,}', "line 2"),
        (b'{"a": ' * 100_000, "nested"),
        (b'{"points": []}', "no model"),
        (b'{"model": {"function": "f"}}', "Python function"),
    ],
    ids=range(7),
)
def test_files_that_hold_no_model(tmp_path, content, words):
    (tmp_path / "m").write_bytes(content)
    with pytest.raises(BifurcError, match=words):
        load_model(tmp_path / "m")


def test_missing_files_and_folders(tmp_path):
    with pytest.raises(BifurcError, match="did you mean 'malaria'"):
        load_model("malria")
    with pytest.raises(BifurcError, match="folder"):
        load_model(tmp_path)
    with pytest.raises(BifurcError, match="cannot read"):
        read_text(tmp_path / "absent")


def test_a_saved_result_gives_its_model(tmp_path):
    tables = {**read_toml(CLEAN).to_dict(), "bounds": {"x": [0, None]}}
    (tmp_path / "r.json").write_text(json.dumps({"format": 1, "model": tables}))
    assert load_model(tmp_path / "r.json").bounds == {"x": (0, math.inf)}


def test_bundled_models_are_listed_without_numpy():
    assert load_model("malaria").states == next(m.states for m in bundled_models() if m.name == "malaria")
    code = "import sys, bifurc.formats.bundled as m; m.bundled_models(); sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_an_interrupted_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "out"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic_write(path) as file:
        file.write(b"half")
        raise KeyboardInterrupt
    assert [item.read_text() for item in tmp_path.iterdir()] == ["old"]
    with atomic_write(path) as file:
        file.write(b"new")
    assert [item.read_text() for item in tmp_path.iterdir()] == ["new"]
    with pytest.raises(BifurcError, match="no folder"), atomic_write(tmp_path / "absent" / "out"):
        pass


def test_every_reference_model_survives_writing():
    for path in (Path(__file__).parents[1] / "reference").glob("*.toml"):
        model = load_model(path)
        assert read_toml(write_toml(model)).to_dict() == model.to_dict()


@SEEDED
@given(st.text() | edits(CLEAN))
def test_any_text_gives_a_model_or_our_error(text):
    try:
        assert isinstance(read_toml(text, "m.toml"), Model)
    except BifurcError as error:
        assert str(error).startswith("m.toml")


@settings(SEEDED, max_examples=50)
@given(models())
def test_a_model_written_and_read_back_is_the_same(model):
    again = read_toml(write_toml(model))
    assert again.to_dict() == model.to_dict()
    assert_same_rates(model, again)
