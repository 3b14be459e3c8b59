"""Judging the equilibria: their special points, and their number and stability at probe values."""

import numpy as np

from ..oracle import points
from ..oracle.census import THOROUGH, Census, Equilibrium
from ..oracle.system import ZERO, System
from ..problem import Special
from .listing import Listing, Record, stability
from .verdict import Verdict

TYPES = ("LP", "BP", "HB")
STATE_NUDGES = 100  # a state may be this much less accurate than the parameter, as in the reference cases
ASTRAY = 1e-2  # a listed point within this relative distance is the same one, misplaced
REMOTE = 1e5  # natural states beyond this are on their way to infinity, where a diagram may end
FAINT = 1e-8  # a population below this, but not 0, is hard to tell from one that is absent


def _same_place(system: System, z: np.ndarray, true: np.ndarray, within: float = points.NUDGE) -> bool:
    size = np.maximum(system.scale(true), np.abs(true[:-1]).max() / 100)[:-1]
    states = np.all(np.abs(z - true)[:-1] <= min(STATE_NUDGES * within, 0.1) * size)
    return bool(states and abs(z[-1] - true[-1]) <= within * system.scale(true)[-1])


def _compare_notes(verdict: Verdict, listed: Record, true: Special, place: str) -> None:
    if true.type != "LP" and not true.notes:
        verdict.abstain("criticality or kind")
    for key, value in true.notes.items():
        verdict.require(
            listed.get(key) == value, f"wrong {key}", f"{true.type} at {place}: {listed.get(key)}, not {value}"
        )


def judge_points(verdict: Verdict, listing: Listing, census: Census) -> None:
    system = listing.system
    ((low, high),) = system.problem.vary.values()
    found, unexplained = census.special_points()
    verdict.abstain("a change in the census with no regular point", unexplained)
    verdict.complete += TYPES
    unmatched = listing.points(*TYPES)
    for true in (point for point in found if point.type in TYPES):
        place = listing.place(true.z[-1])
        if min(true.z[-1] - low, high - true.z[-1]) < points.NUDGE * (high - low) or true.z[:-1].max() > REMOTE:
            verdict.abstain("a point on the edge")
            continue
        verdict.points.append(true)
        near = [point for point in unmatched if _same_place(system, listing.z(point), true.z, ASTRAY)]
        near = [point for point in near if point["type"] == true.type or _same_place(system, listing.z(point), true.z)]
        listed = min(near, key=lambda point: system.distance(listing.z(point), true.z), default=None)
        if (
            listed
            and not _same_place(system, listing.z(listed), true.z)
            and _confirm(system, listed, listing.z(listed))
        ):
            listed = None  # it is a neighbour, true in its own right
        verdict.require(listed is not None, f"missed {true.type}", f"at {place}")
        if listed:
            unmatched.remove(listed)
            z = listing.z(listed)
            verdict.require(
                listed["type"] == true.type, "wrong type", f"{listed['type']} for the {true.type} at {place}"
            )
            verdict.require(
                _same_place(system, z, true.z), f"misplaced {true.type}", f"{listing.place(z[-1])}, not {place}"
            )
            if listed["type"] == true.type:
                _compare_notes(verdict, listed, true, place)
    for listed in unmatched:
        _judge_unexpected(verdict, listing, listed)


def _confirm(system: System, listed: Record, z: np.ndarray) -> Special | None:
    true = points.locate(system, listed["type"], z)
    return true if true and _same_place(system, z, true.z) else None


def _judge_unexpected(verdict: Verdict, listing: Listing, listed: Record) -> None:
    """A listed point that the census did not find may still be true."""
    system, kind, z = listing.system, listed["type"], listing.z(listed)
    place = listing.place(z[-1])
    if any(_same_place(system, z, true.z) for true in verdict.points):
        verdict.require(False, f"repeated {kind}", f"at {place}")
    elif system.problem.exact:
        verdict.require(False, f"false {kind}", f"at {place}: the normal form has none there")
    elif system.problem.positive and system.states(z).min() < -points.NUDGE * np.abs(z[:-1]).max() - FAINT:
        verdict.require(False, "wrong feasibility", f"the {kind} at {place} is outside the bounds")
    elif true := _confirm(system, listed, z):
        verdict.points.append(true)
        verdict.checks += 1
        _compare_notes(verdict, listed, true, place)
    elif reason := points.objection(system, kind, z):
        verdict.require(False, f"false {kind}", f"at {place}: {reason}")
    else:
        verdict.abstain("a degenerate listed point")
        verdict.complete = [other for other in verdict.complete if other != kind]


def _decided(system: System, root: Equilibrium) -> bool:
    """Whether the root is clearly isolated, feasible, and stable or not."""
    states = np.abs(system.states(root.z))
    if states.max() > REMOTE or (system.problem.positive and np.any((states > ZERO) & (states < FAINT))):
        return False
    if system.problem.exact and system.problem.exact.neutral(root.z[-1]):
        return True
    damped = np.all(np.abs(root.eigenvalues.real) > FAINT * np.abs(root.eigenvalues))
    return bool(damped and not points.critical_modes(system, root.z))


def _leaves(system: System, ends: np.ndarray) -> bool:
    """Whether a piece crosses a bound between its samples, and so has no one feasibility."""
    states = system.states(ends.T)
    crosses = np.any((states.min(axis=1) < -FAINT) & (states.max(axis=1) > FAINT))
    return bool(system.problem.positive and crosses and states.max(axis=1).min() > -FAINT)


def judge_counts(verdict: Verdict, listing: Listing, census: Census, p: float) -> None:
    system, place = listing.system, listing.place(p)
    pieces = [(b, k, share, listing.z(b)[k : k + 2]) for b, k, share in listing.crossings("equilibrium", p)]
    guesses = [ends[0] + share * (ends[1] - ends[0]) for _, _, share, ends in pieces]
    roots = census.near(p, THOROUGH, guesses)
    if any(_leaves(system, ends) for *_, ends in pieces) or not all(_decided(system, root) for root in roots):
        verdict.abstain("counts of equilibria")
        return
    listed = [stability(branch, k) for branch, k, *_ in pieces if branch["feasible"][k]]
    neutral = bool(system.problem.exact and system.problem.exact.neutral(p))
    stable = 0 if neutral else sum(not root.unstable_modes for root in roots)
    verdict.probes.setdefault(p, {}).update(equilibria=len(roots), stable_equilibria=stable)
    counts = (
        f"at {place}: {len(listed)} listed, {listed.count('stable')} stable; there are {len(roots)}, {stable} stable"
    )
    if len(listed) < len(roots):
        verdict.require(
            False, f"missed {'stable' if listed.count('stable') < stable else 'unstable'} equilibrium", counts
        )
    elif len(listed) > len(roots):
        verdict.require(False, "extra equilibrium", counts)
    elif "undecided" in listed and not neutral:
        verdict.require(False, "needlessly undecided", counts)
    else:
        verdict.require(listed.count("stable") == stable, "wrong stability", counts)


def judge_plane(verdict: Verdict, listing: Listing) -> None:
    verdict.complete += ["BT", "GH", "CP"]
    for listed in listing.points("BT", "GH", "CP"):
        kind, z = listed["type"], listing.z(listed)
        true, reason = points.codimension_two(listing.system, kind, z)
        if listed.get("kind") == "degenerate" and true is not None:
            place = f"at {listing.place(*z[-2:])}: {reason or 'it is not degenerate'}"
            verdict.require(reason in ("a is zero", "b is zero"), f"false degenerate {kind}", place)
            continue
        if true is None:
            verdict.abstain("a point of codimension two")
            verdict.complete = [other for other in verdict.complete if other != kind]
        else:
            verdict.require(true, f"false {kind}", f"at {listing.place(*z[-2:])}: {reason}")
            verdict.points += [Special(kind, z)] * true
