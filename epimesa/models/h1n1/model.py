import numpy as np
from mesa.space import ContinuousSpace

from epimesa.core.agents import looks_of
from epimesa.core.costs import Costs
from epimesa.core.definition import Definition
from epimesa.core.draws import make_keys
from epimesa.core.engine import Picture
from epimesa.core.model import EpidemicModel
from epimesa.core.report import Fact
from epimesa.models.first_cases import named_facts
from epimesa.models.h1n1 import rules
from epimesa.models.h1n1.agents import Person
from epimesa.models.h1n1.fast import FastH1N1
from epimesa.models.h1n1.parameters import REPORT, H1N1Parameters


class H1N1Definition(Definition[H1N1Parameters]):
    costs = Costs(compiling=7, each_agent=1e-5, each_agent_step=7e-6)


class H1N1Model(EpidemicModel[H1N1Parameters]):
    """H1N1 among people who move on a torus. One step is one hour."""

    name = "h1n1"
    parameters = H1N1Parameters
    report = REPORT
    agent_class = Person
    fast_engine = FastH1N1
    _definition_class = H1N1Definition
    individual_columns = ("state", "quarantined", "x", "y", "incubation", "shedding", "illness", "protected_at")

    def follow(self, params: H1N1Parameters) -> None:
        super().follow(params)
        self.settings = rules.settings_for(params)

    def create_agents(self) -> None:
        self.follow(self.params)
        self.keys = make_keys(rules.H1N1Keys, self.seed)
        self.space = ContinuousSpace(self.settings.width, self.settings.height, torus=True)
        self.doses_given = 0
        first_ill = set(self.params.first_ill)
        for index in range(self.population):
            person = self.agent_class(self, index)
            if index in first_ill:
                person.fall_ill()

    def step_agents(self) -> None:
        for phase in ("move", "spread", "incubate", "seek_vaccine", "recover_or_die", "step"):
            self.agents.do(phase)

    @property
    def vaccinating(self) -> bool:
        return self.tick > self.settings.first_dose_hour and self.doses_given < self.settings.doses

    def take_census(self) -> None:
        self.count_states()
        self.quarantined = sum(self.agents.get("quarantined"))
        rules.close_hour(self.tally)

    def _draw(self, agents: list[Person]) -> Picture:
        x, y = np.array([person.fractional_pos for person in agents], np.uint32).reshape(-1, 2).T
        return Picture(*looks_of(agents), self.space.width, self.space.height, x, y)

    @classmethod
    def facts(cls, params: H1N1Parameters, seed: int) -> list[Fact]:
        daily = 1 - (1 - params.vaccination_pace / 24) ** 24
        found = [Fact("daily_vaccination", "Share of susceptibles dosed in a day", daily)] if params.vaccination else []
        return found + named_facts(params.first_cases)
