"""Reading a column of counts: one count for each time, with the stretch of time that it covers."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from epimesa.core.errors import InputError, Text
from epimesa.reading.account import Account
from epimesa.reading.dates import DAY
from epimesa.reading.numbers import read_numbers
from epimesa.reading.options import choice
from epimesa.reading.rows import RowSelection
from epimesa.reading.series import dating, groups, periods, values
from epimesa.reading.series.columns import SeriesColumns, epimesa_columns
from epimesa.reading.series.time_axis import TimeAxis
from epimesa.reading.series.vocabulary import CUMULATIVE, NEW_CASES, PREVALENCE
from epimesa.reading.table import Table

SAME_HOUR = 3 * 3600  # seconds: counts that are made within this of the same time each day are daily counts


class TimedCounts(NamedTuple):
    rows: pd.DataFrame  # time, value, covers and line; the value of a gap is NaN
    time_axis: TimeAxis
    kind: str
    per: float  # what the file's values are out of; 0 for counts
    every: str  # the calendar's period that each row stands for, if any


def span_of(table: Table, time_axis: TimeAxis) -> tuple[float, float]:
    """The first and the last time that from= and to= allow."""
    options = table.options
    first = time_axis.at("from", options["from"]) if "from" in options else -np.inf
    return first, time_axis.at("to", options["to"], end=True) if "to" in options else np.inf


def within(table: Table, time_axis: TimeAxis, times: np.ndarray) -> np.ndarray:
    first, last = span_of(table, time_axis)
    inside = (first <= times) & (times <= last)
    if not inside.any():
        raise table.account.refusal(
            "it runs from {first} to {last}, and has nothing between from= and to=. Give an earlier from= or a later "
            "to=.",
            first=time_axis.shown(times.min()),
            last=time_axis.shown(times.max()),
        )
    table.account.skip(Text("rows outside from= and to="), (~inside).sum())
    return inside


def read_counts(
    table: Table, columns: SeriesColumns, time_axis: TimeAxis, selection: RowSelection, every: str | None
) -> TimedCounts:
    account = table.account
    gaps = choice(table.options, "gaps", periods.GAPS)
    add_up = selection.add_up
    if np.isnan(time_axis.times).any():
        raise account.refusal_at(
            table.rows.lines[np.isnan(time_axis.times)][0], "the time is missing. Fill it in or remove the row."
        )
    if not add_up:
        groups.refuse_repeats(table, columns, time_axis.times)
    kind = values.kind_of(table, columns)
    if kind == PREVALENCE and time_axis.named and every == time_axis.period:
        every = None  # the option only said that codes such as 202403 are months
    if kind != NEW_CASES and (gaps or (every and kind == PREVALENCE)):
        raise account.refusal(
            "one of the options does not suit this kind of count: gaps= applies only to new cases, and every= only to "
            "new cases or a running total. Leave it out."
        )
    time_axis = replace(time_axis, times=_without_hours(time_axis.times, time_axis, kind, account, add_up))
    time_axis = dating.counts_at_ends(table, columns, time_axis, kind)
    first, last = span_of(table, time_axis)
    # A mistake in a row outside from= and to= does not matter, unless a running total needs that row.
    wanted = ((first <= time_axis.times) | (kind == CUMULATIVE)) & (time_axis.times <= last)
    numbers, per = values.read_values(table, columns, wanted, add_up)
    counts = pd.DataFrame({"time": time_axis.times, "value": numbers, "line": table.rows.lines})
    if add_up:
        counts = groups.added_up(table, columns, counts, kind, selection)
    counts = counts.sort_values("time", ignore_index=True)
    inside = within(table, time_axis, counts["time"].to_numpy())
    if empty := int(counts["value"][inside].isna().sum()):
        account.note("Times with no count: {count:,}.", count=empty)
    if kind == CUMULATIVE or gaps == periods.CARRIED:
        counts = counts[counts["value"].notna() | ((counts["time"] < first) & (kind != CUMULATIVE))]
    if counts["value"].notna().sum() < 2:
        raise InputError("{file} needs at least two observations.", file=account.file)
    values.check_kind(table, columns, counts["value"].dropna().to_numpy(), kind)
    values.warn_of_rolling_sum(table, columns, time_axis, kind)
    counts = _with_covers(table, counts, time_axis, kind, gaps)
    counts = counts[counts["time"].between(first, last)]
    if kind == CUMULATIVE and "from" not in table.options:
        _warn_of_large_first_total(counts.dropna(), time_axis, account)
    if gaps == periods.ZERO:
        counts = periods.with_zeros(counts, time_axis, account)
    if every and counts["value"].notna().any():
        counts = periods.grouped(counts.dropna(), time_axis, every, account)
    return TimedCounts(counts, time_axis, kind, per, every or time_axis.period)


def _warn_of_large_first_total(counts: pd.DataFrame, time_axis: TimeAxis, account: Account) -> None:
    rises = counts["value"].to_numpy()
    if len(rises) > 3 and rises[0] > 2 * rises[1:4].max() and rises[0] > 0.1 * rises.sum():
        account.warn(
            "the first total, {total:,.10g}, counts as new cases of the first period. If those cases happened earlier, "
            "add :from={second} to leave them out.",
            total=rises[0],
            second=time_axis.shown(counts["time"].iloc[1]).replace(" ", "T"),
        )


def _without_hours(times: np.ndarray, time_axis: TimeAxis, kind: str, account: Account, add_up: bool) -> np.ndarray:
    """Drop the time of day if there is one count a day, as in a bulletin that comes out at varying hours."""
    if not time_axis.dated:
        return times
    around_midnight = np.ptp((times - DAY / 2) % DAY) <= 2 * SAME_HOUR < np.ptp(times % DAY)
    if around_midnight and kind != PREVALENCE:
        shifted = times - DAY / 2  # a bulletin that came out after midnight belongs to the day before
        if len(np.unique(shifted // DAY)) == len(np.unique(times)):
            times = shifted
    distinct = np.unique(times)
    days = distinct // DAY
    spread_of_hours = np.ptp(distinct % DAY)
    daily = len(np.unique(days)) == len(days) or (add_up and spread_of_hours <= SAME_HOUR)
    if not daily or spread_of_hours == 0 or (kind == PREVALENCE and spread_of_hours > SAME_HOUR):
        return times
    account.note("The hours are left out, since there is one count a day at most.")
    return times // DAY * DAY


def _with_covers(table: Table, counts: pd.DataFrame, time_axis: TimeAxis, kind: str, gaps: str | None) -> pd.DataFrame:
    """Add the column `covers`: the length of time whose new cases each count holds."""
    if kind == PREVALENCE:
        return counts.assign(covers=0.0)
    if kind == CUMULATIVE:
        return periods.from_totals(counts, time_axis, table.account)
    if written_by_us := epimesa_columns(table):
        stated = pd.Series(
            read_numbers(table.column(written_by_us[1])) * (DAY if time_axis.dated else 1), table.rows.lines
        )
        if (stated > 0).all():
            return counts.assign(covers=stated[counts["line"]].to_numpy())
    if time_axis.lengths:
        lengths = counts["time"].map(time_axis.lengths)
        return counts.assign(covers=counts["time"].diff().fillna(lengths) if gaps == periods.CARRIED else lengths)
    return counts.assign(covers=periods.covers_of(counts["time"].to_numpy(), time_axis, gaps, table.account))
