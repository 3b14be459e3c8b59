"""Where each of many solutions ends: at rest, on a cycle, far away, or nowhere in particular."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..arrays import Array
from ..model.equations import SymbolicField
from ..model.frame import FAR, FLOOR, Frame
from .lanes import TOLERANCE, TRACE, Lanes, within
from .settling import ALIKE, AT_REST, DISTANT, LONGEST_LAG, RETURNED, SAMPLES, Settled

STRETCHES = (96, 128, 256, 256, 512, 768, 1024, 2048, 4096, 8192)  # steps between one look at the lanes and the next
SHORT, LONG, LONGEST = 6, 8, 10  # how many of those a solution may be given
ABREAST = 128  # lanes that are integrated together: their work space stays in the cache
KEPT = 3 * LONGEST_LAG + 1  # the last returns, which are compared
STILL = 2e-3  # a scaled swing that is no motion
RARE = math.log(1e-4)  # a population that stays below this share of its size moves no other
GONE = math.log(TRACE) + 5  # and one that stays below this has died out
SLOW = 0.3  # a state is slow if all that it depends on could not move it by this share of its scale in one period
FURTHEST, LEAP = 10.0, 0.5  # in its scale: the longest leap of such a state that is believed, and the one taken instead
ARRIVED = 1e-3  # and the leap at which it has arrived
BLUR = 3 * ARRIVED  # so the extremes of a cycle may be out by this share of the scales, beside a share of the swings
ERRATIC = 0.05  # the least gap, in swings, between the returns of an irregular solution
STUCK, EONS = 1e-6, 1e50  # a lane is stuck if a stretch adds this share to its time, unless it has rested for eons
GROWING = 5  # stretches, each reaching further than the last, after which a distant solution is running off
IRREGULAR = 60  # returns after which it is taken to stay so


@dataclass(eq=False)
class End:
    """The last point of a solution, and its fate.

    That is "cycle", "rest", "unbounded", "irregular", "unsettled", "failed" where no step could be taken, "merged"
    where it joined another, or "deep" where a population came back from a trough deeper than is followed, as on the
    approach to a heteroclinic cycle.
    """

    x: Array
    fate: str = "unsettled"
    cycle: Settled | None = None


def can_swarm(frame: Frame) -> bool:
    """Whether the equations can be compiled, which Python functions cannot."""
    return isinstance(frame.field, SymbolicField)


def ends_of(
    frame: Frame, points: Array, positive: Array, stretches: int = SHORT, known: Callable[[Settled], bool] | None = None
) -> list[End]:
    """The end of the solution from each row of points. `positive` is from `stay_positive`.

    A solution is stopped as soon as it is roughly on a cycle that is `known`.
    """
    ends = [End(x) for x in points]
    # Without a bound, a state is only thought to stay positive. Lanes that show otherwise are run again.
    bounded = positive & (frame.low[frame.field.kept] >= 0)
    inside = [end for end in ends if (end.x[: frame.n][positive & ~bounded] >= 0).all()]
    with np.errstate(all="ignore"):
        if inside:
            _Swarm(Lanes(frame, positive), inside, known).settle(stretches)
        done = {end for end in inside if end.fate != "failed" or (positive == bounded).all()}
        for end, x in zip(ends, points):
            end.x, end.fate = (end.x, end.fate) if end in done else (x, "unsettled")
        if others := [end for end in ends if end not in done]:
            _Swarm(Lanes(frame, bounded), others, known).settle(stretches)
    return ends


def beside_restless(ends: list[End], values: Array) -> Array:
    """Those of the parameter values that are nearest to one at which some solution wandered or had several turns."""
    levels = np.array([end.x[-1] for end in ends])
    restless = [
        end.x[-1] for end in ends if end.fate in ("irregular", "unsettled") or (end.cycle and end.cycle.laps > 1)
    ]
    return values[np.isin(levels[np.abs(values[:, None] - levels).argmin(axis=1)], restless)] if ends else values[:0]


def cycles_among(frame: Frame, ends: list[End]) -> list[Settled]:
    """The feasible ones, each once, the shortest first."""
    distinct: dict[float, list[Settled]] = {}
    for cycle in (end.cycle for end in ends if end.cycle is not None):
        others = distinct.setdefault(cycle.x[-1], [])
        if not any(cycle.resembles(other, frame) for other in others) and frame.margins(cycle.x).max() < BLUR:
            others.append(cycle)
    return sorted((cycle for others in distinct.values() for cycle in others), key=lambda c: (c.laps, c.period))


class _Swarm:
    def __init__(self, integrator: Lanes, ends: list[End], known: Callable[[Settled], bool] | None) -> None:
        self.known = known
        self.integrator, self.ends, self.frame, self.n = integrator, ends, integrator.frame, integrator.frame.n
        self.forced, self.logarithmic = self.frame.model.uses_time, integrator.logarithmic
        self.lanes = integrator.started(np.array([end.x for end in ends]))
        self.elapsed, self.returns, self.reach, self.growth = np.zeros((4, len(ends)))
        self.before = np.full((2, len(ends), self.n), np.nan)  # the slow states and their drifts at the last leap

    def settle(self, stretches: int) -> None:
        """Fill in the ends."""
        going = np.arange(len(self.ends))
        for count, steps in enumerate(STRETCHES[:stretches], 1):
            for some in np.array_split(going, math.ceil(len(going) / ABREAST)):
                self._stretch(some, steps, count == stretches)
            going = going[[self.ends[k].fate == "unsettled" for k in going]]
            if not len(going):
                return

    def _stretch(self, some: Array, steps: int, last: bool) -> None:
        """Take these lanes further, and give a fate to each that has met one."""
        n, lanes = self.n, self.lanes[:, some].copy()
        lanes[n] = lanes[n] % 1 if self.forced else 0
        path = self.integrator.advance(lanes, steps)[:, steps // 4 :]
        self.lanes[:, some] = lanes
        self.elapsed[some] += lanes[n]
        points = np.column_stack([self.integrator.states(lanes[:n].T), lanes[n + 1]])
        seen = _Stretch(path, self.logarithmic, self.forced)
        fates = np.full(len(some), "unsettled", object)
        self.returns[some] += seen.count
        if not self.forced:
            erratic = (
                (seen.count > 2 * LONGEST_LAG) & (seen.gaps(LONGEST_LAG).min(axis=0) > ERRATIC) & ~seen.fading & (n > 2)
            )
            fates[erratic & (last | (self.returns[some] > IRREGULAR))] = "irregular"
            fates[seen.at_rest] = "rest"
        else:
            fates[last & (seen.count > 2 * LONGEST_LAG)] = "irregular"
        fates[seen.deep] = "deep"
        stuck = seen.still & (lanes[n] - path[0, 0, n] <= STUCK * self.elapsed[some]) & (self.elapsed[some] < EONS)
        fates[stuck | seen.crossing] = "failed"
        self.growth[some] = (self.growth[some] + 1) * (seen.reach > (1 + ERRATIC) * self.reach[some])
        self.reach[some] = seen.reach
        fates[last & (self.growth[some] >= GROWING) & (seen.reach > DISTANT)] = "unbounded"
        fates[~(np.abs(points[:, :n]) < FAR * self.frame.sizes).all(axis=1)] = "unbounded"
        for k, x, fate in zip(some, points, fates):
            self.ends[k].x, self.ends[k].fate = x, fate
        self._repeats(seen, some, last, (fates == "unsettled") | (fates == "irregular"))
        self._thin(seen, some)

    def _thin(self, seen: "_Stretch", some: Array) -> None:
        """Of the lanes that go on over the same ground at one parameter value, keep one."""
        rows = np.flatnonzero([self.ends[k].fate == "unsettled" for k in some])
        values = self.lanes[self.n + 1, some[rows]]
        a, b = (rows[k] for k in np.nonzero(np.triu(values[:, None] == values, 1)))
        extremes = np.where(seen.rare, RARE, seen.extremes)
        close = np.abs(extremes[:, a] - extremes[:, b]) < ALIKE * seen.unit[a] + STILL
        a, b = (k[close.all(axis=(0, 2))] for k in (a, b))
        # Transients that wander over the same ground may yet part, so their returns must meet too.
        apart = np.abs(seen.where[a, :LONGEST_LAG, :-1] - seen.where[b, :1, :-1]) * ~seen.rare[a, None]
        for k in some[b[(apart < RETURNED * seen.unit[a, None] + STILL).all(axis=2).any(axis=1)]]:
            self.ends[k].fate = "merged"

    def _repeats(self, seen: "_Stretch", some: Array, last: bool, open_: Array) -> None:
        """Find the lanes that repeat. Where only slow states still move, those leap ahead."""
        n, rows = self.n, np.arange(len(some))
        points = np.array([self.ends[k].x for k in some])
        scales = self.frame.scales(points)[:, :n]
        slopes = self.frame.field.linearize_many(points)[:, :, :n] * self.lanes[n + 2, some, None, None]
        turn = seen.where[:, 0, n] - seen.where[:, 1, n]
        slow = (np.abs(slopes) @ scales[..., None])[..., 0] / scales * turn[:, None] < SLOW
        slow &= (seen.swing < 0.1 * seen.height[:, None]) | (seen.steady & (seen.swing < SLOW))
        gaps = seen.gaps(2, slow)
        # A transient that spirals in returns fairly well after some turns, but not far better than after fewer.
        fewer = np.minimum.accumulate(np.vstack([np.full(len(some), np.inf), gaps[:-1]]))
        good = (gaps < RETURNED * (1 + 2 * (last & self.forced))) & (gaps < 0.1 * fewer)
        lags = np.where(good.any(axis=0), good.argmax(axis=0), gaps.argmin(axis=0)) + 1
        span = np.maximum((np.minimum(seen.count, KEPT) - 1) // lags * lags, lags)
        wide = np.where(span > lags, seen.gap(span, slow), np.inf)
        sure = wide < RETURNED * np.minimum(span / 16, 1)
        now, then = seen.where[:, 0], seen.where[rows, lags]
        period, state = now[:, n] - then[:, n], self.integrator.states(now[:, :n])
        drift = (state - self.integrator.states(then[:, :n])) / period[:, None]
        slow &= (open_ & (gaps.min(axis=0) < ERRATIC))[:, None]
        leaps, believed = self._leaps(some, state, drift, slopes.diagonal(0, 1, 2), slow, scales)
        sure &= ~leaps.any(axis=1)
        enough = sure | (last & believed & (wide < 3 * ERRATIC))
        for row in np.flatnonzero(open_ & good.any(axis=0) & (enough | (self.known is not None))):
            first, end = seen.place[row, lags[row]], seen.place[row, 0]
            lap = seen.path[:, int(first) : int(end) + 2, :, row : row + 1].copy()
            lap[0, :, :n, 0] += leaps[row]
            low, high = lap[0, :, :n, 0].min(axis=0), lap[0, :, :n, 0].max(axis=0)
            if self.forced or (high - low)[seen.marker[row]] > 0.9 * seen.height[row]:
                orbit = partial(self._orbit, lap, first % 1, end - int(first), self.lanes[n + 2, some[row]])
                times, states = orbit(4 * lap.shape[1])
                x, laps = np.append(states[-1], points[row, n]), int(lags[row]) if self.forced else 1
                cycle = Settled(x, times[-1], states.min(axis=0), states.max(axis=0), laps, orbit, bool(sure[row]))
                if enough[row] or (self.known is not None and self.known(cycle)):
                    own = self.ends[some[row]]
                    own.x, own.fate, own.cycle = x, "cycle", cycle

    def _leaps(
        self, some: Array, state: Array, drift: Array, decay: Array, slow: Array, scales: Array
    ) -> tuple[Array, Array]:
        """Move the slow states to where their drift over a period would vanish, by its slope or by the secant.

        Returns the changes in what the lanes carry, and whether each lane is likely to have landed near its end.
        """
        secant = (drift - self.before[1, some]) / (state - self.before[0, some])
        slope = np.minimum(np.fmin(decay, np.where(np.isfinite(secant), secant, np.nan)), -1e-300)
        leaps = np.where(slow, np.nan_to_num(-drift / slope), 0)
        astray = np.abs(leaps) > FURTHEST * np.maximum(scales, self.integrator.sizes)
        leaps = np.where(astray, LEAP * scales * np.sign(leaps), leaps)
        moved = np.abs(leaps) >= ARRIVED * scales
        self.before[:, some] = np.where(moved, [state, drift], np.nan)
        shifts = np.where(
            self.logarithmic, np.log(np.maximum(1 + leaps / state, ARRIVED)), leaps / self.integrator.sizes
        )
        shifts = np.where(moved, shifts, 0)
        self.lanes[: self.n, some] += shifts.T
        believed = (np.abs(leaps) < ERRATIC * scales) | ~(astray | (np.abs(secant / decay - 1) > SLOW))
        return shifts, np.asarray(believed.all(axis=1))

    def _orbit(
        self, lap: Array, first: float, end: float, unit: float, count: int = 4 * SAMPLES
    ) -> tuple[Array, Array]:
        """Times and states between two places among the steps of a path, equally many in each step that was taken."""
        taken = np.flatnonzero(np.diff(lap[0, :, self.n, 0]) > 0)
        places = np.linspace(first, len(taken) - 1 + end % 1, count)
        step = np.minimum(places.astype(int), len(taken) - 1)
        both = within(lap, taken[step], 0, places - step)
        return (both[:, -1] - both[0, -1]) * unit, self.integrator.states(both[:, :-1])


class _Stretch:
    """What is seen in a stretch of the lanes' paths. Its arrays have a row for each lane.

    `where` has the states and the time at the last returns, the latest first, and `place` their places among the steps.
    """

    def __init__(self, path: Array, logarithmic: Array, forced: bool) -> None:
        self.path, states, half = path, path[0, :, :-1], path.shape[1] // 2
        lows, highs = (np.array([f(states[:half], axis=0).T, f(states[half:], axis=0).T]) for f in (np.min, np.max))
        low, high = lows.min(axis=0), highs.max(axis=0)
        self.swing, swings, self.extremes = high - low, highs - lows, np.array([lows[1], highs[1]])
        scale = np.where(logarithmic, 1, np.maximum(np.maximum(high, -low), FLOOR))
        self.noise = 2 * TOLERANCE * scale
        self.rare, self.gone = (logarithmic & (highs[1] < level) for level in (RARE, GONE))
        dying = self.gone | (self.rare & (highs[1] <= highs[0] + STILL))
        self.steady = np.abs(states[-1] - states[0]).transpose() > 0.7 * self.swing
        self.still = ((swings[1] < STILL * scale) | dying).all(axis=1)
        # A logarithm that plunges while time stands still is that of a state on its way through zero.
        times = path[0, [0, half, -1], -1]
        plunging = (self.rare & ~self.gone & (lows[1] < lows[0] - 1)).any(axis=1)
        self.crossing = self.still & plunging & (times[2] - times[1] < 0.1 * (times[1] - times[0]))
        self.reach = np.where(logarithmic, np.exp(high), np.maximum(high, -low)).max(axis=1)
        self.deep = logarithmic & (low < math.log(TRACE)) & (states.argmin(axis=0).T < states.argmax(axis=0).T)
        self.deep = (self.deep & (high > RARE)).any(axis=1)
        self.swing = self.swing / scale
        self.unit = np.where(logarithmic, np.minimum(high - low, 3), high - low)
        rows = np.arange(len(low))
        if forced:
            self.marker, level = np.full(len(low), -1), np.floor(path[0, :, -1])
            self.height = self.swing.max(axis=1)
            up = level[1:] > level[:-1]
        else:
            # Of the states that go to and fro, the one that does so least often marks the returns.
            middle = (lows[1] + highs[1]) / 2
            above = states >= middle.T
            ups = above[1:] & ~above[:-1]
            turns = ups.sum(axis=0).T
            moving = (turns > 1) & ~self.rare & (highs.min(axis=0) - lows.max(axis=0) > 0.7 * swings.min(axis=0))
            moving &= self.swing > np.maximum(0.1 * (self.swing * moving).max(axis=1, keepdims=True), STILL)
            self.marker = np.where(moving, turns / 3 - self.swing / (1 + self.swing), np.inf).argmin(axis=1)
            self.height = swings[1, rows, self.marker]
            level = np.broadcast_to(middle[rows, self.marker], (len(states), len(rows)))
            up = ups[:, self.marker, rows] & moving.any(axis=1)
            self.fading = self.height < 0.8 * swings[0, rows, self.marker]
            small = ((swings[1] < 2 * AT_REST * scale) | dying).all(axis=1)
            self.at_rest = self.still | (small & self.fading & (up.sum(axis=0) > 3))
        self.count = up.sum(axis=0)
        self._locate(up, level)

    def _locate(self, up: Array, level: Array) -> None:
        """Find where the markers rise through their levels, in the steps that are `up`."""
        lane, step = np.nonzero(up.T)
        age = self.count.cumsum()[lane] - 1 - np.arange(len(lane))
        lane, step, age = lane[age < KEPT], step[age < KEPT], age[age < KEPT]
        marker = self.marker[lane]
        start = self.path[0, step, marker, lane]
        end, first, second = self.path[:, step + 1, marker, lane]
        wanted, rise = level[step + 1, lane] - start, end - start
        s = wanted / rise
        for _ in range(3):
            slope = rise + (1 - 2 * s) * first + s * (2 - 3 * s) * second
            s = np.clip(s - (s * (rise + (1 - s) * (first + s * second)) - wanted) / slope, 0, 1 - 1e-9)
        self.where = np.full((up.shape[1], KEPT, self.path.shape[2]), np.nan)
        self.place = np.zeros(self.where.shape[:2])
        self.where[lane, age], self.place[lane, age] = within(self.path, step, lane, s), step + s

    def _apart(self, change: Array, ignored: Array | bool) -> Array:
        """The size in swings of changes from return to return. A rare population counts only if it grows."""
        gaps = (np.where(self.rare, change, np.abs(change)) - self.noise) / (self.unit + self.noise)
        return np.where(ignored | self.gone, 0, np.maximum(gaps, 0)).max(axis=-1)

    def gap(self, lags: Array, ignored: Array) -> Array:
        """Between the last return and the one so many before."""
        return self._apart(self.where[:, 0, :-1] - self.where[np.arange(len(lags)), lags, :-1], ignored)

    def gaps(self, recent: int, ignored: Array | bool = False) -> Array:
        """For each lag, a row with the widest gap that any of the `recent` returns leaves."""
        where, lags = self.where[..., :-1].swapaxes(0, 1), np.arange(1, LONGEST_LAG + 1)[:, None]
        gaps = np.fmax.reduce(self._apart(where[:recent] - where[lags + np.arange(recent)], ignored), axis=1)
        return np.where(self.count > lags, gaps, np.inf)
