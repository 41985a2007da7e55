"""The Monte Carlo model as counts, where everyone mixes."""

import math

import numpy as np

from epimesa.models.counts.particles import NO_COUNTER, NO_FORCE, Channels, Cohort, Particles, Sums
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


class GillespieParticles(Particles):
    def __init__(
        self, stages: list[tuple[float, GillespieParameters]], spare: int, size: int, random: np.random.Generator | None
    ) -> None:
        super().__init__(CASES + 1, spare, size, random)
        self.stages, params = stages, stages[0][1]
        susceptible, infected, immune = params.first_counts
        isolated = self.by_chance(np.full(size, float(infected)), params.quarantine)
        self.counts[SUSCEPTIBLE], self.counts[RECOVERED], self.counts[CASES] = susceptible, immune, infected
        self.counts[INFECTIOUS], self.counts[ISOLATED] = infected - isolated, isolated
        self.used |= self.counts.any(axis=1)
        self.used[CASES] = True

    def rows_of(self, series: str) -> np.ndarray:
        return np.array(_SERIES[series])

    def open(self, now: float) -> tuple[list[Cohort], float]:
        params = next(params for time, params in reversed(self.stages) if time <= now)
        return [Cohort(_channels(params))], min((time for time, _ in self.stages if time > now), default=math.inf)


def _channels(params: GillespieParameters) -> Channels:
    onsets = {INFECTIOUS: 1 - params.quarantine, ISOLATED: params.quarantine}
    recoveries = {RECOVERED: params.gamma * params.immunity, SUSCEPTIBLE: params.gamma * (1 - params.immunity)}
    timed = [(SUSCEPTIBLE, RECOVERED, params.vaccination), (RECOVERED, SUSCEPTIBLE, params.waning)]
    timed += [(EXPOSED, to, share / params.incubation) for to, share in onsets.items() if params.incubation]
    timed += [(source, to, rate) for source in onsets for to, rate in recoveries.items()]
    timed += [(source, SUSCEPTIBLE, params.mu) for source in (EXPOSED, INFECTIOUS, ISOLATED, RECOVERED)]
    caught = {EXPOSED: 1.0} if params.incubation else onsets
    rows = [(SUSCEPTIBLE, to, INFECTION, CASES, share) for to, share in caught.items() if share]
    rows += [(source, to, NO_FORCE, NO_COUNTER, rate) for source, to, rate in timed if rate]
    sources, targets, forces, counters, rates = map(np.array, zip(*rows, strict=True))
    immune_for_good = 0 if params.waning or params.mu else params.first_counts[2]
    return Channels(
        sources,
        targets,
        forces,
        np.column_stack([counters, np.full(len(rows), NO_COUNTER)]),
        rates.astype(float),
        strains=(np.isin(sources, _CASE_ROWS) | np.isin(targets, _CASE_ROWS)).astype(np.int64),
        pressures=Sums(np.array([INFECTION]), np.array([INFECTIOUS]), np.array([params.beta / params.population])),
        mixing=Sums(np.empty(0, int), np.empty(0, int), np.empty(0)),
        force_count=2,
        strain_count=1,
        contact_rate=params.beta * (1 - immune_for_good / params.population),
    )
