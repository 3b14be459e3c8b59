"""Where bifurc's warm time goes in each section of the benchmark, as a Markdown table.

    python benchmarks/shares.py

A timer samples the stack. Each case has the same weight, as it has in the geometric means.
"""

import os

os.environ.update(dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"), "1"))

import signal
import time
from collections import Counter
from types import FrameType

import report
from cases import reference_cases
from works import SECTIONS, Work, works

SECONDS, INTERVAL = 0.5, 3e-4  # for each case; between samples
# A sample belongs to the first part that has a function on the stack.
PARTS = {
    "search for equilibria": ("search_round", "roaming_round", "gap_round", "from_guess", "passes"),
    "simulations that look for cycles": ("Simulation.attractor", "Simulation.settle", "ends_of", "Nudging.converge"),
    "normal forms": ("first_lyapunov_terms", "second_lyapunov_coefficient", "cubic_terms"),
    "locating special points": ("Step.locate", "Step.interpolate", "CycleCurve.refine", "locate"),
    "eigenvalues and multipliers": ("inspect",),
    "Newton's method": ("correct",),
    "scales, meshes, step control, tests": ("trace",),
}
REST = "setting up, and the records"
MEASURED = ("cycles", "branch", "equilibria", "curves")  # cycles first: they load Numba


def part_of(frame: FrameType | None) -> str:
    names = set()
    while frame is not None:
        names |= {frame.f_code.co_qualname, frame.f_code.co_name}
        frame = frame.f_back
    return next((part for part, functions in PARTS.items() if not names.isdisjoint(functions)), REST)


def shares(work: Work) -> dict[str, float]:
    work()
    counts: Counter[str] = Counter()
    signal.signal(signal.SIGALRM, lambda _, frame: counts.update([part_of(frame)]))
    signal.setitimer(signal.ITIMER_REAL, INTERVAL, INTERVAL)
    end = time.perf_counter() + SECONDS
    while time.perf_counter() < end:
        work()
    signal.setitimer(signal.ITIMER_REAL, 0)
    return {part: count / counts.total() for part, count in counts.items()}


def main() -> None:
    columns = []
    for section in MEASURED:
        cases = (case for case in reference_cases() if case.needs == SECTIONS[section][1])
        each = [shares(work) for case in cases for _, work in works(section, case)]
        columns.append([f"{100 * sum(s.get(part, 0) for s in each) / len(each):.0f}" for part in (*PARTS, REST)])
    print(report.table(("% of the time", *(SECTIONS[s][0] for s in MEASURED)), zip((*PARTS, REST), *columns)))


if __name__ == "__main__":
    main()
