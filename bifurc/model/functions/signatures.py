"""Functions that were written for SciPy's integrators: f(t, y, *args) and f(y, t, *args)."""

import inspect
from collections.abc import Callable, Mapping
from inspect import Parameter
from typing import Any

import numpy as np

from ...errors import BifurcError
from .callback import WithoutTime

PLACE_OF_TIME = {"solve_ivp": 0, "odeint": 1}
_TIME_NAMES = ("t", "_t", "time")


def _arguments(function: Callable[..., Any]) -> list[Parameter]:
    try:
        return list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):  # compiled code may have no signature
        return [Parameter("args", Parameter.VAR_POSITIONAL)]


def _is_needed(argument: Parameter) -> bool:
    return argument.default is argument.empty and argument.kind not in (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)


def signature_of(function: Any, parameters: Any, stated: str | None, role: str) -> str | None:
    """The integrator that `function` was written for, by the name of its time or as `stated`; None for f(u, p)."""
    if stated is not None and stated not in tuple(PLACE_OF_TIME):
        raise BifurcError(f'signature: expected "solve_ivp" or "odeint", not {stated!r:.60}')
    if not callable(function):
        return None
    needed = [argument.name for argument in _arguments(function) if _is_needed(argument)]
    own = parameters if isinstance(parameters, Mapping) else ()
    timed = [len(needed) > 1 and name in _TIME_NAMES and name not in own for name in needed[:2]]
    if timed == [False, True] and len(needed) == 2 and needed[1] != "t" and parameters is not None:
        return stated  # f(u, time) with one parameter
    named = next((name for name, place in PLACE_OF_TIME.items() if timed[place : place + 1] == [True]), None)
    if stated and named and stated != named:
        raise BifurcError(f'{role}: its arguments ({", ".join(needed)}) are in the order of {named}, not "{stated}"')
    return stated or named


def named_parameters(function: Callable[..., Any], parameters: Any) -> Any:
    """Values in the order of `args`, under the names that the function has for them."""
    if parameters is None or isinstance(parameters, Mapping):
        return parameters
    values = np.atleast_1d(np.asarray(parameters, object)).tolist()
    rest = [a for a in _arguments(function)[2:] if a.kind in (a.POSITIONAL_ONLY, a.POSITIONAL_OR_KEYWORD)]
    if sum(map(_is_needed, rest)) <= len(values) <= len(rest) and not any(map(np.ndim, values)):
        return {argument.name: value for argument, value in zip(rest, values)}
    if any(argument.kind is argument.VAR_POSITIONAL for argument in _arguments(function)):
        return {f"p{index}": value for index, value in enumerate(values)}
    return parameters  # all in one array


def without_time(function: Callable[..., Any], signature: str, parameters: Mapping[str, float], role: str) -> Any:
    """`function` as one of the states and parameters."""
    arguments = _arguments(function)
    leading = [a for a in arguments if a.kind in (a.POSITIONAL_ONLY, a.POSITIONAL_OR_KEYWORD)]
    rest = [a for a in arguments if a not in leading[:2]]
    lacking = [a.name for a in rest if _is_needed(a) and a.name not in parameters]
    order = None
    if any(a.kind is a.VAR_POSITIONAL for a in rest):
        first = [a.name for a in leading[2:] if a.name in parameters]
        if first and len(first) < len(leading[2:]):
            raise BifurcError(f"{role}: give a value by name for each of {', '.join(a.name for a in leading[2:])}")
        order, rest = [*first, *(k for k in parameters if k not in first)], [Parameter("all", Parameter.VAR_KEYWORD)]
    elif lacking and (sum(map(_is_needed, rest)) > 1 or not parameters):
        raise BifurcError(f"{role}: `parameters` has no value for {', '.join(lacking)}")
    elif role == "f" and not lacking and not any(a.kind is a.VAR_KEYWORD for a in rest):
        names = [a.name for a in rest]
        if (spare := [name for name in parameters if name not in names]) and names != ["p"]:
            raise BifurcError(f"f: it has no argument {', '.join(spare)}")
    states = Parameter("the_states", Parameter.POSITIONAL_ONLY)
    return WithoutTime(function, PLACE_OF_TIME[signature], inspect.Signature([states, *rest]), order)
