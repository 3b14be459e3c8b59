"""Imports run one way, and heavy libraries wait until they are needed."""

import ast
import re
import subprocess
import sys
from functools import cache
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

import bifurc

ROOT = Path(bifurc.__file__).parent
# A package may import from those before it.
ORDER = (
    *("arrays", "errors", "interrupts", "folders", "lazy", "lapack", "odepack", "ahead", "shortcuts", "jit"),
    *("core", "model", "results", "stability", "steady", "periodic", "kinds", "dynamics", "explore", "verify"),
    *("epidemic", "formats", "sampling", "prose", "plotting", "writeup", "pacopy", "api", "cli", "__main__"),
)


# These import a module by its name: a public name's home, a command, and the readers of typed models.
DISPATCH = {"bifurc", "bifurc.cli.main", "bifurc.formats.models"}
MODULES = {
    ".".join(path.relative_to(ROOT.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in ROOT.rglob("*.py")
}


def package_of(module):
    return [*module.split("."), ""][1]


@cache
def imports(module):
    """Each of our modules that this one imports, and whether it does so at the top of the file."""
    path, found = MODULES[module], []
    package, tree = ".".join(path.relative_to(ROOT.parent).parts[:-1]), ast.parse(path.read_text(encoding="utf-8"))
    for node in ast.walk(tree):
        names = []
        if isinstance(node, ast.ImportFrom):
            source = resolve_name("." * node.level + (node.module or ""), package)
            names = [name if (name := f"{source}.{alias.name}") in MODULES else source for alias in node.names]
        elif isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        found += [(name, node in tree.body) for name in names if name in MODULES]
    return found


def test_imports_run_one_way():
    backwards = {
        (module, other)
        for module in MODULES
        for other, _ in imports(module)
        if other != "bifurc" and ORDER.index(package_of(other)) > ORDER.index(package_of(module))
    }
    assert not backwards


def test_no_modules_import_each_other():
    needs = {m: {other for other, _ in imports(m)} for m in MODULES}
    assert set(TopologicalSorter(needs).static_order()) >= needs.keys()  # a circle raises CycleError, which names it


def test_our_own_modules_are_imported_at_the_top():
    assert [(module, other) for module in MODULES for other, at_top in imports(module) if not at_top] == []
    by_name = re.compile(r"""(import_module|__import__)\(\s*f?["'](\.|\{|bifurc)""")
    assert {module for module in MODULES if by_name.search(MODULES[module].read_text(encoding="utf-8"))} == DISPATCH


def test_no_module_loads_a_heavy_library_by_being_imported():
    code = f"import sys, {', '.join(MODULES)}; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    heavy = {"sympy", "matplotlib", "numba", "libsbml", "pandas", "plotly", "joblib", "distributed"}
    parts = "sparse", "integrate", "optimize", "special", "linalg"  # BLAS and LAPACK are in bifurc.lapack
    assert not {*heavy, *(f"scipy.{part}" for part in parts)}.intersection(loaded)


def test_lapack_alone_leaves_scipy_whole():
    code = (
        "from bifurc.lapack import ddot, dgesv; import scipy.linalg as s;"
        "print(ddot([1, 2], [3, 4]), dgesv([[2]], [6])[2], s.lapack.dgesv([[2]], [6])[2], s.det([[1, 2], [0, 4]]))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "11.0 [3.] [3.] 4.0\n"


@pytest.mark.parametrize(
    ("words", "absent"),
    [
        (["--help"], {"numpy", "sympy", "scipy", "matplotlib", "numba"}),
        (["diagram", "--help"], {"numpy", "sympy", "scipy", "matplotlib", "numba"}),
        (["models"], {"numpy", "sympy", "scipy", "matplotlib", "numba"}),
        (["diagram", "malaria"], {"sympy", "matplotlib", "numba"}),
    ],
)
def test_what_a_command_does_not_import(words, absent):
    done = subprocess.run([sys.executable, "-X", "importtime", "-m", "bifurc", *words], capture_output=True, text=True)
    loaded = {line.split("|")[-1].strip().split(".")[0] for line in done.stderr.splitlines()}
    assert (done.returncode, "bifurc" in loaded, loaded & absent) == (0, True, set())
