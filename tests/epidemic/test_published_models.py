"""Published models in their own units, at default settings, against values computed without bifurc.

The files in published/ follow the named papers' equations. Most parameter values were written from memory, and the
ranges are ours, so the numbers here are no quotation. Each was computed in one of these ways:

LP, BP, HB   Newton's method on f = 0 with the real part of the critical eigenvalue, unless a formula is given.
LPC, PD, NS  Single shooting (Dormand-Prince at 1e-12 with variational equations) with a condition on the multipliers.
HOM          Bisection on the side to which the saddle's unstable manifold returns.
BT, CP, GH   Newton's method on f = 0 with the last two coefficients of the characteristic polynomial, with det J and
             the fold's quadratic coefficient, or with the Hopf condition and the first Lyapunov coefficient.
attractors   Equilibria by Newton's method from 150 random starts, and cycles by long simulations from random starts.

The solvers for points started near bifurc's answers. So they confirm each point; the attractors test for omissions.
"""

from functools import cache
from pathlib import Path

import numpy as np
import pytest
from known import branches, points

import bifurc

FOLDER = Path(__file__).parents[1] / "published"
DIGITS = 2e-7  # the table prints seven digits
LIMIT = 2e-6  # a HOM is only the last cycle computed

# fmt: off
# Every special point inside the bounds.
POINTS = {
    "adaptive_network": {
        "BP": [(0.002 + 0.6) / 20], "LP": [0.00363535926], "HB": [0.00722584399], "LPC": [0.00693358167],
        "HOM": [0.0070163715]},
    # The disease invades the state P where (sigma - 1) P = alpha + d + r u. The HOM is a loop through both.
    "allee_disease": {"BP": [1 + 0.37 / 1, 1 + 0.37 / 0.1], "HB": [4.06883174], "HOM": [4.1571084]},
    "circadian_clock": {
        "HB": [3.18277473, 6.5726724],
        "PD": [4.11277027, 4.40443813, 4.51547226, 4.54396132, 5.3233289, 5.3379921, 5.41492454, 5.79647892]},
    "constant_removal": {"HB": [5.20231291], "HOM": [5.0859218]},
    # The cycle ends on the fold itself.
    "cortical_column": {
        "LP": [-41.3014105, 113.586273], "HB": [-12.1474923, 89.829108, 315.696428], "LPC": [137.379267],
        "HOM": [113.586273]},
    "double_phosphorylation": {"LP": [44.4344511, 58.3289944]},
    "hospital_beds": {
        "LP": [0.0334188213], "HB": [0.0220892274, 0.0334157171], "LPC": [0.0216035592],
        "HOM": [0.0230331672, 0.0334125953]},
    "immune_impairment": {"BP": [0.2 * 0.1 / 1, 0.0200422882, 0.383803866]},
    "immunity_stages": {"BP": [0.25], "HB": [0.273185038, 0.289000721]},
    "influenza_resonance": {},
    "measles_terms": {"PD": [0.0976471581]},
    "peroxidase": {"HB": [0.805929885], "LPC": [0.843913612], "NS": [0.825202237]},
    "pertussis_boosting": {"HB": [2.06362385, 13.6169296], "LPC": [14.9368308]},
    "tumour_immunity": {"BP": [0.18 * 0.0412 / 1.101e-7], "LP": [21290.466]},
}

# Where cascades and subharmonics have no end, the points that any diagram must have.
LEADING_POINTS = {
    "calcium_bursting": {
        "HB": [0.530026626, 0.785073997],
        "PD": [0.562105051, 0.589559681, 0.614532783, 0.678345421, 0.684115476, 0.699375687, 0.703542882, 0.722176933]},
    "food_chain": {
        "HB": [2.11378652], "LPC": [2.44661422, 2.55466131, 2.66065936, 2.89576321],
        "PD": [2.29088322, 2.37800243, 2.48780678, 2.49775605, 2.52357098, 2.69142321, 2.87137562]},
    # The fold and the second doubling are those of the three-yearly epidemics, which no branch leads to.
    "measles_days": {"LPC": [0.0972093592], "PD": [0.0545497178, 0.143924856, 0.229817155, 0.25480136, 0.25876006]},
    "seasonal_boosting": {
        "LPC": [1.58311749], "PD": [2.07566959, 2.69705558], "NS": [2.06464931, 2.27306689, 13.6023175]},
}

# At a value of the parameter: the equilibria inside the bounds, the stable ones, and the periods of the stable cycles.
ATTRACTORS = {
    "allee_disease": {2.2507: (4, 2, []), 4.1262: (4, 1, [262.6]), 5.3766: (3, 1, [])},
    "calcium_bursting": {0.50015: (1, 1, []), 0.60018: (1, 0, [6.06]), 0.70021: (1, 0, [4.051])},
    "circadian_clock": {3.7511: (1, 0, [83.66]), 4.5639: (1, 0, []), 5.3766: (1, 0, [409.9])},
    "cortical_column": {50.015: (3, 2, []), 100.03: (3, 1, [0.09621]), 200.06: (1, 0, [0.09206])},
    "food_chain": {2.3238: (4, 0, [126.6]), 3.6165: (4, 0, [])},
    "hospital_beds": {0.02084: (3, 2, []), 0.036678: (1, 1, [])},
    "immune_impairment": {0.17088: (3, 1, []), 0.66853: (4, 2, [])},
    "influenza_resonance": {4: (0, 0, [1]), 8: (0, 0, [1])},
    "measles_days": {0.02: (0, 0, [365]), 0.1: (0, 0, [730, 1095]), 0.15: (0, 0, [730, 2190]), 0.28: (0, 0, [])},
    "measles_terms": {0.05: (0, 0, [365]), 0.25: (0, 0, [730])},
    "peroxidase": {0.52516: (1, 0, [20.58]), 0.97529: (1, 1, [])},
    "pertussis_boosting": {6.6687: (2, 0, [2.454]), 16.672: (2, 1, [])},
    "tumour_immunity": {17505: (4, 2, []), 50515: (2, 1, []), 83525: (1, 1, [])},
}

# The two ranges, and every BT, CP and GH inside the bounds.
PLANES = {
    "adaptive_network": (
        {"p": (0.0001, 0.012), "w": (0, 0.8)},
        {"BT": [(0.00117185391, 0.0631393809)], "GH": [(0.00237378091, 0.173499098)]}),
    "allee_disease": (
        {"sigma": (1, 8), "alpha": (0.02, 0.3)},
        {"BT": [(3.9594121, 0.0271506688)], "CP": [(3.20404994, 0.0881917539)]}),
    "cortical_column": (
        {"p": (-100, 400), "C": (100, 160)}, {"BT": [(15.937087, 110.344437)], "GH": [(42.8804992, 137.153288)]}),
    "hospital_beds": (
        {"b": (0.005, 0.1), "mu1": (10.3, 10.7)},
        {"BT": [(0.0332385509, 10.4508223)], "GH": [(0.0254877041, 10.4278859)]}),
    "pertussis_boosting": ({"nu": (0, 20), "mu": (0.005, 0.03)}, {"GH": [(9.99301355, 0.0147000896)]}),
}
# fmt: on


@cache
def diagram(name, **ranges):
    result = bifurc.diagram(FOLDER / f"{name}.toml", ranges or None)
    assert result.finished, result.warnings
    return result


def values(result, kind):
    return [value for point in points(result, kind) for value in point.parameters.values()]


def crossings(result, kind, value):
    """(stable, period) wherever a feasible branch of this kind passes the parameter's value."""
    for branch in branches(result, kind):
        (along,) = branch.parameters.values()
        for i in np.flatnonzero((along[:-1] < value) != (along[1:] < value)):
            share = (value - along[i]) / (along[i + 1] - along[i])
            period = np.interp(share, [0, 1], branch.period[i : i + 2]) if kind == "cycle" else None
            if branch.feasible[i]:
                yield branch.stable[i], period


@pytest.mark.parametrize("name", POINTS)
def test_all_points(name):
    result = diagram(name)
    assert {point.type for point in points(result)} == set(POINTS[name])
    for kind, expected in POINTS[name].items():
        assert values(result, kind) == pytest.approx(expected, rel=LIMIT if kind == "HOM" else DIGITS), kind


@pytest.mark.parametrize("name", LEADING_POINTS)
def test_leading_points(name):
    for kind, expected in LEADING_POINTS[name].items():
        found = values(diagram(name), kind)
        assert [found.count(pytest.approx(value, rel=DIGITS)) for value in expected] == [1] * len(expected), kind


@pytest.mark.parametrize("name", ATTRACTORS)
def test_attractors(name):
    for value, (count, stable_count, periods) in ATTRACTORS[name].items():
        steady = [stable for stable, _ in crossings(diagram(name), "equilibrium", value)]
        assert (len(steady), sum(steady)) == (count, stable_count), value
        found = sorted(period for stable, period in crossings(diagram(name), "cycle", value) if stable)
        assert found == pytest.approx(periods, rel=0.01), value  # a chord between two samples


@pytest.mark.parametrize("name", PLANES)
def test_points_of_codimension_two(name):
    ranges, expected = PLANES[name]
    for kind in ("BT", "CP", "GH"):
        assert values(diagram(name, **ranges), kind) == pytest.approx(np.ravel(expected.get(kind, [])), rel=DIGITS)


def test_treatment_at_capacity_gives_a_corner_and_a_fold():
    """Below capacity lambda S = d + gamma + epsilon + r. Above it the fold is a double root for I."""
    recruits, death, exits, rate, capacity = 80, 0.8, 0.82, 1.5, 3
    corner = (exits + rate) * death / (recruits - (exits + rate) * capacity)
    fold = exits * death / (np.sqrt(recruits) - np.sqrt(rate * capacity)) ** 2
    result = diagram("limited_treatment")
    assert values(result, "BP") == pytest.approx([(exits + rate) * death / recruits], rel=DIGITS)
    assert values(result, "LP") == pytest.approx([fold, corner], rel=DIGITS)


def test_the_homoclinic_curve_passes_the_end_of_the_cycles():
    curves = branches(diagram("allee_disease", **PLANES["allee_disease"][0]), "HOM")
    (curve,) = (curve.parameters for curve in curves if curve.parameters["alpha"].max() > 0.1)
    order = np.argsort(curve["alpha"])
    sigma = np.interp(0.1, curve["alpha"][order], curve["sigma"][order])
    assert [sigma] == pytest.approx(POINTS["allee_disease"]["HOM"], rel=1e-3)  # a chord between two samples


def test_no_cusps_where_the_fold_of_cycles_meets_the_homoclinic_curve():
    """The fold of cycles from the GH ends at a homoclinic orbit to a neutral saddle, where it is lost in rounding."""
    result = diagram("hospital_beds", **PLANES["hospital_beds"][0])
    (curve,) = branches(result, "LPC")
    assert "homoclinic" in curve.ends
    assert not points(result, "CPC")
