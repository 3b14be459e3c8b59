"""How an orbit is held in a vector x = (log h, nodes, T, p), and how such vectors are measured."""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..core.curve import Curve, Sample
from ..core.settings import Settings
from ..lapack import ddot
from ..model.frame import FLOOR, Frame
from . import mesh
from .collocation import Chart, Collocation
from .corners import corner_times
from .floquet import Floquet
from .gliding import STIFFNESS
from .kernels import DEEPEST
from .scheme import Scheme

# A state is measured by its swing, but not by less than this fraction of its size: its mean moves too.
LEAST_SWING = 0.3
# A state that cannot turn negative is held as its logarithm from when it dips below the first fraction of its peak,
# until it stays above the second. A deep trough is then a straight line, which costs no intervals and no steps.
TROUGH, SHALLOW = 3e-3, 0.1
AT_CORNERS = 0.01  # the error estimate is this much too small in an interval that holds a corner of the equations
_NO_INTERPOLATION = np.zeros((0, 0))


@dataclass(frozen=True, slots=True)
class Cycle:
    """What is known of an orbit besides its x."""

    widths: Array
    chart: Chart
    nodes: Array  # (N, m + 1, n), the states themselves, whatever the chart
    period: float
    extents: Array  # as `mesh.extents`
    floquet: Floquet
    orientation: float = 0.0  # the sign of the bordered determinant
    need: Array | None = None  # as `mesh.needs`, by the scales of the step that reached it

    def at(self, times: Array) -> Array:
        """The states at rising fractions of the period, shape (times, n)."""
        if not self.chart.logs:
            return mesh.resample(self.nodes, self.widths, self.chart.scheme.monomials, times)
        nodes, logs = self.nodes.copy(), list(self.chart.logs)
        nodes[..., logs] = np.log(nodes[..., logs])
        values = mesh.resample(nodes, self.widths, self.chart.scheme.monomials, times)
        values[:, logs] = np.exp(values[:, logs])
        return values


Periodic = Sample[Cycle]


class OrbitSpace(Curve[Cycle]):
    """Orbits of `frame.field`, read by the `chart` in hand."""

    def __init__(self, frame: Frame, settings: Settings, collocation: Collocation | None = None) -> None:
        self.frame, self.settings, self.n, self.k = frame, settings, frame.n, len(frame.ranges)
        self.collocation = collocation or Collocation(frame)
        self.chart = Chart()
        self._share = math.sqrt(max(1.0, self.n / 4))
        self._block = 1 + len(self.scheme.nodes) * self.n

    @property
    def scheme(self) -> Scheme:
        """That of the chart in hand."""
        return self.chart.scheme

    def slopes(self, x: Array) -> Array:
        """The derivative of the orbit's polynomials at their nodes, shape (N, m + 1, n)."""
        return self.scheme.slopes @ self.nodes(x) / self.mesh_of(x)[:, None, None]

    def count(self, x: Array) -> int:
        """The number of intervals."""
        return (len(x) - self.k - 1) // self._block

    def nodes(self, x: Array) -> Array:
        """The orbit's part of x, shape (N, m + 1, n)."""
        count = self.count(x)
        return x[count : -self.k - 1].reshape(count, -1, self.n)

    def states(self, x: Array) -> Array:
        """The same with logarithms undone."""
        nodes, logs = self.nodes(x), list(self.chart.logs)
        if logs:
            nodes = nodes.copy()
            nodes[..., logs] = np.exp(np.maximum(nodes[..., logs], DEEPEST))
        return nodes

    def mesh_of(self, x: Array) -> Array:
        """The widths of the intervals."""
        return mesh.widths_of(x, self.count(x))

    def extents(self, x: Array) -> Array:
        """`mesh.extents` of the states, over the nodes."""
        return mesh.extents(self.states(x), self.mesh_of(x), self.scheme.weights, _NO_INTERPOLATION)

    def cycle(self, x: Array, multipliers: Floquet, orientation: float = 0.0, need: Array | None = None) -> Cycle:
        """The record of the orbit x."""
        widths, states = self.mesh_of(x), self.states(x)
        extents = mesh.extents(states, widths, self.scheme.weights, _NO_INTERPOLATION)
        return Cycle(widths, self.chart, states, float(x[-self.k - 1]), extents, multipliers, orientation, need)

    def measure(self, x: Array, extents: Array | None = None) -> None:
        """Take the scales of the orbit x."""
        extents = self.extents(x) if extents is None else extents
        self._scales = mesh.scales_of(extents, FLOOR * self.frame.sizes, LEAST_SWING)
        self.scale, spans, self.swing = self._scales[0].copy(), self._share * self._scales[0], float(self._scales[3, 0])
        for state in self.chart.logs:  # its error counts relatively, and its change beside its whole depth
            self._scales[:3, state], spans[state] = 1.0, self._share * max(1.0, np.ptp(self.nodes(x)[..., state]) / 3)
        self.tolerance = 1e-5 * min(1.0, max(self.swing, 1e-2))
        self.sizes = mesh.local_sizes(self.nodes(x), self._scales[0], self._scales[2])
        self.parameter_scale = self.frame.scales(np.concatenate([extents[2], x[-self.k :]]))[self.n :]
        self.units = np.array([x[-self.k - 1], *self.parameter_scale])
        rest = self.units**-2.0
        rest[0] *= 0.0 if self.collocation.forced else 0.5
        stretch = STIFFNESS * self.chart.glides
        self.metric = mesh.metric_of(self.mesh_of(x), self.scheme.weights, spans, stretch, rest)
        self.borders = np.zeros((self.k + 1, len(x)))

    def inner(self, a: Array, b: Array) -> float:
        return ddot(a, self.metric * b)

    def need(self, x: Array) -> Array:
        """Into how many each interval should be divided."""
        nodes, tolerance, (scale, amplitudes, deepest, _) = self.nodes(x), self.settings.mesh_tolerance, self._scales
        sizes = mesh.local_sizes(nodes, scale, deepest)
        tolerance *= AT_CORNERS if self.frame.field.piecewise else 1.0
        return mesh.needs(nodes, self.mesh_of(x), sizes, amplitudes, self.scheme.monomials, tolerance, self.knots())

    def knots(self) -> Array:
        """The fractions of the period at which the forcing jumps."""
        jumps, laps = self.collocation.jumps, self.chart.laps
        return (np.arange(laps)[:, None] + jumps).ravel() / laps if len(jumps) else jumps

    def with_corners(self, sample: Periodic, widths: Array) -> Array:
        """`widths`, with the mesh point nearest to each corner that the orbit passes moved onto it."""
        field, x = self.frame.field, sample.x
        if not field.piecewise:
            return widths
        edges = np.append(0.0, widths.cumsum())
        for time in corner_times(field, self.nodes(x), self.mesh_of(x), x[-self.k :], self.chart.logs):
            nearest = 1 + np.abs(edges[1:-1] - time).argmin()
            if not np.isclose(self.knots(), edges[nearest], rtol=0, atol=1e-11).any():
                edges[nearest] = time
        return np.diff(edges)

    def remeshed(self, sample: Periodic, need: Array) -> Periodic:
        """`sample` on a mesh that meets this need."""
        widths = mesh.better_mesh(self.mesh_of(sample.x), need, self.knots())
        return self.on_mesh(sample, self.with_corners(sample, widths))

    def on_mesh(self, sample: Periodic, widths: Array) -> Periodic:
        """`sample` interpolated to another mesh, and measured."""
        meshes = self.mesh_of(sample.x), widths, self.scheme.nodes, self.scheme.monomials, self.n
        x, tangent = mesh.moved(sample.x, *meshes), mesh.moved(sample.tangent, *meshes)
        x[: len(widths)] = np.log(widths)
        self.measure(x)
        bend = None if sample.bend is None else mesh.moved(sample.bend, *meshes)
        return Sample(x, tangent / self.norm(tangent), sample.info, bend)

    def deep_states(self, x: Array, extents: Array) -> tuple[int, ...]:
        """Those whose troughs call for logarithms."""
        held, (low, high) = self.chart.logs, extents[:2].tolist()
        deep = (a for a in range(self.n) if 0 < low[a] < (SHALLOW if a in held else TROUGH) * high[a])
        return tuple(a for a in deep if a in held or self._stays_positive(x, a))

    def with_logarithms(self, sample: Periodic, extents: Array) -> Periodic:
        """`sample` in the chart that suits its troughs, which is then the chart in hand."""
        held, logs = self.chart.logs, self.deep_states(sample.x, extents)
        if logs == held:
            return sample
        x, tangent, states = sample.x.copy(), sample.tangent.copy(), self.states(sample.x)
        for a in set(logs) ^ set(held):
            self.nodes(x)[..., a] = np.log(states[..., a]) if a in logs else states[..., a]
            self.nodes(tangent)[..., a] *= states[..., a] ** (-1 if a in logs else 1)
        self.chart = self.chart._replace(logs=logs)
        return Sample(x, tangent, sample.info)

    def _stays_positive(self, x: Array, state: int) -> bool:
        """Whether the state would not fall, anywhere along the orbit, if it were zero."""
        points = self.points(self.states(x), x)[:, 0]
        points[:, state] = 0
        return bool((self.frame.field.rhs_many(points)[:, state] >= 0).all())

    def points(self, states: Array, x: Array) -> Array:
        """The states at the nodes as points of the field, shape (N, m + 1, n + k)."""
        points = np.empty((*states.shape[:2], self.n + self.k))
        points[..., : self.n], points[..., self.n :] = states, x[-self.k :]
        return points

    def margins(self, sample: Periodic) -> Array:
        """`Frame.margins`, the worst over the orbit."""
        frame, cycle = self.frame, sample.info
        if self.n < len(frame.low):
            return frame.margins(self.points(cycle.nodes, sample.x)).max(axis=(0, 1))
        return np.concatenate(
            [(frame.low - cycle.extents[0]) / frame.sizes, (cycle.extents[1] - frame.high) / frame.sizes]
        )
