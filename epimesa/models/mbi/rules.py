"""The clocks of MBI, for both engines. A clock is held as the time at which it runs out."""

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
    dt, exact = params.dt, params.clocks == "exact"
    infection, vaccination, recovery, death = params.beta * dt, params.vaccination * dt, params.gamma, params.mu
    if exact:
        surviving = max(1 - params.mu * dt, 1e-300)  # only they act, so their chances are that much higher
        infection, vaccination = infection / surviving, vaccination / surviving
        recovery, death = _rate_for(params.gamma * dt / surviving, dt), _rate_for(params.mu * dt, dt)
    chances = infection, vaccination, params.quarantine
    return MBISettings(params.population, dt, *chances, recovery, death, exact, params.until_eradicated)


def _rate_for(chance: float, dt: float) -> float:
    """Of a clock that runs out in each step with this chance. Rounded up to whole steps, its mean is dt / chance."""
    if chance < 1e-8:  # where 1 − chance would lose its digits
        return chance / dt
    return -log(max(1 - chance, 1e-30)) / dt


@rule
def head_start(rate: float) -> float:
    """The study starts ages and times infected at a quarter of their means."""
    return 0.25 / rate if rate > 0 else 0.0


@rule
def runs_out(started: float, rate: float, key: int, who: int, step: int, nth: int) -> float:
    return started + exponential(key, who, step, nth) / rate if rate > 0 else math.inf
