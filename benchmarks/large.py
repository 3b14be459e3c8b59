"""Large sparse systems: accuracy, time and memory.

    python benchmarks/large.py [CASE ...]

Each case runs in a process of its own, so that its peak memory is its own. Times are processor seconds.
"""

import argparse
import multiprocessing
import resource
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np

import bifurc

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))
from large_cases import bratu, brusselator, brusselator_hopf, symbolic_brusselator

BRATU_FOLD = 6.808124423  # of the differential equation; a grid's differs by O(h²)


def fold_error(result: bifurc.Diagram) -> str:
    (fold,) = (point.parameters["lam"] for point in result.points if point.type == "LP")
    return f"fold at {fold:.6f}, {abs(fold - BRATU_FOLD):.0e} from the continuum's"


def hopf_error(result: bifurc.Diagram) -> str:
    found = sorted(point.parameters["b"] for point in result.points if point.type == "HB")
    exact = brusselator_hopf(len(result.model.states) // 2)[0]
    return f"{len(found)} Hopf points, within {np.abs(np.array(found) / exact - 1).max():.0e}"


CASES = {
    "Bratu, 100 × 100": (partial(bratu, 100), fold_error),
    "Brusselator, 1,000": (partial(brusselator, 500), hopf_error),
    "Brusselator, 2,000": (partial(brusselator, 1000), hopf_error),
    "Brusselator, 10,000": (partial(brusselator, 5000), hopf_error),
    "Brusselator, 20,000": (partial(brusselator, 10000), hopf_error),
    "Brusselator, 2,000, f alone": (partial(brusselator, 1000, "nothing"), hopf_error),
    "Brusselator, 200, as expressions": (partial(symbolic_brusselator, 100), hopf_error),
}


def measure(name: str) -> str:
    """One row of the table. Loading includes the first Jacobian."""
    build, judge = CASES[name]
    began = time.process_time()
    model = build()
    field = model.field(tuple(model.vary))
    (field.sparse_linearize if field.sparse else field.linearize)(field.start)
    loaded = time.process_time()
    result = bifurc.diagram(model, cycles=False)
    seconds = time.process_time() - loaded
    steps = sum(len(branch.stable) for branch in result.branches)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    times = f"{loaded - began:.2f} s | {seconds:.1f} s | {steps} | {1e3 * seconds / steps:.0f} ms"
    return f"| {name} | {times} | {megabytes:.0f} MB | {judge(result)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cases", nargs="*", default=[""], metavar="CASE", help="a part of a case's name")
    wanted = parser.parse_args().cases
    print("| problem, unknowns | load | diagram | steps | per step | peak memory | result |\n" + "|---" * 7 + "|")
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for row in pool.imap(measure, [name for name in CASES if any(part in name for part in wanted)]):
            print(row, flush=True)


if __name__ == "__main__":
    main()
