"""What this machine can take."""

import os
from functools import cache
from pathlib import Path

import psutil

from epimesa.core.errors import InputError


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def usable_memory() -> int:
    """Three quarters of the machine's memory, or of its container's."""
    limits = [psutil.virtual_memory().total]
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        try:
            limits.append(int((Path("/sys/fs/cgroup") / name).read_text()))
        except (OSError, ValueError):
            continue
    return min(limits) * 3 // 4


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
