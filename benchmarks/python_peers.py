"""PyCont-Lite and JaxCont on the equilibria of a case, given converged starts and well scaled variables."""

import json
import shutil
import subprocess
from pathlib import Path
from typing import Any

import numpy as np
from cases import Case, Result, Score, equilibrium
from clocks import whole_process

from bifurc import Model
from bifurc.formats.auto.start import state_sizes
from bifurc.model.expressions.compiled import fixed_values
from bifurc.model.expressions.graph import constant, dependents, ordered, substitute, symbol
from bifurc.results.records import DiagramData

MODULES = {"PyCont-Lite": "pycont", "JaxCont": "jaxcont"}
# The largest step, where the range and each state's size count 1. PyCont-Lite tests only at every fifth step.
STEPS = {"PyCont-Lite": (0.1, 0.02, 0.004), "JaxCont": (0.1, 0.02)}
LIMIT = 60  # seconds of CPU for one process
WORKER = Path(__file__).with_name("peer_worker.py")
_TEMPLATES = {
    **{"add": "{} + {}", "sub": "{} - {}", "mul": "{} * {}", "div": "{} / {}", "neg": "-{}"},
    **{"lt": "{}.real < {}.real", "le": "{}.real <= {}.real", "eq": "{} == {}", "guard": "{} * {}"},
}


def available(tool: str, python: str) -> bool:
    probe = f"import importlib.util as u; exit(u.find_spec({MODULES[tool]!r}) is None)"
    return shutil.which(python) is not None and subprocess.run([python, "-c", probe], check=False).returncode == 0


def scaled_source(model: Model, case: Case, sizes: list[float]) -> str:
    """rhs(u, p) with the range mapped to [0, 1], each state divided by its size, and constants worked out."""
    ((name, (low, high)),) = case.vary.items()
    field = model.field([name])
    *states, parameter = field.equations.variables
    scaled = {node: symbol(f"u {i}") for i, node in enumerate([*states, parameter])}
    change = {node: size * scaled[node] for node, size in zip(states, sizes)}
    change[parameter] = low + (high - low) * scaled[parameter]
    rhs = [node / constant(size) for node, size in zip(substitute(field.equations.rhs, change), sizes)]
    order = ordered(rhs)
    varying = dependents(order, scaled.values())
    fixed = fixed_values([node for node in order if node not in varying], field.parameters)
    text = {
        node: f"({int(value) if value.is_integer() and abs(value) < 99 else value!r})" for node, value in fixed.items()
    }
    text.update({node: f"u[{i}]" if i < len(states) else "p" for i, node in enumerate(scaled.values())})
    lines = ["def rhs(u, p):"]
    for node in (node for node in order if node not in text):
        args, text[node] = [text[arg] for arg in node.args], f"v{len(lines)}"
        template = "{} ** {}" if node.op == "pow" and fixed.get(node.args[1], 0.5) % 1 == 0 else _TEMPLATES.get(node.op)
        lines.append(
            f"    {text[node]} = " + (template.format(*args) if template else f"m.{node.op}({', '.join(args)})")
        )
    return "\n".join([*lines, f"    return [{', '.join(text[node] for node in rhs)}]"])


def _starts(case: Case, diagram: DiagramData, states: list[str], sizes: list[float]) -> list[dict[str, Any]]:
    """A regular point next to one end of each branch, and whether an earlier branch leads to that branch."""
    ((name, (low, high)),) = case.vary.items()
    starts, seen = [], {0}
    for branch in sorted(diagram.branches, key=lambda branch: -np.count_nonzero(branch.labels)):
        regular = np.flatnonzero(branch.labels[:-1] == 0)
        if branch.vertical or not len(regular):
            continue
        path = np.column_stack(
            [
                *(branch.state[s] / size for s, size in zip(states, sizes)),
                (branch.parameters[name] - low) / (high - low),
            ]
        )
        (*u, p), following = path[regular[0]].tolist(), path[regular[0] + 1, -1]
        labels = set(branch.labels.tolist()) - {0}
        length = float(np.linalg.norm(np.diff(path, axis=0), axis=1).sum())
        starts.append(
            {"u": u, "p": p, "towards": float(following > p), "length": length, "joined": bool(labels & seen)}
        )
        seen |= labels
    return starts


def run_peer(
    tool: str, python: str, case: Case, diagram: DiagramData, folder: Path, repeats: int, rungs: dict[str, Any]
) -> Result:
    """The peer at the largest step of those with the fewest mistakes. `rungs` keeps that choice."""
    model = diagram.model
    assert isinstance(model, Model)
    ((name, (low, high)),) = case.vary.items()
    states = [model.states[index] for index in model.field([name]).kept]
    sizes = [state_sizes(diagram)[state] for state in states]
    job = {"tool": tool, "source": scaled_source(model, case, sizes), "starts": _starts(case, diagram, states, sizes)}

    def attempt(step: float) -> Result:
        shutil.rmtree(folder / "compiled", ignore_errors=True)
        (folder / "answer.json").unlink(missing_ok=True)
        (folder / "job.json").write_text(json.dumps({**job, "step": step, "repeats": repeats}))
        seconds, memory = whole_process([python, str(WORKER), "job.json"], folder, LIMIT)
        if not (folder / "answer.json").exists():
            last = (folder / "log").read_text(errors="replace").strip().rpartition("\n")[2].partition(":")[0][-40:]
            note = f"over {LIMIT} s" if seconds > LIMIT - 1 else f"stopped with {last.rpartition('.')[2]}"
            return Result(Score(0, len(case.points), 0, 0.0), 0.0, note=note, failed=True)
        answer = json.loads((folder / "answer.json").read_text())
        points = [
            equilibrium(model, kind, {name: low + (high - low) * p}, np.multiply(u, sizes).tolist())
            for kind, p, u in answer["points"]
            if kind in ("LP", "BP", "HB")
        ]
        return Result(case.score(points), answer["warm"], answer["cold"], memory, f"step {step}")

    key = f"{case.name} {tool}"
    if key in rungs:
        return attempt(rungs[key])
    # JaxCont has no test for branch points, so a smaller step cannot find them.
    unseen = sum(point["type"] == "BP" for point in case.points) * (tool == "JaxCont")
    tried: dict[float, Result] = {}
    for step in STEPS[tool]:
        tried[step] = result = attempt(step)
        if (not result.failed and result.score.missed <= unseen and not result.score.false) or "over" in result.note:
            break
    rungs[key] = min(tried, key=lambda step: (tried[step].failed, tried[step].score.missed + tried[step].score.false))
    return tried[rungs[key]]
