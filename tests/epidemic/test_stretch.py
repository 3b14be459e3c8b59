"""A range read in one batch must give what its values give one by one."""

import math

import pytest

import bifurc
from bifurc.epidemic.generation import NextGeneration
from bifurc.epidemic.stretch import Stretch
from bifurc.epidemic.thresholds import Scan, grid


def sir(births, infection, recovery="1"):
    equations = {"S": f"{births} - ({infection})*S*I", "I": f"({infection})*S*I - ({recovery})*I"}
    return bifurc.Model(equations, {"p": 1}, initial={"S": 1, "I": 0.1}, epidemic={"infected": ["I"]})


@pytest.mark.parametrize(
    ("model", "name", "ends", "batched"),
    [
        (bifurc.load("malaria"), "lambda_m", (0.01, 2), True),
        (bifurc.load("malaria"), "gamma", (0, 9), True),
        (sir("p - S", "2"), "p", (0, 2), True),
        (sir("S*(1 - S)", "1.0001 - (p - 1.03)^2"), "p", (0.5, 1.5), True),
        (sir("1 - S", "2", "(p - 1)^2 - 0.1"), "p", (-1, 3), True),  # in the middle, infection never ends
        (sir("(p - 1)^2 - 0.1 - S", "2"), "p", (-1, 3), False),  # or the population is negative
        (sir("S*(p - S)", "2"), "p", (0.1, 1.5), True),
        (sir("S*(p - S)", "2"), "p", (0.1, 5), False),  # Newton's method falls on S = 0
    ],
)
def test_a_batch_agrees_with_single_values(model, name, ends, batched):
    generation, values = NextGeneration(model), grid(*ends, 21)
    single, scan = Scan(generation, model, name), Scan(generation, model, name)
    scan.screen(Stretch(generation, name), values)
    assert (len(scan.screened) > len(values) / 2) == batched
    for value, growth in scan.screened.items():
        assert growth == pytest.approx(single.growth(value), rel=1e-9) and math.isfinite(single.at(value).generation)
    expected = [pytest.approx(point.parameters[name], rel=1e-10) for point in single.thresholds(values)]
    assert [point.parameters[name] for point in scan.thresholds(values)] == expected and expected
