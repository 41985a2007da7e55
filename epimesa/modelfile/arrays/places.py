"""A place's members, and its one clock for all the contacts among them."""

import numpy as np
from numpy import uint64

from epimesa.core.draws import below, uniform
from epimesa.core.jit import inlined
from epimesa.modelfile.arrays import calendar
from epimesa.modelfile.arrays.calendar import Calendar
from epimesa.modelfile.arrays.marks import group_of
from epimesa.modelfile.arrays.world import PlaceArrays, Simulation
from epimesa.modelfile.population.rules import FIRST_PLACE, NONE, pair_rate
from epimesa.modelfile.population.waits import unit_wait
from epimesa.networks.links import Contacts, pick_by_weight

# Members.


@inlined
def size_of(ends: np.ndarray, place: uint64) -> np.int64:
    return np.int64(ends[place, uint64(ends.shape[1] - 1)])


@inlined
def count_of(ends: np.ndarray, place: uint64, state: int) -> np.int64:
    return np.int64(ends[place, uint64(state)] - (ends[place, uint64(state - 1)] if state else 0))


@inlined
def member(places: PlaceArrays, place: uint64, position: int) -> uint64:
    return uint64(places.members[uint64(places.each[place].start + position)])


@inlined
def make_room(sim: Simulation, places: PlaceArrays, place: uint64, arrivals: int) -> bool:
    """A place that is full moves to the end of `members`. If that is full too, the kernel stops for a longer array."""
    status, own = places.status[0], places.each[place]
    size = size_of(places.ends, place)
    if size + arrivals <= own.room:
        return True
    room = (size + arrivals) * 3 // 2 + 8
    if status.members_used + room > len(places.members):
        status.needed = status.members_used + room
        sim.world.status[0].work = 0
        return False
    for position in range(size):
        places.members[status.members_used + position] = places.members[own.start + position]
    own.start = status.members_used
    own.room = room
    status.members_used += room
    return True


@inlined
def regroup(sim: Simulation, places: PlaceArrays, who: uint64, before: int, after: int, now: float) -> None:
    """Move a member from one state's part of their place to another's. The state after the last is outside the place.

    They cross the states between, and swap with one member of each, so the members stay in the order of their states.
    """
    resident, outside = places.residents[who], places.ends.shape[1]
    place = uint64(resident.place)
    own = places.each[place]
    position = size_of(places.ends, place) if before == outside else np.int64(resident.position)
    upwards = before < after
    for step in range(abs(after - before)):
        state = uint64(before + step if upwards else before - 1 - step)
        edge = np.int64(places.ends[place, state]) - upwards
        places.ends[place, state] = edge + (not upwards)
        displaced = who if edge == position else uint64(places.members[uint64(own.start + edge)])
        places.members[uint64(own.start + position)] = displaced
        places.residents[displaced].position = position
        position = edge
    if after != outside:
        places.members[uint64(own.start + position)] = who
        resident.position = position
    note_infectiousness(sim, own, who, after)
    change = sim.model.states[uint64(after)].infected - sim.model.states[uint64(before)].infected
    if change:
        _count_infected_place(sim.world.counts, sim.model.columns[0], own, change, now)
    set_place_clock(sim.calendar, places, place, now)


@inlined
def _count_infected_place(counts: np.ndarray, columns: np.record, own: np.record, change: int, now: float) -> None:
    counts[uint64(columns.infected_places)] += np.int64(own.infected == 0) - (own.infected + change == 0)
    own.infected += change
    if np.isnan(own.first_infected) and own.infected:
        own.first_infected = now
        counts[columns.ever_infected_places] += 1


@inlined
def note_infectiousness(sim: Simulation, own: np.record, who: uint64, code: int) -> None:
    """The place's clock must run fast enough for the most infectious member that it has had."""
    state = sim.model.states[uint64(code)]
    if len(sim.world.infectiousness) and state.first_route < state.last_route:
        own.strongest = max(own.strongest, sim.world.infectiousness[who])


# The clock.


@inlined
def _total_rate(pairs: np.ndarray, ends: np.ndarray, place: uint64, totals: np.ndarray) -> float:
    total, size = 0.0, size_of(ends, place)
    for index in range(uint64(len(pairs))):
        pair = pairs[index]
        sources, targets = count_of(ends, place, pair.source), count_of(ends, place, pair.target)
        total += pair_rate(pair.highest_rate, sources, targets, pair.per_link, size)
        totals[index] = total
    return total


@inlined
def set_place_clock(queue: Calendar, places: PlaceArrays, place: uint64, now: float) -> None:
    own = places.each[place]
    rate = _total_rate(places.rates.pairs, places.ends, place, places.pair_totals) * own.strongest
    if rate != own.rate:
        if own.rate:
            own.wait_left = (own.next_time - now) * own.rate
        own.rate = rate
        own.next_time = now + own.wait_left / rate if rate else np.inf
        queue_place(queue, own, place)


@inlined
def queue_place(queue: Calendar, own: np.record, place: uint64) -> None:
    """A clock that was put back needs no new entry, since the old one comes first and is then renewed."""
    if own.next_time < min(own.queued, queue.status[0].horizon):
        own.queued = own.next_time
        calendar.add(queue, own.next_time, FIRST_PLACE + np.int64(place), np.int32(place))


# Contacts.


@inlined
def one_in_state(places: PlaceArrays, place: uint64, state: int, key: int, nth: int) -> uint64:
    last = places.ends[place, uint64(state)] - 1
    drawn = below(count_of(places.ends, place, state), key, place, nth, 0)
    return member(places, place, max(last - drawn, 0))  # A prefetch may ask of a state that is empty.


@inlined
def contact_within(sim: Simulation, places: PlaceArrays, place: uint64, now: float) -> tuple[uint64, uint64, int]:
    """Its source, target and route. The clock runs at the highest rate, so a weaker source's route may be NONE."""
    own, keys, pairs = places.each[place], places.keys, places.rates.pairs
    nth = own.contacts
    own.contacts += 1
    own.next_time = now + unit_wait(keys.home_wait, place, nth + 1, 0) / own.rate
    index = 0
    if len(pairs) > 1:
        _total_rate(pairs, places.ends, place, places.pair_totals)
        index = pick_by_weight(places.pair_totals, 0, len(pairs), keys.home_pair, place, nth, 0)
    pair = pairs[uint64(index)]
    source = one_in_state(places, place, pair.source, keys.home_source, nth)
    target = one_in_state(places, place, pair.target, keys.home_target, nth)
    rate = places.rates.contacts[uint64(pair.route), group_of(sim, source)]
    if len(sim.world.infectiousness):
        rate *= sim.world.infectiousness[source]
    highest = pair.highest_rate * own.strongest
    if rate < highest and uniform(keys.home_chance, place, nth, 0) >= rate / highest:
        return source, target, NONE
    return source, target, pair.route


@inlined
def someone_near(
    places: PlaceArrays, links: Contacts, first_row: int, key: int, who: uint64, stay: int, nth: int
) -> int:
    """Any member of the neighbouring places; or themselves, if there is none."""
    row = first_row + places.residents[who].place
    near = links.neighbours[links.offsets[row] : links.offsets[row + 1]]
    total = 0
    for place in near:
        total += size_of(places.ends, uint64(place))
    position = below(total, key, who, stay, nth)
    for place in near:
        if position < size_of(places.ends, uint64(place)):
            return int(np.int64(member(places, uint64(place), position)))
        position -= size_of(places.ends, uint64(place))
    return int(np.int64(who))
