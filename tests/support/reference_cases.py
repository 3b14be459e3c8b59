"""The reference cases, whose answers were computed independently, and the comparison with them."""

import json
from pathlib import Path

import numpy as np
import pytest

import bifurc

FOLDER = Path(__file__).parents[1] / "reference"


def runs(*needs, folder="."):
    """A test parameter (name, run) for each run of these kinds."""
    return [
        pytest.param(str(Path(folder, path.stem)), run, id=f"{path.stem}-{run['needs']}-{index}")
        for path in sorted((FOLDER / folder).glob("*.json"))
        for index, run in enumerate(json.loads(path.read_text())["runs"])
        if run["needs"] in needs
    ]


def model_of(name, run):
    return bifurc.load(FOLDER / f"{name}.toml").with_values(run.get("set", {}))


def _is_at(point, wanted, vary, units):
    rtol, state = wanted["rtol"], wanted.get("state", {})
    size = max(map(abs, state.values()), default=0) or 1
    return (
        point.type == wanted["type"]
        and all(
            point.parameters[name] == pytest.approx(wanted["parameters"][name], rel=rtol, abs=rtol * (high - low) / 100)
            for name, (low, high) in vary.items()
        )
        and all(
            point.state[name] / units.get(name, 1) == pytest.approx(value, rel=100 * rtol, abs=rtol * size)
            for name, value in state.items()
        )
    )


def stable_count(result, kind, value):
    """How many stable solutions of this kind there are inside the bounds at a parameter value."""
    (name,) = result.vary
    crossings = ((b, np.diff(b.parameters[name] > value)) for b in result.branches if b.kind == kind)
    return sum(int((branch.stable & branch.feasible)[:-1][over].sum()) for branch, over in crossings)


def assert_matches(result, run, units=None, time_unit=1.0):
    """The diagram has each point of the run, and no other of the types that the run lists completely."""
    left = list(result.points)
    for wanted in run["points"]:
        found = [point for point in left if _is_at(point, wanted, run["vary"], units or {})]
        assert found, f"missed {wanted['type']} at {wanted['parameters']}"
        left.remove(found[0])
        if "period" in wanted:
            rtol = wanted.get("period_rtol", 100 * wanted["rtol"])
            assert found[0].period / time_unit == pytest.approx(wanted["period"], rel=rtol)
        for key in wanted.keys() & {"criticality", "direction"}:
            assert getattr(found[0], key) == wanted[key]
    assert not [(point.type, point.parameters) for point in left if point.type in run["complete"] and point.feasible]
    for probe in run.get("probes", []):
        for key, kind in (("stable_equilibria", "equilibrium"), ("stable_cycles", "cycle")):
            assert key not in probe or stable_count(result, kind, probe["at"]) == probe[key], probe
    assert result.finished, result.warnings
