"""One model's trial. This is the only part that calls bifurc."""

import os
import pickle
import signal
import tempfile
import time
import traceback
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
NOTHING: dict[str, Any] = {"points": [], "branches": []}  # judged too, so that a saved case has the answers
Attempt = tuple[str, str | None, dict[str, Any]]  # the outcome by bifurc's own account, its reason, and the result


@cache
def _warm_up() -> None:
    """Load bifurc's modules and kernels, so that no model is charged for them."""
    for name in ("brusselator", "malaria_reduced", "seir_seasonal"):
        bifurc.diagram(name)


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


def _attempt(specimen: Specimen, check: bool) -> Attempt:
    try:
        result = diagram(specimen, check)
    except bifurc.BifurcError as error:
        return UNFINISHED, f"refused: {error}", NOTHING
    except Exception as error:
        return TRACEBACK, _last_words(error), NOTHING
    reason = _complaint(result)
    return UNFINISHED if reason else RIGHT, reason, result


def attempt_within(limit: float, specimen: Specimen, check: bool = False) -> tuple[Attempt, float]:
    """The attempt and its CPU time. It runs in a child process, since no signal handler can stop a loop in LAPACK."""
    _warm_up()
    with tempfile.TemporaryFile() as file:
        if not (child := os.fork()):
            try:
                signal.signal(signal.SIGPROF, signal.SIG_DFL)
                signal.setitimer(signal.ITIMER_PROF, limit)
                pickle.dump(_attempt(specimen, check), file)
                file.flush()
                os._exit(0)
            finally:
                os._exit(1)
        _, status, usage = os.wait4(child, 0)
        code, seconds = os.waitstatus_to_exitcode(status), usage.ru_utime + usage.ru_stime
        if code == -signal.SIGPROF:
            return (UNFINISHED, f"no result in {limit:g} s", NOTHING), seconds
        if code:
            return (TRACEBACK, f"the process ended with status {code}", NOTHING), seconds
        file.seek(0)
        return pickle.load(file), seconds


def run(index: int, seed: int, limit: float = 60, check: bool = False, folder: Path | None = None) -> dict[str, Any]:
    """The record of one model. A failure is saved in the folder."""
    specimen, verdict = generate(seed, index), Verdict()
    (outcome, reason, result), seconds = attempt_within(limit, specimen, check)
    start = time.process_time()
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
        "seconds": round(seconds, 3),
        "oracle_seconds": round(time.process_time() - start, 3),
    }
