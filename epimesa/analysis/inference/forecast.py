"""The reports to come: their times, and their quantiles in the layout of the forecast hubs."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from epimesa.analysis.inference.problem import Problem
from epimesa.core.errors import InputError
from epimesa.core.parameters import Declaration
from epimesa.files.fitted import Reported
from epimesa.reading.series.result import Observed
from epimesa.reading.series.vocabulary import NEW_CASES

LEVELS = (0.01, 0.025, *(round(0.05 * nth, 2) for nth in range(1, 20)), 0.975, 0.99)
MOST_HORIZONS = 1000
_LENGTH = Declaration(None, "", "", optional=True)
_CLOSE = 1e-6  # of a period


class Forecast(NamedTuple):
    """Of one series."""

    times: np.ndarray
    quantiles: np.ndarray  # of its reports, in individuals: by level and time


class _Calendar(NamedTuple):
    """When a series' reports are due."""

    last_whole: float  # the end of its last period that is over
    gap: float
    monthly: bool


def with_forecast(problem: Problem, length: Any) -> Problem:
    if not (length := _LENGTH.read("forecast", length)):
        return problem
    return replace(problem, ahead=tuple(_times(one.observed, problem.last_time + length) for one in problem.reported))


def _calendar(seen: Observed) -> _Calendar:
    """The data may end in the middle of a week or a month, and the forecast still keeps to whole ones."""
    last, gap = float(seen.times[-1]), seen.usual_gap
    monthly = seen.origin is not None and 28 <= gap * (seen.unit or 1) <= 31
    if monthly:
        dates = pd.DatetimeIndex(seen.moments(seen.times))
        if seen.kind == NEW_CASES and dates[:-1].is_month_end.all() and not dates[-1].is_month_end:
            return _Calendar(seen.time_of((dates[-1] - pd.offsets.MonthEnd()).timestamp()), gap, monthly=True)
        return _Calendar(last, gap, monthly=dates[-1].is_month_end or bool((dates.day == dates[-1].day).all()))
    is_whole = np.isclose(seen.covers, gap)
    is_regular = seen.period > 0 or (len(is_whole) > 2 and is_whole[1:-1].all())
    if seen.kind != NEW_CASES or not is_regular or seen.covers[-1] > gap * (1 - _CLOSE):
        return _Calendar(last, gap, monthly=False)
    an_end = float(seen.times[is_whole][-1] if is_whole.any() else seen.times[-2])
    return _Calendar(an_end + gap * int((last - an_end) / gap + _CLOSE), gap, monthly=False)


def _times(seen: Observed, end: float) -> np.ndarray:
    last, gap, monthly = _calendar(seen)
    if not 1 <= (count := int((end - last) / gap + _CLOSE)) <= MOST_HORIZONS:
        raise InputError(
            "The reports come every {gap:.4g} time units, so a forecast is from {gap:.4g} to {most:.6g} of them.",
            gap=gap,
            most=gap * MOST_HORIZONS,
        )
    if not monthly:
        return last + gap * np.arange(1, count + 1)
    first = pd.Timestamp(seen.moments(last).item())
    months = [pd.offsets.MonthEnd(n) if first.is_month_end else pd.DateOffset(months=n) for n in range(1, count + 1)]
    return np.array([seen.time_of((first + ahead).timestamp()) for ahead in months])


def forecasts(problem: Problem, reports: np.ndarray) -> list[Forecast]:
    """`reports` are those of the fitted runs, from the end of each series' data on."""
    if not len(reports):
        raise InputError("No fitted run reached the last report, so there is no forecast. Raise --particles.")
    found = []
    for one, times, runs in zip(problem.reported, problem.ahead, problem.by_series(reports, ahead=True), strict=True):
        seen, quantiles = one.observed, np.quantile(runs, LEVELS, axis=0, method="inverted_cdf")
        last_whole, gap, _ = _calendar(seen)
        if seen.times[-1] > last_whole + _CLOSE * gap:
            quantiles[:, 0] += seen.values[-1]  # the part of that period that is already reported
            if seen.times[-1] - seen.covers[-1] > last_whole + _CLOSE * gap:  # but its first days are missing
                times, quantiles = times[1:], quantiles[:, 1:]
        found.append(Forecast(times, quantiles))
    return found


def hub_table(problem: Problem, found: list[Forecast]) -> pd.DataFrame:
    """Data with no dates have times in the two columns of dates."""
    clock, tables = problem.clock, []
    shown = clock.shown if clock.origin is not None else lambda time: round(float(time), 9)
    reference = max(_calendar(one.observed).last_whole for one in problem.reported)
    for one, every_time, (times, quantiles) in zip(problem.reported, problem.ahead, found, strict=True):
        seen = one.observed
        # A series that ends before the others has horizons of 0 and below, for the reports that it lacks.
        horizons = 1 + np.arange(len(every_time)) - np.count_nonzero(every_time < reference + _CLOSE * seen.usual_gap)
        counts = quantiles.T.ravel()
        columns = {
            "reference_date": shown(reference),
            "target": _target(one),
            "horizon": np.repeat(horizons[len(every_time) - len(times) :], len(LEVELS)),
            "target_end_date": np.repeat([shown(time) for time in times], len(LEVELS)),
            "location": seen.location,
            "output_type": "quantile",
            "output_type_id": np.tile(LEVELS, len(times)),
            "value": (counts * seen.per / seen.population).round(9) if seen.per else counts.astype(np.int64),
        }
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)


def _target(one: Reported) -> str:
    """With its unit, unless that is individuals."""
    seen = one.observed
    name = f"inc {one.series}" if seen.kind == NEW_CASES else one.series
    unit = {0.0: "", 1.0: " share", 100.0: " percent"}.get(seen.per, f" per {seen.per:.12g}")
    return name + unit
