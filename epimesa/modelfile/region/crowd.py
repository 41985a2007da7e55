"""The agents' places, their comings and goings, and their counts."""

import heapq
import math
from typing import Any

import numpy as np

from epimesa.core.engine import Picture, PlacesPicture
from epimesa.modelfile.agents.backend import AgentCrowd
from epimesa.modelfile.language.spec import Transition
from epimesa.modelfile.parameters import BYTES_PER_AGENT
from epimesa.modelfile.population import rules
from epimesa.modelfile.population.residents import Settlement
from epimesa.modelfile.region.agents import Inhabitant
from epimesa.modelfile.region.choosing import Residents
from epimesa.modelfile.region.growth import Growth, growth_unchanged_until, with_room
from epimesa.modelfile.region.haulage import Haulage
from epimesa.modelfile.region.place import Place
from epimesa.modelfile.schedule.rates import Rates
from epimesa.reading.region.columns import NONE


class RegionCrowd(Residents, AgentCrowd):
    population_class = Settlement
    members: list[Inhabitant]  # type: ignore[assignment]  # by slot: one who has left stays until it is taken

    def populate(self, model: Any) -> None:
        population = self.population
        self.model, self.groups, self.seen = model, population.groups.copy(), np.zeros(len(population.sizes), np.uint16)
        self.pairs = rules.pairs_at_home(self.rates).tolist()
        self.making_contacts = {one[0] for one in self.spec.channels}
        self.growth = Growth(BYTES_PER_AGENT, slow_from=20_000)
        self.free: list[int] = []  # slots
        self.serial, self.bearers, self.haulage = population.layout.first_serial, population.bearers(), Haulage(self)
        model.members = self.members = [model.agent_class(model, index) for index in range(population.size)]
        homes: list[list[Inhabitant]] = [[] for _ in population.sizes]
        for agent in self.members:
            agent.born = population.born.item(agent.index) if self.spec.ages else 0.0
            agent.tag = agent.index if population.register else NONE
            homes[population.homes[agent.index]].append(agent)
        self.places = [Place(self, index, members) for index, members in enumerate(homes)]
        for agent in self.members:
            agent.begin_stay()
        for place in self.places:
            place.set_clock()
        self.settle()
        self.timeline.start()

    def parts(self) -> list[object]:
        return [self, self.haulage, *self.places, *self.members]  # Mesa no longer lists members who have left

    # Events.

    def expect_place(self, place: Place) -> None:
        if place.next_time < math.inf:
            heapq.heappush(self.queue, (place.next_time, rules.FIRST_PLACE + place.index))

    def _sleeper(self, index: int) -> Any:
        return self.members[index] if index < rules.FIRST_PLACE else self.places[index - rules.FIRST_PLACE]

    def take_events(self, until: float) -> None:
        while (due := self.haulage.due) < until:
            super().take_events(due)
            self.haulage.take_batch()
        super().take_events(until)

    def follow(self, rates: Rates, now: float) -> None:
        super().follow(rates, now)
        self.pairs = rules.pairs_at_home(rates).tolist()
        for place in self.places:
            place.set_clock()

    # Coming and going.

    def newcomer(self, tag: int) -> Inhabitant:
        """Still outside, with a slot whose count of stays goes on."""
        if not self.free and len(self.members) == len(self.groups):
            unchanged_until = growth_unchanged_until(self.timeline, self.engine.next_change)
            self.growth.require_room(len(self.members) + 1, self.rates, self.now, unchanged_until)
            self.groups = np.resize(self.groups, with_room(len(self.groups)))
        slot = self.free.pop() if self.free else len(self.members)
        self.groups[slot] = 0
        agent = self.model.agent_class(self.model, slot)
        agent.stay, agent.state_code = self.members[slot].stay if slot < len(self.members) else 0, len(self.spec.states)
        self.members[slot : slot + 1] = [agent]
        self.rename(agent, tag)
        return agent

    def admit(self, agent: Inhabitant, home: Place, group: int, age: float, way: Transition, chances_of: int) -> None:
        agent.home, agent.born, agent.group_code, self.groups[agent.index] = home, self.now - age, group, group
        agent.group = self.spec.groups[group] if self.spec.groups else None
        agent._be_reborn()
        state = self.spec.states.index(agent._conclude(way, chances_of))
        self.note_move(agent, agent.state_code, state)
        agent.state_code, agent.stay = state, agent.stay + 1
        agent.begin_stay()

    def bear(self, mother: Inhabitant, birth: Transition) -> None:
        group = 0 if self.spec.ages else mother.group_code
        self.count_flow("births")
        self.admit(self.newcomer(NONE), mother.home, group, 0.0, birth, mother.group_code)

    def rename(self, agent: Inhabitant, tag: int) -> None:
        """The slot holds someone new."""
        self._untag(agent)
        agent.tag, agent.serial = tag, self.serial if tag == NONE else tag
        self.serial += tag == NONE
        if tag != NONE:
            self.bearers[tag] = agent.index

    def _untag(self, agent: Inhabitant) -> None:
        if agent.tag != NONE:
            self.bearers[agent.tag], agent.tag = rules.LEFT, NONE

    def let_go(self, agent: Inhabitant) -> None:
        self._untag(agent)
        self.free.append(agent.index)
        self.count_flow("exits")

    # Who lives where.

    def near(self, place: Place, layer: int) -> list[Place]:
        offsets, neighbours, _ = self.population.contacts
        row = self.population.first_rows[layer] + place.index
        return [self.places[other] for other in neighbours[offsets[row] : offsets[row + 1]]]

    def around(self, place: Place, layers: tuple[int, ...]) -> list[Inhabitant]:
        return [self.members[slot] for slot in self.living_in(self._around(layers, np.array([place.index])))]

    def living_in(self, places: np.ndarray) -> np.ndarray:
        return np.array(sorted(agent.index for place in places for agent in self.places[place].members), np.int32)

    def homes_of(self, who: np.ndarray) -> np.ndarray:
        return np.array([self.members[slot].home.index for slot in who], np.int32)

    def serials_of(self, who: np.ndarray) -> np.ndarray:
        return np.array([self.members[slot].serial for slot in who], np.int32)

    def census(self) -> tuple[np.ndarray, np.ndarray]:
        ends = np.array([place.ends for place in self.places])
        return np.diff(ends, prepend=0), np.array([place.first_infected for place in self.places])

    def picture(self, ringed: tuple[str, ...]) -> Picture:
        nobody, since = np.empty(0, np.uint8), self.now - self.model.params.dt - 1e-9
        moves = np.array([trip for time, *trip in self.haulage.trips if time >= since], int).reshape(-1, 3)
        infected = np.array([place.infected for place in self.places])
        return Picture(nobody, nobody, places=PlacesPicture(self.census()[0], infected, moves))

    # Counting.

    def count_flow(self, name: str) -> None:
        if name in self.spec.of_places:
            self.count(name, 1)

    def count_afresh(self) -> None:
        super().count_afresh()
        for place in self.places:
            place.first_infected = 0.0 if place.infected else math.nan
        for name in ("infected_places", "ever_infected_places"):
            self.count(name, sum(place.infected > 0 for place in self.places))

    def count_in(self, agent: Any, state: int, amount: int) -> None:
        if state < len(self.spec.states):
            super().count_in(agent, state, amount)
            self.count("population", amount)

    def note_move(self, agent: Any, before: int, after: int) -> None:
        super().note_move(agent, before, after)
        agent.home.reseat(agent, before, after)

    def _number_of(self, agent: Any) -> int:
        return agent.serial
