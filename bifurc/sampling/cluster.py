"""Samples on a Dask cluster."""

import time
import uuid
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any

from ..errors import BifurcError
from .job import Job, Outcome, Task, work

CONNECT_TIMEOUT = 10  # seconds
BATCH_TIME = 0.3  # seconds of work in one task: far above the scheduler's millisecond, and little to lose
MAX_BATCH = 64
AHEAD = 3  # tasks for each thread of the cluster; all the others wait here, so that the scheduler's memory is flat


class Lost(Exception):
    """The cluster can do no more of the sweep."""


@contextmanager
def connected(client: Any) -> Iterator[Any]:
    """The caller's client, or for the time of the block a new one to the scheduler at that address."""
    try:
        from distributed import Client
        from distributed.comm import get_address_host_port
    except ImportError:
        raise BifurcError('a sweep on a cluster needs Dask: pip install "bifurc[dask]"') from None
    if isinstance(client, Client):
        if client.status != "running" or client.asynchronous:
            raise BifurcError("client: expected a Dask client that is running, and not asynchronous")
        yield client
        return
    if not isinstance(client, str) or not client.strip():
        raise BifurcError(f"expected a Dask client or the address of its scheduler, not {client!r:.60}")
    try:
        get_address_host_port(client, strict=False)  # a client that fails on this hangs when it is collected
    except (ValueError, TypeError):
        raise BifurcError(f"expected a scheduler's address such as tcp://HOST:8786, not {client!r:.60}") from None
    try:
        own = Client(client, timeout=CONNECT_TIMEOUT, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise BifurcError(f"no Dask scheduler answers at {client}: {error}") from None
    try:
        yield own
    finally:
        own.close()


def _timed_work(packed: bytes, tasks: list[Task]) -> tuple[list[Outcome], float]:
    start = time.monotonic()
    return work(packed, tasks), time.monotonic() - start


def run_on_cluster(
    job: Job, tasks: Iterable[Task], client: Any, idle: Callable[[], None]
) -> Generator[Outcome, None, None]:
    """Outcomes as they finish. `idle` is called now and then while the cluster has no worker.

    Dask itself gives a dead worker's tasks to another. It gives up on those that were on several dead workers,
    perhaps by chance, so each of their samples is tried once more at the end, alone.
    """
    from distributed import KilledWorker

    packed, waiting = job.packed(), iter(tasks)
    finished: SimpleQueue[Any] = SimpleQueue()
    under_way: dict[Any, list[Task]] = {}
    suspects: list[Task] = []
    size, threads, due, alone = 1, 0, 0.0, False

    def submit(batch: list[Task]) -> None:
        future = client.submit(_timed_work, packed, _Opaque(batch), key=f"bifurc-{uuid.uuid4().hex}")
        under_way[future] = batch
        future.add_done_callback(finished.put)

    try:
        while True:
            if time.monotonic() >= due:  # workers come and go
                threads, due = sum(client.nthreads().values()), time.monotonic() + 1
                if not threads:
                    idle()
            while len(under_way) < AHEAD * max(threads, 1) and (batch := list(islice(waiting, size))):
                submit(batch)
            if not under_way:
                if not suspects:
                    return
                alone = True
                submit([suspects.pop()])
            try:
                future = finished.get(timeout=1)
            except Empty:
                continue
            batch = under_way.pop(future)
            try:
                outcomes, seconds = future.result()
            except KilledWorker:
                if alone:
                    yield from job.lost(batch[0])
                else:
                    suspects += batch
            else:
                size = max(1, min(2 * size, MAX_BATCH, int(BATCH_TIME * len(batch) / max(seconds, 1e-6))))
                yield from outcomes
            future.release()
    except (Exception, CancelledError) as error:
        if client.status != "running" or isinstance(error, OSError | CancelledError):
            raise Lost("the connection to the Dask scheduler was lost") from None
        cause = error.__cause__ or error
        raise Lost(
            f"the cluster could not run the sweep ({type(cause).__name__}: {str(cause)[:200]}); its scheduler and"
            " workers need the same versions of Python and bifurc as this machine"
        ) from None
    finally:
        for future in under_way:
            with suppress(Exception):
                future.release()


class _Opaque(list[Task]):
    """A list that Dask does not search for tasks and keys."""
