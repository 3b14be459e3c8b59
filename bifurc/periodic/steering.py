"""Newton's step for an orbit whose mesh glides, in three or more states, one parameter and no forcing.

On a fixed mesh a change of the orbit is mostly a shift of its fronts in time. Off the orbit a transfer matrix does not
quite map the flow to the flow, so part of that huge shift leaks into the slow states, and the linear system is wrong
after the shortest step. Here each interval stretches so as to undo the shift at its own end, as if every mesh point
had a Poincaré section. The stretches are eliminated interval by interval, and no shift ever builds up.
"""

import numpy as np

from ..arrays import Array
from .gliding import absorb
from .space import OrbitSpace

RELUCTANCE = 1e-4  # an interval hardly stretches if the square of its scaled change of the states is less than this


def steered(space: OrbitSpace, x: Array, stages: Array, transfers: Array) -> tuple[Array, float]:
    """Solutions 0 and 1 of `kernels.solve_cyclic` and its sign, but with the mesh moved. `stages` is overwritten."""
    (count, n), period, widths = space.sizes.shape, x[-2], space.mesh_of(x)
    solve_cyclic = space.collocation.algebra.solve_cyclic
    # What a relative stretch of each interval does to its inner nodes and to its end.
    inside, onward = period * stages[..., n], period * transfers[..., n]
    gain = onward / (np.einsum("ja,ja->j", onward, onward)[:, None] + RELUCTANCE)
    feedback = -np.einsum("ja,jab->jb", gain, transfers)  # each stretch, in terms of the other unknowns
    stages += np.einsum("ja,jb->jab", inside, feedback)
    transfers = transfers + np.einsum("ja,jb->jab", onward, feedback)
    # The period follows from the stretches, and the sections take the place of the phase condition.
    borders = np.zeros_like(space.borders)
    borders[0, -2], borders[1, count:-2], borders[1, -1] = 1.0, space.borders[1, count:-2], space.borders[1, -1]

    def at_mesh(change: Array) -> Array:
        return space.nodes(change)[:, 0] / space.sizes

    def complete(change: Array, constant: Array | float) -> None:
        change[:count] = np.einsum("ja,ja->j", feedback[:, :n], at_mesh(change)) + feedback[:, -2] * change[-1]
        change[:count] += constant
        change[-2] = period * (widths @ change[:count])

    both, sign = solve_cyclic(stages, transfers, space.sizes, space.units, borders, 0.0)
    complete(both[0], feedback[:, -1])
    complete(both[1], 0.0)
    # Sections alone would wear the mesh out. Smooth the stretches, which is neutral only to within the discretisation
    # error, and solve again with the sections moved to where that puts the mesh points.
    tangent = both[1].copy()
    absorb(both, x, widths, space.sizes, space.scheme.slopes, space.scheme.nodes, False)
    for change, residual in zip(both, (1.0, 0.0)):
        ends, wanted = at_mesh(change), change[:count]
        ends = np.concatenate([ends[1:], ends[:1]]) - wanted[:, None] * onward
        extra = wanted + np.einsum("ja,ja->j", gain, ends)
        stages[..., -1] = residual * stages[..., -1] + extra[:, None] * inside
        transfers[..., -1] = residual * transfers[..., -1] + extra[:, None] * onward
        again = solve_cyclic(stages, transfers, space.sizes, space.units, borders, 0.0)[0][0]
        complete(again, extra + residual * feedback[:, -1])
        change[:] = again + (borders[1] @ change) * tangent
    return both, sign
