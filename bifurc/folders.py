"""Where caches go when the usual folders are read-only, as in a container or on a cluster."""

import os
import stat
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path


def user_folder(variable: str = "XDG_CACHE_HOME", default: str = ".cache") -> Path | None:
    """One of the user's standard folders, which need not exist. None for a user without a home."""
    folder = Path(os.environ.get(variable) or os.path.expanduser(f"~/{default}"))
    return folder if folder.is_absolute() else None


def private_folder(*, create: bool) -> Path | None:
    """A temporary folder that is the same on every run. A cache holds code, so nobody else may be able to write it."""
    try:
        if sys.platform == "win32":  # where each user has a temporary folder
            return Path(tempfile.gettempdir(), "bifurc")
        folder = Path(tempfile.gettempdir(), f"bifurc-{os.geteuid()}")
        if create:
            folder.mkdir(mode=0o700, exist_ok=True)
        found = folder.lstat()
    except OSError:
        return None
    ours = stat.S_ISDIR(found.st_mode) and found.st_uid == os.geteuid()
    return folder if ours and not found.st_mode & (stat.S_IWGRP | stat.S_IWOTH) else None


def can_write(folder: Path | None) -> bool:
    """Whether the folder is writable or could be made."""
    nearest = folder and next(filter(os.path.exists, (folder, *folder.parents)), None)
    return nearest is not None and os.path.isdir(nearest) and os.access(nearest, os.W_OK)


def house_matplotlib() -> None:
    """Without a folder of its own, Matplotlib would complain and list all the fonts anew on every run."""
    if "matplotlib" in sys.modules or os.environ.get("MPLCONFIGDIR") or sys.platform == "win32":
        return
    usual = [(user_folder(), "matplotlib"), (user_folder("XDG_CONFIG_HOME", ".config"), "matplotlib")]
    if sys.platform == "darwin":
        usual = [(user_folder("HOME", ""), ".matplotlib")]
    if not all(can_write(root and root / name) for root, name in usual) and (spare := private_folder(create=True)):
        os.environ["MPLCONFIGDIR"] = str(spare / "matplotlib")


@contextmanager
def temporary_space(outputs: Iterable[Path]) -> Iterator[None]:
    """If the machine has no temporary folder, without which Matplotlib does not start, lend one beside an output."""
    with ExitStack() as stack:
        try:
            tempfile.gettempdir()
        except OSError:
            for path in outputs:
                with suppress(OSError):
                    lent = tempfile.TemporaryDirectory(prefix=".bifurc-", dir=path.absolute().parent)
                    tempfile.tempdir = stack.enter_context(lent)
                    stack.callback(setattr, tempfile, "tempdir", None)
                    break
        yield
