"""Events and their rates, for both engines. Draws are keyed by the event's number."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from epimesa.core.draws import exponential, uniform
from epimesa.core.jit import rule
from epimesa.models.gillespie.parameters import GillespieParameters


class Group(IntEnum):
    """The states, with the infected split in two. Everyone in a group has the same rates."""

    SUSCEPTIBLE = 0
    INFECTIOUS = 1
    RECOVERED = 2
    EXPOSED = 3
    ISOLATED = 4


SUSCEPTIBLE, INFECTIOUS, RECOVERED, EXPOSED, ISOLATED = map(int, Group)


class Event(IntEnum):
    INFECTION = 0
    RECOVERY = 1
    ONSET = 2
    WANING = 3
    VACCINATION = 4
    DEATH = 5
    CONTACT = 6  # on a network, in place of INFECTION: it infects only if the neighbour is susceptible


# What each of `running_rates` stands for. A susceptible's death changes nothing, so it is left out.
CHANNELS = (
    (Event.INFECTION, Group.SUSCEPTIBLE),
    (Event.RECOVERY, Group.INFECTIOUS),
    (Event.RECOVERY, Group.ISOLATED),
    (Event.CONTACT, Group.INFECTIOUS),
    (Event.ONSET, Group.EXPOSED),
    (Event.WANING, Group.RECOVERED),
    (Event.VACCINATION, Group.SUSCEPTIBLE),
    (Event.DEATH, Group.INFECTIOUS),
    (Event.DEATH, Group.RECOVERED),
    (Event.DEATH, Group.EXPOSED),
    (Event.DEATH, Group.ISOLATED),
)


class GillespieSettings(NamedTuple):
    per_pair: float  # β/N if everyone mixes
    per_member: np.ndarray  # each channel's rate for one member of its group
    groups: np.ndarray
    incubates: bool
    immunity: float
    quarantine: float
    dt: float
    until_eradicated: bool


_GROUPS = np.array([group for _, group in CHANNELS])


def settings_for(params: GillespieParameters) -> GillespieSettings:
    networked = params.structure.has_links
    rates = {
        Event.INFECTION: 0.0,
        Event.RECOVERY: params.gamma,
        Event.CONTACT: params.beta if networked else 0.0,
        Event.ONSET: 1 / max(params.incubation, 1e-12) if params.incubation else 0.0,
        Event.WANING: params.waning,
        Event.VACCINATION: params.vaccination,
        Event.DEATH: params.mu,
    }
    return GillespieSettings(
        per_pair=0.0 if networked else params.beta / params.population,
        per_member=np.array([rates[event] for event, _ in CHANNELS]),
        groups=_GROUPS,
        incubates=params.incubation > 0,
        immunity=params.immunity,
        quarantine=params.quarantine,
        dt=params.dt,
        until_eradicated=params.until_eradicated,
    )


@rule
def infection_rate(per_pair: float, susceptible: float, infectious: float) -> float:
    return per_pair * susceptible * infectious


@rule
def running_rates(
    per_pair: float, per_member: np.ndarray, groups: np.ndarray, sizes: np.ndarray, totals: np.ndarray
) -> float:
    """Fill `totals` with the running total of the channels' rates, and return the last."""
    total = totals[0] = infection_rate(per_pair, sizes[SUSCEPTIBLE], sizes[INFECTIOUS])
    for channel in range(1, len(CHANNELS)):
        total += per_member[channel] * sizes[groups[channel]]
        totals[channel] = total
    return total


@rule
def unit_wait(key: int, event: int) -> float:
    """The wait for an event, if the total rate were 1."""
    return exponential(key, event, 0, 0)


@rule
def choice(key: int, event: int) -> float:
    """The draw that chooses the event. The study reuses the wait's draw for this, which biases both."""
    return uniform(key, event, 0, 0)


@rule
def chosen_channel(totals: np.ndarray, drawn: float) -> int:
    mark = drawn * totals[len(CHANNELS) - 1]
    channel = 0
    for earlier in range(len(CHANNELS) - 1):
        channel += totals[earlier] <= mark
    return channel


@rule
def note_event(tallies: np.ndarray, sizes: np.ndarray, time: float) -> None:
    """Record the peak and the eradication at the event's own time, rather than at the next row's."""
    tally = tallies[0]
    infected = sizes[INFECTIOUS] + sizes[ISOLATED]
    if infected > tally.peak_infected or np.isnan(tally.peak_time):
        tally.peak_infected, tally.peak_time = infected, time
    if infected + sizes[EXPOSED] == 0 and np.isnan(tally.eradication_time):
        tally.eradication_time = time


@rule
def take_census(tallies: np.ndarray, sizes: np.ndarray, time: float, until_eradicated: bool) -> None:
    tally = tallies[0]
    tally.susceptible = sizes[SUSCEPTIBLE]
    tally.infected = sizes[INFECTIOUS] + sizes[ISOLATED]
    tally.recovered = sizes[RECOVERED]
    tally.exposed = sizes[EXPOSED]
    tally.time = time
    if time == 0:
        tally.cases = tally.infected + tally.exposed
    if tally.infected + tally.exposed:
        tally.eradication_time = np.nan  # The user's code may bring the disease back.
    note_event(tallies, sizes, time)
    tally.ended = until_eradicated and tally.infected + tally.exposed == 0
