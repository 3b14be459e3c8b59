"""Every branch of cycles: from Hopf points, through period doublings and branch points, and from simulations."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..arrays import Array
from ..core.curve import Sample
from ..jit import announcing_compilation
from ..periodic import starts
from ..periodic.endings import EndingCurve
from ..steady.angles import Angles
from .runs import FAMILY, Run
from .signatures import on_run, same_branch, same_cycle
from .tracers.cycles import TIGHT, TIP, CycleTracer

# Each doubling squares the multipliers. Beyond this one, folds and doublings come too close to be told apart.
REPELLING = 1e3


class CycleExplorer(CycleTracer):
    """Adds runs of kind "cycle" to a survey."""

    born = 0  # branches started at PD and BPC points

    @cached_property
    def angles(self) -> Angles:
        """The states that are angles."""
        return Angles(self.frame)

    def curve(self) -> EndingCurve:
        """A fresh curve, for one branch."""
        return EndingCurve(self.frame, self.settings, self.collocation)

    def explore(self) -> None:
        """Follow the cycles from each Hopf point and each branching that has not had its turn."""
        with announcing_compilation(self.survey.announce):
            self._explore()

    def _explore(self) -> None:
        while self.survey.has_room():
            hopf = next((s for s in self._steady_points() if s.type == "HB" and s not in self.spent), None)
            if hopf is not None:
                self.spent.append(hopf)
                if self.frame.feasible(hopf.x):
                    self.from_hopf(hopf)
            elif self.halves:
                self.from_nodes(*self.halves.pop(), offset=0.01)
            elif self.waiting and self.settings.switch:
                self.switch(*self.waiting.popleft())
            else:
                return

    def from_hopf(self, hopf: Sample) -> None:
        """Trace the cycles born at a Hopf point."""
        if hopf.details.get("kind") == "multiple":
            self.survey.warn(
                f"several pairs of eigenvalues cross together at {self.frame.place(hopf.x)}, as under a symmetry; "
                "not every branch of cycles born there is shown"
            )
        curve = self.curve()
        start = starts.at_hopf(curve, hopf)
        first = starts.depart(curve, start)
        if first is None and hopf.details.get("kind") != "multiple":
            self._failed(hopf)
        elif first is not None:
            self._leave(curve, Run("cycle", start, ends=["hopf", "interrupted"]), 1, first, 0)

    def switch(self, point: Sample, doublings: int) -> None:
        """Trace the other branch at a PD or a BPC."""
        doublings += point.type == "PD"
        if not point.type or doublings > self.settings.doublings or self._is_spent(point):
            return
        if point.info.floquet.spectrum.values[0].real > math.log(REPELLING):
            self.survey.warn(
                f"no branches were started from PD and BPC points at which another multiplier exceeds {REPELLING:g}: "
                "their cycles are too unstable to be seen"
            )
            return
        if self._in_winding(point, doublings):
            self.survey.warn(
                "no branches were started from PD and BPC points that crowd against folds, as on a winding branch"
            )
            return
        if self.born >= self.settings.max_cycle_branches:
            self.survey.warn(
                f"only {self.born} of the branches born at PD and BPC points were followed; "
                "raise max_cycle_branches to see more"
            )
            return
        self.spent.append(point)
        self.born += 1
        curve = self.curve()
        start = starts.at_branching(curve, point)
        run = Run("cycle", start, ends=["halved" if point.type == "PD" else "joined", "joined"])
        for half in (1,) if point.type == "PD" else (1, 0):
            first = starts.depart(curve, start, 1 if half else -1)
            if first is None:
                self._failed(point)
            elif run.ends[0] != "closed":
                self._leave(curve, run, half, first, doublings)
                if run.ends[half] == "joined" and same_cycle(self.frame, run.halves[half][-1], point, 1, TIP):
                    run.ends = ["closed", "closed"]
        if run in self.survey.runs:
            self._keep_once(run)

    def from_orbit(self, times: Array, states: Array, parameters: Array, laps: int, offset: float = 0.0) -> bool:
        """`from_nodes`, for one period of a solution."""
        with announcing_compilation(self.survey.announce):
            return self.from_nodes(starts.sampled(self.curve(), times, states, parameters), laps, offset)

    def from_nodes(self, x: Array, laps: int, offset: float = 0.0) -> bool:
        """Trace the branch through the cycle near x, unless it is known. False if there is no such cycle."""
        curve = self.curve()
        low, high = self.frame.ranges[0]
        mean = curve.extents(x)[2]
        curve.nodes(x)[:] += self.angles.wrapped(mean) - mean
        start = starts.polished(curve, x, laps, offset if x[-1] < (low + high) / 2 else -offset, afar=True)
        if start is None or not low <= start.x[-1] <= high or not (curve.swing > 1e-3 or self.collocation.forced):
            return False
        for turns in (2, 3, 5, 7):  # a transient that spirals in can pass for a cycle of several turns
            shorter = starts.one_turn(curve, start, turns=turns)
            if shorter is not None:
                return self.from_nodes(shorter, max(1, laps // turns))
        if not self.collocation.forced and curve.is_neutral(start):
            self.survey.remark(FAMILY)
            return True
        runs = (run for run in self.survey.runs if run.kind == "cycle")
        known = any(on_run(self.frame, run, start.x[-1], start.info.period, *start.info.extents[:2]) for run in runs)
        if not known and curve.margins(start).max() < 1e-6 and self.survey.has_room():
            self._follow(curve, start)
        return True

    def _follow(self, curve: EndingCurve, start: Sample) -> None:
        """Trace the branch through a cycle both ways."""
        run = Run("cycle", start)
        self.survey.runs.append(run)
        back = start.reversed()
        back.info = replace(start.info, orientation=-start.info.orientation)
        for half, first in ((1, Sample(start.x, start.tangent, start.info)), (0, back)):
            self._extend(curve, run, half, first, 0, start)
            if run.ends[1] == "closed":
                run.ends[0] = "closed"
                break
        self._keep_once(run)

    def _keep_once(self, run: Run) -> None:
        """Of two runs along one branch, keep the one that saw more of it."""
        for other in self.survey.runs:
            if other.kind == "cycle" and other is not run and same_branch(self.frame, run, other):
                self.survey.runs.remove(min(run, other, key=lambda r: sum(bool(s.type) for s in r.samples)))
                return

    def _failed(self, point: Sample) -> None:
        self.survey.warn(f"no cycles could be started from the {point.type} at {self.frame.place(point.x)}")
        self.survey.complete = False

    def _in_winding(self, point: Sample, doublings: int) -> bool:
        """Whether a point is one of those that accompany each of an endless sequence of folds."""
        run = next((run for run in self.survey.runs if point in run.samples), None)
        if run is None:
            return False
        folds = np.array([(s.x[-1], s.info.period) for s in run.samples if s.type == "LPC"]).reshape(-1, 2)
        slack = [0.1 * TIGHT * np.ptp(self.frame.ranges), 0.01 * point.info.period]
        beside = (np.abs(folds - [point.x[-1], point.info.period]) < slack).all(axis=1).any()
        return bool((len(folds) > 3 or doublings > 1) and beside) or (
            len(folds) > 1 and point.info.period > 3 * run.start.info.period
        )

    def _leave(self, curve: EndingCurve, run: Run, half: int, first: Sample, doublings: int) -> None:
        low, high = self.frame.ranges[0]
        if not low <= first.x[-1] <= high:
            run.ends[half] = "range"
            return
        if run not in self.survey.runs:
            self.survey.runs.append(run)
        run.halves[half].append(first)
        run.ends[half] = "interrupted"
        self._extend(curve, run, half, first, doublings, None)
