"""An individual's marks, and their next transition and contact."""

from typing import Any

import numpy as np
from numpy import uint64

from epimesa.core.jit import inlined
from epimesa.core.vectors import lowest_bit
from epimesa.modelfile.arrays import calendar as queue
from epimesa.modelfile.arrays.tables import NEVER
from epimesa.modelfile.arrays.world import Run
from epimesa.modelfile.population.members import a_member, anyone_else, strength
from epimesa.modelfile.population.waits import EXPONENTIAL, draw_wait, unit_wait
from epimesa.networks.links import NOBODY, pick_by_weight, pick_in_row

LOOK_AHEAD = 64  # contacts that may be dropped in a row, since a stay may have no end


@inlined
def group_of(run: Run, who: Any) -> Any:
    return uint64(run.world.groups[who] if run.plan.slots[0].groups else 0)


@inlined
def _draw_from(run: Run, row: int, group: Any, key: int, who: Any, step: int, nth: int) -> float:
    wait = run.tuning.waits[uint64(row), group]
    if wait.kind == EXPONENTIAL:
        return wait.a * unit_wait(key, who, step, nth)
    return draw_wait(wait.kind, wait.a, wait.b, wait.c, key, np.int64(who), np.int64(step), np.int64(nth))


@inlined
def draw_infectiousness(run: Run, who: Any, group: Any, first_stay: int) -> None:
    row = len(run.tuning.waits) - 1
    run.world.infectiousness[who] = _draw_from(run, row, group, run.keys.infectiousness, who, first_stay, 0)


# Marks.


@inlined
def put_on(run: Run, who: Any, code: int, key: int, step: int, nth: int, now: float) -> None:
    world = run.world
    world.counts[run.plan.slots[0].marks + code] += not world.marks[who] >> code & 1
    world.marks[who] |= 1 << code
    if run.plan.clocks[code] >= 0:
        lasts = _draw_from(run, len(run.plan.ways) + code, group_of(run, who), key, who, step, nth)
        world.mark_ends[who, run.plan.clocks[code]] = now + lasts


@inlined
def unmark(run: Run, who: Any, marks: int) -> None:
    marks &= run.world.marks[who]
    run.world.marks[who] ^= marks
    while marks:
        run.world.counts[run.plan.slots[0].marks + lowest_bit(marks)] -= 1
        marks &= marks - 1


@inlined
def change_marks(run: Run, who: Any, marks: int, removed: int, turn: int, first_draw: int, now: float) -> None:
    """By an action."""
    if removed:
        unmark(run, who, removed)
    while marks:
        code = lowest_bit(marks)
        put_on(run, who, code, run.keys.lasting_by_action, turn, first_draw + code, now)
        marks &= marks - 1


@inlined
def first_mark_to_end(run: Run, who: Any) -> tuple[float, int]:
    first, time, lasting = 0, np.inf, run.plan.slots[0].lasting
    marks = run.world.marks[who] & lasting if lasting else 0
    while marks:
        end = run.world.mark_ends[who, run.plan.clocks[lowest_bit(marks)]]
        if end < time:
            first, time = marks & -marks, end
        marks &= marks - 1
    return time, first


# Clocks.


@inlined
def expect(run: Run, who: Any) -> None:
    own = run.world.clocks[who]
    time = min(min(own.leaving, own.contact), first_mark_to_end(run, who)[0])
    if time < run.calendar.status[0].horizon:
        queue.add(run.calendar, time, np.int64(who), own.target if own.contact == time else np.int32(who))


@inlined
def draw_due(run: Run, who: Any, way: int, group: Any, now: float) -> float:
    return now + _draw_from(run, way, group, run.keys.wait, who, run.world.clocks[who].stay, way)


@inlined
def draw_waits(run: Run, who: Any, state: Any, group: Any, now: float) -> None:
    own, time, first, column = run.world.clocks[who], np.inf, 0, 0
    for place in range(uint64(state.first_way), uint64(state.last_way)):
        way = run.plan.ways_out[place]
        if run.plan.ways[uint64(way)].timed:
            due = draw_due(run, who, way, group, now)
            if due < time:
                time, first = due, way
            if state.keeps_dues:
                run.world.dues[who, column] = due
                column += 1
    own.leaving, own.way = time, first


@inlined
def _recall_waits(run: Run, who: Any, state: Any) -> None:
    own, column = run.world.clocks[who], 0
    own.leaving, own.way = np.inf, 0
    for place in range(state.first_way, state.last_way):
        way = run.plan.ways_out[place]
        if run.plan.ways[way].timed:
            if run.world.dues[who, column] < own.leaving:
                own.leaving, own.way = run.world.dues[who, column], way
            column += 1


@inlined
def draw_hazards(run: Run, who: Any, state: Any, group: Any, first_draw: int, now: float) -> None:
    own = run.world.clocks[who]
    for place in range(uint64(state.first_way), uint64(state.last_way)):
        way = run.plan.ways_out[place]
        hazard = run.tuning.hazards[uint64(way), group]
        if hazard:
            time = now + unit_wait(run.keys.wait, who, own.stay, first_draw + way) / hazard
            if time < own.leaving or (time == own.leaving and way < own.way):
                own.leaving, own.way = time, way


@inlined
def draw_leaving(run: Run, who: Any, state: Any, group: Any, new_stay: bool, first_draw: int, now: float) -> None:
    """In the same stay, the waits stand and only the hazards are drawn."""
    if new_stay:
        draw_waits(run, who, state, group, now)
    else:
        _recall_waits(run, who, state)
    draw_hazards(run, who, state, group, first_draw, now)


@inlined
def contact_rate(run: Run, who: Any, state: Any, group: Any) -> float:
    world, total = run.world, 0.0
    for place in range(uint64(state.first_channel), uint64(state.last_channel)):
        channel, rate = run.tuning.channels[place], run.tuning.contacts[place, group]
        if channel.per_link:
            rate *= strength(world.contacts, channel.first_row + np.int64(who), channel.weighted != 0)
        total += rate
        world.totals[place] = total
    return total * world.infectiousness[who] if len(world.infectiousness) else total


@inlined
def _meet(run: Run, channel: Any, who: int, group: Any, stay: int, nth: int) -> int:
    world, key = run.world, run.keys.target
    if channel.first_row >= 0:
        return pick_in_row(world.contacts, channel.first_row + who, channel.weighted != 0, key, who, stay, nth)
    if not channel.matrix:
        return anyone_else(len(world.states), key, who, stay, nth)
    totals = run.tuning.partners[uint64(channel.layer), group]
    partner = pick_by_weight(totals, 0, len(totals), run.keys.partner, who, stay, nth)
    start, end = world.group_starts[partner], world.group_starts[partner + 1]
    return a_member(world.members, start, end, partner == np.int64(group), key, who, stay, nth)


@inlined
def plan_contact(run: Run, who: Any, state: Any, group: Any, nth: int, now: float) -> None:
    """Contacts with someone who can never again be moved by them are dropped at once, which changes no other draw."""
    world, own = run.world, run.world.clocks[who]
    own.contact = np.inf
    if state.first_channel == state.last_channel:
        return
    rate = contact_rate(run, who, state, group)
    if not rate:
        return
    gap, stay, last = 1 / rate, np.int64(own.stay), nth + LOOK_AHEAD
    while True:
        place = state.first_channel
        if state.last_channel - place > 1:
            place = pick_by_weight(world.totals, place, state.last_channel, run.keys.channel, who, stay, nth)
        channel = run.tuning.channels[uint64(place)]
        other = _meet(run, channel, np.int64(who), group, stay, nth)
        other = np.int64(who) if other == NOBODY else other
        prospect = run.plan.prospects[uint64(channel.way), world.states[uint64(other)]]
        now += unit_wait(run.keys.contact, who, stay, nth) * gap
        # One branch, after both draws: it is seldom foreseen, and their latencies overlap.
        if (prospect != NEVER) | (now >= own.leaving) | (nth == last):
            own.contact = now if now < own.leaving else np.inf
            own.nth, own.channel, own.target = nth, place, other
            return
        nth += 1


@inlined
def begin_stay(run: Run, who: Any, code: Any, group: Any, now: float) -> None:
    state = run.plan.states[code]
    draw_waits(run, who, state, group, now)
    draw_hazards(run, who, state, group, 0, now)
    plan_contact(run, who, state, group, 0, now)
