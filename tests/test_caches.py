"""Caches save time where they can, and are never a reason to fail or to run old code."""

import os
import subprocess
import sys
import tempfile
from importlib import import_module
from pathlib import Path

import numba
import numpy as np
import pytest

import bifurc
from bifurc import jit, shortcuts
from bifurc.folders import private_folder

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the folders are those of Linux")

CALLEE = """
import numpy as np
from bifurc.jit import jit
FACTOR, TABLE = 2, np.zeros(2000)
@jit(fastmath={"contract", "nsz"})
def inner(x):
    return FACTOR * x + TABLE[1000]
"""
CALLER = """
from bifurc.jit import jit
from callee import inner
@jit()
def outer(x):
    return inner(x) + 1
"""


@pytest.fixture
def site(tmp_path, monkeypatch):
    """An installation of two files, a home and a temporary folder."""
    for name in ("home", "tmp"):
        (tmp_path / name).mkdir()
    (tmp_path / "callee.py").write_text(CALLEE)
    (tmp_path / "caller.py").write_text(CALLER)
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    for name in ("XDG_CACHE_HOME", "XDG_CONFIG_HOME", "MPLCONFIGDIR", "NUMBA_CACHE_DIR"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "tmp"))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.syspath_prepend(tmp_path)
    return tmp_path


def run():
    """The kernel's value at 3, and whether it came from a cache."""
    try:
        caller = import_module("caller")
        return caller.outer(3.0), bool(caller.outer.stats.cache_hits)
    finally:
        del sys.modules["caller"], sys.modules["callee"]


def block(*folders):
    """A file in a folder's place stops root too."""
    for folder in folders:
        folder.write_text("")


@pytest.mark.parametrize("blocked", range(4))
def test_the_first_writable_folder_is_used(site, blocked):
    folders = [site / "__pycache__", site / "home/.cache", site / f"tmp/bifurc-{os.geteuid()}"]
    block(*folders[:blocked])
    assert [run(), run()] == [(7, False), (7, blocked < 3)]
    assert [folder for folder in folders if list(folder.rglob("*.kernel"))] == folders[blocked : blocked + 1]


def test_a_temporary_folder_that_others_control_is_not_used(site, monkeypatch):
    folder = private_folder(create=True)
    assert folder.stat().st_mode & 0o777 == 0o700
    folder.chmod(0o777)
    assert private_folder(create=True) is None
    folder.rmdir()
    folder.symlink_to(site / "home")
    assert private_folder(create=True) is None
    other = os.geteuid() + 1
    monkeypatch.setattr(os, "geteuid", lambda: other)
    assert private_folder(create=True) is None


@pytest.mark.parametrize("damage", [lambda b: b"", lambda b: b[:-99], lambda b: b.replace(b"\x7fELF", b"\0\0\0\0")])
def test_a_damaged_cache_is_replaced(site, damage):
    run()
    for path in site.rglob("*.kernel"):
        path.write_bytes(damage(path.read_bytes()))
    assert [run(), run()] == [(7, False), (7, True)]


def test_a_full_disk_leaves_nothing_behind(site):
    import resource

    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, limits[1]))
    try:
        result = run()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert result == (7, False)
    assert {path.name for path in site.rglob("*") if path.is_file()} == {"caller.py", "callee.py"}


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("FACTOR * x", "FACTOR - x", (0, False)),
        ("= 2,", "= 5,", (16, False)),
        ("np.zeros(2000)", "np.eye(1, 2000, 1000)[0]", (8, False)),
        ("import numpy", "# a remark\nimport numpy", (7, True)),
    ],
)
def test_a_change_in_another_file_is_noticed(site, old, new, expected):
    run()
    (site / "callee.py").write_text(CALLEE.replace(old, new))
    assert run() == expected


AHEAD = """
from bifurc.jit import expected, jit
@jit()
def first(x):
    return x + 1
@expected(1, "f1 i")
@jit()
def second(x, i):
    return x[i]
"""


@pytest.mark.parametrize("fault", [None, "the process dies", "it cannot start", "no folder is writable"])
def test_a_second_process_compiles_ahead_and_is_never_needed(site, monkeypatch, fault):
    (site / "pair.py").write_text(AHEAD)
    monkeypatch.setattr(jit, "_expected", [])
    monkeypatch.setattr(jit, "core_to_spare", lambda: True)
    if fault == "no folder is writable":
        block(site / "__pycache__", site / "home/.cache", site / f"tmp/bifurc-{os.geteuid()}")
    elif fault:
        monkeypatch.setattr(sys, "executable", "false" if fault == "the process dies" else str(site / "absent"))
    pair, heard = import_module("pair"), []
    with jit.announcing_compilation(heard.append):
        assert (pair.first(1.0), pair.second(np.arange(3.0), 2)) == (2, 2)
        assistant = jit._jobs[0].assistant
    del sys.modules["pair"]
    assert bool(pair.second.stats.cache_hits) == (fault is None)
    assert "building kernel 1, first" in heard
    assert assistant._process.returncode is not None if fault is None else assistant is None


def test_the_expected_kernels_are_those_that_cycles_use():
    bifurc.diagram("brusselator")
    assert jit._expected
    assert [one.function.__name__ for one in jit._expected if one.signature() not in one.kernel.signatures] == []


def test_kernels_compile_and_load_without_the_shortcuts(site, monkeypatch):
    monkeypatch.setattr(shortcuts, "_lean_library", None)
    monkeypatch.setitem(sys.modules, "numba.core.runtime", None)
    assert [run(), run()] == [(7, False), (7, True)]


def test_a_cached_kernel_is_loaded_without_the_compiler(site):
    (site / "maker.py").write_text(CALLEE.replace("FACTOR * x + TABLE[1000]", "np.zeros(x)"))
    code = "import sys, maker; print(maker.inner(2), 'numba.np.arrayobj' in sys.modules)"
    env = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    said = [subprocess.check_output([sys.executable, "-c", code], env=env, text=True) for _ in range(2)]
    assert said == ["[0. 0.] True\n", "[0. 0.] False\n"]


def test_no_kernel_goes_round_the_decorator():
    sources = Path(bifurc.__file__).parent.rglob("*.py")
    assert [path.name for path in sources if "njit" in path.read_text(encoding="utf-8")] == ["jit.py"]


@pytest.mark.parametrize("temporary", [True, False])
def test_a_picture_is_drawn_without_a_home(site, temporary):
    block(site / "file")
    places = [str(site / ("tmp" if temporary else "file"))]
    code = (
        f"import tempfile; tempfile._candidate_tempdir_list = lambda: {places}; import bifurc.__main__ as m; m.main()"
    )
    words = [sys.executable, "-c", code, "diagram", "malaria", "-o", str(site / "home/m.png")]
    done = subprocess.run(words, env={**os.environ, "HOME": str(site / "file")}, capture_output=True, text=True)
    assert (done.returncode, "atplotlib" in done.stderr) == (0, False)
    assert [path.name for path in (site / "home").iterdir()] == ["m.png"]
    assert bool(list((site / "tmp").rglob("fontlist*"))) == temporary
