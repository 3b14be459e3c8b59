"""The sentences on the audit of a diagram by simulation."""

from collections.abc import Iterator

from ..results.records import DiagramData, Finding
from .phrases import count_word, place_words, sentence
from .stretches import listed

MOST_PLACES = 4  # of one sort of finding

_DISAGREEMENTS = {
    "missed equilibrium": "there is a stable equilibrium that could not be followed",
    "missed cycle": "there is a stable cycle that could not be followed",
    "attracts": "{branch} attracts, though it is not shown as stable",
    "repels": "{branch} repels, though it is shown as stable",
}
_OTHERS = {
    "cycle": "settle on cycles, which were not followed",
    "irregular": "stay irregular, as on a torus or in chaos",
    "unbounded": "grow without bound, or reach a place where the equations have no value",
    "sliding": "are caught on a jump in the equations",
    "outside": "leave the bounds",
    "family": "end in a family of solutions that are not isolated",
    "unsettled": "had not settled when they were stopped",
}


def check_summary(diagram: DiagramData) -> Iterator[str]:
    """One line, if the diagram was checked."""
    check = diagram.check
    if check is None:
        return
    count = len(check.disagreements)
    verdict = f"{count_word(count).lower()} disagreement{'s' * (count > 1)}"
    parts = [f"checked by {check.probes} simulations: {verdict}"]
    if check.added:
        parts[0] += f", once {count_word(check.added).lower()} missed branch{'es' * (check.added > 1)} had been added"
    for (kind, branch), own in _grouped(check.disagreements).items():
        parts.append(f"at {_places(own, diagram)} {_DISAGREEMENTS.get(kind, 'they differ').format(branch=branch)}")
    for (kind, _), own in _grouped(check.others).items():
        parts.append(f"at {_places(own, diagram)} some solutions {_OTHERS.get(kind, 'do something else')}")
    yield sentence("; ".join(parts))


def _grouped(findings: list[Finding]) -> dict[tuple[str, str | None], list[Finding]]:
    groups: dict[tuple[str, str | None], list[Finding]] = {}
    for finding in findings:
        groups.setdefault((finding.kind, finding.branch), []).append(finding)
    return groups


def _places(findings: list[Finding], diagram: DiagramData) -> str:
    places = (place_words(finding.parameters, diagram) for finding in findings)
    first, *rest = dict.fromkeys(places)
    return listed([first, *(place.partition(" = ")[2] for place in rest)], most=MOST_PLACES)
