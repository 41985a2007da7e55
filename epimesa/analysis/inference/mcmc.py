"""Markov chains on a likelihood that may be a noisy, unbiased estimate. Each prior is a standard normal here.

A population is first tempered from the prior to the posterior. That finds the posterior's location and shape, and the
chains start from it. emcee takes the Metropolis-Hastings steps, and ArviZ judges the chains.
"""

import warnings
from collections.abc import Iterator
from typing import NamedTuple, Protocol

import emcee
import numpy as np
from arviz_stats.base import array_stats
from scipy.optimize import brentq
from scipy.special import logsumexp

from epimesa.analysis.inference.proposals import Proposals

POPULATION = 128  # points that are tempered
CHAINS = 8
MOST_FIRST_TRIES = 2048  # draws from the prior, in search of points that could give the data
FEWEST_TO_START = 8  # of such points
KEPT_SHARE = 0.4  # of the population's effective size, at each rise of the temperature
MOST_MOVES = 8  # of the population, at each temperature
ROUND = 100  # steps of each chain between two diagnoses
# The chains stop at the effective size and the R-hat that Vehtari et al. (2021) advise.
ENOUGH_DRAWS = 100 * CHAINS
GOOD_R_HAT = 1.01


class Likelihood(Protocol):
    spent: int

    def __call__(self, points: np.ndarray) -> np.ndarray:
        """The log-likelihood at each point."""

    def reduce_noise(self, points: np.ndarray, log_likelihoods: np.ndarray, temperature: float) -> bool:
        """Make the estimates at points like these less noisy, if they need it. Returns whether it did."""


class NothingFitsError(Exception):
    pass


class Diagnosis(NamedTuple):
    r_hat: np.ndarray
    effective_size: np.ndarray  # the lesser of the bulk's and the tails'


class Sampler:
    """It may be stopped at any time: `draws` then has the best sample so far."""

    def __init__(self, likelihood: Likelihood, dimensions: int, random: np.random.Generator) -> None:
        self.likelihood = likelihood
        self.random = random
        self.points = np.empty((0, dimensions))
        self.log_likelihoods = np.empty(0)
        self.temperature = 0.0  # the power of the likelihood: 0 gives the prior, and 1 the posterior
        self.scale = 1.7 / dimensions**0.5
        self.steps: list[np.ndarray] = []

    @property
    def chains(self) -> np.ndarray | None:
        """The draws by chain, step and parameter, without the burn-in. None if the chains have hardly begun."""
        first = max(min(ROUND, len(self.steps) // 2), len(self.steps) // 4)
        return np.stack(self.steps[first:], axis=1) if len(self.steps) >= 20 else None

    @property
    def draws(self) -> np.ndarray:
        return self.points if (chains := self.chains) is None else chains.reshape(-1, chains.shape[2])

    def diagnosis(self) -> Diagnosis:
        if (chains := self.chains) is None:
            return Diagnosis(*np.full((2, self.points.shape[1]), np.nan))
        chains = np.moveaxis(chains, 2, 0)
        with warnings.catch_warnings(action="ignore"):  # the fit has its own warning of chains that never moved
            sizes = array_stats.ess(chains), array_stats.ess(chains, method="tail", prob=(0.05, 0.95))
            return Diagnosis(array_stats.rhat(chains), np.minimum(*sizes))

    def run(self, budget: int) -> None:
        self._start()
        while self.temperature < 1 and self.likelihood.spent < budget:
            self._raise_temperature()
        if self.temperature == 1:
            self._sample(budget)

    def _start(self) -> None:
        points, log_likelihoods = self.points, self.log_likelihoods
        while np.isfinite(log_likelihoods).sum() < POPULATION and len(log_likelihoods) < MOST_FIRST_TRIES:
            more = self.random.standard_normal((POPULATION, points.shape[1]))
            points = np.vstack([points, more])
            log_likelihoods = np.r_[log_likelihoods, self.likelihood(more)]
        possible = np.isfinite(log_likelihoods)
        self.points = points[possible]
        self.log_likelihoods = log_likelihoods[possible]
        if len(self.points) < FEWEST_TO_START:
            raise NothingFitsError

    def _raise_temperature(self) -> None:
        """Weigh the population for a higher temperature, resample it, and move it until most points have moved."""
        possible = np.isfinite(self.log_likelihoods)
        points = self.points[possible]
        log_likelihoods = self.log_likelihoods[possible]
        if not len(points):
            raise NothingFitsError
        rise = _next_rise(log_likelihoods, 1 - self.temperature)
        temperature = 1.0 if rise == 1 - self.temperature else self.temperature + rise
        cumulative = np.exp(rise * log_likelihoods - logsumexp(rise * log_likelihoods)).cumsum()
        chosen = cumulative.searchsorted((np.arange(POPULATION) + self.random.random()) / POPULATION * cumulative[-1])
        points, log_likelihoods = points[chosen], log_likelihoods[chosen]
        if self.likelihood.reduce_noise(points, log_likelihoods, temperature):
            log_likelihoods = self.likelihood(points)
        proposals = Proposals(points, self.random, self.scale)
        moved = np.zeros(POPULATION)
        for later, later_log_likelihoods in self._moves(points, log_likelihoods, temperature, proposals, MOST_MOVES):
            accepted = (later != points).any(axis=1)
            proposals.adapt(accepted)
            points, log_likelihoods = later, later_log_likelihoods
            moved += accepted
            if (moved > 0).mean() > 0.7:
                break
        self.points = points
        self.log_likelihoods = log_likelihoods
        self.temperature = temperature
        self.scale = proposals.scale

    def _sample(self, budget: int) -> None:
        """The proposals are fitted anew each time that the chains have doubled, and so ever more seldom."""
        possible = np.flatnonzero(np.isfinite(self.log_likelihoods))
        first = self.random.choice(possible, CHAINS, replace=len(possible) < CHAINS)
        points = self.points[first]
        log_likelihoods = self.log_likelihoods[first]
        rounds = 0
        visited: list[tuple[np.ndarray, np.ndarray]] = []
        while rounds < 2 or self.likelihood.spent < budget:
            if rounds & (rounds - 1) == 0:  # 0, 1, 2, 4, 8 and so on
                known = self.points if rounds == 0 else np.vstack([self.points, self.draws])
                proposals = Proposals(known, self.random, self.scale, several=rounds > 0)
                if visited and self.likelihood.reduce_noise(*_joined(visited), 1.0):
                    log_likelihoods = self.likelihood(points)
            visited.clear()
            for step in self._moves(points, log_likelihoods, 1.0, proposals, ROUND):
                visited.append(step)
                self.steps.append(step[0])
            points, log_likelihoods = visited[-1]
            rounds += 1
            r_hat, sizes = self.diagnosis()
            if r_hat.max() <= GOOD_R_HAT and sizes.min() >= ENOUGH_DRAWS:
                return

    def _moves(
        self, points: np.ndarray, log_likelihoods: np.ndarray, temperature: float, proposals: Proposals, steps: int
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The points and their log-likelihoods, after each step."""

        def density(proposed: np.ndarray) -> np.ndarray:
            try:
                return _log_prior(proposed) + temperature * self.likelihood(proposed)
            except BaseException as error:  # it is raised below, since emcee would print a traceback
                raised.append(error)
                return np.full(len(proposed), -np.inf)

        raised: list[BaseException] = []
        sampler = emcee.EnsembleSampler(*points.shape, density, moves=emcee.moves.MHMove(proposals), vectorize=True)
        random_state = np.random.RandomState(self.random.integers(2**32)).get_state()
        start = emcee.State(points, _log_prior(points) + temperature * log_likelihoods, random_state=random_state)
        states = sampler.sample(start, iterations=steps, store=False, skip_initial_state_check=True)
        for _ in range(steps):
            with np.errstate(invalid="ignore"):  # a move between two impossible points gives NaN
                state = next(states)
            if raised:
                raise raised[0]
            yield state.coords.copy(), (state.log_prob - _log_prior(state.coords)) / temperature


def _joined(steps: list[tuple[np.ndarray, np.ndarray]]) -> tuple[np.ndarray, np.ndarray]:
    points, log_likelihoods = zip(*steps, strict=True)
    return np.concatenate(points), np.concatenate(log_likelihoods)


def _log_prior(points: np.ndarray) -> np.ndarray:
    return -0.5 * (points**2).sum(axis=1)


def _next_rise(log_likelihoods: np.ndarray, most: float) -> float:
    """The rise of the temperature that keeps `KEPT_SHARE` of the effective size, or `most` if that is less."""

    def surplus(log_rise: float) -> float:
        weights = np.exp(np.exp(log_rise) * (log_likelihoods - log_likelihoods.max()))
        return weights.sum() ** 2 / (weights**2).sum() - KEPT_SHARE * min(len(log_likelihoods), POPULATION)

    if surplus(np.log(most)) >= 0:
        return most
    return min(most, float(np.exp(brentq(surplus, -200, np.log(most)))))
