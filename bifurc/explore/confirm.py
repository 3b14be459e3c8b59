"""The one place where each special point is checked against its definition, by the claims that the table lists for it.

A point that fails loses its type, and leaves a note on what happens there. Nothing is started from it.
"""

from ..core.marks import Ending, Type
from ..kinds.claims import Site, unexplained
from ..kinds.table import POINTS
from ..model.frame import Frame
from ..steady.curve import TIP
from .runs import Run


def confirm(frame: Frame, run: Run) -> None:
    """Check each special point of a run that is not the image of another. One may prove to be of another type."""
    _merge_at_pitchforks(frame, run)
    samples = run.samples
    sites = [
        Site(frame, samples, index, run.family)
        for index, sample in enumerate(samples)
        if (sample.type or sample.details.get("unexplained")) and not sample.details.keys() & {"origin", "confirmed"}
    ]
    for site, objection in [(site, _objection(site)) for site in sites]:
        if objection is None:
            site.sample.details["confirmed"] = True
            continue
        if site.sample.type == Type.HOM:
            run.ends[site.sample is samples[-1]] = Ending.SLOW
        site.sample.mark("").note = objection


def _objection(site: Site) -> str | None:
    sample = site.sample
    if sample.type in (Type.LP, Type.BP) and site.frame.field.piecewise and site.field.at_corner and site.turns():
        sample.mark(Type.LP, kind="corner")
    if not sample.type:
        return unexplained(site)
    return next((said for claim in POINTS[sample.type].claims if (said := claim(site)) is not None), None)


def _merge_at_pitchforks(frame: Frame, run: Run) -> None:
    """Drop the samples at the very tip of a side branch, where the parameter's direction is rounding noise."""
    for fork in [s for s in run.samples if s.type == Type.BP and s.details["kind"] == "pitchfork"]:
        for half in run.halves:
            half[:-1] = [s for s in half[:-1] if s is fork or frame.distance(fork.x, s.x) > 10 * TIP]
    vars(run).pop("geometry", None)
    vars(run).pop("_signs", None)
