"""A contact matrix: a row and a column for each group, with or without their names."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from epimesa.core.errors import Text, clipped
from epimesa.reading.account import Account, listed
from epimesa.reading.content import read_bytes
from epimesa.reading.ids import id_key
from epimesa.reading.numbers import is_number, read_numbers, rough_number
from epimesa.reading.options import Options, check_options, flag
from epimesa.reading.remembered import remembered
from epimesa.reading.rows import is_total
from epimesa.reading.table import Table, is_missing, read_table
from epimesa.reading.text import folded
from epimesa.reading.totals import says_total, sums_the_others

OPTIONS = ("transpose", "sheet", "encoding", "decimal")
LARGEST_FILE = 5_000_000


@dataclass(frozen=True, eq=False)
class ContactMatrix:
    values: np.ndarray
    rows: list[str]  # their names, if they have any
    columns: list[str]
    account: Account

    def for_groups(self, groups: tuple[str, ...]) -> tuple[np.ndarray, list[Text]]:
        """The matrix in the order of the model's groups, and a warning if the file gives them other names."""
        if self.values.shape != (len(groups), len(groups)):
            raise self.account.refusal(
                "it has {rows} rows and {columns} columns of numbers. It needs one of each for the {groups} groups.",
                rows=self.values.shape[0],
                columns=self.values.shape[1],
                groups=len(groups),
            )
        rows, columns = (self._order(names, groups) for names in (self.rows, self.columns))
        named = [names for names in (self.rows, self.columns) if names and not _are_numbered(names)]
        if rows is not None or columns is not None:
            return self.values[np.ix_(rows or columns or [], columns or rows or [])], []
        if len(named) == 2 and (order := self._order(self.columns, tuple(self.rows), refuse_partial=False)):
            return self.values[:, order], [self._other_names(named[0], groups)]
        return self.values, [self._other_names(names, groups) for names in named[:1]]

    def _order(self, names: list[str], groups: tuple[str, ...], refuse_partial: bool = True) -> list[int] | None:
        """The position of each group among the file's names, or None if they are not the same names."""
        keys = list(map(_key, names))
        wanted = list(map(_key, groups))
        if sorted(keys) == sorted(wanted) and len(set(keys)) == len(keys):
            return [keys.index(key) for key in wanted]
        if (
            refuse_partial
            and not _are_numbered(names)
            and any(key in wanted and wanted[position] != key for position, key in enumerate(keys))
        ):
            raise self.account.refusal(
                "its groups are {found}, and the model's are {groups}. Give them the same names.",
                found=listed(names),
                groups=listed(groups),
            )
        return None

    def _other_names(self, names: list[str], groups: tuple[str, ...]) -> Text:
        return Text(
            "{file} calls its groups {found}. They are taken in that order for {groups}.",
            file=self.account.file,
            found=listed(names),
            groups=listed(groups),
        )


def _key(name: str) -> str:
    """The form in which names are compared. It allows for R, which writes the heading 0-4 as X0.4."""
    return folded(name[1:] if name[:1] == "X" and name[1:2].isdecimal() else name) or id_key(name)


def _are_numbered(names: list[str]) -> bool:
    """Whether the names only count the rows or columns, as 1, 2, 3 or V1, V2, V3 do."""
    digits = [name.lstrip("VX") for name in names]
    return any(digits == [str(first + position) for position in range(len(names))] for first in (0, 1))


@remembered
def read_contact_matrix(path: Path, options: Options) -> ContactMatrix:
    check_options(options, OPTIONS)
    account = Account(path.name)
    table = read_table(read_bytes(path, LARGEST_FILE), account, options)
    groups = _groups_named_like_totals(table)

    def is_a_total(name: str) -> bool:
        return is_total(name) and folded(name) not in groups

    first, last, header = _block(table, is_a_total)
    body = table.rows[first:last]
    headings = ([""] * body.width + header)[-body.width :]  # R leaves out the heading of the rows' names
    texts = [body.words[body.column(position)].tolist() for position in range(body.width)]
    used = [
        position
        for position, cells in enumerate(texts)
        if any(map(is_number, cells)) and not is_a_total(headings[position])
    ]
    if len(used) > len(body) and used[0] == 0:  # the first column holds names that are numbers, such as 0, 5, 10
        used = used[1:]
    others = [
        cells for position, cells in enumerate(texts) if position not in used and not is_a_total(headings[position])
    ]
    # The rows' names are in the column of text that has most in common with the header.
    names: list[str] = max(others, key=lambda cells: len(set(map(_key, cells)) & set(map(_key, header))), default=[])
    account.skip(Text("other columns"), body.width - len(used) - bool(names))
    for row, line in enumerate(body.lines):
        for cell in (texts[position][row] for position in used if not is_number(texts[position][row])):
            raise account.refusal_at(
                line, "{cell!r} is not a number of contacts. For none, write 0.", cell=clipped(cell)
            )
    width = len(used)
    cells = table.column_of(body.column(np.array(used, int)).T.ravel(), body.lines.repeat(width))
    values = read_numbers(cells).reshape(len(body), width)
    account.lead(
        Text("Read {file} as a contact matrix, {rows} by {columns}.", file=path.name, rows=len(body), columns=width)
    )
    columns = [headings[position] for position in used] if len(header) >= width else []
    if flag(options, "transpose"):
        return ContactMatrix(values.T, columns, names, account)
    return ContactMatrix(values, names, columns, account)


def _groups_named_like_totals(table: Table) -> set[str]:
    """Groups whose names mean "total", such as the town of Soma.

    The row of such a group is needed to make the matrix square, and is not the sum of the other rows.
    """
    rows = [row for row in table.rows.top(len(table)) if len(row) > 1 and all(map(is_number, row[1:]))]
    rows = [row for row in rows if row[0] and not says_total(row[0])]
    if not any(is_total(row[0]) for row in rows) or any(len(row) <= len(rows) for row in rows):
        return set()
    matrix = np.array([list(map(rough_number, row[1 : len(rows) + 1])) for row in rows])
    return {
        folded(name)
        for position, (name, *_) in enumerate(rows)
        if is_total(name) and not sums_the_others(matrix, position) and not sums_the_others(matrix.T, position)
    }


def _block(table: Table, is_a_total: Callable[[str], bool]) -> tuple[int, int, list[str]]:
    """The first row of numbers, the row after the last, and the header if there is one."""
    rows = table.rows.top(len(table))

    def holds_numbers(row: list[str]) -> bool:
        cells = row[1:] or row
        return 2 * sum(map(is_number, cells)) > sum(not is_missing(cell) for cell in cells) and not is_a_total(row[0])

    if not (numeric_rows := [position for position, row in enumerate(rows) if holds_numbers(row)]):
        raise table.account.refusal("it has no matrix of numbers. Give a row and a column for each group.")
    first, last = numeric_rows[0], numeric_rows[-1] + 1
    top = rows[first]
    width = max(map(len, rows[first:last]))
    if last - first > 1 and (not top[0] or len(top) < width == last - first or last - first == width + 1):
        first += 1  # a header of numbers, as pandas writes it
    elif last - first == width > 1 and not is_number(rows[last - 1][0]):
        first += 1
    header = rows[first - 1] if first and len(rows[first - 1]) >= width - 1 else []
    table.account.skip(Text("title lines"), first - bool(header))
    table.account.skip(Text("footnotes"), len(rows) - last)
    return first, last, header
