"""The Monte Carlo model as counts, where everyone mixes."""

import numpy as np

from epimesa.core.run import stages
from epimesa.models.counts.particles import (
    NO_COUNTER,
    NO_FORCE,
    ChangeTable,
    Cohort,
    Particles,
    Periods,
    Reactions,
    Sums,
)
from epimesa.models.gillespie.parameters import GillespieParameters

SUSCEPTIBLE, EXPOSED, INFECTIOUS, ISOLATED, RECOVERED, CASES = range(6)
INFECTION = 1  # the only force
_CASE_ROWS = (EXPOSED, INFECTIOUS, ISOLATED)
_SERIES = {
    "susceptible": [SUSCEPTIBLE],
    "exposed": [EXPOSED],
    "infected": [INFECTIOUS, ISOLATED],
    "recovered": [RECOVERED],
    "cases": [CASES],
}


# The source and the target of each reaction. The first three are infections.
_MOVES = [
    *((SUSCEPTIBLE, target) for target in _CASE_ROWS),
    (SUSCEPTIBLE, RECOVERED),
    (RECOVERED, SUSCEPTIBLE),
    (EXPOSED, INFECTIOUS),
    (EXPOSED, ISOLATED),
    *((source, target) for source in (INFECTIOUS, ISOLATED) for target in (RECOVERED, SUSCEPTIBLE)),
    *((source, SUSCEPTIBLE) for source in (*_CASE_ROWS, RECOVERED)),
]


def _numbers(params: GillespieParameters) -> list[float]:
    """The rate of each reaction; and then the weight of one case in the force of infection, and the contact rate."""
    onsets = [1 - params.quarantine, params.quarantine]
    infections = [1.0, 0.0, 0.0] if params.incubation else [0.0, *onsets]
    incubations = [share / params.incubation if params.incubation else 0.0 for share in onsets]
    recoveries = [params.gamma * params.immunity, params.gamma * (1 - params.immunity)]
    deaths = [params.mu] * 4
    rates = [*infections, params.vaccination, params.waning, *incubations, *recoveries, *recoveries, *deaths]
    immune_for_good = 0 if params.waning or params.mu else params.first_counts[2]
    return [*rates, params.beta / params.population, params.beta * (1 - immune_for_good / params.population)]


def _reactions() -> Reactions:
    sources, targets = np.array(_MOVES, np.int64).T.copy()
    count, nothing = len(_MOVES), np.empty(0, np.int64)
    is_infection = np.arange(count) < len(_CASE_ROWS)
    return Reactions(
        sources=sources,
        targets=targets,
        forces=np.where(is_infection, INFECTION, NO_FORCE),
        counters=np.column_stack([np.where(is_infection, CASES, NO_COUNTER), np.full(count, NO_COUNTER)]),
        strains=(np.isin(sources, _CASE_ROWS) | np.isin(targets, _CASE_ROWS)).astype(np.int64),
        rate_columns=np.arange(count),
        pressures=Sums(np.array([INFECTION]), np.array([INFECTIOUS]), np.array([count])),
        mixing=Sums(nothing, nothing, nothing),
        contact_rate_column=count + 1,
        column_count=count + 2,
        force_count=2,
        strain_count=1,
    )


_REACTIONS = _reactions()


class GillespieParticles(Particles):
    def __init__(
        self,
        params: GillespieParameters,
        changes: ChangeTable,
        spare: int,
        size: int,
        random: np.random.Generator | None,
    ) -> None:
        super().__init__(_REACTIONS, CASES + 1, spare, size, random)
        self.stages = stages(params, changes.as_list())
        susceptible, infected, immune = params.first_counts
        isolated = self.by_chance(np.full(size, float(infected)), params.quarantine)
        self.counts[SUSCEPTIBLE] = susceptible
        self.counts[INFECTIOUS] = infected - isolated
        self.counts[ISOLATED] = isolated
        self.counts[RECOVERED] = immune
        self.counts[CASES] = infected
        self.used |= self.counts.any(axis=1)
        self.used[CASES] = True

    def rows_of(self, series: str) -> np.ndarray:
        return np.array(_SERIES[series])

    def go_on_from(self, now: float, until: float) -> list[Cohort]:
        params = next(params for time, params in reversed(self.stages) if time <= now)
        end = min([until, *(time for time, _ in self.stages if time > now)])
        return [Cohort(Periods(np.array([end]), np.array([_numbers(params)])))]
