"""Time bifurc beside AUTO-07p, PyCont-Lite and JaxCont on the reference cases, and print tables in Markdown.

    python benchmarks/run.py --peer-python PYTHON
    python benchmarks/run.py --sections cycles --cases ab lorenz --tools AUTO --warm-only

docs/benchmarks.md gives the method.
"""

import os

# Before NumPy is imported. Idle threads that spin would count as CPU time, for every tool.
os.environ.update(dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"), "1"))

import argparse
import json
import subprocess
import sys
import tempfile
from dataclasses import replace
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

import auto_runs
import python_peers
import report
from auto_peer import Script
from auto_uniform import one_setting
from cases import Case, Result, Score, reference_cases, specials
from clocks import call_time, least, process_time, whole_process
from works import SECTIONS, Work, works

from bifurc import BifurcError

TOOLS = ("AUTO", *python_peers.MODULES)
TUNED, UNIFORM = "AUTO, tuned", "AUTO, one setting"  # for each branch apart; for all branches of a kind alike
AUTO_TARGETS = {"cycles": 0.4, "branch": 3.0, "equilibria": 5.0, "curves": 3.0}  # cycles first: they load Numba
TARGETS = (
    *((section, peer, most) for section, most in AUTO_TARGETS.items() for peer in (TUNED, UNIFORM)),
    ("peers", "PyCont-Lite", 1 / 50),
    ("peers", "JaxCont", 1 / 50),
)
HEAVY = ("sympy", "scipy", "matplotlib", "numba")
BIFURC = [sys.executable, "-m", "bifurc"]
RUNGS = Path(__file__).with_name("peer_settings.json")
PEER_STRIDE = 3  # the Python tools take half a minute for a case, so by default they get every third


def measure(section: str, case: Case, work: Work, options: argparse.Namespace, folder: Path) -> dict[str, Result]:
    diagram = work()
    points, wanted = specials(diagram), case.points
    warm, whole = least(lambda: call_time(work), options.repeats), (None, None)
    if section in ("branch", "curves"):  # the other branches' points are no one's to find
        wanted = [case.points[index] for index in case.matches(points, case.points)]
    elif not options.warm_only:
        words = [f"--vary={name}={low}:{high}" for name, (low, high) in case.vary.items()]
        words += [f"--set={name}={value}" for name, value in case.values.items()]
        words += ["--no-cycles"] * (section != "cycles")
        whole = whole_process([*BIFURC, "diagram", str(case.path), *words], folder)
    samples = f"{sum(map(len, diagram.branches))} samples" + "; unfinished" * (not diagram.finished)
    results = {"bifurc": Result(case.score(points, wanted), warm, *whole, note=samples)}
    for tool in options.tools:
        if tool == "AUTO":
            script = Script(case, diagram, folder, options.chosen)
            results[TUNED] = script.result(options.repeats, wanted)
            results[UNIFORM] = script.result(options.repeats, wanted, lambda kind: one_setting(kind, options.chosen))
        elif section == "peers":
            results[tool] = python_peers.run_peer(
                tool, options.peer_python, case, diagram, folder, options.repeats, options.chosen
            )
    return results


def section_results(section: str, cases: list[Case], options: argparse.Namespace) -> dict[str, dict[str, Result]]:
    chosen = [case for case in cases if case.needs == SECTIONS[section][1]]
    if section == "peers" and options.cases is None:
        chosen = [case for index, case in enumerate(chosen) if index % PEER_STRIDE == 0 or case.name == "malaria"]
    results = {}
    for case in chosen:
        print(f"{section}: {case.name}", file=sys.stderr, flush=True)
        try:
            for name, work in works(section, case):
                with tempfile.TemporaryDirectory() as folder:
                    results[name] = measure(section, replace(case, name=name), work, options, Path(folder))
        except BifurcError as error:
            failure = Result(Score(0, len(case.points), 0, 0.0), 0.0, note=str(error)[:60], failed=True)
            results[case.name] = {"bifurc": failure}
        keep(options.chosen, options.rungs)
    return results


def kept(file: Path) -> dict[str, Any]:
    return json.loads(file.read_text()) if file.exists() else {}


def keep(chosen: dict[str, Any], file: Path) -> None:
    """Add to the settings in `file`, one to a line."""
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in sorted({**kept(file), **chosen}.items()))
    file.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def start_up(folder: Path, repeats: int) -> tuple[str, float]:
    """A table of whole commands, and the time of the malaria picture over that of importing the libraries."""
    bare = "import sympy, scipy.linalg, matplotlib.pyplot"
    commands = {
        f"bifurc {words}": [*BIFURC, *words.split()] for words in ("--help", "models", "diagram malaria -o m.png")
    }
    commands[f'python -c "{bare}"'] = [sys.executable, "-c", bare]
    rows, times = [], []
    for name, command in commands.items():
        traced = [command[0], "-X", "importtime", *command[1:]]
        log = subprocess.run(traced, cwd=folder, capture_output=True, text=True, check=True).stderr
        imported = {line.rpartition("|")[2].strip().partition(".")[0] for line in log.splitlines()}
        times.append(least(lambda: process_time(command, folder), repeats))  # noqa: B023
        rows.append(
            [f"`{name}`", report.figure(times[-1], 1e3), ", ".join(m for m in HEAVY if m in imported) or "none"]
        )
    cycles = ["env", f"NUMBA_CACHE_DIR={folder / 'kernels'}", *BIFURC, "diagram", "brusselator"]
    for state in ("the first ever, which compiles the kernels", "every later one"):
        rows.append([f"`bifurc diagram brusselator`, {state}", report.figure(process_time(cycles, folder), 1e3), ""])
    return report.table(("command", "process (ms)", "heavy imports"), rows), times[-2] / times[-1]


def arguments(words: list[str] | None = None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--sections", nargs="+", choices=SECTIONS, default=list(SECTIONS))
    parser.add_argument("--cases", nargs="+", metavar="NAME", help="names, or patterns such as 'malaria*'")
    parser.add_argument(
        "--tools", nargs="*", choices=TOOLS, default=list(TOOLS), help="the peers; none for bifurc alone"
    )
    parser.add_argument("--peer-python", default=sys.executable, help="an interpreter with pycont-lite and jaxcont")
    parser.add_argument("--repeats", type=int, default=7, help="a time is the least of at most this many")
    parser.add_argument("--warm-only", action="store_true", help="leave out bifurc's whole-process time and memory")
    parser.add_argument("--rungs", type=Path, default=RUNGS, help="the JSON file that keeps the peers' settings")
    parser.add_argument("--search", action="store_true", help="search anew for the settings kept there; it is slow")
    options = parser.parse_args(words)
    options.chosen = {} if options.search else kept(options.rungs)
    if os.sep in options.peer_python:  # the peers run in another folder
        options.peer_python = os.path.abspath(options.peer_python)
    return options


def main() -> None:
    options = arguments()
    for tool in list(options.tools):
        if not (auto_runs.available() if tool == "AUTO" else python_peers.available(tool, options.peer_python)):
            options.tools.remove(tool)
            print(f"{tool} is not installed, and is skipped.\n")
    cases = [case for case in reference_cases() if any(fnmatch(case.name, name) for name in options.cases or "*")]
    if not cases:
        sys.exit(f"no reference case is called {' or '.join(options.cases)}")
    results: dict[str, dict[str, dict[str, Result]]] = {section: {} for section in SECTIONS}
    extra = []
    for section in options.sections:
        tables = []
        if section == "start":
            with tempfile.TemporaryDirectory() as folder:
                table, ratio = start_up(Path(folder), options.repeats)
            tables = [table]
            extra.append(("The malaria command with a PNG, the bare import", [ratio], 2.0))
        elif section != "peers" or set(options.tools) - {"AUTO"}:
            found = results[section] = section_results(section, cases, options)
            tables = [report.by_tool(found), report.by_case(found)] if found else []
        if tables:
            print(f"### {SECTIONS[section][0]}\n", *tables, sep="\n", flush=True)
    rows = [(f"{SECTIONS[s][0]}, {peer}", report.ratios(results[s], peer), most) for s, peer, most in TARGETS]
    malaria = {name: tools for name, tools in results["peers"].items() if name == "malaria"}
    rows.append(("The malaria diagram, PyCont-Lite", report.ratios(malaria, "PyCont-Lite"), 1 / 50))
    whole = [
        (f"{SECTIONS[section][0]}, {peer}", report.ratios(results[section], peer, "process"), None)
        for section, peer, _ in TARGETS
        if peer in (TUNED, UNIFORM)
    ]
    print("### Targets\n", report.targets("bifurc's time over the other's", [*rows, *extra]), sep="\n")
    print(report.targets("bifurc's warm time over that of AUTO's whole processes", whole))


if __name__ == "__main__":
    main()
