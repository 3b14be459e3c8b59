"""The next-generation matrix.

Near the disease-free state the infected states follow x' = (F - V)x, with new infections in F and transfers in V.
If F and V^-1 have no negative entry, the spectral radius R0 of F V^-1 is below 1 exactly when that state is stable:
van den Driessche and Watmough (2002), Mathematical Biosciences 180, 29-48.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..errors import BifurcError, abridged
from ..model.equations import Matrix
from ..model.expressions.compiled import Program, value_of
from ..model.expressions.derivatives import jacobian
from ..model.expressions.graph import TIME, ZERO, Node, substitute
from ..model.model import Model
from ..model.system import System
from .disease_free import DiseaseFree, Rest
from .seasonal import Seasons
from .split import moves, new_infections
from .subsystem import Undefined
from .terms import Terms

ROUNDING = 1e-11  # an entry this small beside those it was summed from is zero
APPROACHES = (1e-40, 1e-80)  # of their sizes: the infected, then all absent states, so near 0 that a limit is reached
SAME_LIMIT = 1e-13  # of the largest slope: two approaches that agree this well differ only by rounding


@dataclass(frozen=True)
class Invasion:
    """What a few infected do at one set of values. What does not exist is NaN or None, and `reason` says why."""

    value: float = math.nan  # the file's own R0 where it has one, else `generation`
    generation: float = math.nan  # by the next-generation method
    growth: float = math.nan  # the exponential rate of a small outbreak
    time_averaged: float = math.nan
    reason: str | None = None
    rest: Rest | None = None
    new: Array | None = None  # F; under forcing its mean
    transfers: Array | None = None  # V


def spectral_radius(matrix: Array) -> float:
    return float(np.abs(np.linalg.eigvals(matrix)).max())


def irreducible_parts(matrix: Array) -> list[list[int]]:
    """The groups of indices that all lead to each other through entries that are not zero."""
    reached = (matrix != 0) | np.eye(len(matrix), dtype=bool)
    while not np.array_equal(further := reached.astype(float) @ reached.astype(float) > 0, reached):
        reached = further
    leaders = (reached & reached.T).argmax(axis=1)
    return [np.flatnonzero(leaders == leader).tolist() for leader in sorted(set(leaders.tolist()))]


class NextGeneration:
    """One model's split into new infections and transfers, compiled for use at any values."""

    def __init__(self, model: System) -> None:
        if not isinstance(model, Model):
            raise BifurcError("R0 is read from the terms of the equations, so it needs a model written as expressions")
        if not model.infected:
            raise BifurcError(
                f'R0 needs the infected states: give --infected A,B or, in the file, [epidemic] infected = ["A", "B"].'
                f" The model has {abridged(model.states, 20)}"
            )
        self.model, self.notes = model, list[str]()
        self._inputs = [*model.state_symbols, TIME]
        self.stated = None if model.r0_formula is None else model.expression(model.r0_formula)
        self._stated = None if self.stated is None else Program([self.stated], self._inputs)
        self._read([model.states.index(name) for name in model.infected])
        self._close()

    def _read(self, infected: list[int]) -> None:
        model = self.model
        self.infected, self.terms = infected, Terms(model, infected)
        self.disease_free = DiseaseFree(model, self.terms)
        self.new_terms = [] if model.new_infections else new_infections(self.terms)
        if model.new_infections:
            self.new = [model.expression(model.new_infections.get(model.states[i], "0")) for i in infected]
        else:
            self.new = [sum((term.node for term in self.new_terms if term.row == i), ZERO) for i in infected]
        self._totals: list[list[int]] = []
        self._compile({})

    def _compile(self, shifts: dict[Node, Node]) -> None:
        symbols, n = self.model.state_symbols, len(self.infected)
        carriers = [symbols[i] for i in self.infected]
        whole = [self.model.regular_rhs[i] for i in self.infected]
        # The rows of F, then those of F - V.
        self.linear = jacobian(substitute([*self.new, *whole], shifts), carriers)
        self._linear = Matrix(self.linear, n, self._inputs)
        rows = [{**row, len(symbols): f} for row, f in zip(jacobian(whole, symbols), whole)]
        self._coupling = Matrix(rows, len(symbols) + 1, self._inputs)

    def _close(self) -> None:
        """Mend the two common ways in which the infected equations depend, to first order, on other states."""
        model, names = self.model, self.model.states
        while True:
            try:
                rest = self.disease_free.find(model)
                self._check_absence(model, rest, self.sample_times(model))
            except Undefined:
                return
            drivers = self._drivers(model, rest, self.sample_times(model))
            hidden = [i for i in drivers if rest.state[i] == 0]
            if not hidden:
                break
            listed = ", ".join(names[i] for i in hidden)
            self.notes.append(f"{listed}: counted as infected too, since infection passes through there")
            self._read(sorted([*self.infected, *hidden]))
        shifts: dict[Node, Node] = {}
        for driver in drivers:
            group = self._population(driver)
            if group is not None and group not in self._totals:
                self._totals.append(group)
                members = [i for i in group if i in self.infected]
                symbols = model.state_symbols
                shifts[symbols[driver]] = symbols[driver] - sum((symbols[i] for i in members), ZERO)
                self.notes.append(
                    f"the infection term is written with {names[driver]}, not {', '.join(names[i] for i in members)},"
                    f" which would hide it from a next-generation matrix; since {' + '.join(names[i] for i in group)}"
                    f" settles to a constant, {names[driver]} was eliminated first"
                )
        if shifts:
            self._compile(shifts)

    def _population(self, state: int) -> list[int] | None:
        """The states that `state` flows into, with itself, if their sum follows an equation of its own."""
        group, links = [state], moves(self.terms)
        for member in group:
            group += [b for a, b in links if a == member and b not in group]
        model = self.model
        slopes = jacobian([sum((model.regular_rhs[i] for i in group), ZERO)], model.state_symbols)[0]
        sizes = model.rough_sizes()
        point = np.append(sizes * (0.3 + np.sqrt(np.arange(2, len(sizes) + 2)) % 1), 0.0)
        row = _evaluate(Matrix([slopes], len(sizes), self._inputs), model, point[:, None])[0, 0]
        expected = np.where(np.isin(np.arange(len(sizes)), group), row[state], 0)
        scale = np.abs(_evaluate(self._coupling, model, point[:, None])[0, :, :-1]).max()
        return sorted(group) if np.abs(row - expected).max() <= ROUNDING * scale else None

    def sample_times(self, model: Model) -> Array:
        """Times at which to check the conditions of the method."""
        if model.period is None:
            return np.zeros(1)
        return (np.arange(61) + 0.5) / 61 * value_of(model.period, model.parameters)

    def _drivers(self, model: Model, rest: Rest, times: Array) -> list[int]:
        """The uninfected states in which the infected equations have a slope at the disease-free state."""
        coupling = _evaluate(self._coupling, model, np.vstack([rest.at(times), times]))[:, :, :-1]
        for group in self._totals:  # a slope in a whole population's total is harmless
            healthy = [i for i in group if i not in self.infected]
            coupling[:, :, healthy] -= coupling[:, :, healthy[:1]]
        slopes = np.abs(np.nan_to_num(coupling, posinf=0, neginf=0)).max(axis=(0, 1))
        floor = ROUNDING * slopes[self.infected].max()
        # Only an exact zero is no slope at a state that is absent; elsewhere terms such as 1 - s cancel to rounding.
        return [i for i in self.disease_free.healthy if slopes[i] > (floor if rest.state[i] else 0)]

    def matrices(self, model: Model, rest: Rest, times: Array) -> tuple[Array, Array]:
        """F and V, each of shape (times, n, n)."""
        points = np.vstack([rest.at(times), times])
        both = _evaluate(self._linear, model, points)
        if np.isnan(both).any():
            both = np.where(np.isnan(both), self._limit(model, points), both)
        new, net = both[:, : len(self.infected)], both[:, len(self.infected) :]
        with np.errstate(invalid="ignore"):
            if not model.new_infections:  # logistic births of the infected turn into deaths where it is crowded
                crowded = (new < 0) & np.eye(len(self.infected), dtype=bool) & (new > 0).any(axis=2, keepdims=True)
                new = np.where(crowded, 0.0, new)
            transfers = new - net
            return new, np.where(np.abs(transfers) <= 16 * np.finfo(float).eps * np.abs(new), 0.0, transfers)

    def _limit(self, model: Model, points: Array) -> Array:
        """The slopes as the absent states tend to 0, as of I*exp(-1/I); NaN where they depend on the way there."""
        index = np.arange(len(model.states))
        absent, near = points[:-1] == 0, []
        for way, (size, states) in enumerate(zip(APPROACHES, (np.isin(index, self.infected), index >= 0))):
            shift = size * model.rough_sizes() * states * (0.5 + np.sqrt(index + 2 + way / 3) % 1)
            near.append(_evaluate(self._linear, model, np.vstack([points[:-1] + absent * shift[:, None], points[-1]])))
        with np.errstate(invalid="ignore"):
            largest = np.nan_to_num(np.fmin(*np.abs(near)), posinf=0).max()
            return np.where(np.abs(near[0] - near[1]) <= SAME_LIMIT * largest, near[1], np.nan)

    def at(self, model: Model) -> Invasion:
        """The invasion at the values of `model`, which differs from this one's own in values only."""
        found: dict[str, object] = {}
        try:
            self._analyse(model, found)
        except Undefined as error:
            found["reason"] = str(error)
        invasion = Invasion(**found)  # type: ignore[arg-type]
        value = invasion.generation if self._stated is None else self.stated_value(model, invasion.rest)
        return Invasion(**{**found, "value": value})  # type: ignore[arg-type]

    def stated_value(self, model: Model, rest: Rest | None) -> float:
        """The file's formula, in which a state stands for its disease-free value."""
        assert self._stated is not None
        state = np.full(len(model.states), math.nan) if rest is None else rest.state
        value = float(self._stated.bind(model.parameters).many(np.append(state, 0.0)[:, None])[0, 0])
        return value if math.isfinite(value) else math.nan

    def _analyse(self, model: Model, found: dict[str, object]) -> None:
        """Fill `found` with the fields of an `Invasion`, for as long as the method holds."""
        if model.uses_time and model.period is None:
            raise Undefined("the equations change with time, and [forcing] gives no period")
        rest, times = self.disease_free.find(model), self.sample_times(model)
        self._check_absence(model, rest, times)
        found["rest"] = rest
        if drivers := self._drivers(model, rest, times):
            if not model.uses_time:
                field = model.field()
                matrix = field.linearize(rest.state[field.kept])[:, :-1]
                if np.isfinite(matrix).all():
                    found["growth"] = float(np.linalg.eigvals(matrix).real.max())
            raise Undefined(
                f"at the disease-free state the infected equations depend on {model.states[drivers[0]]}, so a"
                " next-generation matrix would miss infections; write the infection terms with the infected states"
            )
        new, transfers = self.matrices(model, rest, times)
        if not (np.isfinite(new).all() and np.isfinite(transfers).all()):
            raise Undefined(
                "the infected equations have no finite slope at the disease-free state (a population dies out, or an"
                " infected state has a power below 1)"
            )
        if model.uses_time:
            seasons = Seasons(model, lambda times: self.matrices(model, rest, times))
            found["growth"] = seasons.exponent(1.0)
            mean_new, mean_transfers = seasons.means()
        else:
            mean_new, mean_transfers = new[0], transfers[0]
            found["growth"] = float(np.linalg.eigvals(mean_new - mean_transfers).real.max())
        found.update(new=mean_new, transfers=mean_transfers)
        self._check_signs(new, transfers)
        radius = spectral_radius(mean_new @ self._residence(mean_transfers))
        if model.uses_time:
            found["time_averaged"] = radius
            radius = seasons.reproduction_number(radius)
        found["generation"] = radius

    def _check_absence(self, model: Model, rest: Rest, times: Array) -> None:
        points = np.vstack([rest.at(times), times])
        coupling = _evaluate(self._coupling, model, points)
        with np.errstate(invalid="ignore"):
            scale = np.nan_to_num(np.abs(coupling[:, :, :-1] * points[:-1].T[:, None, :])).sum(axis=2)
            arriving = (np.abs(coupling[:, :, -1]) > ROUNDING * scale).any(axis=0)
        if arriving.any():
            name = model.states[self.infected[int(arriving.argmax())]]
            raise Undefined(
                f"there is no disease-free state, since {name} changes even when nobody is infected (infection comes"
                " from outside, or an infected state is missing from the list)"
            )

    def _check_signs(self, new: Array, transfers: Array) -> None:
        names = [self.model.states[i] for i in self.infected]
        slack = ROUNDING * np.maximum(np.abs(new), np.abs(transfers)).max(axis=(0, 2))[:, None]
        advice = "check the signs of the parameters, or give [epidemic] new_infections"
        for i, j in np.argwhere((new < -slack).any(axis=0))[:1]:
            raise Undefined(f"the new infections in {names[i]} fall as {names[j]} rises; {advice}")
        for i, j in np.argwhere((transfers > slack).any(axis=0) & ~np.eye(len(names), dtype=bool))[:1]:
            raise Undefined(f"{names[j]} drains {names[i]}, which is no transfer between compartments; {advice}")
        if all(node is ZERO for node in self.new):
            raise Undefined(
                "no term makes new infections; check the infected states, or give [epidemic] new_infections"
            )

    def _residence(self, transfers: Array) -> Array:
        """V^-1: the time that one who enters each state will spend in each."""
        lasting = np.zeros(len(transfers), bool)
        for members in irreducible_parts(transfers):
            part = transfers[np.ix_(members, members)]
            lasting[members] = np.linalg.eigvals(part).real.min() <= ROUNDING * np.abs(part.diagonal()).max()
        # Those who stay for ever but pass nothing on, such as the dead, do no harm.
        infectious = [j for j in np.flatnonzero(lasting) if any(j in row for row in self.linear)]
        if infectious or lasting.all():
            names = ", ".join(self.model.states[self.infected[j]] for j in np.flatnonzero(lasting))
            raise Undefined(
                f"infection in {names} never ends, even without new infections, so one case causes infinitely many"
            )
        return np.linalg.inv(transfers + np.diag(lasting * 1.0))


def _evaluate(matrix: Matrix, model: Model, points: Array) -> Array:
    """The matrix at each column of `points`. A 0/0 stays NaN: at an extinct state its limit depends on the path."""
    result = np.zeros((points.shape[1], matrix.shape[0] * matrix.shape[1]))
    result[:, matrix.places] = matrix.program.bind(model.parameters).many(points).T
    return result.reshape(-1, *matrix.shape)
