"""Simulations that look for cycles to which no Hopf point leads."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import Array
from ..lapack import dgesv
from ..model.frame import FAR, Frame
from ..odepack import odeint
from ..stability.graded import spectrum_at
from ..steady.starts import home

ROUGH, FINE = 1e-4, 1e-8  # relative tolerances: of the search, and of the period handed to collocation
SAMPLES = 400  # in one stretch of the simulation, or more where the integrator takes more steps
DEEP, DEEPEST = 1e-20, 1e-250  # the trough to which a positive state is followed, in its size: briefly, and patiently
IRREGULAR = 40  # returns after which a solution is taken to be chaotic or quasi-periodic
IDLE = 45  # stretches without a return, each up to three times the last: enough for rates twenty decades apart
STIFF = 1e-6  # of the time between samples: a mode this fast can defeat the integrator's own first step
CREEP = 100.0  # least swings: a state that moves one way by less than this in a stretch is far slower than the cycle
PATIENCE = 12  # stretches after which it is left to collocation to bring such a state to its end
AT_JUMP = 1e-3  # the scaled distance within which a solution chatters about a jump
RETURNED = 0.01  # a return this close, in swings of the states, may be periodic
ALIKE = 0.05  # and two cycles this close are one
LONGEST_LAG = 8  # returns, or forcing periods, in one period
DISTANT = 10.0  # typical sizes: a solution that is beyond this and still growing when it is stopped is running off
AT_REST = 0.02  # scaled distance from a stable equilibrium within which a solution is taken to be caught


@dataclass(frozen=True)
class Settled:
    """A solution that repeats, roughly."""

    x: Array  # a point of the field on it
    period: float
    low: Array
    high: Array
    laps: int = 1
    orbit: Callable[[], tuple[Array, Array]] | None = None  # gives times and states over one period, if they were kept
    firm: bool = True  # or it was still changing when its simulation was stopped

    def resembles(self, other: "Settled", frame: Frame) -> bool:
        """Whether the two have the same parameter value, and about the same period and extremes."""
        slack = ALIKE * (self.high - self.low + AT_REST * frame.scales(self.x)[: frame.n])
        close = (np.abs(self.low - other.low) < slack) & (np.abs(self.high - other.high) < slack)
        return bool(self.x[-1] == other.x[-1] and abs(other.period / self.period - 1) < ALIKE and close.all())


class Returns:
    """The times at which a stretch of a solution passes a section, and its states there in their swings.

    `slow` marks the states that are known only to drift.
    """

    def __init__(self, times: Array, states: Array, least_swing: Array, slow: Array) -> None:
        late = states[len(states) // 4 :].T.copy()
        low, high = late.min(axis=1), late.max(axis=1)
        swing = self.swing = high - low + least_swing
        # The smoothest of the states that move marks the returns.
        roughness = np.abs(np.diff(late, 2)).max(axis=1) / swing + (high - low < 0.7 * swing)
        self.slow, self.creeping = slow, np.abs(late[:, -1] - late[:, 0]) > 0.9 * (high - low)
        self.creeping &= high - low < CREEP * least_swing
        if len(states) > SAMPLES:  # one that only drifts does not, once others have gone round very often
            turns = np.count_nonzero(np.diff(late > (low + high)[:, None] / 2), axis=1)
            self.slow = (turns < 2) & (slow | (turns.max() > 300))
        roughness += 10 * self.slow
        self.states, self.marker = states, int(np.argmin(roughness))
        self.height = (high - low)[self.marker]
        level = states[:, self.marker] - (low + high)[self.marker] / 2
        up = self.up = np.flatnonzero((level[:-1] < 0) & (level[1:] >= 0))
        fraction = level[up] / (level[up] - level[up + 1])
        self.when = times[up] + fraction * times[1]
        self.where = (states[up] + fraction[:, None] * (states[up + 1] - states[up])) / swing

    def repeat(self, *, but_for_drift: bool = False) -> tuple[float, Array] | None:
        """The period and the states over the last one, if the returns repeat, or do but for states that creep on."""
        when, where = self.when, self.where
        where = where[:, ~self.creeping] if but_for_drift else where
        for lag in range(1, min(LONGEST_LAG, (len(when) - 1) // 2) + 1):
            period, earlier = when[-1] - when[-1 - lag], when[-1 - lag] - when[-1 - 2 * lag]
            if abs(earlier / period - 1) < RETURNED and np.abs(where[-1] - where[-1 - lag]).max() < RETURNED:
                last = self.states[self.up[-1 - lag] : self.up[-1] + 1]
                if np.ptp(last[:, self.marker]) > 0.97 * self.height:
                    return period, last
        return None

    def drift(self) -> Array | None:
        """How much further the slow states seem set to go; None unless the returns move steadily."""
        where, half = self.where, (len(self.where) - 1) // 2
        way = np.abs(np.diff(where, axis=0)).sum(axis=0)
        steady = np.abs(where[-1] - where[0]) > 0.9 * way
        if not steady[way.argmax()]:
            return None
        earlier, later = where[-1 - half] - where[-1 - 2 * half], where[-1] - where[-1 - half]
        ratio = np.clip(np.nan_to_num(later / earlier), 0, 0.95)
        return np.where(steady & (way > 0.1) & (half > 3), later * ratio / (1 - ratio) * self.swing, 0.0)


def stay_positive(frame: Frame) -> Array:
    """Whether each state keeps its sign, to judge by its bounds and by the equations where it is zero."""
    n, rng, count = frame.n, np.random.default_rng(0), 6 if frame.n > 20 else 24
    points = np.tile(home(frame), (count, n, 1))
    points[..., :n] = frame.sizes * 10 ** rng.uniform(-2, 1, (count, n, n)) * (1 - np.eye(n))
    rates = frame.field.rhs_many(points.reshape(count * n, -1)).reshape(count, n, n).diagonal(0, 1, 2)
    return (frame.low[frame.field.kept] == 0) | (rates == 0).all(axis=0) | (rates >= 0).all()


def _newton_step(jacobian: Array, rates: Array) -> Array:
    rows = 1 / np.abs(jacobian).max(axis=1)
    _, _, step, singular = dgesv(jacobian * rows[:, None], rates * rows)
    return np.full(len(rates), np.inf) if singular else step


class Simulation:
    """One solution of the frame's field from x, at the parameter values in x. `positive` is from `stay_positive`."""

    def __init__(self, frame: Frame, x: Array, positive: Array, patient: bool) -> None:
        self.frame, self.x, self.n, self.positive = frame, x.copy(), frame.n, positive
        self.rhs, self.jacobian = frame.field.flow(x[frame.n :])
        self.floor = frame.sizes * np.where(positive, 1e-9, 1e-2)
        self.deepest = frame.sizes * (DEEPEST if patient else DEEP)
        self.work, self.failed, self.oscillated = 0, False, False
        self.fate = "unsettled"  # or "rest", "sliding", "unbounded" or "irregular", where no cycle was reached

    def advance(self, times: Array, tolerance: float = ROUGH) -> Array | None:
        """The states at these times, the first being now. None if the solution fails or runs off."""
        # A population that dips very low must keep its relative accuracy, or it dies out or turns negative.
        self.x[: self.n][self.positive & (np.abs(self.x[: self.n]) < DEEPEST * self.frame.sizes)] = 0
        floor = np.where(self.positive & (self.x[: self.n] > self.deepest), self.deepest, self.floor)
        options: dict[str, Any] = {"Dfun": self.jacobian, "rtol": tolerance, "atol": tolerance * floor}
        with warnings.catch_warnings(action="ignore"):
            states, report = odeint(self.rhs, self.x[: self.n], times, mxstep=1000, **options)
            if "successful" not in report["message"]:
                # LSODA starts with an explicit method, whose first step must suit the fastest rate.
                first = 0.1 / np.abs(self.jacobian(self.x[: self.n], 0.0).diagonal()).max()
                if 0 < first < STIFF * times[1]:
                    states, report = odeint(self.rhs, self.x[: self.n], times, mxstep=3000, h0=first, **options)
        solved = "successful" in report["message"]
        if not (solved and (np.abs(states[-1]) < FAR * self.frame.sizes).all()):
            last = states[-1 if solved else int(np.argmax(~(report["tcur"] >= times[1:]))) + 1]
            self.x[: self.n], self.work = np.where(np.isfinite(last), last, self.x[: self.n]), self.work + 1
            self.failed, self.fate = True, "unsettled" if (np.abs(last) < 1e3 * self.frame.sizes).all() else "unbounded"
            return None
        self.x[: self.n], self.work, self.steps = states[-1], self.work + report["nfe"][-1], report["nst"]
        return states

    def caught(self) -> tuple[bool, float]:
        """Whether the solution is at an equilibrium or close to a stable one; and its slowest mode's time scale."""
        linear = self.frame.field.linearize(self.x)
        if not np.abs(linear).max() < 1e150:
            return True, 0.0
        spectrum = spectrum_at(self.frame.field, self.x, self.frame.scales(self.x), linear[:, : self.n])
        rates = [abs(value) for value in spectrum.values if abs(value) > spectrum.noise] or [1.0]
        if not spectrum.stable:
            return not linear[:, -1].any(), 1 / rates[0]
        distance = _newton_step(linear[:, : self.n], linear[:, -1]) / self.frame.scales(self.x)[: self.n]
        return bool(np.abs(distance).max() < AT_REST), 1 / min(rates)

    def is_sliding(self) -> bool:
        """Whether f jumps here and points back across the jump from both sides, so that no integrator gets on."""
        if not self.frame.field.piecewise or not self.work:
            return False
        state, scale = self.x[: self.n], self.frame.scales(self.x)[: self.n]
        here = np.array(self.rhs(state, 0.0))
        there = np.array(self.rhs(state + AT_JUMP * here / np.abs(here / scale).max(), 0.0))
        far = np.array(self.rhs(state + 2 * AT_JUMP * here / np.abs(here / scale).max(), 0.0))
        return bool(((here * there < 0) & (np.abs(far - there) < 0.1 * np.abs(there - here))).any())

    def attractor(self, budget: int) -> Settled | None:
        """`settle` or `settle_forced`, as the model needs."""
        period = self.frame.field.period(self.x[self.n :])
        return self.settle(budget) if period is None else self.settle_forced(period[0], budget)

    def outlast(self, settled: Settled, budget: int) -> None:
        """Go on from a solution that only seemed to repeat, until it comes to rest or has used `budget` evaluations."""
        self.x = settled.x.copy()
        times = np.linspace(0, 20 * settled.period, SAMPLES)
        while not self.frame.model.uses_time and self.work < budget and self.advance(times, 0.01 * ROUGH) is not None:
            if self.caught()[0]:
                self.fate = "rest"
                return

    def measured(self, x: Array, period: float, settled: Settled) -> Settled:
        """`settled` with its extremes taken again, from a point that is nearer to the cycle, and its least period."""
        self.x, settled = (
            x.copy(),
            replace(settled, orbit=None, period=period, laps=max(round(settled.laps * period / settled.period), 1)),
        )
        states = self.advance(np.linspace(0, 1.05 * settled.period, 10 * SAMPLES), FINE)
        return settled if states is None else replace(settled, x=x, low=states.min(axis=0), high=states.max(axis=0))

    def settle(self, budget: int) -> Settled | None:
        """Simulate until the solution repeats.

        None if it comes to rest, fails, keeps returning irregularly, or uses `budget` evaluations first.
        """
        duration, pace, irregular, idle, slow = None, 0.0, 0, 0, np.zeros(self.n, bool)
        stretches, reach, grows = 0, 0.0, False
        while self.work <= budget and irregular < IRREGULAR and idle < IDLE:
            if self.is_sliding():
                self.fate = "sliding"
                return None
            caught, time_scale = self.caught()
            if caught:
                self.fate = "rest"
                return None
            duration = duration or 6 * min(
                time_scale, 30 / np.abs(self.jacobian(self.x[: self.n], 0.0).diagonal()).max()
            )
            count = min(max(int(pace * duration), SAMPLES), 100 * SAMPLES)
            times = np.arange(count) * (duration / count)
            states = self.advance(times)
            if states is None:
                self.fate = "sliding" if self.is_sliding() else self.fate
                return None
            pace = self.steps[-1] / duration
            before, reach = reach, float(np.abs(states / self.frame.sizes).max())
            grows = reach > max((1 + RETURNED) * before, DISTANT)
            returns = Returns(times, states, 1e-3 * self.frame.scales(self.x)[: self.n], slow)
            slow = returns.slow
            if len(returns.when) < 3:
                duration, idle = duration * (3 if len(returns.when) < 2 else 2), idle + 1
                continue
            self.oscillated = True
            repeat, stretches = returns.repeat(but_for_drift=stretches > PATIENCE), stretches + 1
            if repeat is not None:
                return Settled(self.x.copy(), repeat[0], repeat[1].min(axis=0), repeat[1].max(axis=0))
            drift = returns.drift()
            irregular = irregular + len(returns.when) if drift is None else 0
            if drift is not None:  # collocation will tell if the leap was a mistake
                room = 0.3 * np.where(self.positive, np.abs(states[-1]), self.frame.scales(self.x)[: self.n])
                self.x[: self.n] += np.clip(drift, -room, room)
            duration = min(2 * duration, 20 * (returns.when[-1] - returns.when[0]) / (len(returns.when) - 1))
        self.fate = "irregular" if irregular >= IRREGULAR and self.n > 2 else "unbounded" if grows else "unsettled"
        return None

    def settle_forced(self, period: float, budget: int) -> Settled | None:
        """The same under forcing, where a period is a whole number of forcing periods."""
        each = SAMPLES // (2 * LONGEST_LAG)
        while self.work < budget:
            states = self.advance(np.arange(2 * LONGEST_LAG * each + 1) * (period / each), 10 * FINE**0.75)
            if states is None:
                return None
            for laps in range(1, LONGEST_LAG + 1):
                last = states[-1 - laps * each :]
                if (np.abs(last[-1] - last[0]) < 0.3 * RETURNED * (np.ptp(last, axis=0) + self.floor)).all():
                    return Settled(self.x.copy(), laps * period, last.min(axis=0), last.max(axis=0), laps)
        self.fate = "irregular"
        return None

    def one_period(self, settled: Settled, *, exact: bool) -> tuple[Array, Array] | None:
        """Times and states over one period, denser where the integrator works harder."""
        times = np.linspace(0, settled.period * (1 if exact else 1.05), 4 * SAMPLES)
        for _ in range(2):
            self.x = settled.x.copy()
            states = self.advance(times, FINE)
            if states is None:
                return None
            effort = np.append(0, self.steps) + np.linspace(0, 0.1 * self.steps[-1], len(times))
            sampled, times = times, np.interp(np.linspace(0, effort[-1], len(times)), effort, times)
        assert states is not None
        if exact:
            return sampled, states
        gap = (np.abs(states - states[0]) / (settled.high - settled.low + self.floor)).max(axis=1)
        end = int(np.argmin(np.where(sampled > 0.95 * settled.period, gap, np.inf))) + 1
        return sampled[:end], states[:end]
