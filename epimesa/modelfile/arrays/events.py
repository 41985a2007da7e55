"""What happens when an individual wakes."""

from typing import Any

import numpy as np
from numpy import uint64

from epimesa.core.draws import uniform
from epimesa.core.jit import inlined
from epimesa.core.vectors import lowest_bit
from epimesa.modelfile.arrays.clocks import (
    begin_stay,
    draw_infectiousness,
    expect,
    first_mark_to_end,
    group_of,
    plan_contact,
    put_on,
    unmark,
)
from epimesa.modelfile.arrays.tables import NOW
from epimesa.modelfile.arrays.world import Run
from epimesa.networks.links import pick_by_weight


@inlined
def set_time(counts: np.ndarray, slot: int, time: float) -> None:
    counts[slot] = np.float64(time).view(np.int64)


@inlined
def count_infected(run: Run, change: int, now: float) -> None:
    slots, counts = run.plan.slots[0], run.world.counts
    run.world.status[0].infected += change
    infected = counts[uint64(slots.infected)] = run.world.status[0].infected
    if infected > counts[uint64(slots.peak)]:
        counts[slots.peak] = infected
        set_time(counts, slots.peak_time, now)
    if infected <= 1 and change:
        set_time(counts, slots.eradication, np.nan if infected else now)


@inlined
def count_in(run: Run, code: Any, group: Any, amount: int) -> None:
    slots, counts = run.plan.slots[0], run.world.counts
    counts[uint64(slots.states + code)] += amount
    if slots.groups:
        counts[uint64(slots.by_group + code * slots.groups) + group] += amount


@inlined
def move(run: Run, who: Any, code: Any, group: Any, now: float) -> None:
    before, run.world.states[who] = run.world.states[who], code
    count_in(run, before, group, -1)
    count_in(run, code, group, 1)
    count_infected(run, run.plan.states[code].infected - run.plan.states[before].infected, now)
    run.world.clocks[who].stay += 1


@inlined
def be_reborn(run: Run, who: Any, group: Any) -> None:
    if len(run.world.marks):
        unmark(run, who, -1)
    if len(run.world.infectiousness):
        draw_infectiousness(run, who, group, np.int64(run.world.clocks[who].stay) + 1)


@inlined
def conclude(run: Run, who: Any, index: Any, group: Any, seen_at: Any, now: float) -> Any:
    """All of a transition but the move, whose state it returns."""
    world, way, stay, outcome = run.world, run.plan.ways[index], np.int64(run.world.clocks[who].stay), 0
    if way.outcomes > 1:
        outcome = pick_by_weight(run.tuning.outcomes[index, group], 0, way.outcomes, run.keys.outcome, who, stay, 0)
    marks = way.marks
    while marks:
        code = lowest_bit(marks)
        if uniform(run.keys.marking, who, stay, code) < run.tuning.marking[index, code, group]:
            put_on(run, who, code, run.keys.lasting, stay, code, now)
        marks &= marks - 1
    if way.series:
        world.counts[way.series] += 1
        if way.watchers:
            world.seen[seen_at] |= way.watchers
    return run.plan.destinations[index, uint64(outcome)]


@inlined
def _chance_to_infect(run: Run, who: Any, other: Any, layer: int) -> float:
    chance, matters = 1.0, run.plan.matters[uint64(layer)]
    for bearer, effects in ((who, run.tuning.infects), (other, run.tuning.catches)):
        marks = run.world.marks[bearer] & matters
        while marks:
            chance *= effects[lowest_bit(marks), group_of(run, bearer)]
            marks &= marks - 1
    return chance


@inlined
def passes_on(run: Run, who: Any, other: Any, channel: Any, nth: Any) -> bool:
    """Whether a contact moves its target."""
    world, way = run.world, uint64(channel.way)
    if run.plan.prospects[way, world.states[other]] != NOW or other == who:
        return False
    if run.plan.slots[0].groups and not run.plan.open_to[way, world.groups[other]]:
        return False
    if len(world.marks):
        chance = _chance_to_infect(run, who, other, channel.layer)
        if chance < 1 and uniform(run.keys.passing, who, world.clocks[who].stay, nth) >= chance:
            return False
    return True


@inlined
def note_infection(run: Run, source: Any, target: Any, group: Any, channel: Any, now: float) -> None:
    world, slots = run.world, run.plan.slots[0]
    if run.plan.ways[uint64(channel.way)].infection:
        world.counts[uint64(slots.cases)] += 1
        if slots.groups:
            world.counts[uint64(slots.cases_by_group) + group] += 1
        if len(world.infections):
            entry = world.infections[world.status[0].logged]
            entry.time, entry.source, entry.target, entry.layer = now, source, target, channel.layer
            world.status[0].logged += 1


@inlined
def wake(run: Run, who: Any, now: float) -> None:
    world, own = run.world, run.world.clocks[who]
    end, mark = first_mark_to_end(run, who)
    if end == now:
        unmark(run, who, mark)
        expect(run, who)
        return
    mover, way = who, uint64(own.way)
    if own.leaving != now:
        if own.contact != now:  # their clocks have been set again since
            return
        channel = run.tuning.channels[own.channel]
        mover, way = uint64(own.target), uint64(channel.way)
        infects = passes_on(run, who, mover, channel, own.nth)
        plan_contact(run, who, run.plan.states[world.states[who]], group_of(run, who), own.nth + 1, now)
        expect(run, who)
        if not infects:
            return
        note_infection(run, who, mover, group_of(run, mover), channel, now)
    group = group_of(run, mover)
    if run.plan.ways[way].newborn:
        be_reborn(run, mover, group)
    code = conclude(run, mover, way, group, mover, now)
    move(run, mover, code, group, now)
    begin_stay(run, mover, code, group, now)
    expect(run, mover)
