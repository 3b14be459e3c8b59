"""The manual: its commands and snippets run, its links lead somewhere, and it covers the whole interface.

Each page runs from top to bottom in an empty folder:

- in an `sh` block, every line that starts with `bifurc` must exit with status 0, and other lines are not run;
- `python` blocks share one namespace;
- a `toml`, `ode`, `text` or `csv` block whose first line is `# name.ext` or `% name.ext` is saved under that name
  (CSV without that line).
"""

import argparse
import dataclasses
import inspect
import re
import shlex
from collections.abc import Iterator
from pathlib import Path

import pytest
from matplotlib import pyplot

import bifurc
from bifurc.cli import arguments
from bifurc.cli.main import COMMANDS, main
from bifurc.kinds.table import ENDINGS

ROOT = Path(__file__).parents[1]
README, DOCS = ROOT / "README.md", sorted((ROOT / "docs").glob("*.md"))
FENCED = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)

every_page = pytest.mark.parametrize("page", [README, *DOCS], ids=lambda page: page.name)


def read(page: Path) -> str:
    return page.read_text(encoding="utf-8")


def doc(name: str) -> str:
    return read(ROOT / "docs" / name)


def prose(page: Path) -> str:
    return FENCED.sub("", read(page))


def commands(script: str) -> Iterator[tuple[list[str], str | None]]:
    """The arguments of each `bifurc` line, and the file to which `>` sends its output."""
    for line in script.replace("\\\n", " ").splitlines():
        if line.startswith("bifurc"):
            words = shlex.split(line, comments=True)
            yield (words[1:-2], words[-1]) if words[-2:-1] == [">"] else (words[1:], None)


def anchors(page: Path) -> set[str]:
    """The headings, as GitHub spells them in a link."""
    headings = re.findall(r"^#+ (.+)$", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def rows(text: str, heading: str) -> list[list[str]]:
    """The cells of the table whose first line starts with `heading`."""
    table = text[text.index(f"\n{heading}") :].strip().split("\n\n")[0]
    return [[cell.strip(" `") for cell in line.split("|")[1:-1]] for line in table.splitlines()[2:]]


def unmentioned(names: list[str], text: str) -> list[str]:
    """The names that stand in no piece of code in `text`."""
    code = " ".join([*(body for _, body in FENCED.findall(text)), *re.findall(r"`([^`]+)`", FENCED.sub("", text))])
    return [name for name in names if not re.search(rf"(?<![\w-]){re.escape(name)}(?![\w-])", code)]


@pytest.fixture
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")


@pytest.mark.usefixtures("empty_folder")
@every_page
def test_commands_and_snippets_run(page, capsys):
    text, namespace = read(page), {"__name__": "__main__"}
    for block in FENCED.finditer(text):
        language, body = block.groups()
        assert language in ("sh", "python", "toml", "ode", "csv", "text"), f"a block of this kind is not run: {body}"
        if language == "python":
            above = "\n" * text.count("\n", 0, block.start(2))  # so that a traceback shows the page's own line
            exec(compile(above + body, page, "exec"), namespace)
        elif language == "sh":
            for words, target in commands(body):
                capsys.readouterr()
                status = main(words)
                printed = capsys.readouterr()
                assert status == 0, f"bifurc {shlex.join(words)}\n{printed.err}"
                if target:
                    Path(target).write_text(printed.out, encoding="utf-8")
        elif named := re.match(r"[#%] ([\w-]+\.\w+)\n", body):
            Path(named[1]).write_text(body[named.end() :] if language == "csv" else body, encoding="utf-8")


@pytest.mark.usefixtures("empty_folder")
def test_the_first_command_of_the_readme_draws_its_picture():
    last = FENCED.findall(read(README))[0][1].split("&&")[-1].strip()
    ((words, _),) = commands(last)
    assert main(words) == 0
    assert Path(words[-1]).read_bytes().startswith(b"\x89PNG")


@every_page
def test_links_and_pictures_exist(page):
    for link in re.findall(r'(?:\]\(|src=")(?!https?://)([^)"\s]+)', prose(page)):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_lists_every_page():
    listed = [re.search(r"\((.+)\)", cells[0])[1] for cells in rows(read(README), "| page |")]
    assert sorted(listed) == sorted(f"docs/{page.name}" for page in DOCS)


def test_the_python_reference_has_every_name_keyword_and_field():
    names = list(bifurc.__all__)
    for public in (getattr(bifurc, name) for name in bifurc.__all__):
        if inspect.isfunction(public):
            names += inspect.signature(public).parameters
    for result in (bifurc.Diagram, bifurc.Equilibria):
        names += [name for name in vars(result) if not name.startswith("_")]
        names += [field.name for field in dataclasses.fields(result)]
    assert unmentioned(names, doc("python.md")) == []


def test_the_fields_of_points_and_branches_are_explained():
    fields = [field.name for record in (bifurc.Point, bifurc.Branch) for field in dataclasses.fields(record)]
    assert unmentioned(fields, doc("results.md")) == []


def test_the_endings_are_those_of_the_records():
    assert dict(rows(doc("results.md"), "| ending |")) == {name: kind.words for name, kind in ENDINGS.items()}


def test_the_defaults_are_those_of_the_settings():
    shown = {
        re.sub("^--(no-)?", "", option.split()[0]).replace("-", "_"): float(default) if default else True
        for option, default, _ in rows(doc("commands.md"), "| option | default |")
    }
    assert shown == dataclasses.asdict(bifurc.Settings())


@pytest.mark.parametrize("command", COMMANDS)
def test_every_flag_is_on_the_pages_of_its_command(command):
    parser = argparse.ArgumentParser(add_help=False)
    getattr(arguments, command)(parser)
    flags = [flag for action in parser._actions for flag in action.option_strings]
    index = doc("commands.md")
    (details,) = [cells[2] for cells in rows(index, "| command |") if cells[0].split()[1] == command]
    own = re.search(r"\(([\w-]+\.md)", details)
    assert unmentioned(flags, index + (doc(own[1]) if own else "")) == []
