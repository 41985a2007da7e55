"""Where a chain tries to go next, judged from points that are known to be likely."""

import math
import warnings

import numpy as np
from scipy.special import logsumexp
from sklearn.mixture import GaussianMixture

MOST_KNOWN = 2000
MOST_COMPONENTS = 6
POINTS_PER_PARAMETER = 4  # known points, for each parameter of the mixture
DEGREES_OF_FREEDOM = 5  # of Student's t: its heavy tails keep a chain from sticking where the mixture is too thin
INDEPENDENT_SHARE = 0.6  # the share of proposals that ignore where the chain is
TARGET_ACCEPTANCE = 0.25


class Proposals:
    """Either a draw from a mixture that fits the known points, or a jump by the difference of two (ter Braak's)."""

    def __init__(self, known: np.ndarray, random: np.random.Generator, scale: float, several: bool = False) -> None:
        known = known[:: math.ceil(len(known) / MOST_KNOWN)]
        self.known = known
        self.random = random
        self.scale = scale
        self.jumped = np.zeros(0, bool)  # which of the last proposals were jumps
        self.shares, self.centres, covariances = _mixture(known, several, random)
        least = np.diag(1e-6 * known.var(axis=0) + 1e-14)
        self.cholesky = np.linalg.cholesky(covariances + least)
        self.whitening = np.linalg.inv(self.cholesky)

    def __call__(self, points: np.ndarray, _emcee_random: object) -> tuple[np.ndarray, np.ndarray]:
        """A proposal for each point, and the logarithm of its Hastings ratio."""
        random = self.random
        count = len(points)
        components = random.choice(len(self.shares), count, p=self.shares)
        noise = np.einsum("nij,nj->ni", self.cholesky[components], random.standard_normal(points.shape))
        independent = self.centres[components] + noise / np.sqrt(
            random.chisquare(DEGREES_OF_FREEDOM, (count, 1)) / DEGREES_OF_FREEDOM
        )
        one, other = self.known[random.integers(len(self.known), size=(2, count))]
        jumps = points + self.scale * random.lognormal(0, 0.5, (count, 1)) * (one - other + 0.05 * noise)
        self.jumped = random.random(count) >= INDEPENDENT_SHARE
        ratios = self._log_density(points) - self._log_density(independent)
        return np.where(self.jumped[:, None], jumps, independent), np.where(self.jumped, 0, ratios)

    def adapt(self, accepted: np.ndarray) -> None:
        if self.jumped.any():
            self.scale = float(np.clip(self.scale * np.exp(accepted[self.jumped].mean() - TARGET_ACCEPTANCE), 0.05, 2))

    def _log_density(self, points: np.ndarray) -> np.ndarray:
        """The mixture's log-density, up to a constant."""
        squares = (np.einsum("kij,nkj->nki", self.whitening, points[:, None] - self.centres) ** 2).sum(axis=2)
        heights = np.log(self.shares) - np.log(self.cholesky.diagonal(axis1=1, axis2=2)).sum(axis=1)
        return logsumexp(
            heights - (DEGREES_OF_FREEDOM + points.shape[1]) / 2 * np.log1p(squares / DEGREES_OF_FREEDOM), axis=1
        )


def _mixture(known: np.ndarray, several: bool, random: np.random.Generator) -> tuple[np.ndarray, ...]:
    """The components' weights, centres and covariances. Several components can follow a curved ridge."""
    centre = known.mean(axis=0)
    width = known.std(axis=0) + 1e-12
    size = known.shape[1]
    parameters = (size + 1) * (size + 2) // 2
    components = (
        min(MOST_COMPONENTS, len(np.unique(known, axis=0)) // (POINTS_PER_PARAMETER * parameters)) if several else 1
    )
    if components < 2:
        return np.ones(1), centre[None], np.atleast_2d(np.cov(known.T))[None]
    mixture = GaussianMixture(components, init_params="k-means++", reg_covar=1e-5, random_state=random.integers(2**32))
    with warnings.catch_warnings(action="ignore"):  # an unfinished fit still makes valid proposals
        mixture.fit((known - centre) / width)
    shares = np.r_[0.85 * mixture.weights_, 0.15]
    covariances = [*(mixture.covariances_ * np.outer(width, width)), np.atleast_2d(np.cov(known.T))]
    return shares / shares.sum(), np.vstack([centre + mixture.means_ * width, centre]), np.array(covariances)
