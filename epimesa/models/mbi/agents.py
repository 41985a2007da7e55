import math
from typing import TYPE_CHECKING

from epimesa.core.draws import happens
from epimesa.models.mbi import rules
from epimesa.models.sir.model import SIRAgent
from epimesa.models.sir.rules import State

if TYPE_CHECKING:
    from epimesa.models.mbi.model import MBIModel


class Individual(SIRAgent):
    """Someone with a lifespan and, while infected, an infectious period."""

    def __init__(self, model: "MBIModel", index: int, state: State, quarantined: bool) -> None:
        super().__init__(model, index, state, quarantined)
        settings = model.settings
        self.start_life(0.0 if settings.exact else -rules.head_start(model.mu))
        # A lifespan is exponential, so with exact clocks the starting age does not shorten the time left.
        self.born = -rules.head_start(model.mu)
        self.goes_last = settings.exact and state == State.INFECTED
        if state == State.INFECTED:
            self.start_infection(0.0 if settings.exact else -rules.head_start(model.gamma))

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

    def on_new_state(self, before: State) -> None:
        super().on_new_state(before)
        model = self.model
        self.goes_last = self.state == State.INFECTED and model.settings.exact and not model.sweeping
        if self.state != State.INFECTED:
            self.recovers_at = math.inf
        elif self.recovers_at == math.inf:
            self.start_infection(model.now)

    def meet_someone(self) -> None:
        model = self.model
        keys = model.keys
        other = model.contact_space.meet(self, keys.contact, model.tick)
        exposed = other is not None and other.state == State.INFECTED and not other.quarantined
        if exposed and happens(model.settings.infection, keys.infection, self.index, model.tick):
            self.quarantined = happens(model.quarantine, keys.quarantine, self.index, model.tick)
            self.state = State.INFECTED
            model.cases += 1

    def seek_vaccine(self) -> None:
        model = self.model
        chance = model.settings.vaccination
        if (
            chance
            and self.state == State.SUSCEPTIBLE
            and happens(chance, model.keys.vaccination, self.index, model.tick)
        ):
            self.state = State.RECOVERED

    def start_life(self, born: float) -> None:
        model = self.model
        self.born = born
        self.dies_at = rules.end_of_period(born, model.settings.death, model.keys.lifespan, self.index, model.tick, 0)
        self.recovers_at = math.inf

    def start_infection(self, since: float) -> None:
        model = self.model
        key = model.keys.infectious_period
        self.recovers_at = rules.end_of_period(since, model.settings.recovery, key, self.index, model.tick, 0)

    def follow_recovery_rate(self) -> None:
        """After a change of γ, draw the rest of the infectious period again. It is exponential, so this is exact."""
        model = self.model
        key = model.keys.infectious_period
        self.recovers_at = rules.end_of_period(model.now, model.settings.recovery, key, self.index, model.tick, 1)
