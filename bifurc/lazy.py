"""Heavy or optional libraries, imported when a name in them is first used. SciPy does this for its own parts."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from pathlib import Path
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


def scipy_extension(package: str, module: str) -> Any:
    """One of SciPy's private extension modules, without importing its package. None if it is no longer there."""
    import scipy

    name = f"scipy.{package}.{module}"
    if name in sys.modules:
        return sys.modules[name]
    with suppress(Exception):
        spec: Any = PathFinder.find_spec(name, [str(Path(scipy.__file__).with_name(package))])
        extension = module_from_spec(spec)
        spec.loader.exec_module(extension)
        sys.modules.pop(name, None)  # so that a later import of its package finds nothing out of the ordinary
        return extension
    return None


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
