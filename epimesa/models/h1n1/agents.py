from typing import TYPE_CHECKING

import mesa

from epimesa.core.agents import StateAttribute
from epimesa.core.draws import happens
from epimesa.core.stopping import stop_if_unwanted
from epimesa.models.h1n1 import rules, torus
from epimesa.models.h1n1.rules import State

if TYPE_CHECKING:
    from epimesa.models.h1n1.model import H1N1Model


class Person(mesa.Agent):
    """Someone who wanders, catches the flu and passes it on. The model calls each phase on everyone in turn."""

    state = StateAttribute(State, State.INFECTED)

    def __init__(self, model: "H1N1Model", index: int) -> None:
        super().__init__(model)
        self.index = index
        self.state = State.SUSCEPTIBLE
        self.quarantined = self.was_infected = False
        self.incubation = self.shedding = self.illness = 0  # hours left
        self.protected_at = rules.UNVACCINATED
        x, y, self.heading, self.reach = rules.starting_position(model.keys.place, index)
        model.space.place_agent(self, self.position_of(x, y))

    def position_of(self, x: int, y: int) -> tuple[float, float]:
        return torus.in_units(x, self.model.space.width), torus.in_units(y, self.model.space.height)

    @property
    def fractional_pos(self) -> tuple[int, int]:
        """`pos` as 32-bit fractions of the world's sides, which is how the rules take it."""
        return torus.as_fraction(self.x, self.model.space.width), torus.as_fraction(self.y, self.model.space.height)

    @property
    def x(self) -> float:
        return self.pos[0]

    @property
    def y(self) -> float:
        return self.pos[1]

    @property
    def contagious(self) -> bool:
        return (
            self.shedding > 0
            and self.state in (State.INCUBATING, State.INFECTED)
            and self.incubation <= rules.CONTAGIOUS_BEFORE_ONSET
            and not self.quarantined
        )

    def move(self) -> None:
        model = self.model
        space = model.space
        pace, turn = rules.move_draws(model.keys.move, self.index, model.tick)
        if self.state != State.DEAD and not self.quarantined and rules.wants_to_move(model.mobility, pace):
            x, y = rules.stride(*self.fractional_pos, self.heading, self.reach, space.width, space.height, pace)
            space.move_agent(self, self.position_of(x, y))
            self.heading = rules.turned(self.heading, turn)

    def spread(self) -> None:
        if not self.contagious:
            return
        stop_if_unwanted()  # with a wide radius, one hour can take minutes
        self.shedding -= 1
        model = self.model
        space = model.space
        # Mesa finds who is near. The rule that both engines share decides for those at the very edge of the radius.
        for other in space.get_neighbors(self.pos, model.radius + 1e-6):
            if other.state != State.SUSCEPTIBLE:
                continue
            if rules.within(model.radius, *self.fractional_pos, *other.fractional_pos, *space.size):
                other.be_exposed(self)

    def chance_of_catching(self, source: "Person") -> float:
        """In one hour near `source`."""
        return self.model.beta

    def be_exposed(self, source: "Person") -> None:
        keys = self.model.keys
        hour = self.model.tick
        if rules.exposure_infects(self.chance_of_catching(source), keys.contagion, self.index, source.index, hour):
            self.state = State.INCUBATING

    def on_new_state(self, before: State) -> None:
        """Draw the durations that the new state needs, unless the user's code has already set them."""
        keys = self.model.keys
        carriers = (State.INCUBATING, State.INFECTED)
        if self.state not in carriers:
            self.incubation = self.illness = 0
            return
        # Hours of shedding that are left over from an earlier infection do not count as set.
        if before not in carriers and (self.was_infected or not self.shedding):
            self.shedding = rules.shedding_hours(keys.shedding, self.index)
        self.was_infected = True
        if self.state == State.INCUBATING:
            self.incubation = self.incubation or rules.incubation_hours(keys.incubation, self.index)
        else:
            self.incubation = 0
            self.illness = self.illness or rules.illness_hours(keys.illness, self.index)

    def incubate(self) -> None:
        if self.state == State.INCUBATING:
            self.incubation -= 1
            if self.incubation == 0:
                self.fall_ill()

    def fall_ill(self) -> None:
        self.state = State.INFECTED
        self.quarantined = happens(self.model.quarantine, self.model.keys.quarantine, self.index, 0)

    def seek_vaccine(self) -> None:
        if self.state != State.SUSCEPTIBLE:
            return
        model = self.model
        keys = model.keys
        hour = model.tick
        if self.protected_at == hour:
            self.state = State.VACCINE_IMMUNE
        elif (
            self.protected_at == rules.UNVACCINATED
            and model.vaccinating
            and happens(model.settings.dose_chance, keys.dose, self.index, hour)
        ):
            model.doses_given += 1
            self.protected_at = rules.protection_hour(model.efficacy, keys.protection, self.index, hour)

    def recover_or_die(self) -> None:
        if self.state != State.INFECTED:
            return
        if self.illness > 0:
            self.illness -= 1
        else:
            dies = happens(self.model.lethality, self.model.keys.death, self.index, 0)
            self.state = State.DEAD if dies else State.RECOVERED
            self.quarantined = False
