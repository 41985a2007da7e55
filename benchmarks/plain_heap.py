"""The baselines for model files: one disease written out as a Numba loop on a binary heap."""

import numba
import numpy as np

SUSCEPTIBLE, EXPOSED, INFECTIOUS, RECOVERED = range(4)
CONTACT = 0  # any other event is named by the state that it leads to
EVENT = np.dtype([("time", "f8"), ("who", "i4"), ("kind", "i4")])


@numba.njit(inline="always")
def _push(heap: np.ndarray, count: int, time: float, who: int, kind: int) -> int:
    position = count
    while position and time < heap[(position - 1) >> 1].time:
        heap[position] = heap[(position - 1) >> 1]
        position = (position - 1) >> 1
    heap[position].time, heap[position].who, heap[position].kind = time, who, kind
    return count + 1


@numba.njit(inline="always")
def _drop_first(heap: np.ndarray, count: int) -> int:
    count, position = count - 1, 0
    while 2 * position + 1 < count:
        child = 2 * position + 1
        child += heap[child + 1].time < heap[child].time
        if heap[count].time <= heap[child].time:
            break
        heap[position] = heap[child]
        position = child
    heap[position] = heap[count]
    return count


@numba.njit
def seir(size: int, first: int, beta: float, days: int, random: np.random.Generator) -> np.ndarray:
    """The states' counts by day. The stages are gamma(mean=2, sd=1) and gamma(mean=4, sd=2)."""
    state, ends, heap = np.zeros(size, np.uint8), np.empty(size), np.empty(size + 1, EVENT)
    counts, table, count = np.array([size - first, first, 0, 0]), np.empty((days, 4), np.int64), 0
    state[:first] = EXPOSED
    for who in range(first):
        count = _push(heap, count, 0.0, who, INFECTIOUS)
    for day in range(days):
        while count and heap[0].time < day + 1:
            now, who, kind = heap[0].time, heap[0].who, heap[0].kind
            count = _drop_first(heap, count)
            if kind == CONTACT:
                other = int(random.random() * size)
                if state[other] == SUSCEPTIBLE:
                    state[other] = EXPOSED
                    counts[SUSCEPTIBLE] -= 1
                    counts[EXPOSED] += 1
                    count = _push(heap, count, now + random.gamma(4.0, 0.5), other, INFECTIOUS)
            else:
                state[who] = kind
                counts[kind - 1] -= 1
                counts[kind] += 1
            if kind == INFECTIOUS:
                ends[who] = now + random.gamma(4.0, 1.0)
            if kind != RECOVERED:
                contact = now + random.standard_exponential() / beta
                count = _push(heap, count, min(contact, ends[who]), who, CONTACT if contact < ends[who] else RECOVERED)
        table[day] = counts
    return table


@numba.njit
def sir_by_link(
    offsets: np.ndarray,
    neighbours: np.ndarray,
    first: int,
    rate: float,
    gamma: float,
    days: int,
    random: np.random.Generator,
) -> np.ndarray:
    """As EoN's fast_SIR: a link is tried once, and queued only if it infects sooner than any other has."""
    size = len(offsets) - 1
    soonest, heap = np.full(size, np.inf), np.empty(size + len(neighbours), EVENT)
    counts, table, count = np.array([size, 0, 0, 0]), np.empty((days, 4), np.int64), 0
    soonest[:first] = 0
    for who in range(first):
        count = _push(heap, count, 0.0, who, INFECTIOUS)
    for day in range(days):
        while count and heap[0].time < day + 1:
            now, who, kind = heap[0].time, heap[0].who, heap[0].kind
            count = _drop_first(heap, count)
            if kind == RECOVERED:
                counts[INFECTIOUS] -= 1
                counts[RECOVERED] += 1
            elif soonest[who] == now:
                counts[SUSCEPTIBLE] -= 1
                counts[INFECTIOUS] += 1
                end = now + random.standard_exponential() / gamma
                count = _push(heap, count, end, who, RECOVERED)
                for other in neighbours[offsets[who] : offsets[who + 1]]:
                    if soonest[other] > now:
                        time = now + random.standard_exponential() / rate
                        if time < min(end, soonest[other]):
                            soonest[other] = time
                            count = _push(heap, count, time, other, INFECTIOUS)
        table[day] = counts
    return table
