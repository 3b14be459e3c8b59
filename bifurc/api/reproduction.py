"""`bifurc.r0`."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from ..epidemic.reproduction import ReproductionData, compute_r0
from ..formats.csv import write_csv
from ..formats.destination import PICTURES, checked_destination
from ..formats.reproduction import elasticity_table, r0_dict, scan_table
from ..formats.rows import data_frame
from ..formats.sheet import sheet_from
from ..formats.strict_json import write_json
from ..plotting import style
from ..plotting.printing import picture_bytes, save_picture
from ..plotting.reproduction import draw_elasticities, draw_scan
from ..prose import reproduction as texts
from ..prose.tables import prose, text_table
from .common import ModelLike, as_model, notebook_html

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Reproduction(ReproductionData):
    """R0, its formula, its elasticities and its thresholds."""

    def report(self, width: int | None = None) -> str:
        """All of it as text, fitted to `width` columns."""
        header, rows = elasticity_table(self)
        rows = [[name, value, None if size is None else round(size, 4)] for name, value, size in rows]
        blank = "\nA blank: R0 has a kink there, or no value once the parameter moves."
        parts = [
            self.model.title,
            prose(texts.value_sentences(self), width),
            texts.split_text(self, width),
            prose(texts.threshold_sentences(self), width),
            text_table(header, rows, width) + blank * (None in self.elasticities.values()) if rows else "",
        ]
        return "\n\n".join(filter(None, parts))

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw R0 against the varied parameter; without one, the elasticities."""
        return self.plot_elasticities(ax) if self.scan is None else draw_scan(self, style.axes(ax))

    def plot_elasticities(self, ax: Axes | None = None) -> Axes:
        return draw_elasticities(self, style.axes(ax))

    def _picture(self) -> dict[str, Any]:
        """The scan and the elasticities side by side, or the one that there is."""
        both = self.scan is not None and any(self.elasticities.values())

        def draw(axes: Any) -> None:
            style.set_title(self.plot(axes[0] if both else axes), self.model.title)
            if both:
                self.plot_elasticities(axes[1])

        return {"draw": draw, "size": (10.5, 4.4), "panels": (1, 2)} if both else {"draw": draw}

    def save(self, path: str | os.PathLike[str], **sheet: Any) -> None:
        """Write a picture, JSON, or the table of `to_frame` as CSV, by the extension. `sheet` is as for a diagram."""
        target = checked_destination(path, (*PICTURES, ".csv", ".json"))
        if target.suffix.lower() == ".json":
            write_json(target, self.to_dict())
        elif target.suffix.lower() == ".csv":
            write_csv(target, *scan_table(self))
        else:
            save_picture(target, sheet_from(sheet), **self._picture())

    def to_dict(self) -> dict[str, Any]:
        return r0_dict(self)

    def to_frame(self) -> Any:
        """A pandas data frame of R0 along the varied parameter; without one, of the elasticities."""
        return data_frame(*scan_table(self))

    def __str__(self) -> str:
        return self.report()

    def __repr__(self) -> str:
        return f"<R0 is undefined: {self.reason}>" if self.value is None else f"<R0 = {self.value:.7g}>"

    def _repr_html_(self) -> str:
        sentences = [*texts.value_sentences(self), *texts.threshold_sentences(self), *self.warnings]
        return notebook_html(picture_bytes(**self._picture()), texts.split_table(self), sentences)


def r0(
    model: ModelLike, vary: Mapping[str, tuple[float, float]] | None = None, infected: str | Iterable[str] | None = None
) -> Reproduction:
    """The basic reproduction number, and where it is 1 over a range such as `vary={"beta": (0.1, 2)}`.

    The range is by default the model's own, and `vary={}` leaves it out. `infected` replaces the model's list.
    """
    return Reproduction(**vars(compute_r0(as_model(model), vary, infected)))
