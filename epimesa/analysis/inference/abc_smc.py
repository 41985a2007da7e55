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
Simulate = Callable[[np.ndarray], np.ndarray]  # points to their summaries; NaN where a point cannot run


class Population(NamedTuple):
    points: np.ndarray
    weights: np.ndarray
    misses: np.ndarray  # each particle's summaries minus the data's

    @property
    def distances(self) -> np.ndarray:
        return np.linalg.norm(self.misses, axis=1)


def approach(
    simulate: Simulate, data: np.ndarray, dimensions: int, budget: int, random: np.random.Generator
) -> Population:
    *_, last = populations(simulate, data, dimensions, budget, random)
    return last


def populations(
    simulate: Simulate, data: np.ndarray, dimensions: int, budget: int, random: np.random.Generator
) -> Iterator[Population]:
    """Tighten the tolerance until the budget is spent or hardly any simulation meets it."""
    points = random.random((FIRST_ROUND, dimensions))
    misses = simulate(points) - data
    distances = np.linalg.norm(misses, axis=1)
    best = np.argsort(distances, kind="stable")[: min(PARTICLES, np.isfinite(distances).sum())]
    population: Population | None = Population(points[best], np.full(len(best), 1 / max(1, len(best))), misses[best])
    budget -= FIRST_ROUND
    while population is not None:
        yield population
        distances = population.distances
        if len(best) < PARTICLES or not (nearer := distances[distances < distances.max()]).size:
            return
        tolerance = min(float(np.quantile(distances, KEPT_SHARE)), nearer.max())  # many runs may tie, with no reports
        population, spent = _next_population(population, tolerance, simulate, data, budget, random)
        budget -= spent


def _next_population(
    last: Population, tolerance: float, simulate: Simulate, data: np.ndarray, budget: int, random: np.random.Generator
) -> tuple[Population | None, int]:
    dimensions = last.points.shape[1]
    spread = np.linalg.cholesky(
        2 * np.atleast_2d(np.cov(last.points.T, aweights=last.weights)) + 1e-12 * np.eye(dimensions)
    )
    accepted: list[tuple[np.ndarray, np.ndarray]] = []
    spent = count = 0
    while count < PARTICLES:
        hopeless = spent >= FIRST_ROUND and spent * PARTICLES > max(count, 1) * min(
            budget, PARTICLES / LOWEST_ACCEPTANCE
        )
        if hopeless or spent + PARTICLES > budget:
            return None, spent
        points = (
            random.choice(last.points, PARTICLES, p=last.weights)
            + random.standard_normal((PARTICLES, dimensions)) @ spread.T
        )
        points = points[((points > 0) & (points < 1)).all(axis=1)]
        misses = simulate(points) - data
        close = np.linalg.norm(misses, axis=1) <= tolerance
        accepted.append((points[close], misses[close]))
        spent, count = spent + len(points), count + int(close.sum())
    points, misses = map(np.concatenate, zip(*accepted, strict=True))
    whiten = np.linalg.inv(spread).T
    weights = 1 / (np.exp(-cdist(points @ whiten, last.points @ whiten, "sqeuclidean") / 2) @ last.weights)
    return Population(points, weights / weights.sum(), misses), spent


def adjusted(population: Population) -> np.ndarray:
    """The points, corrected. Probits keep them within the prior."""
    return ndtr(corrected(population, ndtri(population.points.clip(1e-9, 1 - 1e-9))))


def corrected(population: Population, values: np.ndarray) -> np.ndarray:
    """Move each particle's values to where they would be had its simulation hit the data."""
    from sklearn.linear_model import RidgeCV

    groups = np.array_split(population.misses, min(MOST_REGRESSORS, population.misses.shape[1]), axis=1)
    regressors = np.column_stack([group.mean(axis=1) for group in groups])
    ridge = RidgeCV(np.logspace(-3, 5, 17), alpha_per_target=True)
    ridge.fit(regressors, values, sample_weight=population.weights * len(values))
    return values - regressors @ np.atleast_2d(ridge.coef_).T
