"""`bifurc.sweep`."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core.settings import Settings
from ..epidemic.assumptions import prepared
from ..epidemic.reproduction import with_infected
from ..epidemic.totals import require_disease_free_totals
from ..errors import BifurcError, suggestion
from ..formats.csv import write_csv
from ..formats.destination import SWEEP_FILES, checked_destination
from ..formats.results import FORMAT
from ..formats.rows import data_frame
from ..formats.sheet import sheet_from
from ..formats.strict_json import plain, write_json
from ..model.model import Model
from ..plotting import style
from ..plotting.printing import picture_bytes, save_picture
from ..plotting.sweep import draw_correlations, draw_histogram, draw_scatter
from ..prose import sweep as texts
from ..prose.tables import prose, text_table
from ..sampling.blocks import FEWEST
from ..sampling.design import choose_samples, whole_number
from ..sampling.job import FAILED, UNFINISHED, Job
from ..sampling.run import fill
from ..sampling.statistics import Spread, counts, spreads
from ..sampling.table import Table
from .common import ModelLike, as_model, notebook_html

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_PICTURED = 4  # points, each a row of panels


class Sweep:
    """The special points of every sample, with their quantiles and partial rank correlations in `statistics`."""

    def __init__(self, table: Table, warnings: Sequence[str], notes: Sequence[str] = ()) -> None:
        self._table, self.notes = table, list(notes)
        self.model, self.vary = table.job.model, table.job.vary
        self.statistics, self.counts = spreads(table), counts(table)
        self.warnings = [*table.samples.warnings, *texts.troubles(table), *warnings]
        self.finished = self.counts["done"] - self.counts[FAILED] - self.counts[UNFINISHED] == self.counts["samples"]

    def rows(self) -> Iterator[dict[str, Any]]:
        """The rows of the table, in order of the samples."""
        return (dict(zip(self._table.header, cells)) for cells in self._table)

    def summary(self) -> list[str]:
        """Plain sentences on how far each point moves, and with what."""
        return [*texts.sentences(self._table, self.statistics), *(f"Note: {note}." for note in self.notes)]

    def report(self, width: int | None = None) -> str:
        """The quantiles, the correlations and the summary, fitted to `width` columns."""
        tables = texts.quantile_table(self.statistics), texts.correlation_table(self._table, self.statistics)
        shown = [text_table(*table, width) for table in tables if self.statistics]
        return "\n\n".join(filter(None, [self.model.title, *shown, prose(self.summary(), width)]))

    def _spread(self, point: str | Spread | None) -> Spread:
        if isinstance(point, Spread):
            return point
        for spread in self.statistics:
            if point in (None, spread.point):
                return spread
        names = [spread.point for spread in self.statistics]
        hint = suggestion(str(point), names) or f"; there are {', '.join(names)}"
        raise BifurcError(f"no point is named {point!r}{hint}" if names else "no sample has a special point to draw")

    def plot(self, ax: Axes | None = None, *, point: str | Spread | None = None, x: str | None = None) -> Axes:
        """Draw the histogram of a `point`, by default the commonest; or its place against the sampled parameter `x`.

        `point` is a name from the table's column `point`, or one of `statistics`.
        """
        spread, samples = self._spread(point), self._table.samples
        if x is None:
            return draw_histogram(spread, style.axes(ax))
        name = self.model.resolve(x, samples.names, "sampled parameter", "x")
        sampled = np.where(self._table.sizes > 0, samples.values[:, samples.names.index(name)], np.nan)
        return draw_scatter(spread, name, sampled, style.axes(ax))

    def plot_correlations(self, ax: Axes | None = None, *, point: str | Spread | None = None) -> Axes:
        return draw_correlations(self._spread(point), style.axes(ax))

    def _picture(self) -> dict[str, Any]:
        """For each of the commonest points: its histogram, its course against what moves it most, its correlations."""
        shown = self.statistics[:MAX_PICTURED]

        def draw(axes: Any) -> None:
            panels = np.reshape(axes, (-1, 3 if shown else 1))
            panels[0, 0].figure.suptitle(
                style.plain_text(self.model.title[:120]), x=0.01, ha="left", fontsize=style.font(1.1)
            )
            if not shown:
                panels[0, 0].set_axis_off()
                panels[0, 0].text(0.5, 0.5, "No sample has a special point in the range.", ha="center")
            for spread, (left, middle, right) in zip(shown, panels):
                heading = f"{texts.title(spread)}: {spread.samples:,} of {self.counts['done']:,} samples"
                style.set_title(self.plot(left, point=spread), heading)
                self.plot(
                    middle, point=spread, x=max(spread.correlations, key=lambda k: abs(spread.correlations[k] or 0))
                )
                self.plot_correlations(right, point=spread)

        return (
            {"draw": draw, "size": (10.5, 0.5 + 2.9 * len(shown)), "panels": (len(shown), 3)}
            if shown
            else {"draw": draw}
        )

    def save(self, path: str | os.PathLike[str], **sheet: Any) -> None:
        """Write the table as CSV, everything as JSON, or the picture, by the extension. `sheet` is as for a diagram."""
        target = checked_destination(path, SWEEP_FILES)
        if target.suffix.lower() == ".csv":
            write_csv(target, self._table.header, self._table)
        elif target.suffix.lower() == ".json":
            write_json(target, self.to_dict())
        else:
            save_picture(target, sheet_from(sheet), **self._picture())

    def to_dict(self) -> dict[str, Any]:
        samples, keys = self._table.samples, ("point", "parameter", "samples", "quantiles", "correlations", "p_values")
        return {
            "format": FORMAT,
            "finished": self.finished,
            "warnings": self.warnings,
            "notes": self.notes,
            "model": plain(self.model),
            "vary": plain(self.vary),
            "method": samples.method,
            "sampled": list(samples.names),
            "counts": self.counts,
            "statistics": [{key: plain(getattr(spread, key)) for key in keys} for spread in self.statistics],
            "rows": list(self.rows()),
        }

    def to_frame(self) -> Any:
        """The table as a pandas data frame."""
        return data_frame(self._table.header, self._table)

    def __str__(self) -> str:
        return self.report()

    def __repr__(self) -> str:
        what = f"over {', '.join(self.vary)}" if self.vary else "of R0"
        return f"<Sweep {what}: {self.counts['done']} of {self.counts['samples']} samples>"

    def _repr_html_(self) -> str:
        picture = picture_bytes(**self._picture())
        return notebook_html(picture, texts.quantile_table(self.statistics), [*self.summary(), *self.warnings])


def sweep(
    model: ModelLike,
    vary: Mapping[str, tuple[float, float]] | None = None,
    sample: Mapping[str, Sequence[Any]] | None = None,
    n: int | None = None,
    *,
    grid: int | None = None,
    table: Any = None,
    seed: int = 0,
    r0: bool = False,
    infected: str | Iterable[str] | None = None,
    cycles: bool = True,
    settings: Settings | None = None,
    workers: int | None = None,
    client: Any = None,
    file: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    progress: Callable[[str], None] | None = None,
) -> Sweep:
    """The special points of the diagram over `vary`, or with `r0` the thresholds alone, for many values of the rest.

    The values are a Latin hypercube of `n` samples in ranges such as `sample={"a": (1, 2), "b": (1e-3, 1, "log")}`;
    a `grid` with that many values in each range; or the rows of a `table` (a CSV file, a data frame, or columns by
    name). They are shared among `workers` processes, by default one for each core, or sent to a Dask `client` or the
    address of its scheduler. Rows are added to the CSV `file` as they finish, and the same sweep goes on from it.
    """
    system = as_model(model)
    if infected is not None:
        system = with_infected(system, infected)
    ranges = system.ranges(vary) if vary else dict(list(system.vary.items())[: 1 if r0 else None])
    job = Job(system, ranges, bool(r0), bool(cycles or r0), settings or Settings())
    job.check()
    if workers is not None and client is not None:
        raise BifurcError("workers counts processes on this machine, so it cannot go with a Dask scheduler")
    workers = None if workers is None else whole_number(workers, 1, "workers")
    target = None if file is None else checked_destination(file, (".csv",))
    samples = choose_samples(system, ranges, sample, n, grid, table, seed)
    # A total that is left open is asked for once, and not by every sample.
    given = {name: system.initial[name] for name in samples.names if name in system.initial}
    typical = system.with_values(given)
    notes = prepared(typical, [*ranges, *(set(samples.names) - set(given))]).assumed.notes()
    if r0 and isinstance(typical, Model):
        require_disease_free_totals(typical)
    rows = Table(replace(job, compiled=len(samples) >= FEWEST), samples)
    if (
        target
        and target.exists()
        and isinstance(table, str | os.PathLike)
        and target.samefile(os.path.expanduser(table))
    ):
        raise BifurcError(f"{file}: the samples are read from this file; write the result to another")
    resumed, stopped = fill(rows, target, overwrite, workers, client, progress or (lambda line: None))
    kept = f"{resumed:,} of {len(rows.samples):,} samples were already in {file}, and were kept"
    warnings = [kept] if resumed else []
    warnings += texts.retries(rows) if file else []
    if stopped:
        advice = (
            f"the same sweep goes on from {file}" if file else "with a CSV file to write to, a sweep can be resumed"
        )
        warnings.append(f"{stopped}: this is what had been computed; {advice}")
    return Sweep(rows, warnings, notes)
