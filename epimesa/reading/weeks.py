"""Epidemiological weeks, and months. Each is dated at its last day, since a count covers the time up to its date."""

import calendar
import re
from datetime import date
from functools import lru_cache

import numpy as np
from epiweeks import Week

from epimesa.core.errors import InputError, clipped
from epimesa.reading.dates import DAY, moment_of, month_named, seconds_of
from epimesa.reading.headings import mentions
from epimesa.reading.options import choice
from epimesa.reading.table import Table
from epimesa.reading.text import folded

MMWR, ISO = "mmwr", "iso"  # Sunday to Saturday, as in the CDC's and SINAN's tables; and Monday to Sunday
_SYSTEMS = {MMWR: "cdc", ISO: "iso"}
_YEAR = r"(?P<year>(?:18|19|20|21)\d\d)"
_MARK = r"(?:w|wk|week|ew|s|se|sem|semana)"
_CODES = [
    re.compile(rf"{_YEAR}(?:_?(?P<mark>{_MARK})_?|_m?|m|(?=\d\d))(?P<number>\d\d?)"),
    re.compile(rf"(?P<mark>{_MARK})?_?(?P<number>\d\d?)_(?:de_|of_)?{_YEAR}"),
]
_says = {ISO: mentions("iso isoweek"), MMWR: mentions("mmwr cdc epi epiweek se sem epidemiologica epidemiological")}

Period = tuple[int, int]  # a year, and a week or a month of it


def period_code(cell: str) -> tuple[Period, bool] | None:
    """The period in a code such as 202301, 2023-W01 or 01/2023, and whether a letter says that it is a week."""
    found = next(filter(None, (code.fullmatch(folded(cell)) for code in _CODES)), None) if len(cell) < 30 else None
    if found is None or not 1 <= int(found["number"]) <= 53:
        return None
    return (int(found["year"]), int(found["number"])), bool(found["mark"])


def named_month(cell: str) -> Period | None:
    """The year and the month in a cell such as March 2024, mar/24 or 2024-Mar."""
    text = folded(cell) if len(cell) < 30 else ""
    if found := re.fullmatch(r"([a-z]{3,})_?(?:de_)?(\d\d|[12]\d{3})", text):
        name, digits = found.groups()
    elif found := re.fullmatch(r"([12]\d{3})_([a-z]{3,})", text):
        digits, name = found.groups()
    else:
        return None
    if not digits[0].isascii() or not (month := month_named(name)):
        return None
    year = int(digits)
    if len(digits) == 2:
        year += 2000 if year < 69 else 1900
    return year, month


def month_end(year: int, month: int) -> float | None:
    return seconds_of(date(year, month, calendar.monthrange(year, month)[1])) if 1 <= month <= 12 else None


@lru_cache(maxsize=20_000)
def week_end(year: int, week: int, system: str) -> float | None:
    try:
        return seconds_of(Week(year, week, _SYSTEMS[system]).enddate())
    except ValueError:
        return None


def stated_system(table: Table) -> str | None:
    stated = choice(table.options, "weeks", (MMWR, ISO, "sinan"))
    return MMWR if stated == "sinan" else stated


def week_system(table: Table, weeks: list[Period], heading: str, example: str) -> str:
    """Whether the weeks are MMWR or ISO weeks. The two differ by a day, and in which years have 53 weeks."""
    if stated := stated_system(table):
        return stated
    ordered = sorted(set(weeks))
    ends = {system: [week_end(*week, system) for week in ordered] for system in _SYSTEMS}
    possible = [system for system in _SYSTEMS if None not in ends[system]]
    hinted = [system for system in possible if _says[system](heading)]
    if hinted:
        return hinted[-1]
    if len(possible) == 1:
        return possible[0]
    if not possible:
        return min(_SYSTEMS, key=lambda system: ends[system].count(None))
    steps = {system: np.diff(np.array(ends[system], float)) for system in _SYSTEMS}
    if (steps[MMWR] == steps[ISO]).all():
        return ISO if "-W" in example else MMWR
    gaps = {system: int((steps[system] > 7 * DAY).sum()) for system in _SYSTEMS}
    if gaps[MMWR] == gaps[ISO] and "-W" not in example:
        raise table.account.refusal(
            "its weeks may be MMWR (SINAN) or ISO weeks, which differ in these years. "
            "Add :weeks=mmwr or :weeks=iso to the file's name."
        )
    return ISO if "-W" in example else min(gaps, key=gaps.__getitem__)


def period_end(seconds: np.ndarray, every: str, system: str) -> np.ndarray:
    """The last day of the day, week or month that holds each moment."""
    days, day_of_moment = np.unique(seconds // DAY * DAY, return_inverse=True)
    dates = [moment_of(day).date() for day in days]
    if every == "week":
        days = np.array([seconds_of(Week.fromdate(day, _SYSTEMS[system]).enddate()) for day in dates])
    elif every == "month":
        days = np.array([month_end(day.year, day.month) for day in dates])
    return days[day_of_moment]


def read_period(text: str, every: str, system: str) -> float | None:
    """The last day of a week or a month that an option names; None if it names neither."""
    code = period_code(text)
    month = named_month(text)
    if month:
        end = month_end(*month)
    elif code:
        period, says_week = code
        end = week_end(*period, system) if says_week or every == "week" else month_end(*period)
    else:
        return None
    if end is None:
        raise InputError("{value!r} is not a date. Write it as 2024-03-31.", value=clipped(text))
    return end
