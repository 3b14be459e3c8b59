"""The records of a branch of cycles."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from ...arrays import Array, stretches
from ...core.curve import Sample
from ...core.marks import Type
from ...model.frame import ROUNDING
from ...periodic import mesh
from ...periodic.curve import NEAR_CIRCLE, CycleCurve
from ...results.records import Orbit
from ...stability.spectrum import Spectrum
from ..likeness import beside_origin
from .columns import UNSEEN, Columns

OUTSIDE = 1e-4  # an orbit may pass a bound by this fraction of the state's swing: its error between mesh points
NOISE = 1e-10  # a state that stays below this fraction of its size all the way round is absent
DRAWN, LABELLED, MOST_LABELLED = (
    48,
    200,
    800,
)  # times in an orbit: at least, for drawing; at least and about, at a label


class CycleColumns(Columns):
    """A run of cycles, in one or two parameters."""

    reversible = False

    def read(self) -> None:
        frame, scheme = self.frame, self.run.start.info.chart.scheme
        originals = (sample.origin or sample for sample in self.samples)
        self.parameters = np.array([sample.x[-len(frame.ranges) :] for sample in originals])
        self.nodes = [self._whole(index, sample.info.nodes) for index, sample in enumerate(self.samples)]
        extents = [
            mesh.extents(u, s.info.widths, scheme.weights, scheme.monomials) for u, s in zip(self.nodes, self.samples)
        ]
        for extent, sample in zip(extents, self.samples):
            logs = list(sample.info.chart.logs)
            if logs:  # only the logarithms are polynomials between the nodes
                held = np.ascontiguousarray(np.log(sample.info.nodes[..., logs]))
                ends = mesh.extents(held, sample.info.widths, scheme.weights, scheme.monomials)[:2]
                extent[:2, frame.field.kept[logs]] = np.exp(ends)
        self.low, self.high, self.state, square = np.array(extents).transpose(1, 0, 2)
        self.norm = np.sqrt(square.sum(axis=1))
        coarse = np.array([1.0 if s.info.need is None else max(1.0, s.info.need.max()) for s in self.samples])
        slack = OUTSIDE * coarse[:, None] ** 5 * (self.high - self.low) + ROUNDING * frame.full_sizes
        self.feasible = ((self.low >= frame.low - slack) & (self.high <= frame.high + slack)).all(axis=1)
        self.period = np.array([sample.info.period for sample in self.samples])
        self.trusted = np.array([sample.info.floquet.trusted for sample in self.samples])
        self.vertical = all(map(self.in_family, self.samples))
        self._sound = {self.samples[i]: self.samples[j] for i, j in self._stand_ins()}

    def _stand_ins(self) -> Iterator[tuple[int, int]]:
        """For each cycle whose multipliers fail their check, one that passes and lends it its stability.

        That is the one before, and from some place on the one after. The doubtful multipliers only choose the place.
        """
        sound = self.trusted & [not beside_origin(self.frame, self.run, sample) for sample in self.samples]
        plain = np.flatnonzero(sound & [not sample.type for sample in self.samples]).tolist()
        stable, count = np.array([sample.info.floquet.spectrum.stable for sample in self.samples]), len(sound)
        for before, after in pairwise([-1, *plain, count] if plain else []):
            turn = after if before >= 0 else 0
            if 0 <= before < after - 1 < count - 1:
                marked = (i for i in range(before + 1, after) if self.samples[i].type)
                votes = np.where(stable[before:after] == stable[before], 1, -1).cumsum()
                turn = next(marked, before + 1 + int(votes.argmax()))
            yield from ((i, before if i < turn else after) for i in range(before + 1, after) if not sound[i])

    def _whole(self, index: int, states: Array) -> Array:
        """Every state of the model, from the independent ones of a sample."""
        frame, extents = self.frame, self.samples[index].info.extents
        absent = np.maximum(-extents[0], extents[1]) < NOISE * frame.sizes
        if np.count_nonzero(absent):
            states = np.where(absent, 0.0, states)
        if frame.n == len(frame.low):
            return states
        parameters = np.broadcast_to(self.parameters[index], (*states.shape[:-1], len(frame.ranges)))
        return np.ascontiguousarray(frame.field.full_state(np.concatenate([states, parameters], axis=-1)))

    def remarks(self) -> None:
        """Tell of a family of closed orbits, and of multipliers that fail their check over a width that can be seen."""
        if self.run.family and not self.vertical:
            place = self.frame.place(next(sample.x for sample in self.samples if self.in_family(sample)))
            self.survey.remark(f"part of {self.name} is a family of closed orbits at {place}, as round a centre")
        spans = (self.parameters[max(first - 1, 0) : last + 1, 0] for first, last in stretches(~self.trusted))
        wide = [(span.min(), span.max()) for span in spans if np.ptp(span) > 0.1 * UNSEEN * np.ptp(self.frame.ranges)]
        if wide:
            where = ", ".join(f"{low:.6g} to {high:.6g}" for low, high in wide[:3]) + ", ..." * (len(wide) > 3)
            self.survey.warn(
                f"{self.name}: the multipliers fail their check for {next(iter(self.frame.vary))} from {where}; "
                "stability is uncertain there, and no PD, NS or BPC is reported"
            )

    def spectrum(self, sample: Sample) -> Spectrum:
        spectrum = self._sound.get(sample, sample).info.floquet.spectrum
        return Spectrum(spectrum.values, max(spectrum.noise, NEAR_CIRCLE)) if self.in_family(sample) else spectrum

    def second_opinion(self, sample: Sample) -> str:
        if self.in_family(sample):
            return "undecided"
        return CycleCurve(self.frame, self.survey.settings).on_two_meshes(self._sound.get(sample, sample)).stability

    def orbit(self, index: int, times: Array) -> Orbit:
        """The orbit of a sample at these fractions of its period."""
        cycle = self.samples[index].info
        values = self._whole(index, cycle.at(times))
        values[-1] = values[0]
        return Orbit(times * cycle.period, self.named(values))

    def _times(self, index: int, each: int) -> Array:
        """Times from 0 to 1, `each` to an interval."""
        return np.minimum(np.concatenate([[0.0], (self.samples[index].info.widths / each).repeat(each).cumsum()]), 1.0)

    def branch_fields(self) -> dict[str, Any]:
        self.remarks()
        counts = (len(sample.info.widths) for sample in self.samples)
        return {
            "multipliers": np.array([sample.info.floquet.multipliers() for sample in self.samples], complex),
            "trusted": self.trusted,
            "period": self.period,
            "minimum": self.named(self.low),
            "maximum": self.named(self.high),
            "orbits": tuple(self.orbit(i, self._times(i, -(-DRAWN // count))) for i, count in enumerate(counts)),
        }

    def point_fields(self, index: int) -> dict[str, Any]:
        cycle = self.samples[index].info
        return {
            "state": dict(zip(self.frame.model.states, self.nodes[index][0, 0].tolist())),
            "period": cycle.period,
            "multipliers": np.array(cycle.floquet.multipliers(), complex),
            "orbit": self.orbit(
                index,
                self._times(index, max(min(4, MOST_LABELLED // len(cycle.widths)), -(-LABELLED // len(cycle.widths)))),
            ),
        }

    def identity(self, index: int) -> tuple[Array, Array]:
        """Mirror images under a symmetry have the same parameters, period and norm, and count as one point."""
        sample, parameters = self.samples[index], self.parameters[index]
        size = np.maximum(np.abs(parameters), 0.01 * np.ptp(self.frame.ranges, axis=1))
        if sample.type == Type.HOM:
            return np.append(parameters, self.high[index] - self.low[index]), np.append(
                1e-5 * size, 0.02 * (self.high[index] - self.low[index]) + 1e-6 * self.frame.full_sizes
            )
        numbers = np.array([self.period[index], self.norm[index]])
        return np.append(parameters, numbers), np.append(1e-6 * size, 1e-4 * numbers)


class CriticalCycleColumns(CycleColumns):
    """A curve of critical cycles."""

    def read(self) -> None:
        self.curve = self.run.kind.equations(self.frame, self.survey.settings)
        super().read()

    def remarks(self) -> None:
        """A curve ends where its multipliers fail, and a homoclinic one does not depend on them."""

    def spectrum(self, sample: Sample) -> Spectrum:
        return self.curve.others(sample.info.floquet.spectrum)

    def second_opinion(self, sample: Sample) -> str:
        return "undecided"
