"""The making and saving of a figure.

A picture is a function that draws on axes. `plotted` serves `.plot()`, and `save_picture` serves `.save()`.
"""

from __future__ import annotations

import io
import os
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import BifurcError
from ..formats.atomic import atomic_write
from ..formats.sheet import Sheet, inches
from . import style
from .legends import height_below
from .recolouring import make_grey, make_opaque

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Size = tuple[float, float]

SCREEN_DPI, PRINT_DPI, TIFF_DPI = 150, 300, 600  # by default; once a size is given; as journals ask of line art
MOST_PIXELS = 1.5e8  # 600 MB while it is drawn
LEAST_AXES = 0.4  # inches: lower or narrower axes show nothing
PANEL_SHAPE = 0.75  # the height of a narrow panel over its width, without its legend
STACKED_SHAPE = 0.6  # and of each of several, one below the other
# Journals print lettering at 7 to 10 points.
_NARROW_LOOK = {"font.size": style.NARROW_FONT, "lines.linewidth": 1.1, "lines.markersize": 4.6, "axes.linewidth": 0.6}
_WIDE_LOOK = {"font.size": 9}
_FILE_LOOK = {
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "ps.fonttype": 42,
    "svg.hashsalt": "bifurc",  # the same picture gives the same file
}
_TEXT_STAYS_TEXT: dict[Any, Any] = {"text.usetex": False, "text.parse_math": True}
_NO_DATE: dict[str, dict[str, None]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
_TIFF = ("tif", "tiff")


def _asked_size(sheet: Sheet) -> tuple[float, float | None] | None:
    return style.setting("figure.figsize", None) if sheet.size is None else inches(sheet.size)


def _look(sheet: Sheet) -> dict[Any, Any]:
    """The rcParams that suit the size, where the user has set none."""
    asked = _asked_size(sheet)
    look = {} if asked is None else _NARROW_LOOK if asked[0] < style.NARROW else _WIDE_LOOK
    return {key: style.setting(key, value) for key, value in {**look, **_FILE_LOOK}.items()}


def _layout(sheet: Sheet, size: Size, panels: tuple[int, int]) -> tuple[Size, tuple[int, int]]:
    """The figure's size and its grid. In a narrow one the panels go one below the other."""
    asked = _asked_size(sheet)
    if asked is None:
        return size, panels
    (width, height), count = asked, panels[0] * panels[1]
    if width >= style.NARROW:
        return (width, height or width * size[1] / size[0]), panels
    return (width, height or width * max(PANEL_SHAPE, STACKED_SHAPE * count, size[1] / size[0])), (count, 1)


def _finish(axes: list[Axes], sheet: Sheet, *, own: bool) -> None:
    """Name the axes, and take out the colour. Our `own` figure grows by the legends below, unless its height is set."""
    for text, labels in (
        (sheet.xlabel, [a.xaxis.label for a in axes]),
        (sheet.ylabel, [a.yaxis.label for a in axes]),
    ):
        named = [label for label in labels if label.get_text()]
        if text is not None:  # in the first panel, and in those that show the same
            for label in [label for label in named if label.get_text() == named[0].get_text()] or labels[:1]:
                label.set_text(style.plain_text(text))
    if sheet.grey:
        make_grey(axes)
    if own and (asked := _asked_size(sheet)) is not None and asked[1] is None:
        figure = axes[0].figure.figure
        figure.set_figheight(figure.get_figheight() + height_below(axes))


def plotted(draw: Callable[[Axes], object], ax: Axes | None, sheet: Sheet, size: Size = style.SIZE) -> Axes:
    """Draw on the caller's axes, or on new ones in a pyplot figure."""
    import matplotlib

    if ax is not None and (sheet.size is not None or sheet.dpi is not None):
        raise BifurcError("size and dpi are for a new figure, and these axes already have one")
    with matplotlib.rc_context(_look(sheet) if ax is None else {}):
        made = ax or style.dress(style.new_axes(_layout(sheet, size, (1, 1))[0], sheet.dpi))
        draw(made)
        _finish([made], sheet, own=ax is None)
    return made


def picture_bytes(
    draw: Callable[[Any], object],
    kind: str = "png",
    size: Size = style.SIZE,
    panels: tuple[int, int] = (1, 1),
    sheet: Sheet = Sheet(),  # noqa: B008
) -> bytes:
    """The picture that `draw` makes on new axes (an array of them for several `panels`), with no window or pyplot."""
    import matplotlib
    from matplotlib.figure import Figure

    usual = TIFF_DPI if kind in _TIFF else SCREEN_DPI if sheet.size is None else PRINT_DPI
    dpi = sheet.dpi or style.setting("savefig.dpi", style.setting("figure.dpi", usual))
    size, grid = _layout(sheet, size, panels)
    with matplotlib.rc_context({**_look(sheet), **_TEXT_STAYS_TEXT}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the box in the picture says it
        warnings.filterwarnings("ignore" if _asked_size(sheet) is None else "error", "constrained_layout not applied")
        figure = Figure(figsize=size, dpi=SCREEN_DPI, layout="constrained")
        made = figure.subplots(*grid)
        for ax in figure.axes:
            style.dress(ax)
        draw(made)
        _finish(figure.axes, sheet, own=True)
        if kind == "eps":
            make_opaque(figure)
        try:
            content = _figure_bytes(figure, kind, dpi, sheet)
        except UserWarning as warning:
            if "constrained_layout" not in str(warning):
                raise
            content = b""
    width, height = figure.get_size_inches()
    least = min((ax.get_position().height * height for ax in figure.axes), default=height)
    if not content or (_asked_size(sheet) is not None and least < LEAST_AXES):
        raise BifurcError(
            f"size: {width:.3g} by {height:.3g} inches leave no room for the axes beside their labels and legend;"
            " give a larger size, or the width alone"
        )
    return content


def _figure_bytes(figure: Figure, kind: str, dpi: float, sheet: Sheet) -> bytes:
    from PIL import Image  # Matplotlib depends on Pillow

    buffer = io.BytesIO()
    if kind in ("png", *_TIFF) and (pixels := np.prod(figure.get_size_inches() * dpi)) > MOST_PIXELS:
        raise BifurcError(f"dpi: {pixels / 1e6:.0f} million pixels are too many; lower it, or write a PDF or EPS file")
    if kind not in _TIFF:
        figure.savefig(buffer, format=kind, dpi=dpi, metadata=_NO_DATE.get(kind))
        return buffer.getvalue()
    # Journals refuse an alpha channel, and uncompressed files are too large to upload.
    figure.savefig(buffer, format="tiff", dpi=dpi, transparent=False)
    flat, packed = Image.open(buffer).convert("L" if sheet.grey else "RGB"), io.BytesIO()
    Image.frombytes(flat.mode, flat.size, flat.tobytes()).save(packed, "tiff", compression="tiff_lzw", dpi=(dpi, dpi))
    return packed.getvalue()


def save_picture(
    path: str | os.PathLike[str],
    sheet: Sheet,
    draw: Callable[[Any], object],
    size: Size = style.SIZE,
    panels: tuple[int, int] = (1, 1),
) -> None:
    """Write `picture_bytes` in the format that the extension asks for."""
    content = picture_bytes(draw, Path(path).suffix[1:].lower(), size, panels, sheet)
    with atomic_write(path) as file:
        file.write(content)
