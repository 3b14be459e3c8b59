"""Planes of two parameters, with edges on which a rate is 0."""

from ..problem import Problem
from . import compartments, webs
from .draws import Draws, short


def plane(draw: Draws) -> Problem:
    if draw.chance(0.5):
        problem = webs.assemble(draw, draw.one_of([2, 2, 3]))
        first = draw.one_of(["K0", "m1" if "m1" in problem.parameters else "m2"])
        seconds = [name for name in problem.parameters if name[0] in "mqhr" and name != first]
    else:
        problem = compartments.assemble(draw)
        while len(problem.equations) > 4:
            problem = compartments.assemble(draw)
        first = "beta"
        seconds = [name for name in problem.parameters if name != first]
    for name in (first, draw.one_of(seconds)):
        value = problem.parameters[name]
        problem.vary[name] = (short(value / 10) if name == "K0" else 0.0, short(value * draw.decades(2, 6)))
    problem.cycles = False
    return problem
