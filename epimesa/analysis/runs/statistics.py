"""Summaries of runs. NaN marks a censored run: one that ended before its event, such as eradication, came."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri, stdtrit

PERCENTILES = (2.5, 5, 25, 50, 75, 95, 97.5)
BAND = (5, 50, 95)


def percentiles(values: np.ndarray, levels: Sequence[float]) -> np.ndarray:
    """Censored runs count as later than all the others; a percentile that falls among them is NaN."""
    if not len(values):
        return np.full(len(levels), np.nan)
    ordered = np.sort(values.astype(float))  # NaN sorts last
    positions = np.array(levels) / 100 * (len(values) - 1)
    low = ordered[np.floor(positions).astype(int)]
    high = ordered[np.ceil(positions).astype(int)]
    return low + (high - low) * (positions % 1)


def mean_interval(values: np.ndarray) -> tuple[float, float, float]:
    """The mean and its 95% Student interval. NaN if any run is censored, since the others' mean would be biased."""
    count = len(values)
    mean = float(values.mean()) if count else np.nan
    half = float(stdtrit(count - 1, 0.975) * values.std(ddof=1) / np.sqrt(count)) if count > 1 else np.nan
    return mean, mean - half, mean + half


def paired_share_interval(before: np.ndarray, after: np.ndarray) -> tuple[float, float, float]:
    """The change in the share of paired runs that had an event, and its 95% interval (Bonett and Price 2012).

    Student's interval has no width when every pair agrees, as pairs often do where the event is rare or usual.
    """
    gained = np.count_nonzero(after & ~before)
    lost = np.count_nonzero(before & ~after)
    # The method adds one pair that gained and one that lost.
    pairs = len(before) + 2
    centre = (gained - lost) / pairs
    disagreeing = (gained + lost + 2) / pairs
    half = float(ndtri(0.975) * np.sqrt((disagreeing - centre**2) / pairs))
    return (gained - lost) / len(before), max(centre - half, -1), min(centre + half, 1)


def summarise(values: np.ndarray) -> dict[str, float]:
    mean, low, high = mean_interval(values)
    return {
        "runs": len(values),
        "censored": int(np.isnan(values).sum()),
        "mean": mean,
        "deviation": float(values.std(ddof=1)) if len(values) > 1 else np.nan,
        "mean_low": low,
        "mean_high": high,
        **{f"p{level:g}": value for level, value in zip(PERCENTILES, percentiles(values, PERCENTILES), strict=True)},
    }


def padded(curves: Sequence[np.ndarray], positions: np.ndarray) -> np.ndarray:
    """Each curve at these rows. A run that has ended keeps its last value."""
    return np.array([curve[np.minimum(positions, len(curve) - 1)] for curve in curves])


def band_of(runs: ArrayLike, levels: Sequence[float] = BAND) -> np.ndarray:
    """The low edge, the median and the high edge, over the first axis."""
    return np.percentile(np.asarray(runs), levels, axis=0)


def band(
    series: Sequence[np.ndarray], names: Sequence[str], points: int = 400, levels: Sequence[float] = BAND
) -> dict[str, np.ndarray]:
    """Some of the longest run's times, and each name's band at them. A run that has ended keeps its last value."""
    longest = max(series, key=lambda rows: rows["time"][-1])
    times = longest["time"][np.unique(np.linspace(0, len(longest) - 1, points).round().astype(int))]
    curves = {name: band_of([np.interp(times, rows["time"], rows[name]) for rows in series], levels) for name in names}
    return {"time": times, **curves}
