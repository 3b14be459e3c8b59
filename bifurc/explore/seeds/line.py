"""Everything along one parameter: equilibria and then cycles, or the responses to forcing."""

from ...errors import BifurcError
from ..runs import Survey
from ..worklist import Line
from .equilibria import seek_equilibria
from .forced import explore_forced
from .oscillations import Oscillations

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


def seek_along(line: Line) -> None:
    """Fill a survey over one parameter. Finding nothing at all is an error."""
    if line.survey.frame.model.uses_time:
        explore_forced(Oscillations(line))
        return
    seek_equilibria(line)
    if line.cycles in line.tracers:
        Oscillations(line).explore()
