"""Whether a small outbreak dies out under noise: the top Lyapunov exponent of the infected states.

The uninfected states x follow their own noisy equations with nobody infected, and the infected follow
dy = A(x, t) y dt + g(x, y) dW, linear in y. By Itô's formula, log |y| grows on average at the mean of

    q = y·Ay/|y|^2 + sum(g_i^2)/(2 |y|^2) - sum(y_i^2 g_i^2)/|y|^4,

which varies far less than log |y| itself. In the long run each uninfected state's drift has the mean 0, so the part
of the scatter between paths that goes with those drifts is known to be chance, and is taken out by regression.
"""

import math
from collections import deque
from dataclasses import dataclass, field
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
import scipy

from ..arrays import Array
from ..dynamics.ensemble import noise_terms
from ..dynamics.flow import Progress
from ..dynamics.landmarks import survey
from ..dynamics.paths import Paths, Stochastic, Stuck
from ..errors import BifurcError
from ..model.expressions.compiled import Program, value_of
from ..model.expressions.derivatives import jacobian
from ..model.expressions.graph import TIME, ZERO, Node, dependents, ordered, substitute, symbol
from ..model.model import Model
from .generation import Invasion, NextGeneration
from .subsystem import Undefined
from .thresholds import SAMPLES, Scan, grid

PATHS = 128
STEPS = 4000  # in each half of the average
SETTLING = 12  # relaxation times that pass before the average starts
MAX_SETTLING_STEPS = 40_000
CONFIDENCE = 1.98  # standard errors for 95 %, with this many paths
DRIFTING = 4.5  # standard errors between the halves of the average that chance does not explain
GRID = 7
DRIFT = "the average was still drifting, so the true value may lie outside the interval"
MIXED_IN = 1e-3  # of every infected state, in the first direction, which must not lie in an invariant subspace
ROUNDING = 1e-12  # beside the fastest rate, or 1/step, a rate this small is rounding error
STEADY = 1e-7  # over the step: a change between the halves that is too small to matter, where nothing scatters
INVOLVED = 1e-9  # a relative weight or change below this is the rounding of an eigenvector
NO_ARRIVALS = 1e-11  # beside the terms that cancel in it, a rate of infection this small is zero
NEUTRAL = 1e-13  # a mode that decays by less in one step does not decay
CONSTANT = 1e-6  # a control variate with less relative scatter than this explains nothing
COLLINEAR = 1e-8  # a relative singular value below which control variates repeat each other
LOCATED = 1e-7  # of the exponent's change over the bracket: near enough to 0 where it has no error


@dataclass(frozen=True)
class NoisyThreshold:
    """Where the exponent changes sign, its 95 % interval, and the side ("below" or "above") on which it is negative."""

    parameter: str
    value: float
    interval: tuple[float, float]
    dies_out: str


@dataclass(frozen=True)
class Extinction:
    """The exponent with its 95 % interval, beside the rate without noise. If there is none, `reason` says why."""

    exponent: float | None = None
    interval: tuple[float, float] | None = None
    without_noise: float | None = None
    reason: str | None = None
    vary: dict[str, tuple[float, float]] = field(default_factory=dict)
    thresholds: list[NoisyThreshold] = field(default_factory=list)
    thresholds_without_noise: list[float] = field(default_factory=list)
    scan: dict[str, Array] | None = None  # values, and at each the exponent, its margin, and the rate without_noise
    notes: list[str] = field(default_factory=list)


class Exponents:
    """The linearised stochastic system of one model, compiled for use at any values."""

    def __init__(self, generation: NextGeneration) -> None:
        model, n = generation.model, len(generation.infected)
        self.generation, symbols, self.terms = generation, model.state_symbols, noise_terms(model)
        nobody = {symbols[i]: ZERO for i in generation.infected}
        rhs, noise = substitute(model.regular_rhs, nobody), substitute(self.terms, nobody)
        spreading = jacobian([self.terms[i] for i in generation.infected], list(nobody))
        rows = [dict(zip(row, substitute(row.values(), nobody))) for row in (*generation.linear[n:], *spreading)]
        entries = [entry for row in rows for entry in row.values()]
        arrivals = [items[i] for items in (rhs, noise) for i in generation.infected]
        self._checks = Program(arrivals, [*symbols, TIME]), Program(entries, [*symbols, TIME])

        # Only the states that act on the infected matter, and of those only the ones that noise or forcing moves.
        healthy = [i for i in range(len(symbols)) if i not in generation.infected]
        acting: list[int] = []
        moving: list[int] = []
        for _ in healthy:
            used = set(ordered([*entries, *arrivals, *(items[i] for items in (rhs, noise) for i in acting)]))
            acting = [i for i in healthy if symbols[i] in used]
            moved = dependents(ordered(rhs), [TIME, *(symbols[i] for i in moving)])
            moving = [i for i in healthy if noise[i] is not ZERO or rhs[i] in moved]
        self.moving = [i for i in acting if i in moving]
        x, drifts, shaking = ([items[i] for i in self.moving] for items in (symbols, rhs, noise))
        self.alone = Stochastic(x, drifts, shaking)

        y, units = ([symbol(f"{name} {i}") for i in range(n)] for name in ("direction", "unit"))
        images = [sum((a * units[j] * y[j] for j, a in row.items()), ZERO) / units[i % n] for i, row in enumerate(rows)]
        flow, g = images[:n], images[n:]
        square = sum((item * item for item in y), ZERO)
        q = sum((a * f + b * b * (0.5 - a * a / square) for a, f, b in zip(y, flow, g)), ZERO) / square
        # Any multiple of y may be taken from its drift; this one holds |y| near 1.
        turning = [f - (q + symbol("pull back") * (square - 1) / (square + 1)) * a for a, f in zip(y, flow)]
        sums = [symbol(f"integral {i}") for i in range(1 + len(x))]
        self.linear = Stochastic([*x, *y], [*drifts, *flow], [*shaking, *g])
        self.whole = Stochastic([*x, *y, *sums], [*drifts, *turning, q, *drifts], [*shaking, *g, *[ZERO] * len(sums)])

    def at(self, model: Model, invasion: Invasion, seed: int) -> tuple[float, float, bool]:
        """The exponent, the half-width of its interval, and whether the average had settled."""
        if invasion.rest is None or invasion.new is None or invasion.transfers is None:
            raise Undefined(invasion.reason)
        times = self.generation.sample_times(model) - self.generation.sample_times(model)[0]
        rest, n, k = np.vstack([invasion.rest.at(times), times]), len(invasion.new), len(self.moving)
        balanced, (units, _) = scipy.linalg.matrix_balance(
            invasion.new - invasion.transfers, permute=False, separate=True
        )
        values = {**model.parameters, **dict(zip(model.states, rest[:, 0].tolist()))}
        values.update({f"unit {i}": unit for i, unit in enumerate(units.tolist())})
        self._check(model, rest)
        x, visited = np.repeat(rest[self.moving, :1], PATHS, axis=1), rest[[*self.moving, -1]]
        clock = _Clock(model, self.terms)
        low, high = (ends[self.moving] for ends in model.limits())
        if k:
            rates = self._relaxation(model, values, rest)
            step = clock.step(self.alone.natural_step(values, visited))
            paths = Paths(self.alone, values, x, visited, (low, high), step, 2 * seed + 1)
            x = clock.run(paths, _settling(rates, step))
            spread = np.repeat(rest[:, :1], PATHS, axis=1)
            spread[self.moving] = x
            self._check(model, spread)
            typical = np.vstack([np.quantile(x, [0.1, 0.9], axis=1).T, [0, 0]])
            visited = np.hstack([visited, typical])

        roots, vectors = np.linalg.eig(balanced)
        leading = np.abs(vectors[:, roots.real.argmax()]) + MIXED_IN
        y = np.repeat(leading[:, None] / np.linalg.norm(leading), PATHS, axis=1)
        visited = np.insert(visited, [k] * n, y[:, :1], axis=0)
        step = clock.step(self.linear.natural_step(values, visited))
        values["pull back"] = 0.05 / step
        free = np.full(n + 1 + k, np.inf)
        paths = Paths(
            self.whole,
            values,
            np.vstack([x, y, np.zeros((1 + k, PATHS))]),
            np.insert(visited, [k + n] * (1 + k), 0.0, axis=0),
            (np.append(low, -free), np.append(high, free)),
            step,
            2 * seed,
        )
        paths.sizes[k + n :], paths.positive[k + n :] = np.inf, False  # the integrals set no limit to the step
        marks = [clock.run(paths, _settling(roots.real.max() - roots.real, step))[k + n :]]
        start = paths.clocks[0]
        marks += [clock.run(paths, STEPS * step)[k + n :] for _ in range(2)]
        span = paths.clocks[0] - start
        exponent, error = _controlled_mean((marks[2] - marks[0]) / span)
        change, chance = _controlled_mean((marks[2] - 2 * marks[1] + marks[0]) / span)
        floor = ROUNDING / step  # rounding, where the paths all agree
        return exponent, max(CONFIDENCE * error, floor), abs(change) <= DRIFTING * chance + STEADY / step

    def _relaxation(self, model: Model, values: dict[str, float], rest: Array) -> Array:
        """The rates at which the uninfected return. Where one is 0 they wander for ever, and no average settles."""
        visited = rest[[*self.moving, -1]]
        roots, left, right = scipy.linalg.eig(self.alone.jacobians(values, visited).mean(axis=0), left=True)
        shaken = np.abs(self.alone.noise.bind(values).many(visited)).max(axis=1) > 0
        slopes = self._checks[1].bind(model.parameters).many
        for j in np.flatnonzero(np.abs(roots) <= ROUNDING * np.abs(roots).max()):
            moved = rest.copy()
            moved[self.moving] += 0.1 * np.abs(visited[:-1]).max() * right[:, j, None].real
            if np.any(np.abs(left[shaken, j]) > INVOLVED) and not np.allclose(slopes(moved), slopes(rest), INVOLVED, 0):
                raise Undefined("the noise moves a total that nothing pulls back, so the uninfected never settle")
        return -roots.real

    def _check(self, model: Model, points: Array) -> None:
        arrivals, slopes = (program.bind(model.parameters).many(points) for program in self._checks)
        scale = np.nan_to_num(np.abs(slopes), posinf=0).max(initial=0) * np.abs(points[:-1]).max()
        if np.any(np.abs(arrivals) > NO_ARRIVALS * scale):
            raise Undefined("the noise moves the infected states even when nobody is infected")
        if not np.isfinite(slopes).all():
            raise Undefined(
                "the noise is not in proportion to a small number of infected, so chance alone can end them"
            )


class _Clock:
    """Runs paths on, by whole periods where there is forcing."""

    def __init__(self, model: Model, terms: list[Node]) -> None:
        self.period = None if model.period is None else value_of(model.period, model.parameters)
        if self.period is None and TIME in ordered(terms):
            raise Undefined("the noise changes with time, and the equations have no forcing period")
        if self.period is not None:
            self.stretches, _ = survey(model, self.period, tuple(terms))

    def step(self, natural: float) -> float:
        step = natural if self.period is None else min(natural, self.period / 100)
        return step if math.isfinite(step) else 1.0  # nothing moves, so any step will do

    def run(self, paths: Paths, duration: float) -> Array:
        now = paths.clocks[0]
        if self.period is None:
            pieces = np.array([[now, now + duration]])
        else:
            periods = round(now / self.period) + np.arange(math.ceil(duration / self.period))
            pieces = (self.stretches + self.period * periods[:, None, None]).reshape(-1, 2)
            pieces += np.spacing(pieces) * [2, -2]  # so that rounding leaves each on its own side of a jump
        try:
            deque(paths.through(pieces), maxlen=0)
        except Stuck as error:
            raise Undefined(f"without the disease, {error}") from None
        return paths.x.copy()


def _settling(rates: Array, step: float) -> float:
    """The time in which all that decays at these rates is gone, within a budget of steps."""
    decaying = rates[rates * step > NEUTRAL]
    return min(SETTLING / decaying.min(), MAX_SETTLING_STEPS * step) if len(decaying) else 100 * step


def _controlled_mean(rows: Array) -> tuple[float, float]:
    """The mean of the first row and its standard error, given that the other rows have the mean 0."""
    scatter = rows[1:].std(axis=1)
    useful = np.flatnonzero(scatter > CONSTANT * np.abs(rows[1:]).max(axis=1, initial=0))[: PATHS // 8]
    design = np.column_stack([np.ones(rows.shape[1]), *(rows[1 + i] / scatter[i] for i in useful)])
    inverse = np.linalg.pinv(design, COLLINEAR)
    fit = inverse @ rows[0]
    # Each path's own residual stands for its variance, since the paths that stray furthest also scatter most.
    residuals = (rows[0] - design @ fit) / np.maximum(1 - np.einsum("ij,ji->i", design, inverse), 0.1)
    return float(fit[0]), float(np.linalg.norm(inverse[0] * residuals))


def compute_extinction(
    model: Model, ranges: dict[str, tuple[float, float]], seed: int, progress: Progress | None = None
) -> Extinction:
    """The exponent at the model's values, and where it changes sign over at most one range."""
    generation = NextGeneration(model)
    exponents, here = Exponents(generation), generation.at(model)
    found: dict[str, Any] = {
        "without_noise": None if math.isnan(here.growth) else here.growth,
        "vary": ranges,
        "notes": [],
    }
    with np.errstate(all="ignore"):
        try:
            exponent, margin, settled = exponents.at(model, here, seed)
            found.update(exponent=exponent, interval=(exponent - margin, exponent + margin))
            if not settled:
                found["notes"].append(DRIFT)
        except Undefined as error:
            found["reason"] = str(error)
        for name, ends in ranges.items():
            along = _along(exponents, Scan(generation, model, name), ends, seed, progress)
            found.update(along, notes=found["notes"] + along["notes"])
    return Extinction(**found)


def _along(
    exponents: Exponents, scan: Scan, ends: tuple[float, float], seed: int, progress: Progress | None
) -> dict[str, Any]:
    name, known, settled = scan.parameter, dict[float, tuple[float, float]](), dict[float, bool]()

    @cache
    def at(value: float) -> tuple[float, float]:
        if progress:
            progress(f"Lyapunov exponent at {name} = {value:.6g}")
        try:
            exponent, margin, settled[value] = exponents.at(scan.model.with_values({name: value}), scan.at(value), seed)
            known[value] = exponent, margin
        except (Undefined, BifurcError):
            known[value] = math.nan, math.nan
        return known[value]

    plain = [point.parameters[name] for point in scan.thresholds(grid(*ends, SAMPLES // 3))]
    values = [value for value in np.union1d(grid(*ends, GRID), plain).tolist() if not math.isnan(at(value)[0])]
    thresholds, notes = [], []
    for a, b in pairwise(values):
        (fa, _), (fb, _) = at(a), at(b)
        if (fa < 0) == (fb < 0):
            continue
        side, reach, kept = "below" if fa < 0 else "above", (b - a) / 10, 0
        for _ in range(12):  # the Illinois method, until the exponent is as near 0 as its own error
            value = (a * fb - b * fa) / (fb - fa)
            exponent, margin = at(value)
            if not abs(exponent) > max(margin, LOCATED * abs(fb - fa)):
                break
            if (exponent < 0) == (fa < 0):
                a, fa, fb, kept = value, exponent, fb / 2 if kept > 0 else fb, 1
            else:
                b, fb, fa, kept = value, exponent, fa / 2 if kept < 0 else fa, -1
        # The slope is taken over a distance across which the exponent changes by much more than its error.
        clear = [x for x, (f, error) in known.items() if abs(f - exponent) > 10 * (error + margin)]
        other = min(clear, key=lambda x: abs(x - value), default=value + reach)
        if abs(other - value) > reach or not clear:
            other = value + math.copysign(reach, sum(ends) / 2 - value)
        slope = (at(other)[0] - exponent) / (other - value)
        if math.isfinite(slope) and slope:
            if not settled[value]:
                notes.append(f"near {name} = {value:.4g} {DRIFT}")
            value, width = value - exponent / slope, abs(margin / slope)
            thresholds.append(NoisyThreshold(name, value, (value - width, value + width), side))
    tried = sorted(known)
    columns = np.array([(value, *known[value], scan.at(value).growth) for value in tried]).T
    table = dict(zip(("values", "exponent", "margin", "without_noise"), columns))
    return {"thresholds": thresholds, "thresholds_without_noise": plain, "scan": table, "notes": notes}
