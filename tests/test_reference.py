"""Every reference case, at default settings."""

import pytest
from reference_cases import assert_matches, model_of, runs

import bifurc

NEEDS = ("equilibria", "cycles", "two-parameter")


@pytest.mark.parametrize(
    ("name", "run"), [*runs(*NEEDS), *runs(*NEEDS, folder="faults"), *runs(*NEEDS, folder="classic")]
)
def test_reference_case(name, run):
    model = model_of(name, run)
    assert_matches(bifurc.diagram(model, run["vary"], cycles=run["needs"] == "cycles"), run)
    if "r0" in run:
        assert bifurc.r0(model).value == pytest.approx(run["r0"]["value"], rel=1e-8, abs=1e-12)
