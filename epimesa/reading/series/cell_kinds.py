"""Tests of whether one cell looks like a time or a number. They serve to find the columns before any is read."""

import re

from epimesa.reading import dates, weeks
from epimesa.reading.headings import DAYS_IN
from epimesa.reading.numbers import is_number
from epimesa.reading.text import folded
from epimesa.reading.workbooks import UNCALCULATED

_WORD_AND_NUMBER = re.compile(r"([^\W\d_]{1,9})[ ._]{0,2}(\d{1,4})")
_DAYS_IN_UNIT = DAYS_IN | {"w": 7.0, "s": 7.0, "d": 1.0, "ew": 7.0}


def is_period(cell: str) -> bool:
    """Whether a cell names a week or a month of a year, such as 2024-W13 or Mar-24."""
    return bool(weeks.period_code(cell) or weeks.named_month(cell))


def numbered_period(cell: str) -> tuple[str, float] | None:
    """For a cell such as "Week 3", the number as it is written and the days in the unit."""
    found = _WORD_AND_NUMBER.fullmatch(cell)
    unit = found and _DAYS_IN_UNIT.get(folded(found[1]))
    return (found[2], unit) if found and unit else None


def may_be_number(cell: str) -> bool:
    """A formula with no result counts as a number, so that its column is refused and no other is taken instead."""
    return is_number(cell) or cell == UNCALCULATED


def is_time(cell: str) -> bool:
    return may_be_number(cell) or dates.is_date(cell) or is_period(cell) or numbered_period(cell) is not None
