"""A queue of whom to wake, and when: in the order of a heap of (time, individual), at a fraction of its cost.

Time is cut into days, much shorter than any usual wait. An entry is appended to its day's list, which is sorted in
one go when that day comes. The lists form a ring, so one may also hold entries for a later lap. Entries for today go
in a small heap. An entry is only a reminder: a stale one is ignored, and a full calendar is written out afresh.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy import uint64

from epimesa.core.jit import inlined, kernel

ENTRY = np.dtype([("time", "f8"), ("who", "i4"), ("other", "i4")])  # `other` is only for fetching ahead
_STATUS = np.dtype(
    [
        ("days_per_time", "f8"),
        ("horizon", "f8"),  # nothing later is entered
        *((name, "i8") for name in ["today", "head", "count", "heaped", "listed", "free", "fresh", "full"]),
    ]
)
CHUNK = 32  # entries; a day's list is a chain of chunks
MOST_SORTED = 32768  # in one day; any more go in the heap
CROWDED = 24  # entries at nearly one time, which would be slow to sort


class Calendar(NamedTuple):
    status: np.ndarray
    ends: np.ndarray  # of each day's list, in `pool`; 0 if it is empty
    pool: np.ndarray
    earlier: np.ndarray  # for each chunk: where the one before it ends, or the next free chunk
    gathered: np.ndarray
    bins: np.ndarray
    sorted: np.ndarray  # today's, from `head` to `count`
    heap: np.ndarray


def new_calendar(size: int, usual_wait: float, duration: float) -> Calendar:
    """The length of a day changes only the speed."""
    days_per_wait = min(max(math.sqrt(size) / 12, 4), 256)
    status = np.zeros(1, _STATUS)
    status["horizon"] = _beyond(duration)
    status["days_per_time"] = min(days_per_wait / min(usual_wait, duration), (2000 + 20 * size) / duration)
    days = 2 ** math.ceil(math.log2(128 * days_per_wait))
    chunks, sorted_at_once = 3 * size // (2 * CHUNK) + min(days, 2 * size) + 16, min(size + 16, MOST_SORTED)
    return Calendar(
        status,
        np.zeros(days, np.int64),
        np.empty(chunks * CHUNK, ENTRY),
        np.empty(chunks, np.int64),
        np.empty(sorted_at_once, ENTRY),
        np.empty(2 * sorted_at_once + 1, np.int32),
        np.empty(sorted_at_once, ENTRY),
        np.empty(3 * size // 2 + 16, ENTRY),
    )


def _beyond(end: float) -> float:
    return 1.001 * end + 1e-6  # rows' times are rounded


def take_over(larger: Calendar, old: Calendar) -> Calendar:
    """It is still to be written."""
    larger.status["today"] = (
        old.status["today"] / old.status["days_per_time"] * larger.status["days_per_time"]
    ).astype(int) - 1
    larger.status["horizon"], larger.status["full"] = old.status["horizon"], 1
    return larger


def extend(calendar: Calendar, duration: float) -> None:
    """For a run that is given more time."""
    if _beyond(duration) > calendar.status["horizon"]:
        calendar.status["horizon"], calendar.status["full"] = _beyond(duration), 1


@inlined
def clear(calendar: Calendar) -> None:
    status = calendar.status[0]
    status.head = status.count = status.heaped = status.listed = status.free = status.fresh = status.full = 0
    calendar.ends[:] = 0


@inlined
def day_of(calendar: Calendar, time: float) -> Any:
    return np.int64(min(time * calendar.status[0].days_per_time, 4e18))


@inlined
def _write(entry: Any, time: float, who: int, other: int) -> None:
    entry.time, entry.who, entry.other = time, who, other


@inlined
def _comes_before(time: float, who: int, entry: Any) -> bool:
    return time < entry.time or (time == entry.time and who < entry.who)


@inlined
def add(calendar: Calendar, time: float, who: int, other: int) -> None:
    status, day = calendar.status[0], day_of(calendar, time)
    if day <= status.today:
        _add_to_heap(calendar.status, calendar.heap, time, who, other)
        return
    ring = uint64(day & (len(calendar.ends) - 1))
    place = calendar.ends[ring]
    if place & (CHUNK - 1) == 0:
        if status.free:
            chunk = status.free - 1
            status.free = calendar.earlier[chunk]
        elif status.fresh < len(calendar.earlier):
            chunk = status.fresh
            status.fresh += 1
        else:
            status.full = 1
            return
        calendar.earlier[chunk], place = place, chunk * CHUNK
    _write(calendar.pool[uint64(place)], time, who, other)
    calendar.ends[ring] = place + 1
    status.listed += 1


@kernel
def _add_to_heap(statuses: np.ndarray, heap: np.ndarray, time: float, who: int, other: int) -> None:
    status = statuses[0]
    place = status.heaped
    if place == len(heap):
        status.full = 1
        return
    status.heaped += 1
    while place and _comes_before(time, who, heap[(place - 1) >> 1]):
        heap[place] = heap[(place - 1) >> 1]
        place = (place - 1) >> 1
    _write(heap[place], time, who, other)


@kernel
def _drop_from_heap(statuses: np.ndarray, heap: np.ndarray) -> None:
    statuses[0].heaped -= 1
    count, place = statuses[0].heaped, 0
    last = heap[count]
    while 2 * place + 1 < count:
        child = 2 * place + 1
        child += child + 1 < count and _comes_before(heap[child + 1].time, heap[child + 1].who, heap[child])
        if _comes_before(last.time, last.who, heap[child]):
            break
        heap[place] = heap[child]
        place = child
    heap[place] = last


@inlined
def take_before(calendar: Calendar, until: float) -> tuple[float, Any]:
    """Today's next time and individual; or -1 for the individual, if none is left before `until`."""
    status, top = calendar.status[0], calendar.heap[0]
    if status.head < status.count:
        entry = calendar.sorted[uint64(status.head)]
        if not status.heaped or _comes_before(entry.time, entry.who, top):
            if entry.time >= until:
                return until, -1
            status.head += 1
            return entry.time, np.int64(entry.who)
    if not status.heaped or top.time >= until:
        return until, -1
    time, who = top.time, np.int64(top.who)
    _drop_from_heap(calendar.status, calendar.heap)
    return time, who


@kernel
def turn_page(calendar: Calendar, last_day: int) -> None:
    """Go on to the next day that has a list, but not beyond `last_day`. Nothing may be left of today."""
    status, mask = calendar.status[0], len(calendar.ends) - 1
    day = status.today + 1 if status.listed else last_day
    while day < last_day and not calendar.ends[day & mask]:
        day += 1
    status.today, status.head, status.count = day, 0, 0
    if calendar.ends[day & mask]:
        _sort(calendar, _gather(calendar, day & mask))


@inlined
def _gather(calendar: Calendar, ring: int) -> int:
    status, end, count = calendar.status[0], calendar.ends[ring], 0
    calendar.ends[ring] = 0
    while end:
        chunk = (end - 1) // CHUNK
        status.listed -= end - chunk * CHUNK
        for place in range(uint64(chunk * CHUNK), uint64(end)):
            entry = calendar.pool[place]
            if day_of(calendar, entry.time) == status.today and count < len(calendar.gathered):
                calendar.gathered[uint64(count)] = entry
                count += 1
            else:
                add(calendar, entry.time, entry.who, entry.other)
        end = calendar.earlier[chunk]
        calendar.earlier[chunk], status.free = status.free, chunk + 1
    return count


@inlined
def _sort(calendar: Calendar, count: int) -> None:
    """Into twice as many bins as there are entries, which leaves little for an insertion sort to do."""
    status, bins, ordered = calendar.status[0], calendar.bins, calendar.sorted
    scale, today, width = status.days_per_time, status.today, 2.0 * count
    bins[: 2 * count + 1] = 0
    kept = 0
    for place in range(uint64(count)):
        entry = calendar.gathered[place]
        own = uint64(np.int64(min((entry.time * scale - today) * width, width)))
        if bins[own] < CROWDED:
            bins[own] += 1
            calendar.gathered[uint64(kept)] = entry
            kept += 1
        else:
            _add_to_heap(calendar.status, calendar.heap, entry.time, entry.who, entry.other)
    total = 0
    for place in range(uint64(2 * count + 1)):
        bins[place], total = total, total + bins[place]
    for place in range(uint64(kept)):
        entry = calendar.gathered[place]
        own = uint64(np.int64(min((entry.time * scale - today) * width, width)))
        ordered[uint64(bins[own])] = entry
        bins[own] += 1
    for last in range(1, kept):
        time, who, other = ordered[uint64(last)].time, ordered[uint64(last)].who, ordered[uint64(last)].other
        free = last
        while free and _comes_before(time, who, ordered[uint64(free - 1)]):
            ordered[uint64(free)] = ordered[uint64(free - 1)]
            free -= 1
        _write(ordered[uint64(free)], time, who, other)
    status.count = kept
