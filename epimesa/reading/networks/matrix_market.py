"""Matrix Market files. SciPy's reader can crash the process on a damaged one, so NumPy reads the entries."""

import io
import re

import numpy as np

from epimesa.core.errors import Text
from epimesa.reading.account import Account
from epimesa.reading.networks.tidy import RawLinks, require_plausible_size
from epimesa.reading.options import Options

_BANNER = re.compile(
    r"\s*%+ ?matrixmarket\s+matrix\s+(coordinate|array)\s+(real|double|integer|pattern)\s+(general|symmetric)"
)


def read_matrix_market(text: str, account: Account, options: Options) -> RawLinks:
    if not (banner := _BANNER.match(text[:200].lower())):
        raise ValueError("its first line must name a real, integer or pattern matrix, general or symmetric")
    layout, entry_type, symmetry = banner.groups()
    first, _, body = re.sub(r"(?m)^[ \t]*%.*$", "", text).strip().partition("\n")
    rows, columns, *count = map(int, first.split())
    two_mode = rows != columns
    symmetric = symmetry == "symmetric"
    nodes = rows + columns if two_mode else rows
    require_plausible_size(nodes if min(rows, columns) >= 0 else -1, len(text))
    entries = np.loadtxt(io.StringIO(body), ndmin=2) if body.strip() else np.empty((0, 3))
    if layout == "coordinate":
        expected = count[0]
    elif symmetric:
        expected = rows * (rows + 1) // 2
    else:
        expected = rows * columns
    if len(entries) != expected:
        raise ValueError(f"it declares {expected} entries, and has {len(entries)}")
    if layout == "array":  # the entries are listed column by column
        targets, sources = np.triu_indices(rows) if symmetric else np.divmod(np.arange(expected), rows)
        entries = np.c_[sources + 1, targets + 1, entries[:, 0]][entries[:, 0] != 0]
    ends = entries[:, :2]
    if not ((ends >= 1) & (ends <= (rows, columns)) & (ends == np.floor(ends))).all():
        raise ValueError(f"an entry is outside its {rows} rows and {columns} columns")
    sources, targets = ends.T.astype(int) - 1
    weights = None if entry_type == "pattern" or options.get("weight") == "none" else entries[:, 2]
    names = [str(number + 1) for number in range(rows)]
    why = Text("as the file says")
    if two_mode:
        names = [f"a{name}" for name in names] + [f"b{number + 1}" for number in range(columns)]
        targets = targets + rows
        why = Text("between two kinds of node")
        account.note("It has two kinds of node, whose ids here start with a and b.")
    directed = not (symmetric or two_mode)
    return RawLinks(
        names, sources, targets, weights, directed, Text("Matrix Market"), why, ordered=True, exact_ids=True
    )
