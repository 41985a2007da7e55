"""A place's members and its clock."""

from typing import Any

import numpy as np
from numpy import uint64

from epimesa.core.draws import below, uniform
from epimesa.core.jit import inlined
from epimesa.modelfile.arrays import calendar as queue
from epimesa.modelfile.arrays.clocks import group_of
from epimesa.modelfile.population.rules import FIRST_PLACE, pair_rate
from epimesa.modelfile.population.waits import unit_wait
from epimesa.modelfile.region.arrays.world import RegionRun
from epimesa.networks.links import NOBODY, pick_by_weight


@inlined
def outside(run: RegionRun) -> int:
    """The state of those who have left."""
    return run.land.ends.shape[1]


@inlined
def size_of(run: RegionRun, home: Any) -> Any:
    return np.int64(run.land.ends[home, uint64(outside(run) - 1)])


@inlined
def count_of(run: RegionRun, home: Any, state: int) -> Any:
    return np.int64(run.land.ends[home, uint64(state)] - (run.land.ends[home, uint64(state - 1)] if state else 0))


@inlined
def member(run: RegionRun, home: Any, seat: int) -> Any:
    return uint64(run.land.seats[uint64(run.land.places[home].start + seat)])


@inlined
def make_room(run: RegionRun, home: Any, arrivals: int, newcomers: int) -> bool:
    """Otherwise the kernel must come back for longer arrays."""
    land, progress, place, size = run.land, run.land.progress[0], run.land.places[home], size_of(run, home)
    slots = run.world.counts[uint64(run.trade.counters[0].population)] + newcomers
    room = 0 if size + arrivals <= place.room else (size + arrivals) * 3 // 2 + 8
    if slots > len(land.residents) or progress.seated + room > len(land.seats):
        progress.needs_slots, progress.needs_seats, run.world.status[0].work = slots, progress.seated + room, 0
        return False
    if room:
        for seat in range(size):
            land.seats[progress.seated + seat] = land.seats[place.start + seat]
        place.start, place.room = progress.seated, room
        progress.seated += room
    return True


@inlined
def _seat(run: RegionRun, start: int, seat: int, who: Any) -> None:
    run.land.seats[uint64(start + seat)], run.land.residents[who].seat = who, seat


@inlined
def reseat(run: RegionRun, who: Any, before: int, after: int, now: float) -> None:
    land, counts, counters = run.land, run.world.counts, run.trade.counters[0]
    home = uint64(land.residents[who].place)
    place = land.places[home]
    start, seat = place.start, size_of(run, home) if before == outside(run) else np.int64(land.residents[who].seat)
    rightwards = before < after
    for step in range(abs(after - before)):
        state = uint64(before + step if rightwards else before - 1 - step)
        edge = np.int64(land.ends[home, state]) - rightwards
        land.ends[home, state] = edge + (not rightwards)
        _seat(run, start, seat, who if edge == seat else uint64(land.seats[uint64(start + edge)]))
        seat = edge
    if after != outside(run):
        _seat(run, start, seat, who)
    note_strength(run, place, who, after)
    change = run.plan.states[uint64(after)].infected - run.plan.states[uint64(before)].infected
    if change:
        counts[uint64(counters.infected_places)] += np.int64(place.infected == 0) - (place.infected + change == 0)
        place.infected += change
        if np.isnan(place.first_infected) and place.infected:
            place.first_infected = now
            counts[counters.ever_infected_places] += 1
    set_clock(run, home, now)


@inlined
def note_strength(run: RegionRun, place: Any, who: Any, code: int) -> None:
    state = run.plan.states[uint64(code)]
    if len(run.world.infectiousness) and state.first_channel < state.last_channel:
        place.strongest = max(place.strongest, run.world.infectiousness[who])


@inlined
def _total(run: RegionRun, home: Any) -> float:
    total, size = 0.0, size_of(run, home)
    for index in range(uint64(len(run.policy.pairs))):
        pair = run.policy.pairs[index]
        sources, targets = count_of(run, home, pair.source), count_of(run, home, pair.target)
        total += pair_rate(pair.top, sources, targets, pair.per_link, size)
        run.land.totals[index] = total
    return total


@inlined
def set_clock(run: RegionRun, home: Any, now: float) -> None:
    place = run.land.places[home]
    rate = _total(run, home) * place.strongest
    if rate != place.rate:
        if place.rate:
            place.left = (place.next_time - now) * place.rate
        place.rate, place.next_time = rate, now + place.left / rate if rate else np.inf
        remind(run, home)


@inlined
def remind(run: RegionRun, home: Any) -> None:
    """A clock that was put back needs no new entry: the old one comes first, and is then renewed."""
    place = run.land.places[home]
    if place.next_time < min(place.reminded, run.calendar.status[0].horizon):
        place.reminded = place.next_time
        queue.add(run.calendar, place.next_time, FIRST_PLACE + np.int64(home), np.int32(home))


@inlined
def _one_in(run: RegionRun, home: Any, state: int, key: int, nth: int) -> Any:
    last = run.land.ends[home, uint64(state)] - 1
    return member(run, home, last - below(count_of(run, home, state), key, home, nth, 0))


@inlined
def meet_at_home(run: RegionRun, home: Any, now: float) -> tuple[Any, Any, int]:
    """The source, the target and the channel; or NOBODY for the channel."""
    place, draws, index = run.land.places[home], run.draws, 0
    nth = place.contacts
    place.contacts += 1
    place.next_time = now + unit_wait(draws.home_wait, home, nth + 1, 0) / place.rate
    if len(run.policy.pairs) > 1:
        _total(run, home)
        index = pick_by_weight(run.land.totals, 0, len(run.policy.pairs), draws.home_pair, home, nth, 0)
    pair = run.policy.pairs[uint64(index)]
    source = _one_in(run, home, pair.source, draws.home_source, nth)
    target = _one_in(run, home, pair.target, draws.home_target, nth)
    rate = run.policy.at_home[uint64(pair.channel), group_of(run, source)]
    if len(run.world.infectiousness):
        rate *= run.world.infectiousness[source]
    top = pair.top * place.strongest
    if rate < top and uniform(draws.home_chance, home, nth, 0) >= rate / top:
        return source, target, NOBODY
    return source, target, pair.channel
