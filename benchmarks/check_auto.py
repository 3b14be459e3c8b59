"""Run what `bifurc convert` writes in AUTO-07p, and see that AUTO finds the points that bifurc finds.

    python benchmarks/check_auto.py [--units ROUNDS] [MODEL[:P=LOW:HIGH] ...]

Without a model, all the bundled ones that have a range.
Each round adds a copy of each model in other units of states and time.
"""

import argparse
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import auto_runs
import numpy as np

import bifurc
from bifurc.formats.auto.start import auto_files
from bifurc.formats.bundled import bundled_models

sys.path.extend(str(Path(__file__).parents[1] / folder) for folder in ("tests", "tests/support"))
from test_invariance import in_other_units

AGREE = 1e-5  # relative; AUTO prints six digits
_NAMES = {"LPC": "LP", "BPC": "BP", "NS": "TR"}


def run_export(model: bifurc.Model, vary: dict[str, tuple[float, float]], folder: Path) -> list[tuple[str, float]]:
    """The type and the parameter of each point that AUTO labels."""
    for name, text in auto_files(model, vary, "model", lambda note: None).items():
        (folder / name).write_text(text, encoding="utf-8")
    objects = sorted(auto_runs.LIBRARY.glob("*.o"))
    subprocess.run(["gfortran", "-fopenmp", "model.f90", *objects, "-o", "auto"], cwd=folder, check=True)
    shutil.copy(folder / "c.model", folder / "fort.2")
    log = subprocess.run([folder / "auto"], cwd=folder, capture_output=True, text=True, timeout=300).stdout
    (folder / "log").write_text(log)
    return [(kind, float(value)) for kind, value in re.findall(r"^ *\d+ +\d+ +([A-Z]{2}) +\d+ +(\S+)", log, re.M)]


def wanted(diagram: bifurc.Diagram) -> list[tuple[str, float]]:
    """The points inside the bounds and the upper ends of equilibria; if forced, the points of the first response."""
    forced = diagram.model.uses_time
    points = [
        (_NAMES.get(point.type, point.type), *point.parameters.values())
        for point in diagram.points
        if point.feasible and point.type not in ("EP", "HOM")
        if (point.branch == "C1" if forced else point.orbit is None)
    ]
    # A run that stops at the edge of the range, as UZ, has followed a branch to its end.
    return points + [
        ("UZ", *point.parameters.values())
        for point in diagram.points
        if point.feasible and point.kind == "range" and not forced
        if len(diagram.branches) == 1 or np.count_nonzero(diagram.branch(point.branch).labels) > 2  # not a branch apart
        if [*point.parameters.values()] == [high for _, high in diagram.vary.values()]
    ]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("models", nargs="*")
    parser.add_argument("--units", type=int, default=0)
    options, rng, counts = parser.parse_args(), np.random.default_rng(0), np.zeros(2, int)
    for text in options.models or [model.name for model in bundled_models() if bifurc.load(model.name).vary]:
        name, _, given = text.partition(":")
        original = bifurc.load(name)
        parameter, *ends = re.split("[=:]", given)
        vary = {parameter: (float(ends[0]), float(ends[1]))} if given else dict(list(original.vary.items())[:1])
        points = wanted(bifurc.diagram(original, vary, cycles=original.uses_time))
        slack = 1e-13 * np.ptp(list(vary.values()))
        for round in range(options.units + 1):
            *factors, time_unit = (10 ** rng.uniform(-6, 9, len(original.states) + 1)).tolist()
            units = dict(zip(original.states, factors))
            model = in_other_units(original, units, time_unit) if round else original
            with tempfile.TemporaryDirectory() as folder:
                found = run_export(model, vary, Path(folder))
            missed = []
            for kind, value in points:
                same = [one for one in found if one[0] == kind and abs(one[1] - value) <= AGREE * abs(value) + slack]
                found.remove(same[0]) if same else missed.append(f"{kind} {value:.7g}")
            counts += len(points) - len(missed), len(points)
            failures = sum(kind == "MX" for kind, _ in found)
            print(
                f"{name}, round {round}: {len(points) - len(missed)} of {len(points)}",
                *missed,
                *["MX"] * failures,
                sep="; ",
            )
    print(f"AUTO found {counts[0]} of {counts[1]} points")
    return int(counts[0] < counts[1])


if __name__ == "__main__":
    sys.exit(main())
