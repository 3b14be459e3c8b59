"""Normal forms in u0, u1 and m = p - p0, with stable states added, seen through shears that hide them."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ..problem import Exact, Problem, Special
from .draws import Draws, short


@dataclass
class Form:
    """The answers are in u and m. The range of m covers [-0.3, 0.3] at least."""

    rates: list[str]
    points: list[tuple[str, list[float], float, dict[str, str]]]
    equilibria: Callable[[float], list[list[float]]]
    radii: Callable[[float], list[float]] = lambda _: []  # of the stable cycles
    period: float = 0.0
    neutral: bool = False
    traits: list[str] = field(default_factory=list)


def _real_roots(*coefficients: float) -> list[list[float]]:
    return [[root.real] for root in np.roots(coefficients) if root.imag == 0]


def fold(draw: Draws) -> Form:
    a = draw.signed(0.3, 3)
    return Form([f"m + {a}*u0**2"], [("LP", [0], 0, {})], lambda m: _real_roots(a, 0, m))


def cusp(draw: Draws) -> Form:
    a = draw.decades(0.02, 0.7)
    u = np.sqrt(a / 3)
    folds = [("LP", [sign * u], -sign * 2 * u**3, {}) for sign in (1, -1)]
    return Form([f"m + {a}*u0 - u0**3"], folds, lambda m: _real_roots(-1, 0, a, m))


def transcritical(draw: Draws) -> Form:
    a = draw.signed(0.3, 3)
    return Form([f"u0*(m - {a}*u0)"], [("BP", [0], 0, {"kind": "transcritical"})], lambda m: [[0], [m / a]])


def pitchfork(draw: Draws) -> Form:
    a = draw.signed(0.3, 3)
    return Form([f"u0*(m - {a}*u0**2)"], [("BP", [0], 0, {"kind": "pitchfork"})], lambda m: _real_roots(-a, 0, m, 0))


def isola(draw: Draws) -> Form:
    """An ellipse beside a straight branch. The range is 0.6 to 2 wide, and the ellipse about 1 % to 30 % of it."""
    width, height, far = draw.decades(0.007, 0.2), draw.decades(0.1, 0.6), draw.signed(1, 2)
    return Form(
        [f"({far} - u0)*(u0**2 + {height}**2*((m/{width})**2 - 1))/(1 + u0**2 + (m/{width})**2*{height}**2)"],
        [("LP", [0], sign * width, {}) for sign in (1, -1)],
        lambda m: [[far], *_real_roots(1, 0, height**2 * ((m / width) ** 2 - 1))],
        traits=[f"half-width {width}"],
    )


def _rotation(draw: Draws, a: float, b: float) -> Form:
    """r' = r (m + a r² + b r⁴)."""
    omega, square = draw.decades(0.5, 5), "(u0**2 + u1**2)"
    growth = f"(m + {a}*{square}" + f" + {b}*{square}**2" * bool(b) + ")"
    return Form(
        [f"{growth}*u0 - {omega}*u1", f"{growth}*u1 + {omega}*u0"],
        [("HB", [0, 0], 0, {"criticality": "supercritical" if a < 0 else "subcritical"})],
        lambda m: [[0, 0]],
        lambda m: [np.sqrt(s) for (s,) in _real_roots(b, a, m) if s > 0 and a + 2 * b * s < 0],
        2 * np.pi / omega,
    )


def hopf(draw: Draws) -> Form:
    return _rotation(draw, draw.signed(0.3, 3), 0)


def bautin(draw: Draws) -> Form:
    a = draw.decades(0.15, 1)
    form = _rotation(draw, a, -1)
    form.points.append(("LPC", [np.sqrt(a / 2), 0], -(a**2) / 4, {}))
    return form


def centre(draw: Draws) -> Form:
    """A stiffening spring with no friction: closed orbits fill the plane, and nothing is stable."""
    rates = ["u1", f"-({draw.even(1.5, 3)} + m)*u0 - {draw.even(0.2, 2)}*u0**3"]
    return Form(rates, [], lambda m: [[0, 0]], neutral=True)


def normal_form(draw: Draws) -> Problem:
    return disguise(draw, draw.one_of([fold, cusp, transcritical, pitchfork, isola, isola, hopf, bautin, centre]))


def disguise(draw: Draws, build: Callable[[Draws], Form]) -> Problem:
    form = build(draw)
    n = max(2, len(form.rates) + draw.one_of([0, 1, 1, 2, 3, 5, 8]))
    rates = form.rates + [f"-{draw.decades(0.3, 5)}*u{i}" for i in range(len(form.rates), n)]
    below, above = draw.even(0.3, 1), draw.even(0.3, 1)
    p0 = draw.one_of([0.0, below, draw.even(1, 5)])
    offset = [draw.signed(0.2, 2) if draw.chance(0.7) else 0.0 for _ in range(n)]
    drift = [draw.signed(0.1, 1) if draw.chance(0.3) else 0.0 for _ in range(n)]
    # Each shear adds a*(coordinate j)^power to coordinate i. Its inverse is exact, so the answers stay so.
    pairs = [(i, draw.one_of(range(i))) for i in range(1, n)] + [(0, draw.one_of(range(1, n)))]
    pairs += [(draw.one_of(range(1, n)), 0)]
    bent = draw.one_of(range(len(pairs) + 1))
    shears = [(i, j, draw.signed(0.2, 0.8), 1 + (k == bent)) for k, (i, j) in enumerate(pairs)]

    definitions = {"m": f"p - {p0}"}
    now = [f"(x{i} - {offset[i]} - {drift[i]}*m)" if offset[i] or drift[i] else f"x{i}" for i in range(n)]
    slopes = []
    for k, (i, j, a, power) in enumerate(shears):
        definitions[f"v{k}"] = f"{now[i]} + {a}*{now[j]}" + "**2" * (power == 2)
        slopes.append(f"{a}" + f"*2*{now[j]}" * (power == 2))
        now[i] = f"v{k}"
    definitions |= {f"u{i}": now[i] for i in range(n)} | {f"g{i}": rates[i] for i in range(n)}
    now = [f"g{i}" for i in range(n)]
    for k, (i, j, _, _) in reversed(list(enumerate(shears))):
        definitions[f"w{k}"] = f"{now[i]} - {slopes[k]}*{now[j]}"
        now[i] = f"w{k}"

    def state(u: list[float], m: float) -> np.ndarray:
        x = np.append(np.array(u, float), np.zeros(n - len(u)))
        for i, j, a, power in reversed(shears):
            x[i] -= a * x[j] ** power
        return x + offset + m * np.array(drift)

    exact = Exact(
        [Special(kind, np.append(state(u, m), p0 + m), notes) for kind, u, m, notes in form.points],
        lambda p: [state(u, p - p0) for u in form.equilibria(p - p0)],
        lambda p: [(state([radius], p - p0), form.period) for radius in form.radii(p - p0)],
        lambda _: form.neutral,
    )
    guess = state([draw.signed(0.1, 1) for _ in range(n)], 0)
    return Problem(
        {f"x{i}": now[i] for i in range(n)},
        {"p": p0 + short(above / 2)},
        {f"x{i}": short(guess[i]) for i in range(n)},
        {"p": (p0 - below, p0 + above)},
        definitions,
        positive=False,
        exact=exact,
        traits=[build.__name__, *form.traits],
    )
