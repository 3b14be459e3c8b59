"""Whether a branch of doubled cycles has come back to the cycles of half its period.

Where that period doubling is abrupt no multiplier shows it. The branch then passes through it and retraces itself with
its halves exchanged, or the mesh's asymmetry lets it slide on to the shorter cycle gone round twice.
"""

import numpy as np

from ..arrays import Array
from . import mesh
from .space import Cycle

LEFT, BACK = 1e-3, 2e-5  # the `imbalance` at which a doubled cycle has left, and is back on, a shorter one
SLID = 3e-4  # what the mesh's asymmetry leaves of it on the shorter cycle, just beyond the doubling
NEAR, OPPOSITE = 0.03, -0.8  # two cycles with less than this, and with this cosine, lie to either side of the doubling
TIMES = np.linspace(0.0, 0.5, 64, endpoint=False)


def imbalance(cycle: Cycle, sizes: Array) -> Array:
    """The running integral of u(t + 1/2) - u(t) at `TIMES`, beside each state's mean deviation.

    Unlike the difference itself, it stays small where a sharp front is shifted by a few of its widths.
    """
    scheme = cycle.chart.scheme
    times = np.concatenate([[0.0], np.sort(mesh.node_times(cycle.widths, scheme)[::2] % 0.5), [0.5]])
    gaps = cycle.at(times + 0.5) - cycle.at(times)
    sums = np.cumsum((gaps[1:] + gaps[:-1]) * np.diff(times)[:, None] / 2, axis=0)
    deviation = cycle.widths @ (scheme.weights @ np.abs(cycle.nodes - cycle.extents[2])) + 1e-6 * sizes
    return (sums[np.searchsorted(times[1:], TIMES)] - sums[-1] / 2) / deviation


def has_slid(cycle: Cycle, sizes: Array) -> bool:
    """Whether one of the last cycles of a branch whose halves have met is already the shorter one, gone round twice."""
    return bool(np.abs(imbalance(cycle, sizes)).max() < SLID)


class Halves:
    """Watches the cycles of one branch in turn."""

    def __init__(self, sizes: Array) -> None:
        self.sizes, self.left = sizes, False
        self.last: Array | None = None

    def have_met(self, cycle: Cycle) -> bool:
        """Whether the halves had parted, and now are the same or have changed places."""
        before, self.last = self.last, imbalance(cycle, self.sizes)
        size = float(np.abs(self.last).max())
        self.left |= size > LEFT
        if not self.left or before is None or max(size, np.abs(before).max()) > NEAR:
            return self.left and size < BACK
        cosine = np.vdot(before, self.last) / (np.linalg.norm(before) * np.linalg.norm(self.last))
        return bool(size < BACK or cosine < OPPOSITE)
