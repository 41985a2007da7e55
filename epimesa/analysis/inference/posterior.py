"""What every method is given, and what it hands back."""

import logging
import math
import threading
import time
from collections.abc import Callable, Iterable
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

import numpy as np

from epimesa.analysis.inference.choice import Choice
from epimesa.analysis.runs.workers import Progress
from epimesa.core.errors import overheard
from epimesa.core.stopping import given_up_when, stop_if_unwanted

log = logging.getLogger("epimesa")
Done = TypeVar("Done")
SAMPLES, PREDICTIONS = 2000, 500
FEWEST_TAKEN_OFF = 20  # runs, for a band of their own
MOMENT = 0.7  # seconds


Glimpse = tuple[np.ndarray, np.ndarray]  # some of the points so far, and the reports of runs at them
GLIMPSED = 60


class Onlooker:
    """Follows a fit, and changes nothing in it. This one does not look."""

    def before_run(self) -> None:
        """In any worker's thread. It may raise KeyboardInterrupt."""

    def method_begins(self, choice: Choice) -> None:
        pass

    def may_glimpse(self, glimpse: Callable[[], Glimpse]) -> None:
        """`glimpse` may be called now, and whenever the fit tells its progress."""


class Stop:
    """Once the user has asked a fit to stop, each part of summing it up gets only a moment."""

    def __init__(self) -> None:
        self.asked = False
        self.cut_short = False  # some part of the summing up
        self._deadline = math.inf

    def ask(self) -> None:
        self.asked = True
        if overheard.get() is None:  # a page says so itself
            log.warning("Keeping what was sampled, which takes a moment. Ctrl-C again gives it up.")

    def begin_part(self) -> None:
        self._deadline = time.monotonic() + MOMENT if self.asked else math.inf

    def is_late(self) -> bool:
        late = time.monotonic() > self._deadline
        self.cut_short |= late
        return late


class Effort(NamedTuple):
    budget: int
    particles: int | None  # None to choose
    workers: int
    random: np.random.Generator
    progress: Progress | None
    stop: Stop
    onlooker: Onlooker = Onlooker()

    def aside(self) -> "Effort":
        """For work that must leave the fit's random numbers as they are."""
        return self._replace(random=np.random.default_rng(0), progress=None)

    def spread(self, work: Callable[[Any], Any], tasks: Iterable[Any], threads: bool = True) -> list[Any]:
        """In order; after a stop, only as many as there is time for. Each task carries its own seed."""
        abandoned, done = threading.Event(), list[Any]()

        def watched(task: Any) -> Any:
            self.onlooker.before_run()
            with given_up_when(lambda: abandoned.is_set() or self.stop.is_late()):
                stop_if_unwanted()
                return work(task)

        pool = ThreadPoolExecutor(self.workers) if threads and self.workers > 1 else None
        try:
            with suppress(CancelledError):
                done.extend(pool.map(watched, tasks) if pool else map(watched, tasks))
        finally:
            abandoned.set()
            if pool:
                pool.shutdown(cancel_futures=True)
        return done


@dataclass
class Posterior:
    points: np.ndarray  # in the unit cube, which stands for the priors
    predicted: np.ndarray  # by new runs that took off: reports at the data's times, by repeat and run
    forecast: np.ndarray  # and those of fitted runs, at the times ahead
    r_hat: np.ndarray
    effective_size: np.ndarray
    spent: int
    warnings: list[str] = field(default_factory=list)
    followed: np.ndarray | None = None  # each report's mean, in runs that were filtered through the data


class CannotFitError(Exception):
    """This method cannot, and another may. Its text follows "since"."""


def despite_ctrl_c(work: Callable[[], Done], stop: Stop) -> Done:
    """What follows the sampling is begun again after a first Ctrl-C, or that would lose it all."""
    try:
        return work()
    except KeyboardInterrupt:
        if stop.asked:
            raise
    stop.ask()
    return work()
