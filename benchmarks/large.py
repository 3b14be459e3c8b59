"""Large sparse systems: accuracy, time and memory.

    python benchmarks/large.py [CASE ...]

Each case runs in a process of its own, so that its peak memory is its own. Times are processor seconds.
"""

import argparse
import json
import multiprocessing
import resource
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

import bifurc

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))
from large_cases import bratu, brusselator, brusselator_hopf, symbolic_brusselator

BRATU_FOLD = 6.808124423  # of the differential equation; a grid's differs by O(h²)
MU, SIGMA, GAMMA, MIGRATION, PEOPLE = 0.01, 0.2, 0.1, 0.01, 1000.0  # in each patch


def contacts(patches: int, spread: float) -> list[float]:
    """Each patch's contact rate, as a multiple of beta."""
    return (1 + spread * np.cos(2 * np.pi * np.arange(patches) / patches + 1)).round(6).tolist()


def patch_model(patches: int, spread: float = 0.0) -> str:
    """The file of an SEIR model on a ring, with four states a patch. Run it with `--vary beta=0.02:0.4`."""
    equations = {}
    for k, contact in enumerate(contacts(patches, spread)):
        new = f"{contact}*" * (contact != 1) + f"beta*S{k}*I{k}/N"
        rates = f"mu*N - {new} - mu*S{k}", f"{new} - (sigma + mu)*E{k}", f"sigma*E{k} - (gamma + mu)*I{k}"
        for name, rate in zip("SEIR", (*rates, f"gamma*I{k} - mu*R{k}")):
            moving = f"{name}{(k - 1) % patches} - 2*{name}{k} + {name}{(k + 1) % patches}"
            equations[f"{name}{k}"] = f'"{rate} + m*({moving})"'
    tables = {
        "equations": equations,
        "parameters": {"beta": 0.3, "mu": MU, "sigma": SIGMA, "gamma": GAMMA, "m": MIGRATION, "N": PEOPLE},
        "initial": {name: PEOPLE - 10 if name[0] == "S" else 10 for name in equations if name[0] in "SI"},
        "bounds": dict.fromkeys(equations, "[0, inf]"),
        "epidemic": {"infected": json.dumps([name for name in equations if name[0] in "EI"])},
    }
    text = f'title = "SEIR in {patches} patches on a ring"\n'
    for name, table in tables.items():
        text += f"\n[{name}]\n" + "".join(f"{key} = {value}\n" for key, value in table.items())
    return text


def load_patches(patches: int, spread: float) -> bifurc.Model:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "patches.toml"
        path.write_text(patch_model(patches, spread) + "\n[vary]\nbeta = [0.02, 0.4]\n")
        return bifurc.load(path)


def threshold_error(spread: float, result: bifurc.Diagram) -> str:
    """Against the next-generation matrix, which the ring's Fourier modes make a convolution."""
    patches = len(result.model.states) // 4
    leaving = MU + 4 * MIGRATION * np.sin(np.pi * np.arange(patches) / patches) ** 2
    kernel = np.fft.ifft(SIGMA / ((SIGMA + leaving) * (GAMMA + leaving))).real
    roots, places = np.sqrt(contacts(patches, spread)), np.arange(patches)
    exact = 1 / np.linalg.eigvalsh(roots[:, None] * kernel[places[:, None] - places] * roots)[-1]
    (found,) = (point.parameters["beta"] for point in result.points if point.direction == "forward")
    endemic = sum(bool(branch.stable[branch.parameters["beta"].argmax()]) for branch in result.branches)
    ended = "" if result.finished else ", unfinished"
    return f"threshold within {abs(found / exact - 1):.0e}, {endemic} stable at the top of the range{ended}"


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
for spread, kind in ((0.0, "alike"), (0.3, "uneven")):
    for count in (10, 100, 1000):
        CASES[f"Patches, {4 * count:,} {kind}"] = partial(load_patches, count, spread), partial(threshold_error, spread)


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
