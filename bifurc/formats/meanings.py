"""What the parameters mean, from the comments beside them in a TOML file."""

import os
import re
from pathlib import Path

from .bundled import bundled_files
from .text import read_text

_COMMENTED = re.compile(r"""\s*["']?(\w+)["']?\s*=[^#]*#\s*(.*\S)""")


def parameter_meanings(source: str | os.PathLike[str]) -> dict[str, str]:
    """By name, for a path or a bundled model. Other formats give none."""
    path = Path(os.path.expanduser(source))
    path = path if path.is_file() else bundled_files().get(os.fspath(source), path)
    if path.suffix.lower() != ".toml" or not path.is_file():
        return {}
    found, inside = {}, False
    for line in read_text(path).splitlines():
        if line.lstrip().startswith("["):
            inside = line.partition("#")[0].strip(" \t[]") == "parameters"
        elif inside and (entry := _COMMENTED.match(line)):
            found[entry[1]] = entry[2]
    return found
