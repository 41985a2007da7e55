"""The paired difference between the pinned settings and the present ones."""

import numpy as np

from epimesa.analysis.runs.statistics import mean_interval, paired_share_interval
from epimesa.dashboard.results.bands import Band

CLEARED = "cleared runs"  # One more row of the table. No outcome's name has a space.


def compared(pinned: Band, current: Band) -> dict[str, object]:
    """For each outcome: both means, and current minus pinned with its 95% interval. Censored runs leave NaN.

    There are no figures until all the runs are made, so that none is taken for the answer and then changes.
    """
    is_done = not (pinned.busy or current.busy)
    runs = min(len(pinned.finals), len(current.finals))
    progress: dict[str, object] = {"runs": runs, "total": min(pinned.runs, current.runs), "rows": None}
    if not is_done or runs < 2 or pinned.problem or current.problem:
        return progress
    before = _outcomes(pinned, runs, other=current)
    after = _outcomes(current, runs, other=pinned)
    rows = {
        name: [before[name].mean(), new.mean(), *mean_interval(new - before[name])]
        for name, new in after.items()
        if name in before
    }
    cleared_before, cleared_after = _cleared(pinned, before, runs), _cleared(current, after, runs)
    shares = [cleared_before.mean(), cleared_after.mean(), *paired_share_interval(cleared_before, cleared_after)]
    rows[CLEARED] = [100 * share for share in shares]
    return progress | {"rows": rows}


def _outcomes(band: Band, runs: int, other: Band) -> dict[str, np.ndarray]:
    finals, report = np.array(band.finals[:runs]), band.scenario.model.report
    settings = [one.scenario.params for one in (band, other) if one.scenario.model.report is report]
    return {column.name: finals[column.name] for column in report.results(*settings)}


def _cleared(band: Band, outcomes: dict[str, np.ndarray], runs: int) -> np.ndarray:
    """Whether each run ended with nobody infected."""
    if "eradication_time" in outcomes:
        return ~np.isnan(outcomes["eradication_time"])
    finals, report = np.array(band.finals[:runs]), band.scenario.model.report
    return np.sum([finals[name] for name in (report.prevalence, *report.latent)], axis=0) == 0
