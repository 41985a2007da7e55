"""Workers on a Dask cluster. The jobs carry the content of users' files, so no disk is shared."""

import logging
import pickle
import time
import warnings
from collections.abc import Sequence
from concurrent.futures import CancelledError
from typing import Any

from epimesa import __version__
from epimesa.core.errors import InputError
from epimesa.studies.batches import Batch, Job, run_batch
from epimesa.studies.workers import Workers

CONNECT_SECONDS = 10


class Cluster(Workers):
    def __init__(self, jobs: Sequence[Job], address: str) -> None:
        try:
            import cloudpickle
            import distributed
        except ImportError:
            raise InputError('A scheduler needs Dask. In epimesa\'s folder, run: pip install ".[cluster]"') from None
        try:
            self.client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError):
            raise InputError(
                "No Dask scheduler answers at {address}. Start one with `dask scheduler`, or check the address.",
                address=address,
            ) from None
        self.jobs, self.address = jobs, address
        self._count_threads()
        if not self.client.nthreads():
            logging.getLogger("epimesa").warning("Waiting for workers. Start one with: dask worker %s", address)
        with warnings.catch_warnings(action="ignore"):  # Dask would rather have large inputs scattered
            # A task's result, unlike scattered data, is made again if the worker that held it dies.
            self.shared = self.client.submit(_unpack, __version__, cloudpickle.dumps(list(jobs)), pure=False)

    def _count_threads(self) -> None:
        self.count, self.counted_at = max(1, sum(self.client.nthreads().values())), time.monotonic()

    def submit(self, point: int, seeds: list[int]) -> Any:
        if self.client.status != "running":
            raise self._lost()
        if time.monotonic() - self.counted_at > 2:  # workers come and go
            self._count_threads()
        return self.client.submit(_run_point, self.shared, point, seeds, pure=False)

    def result(self, future: Any, point: int, runs: int) -> Batch:
        from distributed import KilledWorker

        try:
            return future.result()
        except KilledWorker:
            problem = "It killed every worker that tried it; they may have run out of memory."
            return Batch(
                self.jobs[point].model.report.blank_tally.repeat(runs), [], dict.fromkeys(range(runs), problem)
            )
        except ImportError as error:
            raise InputError(
                "A worker lacks a package ({error}). Install epimesa on every worker.", error=error
            ) from None
        except (CancelledError, OSError):
            raise self._lost() from None

    def _lost(self) -> InputError:
        return InputError(
            "The scheduler at {address} went away. Run the same command again to resume.", address=self.address
        )

    def close(self) -> None:
        self.client.close()


def _unpack(version: str, packed: bytes) -> list[Job]:
    if version != __version__:
        raise InputError(
            "A worker has epimesa {theirs}, not {ours}. Install the same one.", theirs=__version__, ours=version
        )
    return pickle.loads(packed)


def _run_point(jobs: list[Job], point: int, seeds: list[int]) -> Batch:
    return run_batch(jobs[point], seeds)
