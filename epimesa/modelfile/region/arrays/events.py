"""What happens when an individual or a place wakes."""

from typing import Any

import numpy as np
from numpy import uint64

from epimesa.core.draws import below
from epimesa.core.jit import inlined
from epimesa.modelfile.arrays.clocks import contact_rate, first_mark_to_end, group_of, unmark
from epimesa.modelfile.arrays.events import be_reborn, conclude, note_infection, passes_on
from epimesa.modelfile.population.rules import FIRST_PLACE, instant
from epimesa.modelfile.population.waits import RETRY
from epimesa.modelfile.region.arrays import lives
from epimesa.modelfile.region.arrays.places import make_room, meet_at_home, member, outside, size_of
from epimesa.modelfile.region.arrays.world import RegionRun
from epimesa.networks.links import NOBODY, pick_by_weight
from epimesa.reading.region.columns import NONE


@inlined
def _anyone_else(run: RegionRun, who: Any, stay: int, nth: int) -> Any:
    """Oneself, if there is nobody."""
    while run.world.counts[run.trade.counters[0].population] > 1:
        other = uint64(below(run.land.progress[0].used, run.keys.target, who, stay, nth))
        if other != who and run.world.states[other] != outside(run):
            return other
        nth += RETRY
    return who


@inlined
def _someone_near(run: RegionRun, who: Any, row: int, stay: int, nth: int) -> Any:
    contacts, total = run.world.contacts, 0
    for link in range(contacts.offsets[row], contacts.offsets[row + 1]):
        total += size_of(run, uint64(contacts.neighbours[link]))
    seat = below(total, run.keys.target, who, stay, nth)
    for link in range(contacts.offsets[row], contacts.offsets[row + 1]):
        home = uint64(contacts.neighbours[link])
        if seat < size_of(run, home):
            return member(run, home, seat)
        seat -= size_of(run, home)
    return who


@inlined
def _meet_away(run: RegionRun, who: Any) -> tuple[Any, int]:
    state, own = run.plan.states[run.world.states[who]], run.world.clocks[who]
    stay, nth = np.int64(own.stay), np.int64(own.nth)
    contact_rate(run, who, state, group_of(run, who))
    channel = pick_by_weight(
        run.world.totals, state.first_channel, state.last_channel, run.keys.channel, who, stay, nth
    )
    first_row = run.tuning.channels[channel].first_row
    if first_row == NOBODY:
        return _anyone_else(run, who, stay, nth), channel
    return _someone_near(run, who, first_row + run.land.residents[who].place, stay, nth), channel


@inlined
def _take(run: RegionRun, who: Any, way: Any, mother: Any, now: float) -> None:
    """`mother` is the individual themselves, but in a birth."""
    if run.plan.ways[way].newborn and len(run.land.born) and who == mother:
        lives.join(run, who, 0)
    if run.plan.ways[way].newborn or who != mother:
        if who == mother:
            lives.rename(run, who, NONE)
        if len(run.land.born):
            run.land.born[who] = now
        be_reborn(run, who, group_of(run, who))
    lives.become(
        run, who, np.int64(conclude(run, who, way, group_of(run, mother), run.land.residents[who].place, now)), now
    )


@inlined
def wake(run: RegionRun, index: int, now: float) -> None:
    """It is in one piece, so that each large step is compiled once."""
    world, residents = run.world, run.land.residents
    who = mover = uint64(index)
    way, channel, renewed = NOBODY, NOBODY, False
    if index >= FIRST_PLACE:
        who, mover, channel = meet_at_home(run, uint64(index - FIRST_PLACE), now)
    else:
        own = world.clocks[who]
        end, mark = first_mark_to_end(run, who)
        if end == now:
            unmark(run, who, mark)
        elif lives.birthday(run, who) == now:
            lives.grow_older(run, who, now)
            renewed = True
        elif own.leaving == now and not run.plan.ways[own.way].birth:
            way = int(np.int64(own.way))
        elif own.leaving == now:
            if make_room(run, uint64(residents[who].place), 1, 1):
                way, mover, renewed = int(np.int64(own.way)), lives.newcomer(run, residents[who].place, NONE), True
                world.groups[mover] = 0 if len(run.land.born) else world.groups[who]
                lives.count_flow(run, run.trade.counters[0].births)
                own.stay += 1
        elif own.contact == now:
            mover, channel = _meet_away(run, who)
            lives.plan_contact(run, who, run.plan.states[world.states[who]], group_of(run, who), own.nth + 1, now)
        else:  # their clocks have been set again since
            return
        if not renewed and way == NOBODY:
            lives.expect(run, who)
    if channel != NOBODY and passes_on(run, who, mover, run.tuning.channels[uint64(channel)], instant(now)):
        taken = run.tuning.channels[uint64(channel)]
        serials = (
            (residents[who].serial, residents[mover].serial) if len(world.infections) else (np.int32(0), np.int32(0))
        )
        note_infection(run, serials[0], serials[1], group_of(run, mover), taken, now)
        who, way = mover, taken.way
    if way != NOBODY:
        _take(run, mover, uint64(way), who, now)
    for turn in range(np.int64(not renewed), 1 + (way != NOBODY)):
        lives.set_clocks(run, mover if turn else who, turn == 1, True, 0, now)
