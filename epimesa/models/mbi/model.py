from epimesa.models.mbi.agents import Individual
from epimesa.models.mbi.fast import FastMBI
from epimesa.models.mbi.parameters import MBIParameters
from epimesa.models.sir.model import SIRModel


class MBIModel(SIRModel):
    """SIR with individual lifespans and infectious periods. One step is `dt`."""

    name = "mbi"
    parameters = MBIParameters
    agent_class = Individual
    fast_engine = FastMBI
    individual_columns = ("state", "quarantined", "age", "dies_at", "recovers_at")
    catching = True
    now = 0.0

    def step_agents(self) -> None:
        self.now = self.tick * self.dt
        super().step_agents()
