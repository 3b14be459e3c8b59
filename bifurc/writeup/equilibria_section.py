"""The equilibria in closed form or as the roots of a polynomial, and their values."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from ..core.marks import Solution
from ..lazy import sympy
from ..prose.result_tables import equilibrium_table, shown_states, stability_word
from ..results.records import EquilibriaData
from .algebra import AGREEMENT, DISAGREES, TOO_LONG, Omitted, Trial
from .direction_section import criticals
from .document import Block, Display, Heading, Line, Math, Table, marked, said
from .elimination import Family
from .formulas import number, width
from .study import Study
from .wording import R0, cell, named

MOST_FAMILIES = 8
MOST_LISTED = 20  # equilibria in the table
DISCRIMINANT = 1e-6  # beside its terms, at a fold that was located numerically


def equilibria_section(study: Study) -> list[Block]:
    epidemic = bool(study.model.infected)
    blocks: list[Block] = [Heading(["Endemic equilibria" if epidemic else "Equilibria"])]
    with study.trying(blocks, "the endemic equilibria" if epidemic else "the equilibria"):
        found = study.algebra.attempt(study.solve)
        # The numerical search is independent of the algebra, and all that it found must be accounted for.
        if not all(any(study.holds(family, trial) for family in found) for trial in known_states(study)):
            raise Omitted(DISAGREES)
        infected = [sympy.Symbol(name) for name in study.model.infected]
        chosen = [f for f in found if not epidemic or any(f.values.get(s) != 0 for s in infected)]
        if len(chosen) > MOST_FAMILIES:
            raise Omitted(TOO_LONG)
        kind = "endemic equilibria" if epidemic else "equilibria"
        general = "positive" if epidemic else "general"
        if len(chosen) != 1:
            count = f"the {kind} fall into {len(chosen)} cases" if chosen else f"there are no {kind}"
            blocks.append(said(f"For {general} values of the parameters {count}."))
        for index, family in enumerate(chosen, 1):
            subject = (
                f"In case {index}, the equilibrium" if len(chosen) > 1 else f"An {'endemic ' * epidemic}equilibrium"
            )
            with study.trying(blocks, f"case {index}" if len(chosen) > 1 else f"the {kind}"):
                blocks += _family(study, family, subject)
                study.families.append(family)
    return [*blocks, *_values(study)]


def known_states(study: Study) -> Iterator[Trial]:
    """The equilibria at the model's values, and one from each branch of the diagram."""
    for item in study.feasible:
        yield study.algebra.trial(study.model, item.state)
    for branch in study.diagram.branches if study.diagram else ():
        inside = np.flatnonzero(branch.feasible[1:-1] & (branch.labels[1:-1] == 0)) + 1
        if branch.kind == Solution.EQUILIBRIUM and not branch.vertical and len(inside):
            at = inside[len(inside) // 2]
            model = study.model.with_values({name: float(values[at]) for name, values in branch.parameters.items()})
            yield study.algebra.trial(model, {name: float(values[at]) for name, values in branch.state.items()})


def members(study: Study, steps: dict[Any, Any], free: list[Any], coefficients: list[Any]) -> Iterator[Trial]:
    """The states that these formulas give at each trial, complex ones too. Each is tested to be an equilibrium."""
    algebra, count = study.algebra, 0
    for trial in algebra.trials:
        numbers = np.array([algebra.value(c, trial.values) for c in coefficients])
        if not np.isfinite(numbers).all():
            continue
        for root in np.roots(numbers) if coefficients else [None]:
            values = {**trial.values, **{s.name: 0.37 + n if root is None else root for n, s in enumerate(free)}}
            for state, formula in steps.items():
                values[state.name] = algebra.value(formula, values)
            rates = np.array([[algebra.value(f, values, size=size) for f in algebra.rhs] for size in (False, True)])
            if not np.isfinite(rates).all():  # at these very values of the parameters it has gone to infinity
                continue
            if (np.abs(rates[0]) > AGREEMENT * rates[1].real).any():
                raise Omitted(DISAGREES)
            count += 1
            yield Trial(trial.model, values)
    if not count:
        raise Omitted(DISAGREES)


def _family(study: Study, family: Family, subject: str) -> list[Block]:
    algebra = study.algebra

    def shortest(state: Any) -> Any:
        """In the parameters alone, unless it is far shorter in the states before it."""
        stepwise = algebra.attempt(lambda: algebra.tidy(family.steps[state]))
        with suppress(Omitted):
            direct = algebra.attempt(lambda: algebra.tidy(family.values[state]))
            if len(str(direct)) <= max(1.5 * len(str(stepwise)), 70):
                return direct
        return stepwise

    steps = {state: shortest(state) for state in family.steps}
    coefficients = _coefficients(study, family) if family.polynomial is not None else []
    list(members(study, steps, family.free, coefficients))
    used = set().union(*(formula.free_symbols for formula in steps.values()))
    order = steps if used & steps.keys() else [s for s in algebra.states if s in steps]
    rows = [(algebra.name(s, "*"), f"= {algebra.latex(steps[s], '*')}") for s in order]
    if sum(width(left + right) + 4 for left, right in rows) < 50 and rows:
        rows = [(rows[0][0], r", \qquad ".join([rows[0][1], *(f"{left} {right}" for left, right in rows[1:])]))]
    free = ", ".join(f"${algebra.name(s, '*')}$" for s in family.free)
    if not coefficients:
        opening = f"{subject} has any {free}" + " and" * bool(rows) if free else f"{subject} is given by"
        return [said(opening), *[Display(rows)] * bool(rows), *_existence(study, family)]
    unknown, degree = algebra.name(family.free[0], "*"), len(coefficients) - 1
    letters = [algebra.letter("A", power) for power in range(degree, -1, -1)]
    powers = [rf" \left({unknown}\right)^{{{n}}}" if n > 1 else f" {unknown}" * n for n in range(degree, -1, -1)]
    present = [(letter, power, c) for letter, power, c in zip(letters, powers, coefficients) if c != 0]
    blocks: list[Block] = [
        said(f"{subject} has a value {free} that satisfies"),
        Display([("", " + ".join(letter + power for letter, power, _ in present) + " = 0")]),
        said("where"),
        Display([(letter, f"= {algebra.latex(c)}") for letter, _, c in present]),
    ]
    if rows:
        blocks += [
            said("Each real root gives an equilibrium, which counts if it lies inside the bounds:"),
            Display(rows),
        ]
    return [*blocks, *_backward(study, family, coefficients, letters)]


def _coefficients(study: Study, family: Family) -> list[Any]:
    """The highest first. Their common sign makes the last a positive multiple of 1 - R0, or else the first positive."""
    algebra, values = study.algebra, study.algebra.trials[0].values
    parts = algebra.attempt(lambda: sympy.Poly(family.polynomial, family.free[0]).all_coeffs())
    last = algebra.attempt(lambda: algebra.tidy(parts[-1]))
    if last.has(sympy.Symbol(R0)):
        sign = algebra.value(last, {**values, R0: 0}).real
    else:
        sign = algebra.value(parts[0], values).real
    return [algebra.attempt(lambda part=part: algebra.tidy(-part if sign < 0 else part)) for part in parts]  # type: ignore[misc]


def _existence(study: Study, family: Family) -> list[Block]:
    """Where every infected state is a positive multiple of R0 - 1, that is when there is infection."""
    algebra, r0 = study.algebra, sympy.Symbol(R0)
    if r0 not in algebra.meanings or family.free:
        return []
    with suppress(Omitted):
        for name in study.model.infected:
            formula = algebra.attempt(lambda name=name: algebra.tidy(family.values[sympy.Symbol(name)]))  # type: ignore[misc]
            multiple, rest = formula.as_independent(r0, as_Add=False)
            if not (rest.is_Add and algebra.is_positive(multiple * rest.xreplace({r0: 2}))):
                return []
        return [said(f"For positive parameters, its infected states are positive if and only if ${R0} > 1$.")]
    return []


def _backward(study: Study, family: Family, coefficients: list[Any], letters: list[str]) -> list[Block]:
    """The root that is 0 at the threshold is about -A0/A1, so it is positive below the threshold if A1 < 0."""
    algebra, result, r0 = study.algebra, study.reproduction, sympy.Symbol(R0)
    multiple, rest = coefficients[-1].as_independent(r0, as_Add=False)
    if not (result and rest.is_Add and algebra.is_positive(multiple * rest.xreplace({r0: 0}))):
        return []
    points = [point for point in result.thresholds if (point.coefficients or {}).get("a_ccs")]
    if not points or family.free[0].name not in study.model.infected:
        return []
    (name,), first = result.vary, letters[-2]
    try:
        cases = [case for point in points for case in criticals(study, name, point)]
    except Omitted:
        return []
    slopes = [algebra.value(coefficients[-2], case.trial.values).real for case in cases]
    if not all(study.holds(family, c.trial) and x * c.coefficients["a_ccs"] < 0 for c, x in zip(cases, slopes)):
        return []
    sentences = [
        f"For positive parameters ${letters[-1]}$ has the sign of $1 - {R0}$, so the bifurcation is backward if",
        f"${first} < 0$ at ${R0} = 1$, and forward if ${first} > 0$ there.",
        f"At ${algebra.name(sympy.Symbol(name))} = {number(points[0].parameters[name])}$ we find",
        f"${first} = {number(slopes[0], 4)}$, in agreement with the sign of ${algebra.letter('a')}$.",
    ]
    if len(coefficients) == 3 and result.saddle_nodes:
        folds = [algebra.trial(study.model.with_values(fold.parameters)).values for fold in result.saddle_nodes]
        square, product = coefficients[1] ** 2, 4 * coefficients[0] * coefficients[2]
        if all(abs(algebra.value(product / square, values) - 1) < DISCRIMINANT for values in folds):
            fold = result.saddle_nodes[0]
            at = f", at ${R0} = {number(fold.r0)}$" if fold.r0 is not None else ""
            sentences.append(
                f"The roots meet in the saddle-node where ${first}^{{2}} = 4 {letters[0]} {letters[2]}${at}."
            )
    return [said(*sentences)]


def _values(study: Study) -> list[Block]:
    items = study.feasible[:MOST_LISTED]
    if not items:
        return [said("The numerical search found no equilibrium inside the bounds at the given parameters.")]
    states = shown_states(study.model)
    _, table = equilibrium_table(EquilibriaData(study.model, items))
    rows: list[list[Line]] = []
    for item, row in zip(items, table):
        leading = max(item.eigenvalues, key=lambda value: value.real, default=None)
        value = (
            ""
            if leading is None
            else number(leading.real, 4) + rf" \pm {number(abs(leading.imag), 4)}\,\mathrm{{i}}" * bool(leading.imag)
        )
        word = stability_word(item) + ", not isolated" * (not item.isolated)
        rows.append([cell(row[0]), *map(cell, row[2 : 2 + len(states)]), [Math(value)] * bool(value), [word]])
    caption = "The equilibria found inside the bounds at the given parameters."
    if len(states) < len(study.model.states) or len(items) < len(study.feasible):
        shares = (f"{len(a)} of {len(b)}" for a, b in ((items, study.feasible), (states, study.model.states)))
        caption += " It shows {} equilibria and {} states.".format(*shares)
    header = [["no."], *map(named, states), ["leading eigenvalue"], ["stability"]]
    return [Table(marked(caption), header, rows, "r" * (len(states) + 2) + "l")]
