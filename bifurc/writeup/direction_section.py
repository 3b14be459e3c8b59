"""Forward or backward, in the notation of Castillo-Chavez and Song: w is the right null vector, and v the left."""

from __future__ import annotations

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import scipy

from ..arrays import Array
from ..epidemic.reproduction import ReproductionData
from ..epidemic.thresholds import Scan, Threshold
from ..lazy import sympy
from ..model.expressions.names import name_latex
from ..prose.reproduction import threshold_sentences
from .algebra import DISAGREES, MOST_STATES, ROUNDING, Omitted, Trial
from .document import Block, Display, Heading, Line, Math, Table, marked, said
from .formulas import number
from .study import Study
from .wording import R0, named

NEARBY = 0.2  # of its value: how far from a threshold that of the nudged parameters is sought
DIFFERENCED = 1e-5  # the relative error allowed in b, which is a numerical difference
DIGITS = 5


class Critical(NamedTuple):
    """A threshold in numbers. The infected entries of `right` add up to 1, and its product with `left` is 1."""

    trial: Trial
    right: Array
    left: Array
    coefficients: dict[str, float]


def direction_section(study: Study, result: ReproductionData) -> list[Block]:
    if result.value is None or result.scan is None:
        return []
    blocks: list[Block] = [Heading(marked("The direction of the bifurcation"))]
    (name,), letter = result.vary, study.algebra.letter
    points = [point for point in result.thresholds if "a_ccs" in (point.coefficients or {})]
    if points:
        p, v, w, x = name_latex(name), letter("v"), letter("w"), letter("x")
        f, fixed = letter("f"), ", once the conserved totals are fixed" * bool(study.algebra.laws)
        blocks += [
            said(
                f"We follow Castillo-Chavez and Song [@castillo], with ${p}$ as the bifurcation parameter.",
                f"Let ${x}$ be the states, in the order of the equations and measured from the disease-free state,",
                f"and ${f}$ their rates of change. At the threshold the Jacobian has a simple zero eigenvalue{fixed}.",
                f"With its right and left eigenvectors ${w}$ and ${v}$, the coefficients are",
            ),
            Display(
                [
                    (
                        letter("a"),
                        rf"= \sum_{{k,i,j}} {v}_{{k}} {w}_{{i}} {w}_{{j}}"
                        rf" \frac{{\partial^{{2}} {f}_{{k}}}}{{\partial {x}_{{i}} \partial {x}_{{j}}}}, \qquad"
                        rf" {letter('b')} = \sum_{{k,i}} {v}_{{k}} {w}_{{i}}"
                        rf" \frac{{\partial^{{2}} {f}_{{k}}}}{{\partial {x}_{{i}} \partial {p}}}",
                    )
                ]
            ),
        ]
    for point in points:
        blocks += _threshold(study, name, point)
    # The first sentences are one for each threshold.
    sentences = threshold_sentences(result)
    told = [s for s, point in zip(sentences, result.thresholds) if point in points]
    others = [s for s in sentences if s not in told]
    return [*blocks, study.words(*others)] if others else blocks if points else []


def critical(study: Study, point: Threshold, parameters: dict[str, float]) -> Critical:
    algebra = study.algebra
    model = study.model.with_values({**parameters, **point.parameters})
    jacobian = algebra.numerical_jacobian(model, [point.state[name] for name in model.states])
    if not np.isfinite(jacobian).all():
        raise Omitted("the equations have no finite slope there")
    values, lefts, rights = scipy.linalg.eig(jacobian, left=True)
    nearest = np.abs(values).argmin()
    right, left = algebra.embedding.astype(float) @ rights[:, nearest].real, np.zeros(len(model.states))
    left[algebra.kept] = lefts[:, nearest].real
    for vector in (right, left):
        vector[np.abs(vector) < ROUNDING * np.abs(vector).max()] = 0
    right /= right[np.isin(model.states, model.infected)].sum()
    left /= left @ right
    coefficients = point.coefficients or {}
    state = np.array([point.state[name] for name in model.states])
    terms = left * model.field(reduced=False).form(state, right, right)
    if coefficients["a_ccs"] and not np.isclose(terms.sum(), coefficients["a_ccs"], rtol=DIFFERENCED, atol=0):
        raise Omitted(DISAGREES)
    return Critical(algebra.trial(model, point.state), right, left, coefficients)


def criticals(study: Study, name: str, point: Threshold) -> list[Critical]:
    """The threshold itself, and that of each other trial."""
    found, value = [critical(study, point, {})], point.parameters[name]
    for trial in study.algebra.trials[1:]:
        scan = Scan(study.generation, study.generation.model.with_values(trial.model.parameters), name)
        near = scan.thresholds(value + NEARBY * (abs(value) or 1) * np.linspace(-1, 1, 5))
        for other in sorted(near, key=lambda other: abs(other.parameters[name] - value))[:1]:
            if "a_ccs" in (other.coefficients or {}):
                found.append(critical(study, other, trial.model.parameters))
    return found


def on_threshold(study: Study, name: str, cases: list[Critical]) -> tuple[Any, Any]:
    """A parameter, if possible the varied one, and its formula at the threshold."""
    algebra = study.algebra
    study.rest()
    jacobian = study.at_rest(lambda: algebra.jacobian)

    def solve() -> tuple[Any, Any]:
        reduced = jacobian.applyfunc(sympy.cancel)
        blocks = (reduced[rows, rows] for rows in reduced.strongly_connected_components())
        parts = (sympy.numer(sympy.factor(sympy.together(block.det("berkowitz")))) for block in blocks)
        factors = [factor.as_base_exp()[0] for part in parts for factor in sympy.Mul.make_args(part)]
        for parameter in map(sympy.Symbol, dict.fromkeys([name, *study.model.parameters])):
            for factor in factors:
                if factor.is_polynomial(parameter) and sympy.degree(factor, parameter) == 1:
                    slope, rest = sympy.Poly(factor, parameter).all_coeffs()
                    value = sympy.factor(-rest / slope)
                    if all(algebra.agrees(value, c.trial.values, c.trial.values[parameter.name]) for c in cases):
                        return parameter, value
        raise Omitted("the condition for the threshold is linear in no parameter")

    return algebra.attempt(solve)


def _threshold(study: Study, name: str, point: Threshold) -> list[Block]:
    algebra, blocks, letter = study.algebra, list[Block](), study.algebra.letter
    coefficients, cases = point.coefficients or {}, list[Critical]()
    with study.trying(blocks, "the eigenvectors"):
        cases = criticals(study, name, point)
        blocks += _formulas(study, name, cases)
    if cases and not any(left == letter("a") for b in blocks if isinstance(b, Display) for left, _ in b.rows):
        with study.trying(blocks, "the coefficients"):
            blocks += _in_entries(study, name, cases)
    a, b, v, w = map(letter, "abvw")
    values = [
        f"${k} = {number(coefficients[key], DIGITS)}$" for k, key in ((a, "a_ccs"), (b, "b_ccs")) if key in coefficients
    ]
    sign = "<" if coefficients["a_ccs"] < 0 else ">"
    reason = f"Since ${a} {sign} 0$" if coefficients["a_ccs"] else f"As ${a} = 0$, the cubic terms decide:"
    where, side = ("above", "stable") if point.direction == "forward" else ("below", "unstable")
    verdict = (
        f"{reason}{',' * bool(coefficients['a_ccs'])} the bifurcation is {point.direction}: small endemic states exist"
        f" where ${R0}$ is just {where} 1, and are {side} on the centre manifold."
    )
    blocks.append(
        said(
            f"The threshold lies at ${name_latex(name)} = {number(point.parameters[name])}$, and small outbreaks die",
            f"out {point.dies_out} it. With the infected entries of ${w}$ adding up to 1 and",
            rf"${v} \cdot {w} = 1$, we find {' and '.join(values)}.",
            f"Here ${b} < 0$, so the parameter of the theorem is the distance below the threshold."
            * (coefficients.get("b_ccs", 0) < 0),
            verdict if point.direction else "These terms do not decide the direction.",
        )
    )
    if cases and len(algebra.states) <= MOST_STATES:
        rows: list[list[Line]] = [
            [[str(i + 1)], named(state), *([Math(number(x[i], DIGITS))] for x in (cases[0].right, cases[0].left))]
            for i, state in enumerate(study.model.states)
        ]
        caption = f"The right and left eigenvectors at ${name_latex(name)} = {number(point.parameters[name])}$."
        blocks.append(
            Table(marked(caption), [marked(s) for s in ("$i$", "state", f"${w}_{{i}}$", f"${v}_{{i}}$")], rows, "llrr")
        )
    return blocks


def _null_vector(matrix: Any, unit: int) -> Any:
    """The one whose entry `unit` is 1."""
    unknowns = [sympy.Dummy() for _ in range(matrix.cols)]
    found = sympy.linsolve([*(matrix * sympy.Matrix(unknowns)), unknowns[unit] - 1], unknowns)
    if not found or found.has(*unknowns):
        raise Omitted("the zero eigenvalue is not simple")
    return sympy.Matrix(next(iter(found)))


def _formulas(study: Study, name: str, cases: list[Critical]) -> list[Block]:
    algebra, model, letter = study.algebra, study.model, study.algebra.letter
    parameter, value = on_threshold(study, name, cases)
    rest, kept, here = study.rest(), algebra.kept, cases[0]
    jacobian = study.at_rest(lambda: algebra.jacobian)
    carriers = [i for i in kept if model.states[i] in model.infected]
    units = [next((i for i in carriers if x[i] > 0), None) for x in (here.right, here.left)]
    if units[0] is None or units[1] is None:
        raise Omitted("an eigenvector has no positive infected entry")
    i, j = units[0], units[1]
    w_unit, v_unit = sympy.Symbol(letter("w", i + 1)), sympy.Symbol(letter("v", j + 1))

    def derive() -> list[Any]:
        at = jacobian.xreplace({parameter: value}).applyfunc(sympy.cancel)
        right, left = _null_vector(at, kept.index(i)), _null_vector(at.T, kept.index(j))
        whole, step = sympy.Matrix(algebra.embedding) * right, sympy.Dummy()
        along = [sympy.Dummy() if entry != 0 else entry for entry in whole]
        moved = {s: rest.get(s, s) + step * entry for s, entry in zip(algebra.states, along)}
        bends = [
            algebra.rhs[k].xreplace(moved).diff(step, 2).xreplace({step: 0}) if left[n] != 0 else 0
            for n, k in enumerate(kept)
        ]
        a = left.dot(bends).xreplace({parameter: value}).xreplace(dict(zip(along, whole)))
        b = left.dot(jacobian.diff(sympy.Symbol(name)) * right).xreplace({parameter: value})
        return [*whole, *(left[kept.index(k)] if k in kept else sympy.S.Zero for k in range(len(whole))), a, b]

    n = len(model.states)
    scales = [*[w_unit] * n, *[v_unit] * n, v_unit * w_unit**2, v_unit * w_unit]
    derived = algebra.attempt(derive)
    formulas = algebra.attempt(lambda: [algebra.tidy(item, with_r0=False) for item in derived])
    threshold = algebra.attempt(lambda: algebra.tidy(value, with_r0=False))
    for trial, right, left, coefficients in cases:
        values = {**trial.values, w_unit.name: right[i], v_unit.name: left[j]}
        scaled = [formula * scale for formula, scale in zip(formulas, scales)]
        algebra.require([threshold], values, [values[parameter.name]])
        algebra.require(scaled[:n], values, right, ROUNDING * np.abs(right).max())
        algebra.require(scaled[n : 2 * n], values, left, ROUNDING * np.abs(left).max())
        algebra.require([scaled[-2]], values, [coefficients["a_ccs"]])
        if "b_ccs" in coefficients:
            algebra.require([scaled[-1]], values, [coefficients["b_ccs"]], DIFFERENCED * abs(coefficients["b_ccs"]))

    def row(left: str, index: int) -> tuple[str, str]:
        factor, formula = algebra.latex(scales[index]), algebra.latex(formulas[index], "0")
        bracketed = rf"\left({formula}\right)" if formulas[index].is_Add else {"1": "", "-1": "-"}.get(formula, formula)
        return left, f"= {bracketed}\\,{factor}" if formulas[index] != 0 else "= 0"

    labels = [letter(vector, k + 1) for vector in "wv" for k in range(n)]
    blocks: list[Block] = [
        said("The threshold is at"),
        Display([(algebra.name(parameter), f"= {algebra.latex(threshold, '0')}")]),
    ]
    with study.trying(blocks, "the eigenvectors"):
        rows = [row(label, k) for k, label in enumerate(labels) if formulas[k] != 0 and k not in (i, n + j)]
        zeros = " = ".join(label for label, formula in zip(labels, formulas) if formula == 0)
        opening = f"There, for any ${w_unit.name} > 0$ and ${v_unit.name} > 0$, the eigenvectors have"
        if rows:
            blocks += [said(opening, f"${zeros} = 0$ and" if zeros else ""), Display(rows)]
        else:
            blocks.append(
                said(f"There ${w_unit.name} > 0$ and ${v_unit.name} > 0$ are free, and any other entries are 0.")
            )
    with suppress(Omitted):  # they are then given in the entries of the eigenvectors
        rows = [row(letter("a"), -2), *[row(letter("b"), -1)] * ("b_ccs" in here.coefficients)]
        blocks += [said("The coefficients become"), Display(rows)]
        blocks += _condition(study, formulas[-2])
    return blocks


def _in_entries(study: Study, name: str, cases: list[Critical]) -> list[Block]:
    """a and b in the entries of the eigenvectors and in the disease-free values, which keeps them short."""
    algebra, letter, n = study.algebra, study.algebra.letter, len(study.model.states)
    w, v = (
        [sympy.Symbol(letter(base, k + 1)) if any(x[k] for x in vectors) else sympy.S.Zero for k in range(n)]
        for base, vectors in (("w", [case.right for case in cases]), ("v", [case.left for case in cases]))
    )
    absent = {s: sympy.S.Zero for s in algebra.states if not any(case.trial.values[s.name] for case in cases)}

    def derive() -> list[Any]:
        step, found = sympy.Dummy(), [sympy.S.Zero, sympy.S.Zero]
        moved = {s: absent.get(s, s) + step * entry for s, entry in zip(algebra.states, w)}
        for weight, rate in zip(v, algebra.rhs):
            slope = rate.xreplace(moved).diff(step) if weight != 0 else sympy.S.Zero
            found[0] += weight * sympy.factor(slope.diff(step).xreplace({step: 0}))
            found[1] += weight * sympy.factor(slope.xreplace({step: 0}).xreplace(study.rest()).diff(sympy.Symbol(name)))
        return [sympy.factor_terms(item) for item in found]

    formulas = algebra.attempt(derive)
    for trial, right, left, coefficients in cases:
        values = {**trial.values, **{s.name: x for s, x in zip([*w, *v], [*right, *left]) if s != 0}}
        for formula, key in zip(formulas, ("a_ccs", "b_ccs")):
            expected = coefficients.get(key, np.nan)
            algebra.require([formula], values, [expected], DIFFERENCED * abs(expected) * (key == "b_ccs"))
    rows = [(letter(base), f"= {algebra.latex(formula, '0')}") for base, formula in zip("ab", formulas)]
    return [said("In the entries of the eigenvectors, the coefficients are"), Display(rows)]


def _condition(study: Study, a: Any) -> list[Block]:
    """What the formula for a says of all positive parameters."""
    algebra = study.algebra
    if a == 0 or min(study.model.parameters.values()) < 0:
        return []

    sign, doubtful = 1, []
    for factor in sympy.Mul.make_args(a):
        base, power = factor.as_base_exp()
        if algebra.is_positive(-factor):
            sign = -sign
        elif not algebra.is_positive(base) and power % 2:
            doubtful.append(base)
    if not doubtful:
        direction = "backward" if sign > 0 else "forward"
        return [said(f"So the bifurcation is {direction} for all positive values of the parameters.")]
    total = sign * sympy.Mul(*doubtful)
    sides = algebra.attempt(lambda: algebra.sides(total)) if len(doubtful) == 1 else []
    sides = sides if sides and all(sides) else [total, 0]
    for trial, _ in study.invasions:
        algebra.require([sides[0] - sides[1]], trial.values, [algebra.value(total, trial.values)])
    condition = " > ".join(algebra.latex(side, "0") for side in sides)
    return [
        said("So for positive parameters the bifurcation is backward if"),
        Display([("", condition)]),
        said("and forward if the inequality is reversed."),
    ]
