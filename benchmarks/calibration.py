"""Do a fit's 90% intervals, and its forecast's, hold the truth 90% of the time?"""

import logging
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import binomtest

import epimesa
from benchmarks.timing import duration, table, timed

OUTBREAKS = 100
BOUNDS = {"beta": (0.3, 0.6), "reporting": (0.1, 0.5), "dispersion": (3.0, 30.0), "introduction": (-21.0, 0.0)}
FITTED_WEEKS, HELD_OUT = 7, 3
FEWEST_REPORTS = 20  # nobody fits less; a choice by the data alone leaves the posterior as it is
SMALL = {"population": 5000, "initial_infected": 2 / 5000, "gamma": 0.2}
LARGE = {"population": 2_000_000, "initial_infected": 1e-4, "gamma": 0.2}


class Trial(NamedTuple):
    label: str
    values: dict[str, Any]
    options: dict[str, Any]


TRIALS = (
    Trial("`particles`, small", SMALL, {"method": "particles"}),
    Trial("`abc`, small", SMALL, {"method": "abc", "simulations": 20_000}),
    Trial("`equations`, large", LARGE, {"method": "equations"}),
    Trial("`equations`, small", SMALL, {"method": "equations"}),
)


def _outbreak(values: dict[str, Any], random: np.random.Generator) -> tuple[dict[str, float], np.ndarray]:
    """A truth from the prior, and weekly reports of the exact engine's cases."""
    while True:
        truth = {name: random.uniform(*ends) for name, ends in BOUNDS.items()}
        run: Any = {"beta": truth["beta"], "duration": 100, "dt": 0.01, "seed": int(random.integers(10**11))}
        series: Any = epimesa.ensemble("gillespie", series=True, **values, **run).series
        days = 7 * np.arange(FITTED_WEEKS + HELD_OUT + 1) - truth["introduction"]
        means, size = (
            truth["reporting"] * np.diff(np.interp(days, series["time"], series["cases"])),
            truth["dispersion"],
        )
        reports = random.negative_binomial(size, size / (size + means))
        if reports[:FITTED_WEEKS].sum() >= FEWEST_REPORTS:
            return truth, reports


def covered(trial: Trial, outbreak: int) -> dict[str, float]:
    logging.getLogger("epimesa").setLevel(logging.ERROR)
    truth, reports = _outbreak(trial.values, np.random.default_rng(outbreak))
    with tempfile.TemporaryDirectory() as folder:
        data = Path(folder) / "reports.csv"
        weeks = {"day": 7 * np.arange(1, FITTED_WEEKS + 1), "new cases": reports[:FITTED_WEEKS]}
        pd.DataFrame(weeks).to_csv(data, index=False)
        options: Any = {"forecast": 7 * HELD_OUT, "seed": outbreak, "workers": 1, "dt": 7, "duration": 100}
        seconds, fit = timed(lambda: epimesa.fit("gillespie", data, BOUNDS, **options, **trial.options, **trial.values))
    low, high = fit.estimates["low"], fit.estimates["high"]
    found = {name: low[name] <= truth[name] <= high[name] for name in BOUNDS}
    ahead = fit.forecast.pivot(index="horizon", columns="output_type_id", values="value")
    for week, report in enumerate(reports[FITTED_WEEKS:], 1):
        found[f"week {week}"] = ahead[0.05][week] <= report <= ahead[0.95][week]
    unmixed = any("not mixed" in warning for warning in fit.warnings)
    return found | {"width": high["beta"] - low["beta"], "unmixed": unmixed, "seconds": seconds}


def coverage() -> None:
    names, rows = [*BOUNDS, *(f"week {week + 1}" for week in range(HELD_OUT))], []
    for trial in TRIALS:
        with ProcessPoolExecutor() as pool:
            found = pd.DataFrame(pool.map(partial(covered, trial), range(OUTBREAKS)))
        more = f"{found['width'].median():.3f}", found["unmixed"].sum(), duration(found["seconds"])
        rows.append([trial.label, *(f"{found[name].mean():.0%}" for name in names), *more])
    header = ["", *names, "width for β", "not mixed", "a fit"]
    table(f"90% intervals that hold the truth, of {OUTBREAKS} synthetic outbreaks", header, rows)
    low, high = binomtest(round(0.9 * OUTBREAKS), OUTBREAKS).proportion_ci()
    print(f"\nA share of 90% has the 95% interval {low:.0%} to {high:.0%}.")
