"""Keeping numba's cache true to the source, and shared among processes.

numba checks a kernel's own file only, but a kernel also holds code and constants from others. So
cache files carry a digest of the whole package in their names, and the others are deleted.
"""

import hashlib
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path

import numba
from filelock import FileLock

_PACKAGE = Path(__file__).parent.parent
# In seconds. A process that holds the lock for longer is stuck, and no longer waited for.
_PATIENCE = 120

_has_turn = ContextVar("has_turn", default=False)
_has_given_up = threading.Event()


@cache
def suffix() -> str:
    """Return an ending for kernels' names that changes with any source file of the package."""
    digest = hashlib.sha256()
    for file in sorted(_PACKAGE.rglob("*.py")):
        digest.update(file.relative_to(_PACKAGE).as_posix().encode() + file.read_bytes())
    return f"_{digest.hexdigest()[:12]}"


@cache
def _own_folder() -> Path:
    """Return where numba would cache a kernel of this folder."""
    return Path(str(numba.njit(cache=True)(lambda: None).stats.cache_path))


@cache
def _bytecode_folders() -> list[Path]:
    return list(_PACKAGE.rglob("__pycache__"))


@cache
def _clear_outdated(folder: Path) -> None:
    for file in folder.glob("*.nb[ic]"):
        if suffix() not in file.name:
            with suppress(OSError):
                file.unlink()


def holds(folder: str, name: str) -> bool:
    """Tell whether a kernel of this qualified name has been cached in its folder."""
    return any(Path(folder).glob(f"*.{name}-*.nbi"))


@contextmanager
def turn(folder: str) -> Iterator[None]:
    """Wait until no other process compiles. ``folder`` is a kernel's cache."""
    # The package's own folders are included, as some may have lost all their kernels.
    for place in (Path(folder), *_bytecode_folders()):
        _clear_outdated(place)
    with ExitStack() as stack:
        # A kernel that another one calls compiles within that one's turn.
        if not _has_turn.get() and not _has_given_up.is_set():
            stack.callback(_has_turn.reset, _has_turn.set(True))
            try:
                stack.enter_context(FileLock(_own_folder() / "compiling.lock", _PATIENCE))
            except (OSError, RuntimeError):
                # Without the lock, work is merely repeated.
                _has_given_up.set()
        yield


def was_announced() -> bool:
    """Tell whether any process has said that it compiles this source. Note it if not."""
    try:
        (_own_folder() / f"announced{suffix()}.nbi").touch(exist_ok=False)
    except (OSError, RuntimeError) as error:
        return isinstance(error, FileExistsError)
    return False
