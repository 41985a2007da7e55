"""The agents' queue of events, and their counts."""

import heapq
import math
from typing import Any

import numpy as np

from epimesa.core.engine import Picture
from epimesa.core.stopping import stop_if_unwanted
from epimesa.modelfile.agents.individual import DeclaredIndividual
from epimesa.modelfile.description.report import individual_table
from epimesa.modelfile.language.spec import LIMITS, Action, Who
from epimesa.modelfile.population.members import Population
from epimesa.modelfile.schedule.choosing import Individuals
from epimesa.modelfile.schedule.rates import NEW_HAZARDS, Rates
from epimesa.modelfile.schedule.timeline import Timeline


class AgentCrowd(Individuals):
    population_class: Any = Population

    def __init__(self, model: Any) -> None:
        params = model.params
        super().__init__(params.spec, self.population_class(params.spec, params.layout, model.seed))
        self.engine, self.tally, self.rates = model._engine, model.tally, params.numbers
        self.timeline, self.now = Timeline(params, self), 0.0
        self.members: list[DeclaredIndividual] = []
        self.queue: list[tuple[float, int]] = []  # of one instant's events, the lowest individual's comes first
        self.infections: list[tuple[float, int, int, int]] = []

    def populate(self, model: Any) -> None:
        model.members = self.members = [model.agent_class(model, index) for index in range(self.population.size)]
        for agent in self.members:
            agent.begin_stay()
        self.timeline.start()

    def parts(self) -> list[object]:
        """Itself, and whatever it holds that refers back to it or to the model."""
        return [self]

    def expect(self, agent: DeclaredIndividual) -> None:
        if agent.next_time < math.inf:
            heapq.heappush(self.queue, (agent.next_time, agent.index))

    def run_to(self, time: float) -> None:
        while self.now < time:
            self.take_events(min(self.timeline.open(), time))
            self.timeline.reach(self.now)

    def take_events(self, until: float) -> None:
        while self.queue and self.queue[0][0] < until:
            stop_if_unwanted()
            self.now, index = heapq.heappop(self.queue)
            if (sleeper := self._sleeper(index)).next_time == self.now:  # or their clocks have been set again since
                sleeper.wake()
        self.now = until

    def _sleeper(self, index: int) -> Any:
        return self.members[index]

    # For the timeline.

    def series(self, name: str) -> float:
        return self.tally[name].item()

    def count(self, name: str, amount: int) -> None:
        self.tally[name] += amount
        self.engine.touched = True

    def follow(self, rates: Rates, now: float) -> None:
        changes, self.rates = rates.changes_from(self.rates), rates
        first_draw = self.first_redraw(now)
        for agent in self.members if changes.any() else ():
            if agent.state_code < len(changes) and (change := changes[agent.state_code, agent.group_code]):
                if change == NEW_HAZARDS:
                    agent.draw_hazards(first_draw)
                agent.plan_contact(first_draw)

    def eligible(self, who: Who, among: np.ndarray | None) -> np.ndarray:
        marked, unmarked = ({self.spec.marks[code].name for code in codes} for codes in (who.marked, who.unmarked))
        agents = self.members if among is None else [self.members[index] for index in among]
        found = [
            agent.index
            for agent in agents
            if agent.state_code in who.states and agent.group_code in who.groups
            if marked <= agent.marks.keys() and unmarked.isdisjoint(agent.marks)
        ]
        return np.array(found, np.int32)

    def apply(self, action: Action, chosen: np.ndarray, turn: int, now: float) -> None:
        for agent in (self.members[index] for index in chosen):
            for code in action.unmark:
                agent.unmark(self.spec.marks[code].name)
            for code in action.mark:
                agent._put_on(code, agent.keys.lasting_by_action, turn, action.index * LIMITS["marks"] + code)
            if action.to is not None:
                agent.state = self.spec.destinations[action.to]

    # Counting.

    def count_afresh(self) -> None:
        """At the start."""
        for name in self.spec.series([]):
            self.tally[name] = 0
        for agent in self.members:
            self.count_in(agent, agent.state_code, 1)
            for name in agent.marks:
                self.count(name, 1)
        self.tally["peak_infected"], self.tally["peak_time"] = self.tally["infected"], 0
        self.tally["eradication_time"] = math.nan if self.series("infected") else 0

    def count_in(self, agent: DeclaredIndividual, state: int, amount: int) -> None:
        name = self.spec.states[state]
        for series in {name, *["infected"] * (state in self.spec.infected)}:
            self.count(series, amount)
        if agent.group:
            self.count(f"{name}_{agent.group}", amount)

    def note_move(self, agent: DeclaredIndividual, before: int, after: int) -> None:
        were = self.series("infected")
        self.count_in(agent, before, -1)
        self.count_in(agent, after, 1)
        if (infected := self.series("infected")) > self.series("peak_infected"):
            self.tally["peak_infected"], self.tally["peak_time"] = infected, self.now
        if infected != were:
            self.tally["eradication_time"] = math.nan if infected else self.now

    def note_infection(self, source: DeclaredIndividual, target: DeclaredIndividual, layer: str) -> None:
        self.count("cases", 1)
        if target.group:
            self.count(f"cases_{target.group}", 1)
        self.infections.append(
            (self.now, self._number_of(source), self._number_of(target), self.spec.layer_names.index(layer))
        )

    def note_taken(self, agent: DeclaredIndividual, name: str) -> None:
        self.count(name, 1)
        self.note_seen(np.array([agent.index]), name)

    def _number_of(self, agent: DeclaredIndividual) -> int:
        return agent.index

    def individuals(self) -> Any:
        marked = [[mark.name in agent.marks for agent in self.members] for mark in self.spec.marks]
        states, own = ([getattr(agent, name) for agent in self.members] for name in ("state_code", "infectiousness"))
        return individual_table(self, states, marked, own)

    def picture(self, ringed: tuple[str, ...]) -> Picture:
        states = np.array([agent.state_code for agent in self.members], np.uint8)
        rings = np.array([not agent.marks.keys().isdisjoint(ringed) for agent in self.members], bool)
        return self.population.picture(states, rings)
