"""Judging the cycles: those that orbits reach must be listed, and those listed as stable must attract."""

from contextlib import suppress
from itertools import groupby

import numpy as np

from ..oracle import orbits
from ..oracle.census import STARTS, Census
from ..oracle.orbits import Cycle
from .listing import Listing, Record, stability
from .verdict import Verdict

LIKE = 0.03  # the share of a period or a swing by which a cycle may differ from a line between two samples
OPEN = 1e-2  # the share of its swing by which a listed orbit, integrated for its period, must not fail to close
TAME = 100  # the norm of a monodromy matrix up to which single shooting can be believed
NARROW = 1e-4  # of the parameter: so near a fold, shooting from a rounded orbit can land on its unstable twin
PIECES = 6  # stable stretches of cycles that are tested in one model, and as many special points
CRITICAL = {  # how far multipliers are from what each type of point claims
    "LPC": lambda values: np.abs(values - 1),
    "BPC": lambda values: np.abs(values - 1),
    "PD": lambda values: np.abs(values + 1),
    "NS": lambda values: np.abs(np.abs(values) - 1),
}


def _outline(listing: Listing, branch: Record) -> np.ndarray:
    """The period, the minima and the maxima of each sample."""
    extremes = [listing.units.natural(branch, listing.system.free, key) for key in ("minimum", "maximum")]
    return np.column_stack([np.array(branch["period"], float) * listing.units.rate, *extremes])


def _resembles(listing: Listing, cycle: Cycle, ends: np.ndarray, share: float) -> bool:
    swing = cycle.high - cycle.low + orbits.FLAT * listing.system.scale(cycle.high)
    allowed = LIKE * np.concatenate([[cycle.period], swing, swing]) + np.abs(ends[1] - ends[0])
    line = ends[0] + share * (ends[1] - ends[0])
    return bool(np.all(np.abs(np.concatenate([[cycle.period], cycle.low, cycle.high]) - line) <= allowed))


def judge_reached(verdict: Verdict, listing: Listing, census: Census, p: float) -> None:
    system = listing.system
    cycles, lost = orbits.stable_cycles(system, p, [] if system.problem.period else census.near(p, STARTS))
    verdict.abstain("an orbit that did not settle", lost)
    pieces = [(b, k, _outline(listing, b)[k : k + 2], share) for b, k, share in listing.crossings("cycle", p)]
    count = listed = sum(stability(branch, k) == "stable" and branch["feasible"][k] for branch, k, *_ in pieces)
    for cycle in cycles:
        like = {stability(b, k) for b, k, *line in pieces if b["feasible"][k] and _resembles(listing, cycle, *line)}
        kind = "wrong stability of a cycle" if like else "missed stable cycle"
        kind = "needlessly undecided cycle" if "undecided" in like else kind
        period = f"period {cycle.period / listing.units.rate:.6g}"
        if system.problem.period:
            period = f"{cycle.period / system.period(p):.0f} forcing periods"
        radius = np.abs(cycle.multipliers).max()
        verdict.require("stable" in like, kind, f"at {listing.place(p)}: {period}, largest multiplier {radius:.3g}")
        count += "stable" not in like
    if system.problem.exact and not lost:
        count = len(cycles)
        verdict.require(listed <= count, "false stable cycle", f"at {listing.place(p)}: {listed} listed, not {count}")
    if count != listed:
        verdict.probes.setdefault(p, {})["stable_cycles"] = count


def judge_listed(verdict: Verdict, listing: Listing) -> None:
    """Test the middle sample of each stable stretch."""
    samples = []
    for branch in (branch for branch in listing.branches if branch["kind"] == "cycle"):
        claims = [stability(branch, k) == "stable" and branch["feasible"][k] for k in range(len(branch["stable"]) - 1)]
        for claimed, group in groupby(range(len(claims)), claims.__getitem__):
            if claimed and len(stretch := list(group)) > 1:
                values = listing.values(branch)
                if np.ptp(values[stretch[0] : stretch[-1] + 2]) > NARROW * np.abs(values).max():
                    samples.append((branch, stretch[len(stretch) // 2]))
                else:
                    verdict.abstain("a stable window too narrow for shooting")
    verdict.abstain("a listed stable cycle", len(samples[PIECES:]))
    for branch, k in samples[:PIECES]:
        p, period = float(listing.values(branch)[k]), branch["period"][k] * listing.units.rate
        orbit = listing.orbit(branch["orbits"][k])
        z = np.append(orbit[0], p)
        cycle = orbits.shoot(listing.system, z, period)
        where = f"{branch['name']} at {listing.place(p)}"
        before = len(verdict.faults)
        if cycle and cycle.stable is not None and _resembles(listing, cycle, _outline(listing, branch)[[k, k]], 0):
            verdict.require(
                cycle.stable, "false stable cycle", f"{where}: multiplier {abs(cycle.multipliers).max():.3g}"
            )
        elif _fails_to_close(listing, z, period, orbit):
            verdict.require(False, "false stable cycle", f"{where}: the orbit does not close")
        else:
            verdict.abstain("a listed stable cycle")
        if len(verdict.faults) > before:
            others = sum(b["stable"][j] and b["feasible"][j] for b, j, _ in listing.crossings("cycle", p)) - 1
            verdict.probes.setdefault(p, {})["stable_cycles"] = others


def _fails_to_close(listing: Listing, z: np.ndarray, period: float, orbit: np.ndarray) -> bool:
    """Whether the orbit misses its start by more than the rounding of that start can explain."""
    system = listing.system
    size = np.ptp(orbit, axis=0) + orbits.FLAT * system.scale(np.abs(orbit).max(axis=0))
    if system.problem.positive and np.any((orbit[0] < OPEN * size) & (np.ptp(orbit, axis=0) > 0)):
        return False  # a small population has lost its digits
    with suppress(np.linalg.LinAlgError):
        end, matrix, units = orbits.monodromy(system, z, period)
        gain = np.abs(matrix * (units / size)[:, None] * (size / units)).sum(axis=1).max()
        return bool(gain < TAME and (np.abs(end - z[:-1]) / size).max() > OPEN * (1 + gain))
    return False


def judge_points(verdict: Verdict, listing: Listing) -> None:
    system, listed = listing.system, listing.points(*CRITICAL, "HOM")
    if system.problem.exact:
        verdict.complete += [*CRITICAL, "HOM"]
        for true in (point for point in system.problem.exact.points if point.type in CRITICAL):
            within = orbits.CLOSED * system.scale(true.z)[-1]
            same = [x for x in listed if x["type"] == true.type and abs(listing.values(x) - true.z[-1]) <= within]
            verdict.points.append(true)
            verdict.require(bool(same), f"missed {true.type}", f"at {listing.place(true.z[-1])}")
            listed = [point for point in listed if point not in same[:1]]
    for number, point in enumerate(listed):
        kind, place = point["type"], listing.place(float(listing.values(point)))
        if system.problem.exact or (kind == "HOM" and system.problem.period):
            verdict.complete += [kind] * (kind not in verdict.complete)
            verdict.require(False, f"false {kind}", f"at {place}: this model has none there")
        elif number >= PIECES or (true := _meets_definition(listing, point)) is None:
            verdict.abstain("a special point of cycles")
        else:
            verdict.require(
                true, f"false {kind}", f"at {place}: {'no saddle' if kind == 'HOM' else 'no such multiplier'}"
            )


def _meets_definition(listing: Listing, point: Record) -> bool | None:
    system, p = listing.system, float(listing.values(point))
    orbit = listing.orbit(point["orbit"])
    size = np.ptp(orbit, axis=0) + orbits.FLAT * system.scale(np.abs(orbit).max(axis=0))
    if point["type"] == "HOM":  # an equilibrium lies beside the orbit, here or just beyond a saddle-node
        nearby = [p + shift * system.floors[-1] for shift in (0, -1, 1)]
        roots = np.vstack([Census(system).solve(orbit[:: 1 + len(orbit) // 50], value) for value in nearby])
        gaps = [(np.abs(orbit - root) / size).max(axis=1).min() for root in roots if np.isfinite(root[0])]
        return True if min(gaps, default=1) < 0.1 else False if min(gaps, default=1) > 0.3 else None
    z = np.append(orbit[0], p)
    with suppress(np.linalg.LinAlgError):
        end, matrix, units = orbits.monodromy(system, z, point["period"] * listing.units.rate)
        if np.abs(matrix).max() < TAME and (np.abs(end - z[:-1]) / units).max() < 100 * orbits.CLOSED:
            miss = CRITICAL[point["type"]](orbits.multipliers(system, z, matrix, units)).min()
            return True if miss < orbits.MARGIN else False if miss > 10 * orbits.MARGIN else None
    return None
