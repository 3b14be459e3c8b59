"""A whole diagram, or one branch of it."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Array
from ..core.settings import Settings, given_settings
from ..dynamics.settling import Settled
from ..errors import BifurcError
from ..interrupts import plain_interrupts
from ..jit import announcing_compilation, choosing, runs_compiled
from ..model.frame import Frame
from ..model.system import System
from ..model.unforced import without_idle_forcing
from ..results.records import DiagramData, Point
from .assembly.diagram import assemble
from .assembly.regions import regions
from .onward import go_on
from .runs import Survey
from .seeds.line import seek_along, takes_cycles
from .seeds.oscillations import Oscillations
from .seeds.plane import seek_across
from .seeds.sections import Section
from .worklist import Line, Plane

Ranges = Mapping[str, tuple[float, float]]
INTERRUPTED = "interrupted: this is what had been computed"
MAX_STATES_IN_PLANE = 300  # the curves in two parameters use dense algebra


class Exploration:
    """A diagram in the making. After Ctrl-C it holds what was computed, and is not finished."""

    def __init__(self, survey: Survey, cycles: bool) -> None:
        self.survey, self.cycles = survey, cycles
        self.work = (Line if len(survey.frame.ranges) == 1 else Plane)(survey, cycles)
        self._sections: list[Section] = []

    def explore(self) -> None:
        """Find every branch."""
        work = self.work
        self.attempt(lambda: seek_along(work) if isinstance(work, Line) else seek_across(work, self._sections))

    def adopt(self, attractor: Array | Settled) -> None:
        """Trace the branch through an equilibrium or a cycle that a simulation has found, and those it leads to."""
        assert isinstance(self.work, Line)
        oscillations = Oscillations(self.work)
        if isinstance(attractor, Settled):
            oscillations.adopt(attractor)
        else:
            oscillations.adopt_rest(attractor[None])

    def attempt(self, work: Callable[[], None]) -> bool:
        """Do some work, and keep what there is if it is stopped. False if it was."""
        survey, settled = self.survey, choosing(runs_compiled())  # or cycles would have the search compiled too
        try:
            with np.errstate(all="ignore"), plain_interrupts(), announcing_compilation(survey.announce), settled:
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
            return assemble(survey, cycles=self.cycles, regions=regions(self._sections))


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
    values = {**start.parameters, **start.state} if isinstance(start, Point) else start
    survey = _survey(model.with_values(values), vary, replace(given_settings(settings), switch=False), progress)
    exploration = Exploration(survey, False)
    exploration.attempt(lambda: go_on(exploration.work, start, cycles))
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
