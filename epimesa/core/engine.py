"""What an engine must do, and the run that drives one."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from epimesa.core.errors import InputError
from epimesa.core.parameters import Declaration, Parameters

WORK_PER_CALL = 20_000_000  # individual-steps: kernels return this often, so that Ctrl-C and progress work
ROWS_PER_CALL = 1024
_TIME = Declaration(0, "Time", "", high=1e15)


class Picture(NamedTuple):
    """Everyone's state, and where to draw them. With no positions, they fill the grid row by row."""

    states: np.ndarray
    quarantined: np.ndarray
    width: float = 0  # of the world or the grid; zero if there is none
    height: float = 0
    x: np.ndarray | None = None
    y: np.ndarray | None = None
    cells: np.ndarray | None = None  # on a grid: each individual's cell
    links: tuple[np.ndarray, np.ndarray] | None = None  # on a network: offsets and neighbours


class Engine(ABC):
    """One population, stepped."""

    tally: np.ndarray

    @abstractmethod
    def advance(self, rows: np.ndarray) -> int:
        """Take up to len(rows) steps, copy the tally into a row after each, and say how many were taken."""

    @abstractmethod
    def retune(self, params: Any) -> None:
        """Follow new settings from the next step on."""

    @abstractmethod
    def individuals(self) -> dict[str, Any]:
        """One array for each of the model's individual columns."""


class FastEngine(Engine):
    """A population in arrays."""

    @abstractmethod
    def __init__(self, params: Any, seed: int, threads: int = 1) -> None: ...

    @abstractmethod
    def picture(self) -> Picture: ...

    @classmethod
    def whole_runs(cls, params: Any, seeds: Sequence[int]) -> Iterator[np.ndarray] | None:
        """The last tallies of many runs, a few at a time, if a kernel can make them with no help from Python."""
        return None


class Change(NamedTuple):
    """New values that hold from `time` on."""

    time: float
    values: dict[str, Any]

    def as_mapping(self) -> dict[str, Any]:
        return {"time": self.time, **self.values}


def read_changes(params: Parameters, given: Iterable[Mapping[str, Any]]) -> list[Change]:
    """Check dated changes, each a mapping of `time` and new values, and put them in order."""
    changes = []
    for entry in [given] if isinstance(given, Mapping) else given:
        if not isinstance(entry, Mapping) or "time" not in entry or len(entry) < 2:
            raise InputError("Each change needs a time and at least one new value, such as time = 30, beta = 0.5.")
        values = params.read_each({name: value for name, value in entry.items() if name != "time"})
        changes.append(Change(_TIME.read("time", entry["time"]), values))
    changes.sort(key=lambda change: change.time)
    stages(params, changes)
    return changes


def stages(params: Parameters, changes: Iterable[Change]) -> list[tuple[float, Any]]:
    """The settings in force from each time on."""
    result = [(0.0, params)]
    for change in changes:
        result.append((params.step_at(change.time) * params.step_length, result[-1][1].changed(change.values)))
    return result


class Run:
    """Steps an engine to the end, and makes each dated change on time."""

    def __init__(self, engine: Engine, params: Parameters, changes: Iterable[Change] = ()) -> None:
        self.engine = engine
        self.params = self._engine_params = params
        self.last_step = params.steps
        self.made: list[Change] = []
        self.pending = list(changes)
        self._steps_per_call = min(max(1, WORK_PER_CALL // params.size), ROWS_PER_CALL)
        self.step = 0
        self.ended = self.last_step == 0 or bool(engine.tally["ended"][0])

    def change(self, values: Mapping[str, Any]) -> None:
        self._make_due_changes()
        self.params = self.params.changed(values)
        time = round(self.step * self.params.step_length, 9)
        earlier = self.made.pop().values if self.made and self.made[-1].time == time else {}
        self.made.append(Change(time, earlier | {name: getattr(self.params, name) for name in values}))

    def _make_due_changes(self) -> None:
        while self.pending and self.params.step_at(self.pending[0].time) <= self.step:
            self.made.append(self.pending.pop(0))
            self.params = self.params.changed(self.made[-1].values)

    def advance(self, steps: int = ROWS_PER_CALL) -> np.ndarray:
        """Take at most `steps` steps, in a bounded time, and return a row for each."""
        self._make_due_changes()
        # Once a step, however many changes it had: a saved run then replays exactly.
        if self.params is not self._engine_params and self.params != self._engine_params:
            self.engine.retune(self.params)
        self._engine_params = self.params
        until = min(self.params.step_at(self.pending[0].time), self.last_step) if self.pending else self.last_step
        tally = self.engine.tally
        rows = np.empty(0 if self.ended else min(steps, self._steps_per_call, until - self.step), tally.dtype)
        taken = self.engine.advance(rows)
        self.step += taken
        self.ended = self.step >= self.last_step or bool(tally["ended"][0])
        return rows[:taken]

    def finish(self) -> Iterator[np.ndarray]:
        while not self.ended:
            yield self.advance()


def join_rows(pieces: list[np.ndarray]) -> np.ndarray:
    # As raw words: NumPy joins records field by field, which takes longer than a small run.
    return np.concatenate([piece.view(np.int64) for piece in pieces]).view(pieces[0].dtype)


def series_rows(rows: np.ndarray, params: Parameters) -> np.ndarray:
    """The rows that belong in the series."""
    return rows if params.steps_per_row == 1 else rows[rows["step"] % params.steps_per_row == 0]
