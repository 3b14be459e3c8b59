"""Large sparse systems against closed forms, and their linear algebra against the dense kind."""

import re
import tracemalloc

import numpy as np
import pytest
from large_cases import bratu, brusselator, brusselator_hopf, laplacian, modes, symbolic_brusselator
from scipy import sparse

import bifurc
from bifurc.core.sparse import Bordered, Factors
from bifurc.stability.rightmost import DENSE, TOO_MANY, rightmost

QUICK = bifurc.Settings(search=0)


def points(model, type, vary=None, settings=QUICK):
    result = bifurc.diagram(model, vary, cycles=False, settings=settings)
    assert result.finished
    (name,) = result.vary
    found = sorted((p for p in result.points if p.type == type), key=lambda p: p.parameters[name])
    return found, np.array([p.parameters[name] for p in found])


@pytest.mark.parametrize("given", ["jacobian", "sparsity", "nothing", "expressions"])
def test_brusselator_hopf_points(given):
    count = 200 if given == "jacobian" else 50
    model = symbolic_brusselator(count) if given == "expressions" else brusselator(count, given)
    assert model.field().sparse
    found, values = points(model, "HB")
    exact, periods = brusselator_hopf(count)
    assert values == pytest.approx(exact, rel=1e-10)
    assert [p.period for p in found] == pytest.approx(periods, rel=1e-8)
    assert found[0].criticality == "supercritical"


def test_the_bratu_fold_converges_at_second_order():
    (coarse,), (fine,) = (points(bratu(side), "LP", {"lam": (5, 8)})[1] for side in (10, 21))
    assert (4 * fine - coarse) / 3 == pytest.approx(6.808124423, abs=2e-4)


def test_pitchforks_of_allen_cahn_and_their_branches():
    diffusion = laplacian(120)
    model = bifurc.Model.from_function(lambda u, p: diffusion @ u + p * u - u**3, np.zeros(120), 1.0)
    result = bifurc.diagram(model, {"p": (1, 50)}, cycles=False, settings=QUICK)
    found = [p for p in result.points if p.type != "EP"]
    assert sorted(p.parameters["p"] for p in found) == pytest.approx(modes(120, 2), rel=1e-9)
    assert {p.kind for p in found} == {"pitchfork"}
    assert sorted(branch.stable.mean() > 0.8 for branch in result.branches) == [False, False, True]


def test_patches_each_with_a_conserved_total():
    count = 110
    mixing = sparse.diags_array([0.2, 1.0, 0.2], offsets=[-1, 0, 1], shape=(count, count)).tocsr()

    def f(u, beta):
        flow = beta * u[0] * (mixing @ u[1]) - u[1]
        return [-flow, flow]

    start, infected = np.repeat([[0.9], [0.1]], count, axis=1), [f"u{count + k}" for k in range(count)]
    model = bifurc.Model.from_function(f, start, {"beta": 0.5}, bounds=(0, 1), infected=infected)
    assert model.field().size == count
    threshold = 1 / (1 + 0.4 * np.cos(np.pi / (count + 1)))
    (found,), values = points(model, "BP", {"beta": (0.5, threshold + 1e-4)})
    assert values == pytest.approx([threshold], rel=1e-10) and found.direction == "forward"


def test_nothing_of_size_n_squared_is_formed():
    model = brusselator(1500)
    tracemalloc.start()
    _, values = points(model, "HB", {"b": (5.11, 5.13)}, bifurc.Settings(search=0, first_step=1, max_step=3))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(values) == 1 and peak < 3000**2 * 8 / 2


def test_an_unstable_pair_far_up_the_axis_is_not_hidden_by_slow_modes():
    n = 2 * DENSE
    matrix = sparse.block_diag([1e-2 * laplacian(n), [[0.05, 300], [-300, 0.05]]], format="lil")
    matrix[0, n] = matrix[n, 0] = 1e-3
    spectrum = rightmost(sparse.csr_array(matrix), np.ones(n + 2))
    assert spectrum.unstable == 2 and not spectrum.doubt
    assert spectrum.values[0] == pytest.approx(0.05 + 300j, abs=1e-6)


@pytest.mark.parametrize(("shift", "unstable"), [(10, 0), (30, 1), (60, 3), (110, 6)])
def test_each_copy_of_a_double_eigenvalue_is_counted(shift, unstable):
    matrix = sparse.kronsum(laplacian(20), laplacian(20), format="csr") + shift * sparse.eye_array(400)
    assert rightmost(matrix, np.ones(400)).unstable == unstable


def test_too_many_unstable_eigenvalues_are_owned_up_to():
    spectrum = rightmost(-laplacian(100), np.ones(100))
    assert spectrum.doubt == TOO_MANY and not spectrum.stable


def test_the_warning_covers_every_branch_point_that_was_passed_over():
    rates = np.append([1, 1.0005], np.linspace(1.001, 1.00101, 98))
    model = bifurc.Model.from_function(lambda u, p: (p - rates) * u, np.zeros(100), 0.5)
    result = bifurc.diagram(model, {"p": (0, 2)}, cycles=False, settings=bifurc.Settings(search=0, switch=False))
    (low,) = re.findall(f"{TOO_MANY} between p = (\\S+) and p = 2;", "".join(result.warnings))
    assert min(point.parameters["p"] for point in result.points if point.type == "BP") == pytest.approx(1, abs=1e-10)
    assert sum(point.type == "BP" for point in result.points) == np.count_nonzero(rates < float(low))


@pytest.mark.parametrize("distance", [1.0, 1e-8, 0.0])
def test_bordered_solves_stay_accurate_at_a_fold(distance):
    n, rng = 60, np.random.default_rng(0)
    matrix = sparse.csr_array(laplacian(n) + (modes(n, 1)[0] + distance) * sparse.eye_array(n)) / n**2
    column, border, side = rng.random(n), rng.random(n + 1), rng.normal(size=n + 1)
    whole = np.vstack([np.column_stack([matrix.toarray(), column]), border])
    bordered = Bordered(matrix, column, border)
    assert bordered.solve(side) == pytest.approx(np.linalg.solve(whole, side), rel=1e-8)
    assert np.sign(bordered.signed_distance()) == np.linalg.slogdet(whole)[0]


@pytest.mark.parametrize("seed", range(6))
def test_the_sign_of_a_determinant(seed):
    rng = np.random.default_rng(seed)
    dense = rng.normal(size=(30, 30)) * (rng.random((30, 30)) < 0.3)
    assert Factors(sparse.csr_array(dense)).sign() == np.linalg.slogdet(dense)[0]


@pytest.mark.parametrize("twisted", [False, True])
def test_a_ring_with_drift_is_symmetric_in_disguise_only_if_the_drift_cancels(twisted):
    n, rng = 60, np.random.default_rng(0)
    forward = np.roll(np.eye(n), 1, axis=1) * rng.uniform(0.5, 2, (n, 1))
    dense = (1 + 0.3 * twisted) * forward + forward.T - np.diag(rng.uniform(1, 4, n))
    exact, found = np.sort(np.linalg.eigvals(dense))[::-1], rightmost(sparse.csr_array(dense), rng.uniform(0.1, 9, n))
    assert found.unstable == np.count_nonzero(exact.real > 0) > 0
    assert found.values == pytest.approx(exact[: len(found.values)], abs=1e-11)


def test_many_unstable_eigenvalues_of_a_nearly_symmetric_matrix():
    n = DENSE // 2 + 10
    contact, same = sparse.diags_array(0.1 + 0.03 * np.cos(np.linspace(0, 6, n))), sparse.eye_array(n)
    moving = 0.01 * laplacian(n, n + 1)
    matrix = sparse.block_array([[moving - 0.21 * same, contact], [0.2 * same, moving - 0.11 * same]], format="csr")
    exact, found = np.sort(np.linalg.eigvals(matrix.toarray()).real)[::-1], rightmost(matrix, np.ones(2 * n))
    assert found.unstable == np.count_nonzero(exact > 0) > 10 and not found.doubt
    assert found.values[: found.unstable] == pytest.approx(exact[: found.unstable], abs=1e-11)


def test_each_of_many_totals_eliminates_its_largest_state():
    count = 20
    equations = {f"a{k}": f"b{k}*a{(k + 1) % count} - a{k}" for k in range(count)}
    equations |= {f"b{k}": f"2*(a{k} - b{k}*a{(k + 1) % count})" for k in range(count)}
    initial = {name: 1 + (name[0] == "ab"[int(name[1:]) % 2]) for name in equations}
    laws = bifurc.Model(equations, {}, initial=initial).laws()
    assert set(laws) == {((count + k, 1), (k, 2)) if k % 2 else ((k, 1), (count + k, 0.5)) for k in range(count)}


@pytest.mark.parametrize("crowding", [0, 1])
@pytest.mark.parametrize("way", [1, -1])
def test_a_branch_goes_on_through_branch_points_that_nearly_coincide(way, crowding):
    model = bifurc.Model({"x": "(p - 1 - c*x)*x", "y": "(p - 1.000002 - c*y)*y"}, {"p": 1 - 0.5 * way, "c": crowding})
    result = bifurc.diagram(model, {"p": (0, 2)}, cycles=False, settings=bifurc.Settings(search=0, switch=False))
    (branch,) = result.branches
    assert branch.ends == ("range", "range")
    (point,) = (point for point in result.points if point.type == "BP")  # so near, the two are listed as one
    assert min(abs(point.parameters["p"] - exact) for exact in (1, 1.000002)) < 1e-9
