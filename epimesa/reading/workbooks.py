"""Turning an Excel sheet into cells as the user sees them, with percent signs, errors and merged cells."""

import datetime
import io
import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from decimal import Decimal
from functools import lru_cache
from itertools import accumulate, islice
from pathlib import Path
from typing import NamedTuple

from epimesa.core.errors import InputError, Text, unknown_name
from epimesa.core.machine import usable_memory
from epimesa.reading.account import Account, Choices
from epimesa.reading.content import MEMORY_PER_BYTE, read_bytes, too_large_error
from epimesa.reading.text import folded

EXCEL_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
UNCALCULATED = "#FORMULA!"  # stands for a formula whose result is not stored in the file
USUAL_FIRST_DAY = datetime.date(1899, 12, 30)
OLD_MACS_FIRST_DAY = datetime.date(1904, 1, 1)
_MOST_ROWS = 2**20  # in Excel
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z0-9:]+)"')
_FORMULA = re.compile(
    rb'<c r="(?P<cell>[A-Z]+[0-9]+)"(?P<attributes>[^<>]*)>'
    rb"<f(?P<formula>[^<>]*)(?:/>|>[^<]*</f>)(?:<v ?/>|<v>(?P<result>[^<]*)</v>)?</c>"
)
_ARRAY = re.compile(rb't="array" ref="([A-Z0-9:]+)"')
_ASKS_TO_CALCULATE = re.compile(rb'fullCalcOnLoad="(?:1|true)"')


class _Sheet(NamedTuple):
    name: str
    hidden: bool
    rows: list[list[str]]
    merged: list[tuple[int, int, int]]  # first row, row after the last, and first column; all from 0
    from_1904: bool = False


def read_sheet(
    content: bytes, wanted: str | None, account: Account, most_rows: int | None = None
) -> tuple[list[list[str]], datetime.date]:
    """A sheet's rows, or the first `most_rows` of them, and the date from which its day numbers count."""

    def is_wanted(name: str) -> bool:
        return wanted is None or folded(name) == folded(wanted)

    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and the like, which are not read
            sheets_in = _xlsx_sheets if content.startswith(b"PK") else _xls_sheets
            sheets = list(sheets_in(content, is_wanted, most_rows))
    except Exception:  # each reader has its own errors for a damaged file
        raise _not_a_workbook(account.file) from None
    filled = [sheet for sheet in sheets if any(map(any, sheet.rows))]
    if wanted is not None and not filled:
        others = (sheet.name for sheet in sheets if not is_wanted(sheet.name))
        raise unknown_name(Text("sheet"), wanted, others).within(account.file)
    shown = [sheet for sheet in filled if not sheet.hidden] or filled
    if len(shown) > 1:
        raise InputError(
            "{file} has several sheets: {sheets}. Choose one by adding :sheet=NAME to the file's name.",
            file=account.file,
            sheets=Choices.of((sheet.name for sheet in shown), 30),
        )
    if len(filled) > 1:
        account.note("The sheet {name!r} is read; the others are hidden.", name=shown[0].name)
    if not shown:
        return [], USUAL_FIRST_DAY
    if shown[0].from_1904:
        account.note("The workbook counts its days from 1904.")
    return _unmerged(shown[0], account), OLD_MACS_FIRST_DAY if shown[0].from_1904 else USUAL_FIRST_DAY


def _xlsx_sheets(content: bytes, is_wanted: Callable[[str], bool], most_rows: int | None) -> Iterator[_Sheet]:
    import openpyxl
    from openpyxl.utils.cell import range_boundaries

    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    zeros_may_be_placeholders = _asks_to_be_calculated(content)
    for sheet in book.worksheets:
        if not is_wanted(sheet.title):
            yield _Sheet(sheet.title, hidden=True, rows=[], merged=[])
            continue
        sheet.reset_dimensions()  # other programs state them wrongly
        rows = []
        cells_left = usable_memory() // MEMORY_PER_BYTE
        # A tiny file can name a very distant cell, and openpyxl then yields every empty cell before it.
        for row in islice(sheet.iter_rows(), most_rows):
            rows.append([_as_text(cell.value, cell.number_format) for cell in row])
            cells_left -= len(row)
            if cells_left < 0 or len(rows) > _MOST_ROWS:
                raise ValueError
        with sheet._get_source() as source:  # the read-only mode reports neither formulas nor merged cells
            xml = source.read()
        for cells in _uncalculated(xml, zeros_may_be_placeholders):
            left, top, right, bottom = range_boundaries(cells.decode())
            for row in rows[top - 1 : bottom]:
                row[left - 1 : right] = [UNCALCULATED] * len(row[left - 1 : right])
        boxes = (range_boundaries(name.decode()) for name in _MERGED.findall(xml))
        merged = [(top - 1, bottom, left - 1) for left, top, _, bottom in boxes]
        yield _Sheet(sheet.title, sheet.sheet_state != "visible", rows, merged, book.epoch.year == 1904)


def _asks_to_be_calculated(workbook: bytes) -> bool:
    """Whether the workbook asks to be recalculated when it is opened.

    Programs that cannot calculate formulas set this flag, and a spreadsheet removes it on saving.
    """
    archive = zipfile.ZipFile(io.BytesIO(workbook))
    parts = [name for name in archive.namelist() if name.endswith("workbook.xml")]
    return any(_ASKS_TO_CALCULATE.search(archive.read(name)) for name in parts)


def _uncalculated(xml: bytes, zeros_may_be_placeholders: bool) -> Iterator[bytes]:
    """The cells or ranges of formulas with no result. For these, openpyxl stores nothing and XlsxWriter stores 0."""
    zeros: defaultdict[bytes, list[bytes]] = defaultdict(list)
    calculated_columns = set()
    for found in _FORMULA.finditer(xml):
        column = found["cell"].rstrip(b"0123456789")
        array = _ARRAY.search(found["formula"])
        cells = array[1] if array else found["cell"]
        if found["result"] == b"0":
            zeros[column].append(cells)
        elif found["result"] or b't="str"' in found["attributes"]:
            calculated_columns.add(column)
        else:
            yield cells
    if zeros_may_be_placeholders:
        # Where the program did store results, a 0 among them is a result too.
        for column in zeros.keys() - calculated_columns:
            yield from zeros[column]


def _xls_sheets(content: bytes, is_wanted: Callable[[str], bool], most_rows: int | None) -> Iterator[_Sheet]:
    import xlrd

    book = xlrd.open_workbook(file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO())

    def text(cell: xlrd.sheet.Cell) -> str:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return _as_text(xlrd.xldate_as_datetime(cell.value, book.datemode), "")
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        value = bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value
        return _as_text(value, style and style.format_str)

    for sheet in book.sheets():
        rows = [list(map(text, row)) for row in islice(sheet.get_rows(), most_rows)] if is_wanted(sheet.name) else []
        merged = [box[:3] for box in sheet.merged_cells]
        yield _Sheet(sheet.name, bool(sheet.visibility), rows, merged, book.datemode == 1)


def _unmerged(sheet: _Sheet, account: Account) -> list[list[str]]:
    """Copy a merged cell into each of its rows. It is not copied across, or a title would look like a header."""
    rows = sheet.rows
    filled = 0
    if sum(max(min(end, len(rows)) - top, 0) for top, end, _ in sheet.merged) > 1e6 + 10 * sum(map(len, rows)):
        raise _not_a_workbook(account.file)  # so many merged cells must overlap
    for top, end, column in sheet.merged:
        value = rows[top][column] if top < len(rows) and column < len(rows[top]) else ""
        if not value:
            continue
        for row in rows[top + 1 : end]:
            if any(row):
                row.extend([""] * (column + 1 - len(row)))
                row[column] = value
                filled += 1
    if filled:
        account.note("The value of a merged cell is used in each of its rows ({count:,} filled).", count=filled)
    return rows


def _as_text(value: object, number_format: str | None) -> str:
    if value is None:
        return ""
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value).replace("\xa0", " ")
    sign, shift = _percent(number_format or "")
    number = Decimal(repr(value)).scaleb(shift)
    text = str(int(number)) if number == number.to_integral_value() else f"{number:f}"
    if text[-4:-3] == ".":
        text += "0"  # 1.2340 cannot be mistaken for thousands, as 1.234 could
    return text + sign


@lru_cache(maxsize=256)
def _percent(number_format: str) -> tuple[str, int]:
    """The percent sign that a number format shows, if any, and the digits by which it shifts the decimal point.

    A quoted % is only text, and shifts nothing.
    """
    if "%" not in number_format:
        return "", 0
    unquoted = re.sub(r'"[^"]*"|[\\_*].', "", number_format)
    return "%", 2 if "%" in unquoted else 0


def _not_a_workbook(name: str) -> InputError:
    return InputError("{file} cannot be read as an Excel workbook. Save it as .xlsx or CSV.", file=name)


def refuse_large(path: Path, limit: int) -> None:
    """Refuse an untrusted file that is too large once it is read.

    A small workbook can unpack to a huge one, or have one distant cell that makes a huge table.
    """
    content = read_bytes(path, limit)
    try:
        fits = not content.startswith(EXCEL_SIGNATURES) or all(2 * cells <= limit for cells in _size_estimates(content))
    except Exception:
        raise _not_a_workbook(path.name) from None
    if not fits:
        raise too_large_error(path, limit)


def _size_estimates(workbook: bytes) -> Iterator[int]:
    """Estimates of a workbook's number of cells, the cheapest first. The caller stops at one that is too large."""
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
            rows = rows + 1
            widest = max(widest, len(row), 1)
            yield rows * widest
