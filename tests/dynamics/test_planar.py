import numpy as np
import pytest
from matplotlib.figure import Figure

from bifurc import Model, simulate
from bifurc.dynamics.planar import ESCAPES, UNDECIDED, portrait


def in_square(flow, rests, stable, allowed=lambda x, y: np.isfinite(x)):
    """The portrait over [-2, 2]², and the middles of its basins' cells."""
    with np.errstate(all="ignore"):
        found = portrait(
            lambda units: np.column_stack(flow(*(4 * units - 2).T)) / 4,
            lambda units: allowed(*(4 * units - 2).T),
            (np.reshape(rests, (-1, 2)) + 2) / 4,
            np.array(stable, bool),
            1,
        )
    return found, np.meshgrid(*[(np.arange(48) + 0.5) / 12 - 2] * 2)


@pytest.mark.parametrize("fast", [1, 1e6])
def test_a_curved_stable_manifold_parts_the_basins(fast):
    """u = x - y²/2 follows u' = u - u³, and y decays."""

    def flow(x, y):
        u = x - y**2 / 2
        return u - u**3 - fast * y**2, -fast * y

    found, (x, y) = in_square(flow, [(-1, 0), (0, 0), (1, 0)], [True, False, True])
    assert (len(found.stable_manifolds), len(found.unstable_manifolds), len(found.trajectories)) == (2, 2, 10)
    if fast == 1:
        for line in found.stable_manifolds:
            along, up = (4 * line - 2).T
            assert np.abs(up).max() > 2
            assert along == pytest.approx(up**2 / 2, abs=1e-3)
    assert sorted(4 * line[-1, 0] - 2 for line in found.unstable_manifolds) == pytest.approx([-1, 1], abs=5e-3)
    clear = np.abs(x - y**2 / 2) > 0.01
    assert (found.fates == (x > y**2 / 2))[clear].all()


def test_an_unstable_cycle_parts_a_sink_from_a_stable_cycle():
    def flow(x, y):
        gain = (x**2 + y**2 - 0.49) * (2.25 - x**2 - y**2)
        return gain * x - 3 * y, 3 * x + gain * y

    found, (x, y) = in_square(flow, [(0, 0)], [True])
    (cycle,) = found.cycles
    assert np.hypot(*(4 * cycle - 2).T) == pytest.approx(1.5, abs=1e-3)
    assert (found.fates == (np.hypot(x, y) > 0.7)).all()


def test_the_orbits_of_a_centre_are_no_attractors():
    found, _ = in_square(lambda x, y: (-y, x), [(0, 0)], [False])
    assert (found.cycles, found.fates) == ([], None)


def test_what_runs_off_and_what_lies_outside_the_bounds():
    found, (x, y) = in_square(lambda x, y: (x**2 - 1, -y), [(-1, 0), (1, 0)], [True, False], lambda x, y: y >= 0)
    assert (found.fates == np.where(y < 0, UNDECIDED, np.where(x > 1, ESCAPES, 0))).all()
    assert len(found.stable_manifolds) == 1


def test_the_picture_names_each_basin():
    model = Model(
        {"x": "x*(3 - x - 2*y)", "y": "y*(2 - x - y)"}, initial={"x": 0.3, "y": 0.3}, bounds=dict.fromkeys("xy", (0, 9))
    )
    ax = simulate(model, 20).plot(Figure().add_subplot(), x="x", y="y")
    words = {text.get_text() for text in ax.get_legend().get_texts()}
    assert {"basin of (3, 0)", "basin of (0, 2)", "stable manifold", "unstable manifold", "other solutions"} <= words
