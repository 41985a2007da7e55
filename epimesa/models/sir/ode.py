"""The SIR equations with births, deaths and vaccination; their SIS, SIRS and SEIR forms; and what they imply."""

import math

import numpy as np
import pandas as pd
from scipy.special import lambertw

from epimesa.core.ode import solve
from epimesa.core.report import Fact
from epimesa.core.run import Stages
from epimesa.models.sir.parameters import SIR, SIRParameters


def _slope(shares: np.ndarray, params: SIRParameters) -> list[float]:
    susceptible, exposed, free, isolated, recovered, _ = shares
    incubation, immunity, waning = params.course
    mu, gamma = params.mu, params.gamma
    infections = params.beta * susceptible * free
    onsets = exposed / incubation if incubation else infections
    recoveries = gamma * (free + isolated)
    doses = params.vaccination * susceptible
    return [
        mu * (1 - susceptible) - infections - doses + waning * recovered + (1 - immunity) * recoveries,
        infections - onsets - mu * exposed,
        (1 - params.quarantine) * onsets - (gamma + mu) * free,
        params.quarantine * onsets - (gamma + mu) * isolated,
        immunity * recoveries + doses - (waning + mu) * recovered,
        infections,
    ]


def equations(stages: Stages[SIR], times: np.ndarray) -> pd.DataFrame:
    params = stages[0][1]
    susceptible, infected, immune = np.array(params.first_counts) / params.population
    start = [susceptible, 0, infected * (1 - params.quarantine), infected * params.quarantine, immune, infected]
    susceptible, exposed, free, isolated, recovered, cases = solve(_slope, start, stages, times) * params.population
    counts = {"time": times, "susceptible": susceptible, "infected": free + isolated, "recovered": recovered}
    incubation, _, _ = params.course
    if incubation:
        counts["exposed"] = exposed
    return pd.DataFrame(counts | {"cases": cases})


def facts(params: SIRParameters) -> list[Fact]:
    incubation, immunity, waning = params.course
    leaving = params.gamma + params.mu  # the rate at which a case ends
    renewal = params.mu + waning  # the rate at which the immune are replaced by susceptibles
    if leaving == 0:
        return []
    r0 = params.beta / leaving / (1 + params.mu * incubation)
    reproduction = r0 * (1 - params.quarantine)
    found = [Fact("r0", "R₀" if params.structure.kind == "mixed" else "R₀ if everyone mixed", r0)]
    if params.quarantine:
        found.append(Fact("r_quarantine", "R with quarantine", reproduction))
    susceptible, infected, _ = np.array(params.first_counts) / params.population
    if renewal:
        unvaccinated = renewal / (renewal + params.vaccination)
        per_case = 1 + leaving * incubation + immunity * params.gamma / renewal
        found.append(Fact("critical_vaccination", "Critical vaccination rate", renewal * max(0, reproduction - 1)))
    elif immunity == 0 and params.vaccination == 0:  # SIS
        unvaccinated = susceptible + infected
        per_case = 1 + leaving * incubation
    else:
        found.append(Fact("herd_immunity", "Share immune for herd immunity", 1 - 1 / max(reproduction, 1)))
        if immunity == 1 and params.vaccination == 0:
            size = final_size(reproduction, susceptible, infected) * params.population
            found.append(Fact("final_size", "Final size", size))
        return found
    steady = min(unvaccinated, 1 / reproduction if reproduction else math.inf)
    endemic = 0.0
    if unvaccinated:
        scale = 1 if renewal else unvaccinated
        endemic = (1 - steady / unvaccinated) * scale / per_case
    return [
        *found,
        Fact("equilibrium_susceptible", "Susceptible at equilibrium", steady * params.population),
        Fact("equilibrium_infected", "Infected at equilibrium", endemic * params.population),
    ]


def stepped_r0(params: SIRParameters, infections: float, leaving: float) -> list[Fact]:
    """R₀ from a case's infections in a step and its chance of ending in one, if that differs from the equations'."""
    if not leaving or math.isclose(infections / leaving, params.beta / (params.gamma + params.mu), rel_tol=0.01):
        return []
    return [Fact("r0_in_steps", "R₀ as these steps run", infections / leaving)]


def final_size(r0: float, susceptible: float, infected: float) -> float:
    """The share ever infected in a closed population, the first cases included."""
    if r0 == 0 or infected == 0:
        return infected
    escaped = -lambertw(-r0 * susceptible * math.exp(-r0 * (susceptible + infected))).real / r0
    return float(susceptible + infected - escaped)
