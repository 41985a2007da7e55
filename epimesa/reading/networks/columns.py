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

_ROWS_SAMPLED = 1000  # rows, to tell a header from a link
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
    options, header = table.options, flag(table.options, "header")
    rows = table.rows.top(_ROWS_SAMPLED)
    usual = Counter(len(row) for row in rows if len(row) > 1).most_common(1)
    if not usual:
        raise InputError("{file} has one column. An edge list needs two: who meets whom.", file=table.account.file)
    width = usual[0][0]
    ends = {folded(options[role]) for role in ("source", "target") if not options.get(role, "0").isdecimal()}
    for position, row in enumerate(rows[: 0 if header is False else HEADER_WITHIN]):
        fits = table.separator != " " or len(set(row)) <= width
        if (ends and ends <= set(map(folded, row))) or (fits and _names_ends(row, rows[position + 1 :])):
            return table.take_header(position)
    table.skip_titles(next((n for n, row in enumerate(rows) if not _is_title(row, width, table.separator)), 0))
    if header or (header is None and not table.header_from_comment(_HEADINGS) and _is_header(table)):
        table.take_header(0)
    return None


def _names_ends(row: list[str], below: list[list[str]]) -> bool:
    """But cow_a, cow_b may be two cows, and so may i, j."""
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
    return re.sub(r"\d+", "0", cell.casefold())


def _is_title(row: list[str], width: int, separator: str) -> bool:
    alone = sum(map(bool, row)) == 1
    return (alone or (separator == " " and len(row) > width)) and not is_number(row[0])


def _is_header(table: Table) -> bool:
    first, *rest = table.rows.top(_ROWS_SAMPLED)
    if not rest or any(map(is_number, first)):
        return False
    columns = [[row[n] for row in rest if row[n : n + 1] > [""]] for n in range(min(len(first), 50))]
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
    left = [position for position in others if position not in (weight, time, distance)]
    if source is None and target is None:
        if "weight" in table.options and len(left) > 2:  # then what is not taken for one is no end either
            left = [position for position in left if not vocabulary.is_weight(table.heading(position))]
            left = left[:2] if not table.header or table.width == 3 else left
        if len(left) == 2:
            return _guessed(table, LinkColumns(left[0], left[1], weight, time, distance))
        return _guessed(table, _by_content(table, distance))
    if source is None or target is None:
        if len(left) != 1:
            raise _unclear(table)
        source, target = (left[0], target) if source is None else (source, left[0])
    if source == target or source is None or target is None:
        raise _unclear(table)
    return LinkColumns(source, target, weight, time, distance)


def _guessed(table: Table, roles: LinkColumns) -> LinkColumns:
    """Ends whose headings do not name them, in a table of more than the two."""
    if table.header and len(table.positions) > 2:
        if any(vocabulary.is_about_transport(table.heading(end)) for end in (roles.source, roles.target)):
            raise _unclear(table)
        table.account.warn(
            "{source!r} and {target!r} are taken as the two ends. Say so, or name others, with :source= and :target=.",
            source=table.name(roles.source),
            target=table.name(roles.target),
        )
    return roles


def _time(table: Table, others: list[int]) -> int | None:
    """Of several, any tells that the links are timed: which one matters only to from= and to=."""
    if "time" in table.options:
        return table.find("time")
    found = next(filter(None, ([n for n in others if test(table.heading(n))] for test in vocabulary.TIME)), [])
    found = found or [
        n for n in others if table.heading(n) and table.holds(n, is_date) and not vocabulary.is_label(table.heading(n))
    ]
    if len(found) > 1 and table.options.keys() & {"from", "to"}:
        return table.only("time", found)
    return found[0] if found else None


def _weight(table: Table, others: list[int]) -> int | None:
    numeric = [position for position in others if table.heading(position) and table.holds(position, is_number)]
    heads = [position for position in numeric if vocabulary.is_head_count(table.heading(position))]
    weights = [position for position in others if vocabulary.is_weight(table.heading(position))]
    if "weight" in table.options or not (heads and weights):
        return table.find("weight", vocabulary.is_weight, vocabulary.is_head_count, among=[*weights, *heads])
    return table.only("weight", sorted(heads + weights))  # the other may be in kilograms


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
    """Three columns are `i j weight` or `time i j`: the two that hold ids share their values. More have no names."""
    rows = table.rows[table.rows.widths >= 3]
    if not len(rows) or (table.header and table.width != 3):
        raise _unclear(table)
    columns = [table.column_of(rows.column(position), rows.lines) for position in range(3)]
    first, second, third = (set(map(id_key, column.values)) for column in columns)
    first_numeric, third_numeric = all(map(is_number, first)), all(map(is_number, third))
    left, right = _overlap(first, second), _overlap(second, third)
    times = list(map(id_key, columns[0].values))  # in the order of their first rows
    rising = all(time.isdecimal() and len(time) < 20 for time in times) and bool((np.diff(columns[0].codes) >= 0).all())
    rising = rising and all(int(one) <= int(other) for one, other in pairwise(times))
    fractions = third_numeric and any(re.search(r"[.,]", cell) for cell in third)
    named = not all(map(is_number, second))
    if table.width == 3 and is_date(columns[2].values[0]) and not is_date(columns[0].values[0]):
        return LinkColumns(0, 1, None, 2)
    if not fractions:
        dated = is_date(columns[0].values[0]) or (first_numeric and not third_numeric and named)
        if dated or (rising and right > 2 * left + 0.1 and (rows.column(1) != rows.column(2)).all()):
            return LinkColumns(1, 2, table.find("weight"), 0, distance)
    if table.width == 3 and third_numeric and (left > 2 * right + 0.1 or ((fractions or named) and left >= right)):
        return LinkColumns(0, 1, 2)
    raise _unclear(table)


def _overlap(one: set[str], other: set[str]) -> float:
    return len(one & other) / max(1, len(one | other))
