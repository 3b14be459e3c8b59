"""A result in a few plain sentences, each of which is read off its data."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from ..core.marks import Ending, Solution, Type
from ..kinds.table import CURVES, ENDINGS, POINTS
from ..model.system import System
from ..results.records import Branch, DiagramData, EquilibriaData, Point
from .check_summary import check_summary
from .phrases import count_word, is_free_of_disease, missing_types, place_words, sentence
from .plane_summary import plane_summary
from .result_tables import ROUNDING
from .stretches import Line, Stretch, listed

MOST_BRANCHES = 12  # that each get their sentence
MOST_ENDS = 4  # of one sort, that each get their sentence
MOST_AMPLITUDES = 3
MOST_COMBINATIONS = 6  # of coexisting solutions, that each get their sentence
_ENDLESS = (Ending.HOMOCLINIC, Ending.SLOW)
_UNDECIDED = {
    "neutral": "Neutral means that a pair of eigenvalues is on the imaginary axis to within rounding, as at a centre "
    "in a family of closed orbits, so that they leave the stability undecided.",
    "undecided": "Undecided means that rounding hides the sign of the leading growth rate.",
}


def diagram_summary(diagram: DiagramData) -> list[str]:
    if not diagram.branches and len(diagram.vary) == 1:
        return ["No branch was followed."]
    sentences = [*(_one_parameter(diagram) if len(diagram.vary) == 1 else plane_summary(diagram)), *_ends(diagram)]
    sentences += [*map(sentence, diagram.remarks or ()), *_untrusted(diagram), *check_summary(diagram)]
    if not diagram.finished:
        sentences.append("The diagram is unfinished: there may be more than is shown.")
    return list(dict.fromkeys(sentences))


def role(branch: Branch, model: System) -> str:
    """What a branch is, in a word or two; nothing for a plain branch of equilibria."""
    if branch.vertical:
        return "vertical"
    cycle = "" if branch.kind != Solution.CYCLE else "periodic" if model.uses_time else "cycles"
    if not model.infected:
        return cycle
    if is_free_of_disease(branch, model):
        return f"disease-free {cycle}".strip()
    return cycle or ("endemic" if branch.feasible.any() else "")


def _name(branch: Branch) -> str:
    return f"branch {branch.name}" if branch.name[:1].isdigit() else branch.name


def _rough(value: float, digits: int = 4) -> str:
    """For an extreme that lies between samples: few digits, and no exponent for a number that is merely large."""
    return f"{float(f'{value:.{digits}g}'):.7g}"


def _sample_place(branch: Branch, index: int, diagram: DiagramData) -> str:
    return place_words({name: values[index] for name, values in branch.parameters.items()}, diagram)


def _one_parameter(diagram: DiagramData) -> Iterator[str]:
    line, model = Line(diagram), diagram.model
    stretches: dict[Branch, list[Stretch]] = {branch: [] for branch in diagram.branches}
    for stretch in line.stretches:
        stretches[stretch.branch].append(stretch)
    if len(stretches) > MOST_BRANCHES:
        seen = {s.branch for s in line.stretches if s.stable and not line.is_narrow(s.low, s.high)}
        stretches = {branch: own for branch, own in stretches.items() if branch in seen}
        if len(stretches) < len(diagram.branches):
            yield (
                f"Found {len(diagram.branches)} branches; those that are stable nowhere, "
                "or only in very narrow windows, are not described."
            )
    alike: dict[tuple[str, str], list[str]] = {}  # mirror images share a sentence
    for branch, own in stretches.items():
        if branch.vertical:
            solutions = "closed orbits" if branch.kind == Solution.CYCLE else "equilibria"
            noun, place = "family" if branch.kind == Solution.CYCLE else "continuum", _sample_place(branch, 0, diagram)
            yield sentence(f"{_name(branch)} is vertical: a {noun} of {solutions} at {place}")
        elif not branch.feasible.any():
            yield sentence(f"{_name(branch)} lies outside the bounds")
        elif branch.kind == Solution.CYCLE:
            for parts in _cycles(branch, own, line, model):
                alike.setdefault(parts, []).append(_name(branch))
        elif own:
            yield _equilibria(branch, own, line, model)
    yield from (f"{subject} ({listed(names)}) {rest}." for (subject, rest), names in alike.items())
    yield from (text for word, text in _UNDECIDED.items() if any(s.stability == word for s in line.stretches))
    yield from _coexistence(line, diagram)
    for point in diagram.points:
        if point.direction and point.feasible:
            yield _threshold(point, diagram)
    yield from _not_found(diagram)


def _ranges(stretches: list[Stretch], line: Line) -> str:
    return line.words(line.union((stretch.low, stretch.high) for stretch in stretches))


def _equilibria(branch: Branch, own: list[Stretch], line: Line, model: System) -> str:
    name = f"{_name(branch)} ({word})" if (word := role(branch, model)) else _name(branch)
    groups = {word: [s for s in own if s.stability == word] for word in ("stable", "unstable", "neutral", "undecided")}
    # A branch that folds is stable and unstable over the same values, in different parts.
    folded = any(max(a.low, b.low) < min(a.high, b.high) for a in groups["stable"] for b in own if not b.stable)
    verb, noun = ("has", " states") if folded else ("is", "")
    parts = [f"{word}{noun} {_ranges(group, line)}" for word, group in groups.items() if group]
    return sentence(f"{name} {verb} {', and '.join(parts)}")


def _between(values: np.ndarray) -> str:
    low, high = _rough(np.nanmin(values)), _rough(np.nanmax(values))
    return low if low == high else f"{low} to {high}"


def _cycles(branch: Branch, own: list[Stretch], line: Line, model: System) -> Iterator[tuple[str, str]]:
    """What stands before and after the branch's name, in a sentence on its stable part and one on the rest."""
    assert branch.period is not None
    what = "periodic response" if model.uses_time else "oscillations"
    what = f"disease-free {what}" if role(branch, model).startswith("disease-free") else what
    for word in ("stable", "unstable", "undecided"):
        group = [stretch for stretch in own if stretch.stability == word]
        if not group:
            continue
        samples = np.concatenate([np.arange(len(branch))[stretch.samples] for stretch in group])
        endless = any(end in _ENDLESS and index in samples for end, index in zip(branch.ends, (0, len(branch) - 1)))
        periods = f"{_rough(branch.period[samples].min())} and up" if endless else _between(branch.period[samples])
        amplitudes = _amplitudes(branch, samples, model) if word == "stable" else ""
        subject = f"{what} of undecided stability" if word == "undecided" else f"{word} {what}"
        yield subject.capitalize(), f"{_ranges(group, line)}, with period {periods}{amplitudes}"


def _amplitudes(branch: Branch, samples: np.ndarray, model: System) -> str:
    """Of the infected states, or else of the first few that move."""
    assert branch.minimum is not None and branch.maximum is not None
    for names in (model.infected, model.states):
        swings = {name: (branch.maximum[name] - branch.minimum[name])[samples].max() for name in names}
        moving = [name for name in names if swings[name] > 1e4 * ROUNDING * np.abs(branch.maximum[name]).max()]
        if moving:
            sizes = (f"{_rough(swings[name], 3)} in {name}" for name in moving[:MOST_AMPLITUDES])
            return f"; the amplitude, trough to peak, reaches about {listed(sizes)}"
    return ""


def _coexistence(line: Line, diagram: DiagramData) -> Iterator[str]:
    attractors = line.attractors()
    if () in attractors:
        cycles = diagram.cycles or any(branch.kind == Solution.CYCLE for branch in diagram.branches)
        what = "periodic response" if diagram.model.uses_time else "equilibrium" + " or cycle" * cycles
        inside = " inside the bounds" * any((branch.stable & ~branch.feasible).any() for branch in diagram.branches)
        caveat = "" if diagram.finished else ", but the diagram is unfinished"
        yield f"These branches have no stable {what}{inside} {line.words(attractors[()])}{caveat}."
    several = {present: ranges for present, ranges in attractors.items() if len(present) > 1}
    if len(several) > MOST_COMBINATIONS:
        where = line.words(line.union(each for ranges in several.values() for each in ranges))
        yield f"Up to {count_word(max(map(len, several))).lower()} stable solutions coexist {where}."
        return
    for present, ranges in several.items():
        counts = Counter(present)
        names = [f"{count_word(n).lower()} on " * (len(counts) < len(present)) + _name(b) for b, n in counts.items()]
        word = "Bistable" if len(present) == 2 else f"{count_word(len(present))} stable solutions coexist"
        yield f"{word} {line.words(ranges)}: {listed(names)}."


def _threshold(point: Point, diagram: DiagramData) -> str:
    meaning = ", so endemic states also exist where R0 < 1" if point.direction == "backward" else ""
    if meaning and diagram.finished and all(len(present) < 2 for present in Line(diagram).attractors()):
        meaning += ", though none of them is stable in this range"
    place = place_words(point.parameters, diagram)
    return f"R0 = 1 at {place} (label {point.label}); the bifurcation is {point.direction}{meaning}."


def _not_found(diagram: DiagramData) -> Iterator[str]:
    kinds = {branch.kind for branch in diagram.branches}
    if "equilibrium" in kinds:
        missing, inside = missing_types(diagram, (Type.LP, Type.BP, Type.HB))
        if missing:
            names = listed(f"no {POINTS[kind].words}" for kind in missing)
            onset = ", so no onset of oscillation was found" * (Type.HB in missing and "cycle" not in kinds)
            where = "on the branches of equilibria" if "cycle" in kinds else "on these branches"
            yield sentence(f"{names}{inside} {where} in this range{onset}")
        if Type.HB not in missing and "cycle" not in kinds:
            yield "No cycles could be followed from the Hopf points." if diagram.cycles else "Cycles were not followed."
    if "cycle" in kinds:
        missing, inside = missing_types(diagram, (Type.LPC, Type.PD, Type.NS))
        unlocated = list(_unlocated(diagram))
        yield from unlocated
        if missing and not unlocated:
            yield f"No {listed((POINTS[kind].words for kind in missing), 'or')} was found on the cycles{inside}."


def _unlocated(diagram: DiagramData) -> Iterator[str]:
    """The changes of stability that fall among cycles whose multipliers cannot be trusted."""
    for branch in diagram.branches:
        if branch.trusted is None:
            continue
        ((name, values),) = branch.parameters.items()
        changes = 1 + np.flatnonzero(branch.stable[1:] != branch.stable[:-1])
        near = [i for i in changes if not branch.labels[i] and not branch.trusted[i - 1 : i + 2].all()]
        if near:
            places = listed(dict.fromkeys(_rough(values[i]) for i in near))
            yield (
                f"{_name(branch)} changes stability near {name} = {places}, in a fold or another bifurcation "
                "that could not be located, as the multipliers cannot be trusted there."
            )


def _ends(diagram: DiagramData) -> Iterator[str]:
    """The ends that a reader would wonder about. Branches that end alike share a sentence."""
    points = {point.label: point for point in diagram.points}
    ends: dict[tuple[str, str], dict[str, dict[str, None]]] = {}
    for branch in diagram.branches:
        for index, reason in zip((0, -1), branch.ends):
            if ENDINGS[reason].unfinished or (ENDINGS[reason].told and branch.feasible[index]):
                point = points.get(int(branch.labels[index]))
                how = f", as the cycle meets a {point.kind}" if point and point.type == Type.HOM and point.kind else ""
                place = place_words(point.parameters, diagram) if point else _sample_place(branch, index, diagram)
                ends.setdefault((reason, how), {}).setdefault(place, {})[_name(branch)] = None
    for (reason, how), places in ends.items():
        groups = {f"at {place}": list(names) for place, names in places.items()}
        if len(groups) > MOST_ENDS:
            every = {name for names in groups.values() for name in names}
            groups = {f"at {len(groups)} places": [name for name in map(_name, diagram.branches) if name in every]}
        for where, names in groups.items():
            be, end = ("are", "end") if len(names) > 1 else ("is", "ends")
            verb = f"{be} unfinished" if ENDINGS[reason].unfinished else f"{be} cut" if reason == Ending.BUDGET else end
            yield sentence(f"{listed(names)} {verb} {where}: {ENDINGS[reason].words}{how}")


def _untrusted(diagram: DiagramData) -> Iterator[str]:
    claimed = (b for b in diagram.branches if not (b.kind in CURVES and CURVES[b.kind].caveat))
    doubts = {b: ~b.trusted for b in claimed if b.trusted is not None and not b.trusted.all()}
    if doubts:
        count, total = sum(doubt.sum() for doubt in doubts.values()), sum(map(len, doubts))
        spans = listed(
            f"{name} = {_between(np.concatenate([b.parameters[name][doubt] for b, doubt in doubts.items()]))}"
            for name in diagram.vary
        )
        yield (
            f"On {listed(map(_name, doubts))} the multipliers of {count} of {total} cycles ({spans}) "
            "cannot be trusted: stability there is uncertain, and no point is reported on their strength."
        )


def equilibria_summary(found: EquilibriaData) -> list[str]:
    inside = [item for item in found.equilibria if item.feasible]
    isolated = [item for item in inside if item.isolated]
    where = " inside the bounds" * bool(found.model.bounds)
    sentences = []
    if len(isolated) < len(inside):
        sentences.append("Equilibria are not isolated: each row so marked is one member of a continuum.")
    if isolated or not inside:
        stable = sum(item.stable for item in isolated)
        noun = f"{'isolated ' * (len(isolated) < len(inside))}equilibri{'a' if len(isolated) > 1 else 'um'}"
        share = f"; {count_word(stable).lower() if stable else 'none'} {'are' if stable > 1 else 'is'} stable"
        share = share if len(isolated) > 1 else f"; it is {'stable' if stable else 'not stable'}" * len(isolated)
        sentences.append(f"Found {count_word(len(isolated)).lower()} {noun}{where}{share}.")
    return sentences
