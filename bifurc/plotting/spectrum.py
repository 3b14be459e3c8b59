"""The eigenvalues of equilibria in the complex plane."""

from __future__ import annotations

from itertools import cycle
from typing import TYPE_CHECKING

from ..kinds.ink import GREY
from ..prose.result_tables import stability_word
from ..results.records import EquilibriaData
from . import style
from .legends import legend

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_spectra(found: EquilibriaData, ax: Axes) -> Axes:
    """Numbered as in the table; filled markers belong to stable equilibria."""
    ax.axvline(0, color=GREY, linewidth=0.8)
    ax.axhline(0, color="0.85", linewidth=0.8, zorder=1)
    handles = []
    for index, (item, shape) in enumerate(zip(found.equilibria, cycle("osD^v"))):
        colour = style.colour(index)
        handles += ax.plot(
            item.eigenvalues.real,
            item.eigenvalues.imag,
            shape,
            color=colour,
            markerfacecolor=colour if item.stable else "none",
            alpha=1.0 if item.feasible else 1.5 * style.FAINT,
            label=f"{index + 1} {stability_word(item)}{'' if item.feasible else ', outside bounds'}",
        )
    ax.set(xlabel="real part of the eigenvalue", ylabel="imaginary part")
    style.set_title(ax, found.model.title)
    if handles:
        legend(ax, handles[:20])
    return ax
