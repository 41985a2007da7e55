"""The parameter `first_cases`: individuals whom the user names, in place of the random first cases."""

import re
from collections.abc import Sequence
from functools import cached_property

from epimesa.core.errors import InputError, Text, clipped
from epimesa.core.parameters import declare
from epimesa.core.report import Fact
from epimesa.reading.ids import id_key, with_nearest

_ITEM = re.compile(r'"([^"]*)"|([^",;]+)')


def first_cases_parameter(ids: str) -> str | None:
    help = f"In place of the random first cases: {ids}, separated by spaces or commas."
    return declare(None, "First cases, by id", help, listing=True)


def rows_named(text: str | None, ids: Sequence[str] | range) -> tuple[int, ...]:
    """The positions in `ids` of those named, in rising order. An id with a comma in it goes in double quotes."""
    if text is None:
        return ()
    finder = Finder(ids)
    if (whole := finder.find(text)) is not None:
        return (whole,)
    rows = set()
    for quoted, plain in _ITEM.findall(text.strip("[]")):
        is_one_id = quoted or finder.find(plain) is not None  # An id may have spaces in it.
        names = [quoted or plain] if is_one_id else plain.split()
        rows |= {finder.require(name) for name in names}
    if not rows:
        raise InputError("first_cases names nobody. Give ids, or leave it empty.")
    return tuple(sorted(rows))


class Finder:
    """Finds the row of an id: as it is written, or else by its `id_key`."""

    def __init__(self, ids: Sequence[str] | range) -> None:
        self.ids = ids
        self.exact = {} if isinstance(ids, range) else {name: row for row, name in enumerate(ids)}

    @cached_property
    def loose(self) -> dict[str, int | None]:
        """The row for each `id_key`, or None where two ids share one.

        It is made only when needed, since it goes through every id and a fit reads its settings for each simulation.
        """
        rows: dict[str, int | None] = {}
        for name, row in self.exact.items():
            key = id_key(name)
            rows[key] = None if key in rows else row
        return rows

    def find(self, name: str) -> int | None:
        name = name.strip()
        if isinstance(self.ids, range):
            known = re.fullmatch(r"[0-9]{1,12}", name) and int(name) in self.ids
            return self.ids.index(int(name)) if known else None
        if name in self.exact or "," in name:
            return self.exact.get(name)
        return self.loose.get(id_key(name))

    def require(self, name: str) -> int:
        if (row := self.find(name)) is not None:
            return row
        first, last = self.ids[0], self.ids[-1]
        message = Text(
            "first_cases names {name!r}, and nobody has that id. The ids run from {first} to {last}.",
            name=clipped(name.strip()),
            first=clipped(first),
            last=clipped(last),
        )
        raise InputError(with_nearest(message, name, self.ids))


def named_facts(text: str | None) -> list[Fact]:
    """Show the ids among the facts, so that a user who typed a number of cases sees that it was read as an id."""
    return [] if text is None else [Fact("first_cases", "Ids of the first cases", clipped(text))]
