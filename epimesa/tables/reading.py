"""A CSV, TSV, space-separated or Excel file as rows of text that know their line numbers."""

import csv
import datetime
import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from epimesa.core.errors import InputError, Text, clipped, unknown_name
from epimesa.tables.text import decode, folded, read_bytes, too_large_error

HEADER_WITHIN = 20  # rows; those above the header are titles
TOTALS = ("total", "totais", "sum", "soma")
_EXCEL_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_DECIMAL_COMMA = re.compile(r"-?\d+,\d+")


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, column: int | None) -> str:
        return self.cells[column] if column is not None and column < len(self.cells) else ""


@dataclass
class Table:
    name: str
    rows: list[Row]
    skipped: int  # blank rows, comments and titles
    separator: str = ""
    header: Row | None = None

    def error(self, row: Row, template: str, /, **values: Any) -> InputError:
        place = Text("{file}, line {line}", file=self.name, line=row.line)
        return InputError(template, **values).within(place)

    def drop(self, count: int) -> None:
        self.rows = self.rows[count:]
        self.skipped += count

    def take_header(self, position: int) -> None:
        self.drop(position)
        header = self.header = self.rows[0]
        body = [row for row in self.rows[1:] if row.cells != header.cells]  # joined exports repeat it
        self.skipped += len(self.rows) - 1 - len(body)
        self.rows = body

    def find_header(self, names: Collection[str], needed: int = 1) -> bool:
        """Take as the header the first row with the most of these folded names."""
        scores = [sum(_heading(cell) in names for cell in row.cells) for row in self.rows[:HEADER_WITHIN]]
        if max(scores, default=0) < needed:
            return False
        self.take_header(scores.index(max(scores)))
        return True

    def column(self, role: str, aliases: Iterable[str], options: Mapping[str, str]) -> int | None:
        """The column that the option `role` names, by heading or by number from 1; else the one with a usual name."""
        headings = self.header.cells if self.header else []
        names = [_heading(cell) for cell in headings]
        if chosen := options.get(role):
            if _heading(chosen) in names:
                return names.index(_heading(chosen))
            if chosen.isdecimal() and 1 <= int(chosen) <= max(len(row.cells) for row in self.rows):
                return int(chosen) - 1
            numbers = map(str, range(1, max(len(row.cells) for row in self.rows) + 1))
            raise unknown_name(Text("column"), chosen, headings or numbers).within(self.name)
        found = [position for position, name in enumerate(names) if name in aliases]
        if len(found) > 1:
            raise InputError(
                "{file} has more than one column that could be the {role}: {columns}. "
                "Choose one by adding :{role}=NAME to the file's name.",
                file=self.name,
                role=role,
                columns=", ".join(clipped(headings[position]) for position in found),
            )
        return found[0] if found else None

    def require_rows(self) -> None:
        """Refuse a table with no data, or with a row that is longer than its header."""
        if not self.rows:
            raise InputError("{file} has no rows of data.", file=self.name)
        for row in self.rows if self.header else ():
            if self.header and len(row.cells) > len(self.header.cells):
                raise self.error(
                    row,
                    "it has {count} cells and the header has {width}. Quote values that contain the separator, "
                    "or name every column.",
                    count=len(row.cells),
                    width=len(self.header.cells),
                )


def _heading(cell: str) -> str:
    return folded(re.sub(r"\(.*\)|\[.*\]", "", cell))  # "Age (years)" is the age


def check_options(options: Mapping[str, str], known: Collection[str]) -> None:
    for name in options:
        if name not in known:
            raise unknown_name(Text("option"), name, known)


def read_table(path: Path, *, sheet: str | None = None, comments: str = "#( |$)", spaces: bool = True) -> Table:
    """Read a table. Lines that match `comments` are skipped; `spaces` lets spaces separate columns."""
    content = read_bytes(path)
    separator = ""
    if content.startswith(_EXCEL_MARKS):
        raw: Iterable[tuple[int, list[str]]] = enumerate(_sheet_rows(content, path, sheet), 1)
    else:
        lines = decode(content, path.name).rstrip().split("\n")
        if declared := re.fullmatch(r'"?sep=(.)"?', lines[0]):  # Excel's hint
            separator, lines[0] = declared[1], ""
        is_comment = re.compile(rf"\s*(?:```|{comments})").match
        lines = ["" if is_comment(line) else line for line in lines]
        separator = separator or _separator(lines, spaces)
        raw = _split(lines, separator, path.name)
    rows, skipped = [], 0
    for line, cells in raw:
        cells = [cell.strip() for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        if cells and not (not separator and re.match(comments, cells[0])):
            rows.append(Row(line, cells))
        else:
            skipped += 1
    if not rows:
        raise InputError("{file} has no rows of data.", file=path.name)
    if not any(row.cells[0] for row in rows):  # a table that starts further right
        margin = min(next(position for position, cell in enumerate(row.cells) if cell) for row in rows)
        rows = [Row(row.line, row.cells[margin:]) for row in rows]
    return Table(path.name, rows, skipped, separator)


def _split(lines: list[str], separator: str, name: str) -> Iterator[tuple[int, list[str]]]:
    if separator == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
    start = 1
    try:
        for cells in reader:
            if reader.line_num == len(lines) > start and cells and cells[-1].endswith("\n"):
                raise csv.Error
            yield start, cells
            start = reader.line_num + 1
    except csv.Error:
        problem = InputError("a quotation mark is never closed. Close it or remove it.")
        raise problem.within(Text("{file}, line {line}", file=name, line=start)) from None


def _separator(lines: list[str], spaces: bool) -> str:
    """The first of the usual separators that splits most lines."""
    sample = [re.sub(r'"[^"]*"', "_", line).strip(" ") for line in lines[:2000] if line.strip()][:200]
    words = [word for line in sample for word in line.split() if "," in word]
    spaced = sum(len(line.split()) > 1 for line in sample)
    decimal_commas = spaces and spaced == len(sample) and all(map(_DECIMAL_COMMA.fullmatch, words))
    counts = Counter({mark: sum(mark in line for line in sample) for mark in ("\t;|" if decimal_commas else "\t;,|")})
    for mark, count in counts.items():
        if 2 * count >= len(sample) and 1.25 * count + 1 >= max(counts.values()):
            return mark
    mark, count = counts.most_common(1)[0]
    return " " if spaces and spaced > count else mark


def _sheet_rows(content: bytes, path: Path, sheet: str | None) -> list[list[str]]:
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and the like, which are not read
            sheets = pd.read_excel(io.BytesIO(content), sheet_name=None, header=None, dtype=object, na_filter=False)
    except Exception:  # each reader has its own errors for a damaged file
        raise _not_a_workbook(path) from None
    filled = {folded(name): name for name, frame in sheets.items() if not frame.empty}
    if sheet is not None and folded(sheet) not in filled:
        raise unknown_name(Text("sheet"), sheet, filled.values()).within(path.name)
    if sheet is None and len(filled) > 1:
        raise InputError(
            "{file} has several sheets: {sheets}. Choose one by adding :sheet=NAME to the file's name.",
            file=path.name,
            sheets=", ".join(filled.values()),
        )
    chosen = [filled[folded(sheet)]] if sheet else filled.values()
    return [[_as_text(value) for value in row] for name in chosen for row in sheets[name].itertuples(index=False)]


def _not_a_workbook(path: Path) -> InputError:
    return InputError("{file} cannot be read as an Excel workbook. Save it as .xlsx or CSV.", file=path.name)


def refuse_large(path: Path, limit: int) -> None:
    """For a stranger's file: a small one can unpack to a great deal, or have a far cell that makes a vast table."""
    content = read_bytes(path, limit)
    try:
        fits = not content.startswith(_EXCEL_MARKS) or all(2 * cells <= limit for cells in _growth(content))
    except Exception:
        raise _not_a_workbook(path) from None
    if not fits:
        raise too_large_error(path, limit)


def _growth(workbook: bytes) -> Iterator[int]:
    """Ever closer counts of a workbook's cells, each cheap once the one before has passed."""
    import openpyxl
    import xlrd

    rows = widest = 0
    if not workbook.startswith(b"PK"):
        book = xlrd.open_workbook(file_contents=workbook, on_demand=True, ragged_rows=True)
        yield from accumulate(sheet.nrows * sheet.ncols for sheet in book)
        return
    yield sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(workbook)).infolist()) // 8
    for sheet in openpyxl.load_workbook(io.BytesIO(workbook), read_only=True):
        sheet.reset_dimensions()
        for row in sheet.iter_rows(values_only=True):
            rows, widest = rows + 1, max(widest, len(row), 1)
            yield rows * widest


def _as_text(value: Any) -> str:
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, float):
        return "" if value != value else f"{value:.15e}"  # an exponent, so that 1.234 is never a thousand
    return str(value).replace("\xa0", " ")
