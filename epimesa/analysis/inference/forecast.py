"""The reports to come: their times, and their quantiles in the layout of the forecast hubs."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from epimesa.analysis.inference.problem import Problem
from epimesa.core.errors import InputError
from epimesa.core.parameters import Declaration
from epimesa.reading.series.result import Observed
from epimesa.reading.series.vocabulary import NEW_CASES

LEVELS = (0.01, 0.025, *(round(0.05 * nth, 2) for nth in range(1, 20)), 0.975, 0.99)
MOST_HORIZONS = 1000
_LENGTH = Declaration(None, "", "", optional=True)


def with_forecast(problem: Problem, length: Any) -> Problem:
    if not (length := _LENGTH.read("forecast", length)):
        return problem
    return replace(problem, ahead=tuple(_times(one.observed, problem.last_time + length) for one in problem.reported))


def _times(seen: Observed, end: float) -> np.ndarray:
    """At the data's own pace."""
    last, gap = seen.times[-1], seen.interval if seen.kind == NEW_CASES else float(np.median(np.diff(seen.times)))
    if not 1 <= (count := int((end - last) / gap + 1e-6)) <= MOST_HORIZONS:
        raise InputError(
            "The reports come every {gap:.4g} time units, so a forecast is from {gap:.4g} to {most:.6g} of them.",
            gap=gap,
            most=gap * MOST_HORIZONS,
        )
    if seen.origin is not None and 28 <= gap * (seen.unit or 1) <= 31:
        first = pd.Timestamp(seen.moments(last).item())
        if (pd.DatetimeIndex(seen.moments(seen.times)).day != first.day).any() and not first.is_month_end:
            return last + gap * np.arange(1, count + 1)
        months = [
            pd.offsets.MonthEnd(n) if first.is_month_end else pd.DateOffset(months=n) for n in range(1, count + 1)
        ]
        return np.array([seen.time_of((first + ahead).timestamp()) for ahead in months])
    return last + gap * np.arange(1, count + 1)


def hub_table(problem: Problem, reports: np.ndarray, location: str) -> pd.DataFrame:
    """Data with no dates have times in the two columns of dates."""
    if not len(reports):
        raise InputError("No fitted run reached the last report, so there is no forecast. Raise --particles.")
    clock, tables = problem.clock, []
    shown = clock.shown if clock.origin is not None else lambda time: round(float(time), 9)
    for one, times, runs in zip(problem.reported, problem.ahead, problem.by_series(reports, ahead=True), strict=True):
        columns = {
            "reference_date": shown(one.observed.times[-1]),
            "target": f"inc {one.series}" if one.observed.kind == NEW_CASES else one.series,
            "horizon": np.repeat(1 + np.arange(len(times)), len(LEVELS)),
            "target_end_date": np.repeat([shown(time) for time in times], len(LEVELS)),
            "location": location,
            "output_type": "quantile",
            "output_type_id": np.tile(LEVELS, len(times)),
            "value": np.quantile(runs, LEVELS, axis=0, method="inverted_cdf").T.ravel().astype(np.int64),
        }
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)
