"""An hour of H1N1 on arrays: `Person`'s phases, in the same order.

People are split into parts that threads can step side by side. A phase first flags, in a loop that
vectorises, the few to whom something happens, and then visits only them.
"""

from typing import NamedTuple

import numpy as np
from numpy import float32, int32, uint32

from epimesa.core.draws import happens, happens_among
from epimesa.core.jit import inlined, kernel
from epimesa.core.vectors import BLOCK, ONE, count_all, find_all, lowest_bit, matches, span
from epimesa.models.h1n1 import rules
from epimesa.models.h1n1.rules import H1N1Keys, H1N1Settings, State

SUSCEPTIBLE, INCUBATING, INFECTED, RECOVERED, VACCINE_IMMUNE, DEAD = map(np.uint8, State)
IN_QUARANTINE, SOURCES = 6, 7  # further columns of `counts`
MOVING, LISTING, SPREADING, CLOSING, WHOLE_HOUR = 1, 2, 4, 8, 15


class People(NamedTuple):
    tally: np.ndarray
    doses_given: np.ndarray
    x: np.ndarray
    y: np.ndarray
    heading: np.ndarray
    reach: np.ndarray
    state: np.ndarray
    quarantined: np.ndarray
    incubation: np.ndarray
    shedding: np.ndarray
    illness: np.ndarray
    protected_at: np.ndarray
    flag: np.ndarray  # working space: whom the current phase must visit
    wants_dose: np.ndarray  # a mask for each block
    found: np.ndarray  # working space: the indices of those who are flagged
    spare: np.ndarray  # working space
    bounds: np.ndarray  # where each part starts
    counts: np.ndarray  # a row for each part


class CellList(NamedTuple):
    """Each contagious person is listed in the cells, four at most, that their circle touches."""

    column_bits: int  # 2 to this power is the number of columns
    row_bits: int
    reach_x: int  # the radius, as a fraction of each side
    reach_y: int
    sources: np.ndarray
    occupied: np.ndarray  # a bit for each cell
    first: np.ndarray  # an occupied cell's first entry: 4 × (index in `sources`) + corner
    following: np.ndarray


@kernel
def populate(people: People, settings: H1N1Settings, keys: H1N1Keys) -> None:
    for who in range(settings.population):
        people.x[who], people.y[who], people.heading[who], people.reach[who] = rules.starting_position(keys.place, who)
        if people.state[who] == INFECTED:
            people.shedding[who] = rules.shedding_hours(keys.shedding, who)
            fall_ill(people, settings, keys, who)
    for part in range(len(people.counts)):
        take_census(people, part)
    add_up(people)


@inlined
def move(people: People, settings: H1N1Settings, key: int, start: int, end: int, hour: int) -> None:
    x, y, heading = people.x, people.y, people.heading
    state, quarantined = people.state, people.quarantined
    paces, turns = people.found, people.spare
    # The draws have a loop of their own, since their 64-bit words would halve the width of the next loop's vectors.
    for who in span(start, end):
        paces[who], turns[who] = rules.move_draws(key, who, hour)
    for who in span(start, end):
        free = (state[who] != DEAD) & (quarantined[who] == 0)
        moves = free & rules.wants_to_move(settings.mobility, paces[who])
        # Someone who stays takes a stride of length zero, so that the loop has no branch.
        reach = people.reach[who] * float32(moves)
        turn = turns[who] * uint32(moves)
        x[who], y[who] = rules.stride(x[who], y[who], heading[who], reach, settings.width, settings.height, paces[who])
        heading[who] = rules.turned(heading[who], turn)


@inlined
def shed(people: People, cells: CellList, part: int, start: int, end: int) -> None:
    state, shedding, flag = people.state, people.shedding, people.flag
    for who in span(start, end):
        carrier = (state[who] == INCUBATING) | (state[who] == INFECTED)
        near_onset = people.incubation[who] <= rules.CONTAGIOUS_BEFORE_ONSET
        contagious = carrier & near_onset & (shedding[who] > 0) & (people.quarantined[who] == 0)
        shedding[who] -= contagious
        flag[who] = contagious
    people.counts[part, SOURCES] = find_all(flag, 1, start, end, cells.sources) - start


@inlined
def move_and_shed(people: People, cells: CellList, settings: H1N1Settings, keys: H1N1Keys, part: int) -> None:
    start, end = people.bounds[part], people.bounds[part + 1]
    move(people, settings, keys.move, start, end, people.tally[0].step + 1)
    shed(people, cells, part, start, end)


@inlined
def cell_at(cells: CellList, x: int, y: int) -> uint32:
    # Two shifts, since a shift by 32 bits is undefined.
    column = uint32(x) >> uint32(1) >> uint32(31 - cells.column_bits & 31)
    row = uint32(y) >> uint32(1) >> uint32(31 - cells.row_bits & 31)
    return uint32(row << uint32(cells.column_bits & 31) | column)


@inlined
def list_sources(people: People, cells: CellList, band: int) -> None:
    """Fill one band of the cell list. Bands share no word, so threads need no lock."""
    bands = len(people.counts)
    words = len(cells.occupied)
    first_word = words * band // bands
    end_word = words * (band + 1) // bands
    for word in span(first_word, end_word):
        cells.occupied[word] = 0
    for part in range(bands):
        for index in span(people.bounds[part], people.bounds[part] + people.counts[part, SOURCES]):
            x, y = people.x[cells.sources[index]], people.y[cells.sources[index]]
            low = cell_at(cells, x - cells.reach_x, y - cells.reach_y)
            change = low ^ cell_at(cells, x + cells.reach_x, y + cells.reach_y)
            across = change & uint32((1 << cells.column_bits) - 1)
            # There is a bit for each corner of the circle's bounding box that is in a cell of its own.
            corners = 1 | 2 * (across != 0) | 4 * (change != across) | 8 * ((across != 0) & (change != across))
            while corners:
                corner = lowest_bit(corners)
                corners &= corners - 1
                cell = uint32(low ^ across * uint32(corner & 1) ^ (change ^ across) * uint32(corner >> 1))
                word = cell >> uint32(5)
                bit = cell & uint32(31)
                entry = uint32(4 * np.int64(index) + corner)
                if first_word <= word < end_word:
                    cells.following[entry] = cells.first[cell] if cells.occupied[word] >> bit & 1 else -1
                    cells.first[cell] = entry
                    cells.occupied[word] |= uint32(1) << bit


@inlined
def spread(people: People, cells: CellList, settings: H1N1Settings, keys: H1N1Keys, start: int, end: int) -> None:
    """Each susceptible looks for sources. This gives the same pairs and draws as each source looking for them."""
    x, y = people.x, people.y
    flag = people.flag
    cell_of = people.spare
    width, height = settings.width, settings.height
    hour = people.tally[0].step + 1
    for who in span(start, end):
        cell_of[who] = cell_at(cells, x[who], y[who])
    for who in span(start, end):
        flag[who] = cells.occupied[cell_of[who] >> uint32(5)] >> (cell_of[who] & uint32(31))
    for who in span(start, end):
        flag[who] &= people.state[who] == SUSCEPTIBLE
    for who in people.found[start : find_all(flag, 1, start, end, people.found)]:
        entry = cells.first[cell_of[who]]
        while entry >= 0:
            source = cells.sources[entry >> 2]
            near = rules.within(settings.radius, x[source], y[source], x[who], y[who], width, height)
            if near and rules.exposure_infects(settings.beta, keys.contagion, who, source, hour):
                people.state[who] = INCUBATING
                people.incubation[who] = rules.incubation_hours(keys.incubation, who)
                people.shedding[who] = rules.shedding_hours(keys.shedding, who)
                break
            entry = cells.following[entry]


@inlined
def fall_ill(people: People, settings: H1N1Settings, keys: H1N1Keys, who: int) -> None:
    people.state[who] = INFECTED
    people.illness[who] = rules.illness_hours(keys.illness, who)
    people.quarantined[who] = happens(settings.quarantine, keys.quarantine, who, 0)


@inlined
def incubate(people: People, settings: H1N1Settings, keys: H1N1Keys, start: int, end: int) -> None:
    incubation, flag = people.incubation, people.flag
    for who in span(start, end):
        left = incubation[who]  # above zero only while incubating
        incubation[who] = left - (left > 0)
        flag[who] = left == 1
    for who in people.found[start : find_all(flag, 1, start, end, people.found)]:
        fall_ill(people, settings, keys, who)


@inlined
def vaccinating(people: People, settings: H1N1Settings) -> bool:
    return people.tally[0].step + 1 > settings.first_dose_hour and people.doses_given[0] < settings.doses


@inlined
def seek_vaccine(people: People, settings: H1N1Settings, keys: H1N1Keys, start: int, end: int) -> None:
    state, protected_at = people.state, people.protected_at
    hour = people.tally[0].step + 1
    if people.doses_given[0]:
        for who in span(start, end):
            protected = (state[who] == SUSCEPTIBLE) & (protected_at[who] == int32(hour))
            state[who] = VACCINE_IMMUNE if protected else state[who]
    if vaccinating(people, settings):
        for block in range(start, end, BLOCK):
            susceptible = matches(state, block, SUSCEPTIBLE)
            people.wants_dose[block // BLOCK] = happens_among(
                susceptible, settings.dose_chance, keys.dose, block, hour, 0
            )


@inlined
def recover_or_die(people: People, settings: H1N1Settings, keys: H1N1Keys, start: int, end: int) -> None:
    illness, flag = people.illness, people.flag
    for who in span(start, end):
        left = illness[who]  # above zero only while ill
        flag[who] = (people.state[who] == INFECTED) & (left == 0)
        illness[who] = left - (left > 0)
    for who in people.found[start : find_all(flag, 1, start, end, people.found)]:
        people.state[who] = DEAD if happens(settings.lethality, keys.death, who, 0) else RECOVERED
        people.quarantined[who] = False


@inlined
def take_census(people: People, part: int) -> None:
    start, end = people.bounds[part], people.bounds[part + 1]
    for state in range(IN_QUARANTINE):
        people.counts[part, state] = count_all(people.state, state, start, end)
    people.counts[part, IN_QUARANTINE] = count_all(people.quarantined, 1, start, end)


@inlined
def spread_and_progress(people: People, cells: CellList, settings: H1N1Settings, keys: H1N1Keys, part: int) -> None:
    start, end = people.bounds[part], people.bounds[part + 1]
    if people.counts[:, SOURCES].sum():
        spread(people, cells, settings, keys, start, end)
    incubate(people, settings, keys, start, end)
    seek_vaccine(people, settings, keys, start, end)
    recover_or_die(people, settings, keys, start, end)
    take_census(people, part)


@inlined
def add_up(people: People) -> None:
    tally, counts = people.tally[0], people.counts
    tally.susceptible = counts[:, SUSCEPTIBLE].sum()
    tally.incubating = counts[:, INCUBATING].sum()
    tally.infected = counts[:, INFECTED].sum()
    tally.recovered = counts[:, RECOVERED].sum()
    tally.vaccine_immune = counts[:, VACCINE_IMMUNE].sum()
    tally.dead = counts[:, DEAD].sum()
    tally.quarantined = counts[:, IN_QUARANTINE].sum()
    tally.cases = tally.infected + tally.recovered + tally.dead
    rules.close_hour(people.tally)


@inlined
def close_hour(people: People, settings: H1N1Settings, keys: H1N1Keys) -> None:
    """Hand out doses in order while they last. They protect days later, so this can wait until the hour's end."""
    hour = people.tally[0].step + 1
    if vaccinating(people, settings):
        for block in range(0, settings.population, BLOCK):
            waiting = people.wants_dose[block // BLOCK]
            while waiting:
                who = block + lowest_bit(waiting)
                waiting &= waiting - ONE
                if people.protected_at[who] == rules.UNVACCINATED and people.doses_given[0] < settings.doses:
                    people.doses_given[0] += 1
                    people.protected_at[who] = rules.protection_hour(settings.efficacy, keys.protection, who, hour)
    people.tally[0].step = hour
    add_up(people)


@kernel
def advance(
    people: People, cells: CellList, settings: H1N1Settings, keys: H1N1Keys, rows: np.ndarray, stages: int, part: int
) -> None:
    """Take an hour for each row, or, for threads, only some stages of one hour.

    The stages share one kernel because that compiles sooner than a kernel for each.
    """
    for row in range(len(rows)):
        if stages & MOVING:
            move_and_shed(people, cells, settings, keys, part)
        if stages & LISTING:
            list_sources(people, cells, part)
        if stages & SPREADING:
            spread_and_progress(people, cells, settings, keys, part)
        if stages & CLOSING:
            close_hour(people, settings, keys)
            rows[row] = people.tally[0]
