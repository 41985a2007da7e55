"""MBI-2 on arrays: the same sweep, 64 at a time, stopping only at those to whom something happens."""

from typing import Any, NamedTuple

import numpy as np
from numba.np.unsafe.ndarray import to_fixed_tuple
from numpy import uint64

from epimesa.core.draws import fill_keys, happens, happens_among, mark_at_random, rounded_at_random
from epimesa.core.jit import inlined, kernel
from epimesa.core.vectors import BLOCK, NONE, ONE, everyone_in, lowest_bit, matches, prefetch
from epimesa.models.sir.rules import INFECTED, RECOVERED, SUSCEPTIBLE, SIRKeys, isolate_first_cases, take_census
from epimesa.networks.links import NOBODY, Contacts, meet

PURPOSES = len(SIRKeys._fields)
LINKS_THAT_CACHES_HOLD = 100_000
FETCHED_AHEAD = 4 * BLOCK


class MBI2People(NamedTuple):
    tally: np.ndarray
    state: np.ndarray
    quarantined: np.ndarray


class MBI2Settings(NamedTuple):
    size: int
    beta: float
    gamma: float
    mu: float
    vaccination: float
    quarantine: float
    until_eradicated: bool


@inlined
def make_contacts(
    people: MBI2People, contacts: Contacts, settings: MBI2Settings, keys: SIRKeys, who: int, step: int, count: int
) -> Any:
    """Returns a mask of those infected who come later in the same block."""
    state, later = people.state, NONE
    for nth in range(count):
        other = meet(contacts, settings.size, keys.contact, who, step, nth)
        if other != NOBODY and state[uint64(other)] == SUSCEPTIBLE:
            state[uint64(other)] = INFECTED
            people.tally[0].cases += 1
            if settings.quarantine:
                people.quarantined[other] = happens(settings.quarantine, keys.quarantine, other, step)
            if other ^ who < BLOCK and other > who:
                later |= ONE << uint64(other % BLOCK)
    return later


@inlined
def sweep(people: MBI2People, contacts: Contacts, settings: MBI2Settings, keys: SIRKeys, block: int, step: int) -> None:
    state, quarantined, everyone = people.state, people.quarantined, everyone_in(block, settings.size)
    dying = happens_among(everyone, settings.mu, keys.death, block, step, 0)
    dosed = happens_among(matches(state, block, SUSCEPTIBLE), settings.vaccination, keys.vaccination, block, step, 0)
    infected, whole = matches(state, block, INFECTED), int(settings.beta)
    extra = happens_among(infected, settings.beta - whole, keys.extra_contact, block, step, 0)
    waiting, fresh = dying | dosed | (infected if whole else extra), NONE
    while waiting:
        place, waiting = uint64(lowest_bit(waiting)), waiting & (waiting - ONE)
        who = uint64(block) + place
        if dying >> place & ONE:
            state[who], quarantined[who] = SUSCEPTIBLE, False
        elif state[who] == SUSCEPTIBLE:
            state[who] = RECOVERED
        elif not quarantined[who]:
            count = whole + np.int64(extra >> place & ONE)
            if not infected >> place & ONE:  # infected just now
                count = rounded_at_random(settings.beta, keys.extra_contact, who, step)
            later = make_contacts(people, contacts, settings, keys, np.int64(who), step, count)
            fresh, waiting = fresh | later, waiting | later
    # A contact changes neither a case nor the recovered, so recoveries can wait for the block's end.
    recovering = happens_among((infected | fresh) & ~dying, settings.gamma, keys.recovery, block, step, 0)
    while recovering:
        who, recovering = uint64(block + lowest_bit(recovering)), recovering & (recovering - ONE)
        state[who], quarantined[who] = RECOVERED, False


@inlined
def fetch_links(people: MBI2People, contacts: Contacts, block: int) -> None:
    """Only a hint to the CPU: on a large network, waiting for memory is most of a contact's time."""
    infected = matches(people.state, block, INFECTED)
    while infected:
        prefetch(contacts.neighbours, contacts.offsets[uint64(block + lowest_bit(infected))] + 4)
        infected &= infected - ONE


@kernel
def advance(people: MBI2People, contacts: Contacts, settings: MBI2Settings, keys: SIRKeys, rows: np.ndarray) -> int:
    tally = people.tally[0]
    for row in range(len(rows)):
        tally.step += 1
        for block in range(0, settings.size, BLOCK):
            if len(contacts.neighbours) > LINKS_THAT_CACHES_HOLD and block + FETCHED_AHEAD < settings.size:
                fetch_links(people, contacts, block + FETCHED_AHEAD)
            sweep(people, contacts, settings, keys, block, tally.step)
        take_census(people.tally, people.state, settings.size, 1.0, settings.until_eradicated)
        rows[row] = tally
        if tally.ended:
            return row + 1
    return len(rows)


class Runs(NamedTuple):
    seeds: np.ndarray
    purposes: np.ndarray
    keys: np.ndarray  # of the run in hand
    infected: int
    immune: int
    steps: int
    blank: np.ndarray
    finals: np.ndarray


@inlined
def start_afresh(people: MBI2People, settings: MBI2Settings, runs: Runs, run: int) -> None:
    """`first_states`, where everyone mixes."""
    fill_keys(runs.seeds[run], runs.purposes, runs.keys)
    keys, size = SIRKeys(*to_fixed_tuple(runs.keys, PURPOSES)), settings.size
    people.tally[0] = runs.blank[0]
    people.state[:size], people.quarantined[:size] = SUSCEPTIBLE, False
    mark_at_random(people.state, size, runs.infected, SUSCEPTIBLE, INFECTED, keys.first_cases)
    mark_at_random(people.state, size, runs.immune, SUSCEPTIBLE, RECOVERED, keys.first_immune)
    isolate_first_cases(people.state, people.quarantined, settings.quarantine, keys.quarantine)
    take_census(people.tally, people.state, size, 1.0, settings.until_eradicated)


@kernel
def run_on(people: MBI2People, contacts: Contacts, settings: MBI2Settings, runs: Runs, run: int, steps: int) -> int:
    """Go on with run after run, for `steps` steps in all. Returns how many runs are finished."""
    tally = people.tally[0]
    for _ in range(steps):
        if not tally.ended and tally.step < runs.steps:
            keys = SIRKeys(*to_fixed_tuple(runs.keys, PURPOSES))
            advance(people, contacts, settings, keys, runs.finals[run : run + 1])
            continue
        runs.finals[run] = tally
        run += 1
        if run == len(runs.seeds):
            break
        start_afresh(people, settings, runs, run)
    return run
