"""Compiling a problem for AUTO-07p, running it, and reading what it wrote."""

import os
import re
import shutil
import subprocess
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
from clocks import process_time

from bifurc.arrays import Array
from bifurc.formats.auto.problem import constants_text

LIBRARY = Path(os.environ.get("AUTO_DIR", "/usr/lib/auto-07p")) / "lib"
RUN_LIMITS = {1: 1, 2: 6}  # seconds for a branch of equilibria and of cycles, by IPS: on a poor setting AUTO can hang
SHORT = 0.002  # seconds; above this the least of the times is the better measure, as for the other tools
_ROW = re.compile(r"^ *-?\d+ +-?\d+ +([A-Z][A-Z0-9]+) +(\d+) ", re.MULTILINE)


@dataclass(frozen=True)
class Label:
    """A labelled solution. `u` is the first row of states, and `par` AUTO's PAR counted from 1."""

    type: str
    number: int
    step: int
    u: list[float]
    par: dict[int, float]


def available() -> bool:
    return shutil.which("gfortran") is not None and (LIBRARY / "main.o").exists()


def compile_problem(source: str, folder: Path) -> None:
    (folder / "model.f90").write_text(source, encoding="utf-8")
    objects = [str(path) for path in sorted(LIBRARY.glob("*.o"))]
    clock = [str(Path(__file__).with_name("auto_clock.c")), "-Wl,--wrap=func_"]
    subprocess.run(["gfortran", "-O2", "-fopenmp", "model.f90", *clock, *objects, "-o", "auto"], cwd=folder, check=True)


def command(constants: Mapping[str, Any], folder: Path) -> list[str]:
    """Make the folder ready for a run with these constants."""
    for stale in folder.glob("fort.*"):
        stale.unlink()
    (folder / "fort.2").write_text(constants_text(constants))
    return [str(folder / "auto")]


def run(constants: Mapping[str, Any], folder: Path) -> float:
    """Seconds from the first call of the model to the exit; for a run that was stopped, those of the process."""
    whole = process_time(command(constants, folder), folder, RUN_LIMITS[constants["IPS"]])
    found = re.search(rb"working time (\S+)", (folder / "log").read_bytes())
    return float(found[1]) if found else whole


def save_start(constants: Mapping[str, Any], kind: str, name: str, folder: Path) -> None:
    """Write s.NAME, in which label 1 is the start point of these constants, marked as a fold or a Hopf point."""
    run({**constants, "NMX": 1}, folder)
    header, _, rest = (folder / "fort.8").read_text().partition("\n")
    code = {"LP": 2, "HB": 3}[kind]
    (folder / f"s.{name}").write_text(f"{header[:12]}{code:6}{header[18:]}\n{rest}")


def warm_time(constants: Mapping[str, Any], folder: Path, repeats: int) -> float:
    """The time beyond that of a run of no steps, which opens the same files and first touches the same code.

    A short run is lost in the scatter of that start, so the two alternate, many times.
    """
    pairs: list[tuple[float, float]] = []
    while len(pairs) < 8 * repeats and sum(full for _, full in pairs) < 0.05 * repeats:
        pairs.append((run({**constants, "NMX": 1}, folder), run(constants, folder)))
    typical = median(full - idle for idle, full in pairs)
    return max(typical if typical < SHORT else min(full - idle for idle, full in pairs), 0.0)


def _numbers(text: str) -> list[float]:
    """Fortran drops the E of a three-digit exponent."""
    return [float(word) for word in re.sub(r"(?<=\d)([-+]\d{3})\b", r"E\1", text).split()]


def path(folder: Path) -> Array:
    """A row for each step: the first parameter, the norm, the first few states, and the other free parameters."""
    file = folder / "fort.7"
    lines = file.read_text().split("\n")[:-1] if file.exists() else []
    rows = [_numbers(line)[4:] for line in lines if line.split()[:1] not in (["0"], []) and "*" not in line]
    return np.array([row for row in rows if len(row) == len(rows[0])])


def labels(folder: Path) -> list[Label]:
    types = {int(number): kind for kind, number in _ROW.findall((folder / "log").read_text(errors="replace"))}
    file = folder / "fort.8"
    lines = file.read_text().split("\n")[:-1] if file.exists() else []
    found, start = [], 0
    while start < len(lines):
        header = [int(word) for word in lines[start].split()]
        step, number, columns, length, parameters = header[1], header[3], header[7], header[8], header[11]
        block = lines[start + 1 : start + 1 + length]
        if len(block) < length:
            break
        u = _numbers(" ".join(block[: (columns + 6) // 7]))[1:]
        par = _numbers(" ".join(block[-((parameters + 6) // 7) :]))
        found.append(Label(types.get(number, ""), number, abs(step), u, dict(enumerate(par, 1))))
        start += 1 + length
    return found
