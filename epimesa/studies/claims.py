"""Claims and their verdicts. There is one tolerance for all of them: three standard errors."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple, Self, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from epimesa.core.notation import show_number

SIGMAS = 3
VERDICTS = MATCH, UNDECIDED, MISMATCH = "match", "undecided", "mismatch"
SOURCES = "paper", "closed form", "reference"
RESAMPLES = 200
# These turn the words in the studies' claims into numbers.
LINEAR = 0.98  # the least R² of a straight line
LITTLE = 0.25  # the largest relative difference that is "little" or "similar"
FEW = 0.05  # the largest share of the population that is "near zero" or "no epidemic"


@dataclass(frozen=True)
class Estimate:
    value: float
    error: float = 0.0  # its standard error

    @classmethod
    def mean_of(cls, values: ArrayLike) -> Self:
        values = np.asarray(values, float)
        return cls(values.mean(), values.std(ddof=1) / math.sqrt(len(values)))

    @classmethod
    def share_of(cls, events: np.ndarray | pd.Series) -> Self:
        """The share of events that are true. Its error counts one more success and failure, so it is never zero."""
        count = len(events)
        adjusted = (np.sum(events) + 1) / (len(events) + 2)
        return cls(float(np.mean(events)), math.sqrt(adjusted * (1 - adjusted) / count))

    @classmethod
    def resampled(cls, statistic: Callable[[np.ndarray], float], runs: np.ndarray) -> Self:
        """The statistic of the runs, with its bootstrap error."""
        picks = np.random.default_rng(0).integers(len(runs), size=(RESAMPLES // 4, len(runs)))
        return cls(statistic(runs), float(np.std([statistic(runs[pick]) for pick in picks])))

    # The errors are combined as if independent, which overstates them for runs that share their seeds.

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
    cause: str = ""  # the likely cause, shown if the verdict is a mismatch


Level = TypeVar("Level", bound=float)  # a value of the parameter that an experiment varies
Measured = Estimate | Mapping[str, Estimate]  # a claim about a range of cases is judged by the worst of them


class Comparison(NamedTuple):
    """Makes claims against one kind of source, about one part of a study."""

    kind: str
    where: str
    note: str = ""

    def equals(
        self, claim: str, published: float, measured: Measured, their_error: float = 0, cause: str = ""
    ) -> Claim:
        """`their_error` is the standard error of the published figure, from its sampling or its rounding."""

        def judge(found: Estimate) -> tuple[str, float, float]:
            tolerance = SIGMAS * math.hypot(found.error, their_error)
            miss = abs(found.value - published)
            return MATCH if miss <= tolerance + 1e-9 * abs(published) else MISMATCH, -miss, tolerance

        return self._worst(claim, f"{published:.6g}", measured, judge, cause)

    def between(self, claim: str, low: float, high: float, measured: Measured, cause: str = "") -> Claim:
        def judge(found: Estimate) -> tuple[str, float, float]:
            tolerance = SIGMAS * found.error
            margin = min(found.value - low, high - found.value)
            if margin > tolerance:
                return MATCH, margin, tolerance
            if margin <= -tolerance:
                return MISMATCH, margin, tolerance
            return UNDECIDED, margin, tolerance

        bounds = [f"{word} {show_number(end)}" for word, end in (("above", low), ("below", high)) if math.isfinite(end)]
        return self._worst(claim, ", ".join(bounds), measured, judge, cause)

    def above(self, claim: str, bound: float, measured: Measured, cause: str = "") -> Claim:
        return self.between(claim, bound, math.inf, measured, cause)

    def below(self, claim: str, bound: float, measured: Measured, cause: str = "") -> Claim:
        return self.between(claim, -math.inf, bound, measured, cause)

    def little(self, claim: str, difference: Measured, cause: str = "") -> Claim:
        return self.between(claim, -LITTLE, LITTLE, difference, cause)

    def rises(self, claim: str, estimates: Mapping[Level, Estimate], cause: str = "") -> Claim:
        steps = {
            f"{before:g} to {after:g}": estimates[after] - estimates[before] for before, after in pairwise(estimates)
        }
        return self.above(f"{claim} (each step)", 0, steps, cause)

    def linear(self, claim: str, r_squared: Measured, cause: str = "") -> Claim:
        return self.above(f"{claim} (R²)", LINEAR, r_squared, cause)

    def _worst(
        self,
        claim: str,
        published: str,
        measured: Measured,
        judge: Callable[[Estimate], tuple[str, float, float]],
        cause: str,
    ) -> Claim:
        """Judge each case, and make the claim from the worst. `judge` gives a verdict, a margin and a tolerance."""
        cases = {"": measured} if isinstance(measured, Estimate) else measured
        judged = {case: judge(found) for case, found in cases.items()}
        case = min(judged, key=lambda case: (-VERDICTS.index(judged[case][0]), judged[case][1]))
        verdict, _, tolerance = judged[case]
        note = "; ".join(filter(None, [case and f"the worst of {len(cases)}: {case}", self.note]))
        return Claim(
            claim=claim,
            published=published,
            measured=cases[case].value,
            uncertainty=tolerance,
            verdict=verdict,
            source=self.kind,
            where=self.where,
            note=note,
            cause=cause,
        )


paper, closed_form, reference = (partial(Comparison, kind) for kind in SOURCES)


def r_squared(x: Sequence[float] | np.ndarray, y: Sequence[float] | np.ndarray) -> float:
    with np.errstate(invalid="ignore", divide="ignore"):
        return float(np.nan_to_num(np.corrcoef(x, y)[0, 1] ** 2))


def straightness(x: Sequence[float] | np.ndarray, estimates: Sequence[Estimate]) -> Estimate:
    """R², with the scatter that the points' own errors give it."""
    values, errors = np.array([(estimate.value, estimate.error) for estimate in estimates]).T
    resampled = values + errors * np.random.default_rng(0).standard_normal((RESAMPLES, len(values)))
    return Estimate(r_squared(x, values), float(np.std([r_squared(x, row) for row in resampled])))


def rounding(last_digit: float) -> float:
    """The standard error of a figure whose last digit is worth `last_digit`. Three such errors make half of that."""
    return last_digit / 2 / SIGMAS
