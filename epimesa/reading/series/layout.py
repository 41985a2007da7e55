"""Where a table keeps its header, its times and its counts."""

import re

import numpy as np

from epimesa.core.errors import InputError, Text
from epimesa.reading.dates import is_date
from epimesa.reading.headings import plain
from epimesa.reading.numbers import is_number
from epimesa.reading.rows import is_total, skip_footnotes, skip_units
from epimesa.reading.series import vocabulary
from epimesa.reading.series.cell_kinds import is_time, may_be_number
from epimesa.reading.series.columns import SeriesColumns
from epimesa.reading.series.time_column import find_time, find_year, holds_dates, is_about_time, is_monotonic
from epimesa.reading.table import HEADER_WITHIN, Table, is_missing

HEADINGS = (
    *(
        vocabulary.is_any_date,
        vocabulary.is_any_time,
        vocabulary.is_week,
        vocabulary.is_month,
        vocabulary.is_year,
        vocabulary.is_onset,
    ),
    *(vocabulary.is_the_value, vocabulary.is_any_value, vocabulary.is_case_id, vocabulary.is_personal),
)


def find_columns(table: Table) -> SeriesColumns:
    _find_header(table)
    skip_units(table, any_words=_has_counts(table))
    skip_footnotes(table, is_time)
    if len(table) and _closes_with_totals(table):
        closing = table.column(0).where(is_total)
        table.skip(closing & (closing.sum() == 1), Text("totals"))  # now, since it may add up the weeks too
    table.require_rows()
    dated = [position for position in table.positions if holds_dates(table, position)]
    value = table.find("value") if table.options.get("value") else _usual_value(table, dated)
    time = find_time(table, dated, value)
    if time is None or time == value:
        raise _unclear(table)
    return SeriesColumns(time, value, *find_year(table, time, value))


def _closes_with_totals(table: Table) -> bool:
    """Under a column of names it may be a place, unless it lacks cells or adds up."""
    last = table.rows.row(-1)
    if not is_total(last[0]) or any(map(is_date, last)):
        return False
    if table.holds(0, is_time) or len(list(filter(None, last))) < table.width:
        return True
    above = np.arange(len(table)) < len(table) - 1
    return any(_is_sum(table, -1, position, above) for position in range(1, table.width))


def _is_sum(table: Table, row: int, position: int, parts: np.ndarray) -> bool:
    """Whether a cell is the sum of those in its column's other rows, `parts`."""
    cells = table.rows.words[table.rows.column(position)]
    counts = [int(cell) for cell in cells[parts] if re.fullmatch(r"\d{1,15}", cell)]
    return len(counts) > 1 and cells[row] == str(sum(counts))


def _unclear(table: Table) -> InputError:
    return InputError(
        "{file}: it is not clear which columns hold the times and the counts, of: {columns}. "
        "Add :time=COLUMN,value=COLUMN to the file's name; with value=none, each row is one case.",
        file=table.account.file,
        columns=table.choices(),
    )


def _find_header(table: Table) -> None:
    """By its words; or else as the row above the first with data."""
    rows, width = table.rows.top(HEADER_WITHIN), table.rows[HEADER_WITHIN // 2 :].width or table.rows[-2:].width
    fits = [table.separator != " " or len(row) <= width for row in rows]  # a title has more words
    first = next((place for place, row in enumerate(rows) if fits[place] and _is_data(row, width)), 0)
    if (named := table.best_header(HEADINGS, 2, is_time)) is not None and fits[named]:
        table.take_header(named)
    elif first and fits[first - 1] and len(rows[first - 1]) >= table.rows[first:].width - table.quoted_numbers:
        slip = re.match(r"\d", rows[first - 1][0]) and any(map(is_number, rows[first - 1][1:]))  # in a row of data
        (table.skip_titles if slip else table.take_header)(first - 1)
    else:
        table.skip_titles(first)
        table.header_from_comment(HEADINGS)


def _has_counts(table: Table) -> bool:
    """So that a first row of mere words is no case without a date."""
    return any(vocabulary.is_the_value(heading) or vocabulary.is_any_value(heading) for heading in table.header)


def _is_data(row: list[str], width: int) -> bool:
    return is_time(row[0]) or (len(row) >= width > 2 and any(map(is_time, row)))


def _usual_value(table: Table, dated: list[int]) -> int | None:
    name = plain(table.options.get("usual_value", ""))
    named = [n for n in table.positions if name and plain(table.heading(n)) == name and table.holds(n, may_be_number)]
    return table.only("value", named) if named else _value(table, dated)


def _value(table: Table, dated: list[int]) -> int | None:
    """The column of counts, or None if each row is a case."""
    stated_time = table.find("time")
    others = [position for position in table.positions if position not in (*dated, stated_time)]
    numeric = [
        position for position in others if table.holds(position, may_be_number) and not is_about_time(table, position)
    ]
    named, listing = _named_counts(table, others, numeric), _lists_cases(table, dated, numeric)
    if listing and set(named).isdisjoint(numeric):
        return None
    if named:
        if listing and all(set(table.sample(position)) <= {"0", "1"} for position in named):
            raise _unclear(table)  # each person's yes or no
        return table.only("value", named)
    timeless = stated_time is None and not dated and not any(is_about_time(table, position) for position in others)
    candidates = [position for position in numeric if not (timeless and position == 0)]
    if len(candidates) == 1:
        return candidates[0]
    if table.width != 2:
        raise _unclear(table)
    return int(stated_time != 1 and dated != [1])


def _named_counts(table: Table, others: list[int], numeric: list[int]) -> list[int]:
    """The columns whose headings have the best claim."""
    kind = table.options.get("kind", "").lower()
    usual = [position for position in others if vocabulary.is_the_value(table.heading(position))]
    likely = [position for position in numeric if vocabulary.is_any_value(table.heading(position))]
    fitting = [
        position for position in sorted({*usual, *likely}) if vocabulary.kind_in(table.heading(position)) == kind
    ]
    if len(usual) == 1 and kind != vocabulary.CUMULATIVE:
        return usual
    headings = {position: table.heading(position) for position in numeric}
    rivals = [
        n for n, heading in headings.items() if vocabulary.mentions_cases(heading) or vocabulary.is_positive(heading)
    ]
    return fitting or usual or (sorted({*likely, *rivals}) if len(likely) == 1 else likely)


def _lists_cases(table: Table, dated: list[int], numeric: list[int]) -> bool:
    """Only if no column can hold counts: a table by age and sex looks much like a list of people."""
    headings = {position: table.heading(position) for position in table.positions}
    when = dated or [n for n in headings if vocabulary.is_week(headings[n]) or vocabulary.is_onset(headings[n])]
    personal = any(vocabulary.is_personal(heading) or vocabulary.is_onset(heading) for heading in table.header)
    labelled = any(vocabulary.is_case_id(headings[n]) and n not in numeric for n in headings)
    if not when or (not (personal or labelled) and len(table.column(when[0]).values) == len(table)):
        return False
    ids = [
        n
        for n in headings
        if (vocabulary.is_case_id(headings[n]) or vocabulary.is_id(headings[n])) and _tells_apart(table, n)
    ]
    strange = [table.heading(n) for n in numeric if n not in ids and not vocabulary.is_personal(table.heading(n))]
    if not strange:  # though counts may be written as <5
        return not any(
            vocabulary.may_count(headings[n]) for n in headings if n not in (*ids, *when) and _has_digits(table, n)
        )
    return not any(map(vocabulary.may_count, strange)) and any(
        personal or vocabulary.is_case_id(headings[n]) for n in ids
    )


def _tells_apart(table: Table, position: int) -> bool:
    cells = table.sample(position)
    if plain(table.heading(position)) in ("case", "caso") and table.holds(position, is_number):
        return is_monotonic(table, position)  # or it is a count
    return len(set(cells)) > 0.7 * len(cells)


def _has_digits(table: Table, position: int) -> bool:
    return not vocabulary.is_personal(table.heading(position)) and table.holds(position, re.compile(r"\W?\d").match)


def skip_totals_over_time(table: Table, columns: SeriesColumns) -> None:
    """Such a row has no time: only the word Total, or nothing. Totals over places have one, and are in `totals`."""
    time = table.column(columns.time)
    totals, blank = time.where(is_total), time.where(is_missing)
    for row in np.flatnonzero(blank)[-HEADER_WITHIN:] if columns.value is None else np.flatnonzero(blank):
        totals[row] = _is_labelled_total(table, columns, row, ~blank)
    if columns.value is not None and blank[-1] and len(list(filter(None, table.rows.row(-1)))) == 1:
        totals[-1] |= _is_sum(table, -1, columns.value, np.arange(len(table)) < len(table) - 1)
    if columns.year is not None:
        totals |= table.column(columns.year).where(is_total)
    table.skip(totals, Text("totals"))
    table.require_rows()


def _is_labelled_total(table: Table, columns: SeriesColumns, row: int, timed: np.ndarray) -> bool:
    """A row with no time. If rows with times have its label too, it is one of theirs unless it adds them up."""
    cells = table.rows.row(row)
    position = next((position for position, cell in enumerate(cells) if is_total(cell)), None)
    if position is None:
        return False
    codes = table.rows.column(position)
    namesakes = timed & (codes == codes[row])
    if columns.value is None:
        return not namesakes.any() and not any(cells[:position])
    return not namesakes.any() or _is_sum(table, row, columns.value, namesakes)
