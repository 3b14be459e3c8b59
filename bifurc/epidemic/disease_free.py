"""The disease-free state: where the population settles when everyone starts susceptible and nobody is infected."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from ..arrays import Array
from ..model.equations import SymbolicField
from ..model.expressions.compiled import value_of
from ..model.expressions.graph import ZERO, ordered, substitute
from ..model.model import Model
from .seasonal import periodic_solution
from .split import homes, moves
from .subsystem import Subsystem, Undefined
from .terms import Terms

CONVERGED = 1e-12  # a Newton step this small, relative to each state, leaves only rounding
NEUTRAL = 1e-12  # a growth rate this small beside the fastest rate is zero
MAX_STEPS = 4000  # of time integration: enough to cross many decades, so what still moves then is oscillating
AVERAGE_SAMPLES = 256  # the averaged field only gives the first guess of a periodic state
RANK = 1e-9  # a singular value of the laws' weights that is this small is zero
BEYOND_BOUND = 1e-9  # of the largest state: rounding may carry a state this far past its bound
INOCULUM = 1e-3  # of its size: a population that starts at 0 gets this much, so that it can grow
HORIZON = 1e18  # of the fastest time scale: longer than any slow one that double precision can hold beside it
ROUGH = 1e-6  # the tolerance of time stepping, which only has to bring Newton's method near
DEPTH = 1e-12  # of its start: a state is followed this far down, so that one that dips can recover
RUNAWAY = 1e40  # times the start: a population this large grows for ever

Linearized = Callable[[Array], Array]  # u to [f_u | f]


@dataclass(frozen=True)
class Rest:
    """A disease-free solution. `at(times)` has shape (states, times); `state` is its value at time 0."""

    state: Array
    at: Callable[[Array], Array]
    periodic: bool = False


class DiseaseFree:
    """Finds the disease-free state of one model at any values."""

    def __init__(self, model: Model, terms: Terms) -> None:
        self.infected, self.homes, symbols = terms.infected, homes(terms), model.state_symbols
        self.susceptible = sorted({home for home in self.homes.values() if home is not None})
        # A tally, such as that of deaths, acts on nothing and need not come to rest.
        self.active = list(range(len(symbols)))
        while True:
            used = set(ordered(model.regular_rhs[i] for i in self.active))
            active = [i for i in self.active if symbols[i] in used or i in self.infected]
            if active == self.active:
                break
            self.active = active
        self.tallies = [i for i in range(len(symbols)) if i not in active]
        self.healthy = [i for i in active if i not in self.infected]
        links = moves(terms)
        # A count of cases repeats a flow into an infected state, so it holds nobody.
        self._counts = [
            i
            for i in self.tallies
            if i not in self.homes
            and (all(b != i for _, b in links) or any(terms.infected_by(gain) for gain in terms.rows[i]))
        ]
        rhs = substitute((model.regular_rhs[i] for i in self.healthy), {symbols[i]: ZERO for i in self.infected})
        priority = sorted(range(len(rhs)), key=lambda j: self.healthy[j] not in self.susceptible)
        self.system = Subsystem(rhs, [symbols[i] for i in self.healthy], priority)
        self._conserves = bool(model.laws())

    def start(self, model: Model) -> Array:
        """The initial state with everyone susceptible again, and the conserved totals as they were."""
        state = np.array(list(model.initial.values()))
        for source, home in self.homes.items():
            if home is not None:
                state[home] += state[source]
            state[source] = 0
        initial = np.array(list(model.initial.values()))
        return self._with_totals(model, state, initial, self.susceptible or self.healthy)

    def _with_totals(self, model: Model, state: Array, before: Array, adjustable: list[int]) -> Array:
        """`state` with the conserved totals of `before`, if changing the `adjustable` states can restore them all.

        It cannot where a law only records history, such as the ratio of the dead to the recovered. Then it restores
        the totals that hold no tally.
        """
        if not (adjustable and self._conserves and model.laws()):
            return state
        laws = np.array([[float(law.get(i, 0)) for i in range(len(state))] for law in map(dict, model.laws())])
        for ignored in (self._counts, self.tallies):
            weights = laws
            if ignored:
                mixtures, sizes, _ = np.linalg.svd(laws[:, ignored])
                weights = mixtures[:, (sizes > RANK).sum() :].T @ laws
            missing, rounding = weights @ (before - state), CONVERGED * np.abs(before).sum()
            if np.all(np.abs(missing) <= rounding):
                break
            change = np.linalg.lstsq(weights[:, adjustable], missing, rcond=RANK)[0]
            if np.all(np.abs(weights[:, adjustable] @ change - missing) <= rounding):
                state[adjustable] += change
                break
        return state

    def find(self, model: Model) -> Rest:
        """The state at the model's values; raises `Undefined` if there is none that is stable without the disease."""
        state = self.start(model)
        field = self.system.field(model.parameters, state[self.healthy])
        with np.errstate(all="ignore"):
            if field.size and self.system.uses_time and model.period is not None:
                return self._periodic(model, field, state)
            point = self._settle(model, field, field.linearize) if field.size else field.start
        before = state.copy()
        state[self.healthy] = field.full_state(point)
        state = self._with_totals(model, state, before, [i for i in self.tallies if i not in self._counts])
        return Rest(state, lambda times: np.repeat(state[:, None], len(times), axis=1))

    def _settle(self, model: Model, field: SymbolicField, linearize: Linearized) -> Array:
        low, high = (ends[self.healthy] for ends in model.limits())
        low = np.where(np.isinf(low) & np.isin(self.healthy, self.susceptible), 0, low)

        def acceptable(point: Array | None) -> bool:
            if point is None or not _stable(linearize(point)[:, :-1]):
                return False
            full = field.full_state(point)
            slack = BEYOND_BOUND * np.abs(full).max()
            return bool(np.all(full >= low - slack) and np.all(full <= high + slack))

        first = _newton(linearize, field.start)
        # In a nonlinear system Newton's method may jump to an extinct state that the population would not reach.
        if first is not None and acceptable(first) and (self.system.is_linear or np.all(first[field.start != 0] != 0)):
            return first
        found = []
        if not self.system.is_linear:
            sizes = field.typical_sizes([])[field.kept]
            seeded = np.where(field.start != 0, field.start, INOCULUM * sizes)
            # Below an Allee threshold a rough guess dies out, so a crowded start gets its turn too.
            for guess in (seeded, np.minimum(100 * np.maximum(seeded, sizes), high[field.kept])):
                point = _integrate(linearize, guess, acceptable)
                if point is not None:
                    found.append(point)
                    if np.all(field.full_state(point)[np.isin(self.healthy, self.susceptible)] != 0):
                        break
        if found:
            return max(found, key=np.count_nonzero)
        if first is not None and _stable(linearize(first)[:, :-1]):
            raise Undefined("the disease-free state is negative or lies outside the bounds")
        raise Undefined(
            "without the disease the population does not come to rest (it grows for ever, or oscillates), so there is"
            " no stable disease-free state; for a growing population, write the model in proportions"
        )

    def _periodic(self, model: Model, field: SymbolicField, state: Array) -> Rest:
        assert model.period is not None
        period = value_of(model.period, model.parameters)
        times = (np.arange(AVERAGE_SAMPLES) + 0.5) * period / AVERAGE_SAMPLES
        guess = self._settle(model, field, lambda u: field.linearize_many(np.tile(u, (len(times), 1)), times).mean(0))
        solution = periodic_solution(model, field, guess, period)

        def at(times: Array) -> Array:
            states = np.repeat(state[:, None], len(times), axis=1)
            states[self.healthy] = field.full_state(solution(times).T).T
            return states

        return Rest(at(np.zeros(1))[:, 0], at, periodic=True)


def _stable(jacobian: Array) -> bool:
    if not np.isfinite(jacobian).all():
        return True  # at an extinct state, such as N = 0 in S/N; the next-generation matrix has the last word
    eigenvalues = np.linalg.eigvals(jacobian)
    return bool(eigenvalues.real.max() <= NEUTRAL * np.abs(eigenvalues).max())


def _newton(linearize: Linearized, start: Array) -> Array | None:
    point, largest = start.copy(), np.abs(start)
    for _ in range(60):
        matrix = linearize(point)
        if not matrix[:, -1].any():
            return point
        try:
            step = np.linalg.solve(matrix[:, :-1], -matrix[:, -1])
        except np.linalg.LinAlgError:
            return None
        if not np.isfinite(step).all():
            return None
        point = point + step
        largest = np.maximum(largest, np.abs(point))
        if np.all(np.abs(step) <= CONVERGED * np.abs(point) + CONVERGED**2 * largest.max()):
            return np.where(np.abs(point) <= CONVERGED**1.5 * largest.max(), 0.0, point)
    return None


def _integrate(linearize: Linearized, start: Array, acceptable: Callable[[Array | None], bool]) -> Array | None:
    """Follow the flow until it is close to an acceptable equilibrium."""

    matrix = linearize(start)
    if not np.isfinite(matrix).all():
        return None
    fastest = np.abs(np.linalg.eigvals(matrix[:, :-1])).max() or 1.0
    solver = scipy.integrate.LSODA(
        lambda t, u: linearize(u)[:, -1],
        0.0,
        start,
        HORIZON / fastest,
        jac=lambda t, u: linearize(u)[:, :-1],
        rtol=ROUGH,
        atol=DEPTH * np.abs(start),
    )
    due, largest = 1 / fastest, np.abs(start)
    for _ in range(MAX_STEPS):
        solver.step()
        if solver.status == "failed" or not np.all(np.abs(solver.y) < RUNAWAY * np.abs(start).max()):
            return None
        largest = np.maximum(largest, np.abs(solver.y))
        if solver.t >= due or solver.status == "finished":
            due = 2 * solver.t
            point = _newton(linearize, solver.y)
            if point is not None and np.all(np.abs(point - solver.y) <= 0.05 * largest) and acceptable(point):
                return point
        if solver.status == "finished":
            break
    return None
