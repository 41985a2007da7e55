"""A run for the lab. It uses the fast engine directly, or calls `step` on a subclass that has rules of its own."""

import time
from bisect import insort
from collections.abc import Iterator, Mapping
from typing import Protocol, cast

import numpy as np
import pandas as pd

from epimesa.core.definition import definition_of
from epimesa.core.engine import ROWS_PER_CALL, FastEngine, join_rows
from epimesa.core.freeing import ModelOwner
from epimesa.core.handover import build
from epimesa.core.model import EpidemicModel
from epimesa.core.parameters import Parameters
from epimesa.core.run import Change, Run, read_changes, stages
from epimesa.core.running import engine_of, goes_on, rows_of, run_of, take_in_edits
from epimesa.dashboard import limits
from epimesa.dashboard.running.stand_in import StandIn
from epimesa.files.scenario import Scenario, build_request

SECONDS_PER_CALL = 0.02


class ModelRun:
    """A run of a subclass, through its own `step`.

    It records only the user's changes. If it recorded those that the subclass's rules make, a replay would make them
    twice.
    """

    def __init__(self, scenario: Scenario, seed: int, threads: int) -> None:
        request = build_request(scenario, definition_of(scenario.model).fastest_engine(), seed, threads)
        self._owner = ModelOwner(build(scenario.model, request))
        take_in_edits(self.model)
        self.engine = engine_of(self.model)
        self._first = scenario.params
        self._changes = read_changes(scenario.params, scenario.changes)

    @property
    def model(self) -> EpidemicModel:
        return self._owner.model

    @property
    def step(self) -> int:
        return run_of(self.model).step

    @property
    def time(self) -> float:
        return run_of(self.model).time

    @property
    def out_of_time(self) -> bool:
        return run_of(self.model).out_of_time

    @property
    def ended(self) -> bool:
        return not goes_on(self.model) or max(self.step, self.model.steps) >= limits.STEPS

    @property
    def made(self) -> list[Change]:
        return [change for change in self._changes if run_of(self.model).has_reached(change.time)]

    @property
    def pending(self) -> list[Change]:
        return self._changes[len(self.made) :]

    @property
    def params(self) -> Parameters:
        return stages(self._first, self.made)[-1][1]

    def change(self, values: Mapping[str, object]) -> None:
        """Make a change now. It is made as a dated change, so that a replay does exactly the same."""
        self.params.changed(values)
        new = Change(self.time, self._first.read_each(values))
        made = self.made
        insort(run_of(self.model).pending, new, key=lambda change: change.time)
        run_of(self.model).check_end()
        if made and made[-1].time == new.time:
            self._changes[len(made) - 1] = Change(new.time, made[-1].values | new.values)
        else:
            self._changes.insert(len(made), new)

    def advance(self, steps: int = ROWS_PER_CALL) -> np.ndarray:
        model = self.model
        goal = self.step + steps
        until = time.perf_counter() + SECONDS_PER_CALL
        known = len(rows_of(model))
        while self.step < goal and not self.ended and time.perf_counter() < until:
            model.step()
            take_in_edits(model)
        return join_rows([model.tally[:0], *rows_of(model)[known:]])

    def finish(self) -> Iterator[np.ndarray]:
        while not self.ended:
            yield self.advance()


LabRun = Run | ModelRun


def start_run(scenario: Scenario, seed: int, threads: int = 1) -> LabRun:
    run: LabRun
    if definition_of(scenario.model).overrides().rules:
        run = ModelRun(scenario, seed, threads)
    else:
        run = Run(
            scenario.model.fast_engine(scenario.params, seed, threads), scenario.params, scenario.dated, limits.STEPS
        )
    if isinstance(run.engine, FastEngine):
        run.engine.most_individuals = limits.IN_PLACES
    return run


def cut_short(run: LabRun) -> bool:
    """Whether the lab's limit on steps stopped the run before its own end."""
    return run.step >= limits.STEPS and not run.out_of_time and not run.engine.tally["ended"][0]


class ModelFileTables(Protocol):
    """The tables that both a model file's model and its fast engine give."""

    def infections(self) -> pd.DataFrame: ...

    def individuals(self) -> pd.DataFrame: ...

    def by_place(self) -> pd.DataFrame: ...


def tables_of(run: LabRun) -> ModelFileTables:
    """The run must be of a model file, and for `by_place` of one with places."""
    return cast(ModelFileTables, run.model if isinstance(run, ModelRun | StandIn) else run.engine)
