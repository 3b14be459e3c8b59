"""Judging in both directions: all that the oracle finds is listed, and all that is listed is true."""

from itertools import pairwise

import numpy as np

from ..oracle.census import Census
from ..oracle.system import System
from ..problem import Problem
from ..units import Units
from . import cycles, steady
from .listing import Listing, Record
from .verdict import Verdict

SHARES = (0.113, 0.371, 0.629, 0.937)  # of the range, where every model is probed; none is round
LOW = 0.00037  # and this one in a range that starts at 0
BERTH = 1e-3  # the relative distance that a probe keeps from special points
CYCLE_PROBES = 7  # integration is the oracle's main cost


def judge(problem: Problem, units: Units, result: Record) -> Verdict:
    with np.errstate(all="ignore"):  # the starts are wild, and some ranges hold a pole
        verdict, system = Verdict(), System(problem)
        listing, census = Listing(result, system, units), Census(system)
        if len(problem.vary) == 2:
            steady.judge_plane(verdict, listing)
            return verdict
        if not problem.period:
            steady.judge_points(verdict, listing, census)
        probes = _probes(verdict, listing)
        for p in [] if problem.period else probes:
            steady.judge_counts(verdict, listing, census, p)
        if problem.cycles:
            if problem.core:
                listing = Listing(result, System(problem.core), units)
                census = Census(listing.system)
            cycles.judge_points(verdict, listing)
            cycles.judge_listed(verdict, listing)
            for p in probes[:CYCLE_PROBES]:
                cycles.judge_reached(verdict, listing, census, p)
        return verdict


def _probes(verdict: Verdict, listing: Listing) -> list[float]:
    """Fixed shares of the range, and a value in each stretch between special points that holds none of those."""
    problem = listing.system.problem
    ((low, high),) = problem.vary.values()
    true = [float(point.z[-1]) for point in (problem.exact.points if problem.exact else verdict.points)]
    listed = [float(listing.values(point)) for point in listing.all_points if point["type"] != "EP"]
    fixed = [low + share * (high - low) for share in SHARES] + [LOW * high] * (low == 0)
    stretches = sorted(pairwise(sorted([low, *true, high])), key=lambda ends: ends[0] - ends[1])
    probes = fixed + [a + 0.447 * (b - a) for a, b in stretches if not any(a < p < b for p in fixed)]
    clear = [p for p in probes if all(abs(p - q) > BERTH * max(abs(q), (high - low) / 100) for q in true + listed)]
    verdict.abstain("a probe beside a special point", len(probes) - len(clear))
    return clear
