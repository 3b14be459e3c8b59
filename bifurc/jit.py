"""The decorator of every Numba kernel, which loads Numba at the first call and whose cache is never a reason to fail.

Numba's own cache raises an error where no folder is writable or the disk is full, loads damaged machine code, and does
not notice a change in a kernel or a constant of another file. Here each entry is one file, sealed with a hash of its
content and of all that the kernel was compiled from. An entry whose seal does not match is compiled again.
"""

import hashlib
import os
import pickle
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numpy as np

from .folders import private_folder, user_folder

FOR_CYCLES = "compiling kernels for cycles, which are kept for later runs; the first take about 20 seconds"

_SEAL_BYTES = hashlib.sha256().digest_size
_waiting: list["_StandIn"] = []
_waking = threading.Lock()
_announcers: list[Callable[[], None]] = []
_announced, _woken = threading.Event(), threading.Event()
_chosen: ContextVar[bool | None] = ContextVar("compiled", default=None)


def jit(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """`numba.njit` with these options, put off until a kernel is called, and cached wherever that can be done."""
    return lambda function: _StandIn(function, options)


def runs_compiled() -> bool:
    """Whether work that has a plain form too should run as kernels: by `choosing`, or else if Numba is loaded."""
    chosen = _chosen.get()
    return _woken.is_set() if chosen is None else chosen


@contextmanager
def choosing(compiled: bool) -> Iterator[None]:
    """Settle `runs_compiled` for a job, by its size. Its rounding errors then do not depend on what ran before."""
    token = _chosen.set(compiled)
    try:
        yield
    finally:
        _chosen.reset(token)


@contextmanager
def announcing_compilation(announce: Callable[[str], None] | None, text: str = FOR_CYCLES) -> Iterator[None]:
    """Say `text` once in a process, through `announce` or on standard error, if a kernel is not in the cache."""
    _announcers.append(lambda: announce(text) if announce else print(f"bifurc: {text}", file=sys.stderr))
    try:
        yield
    finally:
        _announcers.pop()


def _announce() -> None:
    if _announcers and not _announced.is_set():
        _announced.set()
        _announcers[0]()


class _StandIn:
    """What a kernel's name means until Numba is loaded. Whoever imported it by then is passed on to the kernel."""

    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        self.function, self.options, self.__doc__ = function, options, function.__doc__
        self.kernel: Any = None
        self.awake = False
        _waiting.append(self)

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        if not self.awake:
            _wake()
        return self.kernel(*arguments, **named)


def _wake() -> None:
    """Make every kernel that waits, and put it in its stand-in's place wherever another kernel may look for it."""
    import numba

    with _waking:
        waiting = _waiting.copy()
        for stand_in in waiting:
            stand_in.kernel = numba.njit(**stand_in.options)(stand_in.function)
            if stand_in.kernel is not stand_in.function:  # NUMBA_DISABLE_JIT leaves the function as it is
                stand_in.kernel._cache = _Cache(stand_in.kernel)
        for stand_in in waiting:
            names = stand_in.function.__globals__
            names.update({name: value.kernel for name, value in names.copy().items() if isinstance(value, _StandIn)})
        for stand_in in waiting:
            stand_in.awake = True
        del _waiting[: len(waiting)]
        _woken.set()


class _Cache:
    """Whatever goes wrong in here costs a compilation and no more, which is why every error is caught."""

    cache_path = None  # for Numba's statistics

    def __init__(self, kernel: Any) -> None:
        self.kernel = kernel

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        from numba.core.compiler import CompileResult

        target_context.refresh()
        for path in self._paths(sig, target_context.codegen(), create=False):
            with suppress(Exception):
                entry = path.read_bytes()
                if entry[:_SEAL_BYTES] == self._seal(entry[_SEAL_BYTES:]):
                    return CompileResult._rebuild(target_context, *pickle.loads(entry[_SEAL_BYTES:]))
        _announce()
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        from numba.core.serialize import dumps

        with suppress(Exception):
            if not cres.library.has_dynamic_globals:  # addresses mean nothing to another process
                content = dumps(cres._reduce())
                entry = self._seal(content) + content
                any(_written(path, entry) for path in self._paths(sig, cres.codegen, create=True))

    def _seal(self, content: bytes) -> bytes:
        return hashlib.sha256(repr(list(_ingredients(self.kernel, set()))).encode() + content).digest()

    def _paths(self, sig: Any, codegen: Any, *, create: bool) -> Iterator[Path]:
        """The places of an entry, best first. All are read, so a cache made while building an image serves later."""
        import numba

        config: Any = numba.config  # its names are made at run time
        function = self.kernel.py_func
        source = Path(function.__code__.co_filename)
        versions = sys.implementation.cache_tag, numba.__version__, np.__version__
        key = repr((str(source), sig, codegen.magic_tuple(), versions, config.BOUNDSCHECK))
        name = f"{source.stem}.{function.__name__}.{hashlib.sha256(key.encode()).hexdigest()[:16]}.kernel"
        if config.CACHE_DIR:
            yield Path(config.CACHE_DIR, "bifurc", name)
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
    if hasattr(value, "py_func"):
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
        if value.__name__ not in ("numpy", "numba"):  # known by their versions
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
