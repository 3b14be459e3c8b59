"""Heavy or optional libraries, imported when a name in them is first used. SciPy does this for its own parts."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any


@contextmanager
def collector_paused() -> Iterator[None]:
    """For importing and compiling, which make many lasting objects that the garbage collector would search."""
    running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if running:
            gc.enable()


class _Library:
    def __init__(self, name: str) -> None:
        self.__name__ = name

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):  # a tool that looks over a module's globals is no reason to import
            raise AttributeError(name)
        vars(self)[name] = value = getattr(import_module(self.__name__), name)
        return value


libsbml: Any = _Library("libsbml")
sympy: Any = _Library("sympy")
