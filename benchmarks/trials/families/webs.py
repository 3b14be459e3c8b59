"""Food webs: resources that grow and compete, and consumers that each eat one or two of the species before them."""

from ..problem import Problem
from .draws import Draws, choose_range


def web(draw: Draws) -> Problem:
    problem = assemble(draw, draw.one_of([2, 2, 3, 3, 3, 4, 4, 5]))
    choose_range(draw, problem, [name for name in problem.parameters if name[0] in "Kmah"])
    return problem


def assemble(draw: Draws, count: int) -> Problem:
    names = [f"x{i}" for i in range(count)]
    resources = 2 if count > 2 and draw.chance(0.35) else 1
    growth, values, definitions, traits = {}, {}, {}, set()  # growth is per head
    for i, name in enumerate(names[:resources]):
        values |= {f"r{i}": draw.even(0.6, 2), f"K{i}": draw.decades(0.7, 3)}
        crowd = name
        if resources == 2:
            values[f"c{i}"] = draw.even(0.2, 1.5)
            crowd = f"({name} + c{i}*x{1 - i})"
        growth[name] = f"r{i}*(1 - {crowd}/K{i})"
        if draw.chance(0.15):
            traits.add("Allee effect")
            values[f"L{i}"] = draw.even(0.05, 0.3)
            growth[name] += f"*({name} - L{i})"
    for i, name in list(enumerate(names))[resources:]:
        values[f"m{i}"] = draw.decades(0.08, 0.5)
        growth[name] = f"-m{i}"
        if draw.chance(0.5):
            values[f"q{i}"] = draw.decades(0.01, 0.3)
            growth[name] += f" - q{i}*{name}"
        for j in sorted({draw.one_of(range(i)), i - 1} if draw.chance(0.4) else {draw.one_of(range(i))}):
            link, prey = f"{i}{j}", names[j]
            response, attack = draw.one_of(
                [
                    ("linear", f"a{link}"),
                    *[("Holling II", f"a{link}/(1 + h{link}*{prey})")] * 3,
                    ("Holling III", f"a{link}*{prey}/(1 + h{link}*{prey}**2)"),
                    ("Holling IV", f"a{link}/(1 + h{link}*{prey}**2)"),
                    ("interference", f"a{link}/(1 + h{link}*{prey} + {draw.even(0.1, 1)}*{name})"),
                ]
            )
            traits.add(response)
            values |= {f"a{link}": draw.decades(1, 5), f"e{link}": draw.even(0.3, 0.9)}
            if response != "linear":
                values[f"h{link}"] = draw.decades(0.5, 4)
            definitions[f"attack{link}"] = attack
            growth[name] += f" + e{link}*attack{link}*{prey}"
            growth[prey] += f" - attack{link}*{name}"
    return Problem(
        {name: f"{name}*({growth[name]})" for name in names},
        values,
        {name: draw.decades(0.1, 1) for name in names},
        definitions=definitions,
        faces=[[name] for name in names],
        traits=sorted(traits),
    )
