"""Columns that say how many were tested. Three positives among twenty tested are not three cases in the population."""

from typing import NamedTuple

import numpy as np

from epimesa.reading.numbers import rough_numbers
from epimesa.reading.rows import RowSelection
from epimesa.reading.series import vocabulary
from epimesa.reading.series.cell_kinds import may_be_number
from epimesa.reading.series.columns import SeriesColumns
from epimesa.reading.series.result import PopulationColumn
from epimesa.reading.series.time_column import is_about_time
from epimesa.reading.series.vocabulary import PREVALENCE
from epimesa.reading.table import Table

MOST_MEASURES = 200  # a column with more labels holds places or remarks
_OTHER_MEANINGS = (
    vocabulary.is_population,
    vocabulary.is_other_state,
    vocabulary.is_no_sample,
    vocabulary.kind_in,
    vocabulary.is_place,
    vocabulary.is_id,
    vocabulary.may_be_dated,
)


class TestedRows(NamedTuple):
    """Rows of numbers tested, in a table that has a row for each thing that it counts."""

    name: str
    beside: list[str]  # the labels of the rows that are read


def denominators_are_ignored(table: Table) -> bool:
    """Whether the user has added of=none, to say that the counts are those of the whole population."""
    if table.options.get("of", "none").lower() != "none":
        raise table.account.refusal(
            "the option of= can only be none, since counts out of a number tested cannot be fitted yet. Replace each "
            "count by the share positive, such as 15%."
        )
    return "of" in table.options


def tested_rows(whole: Table, selection: RowSelection, labels: list[int]) -> TestedRows | None:
    """The rows that give the numbers tested, if there are any.

    `whole` still has the rows that `where` left out, and `labels` are the columns that may tell rows apart.
    """
    for position in labels if selection.add_up else selection.labels:
        names = whole.column(position).values
        read = selection.labels.get(position, names)
        are_remarks = position not in selection.labels and "" in names
        if are_remarks or len(names) > MOST_MEASURES or all(map(vocabulary.is_tested, read)):
            continue
        of_results = any(vocabulary.is_positive(name) or vocabulary.kind_in(name) == PREVALENCE for name in read)
        for name in names:
            if vocabulary.is_tested(name) or (of_results and vocabulary.may_be_all(name)):
                return TestedRows(name, read)
    return None


def refuse_sample(table: Table, columns: SeriesColumns, rows: TestedRows | None, kind: str, shares: bool) -> None:
    """Refuse counts that are plainly the positives of a survey, and warn of those that may be."""
    if denominators_are_ignored(table):
        return
    names = [table.heading(columns.used[-1]), *(rows.beside if rows else ())]
    # "New positives" are cases that surveillance found, whatever the number of tests.
    positives = any(vocabulary.is_positive(name) and vocabulary.kind_in(name) in (None, PREVALENCE) for name in names)
    survey = positives or kind == PREVALENCE
    tested = rows.name if rows else _tested_column(table, columns, survey, shares)
    if tested is None:
        if not shares and (positives or (survey and not _counts_other_states(table, columns))):
            _warn_of_larger_column(table, columns)
    elif shares:
        table.account.warn(
            "{name!r} is not used, so a share from a small sample weighs as much as a share from the whole population, "
            "and a fit may seem surer than it is. Add :of=none to accept that.",
            name=tested,
        )
    elif survey:
        raise table.account.refusal(
            "{name!r} suggests that only a sample was tested, but counts are taken as those of the whole population. "
            "Replace each count by the share positive, such as 15%; or, if they are all the cases, add :of=none.",
            name=tested,
        )
    else:
        table.account.warn(
            "{name!r} is not used, so more testing looks like more cases. Add :of=none to accept that.", name=tested
        )


def _unused_numeric(table: Table, columns: SeriesColumns) -> list[int]:
    return [position for position in columns.unused(table) if table.holds(position, may_be_number)]


def _counts_other_states(table: Table, columns: SeriesColumns) -> bool:
    """A table that has the recovered or the dead beside the infected is of everyone, and not of a sample."""
    return any(
        vocabulary.is_other_state(table.heading(position)) and table.holds(position, may_be_number)
        for position in columns.unused(table)
    )


def _tested_column(table: Table, columns: SeriesColumns, survey: bool, shares: bool) -> str | None:
    if vocabulary.is_tested(table.heading(columns.used[-1])):
        return None
    if survey and not shares and vocabulary.names_sample_size(table.heading(columns.used[-1])):
        return table.name(columns.used[-1])
    numeric = _unused_numeric(table, columns)
    for position in numeric:
        if vocabulary.is_tested(table.heading(position)):
            return table.name(position)
    if _counts_other_states(table, columns) and not vocabulary.is_positive(table.heading(columns.used[-1])):
        return None  # a total beside the recovered or the dead is their sum
    for position in numeric:
        if vocabulary.may_be_all(table.heading(position)):
            others = [other for other in numeric if other != position]
            if shares or _may_hold_the_counts(table, columns, position, others, survey):
                return table.name(position)
    return None


def _warn_of_larger_column(table: Table, columns: SeriesColumns) -> None:
    """Warn of a column that is never below the counts, since it may be the number tested under an unknown heading."""
    counts = rough_numbers(table.column(columns.used[-1]))
    for position in _unused_numeric(table, columns):
        heading = table.heading(position)
        numbers = rough_numbers(table.column(position))
        has_another_meaning = any(test(heading) for test in _OTHER_MEANINGS) or is_about_time(table, position)
        holds_them = (numbers > counts).any() and not (numbers < counts).any() and not (numbers % 1 > 0).any()
        if holds_them and not has_another_meaning:
            return table.account.warn(
                "{name!r} is not used. If it is the number tested, replace each count by the share positive, "
                "such as 15%; if not, add :of=none.",
                name=table.name(position),
            )


def _may_hold_the_counts(table: Table, columns: SeriesColumns, position: int, others: list[int], survey: bool) -> bool:
    """Whether a column named just `n` or `total` may be the number tested, and not row numbers or a sum of cases."""
    counts = rough_numbers(table.column(columns.used[-1]))
    totals = rough_numbers(table.column(position))
    known = ~np.isnan(counts + totals)
    if not (totals > counts).any() or (totals < counts).sum() > 0.1 * known.sum():
        return False
    rises = np.diff(totals[known])
    is_running_total = (rises == counts[known][1:]).all() or (-rises == counts[known][:-1]).all()
    numbers_the_rows = (totals == np.arange(1, len(totals) + 1)).all()
    if numbers_the_rows or (is_running_total and np.count_nonzero(rises) > 2):
        return False
    if survey:
        return True
    sum_of_others = sum(np.nan_to_num(rough_numbers(table.column(other))) for other in others)
    is_sum = (totals == counts + sum_of_others)[known].all()
    only_grows = (
        rises.any() and (rises >= 0).all() and vocabulary.is_any_value(table.heading(position)) and len(rises) > 3
    )
    return not (is_sum or only_grows)


def population_in(table: Table, columns: SeriesColumns) -> PopulationColumn | None:
    """The population size that the file gives, which the model's should match."""
    if denominators_are_ignored(table):
        return None
    for position in table.positions:
        heading = table.heading(position)
        if position not in columns.used and vocabulary.is_population(heading):
            sizes = rough_numbers(table.column(position))
            if (sizes > 1).any():
                return PopulationColumn(table.name(position), float(np.nanmin(sizes)), float(np.nanmax(sizes)))
    return None
