"""The search for equilibria gives the same points in NumPy and as a kernel."""

import numpy as np
import pytest
from reference_cases import model_of, runs

import bifurc
from bifurc.jit import choosing
from bifurc.model.frame import Frame
from bifurc.steady.methods import LOGARITHMIC, NEWTON, ROAMING, TRANSIENT
from bifurc.steady.search import random_states, settle
from bifurc.steady.starts import reached, spread

pytestmark = pytest.mark.filterwarnings("ignore:invalid value")  # from infinite bounds


def both_ways(work):
    with np.errstate(all="ignore"):
        with choosing(False):
            plain = work()
        with choosing(True):
            return plain, work()


@pytest.mark.parametrize("deflated", [False, True])
@pytest.mark.parametrize("method", [NEWTON, LOGARITHMIC, TRANSIENT, ROAMING])
@pytest.mark.parametrize("name", ["malaria", "lorenz", "hiv", "brusselator"])
def test_each_start_reaches_the_same_equilibrium(name, method, deflated):
    model, rng = bifurc.load(name), np.random.default_rng(1)
    frame = Frame(model, dict([next(iter(model.vary.items()))]))
    points = np.column_stack([random_states(frame, 200, rng), spread(*frame.ranges[0], rng.random(200))])
    known = random_states(frame, 400, rng).reshape(200, 2, -1) if deflated else None
    plain, compiled = both_ways(lambda: settle(frame, points, np.full(200, method), known, 30))
    alike = np.isclose(plain, compiled, rtol=1e-7, atol=1e-9 * frame.scales(points[0]), equal_nan=True).all(axis=1)
    assert len(reached(plain)) > 10
    assert alike.mean() >= 0.97  # Newton's method from afar is chaotic, so rounding turns a few starts


def test_an_equilibrium_that_is_only_a_limit():
    model = bifurc.Model({"x": "x*(p - x) - x*y/(x + y)", "y": "x*y/(x + y) - y"}, parameters={"p": 1})
    frame = Frame(model, {"p": (0.5, 2)})
    points = np.array([[0.0, 0.0, 1.0], [0.9, 0.0, 1.0]])
    for found in both_ways(lambda: settle(frame, points, np.full(2, NEWTON))):
        assert found == pytest.approx(np.array([[0, 0, 1], [1, 0, 1]]))


@pytest.mark.parametrize(("name", "run"), runs("equilibria"))
def test_a_diagram_has_the_same_points(name, run):
    model = model_of(name, run)
    plain, compiled = (
        sorted((point.type, *point.parameters.values()) for point in result.points if point.type != "EP")
        for result in both_ways(lambda: bifurc.diagram(model, run["vary"], cycles=False))
    )
    assert [point[0] for point in plain] == [point[0] for point in compiled]
    assert [point[1] for point in plain] == pytest.approx([point[1] for point in compiled], rel=1e-9, abs=1e-11)
