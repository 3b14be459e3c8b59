"""All the equilibria at one set of parameter values."""

import numpy as np

from ..arrays import Array
from ..core.settings import Settings, given_settings
from ..errors import BifurcError
from ..model.frame import Frame
from ..model.system import System
from ..model.unforced import switching_off, without_idle_forcing
from ..results.records import EquilibriaData, Equilibrium
from ..stability.graded import spectrum_at
from ..stability.precise import precise_spectrum
from ..stability.rightmost import TIGHT, rightmost
from ..stability.spectrum import Spectrum
from ..steady.angles import Angles
from ..steady.search import in_continuum, is_isolated, snap_to_zero
from ..steady.starts import NOT_ISOLATED, distinct, from_guess, home, no_equilibrium, search_round

STARTS = 300
ITERATIONS = 80  # enough for the slow convergence to a double root
MAX_ROUNDS = 8
DOUBLE_ROOT = 1e-5  # copies of a multiple root scatter this far


def find_equilibria(model: System, settings: Settings | None = None) -> EquilibriaData:
    """The equilibria that a seeded search finds, those inside the bounds first, in order of size."""
    settings = given_settings(settings)
    model = without_idle_forcing(model)
    if model.uses_time:
        advice = switching_off(model) or "; if it is periodic, its diagram shows the periodic response"
        raise BifurcError(f"the model depends on time, so it has no equilibria{advice}")
    frame = Frame(model, {})
    with np.errstate(all="ignore"):
        angles = Angles(frame)
        points = _roots(frame, angles, settings) if frame.n else frame.field.start[None]
        if not len(points):
            raise no_equilibrium(frame, False)
        found: list[Equilibrium] = []
        doubts: list[str] = []
        for x in sorted(points, key=lambda x: not frame.feasible(x)):
            equilibrium = _describe(frame, x, doubts)
            if equilibrium.isolated or all(other.isolated for other in found):
                found.append(equilibrium)
    found.sort(key=lambda e: (not e.feasible, [float(f"{value:.8g}") for value in _order(model, e)]))
    warnings = [] if all(e.isolated for e in found) else [f"{NOT_ISOLATED}; one of them is listed"]
    if not any(e.feasible for e in found):
        warnings.append("no equilibrium was found inside [bounds]")
    return EquilibriaData(model, found, warnings + doubts[:1] + angles.notice())


def _order(model: System, equilibrium: Equilibrium) -> list[float]:
    return [sum(abs(equilibrium.state[name]) for name in model.infected), *equilibrium.state.values()]


def _roots(frame: Frame, angles: Angles, settings: Settings) -> Array:
    rng = np.random.default_rng(settings.seed)
    points = distinct(frame, angles.wrapped(from_guess(frame, home(frame))))
    for attempt in range(MAX_ROUNDS if settings.search else 0):
        more = search_round(frame, rng, points[: 50 * (attempt % 2)], STARTS * settings.search, ITERATIONS)
        count, points = len(points), distinct(frame, np.vstack([points, angles.wrapped(more)]))
        if attempt and (len(points) == count or in_continuum(frame, points[-1])):
            break
    roots: list[Array] = []
    for x in points:
        if not roots or frame.distance(x, np.array(roots)).min() > DOUBLE_ROOT:
            roots.append(snap_to_zero(frame, x))
    return np.array(roots)


def _describe(frame: Frame, x: Array, warnings: list[str]) -> Equilibrium:
    if frame.field.sparse:
        spectrum: Spectrum = rightmost(frame.field.sparse_linearize(x)[0], frame.sizes, TIGHT)
        if spectrum.doubt and not spectrum.unstable:
            warnings.append(f"{spectrum.doubt}, so an equilibrium that is not listed as stable may be so")
    else:
        spectrum = precise_spectrum(frame.field, x, frame.scales(x), spectrum_at(frame.field, x, frame.scales(x)))
    isolated = is_isolated(frame, x)
    state = dict(zip(frame.model.states, frame.tidy(x).tolist()))
    eigenvalues = np.array(spectrum.values, complex)
    stability = spectrum.stability if isolated or spectrum.unstable else "undecided"
    return Equilibrium(state, stability == "stable", bool(frame.feasible(x)), eigenvalues, isolated, stability)
