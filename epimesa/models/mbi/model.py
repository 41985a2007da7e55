import math
from operator import attrgetter

from epimesa.core.costs import Costs
from epimesa.core.definition import Definition
from epimesa.core.report import Fact
from epimesa.models.mbi import rules
from epimesa.models.mbi.agents import Individual
from epimesa.models.mbi.fast import FastMBI
from epimesa.models.mbi.parameters import MBIParameters
from epimesa.models.sir.model import SIRModel
from epimesa.models.sir.ode import stepped_r0
from epimesa.models.sir.rules import State


class MBIDefinition(Definition[MBIParameters]):
    costs = Costs(compiling=2, each_agent=1e-5, each_agent_step=5e-7)


class MBIModel(SIRModel[MBIParameters]):
    """SIR with individual lifespans and infectious periods. One step is `dt`."""

    name = "mbi"
    parameters = MBIParameters
    agent_class = Individual
    fast_engine = FastMBI
    _definition_class = MBIDefinition
    individual_columns = ("state", "quarantined", "age", "dies_at", "recovers_at")
    catching = True

    def create_agents(self) -> None:
        self.settings = rules.settings_for(self.params)
        self.now = 0.0
        self.sweeping = False
        super().create_agents()

    def follow(self, params: MBIParameters) -> None:
        super().follow(params)
        before = self.settings
        self.settings = rules.settings_for(params)
        if self.settings.recovery != before.recovery:
            self.agents.select(lambda one: one.state == State.INFECTED).do("follow_recovery_rate")

    def step_agents(self) -> None:
        """Step everyone in order, with the first cases last.

        Whoever comes after a case in the order can meet it in the step of its infection, but not in the step of its
        recovery. A first case has no step of infection, so it goes last, and everyone can meet it for its whole period.
        """
        self.now = self.tick * self.dt
        self.sweeping = True
        for one in sorted(self.agents, key=attrgetter("goes_last")):
            one.step()
        self.sweeping = False

    @classmethod
    def facts(cls, params: MBIParameters, seed: int) -> list[Fact]:
        found = super().facts(params, seed)
        if params.clocks == "study":
            leaving = -math.expm1(-(params.gamma + params.mu) * params.dt)
            found += stepped_r0(params, params.beta * params.dt * math.exp(-params.mu * params.dt), leaving)
        return found
