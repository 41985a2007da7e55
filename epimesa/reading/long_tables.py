"""Tables of millions of rows. The top is read as any table is; Arrow then streams just the columns that it needs."""

import gzip
import zlib
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from io import BufferedIOBase
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from epimesa.core.errors import InputError, Text
from epimesa.core.machine import usable_memory
from epimesa.reading.account import Account
from epimesa.reading.cells import Cells
from epimesa.reading.content import read_bytes, too_large_error
from epimesa.reading.options import Options
from epimesa.reading.table import Table, read_table
from epimesa.reading.text import decode
from epimesa.reading.workbooks import EXCEL_SIGNATURES

TOP = 2_000_000  # bytes
BLOCK = 2**23
MEMORY_PER_BYTE = 8
Roles = dict[str, int]


def read_columns(path: Path, options: Options, find_roles: Callable[[Table], Roles]) -> tuple[Table, Roles]:
    """`find_roles` takes the header, and names the columns that are needed. Others may be missing from the result."""
    if (top := _top_of(path, options)) is not None:
        roles = find_roles(top)
        kept = list(range(top.width)) if "where" in options else sorted(set(roles.values()))
        if (table := _streamed(path, top, kept)) is not None:
            return table, {role: kept.index(position) for role, position in roles.items()}
    table = read_table(read_bytes(path), Account(path.name), options, spaces=False)
    return table, find_roles(table)


def _opened(path: Path) -> BufferedIOBase:
    with path.open("rb") as file:
        return gzip.open(path) if file.read(2) == b"\x1f\x8b" else path.open("rb")


def _top_of(path: Path, options: Options) -> Table | None:
    """None for a short file, for one that must be seen whole, and for a pipe, which can be read only once."""
    try:
        if not path.is_file():
            return None
        with _opened(path) as file:
            top = file.read(TOP)
        if len(top) < TOP or top.startswith(EXCEL_SIGNATURES) or b"\x00" in top or b"\n" not in top:
            return None
        return read_table(top[: top.rindex(b"\n")], Account(path.name), options, spaces=False)
    except (OSError, EOFError, zlib.error, InputError):
        return None


def _streamed(path: Path, top: Table, kept: list[int]) -> Table | None:
    """None unless every row has the same number of cells, and Arrow reads the top as we did."""
    import pyarrow as pa

    first, account = int(top.rows.lines[0]), top.account
    try:
        columns = _arrow_columns(path, first - 1, top.separator, kept)
    except (pa.ArrowException, OSError, EOFError, zlib.error):
        return None
    header = [top.heading(position) for position in kept]
    pool: defaultdict[str, int] = defaultdict(count(1).__next__, {"": 0})
    codes = np.empty((1 + len(columns[0]), len(kept)), np.int32)
    codes[0] = [pool[heading] for heading in header]
    for place in range(len(kept)):
        column = columns.pop(0).combine_chunks()
        own = np.fromiter((pool[word] for word in _decoded(column.dictionary.to_pylist(), top)), np.int32)
        codes[1:, place] = own[column.indices.to_numpy()]
    del column
    pa.default_memory_pool().release_unused()
    cells = Cells.of_codes(list(pool), codes, first - 1)
    table = replace(top, rows=cells, header=[], account=replace(account, skipped=account.skipped.copy()))
    table.names_in_file = list(map(top.option_for, kept))
    for kind in (Text("blank rows"), Text("repeated headers")):  # which are now counted in the whole file
        del table.account.skipped[kind]
    table.skip(cells.widths == 0, Text("blank rows"))
    table.take_header(0)
    table.__dict__["positions"] = [place for place, position in enumerate(kept) if position in top.positions]
    ours, arrows = top.rows[:20], table.rows[: min(len(top), 20)]
    same = (
        ours.words[ours.column(np.array(kept))].tolist() == arrows.words[arrows.column(np.arange(len(kept)))].tolist()
    )
    return table if same else None


def _arrow_columns(path: Path, skipped_lines: int, separator: str, kept: list[int]) -> list[Any]:
    import pyarrow as pa
    from pyarrow import csv

    names, batches, limit = [f"f{position}" for position in kept], [], usable_memory() // MEMORY_PER_BYTE
    with _opened(path) as file:
        for _ in range(skipped_lines):
            file.readline()
        for batch in csv.open_csv(
            file,
            csv.ReadOptions(autogenerate_column_names=True, block_size=BLOCK, use_threads=False),
            csv.ParseOptions(delimiter=separator, newlines_in_values=True, ignore_empty_lines=False),
            csv.ConvertOptions(
                include_columns=names, column_types=dict.fromkeys(names, pa.dictionary(pa.int32(), pa.binary()))
            ),
        ):
            batches.append(batch)
            if len(batches) * BLOCK > limit:
                raise too_large_error(path, limit)
    return pa.Table.from_batches(batches).columns


def _decoded(cells: Sequence[bytes], top: Table) -> list[str]:
    lines = b"\n".join(cell.replace(b"\n", b" ").replace(b"\r", b" ").strip(b' "') for cell in cells)
    return [cell.strip() for cell in decode(lines, top.account, top.options.get("encoding")).split("\n")]
