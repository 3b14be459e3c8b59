"""Diagrams carried from sample to sample must have the points that each sample's own diagram has."""

import numpy as np
import pytest

import bifurc
from bifurc.sampling import blocks
from bifurc.sampling.carry.kernels import eliminate
from bifurc.sampling.carry.search import Search
from bifurc.sampling.job import Job
from bifurc.steady.methods import LOGARITHMIC, NEWTON
from bifurc.steady.search import settle

CUSP = bifurc.Model({"x": "p - b + a*x - x^3"}, {"p": 0, "a": 1, "b": 0}, vary={"p": (-2, 2)})


def rotating(growth):
    equations = {"x": "g*x - 2*y", "y": "g*y + 2*x"}
    return bifurc.Model(equations, {"p": 0, "a": 1}, definitions={"r": "x^2 + y^2", "g": growth}, vary={"p": (-1, 1)})


def line(equation, **more):
    return bifurc.Model({"x": equation}, {"p": 0, "a": 1}, vary={"p": (-1, 1)}, **more)


TREATED = bifurc.Model(
    {"I": "p*(1 + a*I)*I*(1 - I) - I"},
    {"p": 1, "a": 1},
    bounds={"I": (0, 1)},
    epidemic={"infected": ["I"]},
    vary={"p": (0.3, 2)},
)
SIS = bifurc.Model({"S": "I - p*S*I", "I": "p*S*I - I"}, {"p": 1}, initial={"S": 9, "I": 1}, vary={"p": (0.01, 0.2)})
# The model, the values of `a` with the anchor's first, whether cycles are sought, and how many at least are carried.
CASES = {
    "a pair of folds vanishes": (CUSP, [1, 1.3, 0.7, 0.3, 1e-2, 1e-4, -1e-4, -0.5], False, 2),
    "a pair of folds appears": (CUSP, [-1, -0.7, -0.3, -1e-4, 1e-4, 1e-2, 0.5], False, 2),
    "a pair of Hopf points appears": (rotating("a - (p - 0.13)^2 - r"), [-0.3, -0.2, -1e-5, 1e-5, 1e-3, 0.1], False, 1),
    "a pair of Hopf points vanishes": (rotating("a - p^2 - r"), [0.3, 0.2, 0.5, 1e-4, -1e-4, -0.1], False, 2),
    "the criticality changes": (rotating("p - a/9 + a*r"), [1, 0.6, 1e-3, 0, -1e-3, -0.6, -1], False, 3),
    "an isola appears": (line("(x + 2)*(a - (x - 1)^2 - (p - 0.3)^2)"), [-0.1, -0.2, -0.05, 1e-4, 1e-2], False, 2),
    "an isola vanishes": (line("(x + 2)*(a - (x - 1)^2 - p^2)"), [0.2, 0.25, 0.15, 1e-3, -1e-3], False, 2),
    "a fold leaves the range": (line("p - a - x^2"), [0.5, 0.3, 0.6, 0.9999, -0.9999, -1.0001], False, 2),
    "a fold enters the range": (line("p - a - x^2"), [-1.5, -1.6, -1.4, -1.0001, -0.9999, -0.8], False, 2),
    "a fold leaves the bounds": (line("p - (x - a)^2", bounds={"x": (0, 9)}), [0.2, 0.3, 1e-4, -1e-4, -0.1], False, 1),
    "a fold enters the bounds": (line("p - (x - a)^2", bounds={"x": (0, 9)}), [-0.2, -0.1, 1e-4, 0.1], False, 1),
    "a crossing comes apart": (line("p*x - x^2 + a"), [0, 0, 1e-3, -1e-3, -1e-7], False, 1),
    "a threshold turns backward": (TREATED, [0.3, 0.2, 0.35, 0.99, 1.01, 2], False, 2),
    "a threshold turns forward": (TREATED, [3, 2.7, 3.3, 1.01, 0.99, 0.5], False, 2),
    "an isola of cycles appears": (rotating("a - p^2 - (r - 1)^2/2"), [-0.3, -0.2, -0.1, 0.3], True, 2),
}


def described(rows):
    return [(row[1:], pytest.approx(row.numbers, rel=1e-8, abs=1e-9, nan_ok=True)) for row in rows]


def carried_from_first(model, name, values, cycles):
    """The rows of each sample that the first can be carried to, checked against its own diagram."""
    job, diagrams = Job(model, model.vary, False, cycles, bifurc.Settings()), []
    task = {index: {name: float(value)} for index, value in enumerate(values)}
    job.rows(task.pop(0), diagrams)
    found = {index: job.point_rows(points) for index, points in job.carried(diagrams[0], task, {}).items()}
    for index, rows in found.items():
        assert [(row[1:], row.numbers) for row in rows] == described(job.rows(task[index], [])), values[index]
    return found


@pytest.mark.parametrize("case", CASES)
def test_a_sample_is_carried_only_to_its_own_points(case):
    model, values, cycles, least = CASES[case]
    assert len(carried_from_first(model, "a", values, cycles)) >= least


def test_a_total_moves_with_a_sampled_initial_value():
    found = carried_from_first(SIS, "S", [9, 7, 11.5], True)
    assert [rows[0].numbers[0] for rows in found.values()] == pytest.approx([1 / 8, 1 / 12.5], rel=1e-12)


def test_the_malaria_threshold_is_carried_and_exact():
    found = carried_from_first(bifurc.load("malaria"), "gamma", [4.9, 4, 6], True)
    assert [rows[0].numbers[0] for rows in found.values()] == pytest.approx([0.28, 0.42], rel=1e-12)


@pytest.mark.parametrize(("name", "key"), [("seir", "gamma"), ("stirred_reactor", "B")])
def test_slow_modes_and_steep_terms_do_not_stop_the_carrying(name, key):
    model = bifurc.load(name)
    own = model.parameters[key]
    assert carried_from_first(model, key, [own, 0.99 * own], False)


def test_the_search_of_a_block_reaches_the_roots_that_a_diagrams_does(monkeypatch):
    shares, reached = [], Search._reached

    def both_ways(search, starts, methods, *repelling):
        found = reached(search, starts, methods, *repelling)
        free = np.isin(methods, (NEWTON, LOGARITHMIC), invert=True) | (not repelling)
        expected = settle(search.family.frame, starts[0, free], methods[free], iterations=30)
        shares.append(np.isclose(found[0, free], expected, atol=1e-3, equal_nan=True).all(axis=1).mean())
        return found

    monkeypatch.setattr(Search, "_reached", both_ways)
    assert carried_from_first(rotating("a*p - 2 - r + x"), "a", [1, 1], False)
    assert len(shares) == 2 and min(shares) > 0.95


def test_rows_depend_on_neither_order_nor_workers_nor_stops(tmp_path, monkeypatch):
    monkeypatch.setattr(blocks, "LARGEST", 40)
    a, b = np.random.default_rng(1).uniform([0.8, -0.3], [1.5, 0.3], (70, 2)).T
    a[:3] = -0.5, -0.4, 1e-3
    one, two = tmp_path / "one.csv", tmp_path / "two.csv"
    options = {"model": CUSP, "table": {"a": a, "b": b}, "cycles": False}
    rows = list(bifurc.sweep(**options, workers=1, file=one).rows())
    exact = [x for k in range(70) for x in (b[k] + np.array([-2, 2]) * (a[k] / 3) ** 1.5 if a[k] > 0 else [None])]
    assert [row["p"] for row in rows] == pytest.approx(exact, abs=1e-10)
    bifurc.sweep(**options, workers=2, file=two)
    assert two.read_bytes() == one.read_bytes()
    two.write_bytes(one.read_bytes()[:5000])
    bifurc.sweep(**options, workers=1, file=two)
    assert two.read_bytes() == one.read_bytes()
    turned = bifurc.sweep(CUSP, table={"a": a[::-1], "b": b[::-1]}, cycles=False, workers=1).rows()
    assert {(row["a"], row["p"]) for row in turned} == {(row["a"], row["p"]) for row in rows}


def test_blocks_hold_each_sample_once():
    values = np.random.default_rng(0).integers(0, 9, (1000, 3)).astype(float)
    found = list(blocks.blocks(values))
    assert sorted(np.concatenate(found)) == list(range(1000)) and {len(block) for block in found} == {125}


def test_elimination_pivots_in_each_lane():
    system = np.random.default_rng(0).normal(size=(4, 6, 50))
    system[0, 0, ::2] = 0
    expected = np.linalg.solve(system[:, :4].transpose(2, 0, 1), system[:, 4:].transpose(2, 0, 1))
    eliminate(system)
    assert system[:, 4:].transpose(2, 0, 1) == pytest.approx(expected)
