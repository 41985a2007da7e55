"""Keeps track of half-written files, so that they are removed if the process is told to end."""

import shutil
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_removals: list[Callable[[], None]] = []
_replacing = threading.RLock()


@contextmanager
def removed_afterwards(remove: Callable[[], None]) -> Iterator[None]:
    _removals.append(remove)
    try:
        yield
    finally:
        remove()
        _removals.remove(remove)


def remove_path(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)


def remove_all() -> None:
    with _replacing:
        for remove in reversed(_removals.copy()):
            with suppress(OSError):
                remove()


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Ctrl-C and SIGTERM wait for the end of this block, which must be short."""
    names = ("SIGINT", "SIGTERM", "SIGHUP") if threading.current_thread() is threading.main_thread() else ()
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    waiting: list[int] = []
    handlers = {number: signal.signal(number, lambda number, _: waiting.append(number)) for number in numbers}
    try:
        with _replacing:
            yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for number in waiting[:1]:
            signal.raise_signal(number)
