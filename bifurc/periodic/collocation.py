"""A field evaluated along an orbit, and the Newton system there."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..model.equations import SymbolicField
from ..model.expressions.machine import run
from ..model.expressions.tape import Tape, record
from ..model.frame import Frame
from . import kernels, wide
from .jumps import jumps_of
from .scheme import Scheme, gauss, radau

# Gauss collocation all but keeps a mode that decays through this many e-foldings in a period. That false multiplier
# near 1 magnifies the error of the fast states in proportion.
UNDAMPED = 1e7


class Chart(NamedTuple):
    """How the x of an orbit is to be read."""

    laps: int = 1  # forcing periods in one period of the orbit
    logs: tuple[int, ...] = ()  # the states that are held as their logarithms
    glides: bool = False  # whether a tangent moves the mesh too
    damped: bool = False  # whether the orbit is too stiff for Gauss collocation

    @property
    def scheme(self) -> Scheme:
        """Where its nodes lie."""
        return radau() if self.damped else gauss()


class Collocation:
    """Holds [f_u | f_p | f] at the nodes of the last orbit given, in `registers[entries]`."""

    def __init__(self, frame: Frame) -> None:
        field = frame.field
        self.field, self.n = field, field.size
        self.inputs = field.size + len(field.free) + 1
        self.forced = field.period(field.start[field.size :]) is not None
        self.jumps = jumps_of(frame) if self.forced else np.zeros(0)
        self.algebra = wide if self.n >= wide.WIDE else kernels
        self.tape: Tape | None = None
        entries = self.inputs + np.arange(self.n * self.inputs)
        if isinstance(field, SymbolicField):
            matrix = field.equations.linearization_by_phase
            self.tape = record(field.bound(matrix.program))
            entries[:] = self.tape.size  # a register that stays zero
            entries[matrix.places] = self.tape.outputs
        self.entries = self._plain = entries.reshape(self.n, self.inputs).astype(np.uint64)
        used = self.inputs * (self.n + 1) if self.tape is None else self.tape.size + 1
        self._charted = used + np.arange(entries.size, dtype=np.uint64).reshape(self._plain.shape)
        self.registers = np.zeros((used + entries.size, 0))

    def is_stiff(self, points: Array, period: float) -> bool:
        """Whether an orbit through these points of the field needs a scheme that damps its fast modes."""
        rates = -self.field.linearize_many(points)[:, :, : self.n].diagonal(0, 1, 2)
        return bool(period * np.median(rates.max(axis=1)) > UNDAMPED)

    def evaluate(self, x: Array, widths: Array, scheme: Scheme, chart: Chart) -> None:
        """Fill the registers."""
        points = len(widths) * len(scheme.nodes)
        if points > self.registers.shape[1]:
            room = 2 * points + 1  # odd, so that the rows do not compete for the same cache lines
            self.registers = np.zeros((len(self.registers), room))
            if self.tape is not None:
                self.registers[: self.tape.size] = self.tape.registers(room)
        kernels.load(x, widths, scheme.nodes, self.n, float(chart.laps), self.registers)
        if chart.logs:
            kernels.exponentiate(np.array(chart.logs), points, self.registers)
        if self.tape is not None:
            run(self.tape.code, self.registers, points)
        else:
            linear = self.field.linearize_many(self.registers[: self.inputs - 1, :points].T.copy())
            self.registers[self._plain.ravel(), :points] = linear.reshape(points, -1).T
        self.entries = self._charted if chart.logs else self._plain
        if chart.logs:
            kernels.in_logarithms(np.array(chart.logs), points, self.registers, self._plain, self._charted)

    def condense(self, x: Array, widths: Array, sizes: Array, scheme: Scheme, chart: Chart) -> tuple[Array, Array]:
        """`kernels.condense` at this orbit."""
        self.evaluate(x, widths, scheme, chart)
        return self.algebra.condense(x, widths, sizes, scheme.slopes, scheme.closing, self.registers, self.entries)
