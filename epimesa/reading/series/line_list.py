"""Turning a line list, which has a row for each case, into counts. It warns if a row may not be one case."""

import numpy as np
import pandas as pd

from epimesa.core.errors import InputError, Text
from epimesa.reading.account import Account
from epimesa.reading.dates import DAY
from epimesa.reading.headings import plain, words
from epimesa.reading.numbers import rough_numbers
from epimesa.reading.options import choice
from epimesa.reading.rows import ALL, RowSelection, where_with
from epimesa.reading.series import dating, periods, vocabulary
from epimesa.reading.series.columns import SeriesColumns
from epimesa.reading.series.counts import TimedCounts, span_of, within
from epimesa.reading.series.denominators import denominators_are_ignored
from epimesa.reading.series.time_axis import TimeAxis
from epimesa.reading.series.vocabulary import NEW_CASES
from epimesa.reading.table import Table, TableColumn, is_missing

LONG_GAP = 90 * DAY
MOST_RESULTS = 20  # a column with more values holds remarks
LOWEST_BODY_WEIGHT = 10  # weights with a higher median are kilograms, and not sampling weights


def count_cases(
    table: Table, columns: SeriesColumns, time_axis: TimeAxis, selection: RowSelection, every: str | None
) -> TimedCounts:
    account = table.account
    undated = np.isnan(time_axis.times)
    if choice(table.options, "kind", vocabulary.KINDS) not in (None, NEW_CASES):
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
    _warn_of_repeated_ids(table)
    if not denominators_are_ignored(table):
        for position in columns.unused(table):
            if position not in selection.labels:
                _warn_of_negative_results(table, position)
                _warn_of_head_counts(table, columns, position)
    time_axis = dating.cases_at_ends(table, columns, time_axis)
    times = time_axis.times[~undated]
    counts = periods.from_cases(times[within(table, time_axis, times)], time_axis, span_of(table, time_axis), account)
    _warn_of_long_gap(counts, time_axis, account)
    _note_added_zeros(counts, times, time_axis, account)
    period = time_axis.period or "day"
    if every and every != period:
        counts = periods.grouped(counts, time_axis, every, account)
    return TimedCounts(counts, time_axis, NEW_CASES, per=0.0, every=every or (period if time_axis.dated else ""))


def _warn_of_long_gap(counts: pd.DataFrame, time_axis: TimeAxis, account: Account) -> None:
    seen = counts["time"][counts["value"] > 0].to_numpy()
    if time_axis.dated and len(seen) > 2 and (quiet := np.diff(seen)).max() > max(np.ptp(seen) / 2, LONG_GAP):
        account.warn(
            "there is no case between {first} and {last}. If a date is mistyped, correct it, or add :from= or :to=.",
            first=time_axis.shown(seen[quiet.argmax()]),
            last=time_axis.shown(seen[quiet.argmax() + 1]),
        )


def _note_added_zeros(counts: pd.DataFrame, times: np.ndarray, time_axis: TimeAxis, account: Account) -> None:
    """Tell the user if from= or to= reaches beyond the list's own cases, since those times count as zeros."""
    added = counts[(counts["value"] == 0) & ~counts["time"].between(times.min(), times.max())]
    first, last = time_axis.shown(times.min()), time_axis.shown(times.max())
    if time_axis.dated and added["covers"].sum() > max(np.ptp(times), LONG_GAP):
        account.warn(
            "its cases run from {first} to {last}, and all other days within from= and to= count as zeros. "
            "Narrow them if the list was not kept for so long.",
            first=first,
            last=last,
        )
    elif len(added):
        account.note(
            "The cases run from {first} to {last}; the other times within from= and to= count as zeros.",
            first=first,
            last=last,
        )


def _warn_of_repeated_ids(table: Table) -> None:
    for position in table.positions:
        if vocabulary.is_case_id(table.heading(position)) or vocabulary.is_id(table.heading(position)):
            break
    else:
        return
    ids = table.column(position)
    filled = ids.codes[ids.where(bool)]
    repeats = len(filled) - len(pd.unique(filled))
    if 0 < repeats < 0.9 * len(filled):  # if nearly all repeat, the ids have been anonymised
        table.account.warn(
            "{name!r} repeats, in {count:,} rows; each row still counts as a case.",
            name=table.name(position),
            count=repeats,
        )


def _warn_of_negative_results(table: Table, position: int) -> None:
    """A list of those who were notified or tested holds some who were not cases."""
    heading = table.heading(position)
    if not vocabulary.is_result(heading) and not any(map(vocabulary.is_ruled_out, set(table.sample(position)))):
        return
    column = table.column(position)
    results = [cell for cell in column.values if not is_missing(cell)]
    negatives = _negatives(column, results) if len(results) <= MOST_RESULTS else []
    others = [cell for cell in results if cell not in negatives]
    if not negatives:
        return
    positives = [cell for cell in others if vocabulary.is_positive(cell) or vocabulary.is_confirmed(cell)]
    parts = [f"{column.option}={cell}" for cell in positives or others]
    if parts:
        cure = Text("Leave them out with :{where}, or keep them with :of=none.", where=where_with(table, *parts))
    else:
        cure = Text("Remove them, or keep them with :of=none.")
    table.account.warn(
        "rows with {value!r} under {name!r} count as cases: {count:,} of {rows:,}. {cure}",
        value=negatives[0],
        name=table.name(position),
        count=int(column.where(negatives.__contains__).sum()),
        rows=len(table),
        cure=cure,
    )


def _negatives(column: TableColumn, results: list[str]) -> list[str]:
    if plain(column.heading) == "classi_fin" and {"10", "11", "12", "13"} & set(results):
        return [cell for cell in results if cell == "5"]  # SINAN's code for discarded dengue and chikungunya
    yes_or_no = vocabulary.is_yes_or_no(column.heading)
    return [
        cell
        for cell in results
        if vocabulary.says_negative(cell) or vocabulary.is_ruled_out(cell) or (yes_or_no and vocabulary.is_no(cell))
    ]


def _warn_of_head_counts(table: Table, columns: SeriesColumns, position: int) -> None:
    """A row may be an outbreak, or a sampled case that stands for several."""
    heading = table.heading(position)
    weight = vocabulary.is_weight(heading) and "(" not in heading
    if "value" in table.options or not (weight or vocabulary.is_head_count(heading)) or vocabulary.is_case_id(heading):
        return
    numbers = rough_numbers(table.column(position))
    numbers = numbers[~np.isnan(numbers)]
    of_bodies = weight and len(words(heading)) == 1 and len(numbers) and np.median(numbers) > LOWEST_BODY_WEIGHT
    if 2 * len(numbers) > len(table) and not np.isin(numbers, (0, 1)).all() and not of_bodies:
        table.account.warn(
            "each row counts as one case, whatever is under {name!r}. Confirm that with :value=none, "
            "or add those up with :time={time},value={column},kind=new-cases,gaps=zero,{where}.",
            name=table.name(position),
            column=table.option_for(position),
            time=table.option_for(columns.time),
            where=where_with(table, ALL),
        )
