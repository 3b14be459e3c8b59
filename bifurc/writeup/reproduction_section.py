"""The disease-free state, the next-generation matrix, R0 and its elasticities."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np

from ..epidemic.formula import derived_formula
from ..epidemic.reproduction import ReproductionData
from ..lazy import sympy
from ..model.expressions.graph import ZERO, substitute, symbol
from ..model.expressions.names import name_latex
from ..prose.result_tables import shown_states
from ..prose.typeset import MOST_PARAMETERS
from .algebra import MOST_STATES, ROOM, ROUNDING, TOO_LONG, Omitted
from .document import Block, Display, Heading, Line, Math, Table, marked, said
from .formulas import matrix, number, width
from .study import Study
from .wording import R0, named

ELASTICITY_ERROR = 2e-6  # of the numerical ones, which are rounded differences
WIDEST_ELASTICITY = 40  # letters
MOST_ROWS = 8  # of a matrix of numbers


def reproduction_section(study: Study, result: ReproductionData) -> list[Block]:
    blocks: list[Block] = [Heading(marked("The disease-free state and the basic reproduction number"))]
    if result.disease_free is not None:
        blocks += _disease_free(study, result, result.disease_free)
    if result.next_generation is None:
        subject = "R0" if result.value is None else "The next-generation value of R0"
        blocks.append(study.words(f"{subject} is undefined: {result.reason}."))
    elif result.model.uses_time:
        averaged = f"With the rates averaged over a period it would be ${number(result.time_averaged or 0)}$."
        blocks.append(
            said(
                "Under periodic forcing, the reproduction number is that by which new infections must be divided for",
                "the largest Floquet multiplier of the infected states to be 1 [@wang]. It is",
                f"${number(result.next_generation)}$.",
                averaged if result.time_averaged is not None else "",
            )
        )
    else:
        blocks += _matrices(study, result)
    if result.value is None:
        return blocks
    formula = _number(study, result, blocks)
    notes = [note for note in result.notes if note not in study.model.assumed.notes()]
    blocks += [study.words(*(f"Note that {note}." for note in notes))] if notes else []
    return [*blocks, *_elasticities(study, result, formula)]


def _disease_free(study: Study, result: ReproductionData, state: dict[str, float]) -> list[Block]:
    algebra, blocks, formulas = study.algebra, list[Block](), dict[str, str]()
    names = [name for name in study.model.states if state[name]]
    if not result.model.uses_time:
        with study.trying(blocks, "the disease-free state"):
            rest = study.rest()
            short = algebra.attempt(lambda: {s: algebra.tidy(value) for s, value in rest.items() if value != 0})
            for trial, _ in study.invasions:
                algebra.require(short.values(), trial.values, [trial.values[s.name] for s in short])
            formulas = {s.name: algebra.latex(value, "0") for s, value in short.items()}
            if free := [s for s in algebra.states if s not in rest]:
                listed = ", ".join(f"${algebra.name(s, '0')}$" for s in free)
                blocks.append(said(f"The disease-free states are not isolated: the initial state fixes {listed}."))
            names = [name for name in study.model.states if name in names or name in formulas]
    shown = [name for name in names if len(names) <= MOST_STATES or name in shown_states(study.model)]
    rows = [
        (f"{name_latex(n)}^{{0}}", "= " + " = ".join(dict.fromkeys(filter(None, [formulas.get(n), number(state[n])]))))
        for n in shown
    ]
    when = "is periodic. At $t = 0$ it " * result.disease_free_is_periodic
    if not rows:
        return [said("At the disease-free state all the states are 0."), *blocks]
    others = "with all other states 0." if shown == names else f"among its {len(names)} states that are not 0."
    return [said(f"The disease-free state {when}has"), Display(rows), said(others), *blocks]


def _matrices(study: Study, result: ReproductionData) -> list[Block]:
    algebra, generation, n = study.algebra, study.generation, len(result.infected)
    new, transfers = algebra.letter("F"), algebra.letter("V")
    order = ", ".join(map(name_latex, result.infected[:MOST_STATES])) + r", \ldots" * (n > MOST_STATES)
    blocks: list[Block] = [
        said(
            f"Linearised there, the equations of $({order})$ have the matrix ${new} - {transfers}$,",
            f"in which ${new}$ holds the new infections and ${transfers}$ the transfers [@diekmann] [@driessche].",
        )
    ]
    with study.trying(blocks, "these matrices"):
        nodes = [row.get(j, ZERO) for row in generation.linear for j in range(n)]
        both = study.at_rest(lambda: sympy.Matrix(2 * n, n, algebra.expressions(nodes)))
        pair = algebra.attempt(lambda: [m.applyfunc(algebra.tidy) for m in (both[:n, :], both[:n, :] - both[n:, :])])
        for trial, invasion in study.invasions:
            for formulas, numbers in zip(pair, (invasion.new, invasion.transfers)):
                if numbers is not None:
                    algebra.require(formulas, trial.values, numbers.ravel(), ROUNDING * np.abs(numbers).max())
        texts = [matrix([[algebra.latex(e, "0", lines=1) for e in row] for row in m.tolist()]) for m in pair]
        if max(map(width, texts)) > 1.4 * ROOM:  # the LaTeX writer shrinks it, and more could not be read
            raise Omitted(TOO_LONG)
        blocks += [Display(_side_by_side(new, transfers, texts))]
        return blocks
    if n <= MOST_ROWS and result.new_matrix is not None and result.transfer_matrix is not None:
        texts = [
            matrix([[number(x, 4) for x in row] for row in m]) for m in (result.new_matrix, result.transfer_matrix)
        ]
        blocks += [said("Their values are"), Display(_side_by_side(new, transfers, texts))]
    return blocks


def _side_by_side(new: str, transfers: str, texts: list[str]) -> list[tuple[str, str]]:
    if sum(map(width, texts)) < 0.8 * ROOM:
        return [(new, rf"= {texts[0]}, \qquad {transfers} = {texts[1]}")]
    return [(new, f"= {texts[0]}"), (transfers, f"= {texts[1]}")]


def _formula(study: Study, result: ReproductionData, text: str | None, *, stated: bool) -> Any:
    """A formula for R0, tested at each trial."""
    algebra = study.algebra
    if text is None:
        raise Omitted("no short one was found")
    zeros = {symbol(name): ZERO for name in study.model.assumed.tallies}
    formula = study.at_rest(lambda: algebra.expressions(substitute([result.model.expression(text)], zeros))[0])

    def tidy(item: Any) -> Any:
        if isinstance(item, sympy.Max):
            return sympy.Max(*map(tidy, item.args), evaluate=False)
        roots = [p.exp.q for p in sympy.Mul.make_args(item) if p.is_Pow and p.exp.is_Rational and p.exp.q > 1]
        if roots:
            return sympy.Pow(algebra.tidy(item ** roots[0], with_r0=False), sympy.Rational(1, roots[0]), evaluate=False)
        return algebra.tidy(item, with_r0=False) if item.is_rational_function() else item

    formula = algebra.attempt(lambda: tidy(formula))
    for trial, invasion in study.invasions:
        if trial.model is algebra.model or not invasion.reason:
            algebra.require([formula], trial.values, [invasion.value if stated else invasion.generation])
    return formula


def _number(study: Study, result: ReproductionData, blocks: list[Block]) -> Any:
    """Add R0 to `blocks`, and return its formula if it has one."""
    algebra, stated, formula = study.algebra, result.method == "stated", None
    radius = rf"\rho\left({algebra.letter('F')} {algebra.letter('V')}^{{-1}}\right)"

    def show(left: str, text: str | None, value: float, *, stated: bool) -> Any:
        found, latex, remark = None, "", list[Block]()
        with study.trying(remark, "R0" if left == R0 else "the spectral radius"):
            try:
                candidate = _formula(study, result, text, stated=stated)
                latex, found = f"= {algebra.latex(candidate, '0')} ", candidate
            except Omitted:  # that of `r0` has passed a test of its own, though it may hold at these totals only
                if left != R0 or not result.latex or width(result.latex) > ROOM or r"\begin" in result.latex:
                    raise
                latex = f"= {result.latex} "
                remark += [study.words(f"({result.formula_note}).")] if result.formula_note else []
        named_too = f"= {radius} " * (left == R0 and not stated)
        blocks.extend([Display([(left, f"{named_too}{latex}= {number(value)}")]), *remark])
        return found

    if result.next_generation is not None and not result.model.uses_time:
        subject = "The spectral radius of" if stated else "The basic reproduction number is the spectral radius of"
        blocks.append(said(f"{subject} the next-generation matrix{' is' if stated else ','}"))
        own = derived_formula(study.generation, study.invasions[0][1]) if stated else None
        text = own.text if own else None if stated else result.formula
        formula = show(radius if stated else R0, text, result.next_generation, stated=False)
    if stated and result.value is not None:
        blocks.append(said("The model states its basic reproduction number as"))
        formula = show(R0, result.formula, result.value, stated=True)
        if result.stated_is_threshold is not None:
            verb = "passes" if result.stated_is_threshold else "does not pass"
            blocks.append(
                said(f"A numerical test shows that it {verb} 1 where the disease-free state loses stability.")
            )
    if result.next_generation is not None and result.stated_is_threshold is not False:
        stable = _only_infection_matters(study, result)
        below = "The disease-free state is locally asymptotically stable" if stable else "A small outbreak dies out"
        blocks.append(said(f"{below} if ${R0} < 1$, and {'unstable' if stable else 'grows'} if ${R0} > 1$."))
    if formula is not None and result.stated_is_threshold is not False:
        with suppress(Omitted):
            algebra.attempt(lambda: algebra.know_r0(sympy.Symbol(R0), formula))
    return formula


def _only_infection_matters(study: Study, result: ReproductionData) -> bool:
    """Whether each eigenvalue at the disease-free state is negative, apart from those of F - V."""
    if result.model.uses_time or len(study.model.states) > MOST_STATES:
        return False
    assert result.disease_free is not None and result.new_matrix is not None
    whole = study.algebra.numerical_jacobian(study.model, [result.disease_free[name] for name in study.model.states])
    if not np.isfinite(whole).all():
        return False
    spectra = np.linalg.eigvals(whole), np.linalg.eigvals(result.new_matrix - result.transfer_matrix)
    all_states, infected = (int((values.real > -ROUNDING * np.abs(spectra[0]).max()).sum()) for values in spectra)
    return all_states == infected


def _elasticities(study: Study, result: ReproductionData, formula: Any) -> list[Block]:
    algebra, rows = study.algebra, list[list[Line]]()
    for name, value in list(result.elasticities.items())[:MOST_PARAMETERS]:
        latex, p = "", sympy.Symbol(name)
        if formula is not None and value is not None:
            with suppress(Omitted):
                ratio = algebra.attempt(lambda p=p: _elasticity(study, formula, p))  # type: ignore[misc]
                algebra.require([ratio], study.invasions[0][0].values, [value], ELASTICITY_ERROR * max(1, abs(value)))
                latex = algebra.latex(ratio, "0", WIDEST_ELASTICITY, lines=1)
        size: Line = ["none"] if value is None else [Math(f"{round(value, 4) + 0.0:.4f}")]
        rows.append([named(name), [Math(rf"\displaystyle {latex}")] if latex else [], size])
    if not rows:
        return []
    blank = " A formula that is long or unconfirmed is left out." * (not all(row[1] for row in rows))
    columns = (0, 1, 2) if any(row[1] for row in rows) else (0, 2)
    p = algebra.letter("p")
    return [
        said(
            rf"The elasticity, or normalised sensitivity index, of ${R0}$ to a parameter ${p}$ is",
            rf"$({p}/{R0})\,\partial {R0}/\partial {p}$ [@chitnis]:",
            f"the change in ${R0}$, in per cent, for 1% more of ${p}$.",
        ),
        Table(
            marked(f"Elasticities of ${R0}$, the largest first." + blank * (len(columns) == 3)),
            [[("parameter", "formula", "elasticity")[i]] for i in columns],
            [[row[i] for i in columns] for row in rows],
            "".join("llr"[i] for i in columns),
        ),
    ]


def _elasticity(study: Study, formula: Any, parameter: Any) -> Any:
    algebra = study.algebra
    written = formula.xreplace(algebra.meanings)
    base, power = written.as_base_exp()
    if base.has(sympy.Max, sympy.Piecewise) or any(not p.exp.is_Integer for p in base.atoms(sympy.Pow)):
        raise Omitted(TOO_LONG)
    return algebra.tidy(power * parameter * base.diff(parameter) / base, with_r0=False)
