from epimesa.core.costs import Costs
from epimesa.core.definition import Definition
from epimesa.core.report import Fact
from epimesa.models.mbi2.agents import MBI2Individual
from epimesa.models.mbi2.fast import FastMBI2
from epimesa.models.mbi2.parameters import MBI2Parameters
from epimesa.models.sir.model import SIRModel
from epimesa.models.sir.ode import stepped_r0


class MBI2Definition(Definition[MBI2Parameters]):
    costs = Costs(compiling=2, each_agent=1e-5, each_agent_step=1.5e-6)


class MBI2Model(SIRModel[MBI2Parameters]):
    """SIR by chances per step, swept in place in a fixed order."""

    name = "mbi2"
    parameters = MBI2Parameters
    agent_class = MBI2Individual
    fast_engine = FastMBI2
    _definition_class = MBI2Definition

    @classmethod
    def facts(cls, params: MBI2Parameters, seed: int) -> list[Fact]:
        leaving = 1 - (1 - params.gamma) * (1 - params.mu)
        return super().facts(params, seed) + stepped_r0(params, params.beta * (1 - params.mu), leaving)
