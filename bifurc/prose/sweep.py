"""A sweep's result in words and small tables."""

from collections.abc import Sequence

import numpy as np

from ..formats.rows import Table as Cells
from ..kinds.table import point_kind
from ..sampling.job import FAILED, NONE, THRESHOLD, UNFINISHED
from ..sampling.mishaps import is_mishap
from ..sampling.statistics import LEVELS, Spread, counts, rounded
from ..sampling.table import Table

MAX_SHOWN = 12  # points; the JSON has them all
SIGNIFICANT = 0.01  # the p-value below which a correlation is put into words
_METHODS = {"latin-hypercube": "a Latin hypercube in", "grid": "a grid in", "table": "a table of"}


def _samples(count: int) -> str:
    return "1 sample" if count == 1 else f"{count:,} samples"


def troubles(table: Table) -> list[str]:
    """Warnings on the samples that failed, were left unfinished or had something to say, each with an example."""
    indices, _, codes, words = table.columns()
    found = []
    for verb, texts in (
        ("failed", [row.reason if row.type == FAILED else "" for row in words]),
        ("could not be finished", [row.reason if row.type == UNFINISHED else "" for row in words]),
        ("came with a warning", [row.warning for row in words]),
    ):
        chosen = np.flatnonzero(np.array([bool(text) for text in texts], bool)[codes])
        if len(chosen):
            count, first = len(np.unique(indices[chosen])), chosen[0]
            found.append(f"{_samples(count)} {verb}, such as sample {indices[first] + 1}: {texts[codes[first]]}")
    return found


def retries(table: Table) -> list[str]:
    """A warning on the samples that the same sweep would compute again."""
    indices, _, codes, words = table.columns()
    count = len(np.unique(indices[np.array([is_mishap(row.reason, row.warning) for row in words], bool)[codes]]))
    warning = f"the cause lay outside the model in {_samples(count)}, which the same sweep will try again"
    return [warning] if count else []


def title(spread: Spread) -> str:
    """Such as "Hopf point 1 of 2"."""
    family, space, place = spread.point.partition(" ")
    return point_kind(family).words + space + place


def quantile_table(spreads: Sequence[Spread]) -> Cells:
    header = ["point", "in", "samples", "least", *(f"{100 * level:g}%" for level in LEVELS[1:-1]), "greatest"]
    return header, [
        [spread.point, spread.parameter, spread.samples, *(rounded(q, 5) for q in spread.quantiles.values())]
        for spread in spreads[:MAX_SHOWN]
    ]


def correlation_table(table: Table, spreads: Sequence[Spread]) -> Cells:
    """A row for each sampled parameter and a column for each point."""
    shown, plane = spreads[:MAX_SHOWN], len(table.job.vary) > 1
    points = [f"{spread.point} in {spread.parameter}" if plane else spread.point for spread in shown]
    return ["partial rank correlation", *points], [
        [name, *(None if (r := spread.correlations[name]) is None else round(r, 3) for spread in shown)]
        for name in table.samples.names
    ]


def sentences(table: Table, spreads: Sequence[Spread]) -> list[str]:
    job, samples, count = table.job, table.samples, counts(table)
    ranges = " and ".join(f"{name} from {low:g} to {high:g}" for name, (low, high) in job.vary.items())
    done = _samples(len(samples))
    if count["done"] < len(samples):
        done = f"{count['done']:,} of {done}"
    diagram = "the diagram was computed" if job.cycles else "the diagram was computed without cycles"
    work = f"{'R0 was followed' if job.r0 else diagram} over {ranges}" if job.vary else "R0 was computed"
    lines = [f"For {done} ({_METHODS[samples.method]} {', '.join(samples.names)}), {work}."]
    lines += [_movement(spread, count["done"]) for spread in spreads[:MAX_SHOWN]]
    if len(spreads) > MAX_SHOWN:
        lines.append(f"{len(spreads) - MAX_SHOWN} rarer points are in the table and the JSON.")
    if not job.vary:
        lines += [f"R0 > 1 in {_samples(int(np.count_nonzero(spread.values > 1)))}." for spread in spreads]
    elif count[NONE]:
        lines.append(f"No {'threshold' if job.r0 else 'special point'} lies in the range in {_samples(count[NONE])}.")
    if any(spread.samples < count["done"] for spread in spreads):
        lines.append("The figures for a point leave out the samples that lack it; there it may lie beyond the range.")
    indices, _, codes, words = table.columns()
    backward = np.array([row.point.startswith(THRESHOLD) and row.direction == "backward" for row in words], bool)
    if number := len(np.unique(indices[backward[codes]])):
        advice = "; a sweep of the diagram finds the fold where it ends" if job.r0 else ""
        lines.append(f"The bifurcation is backward in {_samples(number)}: disease can persist where R0 < 1{advice}.")
    return lines


def _movement(spread: Spread, done: int) -> str:
    low, median, high = (f"{rounded(spread.quantiles[level], 4):.8g}" for level in (0.025, 0.5, 0.975))
    subject = "R0 is" if spread.point == "R0" else f"{title(spread)} lies at {spread.parameter} ="
    if " " not in spread.point and spread.point != "R0":
        subject = f"The {subject}"
    share = f" in the {_samples(spread.samples)} with it" if spread.samples < done else ""
    text = f"{subject[0].upper()}{subject[1:]} {median}"
    if low == high:
        return f"{text}{share}."
    text += f" (median; 95% from {low} to {high}){share}"
    clear = {name: r for name, r in spread.correlations.items() if r and (spread.p_values[name] or 0) < SIGNIFICANT}
    if clear:
        name = max(clear, key=lambda name: abs(clear[name]))
        text += f"; it follows {name} most closely, and {'rises' if clear[name] > 0 else 'falls'} as that rises"
    return f"{text}."
