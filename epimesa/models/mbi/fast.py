"""MBI on arrays. Nobody changes another's state, so those with nothing due can be passed over."""

import math
from typing import NamedTuple

import numpy as np

from epimesa.core.draws import happens, happens_among
from epimesa.core.jit import inlined, kernel
from epimesa.core.vectors import BLOCK, ONE, byte_array, lowest_bit, matches, span
from epimesa.models.mbi import rules
from epimesa.models.mbi.parameters import MBIParameters
from epimesa.models.mbi.rules import MBISettings
from epimesa.models.sir.fast import FastSweep
from epimesa.models.sir.rules import INFECTED, RECOVERED, SUSCEPTIBLE, SIRKeys, take_census
from epimesa.networks.links import NOBODY, Contacts, meet


class MBIPeople(NamedTuple):
    tally: np.ndarray
    state: np.ndarray
    quarantined: np.ndarray
    due: np.ndarray  # whether someone dies or recovers in this step
    born: np.ndarray
    dies_at: np.ndarray
    recovers_at: np.ndarray
    going_last: np.ndarray  # first cases that are still infected
    count_going_last: np.ndarray


class FastMBI(FastSweep[MBIParameters]):
    catching = True

    def __init__(self, params: MBIParameters, seed: int, threads: int = 1) -> None:
        super().__init__(params, seed)
        first_cases = np.flatnonzero(self.state == INFECTED).astype(np.int32)
        self.people = MBIPeople(
            tally=self.tally,
            state=self.state,
            quarantined=self.quarantined,
            due=byte_array(self.size),
            born=np.empty(self.size),
            dies_at=np.empty(self.size),
            recovers_at=np.empty(self.size),
            going_last=first_cases,
            count_going_last=np.array([len(first_cases) if self.settings.exact else 0]),
        )
        populate(self.people, self.settings, self.keys, -rules.head_start(params.mu))

    def retune(self, params: MBIParameters) -> None:
        before = getattr(self, "settings", None)
        self.settings = rules.settings_for(params)
        if before and self.settings.recovery != before.recovery:
            follow_recovery_rate(self.people, self.settings, self.keys)

    def advance(self, rows: np.ndarray) -> int:
        return advance(self.people, self.assignment.contacts, self.settings, self.keys, rows)

    def individuals(self) -> dict[str, np.ndarray]:
        age = self.tally["step"][0] * self.settings.dt - self.people.born
        return self.people._asdict() | super().individuals() | {"age": age}


@inlined
def start_life(people: MBIPeople, settings: MBISettings, keys: SIRKeys, who: int, step: int, born: float) -> None:
    people.born[who] = born
    people.recovers_at[who] = math.inf
    people.dies_at[who] = rules.end_of_period(born, settings.death, keys.lifespan, who, step, 0)


@kernel
def populate(people: MBIPeople, settings: MBISettings, keys: SIRKeys, born: float) -> None:
    for who in range(settings.size):
        start_life(people, settings, keys, who, 0, 0.0 if settings.exact else born)
        people.born[who] = born
        if people.state[who] == INFECTED:
            since = 0.0 if settings.exact else -rules.head_start(settings.recovery)
            people.recovers_at[who] = rules.end_of_period(since, settings.recovery, keys.infectious_period, who, 0, 0)


@kernel
def follow_recovery_rate(people: MBIPeople, settings: MBISettings, keys: SIRKeys) -> None:
    step = people.tally[0].step
    key = keys.infectious_period
    for who in range(settings.size):
        if people.state[who] == INFECTED:
            people.recovers_at[who] = rules.end_of_period(step * settings.dt, settings.recovery, key, who, step, 1)


@inlined
def be_replaced(people: MBIPeople, settings: MBISettings, keys: SIRKeys, who: int, step: int) -> None:
    people.state[who] = SUSCEPTIBLE
    people.quarantined[who] = False
    start_life(people, settings, keys, who, step, step * settings.dt)


@inlined
def recover(people: MBIPeople, who: int) -> None:
    people.state[who] = RECOVERED
    people.quarantined[who] = False
    people.recovers_at[who] = math.inf


@inlined
def act(
    people: MBIPeople, contacts: Contacts, settings: MBISettings, keys: SIRKeys, who: int, at_risk: bool, dosed: bool
) -> None:
    state, quarantined = people.state, people.quarantined
    step = people.tally[0].step
    now = step * settings.dt
    if now >= people.dies_at[who]:
        be_replaced(people, settings, keys, who, step)
    elif state[who] == SUSCEPTIBLE:
        other = meet(contacts, settings.size, keys.contact, who, step, 0) if at_risk else NOBODY
        if other != NOBODY and state[other] == INFECTED and not quarantined[other]:
            state[who] = INFECTED
            quarantined[who] = happens(settings.quarantine, keys.quarantine, who, step)
            people.recovers_at[who] = rules.end_of_period(now, settings.recovery, keys.infectious_period, who, step, 0)
            people.tally[0].cases += 1
        elif dosed:
            state[who] = RECOVERED
    else:
        recover(people, who)


@inlined
def sweep(people: MBIPeople, contacts: Contacts, settings: MBISettings, keys: SIRKeys) -> None:
    step = people.tally[0].step
    anyone_infected = people.tally[0].infected > 0
    now = step * settings.dt
    for who in span(0, settings.size):
        people.due[who] = (now >= people.dies_at[who]) | (now >= people.recovers_at[who])
    going_last = people.going_last[: people.count_going_last[0]]
    for who in going_last:
        people.due[who] = False
    for block in range(0, settings.size, BLOCK):
        susceptible = matches(people.state, block, SUSCEPTIBLE)
        at_risk = happens_among(susceptible, settings.infection * anyone_infected, keys.infection, block, step, 0)
        dosed = happens_among(susceptible, settings.vaccination, keys.vaccination, block, step, 0)
        waiting = matches(people.due, block, 1) | at_risk | dosed
        while waiting:
            bit = waiting & ~(waiting - ONE)
            act(people, contacts, settings, keys, block + lowest_bit(bit), at_risk & bit != 0, dosed & bit != 0)
            waiting ^= bit
    people.count_going_last[0] = 0
    for who in going_last:
        if now >= people.dies_at[who]:
            be_replaced(people, settings, keys, who, step)
        elif now >= people.recovers_at[who]:
            recover(people, who)
        else:
            going_last[people.count_going_last[0]] = who
            people.count_going_last[0] += 1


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
