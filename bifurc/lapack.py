"""The routines of `scipy.linalg.blas` and `scipy.linalg.lapack`, without the 0.2 s that importing those takes."""

import sys
from contextlib import suppress
from importlib import import_module
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from pathlib import Path
from typing import Any

import scipy


def _routines(library: str) -> Any:
    """SciPy's extension module for a library, loaded alone. If it is not where it has always been, the public one."""
    name = f"scipy.linalg._f{library}"
    if "scipy.linalg" not in sys.modules:
        with suppress(Exception):
            spec: Any = PathFinder.find_spec(name, [str(Path(scipy.__file__).with_name("linalg"))])
            module = module_from_spec(spec)
            spec.loader.exec_module(module)
            sys.modules.pop(name, None)  # so that a later import of its package finds nothing out of the ordinary
            return module
    return import_module(f"scipy.linalg.{library}")


_blas, _lapack = _routines("blas"), _routines("lapack")


def __getattr__(name: str) -> Any:
    if name.startswith("_"):
        raise AttributeError(name)
    return getattr(_blas, name, None) or getattr(_lapack, name)
