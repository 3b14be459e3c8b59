"""Calling a user's Python function: how it takes its parameters, and what its exceptions mean."""

import inspect
import re
import traceback
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from ...arrays import Array
from ...errors import BifurcError, abridged, is_bug

_NOT_A_SCALAR = re.compile("scalar variable|subscriptable|iterable|float64' object has no attribute|mapping")


class Named:
    """Parameters that can be read as p.beta, p["beta"] or p[0], and unpacked in order."""

    def __init__(self, values: Mapping[str, Any]) -> None:
        self.__dict__.update(values)

    def __getitem__(self, key: Any) -> Any:
        return self.__dict__[key] if isinstance(key, str) else list(self)[key]

    def __iter__(self) -> Iterator[Any]:
        return iter(self.__dict__.values())

    def __len__(self) -> int:
        return len(self.__dict__)

    def keys(self) -> Any:
        return self.__dict__.keys()

    def values(self) -> Any:
        return self.__dict__.values()

    def items(self) -> Any:
        return self.__dict__.items()

    def get(self, name: str, default: Any = None) -> Any:
        return self.__dict__.get(name, default)


class WithoutTime:
    """A function with the time at `place` among its arguments, called at one fixed `time`.

    If there is an `order`, the parameters arrive by name and are passed on in that order.
    """

    def __init__(
        self, function: Callable[..., Any], place: int, signature: inspect.Signature, order: list[str] | None
    ) -> None:
        self.function, self.place, self.order, self.time = function, place, order, 0.0
        self.__signature__, self.__name__ = signature, getattr(function, "__name__", type(function).__name__)

    def __call__(self, u: Array, /, *args: Any, **values: Any) -> Any:
        leading = (u, self.time) if self.place else (self.time, u)
        if self.order is None:
            return self.function(*leading, *args, **values)
        return self.function(*leading, *(values[name] for name in self.order))


class Callback:
    """`function` with its parameters passed in one `style`: "scalar", "array", "named" or "keywords".

    `role` is the argument that it was given as, for messages.
    """

    def __init__(self, function: Callable[..., Any], role: str, style: str, parameters: Mapping[str, float]) -> None:
        if not callable(function):
            raise BifurcError(f"{role}: expected a function of (u, p), not {function!r:.60}")
        self.function, self.role, self.style = function, role, style
        try:
            names = list(inspect.signature(function).parameters.values())
        except (TypeError, ValueError):  # compiled code may have no signature
            names = []
        needed = [p.name for p in names if p.default is p.empty and p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
        self._keywords = [p.name for p in names[1:] if p.name in parameters and p.kind != p.POSITIONAL_ONLY]
        takes_any = any(p.kind == p.VAR_KEYWORD for p in names)
        # f(u, p) with several parameters, one of which is called p, still means all of them.
        whole = [p.name for p in names[1:]] == ["p"]
        takes_names = (self._keywords or takes_any) and set(needed[1:]) <= set(parameters)
        if style == "named" and takes_names and not whole:
            self.style, self._keywords = "keywords", list(parameters) if takes_any else self._keywords
        elif not parameters and len(names) == 1:
            self.style = "keywords"

    def bound(self, values: Mapping[str, Any]) -> Callable[[Array], Any]:
        """The function of u alone."""
        if self.style == "keywords":
            return partial(self.function, **{name: values[name] for name in self._keywords})
        if self.style == "array":
            array = np.array(np.broadcast_arrays(*values.values()))
            return lambda u: self.function(u, array.copy())
        p = Named(values) if self.style == "named" else next(iter(values.values()))
        return lambda u: self.function(u, p)

    def raw(self, u: Array, values: Mapping[str, Any]) -> Any:
        """What the function returns or raises. It gets its own copy of u, which it may overwrite."""
        return self.bound(values)(u.copy())

    def __call__(self, u: Array, values: Mapping[str, Any]) -> Any:
        """What the function returns, or None outside its domain."""
        try:
            result = self.raw(u, values)
        except Exception as error:
            if is_bug(error):
                raise self.failure(error, u) from error
            return None
        if result is None:
            raise BifurcError(f"{self.role}: it returned None; is a return statement missing?")
        return result

    def settle(self, states: Array, values: Mapping[str, Any]) -> None:
        """Make sure that the function runs at one of the rows of `states`, and see how it wants a lone parameter."""
        errors: list[Exception] = []
        for style in ("scalar", "named") if self.style == "named" and len(values) == 1 else (self.style,):
            self.style, first = style, None
            for u in states:
                try:
                    self.raw(u, values)
                    return
                except Exception as error:
                    first = first or error
                    if is_bug(error):
                        break
            errors += [first] if first else []
        cause = errors[-1] if _NOT_A_SCALAR.search(str(errors[0])) else errors[0]
        failure = self.failure(cause, states[0])
        if isinstance(cause, TypeError) and not isinstance(self.function, WithoutTime):
            hint = 'if it was written for SciPy, name its time t, or pass signature="solve_ivp" or signature="odeint"'
            failure = BifurcError(f"{failure}\n{hint}")
        raise failure from cause

    def failure(self, error: Exception, u: Array) -> BifurcError:
        """The error that shows where the function broke."""
        frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename != __file__]
        own = [frame for frame in frames if frame.filename == frames[0].filename]
        place = f" at line {own[-1].lineno} of {own[-1].filename}" if own else ""
        shown = abridged([f"{value:.6g}" for value in u], 6)
        return BifurcError(f"{self.role} raised {type(error).__name__}{place}, for u = [{shown}]: {error}")
