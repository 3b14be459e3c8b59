"""Counting what becomes of each file in a folder, for the checks of the readers."""

import re
import sys
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path

from bifurc import BifurcError


def refusal(error: BifurcError, path: Path) -> tuple[str, str]:
    """The feature that an error refuses by name, if any, and the error's first line."""
    message = str(error).removeprefix(f"{path}, ").partition("\n")[0]
    feature = re.search(r"does not (?:model|read) ([^(;,]*)", message)
    return feature[1].strip() if feature else "", message


def tally(files: Sequence[Path], verdict: Callable[[Path], tuple[str, str]]) -> int:
    """Print each file's outcome and detail, then a table of counts. Returns the exit status."""
    counts: Counter[str] = Counter()
    for path in files:
        try:
            outcome, detail = verdict(path)
        except Exception as error:  # one file's traceback must not hide the other files
            outcome, detail = "FAILS", repr(error)
        counts[outcome] += 1
        print(f"{path.name:22} {outcome.partition(':')[0]}: {detail}", file=sys.stderr)
    print("| outcome | files |\n|---|---|")
    print(*(f"| {outcome} | {count} |" for outcome, count in sorted(counts.items())), sep="\n")
    return int("FAILS" in counts or not counts)
