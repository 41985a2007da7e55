"""Workbooks as other programs write them: openpyxl's, with the XML changed to what those programs store."""

import datetime as dt
import io
import zipfile

import openpyxl
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from openpyxl.worksheet.formula import ArrayFormula

from epimesa import InputError


def workbook(rows, results=(), *, saved_by_a_spreadsheet=False, epoch=None):
    """The formulas get `results` in turn, and then 0, as in XlsxWriter."""
    book, plain, changed = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    book.epoch = epoch or book.epoch
    book.calculation.fullCalcOnLoad = None if saved_by_a_spreadsheet else True
    for row in rows:
        book.active.append(row)
    book.save(plain)
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(changed, "w") as target:
        for name in source.namelist():
            xml = source.read(name).decode().replace("<v></v>", "<v/>").replace("<v />", "<v/>")
            for result in results:
                xml = xml.replace("<v/>", f"<v>{result}</v>", 1)
            target.writestr(name, xml.replace("<v/>", "<v>0</v>"))
    return changed.getvalue()


SUMS = [["day", "men", "women", "infected"], [1, 0, 0, "=B2+C2"], [2, 2, 3, "=B3+C3"]]
DAY = dt.date(2024, 1, 6)


@pytest.mark.parametrize(
    ("rows", "line"),
    [
        (SUMS, 2),
        ([["day", "infected"], [1, ArrayFormula("B2:B3", "=A2:A3*2")], [2, 0]], 2),
        ([["date", "new cases"], [DAY, 3], ["=A2+7", 9], ["=A3+7", 2]], 3),
        ([["sex", "report date", "onset date"], ["f", DAY, "=B2-3"], ["m", DAY, "=B3-2"]], 2),
        ([["town", DAY, "=B1+7", "=C1+7"], ["Crato", 3, 9, 2]], 2),
    ],
)
def test_a_formula_with_0_for_a_result_is_refused(read, rows, line):
    with pytest.raises(InputError, match=f"line {line}: a formula has no result"):
        read(workbook(rows), ":kind=new-cases")


def test_a_formula_that_truly_gives_0_is_read(read):
    assert list(read(workbook(SUMS, saved_by_a_spreadsheet=True)).values) == [0, 0]
    assert list(read(workbook(SUMS, results=[0, 5])).values) == [0, 5]


def test_formulas_in_unused_columns_do_no_harm(read):
    rows = [["day", "infected", "a", "b", "c"], *([day, 3 * day, "=1", "=2", "=3"] for day in (1, 2, 3))]
    assert list(read(workbook(rows)).values) == [3, 6, 9]


@pytest.mark.parametrize(("epoch", "first"), [(None, "2020-01-05"), (CALENDAR_MAC_1904, "2024-01-06")])
def test_day_numbers_count_from_the_workbooks_own_day(read, epoch, first):
    """Microsoft gives the two systems as 1462 days apart, and 1 January 2020 as day 43831 of the usual one."""
    series = read(workbook([["date", "new cases"], [43835, 3], [43842, 9]], epoch=epoch), ":start=43830")
    assert (series.table()["date"][0], list(series.times)) == (first, [5, 12])
