"""Everything along one parameter: equilibria and then cycles, or the responses to forcing."""

from ...errors import BifurcError
from ..runs import Survey
from ..worklist import Line
from .equilibria import seek_equilibria
from .forced import explore_forced
from .oscillations import Oscillations

MAX_STATES = 200  # for cycles: each interval of the mesh costs the cube of this
MAX_STATES_FOR_SCANS = 60  # and over two parameters, which takes many such diagrams


def takes_cycles(survey: Survey, wanted: bool) -> bool:
    """Whether cycles will be computed. A forced model has nothing else."""
    frame = survey.frame
    if frame.model.uses_time:
        if not wanted:
            raise BifurcError("a forced model has no equilibria, only periodic responses, so cycles cannot be left out")
        return True
    most, where = (MAX_STATES, "") if len(frame.ranges) == 1 else (MAX_STATES_FOR_SCANS, " over two parameters")
    if wanted and frame.n > most:
        survey.warn(f"cycles were not looked for: that is done{where} for models of up to {most} states")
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
