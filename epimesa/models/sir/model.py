"""What the three SIR models share, on either engine."""

from typing import ClassVar

import numpy as np
import pandas as pd
from mesa.discrete_space import CellAgent

from epimesa.core.agents import StateAttribute
from epimesa.core.draws import make_keys
from epimesa.core.engine import Picture
from epimesa.core.errors import InputError
from epimesa.core.model import EpidemicModel
from epimesa.core.report import Fact
from epimesa.core.run import Stages
from epimesa.models.first_cases import named_facts
from epimesa.models.sir import ode, rules
from epimesa.models.sir.parameters import REPORT, SIR
from epimesa.models.sir.rules import State
from epimesa.networks.contact_space import ContactSpace


class SIRAgent(CellAgent):
    state = StateAttribute(State, State.INFECTED, State.EXPOSED)

    def __init__(self, model: "SIRModel", index: int, state: State, quarantined: bool) -> None:
        super().__init__(model)
        self.index = index
        self.state = state
        self.quarantined = quarantined
        self.cell = model.contact_space.cell_for(index)

    def on_new_state(self, before: State) -> None:
        if self.state == State.EXPOSED:
            raise InputError("Only the model gillespie has the state exposed.")

    def leave_for(self, state: State) -> None:
        self.state = state
        self.quarantined = False


class SIRModel(EpidemicModel[SIR]):
    report = REPORT
    individual_columns: ClassVar[tuple[str, ...]] = ("state", "quarantined")
    catching = False  # whether the susceptibles, rather than the cases, make the contacts

    def create_agents(self) -> None:
        self.keys = make_keys(rules.SIRKeys, self.seed)
        assignment = self.params.structure.assign_nodes(self.seed, catching=self.catching)
        self.contact_space = ContactSpace(self.params.structure, assignment, self.random)
        self.space = self.contact_space.space
        states, quarantined = rules.first_states(self.params, assignment, self.keys)
        for index in range(self.population):
            agent = self.agent_class(self, index, State(states[index]), bool(quarantined[index]))
            self.contact_space.members.append(agent)

    def step_agents(self) -> None:
        self.agents.do("step")  # The order is fixed, and each agent sees the changes made before its turn.

    def take_census(self) -> None:
        self.count_states()
        rules.close_step(self.tally, self.params.step_length, self.until_eradicated)

    def _draw(self, agents: list[SIRAgent]) -> Picture:
        return self.contact_space.picture(agents)

    def individuals(self) -> pd.DataFrame:
        table = super().individuals()
        structure = self.params.structure
        if structure.own:
            table.insert(0, "id", np.array(structure.own.ids)[structure.assign_nodes(self.seed).nodes[table.index]])
        return table

    @classmethod
    def facts(cls, params: SIR, seed: int) -> list[Fact]:
        return ode.facts(params) + params.structure.facts() + named_facts(params.first_cases)

    @classmethod
    def equations(cls, stages: Stages[SIR], times: np.ndarray) -> pd.DataFrame:
        return ode.equations(stages, times)
