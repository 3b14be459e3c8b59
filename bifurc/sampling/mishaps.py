"""Failures that say nothing about the model, so that a resumed sweep computes their samples again.

They are known by their text, since that is all that a sweep's file keeps of them.
"""

import builtins
import re
from concurrent.futures import BrokenExecutor

DIED = "the process that computed this sample died each time it was tried; it may have run out of memory"
_MARK = "outside the model: "
_OF_THE_MACHINE = (OSError, MemoryError, ImportError, EOFError, SystemError, BrokenExecutor)
_NAMES = [name for name, kind in vars(builtins).items() if isinstance(kind, type) and issubclass(kind, _OF_THE_MACHINE)]
# Without the mark: an error that ended only a part of a diagram, and any in a file from version 0.1.0, where Numba's
# own cache could fail too.
_SIGNS = re.compile(
    rf"^{_MARK}|^{DIED}|(^| raised )({'|'.join(_NAMES)}|_ArrayMemoryError|UnpicklingError)\b"
    r"|RuntimeError: (cannot cache function|can't start new thread)"
)


def marked(reason: str, error: BaseException | None) -> str:
    """The reason for a failure, marked if the machine caused it. The error of a model's function comes as a cause."""
    while error is not None and not isinstance(error, _OF_THE_MACHINE):
        error = error.__cause__
    return reason if error is None else _MARK + reason


def is_mishap(*texts: str) -> bool:
    """Whether a row's reason or warning tells of such a failure."""
    return any(text and _SIGNS.search(text) for text in texts)
