"""Individuals who arrive, grow older and leave."""

import math
from typing import TYPE_CHECKING

from epimesa.core.draws import below
from epimesa.modelfile.agents.individual import DeclaredIndividual
from epimesa.modelfile.language.spec import EXIT, Transition
from epimesa.modelfile.population.rules import LEFT, NONE
from epimesa.modelfile.population.waits import RETRY
from epimesa.modelfile.schedule.growth import BYTES_PER_AGENT, Growth, growth_unchanged_until, with_room
from epimesa.networks.links import NOBODY

if TYPE_CHECKING:
    from epimesa.modelfile.agents.backend import AgentBackend


class AgentTurnover:
    """Someone who has left stays in the backend's `members` until a newcomer takes over their index."""

    def __init__(self, backend: "AgentBackend") -> None:
        self.backend = backend
        self.spec = backend.spec
        population = backend.population
        self.growth = Growth(BYTES_PER_AGENT, slow_from=20_000)
        self.free: list[int] = []  # the indices of those who have left
        self.next_serial = population.layout.first_serial
        self.bearers = population.new_bearers()  # the index of the individual with each tag
        # These go by an individual's index. A tag is an id by which the movement records name them.
        self.serials = {index: index for index in range(population.size)}
        self.tags = dict(self.serials) if population.is_tagged else {}
        self.born = dict(enumerate(population.born.tolist()))

    def newcomer(self, tag: int) -> DeclaredIndividual:
        """They have no state yet. The index's count of stays goes on, so that no draw is used twice."""
        backend, members = self.backend, self.backend.members
        if not self.free and len(members) == len(backend.groups):
            unchanged_until = growth_unchanged_until(backend.timeline, backend.engine.next_change)
            self.growth.require_room(len(members) + 1, backend.rates, backend.now, unchanged_until)
            backend.lengthen(with_room(len(members)))
        index = self.free.pop() if self.free else len(members)
        backend.groups[index] = 0
        agent = backend.new_agent(index)
        agent.state_code = self.spec.destinations.index(EXIT)
        if index < len(members):
            agent.stay = members[index].stay
            members[index] = agent
        else:
            members.append(agent)
        self._give_identity(index, tag)
        return agent

    def admit(self, agent: DeclaredIndividual, group: int, age: float, transition: Transition, chances_of: int) -> None:
        """A newcomer takes their first state, by the chances that the transition has in the group `chances_of`."""
        self.born[agent.index] = self.backend.now - age
        self.backend.groups[agent.index] = group
        agent.set_group(group)
        agent.begin_life()
        agent.change_state(agent.draw_outcome(transition, chances_of))

    def add_child(self, mother: DeclaredIndividual, birth: Transition) -> None:
        self.backend.count_one("births")
        child = self.newcomer(NONE)
        if self.backend.places:
            self.backend.places.house_with(child, mother)
        self.admit(child, 0 if self.spec.ages else mother.group_code, 0.0, birth, mother.group_code)

    def replace_by_newborn(self, agent: DeclaredIndividual) -> None:
        self._drop_tag(agent.index)
        self._give_identity(agent.index, NONE)
        if self.spec.ages:
            self.backend.join_group(agent, 0)
            self.born[agent.index] = self.backend.now

    def note_exit(self, agent: DeclaredIndividual) -> None:
        self._drop_tag(agent.index)
        self.free.append(agent.index)
        self.backend.count_one("exits")

    def birthday(self, agent: DeclaredIndividual) -> float:
        """When they join the next group."""
        if not self.spec.ages or agent.state == EXIT:
            return math.inf
        return self.born[agent.index] + self.backend.population.layout.ages.item(agent.group_code + 1)

    def anyone_present(self, key: int, who: int, stay: int, nth: int) -> int:
        members = self.backend.members
        while self.backend.series("population") > 1:
            other = below(len(members), key, who, stay, nth)
            if other != who and members[other].state != EXIT:
                return other
            nth += RETRY
        return NOBODY

    def give_tag(self, index: int, tag: int) -> None:
        self.tags[index] = tag
        self.bearers[tag] = index

    def _drop_tag(self, index: int) -> None:
        if index in self.tags:
            self.bearers[self.tags.pop(index)] = LEFT

    def _give_identity(self, index: int, tag: int) -> None:
        if tag == NONE:
            self.serials[index] = self.next_serial
            self.next_serial += 1
        else:
            self.serials[index] = tag
            self.give_tag(index, tag)
