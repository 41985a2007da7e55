from epimesa.core.draws import happens, rounded_at_random
from epimesa.core.stopping import stop_if_unwanted
from epimesa.models.sir.model import SIRAgent
from epimesa.models.sir.rules import State


class MBI2Individual(SIRAgent):
    """Someone with a state and no clocks."""

    def step(self) -> None:
        model = self.model
        keys = model.keys
        if happens(model.mu, keys.death, self.index, model.tick):
            self.leave_for(State.SUSCEPTIBLE)
        elif self.state == State.INFECTED:
            if not self.quarantined:
                self.make_contacts()
            if happens(model.gamma, keys.recovery, self.index, model.tick):
                self.leave_for(State.RECOVERED)
        elif self.state == State.SUSCEPTIBLE and happens(model.vaccination, keys.vaccination, self.index, model.tick):
            self.leave_for(State.RECOVERED)

    def make_contacts(self) -> None:
        stop_if_unwanted()  # with a large β, one step can take minutes
        model = self.model
        keys = model.keys
        for nth in range(rounded_at_random(model.beta, keys.extra_contact, self.index, model.tick)):
            other = model.contact_space.meet(self, keys.contact, model.tick, nth)
            if other is not None and other.state == State.SUSCEPTIBLE:
                other.catch()

    def catch(self) -> None:
        model = self.model
        self.state = State.INFECTED
        self.quarantined = happens(model.quarantine, model.keys.quarantine, self.index, model.tick)
        model.cases += 1
