"""Numbers and dates in a table's cells. A whole column is read at once, since its cells explain each other."""

import datetime
import math
import re
from collections.abc import Mapping

from epimesa.core.errors import InputError, clipped
from epimesa.tables.reading import Row, Table
from epimesa.tables.text import folded

MISSING = frozenset({"", "-", "–", "—", "?", ".", "na", "n/a", "#n/a", "#n/d", "n/d", "nd", "nan", "null", "none"})
_NUMBER = re.compile(r"[-+−]?(\d[\d.,' \u202f]*|[.,]\d+)(e[-+]?\d+)?\s*%?", re.IGNORECASE)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_MONTHS = "jan fev|feb mar abr|apr mai|may jun jul ago|aug set|sep out|oct nov dez|dec".split()  # noqa: SIM905
_CLOCK = re.compile(r"[ T,]+(\d{1,2}):(\d\d)(?::(\d\d)(?:\.\d+)?)?\s*([ap]m)?\s*(?:Z|[-+]\d\d:?\d\d)?$", re.IGNORECASE)
_NUMERIC_DATE = re.compile(r"(\d{1,4})[-/.](\d{1,2})[-/.](\d{1,4})")


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def read_numbers(table: Table, column: int, options: Mapping[str, str], *, counts: bool = False) -> list[float]:
    """A column of numbers from zero up, with NaN for gaps. In `counts`, 1.234 and 1,234 may be thousands."""
    mark = _decimal_mark(table, column, options, counts)
    numbers = []
    for row in table.rows:
        cell = row.cell(column)
        try:
            numbers.append(math.nan if cell.lower() in MISSING else _number(cell, mark))
        except ValueError:
            raise table.error(
                row, "{value!r} is not a number from zero up. Correct it or leave it empty.", value=clipped(cell)
            ) from None
    return numbers


def _number(cell: str, mark: str) -> float:
    whole, point, rest = cell.removesuffix("%").strip().lstrip("+").partition(mark)
    if re.fullmatch(r"[1-9]\d{0,2}([.,' \u202f]\d{3})+", whole):
        whole = re.sub(r"\D", "", whole)
    if "e" not in cell.lower() and not whole.isdecimal() and whole:
        raise ValueError
    number = float(whole + ("." if point else "") + rest) / (100 if cell.endswith("%") else 1)
    if not 0 <= number < math.inf:
        raise ValueError
    return number


def _decimal_mark(table: Table, column: int, options: Mapping[str, str], counts: bool) -> str:
    if "decimal" in options:
        if options["decimal"] not in ("comma", "point"):
            raise InputError("The option decimal is comma or point.")
        return "," if options["decimal"] == "comma" else "."
    doubtful = None
    for row in table.rows:
        cell = row.cell(column)
        marks = [char for char in cell if char in ".,"]
        if not marks or not is_number(cell):
            continue
        if _GROUPED.fullmatch(cell):
            doubtful = doubtful or (row, marks[0])
        elif marks.count(marks[-1]) == 1:
            return marks[-1]
        else:
            return "," if marks[-1] == "." else "."
    if doubtful is None or (doubtful[1] == "." and table.separator != ";" and not counts):
        return "."
    if doubtful[1] == "," and table.separator == ";" and not counts:
        return ","
    raise table.error(
        doubtful[0],
        "{value!r} may have a decimal mark or a thousands mark. "
        "Add :decimal=comma or :decimal=point to the file's name.",
        value=doubtful[0].cell(column),
    )


def is_date(cell: str) -> bool:
    return _date_parts(cell) is not None


def _date_parts(cell: str) -> tuple[int, int, int, bool] | None:
    """Year, then month and day if the last item is true; otherwise the two in the order written."""
    text = _CLOCK.sub("", cell).strip()
    if compact := re.fullmatch(r"((?:19|20)\d\d)(\d\d)(\d\d)", text):
        return int(compact[1]), int(compact[2]), int(compact[3]), True
    if found := _NUMERIC_DATE.fullmatch(text):
        first, second, third = map(int, found.groups())
        return (first, second, third, True) if len(found[1]) == 4 else (_full_year(third), first, second, False)
    words, digits = re.findall("[a-z]{3,}", folded(text)), re.findall(r"\d+", text)
    months = [number for word in words for number, names in enumerate(_MONTHS, 1) if word[:3] in names.split("|")]
    if len(months) == 1 and len(digits) == 2:
        day, year = digits[::-1] if len(digits[0]) == 4 else digits
        return _full_year(int(year)), months[0], int(day), True
    return None


def _full_year(year: int) -> int:
    return year if year > 99 else year + (2000 if year < 69 else 1900)  # as POSIX has it


def read_dates(table: Table, column: int, options: Mapping[str, str]) -> list[datetime.datetime | None]:
    """A column of dates, with None for gaps."""
    written = {row.line: _date_parts(row.cell(column)) for row in table.rows}
    day_first = _day_first(table, column, options, written)
    dates: list[datetime.datetime | None] = []
    for row in table.rows:
        cell = row.cell(column)
        try:
            dates.append(None if cell.lower() in MISSING else _date(cell, written[row.line], day_first))
        except ValueError:
            raise table.error(row, "{value!r} is not a date. Write it as 2024-03-31.", value=clipped(cell)) from None
    return dates


def _date(cell: str, parts: tuple[int, int, int, bool] | None, day_first: bool) -> datetime.datetime:
    if parts is None:
        raise ValueError
    year, first, second, settled = parts
    date = (
        datetime.datetime(year, second, first) if day_first and not settled else datetime.datetime(year, first, second)
    )
    if clock := _CLOCK.search(cell):
        hour = int(clock[1]) % 12 + 12 * (clock[4].lower() == "pm") if clock[4] else int(clock[1])
        date = date.replace(hour=hour, minute=int(clock[2]), second=int(clock[3] or 0))
    return date


def read_date(text: str) -> datetime.datetime:
    """One date that can be read only one way."""
    parts = _date_parts(text)
    try:
        return _date(text, parts if parts and parts[3] else None, False)
    except ValueError:
        raise InputError("{value!r} is not a date. Write it as 2024-03-31.", value=clipped(text)) from None


def _day_first(
    table: Table, column: int, options: Mapping[str, str], written: Mapping[int, tuple[int, int, int, bool] | None]
) -> bool:
    if "dates" in options:
        if options["dates"] not in ("day-first", "month-first"):
            raise InputError("The option dates is day-first or month-first.")
        return options["dates"] == "day-first"
    doubtful: Row | None = None
    for row in table.rows:
        _, first, second, settled = written[row.line] or (0, 0, 0, True)
        if not settled and (first > 12) != (second > 12):
            return first > 12
        if not settled and first != second and first <= 12:
            doubtful = doubtful or row
    # Where spreadsheets use semicolons, and where dates have dots, the day comes first.
    if doubtful is None or table.separator == ";" or doubtful.cell(column).count(".") == 2:
        return True
    raise table.error(
        doubtful,
        "{value!r} may have the day or the month first. Add :dates=day-first or :dates=month-first to the file's name.",
        value=doubtful.cell(column),
    )


def id_key(name: object) -> str:
    """Ids match whatever their case, and 7.0 from a spreadsheet is 7."""
    return re.sub(r"^(\d+)[.,]0{1,2}$", r"\1", str(name).strip().casefold())
