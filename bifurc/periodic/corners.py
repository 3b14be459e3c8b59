"""The times at which an orbit passes a corner of piecewise equations, where f_u jumps.

Collocation over such a time is of low order, and its multipliers of the first order only. With a mesh point there,
both keep their order.
"""

import numpy as np

from ..arrays import Array
from ..model.field import Field
from . import mesh
from .kernels import DEEPEST
from .scheme import gauss

MOST = 100  # more than these are rounding noise about a corner on which the orbit rests
APART = 1e-9  # fractions of the period


def corner_times(field: Field, nodes: Array, widths: Array, parameters: Array, logs: tuple[int, ...]) -> Array:
    """Rising fractions of the period, within (0, 1). `nodes` hold the states `logs` as logarithms."""

    def switches(times: Array) -> Array:
        order, states = np.argsort(times), np.empty((len(times), field.size))
        states[order] = mesh.resample(nodes, widths, gauss().monomials, times[order])
        states[:, logs] = np.exp(np.maximum(states[:, logs], DEEPEST))
        return field.switches(np.column_stack([states, np.tile(parameters, (len(times), 1))]))

    times = np.append(mesh.node_times(widths, gauss()), 1.0)
    values = switches(times)
    cells, which = np.nonzero(values[:-1] * values[1:] < 0)
    if not 0 < len(cells) <= MOST:
        return np.zeros(0)
    a, b, at_a, at_b = times[cells], times[cells + 1], values[cells, which], values[cells + 1, which]
    for _ in range(5):  # the secant method, kept within each cell
        move = at_b * (a - b) / np.where(at_a == at_b, np.inf, at_b - at_a)
        a, at_a, b = b, at_b, np.clip(b + move, times[cells], times[cells + 1])
        at_b = switches(b)[np.arange(len(b)), which]
    b = np.sort(b)
    return b[(np.diff(b, prepend=0.0) > APART) & (b < 1 - APART)]


def cut_at(widths: Array, times: Array) -> tuple[Array, Array]:
    """The mesh with further points at these times, and for each of its intervals the old one that holds it."""
    old = np.append(0.0, widths.cumsum())
    edges = np.union1d(old, times[np.abs(times[:, None] - old).min(axis=1) > APART])
    return np.diff(edges), np.searchsorted(old, edges[:-1], side="right") - 1
