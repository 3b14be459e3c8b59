"""Random models, each fixed by a seed and an index."""

from copy import deepcopy
from dataclasses import dataclass

from ..problem import Problem, substitute
from ..units import Units
from .compartments import epidemic
from .disguised import normal_form
from .draws import Draws
from .forced import frequency, seasonal
from .networks import network
from .planes import plane
from .webs import web

FAMILIES = {  # each with its share of the models, in per cent
    "compartments": (epidemic, 32),
    "web": (web, 16),
    "network": (network, 17),
    "disguised": (normal_form, 25),
    "seasonal": (seasonal, 3),
    "frequency": (frequency, 2),
    "plane": (plane, 5),
}
MOST_STATES = 10


@dataclass(frozen=True)
class Specimen:
    name: str
    family: str
    problem: Problem
    units: Units


def family_of(seed: int, index: int) -> str:
    return Draws(seed, index, 0).one_of([name for name, (_, share) in FAMILIES.items() for _ in range(share)])


def generate(seed: int, index: int) -> Specimen:
    family, draw = family_of(seed, index), Draws(seed, index, 1)
    problem = FAMILIES[family][0](draw)
    if family in ("compartments", "web", "network") and draw.chance(0.2):
        _spread_rates(draw, problem)
    return Specimen(f"{family}_{seed}_{index}", family, problem, _units(draw, problem))


def _spread_rates(draw: Draws, problem: Problem) -> None:
    """Make the rates span up to eighteen decades."""
    names = list(problem.equations)
    fast, slow = draw.decades(1e6, 1e9), draw.decades(1e-9, 1e-3)
    if not problem.eliminated and (len(names) + 2 > MOST_STATES or draw.chance(0.4)):
        # Each state gets its own pace. No integrator could check the cycles, so they are not asked for.
        for name in names:
            problem.equations[name] = f"{draw.decades(slow, fast)!r}*({problem.equations[name]})"
        problem.cycles, problem.infected = False, []
        problem.traits.append("paces")
    elif len(names) + 2 <= MOST_STATES:
        # A fast relay stands in for a state in one equation, and a slow memory follows it. The cycles stay the core's.
        problem.core = deepcopy(problem)
        source = draw.one_of([name for name in names if name not in problem.infected] or names)
        readers = [name for name in names if name != source and not problem.eliminated and not problem.infected]
        if readers:
            reader = draw.one_of(readers)
            problem.equations[reader] = substitute(problem.equations[reader], {source: "relay"})
        problem.equations |= {"relay": f"{fast!r}*({source} - relay)", "memory": f"{slow!r}*(relay - memory)"}
        problem.initial |= dict.fromkeys(("relay", "memory"), problem.initial[source])
        problem.faces = [face + ["relay", "memory"] * (source in face) for face in problem.faces]
        problem.traits.append("relay and memory")


def _units(draw: Draws, problem: Problem) -> Units:
    size = dict.fromkeys([*problem.equations, *problem.vary], 1.0)
    if draw.chance(0.2):
        return Units(size)
    size = {name: draw.decades(1e-9, 1e9) if name in problem.equations else draw.decades(1e-6, 1e6) for name in size}
    for group in problem.alike:
        size |= dict.fromkeys(group, size[group[0]])
    problem.traits.append("wild units")
    return Units(size, draw.decades(1e-6, 1e6))
