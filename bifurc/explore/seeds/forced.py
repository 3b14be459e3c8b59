"""The periodic responses of a forced model.

Each equilibrium of the time-averaged model grows into one as the forcing is turned up from nothing. Simulations
add those of longer period that coexist with them.
"""

from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...core.marks import Ending
from ...core.stepper import trace
from ...errors import BifurcError
from ...kinds.table import ENDINGS
from ...model.frame import Frame
from ...model.model import STRENGTH, Model
from ...model.unforced import switching_off
from ...periodic import mesh, starts
from ...periodic.orbits import Orbits
from ...steady.angles import Angles
from ...steady.search import snap_to_zero
from ...steady.starts import distinct, home, search_round
from ..runs import Survey
from ..tracers.cycles import CycleTracer
from .equilibria import STARTS
from .oscillations import Oscillations
from .places import BRIEF, PATIENT
from .subharmonics import other_responses

MAX_HOMOTOPIES = 12
RESEMBLES = 0.3  # a response whose mean is this close to an averaged equilibrium is taken to be the one grown from it


def explore_forced(oscillations: Oscillations) -> None:
    """Add the responses to the survey."""
    survey = oscillations.survey
    model = survey.frame.model
    if not isinstance(model, Model) or model.period is None:
        advice = switching_off(model) or '; in a TOML file, give [forcing] period = "..."'
        raise BifurcError(f"the model depends on time but has no period, so it can only be simulated{advice}")
    frame = survey.frame
    blend = model.with_forcing_strength()
    averaged = Frame(blend, frame.vary)
    found = search_round(averaged, np.random.default_rng(survey.settings.seed), np.zeros((0, frame.n + 1)), STARTS // 2)
    angles = Angles(averaged)
    found, tries = angles.wrapped(found), 0
    for text in angles.notice():
        survey.warn(text)
    for x in distinct(averaged, found[averaged.feasible(found)]) if len(found) else ():
        point = np.append(averaged.field.full_state(snap_to_zero(averaged, x))[frame.field.kept], x[-1])
        if tries < MAX_HOMOTOPIES and not _resembles(survey, point):
            tries += 1
            _turn_up(oscillations.line.cycles, blend, point)
            oscillations.line.run()
    if survey.settings.search or not survey.runs:
        simulation = oscillations.simulation(home(frame))
        period = frame.field.period(simulation.x[frame.n :])
        assert period is not None
        settled = simulation.settle_forced(period[0], 2 * BRIEF if survey.runs else PATIENT)
        if settled is not None and not oscillations.adopt(settled):
            survey.warn(f"a simulation at {frame.place(settled.x)} settles on a response that could not be followed")
            survey.complete = False
    for other in other_responses(survey, oscillations.is_known) if survey.settings.search else ():
        oscillations.take(other)
    oscillations.tell_of_lost()
    if not survey.runs:
        raise BifurcError("no periodic response was found; simulate the model to see where it goes")


def _resembles(survey: Survey, point: Array) -> bool:
    for run in survey.runs:
        means = np.array(
            [np.append(s.info.extents[2], s.x[-1]) for s in run.samples if s.info.chart.laps == 1] or [point * np.nan]
        )
        for index in np.flatnonzero((means[:-1, -1] - point[-1]) * (means[1:, -1] - point[-1]) <= 0):
            a, b = means[index], means[index + 1]
            if survey.frame.distance(point, a + (b - a) * (point[-1] - a[-1]) / (b[-1] - a[-1] or 1)) < RESEMBLES:
                return True
    return False


def _turn_up(tracer: CycleTracer, averaged: Model, point: Array) -> None:
    """Follow an equilibrium of the averaged model to full forcing, and hand on the orbit that it becomes."""
    frame, n = tracer.frame, tracer.frame.n
    (name,) = frame.vary
    ramp = Frame(averaged.with_values({name: point[-1]}), {STRENGTH: (0.0, 1.0)})
    period = frame.field.period(point[n:])
    assert period is not None
    state = frame.field.full_state(point)[ramp.field.kept]
    orbits, widths = Orbits(ramp, tracer.settings), np.full(mesh.FEWEST, 1 / mesh.FEWEST)
    x = mesh.packed(widths, np.tile(state, len(widths) * len(orbits.scheme.nodes)), [period[0], 1e-3])
    first = starts.polished(orbits, x)
    brisk = replace(tracer.settings, first_step=1.0, max_step=2.0, max_steps=200)  # no event is sought
    samples = [] if first is None else list(trace(orbits, first, ramp.ranges, brisk))
    if not samples or ENDINGS[samples[-1].ending or Ending.STALLED].unfinished:
        tracer.survey.warn(f"a response at {frame.place(point)} was lost as the forcing was turned up from nothing")
    elif samples[-1].x[-1] == 1:
        last = samples[-1]
        nodes = ramp.field.full_state(orbits.points(last.info.nodes, last.x))[..., frame.field.kept]
        tracer.from_nodes(mesh.packed(last.info.widths, nodes, period[:1], point[n:]), 1)
