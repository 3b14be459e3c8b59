"""The routines of `scipy.linalg.blas` and `scipy.linalg.lapack`, without the 0.2 s that importing those takes."""

from importlib import import_module
from typing import Any

from .lazy import scipy_extension

_blas = scipy_extension("linalg", "_fblas") or import_module("scipy.linalg.blas")
_lapack = scipy_extension("linalg", "_flapack") or import_module("scipy.linalg.lapack")


def __getattr__(name: str) -> Any:
    if name.startswith("_"):
        raise AttributeError(name)
    return getattr(_blas, name, None) or getattr(_lapack, name)
