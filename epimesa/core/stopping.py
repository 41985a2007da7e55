"""Lets long work in a thread be cancelled from outside, since Ctrl-C reaches only the main thread."""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

_is_unwanted: ContextVar[Callable[[], bool] | None] = ContextVar("is_unwanted", default=None)


@contextmanager
def given_up_when(is_unwanted: Callable[[], bool]) -> Iterator[None]:
    """Cancel the work in this block once `is_unwanted()` is true.

    CancelledError is raised between two calls of a kernel, or between two events of the agents.
    """
    token = _is_unwanted.set(is_unwanted)
    try:
        yield
    finally:
        _is_unwanted.reset(token)


def given_up_after(seconds: float) -> AbstractContextManager[None]:
    """Cancel the work in this block once its thread has used so much processor time, however busy the machine is."""
    limit = time.thread_time() + seconds
    next_check = time.monotonic() + seconds

    def is_over() -> bool:
        """Processor time is slow to read and never runs ahead of the clock, so it is read only when it may be up."""
        nonlocal next_check
        if time.monotonic() < next_check:
            return False
        left = limit - time.thread_time()
        next_check = time.monotonic() + left
        return left <= 0

    return given_up_when(is_over)


def stop_if_unwanted() -> None:
    is_unwanted = _is_unwanted.get()
    if is_unwanted is not None and is_unwanted():
        raise CancelledError
