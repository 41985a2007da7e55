"""The arithmetic of brucellosis and the starting herd, for both engines."""

import math
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from scipy.special import ndtri

from epimesa.core.draws import below, exponential, happens, mark_at_random, uniform
from epimesa.core.jit import kernel, rule
from epimesa.core.parameters import cases_from_share
from epimesa.core.report import time_of
from epimesa.models.brucellosis.parameters import BrucellosisParameters
from epimesa.models.brucellosis.states import I1, I2, L1, L2, SUSCEPTIBLE, VACCINATED
from epimesa.networks.structure import NodeAssignment

DAMS_TRIED = 64  # if none of them calves, a healthy heifer is bought


class HerdKeys(NamedTuple):
    first_cases: int
    age: int
    multiplier: int
    lifespan: int
    stage: int
    isolation: int
    vaccination: int
    efficacy: int
    contacts: int
    mate: int
    infection: int
    test: int
    dam: int
    abortion: int
    calf: int
    moves: int
    move: int


class HerdSettings(NamedTuple):
    beta: float
    lifespan: float
    latent_period: float
    infectious_period: float
    latent_infectivity: float
    vaccination: float
    vaccination_interval: float
    calf_vaccination: float
    efficacy: float
    vertical_transmission: float
    abortion: float
    quarantine: float
    test_interval: float
    target_prevalence: float
    thinned: bool
    dt: float  # the length of one sweep of the herd
    detection: float  # the chance that a round of tests finds a seropositive cow
    contacts: float  # for each cow, in a step
    moves: float  # for each cow, in a step


def settings_for(params: BrucellosisParameters) -> HerdSettings:
    return HerdSettings(
        **{name: getattr(params, name) for name in HerdSettings._fields[:-4]},
        dt=params.step_length,
        detection=params.culling * params.test_sensitivity,
        contacts=round(params.contact_rate * params.step_length, 9),
        moves=round(params.move_rate * params.step_length, 9),
    )


Trait = TypeVar("Trait", float, np.ndarray)


class Traits(NamedTuple, Generic[Trait]):
    """All that is known of a cow. Each field is a number for one cow, or an array for a herd."""

    state: Trait
    born: Trait
    dies_at: Trait
    stage_ends: Trait
    isolation: Trait  # she is kept apart while seropositive if this is below `quarantine`
    multiplier: Trait  # of β; the newborn that replaces her inherits it


def register_rows(params: BrucellosisParameters, assignment: NodeAssignment) -> np.ndarray:
    return assignment.nodes if params.structure.own else np.arange(params.population)


def first_herd(params: BrucellosisParameters, assignment: NodeAssignment, keys: HerdKeys) -> Traits[np.ndarray]:
    size = params.population
    register = params.register
    herd = Traits(
        state=np.zeros(size, np.uint8),
        born=np.full(size, np.nan),
        dies_at=np.empty(size),
        stage_ends=np.empty(size),
        isolation=np.empty(size),
        multiplier=np.ones(size),
    )
    if register:
        rows = register_rows(params, assignment)
        herd.state[:] = register.states[rows]
        herd.born[:] = -register.ages[rows]
        herd.multiplier[:] = register.multipliers[rows]
    if params.named_cases:
        named = params.structure.occupants(params.named_cases, assignment)
        herd.state[named] = np.maximum(herd.state[named], L1)  # a cow that the register has as infected keeps her stage
    left = size - int(np.count_nonzero(herd.state))
    for stage, share in enumerate(params.random_shares, L1):
        count = min(cases_from_share(share, size), left)
        mark_at_random(herd.state, size, count, SUSCEPTIBLE, stage, keys.first_cases)
        left -= count
    if params.beta_variation:
        spread = math.sqrt(math.log1p(params.beta_variation**2))
        drawn = np.empty(size)
        _fill_uniform(drawn, keys.multiplier)
        herd.multiplier[:] *= np.exp(spread * ndtri(drawn) - spread**2 / 2)
    _draw_first_times(herd, settings_for(params), keys)
    return herd


@kernel
def _fill_uniform(drawn: np.ndarray, key: int) -> None:
    for who in range(len(drawn)):
        drawn[who] = uniform(key, who, 0, 0)


@kernel
def _draw_first_times(herd: Traits[np.ndarray], settings: HerdSettings, keys: HerdKeys) -> None:
    """Exponential times have no memory, so the time left does not depend on the time spent."""
    for who in range(len(herd.state)):
        if np.isnan(herd.born[who]):
            herd.born[who] = -lifetime(settings.lifespan, keys.age, who, 0)
        herd.dies_at[who] = lifetime(settings.lifespan, keys.lifespan, who, 0)
        herd.isolation[who] = uniform(keys.isolation, who, 0, 0)
        latent, infectious = settings.latent_period, settings.infectious_period
        herd.stage_ends[who] = stage_length(herd.state[who], latent, infectious, keys.stage, who, 0, 0)


@rule
def lifetime(mean: float, key: int, who: int, step: int) -> float:
    return mean * exponential(key, who, step, 0)


@rule
def is_latent(state: int) -> bool:
    return (state == L1) | (state == L2)


@rule
def stage_length(state: int, latent: float, infectious: float, key: int, who: int, step: int, nth: int) -> float:
    if state < L1:
        return math.inf
    return (latent if is_latent(state) else infectious) * exponential(key, who, step, nth)


def stretched(
    stage_ends: np.ndarray, states: np.ndarray, now: float, before: HerdSettings, after: HerdSettings
) -> np.ndarray:
    """When each stage ends under new settings. Its length is exponential, so the time left scales with its mean."""
    latent = after.latent_period / before.latent_period
    infectious = after.infectious_period / before.infectious_period
    factor = np.where((states == L1) | (states == L2), latent, infectious)
    return np.where(factor == 1, stage_ends, now + (stage_ends - now) * factor)


@rule
def next_stage(state: int) -> int:
    return L2 if state == I2 else state + 1


@rule
def infectivity(state: int, latent_infectivity: float) -> float:
    return latent_infectivity if is_latent(state) else 1.0 * ((state == I1) | (state == I2))


@rule
def rounds_in(step: int, dt: float, interval: float) -> int:
    """Rounds fall at 0, interval, 2 × interval…, each in the step that starts with or spans it."""
    return math.ceil(step * dt / interval - 1e-9) - math.ceil((step - 1) * dt / interval - 1e-9)


@rule
def draw_other(count: int, own_position: int, key: int, who: int, step: int, nth: int) -> int:
    """A random position in a list of `count`, other than one's own."""
    position = below(count - 1, key, who, step, nth)
    return position + (position >= own_position)


@rule
def calf_state(
    dam: int, vertical: float, vaccination: float, efficacy: float, key: int, who: int, step: int
) -> tuple[int, bool]:
    """The newborn's state, and whether she took a dose."""
    if is_latent(dam) and happens(vertical, key, who, step):
        return L1, False
    dosed = uniform(key, who, step, 1) < vaccination
    return (VACCINATED if dosed and uniform(key, who, step, 2) < efficacy else SUSCEPTIBLE), dosed


@rule
def close_step(tallies: np.ndarray, dt: float, target: float) -> None:
    tally = tallies[0]
    tally.time = time_of(tally.step, dt)
    primiparous = tally.latent_primiparous + tally.infectious_primiparous
    tally.seropositive = primiparous + tally.latent_multiparous + tally.infectious_multiparous
    tally.prevalence = tally.seropositive / max(1, tally.seropositive + tally.susceptible + tally.vaccinated)
    if tally.step == 0:
        tally.cases = tally.seropositive
    if tally.seropositive:
        tally.eradication_time = np.nan  # a cow that is bought can bring the disease back
    elif np.isnan(tally.eradication_time):
        tally.eradication_time = tally.time
    if (tally.prevalence < target or not tally.seropositive) and np.isnan(tally.time_to_target):
        tally.time_to_target = tally.time
        tally.doses_to_target = tally.doses
        tally.culled_to_target = tally.culled
