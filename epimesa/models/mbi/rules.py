"""MBI's lifespans and infectious periods, for both engines. Each of these clocks is kept as the time when it ends."""

import math
from typing import NamedTuple

from epimesa.core.draws import exponential, log
from epimesa.core.jit import rule
from epimesa.models.mbi.parameters import MBIParameters


class MBISettings(NamedTuple):
    size: int
    dt: float
    infection: float  # chances in a step
    vaccination: float
    quarantine: float
    recovery: float  # rates of the clocks
    death: float
    exact: bool
    until_eradicated: bool


def settings_for(params: MBIParameters) -> MBISettings:
    dt = params.dt
    exact = params.clocks == "exact"
    infection = params.beta * dt
    vaccination = params.vaccination * dt
    recovery = params.gamma
    death = params.mu
    if exact:
        # Only those who survive a step act in it, so their chances are raised to keep the rates.
        surviving = max(1 - params.mu * dt, 1e-300)
        infection /= surviving
        vaccination /= surviving
        recovery = _rate_for(params.gamma * dt / surviving, dt)
        death = _rate_for(params.mu * dt, dt)
    return MBISettings(
        size=params.population,
        dt=dt,
        infection=infection,
        vaccination=vaccination,
        quarantine=params.quarantine,
        recovery=recovery,
        death=death,
        exact=exact,
        until_eradicated=params.until_eradicated,
    )


def _rate_for(chance: float, dt: float) -> float:
    """The rate of a period that ends in each step with this chance. In whole steps, its mean is dt / chance."""
    if chance < 1e-8:  # where 1 − chance would lose its digits
        return chance / dt
    return -log(max(1 - chance, 1e-30)) / dt


@rule
def head_start(rate: float) -> float:
    """The study starts ages and times infected at a quarter of their means."""
    return 0.25 / rate if rate > 0 else 0.0


@rule
def end_of_period(started: float, rate: float, key: int, who: int, step: int, nth: int) -> float:
    return started + exponential(key, who, step, nth) / rate if rate > 0 else math.inf
