"""The arithmetic of the lattice and its starting population, for both engines."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from epimesa.core.draws import below, mark_at_random, rounded_at_random
from epimesa.core.jit import rule
from epimesa.core.parameters import headcount
from epimesa.core.report import is_new_peak, time_of
from epimesa.models.lattice.parameters import LatticeParameters


class State(IntEnum):
    SUSCEPTIBLE = 0
    INFECTED = 1
    REMOVED = 2
    IMMUNE = 3


SUSCEPTIBLE, INFECTED, REMOVED, IMMUNE = map(np.uint8, State)


class LatticeKeys(NamedTuple):
    links: int
    first_cases: int
    first_immune: int
    infection: int
    quarantine: int
    swap: int
    period: int


class LatticeSettings(NamedTuple):
    side: int
    period: float
    infectious_steps: float  # on average
    swaps: float  # in a step
    quarantine: float
    chances: np.ndarray  # of infection in a step, by the number of infected contacts


def settings_for(params: LatticeParameters) -> LatticeSettings:
    chances = [1 - (1 - params.beta) ** (contacts * params.period) for contacts in range(params.max_neighbours + 1)]
    return LatticeSettings(
        side=params.side,
        period=params.period,
        infectious_steps=params.infectious_steps,
        swaps=round(params.swaps * params.period, 9),
        quarantine=params.quarantine,
        chances=np.array(chances),
    )


def first_states(params: LatticeParameters, keys: LatticeKeys) -> np.ndarray:
    size = params.size
    cases = len(params.named_cases) or params.initial_cases
    states = np.zeros(size, np.uint8)
    if params.named_cases:
        states[list(params.named_cases)] = INFECTED
    elif cases:
        states[params.side // 2 * (params.side + 1)] = INFECTED  # the centre
        mark_at_random(states, size, cases - 1, SUSCEPTIBLE, INFECTED, keys.first_cases)
    immune = min(headcount(params.initial_immune, size), size - cases)
    mark_at_random(states, size, immune, SUSCEPTIBLE, IMMUNE, keys.first_immune)
    return states


@rule
def is_over(steps_infected: int, mean_steps: float, key: int, who: int) -> bool:
    """A period that is not a whole number of steps is rounded up for some and down for others, to keep its mean."""
    return steps_infected >= rounded_at_random(mean_steps, key, who, 0)


@rule
def swapped_pair(size: int, key: int, nth: int, step: int) -> tuple[int, int]:
    """Two different sites."""
    one, other = below(size, key, nth, step, 1), below(size - 1, key, nth, step, 2)
    return one, other + (other >= one)


@rule
def close_step(tallies: np.ndarray, period: float) -> None:
    tally = tallies[0]
    tally.time = time_of(tally.step, period)
    tally.ended = not tally.infected
    if tally.step == 0:
        tally.cases = tally.infected
    if is_new_peak(tally.infected, tally.peak_infected, tally.step):
        tally.peak_infected, tally.peak_time = tally.infected, tally.time
