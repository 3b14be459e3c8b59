"""One model's trial. This is the only part that calls bifurc."""

import signal
import tempfile
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import tomli_w

import bifurc

from .families import Specimen, generate
from .judge import judge
from .judge.verdict import Verdict
from .saving import save_case

RIGHT, UNFINISHED, WRONG, TRACEBACK, UNJUDGED = OUTCOMES = ("right", "unfinished", "wrong", "traceback", "unjudged")


class OutOfTime(BaseException):
    """Not an Exception, so that bifurc does not catch it."""


@contextmanager
def _cpu_limit(seconds: float) -> Iterator[None]:
    expired = False

    def stop(*_: object) -> None:
        nonlocal expired
        expired = True
        raise OutOfTime

    previous = signal.signal(signal.SIGPROF, stop)
    signal.setitimer(signal.ITIMER_PROF, seconds, 1)
    try:
        yield
    except Exception:
        if expired:  # Numba turns an exception from a signal into a SystemError
            raise OutOfTime from None
        raise
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, previous)


@cache
def _warm_up() -> None:
    """Compile bifurc's kernels, so that the first model is not charged for them."""
    bifurc.diagram("brusselator", {"b": (1, 4)})


def diagram(specimen: Specimen, check: bool = False) -> dict[str, Any]:
    """The JSON of bifurc's diagram, from the model file as it would be saved."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, f"{specimen.name}.toml")
        file.write_text(tomli_w.dumps(specimen.units.tables(specimen.problem)), encoding="utf-8")
        options = {"check": True} if check and len(specimen.problem.vary) == 1 else {}
        return bifurc.diagram(str(file), cycles=specimen.problem.cycles, **options).to_dict()


def _last_words(error: Exception) -> str:
    frame = traceback.extract_tb(error.__traceback__)[-1]
    return f"{type(error).__name__}: {error} ({Path(frame.filename).name}, line {frame.lineno})"


def _complaint(result: dict[str, Any]) -> str | None:
    """What the result itself says is amiss."""
    if disagreements := (result.get("check") or {}).get("disagreements"):
        return f"the check disagrees: {disagreements[0]}"
    return None if result["finished"] else " ".join(result["warnings"][:2]) or "not finished"


def run(index: int, seed: int, limit: float = 60, check: bool = False, folder: Path | None = None) -> dict[str, Any]:
    """The record of one model. A failure is saved in the folder."""
    specimen, verdict = generate(seed, index), Verdict()
    result: dict[str, Any] = {"points": [], "branches": []}
    _warm_up()
    start = time.process_time()
    try:
        with _cpu_limit(limit):
            result = diagram(specimen, check)
        reason = _complaint(result)
        outcome = UNFINISHED if reason else RIGHT
    except OutOfTime:
        outcome, reason = UNFINISHED, f"no result in {limit:g} s"
    except bifurc.BifurcError as error:
        outcome, reason = UNFINISHED, f"refused: {error}"
    except Exception as error:
        outcome, reason = TRACEBACK, _last_words(error)
    middle = time.process_time()
    try:
        verdict = judge(specimen.problem, specimen.units, result)
    except Exception as error:
        outcome, reason = UNJUDGED, _last_words(error)
    faults = verdict.faults if "finished" in result else []
    if outcome == RIGHT and faults:
        outcome = WRONG
    if folder and outcome != RIGHT:
        save_case(folder, specimen, verdict, "; ".join([reason] * bool(reason) + [" ".join(f) for f in faults]))
    return {
        "name": specimen.name,
        "index": index,
        "family": specimen.family,
        "traits": specimen.problem.traits,
        "states": len(specimen.problem.equations),
        "outcome": outcome,
        "reason": reason,
        "faults": faults,
        "checks": verdict.checks,
        "abstentions": dict(verdict.abstentions),
        "points": [[x["type"], *x["parameters"].values()] for x in result["points"] if x["type"] != "EP"],
        "seconds": round(middle - start, 3),
        "oracle_seconds": round(time.process_time() - middle, 3),
    }
