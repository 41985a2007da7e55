"""A step of the herd on arrays: `Cow`'s methods, called only for cows to whom something may happen."""

import math
from typing import NamedTuple

import numpy as np

from epimesa.core.draws import below, happens_again, happens_among, rounded_at_random, uniform
from epimesa.core.jit import inlined, kernel
from epimesa.core.vectors import BLOCK, ONE, count_all, lowest_bit, matches, span
from epimesa.models.brucellosis import rules
from epimesa.models.brucellosis.rules import HerdKeys, HerdSettings
from epimesa.models.brucellosis.states import I1, I2, L1, L2, SUSCEPTIBLE, VACCINATED
from epimesa.networks.links import NOBODY, Contacts, are_linked, first_above, pick_neighbour


class Herd(NamedTuple):
    tally: np.ndarray
    state: np.ndarray
    born: np.ndarray
    dies_at: np.ndarray
    stage_ends: np.ndarray
    isolation: np.ndarray
    multiplier: np.ndarray
    present: np.ndarray  # the indices of the cows that have not been sent away
    due: np.ndarray  # whether a cow's life or stage ends in this step
    top_multiplier: float


class Pasture(NamedTuple):
    width: int  # zero if there is none
    height: int
    cell: np.ndarray  # by cow
    occupant: np.ndarray  # by cell
    options: np.ndarray  # working space for `cells_around`


@inlined
def cells_around(pasture: Pasture, who: int, occupied: bool) -> int:
    """List the adjacent cells that are occupied, or free, in `options`, and count them."""
    y, x = divmod(pasture.cell[who], pasture.width)
    count = 0
    for near_y in range(max(y - 1, 0), min(y + 2, pasture.height)):
        for near_x in range(max(x - 1, 0), min(x + 2, pasture.width)):
            cell = near_y * pasture.width + near_x
            if cell != pasture.cell[who] and (pasture.occupant[cell] != NOBODY) == occupied:
                pasture.options[count] = cell
                count += 1
    return count


@inlined
def graze(herd: Herd, pasture: Pasture, moves: float, keys: HerdKeys, step: int) -> None:
    for who in herd.present:
        for nth in range(rounded_at_random(moves, keys.moves, who, step)):
            if count := cells_around(pasture, who, False) or cells_around(pasture, who, True):
                here = pasture.cell[who]
                there = pasture.options[below(count, keys.move, who, step, nth)]
                other = pasture.occupant[there]
                pasture.occupant[here] = other
                pasture.occupant[there] = who
                pasture.cell[who] = there
                if other != NOBODY:
                    pasture.cell[other] = here


@inlined
def herd_mate(
    herd: Herd, contacts: Contacts, pasture: Pasture, thinned: bool, key: int, who: int, step: int, nth: int
) -> int:
    if pasture.width:
        count = cells_around(pasture, who, True)
        return pasture.occupant[pasture.options[below(count, key, who, step, nth)]] if count else NOBODY
    if len(contacts.offsets) and not thinned:
        return pick_neighbour(contacts, who, key, who, step, nth)
    count = len(herd.present)
    if count < 2:
        return NOBODY
    position = who if count == len(herd.born) else first_above(herd.present, 0, count, who) - 1
    mate = herd.present[rules.draw_other(count, position, key, who, step, nth)]
    return mate if not thinned or are_linked(contacts, who, mate) else NOBODY


@inlined
def enter(herd: Herd, settings: HerdSettings, key: int, who: int, state: int, since: float, nth: int) -> None:
    step = herd.tally[0].step
    latent, infectious = settings.latent_period, settings.infectious_period
    herd.state[who] = state
    herd.stage_ends[who] = since + rules.stage_length(state, latent, infectious, key, who, step, nth)


@inlined
def get_vaccinated(herd: Herd, settings: HerdSettings, keys: HerdKeys, who: int, rounds: int) -> bool:
    tally = herd.tally[0]
    for nth in range(rounds):
        if happens_again(settings.vaccination, keys.vaccination, who, tally.step, nth):
            tally.doses += 1
            if happens_again(settings.efficacy, keys.efficacy, who, tally.step, nth):
                herd.state[who] = VACCINATED
                return True
    return False


@inlined
def meet_herd_mates(
    herd: Herd, contacts: Contacts, pasture: Pasture, settings: HerdSettings, keys: HerdKeys, who: int
) -> None:
    step = herd.tally[0].step
    for nth in range(rounded_at_random(settings.contacts, keys.contacts, who, step)):
        mate = herd_mate(herd, contacts, pasture, settings.thinned, keys.mate, who, step, nth)
        if mate == NOBODY or herd.isolation[mate] < settings.quarantine:
            continue
        risk = settings.beta * herd.multiplier[who] * rules.infectivity(herd.state[mate], settings.latent_infectivity)
        if happens_again(risk, keys.infection, who, step, nth):
            herd.tally[0].cases += 1
            enter(herd, settings, keys.stage, who, L1, step * settings.dt, 0)
            return


@inlined
def tests_positive(detection: float, key: int, who: int, step: int, rounds: int) -> bool:
    positive = False
    for nth in range(rounds):
        positive |= happens_again(detection, key, who, step, nth)
    return positive


@inlined
def find_dam(herd: Herd, settings: HerdSettings, keys: HerdKeys, who: int) -> int:
    tally = herd.tally[0]
    for nth in range(rules.DAMS_TRIED if settings.vertical_transmission or settings.abortion else 0):
        dam = herd.state[herd.present[below(len(herd.present), keys.dam, who, tally.step, nth)]]
        if dam == L1 and happens_again(settings.abortion, keys.abortion, who, tally.step, nth):
            tally.abortions += 1
        elif dam != I1 and dam != I2:
            return dam
    return SUSCEPTIBLE


@inlined
def be_replaced(herd: Herd, settings: HerdSettings, keys: HerdKeys, who: int) -> None:
    tally = herd.tally[0]
    dam = find_dam(herd, settings, keys, who)
    step = tally.step
    now = step * settings.dt
    vertical, vaccination = settings.vertical_transmission, settings.calf_vaccination
    state, dosed = rules.calf_state(dam, vertical, vaccination, settings.efficacy, keys.calf, who, step)
    tally.doses += dosed
    tally.cases += state == L1
    enter(herd, settings, keys.stage, who, state, now, 0)
    herd.born[who] = now
    herd.dies_at[who] = now + rules.lifetime(settings.lifespan, keys.lifespan, who, step)
    herd.isolation[who] = uniform(keys.isolation, who, step, 0)


@inlined
def who_may_change(
    herd: Herd, settings: HerdSettings, keys: HerdKeys, block: int, vaccinations: int, tests: int
) -> np.uint64:
    """The mask of the cows in a block whose state may change in this step.

    Skipping the others changes no result. No cow changes another's state, and a draw that would not infect the most
    susceptible cow infects none.
    """
    state = herd.state
    step = herd.tally[0].step
    found = matches(herd.due, block, 1)
    susceptible = matches(state, block, SUSCEPTIBLE)
    risk = settings.beta * herd.top_multiplier
    for nth in range(math.ceil(settings.contacts)):
        found |= happens_among(susceptible, risk, keys.infection, block, step, nth)
    for nth in range(vaccinations):
        found |= happens_among(susceptible, settings.vaccination, keys.vaccination, block, step, nth)
    for nth in range(tests):
        positive = (
            matches(state, block, L1)
            | matches(state, block, I1)
            | matches(state, block, L2)
            | matches(state, block, I2)
        )
        found |= happens_among(positive, settings.detection, keys.test, block, step, nth)
    return found


@kernel
def take_census(herd: Herd, settings: HerdSettings) -> None:
    tally = herd.tally[0]
    state = herd.state
    size = len(herd.born)
    tally.susceptible = count_all(state, SUSCEPTIBLE, 0, size)
    tally.vaccinated = count_all(state, VACCINATED, 0, size)
    tally.latent_primiparous = count_all(state, L1, 0, size)
    tally.infectious_primiparous = count_all(state, I1, 0, size)
    tally.latent_multiparous = count_all(state, L2, 0, size)
    tally.infectious_multiparous = count_all(state, I2, 0, size)
    rules.close_step(herd.tally, settings.dt, settings.target_prevalence)


@inlined
def sweep(herd: Herd, contacts: Contacts, pasture: Pasture, settings: HerdSettings, keys: HerdKeys) -> None:
    step = herd.tally[0].step
    now = step * settings.dt
    vaccinations = rules.rounds_in(step, settings.dt, settings.vaccination_interval) if settings.vaccination else 0
    tests = rules.rounds_in(step, settings.dt, settings.test_interval) if settings.detection else 0
    for cow in span(0, len(herd.born)):
        herd.due[cow] = (now >= herd.dies_at[cow]) | (now >= herd.stage_ends[cow])
    for block in range(0, len(herd.born), BLOCK):
        waiting = who_may_change(herd, settings, keys, block, vaccinations, tests)
        while waiting:
            who = block + lowest_bit(waiting)
            waiting &= waiting - ONE
            dies = now >= herd.dies_at[who]
            if dies or (herd.state[who] >= L1 and tests_positive(settings.detection, keys.test, who, step, tests)):
                herd.tally[0].culled += not dies
                be_replaced(herd, settings, keys, who)
            elif herd.state[who] != SUSCEPTIBLE:
                nth = 0
                while now >= herd.stage_ends[who]:
                    enter(herd, settings, keys.stage, who, rules.next_stage(herd.state[who]), herd.stage_ends[who], nth)
                    nth += 1
            elif not get_vaccinated(herd, settings, keys, who, vaccinations):
                meet_herd_mates(herd, contacts, pasture, settings, keys, who)


@kernel
def advance(
    herd: Herd, contacts: Contacts, pasture: Pasture, settings: HerdSettings, keys: HerdKeys, rows: np.ndarray
) -> None:
    for row in range(len(rows)):
        herd.tally[0].step += 1
        if pasture.width:
            graze(herd, pasture, settings.moves, keys, herd.tally[0].step)
        sweep(herd, contacts, pasture, settings, keys)
        take_census(herd, settings)
        rows[row] = herd.tally[0]
