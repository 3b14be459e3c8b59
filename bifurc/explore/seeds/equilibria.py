"""Every branch of equilibria: from the guess, through each branch point, and from a search for the rest."""

from itertools import pairwise

import numpy as np

from ...arrays import Array
from ...core.corrector import approach, solution
from ...core.curve import Sample
from ...core.monitors import SAME
from ...errors import BifurcError
from ...model.frame import ROUNDING
from ...steady.angles import Angles
from ...steady.curve import LEVEL, EquilibriumCurve
from ...steady.search import in_continuum, is_isolated, snap_to_zero
from ...steady.starts import (
    GOLDEN,
    NOT_ISOLATED,
    beside,
    from_guess,
    gap_round,
    home,
    no_equilibrium,
    roaming_round,
    search_round,
)
from ..confirm import confirm
from ..runs import Run
from ..tracers.equilibria import DEPARTURE, Junction, SteadyTracer

STARTS = 108  # in one round of the search
MAX_ROUNDS = 8
ROAMERS = 600  # starts spread finely over the range: several then fall within a loop 1 % of it wide
MOST_GAPS = 8


class SteadyExplorer(SteadyTracer):
    """Adds runs of kind "equilibrium" to a survey."""

    _switched = 0  # junctions that have had their turn
    _continuum = False

    def explore(self) -> None:
        """Search in rounds until one brings no new branch. Finding none is an error."""
        frame, settings = self.frame, self.settings
        rng = np.random.default_rng(settings.seed)
        found = np.zeros((0, frame.n + 1))
        angles = Angles(frame)
        self.angles = angles if angles.names else None
        for text in angles.notice():
            self.survey.warn(text)
        for attempt in range(MAX_ROUNDS if settings.search else 0):
            count = len(self.survey.runs)
            patience = 30 if count or not attempt else 150
            more = search_round(frame, rng, found[: len(found) * (attempt % 2)], STARTS * settings.search, patience)
            more = angles.wrapped(more)
            if not count:
                frame.learn_sizes(more[frame.feasible(more)])
            found = np.vstack([found, more])
            self.add(more)
            if attempt and (len(self.survey.runs) == count > 0 or self._continuum):
                break
        if settings.search and not self._continuum:
            self.add(roaming_round(frame, rng, ROAMERS * settings.search * self.survey.thorough))
            if gaps := self._gaps():
                self.add(gap_round(frame, rng, gaps))
        if not self.survey.runs:
            self.add(from_guess(frame, home(frame), 2000))
        if not self.survey.runs:
            raise (
                BifurcError(f"{NOT_ISOLATED}; simulate it instead")
                if self._continuum
                else no_equilibrium(frame, len(found) > 0)
            )
        if self._continuum:
            self.survey.warn(
                "some equilibria are not isolated but form a continuum at each parameter value; they are not shown"
            )

    def _gaps(self) -> list[float]:
        """A value in each of the widest stretches over which no stable equilibrium is known."""
        runs, (low, high) = self.survey.runs, self.frame.ranges[0]
        marks = sorted({low, high, *(float(s.x[-1]) for run in runs for s in run.samples if s.type or s.ending)})
        widest = sorted(pairwise(marks), key=lambda ends: ends[0] - ends[1])[:MOST_GAPS]
        values = (a + GOLDEN * (b - a) for a, b in widest if b - a > 1e-6 * (high - low))
        return [value for value in values if not any(run.is_stable_at(value) for run in runs)]

    def add(self, points: Array) -> None:
        """Follow the branch through each of these equilibria that is feasible and on no branch yet."""
        points = points if self.angles is None else self.angles.wrapped(points)
        points = points[self.frame.feasible(points)]
        checked = failures = 0
        while failures < 12:
            for run in self.survey.runs[checked:]:
                if run.kind == "equilibrium":
                    points = points[~run.passes(self.frame, points)]
            checked = len(self.survey.runs)
            if not len(points) or not self.survey.has_room():
                return
            x, points = snap_to_zero(self.frame, points[0]), points[1:]
            if not is_isolated(self.frame, x) and self._continuum_nearby(x):
                self._continuum, failures = True, failures + 1
            elif not self.follow(x):
                failures += 1
            while self.settings.switch and self._switched < len(self.junctions):
                self._switched += 1
                self.switch(self.junctions[self._switched - 1])

    def add_near(self, x: Array) -> None:
        """The same for the equilibria found from a guess at x, just off its parameter value, which may be critical."""
        self.add(from_guess(self.frame, beside(self.frame, x), 20))

    def _continuum_nearby(self, x: Array) -> bool:
        """Whether a continuum through x is there at other parameter values too, unlike a vertical branch."""
        moved = x.copy()
        moved[-1] += 0.01 * self.frame.scales(x)[-1]
        return any(in_continuum(self.frame, snap_to_zero(self.frame, y)) for y in from_guess(self.frame, moved, 20))

    def switch(self, junction: Junction) -> None:
        """Trace each branch that leaves a branch point in a direction not yet taken."""
        point, curve = junction.sample, self.curve
        if point.type != "BP" or not self.frame.feasible(point.x):
            return
        emptied = snap_to_zero(self.frame, point.x)
        curve.begin(emptied, np.eye(1, len(emptied), len(emptied) - 1)[0])
        if curve.kinked:  # second derivatives mean nothing here, and the other branch is that of the absent states
            point.details["kind"] = "degenerate"
            self.add_near(emptied)
            return
        curve.begin(point.x, point.tangent)
        directions, known = point.details.get("branches") or curve.branch_directions(point.x)
        if not known:  # half the tries go square to this branch, so that they cannot fall back on it
            own = point.tangent / curve.norm(point.tangent)
            directions = [v - curve.inner(v, own) * own for v in directions[::2]] + directions[1::2]
        for direction in directions:
            if known and self._taken(junction, direction) and self._taken(junction, -direction):
                continue
            if self._leaves_bounds(point, direction):
                continue
            run = None
            for half in (1, 0):
                first = self._depart(junction, direction if half else -direction, known)
                if first is None:
                    continue
                if run is None:
                    if not self.survey.has_room():
                        return
                    direction = direction if known else first.tangent * (1 if half else -1)
                    start = Sample(point.x, direction, point.info).mark("BP", **point.details)
                    run = Run("equilibrium", start, ends=["joined", "joined"])
                    self.survey.runs.append(run)
                run.halves[half].append(first)
                run.ends[half] = "interrupted"
                self._extend(run, half, first, [])
                if run.ends[half] == "joined" and self.frame.distance(point.x, run.halves[half][-1].x) < SAME:
                    run.ends = ["closed", "closed"]
            if run is not None:
                confirm(self.frame, run)
            # At a degenerate point the tangents are too rough to tell which rays have been taken.
            if run is not None and not known:
                inner = run.samples[len(run.samples) // 3]
                if self._on_surface(inner) if inner.info.vertical else self._repeats(run):
                    self.survey.runs.remove(run)
            elif run is not None:
                self._replace_twin(run)

    def _leaves_bounds(self, point: Sample, direction: Array) -> bool:
        """Whether a branch is outside the bounds on both sides, and has no exchange of stability to show either."""
        margins = self.frame.margins(point.x)
        moves = (self.frame.margins(point.x + 1e-3 * direction) - margins)[np.abs(margins) < ROUNDING]
        return bool(point.info.spectrum.without(0).unstable and (moves > 1e-9).any() and (moves < -1e-9).any())

    def _depart(self, junction: Junction, direction: Array, known: bool) -> Sample | None:
        """The first solution on a new ray from a branch point, so near it that no other event lies between."""
        point, curve = junction.sample, self.curve
        if known and self._taken(junction, direction):
            return None
        here = curve.begin(point.x, direction)
        others = point.info.spectrum.without(0).unstable
        slope = here.tangent[-1] / curve.scale[-1]
        curve.max_iterations = 8 if known else 40
        first = None
        for distance in DEPARTURE * 0.1 ** np.arange(4 if known else 1):
            guess = point.x + distance * here.tangent
            guess = guess if known else approach(curve, guess, here.tangent, 0.3 * distance)
            trial = solution(curve, guess, here.tangent, reach=distance * (0.3 if known else 30))
            trial = trial if known or trial is None else self._clear_of(point, trial)
            if trial is not None:
                first = trial
                turned = abs(slope) > LEVEL and slope * trial.tangent[-1] < 0
                if not turned and trial.info.spectrum.unstable - others in (0, 1):
                    break
        curve.max_iterations = EquilibriumCurve.max_iterations
        if first is None:
            if known and np.isfinite(self.frame.field.rhs(point.x + DEPARTURE * here.tangent)).all():
                self.survey.warn(f"a branch could not be started from the branch point at {self.frame.place(point.x)}")
                self.survey.complete = False
            return None
        if self._on_surface(first):
            return None
        ray = direction if known else first.x - point.x
        low, high = self.frame.ranges[0]
        slack = 1e-11 * (high - low)
        if not low - slack <= first.x[-1] <= high + slack or (not known and self._seen(junction, ray, first)):
            return None
        junction.taken.append(ray)
        first.tangent = first.tangent / curve.norm(first.tangent)
        return first

    def _clear_of(self, point: Sample, first: Sample) -> Sample | None:
        """`first`, or one further out where, under a symmetry, only terms of a high order single out the rays."""
        curve = self.curve
        ray, rise = np.append(first.x[:-1] - point.x[:-1], 0.0), first.x[-1] - point.x[-1]
        level = abs(rise) < 0.03 * DEPARTURE * curve.scale[-1] and not first.info.vertical
        if not (level and self._is_neutral(first, share=1e-7)):
            return first
        guess, ray = np.append((point.x + 100 * ray)[:-1], point.x[-1] + 100**2 * rise), ray / curve.norm(ray)
        return solution(curve, approach(curve, guess, ray, 30 * DEPARTURE), ray)

    def _seen(self, junction: Junction, ray: Array, first: Sample) -> bool:
        """Whether a solution near a degenerate branch point belongs to a branch already traced."""
        return self._taken(junction, ray) or self.curve.inner(ray, first.tangent) <= 0
