"""Contact chains, as Nöremark and Widgren (2014) define them: the places that trade joins in the order of its dates."""

import datetime
import os
from collections import deque
from pathlib import Path

import numpy as np
import pandas as pd

from epimesa.core.errors import InputError, Text, clipped
from epimesa.core.notation import split_options
from epimesa.core.parameters import Declaration
from epimesa.reading.dates import DAY, read_date, shown
from epimesa.reading.ids import with_nearest
from epimesa.reading.region.columns import NONE, rows_of
from epimesa.reading.region.movements import Movements, read_movements
from epimesa.reading.region.vocabulary import EXIT

BITS_AT_ONCE = 2**31  # the most memory for the table of which places reach which
_DAYS = Declaration(90, "", "", high=1e6)
_END = Declaration(0, "", "", high=1e15)


def trace(
    movements: str | os.PathLike[str],
    /,
    *,
    end: str | float | datetime.date | None = None,
    days: float | str = 90,
    place: str | int | None = None,
) -> pd.DataFrame:
    """Each place's degrees and contact chains, from `days` before `end` to `end`, which is the last date by default."""
    length = _DAYS.read("days", days)
    read = read_contacts(str(movements))
    times, within = _window(read, end, length)
    within &= (read.origins != NONE) & (read.destinations != NONE) & (read.origins != read.destinations)
    (row,) = rows_of([str(place)], read.ids)
    if place is not None and row == NONE:
        message = Text("no record names the place {name!r}. Check its id.", name=clipped(place))
        raise read.account.refusal(with_nearest(message, str(place), read.ids))
    read.account.log()
    contacts = pd.DataFrame({"time": times, "origin": read.origins, "destination": read.destinations})[within]
    contacts = contacts.drop_duplicates().sort_values("time", kind="stable")
    size = len(read.ids)
    pairs = contacts[["origin", "destination"]].drop_duplicates()
    times, origins, destinations = (contacts[name].to_numpy() for name in contacts)
    table = pd.DataFrame(
        {
            "place": pd.array(read.ids, "string"),
            "in_degree": np.bincount(pairs["destination"], minlength=size),
            "out_degree": np.bincount(pairs["origin"], minlength=size),
            "ingoing_chain": _reached_from(times, origins, destinations, size),
            "outgoing_chain": _reached_from(times[::-1], destinations[::-1], origins[::-1], size),
        }
    )
    # SimInf's id 0 means no place, so it gets no row.
    named = np.isin(np.arange(size), np.r_[read.origins, read.destinations])
    return table[named if place is None else np.arange(size) == row].reset_index(drop=True)


def read_contacts(movements: str) -> Movements:
    """Who traded with whom, and when. The file's name may have options."""
    path, options = split_options(movements)
    read = read_movements(Path(path), options)
    read.unmoved.warn(read.account, read.unmoved.kinds != EXIT)  # an exit is a contact all the same
    return read


def _window(read: Movements, end: object, days: float) -> tuple[np.ndarray, np.ndarray]:
    """Each record's day or time, and whether it is in the window."""
    times = read.moments // DAY if read.dated else read.moments
    if end is None:
        last = times.max()
    elif read.dated:
        try:
            last = read_date(str(end)) // DAY
        except InputError as error:
            raise error.within("end") from None
    else:
        last = _END.read("end", end)
    first = last - days / (1 if read.dated else read.unit or 1)
    within = (first <= times) & (times <= last)

    def as_shown(time: float) -> str:
        return shown(max(time, -7e5) * DAY) if read.dated else f"{time:g}"  # the calendar goes back no further

    read.account.lead(
        Text(
            "{file}: places {places:,}; records from {first} to {last}: {inside:,} of {count:,}.",
            file=read.account.file,
            places=len(read.ids),
            first=as_shown(first),
            last=as_shown(last),
            inside=int(within.sum()),
            count=len(times),
        )
    )
    if not within.any():
        read.account.warn(
            "no record is in the window. They run from {first} to {last}.",
            first=as_shown(times.min()),
            last=as_shown(times.max()),
        )
    return times, within


def _reached_from(times: np.ndarray, origins: np.ndarray, destinations: np.ndarray, size: int) -> np.ndarray:
    """For each place, how many others have a path to it.

    Each place's sources are kept as the bits of one integer. To bound the memory, only some are followed at a time.
    """
    days: list[dict[int, list[int]]] = []
    is_new = np.diff(times, prepend=np.nan) != 0
    for new_day, origin, destination in zip(is_new.tolist(), origins.tolist(), destinations.tolist(), strict=True):
        if new_day:
            days.append({})
        days[-1].setdefault(origin, []).append(destination)
    counts = np.zeros(size, np.int64)
    senders = np.unique(origins)
    at_once = max(64, BITS_AT_ONCE // max(size, 1))
    for first in range(0, len(senders), at_once):
        sources = [0] * size
        followed = senders[first : first + at_once]
        for bit, sender in enumerate(followed.tolist()):
            sources[sender] = 1 << bit
        for sent in days:
            _pass_on(sources, sent)
        counts += [bits.bit_count() for bits in sources]
        counts[followed] -= 1
    return counts


def _pass_on(sources: list[int], sent: dict[int, list[int]]) -> None:
    """One day's records count in any order, so a place that gains a source passes it on again."""
    waiting = deque(origin for origin in sent if sources[origin])
    queued = set(waiting)
    while waiting:
        origin = waiting.popleft()
        queued.discard(origin)
        for destination in sent[origin]:
            before = sources[destination]
            sources[destination] |= sources[origin]
            if destination in sent and destination not in queued and sources[destination] != before:
                waiting.append(destination)
                queued.add(destination)
