"""An individual's coming, ageing, changes of state and leaving."""

from typing import Any

import numpy as np
from numpy import uint64

from epimesa.core.jit import inlined
from epimesa.modelfile.arrays import calendar as queue
from epimesa.modelfile.arrays.clocks import (
    contact_rate,
    draw_due,
    draw_leaving,
    first_mark_to_end,
    group_of,
    unmark,
)
from epimesa.modelfile.arrays.events import count_in, count_infected
from epimesa.modelfile.population.rules import LEFT
from epimesa.modelfile.population.waits import unit_wait
from epimesa.modelfile.region.arrays.places import outside, reseat
from epimesa.modelfile.region.arrays.world import RegionRun
from epimesa.reading.region.columns import NONE


@inlined
def count_flow(run: RegionRun, slot: int) -> None:
    run.world.counts[uint64(slot)] += slot != 0


@inlined
def birthday(run: RegionRun, who: Any) -> float:
    if not len(run.land.born) or run.world.states[who] == outside(run):
        return np.inf
    return run.land.born[who] + run.trade.ages[run.world.groups[who] + 1]


@inlined
def expect(run: RegionRun, who: Any) -> None:
    own = run.world.clocks[who]
    time = min(min(own.leaving, own.contact), min(first_mark_to_end(run, who)[0], birthday(run, who)))
    if time < run.calendar.status[0].horizon:
        queue.add(run.calendar, time, np.int64(who), run.land.residents[who].place)


@inlined
def plan_contact(run: RegionRun, who: Any, state: Any, group: Any, nth: int, now: float) -> None:
    """Beyond their own place. Its target is drawn when it comes, since those who are there may have changed."""
    own, rate = run.world.clocks[who], contact_rate(run, who, state, group)
    own.nth, own.contact = nth, now + unit_wait(run.keys.contact, who, own.stay, nth) * (1 / rate) if rate else np.inf


@inlined
def set_clocks(run: RegionRun, who: Any, new_stay: bool, new_hazards: bool, first_draw: int, now: float) -> None:
    state, group = run.plan.states[run.world.states[who]], group_of(run, who)
    if new_hazards:
        draw_leaving(run, who, state, group, new_stay, first_draw, now)
    plan_contact(run, who, state, group, first_draw, now)
    expect(run, who)


@inlined
def _untag(run: RegionRun, who: Any) -> None:
    resident = run.land.residents[who]
    if resident.tag != NONE:
        run.land.bearers[resident.tag], resident.tag = LEFT, NONE


@inlined
def rename(run: RegionRun, who: Any, tag: int) -> None:
    _untag(run, who)
    resident, progress = run.land.residents[who], run.land.progress[0]
    resident.tag, resident.serial = tag, progress.serial if tag == NONE else tag
    progress.serial += tag == NONE
    if tag != NONE:
        run.land.bearers[tag] = who


@inlined
def newcomer(run: RegionRun, home: Any, tag: int) -> Any:
    progress = run.land.progress[0]
    who = uint64(progress.used if progress.free == NONE else progress.free)
    resident = run.land.residents[who]
    if progress.free == NONE:
        progress.used += 1
    else:
        progress.free = resident.seat
    resident.place, resident.tag = home, NONE
    rename(run, who, tag)
    return who


@inlined
def become(run: RegionRun, who: Any, code: int, now: float) -> None:
    """Either state may be the outside. Their clocks are still to be set, unless they leave."""
    world = run.world
    counters = run.trade.counters[0]
    group = group_of(run, who)
    before = np.int64(run.world.states[who])
    world.states[who] = code
    if before != outside(run):
        count_in(run, before, group, -1)
    if code != outside(run):
        count_in(run, code, group, 1)
    world.counts[uint64(counters.population)] += np.int64(before == outside(run)) - (code == outside(run))
    count_infected(run, run.plan.states[uint64(code)].infected - run.plan.states[uint64(before)].infected, now)
    reseat(run, who, before, code, now)
    world.clocks[who].stay += 1
    if code == outside(run):
        if len(world.marks):
            unmark(run, who, -1)
        _untag(run, who)
        world.clocks[who].leaving = world.clocks[who].contact = np.inf
        run.land.residents[who].seat, run.land.progress[0].free = run.land.progress[0].free, who
        count_flow(run, counters.exits)


@inlined
def join(run: RegionRun, who: Any, group: int) -> None:
    count_in(run, run.world.states[who], group_of(run, who), -1)
    run.world.groups[who] = group
    count_in(run, run.world.states[who], uint64(group), 1)


@inlined
def grow_older(run: RegionRun, who: Any, now: float) -> None:
    before, state, column = np.int64(run.world.groups[who]), run.plan.states[run.world.states[who]], 0
    join(run, who, before + 1)
    run.world.clocks[who].stay += 1
    for index in range(state.first_way, state.last_way):
        way = run.plan.ways_out[index]
        if run.plan.ways[way].timed:
            if run.plan.open_to[way, before] != run.plan.open_to[way, before + 1]:  # a closed one's wait is endless
                run.world.dues[who, column] = draw_due(run, who, way, uint64(before + 1), now)
            column += 1
