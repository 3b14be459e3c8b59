"""Diagrams written down from closed forms, so that their presentation is tested apart from the numerics."""

import numpy as np

from bifurc import Diagram, Model
from bifurc.results.records import Branch, Orbit, Point, Regions

BAUTIN = {"x": "x*(p + q*s - s^2) - y", "y": "y*(p + q*s - s^2) + x"}


def bautin_model(title="Bautin"):
    return Model(BAUTIN, {"p": 0, "q": 2}, definitions={"s": "x^2 + y^2"}, title=title)


def circle(radius):
    time = np.linspace(0, 2 * np.pi, 41)
    return Orbit(time, {"x": radius * np.cos(time), "y": radius * np.sin(time)})


def bautin(title="Bautin"):
    """r' = r (p + 2 r² − r⁴) for p in [−2, 3]: a subcritical Hopf point at 0, and a fold of cycles at −1."""
    p = np.linspace(-2, 3, 11)
    origin = {"x": 0.0, "y": 0.0}
    rest = Branch(
        *("B1", "equilibrium", {"p": p}, {"x": 0 * p, "y": 0 * p}, 0 * p, p < 0, np.ones(11, bool)),
        labels=np.array([1, 0, 0, 0, 2, 0, 0, 0, 0, 0, 3]),
        ends=("range", "range"),
        eigenvalues=p[:, None] + np.array([1j, -1j]),
    )
    r = np.append(np.linspace(0, 1, 7), np.linspace(1, 3**0.5, 7)[1:])
    multipliers = np.column_stack([r**0, np.exp(8 * np.pi * r**2 * (1 - r**2))]).astype(complex)
    cycles = Branch(
        *("C1", "cycle", {"p": r**4 - 2 * r**2}, {"x": 0 * r, "y": 0 * r}, r, r >= 1, np.ones(13, bool)),
        labels=np.array([2, 0, 0, 0, 0, 0, 4, 0, 0, 0, 0, 0, 5]),
        ends=("hopf", "range"),
        multipliers=multipliers,
        trusted=np.ones(13, bool),
        period=np.full(13, 2 * np.pi),
        minimum={"x": -r, "y": -r},
        maximum={"x": r, "y": r},
        orbits=tuple(map(circle, r)),
    )
    points = [
        Point(1, "EP", {"p": -2.0}, origin, True, "B1", kind="range"),
        Point(2, "HB", {"p": 0.0}, origin, True, "B1", period=2 * np.pi, criticality="subcritical"),
        Point(3, "EP", {"p": 3.0}, origin, True, "B1", kind="range"),
        Point(4, "LPC", {"p": -1.0}, {"x": 1.0, "y": 0.0}, True, "C1", 1.0, 2 * np.pi, orbit=circle(1)),
        Point(5, "EP", {"p": 3.0}, {"x": r[-1], "y": 0.0}, True, "C1", r[-1], 2 * np.pi, orbit=circle(r[-1])),
    ]
    return Diagram(bautin_model(title), {"p": (-2.0, 3.0)}, [rest, cycles], points, cycles=True)


def hopf_parabola():
    """A Hopf curve p = q² − 1/2 that turns subcritical at q = 0, over a coarse grid of regions."""
    q = np.linspace(-1, 1, 9)
    yes = np.ones(9, bool)
    curve = Branch(
        *("HB1", "HB", {"p": q**2 - 0.5, "q": q}, {"x": 0 * q, "y": 0 * q}, 0 * q, yes, yes),
        labels=(q == 0) * 1,
        ends=("range", "range"),
        eigenvalues=np.tile([1j, -1j], (9, 1)),
        criticality=tuple("supercritical" if value < 0 else "subcritical" for value in q),
    )
    grid = np.linspace(-1, 1, 12)
    regions = Regions(grid, grid, (grid > grid[:, None] ** 2 - 0.5) * 1, ("one stable", "none stable"))
    point = Point(1, "GH", {"p": -0.5, "q": 0.0}, {"x": 0.0, "y": 0.0}, True, "HB1")
    return Diagram(bautin_model(), {"p": (-1.0, 1.0), "q": (-1.0, 1.0)}, [curve], [point], regions=regions)
