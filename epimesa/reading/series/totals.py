"""Finding a file's own totals among series that are to be added up. The name alone does not decide: Soma is a town."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from epimesa.core.errors import Text, clipped
from epimesa.reading.rows import RowSelection, is_total, where_only
from epimesa.reading.series import vocabulary
from epimesa.reading.table import Table, TableColumn
from epimesa.reading.text import folded
from epimesa.reading.totals import says_everyone

_ALSO_NAMES = {"total", "soma", "sum"}
ROUNDING = 0.02  # the share by which a total may fall short of its parts
UNKNOWN_PLACE_SHARE = 0.1  # the share by which it may exceed them, since some cases have no known place


class _Candidate(NamedTuple):
    """The rows whose label sounds like a total."""

    column: TableColumn
    name: str
    rows: np.ndarray

    @property
    def may_be_a_place(self) -> bool:
        return folded(self.name) in _ALSO_NAMES and not vocabulary.is_personal(self.column.heading)


def without_totals(
    table: Table, labels: list[TableColumn], counts: pd.DataFrame, selection: RowSelection
) -> np.ndarray:
    """The rows to add up, so that a total and its parts are not both counted."""
    candidates = [
        _Candidate(column, name, column.codes == code)
        for column in labels
        for code, name in enumerate(column.values)
        if is_total(name) or says_everyone(name)
    ]
    kept = np.ones(len(counts), bool)
    while total := _next_total(candidates, counts, kept):
        known = counts["value"].notna().to_numpy() & kept
        if set(counts["time"][known & total.rows]) == set(counts["time"][known]):
            table.account.note(
                "The file has its own total, {name!r}, so that is used and the other rows are not added up.",
                name=total.name,
            )
            kept &= total.rows
        else:
            table.account.skip(Text("totals"), (kept & total.rows).sum())
            kept &= ~total.rows
    asked = {label for chosen in selection.labels.values() for label in chosen}
    for candidate in _among_others(candidates, kept):
        if candidate.name not in asked:
            table.account.warn(
                "{name!r} is not the sum of the other rows, so it is added to them. "
                "If it is their total, use :{where} instead.",
                name=clipped(candidate.name),
                where=where_only(selection, candidate.column, candidate.name),
            )
    return kept


def _among_others(candidates: list[_Candidate], kept: np.ndarray) -> list[_Candidate]:
    """The candidates that still have rows, and other rows beside them."""
    return [candidate for candidate in candidates if (kept & candidate.rows).any() and (kept & ~candidate.rows).any()]


def _next_total(candidates: list[_Candidate], counts: pd.DataFrame, kept: np.ndarray) -> _Candidate | None:
    left = _among_others(candidates, kept)
    for candidate in left:
        # Subtotals and a grand total each add up only without the other.
        rivals = np.any([other.rows for other in left if other is not candidate], axis=0)
        if _adds_up(candidate, counts, kept) or _adds_up(candidate, counts, kept & ~rivals):
            return candidate
    return next((candidate for candidate in left if not candidate.may_be_a_place), None)


def _adds_up(total: _Candidate, counts: pd.DataFrame, among: np.ndarray) -> bool:
    """Whether it is the sum of the other rows at most times. If a part has no count, the total may be larger."""
    known = among & counts["value"].notna().to_numpy()
    if (among & total.rows).any() and not (known & total.rows).any():
        return True  # it is empty, and would only make gaps
    own = counts[known & total.rows].groupby("time")["value"].sum()
    parts = counts[known & ~total.rows].groupby("time")["value"].agg(["sum", "size"])
    both = parts.join(own, how="inner")
    both = both[both["sum"] + both["value"] > 0]
    incomplete = both["size"] < counts[among & ~total.rows].groupby("time").size().max()
    large_enough = both["value"] >= (1 - ROUNDING) * both["sum"]
    small_enough = incomplete | (both["value"] <= (1 + UNKNOWN_PLACE_SHARE) * both["sum"])
    return 2 * int((large_enough & small_enough).sum()) > len(both)
