"""`bifurc.equilibria`."""

from __future__ import annotations

import os
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from ..epidemic.assumptions import prepared
from ..explore.equilibria import find_equilibria
from ..formats.csv import write_csv
from ..formats.destination import EQUILIBRIA_FILES, checked_destination
from ..formats.results import result_dict
from ..formats.rows import data_frame, equilibrium_rows
from ..formats.sheet import sheet_from
from ..formats.strict_json import write_json
from ..plotting import style
from ..plotting.printing import picture_bytes, save_picture
from ..plotting.spectrum import draw_spectra
from ..prose.result_tables import equilibrium_table, table_notes
from ..prose.summary import equilibria_summary
from ..prose.tables import prose, text_table
from ..results.records import EquilibriaData, Equilibrium
from .common import ModelLike, as_model, explaining, notebook_html

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Equilibria(EquilibriaData):
    """The equilibria at one set of parameter values. It also serves as the list `equilibria`."""

    def __len__(self) -> int:
        return len(self.equilibria)

    def __iter__(self) -> Iterator[Equilibrium]:
        return iter(self.equilibria)

    def __getitem__(self, index: int) -> Equilibrium:
        return self.equilibria[index]

    def report(self, width: int | None = None) -> str:
        """The table and the summary, fitted to `width` columns."""
        table = text_table(*equilibrium_table(self), width) if self.equilibria else ""
        sentences = prose([*equilibria_summary(self), *table_notes(self.model)], width)
        return "\n\n".join(filter(None, [self.model.title, table, sentences]))

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw each equilibrium's eigenvalues in the complex plane."""
        return draw_spectra(self, style.axes(ax))

    def save(self, path: str | os.PathLike[str], **sheet: Any) -> None:
        """Write a picture, CSV or JSON, by the extension. `sheet` is `size`, `dpi`, `style`, `xlabel` and `ylabel`."""
        target = checked_destination(path, EQUILIBRIA_FILES)
        if target.suffix.lower() == ".json":
            write_json(target, self.to_dict())
        elif target.suffix.lower() == ".csv":
            write_csv(target, *equilibrium_rows(self))
        else:
            save_picture(target, sheet_from(sheet), self.plot)

    def to_dict(self) -> dict[str, Any]:
        return result_dict(self)

    def to_frame(self) -> Any:
        """A pandas data frame with one row for each equilibrium."""
        return data_frame(*equilibrium_rows(self))

    def __str__(self) -> str:
        return self.report()

    def __repr__(self) -> str:
        return f"<Equilibria: {len(self)} found, {sum(item.stable for item in self)} stable>"

    def _repr_html_(self) -> str:
        picture = picture_bytes(self.plot)
        sentences = [*equilibria_summary(self), *table_notes(self.model), *self.warnings]
        return notebook_html(picture, equilibrium_table(self), sentences)


def equilibria(model: ModelLike) -> Equilibria:
    """The equilibria at the model's parameter values, with their eigenvalues and stability."""
    system = prepared(as_model(model))
    with explaining(system):
        return Equilibria(**vars(find_equilibria(system)))
