"""What every model has, whether its equations are expressions or a Python function."""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from numbers import Real
from typing import Any, Self

import numpy as np

from ..arrays import Array
from ..errors import BifurcError, abridged, suggestion
from .assumed import Assumed
from .expressions.names import name_key
from .expressions.parser import canonical
from .field import Field

NARROWEST = 1e-12  # of its ends: a narrower range holds only a few thousand numbers
WIDEST = 1e300  # a wider one overflows


def number(value: Any, place: str, *, finite: bool = True) -> float:
    """`value` as a float, or an error that names `place`."""
    try:
        if isinstance(value, bool) or not (isinstance(value, Real) or hasattr(value, "__float__")):
            raise TypeError
        result = float(value)
    except (TypeError, ValueError, OverflowError):
        raise BifurcError(f"{place}: expected a number, not {value!r:.60}") from None
    if math.isnan(result) or (finite and math.isinf(result)):
        raise BifurcError(f"{place}: expected a finite number, not {result}")
    return result


def interval(value: Any, place: str, *, finite: bool = True) -> tuple[float, float]:
    """`value` as (low, high), or an error that names `place`."""
    if not isinstance(value, list | tuple | np.ndarray) or len(value) != 2:
        raise BifurcError(f"{place}: expected [low, high], not {value!r:.60}")
    low, high = (number(end, place, finite=finite) for end in value)
    if not low < high:
        raise BifurcError(f"{place}: the range {low:g} to {high:g} is empty; the lower end comes first")
    if finite and not NARROWEST * max(-low, high) < high - low < WIDEST:
        raise BifurcError(f"{place}: the range {low!r} to {high!r} is too narrow or too wide for double precision")
    return low, high


def table(value: Any, place: str) -> dict[str, Any]:
    """`value` as a dictionary with text keys; None is an empty one."""
    if value is not None and not isinstance(value, Mapping):
        raise BifurcError(f"{place}: expected a table of names and values, not {value!r:.60}")
    return {_key_name(key): item for key, item in (value or {}).items()}


def _key_name(key: Any) -> str:
    """The name of a key that may be a SymPy symbol, or a function of time such as x(t)."""
    return str(getattr(key, "name", key))


class System(ABC):
    """States, parameters and their values. Treat it as frozen: `with_values` makes a changed copy."""

    title: str = ""
    source: str = ""
    states: tuple[str, ...]
    parameters: dict[str, float]
    initial: dict[str, float]  # for every state
    bounds: dict[str, tuple[float, float]]  # for the states that have any
    vary: dict[str, tuple[float, float]]
    infected: tuple[str, ...] = ()
    uses_time: bool = False
    ignore_case: bool = False  # whether names given to `resolve` may be in any letter case
    typed: bool = False  # whether it was read from plain text or LaTeX, where β and beta are one name
    warnings: tuple[str, ...] = ()  # what a file's reader had to say
    assumed: Assumed = Assumed()  # what was taken for granted, beyond what was written

    @abstractmethod
    def field(self, free: Sequence[str] = (), *, reduced: bool = True) -> Field:
        """The right-hand side with these parameters free; if `reduced`, with the conserved totals eliminated."""

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """The tables of a model file."""

    def residual(self, x: Any, t: float = 0.0) -> Array:
        """The rates of change at `x`, which holds all the states: in their order, or by name."""
        return _whole_field(self).rhs(self._point(x), t)

    def jacobian(self, x: Any, t: float = 0.0) -> Array:
        """The derivatives of `residual`: entry [i, j] is that of rate i by state j."""
        return _whole_field(self).linearize(self._point(x), t)[:, :-1]

    def _point(self, x: Any) -> Array:
        if isinstance(x, Mapping):
            given = {self.resolve(name, self.states, "state", "x"): value for name, value in table(x, "x").items()}
            x = [given[name] for name in self.states if name in given]
        with suppress(TypeError, ValueError):
            if np.size(x) == len(self.states) and not np.iscomplexobj(x):
                return np.array(x, float).ravel()
        raise BifurcError(f"x: expected a real number for each of {abridged(self.states)}, not {x!r:.60}")

    def whole(self) -> Self:
        """The model as it was written, with nothing `assumed`."""
        return self

    def resolve(self, name: str, known: Iterable[str], what: str, place: str) -> str:
        """The one of the `known` names that `name` means; `what` is their kind, for the error."""
        names = known if isinstance(known, Collection) else list(known)
        if name in names:
            return name
        names = list(names)
        fold = str.casefold if self.ignore_case else str
        for other in names:
            if fold(canonical(other)) == fold(canonical(str(name))):
                return other
        alike = [other for other in names if name_key(other) == name_key(str(name))] if self.typed else []
        if len(alike) == 1:
            return alike[0]
        hint = " (it is a state)" if name in self.states else suggestion(str(name), names)
        listed = f"; the model has {abridged(names)}" if names else ""
        raise BifurcError(f"{place}: unknown {what} '{name}'{hint or listed}")

    def ranges(self, vary: Any, place: str = "vary") -> dict[str, tuple[float, float]]:
        """`vary` with its names resolved and its ranges checked."""
        return {
            self.resolve(name, self.parameters, "parameter", place): interval(ends, f"{place} {name}")
            for name, ends in table(vary, place).items()
        }

    def with_values(self, values: Mapping[str, float] | None = None, /, **more: float) -> Self:
        """A copy with other values for some parameters or initial states. It shares the compiled code."""
        changed = copy.copy(self)
        changed.parameters, changed.initial = dict(self.parameters), dict(self.initial)
        given = set()
        for key, value in {**table(values, "set"), **more}.items():
            name = self.resolve(key, [*self.parameters, *self.states], "parameter or state", "set")
            (changed.parameters if name in self.parameters else changed.initial)[name] = number(value, f"set {name}")
            given.add(name)
        changed._values_changed(given)
        return changed

    def _values_changed(self, names: set[str]) -> None:  # noqa: B027
        """Bring up to date whatever depends on the values of `names`."""

    def _set_ranges(self, bounds: Any, vary: Any) -> None:
        states = dict.fromkeys(self.states)
        self.bounds = {
            self.resolve(name, states, "state", "[bounds]"): interval(ends, f"[bounds] {name}", finite=False)
            for name, ends in table(bounds, "[bounds]").items()
        }
        self.vary = self.ranges(vary, "[vary]")

    def limits(self) -> tuple[Array, Array]:
        """The lower and the upper bound of every state, infinite where there is none."""
        low, high = np.array([self.bounds.get(name, (-math.inf, math.inf)) for name in self.states]).T
        return low, high

    def rough_sizes(self) -> Array:
        """A positive size for each state from its initial value, else its bounds, else the other states."""
        ends = np.nan_to_num(np.abs(self.limits()), posinf=0).max(axis=0)
        initial = np.abs([self.initial[name] for name in self.states])
        sizes = np.where(initial > 0, initial, ends)
        return np.where(sizes > 0, sizes, sizes.max() or 1.0)


@lru_cache(maxsize=2)
def _whole_field(system: System) -> Field:
    """Kept, since a solver asks for the same model many times."""
    return system.field(reduced=False)
