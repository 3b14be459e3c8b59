"""States that are angles: the equations repeat when one is shifted by a full turn."""

import math

import numpy as np

from ..arrays import Array
from ..model.frame import Frame

TURNS = np.array([1.0, 2.0, math.pi, 2 * math.pi, 4 * math.pi, 360.0])
# The turn that is shown begins this fraction of a turn below the guess. It holds the guess and the opposite
# direction, where equilibria tend to be, well inside.
BELOW = 0.3623
MAX_STATES = 60


class Angles:
    """`turn[i]` is the full turn of each state in `indices`, of which `low[i]` to `low[i] + turn[i]` is shown."""

    def __init__(self, frame: Frame) -> None:
        n, kept = frame.n, frame.field.kept
        candidates = np.flatnonzero(~np.isfinite(frame.high - frame.low)[kept]) if n <= MAX_STATES else np.arange(0)
        pairs = [(index, turn) for index in candidates.tolist() for turn in TURNS.tolist()]
        rng = np.random.default_rng(0)
        for _ in range(3):
            x = np.append(frame.sizes * rng.uniform(0.2, 1, n), [rng.uniform(*ends) for ends in frame.ranges])
            pairs = _repeating(frame, x, pairs) if pairs else []
        turns = dict(reversed(pairs))
        self.indices, self.turn = np.array(sorted(turns), int), np.array([turns[index] for index in sorted(turns)])
        self.low = frame.field.start[self.indices] - BELOW * self.turn
        self.names = [frame.model.states[index] for index in kept[self.indices]]

    def wrapped(self, points: Array) -> Array:
        """The same equilibria within the turn that is shown."""
        points = points.copy()
        points[..., self.indices] -= self.turn * np.floor((points[..., self.indices] - self.low) / self.turn)
        return points

    def beyond(self, x: Array) -> float:
        """By how many turns x is outside the one that is shown; negative inside."""
        return float(np.abs((x[self.indices] - self.low) / self.turn - 0.5).max() - 0.5)

    def notice(self) -> list[str]:
        """What the user should be told."""
        return [
            f"{name} is an angle, so solutions are shown for one turn, from {low:.4g} to {low + turn:.4g}; "
            "those that go round and round are not looked for"
            for name, low, turn in zip(self.names, self.low, self.turn)
        ]


def _repeating(frame: Frame, x: Array, pairs: list[tuple[int, float]]) -> list[tuple[int, float]]:
    """The states and shifts that leave f at x unchanged, though a part of the shift changes it."""
    points = np.tile(x, (2, len(pairs), 1))
    indices, turns = zip(*pairs)
    points[:, np.arange(len(pairs)), indices] += np.outer([1, BELOW], turns)
    whole, part = np.abs(frame.field.rhs_many(points.reshape(-1, len(x))) - frame.field.rhs(x)).reshape(
        2, len(pairs), -1
    )
    same = (whole <= 1e-11 * part).all(axis=1) & part.any(axis=1) & np.isfinite(part).all(axis=1)
    return [pair for pair, keep in zip(pairs, same) if keep]
