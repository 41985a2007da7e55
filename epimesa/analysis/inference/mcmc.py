"""Markov chains on a likelihood that may be a noisy, unbiased estimate. Each prior is a standard normal here.

A population is first tempered from the prior to the posterior. That finds the posterior's place and shape, and the
chains start from it. emcee takes the Metropolis-Hastings steps, and ArviZ judges the chains.
"""

import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple, Protocol

import emcee
import numpy as np
from arviz_stats.base import array_stats
from scipy.optimize import brentq
from scipy.special import logsumexp

from epimesa.analysis.inference.proposals import Proposals

POPULATION, CHAINS = 128, 8
MOST_FIRST_TRIES, FEWEST_TO_START = 2048, 8
KEPT_SHARE = 0.4  # of the population's effective size, at each rise of the temperature
MOST_MOVES = 8
ROUND = 100  # steps of each chain
ENOUGH_DRAWS, GOOD_R_HAT = 100 * CHAINS, 1.01  # as Vehtari et al. (2021) advise


class Likelihood(Protocol):
    spent: int

    def __call__(self, points: np.ndarray) -> np.ndarray:
        """Its logarithm at each."""

    def steadied(self, points: np.ndarray, scores: np.ndarray, temperature: float) -> bool:
        """Lessen its noise at such points, if need be. Returns whether it did."""


class NothingFitsError(Exception):
    pass


class Diagnosis(NamedTuple):
    r_hat: np.ndarray
    effective_size: np.ndarray  # the lesser of the bulk's and the tails'


class Sampler:
    """Whenever it is stopped, `draws` has the best that there is."""

    def __init__(self, likelihood: Likelihood, dimensions: int, random: np.random.Generator) -> None:
        self.likelihood, self.random = likelihood, random
        self.points, self.scores = np.empty((0, dimensions)), np.empty(0)
        self.temperature, self.scale = 0.0, 1.7 / dimensions**0.5
        self.steps: list[np.ndarray] = []

    @property
    def chains(self) -> np.ndarray | None:
        """By chain, step and parameter; without the steps in which the proposals were settling."""
        first = max(min(ROUND, len(self.steps) // 2), len(self.steps) // 4)
        return np.stack(self.steps[first:], axis=1) if len(self.steps) >= 20 else None

    @property
    def draws(self) -> np.ndarray:
        return self.points if (chains := self.chains) is None else chains.reshape(-1, chains.shape[2])

    def diagnosis(self) -> Diagnosis:
        if (chains := self.chains) is None:
            return Diagnosis(*np.full((2, self.points.shape[1]), np.nan))
        chains = np.moveaxis(chains, 2, 0)
        with warnings.catch_warnings(action="ignore"):  # of chains that never moved, which the result tells
            sizes = array_stats.ess(chains), array_stats.ess(chains, method="tail", prob=(0.05, 0.95))
            return Diagnosis(array_stats.rhat(chains), np.minimum(*sizes))

    def run(self, budget: int) -> None:
        self._start()
        while self.temperature < 1 and self.likelihood.spent < budget:
            self._warm()
        if self.temperature == 1:
            self._sample(budget)

    def _start(self) -> None:
        points, scores = self.points, self.scores
        while np.isfinite(scores).sum() < POPULATION and len(scores) < MOST_FIRST_TRIES:
            more = self.random.standard_normal((POPULATION, points.shape[1]))
            points, scores = np.vstack([points, more]), np.r_[scores, self.likelihood(more)]
        self.points, self.scores = points[np.isfinite(scores)], scores[np.isfinite(scores)]
        if len(self.points) < FEWEST_TO_START:
            raise NothingFitsError

    def _warm(self) -> None:
        points, scores = self.points[np.isfinite(self.scores)], self.scores[np.isfinite(self.scores)]
        if not len(points):
            raise NothingFitsError
        rise = _next_rise(scores, 1 - self.temperature)
        temperature = 1.0 if rise == 1 - self.temperature else self.temperature + rise
        running = np.exp(rise * scores - logsumexp(rise * scores)).cumsum()
        chosen = running.searchsorted((np.arange(POPULATION) + self.random.random()) / POPULATION * running[-1])
        points, scores = points[chosen], scores[chosen]
        if self.likelihood.steadied(points, scores, temperature):
            scores = self.likelihood(points)
        proposals, moved = Proposals(points, self.random, self.scale), np.zeros(POPULATION)
        for later, later_scores in self._moves(points, scores, temperature, proposals, MOST_MOVES):
            accepted = (later != points).any(axis=1)
            proposals.adapt(accepted)
            points, scores, moved = later, later_scores, moved + accepted
            if (moved > 0).mean() > 0.7:
                break
        self.points, self.scores, self.temperature, self.scale = points, scores, temperature, proposals.scale

    def _sample(self, budget: int) -> None:
        """The proposals are fitted anew each time that the chains have doubled, and so ever more seldom."""
        possible = np.flatnonzero(np.isfinite(self.scores))
        first = self.random.choice(possible, CHAINS, replace=len(possible) < CHAINS)
        points, scores, rounds = self.points[first], self.scores[first], 0
        visited: list[tuple[np.ndarray, np.ndarray]] = []
        while rounds < 2 or self.likelihood.spent < budget:
            if rounds & (rounds - 1) == 0:
                known = self.points if rounds == 0 else np.vstack([self.points, self.draws])
                proposals = Proposals(known, self.random, self.scale, several=rounds > 0)
                if visited and self.likelihood.steadied(*_joined(visited), 1.0):
                    scores = self.likelihood(points)
            visited.clear()
            for step in self._moves(points, scores, 1.0, proposals, ROUND):
                visited.append(step)
                self.steps.append(step[0])
            points, scores = visited[-1]
            rounds += 1
            r_hat, sizes = self.diagnosis()
            if r_hat.max() <= GOOD_R_HAT and sizes.min() >= ENOUGH_DRAWS:
                return

    def _moves(
        self, points: np.ndarray, scores: np.ndarray, temperature: float, proposals: Proposals, steps: int
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The points and their log-likelihoods, after each step."""

        def density(proposed: np.ndarray) -> Any:
            try:
                return _log_prior(proposed) + temperature * self.likelihood(proposed)
            except BaseException as error:  # or emcee would print it, with a traceback
                raised.append(error)
                return np.full(len(proposed), -np.inf)

        raised: list[BaseException] = []
        sampler = emcee.EnsembleSampler(*points.shape, density, moves=emcee.moves.MHMove(proposals), vectorize=True)
        random_state = np.random.RandomState(self.random.integers(2**32)).get_state()
        start = emcee.State(points, _log_prior(points) + temperature * scores, random_state=random_state)
        states = sampler.sample(start, iterations=steps, store=False, skip_initial_state_check=True)
        for _ in range(steps):
            with np.errstate(invalid="ignore"):  # from one impossible point to another
                state = next(states)
            if raised:
                raise raised[0]
            yield state.coords.copy(), (state.log_prob - _log_prior(state.coords)) / temperature


def _joined(steps: list[tuple[np.ndarray, np.ndarray]]) -> tuple[np.ndarray, np.ndarray]:
    return np.concatenate([points for points, _ in steps]), np.concatenate([scores for _, scores in steps])


def _log_prior(points: np.ndarray) -> np.ndarray:
    return -0.5 * (points**2).sum(axis=1)


def _next_rise(scores: np.ndarray, most: float) -> float:
    def surplus(log_rise: float) -> float:
        weights = np.exp(np.exp(log_rise) * (scores - scores.max()))
        return weights.sum() ** 2 / (weights**2).sum() - KEPT_SHARE * min(len(scores), POPULATION)

    return most if surplus(np.log(most)) >= 0 else min(most, float(np.exp(brentq(surplus, -200, np.log(most)))))
