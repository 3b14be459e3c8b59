"""The sentences on a diagram in two parameters."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from ..core.marks import Type
from ..kinds.table import CURVES, POINTS, point_kind
from ..results.records import DiagramData
from .phrases import count_word, is_threshold, missing_types, place_words, sentence
from .result_tables import remark
from .stretches import listed

MOST_PLACES = 2  # points of one type in a plane whose place is given; the table has all


def plane_summary(diagram: DiagramData) -> Iterator[str]:
    curves = Counter(branch.kind for branch in diagram.branches if branch.kind in CURVES)
    counts = [f"{count_word(n).lower()} curve{'s' * (n > 1)} of {CURVES[kind].words}" for kind, n in curves.items()]
    yield sentence(f"found {listed(counts)}") if counts else "No bifurcation curve was found in these ranges."
    yield from (CURVES[kind].caveat for kind in curves if CURVES[kind].caveat)
    if thresholds := [branch.name for branch in diagram.branches if is_threshold(branch, diagram.model).any()]:
        yield f"R0 = 1 along {listed(thresholds)}."
    kind: str
    for kind, subject in ((Type.HB, "The Hopf points are"), (Type.BP, "The branch points are")):
        pieces = (zip(b.criticality or (), b.feasible) for b in diagram.branches if b.kind == kind)
        words = {word for piece in pieces for word, feasible in piece if feasible}
        if len(words) == 1 and (word := words.pop()):
            yield f"{'The bifurcation at R0 = 1 is' if word in ('forward', 'backward') else subject} {word} all along."
    special = [point for point in diagram.points if point.type != Type.EP and point.feasible]
    for kind in dict.fromkeys(point.type for point in special):
        own = [point for point in special if point.type == kind]
        places = (
            f"at {place_words(p.parameters, diagram)} ({', '.join(filter(None, [f'label {p.label}', remark(p)]))})"
            for p in own
        )
        labels = f"at labels {listed(str(point.label) for point in own)}"
        yield sentence(f"{point_kind(kind).words} {listed(places) if len(own) <= MOST_PLACES else labels}")
    if diagram.regions is not None:
        names = [diagram.regions.names[index] for index in np.unique(diagram.regions.index) if index >= 0]
        yield f"Regions by their stable equilibria: {'; '.join(names)}."
    possible = (Type.CP, Type.BT) * (Type.LP in curves) + (Type.BT, Type.GH) * (Type.HB in curves)
    missing, inside = missing_types(diagram, tuple(dict.fromkeys(possible)))
    if missing:
        yield f"No {listed((POINTS[kind].words for kind in missing), 'or')} on these curves in these ranges{inside}."
    expected = (Type.LPC, Type.PD, Type.NS) if diagram.model.uses_time else (Type.LP, Type.HB)
    searched = diagram.regions is not None or diagram.cycles  # unlike one curve followed from a point
    if counts and searched and (absent := [CURVES[kind].words for kind in expected if kind not in curves]):
        yield f"No curve of {listed(absent, 'or')} was found."
    if Type.HB in curves and searched and not diagram.cycles:
        yield "Bifurcations of cycles were not followed."
