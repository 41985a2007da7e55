"""Knowing a column by its heading. Each function here makes a test of headings from a list of folded words."""

import re
from collections.abc import Callable
from functools import lru_cache

from epimesa.reading.text import folded

Test = Callable[[str], bool]
_LONGEST = 200
_LINKING = "of the de do da dos das del di em"


@lru_cache(maxsize=4096)
def plain(heading: str) -> str:
    """Folded, and without its unit: "Age (years)" is the age."""
    return folded(re.sub(r"\(.*\)|\[.*\]", "", heading[:_LONGEST])) or folded(heading[:_LONGEST])


@lru_cache(maxsize=4096)
def words(heading: str) -> tuple[str, ...]:
    """FromNodeId, from_node_id and "From node (id)" have the same three; user1 has two."""
    return tuple(re.findall(r"\d+|[^\d_]+", folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading[:_LONGEST]))))


def named(names: str) -> Test:
    known = frozenset(names.split())
    return lambda heading: plain(heading) in known


def mentions(marks: str) -> Test:
    known = frozenset(marks.split())
    return lambda heading: not known.isdisjoint(words(heading))


def made_of(marks: str, beside: str = "") -> Test:
    """One of `marks`, with no other words than those `beside` it. A word that is not known may change the meaning."""
    needed, allowed = frozenset(marks.split()), frozenset(f"{marks} {beside} {_LINKING}".split())

    def test(heading: str) -> bool:
        own = words(re.sub(r"\(.*\)|\[.*\]", "", heading[:_LONGEST])) or words(heading)
        return not needed.isdisjoint(own) and allowed.issuperset(own)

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
    """The days in the unit that a heading names: the first, as in "day of year"."""
    return next((DAYS_IN[word] for word in words(heading) if word in DAYS_IN), None)
