"""SciPy's `odeint`, without the 0.5 s that importing `scipy.integrate` and all that it imports takes."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import scipy

from .arrays import Array
from .lazy import scipy_extension

CHECKED = ("1.17.",)  # the versions whose private function is known to take these arguments; others use the public one
SOLVED = 2  # LSODA's status


@cache
def _extension() -> Any:
    return scipy_extension("integrate", "_odepack") if scipy.__version__.startswith(CHECKED) else None


def odeint(
    rates: Callable[..., Any],
    start: Array,
    times: Any,
    *,
    rtol: float,
    atol: Array | float,
    mxstep: int,
    Dfun: Callable[..., Any] | None = None,
    h0: float = 0.0,
) -> tuple[Array, dict[str, Any]]:
    """The states at rising times, and LSODA's report, whose message has the word "successful" if it was."""
    if not (_extension() and (np.diff(times) >= 0).all()):
        options = {"Dfun": Dfun, "rtol": rtol, "atol": atol, "h0": h0, "mxstep": mxstep, "full_output": True}
        return scipy.integrate.odeint(rates, start, times, **options)
    problem = rates, np.array(start), np.array(times), (), Dfun, 0, -1, -1
    states, report, status = _extension().odeint(*problem, 1, rtol, atol, None, h0, 0.0, 0.0, 0, mxstep, 0, 12, 5, 0)
    return states, {**report, "message": "successful" if status == SOLVED else f"status {status}"}
