"""Whether an earlier release read a sweep's input files as this one does.

Some of its runs are made again from their seeds, and must give the same outcomes.
"""

from collections.abc import Iterator, Mapping
from contextlib import closing
from pathlib import Path

import numpy as np

from epimesa.analysis.runs.batches import Job
from epimesa.analysis.runs.workers import local_workers, run_all
from epimesa.analysis.sweeping import locks
from epimesa.analysis.sweeping.manifest import Manifest
from epimesa.analysis.sweeping.store import DATABASE, as_floats

REPLAYED = 4  # runs, for each set of inputs


def reads_otherwise(folder: Path, stored: Manifest, jobs: Mapping[int, Job]) -> bool:
    """The runs with the most cases are tried, since one that dies at once is the same on any network."""
    columns = stored["outcome_columns"]
    largest: dict[tuple[object, ...], list[tuple[float, int, int, bytes]]] = {}
    inputs = {point: _inputs(job) for point, job in jobs.items()}
    for point, run, outcomes in _stored_runs(folder):
        if point not in jobs:  # it ran, and is now refused
            return True
        if inputs[point]:
            entry = (np.frombuffer(outcomes, "<f8")[columns.index("cases")], point, run, outcomes)
            largest[inputs[point]] = sorted([*largest.get(inputs[point], []), entry])[-REPLAYED:]
    for _, point, run, outcomes in (entry for entries in largest.values() for entry in entries):
        (done,) = run_all(local_workers([jobs[point]], 1, 1), [(0, [run])], 1, stored["seed"])
        again = as_floats(done.batch.finals, columns)[0]
        if done.batch.errors or not np.allclose(again, np.frombuffer(outcomes, "<f8"), rtol=1e-9, equal_nan=True):
            return True
    return False


def _inputs(job: Job) -> tuple[object, ...]:
    """The files and the graphs that a job reads."""
    kind = job.model.parameters
    values = job.params.values
    files = (value for name, value in values.items() if kind.names_file(name, value))
    return (*files, *(id(value) for value in values.values() if hasattr(value, "edges")))


def _stored_runs(folder: Path) -> Iterator[tuple[int, int, bytes]]:
    with closing(locks.connect(folder / DATABASE)) as database:
        if database.execute("SELECT 1 FROM sqlite_master WHERE name = 'runs'").fetchone():
            yield from database.execute("SELECT point, run, outcomes FROM runs WHERE error IS NULL")
