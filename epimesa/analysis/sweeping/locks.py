"""Locking a folder against other sweeps and fits, also on the network file systems that have no locks."""

import os
import sqlite3
import tempfile
from pathlib import Path

import filelock

LOCK = ".lock"
SOFT_LOCK = ".held"  # for a file system with no locks


def lock_on(folder: Path) -> filelock.BaseFileLock:
    if _can_lock(folder, "flock"):
        return filelock.FileLock(folder / LOCK, timeout=0)  # the system releases it when its holder dies
    return filelock.SoftFileLock(folder / SOFT_LOCK, timeout=0)  # stale only if its holder died on another machine


def connect(path: Path) -> sqlite3.Connection:
    """Open a database in a folder that is already locked, so that SQLite's own locks are not needed."""
    if _can_lock(path.parent, "lockf"):
        return sqlite3.connect(path)
    return sqlite3.connect(f"{path.resolve().as_uri()}?nolock=1", uri=True)


def _can_lock(folder: Path, call: str) -> bool:
    if os.name != "posix":
        return True
    import fcntl

    with tempfile.TemporaryFile(dir=folder) as file:
        try:
            getattr(fcntl, call)(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            return False
    return True
