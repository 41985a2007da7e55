"""The events of a step, on arrays."""

from typing import NamedTuple

import numpy as np

from epimesa.core.draws import below, happens, log, open_uniform
from epimesa.core.jit import inlined, kernel
from epimesa.core.report import time_of
from epimesa.core.vectors import span
from epimesa.models.gillespie import rules
from epimesa.models.gillespie.rules import (
    EXPOSED,
    INFECTIOUS,
    ISOLATED,
    RECOVERED,
    SUSCEPTIBLE,
    Event,
    GillespieSettings,
)
from epimesa.models.sir.rules import SIRKeys
from epimesa.networks.links import NOBODY, Contacts, pick_neighbour

INFECTION, RECOVERY, ONSET, WANING, VACCINATION, DEATH, CONTACT = map(int, Event)
EVENTS = np.array([event for event, _ in rules.CHANNELS])
EVENTS_PER_CALL = 5_000_000
NEXT, FIRST_DRAWN = 0, 1  # in `events`
STOPPED = -1


class Process(NamedTuple):
    tally: np.ndarray
    sizes: np.ndarray  # of the groups
    events: np.ndarray  # the next event's number, and that of the first in `waits` and `choices`
    last_event_time: np.ndarray
    waits: np.ndarray
    choices: np.ndarray
    thresholds: np.ndarray  # in plain SIR, an event is an infection if S is above this
    totals: np.ndarray
    group: np.ndarray  # this and the next two are empty unless individuals are tracked
    index_in_group: np.ndarray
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
        process.group[who] = group
        process.index_in_group[who] = process.sizes[group]
        process.members[group, process.sizes[group]] = who
    process.sizes[group] += 1


@inlined
def leave_group(process: Process, who: int, group: int) -> None:
    process.sizes[group] -= 1
    if len(process.group):
        last = process.members[group, process.sizes[group]]
        index = process.index_in_group[who]
        process.members[group, index] = last
        process.index_in_group[last] = index


@inlined
def apply_event(process: Process, contacts: Contacts, settings: GillespieSettings, keys: SIRKeys, channel: int) -> None:
    number = process.events[NEXT]
    event = EVENTS[channel]
    group = settings.groups[channel]
    who = NOBODY
    if len(process.group):
        who = process.members[group, below(process.sizes[group], keys.individual, number, 0, 0)]
    if event == CONTACT:
        who = pick_neighbour(contacts, who, keys.contact, number, 0, 0)
        if who == NOBODY or process.group[who] != SUSCEPTIBLE:
            return
        event = INFECTION
        group = SUSCEPTIBLE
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
    """Make events until the draws made in advance are used up. Returns whether `until` was reached first."""
    for draw in range(process.events[NEXT] - process.events[FIRST_DRAWN], len(process.waits)):
        total = rules.running_rates(
            settings.per_pair, settings.per_member, settings.groups, process.sizes, process.totals
        )
        time = process.last_event_time[0] + process.waits[draw] / total
        if time > until:
            return True
        apply_event(process, contacts, settings, keys, rules.chosen_channel(process.totals, process.choices[draw]))
        process.events[NEXT] += 1
        process.last_event_time[0] = time
        rules.note_event(process.tally, process.sizes, time)
    return False


@inlined
def is_plain_sir(process: Process, settings: GillespieSettings) -> bool:
    others = settings.per_member[3:].sum() + settings.quarantine + process.sizes[ISOLATED] + len(process.group)
    return others == 0 and settings.immunity == 1


@inlined
def plain_sir_events(process: Process, settings: GillespieSettings, until: float) -> bool:
    """A quicker `any_events` for plain SIR. It keeps the counts in registers, and has no branch on the kind of event.

    The number infected cancels out of the choice between infection and recovery. So the number of susceptibles alone
    gives that choice, and the next event need not wait for this one's rates. Each choice is still checked against the
    usual rule. If rounding ever makes the two differ, the loop stops and leaves that event to `any_events`.
    """
    tally = process.tally[0]
    sizes = process.sizes
    gamma = settings.per_member[1]
    susceptible = sizes[SUSCEPTIBLE]
    infected = sizes[INFECTIOUS]
    now = process.last_event_time[0]
    peak = tally.peak_infected
    peak_time = tally.peak_time
    reached = False
    first = draw = process.events[NEXT] - process.events[FIRST_DRAWN]
    while draw < len(process.waits):
        infection = rules.infection_rate(settings.per_pair, susceptible, infected)
        total = infection + gamma * infected
        time = now + process.waits[np.uint64(draw)] / total
        infects = susceptible > process.thresholds[np.uint64(draw)]
        reached = time > until
        if reached | (infects != (process.choices[np.uint64(draw)] * total < infection)):
            break
        susceptible = susceptible - infects
        infected = infected - 1 + 2 * infects
        now = time
        draw = draw + 1
        peak_time = time if infected > peak else peak_time
        peak = max(peak, infected)
    infections = sizes[SUSCEPTIBLE] - susceptible
    sizes[SUSCEPTIBLE] = susceptible
    sizes[INFECTIOUS] = infected
    sizes[RECOVERED] += draw - first - infections
    tally.cases += infections
    tally.peak_infected = peak
    tally.peak_time = peak_time
    process.events[NEXT] += draw - first
    process.last_event_time[0] = now
    rules.note_event(process.tally, sizes, now)
    return reached


@inlined
def draw_ahead(process: Process, settings: GillespieSettings, keys: SIRKeys) -> None:
    """`unit_wait` and `choice` for the next events. The logarithms get a loop of their own, which vectorises."""
    first = process.events[NEXT]
    waits = process.waits
    choices = process.choices
    process.events[FIRST_DRAWN] = first
    for draw in span(0, len(waits)):
        waits[draw] = open_uniform(keys.wait, np.uint64(first) + draw, 0, 0)
        choices[draw] = rules.choice(keys.event, np.uint64(first) + draw)
    odds = settings.per_member[1] / settings.per_pair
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
    tally = process.tally[0]
    events = process.events
    budget = events[NEXT] + EVENTS_PER_CALL
    row = 0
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
