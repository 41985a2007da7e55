"""Running a few seeds of one scenario, with no Mesa model or data frame for each where the engine is fast."""

import threading
import time
from collections.abc import Sequence
from concurrent.futures import CancelledError
from typing import Any, NamedTuple

import numpy as np

from epimesa.core.engine import Change, Run, join_rows, series_rows
from epimesa.core.errors import InputError
from epimesa.core.model import EpidemicModel
from epimesa.files.scenario import Scenario


class Job(NamedTuple):
    """All that a worker needs, the content of the user's files included."""

    model: type[EpidemicModel]
    params: Any
    changes: list[Change]
    engine: str = "fast"
    series: bool = False
    threads: int = 1

    @classmethod
    def of(cls, scenario: Scenario, engine: str = "fast", series: bool = False) -> "Job":
        scenario.model.check_engine(engine, scenario.params)
        return cls(scenario.model, scenario.params, scenario.dated, engine, series)


class Batch(NamedTuple):
    finals: np.ndarray  # each run's last tally
    series: list[np.ndarray]  # each run's rows, if they were asked for
    errors: dict[int, str]  # by position in the batch
    seconds: float = 0


def run_batch(job: Job, seeds: Sequence[int], stop: threading.Event | None = None) -> Batch:
    started = time.perf_counter()
    blank = job.model.report.blank_tally
    finals, series, errors = [], [], {}
    plain = job.engine == "fast" and not job.series and not job.changes and len(seeds) > 1
    if plain and (whole_runs := job.model.fast_engine.whole_runs(job.params, seeds)):
        for some in whole_runs:
            _stop_if_asked(stop)
            finals.append(some)
        return Batch(join_rows(finals), [], {}, time.perf_counter() - started)
    for position, seed in enumerate(seeds):
        try:
            pieces = _run_fast(job, seed, stop) if job.engine == "fast" else _run_agents(job, seed, stop)
        except CancelledError:
            raise
        except Exception as error:  # a subclass's agents may raise anything
            errors[position] = reason(error)
            pieces = [blank, blank]
        finals.append(pieces[-1])
        if job.series:
            series.append(series_rows(join_rows(pieces[:-1]), job.params))
    return Batch(join_rows(finals), series, errors, time.perf_counter() - started)


def _stop_if_asked(stop: threading.Event | None) -> None:
    if stop is not None and stop.is_set():
        raise CancelledError


def reason(error: BaseException) -> str:
    return str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"


def _run_fast(job: Job, seed: int, stop: threading.Event | None) -> list[np.ndarray]:
    """The rows, if they are wanted, and then the last tally."""
    engine = job.model.fast_engine(job.params, seed, job.threads)
    run, pieces = Run(engine, job.params, job.changes), [engine.tally.copy()] if job.series else []
    while True:
        _stop_if_asked(stop)
        if run.ended:
            return [*pieces, engine.tally]
        rows = run.advance()
        if job.series:
            pieces.append(rows)


def _run_agents(job: Job, seed: int, stop: threading.Event | None) -> list[np.ndarray]:
    model = job.model.from_checked(job.params, job.changes, seed)
    pieces = [model.tally.copy()]
    while model.running:
        _stop_if_asked(stop)
        model.step()
        if model.tally["step"] > pieces[-1]["step"]:
            pieces.append(model.tally.copy())
    return [*pieces, pieces[-1]]
