"""The records: exits, entries and moves."""

from typing import Any

import numpy as np
from numpy import uint64

from epimesa.core.draws import below, open_uniform, uniform
from epimesa.core.jit import inlined
from epimesa.core.vectors import lowest_bit
from epimesa.modelfile.arrays.clocks import change_marks, group_of
from epimesa.modelfile.arrays.events import be_reborn, conclude
from epimesa.modelfile.population import rules
from epimesa.modelfile.region.arrays import lives
from epimesa.modelfile.region.arrays.foresight import foresee_records
from epimesa.modelfile.region.arrays.places import make_room, member, outside, reseat, size_of
from epimesa.modelfile.region.arrays.world import TRIPS_KEPT, RegionRun
from epimesa.networks.links import pick_by_weight
from epimesa.reading.region.columns import NONE
from epimesa.reading.region.records import NEWBORN


@inlined
def _fits(run: RegionRun, who: Any, group: int, tag: int) -> bool:
    return (group < 0 or run.world.groups[who] == group) and (tag == NONE or run.land.residents[who].tag == NONE)


@inlined
def _fitting(run: RegionRun, home: Any, group: int, tag: int) -> int:
    count = 0
    for seat in range(size_of(run, home)):
        count += _fits(run, member(run, home, seat), group, tag)
    return count


@inlined
def _load(run: RegionRun, home: Any, wanted: int, group: int, tag: int) -> Any:
    """Into the truck. Those who fit are counted only after many misses, which changes no draw."""
    land, progress, size = run.land, run.land.progress[0], size_of(run, home)
    if tag != NONE and land.bearers[tag] != rules.UNKNOWN:
        land.truck[0] = land.bearers[tag]
        return np.int64(land.truck[0] >= 0 and land.residents[land.truck[0]].place == np.int64(home))
    wanted, loaded, tries = min(wanted, size), 0, 0
    while loaded < wanted:
        who = member(run, home, below(size, run.draws.loading, progress.record, progress.lap, tries))
        if _fits(run, who, group, tag) and not (loaded and land.aboard[who]):
            land.truck[uint64(loaded)] = who
            loaded += 1
            if loaded < wanted:
                land.aboard[who] = True
        tries += 1
        if tries == size:
            wanted = min(wanted, _fitting(run, home, group, tag))
    if loaded and tag != NONE:
        land.residents[land.truck[0]].tag, land.bearers[tag] = tag, land.truck[0]
    return loaded


@inlined
def _from_outside(run: RegionRun, home: Any, group: int, tag: int, now: float) -> tuple[Any, Any]:
    """A newcomer, and the state that they are to enter."""
    who, make_up, newborn = lives.newcomer(run, home, tag), run.trade.make_up, group == NEWBORN
    stay = np.int64(run.world.clocks[who].stay)
    if group == NONE and len(make_up) > 1:
        group = pick_by_weight(make_up, 0, len(make_up), run.draws.joining, who, stay, 0)
    run.world.groups[who] = group = max(group, 0)
    if len(run.land.born):
        run.land.born[who] = now - (
            0.0 if newborn else rules.age_in(run.trade.ages, group, run.draws.age, who, stay + 1)
        )
    be_reborn(run, who, uint64(group))
    lives.count_flow(run, run.trade.counters[0].entries)
    return who, np.int64(conclude(run, who, uint64(len(run.plan.ways) - 1), uint64(group), home, now))


@inlined
def _checked(run: RegionRun, who: Any, code: int, record: Any, turn: int, now: float) -> int:
    """Does a check, if it takes them. Returns their new state, or NONE."""
    world, check, home = run.world, run.policy.checks[code], uint64(record.origin)
    marks = world.marks[who] if len(world.marks) else 0
    if not (
        marks & (check.marked | check.unmarked) == check.marked
        and uniform(run.draws.checking, who, turn, code)
        < run.policy.checked[code, world.states[who], group_of(run, who)]
        and check.start <= now <= check.end
        and run.trade.purposes[code, record.purpose]
        and run.trade.origins[code, home]
        and open_uniform(run.draws.visiting, home, rules.instant(now), 0) < check.places
    ):
        return NONE
    change_marks(run, who, check.mark, check.unmark, turn, check.first_draw, now)
    lives.expect(run, who)
    lives.count_flow(run, check.series)
    world.seen[home] |= check.watchers
    return check.to


@inlined
def _may_move(run: RegionRun, who: Any, turn: int) -> bool:
    chance, marks = 1.0, run.world.marks[who] if len(run.world.marks) else 0
    while marks:
        chance *= run.policy.moves[lowest_bit(marks), group_of(run, who)]
        marks &= marks - 1
    return run.world.states[who] != outside(run) and (chance == 1 or uniform(run.draws.blocking, who, turn, 0) < chance)


@inlined
def _move(run: RegionRun, who: Any, record: Any, first: bool, now: float) -> None:
    code, progress = np.int64(run.world.states[who]), run.land.progress[0]
    for arriving in range(2):
        run.land.residents[who].place = record.destination if arriving else record.origin
        reseat(run, who, outside(run) if arriving else code, code if arriving else outside(run), now)
    lives.count_flow(run, run.trade.counters[0].moves)
    progress.trips += first
    trip = run.land.trips[uint64((progress.trips - 1) & (TRIPS_KEPT - 1))]
    trip.time, trip.origin, trip.destination = now, record.origin, record.destination
    trip.infected = run.plan.states[uint64(code)].infected + (0 if first else trip.infected)


@inlined
def _take(run: RegionRun, record: Any, now: float) -> bool:
    """Unless there is no room for it."""
    land, progress, counts, counters = run.land, run.land.progress[0], run.world.counts, run.trade.counters[0]
    enters, moves = record.origin == NONE, record.origin != NONE and record.destination != NONE
    home, group = uint64(record.destination if enters else record.origin), np.int64(record.group)
    tag, wanted = NONE if progress.lap else np.int64(record.tag), np.int64(record.count)
    if not wanted:
        wanted = rules.how_many(
            _fitting(run, home, group, tag), record.share, run.draws.proportion, progress.record, progress.lap
        )
    count = wanted if enters else min(wanted, size_of(run, home))
    if record.destination != NONE and not make_room(run, uint64(record.destination), count, count * enters):
        return False
    if not enters:
        count = _load(run, home, count, group, tag)
    elif tag != NONE and land.bearers[tag] >= 0:
        count = 0
    counts[uint64(counters.shortfall)] += wanted - count
    run.world.status[0].work -= 1 + count
    turn, first = progress.lap * len(run.trade.records) + progress.record, True
    for nth in range(count):
        who, code = uint64(0), outside(run)
        if enters:
            who, code = _from_outside(run, home, group, tag, now)
        else:
            who = uint64(land.truck[uint64(nth)])
            if wanted > 1:
                land.aboard[who] = False
        for check in range(len(run.policy.checks) if moves else 1):  # or else the one change, of coming or going
            code = _checked(run, who, check, record, turn, now) if moves else code
            if code != NONE:
                lives.become(run, who, code, now)
                if code != outside(run):
                    lives.set_clocks(run, who, True, True, 0, now)
        if moves and _may_move(run, who, turn):
            _move(run, who, record, first, now)
            first = False
        elif moves:
            counts[counters.blocked] += 1
    return True


@inlined
def take_batch(run: RegionRun) -> bool:
    """The records that are due next, unless work or room runs out first."""
    progress, trade = run.land.progress[0], run.trade
    while progress.record < trade.starts[progress.batch + 1]:
        foresee_records(run, progress.record)
        if run.world.status[0].work <= 0 or not _take(run, trade.records[uint64(progress.record)], progress.due):
            return False
        progress.record += 1
    progress.batch += 1
    if progress.batch == len(trade.times):
        progress.lap, progress.batch, progress.record = progress.lap + 1, 0, 0
    progress.due = rules.record_time(trade.times, progress.batch, progress.lap, trade.period, trade.pace)
    return True
