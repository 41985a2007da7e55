"""The kernels that Python calls: running on to a time, and carrying out what the timeline asks."""

from typing import NamedTuple

import numpy as np
from numpy import uint64

from epimesa.core.jit import inlined, kernel
from epimesa.core.report import time_of
from epimesa.modelfile.arrays import calendar, clocks
from epimesa.modelfile.arrays.counting import set_time
from epimesa.modelfile.arrays.events import change_state, wake
from epimesa.modelfile.arrays.marks import change_marks, draw_infectiousness, group_of
from epimesa.modelfile.arrays.movements import take_batch
from epimesa.modelfile.arrays.places import note_infectiousness, queue_place, set_place_clock
from epimesa.modelfile.arrays.prefetch import FAR, prefetch_individuals, prefetch_residents
from epimesa.modelfile.arrays.world import PlaceArrays, Simulation, Turnover, World
from epimesa.modelfile.population.rules import FIRST_PLACE, NONE
from epimesa.modelfile.population.waits import unit_wait
from epimesa.modelfile.schedule.rates import NEW_HAZARDS


@kernel
def advance(
    sim: Simulation,
    turnover: Turnover | None,
    places: PlaceArrays | None,
    rows: np.ndarray,
    step: int,
    dt: float,
    stop: float,
) -> tuple[int, bool]:
    """Go on to `stop`, or to the last of these rows. Returns how many it wrote, and whether it got there."""
    counts, written = sim.world.counts, 0
    while True:
        row_time = time_of(step + written + 1, dt) if len(rows) else np.inf
        batch_time = np.inf if places is None else places.status[0].batch_time
        if not _take_events(sim, turnover, places, min(row_time, stop, batch_time)):
            return written, False
        if places is not None and batch_time < min(row_time, stop):
            if not take_batch(sim, turnover, places):
                return written, False
            continue
        if row_time <= stop:
            counts[0] = step + written + 1
            set_time(counts, sim.model.columns[0].time, row_time)
            for column in range(len(counts)):
                rows[written, column] = counts[column]
            written += 1
        if row_time >= stop or written == len(rows):
            return written, True


@inlined
def _take_events(sim: Simulation, turnover: Turnover | None, places: PlaceArrays | None, until: float) -> bool:
    """The event loop. It takes all the events before `until`, unless the work allowed runs out first."""
    queue, status = sim.calendar, sim.world.status[0]
    last_bucket = calendar.bucket_of(queue, until)
    while status.work > 0:
        status.work -= 1
        if queue.status[0].full:
            _queue_all_afresh(sim, turnover, places)
        _prefetch(sim, turnover, places, queue.status[0].head)
        now, index = calendar.take_before(queue, until)
        if index == NONE:
            if queue.status[0].bucket >= last_bucket:
                return True
            calendar.open_next_bucket(queue, last_bucket)
            for head in range(-FAR, 0):
                _prefetch(sim, turnover, places, head)
            continue
        is_due, renews_place = True, False
        if places is not None and index >= FIRST_PLACE:
            own = places.each[uint64(index - FIRST_PLACE)]
            renews_place = own.queued == now
            is_due = renews_place and own.next_time == now
        if is_due:
            wake(sim, turnover, places, index, now)
        if places is not None and renews_place:
            place = uint64(index - FIRST_PLACE)
            places.each[place].queued = np.inf
            queue_place(queue, places.each[place], place)
        if turnover is not None and status.work <= 0:
            turnover.status[0].stopped_at = now
    return False


@inlined
def _prefetch(sim: Simulation, turnover: Turnover | None, places: PlaceArrays | None, head: int) -> None:
    if places is None:
        prefetch_individuals(sim, head)
    else:
        prefetch_residents(sim, turnover, places, head)


@inlined
def _indices_used(world: World, turnover: Turnover | None) -> int:
    return len(world.states) if turnover is None else turnover.status[0].used


@inlined
def _queue_all_afresh(sim: Simulation, turnover: Turnover | None, places: PlaceArrays | None) -> None:
    calendar.clear(sim.calendar)
    for who in range(_indices_used(sim.world, turnover)):
        clocks.queue_next_event(sim, turnover, places, uint64(who))
    if places is not None:
        for place in range(len(places.each)):
            places.each[place].queued = np.inf
            queue_place(sim.calendar, places.each[place], uint64(place))


# For the timeline.

BEGIN, APPLY, REDRAW = range(3)


class TimelineTask(NamedTuple):
    """Begin everyone's first stay, apply an action to some, or draw again at new rates."""

    kind: int
    now: float
    chosen: np.ndarray = np.empty(0, np.int32)
    changes: np.ndarray = np.empty((0, 0), np.uint8)  # see `Rates.changes_from`; empty if there are none
    to: int = NONE
    mark: int = 0
    unmark: int = 0
    turn: int = 0
    first_draw: int = 0


@kernel
def carry_out(sim: Simulation, turnover: Turnover | None, places: PlaceArrays | None, task: TimelineTask) -> None:
    """The three tasks share one kernel, so that the setting of clocks is compiled once."""
    world, now = sim.world, task.now
    is_for_everyone = task.kind == BEGIN or len(task.changes) > 0
    for nth in range(_indices_used(world, turnover) if is_for_everyone else len(task.chosen)):
        who = uint64(nth if is_for_everyone else task.chosen[nth])
        group, first_draw = group_of(sim, who), 0
        new_stay = new_hazards = new_contact = task.kind == BEGIN or task.to != NONE
        if task.kind == BEGIN and len(world.infectiousness):
            draw_infectiousness(sim, who, 0)
            if places is not None:
                note_infectiousness(sim, places.each[places.residents[who].place], who, 0)
        elif task.kind == APPLY:
            change_marks(sim, who, task.mark, task.unmark, task.turn, task.first_draw, now)
            if task.to != NONE:
                change_state(sim, turnover, places, who, task.to, now)
        elif task.kind == REDRAW:
            change = task.changes[world.states[who], group]
            if not change:
                continue
            new_hazards = change == NEW_HAZARDS
            new_contact = True
            first_draw = task.first_draw
        state = sim.model.states[world.states[who]]
        if new_stay:
            clocks.draw_waits(sim, who, state, group, now)
        elif new_hazards:
            clocks.recall_waits(sim, who, state)
        if new_hazards:
            clocks.draw_hazards(sim, who, state, group, first_draw, now)
        if new_contact:
            clocks.plan_contact(sim, turnover, places, who, first_draw, now)
        if new_contact or (task.mark | task.unmark) & sim.model.lasting_marks:
            clocks.queue_next_event(sim, turnover, places, who)
    if places is not None and task.kind != APPLY:
        for place in range(len(places.each)):
            if task.kind == BEGIN:
                places.each[place].wait_left = unit_wait(places.keys.home_wait, place, 0, 0)
            set_place_clock(sim.calendar, places, uint64(place), now)


@kernel
def find_eligible(
    world: World, wanted: np.ndarray, marked: int, unmarked: int, among: np.ndarray, everyone: bool, found: np.ndarray
) -> int:
    """`wanted` is by state and group. Returns how many it has put in `found`."""
    count = 0
    for nth in range(len(world.states) if everyone else len(among)):
        who = uint64(nth if everyone else among[nth])
        marks = world.marks[who] if marked | unmarked else 0
        found[uint64(count)] = who
        count += wanted[world.states[who], world.groups[who]] & (marks & (marked | unmarked) == marked)
    return count


@kernel
def house_everyone(
    homes: np.ndarray, starts: np.ndarray, filled: np.ndarray, residents: np.ndarray, members: np.ndarray
) -> None:
    """`filled` is zero for each place at first, and counts its members."""
    for who in range(len(homes)):
        place = homes[who]
        residents[who].place = place
        residents[who].position = filled[place]
        members[starts[place] + filled[place]] = who
        filled[place] += 1
