"""The arithmetic of H1N1, which both engines call. Times are hours; positions and headings are float32."""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy import float32, uint64

from epimesa.core.draws import below, bits, happens, uniform
from epimesa.core.jit import rule
from epimesa.core.parameters import first_cases, headcount
from epimesa.core.report import is_new_peak
from epimesa.models.h1n1.parameters import H1N1Parameters

REACHES = (0.5, 1.0, 1.7, 2.5, 3.5)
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
    place: int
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
    first_cases: int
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
    cases = first_cases(params.initial_infected, params.population)
    return H1N1Settings(
        population=params.population,
        first_cases=cases,
        width=float(float32(params.width)),
        height=float(float32(params.height)),
        radius=params.radius,
        beta=params.beta,
        mobility=params.mobility,
        doses=headcount(params.vaccination, params.population - cases),
        dose_chance=params.vaccination_pace / 24,
        first_dose_hour=params.vaccination_start * 24,
        efficacy=params.efficacy,
        quarantine=params.quarantine,
        lethality=params.lethality,
    )


@rule
def wrapped(position: Any, side: Any) -> Any:
    position = position - side * np.floor(position * (float32(1) / side))
    return position if (position >= 0) & (position < side) else float32(0)  # rounding can land on the seam


@rule
def starting_place(key: int, who: int, width: float, height: float) -> tuple[Any, Any, Any, Any]:
    """x, y, heading (in turns) and reach."""
    x = wrapped(float32(uniform(key, who, 0, 0) * width), float32(width))
    y = wrapped(float32(uniform(key, who, 0, 1) * height), float32(height))
    return x, y, float32(uniform(key, who, 0, 2)), float32(REACHES[who % 5])


@rule
def sine(turns: Any) -> Any:
    """sin(2π·turns) to within 10⁻⁵, by a polynomial that vectorises."""
    nearest = turns - np.floor(turns + float32(0.5))
    angle = (float32(0.25) - abs(abs(nearest) - float32(0.25))) * float32(2 * np.pi)
    square = angle * angle
    tail = float32(1 / 120) + square * (float32(-1 / 5040) + square * float32(1 / 362880))
    value = angle * (float32(1) + square * (float32(-1 / 6) + square * tail))
    return -value if nearest < 0 else value


@rule
def _sixteen_bits(drawn: Any, shift: int) -> Any:
    return float32(np.int32((drawn >> uint64(shift)) & uint64(0xFFFF))) * float32(2.0**-16)


@rule
def wants_to_move(mobility: float, key: int, who: int, hour: int) -> bool:
    return _sixteen_bits(bits(key, who, hour, 0), 0) < float32(mobility)


@rule
def stride(
    x: Any, y: Any, heading: Any, reach: Any, width: float, height: float, key: int, who: int, hour: int
) -> tuple[Any, Any, Any]:
    """Forward by a uniform distance up to `reach`, then turn by 180°·(u₁ − u₂)."""
    drawn = bits(key, who, hour, 0)  # the other three quarters of the draw behind `wants_to_move`
    distance = _sixteen_bits(drawn, 16) * float32(reach)
    turned = float32(heading) + (_sixteen_bits(drawn, 32) - _sixteen_bits(drawn, 48)) * float32(0.5)
    return (
        wrapped(float32(x) + distance * sine(float32(heading) + float32(0.25)), float32(width)),
        wrapped(float32(y) + distance * sine(float32(heading)), float32(height)),
        turned - np.floor(turned),
    )


@rule
def within(radius: float, x: float, y: float, other_x: float, other_y: float, width: float, height: float) -> bool:
    across, up = abs(np.float64(x) - other_x), abs(np.float64(y) - other_y)
    across, up = min(across, width - across), min(up, height - up)
    return bool(across * across + up * up <= radius * radius)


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
    """From the hour's counts: the time, the cases and the peak of the daily series."""
    tally = tallies[0]
    tally.time = tally.step / 24
    tally.cases = tally.infected + tally.recovered + tally.dead
    if tally.step % 24 == 0 and is_new_peak(tally.infected, tally.peak_infected, tally.step):
        tally.peak_infected, tally.peak_day = tally.infected, tally.step // 24
