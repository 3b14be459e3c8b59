"""Floquet multipliers that hold on stiff orbits and near homoclinic ones.

Each interval's transfer matrix is written in a frame that moves with the flow. That splits the trivial multiplier
off, as a check, and keeps a fold's double multiplier from costing half the digits. The rest come from a periodic
Schur form, as logarithms, so that 1e-400 and 1e400 can stand together.
"""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..core.elimination import kernel, solve_in_place
from ..jit import expected
from ..stability.multipliers import Multipliers
from ..stability.spectrum import eigenvalues_of
from . import mesh, wide
from .collocation import Chart, Collocation
from .corners import corner_times, cut_at
from .scheme import Scheme, radau
from .schur import periodic_schur

# Collocation follows a mode through about this many e-foldings in one interval. Far beyond that, Gauss collocation
# leaves a decaying mode undamped and Radau collocation damps a growing one.
RESOLVED = 3.0
STIFF = 12.0  # e-foldings of decay in one interval from which the transfers are computed anew, by Radau collocation
MAX_PIECES = 100  # into which an interval is cut to follow a growing mode
TRUSTED = 0.02  # the trivial multiplier's distance from 1, and the angle by which a transfer may miss the flow
AMPLIFIES = 5.0  # e-foldings of passing growth from which the multipliers are computed in a second frame
FRAMES_AGREE = 0.1  # in the logarithms


@dataclass(frozen=True, slots=True)
class Floquet:
    """The multipliers of one orbit."""

    spectrum: Multipliers  # the logarithms of the non-trivial ones
    trivial: float | None  # as computed; None for a forced orbit, which has none
    trusted: bool
    error: float = 0.0  # of the trivial one, where the others depend on the same transfers

    def multipliers(self) -> list[complex]:
        """All of them, the trivial one first."""
        values = self.spectrum.themselves()
        return values if self.trivial is None else [complex(self.trivial), *values]


@expected(7, "f1 f1 f2 u2")
@kernel
def _rates(spans: Array, weights: Array, registers: Array, entries: Array) -> tuple[Array, Array, float, float]:
    """Each interval's e-foldings of its fastest mode and of its fastest growth; the integrals of div f and |div f|."""
    n, m = len(entries), len(weights)
    fastest, growth, shifted = np.empty(len(spans)), np.zeros(len(spans)), np.empty((n, n))
    divergence = gross = 0.0
    for j in range(len(spans)):
        square, middle = 0.0, j * m + m // 2
        for i in range(1, m):
            trace = 0.0
            for a in range(n):
                trace += registers[entries[a, a], j * m + i]
            divergence += spans[j] * weights[i] * trace
            gross += spans[j] * weights[i] * abs(trace)
            growth[j] += spans[j] * weights[i] * trace / n
        for a in range(n):
            for b in range(n):
                square += registers[entries[a, b], middle] * registers[entries[b, a], middle]
        fastest[j] = spans[j] * math.sqrt(abs(square))
        if square < 0:  # the fastest mode turns, and must be followed as closely as one that grows
            growth[j] = max(growth[j], fastest[j])
        shift = RESOLVED
        while shift < 1.5 * fastest[j] and shift < 1e9:  # det(shift - J) < 0 shows a real eigenvalue above the shift
            for a in range(n):
                for b in range(n):
                    shifted[a, b] = shift * (a == b) - spans[j] * registers[entries[a, b], middle]
            if solve_in_place(shifted) > 0:
                break
            shift *= 1.5
            growth[j] = max(growth[j], shift)
    return fastest, growth, divergence, gross


@expected(5, "f3 f2")
@kernel
def _across_flow(transfers: Array, flow: Array) -> tuple[Array, float, float, float]:
    """The transfers between the planes normal to the flow; the growth along the flow; the worst miss of it; and the
    e-foldings by which the transfers amplify, if each does its worst."""
    count, n = flow.shape
    mirrors, signs, lengths = np.empty((count, n)), np.empty(count), np.empty(count)
    for j in range(count):  # I - w wᵀ takes the first axis to ∓ the flow's direction
        squared = 1e-300
        for a in range(n):
            squared += flow[j, a] ** 2
        lengths[j], signs[j] = math.sqrt(squared), math.copysign(1.0, flow[j, 0])
        factor = 1 / math.sqrt(1 + abs(flow[j, 0]) / lengths[j])
        for a in range(n):
            mirrors[j, a] = (flow[j, a] / lengths[j] + (signs[j] if a == 0 else 0.0)) * factor
    factors, turned = np.empty((count, n - 1, n - 1)), np.empty((n, n))
    trivial, miss, passing = 1.0, 0.0, 0.0
    for j in range(count):
        following = (j + 1) % count
        for a in range(n):
            total = 0.0
            for b in range(n):
                total += transfers[j, a, b] * mirrors[j, b]
            for b in range(n):
                turned[a, b] = transfers[j, a, b] - total * mirrors[j, b]
        for b in range(n):
            total = 0.0
            for a in range(n):
                total += mirrors[following, a] * turned[a, b]
            for a in range(n):
                turned[a, b] -= mirrors[following, a] * total
        trivial *= turned[0, 0] * signs[j] * signs[following] * lengths[j] / lengths[following]
        largest = 1.0
        for a in range(1, n):
            miss = max(miss, abs(turned[a, 0] / turned[0, 0]))
            for b in range(1, n):
                factors[j, a - 1, b - 1], largest = turned[a, b], max(largest, abs(turned[a, b]))
        passing += math.log(largest)
    return factors, trivial, miss, passing


@expected(6, "f2 b1 f3 i f2 u2")
@kernel
def _flow(sizes: Array, smoothed: Array, transfers: Array, m: int, registers: Array, entries: Array) -> Array:
    """f at each mesh point. A fast mode magnifies the orbit's error in f, so after a `smoothed` interval it is
    carried over from the point before, which damps that error."""
    count, n = sizes.shape
    plain, flow = np.empty((count, n)), np.zeros((count, n))
    for j in range(count):
        for a in range(n):
            plain[j, a] = registers[entries[a, entries.shape[1] - 1], j * m] / sizes[j, a]
    for j in range(count):
        before = (j - 1) % count
        for a in range(n):
            if smoothed[before]:
                for b in range(n):
                    flow[j, a] += transfers[before, a, b] * plain[before, b]
            else:
                flow[j, a] = plain[j, a]
    return flow


def floquet(
    collocation: Collocation, x: Array, widths: Array, sizes: Array, scheme: Scheme, chart: Chart, transfers: Array
) -> Floquet:
    """The multipliers of the orbit that `collocation` has just condensed into `transfers`."""
    n, entries, autonomous = collocation.n, collocation.entries, not collocation.forced
    split = len(widths) * (1 + len(scheme.nodes) * n)
    if collocation.field.piecewise:
        nodes, rest = x[len(widths) : split].reshape(len(widths), -1, n), x[split:]
        fine, parents = cut_at(widths, corner_times(collocation.field, nodes, widths, rest[1:], chart.logs))
        x = mesh.packed(fine, mesh.resample(nodes, widths, scheme.monomials, mesh.node_times(fine, scheme)), rest)
        widths, sizes, split = fine, sizes[parents], len(x) - len(rest)
        transfers = collocation.condense(x, widths, sizes, scheme, chart)[1]
    fastest, growth, divergence, gross = _rates(widths * x[split], scheme.weights, collocation.registers, entries)
    slopes = None
    single, smoothed, most = n - autonomous == 1, np.zeros(len(widths), bool), max(growth.tolist())
    if not single and (max(fastest.tolist()) > STIFF or most > 2 * RESOLVED):
        pieces = np.maximum(np.minimum(growth / RESOLVED + 1, MAX_PIECES).astype(int), 1 + (fastest > RESOLVED))
        fine = np.repeat(widths / pieces, pieces)
        nodes = x[len(widths) : split].reshape(len(widths), -1, n)
        values = mesh.resample(nodes, widths, scheme.monomials, mesh.node_times(fine, radau()))
        slopes = (
            np.roll(radau().slopes[-1] @ values.reshape(len(fine), -1, n) / fine[:, None], 1, axis=0)
            if chart.damped
            else None
        )
        sizes, smoothed = np.repeat(sizes, pieces, axis=0), np.repeat(fastest > RESOLVED, pieces)
        transfers = collocation.condense(mesh.packed(fine, values, x[split:]), fine, sizes, radau(), chart)[1]
    trivial, error = None, 1e-7
    if autonomous:
        flow = _flow(sizes, smoothed, transfers, len(scheme.nodes), collocation.registers, entries)
        if slopes is not None:  # even the damped error would drown the f of a state that is this fast
            rates = collocation.registers[
                entries.diagonal(), : slopes.shape[0] * len(scheme.nodes) : len(scheme.nodes)
            ].T
            plain = collocation.registers[entries[:, -1], : slopes.shape[0] * len(scheme.nodes) : len(scheme.nodes)].T
            flow = np.where(-rates * fine[:, None] * x[split] > STIFF, slopes / x[split], plain) / sizes
        factors, trivial, miss, passing = _across_flow(transfers, flow)
        error = abs(trivial - 1) if miss < 10 * TRUSTED else math.inf
    if single:  # Liouville's formula gives the only one, whatever the transfers are worth
        trivial = trivial if error < TRUSTED else 1.0
        return Floquet(Multipliers([complex(divergence)], 1e-10 + 1e-6 * gross), trivial, math.isfinite(divergence))
    logarithms = _logarithms(factors if autonomous else np.ascontiguousarray(transfers[:, :, :n]))
    exposed = autonomous and error < TRUSTED and max(value.real for value in logarithms) > -1
    if exposed and passing > AMPLIFIES:
        error = max(error, TRUSTED / FRAMES_AGREE * _other_frame(transfers, flow, logarithms))
    trusted = error < TRUSTED and most < 2 * RESOLVED * MAX_PIECES and all(math.isfinite(v.real) for v in logarithms)
    # The smallest is the one that collocation misjudges, and Liouville's formula gives it from the others.
    smallest = min(range(len(logarithms)), key=lambda i: logarithms[i].real)
    if trusted and logarithms[smallest].real < -2 * RESOLVED and logarithms[smallest].imag in (0, math.pi):
        others = logarithms[:smallest] + logarithms[smallest + 1 :]
        left = divergence - sum(value.real for value in others)
        if left < -2 * RESOLVED:
            logarithms[smallest] = complex(left, math.pi * (sum(value.imag == math.pi for value in others) % 2))
    return Floquet(Multipliers(logarithms, 1e-9 + 3 * min(error, TRUSTED)), trivial, trusted, error)


def _other_frame(transfers: Array, flow: Array, logarithms: list[complex]) -> float:
    """How much the larger multipliers change with other planes across the flow, on which they should not depend.

    Along a canard the small miss of the flow is amplified, and the trivial multiplier does not show it.
    """
    skew = 3.0 ** np.cos(2.0 * np.arange(flow.shape[1]))
    others = _logarithms(_across_flow(transfers[:, :, : len(skew)] * (skew[:, None] / skew), flow * skew)[0])
    pairs = zip(*(sorted(values, key=lambda v: (v.real, abs(v.imag))) for values in (logarithms, others)))
    gaps = (math.hypot(a.real - b.real, abs(a.imag) - abs(b.imag)) for a, b in pairs if max(a.real, b.real) > -1)
    return max(gaps, default=0.0)


def _logarithms(factors: Array) -> list[complex]:
    """Of the eigenvalues of the product of `factors`. A negative one has the imaginary part π exactly."""
    blocks, taken_out, first = (wide.periodic_schur if factors.shape[1] >= wide.WIDE else periodic_schur)(factors)
    starts, taken_out = sorted(set(first.tolist())), taken_out.tolist()
    logarithms = []
    for low, high in zip(starts, [*starts[1:], len(blocks)]):
        values = eigenvalues_of(blocks[low:high, low:high]) if high > low + 1 else [complex(blocks[low, low])]
        for value in values:
            logarithms.append(cmath.log(complex(value.real or 1e-300, value.imag + 0.0)) + taken_out[low])
    return logarithms
