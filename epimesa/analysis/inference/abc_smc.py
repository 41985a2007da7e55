"""Approximate Bayesian computation by sequential Monte Carlo, for uniform priors on the unit cube.

Populations, kernels and weights follow Beaumont, Cornuet, Marin and Robert (2009). The last population is then
corrected by regression for its remaining distance from the data, after Beaumont, Zhang and Balding (2002).
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import ndtr, ndtri

PARTICLES = 500
FIRST_ROUND = 4 * PARTICLES
KEPT_SHARE = 0.35  # each tolerance is this quantile of the last population's distances
LOWEST_ACCEPTANCE = 0.02
MOST_REGRESSORS = 25
Simulate = Callable[[np.ndarray], np.ndarray]  # gives each point's summary statistics, or NaN where a point cannot run


class AbcPopulation(NamedTuple):
    points: np.ndarray
    weights: np.ndarray
    differences: np.ndarray  # each particle's summaries minus the data's

    @property
    def distances(self) -> np.ndarray:
        return np.linalg.norm(self.differences, axis=1)


def approach(
    simulate: Simulate, data: np.ndarray, dimensions: int, budget: int, random: np.random.Generator
) -> AbcPopulation:
    """The last population, which is the nearest to the data."""
    *_, last = populations(simulate, data, dimensions, budget, random)
    return last


def populations(
    simulate: Simulate, data: np.ndarray, dimensions: int, budget: int, random: np.random.Generator
) -> Iterator[AbcPopulation]:
    """Tighten the tolerance until the budget is spent or hardly any simulation meets it."""
    points = random.random((FIRST_ROUND, dimensions))
    differences = simulate(points) - data
    distances = np.linalg.norm(differences, axis=1)
    best = np.argsort(distances, kind="stable")[: min(PARTICLES, np.isfinite(distances).sum())]
    population: AbcPopulation | None = AbcPopulation(
        points[best], np.full(len(best), 1 / max(1, len(best))), differences[best]
    )
    budget -= FIRST_ROUND
    while population is not None:
        yield population
        distances = population.distances
        if len(best) < PARTICLES:
            return
        nearer = distances[distances < distances.max()]
        if not nearer.size:
            return
        # Runs with no reports all tie, so the quantile alone might not tighten the tolerance.
        tolerance = min(float(np.quantile(distances, KEPT_SHARE)), nearer.max())
        population, spent = _next_population(population, tolerance, simulate, data, budget, random)
        budget -= spent


def _next_population(
    last: AbcPopulation,
    tolerance: float,
    simulate: Simulate,
    data: np.ndarray,
    budget: int,
    random: np.random.Generator,
) -> tuple[AbcPopulation | None, int]:
    """A population within the tolerance, or None if the budget will not give one; and the simulations spent."""
    dimensions = last.points.shape[1]
    kernel_root = np.linalg.cholesky(
        2 * np.atleast_2d(np.cov(last.points.T, aweights=last.weights)) + 1e-12 * np.eye(dimensions)
    )
    accepted: list[tuple[np.ndarray, np.ndarray]] = []
    spent = count = 0
    while count < PARTICLES:
        affordable = min(budget, PARTICLES / LOWEST_ACCEPTANCE)
        hopeless = spent >= FIRST_ROUND and spent * PARTICLES > max(count, 1) * affordable
        if hopeless or spent + PARTICLES > budget:
            return None, spent
        points = (
            random.choice(last.points, PARTICLES, p=last.weights)
            + random.standard_normal((PARTICLES, dimensions)) @ kernel_root.T
        )
        points = points[((points > 0) & (points < 1)).all(axis=1)]
        differences = simulate(points) - data
        close = np.linalg.norm(differences, axis=1) <= tolerance
        accepted.append((points[close], differences[close]))
        spent += len(points)
        count += int(close.sum())
    points, differences = map(np.concatenate, zip(*accepted, strict=True))
    whiten = np.linalg.inv(kernel_root).T
    weights = 1 / (np.exp(-cdist(points @ whiten, last.points @ whiten, "sqeuclidean") / 2) @ last.weights)
    return AbcPopulation(points, weights / weights.sum(), differences), spent


def adjusted(population: AbcPopulation) -> np.ndarray:
    """The points, corrected by regression. That is done on their probits, so that they stay within the prior."""
    return ndtr(corrected(population, ndtri(population.points.clip(1e-9, 1 - 1e-9))))


def corrected(population: AbcPopulation, values: np.ndarray) -> np.ndarray:
    """Move each particle's values to where they would be had its simulation hit the data."""
    from sklearn.linear_model import RidgeCV

    groups = np.array_split(population.differences, min(MOST_REGRESSORS, population.differences.shape[1]), axis=1)
    regressors = np.column_stack([group.mean(axis=1) for group in groups])
    ridge = RidgeCV(np.logspace(-3, 5, 17), alpha_per_target=True)
    ridge.fit(regressors, values, sample_weight=population.weights * len(values))
    return values - regressors @ np.atleast_2d(ridge.coef_).T
