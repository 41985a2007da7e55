"""Background tasks. All tabs share a few threads in short turns, and a task pauses when its page stops polling."""

import logging
import queue
import threading
import time
from collections.abc import Iterator
from functools import cache

from epimesa.core import machine
from epimesa.core.errors import InputError, Text
from epimesa.dashboard.running.compiling import compiler
from epimesa.files.scenario import Scenario

TURN = 0.05  # seconds
PATIENCE = 5  # A task pauses after so many seconds without a poll.


class Task:
    """A subclass's `work` yields often, so that others get a turn."""

    scenario: Scenario

    def __init__(self) -> None:
        self.problem: str | None = None
        self._work: Iterator[None] | None = self.work()
        self.seconds = 0.0  # The processor time that it has used.
        self._asked_at = 0.0
        self._queued = False
        self._lock = threading.Lock()

    def work(self) -> Iterator[None]:
        raise NotImplementedError

    @property
    def busy(self) -> bool:
        return self._work is not None

    @property
    def awaits_kernel(self) -> bool:
        """Whether it is waiting for its kernel. Compiling in the server's process would hold up every page."""
        return self.busy and not compiler.has_kernel(self.scenario.model)

    def keep_going(self) -> None:
        if self.awaits_kernel:
            return
        with self._lock:
            self._asked_at = time.monotonic()
            if self.busy and not self._queued:
                self._queued = True
                shared_queue().put(self)

    def cancel(self) -> None:
        self._work = None

    def take_turn(self) -> None:
        until = time.monotonic() + TURN
        try:
            while (work := self._work) is not None and time.monotonic() < until:
                started = time.thread_time()
                next(work)
                self.seconds += time.thread_time() - started
        except StopIteration:
            self._work = None
        except Exception as error:
            self.problem = explained(error)
            self._work = None
        with self._lock:
            self._queued = self.busy and time.monotonic() - self._asked_at < PATIENCE
            if self._queued:
                shared_queue().put(self)


def explained(error: Exception) -> str:
    """A message for the user. An unexpected error is logged, and gets a general message."""
    if isinstance(error, InputError):
        return error.text
    logging.getLogger("epimesa").error("The lab failed: %r", error, exc_info=error)
    return Text("Something went wrong. The server's terminal says more.")


@cache
def shared_queue() -> queue.SimpleQueue[Task]:
    tasks = queue.SimpleQueue[Task]()

    def serve() -> None:
        while True:
            tasks.get().take_turn()

    for _ in range(max(1, machine.cores() - 1)):  # one core stays free for the live runs
        threading.Thread(target=serve, name="epimesa-lab", daemon=True).start()
    return tasks
