"""A sweep's folder: a versioned manifest, and a SQLite file that takes each batch whole or not at all."""

import hashlib
import json
import logging
import sqlite3
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import filelock
import numpy as np

from epimesa import __version__
from epimesa.core.errors import InputError
from epimesa.core.notation import join_options, split_options
from epimesa.core.parameters import Parameters
from epimesa.core.seeds import SEEDS, replicate_seed
from epimesa.files.scenario import Scenario
from epimesa.networks.files import links_from_graph
from epimesa.studies.workers import Done
from epimesa.tables.writing import check_output, write_bytes

FORMAT = 1
MANIFEST, DATABASE = "manifest.json", "results.sqlite"
EXPORTS = [f"{name}.{suffix}" for name in ("runs", "summary", "series") for suffix in ("csv", "parquet")] + ["plot.png"]
_IDENTITY = ("model", "class", "parameters", "vary", "changes", "seed")


def manifest_for(
    scenario: Scenario, axes: Mapping[str, list[Any]], runs: int, seed: int, series: bool
) -> dict[str, Any]:
    model, kind = scenario.model, scenario.model.parameters
    inputs: dict[str, str] = {}
    given = {name: declared.default for name, declared in kind.declarations().items()}
    given |= kind.read_each(model._own_defaults) | scenario.parameters
    return {
        "format": FORMAT,
        "model": model.name,
        "class": model.__qualname__,
        "parameters": {
            name: _by_content(kind, name, value, inputs) for name, value in given.items() if name not in axes
        },
        "vary": [[name, [_by_content(kind, name, value, inputs) for value in values]] for name, values in axes.items()],
        "changes": [
            kind.read_each({k: v for k, v in change.items() if k != "time"}) | {"time": change["time"]}
            for change in scenario.changes
        ],
        "seed": seed,
        "seeds": f"run 0 has the seed; run k has (seed + {replicate_seed(0, 1)} k) mod {SEEDS}, at every point",
        "runs": runs,
        "series": series,
        "inputs": inputs,
        "versions": [__version__],
        "outcome_columns": list(model.report.columns),
        "series_columns": ["time", *model.report.every_series],
        "complete": False,
    }


def _by_content(kind: type[Parameters], name: str, value: Any, inputs: dict[str, str]) -> Any:
    """A file or a graph is known by its hash, so that it may move but not change."""
    if hasattr(value, "edges"):
        links = links_from_graph(value, name)
        parts: tuple[Any, ...] = (
            links.sources,
            links.targets,
            [links.size, links.directed],
            [] if links.weights is None else links.weights,
        )
        return "sha256-" + hashlib.sha256(b"".join(np.asarray(part).tobytes() for part in parts)).hexdigest()
    if not kind.names_file(name, value):
        return value
    path, options = split_options(value)
    try:
        with Path(path).open("rb") as file:
            inputs[path] = "sha256-" + hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        kind.read({name: value})  # which says what is wrong with it
        raise
    return join_options(inputs[path], options)


class Store:
    """Outcomes and series are kept as little-endian float64, in the order of the manifest's columns."""

    def __init__(self, database: sqlite3.Connection, manifest: dict[str, Any], folder: Path | None) -> None:
        self.database, self.manifest, self.folder = database, manifest, folder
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
        outcomes = _as_floats(batch.finals, self.manifest["outcome_columns"])
        curves = [
            zlib.compress(_as_floats(rows, self.manifest["series_columns"]).tobytes(), 1) for rows in batch.series
        ]
        self._insert(
            (point, run, None, None, batch.errors[n])
            if n in batch.errors
            else (point, run, outcomes[n].tobytes(), curves[n] if curves else None, None)
            for n, run in enumerate(done.runs)
        )

    def add_failure(self, point: int, problem: str) -> None:
        self._insert((point, run, None, None, problem) for run in range(self.manifest["runs"]))

    def _insert(self, rows: Iterator[tuple[Any, ...]]) -> None:
        with self.database:
            self.database.executemany("INSERT OR REPLACE INTO runs VALUES (?, ?, ?, ?, ?)", rows)

    def outcomes(self, point: int) -> tuple[np.ndarray, dict[int, str]]:
        """A row for each run, NaN for those that failed, and their reasons."""
        table, errors = np.full((self.manifest["runs"], len(self.manifest["outcome_columns"])), np.nan), {}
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
        if self.folder:
            _write_manifest(self.folder, self.manifest)


def _as_floats(rows: np.ndarray, names: Sequence[str]) -> np.ndarray:
    return np.stack([rows[name] for name in names], axis=1).astype("<f8")


def _write_manifest(folder: Path, manifest: Mapping[str, Any]) -> None:
    write_bytes(folder / MANIFEST, json.dumps(manifest, indent=2).encode())


@contextmanager
def open_store(folder: Path | None, manifest: dict[str, Any], defaults: Mapping[str, Any]) -> Iterator[Store]:
    """Start or resume a sweep's folder, and hold it against other sweeps. With no folder, results stay in memory."""
    if folder is None:
        with closing(sqlite3.connect(":memory:")) as database:
            yield Store(database, manifest, None)
        return
    check_output(folder / MANIFEST)
    try:
        # The system releases this lock when its holder dies, so none is ever stale.
        with filelock.FileLock(folder / ".lock", timeout=0):
            manifest = _resumed(folder, manifest, defaults)
            for name in [*EXPORTS, MANIFEST]:
                for leftover in folder.glob(f".{name}.*.partial"):
                    leftover.unlink()
            _write_manifest(folder, manifest)
            with closing(sqlite3.connect(folder / DATABASE)) as database:
                yield Store(database, manifest, folder)
    except filelock.Timeout:
        raise InputError(
            "Another sweep is using {folder}. Wait for it, or choose another folder.", folder=folder
        ) from None
    except sqlite3.OperationalError as error:
        raise InputError(
            "Cannot save results in {folder}: {error}. What was saved is safe. Make room, then run the same command.",
            folder=folder,
            error=error,
        ) from None
    except sqlite3.DatabaseError:
        raise InputError("{path} is damaged. Delete it to run the sweep again.", path=folder / DATABASE) from None


def _resumed(folder: Path, wanted: dict[str, Any], defaults: Mapping[str, Any]) -> dict[str, Any]:
    if not (folder / MANIFEST).exists():
        if taken := [name for name in [*EXPORTS, DATABASE] if (folder / name).exists()]:
            raise InputError(
                "{folder} holds {name}, but no sweep. Choose another folder.", folder=folder, name=taken[0]
            )
        return wanted
    try:
        held = json.loads((folder / MANIFEST).read_bytes())
        if held["format"] != FORMAT:
            raise InputError(
                "{folder} holds a sweep of format {format}. Upgrade epimesa.", folder=folder, format=held["format"]
            )
        # A parameter added since then had no effect, and has none at its default.
        held["parameters"] = {name: defaults[name] for name in wanted["parameters"] if name in defaults} | held[
            "parameters"
        ]
        differences = [key for key in _IDENTITY if held[key] != wanted[key]]
        runs, versions = int(held["runs"]), list(held["versions"])
    except InputError:
        raise
    except (ValueError, KeyError, TypeError):
        raise InputError("{path} is not a sweep's manifest. Choose another folder.", path=folder / MANIFEST) from None
    if differences == ["parameters"]:
        differences = [name for name, value in wanted["parameters"].items() if held["parameters"][name] != value]
    if differences:
        raise InputError(
            "{folder} holds a different sweep (it differs in: {what}). Choose another folder.",
            folder=folder,
            what=", ".join(differences),
        )
    if wanted["runs"] < runs:
        raise InputError(
            "{folder} holds this sweep with {runs:,} runs. Ask for as many or more.", folder=folder, runs=runs
        )
    if __version__ not in versions:
        logging.getLogger("epimesa").warning("This sweep was begun by epimesa %s.", versions[0])
        versions.append(__version__)
    return held | {
        "runs": wanted["runs"],
        "series": held["series"] or wanted["series"],
        "versions": versions,
        "complete": False,
    }
