from epimesa.core.draws import happens
from epimesa.core.errors import InputError
from epimesa.models.gillespie.rules import Group
from epimesa.models.sir.model import SIRAgent
from epimesa.models.sir.rules import State


class GillespieIndividual(SIRAgent):
    """Someone to whom events happen. The model draws each event and its individual, and calls its method."""

    listed_in: Group | None = None  # the group in whose list the model has this agent
    index_in_group: int

    @property
    def group(self) -> Group:
        return Group.ISOLATED if self.quarantined and self.state == State.INFECTED else Group(self.state)

    @property
    def quarantined(self) -> bool:
        return self._quarantined

    @quarantined.setter
    def quarantined(self, value: bool) -> None:
        self._quarantined = value
        self.regroup()

    def on_new_state(self, before: State) -> None:
        if self.state == State.EXPOSED and not self.model.incubation:
            raise InputError(
                "Nobody can be exposed while incubation is 0. Set an incubation period, or use the state infected."
            )
        self.regroup()

    def regroup(self) -> None:
        if self.listed_in not in (None, self.group):
            self.model.leave_group(self)
            self.model.join_group(self)

    def become(self, state: State, quarantined: bool = False) -> None:
        self.model.leave_group(self)
        self.state = state
        self.quarantined = quarantined
        self.model.join_group(self)

    def on_contact(self) -> None:
        model = self.model
        other = model.contact_space.pick_neighbour(self, model.keys.contact, model.events, 0, 0)
        if other is not None and other.state == State.SUSCEPTIBLE:
            other.on_infection()

    def on_infection(self) -> None:
        self.model.cases += 1
        if self.model.incubation:
            self.become(State.EXPOSED)
        else:
            self.on_onset()

    def on_onset(self) -> None:
        model = self.model
        self.become(State.INFECTED, happens(model.quarantine, model.keys.quarantine, model.events, 1))

    def on_recovery(self) -> None:
        model = self.model
        immune = happens(model.immunity, model.keys.immunity, model.events, 0)
        self.become(State.RECOVERED if immune else State.SUSCEPTIBLE)

    def on_waning(self) -> None:
        self.become(State.SUSCEPTIBLE)

    def on_vaccination(self) -> None:
        self.become(State.RECOVERED)

    def on_death(self) -> None:
        self.become(State.SUSCEPTIBLE)  # The agent becomes a susceptible newborn.
