"""What every method is given, and what it hands back."""

import logging
import math
import threading
import time
from collections.abc import Callable, Iterable
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

import numpy as np

from epimesa.analysis.inference.choice import Choice
from epimesa.analysis.runs.workers import Progress
from epimesa.core.errors import overheard
from epimesa.core.stopping import given_up_when, stop_if_unwanted

log = logging.getLogger("epimesa")
Task = TypeVar("Task")
Result = TypeVar("Result")
SAMPLES = 2000  # draws from the posterior that a fit returns
PREDICTIONS = 500  # new runs, for the band
FEWEST_TAKEN_OFF = 20  # with fewer runs that took off, the band is of all runs
SECONDS_AFTER_STOP = 0.7  # for each part of summing up

# A preview of a fit: some of its points so far, and the reports of runs at them.
Preview = tuple[np.ndarray, np.ndarray]
PREVIEW_POINTS = 60


class FitObserver:
    """Is told of a fit's progress, and changes no result. This base class does nothing; the lab has a subclass."""

    def before_run(self) -> None:
        """Called before each run, in the worker's thread. It may raise KeyboardInterrupt to stop the fit."""

    def method_begins(self, choice: Choice) -> None:
        pass

    def offer_preview(self, preview: Callable[[], Preview]) -> None:
        """Receives a function that makes a preview. It may be called now, and whenever the fit reports progress."""


class Stop:
    """Once the user has asked a fit to stop, each part of summing it up gets only a moment."""

    def __init__(self) -> None:
        self.asked = False
        self.cut_short = False  # whether some part of the summing up ran out of time
        self._deadline = math.inf

    def ask(self) -> None:
        self.asked = True
        if overheard.get() is None:  # the lab shows its own message
            log.warning("Keeping what was sampled, which takes a moment. Press Ctrl-C again to discard it.")

    def begin_part(self) -> None:
        self._deadline = time.monotonic() + SECONDS_AFTER_STOP if self.asked else math.inf

    def is_late(self) -> bool:
        late = time.monotonic() > self._deadline
        self.cut_short |= late
        return late


class Effort(NamedTuple):
    """How much work a fit may do, and with what."""

    budget: int  # the most runs, filters or solutions to spend
    particles: int | None  # None if the fit is to choose
    workers: int
    random: np.random.Generator
    progress: Progress | None
    stop: Stop
    observer: FitObserver = FitObserver()

    def for_preview(self) -> "Effort":
        """A copy with a generator of its own, so that a preview leaves the fit's random numbers as they are."""
        return self._replace(random=np.random.default_rng(0), progress=None)

    def run_tasks(self, work: Callable[[Task], Result], tasks: Iterable[Task], threads: bool = True) -> list[Result]:
        """The tasks' results, in order. After a stop, there are only as many as there was time for.

        Each task must carry its own seed, so that the number of workers changes no result.
        """
        abandoned = threading.Event()
        done: list[Result] = []

        def watched(task: Task) -> Result:
            self.observer.before_run()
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
    predicted: np.ndarray  # the reports of new runs that took off, by repeat, run and time of the data
    forecast: np.ndarray  # the reports of the fitted runs, at the times to forecast
    r_hat: np.ndarray
    effective_size: np.ndarray
    spent: int  # runs, filters or solutions
    warnings: list[str] = field(default_factory=list)
    followed: np.ndarray | None = None  # each report's mean, in runs that were filtered through the data


class CannotFitError(Exception):
    """The chosen method cannot fit these data, but another may. Its text is a clause that follows "since"."""


def despite_ctrl_c(work: Callable[[], Result], stop: Stop) -> Result:
    """Do work that follows the sampling. A first Ctrl-C starts it again, in haste, so that the draws are not lost."""
    try:
        return work()
    except KeyboardInterrupt:
        if stop.asked:
            raise
    stop.ask()
    return work()
