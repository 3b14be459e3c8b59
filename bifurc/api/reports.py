"""`bifurc.report`."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from ..epidemic.reproduction import with_infected
from ..errors import BifurcError
from ..formats.atomic import atomic_write
from ..formats.destination import REPORT_FILES, checked_destination
from ..formats.meanings import parameter_meanings
from ..model.model import Model
from ..writeup import html_page, latex, markdown
from ..writeup.compose import compose
from ..writeup.document import Document, file_stem
from ..writeup.study import Study
from .common import ModelLike, as_model, as_prepared
from .diagrams import Diagram, Ranges, diagram
from .reproduction import Reproduction, r0
from .steady_states import Equilibria, equilibria

FIGURE_SIZE = "page"  # a little wider than the text, to which it is fitted
_WRITERS = {".tex": latex.write, ".md": markdown.write, ".html": html_page.write}


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """A model's analysis as a section of a paper, and the results behind it. Those that do not apply are None."""

    model: Model
    diagram: Diagram | None
    r0: Reproduction | None
    equilibria: Equilibria | None
    omitted: list[str]  # a sentence on each formula that could not be given
    warnings: list[str]
    _document: Document = field(kw_only=True)

    @property
    def finished(self) -> bool:
        return self.diagram is None or self.diagram.finished

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write LaTeX, Markdown or HTML, by the extension. The first two have their pictures in files beside them."""
        target = checked_destination(path, REPORT_FILES)
        text, pictures = _WRITERS[target.suffix.lower()](self._document, file_stem(target.stem))
        for name, content in {**pictures, target.name: text.encode()}.items():
            with atomic_write(target.with_name(name)) as file:
                file.write(content)

    def __repr__(self) -> str:
        return f"<Report: {self._document.title}>"

    def _repr_html_(self) -> str:
        return f'<div class="tex2jax_ignore mathjax_ignore">{html_page.body(self._document)}</div>'


def _is_backward(number: Reproduction) -> bool:
    """Whether it has a backward bifurcation, and R0 rises or falls all along the range, so as to serve as an axis."""
    if number.scan is None or not any(point.direction == "backward" for point in number.thresholds):
        return False
    steps = np.diff(number.scan[1])
    return bool((steps >= 0).all() or (steps <= 0).all())


def report(
    model: ModelLike,
    vary: Ranges | None = None,
    *,
    infected: str | Iterable[str] | None = None,
    cycles: bool = True,
    meanings: Mapping[str, str] | None = None,
    progress: Callable[[str], None] | None = None,
    **view: Any,
) -> Report:
    """The analysis of a model, to be saved as LaTeX, Markdown or HTML and edited.

    The ranges are by default the model's own, and `vary={}` leaves out the diagram. `meanings` describe parameters by
    name; by default they are the comments of a TOML file. `view` is as for `Diagram.save`.
    """
    whole = with_infected(as_model(model), infected)
    if not isinstance(whole, Model):
        raise BifurcError(
            "a report is made from the terms of the equations, so it needs a model written as expressions"
        )
    if meanings is None:
        meanings = parameter_meanings(model) if isinstance(model, str | os.PathLike) else {}
        meanings = {name: text for name, text in meanings.items() if name in whole.parameters}
    described = {whole.resolve(name, whole.parameters, "parameter", "meanings"): str(v) for name, v in meanings.items()}
    ranges = dict(whole.vary) if vary is None else whole.ranges(vary)
    system = as_prepared(whole, ranges)
    assert isinstance(system, Model)
    drawn = diagram(whole, ranges, cycles=cycles, progress=progress) if ranges else None
    number = r0(whole, dict(list(ranges.items())[:1])) if whole.infected else None
    warnings, steady = [], None
    if not system.uses_time:
        try:
            steady = equilibria(whole)
        except BifurcError as error:  # there may be some elsewhere in the range, and formulas for them
            warnings.append(str(error))
    if not ranges:
        warnings.append("no parameter is varied, so there is no diagram and no threshold is analysed")
    warnings += [warning for result in (drawn, number, steady) if result is not None for warning in result.warnings]
    warnings = list(dict.fromkeys(warnings))
    if system.infected and len(ranges) == 1:
        view = {"y": "prevalence", **({"x": "R0"} if number and _is_backward(number) else {}), **view}

    @cache
    def picture(kind: str) -> bytes:
        assert drawn is not None
        with TemporaryDirectory() as folder:
            drawn.save(path := Path(folder, f"figure.{kind}"), **{"title": "", "size": FIGURE_SIZE, **view})
            return path.read_bytes()

    with np.errstate(all="ignore"):
        study = Study(system, ranges, number, steady, drawn, described)
        document = compose(study, picture, warnings)
    return Report(whole, drawn, number, steady, study.omitted, warnings, _document=document)
