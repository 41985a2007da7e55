"""The cores and the memory that this process may use, and whether it can write in a folder."""

import math
import os
import secrets
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath

import psutil

from epimesa.core.errors import InputError

CGROUPS, OWN_CGROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
MOST_PROCESSES_ON_WINDOWS = 61  # Windows cannot wait for more processes than this.


def cores() -> int:
    """How many cores this process may use, given its affinity and any quota."""
    if hasattr(os, "sched_getaffinity"):
        allowed = len(os.sched_getaffinity(0))
    elif hasattr(psutil.Process, "cpu_affinity"):
        allowed = len(psutil.Process().cpu_affinity())
    else:
        allowed = os.cpu_count() or 1
    return max(1, most_processes(min([allowed, *_cpu_quotas()])))


def most_processes(wanted: int) -> int:
    return min(wanted, MOST_PROCESSES_ON_WINDOWS) if sys.platform == "win32" else wanted


@cache
def _cpu_quotas() -> list[int]:
    """joblib and Dask look at one control group; a systemd or SLURM job is also limited by the groups above it."""
    pairs = [*_limits("cpu", "cpu.max"), *_limits("cpu", "cpu.cfs_quota_us", "cpu.cfs_period_us")]
    return [math.ceil(quota / period) for quota, period in pairs]


@cache
def usable_memory() -> int:
    """Three quarters of the machine's memory, of its container's or job's, or of what `ulimit` leaves."""
    limits = [*_limits("memory", "memory.max"), *_limits("memory", "memory.limit_in_bytes")]
    return min([psutil.virtual_memory().total, *(limit for (limit,) in limits), *_left_by_ulimit()]) * 3 // 4


def _left_by_ulimit() -> Iterator[int]:
    """These caps count address space, of which the libraries have already taken much."""
    if sys.platform == "win32":
        return
    import resource

    taken = psutil.Process().memory_info()
    for kind, used in ((resource.RLIMIT_AS, taken.vms), (resource.RLIMIT_DATA, getattr(taken, "data", 0))):
        cap, _ = resource.getrlimit(kind)
        if cap != resource.RLIM_INFINITY:
            yield max(cap - used, cap // 10)


def _limits(controller: str, *names: str) -> Iterator[list[int]]:
    """The numbers in these files, for each of this process's control groups that sets a limit."""
    for folder in _cgroups(controller):
        try:
            numbers = [int(word) for name in names for word in (folder / name).read_text().split()]
        except (OSError, ValueError):  # no such file, or "max"
            continue
        if min(numbers, default=0) > 0:
            yield numbers


def _cgroups(controller: str) -> set[Path]:
    """Version 2 has one tree, and version 1 a tree for each controller."""
    folders = {CGROUPS, CGROUPS / controller}
    try:
        memberships = [line.split(":", 2) for line in OWN_CGROUPS.read_text().splitlines()]
    except OSError:
        return folders
    for _, controllers, path in memberships:
        if not controllers or controller in controllers.split(","):
            own = PurePosixPath(path.lstrip("/"))
            folders |= {CGROUPS / (controller if controllers else "") / part for part in (own, *own.parents)}
    return folders


def require_writable(folder: Path) -> None:
    """Raises OSError. On Windows, `tempfile` would try again for hours in a folder that may not be written."""
    probe = folder / f".{secrets.token_hex(8)}.probe"
    try:
        probe.touch(exist_ok=False)
    finally:
        with suppress(OSError):
            probe.unlink()


def require_memory(needed: float, population: int) -> None:
    if needed > usable_memory():
        raise InputError(
            "A population of {population:,} needs about {needed:,.1f} GB with these settings, and the limit on "
            "this machine is {limit:.1f} GB. Use at most about {most:,} individuals, or fewer links or steps.",
            population=population,
            needed=needed / 1e9,
            limit=usable_memory() / 1e9,
            most=int(float(f"{0.95 * population * usable_memory() / needed:.2g}")),
        )
