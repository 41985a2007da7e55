"""Rows of text cells. Each distinct cell is kept once, so a million rows are small and each date is parsed once."""

import array
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import Self

import numpy as np


@dataclass(frozen=True, eq=False)
class Cells:
    """Row r is words[codes[starts[r] : starts[r] + widths[r]]]. Word 0 is the empty cell, and no row ends in one."""

    words: np.ndarray
    codes: np.ndarray
    starts: np.ndarray
    widths: np.ndarray
    lines: np.ndarray  # where each row stands in the file

    @classmethod
    def of(cls, rows: Iterable[tuple[int, Sequence[str]]]) -> Self:
        """Build from each row's line number and cells. Spaces around a cell are removed."""
        word_codes: defaultdict[str, int] = defaultdict(count(1).__next__, {"": 0})
        codes = array.array("i")
        ends = array.array("q", [0])
        lines = array.array("q")
        code_of = word_codes.__getitem__
        for line, cells in rows:
            codes.extend(map(code_of, map(str.strip, cells)))
            ends.append(len(codes))
            lines.append(line)
        all_codes = np.frombuffer(codes, np.int32)
        starts = np.frombuffer(ends, np.int64)
        filled = np.concatenate([[-1], np.flatnonzero(all_codes)])
        last_filled = filled[np.searchsorted(filled, starts[1:]) - 1]
        widths = np.maximum(last_filled + 1 - starts[:-1], 0)
        return cls(np.array(list(word_codes), object), all_codes, starts[:-1], widths, np.frombuffer(lines, np.int64))

    @classmethod
    def of_codes(cls, words: list[str], codes: np.ndarray, first_line: int) -> Self:
        """Build from a matrix of codes that has a row for each line."""
        count, width = codes.shape
        widths = np.zeros(count, np.int32)
        for position in range(width):
            widths[codes[:, position] != 0] = position + 1
        lines = np.arange(first_line, first_line + count)
        return cls(np.array(words, object), codes.ravel(), np.arange(0, codes.size, width), widths, lines)

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, rows: slice | np.ndarray) -> Self:
        return replace(self, starts=self.starts[rows], widths=self.widths[rows], lines=self.lines[rows])

    @property
    def width(self) -> int:
        return int(self.widths.max(initial=0))

    def row(self, row: int) -> list[str]:
        return self.words[self.codes[self.starts[row] : self.starts[row] + self.widths[row]]].tolist()

    def top(self, count: int) -> list[list[str]]:
        return [self.row(row) for row in range(min(count, len(self)))]

    def column(self, position: int | np.ndarray) -> np.ndarray:
        """The codes in one column. Given several positions, it returns a matrix with a row for each of them."""
        position = np.asarray(position)[..., None]
        return np.where(position < self.widths, self.codes.take(self.starts + position, mode="clip"), 0)

    def without_margin(self) -> Self:
        """Drop the empty columns to the left of the table. It must have no blank rows."""
        if not len(self) or self.column(0).any():
            return self
        filled = np.flatnonzero(self.codes)
        margin = (filled[np.searchsorted(filled, self.starts)] - self.starts).min()
        return replace(self, starts=self.starts + margin, widths=self.widths - margin)
