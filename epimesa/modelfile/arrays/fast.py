"""A declared model on arrays.

It keeps no list of infections until one is asked for; then it replays the run, which keyed draws allow.
"""

from typing import Any

import numpy as np

from epimesa.core.engine import FastEngine, Picture
from epimesa.modelfile.arrays import kernels
from epimesa.modelfile.arrays.calendar import extend, new_calendar
from epimesa.modelfile.arrays.tables import dues_kept, tuning_for
from epimesa.modelfile.arrays.world import CLOCKS, INFECTION, STATUS, Run, World
from epimesa.modelfile.description.report import individual_table, infection_columns
from epimesa.modelfile.language.numbers import rounded
from epimesa.modelfile.language.spec import LIMITS, Action, Who
from epimesa.modelfile.population.members import Population
from epimesa.modelfile.schedule.choosing import Individuals, mask_of
from epimesa.modelfile.schedule.rates import Rates
from epimesa.modelfile.schedule.timeline import Timeline

EVENTS_PER_CALL = 1_000_000
EVENTS_PER_STOP = 1000  # about what the timeline takes, but for looking through everyone
FIRST_INFECTIONS = 8192  # that a run's list has room for; it doubles as it fills
NOBODY_CHOSEN, NO_CHANGES = np.empty(0, np.int32), np.empty((0, 0), np.uint8)


def longer(array: np.ndarray, length: int) -> np.ndarray:
    """A copy, with zeros added."""
    copy = np.zeros((length, *array.shape[1:]), array.dtype)
    copy[: len(array)] = array
    return copy


class ArrayCrowd(Individuals):
    kernels: Any = kernels

    def __init__(self, params: Any, population: Population, logs: bool) -> None:
        super().__init__(spec := params.spec, population)
        size, plan, self.rates = self._slot_count(), params._plan, params.numbers
        self.slots = params._slots
        world = World(
            status=np.zeros(1, STATUS),
            counts=params._report.blank_tally.view(np.int64).copy(),
            clocks=np.zeros(size, CLOCKS),
            states=np.zeros(size, np.uint8),
            groups=population.groups,
            marks=np.zeros(size if spec.marks else 0, np.uint16),
            mark_ends=np.empty((size, sum(bool(mark.lasts) for mark in spec.marks))),
            dues=np.empty((size, dues_kept(spec, plan))),
            infectiousness=np.empty(size if spec.infectiousness else 0),
            seen=self.seen,
            members=population.members,
            group_starts=population.group_starts,
            contacts=population.contacts,
            infections=np.empty(FIRST_INFECTIONS if logs else 0, INFECTION),
            totals=np.empty(len(spec.channels)),
        )
        calendar = self._new_calendar(size, params.duration)
        self.run: Any = self._completed(Run(world, plan, tuning_for(self.rates, population), calendar, population.keys))
        self.timeline = Timeline(params, self)
        self._start()

    def _slot_count(self) -> int:
        return self.population.size

    def _new_calendar(self, slots: int, duration: float) -> Any:
        return new_calendar(slots, self.rates.shortest_wait(), duration)

    def _completed(self, run: Run) -> Any:
        return run

    def _start(self) -> None:
        world, spec, slots, sizes = self.run.world, self.spec, self.slots, self.population.group_sizes
        for name, size in zip([spec.states[0], *spec.by_group(spec.states[0])], [sum(sizes), *sizes], strict=False):
            world.counts[slots[name]] = size
        world.counts[slots["infected"]] = world.status["infected"] = sum(sizes) * (0 in spec.infected)
        self.kernels.carry_out(self.run, kernels.Order(kernels.BEGIN, 0.0), NOBODY_CHOSEN, NO_CHANGES)
        self._take_starts()
        world.counts[slots["peak_infected"]] = infected = self.series("infected")
        world.counts.view(float)[[slots["peak_time"], slots["eradication_time"]]] = 0, np.nan if infected else 0

    def _take_starts(self) -> None:
        self.timeline.start()

    def allow_work(self) -> None:
        world = self.run.world
        length, logged = len(world.infections), world.status["logged"].item()
        if not length:
            world.status["work"] = EVENTS_PER_CALL
            return
        ran_out = world.status["work"].item() <= 0
        if (ran_out and length - logged < EVENTS_PER_CALL) or 2 * logged > length:
            length *= 2
            self.run = self.run._replace(world=world._replace(infections=longer(world.infections, length)))
        # An event infects at most one individual, so the list cannot overflow.
        world.status["work"] = min(EVENTS_PER_CALL, length - logged)

    def series(self, name: str) -> float:
        return self.run.world.counts.item(self.slots[name])

    def count(self, name: str, amount: int) -> None:
        self.run.world.counts[self.slots[name]] += amount

    def follow(self, rates: Rates, now: float) -> None:
        changes, self.rates = rates.changes_from(self.rates), rates
        self.run = self.run._replace(tuning=tuning_for(rates, self.population))
        extend(self.run.calendar, rates.values["duration"])
        if changes.any():
            order = kernels.Order(kernels.REDRAW, now, first_draw=self.first_redraw(now))
            self.kernels.carry_out(self.run, order, NOBODY_CHOSEN, changes)

    def eligible(self, who: Who, among: np.ndarray | None) -> np.ndarray:
        wanted = np.zeros((len(self.spec.destinations), self.spec.group_count), bool)
        for state in who.states:
            wanted[state, who.groups] = True
        found = np.empty(len(self.run.world.states if among is None else among), np.int32)
        marks, listed = (mask_of(who.marked), mask_of(who.unmarked)), NOBODY_CHOSEN if among is None else among
        return found[: kernels.find_eligible(self.run.world, wanted, *marks, listed, among is None, found)]

    def apply(self, action: Action, chosen: np.ndarray, turn: int, now: float) -> None:
        effects = -1 if action.to is None else action.to, mask_of(action.mark), mask_of(action.unmark)
        order = kernels.Order(kernels.APPLY, now, *effects, turn, action.index * LIMITS["marks"])
        self.kernels.carry_out(self.run, order, chosen, NO_CHANGES)

    def individuals(self) -> Any:
        world = self.run.world
        marked = [(world.marks >> code & 1).astype(bool) for code in range(len(self.spec.marks))]
        return individual_table(self, world.states, marked, world.infectiousness)


class FastDeclared(FastEngine):
    crowd_class: type[ArrayCrowd] = ArrayCrowd
    population_class: Any = Population

    def __init__(self, params: Any, seed: int, threads: int = 1) -> None:
        self.first_params, self.population = params, self.population_class(params.spec, params.layout, seed)
        self.crowd = self.crowd_class(params, self.population, logs=False)
        self.history: list[tuple[float, Any]] = []  # times, and new settings
        self.step = 0
        self.ahead = False  # of its time, since a call ran out of work inside a step
        self.tally = params._report.blank_tally.copy()
        self.recount()

    def advance(self, rows: np.ndarray) -> int:
        words, taken = rows.view(np.int64).reshape(len(rows), len(self.crowd.slots)), 0
        self.crowd.allow_work()
        while taken < len(rows):
            taken += (written := self._go_on(words[taken:], self.crowd.timeline.open()))
            self.step += written
            if self.ahead or (written and self.crowd.run.world.status["work"] <= 0):
                break
        if taken:
            self.tally.view(np.int64)[:] = words[taken - 1]
        return taken

    def _go_on(self, rows: np.ndarray, stop: float) -> int:
        timeline, dt = self.crowd.timeline, self.first_params.dt
        written, arrived = self.crowd.kernels.advance(self.crowd.run, rows, self.step, dt, stop)
        if written:
            timeline.reach(rows[written - 1].view(float).item(self.crowd.slots["time"]))
        if arrived and (written < len(rows) or not len(rows)):
            timeline.reach(stop)
        self.ahead = not arrived
        self.crowd.run.world.status["work"] -= EVENTS_PER_STOP + self.population.size // 100
        return written

    def advance_within(self, time: float) -> bool:
        timeline, time = self.crowd.timeline, rounded(time)
        self.crowd.allow_work()
        while timeline.now < time:
            self._go_on(np.empty((0, 0), np.int64), min(timeline.open(), time))
            if self.ahead:
                return False
        self.recount()
        return True

    def recount(self) -> None:
        if not self.ahead:
            self.tally.view(np.int64)[:] = self.crowd.run.world.counts
            self.tally["step"], self.tally["time"] = self.step, self.crowd.timeline.now

    def retune(self, params: Any) -> None:
        self.history.append((self.settled_crowd().timeline.now, params))
        self.crowd.timeline.follow(params)

    def _replay(self, logs: bool) -> None:
        """Up to the time of the tally."""
        end, self.ahead = self.tally["time"].item(), False
        self.crowd = self.crowd_class(self.first_params, self.population, logs)
        for time, params in [*self.history, (end, None)]:
            while not self.advance_within(time):
                pass
            if params is not None:
                self.crowd.timeline.follow(params)

    def settled_crowd(self) -> ArrayCrowd:
        """As it is at the time of the tally."""
        if self.ahead:
            self._replay(logs=len(self.crowd.run.world.infections) > 0)
        return self.crowd

    def individuals(self) -> Any:
        return self.settled_crowd().individuals()

    def infections(self) -> dict[str, Any]:
        if self.ahead or not len(self.crowd.run.world.infections):
            self._replay(logs=True)
        world = self.crowd.run.world
        return infection_columns(self.crowd, world.infections[: world.status["logged"].item()])

    def picture(self) -> Picture:
        world, ringed = self.crowd.run.world, self.first_params._report.ringed
        mask = mask_of(code for code, mark in enumerate(self.crowd.spec.marks) if mark.name in ringed)
        return self.population.picture(
            world.states, world.marks & mask != 0 if mask else np.zeros(len(world.states), bool)
        )
