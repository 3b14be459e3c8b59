"""The times at which forcing jumps, as school terms or pulses do. The mesh must have a point at each."""

import numpy as np

from ..arrays import Array
from ..errors import BifurcError
from ..model.frame import Frame

GRID = 4096  # a pulse shorter than the period over this may be missed
MOST_JUMPS = 100


def jumps_of(frame: Frame) -> Array:
    """Their fractions of the forcing period, rising, in [0, 1)."""
    low, high = np.array(frame.ranges).T
    first, second = (_jumps_at(frame, low + fraction * (high - low)) for fraction in (0.618, 0.83))
    if len(first) != len(second) or np.abs(first - second).max(initial=0) > 1e-9:
        raise BifurcError(
            f"the forcing jumps at times that move with {' or '.join(frame.vary)}; "
            "vary another parameter, or smooth the jumps, as with tanh"
        )
    return first


def _jumps_at(frame: Frame, parameters: Array) -> Array:
    period = frame.field.period(parameters)
    assert period is not None
    x = np.append(frame.sizes * np.random.default_rng(0).uniform(0.1, 0.3, frame.n), parameters)

    def rates(phases: Array) -> Array:
        return frame.field.linearize_many(np.tile(x, (len(phases), 1)), phases % 1 * period[0])[:, :, -1]

    phases = (np.arange(GRID + 1) - 0.381966) / GRID
    values = rates(phases)
    size = np.ptp(values, axis=0) + 1e-9 * np.abs(values).max(axis=0) + 1e-300
    changes = np.abs(np.diff(values, axis=0) / size).max(axis=1)
    usual = np.minimum(np.roll(changes, 1), np.roll(changes, -1))
    cells = np.flatnonzero(changes > 3 * usual + 1e-5)[:MOST_JUMPS]
    left, right, before, after = phases[cells], phases[cells + 1], values[cells], values[cells + 1]
    for _ in range(40 if len(cells) else 0):
        middle = (left + right) / 2
        at = rates(middle)
        later = np.abs((at - before) / size).max(axis=1) < np.abs((after - at) / size).max(axis=1)
        left, right = np.where(later, middle, left), np.where(later, right, middle)
        before, after = np.where(later[:, None], at, before), np.where(later[:, None], after, at)
    return np.unique(np.round(right[np.abs((after - before) / size).max(axis=1) > 1e-6], 13) % 1)
