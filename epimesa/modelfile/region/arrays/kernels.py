"""The ways in: running on to a time, and carrying out what the timeline asks."""

import numpy as np
from numpy import uint64

from epimesa.core.jit import inlined, kernel
from epimesa.core.report import time_of
from epimesa.modelfile.arrays import calendar as queue
from epimesa.modelfile.arrays.clocks import change_marks, draw_infectiousness, group_of
from epimesa.modelfile.arrays.kernels import APPLY, BEGIN, REDRAW, Order, write_row
from epimesa.modelfile.population.rules import FIRST_PLACE
from epimesa.modelfile.population.waits import unit_wait
from epimesa.modelfile.region.arrays import lives, places
from epimesa.modelfile.region.arrays.events import wake
from epimesa.modelfile.region.arrays.foresight import PLACES_AHEAD, foresee_events
from epimesa.modelfile.region.arrays.haulage import take_batch
from epimesa.modelfile.region.arrays.world import RegionRun
from epimesa.modelfile.schedule.rates import NEW_HAZARDS
from epimesa.reading.region.columns import NONE


@inlined
def _write_calendar_afresh(run: RegionRun) -> None:
    queue.clear(run.calendar)
    for who in range(run.land.progress[0].used):
        lives.expect(run, uint64(who))
    for home in range(len(run.land.places)):
        run.land.places[home].reminded = np.inf
        places.remind(run, uint64(home))


@inlined
def _take_events(run: RegionRun, until: float) -> bool:
    """All before `until`, unless the work allowed runs out first."""
    calendar, status, last_day = run.calendar, run.world.status[0], queue.day_of(run.calendar, until)
    while status.work > 0:
        status.work -= 1
        if calendar.status[0].full:
            _write_calendar_afresh(run)
        foresee_events(run, calendar.status[0].head)
        now, index = queue.take_before(calendar, until)
        if index < 0:
            if calendar.status[0].today >= last_day:
                return True
            queue.turn_page(calendar, last_day)
            for head in range(-PLACES_AHEAD, 0):
                foresee_events(run, head)
            continue
        home = uint64(max(index - FIRST_PLACE, 0))
        place = run.land.places[home]
        is_reminder = index >= FIRST_PLACE and place.reminded == now
        if index < FIRST_PLACE or (is_reminder and place.next_time == now):
            wake(run, index, now)
        if is_reminder:
            place.reminded = np.inf
            places.remind(run, home)
        if status.work <= 0:
            run.land.progress[0].stopped_at = now
    return False


@kernel
def advance(run: RegionRun, rows: np.ndarray, step: int, dt: float, stop: float) -> tuple[int, bool]:
    """Go on to `stop`, or to the last of these rows. Returns how many it wrote, and whether it got there."""
    written = 0
    while True:
        row_time, due = time_of(step + written + 1, dt) if len(rows) else np.inf, run.land.progress[0].due
        if not _take_events(run, min(row_time, stop, due)):
            return written, False
        if due < min(row_time, stop):
            if not take_batch(run):
                return written, False
            continue
        if row_time <= stop:
            written += 1
            write_row(run, rows[written - 1], step + written, row_time)
        if row_time >= stop or written == len(rows):
            return written, True


@kernel
def carry_out(run: RegionRun, order: Order, chosen: np.ndarray, changes: np.ndarray) -> None:
    """Begin everyone's first stay, apply an action, or draw again at new rates."""
    world, land, now = run.world, run.land, order.now
    everyone = land.progress[0].used if order.kind == BEGIN or len(changes) else 0
    for nth in range(len(chosen) if order.kind == APPLY else everyone):
        who = uint64(chosen[nth] if order.kind == APPLY else nth)
        change, first_draw = NEW_HAZARDS, 0
        if order.kind == BEGIN and len(world.infectiousness):
            draw_infectiousness(run, who, group_of(run, who), 0)
            places.note_strength(run, land.places[land.residents[who].place], who, 0)
        elif order.kind == APPLY:
            change_marks(run, who, order.mark, order.unmark, order.turn, order.first_draw, now)
            if order.to < 0:
                lives.expect(run, who)
                continue
            lives.become(run, who, order.to, now)
        elif order.kind == REDRAW and world.states[who] != places.outside(run):
            change, first_draw = changes[world.states[who], group_of(run, who)], order.first_draw
        if change and world.states[who] != places.outside(run):
            lives.set_clocks(run, who, order.kind != REDRAW, change == NEW_HAZARDS, first_draw, now)
    for home in range(len(land.places) if order.kind != APPLY else 0):
        if order.kind == BEGIN:
            land.places[home].left = unit_wait(run.draws.home_wait, home, 0, 0)
        places.set_clock(run, uint64(home), now)


@kernel
def seat_everyone(residents: np.ndarray, homes: np.ndarray, places: np.ndarray, seats: np.ndarray, named: bool) -> None:
    for who in range(len(homes)):
        resident, place = residents[who], places[homes[who]]
        resident.place = homes[who]
        resident.seat = place.contacts
        resident.serial = who
        resident.tag = who if named else NONE
        seats[place.start + place.contacts] = who
        place.contacts += 1  # borrowed, as a count of those seated
    for place in places:
        place.contacts = 0
