"""Branches of equilibria: through a regular one, and out of a branch point in each direction not yet taken."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...core.corrector import solution
from ...core.marks import Ending, Solution, Type
from ...core.monitors import SAME, Landmarks
from ...core.step import Step
from ...core.stepper import Monitor
from ...kinds.table import CURVES, CurveKind
from ...steady.angles import Angles
from ...steady.curve import EquilibriumCurve
from ...steady.departures import DEPARTURE, Departures, Junction
from ...steady.equilibria import Steady
from ...steady.regularity import Neighbourhood
from ...steady.search import in_continuum, is_isolated, snap_to_zero
from ...steady.starts import beside, from_guess
from ..likeness import beyond, passes, steps_along
from ..runs import AHEAD, BEHIND, Run, Survey
from .tracer import GIVEN_UP, Tracer

KIND = CURVES[Solution.EQUILIBRIUM]
MOST_FAILURES = 12  # starts in one batch that give no new branch
STEEPEST = 1e4  # a tangent this long beside the direction given is all but square to it
NEAR_DEGENERATE = 300 * DEPARTURE  # a neutral branch this near a degenerate point cannot be told from its neighbours
MULTIPLE = 1e-4  # of their largest along the branch: two eigenvalues that have both fallen this far vanish
LOCATED = 1e-9  # the end of a full turn, in arclength


class EquilibriumTracer(Tracer):
    """It keeps each branch point as a `Junction`, with the rays that have been taken from it."""

    of_cycles, parameters = False, 1

    def __init__(self, survey: Survey) -> None:
        super().__init__(survey)
        equations = KIND.variants["sparse"] if self.frame.field.sparse else KIND.equations
        self.curve: EquilibriumCurve = equations(self.frame, self.settings)
        self.departures = Departures(self.curve, survey.warn, survey.fall_short)
        self.junctions: list[Junction] = []
        self.angles: Angles | None = None  # looked for only by the search
        self.continuum = False  # whether equilibria were met that are not isolated at any parameter value

    def margins(self, curve: EquilibriumCurve, sample: Steady) -> Array:
        return self.frame.margins(sample.x)

    def lie_on(self, run: Run, samples: Sequence[Steady]) -> Array:
        return passes(self.frame, run, np.array([sample.x for sample in samples]))

    def way(self, run: Run) -> Array:
        return steps_along(self.frame, run.geometry[0])

    def each_new(self, points: Array) -> Iterator[None]:
        """Trace the branch through each equilibrium that is feasible and on no branch yet, pausing after each."""
        points = points if self.angles is None else self.angles.wrapped(points)
        points, failures = points[self.frame.feasible(points)], 0
        checked: set[Run] = set()
        while failures < MOST_FAILURES:
            for run in (run for run in self.survey.runs if run.kind is KIND and run not in checked):
                points = points[~(passes(self.frame, run, points) | beyond(self.frame, run, points))]
                checked.add(run)
            if not len(points) or not self.survey.has_room():
                return
            x, points = snap_to_zero(self.frame, points[0]), points[1:]
            if not is_isolated(self.frame, x) and self._continuum_nearby(x):
                self.continuum, failures = True, failures + 1
            elif not self.follow(x):
                failures += 1
            yield

    def add_near(self, x: Array) -> None:
        """The same for the equilibria found from a guess at x, just off its parameter value, which may be critical."""
        for _ in self.each_new(from_guess(self.frame, beside(self.frame, x), 20)):
            pass

    def _continuum_nearby(self, x: Array) -> bool:
        """Whether a continuum through x is there at other parameter values too, unlike a vertical branch."""
        moved = np.append(x[:-1], x[-1] + 0.01 * self.frame.scales(x)[-1])
        return any(in_continuum(self.frame, snap_to_zero(self.frame, y)) for y in from_guess(self.frame, moved, 20))

    def follow(self, x: Array) -> bool:
        """Trace the branch through an equilibrium both ways. False if it has none, or none that is new."""
        curve = self.curve
        for rising in (True, False):
            here = curve.begin(x, np.eye(1, len(x), len(x) - 1)[0] if rising else curve.null_direction(x))
            start = solution(curve, x, here.tangent, reach=DEPARTURE)
            if start is not None and (speed := curve.norm(start.tangent)) < STEEPEST:
                unit = replace(start, tangent=start.tangent / speed)
                return not self.departures.on_surface(start) and self.through(KIND, curve, unit)
        return False

    def from_point(self, kind: CurveKind, point: Steady, parent: Run) -> None:
        junction, curve = self._junction(point), self.curve
        if junction is None or junction.switched or not self.frame.feasible(point.x):
            return
        junction.switched, emptied = True, snap_to_zero(self.frame, point.x)
        curve.begin(emptied, np.eye(1, len(emptied), len(emptied) - 1)[0])
        if curve.kinked:  # second derivatives mean nothing here, and the other branch is that of the absent states
            junction.point = point.having(kind="degenerate")
            parent.replace(point, junction.point)
            self.add_near(emptied)
            return
        for direction, known in self.departures.directions(junction, point):
            self._branch_off(junction, point, direction, known)

    def _branch_off(self, junction: Junction, point: Steady, direction: Array, known: bool) -> None:
        """Trace the branch that leaves along a direction, which is its tangent if `known`, and else one to try."""
        rays = ((half, direction if half else -direction) for half in (AHEAD, BEHIND))
        firsts = ((half, first) for half, ray in rays if (first := self.departures.first(junction, point, ray, known)))
        half, first = next(firsts, (None, None))
        if half is None or first is None or not self.survey.has_room():
            return
        tangent = direction if known else first.tangent * (1 if half else -1)
        start = replace(point, tangent=tangent, ending=None)
        with self.tracing(self.curve, Run(KIND, start, [Ending.JOINED, Ending.JOINED])) as run:
            while half is not None and first is not None:
                self.leave(self.curve, run, half, first)
                if run.ends[half] == Ending.JOINED and self.frame.distance(point.x, run.last(half).x) < SAME:
                    run.ends = [Ending.CLOSED, Ending.CLOSED]
                half, first = next(firsts, (None, None))
            inner = run.samples[len(run.samples) // 3]
            if not known and inner.info.vertical and self.departures.on_surface(inner):
                self.survey.runs.remove(run)

    def review(self, curve: EquilibriumCurve, run: Run) -> None:
        """Drop a run that got nowhere, or that is only the far part of a vertical one that was cut."""
        remnant = not run.start.type and Ending.JOINED in run.ends and run.is_vertical
        if len(run.samples) < 2 or remnant:
            self.survey.runs.remove(run)

    def monitors(self, curve: EquilibriumCurve, run: Run, half: int) -> list[Monitor]:
        if curve.kinked:
            self.survey.warn(
                "on a branch where states are absent the equations have no derivative, as S*I/N has none at N = 0; "
                "no special points are sought on it. It is called stable if solutions with all of them present "
                "return to it directly; it may attract by a detour even if they do not"
            )
        self.survey.progress(f"following equilibria, branch {len(self.survey.runs)}")
        return [Landmarks(self.loose_ends(run)), self._into_degenerate_point, self._full_turn]

    def _into_degenerate_point(self, step: Step, events: list[Steady]) -> list[Steady]:
        """End a branch at a known degenerate branch point once it is too near to be told from its neighbours."""
        a, b = step.start, step.end
        for point in (junction.point for junction in self.junctions if junction.is_degenerate):
            nearing = self.frame.distance(point.x, b.x) < min(self.frame.distance(point.x, a.x), NEAR_DEGENERATE)
            if nearing and not b.info.vertical and self.departures.is_neutral(b):
                return [replace(point, tangent=a.tangent, position=0.0, ending=Ending.JOINED)]
        return []

    def _full_turn(self, step: Step, events: list[Steady]) -> list[Steady]:
        angles = self.angles
        if angles is None or not angles.beyond(step.end.x) > 0:
            return []
        return [step.locate(lambda sample: angles.beyond(sample.x), LOCATED).end(Ending.TURN)]

    def watch(self, curve: EquilibriumCurve, run: Run, half: int, samples: Iterable[Steady]) -> Iterator[Steady]:
        passed: list[Junction] = []  # those that the branch has just been through, and is still beside
        for sample in samples:
            passed = [j for j in passed if self.frame.distance(sample.x, j.point.x) < 10 * SAME]
            if sample.type == Type.BP:
                sample = self._pass(sample, passed)
                passed += filter(None, [self._junction(sample)])
            yield sample

    def _junction(self, point: Steady, within: float = 10 * SAME) -> Junction | None:
        near = [(d, j) for j in self.junctions if (d := self.frame.distance(point.x, j.point.x)) < within]
        return min(near, key=lambda pair: pair[0])[1] if near else None

    def _pass(self, point: Steady, passed: Sequence[Junction] = ()) -> Steady:
        """Record the passage through a branch point. The branch ends at one that it has left this way before."""
        junction = self._junction(point)
        if junction is None or (junction in passed and self.frame.distance(point.x, junction.point.x) > SAME):
            self.junctions.append(junction := Junction(point, self.frame.scales(point.x)))
            self.curve.crossings.append(point.x)
        elif junction.has_taken(point.tangent):
            point = point.end(Ending.JOINED)
        junction.taken += [point.tangent, -point.tangent]
        return point

    def conclude(self, curve: EquilibriumCurve, run: Run, half: int) -> None:
        """A branch that cannot go on has met a pole, or a branch point at which no corrector works."""
        last, ending = run.last(half), run.ends[half]
        if ending not in (*GIVEN_UP, Ending.JUMP):
            return
        field = Neighbourhood(self.frame, last.x)
        if ending == Ending.STALLED and not (field.at_pole or curve.kinked) and _ends_multiple(run.halves[half]):
            known = self._junction(last, 10 * DEPARTURE)
            point = replace(last, x=known.point.x) if known else last
            run.replace(last, self._pass(point.mark(Type.BP, kind="degenerate").end(Ending.JOINED)))
            run.ends[half] = Ending.JOINED
        elif field.at_pole or (not (ending == Ending.JUMP and self.frame.field.piecewise) and field.divides_by_zero()):
            run.ends[half] = Ending.POLE


def _ends_multiple(samples: list[Steady]) -> bool:
    """Whether two eigenvalues vanish at the last sample, as under a symmetry."""
    spectra = [sample.info.spectrum for sample in samples]
    least = [spectrum.smallest() for spectrum in spectra], [spectrum.without(0).smallest() for spectrum in spectra]
    return bool(samples) and all(sizes[-1] < MULTIPLE * max(sizes, default=math.inf) for sizes in least)
