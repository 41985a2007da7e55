"""Do a fit's 90% intervals, and its forecast's, hold the truth 90% of the time?"""

import logging
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import binomtest

import epimesa
from benchmarks.sizes import sized
from benchmarks.timing import duration, table, timed

OUTBREAKS = sized(100, toy=1)
BOUNDS = {"beta": (0.3, 0.6), "reporting": (0.1, 0.5), "dispersion": (3.0, 30.0), "introduction": (-21.0, 0.0)}
FITTED_WEEKS, HELD_OUT = 7, 3
FEWEST_REPORTS = 20  # nobody fits less; a choice by the data alone leaves the posterior as it is
SMALL = {"population": 5000, "initial_infected": 2 / 5000, "gamma": 0.2}
LARGE = {"population": 2_000_000, "initial_infected": 1e-4, "gamma": 0.2}


class Trial(NamedTuple):
    label: str
    values: dict[str, float]
    method: str
    simulations: int | None = sized(None, toy=2000)


TRIALS = (
    Trial("`particles`, small", SMALL, "particles"),
    Trial("`abc`, small", SMALL, "abc", sized(20_000, toy=2000)),
    Trial("`equations`, large", LARGE, "equations"),
    Trial("`equations`, small", SMALL, "equations"),
)


def _outbreak(values: dict[str, float], random: np.random.Generator) -> tuple[dict[str, float], np.ndarray]:
    """A truth from the prior, and weekly reports of the exact engine's cases."""
    while True:
        truth = {name: random.uniform(*ends) for name, ends in BOUNDS.items()}
        scenario = epimesa.load_scenario("gillespie").with_values(
            values | {"beta": truth["beta"], "duration": 100, "dt": 0.01}
        )
        series = epimesa.ensemble(scenario, series=True, seed=int(random.integers(10**11))).series
        assert series is not None
        days = 7 * np.arange(FITTED_WEEKS + HELD_OUT + 1) - truth["introduction"]
        means = truth["reporting"] * np.diff(np.interp(days, series["time"], series["cases"]))
        size = truth["dispersion"]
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
        scenario = epimesa.load_scenario("gillespie").with_values(trial.values | {"dt": 7, "duration": 100})
        seconds, fit = timed(
            lambda: epimesa.fit(
                scenario,
                data,
                BOUNDS,
                method=trial.method,
                simulations=trial.simulations,
                forecast=7 * HELD_OUT,
                seed=outbreak,
                workers=1,
            )
        )
    assert fit.forecast is not None
    low, high = fit.estimates["low"], fit.estimates["high"]
    found = {name: low[name] <= truth[name] <= high[name] for name in BOUNDS}
    ahead = fit.forecast.pivot(index="horizon", columns="output_type_id", values="value")
    for week, report in enumerate(reports[FITTED_WEEKS:], 1):
        found[f"week {week}"] = ahead[0.05][week] <= report <= ahead[0.95][week]
    unmixed = any("not mixed" in warning for warning in fit.warnings)
    return found | {"width": high["beta"] - low["beta"], "unmixed": unmixed, "seconds": seconds}


def coverage() -> None:
    names = [*BOUNDS, *(f"week {week + 1}" for week in range(HELD_OUT))]
    rows = []
    for trial in TRIALS:
        with ProcessPoolExecutor() as pool:
            found = pd.DataFrame(pool.map(partial(covered, trial), range(OUTBREAKS)))
        more = f"{found['width'].median():.3f}", found["unmixed"].sum(), duration(found["seconds"])
        rows.append([trial.label, *(f"{found[name].mean():.0%}" for name in names), *more])
    header = ["", *names, "width for β", "not mixed", "a fit"]
    table(f"90% intervals that hold the truth, of {OUTBREAKS} synthetic outbreaks", header, rows)
    low, high = binomtest(round(0.9 * OUTBREAKS), OUTBREAKS).proportion_ci()
    print(f"\nA share of 90% has the 95% interval {low:.0%} to {high:.0%}.")
