"""Do the fit's 90% intervals hold the truth 90% of the time?"""

import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from scipy.stats import binomtest

import epimesa
from benchmarks.timing import table

OUTBREAKS = 100
BOUNDS = {"beta": (1.0, 3.0), "gamma": (0.2, 0.8)}


def covered(outbreak: int) -> list[tuple[bool, float]]:
    """For a truth drawn from the prior: whether each interval holds it, and its width as a share of the bounds."""
    random = np.random.default_rng(outbreak)
    truth = {name: random.uniform(*ends) for name, ends in BOUNDS.items()}
    school = epimesa.load_scenario("boarding-school", dt=1, until_eradicated=False)
    model = school.with_values(truth).build(engine="fast", rng=10**6 + outbreak)
    model.run_model()
    with tempfile.TemporaryDirectory() as folder:
        data = Path(folder) / "observed.csv"
        model.series()[["time", "infected"]][:14].to_csv(data, index=False)
        found = epimesa.fit(school, data, BOUNDS, simulations=20_000, seed=outbreak).estimates
    ends = {name: (found.low[name], found.high[name]) for name in BOUNDS}
    return [(low <= truth[name] <= high, (high - low) / np.ptp(BOUNDS[name])) for name, (low, high) in ends.items()]


def coverage() -> None:
    with ProcessPoolExecutor() as pool:
        results = np.array(list(pool.map(covered, range(OUTBREAKS))))
    rows = []
    for name, (hits, widths) in zip(BOUNDS, results.transpose(1, 2, 0), strict=True):
        low, high = binomtest(int(hits.sum()), OUTBREAKS).proportion_ci()
        rows.append([name, f"{hits.mean():.1%}", f"{low:.0%}–{high:.0%}", f"{np.median(widths):.0%}"])
    table(
        f"90% intervals on {OUTBREAKS} synthetic outbreaks",
        ["", "cover the truth", "95% interval", "width, of the bounds"],
        rows,
    )
