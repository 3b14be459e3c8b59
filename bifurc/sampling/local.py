"""Samples on this machine's cores."""

import os
import signal
import threading
import time
import warnings
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import closing, contextmanager
from functools import cache

from .job import Job, Outcome, Task, work


def run_here(job: Job, tasks: Iterable[Task]) -> Generator[Outcome, None, None]:
    for task in tasks:
        yield from job.outcomes(task)


def run_on_cores(job: Job, tasks: Iterable[Task], workers: int) -> Generator[Outcome, None, None]:
    """Outcomes as they finish. When a worker dies, the samples under way are tried singly, to find any that kills."""
    packed, waiting = job.packed(), iter(tasks)
    under_way: dict[int, Task] = {}

    def handed_out() -> Iterator[Task]:
        for task in waiting:
            under_way[min(task)] = task
            yield task

    while True:
        try:
            with closing(_pool(packed, handed_out(), workers)) as results:
                for key, outcomes in results:
                    del under_way[key]
                    yield from outcomes
            return
        except BrokenExecutor:
            while under_way:
                _, task = under_way.popitem()
                try:
                    ((_, outcomes),) = _pool(packed, [task], workers)
                except BrokenExecutor:
                    outcomes = job.lost(task)
                yield from outcomes


def _pool(packed: bytes, tasks: Iterable[Task], workers: int) -> Generator[tuple[int, list[Outcome]], None, None]:
    from joblib import Parallel, delayed, parallel_config

    with parallel_config("loky", inner_max_num_threads=1), _deaf_children():
        parallel = Parallel(workers, return_as="generator_unordered", max_nbytes=None)
        results = parallel(delayed(_work)(os.getpid(), packed, task) for task in tasks)
    try:
        for outcome in results:  # noqa: UP028  (`yield from` would close it before the filter below)
            yield outcome
    finally:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # that tasks were cancelled
            results.close()


@contextmanager
def _deaf_children() -> Iterator[None]:
    """Processes started in this block ignore Ctrl-C, which is the parent's to handle."""
    handler = signal.getsignal(signal.SIGINT)
    if handler is None or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


def _work(parent: int, packed: bytes, task: Task) -> tuple[int, list[Outcome]]:
    if os.getpid() != parent:  # joblib stays in one process where it may not start others
        _end_with(parent)
    return min(task), work(packed, [task])


@cache
def _end_with(parent: int) -> None:
    """If the sweep is killed, its workers should not linger."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
