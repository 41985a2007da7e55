"""Spreading runs over threads, processes or a Dask cluster. Results come back in order, a bounded number at a time."""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, ThreadPoolExecutor
from typing import Any, NamedTuple

from epimesa.analysis.runs.batches import Batch, Job, run_batch
from epimesa.core import machine
from epimesa.core.errors import InputError
from epimesa.core.parameters import Declaration
from epimesa.core.seeds import replicate_seed

Progress = Callable[[int, int], None]  # runs done, and runs in all
SECONDS_PER_BATCH = 0.2
LARGEST_BATCH = 500
ROWS_PER_BATCH = 500_000
_WORKERS = Declaration(None, "", "", low=1, high=1024, kind=int)


class Done(NamedTuple):
    point: int  # which job
    runs: Sequence[int]
    seeds: list[int]
    batch: Batch

    def require_success(self) -> None:
        for position, problem in self.batch.errors.items():
            raise InputError("The run with seed {seed} failed: {problem}", seed=self.seeds[position], problem=problem)


class Workers:
    """Threads, since kernels release the GIL."""

    def __init__(self, jobs: Sequence[Job], count: int) -> None:
        self.jobs, self.count = jobs, count
        self.stop = threading.Event()
        self.pool: Any = ThreadPoolExecutor(count)

    def submit(self, point: int, seeds: list[int]) -> Any:
        return self.pool.submit(run_batch, self.jobs[point], seeds, self.stop)

    def result(self, future: Any, point: int, runs: int) -> Batch:
        return self.wait_for(future)

    def wait_for(self, future: Any) -> Any:
        while True:
            try:
                return future.result(0.5)  # Windows delivers Ctrl-C only between waits
            except TimeoutError:
                continue
            except BrokenExecutor:
                raise InputError(
                    "A worker process died. If memory ran out, use fewer workers. In a script, start the work "
                    "under `if __name__ == '__main__':`."
                ) from None

    def close(self) -> None:
        self.stop.set()
        self.pool.shutdown(cancel_futures=True)


class Processes(Workers):
    """For Mesa agents, which hold the GIL."""

    def __init__(self, jobs: Sequence[Job], count: int) -> None:
        self.jobs, self.count = jobs, machine.most_processes(count)
        context = multiprocessing.get_context("spawn")
        reading_end, self.lifeline = context.Pipe(duplex=False)
        self.pool = ProcessPoolExecutor(self.count, context, _live_by, (reading_end,))

    def submit(self, point: int, seeds: list[int]) -> Any:
        return self.pool.submit(run_batch, self.jobs[point], seeds)

    def close(self) -> None:
        self.lifeline.close()
        self.pool.shutdown(cancel_futures=True)


def _live_by(lifeline: Any) -> None:
    """End this worker when the parent closes the pipe or dies, even by kill -9."""

    def wait() -> None:
        try:
            lifeline.recv()
        finally:
            os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=wait, daemon=True).start()


def worker_count(workers: int | None) -> int:
    return machine.cores() if workers is None else _WORKERS.read("workers", workers)


def local_workers(jobs: Sequence[Job], runs: int, workers: int | None) -> Workers:
    """By default all cores for the fast engine, and one for agents, whose processes a script must prepare for."""
    fast = jobs[0].engine == "fast"
    cores = worker_count(workers) if fast or workers is not None else 1
    fitting = int(machine.usable_memory() // max(job.params.memory(job.engine) for job in jobs))
    count = max(1, min(cores, runs, fitting))
    if fast:
        return Workers([job._replace(threads=cores // count) for job in jobs], count)
    return Processes(jobs, count) if count > 1 else Workers(jobs, 1)


def run_all(workers: Workers, wanted: Iterable[tuple[int, Sequence[int]]], total: int, seed: int) -> Iterator[Done]:
    """Run the wanted replicates of each job. Batches are sized by the time that earlier ones took."""
    waiting: deque[tuple[int, Sequence[int], list[int], Any]] = deque()
    size = 1

    def collect() -> Done:
        nonlocal size
        point, runs, seeds, future = waiting.popleft()
        batch = workers.result(future, point, len(runs))
        rows = sum(map(len, [*batch.series, *(table for tables in batch.tables for table in tables.values())]))
        room = min(SECONDS_PER_BATCH / (batch.seconds + 1e-6), ROWS_PER_BATCH / (rows + 1))
        size = max(1, min(int(room * len(runs)), 8 * size, LARGEST_BATCH))
        return Done(point, runs, seeds, batch)

    try:
        for point, replicates in wanted:
            while len(replicates):
                count = min(size, -(-total // (2 * workers.count)))  # small at the end, so that all finish together
                runs, replicates = replicates[:count], replicates[count:]
                seeds = [replicate_seed(seed, run) for run in runs]
                waiting.append((point, runs, seeds, workers.submit(point, seeds)))
                total = max(1, total - len(runs))
                while len(waiting) >= 3 * workers.count:
                    yield collect()
        while waiting:
            yield collect()
    finally:
        workers.close()


def replicates(
    job: Job, runs: int, seed: int, workers: int | None = None, progress: Progress | None = None
) -> Iterator[Done]:
    """Runs 0 to runs − 1 of one job. A run that fails stops them all."""
    for done in run_all(local_workers([job], runs, workers), [(0, range(runs))], runs, seed):
        done.require_success()
        if progress:
            progress(done.runs[-1] + 1, runs)
        yield done
