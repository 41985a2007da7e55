"""Lets long work in a thread be given up from outside, since Ctrl-C reaches only the main thread."""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

_is_unwanted: ContextVar[Callable[[], bool] | None] = ContextVar("is_unwanted", default=None)


@contextmanager
def given_up_when(is_unwanted: Callable[[], bool]) -> Iterator[None]:
    """Work in this block then raises CancelledError, between two calls of a kernel or two events of the agents."""
    token = _is_unwanted.set(is_unwanted)
    try:
        yield
    finally:
        _is_unwanted.reset(token)


def given_up_after(seconds: float) -> AbstractContextManager[None]:
    """Once this thread has had a core for so long, however busy the machine is."""
    limit = time.thread_time() + seconds
    next_look = time.monotonic() + seconds

    def is_over() -> bool:
        """A thread's own time is slow to read, and cannot pass faster than the clock's."""
        nonlocal next_look
        if time.monotonic() < next_look:
            return False
        left = limit - time.thread_time()
        next_look = time.monotonic() + left
        return left <= 0

    return given_up_when(is_over)


def stop_if_unwanted() -> None:
    is_unwanted = _is_unwanted.get()
    if is_unwanted is not None and is_unwanted():
        raise CancelledError
