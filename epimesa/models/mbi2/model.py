from epimesa.models.mbi2.agents import MBI2Individual
from epimesa.models.mbi2.fast import FastMBI2
from epimesa.models.mbi2.parameters import MBI2Parameters
from epimesa.models.sir.model import SIRModel


class MBI2Model(SIRModel):
    """SIR by chances per step, swept in place in a fixed order."""

    name = "mbi2"
    parameters = MBI2Parameters
    agent_class = MBI2Individual
    fast_engine = FastMBI2
