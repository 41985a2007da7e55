"""The paired difference between the pinned settings and the present ones."""

from typing import Any

import numpy as np

from epimesa.analysis.statistics import mean_interval
from epimesa.dashboard.results.bands import Band


def compared(pinned: Band, current: Band) -> dict[str, Any] | None:
    """For each outcome: both means, and current minus pinned with its 95% interval. Censored runs leave NaN."""
    runs = min(len(pinned.finals), len(current.finals))
    if runs < 2:
        return None
    before, after = (np.array(one.finals[:runs]) for one in (pinned, current))
    rows = {}
    for column in current.scenario.model.report.results(pinned.scenario.params, current.scenario.params):
        old, new = before[column.name], after[column.name]
        rows[column.name] = [old.mean(), new.mean(), *mean_interval(new - old)]
    return {"runs": runs, "rows": rows}
