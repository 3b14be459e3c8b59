"""Everything along one parameter: equilibria and then cycles, or the responses to forcing."""

from ..errors import BifurcError
from .runs import Survey
from .seeds.equilibria import SteadyExplorer
from .seeds.oscillations import Oscillations

MAX_STATES = 60  # for cycles: each interval of the mesh costs the cube of this


def takes_cycles(survey: Survey, wanted: bool) -> bool:
    """Whether cycles will be computed. A forced model has nothing else."""
    frame = survey.frame
    if frame.model.uses_time:
        if not wanted:
            raise BifurcError("a forced model has no equilibria, only periodic responses, so cycles cannot be left out")
        return True
    if wanted and (frame.field.sparse or frame.n > MAX_STATES):
        survey.warn(f"cycles were not looked for: that is done for dense models of up to {MAX_STATES} states")
        return False
    return wanted


def scan(survey: Survey, cycles: bool, oscillations: Oscillations | None = None) -> None:
    """Fill a survey over one parameter. Finding nothing at all is an error."""
    oscillations = oscillations or Oscillations(survey, SteadyExplorer(survey))
    if survey.frame.model.uses_time:
        from .seeds.forced import explore_forced

        explore_forced(oscillations)
        return
    oscillations.steady.explore()
    if cycles:
        oscillations.explore()
