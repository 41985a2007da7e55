"""Which columns of a table are a link's two ends, its weight, its time and its distance."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from epimesa.core.errors import InputError, clipped
from epimesa.reading.dates import is_date
from epimesa.reading.ids import id_key
from epimesa.reading.networks import vocabulary
from epimesa.reading.numbers import is_number
from epimesa.reading.options import flag
from epimesa.reading.table import HEADER_WITHIN, Table, is_missing
from epimesa.reading.text import folded

_ROWS_SAMPLED = 1000  # to tell a header from a link
_HEADINGS = (
    *vocabulary.SOURCE,
    *vocabulary.TARGET,
    *vocabulary.TIME,
    vocabulary.is_weight,
    vocabulary.is_head_count,
    vocabulary.is_distance,
)


@dataclass(frozen=True)
class LinkColumns:
    source: int
    target: int
    weight: int | None = None
    time: int | None = None
    distance: int | None = None


def find_header(table: Table) -> None:
    """Take the header if there is one, and leave out any titles above the links."""
    options = table.options
    has_header = flag(options, "header")
    rows = table.rows.top(_ROWS_SAMPLED)
    usual = Counter(len(row) for row in rows if len(row) > 1).most_common(1)
    if not usual:
        raise InputError("{file} has one column. An edge list needs two: who meets whom.", file=table.account.file)
    width = usual[0][0]
    asked = {folded(options[role]) for role in ("source", "target") if not options.get(role, "0").isdecimal()}
    if has_header is not False:
        for index, row in enumerate(rows[:HEADER_WITHIN]):
            fits = table.separator != " " or len(set(row)) <= width
            if (asked and asked <= set(map(folded, row))) or (fits and _names_ends(row, rows[index + 1 :])):
                table.take_header(index)
                return
    titles = next((index for index, row in enumerate(rows) if not _is_title(row, width, table.separator)), 0)
    table.skip_titles(titles)
    if has_header or (has_header is None and not table.header_from_comment(_HEADINGS) and _is_header(table)):
        table.take_header(0)


def _names_ends(row: list[str], below: list[list[str]]) -> bool:
    """Whether a row has headings for a source and a target. "cow_a, cow_b" or "i, j" may instead be two ids."""
    if any(map(vocabulary.SOURCE[0], row)):
        return True
    ends = [
        [cell for cell in row if any(test(cell) for test in tests)] for tests in (vocabulary.SOURCE, vocabulary.TARGET)
    ]
    if not all(ends) or any(map(is_number, row)):
        return False
    cells = Counter(id_key(cell) for other in below if other != row for cell in other)
    shapes = set(map(_shape, cells))
    usual = vocabulary.SOURCE[1](ends[0][0]) and not re.search(r"\d|.[_ ][aA]$|^.$", ends[0][0])
    return bool(usual) or not any(
        id_key(end[0]) in cells or (_shape(end[0]) in shapes and re.search(r"\d", end[0])) for end in ends
    )


def _shape(cell: str) -> str:
    """A cell with each number replaced by 0, so that cow12 and cow7 have the same shape."""
    return re.sub(r"\d+", "0", cell.casefold())


def _is_title(row: list[str], width: int, separator: str) -> bool:
    alone = sum(map(bool, row)) == 1
    return (alone or (separator == " " and len(row) > width)) and not is_number(row[0])


def _is_header(table: Table) -> bool:
    """Whether the first row is a header, judged by how it differs from the rows below it."""
    first, *rest = table.rows.top(_ROWS_SAMPLED)
    if not rest or any(map(is_number, first)):
        return False
    columns = [
        [row[position] for row in rest if position < len(row) and row[position]]
        for position in range(min(len(first), 50))
    ]
    if any(
        cells and all(is_number(cell) or is_date(cell) for cell in cells) and not is_date(top) and not is_missing(top)
        for top, cells in zip(first, columns, strict=False)
    ):
        return True
    seen = table.rows.words[pd.unique(table.rows[1:].column(np.arange(min(len(first), 4))).ravel())]
    own_shapes = set(map(_shape, filter(None, first)))
    if not own_shapes.isdisjoint(map(_shape, seen)) or (max(map(len, first)) == 1 and 1 in map(len, seen)):
        return False
    raise table.account.refusal_at(
        table.rows.lines[0],
        "{row!r} may be a header or a link. Add :header=yes or :header=no to the file's name.",
        row=clipped(", ".join(first)),
    )


def find_roles(table: Table) -> LinkColumns:
    source = table.find("source", *vocabulary.SOURCE)
    target = table.find("target", *vocabulary.TARGET)
    if target is None and source is not None and vocabulary.is_infector(table.heading(source)):
        target = table.find("target", vocabulary.is_the_case, among=set(table.positions) - {source})
    others = [position for position in table.positions if position not in (source, target)]
    time = _time(table, others)
    distance = table.find("distance", vocabulary.is_distance, among=others)
    weight = _weight(table, [position for position in others if position not in (time, distance)])
    unused = [position for position in others if position not in (weight, time, distance)]
    if source is None and target is None:
        if "weight" in table.options and len(unused) > 2:  # another column that looks like weights is not an end either
            unused = [position for position in unused if not vocabulary.is_weight(table.heading(position))]
            if not table.header or table.width == 3:
                unused = unused[:2]
        if len(unused) == 2:
            return _guessed(table, LinkColumns(unused[0], unused[1], weight, time, distance))
        return _guessed(table, _by_content(table, distance))
    if source is None or target is None:
        if len(unused) != 1:
            raise _unclear(table)
        source, target = (unused[0], target) if source is None else (source, unused[0])
    if source == target or source is None or target is None:
        raise _unclear(table)
    return LinkColumns(source, target, weight, time, distance)


def _guessed(table: Table, roles: LinkColumns) -> LinkColumns:
    """Warn that the source and the target are only guessed, if the table has other columns that they could be."""
    if table.header and len(table.positions) > 2:
        if any(vocabulary.is_about_transport(table.heading(end)) for end in (roles.source, roles.target)):
            raise _unclear(table)
        table.account.warn(
            "{source!r} and {target!r} are taken as the two ends of each link. To confirm that, or to choose other "
            "columns, name them with :source= and :target=.",
            source=table.name(roles.source),
            target=table.name(roles.target),
        )
    return roles


def _time(table: Table, others: list[int]) -> int | None:
    """The column of times. If there are several, the user need choose one only for from= and to=."""
    if "time" in table.options:
        return table.find("time")
    for test in vocabulary.TIME:
        if found := [position for position in others if test(table.heading(position))]:
            break
    else:
        found = [position for position in others if _holds_dates(table, position)]
    if len(found) > 1 and table.options.keys() & {"from", "to"}:
        return table.only("time", found)
    return found[0] if found else None


def _holds_dates(table: Table, position: int) -> bool:
    heading = table.heading(position)
    return bool(heading) and table.holds(position, is_date) and not vocabulary.is_label(heading)


def _weight(table: Table, others: list[int]) -> int | None:
    numeric = [position for position in others if table.heading(position) and table.holds(position, is_number)]
    heads = [position for position in numeric if vocabulary.is_head_count(table.heading(position))]
    weights = [position for position in others if vocabulary.is_weight(table.heading(position))]
    if "weight" in table.options or not (heads and weights):
        return table.find("weight", vocabulary.is_weight, vocabulary.is_head_count, among=[*weights, *heads])
    return table.only("weight", sorted(heads + weights))  # beside a head count, a weight may be in kilograms


def _unclear(table: Table) -> InputError:
    if not table.header:
        return InputError(
            "{file}: it is not clear which columns hold the two ends of a link. Add them to the file's name, by "
            "number, as in :source=1,target=2,weight=3 or :time=1,source=2,target=3.",
            file=table.account.file,
        )
    return InputError(
        "{file}: it is not clear which columns hold the two ends of a link, of: {columns}. "
        "Add :source=COLUMN,target=COLUMN to the file's name.",
        file=table.account.file,
        columns=table.choices(),
    )


def _by_content(table: Table, distance: int | None) -> LinkColumns:
    """Tell `source target weight` from `time source target` by the cells: the two columns of ids share values."""
    rows = table.rows[table.rows.widths >= 3]
    if not len(rows) or (table.header and table.width != 3):
        raise _unclear(table)
    columns = [table.column_of(rows.column(position), rows.lines) for position in range(3)]
    first, second, third = (set(map(id_key, column.values)) for column in columns)
    first_numeric = all(map(is_number, first))
    third_numeric = all(map(is_number, third))
    overlap_first_two = _overlap(first, second)
    overlap_last_two = _overlap(second, third)
    times = list(map(id_key, columns[0].values))  # in the order of their first rows
    rising = all(time.isdecimal() and len(time) < 20 for time in times) and bool((np.diff(columns[0].codes) >= 0).all())
    rising = rising and all(int(one) <= int(other) for one, other in pairwise(times))
    fractions = third_numeric and any(re.search(r"[.,]", cell) for cell in third)
    ids_are_words = not all(map(is_number, second))
    starts_with_date = is_date(columns[0].values[0])
    if table.width == 3 and is_date(columns[2].values[0]) and not starts_with_date:
        return LinkColumns(source=0, target=1, time=2)
    if not fractions:
        dated = starts_with_date or (first_numeric and not third_numeric and ids_are_words)
        ids_come_last = overlap_last_two > 2 * overlap_first_two + 0.1
        if dated or (rising and ids_come_last and (rows.column(1) != rows.column(2)).all()):
            return LinkColumns(source=1, target=2, weight=table.find("weight"), time=0, distance=distance)
    ids_come_first = overlap_first_two > 2 * overlap_last_two + 0.1
    ids_may_come_first = (fractions or ids_are_words) and overlap_first_two >= overlap_last_two
    if table.width == 3 and third_numeric and (ids_come_first or ids_may_come_first):
        return LinkColumns(source=0, target=1, weight=2)
    raise _unclear(table)


def _overlap(one: set[str], other: set[str]) -> float:
    return len(one & other) / max(1, len(one | other))
