"""A table of cells under headings. Every reader gets its text table or its sheet from here."""

import re
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from epimesa.core.errors import InputError, Text, clipped, unknown_name
from epimesa.reading.account import Account, Choices, listed
from epimesa.reading.cells import Cells
from epimesa.reading.delimited import separator_of, split
from epimesa.reading.headings import Test, plain
from epimesa.reading.options import Options
from epimesa.reading.text import decode, folded
from epimesa.reading.workbooks import EXCEL_SIGNATURES, UNCALCULATED, USUAL_FIRST_DAY, read_sheet

HEADER_WITHIN = 40  # rows; those above the header are titles
SAMPLED = 400  # the rows that are looked at to tell what a column holds
MOST_OFFERED = 200  # columns in a list for the user to choose from
COMMENTS = "#+( |$)"
_MISSING = frozenset({"", "-", "–", "—", "?", ".", "na", "n/a", "#n/a", "#n/d", "n/d", "nd", "nan", "null", "none"})
_MISSING |= {"<na>", "nat", "..", "...", "…"}
SPREADSHEET_ERROR = r"#(N/[AD]|DIV/0!|[^\W\d]{3,9}[!?])"
_ROW_NUMBERS = ("unnamed_0", "index", "rownames", "row", "row_num", "row_number", "no", "nr", "num")


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def is_error(cell: str) -> bool:
    """#REF!, #VALOR! and their like."""
    return cell.startswith("#") and re.fullmatch(SPREADSHEET_ERROR, cell) is not None


def shortened(heading: str) -> str:
    return clipped(" ".join(heading.split()), 40)


def typeable(heading: str) -> bool:
    """Whether a heading can be the value of an option without being mistaken for something else."""
    return not re.search(r"[=\\]", heading) and heading.lower() not in ("none", "")


# An option may give a heading as it is, in any case, without its unit, or as a message has shortened it.
_FORMS: tuple[Callable[[str], str], ...] = (str, folded, plain, shortened)


@dataclass(frozen=True, eq=False)
class TableColumn:
    """Row r holds values[codes[r]]. The values are in the order in which they first appear."""

    table: "Table"
    heading: str
    values: list[str]
    codes: np.ndarray
    lines: np.ndarray
    position: int = 0  # in the table, if it is one of the table's own

    @property
    def option(self) -> str:
        return self.table.option_for(self.position)

    def each(self, meanings: Iterable[object], kind: type = float) -> np.ndarray:
        """Turn a result for each distinct value into an array with a result for each row."""
        return np.fromiter(meanings, kind, len(self.values))[self.codes]

    def where(self, test: Callable[[str], object]) -> np.ndarray:
        return self.each(map(bool, map(test, self.values)), bool)

    def cell(self, row: int | np.integer) -> str:
        return self.values[self.codes[row]]

    def refusal_at(self, cell: str, template: str, /, **values: object) -> InputError:
        """An error about the first row that holds `cell`. The template gets the cell as {value}."""
        line = self.lines[np.argmax(self.codes == self.values.index(cell))]
        return self.table.account.refusal_at(line, template, value=clipped(cell), **values)


@dataclass(eq=False)
class Table:
    rows: Cells
    account: Account
    options: Options
    separator: str = ""  # none in a workbook
    comments: list[str] = field(default_factory=list)  # those above the first row, and then the titles
    header: list[str] = field(default_factory=list)
    quoted_numbers: bool = False  # the rows start with quoted numbers, which is how R writes row names
    day_0: date = USUAL_FIRST_DAY  # of Excel's day numbers
    # What an option calls each column. It is set only if the columns are no longer numbered as they are in the file.
    names_in_file: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def width(self) -> int:
        return len(self.header) or self.rows.width

    def heading(self, position: int) -> str:
        return self.header[position] if position < len(self.header) else ""

    def name(self, position: int) -> str:
        """What a message calls a column."""
        return shortened(self.heading(position)) or str(position + 1)

    def option_for(self, position: int) -> str:
        """How an option should name a column: by its heading if that is easy to type and unique, or else by number."""
        if self.names_in_file:
            return self.names_in_file[position]
        name = self.name(position)
        return name if re.fullmatch(r"\w([\w .-]*\w)?", name) and self._is_found(position) else str(position + 1)

    def _is_found(self, position: int) -> bool:
        """Whether an option that gives the column's name would find this column."""
        with suppress(InputError):
            return typeable(self.name(position)) and self.named(self.name(position)) == position
        return False

    def names(self, positions: Iterable[int], most: int = 30) -> str:
        return listed(map(self.name, positions), most)

    def choices(self, positions: Iterable[int] | None = None) -> Choices:
        """Columns for the user to choose from. If a heading cannot be used in an option, its number is shown first."""
        shown = []
        offered = []
        for position in list(self.positions if positions is None else positions)[:MOST_OFFERED]:
            name = self.name(position)
            option = self.option_for(position)
            shown.append(name if option == name else f"{option} ({name})")
            offered.append(name if self._is_found(position) else option)  # a menu can offer any heading
        return Choices.of(offered, 30, 50, shown)

    def choices_or_first_row(self) -> str:
        """The columns to choose from. With no header, the first row is listed, since it may be an unknown header."""
        return self.choices() if self.header else listed(self.rows.row(0), 30)

    def column(self, position: int) -> TableColumn:
        column = self.column_of(self.rows.column(position), self.rows.lines, self.heading(position))
        return replace(column, position=position)

    def column_of(self, codes: np.ndarray, lines: np.ndarray, heading: str = "") -> TableColumn:
        own, distinct = pd.factorize(codes)
        return TableColumn(self, heading, self.rows.words[distinct].tolist(), own, lines)

    def sample(self, position: int) -> list[str]:
        """The cells of evenly spaced rows of a column, without the empty ones."""
        some = self.rows[:: len(self) // SAMPLED + 1]
        return [cell for cell in self.rows.words[some.column(position)] if not is_missing(cell)]

    def holds(self, position: int, test: Callable[[str], object]) -> bool:
        """Whether most cells of a column pass a test, so that a typing error or a footnote does not matter."""
        cells = self.sample(position)
        return 2 * sum(map(bool, map(test, cells))) > len(cells)

    def skip(self, rows: np.ndarray | slice, what: Text) -> None:
        kept = np.ones(len(self), bool)
        kept[rows] = False
        self.account.skip(what, len(self) - kept.sum())
        self.rows = self.rows[kept]

    # The header.

    def skip_titles(self, count: int) -> None:
        self.comments += map(" ".join, self.rows.top(count))
        self.skip(slice(count), Text("title lines"))

    def take_header(self, row: int) -> None:
        """Make this row the header, and leave out the titles above it."""
        self.skip_titles(row)
        header = self.rows[:1]
        self.header = header.row(0)
        self.rows = self.rows[1:]
        same = np.flatnonzero(self.rows.widths == len(self.header))  # files that were joined repeat the header
        for column in range(len(self.header)):
            same = same[self.rows[same].column(column) == header.column(column)]
        self.skip(same, Text("repeated headers"))
        if self.rows.width == len(self.header) + 1 and self._has_row_names():
            self.header.insert(0, "")
        elif not self.separator:  # in a sheet, a longer row cannot come from a stray separator
            self.header += [""] * (self.rows.width - len(self.header))

    def _has_row_names(self) -> bool:
        """Whether the first column holds row names, for which R's write.table writes no heading."""
        names = self.rows.words[self.rows.column(0)].tolist()
        if self.quoted_numbers:
            return len(set(names)) == len(names) and all(map(str.isdecimal, names))
        could_be_links = len(self.header) == 2 and all(map(str.isdecimal, self.sample(1)))
        full = 2 * (self.rows.widths > len(self.header)).sum() > len(self)
        return full and not could_be_links and names == list(map(str, range(1, len(self) + 1)))

    def best_header(
        self, tests: Collection[Test], needed: int, is_datum: Callable[[str], bool], asked: Collection[str] = ()
    ) -> int | None:
        """The first row with the most headings that pass a test, and with no data in it.

        `asked` has the headings that options name. A row that holds one needs no other to be the header.
        """
        chosen = {folded(name) for name in self.options.values() if not name.isdecimal()} - {""}
        names = [name for name in asked if not re.fullmatch(r"\d{1,9}", name) or int(name) > self.rows.width]

        def rank(row: list[str]) -> tuple[bool, int, bool]:
            known = [folded(cell) in chosen or any(test(cell) for test in tests) for cell in row if cell]
            data_cells = sum(map(is_datum, row))
            has_asked = any(form(cell) == form(name) != "" for name in names for cell in row for form in _FORMS)
            score = sum(known) if 2 * data_cells < len(known) else 0
            if score < needed and not has_asked:
                score = 0
            return has_asked and not data_cells, score, has_asked

        ranks = list(map(rank, self.rows.top(HEADER_WITHIN)))
        return ranks.index(max(ranks)) if any(map(any, ranks)) else None

    def header_from_comment(self, tests: Collection[Test]) -> bool:
        """Take the last comment as the header, if it is one. NumPy, SNAP and graph-tool write their headers so."""
        last = re.sub(r"^\s*[#%/]+", "", self.comments[-1]) if self.comments and self.separator else ""
        cells = [cell.strip(' "') for cell in last.split(None if self.separator in " \t" else self.separator)]
        known = [any(test(cell) for test in tests) for cell in cells if cell]
        if len(cells) == self.rows.width and len(known) > 1 and all(known):
            self.header = cells
        return bool(self.header)

    def require_rows(self, widest: int = 2000) -> None:
        """Refuse a table with no data, or with a row that is longer than its header."""
        if not len(self):
            raise InputError("{file} has no rows of data.", file=self.account.file)
        if self.rows.width > self.width:
            row = np.argmax(self.rows.widths > self.width)
            raise self.account.refusal_at(
                self.rows.lines[row],
                "it has {count} cells and the header has {width}. Quote values that contain the separator, "
                "or name every column.",
                count=int(self.rows.widths[row]),
                width=self.width,
            )
        if self.width > widest or self.width * len(self) > 1e6 + 100 * len(self.rows.codes):
            raise self.account.refusal("it has {width:,} columns. Remove those that are not needed.", width=self.width)

    # Columns by their role.

    @cached_property
    def positions(self) -> list[int]:
        """Every column but the row numbers that R and pandas add."""
        first = self.heading(0)
        by_r = first in ("", "...1") or (first == "X" and "Y" not in self.header)
        if self.width < 3 or not self.header or not (by_r or folded(first) in _ROW_NUMBERS):
            return list(range(self.width))
        numbers = [int(cell) for cell in self.sample(0) if re.fullmatch(r"\d{1,7}", cell)]
        numbered = len(set(numbers)) == len(numbers) > len(self.sample(0)) / 2 and (by_r or numbers == sorted(numbers))
        return list(range(1 if numbered else 0, self.width))

    def find(self, role: str, *tests: Test, among: Iterable[int] | None = None) -> int | None:
        """The column for a role.

        It is the one that the option `role` names, if that is given. Otherwise the tests are tried in order, and the
        first that any heading passes decides. It is an error if several headings pass that test.
        """
        if chosen := self.options.get(role):
            return None if chosen.lower() == "none" else self.named(chosen)
        positions = [position for position in (self.positions if among is None else among) if self.heading(position)]
        for test in tests:
            if found := [position for position in positions if test(self.heading(position))]:
                return self.only(role, found)
        return None

    def only(self, role: str, found: list[int]) -> int:
        """The one column in `found`. If there are several, the user is asked to choose."""
        if len(found) > 1:
            raise InputError(
                "{file} has more than one column that could be the {role}: {columns}. "
                "Choose one by adding :{role}=NAME to the file's name.",
                file=self.account.file,
                role=role,
                columns=self.choices(found),
            )
        return found[0]

    def named(self, name: str) -> int:
        """The position of the column that has this heading, or this number from 1."""
        for form in _FORMS:
            found = [position for position, heading in enumerate(self.header) if form(heading) == form(name) != ""]
            if len(found) > 1:
                raise self.account.refusal(
                    "the columns {numbers} are all named {name!r}. Give one's number instead.",
                    numbers=listed(position + 1 for position in found),
                    name=clipped(name),
                )
            if found:
                return found[0]
        if re.fullmatch(r"\d{1,9}", name) and 1 <= int(name) <= self.width:
            return int(name) - 1
        raise unknown_name(Text("column"), name, map(self.name, range(self.width))).within(self.account.file)

    def note_unused(self, *used: int | None) -> None:
        if unused := [position for position in self.positions if position not in used and self.sample(position)]:
            self.account.note("Columns not used: {names}.", names=self.names(unused, 8))

    def warn_of_unused(self, position: int, role: str) -> None:
        """Warn that a column may be meant for this role."""
        self.account.warn(
            "the column {name!r} is not used. If it should be, add :{role}={column}.",
            name=self.name(position),
            role=role,
            column=self.option_for(position),
        )


def read_table(content: bytes, account: Account, options: Options, *, spaces: bool = True) -> Table:
    """Split a text file or a workbook into cells. With `spaces`, spaces may separate the columns."""
    if content.startswith(EXCEL_SIGNATURES):
        return table_of_sheet(content, account, options)
    return table_of_text(decode(content, account, options.get("encoding")), account, options, spaces=spaces)


def table_of_sheet(
    content: bytes, account: Account, options: Options, comments: str = COMMENTS, most_rows: int | None = None
) -> Table:
    rows, day_0 = read_sheet(content, options.get("sheet"), account, most_rows)
    table = Table(Cells.of(enumerate(rows, 1)), account, options, day_0=day_0)
    if table.rows.width:
        is_comment = table.column(0).where(re.compile(comments).match)
        table.comments = [" ".join(row) for row in table.rows[is_comment].top(HEADER_WITHIN)]
        table.skip(is_comment, Text("comments"))
    return _without_blanks(table)


def table_of_text(
    text: str, account: Account, options: Options, comments: str = COMMENTS, *, spaces: bool = True
) -> Table:
    lines = text.rstrip().split("\n")
    separator = ""
    if declared := re.fullmatch(r'"?sep=([^"\w])"?', lines[0]):  # Excel's hint
        separator = declared[1]
        lines[0] = "#"
    is_comment = re.compile(rf"\s*(?:```|{comments})").match
    comment_indices = [index for index, line in enumerate(lines) if is_comment(line)]
    first = next((index for index, line in enumerate(lines) if line.strip() and not is_comment(line)), 0)
    above = [lines[index].strip() for index in comment_indices if index < first]
    for index in comment_indices:
        lines[index] = ""
    separator = separator or separator_of(lines, spaces)
    cells = Cells.of(split(lines, separator, account))
    quoted_numbers = bool(re.match(r'\s*"\d+"', lines[-1]))
    table = Table(cells, account, options, separator, comments=above, quoted_numbers=quoted_numbers)
    table.skip(np.isin(cells.lines, np.add(comment_indices, 1)), Text("comments"))
    return _without_blanks(table)


def _without_blanks(table: Table) -> Table:
    table.skip(table.rows.widths == 0, Text("blank rows"))
    if not len(table):
        raise InputError("{file} has no rows of data.", file=table.account.file)
    return replace(table, rows=table.rows.without_margin())


def refuse_uncalculated(column: TableColumn) -> None:
    if UNCALCULATED in column.values:
        raise column.refusal_at(
            UNCALCULATED,
            "a formula has no result. "
            "Open the workbook in a spreadsheet, recalculate it (in LibreOffice, Ctrl+Shift+F9), and save it.",
        )
