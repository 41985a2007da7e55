"""Fetching what the coming events and records will need: a place, then its seats, then whoever sits there.

Keyed draws tell whom each will take, unless the place changes first. A wrong guess costs time and changes nothing.
"""

from typing import Any

from numpy import uint64

from epimesa.core.draws import below
from epimesa.core.jit import inlined
from epimesa.core.vectors import fetch
from epimesa.modelfile.population.rules import FIRST_PLACE
from epimesa.modelfile.region.arrays.places import count_of, member, outside, size_of
from epimesa.modelfile.region.arrays.world import RegionRun

PLACES_AHEAD, SEATS_AHEAD, MEMBERS_AHEAD = 12, 8, 4
_EDGES = 4  # between states, whose seats are fetched


@inlined
def _fetch_place(run: RegionRun, home: Any) -> None:
    fetch(run.land.places, home)
    fetch(run.land.ends, home * outside(run))


@inlined
def _fetch_seats(run: RegionRun, home: Any, seat: int) -> None:
    start = run.land.places[home].start
    fetch(run.land.seats, start + seat)
    for state in range(uint64(min(outside(run), _EDGES))):
        fetch(run.land.seats, start + run.land.ends[home, state])


@inlined
def _fetch_individual(run: RegionRun, who: Any) -> None:
    fetch(run.world.clocks, who)
    fetch(run.world.states, who)
    fetch(run.land.residents, who)
    if run.plan.slots[0].groups:
        fetch(run.world.groups, who)
        fetch(run.land.born, who)
    if len(run.world.marks):
        fetch(run.world.marks, who)


@inlined
def _next_target(run: RegionRun, home: Any) -> Any:
    state = run.policy.pairs[0].target
    drawn = below(count_of(run, home, state), run.draws.home_target, home, run.land.places[home].contacts, 0)
    return member(run, home, max(run.land.ends[home, uint64(state)] - 1 - drawn, 0))


@inlined
def foresee_events(run: RegionRun, head: int) -> None:
    count, coming = run.calendar.status[0].count, run.calendar.sorted
    if head + PLACES_AHEAD < count:
        entry = coming[uint64(head + PLACES_AHEAD)]
        _fetch_place(run, entry.other)
        _fetch_individual(run, entry.who if entry.who < FIRST_PLACE else 0)
    if 0 <= head + SEATS_AHEAD < count:
        _fetch_seats(run, uint64(coming[uint64(head + SEATS_AHEAD)].other), 0)
    if 0 <= head + MEMBERS_AHEAD < count and coming[uint64(head + MEMBERS_AHEAD)].who >= FIRST_PLACE:
        _fetch_individual(run, _next_target(run, uint64(coming[uint64(head + MEMBERS_AHEAD)].other)))


@inlined
def _first_loaded(run: RegionRun, home: Any, number: int) -> int:
    return below(size_of(run, home), run.draws.loading, number, run.land.progress[0].lap, 0)


@inlined
def foresee_records(run: RegionRun, number: int) -> None:
    records = run.trade.records
    if number + PLACES_AHEAD >= len(records):
        return
    record = records[uint64(number + PLACES_AHEAD)]
    _fetch_place(run, record.origin)
    _fetch_place(run, record.destination)
    record = records[uint64(number + SEATS_AHEAD)]
    if record.origin >= 0:
        _fetch_seats(run, uint64(record.origin), _first_loaded(run, uint64(record.origin), number + SEATS_AHEAD))
    if record.destination >= 0:
        _fetch_seats(run, uint64(record.destination), 0)
    record = records[uint64(number + MEMBERS_AHEAD)]
    if record.origin >= 0:
        home = uint64(record.origin)
        _fetch_individual(run, member(run, home, _first_loaded(run, home, number + MEMBERS_AHEAD)))
