"""MBI on arrays. Nobody changes another's state, so those with nothing due can be passed over."""

import math
from typing import Any, NamedTuple

import numpy as np

from epimesa.core.draws import happens, happens_among
from epimesa.core.jit import inlined, kernel
from epimesa.core.vectors import BLOCK, ONE, byte_array, lowest_bit, matches, span
from epimesa.models.mbi import rules
from epimesa.models.mbi.parameters import MBIParameters
from epimesa.models.sir.fast import FastSweep
from epimesa.models.sir.rules import INFECTED, RECOVERED, SUSCEPTIBLE, SIRKeys, take_census
from epimesa.networks.links import NOBODY, Contacts, meet


class MBIPeople(NamedTuple):
    tally: np.ndarray
    state: np.ndarray
    quarantined: np.ndarray
    due: np.ndarray
    born: np.ndarray
    dies_at: np.ndarray
    recovers_at: np.ndarray


class MBISettings(NamedTuple):
    size: int
    dt: float
    infection: float
    vaccination: float
    quarantine: float
    gamma: float
    mu: float
    until_eradicated: bool


class FastMBI(FastSweep):
    catching = True

    def __init__(self, params: MBIParameters, seed: int, threads: int = 1) -> None:
        super().__init__(params, seed)
        self.people = MBIPeople(
            self.tally, self.state, self.quarantined, byte_array(self.size), *np.empty((3, self.size))
        )
        populate(self.people, self.settings, self.keys)

    def retune(self, params: MBIParameters) -> None:
        chances = params.beta * params.dt, params.vaccination * params.dt, params.quarantine
        self.settings = MBISettings(self.size, params.dt, *chances, params.gamma, params.mu, params.until_eradicated)

    def advance(self, rows: np.ndarray) -> int:
        return advance(self.people, self.seating.contacts, self.settings, self.keys, rows)

    def individuals(self) -> dict[str, Any]:
        age = self.tally["step"][0] * self.settings.dt - self.people.born
        return self.people._asdict() | super().individuals() | {"age": age}


@inlined
def start_life(people: MBIPeople, settings: MBISettings, keys: SIRKeys, who: int, step: int, born: float) -> None:
    people.born[who], people.recovers_at[who] = born, math.inf
    people.dies_at[who] = rules.runs_out(born, settings.mu, keys.lifespan, who, step)


@kernel
def populate(people: MBIPeople, settings: MBISettings, keys: SIRKeys) -> None:
    for who in range(settings.size):
        start_life(people, settings, keys, who, 0, -rules.head_start(settings.mu))
        if people.state[who] == INFECTED:
            since = -rules.head_start(settings.gamma)
            people.recovers_at[who] = rules.runs_out(since, settings.gamma, keys.infectious_period, who, 0)


@inlined
def act(
    people: MBIPeople, contacts: Contacts, settings: MBISettings, keys: SIRKeys, who: int, at_risk: bool, dosed: bool
) -> None:
    state, quarantined, step = people.state, people.quarantined, people.tally[0].step
    now = step * settings.dt
    if now >= people.dies_at[who]:
        state[who], quarantined[who] = SUSCEPTIBLE, False
        start_life(people, settings, keys, who, step, now)
    elif state[who] == SUSCEPTIBLE:
        other = meet(contacts, settings.size, keys.contact, who, step, 0) if at_risk else NOBODY
        if other != NOBODY and state[other] == INFECTED and not quarantined[other]:
            state[who], quarantined[who] = INFECTED, happens(settings.quarantine, keys.quarantine, who, step)
            people.recovers_at[who] = rules.runs_out(now, settings.gamma, keys.infectious_period, who, step)
            people.tally[0].cases += 1
        elif dosed:
            state[who] = RECOVERED
    else:
        state[who], quarantined[who], people.recovers_at[who] = RECOVERED, False, math.inf


@inlined
def sweep(people: MBIPeople, contacts: Contacts, settings: MBISettings, keys: SIRKeys) -> None:
    step, anyone_infected = people.tally[0].step, people.tally[0].infected > 0
    now = step * settings.dt
    for who in span(0, settings.size):
        people.due[who] = (now >= people.dies_at[who]) | (now >= people.recovers_at[who])
    for block in range(0, settings.size, BLOCK):
        susceptible = matches(people.state, block, SUSCEPTIBLE)
        at_risk = happens_among(susceptible, settings.infection * anyone_infected, keys.infection, block, step, 0)
        dosed = happens_among(susceptible, settings.vaccination, keys.vaccination, block, step, 0)
        waiting = matches(people.due, block, 1) | at_risk | dosed
        while waiting:
            bit = waiting & ~(waiting - ONE)
            act(people, contacts, settings, keys, block + lowest_bit(bit), at_risk & bit != 0, dosed & bit != 0)
            waiting ^= bit


@kernel
def advance(people: MBIPeople, contacts: Contacts, settings: MBISettings, keys: SIRKeys, rows: np.ndarray) -> int:
    tally = people.tally[0]
    for row in range(len(rows)):
        tally.step += 1
        sweep(people, contacts, settings, keys)
        take_census(people.tally, people.state, settings.size, settings.dt, settings.until_eradicated)
        rows[row] = tally
        if tally.ended:
            return row + 1
    return len(rows)
