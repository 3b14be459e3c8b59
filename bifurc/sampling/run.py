"""A sweep from its first sample to its last."""

import time
from collections.abc import Callable, Generator, Iterable
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

import numpy as np

from .blocks import blocks
from .cluster import Lost, connected, run_on_cluster
from .job import FAILED, Outcome, Task
from .journal import journal
from .local import run_here, run_on_cores
from .table import Table


def fill(
    table: Table, file: Path | None, overwrite: bool, workers: int | None, client: Any, say: Callable[[str], None]
) -> tuple[int, str | None]:
    """Compute the samples that `file` lacks. Returns how many it had, and why the sweep stopped if it did so early."""
    samples = table.samples
    with ExitStack() as stack:
        if client is not None:
            client = stack.enter_context(connected(client))
        record = table.add if file is None else stack.enter_context(journal(file, table, overwrite))
        missing = np.flatnonzero(table.sizes == 0)
        resumed = len(samples) - len(missing)
        outcomes = _outcomes(table, workers, client, say)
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


def _outcomes(
    table: Table, workers: int | None, client: Any, say: Callable[[str], None]
) -> Generator[Outcome, None, None]:
    """Of the samples that the table lacks: whole blocks first, then the rest singly. The caller adds each to it."""
    job, samples = table.job, table.samples

    def run(tasks: Iterable[Task], count: int) -> Generator[Outcome, None, None]:
        if client is not None:
            return run_on_cluster(job, tasks, client, lambda: say("waiting for the cluster to have a worker"))
        processes = min(workers or _cores(), count)
        return run_on_cores(job, tasks, processes) if processes > 1 else run_here(job, tasks)

    begun = [block for block in blocks(samples.values) if not table.sizes[block].all()] if job.can_carry else []
    if begun:
        with closing(run(({i: samples.at(i) for i in block.tolist()} for block in begun), len(begun))) as outcomes:
            yield from (outcome for outcome in outcomes if not table.sizes[outcome[0]])
    missing = np.flatnonzero(table.sizes == 0)
    if len(missing):
        yield from run(({i: samples.at(i)} for i in map(int, missing)), len(missing))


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
