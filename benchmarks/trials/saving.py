"""A failure as a reference case: NAME.toml, the model, and NAME.json, the oracle's answers."""

import json
from pathlib import Path
from typing import Any

import tomli_w

from .families import Specimen
from .judge.verdict import Verdict
from .oracle.points import NUDGE
from .oracle.system import System
from .problem import Special


def save_case(folder: Path, specimen: Specimen, verdict: Verdict, note: str) -> None:
    problem, size = specimen.problem, specimen.units.size
    system, tables = System(problem), specimen.units.tables(problem)

    def point(true: Special) -> dict[str, Any]:
        entry = {"type": true.type, "rtol": NUDGE, **true.notes}
        entry["parameters"] = {name: value * size[name] for name, value in zip(problem.vary, true.z[system.n :])}
        if true.type != "LPC":
            entry["state"] = {name: value * size[name] for name, value in zip(problem.equations, system.states(true.z))}
        return entry

    run = {
        "vary": tables["vary"],
        "set": {},
        "needs": "cycles" if problem.cycles else "two-parameter" if len(problem.vary) == 2 else "equilibria",
        "points": [point(true) for true in verdict.points],
        "complete": verdict.complete,
        "probes": [
            {"at": p * size[next(iter(problem.vary))], **counts} for p, counts in sorted(verdict.probes.items())
        ],
        "finished": True,
        "note": note,
    }
    method = "By construction." if problem.exact else "Roots from many starts, bisection, and time integration."
    case = {"source": f"benchmarks/trial.py, model {specimen.name}", "method": method, "runs": [run]}
    folder.mkdir(parents=True, exist_ok=True)
    title = f"{specimen.family}: {', '.join(problem.traits)}".removesuffix(": ")
    (folder / f"{specimen.name}.toml").write_text(tomli_w.dumps({"title": title, **tables}), encoding="utf-8")
    (folder / f"{specimen.name}.json").write_text(json.dumps(case, indent=1) + "\n", encoding="utf-8")
