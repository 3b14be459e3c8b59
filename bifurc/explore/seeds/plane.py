"""Everything over two parameters: scans find special points, and each is followed in both."""

import numpy as np

from ...core.marks import Solution
from ..worklist import Plane
from .sections import MAX_FURTHER, Section, beside_double_zeros, further_level, planned_levels


def seek_across(plane: Plane, sections: list[Section]) -> None:
    """Make the planned scans, and then others wherever the curves leave a band unexamined. Each joins `sections`."""
    survey, cycles = plane.survey, plane.cycles in plane.tracers
    effort = survey.settings.search

    def scan(axis: int, level: float) -> None:
        sections.append(section := Section(survey, axis, level, cycles))
        runs = section.survey.of_kind(Solution.EQUILIBRIUM)
        if runs and not survey.runs:
            points = section.lift(np.vstack([run.geometry[0] for run in runs]))
            survey.frame.learn_sizes(points[survey.frame.feasible(points)])
        if not section.survey.complete:
            survey.warn(f"the scan at {section.place} could not be finished, so a curve may be missing")
        plane.run(section)

    for axis, level in list(planned_levels(survey.frame))[: None if effort else 1]:
        scan(axis, level)
    errors = [section.error for section in sections if section.error]
    if len(errors) == len(sections):
        raise errors[0]
    for _ in range(MAX_FURTHER * effort):
        further = further_level(survey, [section.level for section in sections if not section.axis])
        if further is None:
            break
        scan(0, further)
    for axis, level in list(beside_double_zeros(survey)) if cycles and effort else ():
        scan(axis, level)
