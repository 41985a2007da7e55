"""Steps that the two files share."""

from collections.abc import Collection, Iterable, Mapping, Sequence

import numpy as np

from epimesa.core.errors import Text
from epimesa.core.parameters import MOST_INDIVIDUALS
from epimesa.reading.account import listed
from epimesa.reading.dates import is_date
from epimesa.reading.headings import Test
from epimesa.reading.ids import id_key
from epimesa.reading.numbers import is_number, read_numbers
from epimesa.reading.rows import is_total, keep_where, skip_footnotes, skip_units
from epimesa.reading.table import Column, Table, is_missing
from epimesa.reading.text import folded

NONE = -1


def is_datum(cell: str) -> bool:
    return is_number(cell) or is_date(cell)


def take_header(table: Table, tests: Collection[Test], needed: int) -> None:
    if (header := table.best_header(tests, needed, is_datum)) is not None:
        table.take_header(header)
    elif not table.header_from_comment(tests):
        return
    skip_units(table)


def take_role(table: Table, roles: dict[str, int], role: str, option: str, *tests: Test) -> None:
    """From the columns that have none yet, unless `option` names one."""
    free = [position for position in table.positions if position not in roles.values()]
    if (position := table.find(option, *tests, among=free)) is not None:
        roles[role] = position


def keep_data(table: Table, roles: Mapping[str, int], labelled: Iterable[str]) -> None:
    """A total says so in one of the `labelled` columns."""
    skip_footnotes(table, lambda cell: is_datum(cell) or (":" not in cell and cell.count(" ") < 3 and len(cell) < 30))
    table.require_rows()
    empty = [table.column(position).where(is_missing) for position in roles.values()]
    table.skip(np.all(empty, axis=0), Text("blank rows"))
    for position in {0, *(roles[role] for role in labelled if role in roles)}:
        table.skip(table.column(position).where(is_total), Text("totals"))
    keep_where(table)
    table.require_rows()


def tell_columns(table: Table, roles: Mapping[str, int]) -> None:
    taken = ", ".join("=".join(dict.fromkeys([role, table.name(position)])) for role, position in roles.items())
    table.account.note("Columns: {taken}.", taken=taken)
    table.note_unused(*roles.values())


def read_counts(column: Column) -> np.ndarray:
    """NaN for gaps."""
    counts = read_numbers(column, counts=True)
    if (wrong := (counts % 1 > 0) | (counts > MOST_INDIVIDUALS)).any():
        raise column.refusal_at(
            column.cell(wrong.argmax()),
            "{value!r} is not a count of individuals. Write a whole number, up to {most:,}.",
            most=MOST_INDIVIDUALS,
        )
    return counts


def name_among(cell: str, names: Sequence[str]) -> int | None:
    """Whatever its case and accents."""
    if cell in names:
        return names.index(cell)
    found = [place for place, name in enumerate(names) if folded(name) == folded(cell) != ""]
    return found[0] if len(found) == 1 else None


def read_groups(column: Column, groups: Sequence[str]) -> np.ndarray:
    codes = [NONE if is_missing(cell) and cell not in groups else name_among(cell, groups) for cell in column.values]
    if None in codes:
        raise column.refusal_at(
            column.values[codes.index(None)],
            "{value!r} is not one of the model's groups: {groups}. Correct it, or add :group=none to the file's name.",
            groups=listed(groups),
        )
    return column.each(codes, np.int16)


def rows_of(names: Sequence[str], ids: Sequence[str]) -> np.ndarray:
    """Where each name stands among the ids, or NONE. A spreadsheet may have dropped the zeros in front of either."""
    rows = {id_key(name): row for row, name in enumerate(ids)}
    keys = list(map(id_key, names))
    found = np.fromiter((rows.get(key, NONE) for key in keys), np.int32, len(keys))
    if numbers := [place for place in np.flatnonzero(found == NONE).tolist() if keys[place].isdecimal()]:
        bare: dict[str, int] = {}
        for key, row in rows.items():
            bare[key.lstrip("0")] = NONE if key.lstrip("0") in bare else row
        found[numbers] = [bare.get(keys[place].lstrip("0"), NONE) for place in numbers]
    return found
