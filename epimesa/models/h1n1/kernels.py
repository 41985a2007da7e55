"""An hour of H1N1 on arrays: `Person`'s phases, in the same order.

People are split into parts that threads can step side by side. A phase first flags, in a loop that
vectorises, the few to whom something happens, and then visits only them.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy import float32, int32, uint32

from epimesa.core.draws import happens
from epimesa.core.jit import inlined, kernel
from epimesa.core.vectors import count_all, find_all, span
from epimesa.models.h1n1 import rules
from epimesa.models.h1n1.rules import H1N1Keys, H1N1Settings, State

SUSCEPTIBLE, INCUBATING, INFECTED, RECOVERED, VACCINE_IMMUNE, DEAD = map(np.uint8, State)
IN_QUARANTINE, SOURCES = 6, 7  # further columns of `counts`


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
    flag: np.ndarray
    wants_dose: np.ndarray
    found: np.ndarray
    bounds: np.ndarray  # where each part starts
    counts: np.ndarray  # a row for each part


class CellList(NamedTuple):
    """Each contagious person is listed in the cells, four at most, that their circle touches."""

    columns: int
    rows: int
    margin: float  # the radius, and a little for rounding
    sources: np.ndarray
    occupied: np.ndarray  # a bit for each cell
    first: np.ndarray  # an occupied cell's first entry: 4 × (place in `sources`) + corner
    following: np.ndarray


@kernel
def populate(people: People, settings: H1N1Settings, keys: H1N1Keys) -> None:
    for who in range(settings.population):
        place = rules.starting_place(keys.place, who, settings.width, settings.height)
        people.x[who], people.y[who], people.heading[who], people.reach[who] = place
        if who < settings.first_cases:
            people.shedding[who] = rules.shedding_hours(keys.shedding, who)
            fall_ill(people, settings, keys, who)
    for part in range(len(people.counts)):
        take_census(people, part)
    add_up(people)


@inlined
def move(people: People, settings: H1N1Settings, key: int, start: int, end: int, hour: int) -> None:
    x, y, heading, reach = people.x, people.y, people.heading, people.reach
    state, quarantined = people.state, people.quarantined
    for who in span(start, end):
        free = (state[who] != DEAD) & (quarantined[who] == 0)
        moves = free & rules.wants_to_move(settings.mobility, key, who, hour)
        old = x[who], y[who], heading[who]
        new = rules.stride(old[0], old[1], old[2], reach[who], settings.width, settings.height, key, who, hour)
        x[who], y[who], heading[who] = new if moves else old


@inlined
def shed(people: People, cells: CellList, part: int, start: int, end: int) -> None:
    state, shedding, flag = people.state, people.shedding, people.flag
    for who in span(start, end):
        carrier = (state[who] == INCUBATING) | (state[who] == INFECTED)
        ripe = people.incubation[who] <= rules.CONTAGIOUS_BEFORE_ONSET
        contagious = carrier & ripe & (shedding[who] > 0) & (people.quarantined[who] == 0)
        shedding[who] -= contagious
        flag[who] = contagious
    people.counts[part, SOURCES] = find_all(flag, 1, start, end, cells.sources) - start


@kernel
def move_and_shed(people: People, cells: CellList, settings: H1N1Settings, keys: H1N1Keys, part: int) -> None:
    start, end = people.bounds[part], people.bounds[part + 1]
    move(people, settings, keys.move, start, end, people.tally[0].step + 1)
    shed(people, cells, part, start, end)


@inlined
def _cells_touched(position: float, margin: float, scale: float, count: int) -> tuple[int, int]:
    low, high = int((position - margin) * scale + 1) - 1, int((position + margin) * scale)
    return (count - 1 if low < 0 else min(low, count - 1)), (0 if high >= count else high)


@kernel
def list_sources(people: People, cells: CellList, settings: H1N1Settings, keys: H1N1Keys, band: int) -> None:
    """Fill one band of the cell list. Bands share no word, so threads need no lock."""
    bands, words = len(people.counts), len(cells.occupied)
    first_word, end_word = words * band // bands, words * (band + 1) // bands
    cells.occupied[first_word:end_word] = 0
    across, up = cells.columns / settings.width, cells.rows / settings.height
    for part in range(bands):
        for place in range(people.bounds[part], people.bounds[part] + people.counts[part, SOURCES]):
            source = cells.sources[place]
            bottom, top = _cells_touched(people.y[source], cells.margin, up, cells.rows)
            left, right = _cells_touched(people.x[source], cells.margin, across, cells.columns)
            for corner in range(4):
                repeated = (corner & 1 and left == right) or (corner & 2 and bottom == top)
                cell = (top if corner & 2 else bottom) * cells.columns + (right if corner & 1 else left)
                if not repeated and first_word <= cell >> 5 < end_word:
                    word, bit = cells.occupied[cell >> 5], uint32(1 << (cell & 31))
                    cells.following[4 * place + corner] = cells.first[cell] if word & bit else -1
                    cells.first[cell] = 4 * place + corner
                    cells.occupied[cell >> 5] = word | bit


@inlined
def _cell_of(x: Any, y: Any, columns: int, rows: int, width: float, height: float) -> Any:
    column = min(int32(x * float32(columns / width)), int32(columns - 1))
    row = min(int32(y * float32(rows / height)), int32(rows - 1))
    return uint32(row * int32(columns) + column)


@inlined
def spread(people: People, cells: CellList, settings: H1N1Settings, keys: H1N1Keys, start: int, end: int) -> None:
    """Each susceptible looks for sources: the same pairs, with the same draws, as sources looking for them."""
    x, y, flag, cell_of = people.x, people.y, people.flag, people.found
    width, height, hour = settings.width, settings.height, people.tally[0].step + 1
    for who in span(start, end):
        cell_of[who] = _cell_of(x[who], y[who], cells.columns, cells.rows, width, height)
    for who in span(start, end):
        cell = uint32(cell_of[who])
        flag[who] = (cells.occupied[cell >> uint32(5)] >> (cell & uint32(31))) & (people.state[who] == SUSCEPTIBLE)
    for who in people.found[start : find_all(flag, 1, start, end, people.found)]:
        entry = cells.first[_cell_of(x[who], y[who], cells.columns, cells.rows, width, height)]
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
    state, protected_at, hour = people.state, people.protected_at, people.tally[0].step + 1
    if people.doses_given[0]:
        for who in span(start, end):
            protected = (state[who] == SUSCEPTIBLE) & (protected_at[who] == int32(hour))
            state[who] = VACCINE_IMMUNE if protected else state[who]
    if vaccinating(people, settings):
        for who in span(start, end):
            eligible = (state[who] == SUSCEPTIBLE) & (protected_at[who] == rules.UNVACCINATED)
            people.wants_dose[who] = eligible & happens(settings.dose_chance, keys.dose, who, hour)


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


@kernel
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
    tally.susceptible, tally.incubating = counts[:, SUSCEPTIBLE].sum(), counts[:, INCUBATING].sum()
    tally.infected, tally.recovered = counts[:, INFECTED].sum(), counts[:, RECOVERED].sum()
    tally.vaccine_immune, tally.dead = counts[:, VACCINE_IMMUNE].sum(), counts[:, DEAD].sum()
    tally.quarantined = counts[:, IN_QUARANTINE].sum()
    rules.close_hour(people.tally)


@kernel
def close_hour(people: People, settings: H1N1Settings, keys: H1N1Keys) -> None:
    """Hand out doses in order while they last. They protect days later, so this can wait until the hour's end."""
    hour = people.tally[0].step + 1
    if vaccinating(people, settings):
        for who in people.found[: find_all(people.wants_dose, 1, 0, settings.population, people.found)]:
            if people.doses_given[0] < settings.doses:
                people.doses_given[0] += 1
                people.protected_at[who] = rules.protection_hour(settings.efficacy, keys.protection, who, hour)
    people.tally[0].step = hour
    add_up(people)


@kernel
def advance(people: People, cells: CellList, settings: H1N1Settings, keys: H1N1Keys, rows: np.ndarray) -> None:
    for row in range(len(rows)):
        for part in range(len(people.counts)):
            move_and_shed(people, cells, settings, keys, part)
        for part in range(len(people.counts)):
            list_sources(people, cells, settings, keys, part)
        for part in range(len(people.counts)):
            spread_and_progress(people, cells, settings, keys, part)
        close_hour(people, settings, keys)
        rows[row] = people.tally[0]
