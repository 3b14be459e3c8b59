"""Characteristic polynomials, and the conditions of Routh and Hurwitz in the shorter form of Liénard and Chipart."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ..lazy import sympy
from ..prose.result_tables import stability_word
from .algebra import DISAGREES, Omitted, Trial
from .document import Block, Display, Heading, Line, Math, Table, marked, said
from .equilibria_section import MOST_LISTED, known_states, members
from .formulas import number
from .study import Study
from .wording import R0

HIGHEST_DEGREE = 5  # the conditions for more are not read
HIGHEST_IN_FORMULAS = 4
OFF_AXIS = 0.6 + 0.8j  # a polynomial is tested at this multiple of each eigenvalue's size


def stability_section(study: Study) -> list[Block]:
    algebra, blocks = study.algebra, list[Block]()
    n = len(algebra.kept)
    if study.reproduction and study.reproduction.disease_free is not None:
        with study.trying(blocks, "the characteristic polynomial at the disease-free state"):
            blocks += _disease_free(study)
    others = not study.model.infected or any(study.is_endemic(item.state) for item in study.feasible) or study.families
    letters = [algebra.letter("c", k) for k in range(1, n + 1)]
    table = _values(study, letters) if 0 < n <= HIGHEST_DEGREE else []
    if others and n > HIGHEST_IN_FORMULAS and not table:
        kind = "endemic equilibria" if study.model.infected else "equilibria"
        blocks.append(said(f"With {n} independent states, the stability of {kind} is found numerically."))
    elif others and n:
        blocks += [
            said(
                f"At {'an endemic' if study.model.infected else 'an'} equilibrium the characteristic polynomial",
                "of the Jacobian, without the zeros of the conserved totals, is"
                if algebra.laws
                else "of the Jacobian is",
                f"${_polynomial(study, letters)}$. By the Routh–Hurwitz criterion its roots all have",
                "negative real parts if and only if",
            ),
            Display(_conditions(letters)),
        ]
        with study.trying(blocks, "these coefficients"):
            if n > HIGHEST_IN_FORMULAS:
                raise Omitted(f"with {n} independent states they would be too long")
            blocks += _general(study, letters)
        blocks += table
    return [Heading(["Local stability"]), *blocks] if blocks else []


def hurwitz(coefficients: Sequence[Any]) -> dict[int, Any]:
    """By their orders, the determinants that must be positive besides the coefficients after the leading 1."""
    n, padded = len(coefficients), dict(enumerate([1, *coefficients]))
    full = sympy.Matrix(n, n, lambda i, j: padded.get(int(2 * j - i + 1), 0))
    return {k: sympy.expand(full[:k, :k].det("berkowitz")) for k in reversed(range(n - 1, 1, -2))}


def _conditions(letters: Sequence[str]) -> list[tuple[str, str]]:
    symbols = [sympy.Symbol(letter) for letter in letters]
    names = {symbol: symbol.name for symbol in symbols}
    rows = [(", ".join(letters), "> 0")]
    return rows + [(f"H_{{{k}}}", f"= {sympy.latex(h, symbol_names=names)} > 0") for k, h in hurwitz(symbols).items()]


def _polynomial(study: Study, letters: Sequence[str]) -> str:
    z, n = study.algebra.letter("z"), len(letters)
    powers = [f"{z}^{{{k}}}" if k > 1 else z * k for k in range(n, -1, -1)]
    return " + ".join(f"{letter} {power}".strip() for letter, power in zip(["", *letters], powers))


def _factors(study: Study, jacobian: Any, *, split: bool) -> list[list[Any]]:
    """The coefficients, after the leading 1, of the characteristic polynomial or of each of its factors."""
    algebra, z = study.algebra, sympy.Dummy()
    matrix = jacobian.applyfunc(lambda entry: sympy.cancel(entry) if entry.is_rational_function() else entry)
    found = []
    for rows in matrix.strongly_connected_components() if split else [list(range(matrix.rows))]:
        if len(rows) > HIGHEST_DEGREE:
            raise Omitted(f"it has no factors of degree {HIGHEST_DEGREE} or less to be seen")
        letters = {sympy.Dummy(): entry for entry in matrix[rows, rows]}
        simple = sympy.Matrix(len(rows), len(rows), [s if entry != 0 else 0 for s, entry in letters.items()])
        parts = [[c.xreplace(letters) for c in simple.charpoly(z).all_coeffs()]]
        if split and len(rows) > 1:
            whole = sympy.numer(sympy.together(sum(c * z**k for k, c in enumerate(reversed(parts[0])))))
            factors = [(f, times) for f, times in sympy.factor_list(whole)[1] if f.has(z)]
            parts = [sympy.Poly(f, z).all_coeffs() for f, times in factors for _ in range(times)]
        found += [[algebra.tidy(c / first) for c in others] for first, *others in parts]
    return found


def _test(study: Study, factors: list[list[Any]], trials: Sequence[Trial]) -> None:
    algebra, z, tested = study.algebra, sympy.Symbol("the eigenvalue"), False
    product = sympy.Mul(*(sum(c * z**k for k, c in enumerate(reversed([1, *factor]))) for factor in factors))
    for trial in trials:
        state = np.array([trial.values[name] for name in study.model.states], complex)
        jacobian = algebra.numerical_jacobian(trial.model, state.real)
        if not state.imag.any() and np.isfinite(jacobian).all():
            eigenvalues, tested = np.linalg.eigvals(jacobian), True
            sizes = np.abs(eigenvalues)
            for point in OFF_AXIS * np.maximum(sizes, 1e-6 * sizes.max() or 1.0):
                algebra.require([product], {**trial.values, z.name: point}, [np.prod(point - eigenvalues)])
    if not tested:
        raise Omitted(DISAGREES.replace("did not reproduce", "could not be tested against"))


def _negated(product: Any) -> Any:
    """With R0 - 1 for -(1 - R0)."""
    multiple, rest = product.as_independent(sympy.Symbol(R0), as_Add=False)
    return sympy.Mul(multiple, -rest) if rest.is_Add else -product


def _disease_free(study: Study) -> list[Block]:
    algebra = study.algebra
    jacobian = study.at_rest(lambda: algebra.jacobian)
    factors = algebra.attempt(lambda: _factors(study, jacobian, split=True))
    _test(study, factors, [trial for trial, _ in study.invasions])
    z, roots = algebra.letter("z"), [algebra.latex(_negated(factor[0]), "0") for factor in factors if len(factor) == 1]
    blocks: list[Block] = []
    aside = ", besides the zeros of the conserved totals," if algebra.laws else ""
    opening = f"At the disease-free state the eigenvalues of the Jacobian{aside} are"
    if roots:
        blocks += [said(opening), Display([(f"{z}_{{{k}}}", f"= {root}") for k, root in enumerate(roots, 1)])]
    for factor in (factor for factor in factors if len(factor) > 1):
        letters = [algebra.letter("q", k) for k in range(1, len(factor) + 1)]
        blocks += [
            said("and" if blocks else opening, f"the roots of ${_polynomial(study, letters)}$, with"),
            Display([(letter, f"= {algebra.latex(c, '0')}") for letter, c in zip(letters, factor)]),
        ]
        conditions = " and ".join(f"${left} {right}$" for left, right in _conditions(letters))
        blocks.append(
            said(f"By the Routh–Hurwitz criterion these roots have negative real parts if and only if {conditions}.")
        )
    return blocks


def _general(study: Study, letters: list[str]) -> list[Block]:
    """The coefficients at each equilibrium that has a closed form, and if some have none, in terms of the states."""
    algebra, blocks = study.algebra, list[Block]()

    def rows(values: dict[Any, Any], trials: list[Trial]) -> Display:
        (factor,) = algebra.attempt(lambda: _factors(study, algebra.jacobian.xreplace(values), split=False))
        _test(study, [factor], trials)
        return Display([(letter, f"= {algebra.latex(c, '*')}") for letter, c in zip(letters, factor)])

    with suppress(Omitted):
        if study.families and not any(family.free for family in study.families):
            for index, family in enumerate(study.families, 1):
                opening = f"In case {index} the coefficients are" if len(study.families) > 1 else "The coefficients are"
                blocks += [said(opening), rows(family.values, list(members(study, family.values, [], [])))]
            return blocks
    return [said("In terms of the equilibrium, the coefficients are"), rows({}, list(known_states(study)))]


def _values(study: Study, letters: list[str]) -> list[Block]:
    rows: list[list[Line]] = []
    symbols = [sympy.Symbol(letter) for letter in letters]
    determinants = hurwitz(symbols)
    for index, item in enumerate(study.feasible[:MOST_LISTED], 1):
        if len(item.eigenvalues) == len(letters) and (not study.model.infected or study.is_endemic(item.state)):
            values = dict(zip(letters, np.poly(item.eigenvalues).real[1:].tolist()))
            numbers = [*values.values(), *(study.algebra.value(h, values).real for h in determinants.values())]
            rows.append([[str(index)], *([Math(number(x, 4))] for x in numbers), [stability_word(item)]])
    names = [*letters, *(f"H_{{{k}}}" for k in determinants)]
    header: list[Line] = [["no."], *([Math(name)] for name in names), ["stability"]]
    caption = marked("The Routh–Hurwitz quantities of the equilibria listed above.")
    return [Table(caption, header, rows, "r" * (len(header) - 1) + "l")] if rows else []
