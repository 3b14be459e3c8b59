"""Special points of equilibria: solving their definitions, and testing whether a given point meets one."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from ..problem import Special
from . import coefficients
from .spectra import eigenvalues, hopf_eigenvalue, null_vectors
from .system import ZERO, System

NUDGE = 1e-6  # the relative accuracy that is asked of a listed point
OWN_NUDGE = 1e-11  # the accuracy of the oracle's own
VANISHES = 10  # a quantity is zero if so many nudges would bring it there,
CLEAR = 1000  # and is not if it takes more than so many; in between the oracle abstains
ROUNDING = 1e-13  # of a natural coefficient that is identically zero
SOLVED = 1e-9  # a relative Newton step, well below a nudge
REGULAR = 1e9  # the condition number up to which doubles place a root within a nudge

Quantity = Callable[[np.ndarray], float | np.ndarray]


def nudges(system: System, quantity: Quantity, z: np.ndarray, noise: float = 0.0, nudge: float = NUDGE) -> np.ndarray:
    """How many nudges of z the quantity is from zero, by its slope: a measure that has no units."""
    value = np.asarray(quantity(z))
    signs = np.random.default_rng(0).uniform(-1, 1, (2, len(z)))
    signs[:, system.n] = 1, -1
    signs[1, : system.n] = signs[0, : system.n]
    beside = np.array([quantity(z + nudge * system.scale(z) * sign) for sign in signs])
    count = np.abs(value) / (np.abs(beside - value).max(axis=0) + noise + 1e-300)
    pole = np.abs(value) > VANISHES * (np.abs(beside).max(axis=0) + noise)
    return np.where(pole | ~np.isfinite(value), np.inf, count)


def _newton(equations: Quantity, y: np.ndarray, scale: np.ndarray) -> np.ndarray | None:
    """The root near y, if there is a regular one."""
    for _ in range(12):
        slopes = np.array([np.subtract(equations(y + h), equations(y - h)) / 2e-6 for h in np.diag(1e-6 * scale)]).T
        rows = np.abs(slopes).max(axis=1)
        slopes /= rows[:, None]
        if not np.isfinite(slopes).all():
            return None
        step = np.linalg.solve(slopes, equations(y) / rows)
        y = y - step * scale
        if np.abs(step).max() < SOLVED:
            return y if np.linalg.cond(slopes / np.abs(slopes).max(axis=0)) < REGULAR else None
    return None


def _zero_eigenvalue(system: System, z: np.ndarray, branching: bool) -> np.ndarray | None:
    """A fold, or a branch point: there the left null vector annuls f_p too, and Moore's slack must come out 0."""
    n, weights = system.n, system.weights(z)
    left = null_vectors(system.jacobian(z), weights)[1] * weights

    def equations(y: np.ndarray) -> np.ndarray:
        f, slopes = system.linearise(y[: n + 1])
        w, slack = y[n + 1 : 2 * n + 1], y[-1] * branching
        return np.concatenate([f / weights + slack * left, ((w / weights) @ slopes)[: n + branching], [w @ left - 1]])

    start = np.concatenate([z, left, [0.0] * branching])
    y = _newton(equations, start, np.append(system.scale(z), np.ones(n + branching)))
    return None if y is None or (branching and abs(y[-1]) > ROUNDING) else y[: n + 1]


def _damping(system: System, z: np.ndarray) -> float:
    jacobian = system.jacobian(z)
    value = hopf_eigenvalue(jacobian) if np.isfinite(jacobian).all() else complex(np.nan, np.nan)
    return value.real / np.hypot(value.real, value.imag)


def _hopf(system: System, z: np.ndarray) -> np.ndarray | None:
    y = _newton(lambda y: np.append(system.linearise(y)[0], _damping(system, y)), z, system.scale(z))
    if y is None:
        return None
    shift = np.append(-np.linalg.solve(system.jacobian(y), system.linearise(y)[1][:, -1]), 1) * system.scale(y)[-1]
    return y if abs(_damping(system, y + NUDGE * shift)) > 100 * ROUNDING else None  # it must cross at some speed


def critical_modes(system: System, z: np.ndarray) -> int:
    """The number of eigenvalues on the imaginary axis, at a point that the oracle has solved for."""
    values = eigenvalues(system.jacobian(z))

    def real_parts(y: np.ndarray) -> np.ndarray:
        moved = eigenvalues(system.jacobian(y))
        return moved[np.abs(moved - values[:, None]).argmin(axis=1)].real

    return int((nudges(system, real_parts, z, ROUNDING * system.weights(z).min(), OWN_NUDGE) < VANISHES).sum())


def locate(system: System, kind: str, start: np.ndarray) -> Special | None:
    """The non-degenerate LP, BP or HB that Newton's method reaches from the start, with what can be said of it."""
    with suppress(np.linalg.LinAlgError):
        z = _hopf(system, start) if kind == "HB" else _zero_eigenvalue(system, start, kind == "BP")
        if z is not None and critical_modes(system, z) == 1 + (kind == "HB"):
            return Special(kind, z, {} if kind == "LP" else (_criticality if kind == "HB" else _branching)(system, z))
    return None


def _criticality(system: System, z: np.ndarray) -> dict[str, str]:
    if not nudges(system, lambda y: coefficients.lyapunov(system, y), z, ROUNDING) > CLEAR:
        return {}
    return {"criticality": "supercritical" if coefficients.lyapunov(system, z) < 0 else "subcritical"}


def _branching(system: System, z: np.ndarray) -> dict[str, str]:
    along = null_vectors(system.jacobian(z), system.weights(z))[0]
    infected = np.isin(system.free, system.problem.infected)
    along = along * (np.sign(along @ infected) or 1)
    if not nudges(system, lambda y: coefficients.steady(system, y, along, 2, z), z, ROUNDING) > CLEAR:
        return {}
    notes = {"kind": "transcritical"}
    invades = along @ infected > NUDGE and along[infected].min() > -ZERO and np.abs(z[:-1][infected]).max() < ZERO
    if invades and (np.sort(eigenvalues(system.jacobian(z)).real)[:-1] < 0).all():
        notes["direction"] = "forward" if coefficients.steady(system, z, along, 2) < 0 else "backward"
    return notes


def is_equilibrium(system: System, z: np.ndarray) -> bool:
    f, slopes = system.linearise(z)
    beside = system.linearise(z + NUDGE * system.scale(z))[1]
    reach = np.minimum(np.abs(slopes), np.abs(beside)) @ system.scale(z) + NUDGE * system.weights(z) * system.floor
    size, further = np.abs(slopes).max(axis=1), system.linearise(z + CLEAR * NUDGE * system.scale(z))[1]
    pole = (size > VANISHES * np.abs(beside).max(axis=1)) & (size > CLEAR * np.abs(further).max(axis=1))
    return bool(np.isfinite(size).all() and not pole.any() and np.all(np.abs(f) <= VANISHES * NUDGE * reach))


def objection(system: System, kind: str, z: np.ndarray) -> str | None:
    """The part of its definition that a point clearly fails, if there is one."""
    if not is_equilibrium(system, z):
        return "it is no equilibrium, or the field is not finite there"
    if kind in ("HB", "GH"):
        if nudges(system, lambda y: _damping(system, y), z, ROUNDING) > CLEAR:
            return "no pair of eigenvalues is imaginary"
        if nudges(system, lambda y: hopf_eigenvalue(system.jacobian(y)).imag, z) < VANISHES:
            return "its frequency is zero"
        return None
    weights = system.weights(z)[:, None]
    if nudges(system, lambda y: np.linalg.svd(system.jacobian(y) / weights)[1][-1], z, ROUNDING) > CLEAR:
        return "no eigenvalue is zero"
    return None


def codimension_two(system: System, kind: str, z: np.ndarray) -> tuple[bool | None, str]:
    """Whether this is a non-degenerate BT, GH or CP, or None if that cannot be told; and the reason."""
    if reason := objection(system, kind, z):
        return False, reason
    weights = system.weights(z)
    along = null_vectors(system.jacobian(z), weights)[0]

    def second_singular_value(y: np.ndarray) -> float:
        return np.linalg.svd(system.jacobian(y) / weights[:, None])[1][-2]

    def minors(y: np.ndarray) -> np.ndarray:  # the characteristic polynomial, from its constant term up
        return np.poly(eigenvalues(system.jacobian(y))).real[::-1] / np.sort(weights)[2:].prod()

    conditions: list[tuple[str, Quantity, bool]] = {  # a quantity, and whether it must vanish
        "GH": [
            ("the determinant", lambda y: minors(y)[0], False),
            ("l1", lambda y: coefficients.lyapunov(system, y), True),
            ("l2", lambda y: coefficients.lyapunov(system, y, 2), False),
        ],
        "CP": [
            ("the second eigenvalue", lambda y: minors(y)[1], False),
            ("a", lambda y: coefficients.steady(system, y, along, 2, z), True),
            ("c", lambda y: coefficients.steady(system, y, along, 3, z), False),
        ],
        "BT": [
            ("the second eigenvalue", lambda y: minors(y)[1], True),
            ("the third eigenvalue", lambda y: minors(y)[2], False),
            ("the second singular value", second_singular_value, False),
            ("a", lambda y: coefficients.takens(system, y, along)[0], False),
            ("b", lambda y: coefficients.takens(system, y, along)[1], False),
        ],
    }[kind]
    error = SOLVED / NUDGE  # of the point, in nudges, by the quantities that must vanish
    for name, quantity, vanishes in conditions:
        count = nudges(system, quantity, z, ROUNDING**2 if "eigenvalue" in name or "det" in name else ROUNDING)
        error = max(error, float(count) * vanishes)
        # A coefficient can be steep off the point, where it has no meaning, and yet be known to many digits on it.
        steep = not vanishes and CLEAR * error < count < VANISHES
        if steep or not (count < VANISHES or count > CLEAR):
            return None, f"{name} is too small to tell"
        if (count < VANISHES) != vanishes:
            return False, f"{name} is {'not ' * vanishes}zero"
    return True, ""
