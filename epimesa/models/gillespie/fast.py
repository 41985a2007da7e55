"""The Monte Carlo method on arrays.

If everyone mixes, the counts do not depend on who has each event. So the engine keeps counts alone until
it is asked for individuals; then it replays the run, which keyed draws allow, and tracks them from there on.
"""

import numpy as np

from epimesa.core.draws import make_keys
from epimesa.core.engine import ROWS_PER_CALL, FastEngine, Picture
from epimesa.core.report import time_of
from epimesa.models.gillespie import kernels, rules
from epimesa.models.gillespie.parameters import REPORT, GillespieParameters
from epimesa.models.sir.rules import INFECTED, SIRKeys, first_states

DRAWS_AT_ONCE = 256


class FastGillespie(FastEngine[GillespieParameters]):
    def __init__(self, params: GillespieParameters, seed: int, threads: int = 1) -> None:
        self.first_params = params
        self.keys = make_keys(SIRKeys, seed)
        self.assignment = params.structure.assign_nodes(seed)
        self.tally = REPORT.blank_tally.copy()
        self.history: list[tuple[int, float, GillespieParameters]] = []  # step, `within`, new settings
        self._start(tracked=params.structure.has_links)

    def _start(self, tracked: bool) -> None:
        """Go back to time 0. Unless individuals are `tracked`, only their counts are kept."""
        params = self.first_params
        size = params.population if tracked else 0
        self.settings = rules.settings_for(params)
        self.within = 0.0  # the time reached inside the next step, if any
        sizes = np.array([*params.first_counts, 0, 0])
        group = np.empty(0, np.uint8)
        if tracked or params.quarantine:
            states, quarantined = (
                array[: params.population] for array in first_states(params, self.assignment, self.keys)
            )
            group = np.where(quarantined, np.uint8(rules.Group.ISOLATED), states)
            sizes = np.bincount(group, minlength=len(sizes))
        self.process = kernels.Process(
            tally=self.tally,
            sizes=sizes,
            events=np.array([0, -DRAWS_AT_ONCE]),
            last_event_time=np.zeros(1),
            waits=np.empty(DRAWS_AT_ONCE),
            choices=np.empty(DRAWS_AT_ONCE),
            thresholds=np.empty(DRAWS_AT_ONCE, np.int32),
            totals=np.empty(len(rules.CHANNELS)),
            group=group[:size],
            index_in_group=np.empty(size, np.int32),
            members=np.empty((len(sizes), size), np.int32),
        )
        kernels.populate(self.process, self.settings)

    def retune(self, params: GillespieParameters) -> None:
        step = self.tally["step"].item()
        self.history.append((step, self.within, params))
        self.settings = rules.settings_for(params)
        self.process.events[kernels.NEXT] += 1
        self.process.last_event_time[0] = self.within or step * params.dt

    def advance(self, rows: np.ndarray) -> int:
        if taken := kernels.advance(self.process, self.assignment.contacts, self.settings, self.keys, rows, 0.0):
            self.within = 0.0
        return taken

    def advance_within(self, time: float) -> bool:
        outcome = kernels.advance(
            self.process, self.assignment.contacts, self.settings, self.keys, self.tally.copy(), time
        )
        if outcome == kernels.STOPPED:
            self.within = time
        return self.within == time

    def recount(self) -> None:
        time = self.within or time_of(self.tally["step"].item(), self.settings.dt)
        rules.take_census(self.tally, self.process.sizes, time, self.settings.until_eradicated)

    def _replay_with_individuals(self) -> None:
        now = self.tally.copy()
        history = [*self.history, (now["step"].item(), self.within, None)]
        self.history = []
        self.tally[:] = REPORT.blank_tally
        self._start(tracked=True)
        for step, within, params in history:
            while left := step - self.tally["step"].item():
                self.advance(np.empty(min(left, ROWS_PER_CALL), self.tally.dtype))
            while within > self.within:
                self.advance_within(within)
            if params is not None:
                self.retune(params)
        self.tally[:] = now

    def individuals(self) -> dict[str, np.ndarray]:
        if not len(self.process.group):
            self._replay_with_individuals()
        isolated = self.process.group == rules.Group.ISOLATED
        return {"state": np.where(isolated, INFECTED, self.process.group), "quarantined": isolated}

    def picture(self) -> Picture:
        return self.assignment.picture(*self.individuals().values())
