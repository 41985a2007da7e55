import math
from typing import Any

from epimesa.core.draws import happens
from epimesa.models.mbi import rules
from epimesa.models.sir.model import SIRAgent
from epimesa.models.sir.rules import State


class Individual(SIRAgent):
    """Someone with a lifespan and, while infected, an infectious period."""

    recovers_at: float

    def __init__(self, model: Any, index: int, state: State, quarantined: bool) -> None:
        super().__init__(model, index, state, quarantined)
        self.start_life(-rules.head_start(model.mu))
        if state == State.INFECTED:
            self.start_infection(-rules.head_start(model.gamma))

    @property
    def age(self) -> float:
        return self.model.now - self.born

    def step(self) -> None:
        now = self.model.now
        if now >= self.dies_at:
            self.leave_for(State.SUSCEPTIBLE)
            self.start_life(now)
        elif self.state == State.SUSCEPTIBLE:
            self.meet_someone()
            self.seek_vaccine()
        elif now >= self.recovers_at:
            self.leave_for(State.RECOVERED)
            self.recovers_at = math.inf

    def meet_someone(self) -> None:
        model, keys = self.model, self.model.keys
        other = model.society.meet(self, keys.contact, model.tick)
        exposed = other is not None and other.state == State.INFECTED and not other.quarantined
        if exposed and happens(model.beta * model.dt, keys.infection, self.index, model.tick):
            self.state = State.INFECTED
            self.quarantined = happens(model.quarantine, keys.quarantine, self.index, model.tick)
            self.start_infection(model.now)
            model.cases += 1

    def seek_vaccine(self) -> None:
        model = self.model
        chance = model.vaccination * model.dt
        if (
            chance
            and self.state == State.SUSCEPTIBLE
            and happens(chance, model.keys.vaccination, self.index, model.tick)
        ):
            self.state = State.RECOVERED

    def start_life(self, born: float) -> None:
        model = self.model
        self.born = born
        self.dies_at = rules.runs_out(born, model.mu, model.keys.lifespan, self.index, model.tick)
        self.recovers_at = math.inf

    def start_infection(self, since: float) -> None:
        model = self.model
        self.recovers_at = rules.runs_out(since, model.gamma, model.keys.infectious_period, self.index, model.tick)
