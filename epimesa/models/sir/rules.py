"""States, keys and the starting population of the SIR models, for both engines."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from epimesa.core.draws import below, happens, mark_at_random
from epimesa.core.jit import kernel, rule
from epimesa.core.report import is_new_peak, time_of
from epimesa.core.vectors import byte_array, count_all
from epimesa.models.sir.parameters import SIRParameters
from epimesa.networks.links import NOBODY, Contacts, pick_neighbour
from epimesa.networks.structure import NodeAssignment


class State(IntEnum):
    SUSCEPTIBLE = 0
    INFECTED = 1
    RECOVERED = 2
    EXPOSED = 3


SUSCEPTIBLE, INFECTED, RECOVERED, EXPOSED = map(np.uint8, State)


class SIRKeys(NamedTuple):
    first_cases: int
    first_immune: int
    quarantine: int
    death: int
    infection: int
    recovery: int
    event: int
    contact: int
    extra_contact: int
    vaccination: int
    acquaintance: int
    lifespan: int
    infectious_period: int
    wait: int
    immunity: int
    individual: int


def first_states(params: SIRParameters, assignment: NodeAssignment, keys: SIRKeys) -> tuple[np.ndarray, np.ndarray]:
    """Everyone's state, and whether they are in quarantine."""
    size = params.population
    _, infected, immune = params.first_counts
    states, quarantined = byte_array(size), byte_array(size)
    if params.named_cases:
        states[params.structure.occupants(params.named_cases, assignment)] = INFECTED
        infected = 0
    elif params.initial_placement == "centre" and assignment.grid:
        y, x = np.divmod(assignment.nodes.astype(np.int64), assignment.grid[0])
        distances = (x - assignment.grid[0] // 2) ** 2 + (y - assignment.grid[1] // 2) ** 2
        states[np.argsort(distances, kind="stable")[:infected]] = INFECTED
        infected = 0
    if immune and params.vaccination_strategy in ("hubs", "acquaintance"):  # These need the cases chosen first.
        start_at_random(states, quarantined, size, infected, 0, 0.0, keys)
        infected = 0
        immune = _protect(states, params, immune, assignment, keys)
    start_at_random(states, quarantined, size, infected, immune, float(params.quarantine), keys)
    return states, quarantined


def _protect(states: np.ndarray, params: SIRParameters, doses: int, assignment: NodeAssignment, keys: SIRKeys) -> int:
    """Make individuals immune by the vaccination strategy. Returns the doses that are left."""
    if params.vaccination_strategy == "acquaintance":
        return _protect_acquaintances(states, params.population, doses, assignment.contacts, keys.acquaintance)
    by_degree = np.argsort(-np.diff(assignment.contacts.offsets), kind="stable")
    states[by_degree[states[by_degree] == SUSCEPTIBLE][:doses]] = RECOVERED
    return 0


@kernel
def _protect_acquaintances(states: np.ndarray, size: int, doses: int, contacts: Contacts, key: int) -> int:
    """Returns the doses left over, since some individuals may be nobody's neighbour."""
    attempt = 0
    while doses and attempt < 50 * size:
        named = pick_neighbour(contacts, below(size, key, attempt, 0, 1), key, attempt, 0, 2)
        attempt += 1
        if named != NOBODY and states[named] == SUSCEPTIBLE:
            states[named] = RECOVERED
            doses -= 1
    return doses


@kernel
def start_at_random(
    states: np.ndarray, quarantined: np.ndarray, size: int, infected: int, immune: int, quarantine: float, keys: SIRKeys
) -> None:
    """Add so many cases and so many immune, and isolate each case by chance."""
    mark_at_random(states, size, infected, SUSCEPTIBLE, INFECTED, keys.first_cases)
    mark_at_random(states, size, immune, SUSCEPTIBLE, RECOVERED, keys.first_immune)
    for who in range(size if quarantine else 0):
        if states[who] == INFECTED:
            quarantined[who] = happens(quarantine, keys.quarantine, who, 0)


@rule
def close_step(tallies: np.ndarray, dt: float, until_eradicated: bool) -> None:
    """Record the time, any new peak and the eradication, from a step's counts."""
    tally = tallies[0]
    tally.time = time_of(tally.step, dt)
    if tally.step == 0:
        tally.cases = tally.infected
    if is_new_peak(tally.infected, tally.peak_infected, tally.step):
        tally.peak_infected, tally.peak_time = tally.infected, tally.time
    if tally.infected:
        tally.eradication_time = np.nan  # The user's code may bring the disease back.
        tally.ended = False
    elif np.isnan(tally.eradication_time):
        tally.eradication_time = tally.time
        tally.ended = until_eradicated


@rule
def take_census(tallies: np.ndarray, states: np.ndarray, size: int, dt: float, until_eradicated: bool) -> None:
    tally = tallies[0]
    tally.susceptible = count_all(states, SUSCEPTIBLE, 0, size)
    tally.infected = count_all(states, INFECTED, 0, size)
    tally.recovered = size - tally.susceptible - tally.infected
    close_step(tallies, dt, until_eradicated)
