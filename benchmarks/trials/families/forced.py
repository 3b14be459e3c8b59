"""Periodically forced models."""

from ..problem import Problem
from .draws import Draws, short


def seasonal(draw: Draws) -> Problem:
    """A childhood disease, in years, whose natural period of two to four years invites subharmonics."""
    mu, gamma, r0 = draw.even(0.015, 0.035), draw.even(25, 75), draw.even(6, 18)
    values = {"beta": short(r0 * gamma), "season": 0.05, "mu": mu, "gamma": gamma}
    equations = {"S": "mu - mu*S - infection", "I": "infection - (gamma + mu)*I"}
    initial = {"S": short(1 / r0), "I": short(mu / gamma)}
    if draw.chance(0.3):
        values["sigma"] = draw.even(35, 70)
        equations |= {"E": "infection - (sigma + mu)*E", "I": "sigma*E - (gamma + mu)*I"}
        initial["E"] = short(mu / values["sigma"])
    return Problem(
        equations,
        values,
        initial,
        {"season": (0.0, draw.even(0.08, 0.25))},
        {"infection": "beta*(1 + season*cos(2*pi*t))*S*I"},
        infected=list(equations)[1:],
        period="1",
        alike=[list(equations)],
    )


def frequency(draw: Draws) -> Problem:
    """A damped spring, linear or stiffening, driven at every frequency from 0."""
    values = {"w": 1.0, "c": draw.decades(0.1, 0.6), "F": draw.decades(0.1, 0.6)}
    spring = draw.one_of(["x", f"x - {draw.decades(0.1, 1)}*x**3", f"x - {draw.decades(0.1, 1)}*x**3"])
    return Problem(
        {"x": "y", "y": f"F*cos(w*t) - c*y - {spring}"},
        values,
        {"x": 0.1, "y": 0.0},
        {"w": (0.0, draw.even(1.8, 3))},
        positive=False,
        period="2*pi/w",
        traits=["linear" if spring == "x" else "Duffing"],
    )
