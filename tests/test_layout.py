"""Imports run one way, and heavy libraries wait until they are needed."""

import ast
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import pytest

import bifurc

ROOT = Path(bifurc.__file__).parent
# A package may import from those before it.
ORDER = (
    *("arrays", "errors", "interrupts", "folders", "jit"),
    *("core", "model", "results", "stability", "steady", "periodic", "dynamics", "explore", "verify"),
    *("epidemic", "formats", "sampling", "prose", "plotting", "pacopy", "api", "cli", "__main__"),
)


def imported_packages(path):
    package = ".".join(path.relative_to(ROOT.parent).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            parts = resolve_name("." * node.level + (node.module or ""), package).split(".")
            yield from parts[1:2] or (alias.name for alias in node.names if alias.name != "__version__")


def test_imports_run_one_way():
    backwards = {
        (str(path.relative_to(ROOT)), other)
        for path in ROOT.rglob("*.py")
        for other in imported_packages(path)
        if ORDER.index(other) > ORDER.index(path.relative_to(ROOT).parts[0].removesuffix(".py"))
    }
    assert not backwards


@pytest.mark.parametrize(
    ("words", "absent"),
    [
        (["--help"], {"sympy", "scipy", "matplotlib", "numba"}),
        (["models"], {"sympy", "scipy", "matplotlib", "numba"}),
        (["diagram", "malaria"], {"sympy", "matplotlib", "numba"}),
    ],
)
def test_what_a_command_does_not_import(words, absent):
    done = subprocess.run([sys.executable, "-X", "importtime", "-m", "bifurc", *words], capture_output=True, text=True)
    loaded = {line.split("|")[-1].strip().split(".")[0] for line in done.stderr.splitlines()}
    assert (done.returncode, "bifurc" in loaded, loaded & absent) == (0, True, set())
