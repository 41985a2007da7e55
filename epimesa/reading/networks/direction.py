"""Whether an edge list's links are one-way, according to its comments, its headings or one of its columns."""

import re

import numpy as np

from epimesa.core.errors import Text
from epimesa.reading.dates import is_date
from epimesa.reading.networks import vocabulary
from epimesa.reading.networks.columns import LinkColumns
from epimesa.reading.table import Table
from epimesa.reading.text import folded

_KONECT = re.compile(r"%\s*(sym|asym|bip)\b")
_UNDIRECTED = re.compile(
    r"(^|_)(undirected|(not|non|nao)_(a_)?(directed|direcionad[ao]|dirigid[ao])|directed_(no|false|0))(_|$)"
)
_DIRECTED = re.compile(r"(^|_)(directed|digraph|direcionad[ao]|dirigid[ao])(?!_(by|por|pel[ao]|at|to)(_|$))(_|$)")
_BY_ROW = {"directed": True, "true": True, "yes": True, "undirected": False, "false": False, "no": False}


def konect_kind(table: Table) -> str | None:
    """The kind of network that a KONECT file declares on its first line: sym, asym or bip."""
    found = _KONECT.match(table.comments[0]) if table.comments else None
    return found[1] if found else None


def stated_direction(table: Table) -> bool | None:
    if kind := konect_kind(table):
        return kind == "asym"
    said = [folded(comment[:500]) for comment in table.comments]
    if any(map(_UNDIRECTED.search, said)):
        return False
    return True if any(map(_DIRECTED.search, said)) else None


def direction_by_row(table: Table) -> tuple[int, np.ndarray] | None:
    """The position of a column such as Gephi's Type, and whether it makes each row one-way."""
    for position in table.positions:
        if not vocabulary.is_direction(table.heading(position)):
            continue
        column = table.column(position)
        words = [value.lower() or "undirected" for value in column.values]
        says_directed = "directed" in "".join(column.values).lower() or folded(column.heading) == "directed"
        if set(words) <= _BY_ROW.keys() and says_directed:
            return position, column.each(map(_BY_ROW.get, words), bool)
    return None


def are_movements(table: Table, roles: LinkColumns) -> bool:
    """Whether the links are movements of animals, which go one way.

    That needs a word that says so, or two weaker signs together. The headings `from` and `to` alone are not enough,
    since many undirected lists use them.
    """
    ends = f"{table.heading(roles.source)} {table.heading(roles.target)}"
    others = [table.heading(position) for position in table.positions if position not in (roles.source, roles.target)]
    hinted = vocabulary.hints_one_way(ends)
    timed = roles.time is not None
    if vocabulary.is_one_way(ends):
        return True
    if not (hinted or vocabulary.is_from(ends)):
        return False
    between_places = vocabulary.is_a_place(ends)
    heads = any(map(vocabulary.is_head_count, others))
    amounts = any(map(vocabulary.is_amount, others))
    dated = roles.time is not None and table.holds(roles.time, is_date)
    return (
        heads
        or (amounts and (timed or hinted))
        or (between_places and (timed or hinted or amounts))
        or (hinted and dated)
    )


def warn_if_links_may_be_one_way(table: Table, roles: LinkColumns) -> None:
    """For links that are read as undirected only because nothing says otherwise."""
    ends = f"{table.heading(roles.source)} {table.heading(roles.target)}"
    if vocabulary.hints_one_way(ends) or (
        vocabulary.is_from(ends) and (roles.time is not None or vocabulary.is_a_place(ends))
    ):
        table.account.warn(
            "its links are read as going both ways. If they go only from the source to the target, add :directed=yes; "
            "if they go both ways, add :directed=no."
        )


def why_directed(table: Table, roles: LinkColumns) -> tuple[bool, Text | None]:
    """Whether the links are directed, and the reason to give the user."""
    if (stated := stated_direction(table)) is not None:
        return stated, Text("as the file says")
    if are_movements(table, roles):
        return True, Text("as the headings say; :directed=no makes them two-way")
    if "directed" not in table.options:
        warn_if_links_may_be_one_way(table, roles)
    return False, None
