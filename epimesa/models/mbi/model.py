import math

from epimesa.core.report import Fact
from epimesa.models.mbi import rules
from epimesa.models.mbi.agents import Individual
from epimesa.models.mbi.fast import FastMBI
from epimesa.models.mbi.parameters import MBIParameters
from epimesa.models.sir.model import SIRModel
from epimesa.models.sir.ode import stepped_r0
from epimesa.models.sir.parameters import SIRParameters
from epimesa.models.sir.rules import State


class MBIModel(SIRModel):
    """SIR with individual lifespans and infectious periods. One step is `dt`."""

    name = "mbi"
    parameters = MBIParameters
    agent_class = Individual
    fast_engine = FastMBI
    individual_columns = ("state", "quarantined", "age", "dies_at", "recovers_at")
    catching = True
    now = 0.0

    def create_agents(self) -> None:
        self.settings = rules.settings_for(self.params)
        super().create_agents()

    def follow(self, params: MBIParameters) -> None:
        super().follow(params)
        before, self.settings = self.settings, rules.settings_for(params)
        if self.settings.recovery != before.recovery:
            self.agents.select(lambda one: one.state == State.INFECTED).do("follow_recovery_rate")

    def step_agents(self) -> None:
        """Whoever comes after a case in the sweep meets it in the step of its infection, and not in that of its
        recovery. A first case had no such step, so it goes last: everyone then meets it for its whole period."""
        self.now = self.tick * self.dt
        first_cases = [one for one in self.agents if one.goes_last]
        for one in [*(one for one in self.agents if not one.goes_last), *first_cases]:
            one.step()
        for one in first_cases:
            one.goes_last = one.state == State.INFECTED

    @classmethod
    def facts(cls, params: SIRParameters, seed: int) -> list[Fact]:
        found = super().facts(params, seed)
        if isinstance(params, MBIParameters) and params.clocks == "study":
            leaving = -math.expm1(-(params.gamma + params.mu) * params.dt)
            found += stepped_r0(params, params.beta * params.dt * math.exp(-params.mu * params.dt), leaving)
        return found
