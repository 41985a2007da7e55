"""MBI-2 on arrays: the same sweep, stopping only at the infected and at those whose fate may change them."""

from typing import Any, NamedTuple

import numpy as np

from epimesa.core.draws import happens, rounded_at_random, uniform
from epimesa.core.jit import inlined, kernel
from epimesa.core.vectors import BLOCK, ONE, byte_array, lowest_bit, matches, span
from epimesa.models.mbi2.parameters import MBI2Parameters
from epimesa.models.mbi2.rules import fate_limit
from epimesa.models.sir.fast import FastSweep
from epimesa.models.sir.rules import INFECTED, RECOVERED, SUSCEPTIBLE, SIRKeys, take_census
from epimesa.networks.links import NOBODY, Contacts, meet


class MBI2People(NamedTuple):
    tally: np.ndarray
    state: np.ndarray
    quarantined: np.ndarray
    due: np.ndarray


class MBI2Settings(NamedTuple):
    size: int
    beta: float
    gamma: float
    mu: float
    vaccination: float
    quarantine: float
    until_eradicated: bool


class FastMBI2(FastSweep):
    def __init__(self, params: MBI2Parameters, seed: int, threads: int = 1) -> None:
        super().__init__(params, seed)
        self.people = MBI2People(self.tally, self.state, self.quarantined, byte_array(self.size))

    def retune(self, params: MBI2Parameters) -> None:
        self.settings = MBI2Settings(self.size, *(getattr(params, name) for name in MBI2Settings._fields[1:]))

    def advance(self, rows: np.ndarray) -> int:
        return advance(self.people, self.seating.contacts, self.settings, self.keys, rows)


@inlined
def flag_due(people: MBI2People, settings: MBI2Settings, keys: SIRKeys, step: int) -> None:
    """Only their own fate changes the recovered, so their state at the step's start is their state at their turn."""
    vaccinated_below = fate_limit(settings.vaccination, settings.mu)
    for who in span(0, settings.size):
        limit = settings.mu if people.state[who] == RECOVERED else vaccinated_below
        people.due[who] = happens(limit, keys.fate, who, step)


@inlined
def act(people: MBI2People, contacts: Contacts, settings: MBI2Settings, keys: SIRKeys, who: int, step: int) -> Any:
    """Returns a mask of those infected who come later in the same block."""
    state, quarantined = people.state, people.quarantined
    fate, later = uniform(keys.fate, who, step, 0), np.uint64(0)
    if fate < settings.mu:
        state[who], quarantined[who] = SUSCEPTIBLE, False
    elif state[who] == INFECTED:
        for nth in range(0 if quarantined[who] else rounded_at_random(settings.beta, keys.extra_contact, who, step)):
            other = meet(contacts, settings.size, keys.contact, who, step, nth)
            if other != NOBODY and state[other] == SUSCEPTIBLE:
                state[other] = INFECTED
                quarantined[other] = happens(settings.quarantine, keys.quarantine, other, step)
                people.tally[0].cases += 1
                if who < other <= who | (BLOCK - 1):
                    later |= ONE << np.uint64(other % BLOCK)
        if fate < fate_limit(settings.gamma, settings.mu):
            state[who], quarantined[who] = RECOVERED, False
    elif state[who] == SUSCEPTIBLE and fate < fate_limit(settings.vaccination, settings.mu):
        state[who] = RECOVERED
    return later


@kernel
def advance(people: MBI2People, contacts: Contacts, settings: MBI2Settings, keys: SIRKeys, rows: np.ndarray) -> int:
    tally = people.tally[0]
    for row in range(len(rows)):
        tally.step += 1
        if settings.mu or settings.vaccination:
            flag_due(people, settings, keys, tally.step)
        for block in range(0, settings.size, BLOCK):
            waiting = matches(people.due, block, 1) | matches(people.state, block, INFECTED)
            while waiting:
                later = act(people, contacts, settings, keys, block + lowest_bit(waiting), tally.step)
                waiting = (waiting & (waiting - ONE)) | later
        take_census(people.tally, people.state, settings.size, 1.0, settings.until_eradicated)
        rows[row] = tally
        if tally.ended:
            return row + 1
    return len(rows)
