"""A sweep's folder: a versioned manifest, and a SQLite file that takes each batch whole or not at all."""

import sqlite3
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

import filelock
import numpy as np

from epimesa.analysis.runs.workers import Done
from epimesa.analysis.sweeping import locks
from epimesa.analysis.sweeping.manifest import MANIFEST, Manifest, write_manifest
from epimesa.core.errors import InputError
from epimesa.files.writing import check_output

DATABASE = "results.sqlite"
EXPORTS = [f"{name}.{suffix}" for name in ("runs", "summary", "series") for suffix in ("csv", "parquet")] + ["plot.png"]
Resume = Callable[[Path, Manifest], tuple[Manifest, bool]]  # gives the manifest to go on with, and `read_only`


class Store:
    """Outcomes and series are kept as little-endian float64, in the order of the manifest's columns."""

    def __init__(
        self, database: sqlite3.Connection, manifest: Manifest, folder: Path | None, read_only: bool = False
    ) -> None:
        self.database = database
        self.manifest = manifest
        self.folder = folder
        self.read_only = read_only  # it was made by other rules, so it may be read but not added to
        database.execute(
            "CREATE TABLE IF NOT EXISTS runs (point INTEGER, run INTEGER, outcomes BLOB, series BLOB, error TEXT, "
            "PRIMARY KEY (point, run))"
        )

    def missing(self, point: int) -> Sequence[int]:
        """Runs not yet made. Those that failed are tried again."""
        query = "SELECT run FROM runs WHERE point = ? AND error IS NULL AND (series IS NOT NULL OR NOT ?)"
        done = np.fromiter((run for (run,) in self.database.execute(query, (point, self.manifest["series"]))), int)
        if not len(done) or done.max() == len(done) - 1:
            return range(len(done), self.manifest["runs"])
        return np.setdiff1d(np.arange(self.manifest["runs"]), done).tolist()

    def add(self, point: int, done: Done) -> None:
        batch = done.batch
        outcomes = as_floats(batch.finals, self.manifest["outcome_columns"])
        curves = [zlib.compress(as_floats(rows, self.manifest["series_columns"]).tobytes(), 1) for rows in batch.series]
        self._insert(
            (point, run, None, None, batch.errors[index])
            if index in batch.errors
            else (point, run, outcomes[index].tobytes(), curves[index] if curves else None, None)
            for index, run in enumerate(done.runs)
        )

    def add_failure(self, point: int, problem: str) -> None:
        self._insert((point, run, None, None, problem) for run in self.missing(point))

    def _insert(self, rows: Iterator[tuple[int, int, bytes | None, bytes | None, str | None]]) -> None:
        with self.database:
            self.database.executemany("INSERT OR REPLACE INTO runs VALUES (?, ?, ?, ?, ?)", rows)

    def outcomes(self, point: int) -> tuple[np.ndarray, dict[int, str]]:
        """A row for each run, NaN for those that failed, and their reasons."""
        table = np.full((self.manifest["runs"], len(self.manifest["outcome_columns"])), np.nan)
        errors = {}
        for run, blob, error in self.database.execute(
            "SELECT run, outcomes, error FROM runs WHERE point = ?", (point,)
        ):
            if error is None:
                table[run] = np.frombuffer(blob, "<f8")
            else:
                errors[run] = error
        return table, errors

    def series(self, point: int) -> Iterator[tuple[int, np.ndarray]]:
        query = "SELECT run, series FROM runs WHERE point = ? AND series IS NOT NULL ORDER BY run"
        for run, blob in self.database.execute(query, (point,)):
            yield run, np.frombuffer(zlib.decompress(blob), "<f8").reshape(-1, len(self.manifest["series_columns"]))

    def mark_complete(self) -> None:
        self.manifest["complete"] = True
        if self.folder and not self.read_only:
            write_manifest(self.folder, self.manifest)


def as_floats(rows: np.ndarray, names: Sequence[str]) -> np.ndarray:
    return np.stack([rows[name] for name in names], axis=1).astype("<f8")


@contextmanager
def open_store(folder: Path | None, wanted: Manifest, resume: Resume) -> Iterator[Store]:
    """Start or resume a sweep's folder, and hold it against other sweeps. With no folder, results stay in memory."""
    if folder is None:
        with closing(sqlite3.connect(":memory:")) as database:
            yield Store(database, wanted, None)
        return
    check_output(folder / MANIFEST)
    try:
        with locks.lock_on(folder):
            if (folder / MANIFEST).exists():
                manifest, read_only = resume(folder, wanted)
            else:
                _require_no_results(folder)
                manifest, read_only = wanted, False
            for name in [*EXPORTS, MANIFEST]:
                for leftover in folder.glob(f".{name}.*.partial"):
                    leftover.unlink()
            if not read_only:
                write_manifest(folder, manifest)
            with closing(locks.connect(folder / DATABASE)) as database:
                yield Store(database, manifest, folder, read_only)
    except filelock.Timeout as error:
        raise InputError(
            "Another sweep is using {folder}. Wait for it, or choose another folder. If it was killed on another "
            "machine, delete {lock}.",
            folder=folder,
            lock=error.lock_file,
        ) from None
    except sqlite3.OperationalError as error:
        raise InputError(
            "Cannot save results in {folder}: {error}. What was saved is safe. Make room, then run the same command.",
            folder=folder,
            error=error,
        ) from None
    except sqlite3.DatabaseError:
        raise InputError("{path} is damaged. Delete it to run the sweep again.", path=folder / DATABASE) from None


def _require_no_results(folder: Path) -> None:
    for name in [*EXPORTS, DATABASE]:
        if (folder / name).exists():
            raise InputError("{folder} holds {name}, but no sweep. Choose another folder.", folder=folder, name=name)
