"""A sweep from its first sample to its last."""

import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

import numpy as np

from .cluster import Lost, connected, run_on_cluster
from .job import FAILED
from .journal import journal
from .local import run_here, run_on_cores
from .table import Table


def fill(
    table: Table, file: Path | None, overwrite: bool, workers: int | None, client: Any, say: Callable[[str], None]
) -> tuple[int, str | None]:
    """Compute the samples that `file` lacks. Returns how many it had, and why the sweep stopped if it did so early."""
    job, samples = table.job, table.samples
    with ExitStack() as stack:
        if client is not None:
            client = stack.enter_context(connected(client))
        record = table.add if file is None else stack.enter_context(journal(file, table, overwrite))
        missing = np.flatnonzero(table.sizes == 0)
        resumed = len(samples) - len(missing)
        tasks = ((index, samples.at(index)) for index in map(int, missing))
        if client is not None:
            outcomes = run_on_cluster(job, tasks, client, lambda: say("waiting for the cluster to have a worker"))
        elif (processes := min(workers or _cores(), len(missing))) > 1:
            outcomes = run_on_cores(job, tasks, processes)
        else:
            outcomes = run_here(job, tasks)
        failed, first = 0, 0.0
        try:
            with closing(outcomes):
                for count, (index, rows) in enumerate(outcomes, 1):
                    record(index, rows)
                    failed += rows[0].type == FAILED
                    first = first or time.monotonic()  # the first sample also waits for imports and compiling
                    left = (time.monotonic() - first) / max(count - 1, 1) * (len(missing) - count)
                    remarks = f", {failed:,} failed" if failed else ""
                    remarks += f", about {_duration(left)} left" if count > 9 else ""
                    say(f"{resumed + count:,} of {len(samples):,} samples{remarks}")
        except KeyboardInterrupt:
            return resumed, "interrupted"
        except Lost as error:
            return resumed, str(error)
    return resumed, None


def _cores() -> int:
    from joblib import cpu_count

    return int(cpu_count())


def _duration(seconds: float) -> str:
    return (
        f"{seconds:.0f} s"
        if seconds < 100
        else f"{seconds / 60:.0f} min"
        if seconds < 6000
        else f"{seconds / 3600:.1f} h"
    )
