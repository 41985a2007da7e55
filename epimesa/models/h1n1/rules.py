"""The arithmetic of H1N1, which both engines call. Times are hours; `torus` explains positions and headings."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy import float32, int32, uint32, uint64

from epimesa.core.draws import below, bits, happens, uniform
from epimesa.core.jit import rule
from epimesa.core.parameters import headcount
from epimesa.core.report import is_new_peak
from epimesa.models.h1n1 import torus
from epimesa.models.h1n1.parameters import H1N1Parameters

REACHES = (0.5, 1.0, 1.7, 2.5, 3.5)  # the longest stride, for each fifth of the people
CONTAGIOUS_BEFORE_ONSET = 24
UNVACCINATED, NEVER = 0, -1  # as the hour at which a dose protects


class State(IntEnum):
    SUSCEPTIBLE = 0
    INCUBATING = 1
    INFECTED = 2
    RECOVERED = 3
    VACCINE_IMMUNE = 4
    DEAD = 5


class H1N1Keys(NamedTuple):
    place: int  # for the starting position; the name feeds the key, so it must stay
    move: int
    contagion: int
    incubation: int
    shedding: int
    illness: int
    quarantine: int
    dose: int
    protection: int
    death: int


class H1N1Settings(NamedTuple):
    population: int
    width: float
    height: float
    radius: float
    beta: float
    mobility: float
    doses: int
    dose_chance: float
    first_dose_hour: float
    efficacy: float
    quarantine: float
    lethality: float


def settings_for(params: H1N1Parameters) -> H1N1Settings:
    return H1N1Settings(
        population=params.population,
        width=params.values["width"],  # `derive` has filled in a side that was not given
        height=params.values["height"],
        radius=params.radius,
        beta=params.beta,
        mobility=params.mobility,
        doses=headcount(params.vaccination, params.population - len(params.first_ill)),
        dose_chance=params.vaccination_pace / 24,
        first_dose_hour=params.vaccination_start * 24,
        efficacy=params.efficacy,
        quarantine=params.quarantine,
        lethality=params.lethality,
    )


@rule
def _two_words(drawn: uint64) -> tuple[uint32, uint32]:
    return uint32(drawn), uint32(drawn >> uint64(32))


@rule
def starting_position(key: int, who: int) -> tuple[uint32, uint32, uint32, float32]:
    """x, y, heading and reach."""
    x, y = _two_words(bits(key, who, 0, 0))
    return x, y, uint32(bits(key, who, 0, 1)), float32(REACHES[who % 5])


@rule
def move_draws(key: int, who: int, hour: int) -> tuple[uint32, uint32]:
    """Two words. Their halves decide whether to move, how far, and the two parts of the turn."""
    return _two_words(bits(key, who, hour, 0))


@rule
def wants_to_move(mobility: float, pace: int) -> bool:
    return bool(int32(pace & 0xFFFF) < int32(mobility * 2**16 + 0.5))


@rule
def stride(
    x: int, y: int, heading: int, reach: float32, width: float, height: float, pace: int
) -> tuple[uint32, uint32]:
    """The position after moving forward by a uniform distance of up to `reach`."""
    distance = float32(int32(pace >> 16)) * float32(2.0**-16) * float32(reach)
    across, up = torus.direction(heading)
    return torus.shifted(x, distance * across, width), torus.shifted(y, distance * up, height)


@rule
def turned(heading: int, turn: int) -> uint32:
    """The heading after a turn of 180°·(u₁ − u₂), for two uniform draws."""
    return uint32(heading + ((int32(turn & 0xFFFF) - int32(turn >> 16)) << 15))


@rule
def within(radius: float, x: int, y: int, other_x: int, other_y: int, width: float, height: float) -> bool:
    across, up = torus.apart(x, other_x, width), torus.apart(y, other_y, height)
    return across * across + up * up <= radius * radius


@rule
def exposure_infects(beta: float, key: int, who: int, source: int, hour: int) -> bool:
    return uniform(key, who, hour, source) < beta


@rule
def incubation_hours(key: int, who: int) -> int:
    if uniform(key, who, 0, 0) < 0.91:
        return 24 * (2 + below(2, key, who, 0, 1))
    if uniform(key, who, 0, 2) < 0.81:
        return 24 * (4 + below(3, key, who, 0, 3))
    return 24 * 7


@rule
def shedding_hours(key: int, who: int) -> int:
    return 72 + below(120, key, who, 0, 0)


@rule
def illness_hours(key: int, who: int) -> int:
    return 120 + below(216, key, who, 0, 0)


@rule
def protection_hour(efficacy: float, key: int, who: int, hour: int) -> int:
    """When a dose given now protects."""
    return hour + 24 * (12 + below(6, key, who, 0, 1)) if happens(efficacy, key, who, 0) else NEVER


@rule
def close_hour(tallies: np.ndarray) -> None:
    """Record the time and, at the end of a day, any new peak."""
    tally = tallies[0]
    tally.time = tally.step / 24
    if tally.step == 0:
        tally.cases = tally.infected
    if tally.step % 24 == 0 and is_new_peak(tally.infected, tally.peak_infected, tally.step):
        tally.peak_infected, tally.peak_day = tally.infected, tally.step // 24
