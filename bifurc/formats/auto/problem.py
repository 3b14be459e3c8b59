"""A model as an AUTO-07p problem: Fortran with exact first derivatives, and its constants.

Conserved totals are eliminated, since they would make AUTO's Jacobian singular.
"""

import re
from collections.abc import Mapping, Sequence
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Array
from ...errors import abridged
from ...model.expressions.derivatives import jacobian
from ...model.expressions.graph import PI, TIME, ZERO, Node, apply, ordered, substitute, symbol
from ...model.model import Model
from ..xpp.writer import xpp_names
from .fortran import Assignments, double

PERIOD = 11  # the place in PAR that AUTO keeps for the period
FIRST_FIXED = 21  # AUTO has further uses for the places from 11 up
MAX_VALUE = 1600  # characters of one constant: AUTO keeps 2048, over however many lines, and its scripts add some
MAX_NAME = 13  # characters

_SOURCE = """\
{comments}

subroutine func(ndim, u, icp, par, ijac, f, dfdu, dfdp)
  implicit none
  integer, intent(in) :: ndim, icp(*), ijac
  double precision, intent(in) :: u(ndim), par(*)
  double precision, intent(out) :: f(ndim)
  double precision, intent(inout) :: dfdu(ndim, ndim), dfdp(ndim, *)
  {func}
end subroutine func

subroutine stpnt(ndim, u, par, t)
  implicit none
  integer, intent(in) :: ndim
  double precision, intent(inout) :: u(ndim), par(*)
  double precision, intent(in) :: t
  {stpnt}
end subroutine stpnt
""" + "".join(f"\nsubroutine {name}\nend subroutine {name}\n" for name in ("bcnd", "icnd", "fopt", "pvls"))


class Units(NamedTuple):
    """How much of a state, and of the model's time, counts as 1 in AUTO. A state that is not listed keeps its unit."""

    states: Mapping[str, float] = {}
    time: float = 1.0

    def notes(self) -> list[str]:
        """What a reader of AUTO's output must know."""
        groups = {unit: [name for name, other in self.states.items() if other == unit] for unit in self.states.values()}
        notes = [f"{abridged(names, 6)} in units of {_short(unit)}" for unit, names in groups.items()]
        return notes if self.time == 1 else [*notes, f"time, and so a period, in units of {_short(self.time)}"]


class AutoProblem:
    """The parameters in `vary` are PAR(1) and PAR(2). A forced model gains two states, whose angle is its clock."""

    def __init__(self, model: Model, vary: Mapping[str, tuple[float, float]], units: Units | None = None) -> None:
        self.model, self.vary, self.units = model, dict(vary), units or Units()
        self.field = model.field(list(vary))
        self.states = [model.states[index] for index in self.field.kept]
        self.rhs = list(self.field.equations.rhs)
        if model.period is not None:
            # The unit circle attracts, and is run through once in each period.
            x, y, rate = symbol("clock cos"), symbol("clock sin"), 2 * PI / model.period
            pull = rate * (1 - x * x - y * y)
            timed = substitute(self.rhs, {TIME: apply("atan2", y, x) / rate})
            self.rhs = [*timed, pull * x - rate * y, pull * y + rate * x]
            self.states += [x.value, y.value]
        self.unit = {name: self.units.states.get(name, 1.0) for name in self.states}
        scaled = substitute(self.rhs, {symbol(name): unit * symbol(name) for name, unit in self.unit.items()})
        self.rhs = [rate * self.units.time / unit for rate, unit in zip(scaled, self.unit.values())]
        used = set(ordered(self.rhs))
        fixed = [name for name in self.field.parameters if name not in vary and symbol(name) in used]
        self.places = {
            name: place for start, names in ((1, vary), (FIRST_FIXED, fixed)) for place, name in enumerate(names, start)
        }

    def fortran(self, start: Mapping[str, float], *, every_parameter: bool = True) -> str:
        """The equations file. `start` has the states and the varied parameters at the first point.

        Without `every_parameter`, DFDP is worked out for the varied ones alone, which is faster.
        """
        states = [symbol(name) for name in self.states]
        parameters = {symbol(name): place for name, place in self.places.items()}
        code = Assignments(
            {**{node: f"u({i})" for i, node in enumerate(states, 1)}, **{p: f"par({k})" for p, k in parameters.items()}}
        )
        free = list(parameters)[: None if every_parameter else len(self.vary)]
        body = [
            *code.block((f"f({i})", node) for i, node in enumerate(self.rhs, 1)),
            "if (ijac == 0) return",
            *code.block(self._entries("dfdu", states, range(1, len(states) + 1))),
            "if (ijac == 1) return",
            *code.block(self._entries("dfdp", free, [parameters[node] for node in free])),
        ]
        values = {**self.field.parameters, **start}
        first = [f"par({place}) = {double(values[name])}  ! {name[:60]}" for name, place in self.places.items()]
        first += [
            f"u({i}) = {double(start[name] / self.unit[name])}  ! {self._per_unit(name, name[:60])}"
            for i, name in enumerate(self.states, 1)
            if name in start
        ]
        eliminated = [name for name in self.model.states if name not in self.states]
        comments = [self.model.title, self.model.source, "Written by bifurc convert."]
        comments += [f"Eliminated through a conserved total: {name}" for name in eliminated]
        comments += [f"AUTO counts {note}" for note in self.units.notes()]
        return _SOURCE.format(
            comments="\n".join(f"! {' '.join(line.split())[:120]}" for line in comments if line),
            func="\n  ".join([*code.declarations(), *body]),
            stpnt="\n  ".join(first),
        )

    def _per_unit(self, state: str, name: str) -> str:
        return name if self.unit[state] == 1 else f"{name}/{_short(self.unit[state])}"

    def _entries(self, matrix: str, variables: Sequence[Node], columns: Sequence[int]) -> list[tuple[str, Node]]:
        rows = jacobian(self.rhs, variables)
        zeros = [(f"{matrix}(:, {column})", ZERO) for column in columns]
        return zeros + [
            (f"{matrix}({i}, {columns[j]})", node) for i, row in enumerate(rows, 1) for j, node in row.items()
        ]

    def constants(self, sizes: Mapping[str, float]) -> dict[str, Any]:
        """Settings for the first branch. Arclength counts each state by its size and each parameter by its range."""
        names = xpp_names([*self.states, *self.places])  # AUTO too wants short names in ASCII
        shown = [self._per_unit(name, names[name]) for name in self.states]
        weights = {i: float(sizes.get(s, 1.0) / self.unit[s]) ** -2 for i, s in enumerate(self.states, 1)}
        low, high = next(iter(self.vary.values()))
        forced = self.model.period is not None
        return {
            "unames": _fitting({i: name for i, name in enumerate(shown, 1) if len(name) <= MAX_NAME}),
            "parnames": _fitting({PERIOD: "PERIOD", **{place: names[name] for name, place in self.places.items()}}),
            **{"NDIM": len(self.states), "IPS": 2 if forced else 1, "IRS": 0, "ILP": 1},
            **{"ICP": [1, PERIOD] if forced else [1], "NPAR": max(FIRST_FIXED, *self.places.values()), "JAC": 1},
            **{"NTST": 50, "NCOL": 4, "IAD": 3, "ISP": 2, "ISW": 1, "IPLT": 0, "NBC": 0, "NINT": 0},
            **{"NMX": 2000, "NPR": 2000, "MXBF": 5, "IID": 2, "ITMX": 12, "ITNW": 7, "NWTN": 3},
            **{"EPSL": 1e-9, "EPSU": 1e-9, "EPSS": 1e-7, "DS": 1e-3, "DSMIN": 1e-8, "DSMAX": 0.02, "IADS": 1},
            "THL": {PERIOD: 0.0, **{self.places[name]: (b - a) ** -2 for name, (a, b) in self.vary.items()}},
            "THU": _fitting({i: weight for i, weight in weights.items() if weight != 1}),
            "UZSTOP": {1: [low, high]},
        }

    def orbit_data(self, time: Array, state: Mapping[str, Array]) -> str:
        """One period of a solution, as the file that the constant `dat` names."""
        angle = 2 * np.pi * time / time[-1]
        columns = {**state, "clock cos": np.cos(angle), "clock sin": np.sin(angle)}
        rows = np.column_stack([time / self.units.time, *(columns[name] / self.unit[name] for name in self.states)])
        return "".join(" ".join(map(repr, row)) + "\n" for row in rows.tolist())


def _short(number: float) -> str:
    """Such as 1e7."""
    return re.sub(r"e\+?(-?)0*", r"e\1", f"{number:.3g}")


def _fitting(items: Mapping[int, Any]) -> dict[int, Any]:
    """As many of the first items as AUTO can read."""
    lengths = accumulate(len(f"{key}: {value!r}, ") for key, value in items.items())
    return {key: value for (key, value), length in zip(items.items(), lengths) if length <= MAX_VALUE}


def constants_text(constants: Mapping[str, Any]) -> str:
    """The constants file. AUTO reads Python's notation for lists and dictionaries."""
    return "".join(f"{key} = {value!r}\n" for key, value in constants.items())
