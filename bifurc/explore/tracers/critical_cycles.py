"""Every curve of critical cycles: from the points of a scan, and from points of codimension two of the equilibria."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...core.corrector import solution
from ...core.curve import Sample
from ...core.stepper import trace
from ...jit import announcing_compilation
from ...periodic import mesh, starts
from ...periodic.collocation import Chart, Collocation
from ...periodic.critical import KINDS, VANISHED, CriticalCycles, TorusCycles
from ...periodic.endings import grazed_saddle
from ...stability.spectrum import Spectrum
from ..assembly.cycle_columns import CycleColumns
from ..confirm import confirm
from ..runs import Bounds, Run, Survey
from ..seeds.sections import Section
from ..signatures import near_path, signature

BORN_AT = {"GH": "LPC", "ZH": "NS", "HH": "NS"}
AMPLITUDES = (0.06, 0.025, 0.12)  # tried for the first cycle from such a point
MAX_STALLS = 3  # further curves would most likely be pieces of the same
MAX_STEPS = 400  # in each direction; a curve that needs more is winding


class CriticalCycleExplorer:
    """Adds runs of kind "LPC", "PD", "NS" and "HOM" to a survey."""

    def __init__(self, survey: Survey) -> None:
        self.survey, self.frame, self.settings = survey, survey.frame, survey.settings
        self.collocation = Collocation(self.frame)
        self.spent: list[tuple[Array, float]] = []  # each point and period from which a curve has been born

    def add(self, section: Section) -> None:
        """Follow the curves born on the curves of equilibria so far, and then those through the points of a scan."""
        with announcing_compilation(self.survey.announce):
            for hopf in self._births() if self.settings.switch else ():
                if not self._is_spent(hopf) and self._has_room():
                    self._from_birth(hopf)
            for sample in section.survey.special(*KINDS):
                # A period also grows without bound as a rate vanishes, or at a branch point, whose curve is known.
                looped = sample.type != "HOM" or sample.details["kind"] in ("saddle", "saddle-node")
                if looped and "origin" not in sample.details:
                    self._from_scan(section, sample)
        if any(section.survey.special("BPC")):
            self.survey.warn("branch points of cycles (BPC) occur in this plane; their curves are not followed")

    def _curve(self, kind: str) -> CriticalCycles:
        return KINDS[kind](self.frame, self.settings, self.collocation)

    def _runs(self) -> list[Run]:
        return [run for run in self.survey.runs if run.kind in KINDS]

    def _has_room(self) -> bool:
        if sum("stalled" in run.ends for run in self._runs()) >= MAX_STALLS:
            self.survey.warn(f"no more curves of cycles were started once {MAX_STALLS} had stalled")
            return False
        if len(self._runs()) < self.settings.max_cycle_branches:
            return self.survey.has_room()
        self.survey.warn(
            f"only {len(self._runs())} curves of cycles were followed; raise max_cycle_branches to see more"
        )
        return False

    def _births(self) -> list[Sample]:
        """The points at which a curve of cycles may be born, each with the period of its own curve of Hopf points."""
        runs = (run for run in self.survey.runs if run.kind == "HB")
        return [s for run in runs for s in run.samples if s.type in BORN_AT and self.frame.feasible(self._point(s))]

    def _point(self, hopf: Sample) -> Array:
        return np.delete(hopf.x, self.frame.n)

    def _is_spent(self, hopf: Sample) -> bool:
        point, period = self._point(hopf), hopf.details["period"]
        return any(
            self.frame.distance(point, x) < 1e-5 and math.isclose(period, t, rel_tol=1e-5) for x, t in self.spent
        )

    def _from_birth(self, hopf: Sample) -> None:
        self.spent.append((self._point(hopf), hopf.details["period"]))
        curve = self._curve(BORN_AT[hopf.type])
        start = starts.at_hopf(curve, hopf)
        curve.begin(start)
        fine = curve.remeshed(start, curve.need(start.x))
        if isinstance(curve, TorusCycles) and hopf.type == "ZH":
            curve.target = 0j
        for amplitude in AMPLITUDES:
            direction = fine.tangent
            x = fine.x + amplitude * direction
            curve.measure(x)
            solved = curve.solve(x, direction)  # the linear mode is too rough for g, so this step need not converge
            first = None if solved is None else solution(curve, x + solved[0], direction, reach=2 * amplitude)
            if first is not None and curve.norm(first.tangent) < 1.5:
                if curve.holds(first.info) and self._inside(first) and not self._known(curve.kind, first):
                    run = Run(curve.kind, start, ([], [first]), ["hopf", "interrupted"])
                    self.survey.runs.append(run)
                    self._extend(curve, run, 1, first)
                return
        if hopf.type == "GH":
            self.survey.warn(f"no folds of cycles could be started from the GH at {self.frame.place(hopf.x)}")

    def _from_scan(self, section: Section, sample: Sample) -> None:
        cycle, curve = sample.info, self._curve(sample.type)
        points = section.lift(np.dstack([cycle.nodes, np.full(cycle.nodes.shape[:2], sample.x[-1])]))
        x = mesh.packed(cycle.widths, points[..., :-2], [cycle.period], points[0, 0, -2:])
        here = Sample(x, 0 * x, curve.cycle(x, cycle.floquet))
        if curve.margins(here).max() > 1e-6 or self._known(curve.kind, here) or not self._has_room():
            return
        curve.begin(here)
        if not self._follow(curve, x, cycle.chart.laps, 1 - section.axis):
            self.survey.warn(f"no curve could be started from the {curve.kind} at {self.frame.place(x)}")

    def from_orbit(self, kind: str, times: Array, states: Array, parameters: Array, laps: int) -> None:
        """Follow the curve through a critical cycle, given over one period."""
        curve = self._curve(kind)
        with announcing_compilation(self.survey.announce):
            x = starts.sampled(curve, times, states, parameters)
            curve.chart = Chart(laps)
            curve.measure(x)
            curve.begin(Sample(x, 0 * x, curve.cycle(x, curve.floquet(x, afresh=True))))
            if not self._follow(curve, x, laps, 1):
                self._follow(curve, x, laps, 0)

    def _follow(self, curve: CriticalCycles, x: Array, laps: int, axis: int) -> bool:
        """Trace the curve near x both ways. The parameter `axis` changes along it."""
        start = starts.polished(curve, x, laps, held=axis - 2)
        if start is None or not curve.holds(start.info):
            return False
        start.x[-2:] = np.clip(start.x[-2:], *np.array(self.frame.ranges).T)
        run = Run(curve.kind, start)
        self.survey.runs.append(run)
        for half, first in ((1, Sample(start.x, start.tangent, start.info)), (0, start.reversed())):
            self._extend(curve, run, half, first)
            if run.ends[half] == "closed":
                run.ends = ["closed", "closed"]
                break
        if curve.kind == "HOM":  # another period gives the same curve, with other ends
            for other in [other for other in self.survey.runs if other.kind == "HOM" and other is not run]:
                needless = [
                    b for a, b in ((run, other), (other, run)) if len(b.samples) < 5 or self._covered(a, b) > 0.8
                ]
                if needless:
                    self.survey.runs.remove(min(needless, key=lambda found: found.start.info.period))
                if run not in self.survey.runs:
                    break
        return True

    def _covered(self, run: Run, other: Run) -> float:
        """The share of the other's length, in the plane, that lies on this run."""
        path = np.array([sample.x[-2:] for sample in other.samples]) / np.ptp(self.frame.ranges, axis=1)
        lengths = np.linalg.norm(np.diff(path, axis=0), axis=1)
        return float(lengths @ [self._on(run, sample) for sample in other.samples[1:]] / (lengths.sum() + 1e-300))

    def _inside(self, sample: Sample) -> bool:
        return all(low <= value <= high for value, (low, high) in zip(sample.x[-2:], self.frame.ranges))

    def _known(self, kind: str, sample: Sample) -> bool:
        return any(self._on(run, sample) for run in self.survey.runs if run.kind == kind)

    def _on(self, run: Run, sample: Sample) -> bool:
        marks = np.array([signature(self.frame, s, sample, run.kind == "HOM") for s in (sample, *run.samples)])
        return near_path(marks[0], marks[1:], 0.05, 0.03 if run.kind == "HOM" else 0.005)

    def _extend(self, curve: CriticalCycles, run: Run, half: int, first: Sample) -> None:
        curve.begin(first)
        self.survey.progress(f"following a curve of type {curve.kind} from {self.frame.place(first.x)}")
        settings = replace(
            self.settings, max_steps=MAX_STEPS * self.settings.max_steps // type(self.settings).max_steps
        )
        samples = trace(curve, first, self.frame.ranges, settings, [Bounds(self.frame, curve.margins)])
        run.extend(half, first, self._watched(run, half, samples))
        last = run.samples[-1 if half else 0]
        if run.ends[half] in ("stalled", "steps") and curve.margins(last).max() > 1e-6:
            run.ends[half] = "bounds"
        elif run.ends[half] == "stalled" and not self.collocation.forced and grazed_saddle(curve, last) is not None:
            run.ends[half] = "approximation" if run.kind == "HOM" else "homoclinic"
        elif run.ends[half] == "steps":
            run.ends[half] = "budget"
        elif run.ends[half] == "hopf":
            point = np.append(last.info.extents[2], last.x[-2:])
            for hopf in self._births():
                near = self.frame.distance(point, self._point(hopf)) < 2 * VANISHED
                if (
                    near
                    and BORN_AT[hopf.type] == run.kind
                    and abs(hopf.details["period"] / last.info.period - 1) < 0.02
                ):
                    self.spent.append((self._point(hopf), hopf.details["period"]))
                    run.halves[half].append(starts.at_hopf(curve, hopf))
                    break
        confirm(self.frame, run)

    def _watched(self, run: Run, half: int, samples: Iterable[Sample]) -> Iterator[Sample]:
        """The samples, until the curve has come back to its start."""
        left = False
        for sample in samples:
            if left and half and not run.start.type and not sample.ending:
                marks = np.array([signature(self.frame, s, run.start) for s in (run.start, run.samples[-1], sample)])
                if near_path(marks[0], marks[1:], 0.05, 1e-5):
                    yield Sample(run.start.x, run.start.tangent, run.start.info).end("closed")
            left = left or len(run.halves[half]) > 6
            yield sample


class CriticalCycleColumns(CycleColumns):
    """A curve of critical cycles."""

    def read(self) -> None:
        self.curve = KINDS[self.run.kind](self.frame, self.survey.settings)
        super().read()

    def doubt(self) -> None:
        """A curve ends where its multipliers fail, and a homoclinic one does not depend on them."""

    def spectrum(self, sample: Sample) -> Spectrum:
        return self.curve.others(sample.info.floquet.spectrum)

    def second_opinion(self, sample: Sample) -> str:
        return "undecided"
