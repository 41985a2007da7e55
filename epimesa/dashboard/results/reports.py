"""A fitted scenario's data in the lab, and the band of what its runs would report."""

import math
from collections.abc import Sequence
from typing import TypedDict

import numpy as np

from epimesa.analysis.runs.statistics import band_of
from epimesa.core.seeds import replicate_seed
from epimesa.files.fitted import Reported, took_off
from epimesa.files.scenario import Scenario, fit_of, uses_draws
from epimesa.reading.series.vocabulary import NEW_CASES

REPORTS_AT_EACH_TIME = 1000
FEWEST_TAKEN_OFF = 3


class ReportedSeries(TypedDict):
    series: str
    reporting: float
    times: np.ndarray
    kind: str
    values: np.ndarray
    covers: np.ndarray


class ReportBands(TypedDict):
    bands: dict[str, np.ndarray]  # by series
    runs: int  # The number that took off, or 0 if too few did and the bands are of all runs.


def reported_for_page(scenario: Scenario) -> list[ReportedSeries]:
    """The data that the scenario was fitted to, with their times counted from the introduction."""
    if (fit := fit_of(scenario)) is None:
        return []
    return [
        ReportedSeries(
            series=one.series,
            reporting=one.reporting,
            times=one.observed.times - fit.introduction,
            kind=one.observed.kind,
            values=one.observed.values,
            covers=one.observed.covers,
        )
        for one in fit.reported
    ]


def same_reports(one: Scenario, other: Scenario) -> list[str]:
    """The series that both scenarios report in the same way and at the same times, and that can share a chart."""
    of_other = reported_for_page(other)
    return [
        ours["series"]
        for ours in reported_for_page(one)
        for theirs in of_other
        if all(np.array_equal(ours[key], theirs[key]) for key in ("series", "kind", "times", "covers"))
    ]


def report_bands(scenario: Scenario, runs: Sequence[np.ndarray], seed: int) -> ReportBands | None:
    """The 5th, 50th and 95th percentiles of what the runs would report, for each series. None if there is no fit."""
    if (fit := fit_of(scenario)) is None:
        return None
    data = np.concatenate([one.observed.values for one in fit.reported])
    found = []
    for replicate, rows in enumerate(runs):
        run_seed = replicate_seed(seed, replicate)
        introduction = fit.draw_for(run_seed)[1] if uses_draws(scenario) else fit.introduction
        reported = [one.for_seed(run_seed) if uses_draws(scenario) else one for one in fit.reported]
        found.append([(one, _means(one, rows, introduction)) for one in reported])
    taken_off = [run for run in found if took_off(np.concatenate([means for _, means in run]), data)]
    kept = taken_off if len(taken_off) >= FEWEST_TAKEN_OFF else found
    random = np.random.default_rng(seed)
    repeats = math.ceil(REPORTS_AT_EACH_TIME / len(kept))
    bands = {}
    for series in zip(*kept, strict=True):
        reports = np.vstack([one.draw_reports(np.tile(means, (repeats, 1)), random) for one, means in series])
        bands[series[0][0].series] = band_of(reports)
    return {"bands": bands, "runs": len(kept) if kept is taken_off else 0}


def _means(reported: Reported, rows: np.ndarray, introduction: float) -> np.ndarray:
    seen, counts = reported.observed, rows[reported.series]
    ends = seen.times - introduction
    levels = np.interp(ends, rows["time"], counts)
    if seen.kind == NEW_CASES:
        levels -= np.interp(ends - seen.covers, rows["time"], counts, 0 if reported.series == "cases" else None)
    return reported.reporting * levels.clip(0) * (ends >= 0)
