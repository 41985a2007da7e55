"""A small job whose kernel is not compiled yet goes to the agents, which give the same table sooner.

Their time is added up in the cache. Once it would exceed that of compiling, the kernel is compiled. So a user who makes
only small runs loses at most about that time, once, and no process has to outlive the command.
"""

import time
from concurrent.futures import CancelledError
from contextlib import suppress
from pathlib import Path

from epimesa import __version__
from epimesa.analysis.runs.batches import Job, run_batch
from epimesa.analysis.runs.workers import Done, Progress
from epimesa.core.definition import definition_of
from epimesa.core.jit import KernelMissing, cache_root, cached_engines_only
from epimesa.core.machine import usable_memory
from epimesa.core.run import Run
from epimesa.core.seeds import replicate_seed
from epimesa.core.stopping import given_up_after

SECONDS_FOR_RULES = 4  # of a core: the agents compile some rules too, which the kernel then reuses


def on_agents_if_quicker(job: Job, runs: int, seed: int, progress: Progress) -> list[Done] | None:
    """None leaves the job to the fast engine, also if the agents turn out to be much slower than was expected."""
    costs = definition_of(job.model).costs
    expected = runs * costs.on_agents(job.params)
    # A subclass's own rules may tell the engines apart, and its cost is unknown.
    if job.own_rules or expected >= costs.compiling or job.params.memory("agents") > usable_memory() / 2:
        return None
    if _is_compiled(job, seed):
        return None
    record = _record_of(job)
    spent, started = _seconds_in(record), time.thread_time()
    parts = None
    if spent + expected < costs.compiling:
        with suppress(CancelledError), given_up_after(costs.compiling - spent + SECONDS_FOR_RULES):
            parts = _on_agents(job, runs, seed, progress)
    if record:
        with suppress(OSError):
            record.write_text(f"{spent + time.thread_time() - started:.2f}" if parts else "0")
    return parts


def _is_compiled(job: Job, seed: int) -> bool:
    try:
        with cached_engines_only(), suppress(Exception):  # the run itself reports what is wrong
            Run(job.model.fast_engine(job.params, seed), job.params).advance(1)
    except KernelMissing:
        return False
    return True


def _on_agents(job: Job, runs: int, seed: int, progress: Progress) -> list[Done]:
    job = job._replace(engine="agents", request=job.request._replace(engine="agents"))
    parts = []
    for run in range(runs):
        seeds = [replicate_seed(seed, run)]
        parts.append(Done(0, [run], seeds, run_batch(job, seeds)))
        parts[-1].require_success()
        progress(run + 1, runs)
    return parts


def _record_of(job: Job) -> Path | None:
    """With no cache, a kernel would be compiled for every command, so the agents stay the quicker way."""
    root = cache_root()
    kernel = job.model.fast_engine.__name__ + ("-places" if definition_of(job.model).has_places else "")
    return root and root / f"seconds-on-agents-{__version__}-{kernel}.txt"


def _seconds_in(record: Path | None) -> float:
    with suppress(OSError, ValueError):
        return max(0.0, float(record.read_text())) if record else 0.0
    return 0.0
