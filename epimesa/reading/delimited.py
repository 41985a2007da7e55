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
    """The first of the usual separators that splits most lines. With `spaces`, that may be a space."""
    sample = [re.sub(r'"[^"]*"', "_", line).strip(" ") for line in islice(filter(str.strip, lines), 200)]
    words_with_commas = (word for line in sample for word in line.split() if "," in word)
    lines_with_spaces = sum(len(line.split()) > 1 for line in sample)
    commas_are_decimal = (
        spaces
        and lines_with_spaces == len(sample)
        and all(map(_DECIMAL_COMMA.fullmatch, words_with_commas))
        and not any(map(_DATE_THEN_COMMA.search, sample))
    )
    candidates = "\t;|" if commas_are_decimal else "\t;,|"
    counts = Counter({separator: sum(separator in line for line in sample) for separator in candidates})
    for separator, count in counts.items():
        if 2 * count >= len(sample) and 1.25 * count + 1 >= max(counts.values()):
            return separator
    separator, count = counts.most_common(1)[0]
    return " " if spaces and lines_with_spaces > count else separator


def split(lines: list[str], separator: str, account: Account) -> Iterator[tuple[int, list[str]]]:
    """For each row, the number of its first line and its cells."""
    evened = (line.replace("\t", " ").strip() for line in lines) if separator == " " else lines
    reader = csv.reader((line + "\n" for line in evened), delimiter=separator, skipinitialspace=True)
    start = 1
    width = 0
    try:
        for cells in reader:
            if reader.line_num > start:
                if reader.line_num == len(lines) and cells[-1].endswith("\n"):
                    raise csv.Error
                _refuse_stray_quotes(lines[start - 1 : reader.line_num], separator, width, start, account)
            yield start, cells
            start = reader.line_num + 1
            width = len(cells) or width
    except csv.Error:
        raise account.refusal_at(start, "a quotation mark is never closed. Close it or remove it.") from None


def _refuse_stray_quotes(lines: list[str], separator: str, width: int, start: int, account: Account) -> None:
    """A quoted cell may span several lines. But if each line looks like a whole row, the quotes are mistakes."""
    if separator != " " and width > 1 and all(line.count(separator) == width - 1 for line in lines):
        raise account.refusal_at(
            start,
            "a quotation mark here is not closed until line {last}, so all the lines down to there would be read as "
            "one row. Remove it.",
            last=start + len(lines) - 1,
        )
