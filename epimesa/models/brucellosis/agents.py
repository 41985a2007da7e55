import math
from itertools import count
from typing import TYPE_CHECKING

from mesa.discrete_space import Cell, CellAgent

from epimesa.core.agents import StateAttribute
from epimesa.core.draws import below, happens_again, rounded_at_random, uniform
from epimesa.core.stopping import stop_if_unwanted
from epimesa.models.brucellosis import rules
from epimesa.models.brucellosis.states import I1, I2, L1, L2, State

if TYPE_CHECKING:
    from epimesa.models.brucellosis.model import BrucellosisModel


class Cow(CellAgent):
    """A cow in the herd. When she dies or is culled, the same agent becomes the newborn that replaces her."""

    cell: Cell
    state = StateAttribute(State, L1, I1, L2, I2)

    def __init__(self, model: "BrucellosisModel", index: int, traits: rules.Traits[float]) -> None:
        super().__init__(model)
        self.index = index
        self.state = State(int(traits.state))
        self.born = float(traits.born)
        self.dies_at = float(traits.dies_at)
        self.stage_ends = float(traits.stage_ends)
        self.isolation = float(traits.isolation)
        self.multiplier = float(traits.multiplier)

    @property
    def age(self) -> float:
        return self.model.now - self.born

    @property
    def seropositive(self) -> bool:
        return self.state >= L1

    @property
    def quarantined(self) -> bool:
        return self.seropositive and self.isolation < self.model.quarantine

    def step(self) -> None:
        if self.model.now >= self.dies_at:
            self.be_replaced()
        elif self.state == State.SUSCEPTIBLE:
            if not self.get_vaccinated():
                self.meet_herd_mates()
        elif self.seropositive and self.tests_positive():
            self.model.culled += 1
            self.be_replaced()
        else:
            self.progress()

    def happens(self, chance: float, key: int, nth: int) -> bool:
        return happens_again(chance, key, self.index, self.model.tick, nth)

    def get_vaccinated(self) -> bool:
        model = self.model
        for nth in range(model.vaccination_rounds):
            if self.happens(model.vaccination, model.keys.vaccination, nth):
                model.doses += 1
                if self.happens(model.efficacy, model.keys.efficacy, nth):
                    self.state = State.VACCINATED
                    return True
        return False

    def meet_herd_mates(self) -> None:
        stop_if_unwanted()  # at the highest rates, one step can take minutes
        model = self.model
        for nth in range(rounded_at_random(model.settings.contacts, model.keys.contacts, self.index, model.tick)):
            mate = model.herd_mate(self, nth)
            if mate is None or mate.quarantined:
                continue
            risk = model.beta * self.multiplier * rules.infectivity(int(mate.state), model.latent_infectivity)
            if self.happens(risk, model.keys.infection, nth):
                model.cases += 1
                self.enter(State.LATENT_PRIMIPAROUS, model.now)
                return

    def tests_positive(self) -> bool:
        model = self.model
        return any(self.happens(model.settings.detection, model.keys.test, nth) for nth in range(model.test_rounds))

    def progress(self) -> None:
        """Each stage starts when the last one ended, so its length does not depend on `dt`."""
        for nth in count():
            if self.model.now < self.stage_ends:
                return
            self.enter(State(rules.next_stage(int(self.state))), self.stage_ends, nth)

    def enter(self, state: State, since: float, nth: int = 0) -> None:
        self.state = state
        self.stage_ends = since + self.stage_length(nth)

    def stage_length(self, nth: int = 0) -> float:
        model = self.model
        latent, infectious = model.latent_period, model.infectious_period
        return rules.stage_length(int(self.state), latent, infectious, model.keys.stage, self.index, model.tick, nth)

    def on_new_state(self, before: State) -> None:
        # A cow that has just been infected keeps the end of her stage, if the user's code has already set one.
        if before >= L1 or self.stage_ends == math.inf:
            self.stage_ends = self.model.now + self.stage_length()

    def be_replaced(self) -> None:
        model = self.model
        keys = model.keys
        dam = int(self.find_dam())
        state, dosed = rules.calf_state(
            dam, model.vertical_transmission, model.calf_vaccination, model.efficacy, keys.calf, self.index, model.tick
        )
        model.doses += dosed
        model.cases += state == L1
        self.state = State.SUSCEPTIBLE  # so that an infected calf is a new case
        self.enter(State(state), model.now)
        self.born = model.now
        self.dies_at = model.now + rules.lifetime(model.lifespan, keys.lifespan, self.index, model.tick)
        self.isolation = uniform(keys.isolation, self.index, model.tick, 0)

    def find_dam(self) -> State:
        """The state of the newborn's mother. As in Amaku's equations, infectious cows have just calved."""
        model = self.model
        for nth in range(rules.DAMS_TRIED if model.vertical_transmission or model.abortion else 0):
            dam = model.cows[below(len(model.cows), model.keys.dam, self.index, model.tick, nth)]
            if dam.state == L1 and self.happens(model.abortion, model.keys.abortion, nth):
                model.abortions += 1
            elif dam.state not in (I1, I2):
                return dam.state
        return State.SUSCEPTIBLE

    def cells_around(self) -> list[Cell]:
        return sorted(self.cell.connections.values(), key=lambda cell: cell.coordinate[::-1])

    def graze(self) -> None:
        """On a pasture: move to a free cell nearby or, if there is none, swap cells with a neighbour."""
        stop_if_unwanted()
        model = self.model
        for nth in range(rounded_at_random(model.settings.moves, model.keys.moves, self.index, model.tick)):
            around = self.cells_around()
            if options := [cell for cell in around if cell.is_empty] or around:
                cell = options[below(len(options), model.keys.move, self.index, model.tick, nth)]
                for other in cell.agents:
                    other.cell = self.cell
                self.cell = cell
