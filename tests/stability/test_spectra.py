"""The one interface to stability, as a flow's eigenvalues and a map's multipliers fill it."""

import cmath
import math

import pytest

from bifurc.stability.multipliers import FLIP, FOLD, Multipliers
from bifurc.stability.spectrum import Spectrum


def logistic(r):
    """The fixed point 1 - 1/r of the logistic map has the multiplier 2 - r."""
    return Multipliers.of([2 - r], 1e-12)


def test_a_map_flips_and_folds():
    assert [logistic(r).stability for r in (0.9, 1, 2.5, 3, 3.1)] == [
        "unstable",
        "undecided",
        "stable",
        "undecided",
        "unstable",
    ]
    assert logistic(3.5).margin == pytest.approx(math.log(1.5))
    assert [logistic(2.9).passes(logistic(3.1), critical) for critical in (FOLD, FLIP)] == [False, True]
    assert [logistic(0.9).passes(logistic(1.1), critical) for critical in (FOLD, FLIP)] == [True, False]
    assert (logistic(3.2).test(FLIP), logistic(3.2).power(2).themselves()) == (
        pytest.approx(-0.2),
        pytest.approx([1.44]),
    )


@pytest.mark.parametrize("kind", [Spectrum, lambda values: Multipliers.of(map(cmath.exp, values), 1e-12)])
def test_crossings_are_the_same_for_growth_rates_and_multipliers(kind):
    before, after = kind([-0.1 + 1j, -0.1 - 1j, -3 + 0j]), kind([0.1 + 1j, 0.1 - 1j, -3 + 0j])
    assert (before.crossings(after), before.passes(after, 0j)) == ((2, False), False)
    swapped = kind([0.1 + 1j, 0.1 - 1j, -0.1 + 2j, -0.1 - 2j]), kind([-0.1 + 1j, -0.1 - 1j, 0.1 + 2j, 0.1 - 2j])
    assert swapped[0].crossings(swapped[1]) == (0, True)
