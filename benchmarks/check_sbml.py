"""Load every SBML file under a folder, and compare `bifurc.simulate` with the results that are expected of it.

    python benchmarks/check_sbml.py sbml-test-suite/cases/semantic
    python benchmarks/check_sbml.py FOLDER --python PYTHON_WITH_LIBROADRUNNER

A case of the SBML Test Suite is held to its own results and tolerances, in every quantity that it lists and at every
level that it is written in; libRoadRunner is asked where they differ. Any other file is compared with libRoadRunner.
"""

import argparse
import json
import subprocess
import sys
from pathlib import Path

import libsbml
import numpy as np
from outcomes import refusal, tally

from bifurc import BifurcError, Model, load, simulate
from bifurc.arrays import Array

TOLERANCE = 1e-6  # of each state's largest size; libRoadRunner is asked for 1e-11
SAMPLES = 21

_PEER = """
import json, sys, roadrunner
path, end, samples, columns = json.load(sys.stdin)
runner = roadrunner.RoadRunner(path)
runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = 1e-11, 1e-14
runner.integrator.maximum_num_steps = 1000000
print(json.dumps(runner.simulate(0, end, samples, selections=columns).tolist()))
"""


def concentrations(path: Path) -> dict[str, str | None]:
    """The compartment of each species whose id stands for a concentration, and None for the other species."""
    document = libsbml.readSBMLFromFile(str(path))
    sbml = document.getModel()
    sizeless = (item for item in sbml.getListOfCompartments() if not item.isSetSize())
    points = {item.getId() for item in sizeless if item.getSpatialDimensionsAsDouble() == 0}
    return {
        item.getId(): None
        if item.getHasOnlySubstanceUnits() or item.getCompartment() in points
        else item.getCompartment()
        for item in sbml.getListOfSpecies()
    }


def course(model: Model, formulas: list[str], end: float, samples: int) -> Array:
    """The formulas at evenly spaced times."""
    run = simulate(model, end, samples=samples)
    if not run.finished:
        raise BifurcError("; ".join(run.warnings))
    function = model.function(formulas)
    states = np.array([run.state[name] for name in model.states]).T
    return np.array([function([*state, t]) for state, t in zip(states.tolist(), run.time.tolist())])


def against_suite(model: Model, path: Path, settings_file: Path) -> float:
    """The largest difference from the results of a case, as a multiple of its tolerance."""
    pairs = (line.partition(":") for line in settings_file.read_text(encoding="utf-8").splitlines())
    settings = {key: value.replace(",", " ").split() for key, _, value in pairs}
    document, divided = libsbml.readSBMLFromFile(str(path)), concentrations(path)
    formulas = []
    for name in settings["variables"]:
        if name in settings["amount"] and divided.get(name):
            name = f"{name}*{divided[name]}"
        elif name in settings["concentration"] and name in divided and not divided[name]:
            name = f"{name}/{document.getModel().getSpecies(name).getCompartment()}"
        formulas.append(name)
    results = settings_file.with_name(settings_file.name.replace("settings.txt", "results.csv"))
    theirs = np.loadtxt(results, delimiter=",", skiprows=1, ndmin=2)[:, 1:]
    ours = course(model, formulas, float(settings["duration"][0]), int(settings["steps"][0]) + 1)
    allowed = float(settings["absolute"][0]) + float(settings["relative"][0]) * np.abs(theirs)
    with np.errstate(invalid="ignore"):
        alike = (ours == theirs) | (np.isnan(ours) & np.isnan(theirs))
        return float(np.where(alike, 0, np.abs(ours - theirs) / allowed).max())


def against_peer(model: Model, path: Path, end: float, python: str) -> float:
    """The largest difference from libRoadRunner's states, as a multiple of `TOLERANCE`."""
    divided = concentrations(path)
    columns = [f"[{state}]" if divided.get(state) else state for state in model.states]
    request = json.dumps([str(path), end, SAMPLES, columns])
    answer = subprocess.run([python, "-c", _PEER], input=request, capture_output=True, text=True, check=False)
    if answer.returncode:
        raise RuntimeError(f"libRoadRunner failed: {answer.stderr.strip().splitlines()[-1]}")
    theirs = np.array(json.loads(answer.stdout.splitlines()[-1]))
    sizes = np.maximum(np.abs(theirs).max(axis=0), 1e-9 * np.abs(theirs).max())
    return float((np.abs(course(model, list(model.states), end, SAMPLES) - theirs) / sizes).max()) / TOLERANCE


def verdict(path: Path, end: float, python: str) -> tuple[str, str]:
    try:
        model = load(path)
    except BifurcError as error:
        feature, message = refusal(error, path)
        return f"refused: {feature or 'another cause'}", message
    assert isinstance(model, Model)
    settings = path.with_name(path.name.partition("-")[0] + "-settings.txt")
    try:
        share = against_suite(model, path, settings) if settings.exists() else against_peer(model, path, end, python)
    except BifurcError as error:
        return "loads, and the simulation says that it is unfinished", str(error)
    if share <= 1:
        return "loads and agrees", f"{share:.0e} of the tolerance"
    if settings.exists() and against_peer(model, path, end, python) <= 1:
        return "agrees with libRoadRunner, against the results of its case", f"{share:.0e} times the tolerance"
    return "differs, with a warning" if model.warnings else "FAILS", f"{share:.0e} times the tolerance {model.warnings}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--python", default=sys.executable, help="an interpreter that has libroadrunner")
    parser.add_argument("--time", type=float, default=10.0, help="how long to simulate beside libRoadRunner")
    parser.add_argument("--match", default="*", help="a pattern for the names of the files, such as '*l3v2*'")
    options = parser.parse_args()
    found = options.folder.rglob(options.match)
    files = sorted(path for path in found if path.suffix in (".xml", ".sbml") and "sedml" not in path.name)
    return tally(files, lambda path: verdict(path, options.time, options.python))


if __name__ == "__main__":
    sys.exit(main())
