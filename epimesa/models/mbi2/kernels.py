"""MBI-2 on arrays, in flat loops that give exactly the sweep's result.

The agents take their turns in order, and the order decides only whether a contact comes before its target's turn or
after it. So a step has three phases. First come the contacts with individuals later in the order; those who are
infected by one make contacts in the same step. Then everyone takes their turn. Last come the contacts with
individuals earlier in the order.
"""

from typing import NamedTuple

import numpy as np
from numba.np.unsafe.ndarray import to_fixed_tuple
from numpy import uint64

from epimesa.core.draws import fill_keys, happens, happens_among
from epimesa.core.jit import inlined, kernel
from epimesa.core.vectors import BLOCK, ONE, everyone_in, find_all, lowest_bit, matches, span
from epimesa.models.sir.rules import INFECTED, RECOVERED, SUSCEPTIBLE, SIRKeys, start_at_random, take_census
from epimesa.networks.links import NOBODY, Contacts, meet

PURPOSES = len(SIRKeys._fields)
SPREADERS_AT_ONCE = 512


class MBI2People(NamedTuple):
    tally: np.ndarray
    state: np.ndarray
    quarantined: np.ndarray
    met_after_turn: np.ndarray
    dying: np.ndarray  # a mask for each block
    cases: np.ndarray  # those who are infected at their turn
    spreaders: np.ndarray  # a batch of the cases that make contacts
    met: np.ndarray  # whom each of them meets
    may_infect: np.ndarray  # the indices in `met` of the contacts that may infect


class MBI2Settings(NamedTuple):
    size: int
    beta: float
    gamma: float
    mu: float
    vaccination: float
    quarantine: float
    until_eradicated: bool


@inlined
def catch(people: MBI2People, settings: MBI2Settings, keys: SIRKeys, who: int) -> None:
    people.state[who] = INFECTED
    people.tally[0].cases += 1
    if settings.quarantine:
        people.quarantined[who] = happens(settings.quarantine, keys.quarantine, who, people.tally[0].step)


@inlined
def make_contacts(people: MBI2People, contacts: Contacts, settings: MBI2Settings, keys: SIRKeys) -> int:
    """Make every case's contacts, and list the cases in `cases`. Returns the length of that list."""
    cases, spreaders, met = people.cases, people.spreaders, people.met
    step = people.tally[0].step
    done = 0
    end = find_all(people.state, INFECTED, 0, settings.size, cases)
    whole = int(settings.beta)
    while done < end:
        batch = cases[done : min(done + SPREADERS_AT_ONCE, end)]
        count = uint64(0)
        done += len(batch)
        # A case is kept in the list, with no branch, unless it dies in this step or is in quarantine.
        for who in batch:
            spreaders[count] = who
            count += ~(people.dying[who // BLOCK] >> uint64(who % BLOCK) | uint64(people.quarantined[who])) & ONE
        for nth in range(whole + (settings.beta > whole)):
            if nth == whole:  # only some make one contact more
                batch = spreaders[:count]
                count = uint64(0)
                for who in batch:
                    spreaders[count] = who
                    count += uint64(happens(settings.beta - whole, keys.extra_contact, who, step))
            # The draws have a loop of their own, so that the waits for them and for memory overlap.
            for index in span(0, count):
                other = meet(contacts, settings.size, keys.contact, spreaders[index], step, nth)
                met[index] = spreaders[index] if other == NOBODY else other
            found = uint64(0)
            for index in span(0, count):  # few contacts are with a susceptible or with someone who is replaced
                other = met[index]
                replaced = people.dying[other // BLOCK] >> uint64(other % BLOCK) & ONE
                people.may_infect[found] = index
                found += uint64(people.state[other] == SUSCEPTIBLE) | replaced
            for index in people.may_infect[:found]:
                who, other = spreaders[index], met[index]
                if other < who:
                    people.met_after_turn[other] = True
                elif people.state[other] == SUSCEPTIBLE:
                    catch(people, settings, keys, other)
                    cases[end] = other
                    end += 1
    return end


@inlined
def end_turns(people: MBI2People, settings: MBI2Settings, keys: SIRKeys, block: int) -> None:
    """Deaths and vaccination, and then the contacts that came after them."""
    state = people.state
    step = people.tally[0].step
    dying = people.dying[block // BLOCK]
    susceptible = matches(state, block, SUSCEPTIBLE) & ~dying
    dosed = happens_among(susceptible, settings.vaccination, keys.vaccination, block, step, 0)
    caught = (susceptible & ~dosed | dying) & matches(people.met_after_turn, block, 1)
    changing = dying | dosed | caught
    while changing:
        bit = uint64(lowest_bit(changing))
        changing &= changing - ONE
        who = uint64(block) + bit
        state[who] = uint64(RECOVERED) * (dosed >> bit & ONE)  # SUSCEPTIBLE, which is 0, unless vaccinated
        people.quarantined[who] = False
        if caught >> bit & ONE:
            catch(people, settings, keys, who)


@kernel
def advance(people: MBI2People, contacts: Contacts, settings: MBI2Settings, keys: SIRKeys, rows: np.ndarray) -> int:
    tally = people.tally[0]
    size = settings.size
    for row in range(len(rows)):
        step = tally.step = tally.step + 1
        for block in range(0, size, BLOCK):
            everyone = everyone_in(block, size)
            people.dying[block // BLOCK] = happens_among(everyone, settings.mu, keys.death, block, step, 0)
        for who in people.cases[: make_contacts(people, contacts, settings, keys)]:
            recovers = happens(settings.gamma, keys.recovery, who, step)
            people.state[who] = RECOVERED if recovers else INFECTED
            people.quarantined[who] &= not recovers
        for block in range(0, size, BLOCK):
            end_turns(people, settings, keys, block)
        for who in span(0, size):
            people.met_after_turn[who] = False
        take_census(people.tally, people.state, settings.size, 1.0, settings.until_eradicated)
        rows[row] = tally
        if tally.ended:
            return row + 1
    return len(rows)


class Runs(NamedTuple):
    seeds: np.ndarray
    purposes: np.ndarray
    keys: np.ndarray  # of the current run
    infected: int
    immune: int
    steps: int
    blank: np.ndarray
    finals: np.ndarray


@inlined
def start_afresh(people: MBI2People, settings: MBI2Settings, runs: Runs, run: int) -> None:
    fill_keys(runs.seeds[run], runs.purposes, runs.keys)
    keys = SIRKeys(*to_fixed_tuple(runs.keys, PURPOSES))
    size = settings.size
    people.tally[0] = runs.blank[0]
    people.state[:size] = SUSCEPTIBLE
    people.quarantined[:size] = False
    start_at_random(people.state, people.quarantined, size, runs.infected, runs.immune, settings.quarantine, keys)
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
