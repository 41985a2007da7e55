from typing import cast

import mesa
import numpy as np

from epimesa.core.costs import Costs
from epimesa.core.definition import Definition
from epimesa.core.draws import below
from epimesa.core.errors import Text, warn_once
from epimesa.core.report import time_of
from epimesa.core.stopping import stop_if_unwanted
from epimesa.models.counts.particles import ChangeTable
from epimesa.models.gillespie import rules
from epimesa.models.gillespie.agents import GillespieIndividual
from epimesa.models.gillespie.counts import GillespieParticles
from epimesa.models.gillespie.fast import FastGillespie
from epimesa.models.gillespie.parameters import REPORT, GillespieParameters
from epimesa.models.sir.model import SIRModel


class GillespieDefinition(Definition[GillespieParameters]):
    costs = Costs(compiling=2, each_agent=3e-5)

    def why_no_counts(self, params: GillespieParameters, whole: bool) -> Text | None:
        if params.structure.has_links:
            return Text(
                "The particle filter and the equations hold only where everyone mixes, and here contacts follow "
                "places or fixed links."
            )
        return None

    def particles(
        self,
        params: GillespieParameters,
        changes: ChangeTable,
        spare: int,
        size: int,
        random: np.random.Generator | None,
    ) -> GillespieParticles:
        return GillespieParticles(params, changes, spare, size, random)


class GillespieModel(SIRModel[GillespieParameters]):
    """SIR, SIS, SIRS or SEIR in exact continuous time. One step takes in every event of the next `dt`."""

    name = "gillespie"
    parameters = GillespieParameters
    report = REPORT
    agent_class = GillespieIndividual
    fast_engine = FastGillespie
    _definition_class = GillespieDefinition

    def create_agents(self) -> None:
        super().create_agents()
        if self.space is None and self.agent_class.on_contact is not GillespieIndividual.on_contact:
            warn_once("on_contact is called only on a network. Where everyone mixes, override on_infection.")
        self.settings = rules.settings_for(self.params)
        self.events = 0
        self.last_event_time = self.reached = 0.0
        self.regrouped = False
        self.groups: list[list[GillespieIndividual]] = [[] for _ in rules.Group]
        self.sizes = np.zeros(len(rules.Group), np.int64)
        for agent in self.agents:
            self.join_group(agent)

    def follow(self, params: GillespieParameters) -> None:
        super().follow(params)
        self.settings = rules.settings_for(params)
        self.restart_wait()

    def restart_wait(self) -> None:
        """Draw a new wait for the next event. Waits are exponential, so the time already waited does not matter."""
        self.events += 1
        self.last_event_time = self.reached

    def step_agents(self) -> None:
        self.take_events(self.tick * self.dt)
        if self.agent_class.step is not mesa.Agent.step:  # A subclass has given its agents a `step`.
            self.agents.do("step")

    def take_events(self, until: float) -> None:
        """Make every event up to this time, which is inside a step if a dated change or the run's end is."""
        if self.regrouped and self.reached:  # The user's code has changed someone's state since the last event.
            self.restart_wait()
        totals = np.empty(len(rules.CHANNELS))
        while total := rules.running_rates(
            self.settings.per_pair, self.settings.per_member, self.settings.groups, self.sizes, totals
        ):
            stop_if_unwanted()
            time = self.last_event_time + rules.unit_wait(self.keys.wait, self.events) / total
            if time > until:
                break
            event, group = rules.CHANNELS[rules.chosen_channel(totals, rules.choice(self.keys.event, self.events))]
            members = self.groups[group]
            agent = members[below(len(members), self.keys.individual, self.events, 0, 0)]
            getattr(agent, f"on_{event.name.lower()}")()
            self.events += 1
            self.last_event_time = time
            rules.note_event(self.tally, self.sizes, time)
        self.reached = until
        self.regrouped = False

    def take_census(self) -> None:
        time = time_of(self.tick, self.dt) if self.reached == self.tick * self.dt else self.reached
        rules.take_census(self.tally, self.sizes, time, self.until_eradicated)

    def join_group(self, agent: GillespieIndividual) -> None:
        agent.listed_in = agent.group
        agent.index_in_group = len(self.groups[agent.group])
        self.groups[agent.group].append(agent)
        self.sizes[agent.group] += 1
        self.regrouped = self._engine.touched = True

    def leave_group(self, agent: GillespieIndividual) -> None:
        group = cast(rules.Group, agent.listed_in)
        agent.listed_in = None
        members = self.groups[group]
        members[agent.index_in_group] = members[-1]
        members.pop().index_in_group = agent.index_in_group
        self.sizes[group] -= 1
