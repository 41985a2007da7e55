"""Claims and their verdicts. There is one tolerance for all of them: three standard errors."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np

from epimesa.core.notation import show_number

SIGMAS = 3
VERDICTS = MATCH, UNDECIDED, MISMATCH = "match", "undecided", "mismatch"
SOURCES = "paper", "closed form", "reference"
RESAMPLES = 200
# The studies' words, as numbers.
LINEAR = 0.98  # the least R² of a straight line
LITTLE = 0.25  # the largest relative difference that is "little" or "similar"
FEW = 0.05  # the largest share of the population that is "near zero" or "no epidemic"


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

    @classmethod
    def resampled(cls, statistic: Callable[[np.ndarray], float], runs: np.ndarray) -> Self:
        picks = np.random.default_rng(0).integers(len(runs), size=(RESAMPLES // 4, len(runs)))
        return cls(statistic(runs), float(np.std([statistic(runs[pick]) for pick in picks])))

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

    def over(self, other: "Estimate") -> "Estimate":
        """The relative difference, with its sign."""
        return self / other - Estimate(1)

    def __str__(self) -> str:
        tolerance = f" ± {show_tolerance(SIGMAS * self.error)}" if self.error else ""
        return show_number(self.value) + tolerance


def show_tolerance(tolerance: float) -> str:
    return show_number(float(f"{tolerance:.2g}"))


@dataclass(frozen=True)
class Claim:
    claim: str
    published: str
    measured: float
    uncertainty: float  # the tolerance
    verdict: str
    source: str
    where: str  # in the study
    note: str = ""  # which runs were counted, or which case of a range is shown
    cause: str = ""  # the likely one, should it be a mismatch


Measured = Estimate | Mapping[str, Estimate]  # a claim about a range of cases is judged by the worst of them


class Source(NamedTuple):
    """What a figure is compared with, and the place in the study that it concerns."""

    kind: str
    where: str
    note: str = ""

    def equals(
        self, claim: str, published: float, measured: Measured, their_error: float = 0, cause: str = ""
    ) -> Claim:
        """`their_error` is the published figure's own, from its sampling or its rounding."""

        def judge(found: Estimate) -> tuple[str, float, float]:
            tolerance = SIGMAS * math.hypot(found.error, their_error)
            miss = abs(found.value - published)
            return MATCH if miss <= tolerance + 1e-9 * abs(published) else MISMATCH, -miss, tolerance

        return self._worst(claim, f"{published:.6g}", measured, judge, cause)

    def between(self, claim: str, low: float, high: float, measured: Measured, cause: str = "") -> Claim:
        def judge(found: Estimate) -> tuple[str, float, float]:
            tolerance, margin = SIGMAS * found.error, min(found.value - low, high - found.value)
            return MATCH if margin > tolerance else MISMATCH if margin <= -tolerance else UNDECIDED, margin, tolerance

        bounds = [f"{word} {show_number(end)}" for word, end in (("above", low), ("below", high)) if math.isfinite(end)]
        return self._worst(claim, ", ".join(bounds), measured, judge, cause)

    def above(self, claim: str, bound: float, measured: Measured, cause: str = "") -> Claim:
        return self.between(claim, bound, math.inf, measured, cause)

    def below(self, claim: str, bound: float, measured: Measured, cause: str = "") -> Claim:
        return self.between(claim, -math.inf, bound, measured, cause)

    def little(self, claim: str, difference: Measured, cause: str = "") -> Claim:
        return self.between(claim, -LITTLE, LITTLE, difference, cause)

    def rises(self, claim: str, estimates: Mapping[Any, Estimate], cause: str = "") -> Claim:
        steps = {
            f"{before:g} to {after:g}": estimates[after] - estimates[before] for before, after in pairwise(estimates)
        }
        return self.above(f"{claim} (each step)", 0, steps, cause)

    def linear(self, claim: str, r_squared: Measured, cause: str = "") -> Claim:
        return self.above(f"{claim} (R²)", LINEAR, r_squared, cause)

    def _worst(
        self, claim: str, published: str, measured: Measured, judge: Callable[..., tuple[str, float, float]], cause: str
    ) -> Claim:
        cases = {"": measured} if isinstance(measured, Estimate) else measured
        judged = {case: judge(found) for case, found in cases.items()}
        case = min(judged, key=lambda case: (-VERDICTS.index(judged[case][0]), judged[case][1]))
        verdict, _, tolerance = judged[case]
        note = "; ".join(filter(None, [case and f"the worst of {len(cases)}: {case}", self.note]))
        return Claim(claim, published, cases[case].value, tolerance, verdict, self.kind, self.where, note, cause)


paper, closed_form, reference = (partial(Source, kind) for kind in SOURCES)


def r_squared(x: Any, y: Any) -> float:
    with np.errstate(invalid="ignore", divide="ignore"):
        return float(np.nan_to_num(np.corrcoef(x, y)[0, 1] ** 2))


def straightness(x: Any, estimates: Sequence[Estimate]) -> Estimate:
    """R², with the scatter that the points' own errors give it."""
    values, errors = np.array([(estimate.value, estimate.error) for estimate in estimates]).T
    shaken = values + errors * np.random.default_rng(0).standard_normal((RESAMPLES, len(values)))
    return Estimate(r_squared(x, values), float(np.std([r_squared(x, row) for row in shaken])))


def rounding(last_place: float) -> float:
    """The error of a figure printed to this place: three of them reach half a unit."""
    return last_place / 2 / SIGMAS
