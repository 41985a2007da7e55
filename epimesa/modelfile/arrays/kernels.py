"""The ways in: running on to a time, and carrying out what the timeline asks."""

from typing import NamedTuple

import numpy as np
from numpy import uint64

from epimesa.core.jit import inlined, kernel
from epimesa.core.report import time_of
from epimesa.core.vectors import fetch
from epimesa.modelfile.arrays import calendar as queue
from epimesa.modelfile.arrays.clocks import (
    change_marks,
    draw_infectiousness,
    draw_leaving,
    expect,
    group_of,
    plan_contact,
)
from epimesa.modelfile.arrays.events import move, set_time, wake
from epimesa.modelfile.arrays.world import Run, World
from epimesa.modelfile.schedule.rates import NEW_HAZARDS

FETCH_AHEAD = 12  # events


@inlined
def _fetch_individuals(run: Run, place: int) -> None:
    """Nearly every event is of someone who is in no cache, but today's events are known beforehand."""
    world, entry = run.world, run.calendar.sorted[uint64(place)]
    for who in (entry.who, entry.other):
        fetch(world.clocks, who)
        fetch(world.states, who)
        if len(world.contacts.offsets):
            fetch(world.contacts.offsets, who)
        if len(world.marks):
            fetch(world.marks, who)
            fetch(world.mark_ends, who * world.mark_ends.shape[1])
        if run.plan.slots[0].groups:
            fetch(world.groups, who)
        if len(world.seen):
            fetch(world.seen, who)


@inlined
def _fetch_links(run: Run, place: int) -> None:
    contacts, entry = run.world.contacts, run.calendar.sorted[uint64(place)]
    for who in (entry.who, entry.other):
        fetch(contacts.neighbours, contacts.offsets[uint64(who)])
        fetch(contacts.neighbours, contacts.offsets[uint64(who + 1)] - 1)


@inlined
def _fetch_ahead(run: Run, head: int) -> None:
    count = run.calendar.status[0].count
    if head + FETCH_AHEAD < count:
        _fetch_individuals(run, head + FETCH_AHEAD)
    if len(run.world.contacts.offsets) and 0 <= head + FETCH_AHEAD // 2 < count:
        _fetch_links(run, head + FETCH_AHEAD // 2)


@inlined
def _take_events(run: Run, until: float) -> bool:
    """All before `until`, unless the work allowed runs out first."""
    calendar, status, last_day = run.calendar, run.world.status[0], queue.day_of(run.calendar, until)
    while status.work > 0:
        status.work -= 1
        if calendar.status[0].full:
            queue.clear(calendar)
            for index in range(len(run.world.states)):
                expect(run, uint64(index))
        _fetch_ahead(run, calendar.status[0].head)
        now, who = queue.take_before(calendar, until)
        if who >= 0:
            wake(run, uint64(who), now)
        elif calendar.status[0].today >= last_day:
            return True
        else:
            queue.turn_page(calendar, last_day)
            for head in range(-FETCH_AHEAD, 0):
                _fetch_ahead(run, head)
    return False


@inlined
def write_row(run: Run, row: np.ndarray, step: int, time: float) -> None:
    counts = run.world.counts
    counts[0] = step
    set_time(counts, run.plan.slots[0].time, time)
    for slot in range(len(counts)):
        row[slot] = counts[slot]


@kernel
def advance(run: Run, rows: np.ndarray, step: int, dt: float, stop: float) -> tuple[int, bool]:
    """Go on to `stop`, or to the last of these rows. Returns how many it wrote, and whether it got there."""
    written = 0
    while True:
        row_time = time_of(step + written + 1, dt) if len(rows) else np.inf
        if not _take_events(run, min(row_time, stop)):
            return written, False
        if row_time <= stop:
            write_row(run, rows[written], step + written + 1, row_time)
            written += 1
        if row_time >= stop or written == len(rows):
            return written, True


# For the timeline.

BEGIN, APPLY, REDRAW = range(3)


class Order(NamedTuple):
    kind: int
    now: float
    to: int = -1
    mark: int = 0
    unmark: int = 0
    turn: int = 0
    first_draw: int = 0


@kernel
def carry_out(run: Run, order: Order, chosen: np.ndarray, changes: np.ndarray) -> None:
    """Begin everyone's first stay, apply an action, or draw again at new rates. As one, they compile sooner."""
    world, now = run.world, order.now
    for place in range(len(chosen) if order.kind == APPLY else len(world.states)):
        who = uint64(chosen[place] if order.kind == APPLY else place)
        group, first_draw = group_of(run, who), 0
        new_stay = new_hazards = new_contact = order.kind == BEGIN or order.to >= 0
        if order.kind == BEGIN and len(world.infectiousness):
            draw_infectiousness(run, who, group, 0)
        elif order.kind == APPLY:
            change_marks(run, who, order.mark, order.unmark, order.turn, order.first_draw, now)
            if order.to >= 0:
                move(run, who, np.uint8(order.to), group, now)
        elif order.kind == REDRAW:
            change = changes[world.states[who], group]
            if not change:
                continue
            new_hazards, new_contact, first_draw = change == NEW_HAZARDS, True, order.first_draw
        state = run.plan.states[world.states[who]]
        if new_hazards:
            draw_leaving(run, who, state, group, new_stay, first_draw, now)
        if new_contact:
            plan_contact(run, who, state, group, first_draw, now)
        if new_contact or (order.mark | order.unmark) & run.plan.slots[0].lasting:
            expect(run, who)


@kernel
def find_eligible(
    world: World, wanted: np.ndarray, marked: int, unmarked: int, among: np.ndarray, everyone: bool, found: np.ndarray
) -> int:
    count = 0
    for place in range(len(world.states) if everyone else len(among)):
        who = uint64(place if everyone else among[place])
        marks = world.marks[who] if marked | unmarked else 0
        found[uint64(count)] = who
        count += wanted[world.states[who], world.groups[who]] & (marks & (marked | unmarked) == marked)
    return count
