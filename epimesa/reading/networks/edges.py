"""A table with a row for each link, sighting or movement."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from epimesa.core.errors import InputError, Text
from epimesa.reading import dates
from epimesa.reading.ids import read_ids
from epimesa.reading.networks import direction, vocabulary
from epimesa.reading.networks.columns import LinkColumns, find_header, find_roles
from epimesa.reading.networks.tidy import RawLinks, require_plausible_size
from epimesa.reading.numbers import is_number, read_numbers
from epimesa.reading.options import number
from epimesa.reading.rows import is_total, keep_where, skip_units
from epimesa.reading.table import Table
from epimesa.reading.totals import says_total

_NETWORKX_DATA = re.compile(r"""(?m)^([^{}\n]*[^{}\n"]([ \t,;|]))"?(\{[^\n]*\})"?[ \t]*$""")
_REMARK = re.compile(r"(?m)^([^#\n]*[^#\n ]) +#(?: +[^\d\s#][^#\n]*| *)$")


def without_remarks(text: str) -> str:
    """Replace NetworkX's `{'weight': 2}` after a link by the weight alone, and remove comments after links."""

    def weight_alone(line: re.Match[str]) -> str:
        return line[1] + "".join(re.findall(r"""['"]weight['"]+: ?(?:np\.\w+\()?([^\s,})]+)""", line[3])[:1])

    text = _NETWORKX_DATA.sub(weight_alone, text) if "{" in text else text
    return _REMARK.sub(r"\1", text) if " #" in text else text


def edges_in(table: Table) -> RawLinks:
    konect = direction.konect_kind(table)
    if not konect:
        find_header(table)
    skip_units(table)
    table.require_rows()
    roles = _konect_roles(table) if konect and not table.options.keys() & {"source", "target"} else find_roles(table)
    keep_where(table, (roles.source, roles.target))
    direction_column, one_way = direction.direction_by_row(table) or (None, None)
    why: Text | None
    if one_way is None:
        directed, why = direction.why_directed(table, roles)
    else:
        directed = bool(one_way.any())
        why = Text("as the file says")
    roles = _with_amounts(table, roles, directed)
    nodes, sources, targets = _ends(table, roles, two_kinds=konect == "bip")
    linked = (sources >= 0) & (targets >= 0) & _in_span(table, roles) & _near(table, roles)
    weights = _weights(replace(table, rows=table.rows[linked]), roles, counted=bool(konect))
    sources, targets = sources[linked], targets[linked]
    if one_way is not None and directed and "directed" not in table.options:  # its undirected rows go both ways
        back = ~one_way[linked]
        sources, targets = np.r_[sources, targets[back]], np.r_[targets, sources[back]]
        weights = None if weights is None else np.r_[weights, weights[back]]
    if why is None and weights is not None and roles.time is None and "directed" not in table.options:
        _warn_of_unequal_weights(table, sources, targets, weights)
    table.note_unused(*vars(roles).values(), direction_column)
    if konect in ("sym", "asym"):
        nodes += _unlinked(table, nodes)
    return RawLinks(nodes, sources, targets, weights, directed, _reading(table, roles), why)


def _konect_roles(table: Table) -> LinkColumns:
    if table.width < 2:
        raise InputError("{file} has one column. An edge list needs two: who meets whom.", file=table.account.file)
    weight = 2 if table.width > 2 else None
    if "weight" in table.options:
        weight = table.find("weight")
    return LinkColumns(source=0, target=1, weight=weight, time=3 if table.width > 3 else None)


def _unlinked(table: Table, nodes: list[str]) -> list[str]:
    """All the nodes that KONECT's second line declares, so that those with no links are kept. They count from 1."""
    sizes = re.fullmatch(r"%\s*\d+\s+(\d{1,9})\s+\d+", table.comments[1]) if len(table.comments) > 1 else None
    if not sizes or not all(map(str.isdecimal, nodes)):
        return []
    try:
        require_plausible_size(int(sizes[1]), 8 * len(table))
    except ValueError:
        raise table.account.refusal(
            "its second line declares far more nodes than it links. Remove that line."
        ) from None
    numbered = list(map(str, range(1, int(sizes[1]) + 1)))
    return numbered if set(nodes) <= set(numbered) else []


def _reading(table: Table, roles: LinkColumns) -> Text:
    ends = {"source": table.name(roles.source), "target": table.name(roles.target)}
    if roles.weight is not None:
        return Text(
            "links between columns {source} and {target}, weighted by {weight}", weight=table.name(roles.weight), **ends
        )
    if roles.time is not None:
        return Text("timed contacts between columns {source} and {target}, weighted by their number", **ends)
    return Text("links between columns {source} and {target}", **ends)


def _with_amounts(table: Table, roles: LinkColumns, directed: bool) -> LinkColumns:
    """Take an unused column of numbers as the weights, or ask the user about it. None is ignored silently."""
    if roles.weight is not None or "weight" in table.options or not table.header:
        return roles
    numeric = [
        position
        for position in table.positions
        if position not in vars(roles).values() and table.heading(position) and table.holds(position, is_number)
    ]
    amounts = [position for position in numeric if vocabulary.is_amount(table.heading(position))]
    if amounts and (directed or roles.time is not None):
        return replace(roles, weight=table.only("weight", amounts))
    for position in numeric:
        heading = table.heading(position)
        if (
            vocabulary.is_label(heading)
            or any(test(heading) for test in vocabulary.TIME)
            or table.holds(position, dates.is_date)
        ):
            continue
        if roles.time is None or directed:
            raise InputError(
                "{file}: the column {name!r} may hold weights. "
                "Add :weight={column} or :weight=none to the file's name.",
                file=table.account.file,
                name=table.name(position),
                column=table.option_for(position),
            )
        table.account.warn(
            "the column {name!r} is not used. If it holds weights, add :weight={column}.",
            name=table.name(position),
            column=table.option_for(position),
        )
        break
    return roles


def _ends(table: Table, roles: LinkColumns, *, two_kinds: bool) -> tuple[list[str], np.ndarray, np.ndarray]:
    """The ids, and the index among them of each row's source and target. The index is -1 where a row has none."""
    both = table.rows.column(np.array([roles.source, roles.target]))
    column = table.column_of(both.ravel(), np.tile(table.rows.lines, 2))
    ids = read_ids(column)
    ends = column.codes.reshape(2, -1).copy()
    given = np.array(list(map(bool, ids)))[ends]
    if unknown := [cell for cell, name in zip(column.values, ids, strict=True) if cell and not name]:
        table.account.warn(
            "{cell!r} is taken to mean no id, so its rows make no links ({count:,}). If it is an id, rename it.",
            cell=unknown[0],
            count=int((~given & (both > 0)).any(axis=0).sum()),
        )
    if (lacks_source := (both[0] == 0) & given[1]).any():
        table.account.warn(
            "rows with no {name!r} make no links ({count:,}, from line {line}). "
            "If a blank means the one above, fill it in.",
            name=table.name(roles.source),
            count=int(lacks_source.sum()),
            line=int(table.rows.lines[lacks_source][0]),
        )
    ends[~given] = -1
    _drop_captions(table, ids, ends)
    if two_kinds:  # each kind is numbered from 1, so the same number is two nodes
        ends[1] += len(ids) * (ends[1] >= 0)
        ids = [f"{side}{name}" for side in "ab" for name in ids]
        table.account.note("It has two kinds of node, whose ids here start with a and b.")
    isolated = ends.max(axis=0)[ends.min(axis=0) < 0]
    used = pd.unique(np.r_[isolated, ends.ravel()])
    new_index = np.full(len(ids) + 1, -1)
    used = used[used >= 0]
    new_index[used] = np.arange(len(used))
    return [ids[index] for index in used], new_index[ends[0]], new_index[ends[1]]


def _drop_captions(table: Table, ids: list[str], ends: np.ndarray) -> None:
    """A row with one id is an isolated node; unless that is a footnote, or a total."""
    lone = np.flatnonzero((ends >= 0).sum(axis=0) == 1)
    ids_have_spaces = any(" " in ids[index] for index in ends[0, (ends >= 0).all(axis=0)][:1000])
    for row in lone.tolist():
        name = ids[ends[:, row].max()]
        has_number = any(is_number(cell) for cell in table.rows.row(row) if cell != name)
        total = is_total(name) and (says_total(name) or has_number)  # Soma with no number beside it is the town
        if total or (" " in name and (not ids_have_spaces or ": " in name)):
            ends[:, row] = -1
            table.account.skip(Text("totals") if total else Text("footnotes"))


def _in_span(table: Table, roles: LinkColumns) -> np.ndarray:
    """Which rows lie between from= and to=."""
    options = table.options
    inside = np.ones(len(table), bool)
    if not options.keys() & {"from", "to"}:
        return inside
    if roles.time is None:
        raise table.account.refusal("from= and to= need a column of times. Name it with :time=COLUMN.")
    dated = table.holds(roles.time, dates.is_date) or any(dates.is_date(options.get(end, "")) for end in ("from", "to"))
    times = (dates.read_dates if dated else read_numbers)(table.column(roles.time))
    if "from" in options:
        inside &= times >= (dates.read_date(options["from"]) if dated else number(options, "from"))
    if "to" in options:
        inside &= times <= (dates.last_moment(options["to"]) if dated else number(options, "to"))
    if not inside.any():
        raise table.account.refusal("it has nothing between from= and to=. Give an earlier from= or a later to=.")
    table.account.skip(Text("rows outside from= and to="), (~inside).sum())
    return inside


def _near(table: Table, roles: LinkColumns) -> np.ndarray | bool:
    """Which rows have a distance no greater than within=."""
    within = number(table.options, "within")
    if roles.distance is None:
        if within is not None:
            raise table.account.refusal("within= needs a column of distances. Name it with :distance=COLUMN.")
        return True
    if within is None:
        if roles.weight != roles.distance:
            table.account.note(
                "{name!r} is not a weight; :within=10 keeps the rows where it is 10 or less.",
                name=table.name(roles.distance),
            )
        return True
    near = read_numbers(table.column(roles.distance)) <= within
    table.account.skip(Text("rows not within {within:g}", within=within), (~near).sum())
    return near


def _weights(table: Table, roles: LinkColumns, *, counted: bool) -> np.ndarray | None:
    if roles.weight is None:
        each_counts = roles.time is not None or (counted and "weight" not in table.options)
        return np.ones(len(table)) if each_counts else None
    column = table.column(roles.weight)
    weights = read_numbers(
        column, counts=vocabulary.is_head_count(column.heading) or vocabulary.is_amount(column.heading)
    )
    if np.isnan(weights).any():
        raise table.account.refusal_at(
            table.rows.lines[np.isnan(weights)][0],
            "the weight is missing. Fill it in, or add :weight=none to the file's name.",
        )
    return weights


def _warn_of_unequal_weights(table: Table, sources: np.ndarray, targets: np.ndarray, weights: np.ndarray) -> None:
    """Warn if undirected links are listed in both directions with different weights."""
    size = max(sources.max(initial=0), targets.max(initial=0)) + 1
    totals = pd.Series(weights).groupby(sources * size + targets).sum()
    back = totals.reindex(totals.index % size * size + totals.index // size).to_numpy()
    if (unequal := int((np.abs(back - totals.to_numpy()) > 0).sum()) // 2) and not table.account.warnings:
        table.account.warn(
            "pairs that are listed both ways with unequal weights are merged ({count:,}). "
            ":directed=yes keeps them apart.",
            count=unequal,
        )
