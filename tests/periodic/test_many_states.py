"""Cycles of models with many states: LAPACK's algebra against the kernels, and a ring against its closed form."""

import numpy as np
import pytest
from large_cases import ring_of_oscillators

import bifurc
from bifurc.periodic import kernels, schur, wide
from bifurc.periodic.scheme import gauss, radau


@pytest.mark.parametrize(("seed", "scheme", "filled"), [(0, gauss, 1.0), (1, radau, 0.03), (2, gauss, 0.03)])
def test_both_kinds_of_algebra_give_the_same_newton_step(seed, scheme, filled):
    rng, scheme, count, n, g = np.random.default_rng(seed), scheme(), 6, 24, 2 + seed % 2
    points = count * len(scheme.nodes)
    x, widths = rng.uniform(0.5, 2, count + points * n + g), rng.dirichlet(np.ones(count))
    entries = np.arange(n * (n + g), dtype=np.uint64).reshape(n, n + g)
    registers, sizes = 3 * rng.normal(size=(entries.size, points)), rng.uniform(0.1, 3, (count, n))
    registers[entries[:, :n][rng.random((n, n)) - np.eye(n) > filled]] = 0
    problem = x, widths, sizes, scheme.slopes, scheme.closing, registers, entries
    condensed = kernels.condense(*problem)
    for ours, theirs in zip(wide.condense(*problem), condensed):
        assert ours == pytest.approx(theirs, rel=1e-8, abs=1e-9)
    system = *condensed, sizes, np.ones(g), rng.normal(size=(g, len(x))), 0.3
    (ours, sign), (theirs, their_sign) = wide.solve_cyclic(*system), kernels.solve_cyclic(*system)
    assert ours == pytest.approx(theirs, rel=1e-7, abs=1e-9) and sign == their_sign


def test_both_kinds_of_algebra_give_the_same_multipliers():
    factors = np.random.default_rng(0).normal(size=(60, 6, 6))

    def logarithms(blocks, taken_out, first):
        own = [first == start for start in set(first)]
        return np.sort(np.hstack([np.log(abs(np.linalg.eigvals(blocks[np.ix_(b, b)]))) + taken_out[b] for b in own]))

    assert logarithms(*wide.periodic_schur(factors)) == pytest.approx(logarithms(*schur.periodic_schur(factors)))


def test_the_cycles_of_a_sparse_ring():
    cells, coupling = 50, 15.0
    model = ring_of_oscillators(cells, coupling)
    assert model.field().sparse
    result = bifurc.diagram(model, {"p": (-0.1, 0.002)}, settings=bifurc.Settings(search=0, max_step=1))
    (branch,) = (branch for branch in result.branches if branch.kind == "cycle")
    assert result.finished and branch.stable.all() and branch.multipliers.shape[1] == 2 * cells
    assert branch.period == pytest.approx(2 * np.pi, rel=1e-7)
    assert branch.maximum["x3"] ** 2 == pytest.approx(branch.parameters["p"], abs=1e-7)
    slowest = 4 * coupling * np.sin(np.pi / cells) ** 2
    assert branch.multipliers[-1, :4] == pytest.approx(
        np.exp(-2 * np.pi * np.array([0, 0.004, slowest, slowest])), 1e-5
    )
