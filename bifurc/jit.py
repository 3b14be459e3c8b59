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
from importlib import import_module
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numpy as np

from .ahead import Assistant, core_to_spare
from .folders import can_write, private_folder, user_folder
from .lazy import collector_paused
from .shortcuts import lean_entry, lean_pipeline, start_runtime

FOR_DIAGRAMS = "compiling kernels, which are kept for later runs; the first take about 10 seconds"

_SEAL_BYTES = hashlib.sha256().digest_size
_KINDS = {"f": np.float64, "i": np.int64, "u": np.uint64, "b": np.bool_}
_waiting: list["_StandIn"] = []
_waking = threading.Lock()
_announced, _woken = threading.Event(), threading.Event()
_chosen: ContextVar[bool | None] = ContextVar("compiled", default=None)
_expected: list["_StandIn"] = []
_jobs: list["_Job"] = []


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


def expected(turn: int, types: str) -> Callable[[Any], Any]:
    """Above `jit`: every branch of cycles needs this kernel, so a second process may compile it ahead, in this turn.

    `types` has a word for each argument: NumPy's letter for its kind, and for an array its number of dimensions.
    """

    def declare(stand_in: _StandIn) -> _StandIn:
        stand_in.turn, stand_in.types = turn, types.split()
        _expected.append(stand_in)
        return stand_in

    return declare


def compile_expected(module: str, name: str) -> None:
    """Put an `expected` kernel into the cache. This is what the second process does."""
    import_module(module)
    _wake()
    for one in _expected:
        if (one.function.__module__, one.function.__name__) == (module, name):
            one.kernel.compile(one.signature())


@contextmanager
def announcing_compilation(announce: Callable[[str], None] | None, text: str = FOR_DIAGRAMS) -> Iterator[None]:
    """Say `text` once in a process, through `announce` or on standard error, if a kernel is not in the cache.

    `announce` then hears of each kernel. Those for cycles are shared with a second process, which ends with the block.
    """
    _jobs.append(job := _Job(announce, text))
    try:
        yield
    finally:
        _jobs.remove(job)
        job.dismiss()


class _Job:
    """Work that may have to wait for kernels."""

    def __init__(self, announce: Callable[[str], None] | None, text: str) -> None:
        self.announce, self.text, self.missed, self.shared = announce, text, 0, False
        self.assistant: Assistant | None = None

    def miss(self, function: Any) -> bool:
        """Hear that a kernel is not in the cache. True if it should be by now."""
        self.missed += 1
        if not _announced.is_set():
            _announced.set()
            self.announce(self.text) if self.announce else print(f"bifurc: {self.text}", file=sys.stderr)
        if self.announce:
            self.announce(f"building kernel {self.missed}, {function.__name__.strip('_')}")
        for_cycles = function.__module__ in {one.function.__module__ for one in _expected}
        if for_cycles and not self.shared and core_to_spare():
            self.shared = True
            with suppress(Exception):
                wanted = [one.function for one in sorted(_expected, key=lambda one: one.turn) if one.wanted()]
                if tasks := [(other.__module__, other.__name__) for other in wanted if other is not function]:
                    self.assistant = Assistant(tasks)
        return self.assistant is not None and self.assistant.waited_for((function.__module__, function.__name__))

    def dismiss(self) -> None:
        if self.assistant:
            self.assistant.dismiss()
            self.assistant = None


class _StandIn:
    """What a kernel's name means until Numba is loaded. Whoever imported it by then is passed on to the kernel."""

    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        self.function, self.options, self.__doc__ = function, options, function.__doc__
        self.kernel: Any = None
        self.awake, self.turn, self.types = False, 0, list[str]()
        _waiting.append(self)

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        if not self.awake:
            _wake()
        return self.kernel(*arguments, **named)

    def signature(self) -> tuple[Any, ...]:
        """Numba's types for the `expected` arguments."""
        import numba

        return tuple(numba.typeof(np.zeros((1,) * int(word[1:] or 0), _KINDS[word[0]])[()]) for word in self.types)

    def wanted(self) -> bool:
        """Whether the cache lacks the `expected` kernel, and could take it."""
        return self.awake and bool(self.kernel._cache.has_room_for(self.signature()))


@collector_paused()
def _wake() -> None:
    """Make every kernel that waits, and put it in its stand-in's place wherever another kernel may look for it."""
    import numba

    with _waking:
        waiting = _waiting.copy()
        for stand_in in waiting:
            stand_in.kernel = numba.njit(**stand_in.options, pipeline_class=lean_pipeline())(stand_in.function)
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
        found = self._load(sig, target_context)
        if found is None and _jobs and _jobs[0].miss(self.kernel.py_func):
            found = self._load(sig, target_context)
            if found is None:  # a full disk, say: to wait for more would be in vain
                _jobs[0].dismiss()
        return found

    def has_room_for(self, sig: Any) -> bool:
        codegen = self.kernel.targetctx.codegen()
        paths = self._paths(sig, codegen, create=True)
        return not any(self._contents(sig, codegen)) and any(can_write(path.parent) for path in paths)

    @collector_paused()
    def _load(self, sig: Any, target_context: Any) -> Any:
        from numba.core.compiler import CompileResult

        for content in self._contents(sig, target_context.codegen()):
            with suppress(Exception):
                start_runtime(target_context)
                return CompileResult._rebuild(target_context, *pickle.loads(content))
        return None

    def _contents(self, sig: Any, codegen: Any) -> Iterator[bytes]:
        """Those of the entries whose seals match."""
        for path in self._paths(sig, codegen, create=False):
            with suppress(Exception):
                entry = path.read_bytes()
                if entry[:_SEAL_BYTES] == self._seal(entry[_SEAL_BYTES:]):
                    yield entry[_SEAL_BYTES:]

    def save_overload(self, sig: Any, cres: Any) -> None:
        from numba.core.serialize import dumps

        with suppress(Exception):
            if not cres.library.has_dynamic_globals:  # addresses mean nothing to another process
                content = dumps(lean_entry(cres._reduce()))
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
