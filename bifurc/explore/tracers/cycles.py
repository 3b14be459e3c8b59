"""One branch of cycles from its first sample to its end, noting the branches that it leads to."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...core.curve import Sample
from ...core.marks import Ending
from ...core.step import Step
from ...core.stepper import Monitor, trace
from ...kinds.table import ENDINGS
from ...periodic import starts
from ...periodic.collocation import Collocation
from ...periodic.curve import NEAR_CIRCLE
from ...periodic.endings import EndingCurve
from ..confirm import confirm
from ..runs import Bounds, Run, Survey
from ..seeds.equilibria import SteadyExplorer
from ..signatures import beside_origin, same_cycle

TYPES = ("LPC", "PD", "NS", "BPC")
# A branch that winds towards a homoclinic orbit is cut once its folds are this close, as a fraction of the range.
TIGHT = 1e-4
UNTRUSTED = 50  # cycles, after which a branch deep in a cascade is cut: it is then in a canard, and dear
LEVEL, GROWN = 1e-8, 0.1  # cycles that grow by this much of their size, within this much of the range, are a family
TIP = 10.0  # the side branch of a pitchfork places the shape at its tip this much less exactly than the parameter


class CycleTracer:
    """Extends runs of kind "cycle", and keeps the points at which others begin."""

    def __init__(self, survey: Survey, steady: SteadyExplorer | None) -> None:
        self.survey, self.steady, self.frame, self.settings = survey, steady, survey.frame, survey.settings
        self.collocation = Collocation(self.frame)
        self.waiting: deque[tuple[Sample, int]] = deque()  # PD and BPC points, each with its number of doublings
        self.spent: list[Sample] = []  # points whose other branch has been traced
        self.halves: list[tuple[Array, int]] = []  # cycles of half the period, met at a PD
        self.orphans: list[Sample] = []  # those PD points, as seen from the doubled branch

    def _steady_points(self) -> list[Sample]:
        runs = (run for run in self.survey.runs if run.kind == "equilibrium")
        return [sample for run in runs for sample in run.samples if sample.type]

    def _is_spent(self, point: Sample) -> bool:
        return any(other.type == point.type and same_cycle(self.frame, point, other) for other in self.spent)

    def _extend(
        self, curve: EndingCurve, run: Run, half: int, first: Sample, doublings: int, home: Sample | None
    ) -> None:
        def closes(step: Step, events: list[Sample]) -> list[Sample]:
            assert home is not None
            a, b = ((sample.x[-1] - home.x[-1]) * np.sign(home.tangent[-1]) for sample in (step.start, step.end))
            if not (a < 0 <= b and abs(step.end.info.period / home.info.period - 1) < 0.5) or abs(a) < 1e-4 * abs(b):
                return []
            sample = step.locate(lambda s: float(s.x[-1] - home.x[-1]), 1e-7)
            sample.x = np.append(sample.x[:-1], home.x[-1])
            return [sample.end("closed")] if same_cycle(self.frame, sample, home) else []

        curve.begin(first, self._steady_points())
        monitors: list[Monitor] = [Bounds(self.frame, curve.margins), *([closes] if home is not None and half else [])]
        for _ in range(2):
            samples = trace(curve, first, self.frame.ranges, curve.settings, monitors)
            run.extend(half, first, self._watched(curve, samples, run, doublings))
            last = run.samples[-1 if half else 0]
            if run.ends[half] == "stalled":
                run.ends[half] = "halved" if self._doubling_near(last, run, 0.3) else curve.last_resort(last)
            if run.ends[half] != "stalled" or curve.settings is not self.settings or not run.halves[half]:
                break
            first = _retreat(run.halves[half])
            curve.settings = replace(self.settings, mesh_tolerance=self.settings.mesh_tolerance / 100)
        curve.settings = self.settings
        if run.ends[half] == "halved" and not last.type:
            self._end_in_doubling(curve, run, half, last)
        elif run.ends[half] == "hopf":
            self._end_in_hopf(curve, run, half, last)
        elif run.ends[half] == "homoclinic":
            met = {"LP": "saddle-node", "BP": "branch point"}[curve.reached.type] if curve.reached else None
            last.mark("HOM", kind="saddle" if curve.saddle is not None else met, saddle=curve.passed_saddle(last))
            if curve.limit is not None:
                last.details["parameters"] = dict.fromkeys(self.frame.vary, curve.limit)
            self._seed_equilibria(curve.saddle)
        elif run.ends[half] in ("stalled", "steps") and curve.margins(last).max() > 1e-6:
            run.ends[half] = "bounds"
        run.family = self._family(curve, run)
        confirm(self.frame, run)

    def _family(self, curve: EndingCurve, run: Run) -> frozenset[Sample]:
        """The whole run, if two meshes find it neutral; else its stretches that grow without the parameter moving."""
        samples = run.samples
        plain = [sample for sample in samples if not sample.type]
        if len(plain) > 2 and all(map(curve.is_neutral, plain[len(plain) // 4 :: max(len(plain) // 4, 1)])):
            return frozenset(samples)
        neutral = np.array([sample.info.floquet.spectrum.smallest() < NEAR_CIRCLE for sample in samples])
        level = np.abs(np.diff([sample.x[-1] for sample in samples])) < LEVEL * np.ptp(self.frame.ranges)
        family: set[Sample] = set()
        for first, last in np.flatnonzero(np.diff(level & neutral[1:] & neutral[:-1], prepend=0, append=0)).reshape(
            -1, 2
        ):
            if abs(curve.swing_of(samples[last]) - curve.swing_of(samples[first])) > GROWN:
                family.update(samples[first : last + 1 + (last + 1 < len(samples) and neutral[last + 1])])
        return frozenset(family)

    def _seed_equilibria(self, x: Array | None) -> None:
        """A branch of cycles can lead to equilibria that the search missed."""
        if x is not None and self.steady is not None and self.settings.switch:
            self.steady.add_near(x)

    def _doubling_near(self, sample: Sample, run: Run, slack: float = 0.05) -> Sample | None:
        """A known period doubling, of another branch, that this cycle all but goes twice round."""
        near = (
            point
            for point in self.survey.special("PD")
            if abs(2 * point.info.period / sample.info.period - 1) < slack
            and abs(point.x[-1] - sample.x[-1]) < TIGHT * np.ptp(self.frame.ranges)
            and "origin" not in point.details
            and point is not run.start.details.get("origin")
        )
        return min(near, key=lambda point: abs(2 * point.info.period - sample.info.period), default=None)

    def _end_in_doubling(self, curve: EndingCurve, run: Run, half: int, last: Sample) -> None:
        point = self._doubling_near(last, run, 0.3)
        if point is not None:
            self.spent.append(point)
            run.halves[half].append(starts.at_branching(curve, point))

    def _end_in_hopf(self, curve: EndingCurve, run: Run, half: int, last: Sample) -> None:
        hopf = curve.reached
        if hopf is None:
            point = np.append(last.info.extents[2], last.x[-1])
            self._seed_equilibria(point)
            near = (s for s in self._steady_points() if s.type == "HB" and self.frame.distance(s.x, point) < 1e-3)
            hopf = next(near, None)
        if hopf is not None:
            self.spent.append(hopf)
            for other in self.survey.runs[:]:  # one that set out from here and was cut is part of this one
                if (
                    other.start.details.get("origin") is hopf
                    and (ENDINGS[other.ends[1]].unfinished or other.ends[1] == Ending.BUDGET)
                    and other is not run
                ):
                    self.survey.runs.remove(other)
            run.halves[half].append(starts.at_hopf(curve, hopf))
        else:
            run.ends[half] = "shrinks"

    def _watched(self, curve: EndingCurve, samples: Iterable[Sample], run: Run, doublings: int) -> Iterator[Sample]:
        """The samples, with special points refined and queued. The branch ends where it meets one already traced."""
        folds: list[float] = []
        left, untrusted = False, 0
        for count, sample in enumerate(samples):
            if count % 25 == 0:
                self.survey.progress(
                    f"following cycles: period {sample.info.period:.5g} at {self.frame.place(sample.x)}"
                )
            if sample.type == "LPC" and beside_origin(self.frame, run, sample):
                sample.mark("")
            if sample.type in TYPES and not curve.refine(sample):
                self._unconfirmed(sample)
            if sample.type == "LPC" and (fork := self._fork_at(sample)):
                sample.mark("BPC", origin=fork).end("joined").note = ""
                self.spent.append(fork)
            elif sample.type == run.start.type == "BPC" and same_cycle(self.frame, sample, run.start, 1, TIP):
                sample.end("joined")
            elif sample.details.get("kind") == "multiple":
                self.survey.warn("no branches were started where two multipliers cross together, as under a symmetry")
            elif sample.type == "BPC" and run.start.type == "PD" and (parent := self._doubling_near(sample, run)):
                sample.mark("PD", origin=parent).end("halved")
                self.spent.append(parent)
            elif sample.type == "BPC" and sample.details["side"]:
                self._arrive(curve, sample, doublings)
            elif sample.type in ("PD", "BPC") and curve.margins(sample).max() < 1e-6:
                self.waiting.append((sample, doublings))
                for orphan in (s for s in self.orphans if sample.type == "PD" and same_cycle(self.frame, s, sample, 2)):
                    orphan.mark("PD", origin=sample)
                    self.spent.append(sample)
            # Where a period doubling is very abrupt, the branch can pass it unseen and go on round the shorter cycle.
            if run.start.type != "HB" and not sample.type:
                twice = starts.one_turn(curve, sample, 1e-4 if left else 3e-3) is not None
                sample.ending, left = sample.ending or "halved" * (twice and left), left or not twice
            if sample.type == "LPC" and not run.start.type and self._round_again(run, sample):
                sample.end("closed")
            elif sample.type == "LPC":
                folds.append(float(sample.x[-1]))
            tight = len(folds) > 3 and abs(folds[-1] - folds[-2]) < TIGHT * np.ptp(self.frame.ranges)
            long = sample.info.period > 2 * curve.shortest_period
            winds = len(folds) >= self.settings.max_folds * (1 if long else 3) or (tight and long)
            untrusted += not sample.info.floquet.trusted
            if (winds or (doublings > 1 and untrusted > UNTRUSTED)) and not sample.type:
                sample.ending = sample.ending or "budget"
            yield sample

    def _fork_at(self, fold: Sample) -> Sample | None:
        """The known pitchfork that the mesh's asymmetry has turned into this fold. Beyond lies the main branch."""
        forks = (point for point in self.survey.special("BPC") if "origin" not in point.details)
        return next((point for point in forks if same_cycle(self.frame, fold, point, 1, TIP)), None)

    def _round_again(self, run: Run, fold: Sample) -> bool:
        """Whether a closed loop has passed its start unseen and met its first fold again. It then starts there."""
        ahead = run.halves[1]
        first = next((sample for sample in ahead if sample.type == "LPC"), None)
        if run.halves[0] or first is None or first is fold or not same_cycle(self.frame, fold, first):
            return False
        if abs(fold.x[-1] - first.x[-1]) > 1e-7 * np.ptp(self.frame.ranges):
            return False
        run.start, ahead[:] = first, ahead[ahead.index(first) + 1 :]
        return True

    def _unconfirmed(self, sample: Sample) -> None:
        """A multiplier that leaps across the circle on one mesh alone is an artefact of that mesh."""
        place = self.frame.place(sample.x)
        if sample.details.get("leaps"):
            sample.mark("").note = f"a point near {place} is not reported, as it was not found again on a finer mesh"
        else:
            sample.note = f"the {sample.type} at {place} could not be confirmed on a finer mesh"

    def _arrive(self, curve: EndingCurve, sample: Sample, doublings: int) -> None:
        """Deal with a pitchfork or a period doubling that is met along the branch born there."""
        half = starts.one_turn(curve, sample)
        kind = "BPC" if half is None else "PD"
        others = (s for s in self.survey.special(kind) if kind == "BPC" or "origin" not in s.details)
        known = next((s for s in others if same_cycle(self.frame, sample, s, 1 + (kind == "PD"), TIP)), None)
        if half is not None:
            sample.mark("PD", origin=known) if known else sample.mark("PD", period=sample.info.period / 2)
            sample.end("halved")
        if known is not None and self._is_spent(known):
            sample.ending = sample.ending or "joined"
        if known is not None:
            self.spent.append(known)
        elif half is None:
            self.waiting.append((sample, doublings))
        else:
            self.orphans.append(sample)
            self.halves.append((half, max(1, sample.info.chart.laps // 2)))


def _retreat(samples: list[Sample]) -> Sample:
    """Drop the doubtful samples before a stall. Returns the last that is left, to go on from on a finer mesh."""
    sound = 0
    while len(samples) > 2 and not (samples[-1].type or samples[-2].type) and sound < 3:
        sound += samples.pop().info.floquet.trusted
    last = samples[-1]
    last.ending = ""
    return Sample(last.x, last.tangent, replace(last.info, need=None))
