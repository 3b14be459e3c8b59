"""A whole diagram, or one branch of it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Array
from ..core.settings import Settings, given_settings
from ..dynamics.settling import Settled
from ..errors import BifurcError
from ..interrupts import plain_interrupts
from ..model.frame import Frame
from ..model.system import System
from ..model.unforced import without_idle_forcing
from ..results.records import DiagramData, Point, Regions
from .assembly.assemble import Columns, assemble
from .assembly.naming import name_equilibria, name_responses
from .assembly.sides import confirm_hopf_sides, describe_branch_points
from .runs import Run, Survey
from .scan import scan, takes_cycles
from .seeds.equilibria import SteadyExplorer
from .seeds.oscillations import Oscillations

Ranges = Mapping[str, tuple[float, float]]
INTERRUPTED = "interrupted: this is what had been computed"
MAX_STATES_IN_PLANE = 300  # the curves in two parameters use dense algebra


class Exploration:
    """A diagram in the making. After Ctrl-C it holds what was computed, and is not finished."""

    def __init__(self, survey: Survey, cycles: bool) -> None:
        self.survey, self.cycles = survey, cycles
        self.regions: Regions | None = None
        self._oscillations: Oscillations | None = None

    def explore(self) -> None:
        """Find every branch."""
        if len(self.survey.frame.ranges) == 1:
            self._oscillations = Oscillations(self.survey, SteadyExplorer(self.survey))
            self.attempt(lambda: scan(self.survey, self.cycles, self._oscillations))
            return
        from .assembly.regions import regions
        from .seeds.plane import Plane

        plane = Plane(self.survey, self.cycles)
        self.attempt(plane.explore)
        self.regions = regions(plane.sections)

    def adopt(self, attractor: Array | Settled) -> None:
        """Trace the branch through an equilibrium or a cycle that a simulation has found, and those it leads to."""
        oscillations = self._oscillations
        assert oscillations is not None
        if isinstance(attractor, Settled):
            oscillations.adopt(attractor)
        elif self.cycles:
            oscillations.adopt_rest(attractor[None])
        else:
            oscillations.steady.add(attractor[None])

    def attempt(self, work: Callable[[], None]) -> bool:
        """Do some work, and keep what there is if it is stopped. False if it was."""
        survey = self.survey
        try:
            with np.errstate(all="ignore"), plain_interrupts():
                work()
                return True
        except KeyboardInterrupt:
            survey.warn(INTERRUPTED)
        except (ArithmeticError, ValueError) as error:
            if isinstance(error, BifurcError) or not survey.runs:
                raise
            survey.warn(f"a fault in bifurc stopped the work ({error!r}): this is what had been computed")
        survey.complete = False
        return False

    @property
    def interrupted(self) -> bool:
        """Whether the user has asked to stop."""
        return INTERRUPTED in self.survey.warnings

    def result(self) -> DiagramData:
        """The records of all that has been traced. The survey is left as it is, so that it can go on."""
        survey = replace(self.survey, warnings=list(self.survey.warnings), remarks=list(self.survey.remarks))
        with np.errstate(all="ignore"):
            steady = name_equilibria([Columns(survey, run) for run in survey.runs if run.kind == "equilibrium"])
            describe_branch_points(steady)
            confirm_hopf_sides(survey)
            columns = [*steady, *_critical_columns(survey), *_cycle_columns(survey)]
            return assemble(survey, columns, cycles=self.cycles, regions=self.regions)


def prepare(
    model: System,
    vary: Ranges | None = None,
    *,
    cycles: bool = True,
    settings: Settings | None = None,
    progress: Callable[[str], None] | None = None,
) -> Exploration:
    """For one or two ranges, with the input checked and nothing traced yet."""
    survey = _survey(model, vary, settings, progress)
    return Exploration(survey, takes_cycles(survey, cycles))


def compute_diagram(model: System, vary: Ranges | None = None, **options: Any) -> DiagramData:
    """Every branch. The options are those of `prepare`."""
    exploration = prepare(model, vary, **options)
    exploration.explore()
    return exploration.result()


def follow_from(
    model: System,
    start: Point | Mapping[str, float],
    vary: Ranges | None,
    *,
    cycles: bool = True,
    settings: Settings | None = None,
    progress: Callable[[str], None] | None = None,
) -> DiagramData:
    """The branches through a point of a diagram, or the one through the equilibrium nearest some values."""
    from .onward import go_on

    values = {**start.parameters, **start.state} if isinstance(start, Point) else start
    survey = _survey(model.with_values(values), vary, replace(given_settings(settings), switch=False), progress)
    exploration = Exploration(survey, False)
    exploration.attempt(lambda: go_on(survey, start, cycles))
    return exploration.result()


def _survey(model: System, vary: Ranges | None, settings: Settings | None, progress: Any) -> Survey:
    ranges = model.ranges(vary) if vary else model.vary
    if not ranges:
        example = next(iter(model.parameters), None)
        raise BifurcError(
            f"no parameter to vary: give a range, as in --vary {example}=0:1, or give the model a [vary] table"
            if example
            else "the model has no parameter to vary"
        )
    if len(ranges) > 2:
        raise BifurcError(f"a diagram varies one or two parameters, not {len(ranges)} ({', '.join(ranges)})")
    frame = Frame(without_idle_forcing(model, ranges), ranges)
    if not frame.n:
        raise BifurcError("nothing changes in this model: every state is conserved")
    if len(ranges) == 2 and frame.n > MAX_STATES_IN_PLANE:
        raise BifurcError(
            f"two parameters can be varied in models of up to {MAX_STATES_IN_PLANE} states, and this has {frame.n}"
        )
    return Survey(frame, given_settings(settings), progress)


def _named(survey: Survey, *kinds: str) -> list[Run]:
    """The runs of these kinds, numbered within each: C1, C2, ... for cycles, LP1, HB1, ... for curves."""
    groups = [[run for run in survey.runs if run.kind == kind] for kind in kinds]
    for group in groups:
        for index, run in enumerate(group, 1):
            run.name = f"{'C' if run.kind == 'cycle' else run.kind}{index}"
    return [run for group in groups for run in group]


def _critical_columns(survey: Survey) -> Sequence[Columns]:
    runs = _named(survey, "BP", "LP", "HB")
    if not runs:
        return []
    from .tracers.critical import CriticalColumns, reconcile

    curves = [CriticalColumns(survey, run) for run in runs]
    reconcile(curves)
    return curves


def _cycle_columns(survey: Survey) -> Sequence[Columns]:
    runs = _named(survey, "cycle", "LPC", "PD", "NS", "HOM")
    if not runs:
        return []
    from .assembly.cycle_columns import CycleColumns
    from .tracers.critical_cycles import CriticalCycleColumns

    found = [(CycleColumns if run.kind == "cycle" else CriticalCycleColumns)(survey, run) for run in runs]
    return name_responses(found) if survey.frame.model.uses_time and len(survey.frame.ranges) == 1 else found
