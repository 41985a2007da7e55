"""Leaving out rows of totals. The name alone does not decide: "Soma" means sum, but is also a town or a cow."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from epimesa.core.errors import Text
from epimesa.reading.headings import mentions
from epimesa.reading.numbers import is_number, rough_numbers
from epimesa.reading.rows import is_total
from epimesa.reading.table import Table, is_missing
from epimesa.reading.text import folded

says_total = mentions("total totals totais totale subtotal")  # unlike "sum" and "soma", these are seldom names
_EVERYONE = {"all", "todos", "todas", "both", "ambos", "overall", "all_ages", "both_sexes"}
_ROUNDING = 0.02  # how far a printed sum of fractions may lie from the sum of the printed fractions


class TotalColumns(NamedTuple):
    """The positions of the columns that tell a row of totals from a row of data."""

    labels: Sequence[int]  # columns that may hold a word such as "Total"
    amounts: Sequence[int]  # columns that a total adds up
    details: Sequence[int] = ()  # columns that a total would leave empty, such as coordinates
    ids: Sequence[int] = ()  # columns that every row of data fills
    times: Sequence[int] = ()  # columns of times, which every row of data fills too
    counts_rows: bool = False  # a total may give the number of rows instead of a sum


def skip_totals(table: Table, total_columns: TotalColumns) -> None:
    """Leave out the rows that are named like totals, if they add up or are plainly incomplete."""
    rows_named: defaultdict[str, list[int]] = defaultdict(list)
    labelled = np.zeros(len(table), bool)
    for column in map(table.column, dict.fromkeys(total_columns.labels)):
        for row in np.flatnonzero(column.where(_may_be_total) & ~labelled).tolist():
            rows_named[column.cell(row)].append(row)
            labelled[row] = True
    if not rows_named:
        return
    plainly_total = np.zeros(len(table), bool)
    plainly_total[[row for name, rows in rows_named.items() if _is_only_total(name) for row in rows]] = True
    # A total may have the town of Soma among its parts.
    rows_added = np.maximum(
        _rows_added_up(table, total_columns, labelled), _rows_added_up(table, total_columns, plainly_total)
    )
    detailed = _filled(table, total_columns.details, labelled) & bool(total_columns.details)
    totals = labelled & ~_filled(table, [*total_columns.ids, *total_columns.times], labelled)
    for position in total_columns.times:
        totals |= table.column(position).where(is_total)
    for name, named_rows in rows_named.items():
        rows = np.array(named_rows)
        rows = rows[~totals[rows]]
        if _is_only_total(name):
            incomplete = ~detailed if total_columns.details else table.rows.widths == 1
            totals[rows] = incomplete[rows] | (rows_added[rows] > 0).all()
            is_uncertain = True
        else:
            adds_up = (rows_added[rows] > 1).all()  # one row may equal another by chance
            totals[rows] = adds_up and not detailed[rows].any()
            is_uncertain = adds_up or not (detailed[rows].any() or _are_too_small(table, total_columns, rows))
        if is_uncertain and len(kept := rows[~totals[rows]]):
            warn_of_possible_total(table, name, kept[0])
    table.skip(totals, Text("totals"))


def says_everyone(name: str) -> bool:
    return folded(name) in _EVERYONE


def warn_of_possible_total(table: Table, name: str, row: int) -> None:
    table.account.warn(
        "{name!r}, on line {line}, is read as a name and not as a total. If it is a total, remove its row.",
        name=name,
        line=int(table.rows.lines[row]),
    )


def _are_too_small(table: Table, total_columns: TotalColumns, rows: np.ndarray) -> bool:
    """A total stands next to one of its parts, so it cannot be smaller than the rows on both sides of it."""
    if not total_columns.amounts:
        return False
    column = table.column(total_columns.amounts[0])
    amounts = np.r_[np.inf, rough_numbers(column), np.inf]
    above = amounts[rows]
    own = amounts[rows + 1]
    below = amounts[rows + 2]
    return bool(((own < above) & (own < below)).all())


def _may_be_total(cell: str) -> bool:
    """Total, Soma, or a longer name such as Total North."""
    return is_total(cell) or ("total" in cell.lower() and says_total(cell))


def _is_only_total(name: str) -> bool:
    """Whether the name can mean nothing but a total."""
    return is_total(name) and says_total(name)


def _filled(table: Table, positions: Sequence[int], labelled: np.ndarray) -> np.ndarray:
    """The rows that have all these cells. A number in a column of words is a total's count, and does not fill it."""
    filled = np.ones(len(table), bool)
    for position in positions:
        column = table.column(position)
        filled &= ~column.where(is_missing)
        if not labelled.all() and not (numbers := column.where(is_number))[~labelled].any():
            filled &= ~numbers
    return filled


def _rows_added_up(table: Table, total_columns: TotalColumns, labelled: np.ndarray) -> np.ndarray:
    """For each labelled row, the number of rows that it is the total of, or 0 if it is no total.

    Its parts may be the rows up to the labelled row above it, those down to the one below it, or all the rows.
    """
    rows_added = np.zeros(len(table), int)
    if not total_columns.amounts or not labelled.any():
        return rows_added
    columns = map(table.column, total_columns.amounts)
    amounts = np.column_stack([rough_numbers(column) for column in columns])
    running = np.cumsum(np.nan_to_num(amounts) * ~labelled[:, None], axis=0)
    running = np.vstack([np.zeros(len(total_columns.amounts)), running])
    counted = np.r_[0, np.cumsum(~labelled)]
    rows = np.flatnonzero(labelled)
    given = ~np.isnan(amounts[rows])
    above = np.r_[0, rows[:-1]], rows
    below = rows, np.r_[rows[1:], len(table)]
    everything = np.zeros_like(rows), np.full_like(rows, len(table))
    for first, last in (above, below, everything):
        count = counted[last] - counted[first]
        same = np.isclose(amounts[rows], running[last] - running[first], rtol=1e-9)
        if total_columns.counts_rows:
            same |= amounts[rows] == count[:, None]
        adds_up = (same | ~given).all(axis=1) & given.any(axis=1)
        rows_added[rows] = np.maximum(rows_added[rows], np.where(adds_up, count, 0))
    return rows_added


def sums_the_others(matrix: np.ndarray, row: int) -> bool:
    """Whether a row of a matrix is the sum of its other rows."""
    return bool(np.allclose(matrix[row], np.delete(matrix, row, axis=0).sum(axis=0), rtol=_ROUNDING))
