"""The stretch of time that each count covers, and regrouping counts by period. All tables here are sorted by time."""

import numpy as np
import pandas as pd

from epimesa.reading.account import Account, listed
from epimesa.reading.dates import DAY, moment_of
from epimesa.reading.series.time_axis import TimeAxis
from epimesa.reading.weeks import period_end

ALLOWED_DELAY = 0.15  # as a share of the usual gap: a weekly report may be a day late
MOST_ROWS = 200_000  # the limit on rows that are created to hold zeros
UNKNOWN, ZERO, CARRIED = GAPS = ("unknown", "zero", "carried")


def usual_gap(times: np.ndarray) -> float:
    """The commonest time between rows; or a common shorter one that divides them all, as a week does a fortnight."""
    steps = np.sort(np.diff(times))
    _, first, counts = np.unique(np.round(np.log(steps), 6), return_index=True, return_counts=True)
    multiples = steps / steps[0]
    if 3 * counts[0] >= len(steps) and np.allclose(multiples, np.rint(multiples), rtol=0, atol=1e-6):
        return float(steps[0])
    if (counts == counts.max()).sum() == 1:
        return float(steps[first[counts.argmax()]])
    return float(steps[(len(steps) - 1) // 2])  # the median breaks a tie


def calendar_lengths(times: np.ndarray, period: str) -> np.ndarray:
    """The length of the day, week or month that ends at each time."""
    if period == "month":
        return DAY * np.array([moment_of(time).day for time in times], float)
    return np.full(len(times), DAY * (7.0 if period == "week" else 1.0))


def covers_of(times: np.ndarray, time_axis: TimeAxis, gaps: str | None, account: Account) -> np.ndarray:
    """The time that each count covers, which is the time since the row before.

    The first count, and one that follows a missing row, cover the usual gap instead.
    """
    steps = np.diff(times)
    lengths = calendar_lengths(times, time_axis.period) if time_axis.period else None
    if lengths is not None and (len(times) == 1 or (steps == lengths[1:]).any()):
        return np.r_[lengths[0], steps] if gaps == CARRIED else lengths
    usual = usual_gap(times)
    multiples = steps / usual
    on_schedule = np.abs(multiples - np.rint(multiples)) <= ALLOWED_DELAY
    regular = 3 * (np.abs(multiples - 1) <= ALLOWED_DELAY).sum() >= 2 * len(steps)
    missing = (multiples > 1.5) & (on_schedule | (regular & (multiples > 2))) & (gaps != CARRIED)
    if gaps is None and not regular and not on_schedule.all():
        account.warn(
            "its rows come at uneven times. Each count is taken to cover the time since the row before, unless whole "
            "rows seem to be missing. If no row is missing, add :gaps=carried."
        )
    return np.r_[usual, np.where(missing, usual, steps)]


def holes(counts: pd.DataFrame) -> np.ndarray:
    """The time that no count covers, before each row but the first."""
    times = counts["time"].to_numpy()
    covers = counts["covers"].to_numpy()
    uncovered = np.diff(times) - covers[1:]
    return np.where(uncovered > 0.01 * covers[1:], uncovered, 0)


def with_zeros(counts: pd.DataFrame, time_axis: TimeAxis, account: Account) -> pd.DataFrame:
    """Fill the empty counts and the missing rows with zeros."""
    lengths = holes(counts)
    times = counts["time"].to_numpy()
    parts = np.where(lengths > 0, np.maximum(np.rint(lengths / counts["covers"].median()), 1), 0)
    _refuse_too_many_rows(parts.sum(), account)
    pieces = [counts.fillna({"value": 0})]
    for row in np.flatnonzero(lengths):
        ends = np.linspace(times[row], times[row] + lengths[row], int(parts[row]) + 1)
        if time_axis.period == "month":
            ends = period_end(ends - 15 * DAY, "month", time_axis.system)
        pieces.append(pd.DataFrame({"time": ends[1:], "value": 0.0, "covers": np.diff(ends), "line": 0}))
    return pd.concat(pieces).sort_values("time", ignore_index=True)


def _refuse_too_many_rows(rows: float, account: Account) -> None:
    if rows > MOST_ROWS:
        raise account.refusal(
            "it spans more than {most:,} steps of time. Check that its earliest and latest times are not mistyped, or "
            "add :from= and :to=.",
            most=MOST_ROWS,
        )


def from_totals(counts: pd.DataFrame, time_axis: TimeAxis, account: Account) -> pd.DataFrame:
    """New cases as the rises of a running total. A missing report leaves no gap, since the next one includes it."""
    times = counts["time"].to_numpy()
    totals = counts["value"].to_numpy()
    first = calendar_lengths(times[:1], time_axis.period)[0] if time_axis.period == "month" else usual_gap(times)
    new = np.diff(totals, prepend=0)
    if (falls := np.flatnonzero(new < -1e-9 * totals.max())).size:
        row = falls[0]
        account.warn(
            "the running total falls on line {line} ({time}), from {before:,.10g} to {after:,.10g}; "
            "falls in all: {count:,}. The new cases there are unknown, and left out.",
            line=int(counts["line"].iloc[row]),
            time=time_axis.shown(times[row]),
            before=totals[row - 1],
            after=totals[row],
            count=len(falls),
        )
    new = np.maximum(new, 0)
    new[falls] = np.nan
    return counts.assign(value=new, covers=np.r_[first, np.diff(times)])


def from_cases(times: np.ndarray, time_axis: TimeAxis, span: tuple[float, float], account: Account) -> pd.DataFrame:
    """A count for each day or whole time; or for each week or month, if the list tells no more.

    They run from the first case to the last, or as far as `span` says that the list was kept.
    """
    step = DAY if time_axis.dated else 1
    period = time_axis.period or "day"
    ends = period_end(times, period, time_axis.system) if time_axis.dated and period != "week" else times // step * step
    first = min(ends.min(), span[0]) if np.isfinite(span[0]) else ends.min()
    last = max(ends.max(), span[1]) if np.isfinite(span[1]) else ends.max()
    _refuse_too_many_rows((last - first) / step, account)
    grid = step * np.arange(np.ceil(first / step), last // step + 1)
    if period == "week":
        grid = grid[(grid - ends[0]) % (7 * DAY) == 0]
    elif period == "month":
        grid = grid[grid == period_end(grid, period, time_axis.system)]
    values = np.bincount(np.searchsorted(grid, ends), minlength=len(grid)).astype(float)
    covers = calendar_lengths(grid, period) if time_axis.dated else 1.0
    return pd.DataFrame({"time": grid, "value": values, "covers": covers, "line": 0})


def grouped(counts: pd.DataFrame, time_axis: TimeAxis, every: str, account: Account) -> pd.DataFrame:
    """Add up counts by day, week or month.

    A period with a gap inside it has no count. One that the data only partly cover keeps its count, and covers less
    time.
    """
    times = counts["time"].to_numpy()
    if time_axis.dated:
        period = period_end(times, every, time_axis.system)
    elif every == "week" and time_axis.unit in (None, 1):
        period = (times - times[0]) // 7
    else:
        raise account.refusal(
            "every={every} needs dates. Without dates, only numbered days can be grouped, and only into weeks. Leave "
            "it out.",
            every=every,
        )
    longest = {"day": 1, "week": 7, "month": 31}[every] * (DAY if time_axis.dated else 1)
    usual = counts["covers"].median()
    if usual > 1.01 * longest:
        raise account.refusal(
            "its counts cover longer periods than every={every} asks for, and cannot be split. Leave it out.",
            every=every,
        )
    sums = counts.assign(start=times - counts["covers"]).groupby(period)
    sums = sums.agg(
        time=("time", "max"),
        value=("value", "sum"),
        covers=("covers", "sum"),
        start=("start", "min"),
        line=("line", "max"),
    )
    spans = sums["time"] - sums["start"]
    unbroken = np.isclose(spans, sums["covers"], rtol=1e-6)
    lengths = calendar_lengths(sums.index.to_numpy(), every) if time_axis.dated else longest
    _note_short(sums[unbroken & (spans + 0.99 * usual <= lengths)], time_axis, account)
    sums = sums.assign(value=sums["value"].where(unbroken), covers=sums["covers"].where(unbroken, spans))
    return sums.drop(columns="start").reset_index(drop=True)


def _note_short(short: pd.DataFrame, time_axis: TimeAxis, account: Account) -> None:
    if len(short):
        days = short["covers"] / (DAY if time_axis.dated else 1)
        ends = (f"{time_axis.shown(time)} ({length:.4g})" for time, length in zip(short["time"], days, strict=True))
        account.note("Periods cut short, with the days that each covers: {ends}.", ends=listed(ends, 4))
