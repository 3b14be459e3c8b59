"""`bifurc.simulate`."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..dynamics.simulation import SimulationData, compute_simulation
from ..epidemic.assumptions import prepared
from ..epidemic.extinction import Extinction, compute_extinction
from ..epidemic.totals import require_totals
from ..errors import BifurcError
from ..explore.equilibria import find_equilibria
from ..formats.csv import write_csv
from ..formats.destination import PICTURES, checked_destination
from ..formats.rows import data_frame
from ..formats.sheet import sheet_from
from ..formats.simulation import series_table, simulation_dict
from ..formats.strict_json import write_json
from ..jit import announcing_compilation
from ..model.model import Model
from ..model.system import System
from ..plotting import style
from ..plotting.portrait import draw_portrait
from ..plotting.printing import picture_bytes, save_picture
from ..plotting.simulation import draw_exponents, draw_series, names_of, panels_of
from ..prose import simulation as texts
from ..prose.tables import prose, text_table
from ..results.records import EquilibriaData
from .common import ModelLike, as_model, notebook_html

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Names = str | Sequence[str] | None

COMPILING = "compiling the kernel for noise; this happens once, and takes seconds"


def checked_view(
    model: System, noisy: bool, x: str | None, y: Names, yscale: str | None
) -> tuple[list[str], list[str]]:
    """What the horizontal axis shows (nothing, for time) and what the vertical one does."""
    if yscale not in (None, "linear", "log"):
        raise BifurcError(f'yscale: expected "linear" or "log", not {yscale!r:.60}')
    against_time = x is None or (x in ("t", "time") and x not in model.states)
    across = [] if against_time else names_of(model, x, "x", noisy=noisy)
    up = [name for name in names_of(model, y, "y", noisy=noisy) if y is not None or name not in across]
    if across and (len(across), len(up)) != (1, 1):
        raise BifurcError("a phase portrait needs one state for x and one for y")
    return across, up


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(SimulationData):
    """A model's course in time. An epidemic model with noise also has `extinction`."""

    extinction: Extinction | None = None

    def _sentences(self) -> list[str]:
        return [*texts.run_sentences(self), *texts.extinction_sentences(self.extinction)]

    def report(self, width: int | None = None) -> str:
        """The table and the summary, fitted to `width` columns."""
        parts = [self.model.title, text_table(*texts.state_table(self), width), prose(self._sentences(), width)]
        return "\n\n".join(filter(None, parts))

    def plot(self, ax: Axes | None = None, *, x: str | None = None, y: Names = None, yscale: str | None = None) -> Axes:
        """Draw the states, or those in `y`, against time; with a state for `x`, the phase portrait."""
        across, up = checked_view(self.model, bool(self.paths), x, y, yscale)
        if not across:
            return draw_series(self, style.axes(ax), up, yscale)
        ax = draw_portrait(self, style.axes(ax), across[0], up[0], self._equilibria)
        if yscale == "log":
            ax.set_yscale("log", nonpositive="mask")
            ax.autoscale(axis="y")
        return ax

    def plot_extinction(self, ax: Axes | None = None) -> Axes:
        """Draw the Lyapunov exponent against the varied parameter, with and without noise."""
        if self.extinction is None or self.extinction.scan is None:
            raise BifurcError("there is no exponent to draw: it needs [noise], infected states and a range to vary")
        return draw_exponents(self.extinction, style.axes(ax))

    def _equilibria(self) -> EquilibriaData:
        try:
            found = find_equilibria(prepared(self.model))
        except BifurcError:  # there is none
            return EquilibriaData(self.model, [])
        return EquilibriaData(self.model, []) if found.model.assumed.tallies else found

    def _picture(self, x: str | None = None, y: Names = None, yscale: str | None = None) -> dict[str, Any]:
        """Panels, one below the other. Unless a view is asked for, the portrait or the exponent follows the series."""
        across, up = checked_view(self.model, bool(self.paths), x, y, yscale)
        groups = [up] if across or yscale == "log" else panels_of(self, up)
        extras: list[Callable[[Axes], object]] = []
        if x is None and y is None:
            if len(up) == 2:
                extras.append(lambda ax: self.plot(ax, x=up[0], y=up[1]))
            if self.extinction is not None and self.extinction.thresholds:
                extras.append(self.plot_extinction)

        def draw(made: Any) -> None:
            axes = np.ravel(made)
            for ax, group in zip(axes, groups):
                self.plot(ax, x=x, y=group, yscale=yscale)
            for ax in axes[: len(groups) - 1]:
                ax.set_xlabel("")
            for ax, extra in zip(axes[len(groups) :], extras):
                extra(ax)
            style.set_title(axes[0], self.model.title)

        count = len(groups) + len(extras)
        return {"draw": draw, "size": (8.0, max(4.6, (3.5 if extras else 2.4) * count)), "panels": (count, 1)}

    def save(
        self,
        path: str | os.PathLike[str],
        *,
        x: str | None = None,
        y: Names = None,
        yscale: str | None = None,
        **sheet: Any,
    ) -> None:
        """Write a picture, CSV or JSON, by the extension. The keywords are those of `plot`, and a diagram's `sheet`."""
        target = checked_destination(path, (*PICTURES, ".csv", ".json"))
        if target.suffix.lower() == ".json":
            write_json(target, self.to_dict())
        elif target.suffix.lower() == ".csv":
            write_csv(target, *series_table(self))
        else:
            save_picture(target, sheet_from(sheet, ("x", "y", "yscale")), **self._picture(x, y, yscale))

    def to_dict(self) -> dict[str, Any]:
        return simulation_dict(self)

    def to_frame(self) -> Any:
        """A pandas data frame with one row for each time."""
        return data_frame(*series_table(self))

    def __str__(self) -> str:
        return self.report()

    def __repr__(self) -> str:
        paths = f", {self.paths} paths" if (self.paths or 1) > 1 else ""
        return f"<Simulation to t = {self.time[-1]:g}: {len(self.time)} times{paths}>"

    def _repr_html_(self) -> str:
        picture = picture_bytes(**self._picture())
        return notebook_html(picture, texts.state_table(self), [*self._sentences(), *self.warnings])


def simulate(
    model: ModelLike,
    time: float,
    *,
    paths: int | None = None,
    seed: int = 0,
    samples: int | None = None,
    step: float | None = None,
    noise: bool = True,
    vary: Mapping[str, tuple[float, float]] | None = None,
    progress: Callable[[str], None] | None = None,
) -> Simulation:
    """Follow the model from its initial state at t = 0 to t = `time`.

    `samples` asks for that many evenly spaced times; by default there are 1001, and more where a spike needs them.
    A model with [noise] gives 100 `paths` from a `seed`, unless `noise=False`; `step` is their longest time step.
    If it has infected states too, the extinction threshold is sought over `vary`: by default the model's first range,
    and `vary={}` leaves it out. `progress`, such as `print`, is given a line of text now and then.
    """
    system = as_model(model)
    if system.infected and isinstance(system, Model):
        require_totals(system)
    noisy = bool(noise and isinstance(system, Model) and system.noise)
    ranges = dict(list(system.vary.items())[:1]) if vary is None else system.ranges(vary)
    if vary and not (noisy and system.infected):
        raise BifurcError("vary: it finds the extinction threshold, which needs [noise] and [epidemic] infected")
    if len(ranges) > 1:
        raise BifurcError(f"vary: the extinction threshold is sought over one parameter, not {len(ranges)}")
    with announcing_compilation(progress, COMPILING) if noisy or step is not None else nullcontext():
        data = compute_simulation(system, time, paths, seed, samples, step, noise, progress)
        if not (noisy and system.infected and data.finished and isinstance(system, Model)):
            return Simulation(**vars(data))
        try:
            return Simulation(**vars(data), extinction=compute_extinction(system, ranges, int(seed), progress))
        except KeyboardInterrupt:
            warnings = [*data.warnings, "the search for the extinction threshold was interrupted"]
            return Simulation(**{**vars(data), "finished": False, "warnings": warnings})
