"""Dates in cells, as seconds since 1970. A whole column is read at once, since its cells explain each other.

The standard library parses them, by strict formats. A lenient parser decides cell by cell, and makes 2032 of 32/03/24.
"""

import math
import re
from dataclasses import replace
from datetime import date, datetime, timedelta
from functools import lru_cache
from itertools import chain
from typing import NamedTuple

import numpy as np
import pandas as pd

from epimesa.core.errors import InputError, clipped
from epimesa.reading.options import DATE_ORDERS, choice
from epimesa.reading.table import TableColumn, is_error, is_missing, refuse_uncalculated
from epimesa.reading.text import folded
from epimesa.reading.workbooks import USUAL_FIRST_DAY

DAY = 86_400
_EPOCH = datetime(1970, 1, 1)
_EXCEL_DAYS = range(30_000, 60_000)  # 1982 to 2064; lower ones may as well be R's, which count from 1970
# How the months start in English, Portuguese, Spanish, Italian, French and German.
_MONTHS = (
    "jan|ene|genn|gen$ feb|fev mar apr|abr|avr may|mai|mag jun|giu|juin jul|lug|juil aug|ago|aou sep|set "
    "oct|out|ott|okt nov dec|dez|dic"
)
_MONTH = re.compile("|".join(f"({starts})" for starts in _MONTHS.split()))
_WEEKDAYS = {"martes", "martedi", "mardi", "settimana"}  # which start as months do
_CLOCK = re.compile(
    r"(\d{1,2})[:h](\d\d)(?::(\d\d)(?:[.,]\d+)?)?\s?([ap]m)?\s?(?:Z|UTC|GMT|[-+]\d\d(?::?\d\d)?)?", re.IGNORECASE
)
_BEFORE_CLOCK = re.compile(r"[ T,](?=\d\d?[:h]\d\d)")
_NUMERIC = re.compile(r"X?(\d{1,4})[-/._年] ?(\d{1,2})[-/._月] ?(\d{1,4})[.日]?")  # R puts X before a heading


class _Readings(NamedTuple):
    """They are the same if the cell leaves no doubt, and None if there is no such day."""

    day_first: float | None
    month_first: float | None


def seconds_of(day: date) -> float:
    return float((day - _EPOCH.date()).days * DAY)


def moment_of(seconds: float) -> datetime:
    return _EPOCH + timedelta(seconds=seconds)


def month_named(word: str) -> int | None:
    found = None if word in _WEEKDAYS else _MONTH.match(word)
    return found and found.lastindex


def is_date(cell: str) -> bool:
    """By its form: 31/02/2024 is a date, and a wrong one."""
    return _day_readings(_day_and_clock(cell)[0]) is not None


def is_excel_day(cell: str) -> bool:
    return re.fullmatch(r"\d{5}([.,]\d+)?", cell) is not None and int(cell[:5]) in _EXCEL_DAYS


def _day_and_clock(cell: str) -> list[str]:
    parts = _BEFORE_CLOCK.split(cell, 1)
    return parts if len(parts) == 2 else [cell, ""]


def _since_midnight(clock: str) -> float:
    """As written, whatever its zone; NaN if it is no time of day."""
    if not (found := _CLOCK.fullmatch(clock)):
        return math.nan if clock else 0
    hour = int(found[1]) % 12 + 12 * (found[4].lower() == "pm") if found[4] else int(found[1])
    return 3600 * hour + 60 * int(found[2]) + int(found[3] or 0) if hour <= 24 and int(found[2]) < 60 else math.nan


@lru_cache(maxsize=20_000)
def _day_readings(text: str) -> _Readings | None:
    if not 4 < len(text := text.rstrip(" ,")) < 80:
        return None
    if re.fullmatch(r"(18|19|20)\d{6}", text):
        return _Readings(day := _date_or_none(text[:4], text[4:6], text[6:]), day)
    if found := _NUMERIC.fullmatch(text):
        first, second, third = found.groups()
        if len(first) == 4:
            return _Readings(day := _date_or_none(first, second, third), day)
        return _Readings(_date_or_none(third, second, first), _date_or_none(third, first, second))
    digits = re.findall(r"\d+", text)
    months = [month for word in re.findall("[a-z]{3,}", folded(text)) if (month := month_named(word))]
    if len(digits) != 2 or len(months) != 1:
        return None
    day_of_month, year = digits[::-1] if len(digits[0]) == 4 else digits
    return _Readings(day := _date_or_none(year, str(months[0]), day_of_month), day)


def _date_or_none(year: str, month: str, day: str) -> float | None:
    try:
        form = "%Y %m %d" if len(year) > 2 else "%y %m %d"  # 69 is 1969, and 68 is 2068
        return seconds_of(datetime.strptime(f"{year:0>2} {month} {day}", form).date())
    except ValueError:
        return None


def _from_excel(cell: str, day_0: date) -> _Readings:
    seconds = seconds_of(day_0) + round(float(cell.replace(",", ".")) * DAY)
    return _Readings(seconds, seconds)


def read_dates(column: TableColumn, *, words_are_gaps: bool = False) -> np.ndarray:
    """With NaN for gaps, and for the likes of "unknown" if `words_are_gaps`."""
    refuse_uncalculated(column)
    parts = np.array(list(chain.from_iterable(map(_day_and_clock, column.values))), object)
    (day_of, days), (clock_of, clocks) = pd.factorize(parts[::2]), pd.factorize(parts[1::2])  # far fewer to parse
    since = np.fromiter(map(_since_midnight, clocks), float)[clock_of]
    if np.isnan(since).any():
        raise column.refusal_at(
            column.values[np.isnan(since).argmax()], "{value!r} is not a date. Write it as 2024-03-31."
        )
    return _days(replace(column, values=list(days), codes=day_of[column.codes]), words_are_gaps) + since[column.codes]


def _readings(day: str, day_0: date) -> _Readings | None:
    return _day_readings(day) or (_from_excel(day, day_0) if is_excel_day(day) else None)


def _days(column: TableColumn, words_are_gaps: bool) -> np.ndarray:
    written = [_readings(cell, column.table.day_0) for cell in column.values]
    if any(map(is_excel_day, column.values)):
        column.table.account.note("Numbers under {name!r} are read as Excel's days.", name=clipped(column.heading))
    order, seconds = _order(column, written), []
    for cell, readings in zip(column.values, written, strict=True):
        if readings and readings[order] is not None and _in_calendar(readings[order]):
            seconds.append(readings[order])
        elif is_missing(cell) or is_error(cell) or (words_are_gaps and not re.search(r"\d", cell)):
            seconds.append(math.nan)
        else:
            raise column.refusal_at(cell, "{value!r} is not a date. Write it as 2024-03-31.")
    return column.each(seconds)


def _in_calendar(seconds: float | None) -> bool:
    return seconds is not None and -3e10 < seconds < 3e10  # the years 1019 to 2920


def _order(column: TableColumn, written: list[_Readings | None]) -> int:
    """Which of the readings holds for this column."""
    table = column.table
    if stated := choice(table.options, "dates", DATE_ORDERS):
        return int(stated == "month-first")
    doubtful = None
    for cell, readings in zip(column.values, written, strict=True):
        if readings and readings[0] != readings[1]:
            if None in readings:
                return int(readings.day_first is None)
            doubtful = doubtful or cell
    if doubtful is None:
        return 0
    if table.separator == ";" or (doubtful.count(".") == 2 and doubtful[0] != "X"):  # marks of where days come first
        table.account.note("Dates are read with the day first; :dates=month-first changes that.")
        return 0
    raise column.refusal_at(
        doubtful,
        "{value!r} may have the day or the month first. Add :dates=day-first or :dates=month-first to the file's name.",
    )


def read_date(text: str, day_0: date = USUAL_FIRST_DAY) -> float:
    """One date, that can be read only one way. A day number counts from `day_0`."""
    written, clock = _day_and_clock(text)
    days = [day + _since_midnight(clock) for day in set(_readings(written, day_0) or ()) if day is not None]
    if len(days) != 1 or not _in_calendar(days[0]):
        raise InputError("{value!r} is not a date. Write it as 2024-03-31.", value=clipped(text))
    return days[0]


def last_moment(text: str, day_0: date = USUAL_FIRST_DAY) -> float:
    """The end of a day, unless the hour is given."""
    seconds = read_date(text, day_0)
    return seconds if ":" in text else seconds + DAY - 1


def shown(seconds: float) -> str:
    return moment_of(seconds).isoformat(" ").removesuffix(" 00:00:00")
