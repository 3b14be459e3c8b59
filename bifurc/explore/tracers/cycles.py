"""Branches of cycles: from Hopf points, out of period doublings and branch points, and through a given cycle.

One rule tells what a branch has met: a cycle that is a known special cycle, or goes twice round one, is that point.
It takes the point's type, and the point's other branch has then been traced.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...arrays import Array, stretches
from ...core.marks import Ending, Solution, Type
from ...core.sample import Sample
from ...core.settings import Settings
from ...core.step import Step
from ...core.stepper import Monitor
from ...kinds.table import CURVES, ENDINGS, CurveKind
from ...periodic import starts
from ...periodic.collocation import Collocation
from ...periodic.curve import LOCATED, NEAR_CIRCLE
from ...periodic.endings import EndingCurve
from ...periodic.halves import Halves, has_slid
from ...periodic.space import Periodic
from ...steady.angles import Angles
from ..likeness import TIP, beside_origin, on_run, same_cycle, share_a_point, twice_round
from ..runs import AHEAD, BEHIND, Run, Survey
from .budgets import Budget, crowds_folds, in_explosion, tops_cascade
from .equilibria import EquilibriumTracer
from .tracer import Tracer

KIND = CURVES[Solution.CYCLE]
FAMILY = "closed orbits come in families, as round a centre; none of them is isolated, and they are not followed"
# Each doubling squares the multipliers. Beyond this one, folds and doublings come too close to be told apart.
REPELLING = 1e3
LEAST_SWING = 1e-3  # below this a guess has collapsed onto an equilibrium
ASIDE = 0.01  # the arclength by which a branch is begun beside a cycle that may be special
SAME_PERIOD, ROUGH_PERIOD = 0.05, 0.3  # beside twice a doubling's: at a branch point, and where the branch has stalled
LEAVES, RETURNS = 3e-3, 1e-4  # the gaps between its two halves at which a doubled cycle has left, and is back on, one
OVERRUN = 6  # cycles, within which it is seen to be back
LEVEL, GROWN = 1e-8, 0.1  # cycles that grow by this much of their size, within this much of the range, are a family
AT_HOPF = 1e-3  # the scaled distance from a shrunken cycle to its Hopf point
FINER = 100  # times the usual accuracy, with which a stalled branch is tried again
PAST_STALL = 30  # cycles, after which the usual accuracy will do again
RETRIES = 3  # on one branch
TOLD_EVERY = 25  # cycles, of the progress


class CycleTracer(Tracer):
    """`steady` is given the equilibria that cycles lead to, if there is one."""

    of_cycles, parameters, outside = True, 1, 1e-6

    def __init__(self, survey: Survey, steady: EquilibriumTracer | None) -> None:
        super().__init__(survey)
        self.steady = steady
        self.spent: list[Sample] = []  # points whose other branch has been traced
        self.born = 0  # branches started at PD and BPC points

    @cached_property
    def collocation(self) -> Collocation:
        return Collocation(self.frame)

    @cached_property
    def angles(self) -> Angles:
        return Angles(self.frame)

    def curve(self) -> EndingCurve:
        """A fresh curve, for one branch."""
        return KIND.equations(self.frame, self.settings, self.collocation)

    def margins(self, curve: EndingCurve, sample: Periodic) -> Array:
        return curve.margins(sample)

    def lie_on(self, run: Run, samples: Sequence[Periodic]) -> Array:
        return np.array([on_run(self.frame, run, s.x[-1], s.info.period, *s.info.extents[:2]) for s in samples])

    def way(self, run: Run) -> Array:
        return np.abs(np.diff([sample.x[-1] for sample in run.samples]))

    def may_coincide(self, run: Run, other: Run) -> bool:
        return share_a_point(self.frame, run, other)

    def reversed(self, start: Periodic) -> Periodic:
        return replace(start.reversed(), info=replace(start.info, orientation=-start.info.orientation))

    def from_point(self, kind: CurveKind, point: Sample, parent: Run) -> None:
        if point.type == Type.HB:
            if self.frame.feasible(point.x) and not self._is_spent(point):
                self._from_hopf(point)
        elif "half" in point.details:  # a doubling that was met along the doubled branch
            self.from_nodes(point.details["half"], max(1, point.info.chart.laps // 2), ASIDE)
        elif point.details.get("kind") == "multiple":
            self.survey.warn("no branches were started where two multipliers cross together, as under a symmetry")
        elif self._is_worth_leaving(point, parent):
            self._branch_off(point, parent.doublings + (point.type == Type.PD))

    def _from_hopf(self, hopf: Sample) -> None:
        multiple, curve = hopf.details.get("kind") == "multiple", self.curve()
        if multiple:
            self.survey.warn(
                f"several pairs of eigenvalues cross together at {self.frame.place(hopf.x)}, as under a symmetry; "
                "not every branch of cycles born there is shown"
            )
        start = starts.at_hopf(curve, hopf)
        first = starts.depart(curve, start)
        if first is None and not multiple:
            self._failed(hopf)
        elif first is not None and self._in_range(first):
            with self.tracing(curve, Run(KIND, start, [Ending.HOPF, Ending.INTERRUPTED])) as run:
                self.leave(curve, run, AHEAD, first)

    def _is_worth_leaving(self, point: Periodic, parent: Run) -> bool:
        """Whether the other branch at a PD or a BPC is new and within the budgets. If not those, the user is told."""
        doublings = parent.doublings + (point.type == Type.PD)
        if (
            doublings > self.settings.doublings
            or self._is_spent(point)
            or self.curve().margins(point).max() > self.outside
        ):
            return False
        if point.info.floquet.spectrum.margin > math.log(REPELLING):
            why = f"at which another multiplier exceeds {REPELLING:g}: their cycles are too unstable to be seen"
            self.survey.warn(f"no branches were started from PD and BPC points {why}")
        elif crowds_folds(self.frame, point, parent, doublings):
            why = "that crowd against folds, as on a winding branch"
            self.survey.warn(f"no branches were started from PD and BPC points {why}")
        elif in_explosion(self.frame, point, parent):
            why = "inside a canard explosion: their cycles attract over too short a stretch to be seen"
            self.survey.warn(f"no branches were started from PD and BPC points {why}")
        elif tops_cascade(self.frame, point, parent):
            why = "of long cycles that follow the doubling before them too closely to be seen apart"
            self.survey.warn(f"no branches were started from PD points {why}")
        elif self.born >= self.settings.max_cycle_branches:
            advice = "raise max_cycle_branches to see more"
            self.survey.warn(f"only {self.born} of the branches born at PD and BPC points were followed; {advice}")
        else:
            return True
        return False

    def _branch_off(self, point: Periodic, doublings: int) -> None:
        self.spent.append(point)
        self.born += 1
        curve, doubles = self.curve(), point.type == Type.PD
        start = starts.at_branching(curve, point)
        run = Run(KIND, start, [Ending.HALVED if doubles else Ending.JOINED, Ending.JOINED], doublings)
        with self.tracing(curve, run):
            for half in (AHEAD,) if doubles else (AHEAD, BEHIND):
                first = starts.depart(curve, start, 1 if half else -1)
                if first is None:
                    self._failed(point)
                elif not self._in_range(first):
                    run.ends[half] = Ending.RANGE
                else:
                    self.leave(curve, run, half, first)
                    if run.ends[half] == Ending.JOINED and same_cycle(self.frame, run.last(half), point, 1, TIP):
                        run.ends = [Ending.CLOSED, Ending.CLOSED]
                        break
            if not any(run.halves):
                self.survey.runs.remove(run)

    def from_orbit(self, times: Array, states: Array, parameters: Array, laps: int, offset: float = 0.0) -> bool:
        """`from_nodes`, for one period of a solution."""
        return self.from_nodes(starts.sampled(self.curve(), times, states, parameters), laps, offset)

    def from_nodes(self, x: Array, laps: int, offset: float = 0.0) -> bool:
        """Trace the branch through the cycle near x, unless it is known. False if there is no such cycle."""
        curve, (low, high) = self.curve(), self.frame.ranges[0]
        mean = curve.extents(x)[2]
        curve.nodes(x)[:] += self.angles.wrapped(mean) - mean
        start = starts.polished(curve, x, laps, offset if x[-1] < (low + high) / 2 else -offset, afar=True)
        if start is None or not self._in_range(start) or not (curve.swing > LEAST_SWING or self.collocation.forced):
            return False
        for turns in (2, 3, 5, 7):  # a transient that spirals in can pass for a cycle of several turns
            shorter = starts.one_turn(curve, start, turns=turns)
            if shorter is not None:
                return self.from_nodes(shorter, max(1, laps // turns))
        if not self.collocation.forced and curve.is_neutral(start):
            self.survey.remark(FAMILY)
        elif not self.is_traced(KIND, start) and curve.margins(start).max() < self.outside and self.survey.has_room():
            self.through(KIND, curve, start)
        return True

    def _in_range(self, sample: Periodic) -> bool:
        return bool(self.frame.ranges[0][0] <= sample.x[-1] <= self.frame.ranges[0][1])

    def _failed(self, point: Sample) -> None:
        self.survey.fall_short(f"no cycles could be started from the {point.type} at {self.frame.place(point.x)}")

    def _is_spent(self, point: Sample) -> bool:
        alike = (other for other in self.spent if other.type == point.type)
        if point.type == Type.HB:
            return any(other.key == point.key for other in alike)
        return any(same_cycle(self.frame, other, point, 1 + ("half" in other.details)) for other in alike)

    def _steady_points(self) -> list[Sample]:
        return [point for run in self.survey.of_kind(Solution.EQUILIBRIUM) for point in run.points]

    def extend(
        self, curve: EndingCurve, run: Run, half: int, first: Periodic, settings: Settings | None = None
    ) -> None:
        if settings is None:
            curve.begin(first, self._steady_points())
        curve.settings = settings or self.settings
        super().extend(curve, run, half, first, settings)
        curve.settings = self.settings

    def monitors(self, curve: EndingCurve, run: Run, half: int) -> list[Monitor]:
        home = run.start

        def closes(step: Step, events: list[Sample]) -> list[Sample]:
            a, b = ((sample.x[-1] - home.x[-1]) * np.sign(home.tangent[-1]) for sample in (step.start, step.end))
            if not (a < 0 <= b and abs(step.end.info.period / home.info.period - 1) < 0.5) or abs(a) < 1e-4 * abs(b):
                return []
            found = step.locate(lambda sample: float(sample.x[-1] - home.x[-1]), LOCATED)
            found = replace(found, x=np.append(found.x[:-1], home.x[-1]), ending=Ending.CLOSED)
            return [found] if same_cycle(self.frame, found, home) else []

        return [closes] if half == AHEAD and not home.type else []

    def watch(self, curve: EndingCurve, run: Run, half: int, samples: Iterable[Periodic]) -> Iterator[Periodic]:
        budget, left = Budget(self.frame, self.settings, curve, run), False
        halves = Halves(self.frame.sizes) if curve.may_burst else None
        for count, sample in enumerate(samples):
            if count % TOLD_EVERY == 0:
                place = self.frame.place(sample.x)
                self.survey.progress(f"following cycles: period {sample.info.period:.5g} at {place}")
            if count == PAST_STALL:
                curve.settings = self.settings
            if halves and self._is_back(halves, run, sample):
                last = run.last(half)
                yield (sample.mark(None) if last.type else last).end(Ending.HALVED)
                return
            if sample.type:
                sample = self._met(curve, run, self._refined(curve, run, sample))
            # Where a period doubling is very abrupt, the branch can pass it unseen and go on round the shorter cycle.
            if not sample.type and run.start.type != Type.HB:
                twice = starts.one_turn(curve, sample, RETURNS if left else LEAVES) is not None
                sample = sample.end(sample.ending or Ending.HALVED) if twice and left else sample
                left = left or not twice
            yield budget.charged(sample)

    def _is_back(self, halves: Halves, run: Run, sample: Periodic) -> bool:
        """Whether a doubled branch is back on the shorter cycles with no event to show it.

        In a canard the mesh's asymmetry keeps the halves apart, but the cycle is that of a known doubling, and repels.
        """
        if sample.ending or sample.type in (Type.LPC, Type.BPC):
            return False
        if halves.have_met(sample.info):
            return True
        repels = halves.left and sample.info.floquet.spectrum.margin > 1
        return repels and any(same_cycle(self.frame, sample, point, 2, TIP) for point in self._other_doublings(run))

    def _refined(self, curve: EndingCurve, run: Run, event: Periodic) -> Periodic:
        """The event on a finer mesh. A multiplier that leaps across the circle on one mesh alone is its artefact."""
        if event.type == Type.LPC and beside_origin(self.frame, run, event):
            return event.mark(None)
        event, agreed = curve.refine(event)
        place = self.frame.place(event.x)
        if not agreed and event.details.get("leaps"):
            return event.noting(f"a point near {place} is not reported, as it was not found again on a finer mesh")
        return event if agreed else replace(event, note=f"the {event.type} at {place} is located on one mesh only")

    def _met(self, curve: EndingCurve, run: Run, event: Periodic) -> Periodic:
        """The event as the known point that it is, if a multiplier 1 shows that the branch has arrived at one.

        A side branch turns at a pitchfork or a doubling, and the mesh's asymmetry can make that turn a plain fold.
        """
        if event.type not in (Type.LPC, Type.BPC) or event.details.get("kind") == "multiple":
            return event
        turns = event.type == Type.LPC or event.details["side"]
        half = starts.one_turn(curve, event) if event.details.get("side") else None
        known = self._known_at(run, event, turns, half is not None)
        if known is None and half is not None:
            self.spent.append(event := event.mark(Type.PD, period=event.info.period / 2, half=half).end(Ending.HALVED))
        if known is None:
            return self._round_again(run, event) if event.type == Type.LPC else event
        if known.type == Type.PD:
            event = event.mark(Type.PD, origin=known).end(Ending.HALVED)
        elif event.type == Type.LPC:  # beyond lies the main branch
            event = replace(event.mark(Type.BPC, origin=known), note="", ending=Ending.JOINED)
        elif self._is_spent(known):
            event = event.end(event.ending or Ending.JOINED)
        self.spent.append(known)
        return event

    def _known_at(self, run: Run, event: Periodic, turns: bool, doubled: bool) -> Periodic | None:
        frame = self.frame
        if event.type == Type.BPC and run.start.type == Type.PD and (parent := self._doubling_near(event, run)):
            return parent
        if event.type == run.start.type == Type.BPC and same_cycle(frame, event, run.start, 1, TIP):
            return run.start.origin
        originals = (s for s in self.survey.special(Type.PD if doubled else Type.BPC) if s.origin is None)
        return next((s for s in originals if turns and same_cycle(frame, event, s, 1 + doubled, TIP)), None)

    def _doubling_near(self, sample: Periodic, run: Run, slack: float = SAME_PERIOD) -> Periodic | None:
        """A known period doubling, of another branch, that this cycle all but goes twice round."""
        near = (point for point in self._other_doublings(run) if twice_round(self.frame, sample, point, slack))
        return min(near, key=lambda point: abs(2 * point.info.period - sample.info.period), default=None)

    def _doubling_met(self, run: Run, half: int) -> Periodic | None:
        """The known doubling in which a half has ended. If it has slid past that, the cycles beyond are dropped."""
        samples = run.halves[half]
        if near := self._doubling_near(run.last(half), run, ROUGH_PERIOD):
            return near
        for index in range(len(samples) - 1, max(len(samples) - OVERRUN, 0), -1):
            before, after = samples[index - 1], samples[index]
            for point in self._other_doublings(run):
                passed = (before.x[-1] - point.x[-1]) * (after.x[-1] - point.x[-1]) <= 0
                if (
                    passed
                    and min(abs(2 * point.info.period / s.info.period - 1) for s in (before, after)) < SAME_PERIOD
                ):
                    same = before.type in (Type.LPC, Type.BPC) and twice_round(self.frame, before, point, SAME_PERIOD)
                    del samples[index - same :]
                    return point
        while (
            len(samples) > 2
            and not (samples[-1].type or samples[-2].type)
            and has_slid(samples[-1].info, self.frame.sizes)
        ):
            samples.pop()
        samples[-1:] = [sample.end(Ending.HALVED) for sample in samples[-1:]]
        return self._doubling_near(run.last(half), run, ROUGH_PERIOD)

    def _other_doublings(self, run: Run) -> Iterator[Periodic]:
        own = run.start.origin
        return (s for s in self.survey.special(Type.PD) if s.origin is None and not (own and s.key == own.key))

    def _round_again(self, run: Run, fold: Periodic) -> Periodic:
        """A closed loop may pass its start unseen and meet its first fold again. It then starts and ends there."""
        ahead = run.halves[AHEAD]
        first = next((sample for sample in ahead if sample.type == Type.LPC), None)
        if run.start.type or run.halves[BEHIND] or first is None or not same_cycle(self.frame, fold, first):
            return fold
        if abs(fold.x[-1] - first.x[-1]) > LOCATED * np.ptp(self.frame.ranges):
            return fold
        run.start, ahead[:] = first, ahead[ahead.index(first) + 1 :]
        return fold.end(Ending.CLOSED)

    def conclude(self, curve: EndingCurve, run: Run, half: int) -> None:
        last = run.last(half)
        if run.ends[half] == Ending.STALLED:
            run.ends[half] = Ending.HALVED if self._doubling_near(last, run, ROUGH_PERIOD) else curve.last_resort(last)
        match run.ends[half]:
            case Ending.STALLED if curve.settings is self.settings and run.halves[half] and curve.retries < RETRIES:
                curve.retries += 1
                finer = replace(self.settings, mesh_tolerance=self.settings.mesh_tolerance / FINER)
                self.extend(curve, run, half, _retreat(run.halves[half]), finer)
            case Ending.HALVED if not last.type and (doubling := self._doubling_met(run, half)):
                self.spent.append(doubling)
                run.halves[half].append(starts.at_branching(curve, doubling))
            case Ending.HOPF:
                self._end_in_hopf(curve, run, half)
            case Ending.HOMOCLINIC:
                run.replace(last, curve.as_homoclinic(last))
                self._seed_equilibria(curve.saddle)

    def _seed_equilibria(self, x: Array | None) -> None:
        """A branch of cycles can lead to equilibria that the search missed."""
        if x is not None and self.steady is not None and self.settings.switch:
            self.steady.add_near(x)

    def _end_in_hopf(self, curve: EndingCurve, run: Run, half: int) -> None:
        hopf = curve.reached
        if hopf is None:
            point = np.append(run.last(half).info.extents[2], run.last(half).x[-1])
            self._seed_equilibria(point)
            near = (s for s in self._steady_points() if s.type == Type.HB and self.frame.distance(s.x, point) < AT_HOPF)
            hopf = next(near, None)
        if hopf is None:
            run.ends[half] = Ending.SHRINKS
            return
        self.spent.append(hopf)
        run.halves[half].append(starts.at_hopf(curve, hopf))
        for other in self.survey.of_kind(KIND.name):  # one that set out from here and was cut is part of this one
            cut = ENDINGS[other.ends[AHEAD]].unfinished or other.ends[AHEAD] == Ending.BUDGET
            if cut and other is not run and other.start.origin and other.start.origin.key == hopf.key:
                self.survey.runs.remove(other)

    def review(self, curve: EndingCurve, run: Run) -> None:
        """Its family is all of it, if two meshes find it neutral; else the stretches that grow at one value."""
        samples = run.samples
        plain = [sample for sample in samples if not sample.type]
        if len(plain) > 2 and all(map(curve.is_neutral, plain[len(plain) // 4 :: max(len(plain) // 4, 1)])):
            run.family = frozenset(sample.key for sample in samples)
            return
        neutral = np.array([sample.info.floquet.spectrum.smallest() < NEAR_CIRCLE for sample in samples] + [False])
        level = self.way(run) < LEVEL * np.ptp(self.frame.ranges)
        for first, last in stretches(level & neutral[1:-1] & neutral[:-2]):
            if abs(curve.swing_of(samples[last]) - curve.swing_of(samples[first])) > GROWN:
                run.family |= {sample.key for sample in samples[first : last + 1 + neutral[last + 1]]}


def _retreat(samples: list[Periodic]) -> Periodic:
    """Drop the doubtful samples before a stall. Returns the last that is left, to go on from on a finer mesh."""
    sound = 0
    while len(samples) > 2 and not (samples[-1].type or samples[-2].type) and sound < 3:
        sound += samples.pop().info.floquet.trusted
    samples[-1] = samples[-1].end(None)
    return samples[-1].at(0.0)
