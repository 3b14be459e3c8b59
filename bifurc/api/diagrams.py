"""`bifurc.diagram` and `bifurc.follow`."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

from ..core.settings import Settings
from ..errors import BifurcError, suggestion
from ..explore.diagram import follow_from, prepare
from ..formats.atomic import atomic_write
from ..formats.csv import write_csv
from ..formats.destination import DIAGRAM_FILES, checked_destination
from ..formats.results import result_dict
from ..formats.rows import branch_rows, data_frame, orbit_rows, point_rows
from ..formats.sheet import Sheet, sheet_from
from ..formats.strict_json import write_json
from ..plotting import style
from ..plotting.diagram import draw_diagram
from ..plotting.framing import View
from ..plotting.orbit import OrbitPicture
from ..plotting.page import write_page
from ..plotting.printing import picture_bytes, plotted, save_picture
from ..prose.result_tables import point_at, point_table, point_text, table_notes
from ..prose.summary import diagram_summary
from ..prose.tables import prose
from ..results.records import Branch, DiagramData, Point
from ..verify.audit import audited, refuse_audit
from ..writeup import latex
from ..writeup.wording import points_table
from .common import ModelLike, as_model, as_prepared, explaining, notebook_html
from .orbits import Where, orbit_point

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Ranges: TypeAlias = Mapping[str, tuple[float, float]]


class Diagram(DiagramData):
    """Branches and labelled points, which can draw and save themselves."""

    def point(self, label: int) -> Point:
        """The point with that label."""
        return point_at(self, label)

    def branch(self, name: str) -> Branch:
        """The branch of that name."""
        named = {branch.name: branch for branch in self.branches}
        if name not in named:
            raise BifurcError(f"no branch is named {name!r}{suggestion(str(name), named)}")
        return named[name]

    def cycle(self, where: Where) -> Point:
        """The cycle at a label, or that of a branch at a parameter value: "C1:0.35" or ("C1", 0.35).

        Where the branch passes the value several times, "C1:0.35:2" or ("C1", 0.35, 2) is the second along it.
        """
        return orbit_point(self, where)

    def summary(self) -> list[str]:
        """Plain sentences on what is stable where, and on what was not found."""
        return diagram_summary(self)

    def report(self, width: int | None = None) -> str:
        """The table of points and the summary, fitted to `width` columns."""
        table = point_text(self, width) if self.points else ""
        notes = table_notes(self.model, self.points)
        return "\n\n".join(filter(None, [self.model.title, table, prose(notes, width), prose(self.summary(), width)]))

    def follow(
        self, label: int, vary: Ranges | None = None, *, cycles: bool = True, settings: Settings | None = None
    ) -> Diagram:
        """Go on from a labelled point over other ranges, or over the same."""
        return follow(
            self.model, self.point(label), self.vary if vary is None else vary, cycles=cycles, settings=settings
        )

    def plot(self, ax: Axes | None = None, **view: Any) -> Axes:
        """Draw the diagram. The keywords are `x`, `y`, `xlim`, `ylim`, `xscale`, `yscale`, `title`, `labels`, `legend`.

        `x` and `y` take "norm", "period", "R0", "prevalence", a state, a varied parameter or an expression.
        The sheet has `size` ("column", "page", "85x60mm" or inches), `dpi`, `style="grey"`, `xlabel`, `ylabel`.
        """
        shown, sheet = _view(view)
        return plotted(lambda made: draw_diagram(self, made, shown), ax, sheet, style.DIAGRAM_SIZE)

    def plot_orbit(
        self, label: Where, ax: Axes | None = None, *, x: str | None = None, y: str | None = None
    ) -> Axes | Sequence[Axes]:
        """Draw a cycle, named as for `cycle`, against time and in the phase plane of `x` and `y`.

        On given axes it draws one of the two: the phase plane if `x` is given, and else the course in time.
        """
        return OrbitPicture(self, self.cycle(label), x, y).plot(ax)

    def save(self, path: str | os.PathLike[str], *, orbit: Where | None = None, **view: Any) -> None:
        """Write PNG, SVG, PDF, EPS, TIFF, HTML, CSV, JSON or the table of points as LaTeX, by the extension.

        `view` is as for `plot`.
        With an `orbit`, named as for `cycle`, a picture or a CSV file holds that cycle in place of the diagram.
        """
        target = checked_destination(path, DIAGRAM_FILES)
        kind = target.suffix.lower()
        if kind == ".json":
            write_json(target, self.to_dict())
        elif kind == ".csv":
            write_csv(target, *(branch_rows(self) if orbit is None else orbit_rows(self.cycle(orbit))))
        elif kind == ".tex":
            with atomic_write(target) as file:
                file.write(latex.lone_table(points_table(self)).encode())
        elif kind == ".html":
            write_page(self, target, *_view(view))
        elif orbit is not None:
            OrbitPicture(self, self.cycle(orbit), view.get("x"), view.get("y")).save(target, _view(view)[1])
        else:
            shown, sheet = _view(view)
            save_picture(target, sheet, lambda ax: draw_diagram(self, ax, shown), style.DIAGRAM_SIZE)

    def to_dict(self) -> dict[str, Any]:
        return result_dict(self)

    def to_frame(self, table: str = "branches", *, orbit: Where | None = None) -> Any:
        """A pandas data frame of the "branches", of the "points", or of one `orbit`."""
        if table not in ("branches", "points"):
            raise BifurcError(f'table: expected "branches" or "points", not {table!r:.60}')
        if orbit is not None:
            return data_frame(*orbit_rows(self.cycle(orbit)))
        return data_frame(*(point_rows(self) if table == "points" else branch_rows(self)))

    def __str__(self) -> str:
        return self.report()

    def __repr__(self) -> str:
        return f"<Diagram over {', '.join(self.vary)}: {len(self.branches)} branches, {len(self.points)} points>"

    def _repr_html_(self) -> str:
        picture = picture_bytes(self.plot, size=style.DIAGRAM_SIZE)
        return notebook_html(picture, point_table(self), [*table_notes(self.model), *self.summary(), *self.warnings])


def _view(keywords: Mapping[str, Any]) -> tuple[View, Sheet]:
    known = [field.name for field in dataclasses.fields(View)]
    return View(**{key: keywords[key] for key in known if key in keywords}), sheet_from(keywords, known)


def diagram(
    model: ModelLike,
    vary: Ranges | None = None,
    *,
    cycles: bool = True,
    check: bool = False,
    settings: Settings | None = None,
    progress: Callable[[str], None] | None = None,
) -> Diagram:
    """The bifurcation diagram over one or two ranges, such as `vary={"beta": (0.1, 2)}`; by default the model's own.

    `cycles=False` leaves out periodic orbits. `check=True` audits a diagram over one range by simulation, adds what
    it had missed, and leaves it unfinished if they still disagree. `progress`, such as `print`, is given a line of
    text now and then.
    """
    system = as_prepared(model, vary)
    exploration = prepare(system, vary, cycles=cycles, settings=settings, progress=progress)
    if check:
        refuse_audit(exploration.survey.frame)
    with explaining(system):
        exploration.explore()
    return Diagram(**vars(audited(exploration) if check and not exploration.interrupted else exploration.result()))


def follow(
    model: ModelLike,
    start: Point | Mapping[str, float],
    vary: Ranges,
    *,
    cycles: bool = True,
    settings: Settings | None = None,
    progress: Callable[[str], None] | None = None,
) -> Diagram:
    """One branch, from a point of an earlier diagram or from the values of the states."""
    system = as_model(model)
    if not isinstance(start, Point | Mapping):
        raise BifurcError(
            f"start: expected a point, such as result.point(2), or values of the states, not {start!r:.60}"
        )
    if isinstance(start, Point):  # a parameter that is no longer varied keeps the value that it had at the point
        system = system.with_values(start.parameters)
    system = as_prepared(system.with_values(start.state if isinstance(start, Point) else start), vary)
    return Diagram(**vars(follow_from(system, start, vary, cycles=cycles, settings=settings, progress=progress)))
