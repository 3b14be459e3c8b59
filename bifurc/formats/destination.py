"""Whether a file can be written, found out before the work of making it."""

import os
from collections.abc import Sequence
from pathlib import Path

from ..errors import BifurcError

PICTURES = (".png", ".svg", ".pdf", ".eps", ".tif", ".tiff")
EQUILIBRIA_FILES = (*PICTURES, ".csv", ".json")
DIAGRAM_FILES = (*EQUILIBRIA_FILES, ".html", ".tex")
REPORT_FILES = (".tex", ".md", ".html")
SWEEP_FILES = (".csv", ".json", *PICTURES)


def checked_destination(path: str | os.PathLike[str], extensions: Sequence[str]) -> Path:
    """`path`, if it has one of the `extensions` (in any letter case) and lies in a folder that can be written."""
    target = Path(os.path.expanduser(path))
    if target.suffix.lower() not in extensions:
        raise BifurcError(f"{path}: the extension picks the format, and must be one of {', '.join(extensions)}")
    if os.path.isdir(target):
        raise BifurcError(f"{path}: it is a folder")
    if not os.path.isdir(target.parent):
        raise BifurcError(f"{path}: there is no folder {target.parent}")
    if not os.access(target.parent, os.W_OK) or (os.path.exists(target) and not os.access(target, os.W_OK)):
        raise BifurcError(f"{path}: no permission to write it")
    return target
