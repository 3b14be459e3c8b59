"""Periodic orbits as a curve for the stepper: the Newton step, and the renewal of the mesh.

u' = T f(u, p) on [0, 1],   u(1) = u(0),   and a phase condition or, under forcing, T = laps · period(p)
"""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..core.corrector import correct
from ..core.curve import Sample
from ..core.marks import Ending
from ..core.step import Step
from . import kernels, mesh
from .floquet import TRUSTED, Floquet, floquet
from .gliding import absorb
from .space import SHALLOW, Cycle, OrbitSpace, Periodic
from .steering import steered

REMESH = 1.35  # a new mesh is made when an interval is this much too wide, or the mesh as a whole too fine
# The mesh may glide where its widths differ by this factor, and moving it leaves no more than this of a unit tangent.
SHARP, MOSTLY_SHIFT = 100.0, 0.5
UNEVEN, PARTLY_SHIFT = 8.0, 0.85  # the same for a mesh that is `steered`, which is no hindrance
CRAWL = 20  # short steps
GLIDES = 3  # rounds of moving the mesh and solving again
ABYSS = 1e-9  # of its peak: a trough this deep sets the period, and stretching every interval only hinders


class Orbits(OrbitSpace):
    """Periodic orbits of `frame.field`."""

    fine_tolerance = 1e-9
    max_iterations = 7
    short_steps = 0  # in a row, for a subclass to count
    _may_glide = _first = True
    _headway: Mapping[bool, float] = {}
    _before_crawl: Cycle

    _in_abyss = False

    @property
    def may_burst(self) -> bool:
        """Whether the orbits have room for trains of spikes, and are followed in one parameter."""
        return self.k == 1 and self.n > 2 and not self.collocation.forced

    @property
    def steers(self) -> bool:
        """Whether a gliding mesh is `steered`, and not `glided`, which is surer in a planar canard or a deep trough."""
        return self.may_burst and not self._in_abyss

    def set_out(self) -> None:
        self._first = True  # a start was measured by other scales than its own

    def anchor(self, sample: Periodic) -> Periodic:
        cycle = sample.info
        self.chart = cycle.chart
        self._in_abyss = any(cycle.extents[0, a] < ABYSS * cycle.extents[1, a] for a in self.chart.logs)
        self.measure(sample.x, cycle.extents)
        speed = self.norm(sample.tangent)
        here = Sample(sample.x, sample.tangent / speed, cycle, None if sample.bend is None else sample.bend / speed**2)
        need = self.need(sample.x) if cycle.need is None or self._first else cycle.need
        self._first = False
        shallow = any(cycle.extents[0, a] > SHALLOW * cycle.extents[1, a] for a in self.chart.logs)
        # A scarce population is too small for the mesh to mind, yet its boom and bust spoil the multipliers.
        scarce = not cycle.floquet.trusted and not set(self.deep_states(sample.x, cycle.extents)) <= set(
            self.chart.logs
        )
        crawls = self.short_steps >= CRAWL
        if crawls:
            self.short_steps = 0
            if not self.steers:
                self._weigh_gliding(cycle)
        if not self.short_steps:
            self._before_crawl = cycle
        renew = (
            shallow
            or scarce
            or crawls
            or need.max() > REMESH
            or len(need) > max(mesh.FEWEST, 1.4 * REMESH * need.sum() + 4) + 2 * len(self.knots())
        )
        guess = self.choose_gliding(here) if renew or (self.steers and not self.chart.glides) else here
        if renew:
            guess = self.remeshed(guess, need)
        elif guess is here:
            return here
        else:
            self.measure(guess.x, cycle.extents)
            guess = Sample(guess.x, guess.tangent / self.norm(guess.tangent))
        charted = self.with_logarithms(guess, self.extents(guess.x))
        if charted is not guess:
            self.measure(charted.x)
            guess = Sample(charted.x, charted.tangent / self.norm(charted.tangent))
        # A step must start on the curve of its own mesh. The multipliers are kept, so that no crossing falls between.
        again = correct(self, guess.x, guess.tangent, reach=0.3 if scarce else 0.02)
        if again is None or self.norm(again.tangent) > (
            2 if scarce or self.chart.glides or cycle.chart.glides else 1.1
        ):
            self.chart = cycle.chart
            self.measure(sample.x, cycle.extents)
            return here
        info = replace(cycle, widths=self.mesh_of(again.x), chart=self.chart, nodes=self.states(again.x), need=None)
        return Sample(again.x, again.tangent / self.norm(again.tangent), info, guess.bend)

    @staticmethod
    def is_sharp(widths: Array) -> bool:
        """Whether a mesh is that of an orbit with sharp fronts."""
        return bool(widths.max() > SHARP * widths.min())

    def _weigh_gliding(self, cycle: Cycle) -> None:
        """Gliding can hinder as well as help. After a crawl, take whichever way made more headway in its last one."""
        old, glides = self._before_crawl, self.chart.glides
        headway = (
            abs(math.log(cycle.period / old.period)) + np.abs((cycle.extents - old.extents)[:3] / self.scale).max()
        )
        other = 1.5 * self._headway.get(not glides, math.inf)  # an old disappointment counts less and less
        self._headway = {glides: headway, not glides: other}
        self._may_glide = glides == (headway > other)

    def choose_gliding(self, here: Periodic) -> Periodic:
        """Start to glide once the unit tangent is mostly a shift of fronts, and stop once there are none."""
        widths, tangent = here.info.widths, here.tangent.copy()
        ratio, most = (UNEVEN, PARTLY_SHIFT) if self.steers else (SHARP, MOSTLY_SHIFT)
        sharp = self._may_glide and bool(widths.max() > ratio * widths.min()) and not len(self.collocation.jumps)
        if sharp == self.chart.glides:
            return here
        tangent[: len(widths)] = sharp * tangent[-self.k - 1] / here.info.period
        if sharp:
            self._absorb(tangent[None], here.x)
            if self.norm(tangent) > most:
                return here
        self.chart = self.chart._replace(glides=sharp)
        return Sample(here.x, tangent, here.info)

    def converged(self, x: Array, size: float, fine: bool) -> bool:
        return super().converged(x, size, fine) and x[-self.k - 1] > 0

    def condense(self, x: Array) -> None:
        """Linearise at x."""
        self.widths = self.mesh_of(x)
        self.stages, self.transfers = self.collocation.condense(x, self.widths, self.sizes, self.scheme, self.chart)

    def solutions(self, x: Array, kick: Array | None = None) -> Array:
        """`kernels.solve_cyclic` at x, with `borders[1:]` as they stand. `kick` adds to the gaps at the mesh points."""
        collocation, self._target = self.collocation, 0.0
        self.condense(x)
        if kick is not None:
            self.transfers[:, :, -1] += kick
        period = self.frame.field.period(x[-self.k :]) if collocation.forced else None
        if period is None and self.chart.damped:  # f itself is the rounding error of the fast states, magnified
            self.nodes(self.borders[0])[:] = self.nodes(self.metric) * self.slopes(x)
        elif period is None:
            kernels.phase_row(
                len(self.widths), self.metric, collocation.registers, collocation.entries, self.borders[0]
            )
        else:
            self.borders[0, -self.k - 1 :] = 1, *(-self.chart.laps * period[1:])
            self._target = float(self.chart.laps * period[0] - x[-self.k - 1])
        self._solutions, self.orientation = self.collocation.algebra.solve_cyclic(
            self.stages, self.transfers, self.sizes, self.units, self.borders, self._target
        )
        return self._solutions

    def solve(self, x: Array, direction: Array) -> tuple[Array, Array] | None:
        np.multiply(self.metric, direction, out=self.borders[1])
        if not (self.chart.glides and self.steers):
            return self.glided(x, self.solutions(x), direction)
        self.condense(x)
        both, self.orientation = steered(self, x, self.stages, self.transfers)
        return self._across(both, direction)

    def glided(self, x: Array, both: Array, direction: Array) -> tuple[Array, Array]:
        """Newton's correction and the tangent, from those on the fixed mesh of x.

        Moving the mesh is only neutral to within the discretisation error, which a long shift magnifies. So the
        system is solved again for the stretches chosen.
        """
        if not self.chart.glides:
            return both[0], both[1]
        both, count, period = both[:2].copy(), len(self.widths), -self.k - 1
        both[:, :count] = both[:, [period]] / x[period]
        for _ in range(GLIDES):
            self._absorb(both, x)
            for row, change in enumerate(both):
                stretches = change[:count] - change[period] / x[period]
                stages, transfers = self.stages.copy(), self.transfers.copy()
                for part in (stages, transfers):
                    part[..., -1] = (1 - row) * part[..., -1] + x[period] * stretches[:, None] * part[..., self.n]
                forced = self.collocation.algebra.solve_cyclic(
                    stages, transfers, self.sizes, self.units, self.borders, (1 - row) * self._target
                )
                change[:] = forced[0][0] + self.borders[1:, count:] @ change[count:] @ self._solutions[1:]
                change[:count] = stretches + change[period] / x[period]
        return self._across(both, direction)

    def _across(self, both: Array, direction: Array) -> tuple[Array, Array]:
        """The correction that is normal to `direction`, and the tangent with a unit share of it."""
        along = self.inner(direction, both[1])
        self.orientation *= math.copysign(1.0, along)
        return both[0] - self.inner(direction, both[0]) / along * both[1], both[1] / along

    def _absorb(self, changes: Array, x: Array) -> None:
        absorb(changes, x, self.mesh_of(x), self.sizes, self.scheme.slopes, self.scheme.nodes, self.collocation.forced)

    def floquet(self, x: Array, *, afresh: bool = False) -> Floquet:
        """The multipliers at x; unless `afresh`, at the last orbit solved at, which is x to within the tolerance."""
        if afresh:
            self.condense(x)
        return floquet(self.collocation, x, self.widths, self.sizes, self.scheme, self.chart, self.transfers)

    def inspect(self, x: Array, tangent: Array) -> Cycle:
        multipliers = self.floquet(x)
        # Newton's last correction matters where the flow is slow, and where a multiplier is all but 1.
        if multipliers.error > 0.1 * TRUSTED or multipliers.spectrum.smallest() < 1e-3:
            multipliers = self.floquet(x, afresh=True)
        return self.cycle(x, multipliers, self.orientation, self.need(x))

    def is_coarse(self, sample: Periodic, factor: float) -> bool:
        """Whether an interval of its mesh is this many times too wide."""
        return sample.info.need is not None and bool(sample.info.need.max() > factor)

    def to_vanishing(self, sample: Periodic) -> float:
        """The arclength to zero amplitude at the present rate; inf if the orbit is not shrinking."""
        if self.chart.logs:
            return math.inf
        deviation = np.zeros(len(sample.x))
        np.subtract(sample.info.nodes, sample.info.extents[2], out=self.nodes(deviation))
        rate = self.inner(deviation, sample.tangent)
        return self.inner(deviation, deviation) / -rate if rate < 0 else math.inf

    def passes_hopf(self, step: Step[Cycle]) -> bool:
        """Whether a step goes through zero amplitude, beyond which the curve would retrace itself out of phase."""
        if self.collocation.forced or self.swing >= 1 or self.chart.logs or step.shortest:
            return False
        a, b = (sample.info.nodes - sample.info.extents[2] for sample in (step.start, step.end))
        weighted = a * self.nodes(self.metric)
        return bool(np.vdot(weighted, b) < 0.05 * np.vdot(weighted, a))

    def obstacle(self, ahead: Array) -> Ending:
        self.collocation.evaluate(ahead, self.mesh_of(ahead), self.scheme, self.chart)
        used = self.collocation.registers[self.collocation.entries.ravel(), : self.nodes(ahead)[..., 0].size]
        return Ending.STALLED if math.isfinite(used.sum()) else Ending.DOMAIN
