"""The decorator of every Numba kernel, with a cache that is never a reason to fail.

Numba's own cache raises an error where no folder is writable or the disk is full, loads damaged machine code, and does
not notice a change in a kernel or a constant of another file. Here each entry is one file, sealed with a hash of its
content and of all that the kernel was compiled from. An entry whose seal does not match is compiled again.
"""

import hashlib
import os
import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps
from numba.extending import is_jitted

from .folders import private_folder, user_folder

_SEAL_BYTES = hashlib.sha256().digest_size
_CONFIG: Any = numba.config  # its names are made at run time


def jit(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """`numba.njit` with these options, cached wherever that can be done."""

    def decorate(function: Callable[..., Any]) -> Any:
        kernel = numba.njit(**options)(function)
        if is_jitted(kernel):  # NUMBA_DISABLE_JIT leaves the function as it is
            kernel._cache = _Cache(kernel)  # type: ignore[attr-defined]
        return kernel

    return decorate


class _Cache(NullCache):
    """Whatever goes wrong in here costs a compilation and no more, which is why every error is caught."""

    def __init__(self, kernel: Any) -> None:
        self.kernel = kernel

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        for path in self._paths(sig, target_context.codegen(), create=False):
            with suppress(Exception):
                entry = path.read_bytes()
                if entry[:_SEAL_BYTES] == self._seal(entry[_SEAL_BYTES:]):
                    return CompileResult._rebuild(target_context, *pickle.loads(entry[_SEAL_BYTES:]))
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        with suppress(Exception):
            if not cres.library.has_dynamic_globals:  # addresses mean nothing to another process
                content = dumps(cres._reduce())
                entry = self._seal(content) + content
                any(_written(path, entry) for path in self._paths(sig, cres.codegen, create=True))

    def _seal(self, content: bytes) -> bytes:
        return hashlib.sha256(repr(list(_ingredients(self.kernel, set()))).encode() + content).digest()

    def _paths(self, sig: Any, codegen: Any, *, create: bool) -> Iterator[Path]:
        """The places of an entry, best first. All are read, so a cache made while building an image serves later."""
        function = self.kernel.py_func
        source = Path(function.__code__.co_filename)
        versions = sys.implementation.cache_tag, numba.__version__, np.__version__
        key = repr((str(source), sig, codegen.magic_tuple(), versions, _CONFIG.BOUNDSCHECK))
        name = f"{source.stem}.{function.__name__}.{hashlib.sha256(key.encode()).hexdigest()[:16]}.kernel"
        if _CONFIG.CACHE_DIR:
            yield Path(_CONFIG.CACHE_DIR, "bifurc", name)
        yield source.parent / "__pycache__" / name
        if folder := user_folder():
            yield folder / "bifurc" / name
        if folder := private_folder(create=create):
            yield folder / name


def _written(path: Path, entry: bytes) -> bool:
    draft = path.with_suffix(f".{os.urandom(6).hex()}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(entry)
        draft.replace(path)
    except OSError:
        with suppress(OSError):
            draft.unlink()
        return False
    return True


def _ingredients(value: Any, seen: set[int], names: tuple[str, ...] = ()) -> Iterator[Any]:
    """All that Numba builds into a kernel: its options and code, and the constants and kernels that the code names."""
    if is_jitted(value):
        function = value.py_func
        yield function.__qualname__
        if id(value) not in seen:
            seen.add(id(value))
            yield sorted((k, sorted(v) if isinstance(v, set) else v) for k, v in value.targetoptions.items())
            codes = list(_codes(function.__code__))
            names = tuple(name for code in codes for name in code.co_names)
            yield names, [(c.co_code, [k for k in c.co_consts if not isinstance(k, CodeType)]) for c in codes]
            cells = [cell.cell_contents for cell in function.__closure__ or ()]
            used = (function.__defaults__, *cells, *map(function.__globals__.get, names))
            yield from _ingredients(used, seen, names)
    elif isinstance(value, tuple):
        for item in value:
            yield from _ingredients(item, seen, names)
    elif isinstance(value, ModuleType):
        yield value.__name__
        if value not in (np, numba):  # known by their versions
            members = (member for member in map(vars(value).get, names) if not isinstance(member, ModuleType))
            yield from _ingredients(tuple(members), seen)
    elif isinstance(value, np.ndarray):
        yield value.dtype.str, value.shape, value.tobytes()
    else:
        yield getattr(value, "__name__", value)


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)
