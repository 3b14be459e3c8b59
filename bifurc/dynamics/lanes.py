"""Many solutions of a model at once, each in a lane with steps of its own, by a method fit for stiff equations.

The method is Hairer and Wanner's RODAS, of order 4. A population is carried as its logarithm, so that a trough costs
few steps and never turns it negative. Time is one more state, counted in forcing periods if there are any.
"""

import math

import numpy as np

from ..arrays import Array
from ..core.elimination import in_place, index
from ..jit import expected
from ..model.conservation import elimination_order
from ..model.equations import Matrix, SymbolicField
from ..model.expressions.compiled import Program
from ..model.expressions.derivatives import jacobian
from ..model.expressions.graph import TIME, apply, constant, substitute, symbol
from ..model.expressions.machine import run
from ..model.expressions.tape import record
from ..model.frame import FLOOR, Frame

TOLERANCE = 1e-4  # of one step, relative
TRACE = 1e-70  # of its size: what is always left of a population, so that products of four do not underflow
BOTTOM = math.log(TRACE) - 10  # the least logarithm
FEWEST = 6  # steps in a forcing period

GAMMA = 0.25
# Row k gives the point of stage k, and the last row the end of the step, from the stages before.
_LAST = [1.221224509226641, 6.019134481288629, 12.53708332932087, -0.687886036105895]
REACH = np.array(
    [
        [0, 0, 0, 0, 0, 0],
        [1.544, 0, 0, 0, 0, 0],
        [0.9466785280815826, 0.2557011698983284, 0, 0, 0, 0],
        [3.314825187068521, 2.896124015972201, 0.9986419139977817, 0, 0, 0],
        [*_LAST, 0, 0],
        [*_LAST, 1, 0],
        [*_LAST, 1, 1],
    ]
)
# Row k gives what those add to the right side of stage k. The last two give the bends of the cubic across a step.
CARRY = np.array(
    [
        [0, 0, 0, 0, 0],
        [-5.6688, 0, 0, 0, 0],
        [-2.430093356833875, -0.2063599157091915, 0, 0, 0],
        [-0.1073529058151375, -9.594562251023355, -20.47028614809616, 0, 0],
        [7.496443313967647, -10.24680431464352, -33.99990352819905, 11.7089089320616, 0],
        [8.083246795921522, -7.981132988064893, -31.52159432874371, 16.31930543123136, -6.058818238834054],
        [10.12623508344586, -7.487995877610167, -34.80091861555747, -7.992771707568823, 1.025137723295662],
        [-0.6762803392801253, 6.087714651680015, 16.43084320892478, 24.76722511418386, -6.594389125716872],
    ]
)
COPY, ADD, INVERT, RATES, SLOPES = range(5)  # the operations of a step
UNIT, PER_STEP, STATE = 0, 1, 2  # the first rows of the work space: ones, 1/h, and the states


class Lanes:
    """The integrator of a frame's field. The states in `logarithmic` must be positive.

    A lane is a column: the states in their sizes or the logarithms of that, time, the parameter, the unit of time, and
    the next step.
    """

    def __init__(self, frame: Frame, logarithmic: Array) -> None:
        field, n = frame.field, frame.n
        assert isinstance(field, SymbolicField)
        self.frame, self.logarithmic, self.sizes = frame, logarithmic, frame.sizes
        equations, unit = field.equations, symbol("unit of time")
        own = [symbol(f"lane {a}") for a in range(n + 1)]
        shares = [apply("exp", y) + constant(TRACE) if log else y for y, log in zip(own, logarithmic)]
        states = [share * constant(size) for share, size in zip(shares, self.sizes.tolist())]
        rates = substitute(equations.rhs, {**dict(zip(equations.variables, states)), TIME: own[n] * unit})
        rates = [
            f * unit / (state if log else constant(size))
            for f, state, log, size in zip(rates, states, logarithmic, self.sizes.tolist())
        ] + [constant(1)]
        inputs = [*own, *equations.variables[n:], unit]
        rows = jacobian(rates, own)
        slopes = Matrix(rows, n + 1, inputs)
        self._tapes = [record(p.bind(field.parameters)) for p in (Program(rates, inputs), slopes.program)]
        self._plan(slopes.places.tolist(), [*elimination_order(rows[:n], range(n)), n])
        # The error allowed in a state is the first of these, plus the second times its magnitude.
        self._allowed = TOLERANCE * np.where(logarithmic, [[1.0], [0.05]], [[FLOOR], [1.0]])

    def _plan(self, places: list[int], order: list[int]) -> None:
        """List the operations of one step, on rows of the work space. Entries that are always zero get none."""
        m = self.frame.n + 1
        self._first = first = [STATE + m, STATE + m + self._tapes[0].size]  # the registers of each tape
        rates, slopes = ((tape.outputs + row).tolist() for tape, row in zip(self._tapes, first))
        stage = first[1] + self._tapes[1].size + np.arange(9 * m).reshape(9, m)  # six stages, the end, the bends
        self._results, spare, stages = stage[5:], int(stage.max()) + 1, stage.tolist()
        plan: list[tuple[float, ...]] = []

        def total(target: int, terms: list[tuple[int, int, float]], operation: int = COPY) -> None:
            plan.extend((ADD if k else operation, target, *term) for k, term in enumerate(terms))

        def mixed(weights: Array, a: int, by: int = UNIT) -> list[tuple[int, int, float]]:
            return [(stages[j][a], by, weight) for j, weight in enumerate(weights.tolist()) if weight]

        for a in range(m):
            total(first[1] + a, [(STATE + a, UNIT, 1)])
        plan.append((SLOPES, 0, 0, 0, 0))
        terms = {(a, a): [(PER_STEP, UNIT, 1 / GAMMA)] for a in range(m)}
        for place, row in zip(places, slopes):
            terms.setdefault(divmod(place, m), []).append((row, UNIT, -1))
        entry = {pair: spare + k for k, pair in enumerate(terms)}
        for pair, row in entry.items():
            total(row, terms[pair])
        # No pivoting: a step that this spoils is refused, and a shorter one has a heavy diagonal.
        for place, k in enumerate(order):
            plan.append((INVERT, entry[k, k], 0, 0, 0))
            for a in (a for a in order[place + 1 :] if (a, k) in entry):
                total(entry[a, k], [(entry[a, k], entry[k, k], 1)])
                for b in (b for b in order[place + 1 :] if (k, b) in entry):
                    operation = ADD if (a, b) in entry else COPY
                    total(entry.setdefault((a, b), spare + len(entry)), [(entry[a, k], entry[k, b], -1)], operation)
        for k, own in enumerate(stages[:6]):
            for a in range(m):
                total(first[0] + a, [(STATE + a, UNIT, 1), *mixed(REACH[k], a)])
            plan.append((RATES, 0, 0, 0, 0))
            for place, a in enumerate(order):
                lower = [(entry[a, b], own[b], -1.0) for b in order[:place] if (a, b) in entry]
                total(own[a], [(rates[a], UNIT, 1), *mixed(CARRY[k], a, PER_STEP), *lower])
            for place, a in reversed(list(enumerate(order))):
                total(own[a], [(entry[a, b], own[b], -1) for b in order[place + 1 :] if (a, b) in entry], ADD)
                total(own[a], [(own[a], entry[a, a], 1)])
        for a in range(m):
            total(stages[6][a], [(first[0] + a, UNIT, 1), (stages[5][a], UNIT, 1)])
            total(stages[7][a], mixed(CARRY[6], a))
            total(stages[8][a], mixed(CARRY[7], a))
        table = np.array(plan)
        self._operations, self._factors = table[:, :4].astype(np.uint64), table[:, 4].copy()
        self._rows = spare + len(entry)

    def started(self, points: Array) -> Array:
        """The lanes that start at time 0 from these rows of points."""
        field, n = self.frame.field, self.frame.n
        shares = points[:, :n] / self.sizes
        states = np.where(self.logarithmic, np.log(np.maximum(shares, TRACE)), shares)
        periods = [field.period(x[n:]) for x in points] if self.frame.model.uses_time else [None] * len(points)
        units = np.array([1.0 if period is None else period[0] for period in periods])
        speeds = np.abs(field.rhs_many(points) / self.frame.scales(points)[:, :n]).max(axis=1) * units
        steps = np.minimum(0.01 / (speeds + 1e-100), self._longest)
        return np.vstack([states.T, np.zeros(len(points)), points[:, n], units, steps])

    @property
    def _longest(self) -> float:
        return 1 / FEWEST if self.frame.model.uses_time else 1e100

    def states(self, carried: Array) -> Array:
        """The states themselves, from what lanes carry. They are along the last axis."""
        return np.where(self.logarithmic, np.exp(np.minimum(carried, 700)), carried) * self.sizes

    def advance(self, lanes: Array, steps: int) -> Array:
        """Try so many steps, in place. Shape (3, steps + 1, n + 1, lanes): where each ended, and its two bends.

        The first row is the start, and a step that was refused ends where it began.
        """
        m, count = self.frame.n + 1, lanes.shape[1]
        work, path = np.zeros((self._rows, count)), np.empty((3, steps + 1, m, count))
        work[UNIT], work[PER_STEP], work[STATE : STATE + m], path[0, 0] = 1, 1 / lanes[-1], lanes[:m], lanes[:m]
        registers = [work[row : row + tape.size] for tape, row in zip(self._tapes, self._first)]
        for tape, own in zip(self._tapes, registers):
            own[:] = tape.registers(count)
            own[m : m + 2] = lanes[m : m + 2]
        least = np.append(np.where(self.logarithmic, BOTTOM, -np.inf), -np.inf)
        tapes = self._tapes[0].code, registers[0], self._tapes[1].code, registers[1]
        for_error = self._results.astype(np.uint64), self._allowed, least, 1 / self._longest
        _advance(self._operations, self._factors, work, *tapes, *for_error, path)
        lanes[:m], lanes[-1] = work[STATE : STATE + m], 1 / work[PER_STEP]
        return path


def within(path: Array, step: Array, lane: Array | int, share: Array) -> Array:
    """The states and the time, along the last axis, at these shares of the steps that begin at these rows of a path."""
    end, first, second = (part[step + 1, :, lane] for part in path)
    start, s = path[0][step, :, lane], share[..., None]
    return start + s * (end - start + (1 - s) * (first + s * second))


@expected(2, "u2 f1 f2 i2 f2 i2 f2 u2 f2 f1 f f4")
@in_place
def _advance(
    operations: Array,
    factors: Array,
    work: Array,
    rates: Array,
    rate_registers: Array,
    slopes: Array,
    slope_registers: Array,
    results: Array,
    allowed: Array,
    least: Array,
    slowest: float,
    path: Array,
) -> None:
    m, count = results.shape[1], work.shape[1]
    for step in range(1, path.shape[1]):
        for line in range(len(factors)):
            operation, factor = operations[line, 0], factors[line]
            out, a, b = operations[line, 1], operations[line, 2], operations[line, 3]
            if operation == ADD:
                for i in range(index(count)):
                    work[out, i] += factor * work[a, i] * work[b, i]
            elif operation == COPY and out == a:  # apart, or the overlap keeps the loop from being vectorised
                for i in range(index(count)):
                    work[out, i] *= work[b, i]
            elif operation == COPY:
                for i in range(index(count)):
                    work[out, i] = factor * work[a, i] * work[b, i]
            elif operation == INVERT:
                for i in range(index(count)):
                    work[out, i] = 1 / work[out, i]
            elif operation == RATES:
                run(rates, rate_registers, count)
            else:
                run(slopes, slope_registers, count)
        for i in range(index(count)):
            error = 1e-30
            for k in range(index(m - 1)):
                end = work[results[1, k], i]
                error += (work[results[0, k], i] / (allowed[0, k] + allowed[1, k] * abs(end))) ** 2 + 0 * end
            taken = error < 1
            shrink = 1.15 * math.sqrt(math.sqrt(math.sqrt(error))) if error < 1e6 else 6.0
            work[PER_STEP, i] = min(max(work[PER_STEP, i] * max(shrink, 0.2), slowest), 1e200)
            for k in range(index(m)):
                row = index(STATE) + k
                if taken:
                    work[row, i] = max(work[results[1, k], i], least[k])
                path[0, step, k, i] = work[row, i]
                path[1, step, k, i] = work[results[2, k], i] if taken else 0.0
                path[2, step, k, i] = work[results[3, k], i] if taken else 0.0
