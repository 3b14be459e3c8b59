"""Where a sweep runs, and how it survives: the table must always come out the same, byte for byte."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import bifurc
from bifurc.cli.main import main
from bifurc.explore.worklist import Line

MODEL = '[equations]\nx = "p - b + a*x - x^3"\n[parameters]\np = 0\na = 1\nb = 0\n[vary]\np = [-2, 2]\n'
RANGES = {"a": (-0.5, 2), "b": (-1, 1)}
N = 40
WORDS = f"--sample a=-0.5:2 --sample b=-1:1 -n {N} --no-cycles".split()
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    path = tmp_path_factory.mktemp("sweep") / "cusp.toml"
    path.write_text(MODEL)
    return path


@pytest.fixture(scope="module")
def sweep(model):
    return lambda file, **more: bifurc.sweep(
        **{"model": model, "sample": RANGES, "n": N, "cycles": False, "workers": 1, "file": file, **more}
    )


@pytest.fixture(scope="module")
def whole(sweep, model):
    sweep(model.with_suffix(".csv"))
    return model.with_suffix(".csv").read_bytes()


@pytest.fixture
def file(tmp_path):
    return tmp_path / "t.csv"


def at_sample(number, action):
    """A function for `progress` that acts once."""
    return lambda line: action() if line.startswith(f"{number} of") else None


def test_rows_reach_the_disk_as_they_finish(sweep, file):
    last = []
    sweep(file, n=4, progress=lambda line: last.append((line, file.read_text().splitlines()[-1].split(",")[0])))
    assert last == [(f"{k} of 4 samples", str(k)) for k in range(1, 5)]


def test_a_file_cut_anywhere_is_completed(sweep, file):
    sweep(file, n=2, sample={"a": (1, 2)})
    small = file.read_bytes()
    ends = [index for index, byte in enumerate(small) if byte == 10]
    assert len(ends) == 5
    for cut in (0, 9, *(end + shift for end in ends for shift in (-20, -3, 0, 1))):
        file.write_bytes(small[:cut])
        computed = []
        sweep(file, n=2, sample={"a": (1, 2)}, progress=computed.append)
        assert file.read_bytes() == small
        assert len(computed) == (cut < ends[2]) + (cut < ends[4])


def test_a_diagram_cut_by_ctrl_c_is_not_kept(sweep, file, whole, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    part = sweep(file, progress=at_sample(5, lambda: monkeypatch.setattr(Line, "add_equilibria", interrupt)))
    monkeypatch.undo()
    assert (part.finished, part.counts["done"]) == (False, 5) and "interrupted" in part.warnings[-1]
    assert whole.startswith(file.read_bytes())


@pytest.mark.parametrize(
    "change",
    [
        {"seed": 1},
        {"n": N + 1},
        {"vary": {"p": (-2, 3)}},
        {"cycles": True},
        {"sample": {"a": (0, 1)}},
        {"settings": bifurc.Settings(search=0)},
        {"model": bifurc.Model({"x": "p - b + a*x - 2*x^3"}, {"p": 0, "a": 1, "b": 0}, vary={"p": (-2, 2)})},
    ],
)
def test_another_sweep_leaves_the_file_alone(sweep, file, whole, change):
    file.write_bytes(whole)
    with pytest.raises(bifurc.BifurcError, match="--overwrite"):
        sweep(file, **change)
    assert file.read_bytes() == whole


def test_an_edited_row_is_refused_and_overwrite_starts_again(sweep, file, whole):
    file.write_bytes(whole.replace(b"\n3,", b"\n4,"))
    with pytest.raises(bifurc.BifurcError, match=r"line \d+: this is not a row"):
        sweep(file)
    sweep(file, n=1, overwrite=True)
    assert {line.split(",")[0] for line in file.read_text().splitlines()} == {"sample", "1"}


@posix
def test_two_sweeps_cannot_write_one_file(sweep, file):
    def second():
        with pytest.raises(bifurc.BifurcError, match="another sweep is writing"):
            sweep(file, n=2)

    assert sweep(file, n=2, progress=at_sample(1, second)).finished


def test_a_python_function_is_known_by_its_values(sweep, file):
    def options(power):
        model = bifurc.Model.from_function(lambda u, p: p["p"] - p["a"] * u**power, [1.0], {"p": 1, "a": 1})
        return {"model": model, "vary": {"p": (1, 2)}, "sample": {"a": (1, 2)}, "n": 1}

    sweep(file, **options(1))
    assert "already" in sweep(file, **options(1)).warnings[-1]
    with pytest.raises(bifurc.BifurcError, match="another sweep"):
        sweep(file, **options(3))


STOPPED_AT_FIVE = """
import contextlib, os, signal, sys
from bifurc.cli import main, output
output.progress = lambda: contextlib.nullcontext(lambda line: line.startswith("5 of") and {stop})
sys.exit(main.main())
"""


@posix
@pytest.mark.parametrize(
    ("stop", "status"),
    [("os.killpg(0, signal.SIGINT)", 3), ("os.kill(os.getpid(), signal.SIGKILL)", -9)],
    ids=["Ctrl-C, which reaches the workers too", "killed"],
)
def test_the_command_stopped_on_two_cores_goes_on_without_loss_or_repeats(model, sweep, file, whole, stop, status):
    script = STOPPED_AT_FIVE.format(stop=stop)
    command = [sys.executable, "-c", script, "sweep", model, *WORDS, "--workers=2", "-o", file]
    # The pipes close only when the workers have gone too.
    done = subprocess.run(command, capture_output=True, start_new_session=True, timeout=120)
    assert done.returncode == status and b"Traceback" not in done.stderr
    kept = {line.split(b",")[0] for line in file.read_bytes().splitlines()[1:]}
    computed = []
    assert sweep(file, progress=computed.append).finished
    assert (file.read_bytes(), len(kept), len(computed)) == (whole, 5, N - 5)


def test_thresholds_do_not_depend_on_the_samples_before_them():
    values = {"Lambda_h": [20, 300, 50], "b_m": [0.2, 0.4, 0.3]}
    forward, backward = (
        [
            (row["Lambda_m"], row["R0"])
            for row in bifurc.sweep("malaria_mortality", table=table, r0=True, workers=1).rows()
        ]
        for table in (values, {name: column[::-1] for name, column in values.items()})
    )
    assert forward == backward[::-1] and all(forward[-1])


def deadly():
    """A fold at p = a, in a function that ends any other process when a is 0.5."""
    home = os.getpid()

    def f(u, p):
        if p["a"] == 0.5 and os.getpid() != home:
            os._exit(1)
        return p["p"] - p["a"] - u**2

    model = bifurc.Model.from_function(f, [1.0], {"p": 1, "a": 0}, vary={"p": (-1, 1)})
    return {"model": model, "table": {"a": np.arange(8) / 8}, "cycles": False}


def check_only_the_deadly_sample_failed(result):
    assert [(row["type"], row["p"]) for row in result.rows()] == [
        ("failed", None) if k == 4 else ("LP", pytest.approx(k / 8, abs=1e-7)) for k in range(8)
    ]
    assert "died" in result.warnings[0]


def test_a_sample_that_kills_its_process_fails_alone():
    check_only_the_deadly_sample_failed(bifurc.sweep(**deadly(), workers=2))


class OwnTrouble(OSError):
    pass


@pytest.mark.parametrize(
    ("error", "retried"),
    [(OSError(28, "No space left"), True), (MemoryError(), True), (OwnTrouble(), True), (KeyError("OSError"), False)],
)
def test_only_a_failure_outside_the_model_is_tried_again(file, error, retried):
    errors = [error]

    def f(u, p):
        if p["a"] == 0.5 and errors:
            raise errors[0]
        return p["p"] - p["a"] - u**2

    model = bifurc.Model.from_function(f, [1.0], {"p": 1, "a": 0}, vary={"p": (-1, 1)})
    options = {"table": {"a": [0.25, 0.5]}, "cycles": False, "workers": 1, "file": file}
    first = bifurc.sweep(model, **options)
    assert (first.counts["failed"], "try again" in first.warnings[-1]) == (1, retried)
    errors.clear()
    computed = []
    second = bifurc.sweep(model, **options, progress=computed.append)
    assert (len(computed), second.finished) == (retried, retried)
    assert [row["p"] for row in second.rows()] == pytest.approx([0.25, 0.5 if retried else None], abs=1e-7)


def test_a_sweep_of_the_first_release_goes_on(sweep, file):
    """Its samples: 1 is done; 2 to 6 failed by a dead worker, the disk, memory and the cache; 7 and 8 by the model."""
    saved = (Path(__file__).parents[1] / "saved" / "sweep.csv").read_text()
    file.write_text(saved)
    computed = []
    result = sweep(file, n=8, progress=computed.append)
    assert len(computed) == 5
    assert [row["sample"] for row in result.rows() if row["type"] == "failed"] == [7, 8]
    assert {line for line in saved.splitlines() if line[0] in "178"} < set(file.read_text().splitlines())


@posix
def test_a_sweep_goes_on_after_a_full_disk(sweep, file, whole):
    import resource

    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (len(whole) - 200, limits[1]))
    try:
        with pytest.raises(bifurc.BifurcError, match="can be resumed"):
            sweep(file)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    sweep(file)
    assert file.read_bytes() == whole


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    import dask

    place = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 1}),
        distributed.LocalCluster(n_workers=2, threads_per_worker=2, **place) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


@posix
def test_dask_with_a_worker_killed_midway(sweep, file, whole, client):
    before = set(client.run(os.getpid).values())
    sweep(file, workers=None, client=client, progress=at_sample(5, lambda: os.kill(min(before), signal.SIGKILL)))
    assert file.read_bytes() == whole
    assert min(before) not in client.run(os.getpid).values()


def test_the_command_resumes_on_a_scheduler(model, file, whole, client):
    file.write_bytes(whole[: len(whole) * 3 // 4])
    assert main(["sweep", str(model), *WORDS, "--scheduler", client.scheduler.address, "-o", str(file)]) == 0
    assert file.read_bytes() == whole


def test_a_sample_that_kills_dask_workers_fails_alone(client):
    result = bifurc.sweep(**deadly(), client=client)
    check_only_the_deadly_sample_failed(result)


def test_a_scheduler_that_goes_away_leaves_what_was_done(sweep, file, whole):
    distributed = pytest.importorskip("distributed")
    place = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **place) as cluster:
        part = sweep(file, workers=None, client=cluster.scheduler_address, progress=at_sample(3, cluster.close))
    assert not part.finished and "scheduler was lost" in part.warnings[-1]
    assert 3 <= part.counts["done"] < N and part.counts["failed"] == 0
    assert set(file.read_bytes().splitlines()) < set(whole.splitlines())
