"""What every method is given, and what it hands back."""

import logging
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

import numpy as np

from epimesa.analysis.inference.choice import Choice
from epimesa.analysis.workers import Progress
from epimesa.core.errors import overheard

Done = TypeVar("Done")
SAMPLES, PREDICTIONS = 2000, 500
FEWEST_TAKEN_OFF = 20  # runs, for a band of their own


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


class Effort(NamedTuple):
    budget: int
    particles: int | None  # None to choose
    workers: int
    random: np.random.Generator
    progress: Progress | None
    onlooker: Onlooker = Onlooker()

    def aside(self) -> "Effort":
        """For work that must leave the fit's random numbers as they are."""
        return self._replace(random=np.random.default_rng(0), progress=None)

    def spread(self, work: Callable[[Any], Any], tasks: Iterable[Any], threads: bool = True) -> list[Any]:
        """In order. Each task carries its own seed, so the workers change nothing."""

        def watched(task: Any) -> Any:
            self.onlooker.before_run()
            return work(task)

        if self.workers == 1 or not threads:
            return list(map(watched, tasks))
        pool = ThreadPoolExecutor(self.workers)
        try:
            return list(pool.map(watched, tasks))
        finally:
            pool.shutdown(cancel_futures=True)


@dataclass
class Posterior:
    points: np.ndarray  # in the unit cube, which stands for the priors
    predicted: np.ndarray  # by new runs that took off: reports at the data's times, by repeat and run
    forecast: np.ndarray  # and those of fitted runs, at the times ahead
    r_hat: np.ndarray
    effective_size: np.ndarray
    spent: int
    warnings: list[str] = field(default_factory=list)
    stopped: bool = False
    followed: np.ndarray | None = None  # each report's mean, in runs that were filtered through the data


class CannotFitError(Exception):
    """This method cannot, and another may. Its text follows "since"."""


def say_stopped() -> None:
    if overheard.get() is None:  # a page says so itself
        logging.getLogger("epimesa").warning(
            "Keeping what was sampled, which takes a moment. Ctrl-C again gives it up."
        )


def despite_ctrl_c(work: Callable[[], Done], stopped: bool) -> Done:
    """What follows the sampling is begun again after a first Ctrl-C, or that would lose it all."""
    try:
        return work()
    except KeyboardInterrupt:
        if stopped:
            raise
    say_stopped()
    return work()
