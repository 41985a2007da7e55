"""A model with places on arrays, which grow when the kernel asks."""

from typing import Any

import numpy as np

from epimesa.core.engine import Picture, PlacesPicture
from epimesa.modelfile.arrays.calendar import new_calendar, take_over
from epimesa.modelfile.arrays.fast import NO_CHANGES, NOBODY_CHOSEN, ArrayCrowd, FastDeclared, longer
from epimesa.modelfile.arrays.kernels import REDRAW, Order
from epimesa.modelfile.arrays.world import Run
from epimesa.modelfile.population import rules
from epimesa.modelfile.population.residents import Settlement
from epimesa.modelfile.region.arrays import kernels, world
from epimesa.modelfile.region.choosing import Residents
from epimesa.modelfile.region.growth import Growth, growth_unchanged_until, too_many, with_room
from epimesa.modelfile.schedule.rates import Rates
from epimesa.networks.links import ranges
from epimesa.reading.region.columns import NONE

BYTES_EACH = 300  # while the arrays are copied


class RegionArrays(Residents, ArrayCrowd):
    kernels = kernels

    def _slot_count(self) -> int:
        return with_room(self.population.size)

    def _new_calendar(self, slots: int, duration: float) -> Any:
        return new_calendar(slots + len(self.population.sizes), self.rates.shortest_wait(), duration)

    def _completed(self, run: Run) -> world.RegionRun:
        population, slots = self.population, self._slot_count()
        self.growth = Growth(BYTES_EACH, slow_from=500_000)
        run.world.states[population.size :] = len(self.spec.states)
        run.world.counts[self.slots["population"]] = population.size
        self.groups, self.seen = longer(population.groups, slots), np.zeros(len(population.sizes), np.uint16)
        policy, trade = world.policy_for(self.rates, self.slots), world.trade_for(population, self.slots)
        run = run._replace(world=run.world._replace(groups=self.groups, seen=self.seen))
        return world.RegionRun(*run, self._land(slots, len(policy.pairs)), trade, policy, population.draws)

    def _land(self, slots: int, pairs: int) -> world.Land:
        population = self.population
        layout, sizes, size = population.layout, population.sizes, population.size
        places = np.zeros(len(sizes), world.PLACE)
        places["room"] = sizes + sizes // 4 + 8
        places["start"] = places["room"].cumsum() - places["room"]
        places["infected"] = sizes * (0 in self.spec.infected)
        places["next_time"] = places["reminded"] = np.inf
        places["strongest"] = not self.spec.infectiousness
        progress, seated = np.zeros(1, world.PROGRESS), places["room"].sum()
        progress["used"] = size
        progress["free"] = NONE
        progress["serial"] = layout.first_serial
        progress["seated"] = seated
        progress["due"] = rules.record_time(layout.records.times, 0, 0, layout.period, layout.pace)
        residents, seats = np.zeros(slots, world.RESIDENT), np.empty(2 * seated, np.int32)
        kernels.seat_everyone(residents, population.homes, places, seats, population.register is not None)
        return world.Land(
            progress,
            places,
            ends=np.repeat(sizes.astype(np.int32)[:, None], len(self.spec.states), axis=1),
            seats=seats,
            residents=residents,
            born=longer(population.born, slots if self.spec.ages else 0),
            aboard=np.zeros(slots, bool),
            truck=np.empty(slots, np.int32),
            bearers=population.bearers(),
            trips=np.zeros(world.TRIPS_KEPT, world.TRIP),
            totals=np.empty(pairs),
        )

    def _take_starts(self) -> None:
        self.settle()
        self.timeline.start()
        places = self.run.land.places
        places["first_infected"] = np.where(places["infected"] > 0, 0, np.nan)
        for name in ("infected_places", "ever_infected_places"):
            self.run.world.counts[self.slots[name]] = np.count_nonzero(places["infected"])

    def follow(self, rates: Rates, now: float) -> None:
        self.run = self.run._replace(policy=world.policy_for(rates, self.slots))
        super().follow(rates, now)
        kernels.carry_out(self.run, Order(REDRAW, now), NOBODY_CHOSEN, NO_CHANGES)  # the places' clocks

    def grow(self, most: float, next_change: float) -> None:
        progress, land = self.run.land.progress[0], self.run.land
        try:
            if (slots := int(progress["needs_slots"])) > len(land.residents):
                unchanged_until = growth_unchanged_until(self.timeline, next_change)
                self.growth.require_room(slots, self.rates, float(progress["stopped_at"]), unchanged_until, most)
                self._lengthen(with_room(slots))
            if progress["needs_seats"] > len(land.seats):
                seats = longer(land.seats, progress["needs_seats"] * 3 // 2)
                self.run = self.run._replace(land=self.run.land._replace(seats=seats))
        except MemoryError:  # other runs may have taken what was free
            raise too_many(int(progress["used"])) from None

    def _lengthen(self, slots: int) -> None:
        run, before = self.run, len(self.run.land.residents)

        def lengthened(holder: Any, names: str) -> Any:
            arrays = {name: getattr(holder, name) for name in names.split()}
            return holder._replace(**{name: longer(one, slots) for name, one in arrays.items() if len(one)})

        people = lengthened(run.world, "clocks states groups marks mark_ends dues infectiousness")
        people.states[before:], self.groups = len(self.spec.states), people.groups
        calendar = take_over(self._new_calendar(slots, self.rates.values["duration"]), run.calendar)
        self.run = run._replace(
            world=people, calendar=calendar, land=lengthened(run.land, "residents born aboard truck")
        )

    def living_in(self, places: np.ndarray) -> np.ndarray:
        land = self.run.land
        return np.sort(land.seats[ranges(land.places["start"][places], land.ends[places, -1])])

    def homes_of(self, who: np.ndarray) -> np.ndarray:
        return self.run.land.residents["place"][who]

    def serials_of(self, who: np.ndarray) -> np.ndarray:
        return self.run.land.residents["serial"][who]

    def census(self) -> tuple[np.ndarray, np.ndarray]:
        return np.diff(self.run.land.ends, prepend=0), self.run.land.places["first_infected"].copy()


class FastRegion(FastDeclared):
    crowd: RegionArrays
    crowd_class, population_class = RegionArrays, Settlement

    def _go_on(self, rows: np.ndarray, stop: float) -> int:
        written = super()._go_on(rows, stop)
        if self.ahead:
            self.crowd.grow(self.most_individuals, self.next_change)
        return written

    def by_place(self) -> Any:
        return self.settled_crowd().by_place()  # type: ignore[attr-defined]

    def picture(self) -> Picture:
        land, nobody = self.crowd.run.land, np.empty(0, np.uint8)
        trips = land.trips[: land.progress["trips"].item()]
        trips = trips[trips["time"] >= self.tally["time"].item() - self.first_params.dt - 1e-9]
        moves = np.column_stack([trips["origin"], trips["destination"], trips["infected"] > 0])
        return Picture(nobody, nobody, places=PlacesPicture(self.crowd.census()[0], land.places["infected"], moves))
