from typing import TYPE_CHECKING

from mesa.discrete_space import CellAgent

from epimesa.core.agents import StateAttribute
from epimesa.core.draws import happens
from epimesa.models.lattice.rules import State, is_over

if TYPE_CHECKING:
    from epimesa.models.lattice.model import LatticeModel


class Resident(CellAgent):
    """Someone who lives on a site and meets those on the sites linked to it."""

    state = StateAttribute(State, State.INFECTED)

    def __init__(self, model: "LatticeModel", index: int, state: State) -> None:
        super().__init__(model)
        self.index = index
        self.cell = model.cell_at(index)
        self.state = state
        self.quarantined = self.caught = False
        self.steps_infected = 0
        if state == State.INFECTED:
            self.fall_ill()

    @property
    def site(self) -> int:
        x, y = self.cell.coordinate
        return y * self.model.side + x

    def look_around(self) -> None:
        """Everyone looks before anyone changes: the update is synchronous."""
        if self.state != State.SUSCEPTIBLE:
            return
        model = self.model
        contacts = (other for cell in model.linked_cells[self.cell] for other in cell.agents)
        if infected := sum(other.state == State.INFECTED and not other.quarantined for other in contacts):
            self.caught = happens(model.settings.chances[infected], model.keys.infection, self.site, model.tick)

    def step(self) -> None:
        if self.caught:
            self.fall_ill()
        elif self.state == State.INFECTED:
            self.steps_infected += 1
            if is_over(self.steps_infected, self.model.settings.infectious_steps, self.model.keys.period, self.index):
                self.state = State.REMOVED
                self.quarantined = False

    def on_new_state(self, before: State) -> None:
        self.caught = False
        if self.state == State.INFECTED:
            self.steps_infected = 0

    def fall_ill(self) -> None:
        self.state = State.INFECTED
        self.caught = False
        self.quarantined = happens(self.model.quarantine, self.model.keys.quarantine, self.index, 0)
