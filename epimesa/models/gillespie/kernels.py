"""The events of a step, on arrays."""

from typing import NamedTuple

import numpy as np

from epimesa.core.draws import below, happens, log, open_uniform
from epimesa.core.jit import inlined, kernel
from epimesa.core.report import time_of
from epimesa.core.vectors import span
from epimesa.models.gillespie import rules
from epimesa.models.gillespie.rules import Event, GillespieSettings, Group
from epimesa.models.sir.rules import SIRKeys
from epimesa.networks.links import NOBODY, Contacts, pick_neighbour

SUSCEPTIBLE, INFECTIOUS, RECOVERED, EXPOSED, ISOLATED = map(int, Group)
INFECTION, RECOVERY, ONSET, WANING, VACCINATION, DEATH, CONTACT = map(int, Event)
EVENTS = np.array([event for event, _ in rules.CHANNELS])
EVENTS_PER_CALL = 5_000_000
NEXT, FIRST_DRAWN = 0, 1  # in `events`
STOPPED = -1


class Process(NamedTuple):
    tally: np.ndarray
    sizes: np.ndarray
    events: np.ndarray  # the next event's number, and that of the first in `waits` and `choices`
    last_event_time: np.ndarray
    waits: np.ndarray
    choices: np.ndarray
    thresholds: np.ndarray  # in plain SIR, an event is an infection if S is above this
    totals: np.ndarray
    group: np.ndarray  # this and the next two are empty unless individuals are tracked
    place: np.ndarray
    members: np.ndarray


@kernel
def populate(process: Process, settings: GillespieSettings) -> None:
    if len(process.group):
        process.sizes[:] = 0
    for who in range(len(process.group)):
        join_group(process, who, process.group[who])
    rules.take_census(process.tally, process.sizes, 0.0, settings.until_eradicated)


@inlined
def join_group(process: Process, who: int, group: int) -> None:
    if len(process.group):
        process.group[who], process.place[who] = group, process.sizes[group]
        process.members[group, process.sizes[group]] = who
    process.sizes[group] += 1


@inlined
def leave_group(process: Process, who: int, group: int) -> None:
    process.sizes[group] -= 1
    if len(process.group):
        last = process.members[group, process.sizes[group]]
        process.members[group, process.place[who]], process.place[last] = last, process.place[who]


@inlined
def befall(process: Process, contacts: Contacts, settings: GillespieSettings, keys: SIRKeys, channel: int) -> None:
    number, event, group, who = process.events[NEXT], EVENTS[channel], settings.groups[channel], NOBODY
    if len(process.group):
        who = process.members[group, below(process.sizes[group], keys.individual, number, 0, 0)]
    if event == CONTACT:
        who = pick_neighbour(contacts, who, keys.contact, number, 0, 0)
        if who == NOBODY or process.group[who] != SUSCEPTIBLE:
            return
        event, group = INFECTION, SUSCEPTIBLE
    process.tally[0].cases += event == INFECTION
    if event == INFECTION and settings.incubates:
        new = EXPOSED
    elif event in (INFECTION, ONSET):
        new = ISOLATED if happens(settings.quarantine, keys.quarantine, number, 1) else INFECTIOUS
    elif event == RECOVERY:
        new = RECOVERED if happens(settings.immunity, keys.immunity, number, 0) else SUSCEPTIBLE
    else:
        new = RECOVERED if event == VACCINATION else SUSCEPTIBLE
    leave_group(process, who, group)
    join_group(process, who, new)


@inlined
def any_events(process: Process, contacts: Contacts, settings: GillespieSettings, keys: SIRKeys, until: float) -> bool:
    """Use up the draws at hand. Returns whether the step's end was reached first."""
    for draw in range(process.events[NEXT] - process.events[FIRST_DRAWN], len(process.waits)):
        total = rules.running_rates(
            settings.per_pair, settings.per_case, settings.groups, process.sizes, process.totals
        )
        time = process.last_event_time[0] + process.waits[draw] / total
        if time > until:
            return True
        befall(process, contacts, settings, keys, rules.chosen_channel(process.totals, process.choices[draw]))
        process.events[NEXT] += 1
        process.last_event_time[0] = time
        rules.note_event(process.tally, process.sizes, time)
    return False


@inlined
def is_plain_sir(process: Process, settings: GillespieSettings) -> bool:
    others = settings.per_case[3:].sum() + settings.quarantine + process.sizes[ISOLATED] + len(process.group)
    return others == 0 and settings.immunity == 1


@inlined
def plain_sir_events(process: Process, settings: GillespieSettings, until: float) -> bool:
    """`any_events` where the other channels only add zeros: in registers, with no branch on the kind of event.

    I cancels out of the choice, so S alone foretells it, and the next event need not wait for this one's rates.
    The shared rule still has the last word: if it ever rounds the other way, this loop leaves the event to it.
    """
    tally, sizes, gamma = process.tally[0], process.sizes, settings.per_case[1]
    susceptible, infected, now = sizes[SUSCEPTIBLE], sizes[INFECTIOUS], process.last_event_time[0]
    peak, peak_time, reached = tally.peak_infected, tally.peak_time, False
    first = draw = process.events[NEXT] - process.events[FIRST_DRAWN]
    while draw < len(process.waits):
        infection = rules.infection_rate(settings.per_pair, susceptible, infected)
        total = infection + gamma * infected
        time = now + process.waits[np.uint64(draw)] / total
        infects, reached = susceptible > process.thresholds[np.uint64(draw)], time > until
        if reached | (infects != (process.choices[np.uint64(draw)] * total < infection)):
            break
        susceptible, infected, now, draw = susceptible - infects, infected - 1 + 2 * infects, time, draw + 1
        peak_time = time if infected > peak else peak_time
        peak = max(peak, infected)
    infections = sizes[SUSCEPTIBLE] - susceptible
    sizes[SUSCEPTIBLE], sizes[INFECTIOUS] = susceptible, infected
    sizes[RECOVERED] += draw - first - infections
    tally.cases, tally.peak_infected, tally.peak_time = tally.cases + infections, peak, peak_time
    process.events[NEXT] += draw - first
    process.last_event_time[0] = now
    rules.note_event(process.tally, sizes, now)
    return reached


@inlined
def draw_ahead(process: Process, settings: GillespieSettings, keys: SIRKeys) -> None:
    """`unit_wait` and `choice` for the next events. The logarithms get a loop of their own, which vectorises."""
    first, waits, choices = process.events[NEXT], process.waits, process.choices
    process.events[FIRST_DRAWN] = first
    for draw in span(0, len(waits)):
        waits[draw] = open_uniform(keys.wait, np.uint64(first) + draw, 0, 0)
        choices[draw] = rules.choice(keys.event, np.uint64(first) + draw)
    odds = settings.per_case[1] / settings.per_pair
    for draw in span(0, len(waits)):
        waits[draw] = -log(waits[draw])
    for draw in span(0, len(waits)):
        threshold = odds * choices[draw] / (1 - choices[draw])
        process.thresholds[draw] = np.int32(threshold if threshold < 2.1e9 else 2.1e9)


@kernel
def advance(
    process: Process, contacts: Contacts, settings: GillespieSettings, keys: SIRKeys, rows: np.ndarray, stop: float
) -> int:
    """Returns how many rows were filled; or STOPPED, once it is at `stop`, a time inside the next step."""
    tally, events = process.tally[0], process.events
    budget, row = events[NEXT] + EVENTS_PER_CALL, 0
    while row < len(rows) and not tally.ended and events[NEXT] < budget:
        if events[NEXT] >= events[FIRST_DRAWN] + len(process.waits):
            draw_ahead(process, settings, keys)
        until = stop or (tally.step + 1) * settings.dt
        reached = is_plain_sir(process, settings) and plain_sir_events(process, settings, until)
        if reached or any_events(process, contacts, settings, keys, until):
            if stop:
                return STOPPED
            tally.step += 1
            rules.take_census(process.tally, process.sizes, time_of(tally.step, settings.dt), settings.until_eradicated)
            rows[row] = tally
            row += 1
    return row
