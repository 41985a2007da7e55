"""A count for each time, with the stretch that it covers: from a column of them, or from a list of cases."""

import numpy as np
import pandas as pd

from epimesa.core.errors import InputError, Text
from epimesa.reading.account import Account
from epimesa.reading.dates import DAY
from epimesa.reading.numbers import read_numbers
from epimesa.reading.options import choice
from epimesa.reading.series import groups, periods, values
from epimesa.reading.series import vocabulary as called
from epimesa.reading.series.layout import Layout
from epimesa.reading.series.timeline import Timeline
from epimesa.reading.series.vocabulary import CUMULATIVE, NEW_CASES, PREVALENCE
from epimesa.reading.table import Table

SAME_HOUR = 3 * 3600  # prevalence that is taken within these seconds of one time of day is daily


def own_columns(table: Table) -> list[int]:
    """Those of a series that we wrote."""
    ours = table.header[-4:] == ["time", "covers", "value", "kind"]
    return list(range(table.width - 4, table.width)) if ours else []


def _span(table: Table, line: Timeline) -> tuple[float, float]:
    options = table.options
    first = line.at("from", options["from"]) if "from" in options else -np.inf
    return first, line.at("to", options["to"], end=True) if "to" in options else np.inf


def _within(table: Table, line: Timeline, times: np.ndarray) -> np.ndarray:
    first, last = _span(table, line)
    inside = (first <= times) & (times <= last)
    if not inside.any():
        raise table.account.refusal(
            "it runs from {first} to {last}, and has nothing between from= and to=. Widen them.",
            first=line.shown(times.min()),
            last=line.shown(times.max()),
        )
    table.account.skip(Text("rows outside from= and to="), (~inside).sum())
    return inside


def count_cases(table: Table, layout: Layout, line: Timeline, every: str | None) -> pd.DataFrame:
    account, undated = table.account, np.isnan(line.times)
    if choice(table.options, "kind", called.KINDS) not in (None, NEW_CASES):
        raise account.refusal("each row seems to be one case. Leave kind= out, or name the counts with :value=COLUMN.")
    if undated.all():
        raise InputError("{file} has no rows of data.", file=account.file)
    if undated.any():
        account.warn(
            "cases without a date are left out: {count:,} of {cases:,}, the first on line {line}.",
            count=int(undated.sum()),
            cases=len(table),
            line=int(table.rows.lines[undated][0]),
        )
    _doubt_repeated_ids(table)
    times = line.times[~undated]
    own = line.period or "day"
    counts = periods.from_cases(times[_within(table, line, times)], line, own if line.period else every or own, account)
    regroup = every and every != own and (line.period or not line.dated)
    return periods.grouped(counts, line, every, account) if every and regroup else counts


def _doubt_repeated_ids(table: Table) -> None:
    headings = {position: table.heading(position) for position in table.positions}
    position = next((n for n, name in headings.items() if called.is_case_id(name) or called.is_id(name)), None)
    if position is None:
        return
    ids = table.column(position)
    filled = ids.codes[ids.where(bool)]
    if 0 < (repeats := len(filled) - len(pd.unique(filled))) < 0.9 * len(filled):  # more, and they are masked
        table.account.warn(
            "{name!r} repeats, in {count:,} rows; each row still counts as a case.",
            name=table.name(position),
            count=repeats,
        )


def read_counts(
    table: Table, layout: Layout, line: Timeline, add_up: bool, every: str | None
) -> tuple[pd.DataFrame, str, bool]:
    account, gaps = table.account, choice(table.options, "gaps", periods.GAPS)
    times = line.times
    if np.isnan(times).any():
        raise account.refusal_at(
            table.rows.lines[np.isnan(times)][0], "the time is missing. Fill it in or remove the row."
        )
    if not add_up:
        groups.refuse_repeats(table, layout, times)
    kind = values.kind_of(table, layout)
    if kind != NEW_CASES and (gaps or (every and kind == PREVALENCE)):
        raise account.refusal("gaps= is for new cases, and every= for those or a running total. Leave it out.")
    times = _without_hours(times, line, kind, account, add_up)
    first, last = _span(table, line)
    wanted = ((first <= times) | (kind == CUMULATIVE)) & (times <= last)  # a slip in the rest does not matter
    numbers, shares = values.read_values(table, layout, wanted, add_up)
    counts = pd.DataFrame({"time": times, "value": numbers, "line": table.rows.lines})
    counts = groups.added_up(table, layout, counts, kind) if add_up else counts.sort_values("time", ignore_index=True)
    inside = _within(table, line, counts["time"].to_numpy())
    if empty := int(counts["value"][inside].isna().sum()):
        account.note("Times with no count: {count:,}.", count=empty)
    if kind == CUMULATIVE or gaps == periods.CARRIED:
        counts = counts[counts["value"].notna() | ((counts["time"] < first) & (kind != CUMULATIVE))]
    if counts["value"].notna().sum() < 2:
        raise InputError("{file} needs at least two observations.", file=account.file)
    values.doubt_kind(table, layout, counts["value"].dropna().to_numpy(), kind)
    counts = _with_covers(table, counts, line, kind, gaps)
    counts = counts[counts["time"].between(first, last)]
    counts = periods.with_zeros(counts, line, account) if gaps == periods.ZERO else counts
    if every and counts["value"].notna().any():
        counts = periods.grouped(counts.dropna(), line, every, account)
    return counts, kind, shares


def _without_hours(times: np.ndarray, line: Timeline, kind: str, account: Account, add_up: bool) -> np.ndarray:
    """A daily bulletin is daily, whatever the hour at which it came out."""
    if line.dated and np.ptp((times - DAY / 2) % DAY) <= 2 * SAME_HOUR < np.ptp(times % DAY) and kind != PREVALENCE:
        evenings = times - DAY / 2  # some came out after midnight
        times = evenings if len(np.unique(evenings // DAY)) == len(np.unique(times)) else times
    distinct = np.unique(times)
    hours, days = distinct % DAY, distinct // DAY
    daily = len(np.unique(days)) == len(days) or (add_up and np.ptp(hours) <= SAME_HOUR)
    if not line.dated or not daily or np.ptp(hours) == 0 or (kind == PREVALENCE and np.ptp(hours) > SAME_HOUR):
        return times
    account.note("The hours are left out, since there is one count a day at most.")
    return times // DAY * DAY


def _with_covers(table: Table, counts: pd.DataFrame, line: Timeline, kind: str, gaps: str | None) -> pd.DataFrame:
    if kind == PREVALENCE:
        return counts.assign(covers=0.0)
    if kind == CUMULATIVE:
        return periods.from_totals(counts, line, table.account)
    if own := own_columns(table):
        stated = pd.Series(read_numbers(table.column(own[1])) * (DAY if line.dated else 1), table.rows.lines)
        if (stated > 0).all():
            return counts.assign(covers=stated[counts["line"]].to_numpy())
    return counts.assign(covers=periods.covers_of(counts["time"].to_numpy(), line, gaps, table.account))
