"""Telling what a table of a network is: an edge list, a sensors' contact list or an adjacency matrix."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from epimesa.core.errors import InputError, Text, clipped
from epimesa.tables.reading import HEADER_WITHIN, TOTALS, Row, Table
from epimesa.tables.text import folded
from epimesa.tables.values import id_key, is_date, is_number, read_numbers

_STEMS = ("node", "id", "vertex", "person", "individual", "animal", "cow", "no", "pessoa", "vaca")


def _ends(*suffixes: str) -> set[str]:
    return {f"{stem}{gap}{suffix}" for stem in _STEMS for gap in ("", "_") for suffix in suffixes}


ALIASES = {
    "source": {"source", "src", "from", "origin", "origem", "de", "i", "u", "ego", "source_id", "from_id"}
    | _ends("1", "a"),
    "target": {"target", "dst", "to", "destination", "destino", "para", "j", "v", "alter", "target_id", "to_id"}
    | _ends("2", "b"),
    "weight": {
        "weight",
        "weights",
        "w",
        "peso",
        "count",
        "duration",
        "duracao",
        "strength",
        "value",
        "contacts",
        "contatos",
    },
    "time": {"time", "t", "timestamp", "date", "datetime", "tempo", "data", "hora"},
}
_NETWORKX_DATA = re.compile(r"\{.*\}")


@dataclass
class RawLinks:
    nodes: list[str]
    sources: list[str]
    targets: list[str]
    weights: list[float] | None
    directed: bool
    reading: Text
    skipped: int = 0
    ordered: bool = False  # `nodes` is the user's own numbering
    exact_ids: bool = False


def links_from_table(
    table: Table, options: Mapping[str, str], form: str | None, header: bool | None, directed: bool | None
) -> RawLinks:
    if form != "edges" and not options.keys() & ALIASES.keys():
        if matrix := _matrix(table, options, form == "matrix", directed):
            return matrix
        if form == "matrix" or (len(table.rows[-1].cells) > 12 and all(map(is_number, table.rows[-1].cells[1:]))):
            raise InputError(
                "{file} is not a square matrix with the same names on its rows and columns. "
                "For an edge list, add :source=COLUMN,target=COLUMN to the file's name.",
                file=table.name,
            )
    table.rows = [_without_braces(row, table.separator) for row in table.rows]
    _find_header(table, options, header)
    table.require_rows()
    return _edges(table, options)


def _matrix(table: Table, options: Mapping[str, str], stated: bool, directed: bool | None) -> RawLinks | None:
    for start in range(min(HEADER_WITHIN, len(table.rows))):
        count = len(table.rows) - start
        if not count - 1 <= max(len(row.cells) for row in table.rows[start : start + 50]) <= count:
            continue
        top, rows = table.rows[start].cells, table.rows[start + 1 :]
        names, first_column = top[-len(rows) :], 0
        if (
            len(rows) > 1
            and list(map(id_key, names)) == [id_key(row.cells[0]) for row in rows]
            and (len(set(names)) == len(rows) and (len(rows) > 2 or len(top) == len(rows) or not is_number(top[0])))
        ):
            first_column = 1
        elif len(top) != len(rows):  # no names on top either
            names, rows = [str(node) for node in range(count)], table.rows[start:]
        cells = [cell for row in rows for cell in row.cells[first_column:] if cell]
        if not rows or not all(names) or max(len(row.cells) for row in rows) > first_column + len(rows):
            continue
        if len(rows) ** 2 > 1e6 + 20 * sum(len(row.cells) for row in rows):  # names alone would make a vast matrix
            continue
        if not first_column and not (all(map(is_number, set(cells))) and len(rows[0].cells) == len(rows)):
            continue
        entries = Table(
            table.name, [Row(row.line, [row.cell(first_column + n)]) for row in rows for n in range(len(rows))], 0
        )
        weights = np.nan_to_num(read_numbers(replace(entries, separator=table.separator), 0, options)).reshape(
            len(rows), -1
        )
        # A few columns of numbers may be an edge list; a matrix shows itself by its empty diagonal.
        if stated or first_column or len(rows) > 5 or (len(rows) > 1 and not weights.diagonal().any()):
            return _matrix_links(weights, names, table.skipped + start, directed)
    return None


def _matrix_links(weights: np.ndarray, names: list[str], skipped: int, directed: bool | None) -> RawLinks:
    symmetric = np.array_equal(weights, weights.T)
    one_half = not np.tril(weights, -1).any() or not np.triu(weights, 1).any()
    directed = not (symmetric or one_half) if directed is None else directed
    sources, targets = np.nonzero(np.triu(weights) if symmetric and not directed else weights)
    ends = [names[node] for node in sources], [names[node] for node in targets]
    return RawLinks(names, *ends, weights[sources, targets].tolist(), directed, Text("a matrix"), skipped, ordered=True)


def _without_braces(row: Row, separator: str) -> Row:
    """NetworkX writes `a b {'weight': 2}`; a comment may follow a link."""
    if row.cell(2).startswith("{") and _NETWORKX_DATA.fullmatch(data := " ".join(row.cells[2:])):
        return Row(row.line, row.cells[:2] + re.findall(r"""['"]weight['"]:\s*([^\s,}]+)""", data))
    if separator == " " and "#" in row.cells:
        return Row(row.line, row.cells[: row.cells.index("#")])
    return Row(row.line, [*row.cells[:-1], row.cells[-1].split(" # ")[0].strip()]) if " # " in row.cells[-1] else row


def _find_header(table: Table, options: Mapping[str, str], header: bool | None) -> None:
    width = Counter(len(row.cells) for row in table.rows[:1000] if len(row.cells) > 1).most_common(1)
    if not width:
        raise InputError("{file} has one column. An edge list needs two: who meets whom.", file=table.name)
    ends = {folded(options[role]) for role in ("source", "target") if not options.get(role, "0").isdecimal()}
    for position, row in enumerate(table.rows[: 0 if header is False else HEADER_WITHIN]):
        names = set(map(folded, row.cells))
        usual = names & ALIASES["source"] and names & ALIASES["target"] and not any(map(is_number, row.cells))
        letters_as_ids = max(map(len, names)) == 1 and any(
            id_key(row.cells[0]) in map(id_key, other.cells) for other in table.rows[position + 1 : 1000]
        )
        if (ends and ends <= names) or (
            usual and not letters_as_ids and (table.separator != " " or len(names) <= width[0][0])
        ):
            return table.take_header(position)
    while len(table.rows) > 1 and _is_title(table.rows[0], width[0][0], table.separator):
        table.drop(1)
    if header or (header is None and _is_header(table)):
        table.take_header(0)


def _is_title(row: Row, width: int, separator: str) -> bool:
    if sum(map(bool, row.cells)) == 1:
        return not is_number(row.cells[0])
    return separator == " " and len(row.cells) > width and not is_number(row.cells[0])


def _is_header(table: Table) -> bool:
    first, rest = table.rows[0], table.rows[1:]
    if not rest or any(map(is_number, first.cells)):
        return False
    columns = [[row.cell(column) for row in rest[:1000] if row.cell(column)] for column in range(len(first.cells))]
    if any(cells and all(map(is_number, cells)) for cells in columns):
        return True
    shapes = {re.sub(r"\d+", "0", cell.casefold()) for row in rest for cell in row.cells}
    if any(re.sub(r"\d+", "0", cell.casefold()) in shapes for cell in first.cells) or max(map(len, first.cells)) == 1:
        return False
    raise table.error(
        first,
        "{row!r} may be a header or a link. Add :header=yes or :header=no to the file's name.",
        row=clipped(", ".join(first.cells)),
    )


def _edges(table: Table, options: Mapping[str, str]) -> RawLinks:
    source, target, weight, time = (
        None if options.get(role) == "none" else table.column(role, aliases, options)
        for role, aliases in ALIASES.items()
    )
    width = max(len(row.cells) for row in [table.header or table.rows[0], *table.rows])
    if source is None or target is None:
        left = [column for column in range(width) if column not in (source, target, weight, time)]
        if source is None and target is None and len(left) >= 2 and (len(left) == 2 or "weight" in options):
            source, target = left[:2]
        elif (source is None) != (target is None) and len(left) == 1:
            source, target = left[0] if source is None else source, left[0] if target is None else target
        else:
            source, target, weight, time = _infer_columns(table, width)
    elif table.header and weight is None and "weight" not in options:
        _refuse_possible_weights(
            table, [column for column in range(width) if column not in (source, target, time)], time
        )
    lone = [row for row in table.rows if not (row.cell(source) and row.cell(target))]
    table.rows = [row for row in table.rows if row.cell(source) and row.cell(target)]
    nodes = [row.cell(source) or row.cell(target) for row in lone]
    spaced_ids = any(" " in row.cell(source) for row in table.rows[:1000])
    nodes = [node for node in nodes if node and (spaced_ids or " " not in node)]  # the others are footnotes
    nodes = [node for node in nodes if folded(node) not in TOTALS]
    weights = None if time is None else [1.0] * len(table.rows)  # each sighting counts
    if weight is not None:
        weights = read_numbers(table, weight, options)
        for row, value in zip(table.rows, weights, strict=True):
            if value != value:
                raise table.error(row, "the weight is missing. Fill it in, or add :weight=none to the file's name.")
    names = [clipped(table.header.cell(column)) if table.header else str(column + 1) for column in (source, target)]
    reading = Text("links between columns {source} and {target}", source=names[0], target=names[1])
    if time is not None and weight is None:
        reading = Text("timed contacts between columns {source} and {target}", source=names[0], target=names[1])
    ends = [row.cell(source) for row in table.rows], [row.cell(target) for row in table.rows]
    return RawLinks(nodes, *ends, weights, False, reading, table.skipped + len(lone) - len(nodes))


def _refuse_possible_weights(table: Table, others: list[int], time: int | None) -> None:
    header = table.header or Row(0, [])
    for column in others if time is None else ():
        heading = header.cell(column)
        if folded(heading) not in ("", "id") and all(
            is_number(row.cell(column)) for row in table.rows[:50] if row.cells[1:]
        ):
            raise InputError(
                "{file}: the column {name!r} may hold weights. Add :weight={name} or :weight=none to the file's name.",
                file=table.name,
                name=clipped(heading),
            )


def _infer_columns(table: Table, width: int) -> tuple[int, int, int | None, int | None]:
    """Three unnamed columns are `i j weight` or `time i j`. The two that hold ids share their values."""
    rows = [row for row in table.rows if len(row.cells) >= 3]
    first, second, third = ([id_key(row.cells[column]) for row in rows] for column in range(3))
    first_numeric, third_numeric = all(map(is_number, set(first))), all(map(is_number, set(third)))
    left, right = _overlap(first, second), _overlap(second, third)
    rising = all(map(str.isdecimal, first)) and all(int(one) <= int(other) for one, other in pairwise(first))
    fractions = third_numeric and any(re.search(r"[.,]", cell) for cell in third)
    named = not all(map(is_number, set(second)))
    if rows and not fractions:
        dated = is_date(first[0]) or (first_numeric and not third_numeric and named)
        if dated or (rising and right > 2 * left + 0.1 and all(map(str.__ne__, second, third))):
            return 1, 2, None, 0
    if width == 3 and third_numeric and (left > 2 * right + 0.1 or ((fractions or named) and left >= right)):
        return 0, 1, 2, None
    raise InputError(
        "{file}: it is not clear which columns hold the two ends of a link. Add them to the file's name, by "
        "heading or number, as in :source=1,target=2,weight=3 or :time=1,source=2,target=3.",
        file=table.name,
    )


def _overlap(one: list[str], other: list[str]) -> float:
    return len(set(one) & set(other)) / max(1, len(set(one) | set(other)))
