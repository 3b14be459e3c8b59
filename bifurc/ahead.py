"""A second process, which compiles into the cache the kernels that this one will need later.

It is handed one kernel at a time, so that the two never compile the same. If it fails, only its help is lost.
"""

import os
import subprocess
import sys
import threading
from contextlib import suppress

PATIENCE = 60.0  # seconds to wait for one kernel: twenty times what the largest takes

Task = tuple[str, str]  # a kernel's module and name

_PROGRAM = """
import gc, sys
gc.disable()
from bifurc.jit import compile_expected
for line in sys.stdin:
    compile_expected(*line.split())
    print(flush=True)
"""


def core_to_spare() -> bool:
    """Whether there is a second core, and a Python to run on it. The workers of a sweep have none to spare."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    worker = "multiprocessing" in sys.modules and sys.modules["multiprocessing"].parent_process()
    embedded = hasattr(sys, "frozen") or not os.path.basename(sys.executable or "").lower().startswith("python")
    return cores > 1 and not worker and not embedded


class Assistant:
    """The second process, at work on these tasks in turn until it is dismissed."""

    def __init__(self, tasks: list[Task]) -> None:
        self._left, self._begun = list(tasks), dict[Task, threading.Event]()
        self._lock, self._owner = threading.Lock(), os.getpid()
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _PROGRAM],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            bufsize=0,
        )
        self._thread = threading.Thread(target=self._hand_out, daemon=True)
        self._thread.start()

    def _hand_out(self) -> None:
        with suppress(OSError), self._process as process:
            assert process.stdin and process.stdout
            while task := self._next():
                try:
                    process.stdin.write(f"{' '.join(task)}\n".encode())
                    if not process.stdout.readline():
                        return
                finally:
                    self._begun[task].set()

    def _next(self) -> Task | None:
        with self._lock:
            if not self._left:
                return None
            self._begun[self._left[0]] = threading.Event()
            return self._left.pop(0)

    def waited_for(self, task: Task) -> bool:
        """Wait for a task that has been begun. One that has not is left to the caller from now on."""
        if os.getpid() != self._owner:  # a fork has no thread to tell it
            return False
        with self._lock:
            self._left = [other for other in self._left if other != task]
            done = self._begun.get(task)
        if done:
            done.wait(PATIENCE)
        return done is not None

    def dismiss(self) -> None:
        """End the process. What it has finished stays in the cache."""
        if os.getpid() == self._owner:
            self._process.kill()
            self._thread.join()
