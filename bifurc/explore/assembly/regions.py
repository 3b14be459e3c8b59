"""The plane of two parameters by its stable equilibria, read from the scans along the first."""

from collections.abc import Sequence

import numpy as np

from ...arrays import Array
from ...core.marks import Solution, Type
from ...errors import abridged
from ...results.records import Regions
from ...steady.starts import spread
from ..seeds.sections import Section
from .columns import Columns
from .naming import infected_present

COLUMNS = 64
MOST_NAMED = 4  # infected states in the name of a region

Present = tuple[str, ...]  # the infected states that are not zero


def regions(sections: Sequence[Section]) -> Regions | None:
    """None where there are no equilibria to go by."""
    rows = sorted((s for s in sections if not s.axis and s.survey.complete), key=lambda section: section.level)
    if not rows or rows[0].plane.model.uses_time:
        return None
    frame = rows[0].plane
    kinds: dict[Present, int] = {}
    pieces = [_stable_pieces(section, kinds) for section in rows]
    present, strains = list(kinds), len(kinds.keys() - {()}) > 1
    x = list(spread(*frame.ranges[0], (np.arange(COLUMNS) + 0.5) / COLUMNS))
    for section in rows:  # a node in every stretch, however narrow
        special = [sample.x[-1] for sample in section.survey.special(Type.LP, Type.BP, Type.HB)]
        edges = np.unique([*frame.ranges[0], *special])
        x += [(a + b) / 2 for a, b in zip(edges, edges[1:]) if b - a > 1e-9 * np.ptp(edges)]  # noqa: RUF007
    nodes = np.unique(x)
    names = []
    for low, high, kind in pieces:
        covers = (low <= nodes[:, None]) & (nodes[:, None] < high)
        names.append(
            [_name(bool(frame.model.infected), [present[int(k)] for k in kind[row]], strains) for row in covers]
        )
    distinct, index = np.unique(names, return_inverse=True)
    levels = np.array([section.level for section in rows])
    return Regions(nodes, levels, index.reshape(len(rows), -1), tuple(map(str, distinct)))


def _stable_pieces(section: Section, kinds: dict[Present, int]) -> Array:
    """Shape (3, pieces): the ends of each stable, feasible piece of a branch, and its number in `kinds`."""
    pieces = []
    for run in section.survey.of_kind(Solution.EQUILIBRIUM):
        columns = Columns(section.survey, run)
        stable = [word == "stable" for word in columns.stability()]
        if columns.vertical or not (columns.feasible[:-1] & columns.feasible[1:]).any():
            continue
        kind = kinds.setdefault(infected_present(columns), len(kinds))
        values = columns.parameters[:, 0]
        for i in np.flatnonzero(np.array(stable[:-1], bool) & columns.feasible[:-1] & columns.feasible[1:]):
            pieces.append((*sorted(values[i : i + 2]), kind))
    return np.array(pieces, float).reshape(-1, 3).T


def _name(epidemic: bool, stable: list[Present], strains: bool) -> str:
    """Where branches differ in the infected states that they hold, as `strains` do, the name lists them."""
    count = len(stable)
    if epidemic:
        name = ("none stable", "endemic" if any(stable) else "disease-free", "bistable", "multistable")[min(count, 3)]
        held = " or ".join(abridged(names, MOST_NAMED) or "disease-free" for names in sorted(set(stable)))
        return f"{name} ({held})" if strains and any(stable) else name
    return f"{count} stable equilibria" if count > 1 else f"{count or 'no'} stable equilibrium"
