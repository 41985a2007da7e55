"""A run's arrays, and what the timeline does to them."""

import copy
from typing import TypeVar

import numpy as np

from epimesa.modelfile.arrays import kernels, tables
from epimesa.modelfile.arrays.calendar import Calendar, extend, new_calendar, take_over
from epimesa.modelfile.arrays.kernels import TimelineTask
from epimesa.modelfile.arrays.place_register import ArrayPlaces, new_places, place_rates
from epimesa.modelfile.arrays.world import (
    CLOCKS,
    IDENTITY,
    STATUS,
    TURNOVER_STATUS,
    PlaceArrays,
    Simulation,
    Turnover,
    World,
)
from epimesa.modelfile.language.spec import LIMITS, Action, Who
from epimesa.modelfile.population.in_places import PopulationInPlaces
from epimesa.modelfile.population.members import Population
from epimesa.modelfile.population.rules import INFECTION, NONE
from epimesa.modelfile.schedule.choosing import IndividualBackend, mask_of
from epimesa.modelfile.schedule.growth import Growth, growth_unchanged_until, too_many, with_room
from epimesa.modelfile.schedule.rates import Rates

FIRST_INFECTIONS = 8192  # that a run's list has room for; it doubles as it fills
BYTES_WHILE_GROWING = 300  # for each individual, while the arrays are copied

Arrays = TypeVar("Arrays", World, Calendar, Turnover, PlaceArrays)


class ArrayBackend(IndividualBackend):
    places: ArrayPlaces | None

    def __init__(self, rates: Rates, population: Population, lists_infections: bool) -> None:
        super().__init__(rates, population)
        spec = self.spec
        length = with_room(population.size) if spec.has_turnover else population.size
        self.columns = tables.columns_of(spec)
        self.growth = Growth(BYTES_WHILE_GROWING, slow_from=500_000)
        self.turnover = _new_turnover(population, length) if spec.has_turnover else None
        self.places = None
        if isinstance(population, PopulationInPlaces):
            self.places = ArrayPlaces(new_places(population, rates, length))
        self.sim = Simulation(
            world=self._new_world(length, lists_infections),
            calendar=self._new_calendar(length),
            model=tables.model_tables(spec),
            layers=tables.layer_tables(spec, population),
            rates=tables.rate_tables(rates),
            keys=population.keys,
        )
        self._start()

    @property
    def world(self) -> World:
        return self.sim.world

    @property
    def groups(self) -> np.ndarray:
        return self.world.groups

    @property
    def ring_centres(self) -> np.ndarray:
        return self.world.ring_centres

    def copy(self) -> "ArrayBackend":
        """A run that goes on by itself from here. What never changes is shared."""
        twin = copy.copy(self)
        twin.timeline = self.timeline.copy()
        twin.growth = copy.deepcopy(self.growth)
        twin.sim = self.sim._replace(world=_copied(self.world), calendar=_copied(self.sim.calendar))
        twin.turnover = self.turnover and _copied(self.turnover)
        twin.places = self.places and ArrayPlaces(_copied(self.places.arrays))
        return twin

    def advance(self, rows: np.ndarray, step: int, stop: float) -> tuple[int, bool]:
        places = self.places and self.places.arrays
        return kernels.advance(self.sim, self.turnover, places, rows, step, float(self.rates.values["dt"]), stop)

    def _carry_out(self, task: TimelineTask) -> None:
        kernels.carry_out(self.sim, self.turnover, self.places and self.places.arrays, task)

    # The start.

    def _new_world(self, length: int, lists_infections: bool) -> World:
        spec, population = self.spec, self.population
        states = np.zeros(length, np.uint8)
        states[population.size :] = len(spec.states)
        return World(
            status=np.zeros(1, STATUS),
            counts=np.zeros(len(self.columns), np.int64),
            infections=np.empty(FIRST_INFECTIONS if lists_infections else 0, INFECTION),
            ring_centres=self.new_ring_centres(),
            route_totals=np.empty(len(spec.routes)),
            clocks=np.zeros(length, CLOCKS),
            states=states,
            groups=_longer(population.groups, length) if spec.has_turnover else population.groups,
            marks=np.zeros(length if spec.marks else 0, np.uint16),
            mark_ends=np.empty((length, sum(bool(mark.lasts) for mark in spec.marks))),
            due_times=np.empty((length, tables.most_due_times(spec))),
            infectiousness=np.empty(length if spec.infectiousness else 0),
        )

    def _new_calendar(self, length: int) -> Calendar:
        clock_count = length + (self.population.node_count if self.places else 0)
        return new_calendar(clock_count, self.rates.shortest_wait, self.rates.values["duration"])

    def _start(self) -> None:
        spec, counts, columns = self.spec, self.world.counts, self.columns
        size, first_state = self.population.size, spec.states[0]
        counts[columns[first_state]] = size
        for name, group_size in zip(spec.by_group(first_state), self.population.group_sizes, strict=False):
            counts[columns[name]] = group_size
        counts[columns["infected"]] = self.world.status["infected"] = size if 0 in spec.infected else 0
        if self.turnover:
            counts[columns["population"]] = size
        self._carry_out(TimelineTask(kernels.BEGIN, 0.0))
        self.take_starts()
        # The peak and the infected places are counted from after the starts.
        counts[columns["peak_infected"]] = infected = self.series("infected")
        counts.view(float)[columns["peak_time"]] = 0
        counts.view(float)[columns["eradication_time"]] = np.nan if infected else 0
        if self.places:
            each = self.places.arrays.each
            each["first_infected"] = np.where(each["infected"] > 0, 0, np.nan)
            for name in ("infected_places", "ever_infected_places"):
                counts[columns[name]] = np.count_nonzero(each["infected"])

    # For the timeline.

    def series(self, name: str) -> float:
        return self.world.counts.item(self.columns[name])

    def add_to_series(self, name: str, amount: int) -> None:
        self.world.counts[self.columns[name]] += amount

    def use_rates(self, rates: Rates, now: float) -> None:
        changes = rates.changes_from(self.rates)
        self.rates = rates
        self.sim = self.sim._replace(rates=tables.rate_tables(rates))
        extend(self.sim.calendar, rates.values["duration"])
        if self.places:
            self.places.arrays = self.places.arrays._replace(rates=place_rates(rates))
        if changes.any():
            self._carry_out(TimelineTask(kernels.REDRAW, now, changes=changes, first_draw=self.first_redraw(now)))
        elif self.places:
            self._carry_out(TimelineTask(kernels.REDRAW, now))  # The places' clocks may have new rates all the same.

    def eligible(self, who: Who, among: np.ndarray | None) -> np.ndarray:
        wanted = np.zeros((len(self.spec.destinations), self.spec.group_count), bool)
        for state in who.states:
            wanted[state, who.groups] = True
        found = np.empty(len(self.world.states if among is None else among), np.int32)
        marked, unmarked = mask_of(who.marked), mask_of(who.unmarked)
        listed = found[:0] if among is None else among
        return found[: kernels.find_eligible(self.world, wanted, marked, unmarked, listed, among is None, found)]

    def apply(self, action: Action, chosen: np.ndarray, turn: int, now: float) -> None:
        task = TimelineTask(
            kernels.APPLY,
            now,
            chosen=chosen,
            to=NONE if action.to is None else action.to,
            mark=mask_of(action.mark),
            unmark=mask_of(action.unmark),
            turn=turn,
            first_draw=action.index * LIMITS["marks"],
        )
        self._carry_out(task)

    def serials_of(self, who: np.ndarray) -> np.ndarray:
        return self.turnover.identities["serial"][who] if self.turnover else who

    # A kernel cannot allocate, so Python gives it more room between calls.

    def allow_work(self, events: int) -> None:
        status = self.world.status
        length, logged = len(self.world.infections), status["logged"].item()
        if length:
            ran_out = status["work"].item() <= 0
            if (ran_out and length - logged < events) or 2 * logged > length:
                length *= 2
                self.sim = self.sim._replace(world=_lengthened(self.world, length, "infections"))
            events = min(events, length - logged)  # An event infects at most one, so the list cannot overflow.
        status["work"] = events

    def grow_if_needed(self, most: float, next_change: float) -> None:
        if not self.turnover:
            return
        status = self.turnover.status[0]
        try:
            if (needed := int(status["needed"])) > len(self.world.states):
                unchanged_until = growth_unchanged_until(self.timeline, next_change)
                self.growth.require_room(needed, self.rates, float(status["stopped_at"]), unchanged_until, most)
                self._lengthen(self.turnover, with_room(needed))
            if self.places and (needed := self.places.arrays.status["needed"].item()) > len(self.places.arrays.members):
                self.places.arrays = _lengthened(self.places.arrays, needed * 3 // 2, "members")
        except MemoryError:  # Other runs may have taken the memory that was free.
            raise too_many(int(status["used"])) from None

    def _lengthen(self, turnover: Turnover, length: int) -> None:
        before = len(self.world.states)
        names = "clocks", "states", "groups", "marks", "mark_ends", "due_times", "infectiousness"
        world = _lengthened(self.world, length, *names)
        world.states[before:] = len(self.spec.states)
        self.sim = self.sim._replace(world=world, calendar=take_over(self._new_calendar(length), self.sim.calendar))
        self.turnover = _lengthened(turnover, length, "identities", "born", "free")
        if self.places:
            self.places.arrays = _lengthened(self.places.arrays, length, "residents", "drawn", "is_drawn")


def _new_turnover(population: Population, length: int) -> Turnover:
    status = np.zeros(1, TURNOVER_STATUS)
    status["used"] = population.size
    status["next_serial"] = population.layout.first_serial
    identities = np.zeros(length, IDENTITY)
    identities["serial"][: population.size] = np.arange(population.size, dtype=np.int32)
    identities["tag"][: population.size] = identities["serial"][: population.size] if population.is_tagged else NONE
    return Turnover(
        status=status,
        ages=population.layout.ages,
        bearers=population.new_bearers(),
        identities=identities,
        born=_longer(population.born, length if population.spec.ages else 0),
        free=np.empty(length, np.int32),
    )


def _longer(array: np.ndarray, length: int) -> np.ndarray:
    """A copy, with zeros added."""
    longer = np.zeros((length, *array.shape[1:]), array.dtype)
    longer[: len(array)] = array
    return longer


def _lengthened(arrays: Arrays, length: int, *names: str) -> Arrays:
    """An array that is empty is of no use to the model, and stays empty."""
    found = {name: getattr(arrays, name) for name in names}
    return arrays._replace(**{name: _longer(array, length) for name, array in found.items() if len(array)})  # type: ignore[arg-type]


def _copied(arrays: Arrays) -> Arrays:
    copies = {name: part.copy() for name, part in arrays._asdict().items() if isinstance(part, np.ndarray)}
    return arrays._replace(**copies)  # type: ignore[arg-type]
