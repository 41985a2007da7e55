"""An adjacency matrix, with or without names."""

import numpy as np

from epimesa.core.errors import Text
from epimesa.reading.ids import id_key, read_ids
from epimesa.reading.networks.tidy import RawLinks
from epimesa.reading.numbers import is_number, read_numbers
from epimesa.reading.options import Options, flag
from epimesa.reading.rows import is_total
from epimesa.reading.table import HEADER_WITHIN, Table, is_missing
from epimesa.reading.totals import says_total, sums_the_others, warn_of_possible_total


def matrix_in(table: Table, stated: bool) -> RawLinks | None:
    """The links of a table that is a square matrix, or else None. `stated` means that an option says it is one."""
    for start in range(min(HEADER_WITHIN, len(table))):
        count = len(table) - start
        if not count - 1 <= table.rows[start : start + 50].width <= count:
            continue
        top = table.rows.row(start)
        rows = table.rows[start + 1 :]
        names = top[-len(rows) :]
        labels = rows.words[rows.column(0)]
        labelled = (
            len(rows) > 1
            and len(set(names)) == len(rows)
            and (len(rows) > 2 or len(top) == len(rows) or not is_number(top[0]))
            and all(map(_same, names, labels))
        )
        if labelled:
            names = [
                name if id_key(name) == id_key(label) else label for name, label in zip(names, labels, strict=True)
            ]
        elif len(top) != len(rows):  # no names on top either
            names = [str(node) for node in range(count)]
            rows = table.rows[start:]
        size = len(rows)
        first_column = 1 if labelled else 0
        if not size or not all(names) or rows.width > first_column + size:
            continue
        if size**2 > 1e6 + 20 * rows.widths.sum():  # a long list of names with no numbers would make a huge matrix
            continue
        entries = table.column_of(rows.column(first_column + np.arange(size)).T.ravel(), rows.lines.repeat(size))
        numeric = all(is_number(cell) or is_missing(cell) for cell in entries.values)
        is_plausible = (numeric or size > 2) if labelled else (numeric and rows.widths[0] == size)
        if not is_plausible:
            continue
        weights = np.nan_to_num(read_numbers(entries)).reshape(size, size)
        # A small square of numbers may be an edge list, so it counts as a matrix only if its diagonal is empty.
        if stated or labelled or size > 5 or (size > 1 and not weights.diagonal().any()):
            table.account.skip(Text("title lines"), start)
            if labelled:
                read_ids(
                    table.column_of(rows.column(0), rows.lines)
                )  # only to refuse ids that a spreadsheet has damaged
            if labelled and _ends_in_totals(table, names[-1], weights):
                table.account.skip(Text("totals"))
                names = names[:-1]
                weights = weights[:-1, :-1]
            return matrix_links(weights, names, table.options, Text("a matrix"))
    return None


def _ends_in_totals(table: Table, name: str, weights: np.ndarray) -> bool:
    """Whether the last row and column add up the others. If they are named Total, it is enough that one does."""
    if not is_total(name):
        return False
    if not says_total(name):
        return sums_the_others(weights, -1) and sums_the_others(weights.T, -1)
    empty = not weights[-1].any() and not weights[:, -1].any()
    if empty or sums_the_others(weights[:, :-1], -1) or sums_the_others(weights.T[:, :-1], -1):
        return True
    warn_of_possible_total(table, name, -1)
    return False


def _same(heading: str, label: str) -> bool:
    """Whether a column's heading names a row. R writes the heading 7 as X7, and "a b" as a.b."""
    mangled = "".join(char if char.isalnum() or char == "_" else "." for char in label)
    return id_key(heading) == id_key(label) or heading in (mangled, "X" + mangled)


def matrix_links(weights: np.ndarray, names: list[str], options: Options, reading: Text) -> RawLinks:
    symmetric = np.array_equal(weights, weights.T)
    one_half = not np.tril(weights, -1).any() or not np.triu(weights, 1).any()
    stated = flag(options, "directed")
    directed = not (symmetric or one_half) if stated is None else stated
    sources, targets = np.nonzero(np.triu(weights) if symmetric and not directed else weights)
    if symmetric:
        why = Text("it is symmetric")
    elif one_half:
        why = Text("one half is empty; :directed=yes makes them one-way")
    else:
        why = Text("from row to column, since it is not symmetric")
    values = None if options.get("weight") == "none" else weights[sources, targets]
    return RawLinks(names, sources, targets, values, directed, reading, why, ordered=True)


def two_mode_links(weights: np.ndarray, names: list[str], options: Options, reading: Text) -> RawLinks:
    """The links of a matrix whose rows and columns are different nodes, such as markets and farms.

    `names` has the rows' names and then the columns'.
    """
    rows, columns = np.nonzero(weights)
    values = None if options.get("weight") == "none" else weights[rows, columns]
    why = Text("between two kinds of node")
    return RawLinks(
        names,
        rows,
        columns + len(weights),
        values,
        directed=False,
        reading=reading,
        why=why,
        ordered=True,
        exact_ids=True,
    )
