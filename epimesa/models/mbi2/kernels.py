"""MBI-2 on arrays, in flat loops that give exactly the sweep's result.

All that the order decides is whether a contact comes before its target's turn or after it. So contacts ahead are
made first, and those who catch it join the callers; then everyone takes their turn; then contacts behind count.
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
CALLERS_AT_ONCE = 512


class MBI2People(NamedTuple):
    tally: np.ndarray
    state: np.ndarray
    quarantined: np.ndarray
    met_after_turn: np.ndarray
    dying: np.ndarray  # a mask for each block
    cases: np.ndarray  # those who are infected at their turn
    callers: np.ndarray
    met: np.ndarray
    telling: np.ndarray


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
    """Returns the length of `cases`."""
    cases, callers, met, step = people.cases, people.callers, people.met, people.tally[0].step
    done, end, whole = 0, find_all(people.state, INFECTED, 0, settings.size, cases), int(settings.beta)
    while done < end:
        batch, count = cases[done : min(done + CALLERS_AT_ONCE, end)], uint64(0)
        done += len(batch)
        for who in batch:
            callers[count] = who
            count += ~(people.dying[who // BLOCK] >> uint64(who % BLOCK) | uint64(people.quarantined[who])) & ONE
        for nth in range(whole + (settings.beta > whole)):
            if nth == whole:  # only some make one contact more
                batch, count = callers[:count], uint64(0)
                for who in batch:
                    callers[count] = who
                    count += uint64(happens(settings.beta - whole, keys.extra_contact, who, step))
            for place in span(0, count):  # apart, so that the waits for draws and for memory overlap
                other = meet(contacts, settings.size, keys.contact, callers[place], step, nth)
                met[place] = callers[place] if other == NOBODY else other
            found = uint64(0)
            for place in span(0, count):  # few contacts are with a susceptible or with someone who is replaced
                other = met[place]
                replaced = people.dying[other // BLOCK] >> uint64(other % BLOCK) & ONE
                people.telling[found] = place
                found += uint64(people.state[other] == SUSCEPTIBLE) | replaced
            for place in people.telling[:found]:
                who, other = callers[place], met[place]
                if other < who:
                    people.met_after_turn[other] = True
                elif people.state[other] == SUSCEPTIBLE:
                    catch(people, settings, keys, other)
                    cases[end], end = other, end + 1
    return end


@inlined
def end_turns(people: MBI2People, settings: MBI2Settings, keys: SIRKeys, block: int) -> None:
    """Deaths and vaccination, and then the contacts that came after them."""
    state, step, dying = people.state, people.tally[0].step, people.dying[block // BLOCK]
    susceptible = matches(state, block, SUSCEPTIBLE) & ~dying
    dosed = happens_among(susceptible, settings.vaccination, keys.vaccination, block, step, 0)
    caught = (susceptible & ~dosed | dying) & matches(people.met_after_turn, block, 1)
    changing = dying | dosed | caught
    while changing:
        place, changing = uint64(lowest_bit(changing)), changing & (changing - ONE)
        who = uint64(block) + place
        state[who], people.quarantined[who] = uint64(RECOVERED) * (dosed >> place & ONE), False
        if caught >> place & ONE:
            catch(people, settings, keys, who)


@kernel
def advance(people: MBI2People, contacts: Contacts, settings: MBI2Settings, keys: SIRKeys, rows: np.ndarray) -> int:
    tally, size = people.tally[0], settings.size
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
    keys: np.ndarray  # of the run in hand
    infected: int
    immune: int
    steps: int
    blank: np.ndarray
    finals: np.ndarray


@inlined
def start_afresh(people: MBI2People, settings: MBI2Settings, runs: Runs, run: int) -> None:
    fill_keys(runs.seeds[run], runs.purposes, runs.keys)
    keys, size = SIRKeys(*to_fixed_tuple(runs.keys, PURPOSES)), settings.size
    people.tally[0] = runs.blank[0]
    people.state[:size], people.quarantined[:size] = SUSCEPTIBLE, False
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
