"""Text to cells: CSV, TSV or columns between spaces."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice

from epimesa.reading.account import Account

_DECIMAL_COMMA = re.compile(r"-?\d+,\d+")
_DATE_THEN_COMMA = re.compile(r"\d (de )?[^\W\d]{3,9} (de )?(19|20)\d\d,\d")  # 3 March 2024,12


def separator_of(lines: Iterable[str], spaces: bool) -> str:
    """The first of the usual separators that splits most lines."""
    sample = [re.sub(r'"[^"]*"', "_", line).strip(" ") for line in islice(filter(str.strip, lines), 200)]
    words = (word for line in sample for word in line.split() if "," in word)
    spaced = sum(len(line.split()) > 1 for line in sample)
    decimal_commas = spaces and spaced == len(sample) and all(map(_DECIMAL_COMMA.fullmatch, words))
    decimal_commas = decimal_commas and not any(map(_DATE_THEN_COMMA.search, sample))
    counts = Counter({mark: sum(mark in line for line in sample) for mark in ("\t;|" if decimal_commas else "\t;,|")})
    for mark, count in counts.items():
        if 2 * count >= len(sample) and 1.25 * count + 1 >= max(counts.values()):
            return mark
    mark, count = counts.most_common(1)[0]
    return " " if spaces and spaced > count else mark


def split(lines: list[str], separator: str, account: Account) -> Iterator[tuple[int, list[str]]]:
    """Each row's first line, and its cells."""
    evened = (line.replace("\t", " ").strip() for line in lines) if separator == " " else lines
    reader = csv.reader((line + "\n" for line in evened), delimiter=separator, skipinitialspace=True)
    start, width = 1, 0
    try:
        for cells in reader:
            if reader.line_num > start:
                if reader.line_num == len(lines) and cells[-1].endswith("\n"):
                    raise csv.Error
                _refuse_stray_quotes(lines[start - 1 : reader.line_num], separator, width, start, account)
            yield start, cells
            start, width = reader.line_num + 1, len(cells) or width
    except csv.Error:
        raise account.refusal_at(start, "a quotation mark is never closed. Close it or remove it.") from None


def _refuse_stray_quotes(lines: list[str], separator: str, width: int, start: int, account: Account) -> None:
    """A cell may have several lines. But two stray quotation marks swallow the rows between them."""
    if separator != " " and width > 1 and all(line.count(separator) == width - 1 for line in lines):
        raise account.refusal_at(
            start,
            "a quotation mark here makes one row of all down to line {last}. Remove it.",
            last=start + len(lines) - 1,
        )
