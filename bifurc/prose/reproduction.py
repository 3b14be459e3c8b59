"""R0 in sentences, and the split of the infected equations as a table."""

from __future__ import annotations

from ..core.marks import Solution
from ..epidemic.reproduction import ReproductionData
from ..epidemic.thresholds import Threshold
from ..formats.reproduction import split_texts
from ..formats.rows import Table
from .stretches import listed
from .tables import PROSE_WIDTH, prose, text_table

MAX_LISTED = 12  # states named in the sentence on the disease-free state


def split_table(result: ReproductionData) -> Table:
    rows = [[state, *parts.values()] for state, parts in split_texts(result).items()]
    return ["infected", "new infections", "transfers"], rows


def split_text(result: ReproductionData, width: int | None) -> str:
    """The split as a table, or where that would be too wide as two lines for each state."""
    header, rows = split_table(result)
    table = text_table(header, rows)
    if max(map(len, table.splitlines())) <= (width or PROSE_WIDTH):
        return table
    return prose((f"{row[0]}, {kind}: {text}" for row in rows for kind, text in zip(header[1:], row[1:])), width)


def value_sentences(result: ReproductionData) -> list[str]:
    """R0, where it comes from, and the state at which it holds."""
    if result.value is None:
        lines = [f"R0 is undefined: {result.reason}."]
        if result.growth_rate is not None and result.growth_rate > 0:
            lines.append(
                f"The disease-free state is unstable: a small outbreak grows at rate {result.growth_rate:.7g}."
            )
    else:
        origin = {"stated": "the file's formula", "periodic": "periodic", "next-generation": "next-generation matrix"}
        lines = [f"R0 = {result.value:.7g} ({origin[result.method]})"]
        if result.formula:
            lines.append(f"R0 = {result.formula}" + (f"  ({result.formula_note})" if result.formula_note else ""))
        elif result.method == "next-generation":
            lines.append("No short formula was found.")
        if result.latex:
            lines.append(f"LaTeX: R_0 = {result.latex}")
        lines += _comparisons(result)
    if result.disease_free is not None:
        present = [f"{name} = {value:.7g}" for name, value in result.disease_free.items() if value]
        shown = ", ".join(present[:MAX_LISTED]) + (", ..." if len(present) > MAX_LISTED else ", the rest 0")
        when = " (periodic; at t = 0)" if result.disease_free_is_periodic else ""
        lines.append(f"Disease-free state{when}: {shown if present else 'all states 0'}.")
    return [*lines, *(f"Note: {note}." for note in result.notes)]


def _comparisons(result: ReproductionData) -> list[str]:
    lines = []
    if result.method == "stated":
        if result.stated_is_threshold is not None:
            verb = "passes" if result.stated_is_threshold else "does NOT pass"
            lines.append(f"Checked: it {verb} 1 where the disease-free state loses stability.")
        if result.next_generation is None:
            lines.append(f"The next-generation value is undefined: {result.reason}.")
        else:
            kind = "periodic" if result.model.uses_time else "next-generation"
            lines.append(f"The {kind} value is {result.next_generation:.7g}.")
    if result.time_averaged is not None:
        lines.append(f"With rates averaged over the period it would be {result.time_averaged:.7g}.")
    if result.next_generation == 0:
        lines.append("A few infected cause next to no infections here; a large outbreak may still last.")
    return lines


def threshold_sentences(result: ReproductionData) -> list[str]:
    """What happens along the varied parameter."""
    if result.scan is None:
        return []
    ((name, (low, high)),) = result.vary.items()
    subject = "The disease-free state changes stability" if result.stated_is_threshold is False else "R0 = 1"
    lines = [f"{subject} at {name} = {p.parameters[name]:.7g}: {_meaning(result, p)}" for p in result.thresholds]
    known = [value for value in result.scan[1].tolist() if value == value]
    if known and not lines:
        lines.append(
            f"No threshold for {name} from {low:g} to {high:g}: R0 is between {min(known):.4g} and {max(known):.4g}."
        )
    folds = [fold.parameters[name] for fold in result.saddle_nodes]
    # Most often the stable states run from a fold, and one sentence says both.
    at_fold = {
        end for item in result.persistence or () for end in (item.low, item.high) if item.kind == Solution.EQUILIBRIUM
    }
    for fold, value in zip(result.saddle_nodes, folds):
        where = "" if fold.r0 is None else f", where R0 = {fold.r0:.7g}"
        if not low <= value <= high:
            where += ", outside the range"
        verdict = ", so R0 < 1 is not enough" if value in at_fold else ""
        lines.append(f"Saddle-node at {name} = {value:.7g}{where}: endemic states reach this far{verdict}.")
    backward = any(point.direction == "backward" for point in result.thresholds)
    if backward and not folds:
        lines.append("No saddle-node was found in or near the range: endemic states go on where R0 < 1.")
    if result.persistence and at_fold.isdisjoint(folds):
        what = {"equilibrium": "a stable endemic state", "cycle": "stable oscillations"}
        spans = (f"as {what[p.kind]} for {name} from {p.low:.7g} to {p.high:.7g}" for p in result.persistence)
        lines.append(f"The disease persists {listed(spans)}, so R0 < 1 is not enough.")
    elif result.persistence is None and (backward or folds):
        lines.append("Whether anything with infection is stable where R0 < 1 could not be decided.")
    elif not result.persistence and (backward or folds):
        where = "" if result.thresholds else " in this range"
        lines.append(f"The endemic states where R0 < 1 are all unstable{where}, and no stable cycle was found there.")
    return lines


def _meaning(result: ReproductionData, point: Threshold) -> str:
    a = (point.coefficients or {}).get("a", 0)
    if point.direction == "backward":
        only = "only " if result.persistence else ""
        return f"a backward bifurcation (a = {a:.3g}). {str(point.dies_out).title()} it {only}small outbreaks die out."
    fate = "small outbreaks die out" if result.saddle_nodes or result.persistence else "the disease dies out"
    if point.direction == "forward":
        return f"a forward bifurcation (a = {a:.3g}); {fate} {point.dies_out} it."
    lone = "" if result.model.uses_time else " No single smooth branch of endemic states starts here."
    return f"small outbreaks die out {point.dies_out} it.{lone}"
