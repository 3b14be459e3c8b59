"""The first cycle of a branch: from a Hopf point, a period doubling, a branch point, or a simulated orbit."""

import math

import numpy as np

from ..arrays import Array
from ..core.corrector import approach, solution
from ..core.curve import Sample
from ..core.marks import Type
from ..stability.multipliers import Multipliers
from ..stability.spectrum import Spectrum, eigenvalues_of
from ..steady.normal_forms import Expansion
from . import mesh
from .collocation import Chart
from .floquet import Floquet
from .orbits import REMESH, Orbits
from .space import Periodic

DEPARTURES = (
    0.02,
    0.005,
    1e-3,
    2e-4,
    3e-5,
    4e-6,
)  # distances tried for the first solution, within which no event can be seen
APPROACHES = 8  # pairs of damped corrections


def at_hopf(orbits: Orbits, hopf: Sample) -> Periodic:
    """A Hopf point as a cycle of no amplitude, whose tangent is the critical mode. x is the equilibrium's."""
    frame, n, period = orbits.frame, orbits.n, hopf.details["period"]
    point = np.concatenate([hopf.x[:n], hopf.x[-orbits.k :]])
    expansion = Expansion(frame.field, point, frame.scales(point))
    frequency = 2 * math.pi / period
    orbits.chart = Chart(damped=orbits.collocation.is_stiff(point[None], period))
    widths = np.full(mesh.FEWEST, 1 / mesh.FEWEST)
    phases = np.exp(2j * math.pi * mesh.node_times(widths, orbits.scheme))
    mode = (phases[:, None] * (expansion.mode(1j * frequency)[0] * expansion.scale)).real
    x = mesh.packed(widths, np.tile(point[:n], len(phases)), [period], point[n:])
    orbits.measure(x)
    # Of a sparse field only the rightmost eigenvalues are known, and a cycle has all its multipliers.
    spectrum = Spectrum(eigenvalues_of(expansion.matrix)) if frame.field.sparse else hopf.info.spectrum
    others = spectrum.without(1j * frequency, -1j * frequency).values
    cycle = orbits.cycle(x, Floquet(Multipliers([0j, *others], 1e-9).power(period), 1.0, True))
    return Sample(x, np.pad(mode.ravel(), (len(widths), orbits.k + 1)), cycle).mark(
        hopf.type, **hopf.details, origin=hopf
    )


def at_branching(orbits: Orbits, point: Periodic) -> Periodic:
    """A BPC, or a PD traversed twice, with the direction of the other branch for its tangent."""
    cycle = point.info
    orbits.chart = cycle.chart
    orbits.measure(point.x)
    here = orbits.remeshed(point, 1.3 * orbits.need(point.x))
    x, tangent, spectrum = here.x, here.tangent, cycle.floquet.spectrum
    if point.type == Type.PD:
        x, tangent = _twice(orbits, x), _twice(orbits, tangent)
        orbits.chart = cycle.chart._replace(laps=2 * cycle.chart.laps)
        spectrum = spectrum.power(2)
        orbits.measure(x)
    # The bordered system is singular here, so its response to almost any kick is the null vector.
    kick = np.random.default_rng(0).normal(size=(orbits.count(x), orbits.n))
    if point.type == Type.PD:
        kick[len(kick) // 2 :] = -kick[: len(kick) // 2]
    orbits.borders[1] = orbits.metric * tangent
    direction = orbits.solutions(x, kick)[0]
    floquet = Floquet(spectrum, cycle.floquet.trivial, cycle.floquet.trusted)
    info = orbits.cycle(x, floquet)
    return Sample(x, direction, info).mark(point.type, origin=point)


def _twice(orbits: Orbits, x: Array) -> Array:
    logarithms, nodes, period = x[: orbits.count(x)], orbits.nodes(x).ravel(), x[-orbits.k - 1]
    return np.concatenate([logarithms, logarithms, nodes, nodes, [2 * period], x[-orbits.k :]])


def depart(orbits: Orbits, start: Periodic, sign: float = 1.0) -> Periodic | None:
    """The first cycle along the tangent of one of the samples above, near enough that no event lies between."""
    orbits.chart = fixed = start.info.chart._replace(glides=False)
    orbits.measure(start.x)
    # A cycle whose fronts have shifted a little is still so near the singular point that a new mesh would undo it.
    gliding = start if start.type == Type.HB or not orbits.steers else orbits.choose_gliding(_unit(orbits, start))
    if orbits.chart.glides and (first := _first_along(orbits, start, sign * gliding.tangent)) is not None:
        return first
    orbits.chart = fixed
    return _first_along(orbits, start, sign * start.tangent)


def _unit(orbits: Orbits, sample: Periodic) -> Periodic:
    return Sample(sample.x, sample.tangent / orbits.norm(sample.tangent), sample.info)


def _first_along(orbits: Orbits, start: Periodic, tangent: Array) -> Periodic | None:
    others = start.info.floquet.spectrum.without(0).unstable
    expected = {"supercritical": (0,), "subcritical": (1,)}.get(start.details.get("criticality", ""), (0, 1))
    first = None
    for distance in DEPARTURES:
        orbits.measure(start.x)
        direction = tangent / orbits.norm(tangent)
        guess = start.x + distance * direction
        # Beside a Bogdanov-Takens point the tiny cycles are too ill-conditioned for the fine tolerance.
        trials = (solution(orbits, guess, direction, reach=2 * distance, fine=fine) for fine in (True, False))
        trial = next(filter(None, trials), None)
        if trial is None:
            continue
        spectrum = trial.info.floquet.spectrum
        if first is not None and spectrum.smallest() < spectrum.noise:
            break
        first = trial
        straight = start.type == Type.BPC or orbits.norm(trial.tangent) < 1.1
        # With corners, a small change moves no collocation point across one, and the mesh sees a linear system.
        coarse = orbits.frame.field.piecewise and start.type != Type.HB
        if coarse or (straight and spectrum.smallest() < 0.2 and spectrum.unstable - others in expected):
            break
    return (_with_invader(orbits, first) or first) if first and start.type == Type.BPC else first


def _with_invader(orbits: Orbits, first: Periodic) -> Periodic | None:
    """The same cycle with a population that has just appeared held as its logarithm, if its troughs call for that."""
    chart = orbits.chart
    charted = orbits.with_logarithms(first, first.info.extents)
    if charted is first:
        return None
    orbits.measure(charted.x)
    guess = orbits.remeshed(charted, orbits.need(charted.x))
    found = solution(orbits, guess.x, guess.tangent, reach=0.3, fine=True)
    if found is None:
        orbits.chart = chart
        orbits.measure(first.x)
    return found


def sampled(orbits: Orbits, times: Array, states: Array, parameters: Array) -> Array:
    """The x of one period of a solution, given at times that are denser where it is sharper."""
    period = times[-1] - times[0]
    fractions = (times - times[0]) / period
    count = min(max(2 * (len(times) // 24), 2 * mesh.FEWEST), mesh.MOST)
    widths = np.diff(np.interp(np.linspace(0, len(times) - 1, count + 1), np.arange(len(times)), fractions))
    at = mesh.node_times(widths, orbits.scheme)
    nodes = np.column_stack([np.interp(at, fractions, state) for state in states.T])
    return mesh.packed(widths, nodes, [period], parameters)


def polished(
    orbits: Orbits, x: Array, laps: int = 1, offset: float = 0.0, held: int = -1, afar: bool = False
) -> Periodic | None:
    """The cycle near x, or `offset` along the branch from it, on a mesh adapted to it.

    x holds the states themselves, not logarithms. x[held] is a parameter that varies along the branch. A guess
    from `afar` is given damped corrections first, if it needs them.
    """
    rising = np.zeros(len(x))
    rising[held] = 1
    stiff = orbits.collocation.is_stiff(orbits.points(orbits.nodes(x), x)[:, 0], x[-orbits.k - 1])
    given, widths, orbits.chart = orbits.scheme, orbits.mesh_of(x), Chart(laps, damped=stiff)
    if orbits.scheme is not given:
        nodes = mesh.resample(orbits.nodes(x), widths, given.monomials, mesh.node_times(widths, orbits.scheme))
        x = mesh.packed(widths, nodes, x[-orbits.k - 1 :])
    x = orbits.with_logarithms(Sample(x, rising), orbits.extents(x)).x
    orbits.measure(x)
    if len(orbits.knots()):
        x = orbits.remeshed(Sample(x, rising), np.ones(orbits.count(x))).x
        rising = np.append(np.zeros(len(x) - orbits.k), rising[-orbits.k :])
    solved = orbits.solve(x, rising)
    if solved is None:
        return None
    # Across the branch rather than at a fixed parameter, so that a start near a fold is as good as any.
    tangent = solved[1] / orbits.norm(solved[1])
    guess: Periodic = Sample(x + offset * tangent, tangent)
    for _ in range(6):
        sample = solution(orbits, guess.x, guess.tangent, reach=0.5)
        sample = sample or (_from_afar(orbits, guess) if afar else None)
        if sample is None:
            return None
        orbits.measure(sample.x)
        need = orbits.need(sample.x)
        if need.max() < REMESH:
            return sample
        guess = orbits.remeshed(sample, need)
    return None


def _from_afar(orbits: Orbits, guess: Periodic) -> Periodic | None:
    """A slow state that a simulation could not wait for may have to move by many times its swing."""
    x, rising = guess.x, np.eye(1, len(guess.x), len(guess.x) - 1)[0]
    for _ in range(APPROACHES):
        orbits.measure(x)
        rising[-1] = orbits.parameter_scale[-1]
        x = approach(orbits, x, rising, 1.0)
        if not (np.isfinite(x).all() and x[-orbits.k - 1] > 0):
            return None
        if (sample := solution(orbits, x, rising, reach=0.5)) is not None:
            return sample
    return None


def one_turn(orbits: Orbits, sample: Periodic, tolerance: float = 3e-3, turns: int = 2) -> Array | None:
    """The x of a shorter cycle round which the orbit goes so many times; None if there is none."""
    cycle, scheme, share = sample.info, orbits.scheme, 1 / turns
    if orbits.collocation.forced and cycle.chart.laps % turns:
        return None
    # Every node is compared with its partners, for the turns may have quite different meshes.
    times = np.sort(mesh.node_times(cycle.widths, scheme)[::2] % share)
    first, slack = cycle.at(times), tolerance * (cycle.extents[1] - cycle.extents[0]) + 1e-8 * orbits.frame.sizes
    if any((np.abs(cycle.at(times + turn * share) - first) > slack).any() for turn in range(1, turns)):
        return None
    edges = np.append(0, cycle.widths.cumsum())
    places, count = np.arange(len(edges)), max(mesh.FEWEST, 2 * (len(cycle.widths) // (2 * turns)))
    widths = turns * np.diff(np.interp(np.linspace(0, np.interp(share, edges, places), count + 1), places, edges))
    nodes = cycle.at(mesh.node_times(widths, scheme) * share)
    return mesh.packed(widths, nodes, [cycle.period * share], sample.x[-orbits.k :])
