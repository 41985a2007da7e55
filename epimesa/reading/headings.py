"""Recognising a column by its heading. `named`, `mentions` and `made_of` each make a test from a list of words."""

import re
from collections.abc import Callable
from functools import lru_cache

from epimesa.reading.text import folded

Test = Callable[[str], bool]
_LONGEST = 200
_LINKING = "of the de do da dos das del di em"


@lru_cache(maxsize=4096)
def plain(heading: str) -> str:
    """A heading as `folded` gives it, without a unit in brackets: "Age (years)" becomes "age"."""
    return folded(re.sub(r"\(.*\)|\[.*\]", "", heading[:_LONGEST])) or folded(heading[:_LONGEST])


@lru_cache(maxsize=4096)
def words(heading: str) -> tuple[str, ...]:
    """The words of a heading. FromNodeId, from_node_id and "From node (id)" have the same three; user1 has two."""
    return tuple(re.findall(r"\d+|[^\d_]+", folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading[:_LONGEST]))))


def named(names: str) -> Test:
    """A test of whether the whole heading is one of these names."""
    known = frozenset(names.split())
    return lambda heading: plain(heading) in known


def mentions(keywords: str) -> Test:
    """A test of whether the heading has any of these words."""
    known = frozenset(keywords.split())
    return lambda heading: not known.isdisjoint(words(heading))


def made_of(keywords: str, beside: str = "") -> Test:
    """A test of whether the heading has one of the `keywords`, and otherwise only words that are listed in `beside`.

    Any other word fails the test, since it may change the meaning.
    """
    needed = frozenset(keywords.split())
    allowed = frozenset(f"{keywords} {beside} {_LINKING}".split())

    def test(heading: str) -> bool:
        found = words(re.sub(r"\(.*\)|\[.*\]", "", heading[:_LONGEST])) or words(heading)
        return not needed.isdisjoint(found) and allowed.issuperset(found)

    return test


DATE_WORDS = "date dates data fecha datum dt datetime timestamp"
ID_WORDS = "id ids code cod codigo cd identifier identificacao"
# The days in each unit of time, by its names.
DAYS_IN = {
    name: days
    for days, names in {
        1 / 24: "hour hours hora horas",
        1.0: "day days dia dias",
        7.0: "week weeks wk semana semanas sem se epiweek isoweek",
        14.0: "biweek biweeks fortnight fortnights",
        365.25 / 12: "month months mes meses mo mos",
        365.25: "year years yr yrs ano anos",
    }.items()
    for name in names.split()
}


def unit_in(heading: str) -> float | None:
    """The number of days in the first unit of time that a heading names: 1 for "day of year"."""
    return next((DAYS_IN[word] for word in words(heading) if word in DAYS_IN), None)
