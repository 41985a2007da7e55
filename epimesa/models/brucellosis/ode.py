"""The herd's mean-field equations, and those of Amaku et al. (2009)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from epimesa.core.errors import InputError
from epimesa.core.ode import solve
from epimesa.core.parameters import cases_from_share
from epimesa.core.report import Fact
from epimesa.models.brucellosis.parameters import REPORT, BrucellosisParameters
from epimesa.models.brucellosis.states import L1

MOST_PULSES = 2000  # beyond this many rounds, they are taken as a steady rate


def _share_met(params: BrucellosisParameters) -> float:
    """The share of meetings that count as contacts. On a thinned network it is the share of pairs that are linked."""
    if not params.thinned:
        return 1
    size = params.population
    structure = params.structure
    directed = structure.own.directed if structure.own else structure.kind == "random"
    return (1 if directed else 2) * structure.link_count / max(1, size * (size - 1))


def _transmission(params: BrucellosisParameters) -> float:
    multiplier = float(params.register.multipliers.mean()) if params.register else 1
    return params.beta * multiplier * params.contact_rate * _share_met(params)


def _newborns(herd: np.ndarray, params: BrucellosisParameters) -> np.ndarray:
    susceptible, vaccinated, l1, _, l2, _ = herd
    latent_dams = (1 - params.abortion) * l1 + l2
    infected = params.vertical_transmission * latent_dams / max(susceptible + vaccinated + latent_dams, 1e-300)
    protected = (1 - infected) * params.calf_vaccination * params.efficacy
    return np.array([1 - infected - protected, protected, infected, 0, 0, 0])


def _stage_flows(herd: np.ndarray, gamma: float, delta: float) -> np.ndarray:
    _, _, l1, i1, l2, i2 = herd
    return np.array(
        [0, 0, -gamma * l1, gamma * l1 - delta * i1, delta * (i1 + i2) - gamma * l2, gamma * l2 - delta * i2]
    )


def _vaccinated(herd: np.ndarray, share: float) -> np.ndarray:
    return share * herd[0] * np.array([-1, 1, 0, 0, 0, 0])


def _culled(herd: np.ndarray, share: float, params: BrucellosisParameters) -> np.ndarray:
    removed = share * herd * np.array([0, 0, 1, 1, 1, 1])
    return removed.sum() * _newborns(herd, params) - removed


class _Campaign(NamedTuple):
    """Regular rounds of vaccination or of testing."""

    share: float  # of the cows concerned, in each round
    interval: float
    pulsed: bool  # If not, the rounds are taken as a steady rate.

    @property
    def steady_rate(self) -> float:
        return 0 if self.pulsed else -np.log1p(-min(self.share, 1 - 1e-9)) / self.interval

    def share_at(self, time: float) -> float:
        """The share that a pulse affects at this time, or 0 if there is none."""
        rounds = time / self.interval
        return self.share if self.pulsed and abs(rounds - round(rounds)) < 1e-6 else 0


def _campaigns(params: BrucellosisParameters) -> list[_Campaign]:
    """Vaccination, and then testing."""
    rounds = [
        (params.vaccination * params.efficacy, params.vaccination_interval),
        (params.culling * params.test_sensitivity, params.test_interval),
    ]
    return [
        _Campaign(share, interval, pulsed=share > 0 and params.years / interval <= MOST_PULSES)
        for share, interval in rounds
    ]


def _slope(herd: np.ndarray, params: BrucellosisParameters) -> np.ndarray:
    susceptible, _, l1, i1, l2, i2 = herd
    force = _transmission(params) * (1 - params.quarantine) * (i1 + i2 + params.latent_infectivity * (l1 + l2))
    change = (_newborns(herd, params) - herd) / params.lifespan + force * susceptible * np.array([-1, 0, 1, 0, 0, 0])
    change += _stage_flows(herd, 1 / params.latent_period, 1 / params.infectious_period)
    vaccination, testing = (campaign.steady_rate for campaign in _campaigns(params))
    if not (vaccination or testing):
        return change
    return change + _vaccinated(herd, vaccination) + _culled(herd, testing, params)


def _pulse(time: float, herd: np.ndarray, params: BrucellosisParameters) -> np.ndarray:
    vaccination, testing = (campaign.share_at(time) for campaign in _campaigns(params))
    return herd + _vaccinated(herd, vaccination) + _culled(herd, testing, params)


def _first_shares(params: BrucellosisParameters) -> np.ndarray:
    size = params.population
    register = params.register
    counts = np.bincount(register.states, minlength=6) if register else np.array([size, 0, 0, 0, 0, 0])
    for row in params.named_cases:
        state = register.states[row] if register else 0
        counts[state] -= 1
        counts[max(state, L1)] += 1
    for stage, share in enumerate(params.random_shares, L1):
        counts[stage] = min(cases_from_share(share, size), counts[0])
        counts[0] -= counts[stage]
    return counts / size


def _as_table(times: np.ndarray, counts: np.ndarray) -> pd.DataFrame:
    columns = {state.name: column for state, column in zip(REPORT.states, counts, strict=True)}
    return pd.DataFrame({"time": times, **columns, "seropositive": counts[2:].sum(axis=0)})


def mean_field(stages: list[tuple[float, BrucellosisParameters]], times: np.ndarray) -> pd.DataFrame:
    """What the mean of many runs tends to as a mixed herd grows and `dt` shrinks. Rounds stay pulses."""
    intervals = {campaign.interval for _, params in stages for campaign in _campaigns(params) if campaign.pulsed}
    pulses = [nth * interval for interval in intervals for nth in range(int(times[-1] / interval) + 1)]
    first = stages[0][1]
    return _as_table(times, solve(_slope, _first_shares(first), stages, times, pulses, _pulse) * first.population)


def amaku_equations(
    times: Sequence[float] | np.ndarray,
    start: Sequence[float],
    *,
    beta: float,
    p: float = 0,
    mu: float = 1 / 8,
    eta: float | None = None,
    gamma: float = 3 / 5,
    delta: float = 6,
    rho: float = 0,
    alpha: float = 0,
) -> pd.DataFrame:
    """System 29 of Araújo (2021), as printed, from `start` = (S, V, L1, I1, L2, I2) at time 0.

    All are rates per year but the shares p, rho and alpha. `beta` is per pair of cows. `eta`, the birth rate,
    is `mu` unless given; the herd then shrinks slowly, since infectious cows do not calve.
    """
    times = np.asarray(times, float)
    if len(start) != 6 or not len(times) or times[0] < 0 or (np.diff(times) <= 0).any():
        raise InputError("Give six starting counts, and times that rise from 0 or later.")
    births = mu if eta is None else eta

    def slope(herd: np.ndarray, _: None) -> np.ndarray:
        susceptible, vaccinated, l1, i1, l2, i2 = herd
        latent_dams = (1 - alpha) * l1 + l2
        infections = beta * (i1 + i2) * susceptible
        healthy = births * (susceptible + vaccinated + (1 - rho) * latent_dams)
        gains = [(1 - p) * healthy - infections, p * healthy, infections + rho * births * latent_dams, 0, 0, 0]
        return gains + _stage_flows(herd, gamma, delta) - mu * herd

    return _as_table(times, solve(slope, start, [(0.0, None)], times))


def facts(params: BrucellosisParameters) -> list[Fact]:
    mu = 1 / params.lifespan
    gamma = 1 / params.latent_period
    delta = 1 / params.infectious_period
    infectious_years = gamma / (mu * (mu + gamma + delta))
    weighted_years = infectious_years + params.latent_infectivity * (params.lifespan - infectious_years)
    found = [Fact("r0", "R₀", _transmission(params) * weighted_years)]
    if params.vaccination:
        yearly = 1 - (1 - params.vaccination) ** (1 / params.vaccination_interval)
        found.append(Fact("yearly_vaccination", "Share of susceptibles vaccinated in a year", yearly))
    if params.culling:
        yearly = 1 - (1 - params.culling * params.test_sensitivity) ** (1 / params.test_interval)
        found.append(Fact("yearly_culling", "Share of positives removed in a year", yearly))
    return found
