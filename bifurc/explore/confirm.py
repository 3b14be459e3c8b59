"""The one place where each special point is checked against its definition, by the claims that the table lists for it.

A point that fails loses its type, and leaves a note on what happens there. Nothing is started from it.
"""

from ..core.marks import Ending, Type
from ..core.sample import Sample
from ..kinds.claims import Site, unexplained
from ..kinds.table import POINTS
from ..model.frame import Frame
from ..steady.curve import TIP
from .runs import Run


def confirm(frame: Frame, run: Run) -> None:
    """Check each special point of a run that is not the image of another."""
    _merge_at_pitchforks(frame, run)
    samples = run.samples
    for index, sample in enumerate(samples):
        if sample.origin is None and (sample.type or sample.details.get("unexplained")):
            checked = _checked(Site(frame, samples, index, run.family))
            if checked is not sample:
                run.replace(sample, checked)
            if sample.type == Type.HOM and not checked.type:
                run.ends[index > 0] = Ending.SLOW


def _checked(site: Site) -> Sample:
    """The point as it may be listed. Where the branch turns at a corner, it is a fold whatever it seemed."""
    if not site.sample.type:
        return site.sample.noting(unexplained(site))
    if site.sample.type in (Type.LP, Type.BP) and site.frame.field.piecewise and site.field.at_corner and site.turns():
        site.sample = site.sample.mark(Type.LP, kind="corner")
    objections = (claim(site) for claim in POINTS[site.sample.type or ""].claims)
    words = next((words for words in objections if words is not None), None)
    return site.sample if words is None else site.sample.noting(words)


def _merge_at_pitchforks(frame: Frame, run: Run) -> None:
    """Drop the samples at the very tip of a side branch, where the parameter's direction is rounding noise."""
    for fork in [s for s in run.samples if s.type == Type.BP and s.details["kind"] == "pitchfork"]:
        if fork not in run.samples:  # it was dropped for a neighbour, which must not be dropped for it in turn
            continue
        for half in run.halves:
            half[:-1] = [s for s in half[:-1] if s is fork or frame.distance(fork.x, s.x) > 10 * TIP]
