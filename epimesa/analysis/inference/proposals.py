"""Where a chain tries to go next, judged from points that are known to be likely."""

import warnings
from typing import Any

import numpy as np
from scipy.special import logsumexp
from sklearn.mixture import GaussianMixture

MOST_KNOWN = 2000
MOST_PARTS = 6
POINTS_PER_NUMBER = 4  # that a mixture has to estimate
FREEDOM = 5  # of Student's t, whose heavy tails keep a chain from sticking where the mixture is too thin
AFRESH = 0.6  # the share of proposals that ignore where the chain is
AIMED_ACCEPTANCE = 0.25


class Proposals:
    """Either a draw from a mixture that fits the known points, or a jump by the difference of two (ter Braak's)."""

    def __init__(self, known: np.ndarray, random: np.random.Generator, scale: float, several: bool = False) -> None:
        self.known = known = known[:: -(-len(known) // MOST_KNOWN)]
        self.random, self.scale, self.jumped = random, scale, np.zeros(0, bool)
        self.shares, self.centres, spreads = _mixture(known, several, random)
        least = np.diag(1e-6 * known.var(axis=0) + 1e-14)
        self.roots = np.linalg.cholesky(spreads + least)
        self.whitening = np.linalg.inv(self.roots)

    def __call__(self, points: np.ndarray, _: Any) -> tuple[np.ndarray, np.ndarray]:
        """And the logarithm of each one's Hastings ratio."""
        random, count = self.random, len(points)
        parts = random.choice(len(self.shares), count, p=self.shares)
        noise = np.einsum("nij,nj->ni", self.roots[parts], random.standard_normal(points.shape))
        fresh = self.centres[parts] + noise / np.sqrt(random.chisquare(FREEDOM, (count, 1)) / FREEDOM)
        one, other = self.known[random.integers(len(self.known), size=(2, count))]
        jumps = points + self.scale * random.lognormal(0, 0.5, (count, 1)) * (one - other + 0.05 * noise)
        self.jumped = random.random(count) >= AFRESH
        ratios = self._log_density(points) - self._log_density(fresh)
        return np.where(self.jumped[:, None], jumps, fresh), np.where(self.jumped, 0, ratios)

    def adapt(self, accepted: np.ndarray) -> None:
        if self.jumped.any():
            self.scale = float(np.clip(self.scale * np.exp(accepted[self.jumped].mean() - AIMED_ACCEPTANCE), 0.05, 2))

    def _log_density(self, points: np.ndarray) -> np.ndarray:
        """But for a constant."""
        squares = (np.einsum("kij,nkj->nki", self.whitening, points[:, None] - self.centres) ** 2).sum(axis=2)
        heights = np.log(self.shares) - np.log(self.roots.diagonal(axis1=1, axis2=2)).sum(axis=1)
        return logsumexp(heights - (FREEDOM + points.shape[1]) / 2 * np.log1p(squares / FREEDOM), axis=1)


def _mixture(known: np.ndarray, several: bool, random: np.random.Generator) -> tuple[np.ndarray, ...]:
    """Several parts can follow a curved ridge."""
    centre, width, size = known.mean(axis=0), known.std(axis=0) + 1e-12, known.shape[1]
    numbers = (size + 1) * (size + 2) // 2
    parts = min(MOST_PARTS, len(np.unique(known, axis=0)) // (POINTS_PER_NUMBER * numbers)) if several else 1
    if parts < 2:
        return np.ones(1), centre[None], np.atleast_2d(np.cov(known.T))[None]
    mixture = GaussianMixture(parts, init_params="k-means++", reg_covar=1e-5, random_state=random.integers(2**32))
    with warnings.catch_warnings(action="ignore"):  # an unfinished fit still makes valid proposals
        mixture.fit((known - centre) / width)
    shares = np.r_[0.85 * mixture.weights_, 0.15]
    spreads = [*(mixture.covariances_ * np.outer(width, width)), np.atleast_2d(np.cov(known.T))]
    return shares / shares.sum(), np.vstack([centre + mixture.means_ * width, centre]), np.array(spreads)
