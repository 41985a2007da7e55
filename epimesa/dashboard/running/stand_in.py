"""A run on the agents engine, which stands in while the fast one is compiled. One seed gives one table on both."""

import math
import time
from concurrent.futures import CancelledError
from contextlib import suppress

import numpy as np

from epimesa.core.definition import definition_of
from epimesa.core.engine import ROWS_PER_CALL
from epimesa.core.freeing import ModelOwner
from epimesa.core.handover import build
from epimesa.core.model import EpidemicModel
from epimesa.core.run import Run
from epimesa.core.running import engine_of, replace_run
from epimesa.core.stopping import given_up_after
from epimesa.core.weak_links import weak_link
from epimesa.dashboard import limits
from epimesa.dashboard.running.compiling import NotCompiledError
from epimesa.files.scenario import Scenario, build_request

MOST_BYTES = 130e6  # about 50,000 agents; more would take seconds to build, and move in jerks
MOST_AGENTS = 100_000  # Births and entries may grow a run to this size.
SECONDS_PER_STEP = 3.0  # The most processor time for a step. The first also compiles some rules.
SECONDS_CATCHING_UP = 0.02  # in one frame


class StandIn(Run):
    """It raises `NotCompiledError` where the agents are too many or too slow, and the page then waits."""

    def __init__(self, scenario: Scenario, seed: int) -> None:
        needed = scenario.params.memory("agents")
        # A subclass's own rules may tell the engines apart, or act outside the model, and a replay would repeat that.
        if definition_of(scenario.model).overrides().rules or needed > MOST_BYTES or not limits.set_aside(needed, self):
            raise NotCompiledError(scenario.model)
        self._owner = ModelOwner(build(scenario.model, build_request(scenario, "agents", seed)))
        super().__init__(engine_of(self.model), scenario.params, scenario.dated, limits.STEPS)
        replace_run(self.model, weak_link(self))
        self.seconds_left = math.inf  # The processor time that its remaining steps may take.

    @property
    def model(self) -> EpidemicModel:
        return self._owner.model

    def advance(self, steps: int = ROWS_PER_CALL, until: float | None = None) -> np.ndarray:
        """A step that runs out of time is left half done, so only the fast engine can go on from there."""
        if self.seconds_left > 0 and len(self.model.agents) <= MOST_AGENTS:
            started = time.thread_time()
            with suppress(CancelledError), given_up_after(SECONDS_PER_STEP):
                rows = super().advance(steps, until)
                self.seconds_left -= time.thread_time() - started
                return rows
        self.seconds_left = 0
        raise NotCompiledError(type(self.model))

    def advance_replay(self, replay: Run) -> bool:
        """Advance a replay towards this run's last whole step, for part of a frame. Return whether it has caught up."""
        replay.pending = (self.made + self.pending)[len(replay.made) :]  # the user may have made more since
        replay.check_end()
        until = time.perf_counter() + SECONDS_CATCHING_UP
        steps = 1
        while replay.step < self.step:
            replay.advance(min(steps, self.step - replay.step))
            steps *= 2
            if time.perf_counter() > until:
                break
        return replay.step == self.step
