"""Everything over two parameters: scans find special points, and each is followed in both."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..runs import Survey
from ..tracers.critical import CriticalExplorer
from .sections import MAX_FURTHER, Section, beside_double_zeros, further_level, planned_levels

if TYPE_CHECKING:
    from ..tracers.critical_cycles import CriticalCycleExplorer


class Plane:
    """Fills a survey over two parameters."""

    def __init__(self, survey: Survey, cycles: bool) -> None:
        self.survey, self.frame, self.cycles = survey, survey.frame, cycles
        self.sections: list[Section] = []
        self.steady = CriticalExplorer(survey)

    @cached_property
    def periodic(self) -> "CriticalCycleExplorer":
        """Made when first needed, as it loads the compiled kernels."""
        from ..tracers.critical_cycles import CriticalCycleExplorer

        return CriticalCycleExplorer(self.survey)

    def explore(self) -> None:
        """Make the planned scans, and then others wherever the curves leave a band unexamined."""
        planned = list(planned_levels(self.frame))
        for axis, level in planned if self.survey.settings.search else planned[:1]:
            self._scan(axis, level)
        errors = [section.error for section in self.sections if section.error]
        if len(errors) == len(self.sections):
            raise errors[0]
        for _ in range(MAX_FURTHER * self.survey.settings.search):
            further = further_level(self.survey, [section.level for section in self.sections if not section.axis])
            if further is None:
                break
            self._scan(0, further)
        for axis, level in (
            list(beside_double_zeros(self.survey)) if self.cycles and self.survey.settings.search else ()
        ):
            self._scan(axis, level)

    def _scan(self, axis: int, level: float) -> None:
        section = Section(self.survey, axis, level, self.cycles)
        self.sections.append(section)
        runs = [run for run in section.survey.runs if run.kind == "equilibrium"]
        if runs and not self.survey.runs:
            points = section.lift(np.vstack([run.geometry[0] for run in runs]))
            self.frame.learn_sizes(points[self.frame.feasible(points)])
        if not section.survey.complete:
            self.survey.warn(f"the scan at {section.place} could not be finished, so a curve may be missing")
        vertical = [run for run in runs if all(s.info.vertical for s in run.samples if not s.type)]
        for run in runs:
            for sample in run.samples:
                if sample.type and not any(v.passes(section.survey.frame, sample.x[None])[0] for v in vertical):
                    self.steady.add(sample.type, section.lift(sample.x), sample.details)
        if self.cycles and (len(runs) < len(section.survey.runs) or any(self.survey.special("GH", "ZH", "HH"))):
            self.periodic.add(section)
