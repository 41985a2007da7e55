"""Claims and their verdicts. There is one tolerance for all of them: three standard errors."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Self

import numpy as np

from epimesa.core.notation import show_number

SIGMAS = 3
MATCH, MISMATCH, UNDECIDED = "match", "mismatch", "undecided"
# The studies' words, as numbers.
LINEAR = 0.98  # the least R² of a straight line
LITTLE = 0.25  # the largest relative difference that is "little" or "similar"


@dataclass(frozen=True)
class Estimate:
    value: float
    error: float = 0.0  # its standard error

    @classmethod
    def mean_of(cls, values: Any) -> Self:
        values = np.asarray(values, float)
        return cls(values.mean(), values.std(ddof=1) / math.sqrt(len(values)))

    @classmethod
    def share_of(cls, events: Any) -> Self:
        """With one success and one failure added for the error, so that it is never zero."""
        count, adjusted = len(events), (np.sum(events) + 1) / (len(events) + 2)
        return cls(float(np.mean(events)), math.sqrt(adjusted * (1 - adjusted) / count))

    # As if independent, which errs on the wide side for runs that share their seeds.

    def __sub__(self, other: "Estimate") -> "Estimate":
        return Estimate(self.value - other.value, math.hypot(self.error, other.error))

    def __truediv__(self, other: "Estimate") -> "Estimate":
        if not other.value:
            return Estimate(math.nan, math.nan)
        quotient = self.value / other.value
        return Estimate(quotient, math.hypot(self.error, quotient * other.error) / abs(other.value))

    def __abs__(self) -> "Estimate":
        return replace(self, value=abs(self.value))


@dataclass(frozen=True)
class Claim:
    claim: str
    published: str
    measured: float
    uncertainty: float  # the tolerance
    verdict: str
    cause: str = ""  # the likely one, should it be a mismatch


def equals(claim: str, published: float, measured: Estimate, their_error: float = 0, cause: str = "") -> Claim:
    """`their_error` is the published figure's own, from its sampling or its rounding."""
    tolerance = SIGMAS * math.hypot(measured.error, their_error)
    verdict = MATCH if abs(measured.value - published) <= tolerance + 1e-9 * abs(published) else MISMATCH
    return Claim(claim, f"{published:.6g}", measured.value, tolerance, verdict, cause)


def above(claim: str, bound: float, measured: Estimate, cause: str = "") -> Claim:
    return _bounded(claim, f"above {show_number(bound)}", measured.value - bound, measured, cause)


def below(claim: str, bound: float, measured: Estimate, cause: str = "") -> Claim:
    return _bounded(claim, f"below {show_number(bound)}", bound - measured.value, measured, cause)


def _bounded(claim: str, published: str, margin: float, measured: Estimate, cause: str) -> Claim:
    tolerance = SIGMAS * measured.error
    verdict = MATCH if margin > tolerance else MISMATCH if margin <= -tolerance else UNDECIDED
    return Claim(claim, published, measured.value, tolerance, verdict, cause)


def rises(claim: str, estimates: list[Estimate], cause: str = "") -> Claim:
    """Judged by the step that is least surely upward."""
    steps = [after - before for before, after in pairwise(estimates)]
    return above(f"{claim} (least step)", 0, min(steps, key=lambda step: step.value / (step.error or 1e-300)), cause)


def linear(claim: str, x: Any, estimates: list[Estimate], cause: str = "") -> Claim:
    """R², with the scatter that the points' own errors give it."""
    values, errors = np.array([(estimate.value, estimate.error) for estimate in estimates]).T
    shaken = values + errors * np.random.default_rng(0).standard_normal((200, len(values)))
    with np.errstate(invalid="ignore", divide="ignore"):
        own, *others = np.nan_to_num(np.corrcoef(x, np.vstack([values, shaken]))[0, 1:] ** 2)
    return above(f"{claim} (R²)", LINEAR, Estimate(own, float(np.std(others))), cause)


def rounding(last_place: float) -> float:
    """The error of a figure printed to this place: three of them reach half a unit."""
    return last_place / 2 / SIGMAS
