"""Epidemic models, assembled from flows between compartments. The population and the recovery rate are of order 1."""

from collections import defaultdict

from ..problem import Problem
from .draws import Draws, choose_range, short

INCIDENCE = {  # the force of infection, for a weighted number J of infectious people
    "mass action": "beta*J",
    "standard": "beta*J/N",
    "saturated": "beta*J/(1 + alpha*J)",
    "convex": "beta*J*(1 + alpha*J)",
    "sigmoid": "beta*alpha*J**2/(1 + alpha*J**2)",
    "non-monotone": "beta*J/(1 + alpha*J**2)",
    "media": "beta*J*exp(-alpha*J)",
}


def epidemic(draw: Draws) -> Problem:
    problem = assemble(draw)
    rates = [name for name in problem.parameters if name not in ("mu", "eta", "leak", "cross")]
    choose_range(draw, problem, ["beta"] if draw.chance(0.5) else rates)
    return problem


def assemble(draw: Draws) -> Problem:
    terms: dict[str, str] = defaultdict(str)
    values = {"gamma": draw.even(0.5, 1.5)}
    incidence = draw.one_of([*INCIDENCE, "mass action", "standard", "convex", "sigmoid"])
    traits, infected, infectious = [incidence], ["I"], "I"

    def flow(source: str, target: str | None, rate: str, **new: float) -> None:
        values.update(new)
        terms[source] += f" - {rate}"
        if target:
            terms[target] += f" + {rate}"

    closed, immune, latent = draw.chance(0.25), draw.chance(0.85), draw.chance(0.45)
    entry, recovered = "E" if latent else "I", "R" if immune else "S"
    flow("S", entry, "force*S")
    if latent:
        infected.append("E")
        flow("E", "I", "sigma*E", sigma=draw.decades(0.3, 4))
        if draw.chance(0.3):
            traits.append("exogenous reinfection")
            flow("E", "I", "rho*force*E", rho=draw.decades(0.5, 30))
        if draw.chance(0.3):
            infected.append("A")
            infectious = "I + eta*A"
            flow("E", "A", "kappa*E", kappa=draw.decades(0.1, 1), eta=draw.even(0.1, 0.9))
            flow("A", recovered, "gamma*A")
    flow("I", recovered, "gamma*I")
    if draw.chance(0.55):
        saturated, ward = draw.chance(0.75), "H" if draw.chance(0.25) else recovered
        traits.append("saturated treatment" if saturated else "treatment")
        values |= {"c": draw.decades(0.3, 5)} | ({"b": draw.decades(3, 300)} if saturated else {})
        flow("I", ward, "c*I/(1 + b*I)" if saturated else "c*I")
        if ward == "H":
            infected.append("H")
            flow("H", recovered, "delta*H", delta=draw.decades(0.2, 2))
    if immune and (closed or draw.chance(0.6)):
        stages = ["R", *["R2", "R3"][: draw.one_of([0, 0, 1, 2])], "S"]
        values["omega"] = draw.decades(0.02, 0.5)
        for k in range(len(stages) - 1):
            flow(stages[k], stages[k + 1], f"omega*{stages[k]}")
    if immune and draw.chance(0.25):
        traits.append("reinfection")
        flow("R", entry, "cross*force*R", cross=draw.decades(0.1, 3))
    if draw.chance(0.35):
        traits.append("vaccination")
        flow("S", "V", "phi*S", phi=draw.decades(0.02, 1))
        flow("V", "S", "theta*V", theta=draw.decades(0.005, 0.2))
        flow("V", entry, "leak*force*V", leak=draw.decades(0.02, 0.4))
    hosts = list(terms)
    if not closed:
        for name in hosts:
            flow(name, None, f"mu*{name}")
        terms["S"] += " + mu"
        values["mu"] = draw.decades(0.002, 0.1)
        if draw.chance(0.5):
            flow("I", None, "d*I", d=draw.decades(0.02, 1.5))
    initial = dict.fromkeys(hosts, 0.0) | {"I": draw.decades(0.001, 0.1)}
    initial["S"] = 1 - initial["I"]
    definitions, alike = {"N": " + ".join(hosts)}, [hosts]
    if len(hosts) <= 8 and draw.chance(0.25):
        traits.append("vector")
        bites = f"a*({infectious})" + "/N" * (incidence == "standard")
        flow("U", "W", f"{bites}*U", a=draw.decades(1, 10), nu=draw.decades(0.5, 3))
        flow("U", None, "nu*(U - 1)")
        flow("W", None, "nu*W")
        infectious, initial = "W", initial | {"U": 1.0, "W": 0.01}
        infected.append("W")
        alike.append(["U", "W"])
    values["beta"] = short((values["gamma"] + values.get("c", 0) + values.get("d", 0)) * draw.decades(1, 4))
    if "alpha" in INCIDENCE[incidence]:
        values["alpha"] = draw.decades(2, 100)
    return Problem(
        {name: text.removeprefix(" + ").strip() for name, text in terms.items()},
        values,
        initial,
        definitions=definitions | {"J": infectious, "force": INCIDENCE[incidence]},
        infected=infected,
        eliminated={"S": " - ".join(["1", *hosts[1:]])} if closed else {},
        alike=alike,
        faces=[infected],
        traits=traits + ["closed"] * closed,
    )
