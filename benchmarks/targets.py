"""The table of speed targets, from one command: whole commands beside the released code, and warm work beside AUTO.

    python benchmarks/targets.py
    python benchmarks/targets.py --rows first later --released FOLDER

The released code is taken from git history. The sweeps and first runs are timed by the wall clock, so the machine must
be idle. docs/benchmarks.md gives the method.
"""

import os

# Before NumPy is imported. Idle threads that spin would count as CPU time.
os.environ.update(dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"), "1"))

import argparse
import compileall
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean

import auto_runs
import report
import run
from cases import reference_cases
from clocks import whole_process
from large import patch_model
from sweeps import COMMAND

RELEASED = "fde289f258390461469d551c944906841269ac20"
ROOT = Path(__file__).parents[1]
CYCLES = ("brusselator", "lorenz", "malaria_waning")
MOST_MB = 1024  # at 400 states
ENOUGH = 4.0  # seconds: a command that takes less is run three times, and the least is taken

Row = tuple[str, float, float, float, float, bool]  # the work, both times, their ratio, its target, and whether met


@dataclass(frozen=True)
class Timing:
    wall: float
    cpu: float
    megabytes: float | None
    finished: bool


class Installation:
    """A copy of the package as pip leaves it: with its bytecode, and with nothing in any cache."""

    def __init__(self, checkout: Path, folder: Path) -> None:
        self.folder = folder
        shutil.copytree(checkout / "bifurc", folder / "bifurc", ignore=shutil.ignore_patterns("__pycache__"))
        shutil.copytree(checkout / "models", folder / "bifurc" / "bundled")
        compileall.compile_dir(folder, quiet=1)

    def once(self, words: str) -> Timing:
        """`python -m` takes the package from the folder that it runs in."""
        caches = f"XDG_CACHE_HOME={self.folder / 'cache'}", f"TMPDIR={self.folder}", f"PYTHONPATH={self.folder}"
        script = '"$@"; echo $? > status'
        command = ["env", *caches, "sh", "-c", script, "sh", sys.executable, "-m", "bifurc", *words.split()]
        (self.folder / "thresholds.csv").unlink(missing_ok=True)  # or the sweep would be resumed
        start = time.monotonic()
        cpu, megabytes = whole_process(command, self.folder)
        wall, status = time.monotonic() - start, int((self.folder / "status").read_text())
        if status not in (0, 3):
            sys.exit(f"bifurc {words} failed:\n{(self.folder / 'log').read_text()[-2000:]}")
        return Timing(wall, cpu, megabytes, status == 0)

    def least(self, words: str) -> Timing:
        first = self.once(words)
        return min([first, *(self.once(words) for _ in range(2 * (first.cpu < ENOUGH)))], key=lambda t: t.cpu)


def row(work: str, own: list[float], other: list[float], most: float, sound: bool = True) -> Row:
    times = geometric_mean(own), geometric_mean(other)
    return work, *times, times[0] / times[1], most, sound and times[0] / times[1] <= most


class Table:
    """Each method gives some rows."""

    def __init__(self, released: Path, folder: Path) -> None:
        self.checkouts, self.folder = (ROOT, released), folder
        self.both = self._install()

    def _install(self) -> list[Installation]:
        return [Installation(checkout, Path(tempfile.mkdtemp(dir=self.folder))) for checkout in self.checkouts]

    def _cpu(self, *commands: str) -> list[list[float]]:
        return [[each.least(words).cpu for words in commands] for each in self.both]

    def _patches(self, count: int) -> Path:
        path = self.folder / f"patches_{count}.toml"
        path.write_text(patch_model(count))
        return path

    def malaria(self) -> Iterator[Row]:
        words = "diagram malaria -o malaria.png"
        own, other = ([each.once(words).cpu] for each in self._install())
        yield row("the malaria command with a PNG, first run", own, other, 1)
        own, other = self._cpu(words)
        yield row("the malaria command with a PNG, later", own, other, 1)

    def first(self) -> Iterator[Row]:
        self.both = self._install()
        own, other = ([each.once(f"diagram {CYCLES[0]}").wall] for each in self.both)
        yield row("the first diagram with cycles after installing", own, other, 0.5)

    def later(self) -> Iterator[Row]:
        commands = [f"diagram {name}" for name in CYCLES]
        for each in self.both:
            for words in commands:
                each.once(words)
        own, other = self._cpu(*commands)
        yield row("a later one", own, other, 0.5)

    def r0(self) -> Iterator[Row]:
        own, other = self._cpu(*(f"r0 {self._patches(count)}" for count in (3, 10, 30)))
        yield row("`bifurc r0` at 12, 40 and 120 states", own, other, 0.33)

    def large(self) -> Iterator[Row]:
        own, other = (each.once(f"diagram {self._patches(100)} --vary beta=0.02:0.4") for each in self.both)
        sound = own.finished and (own.megabytes or 0) < MOST_MB
        yield row(f"400 states, in {report.figure(own.megabytes)} MB", [own.cpu], [other.cpu], 0.1, sound)

    def sweep(self) -> Iterator[Row]:
        self.both[0].once(f"{COMMAND} -n1000 --workers=2")  # it may compile
        own, other = (each.once(f"{COMMAND} -n1000 --workers=1").wall for each in self.both)
        yield row("the 1,000-sample malaria sweep, on one core", [own], [other], 0.1)
        both = self.both[0].once(f"{COMMAND} -n1000 --workers=2").wall
        yield row("the same on two cores, beside our own one", [both], [own], 1 / 1.8)

    def bursting(self) -> Iterator[Row]:
        for path in sorted(Path(__file__).with_name("bursting").glob("*.toml")):
            own, other = (each.once(f"diagram {path.resolve()}") for each in self.both)
            work = f"bursting: {path.stem}, {'finished' if own.finished else 'unfinished'}"
            yield row(work, [own.cpu], [other.cpu], 0.2, own.finished)

    def auto(self) -> Iterator[Row]:
        if not auto_runs.available():
            print("AUTO is not installed, and is skipped.", file=sys.stderr)
            return
        options = run.arguments(["--tools", "AUTO", "--warm-only", "--repeats", "3"])
        for section, most in run.AUTO_TARGETS.items():
            results = run.section_results(section, reference_cases(), options)
            pairs = [(tools["bifurc"], tools[run.UNIFORM]) for tools in results.values() if run.UNIFORM in tools]
            own, other = zip(*((a.warm, b.warm) for a, b in pairs if not (a.failed or b.failed)))
            work = f"{run.SECTIONS[section][0].lower()}, warm, beside AUTO".replace("hopf", "Hopf")
            yield row(work, list(own), list(other), most)


ROWS = [name for name in vars(Table) if not name.startswith("_")]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=ROWS)
    parser.add_argument("--released", type=Path, help="a checkout of the released code, in place of git's")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if options.released is None:
            command = "git", "archive", RELEASED, "bifurc", "models"
            archive = subprocess.run(command, cwd=ROOT, capture_output=True, check=True)
            subprocess.run(["tar", "x"], cwd=folder, input=archive.stdout, check=True)
        table = Table(options.released or folder, folder)
        print("| work | bifurc (s) | the other (s) | ratio | target | met |\n" + "|---" * 6 + "|")
        for chosen in options.rows:
            rows: Callable[[], Iterator[Row]] = getattr(table, chosen)
            for work, *figures, met in rows():
                print("|", " | ".join([work, *map(report.figure, figures), "yes" if met else "no"]), "|", flush=True)


if __name__ == "__main__":
    main()
