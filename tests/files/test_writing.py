import pandas as pd
import pytest

from epimesa import InputError
from epimesa.files.writing import as_csv, table_writer
from epimesa.reading.workbooks import refuse_large


@pytest.mark.parametrize("name", ["out.csv", "out.parquet"])
def test_a_write_that_fails_leaves_the_old_file(write, tmp_path, name):
    path = write(name, "precious")
    with pytest.raises(InputError, match="No space left"), table_writer(path) as add:
        add(pd.DataFrame({"a": [1]}))
        raise OSError(28, "No space left on device")
    assert path.read_text() == "precious"
    assert list(tmp_path.iterdir()) == [path]


def test_text_stays_text_in_a_spreadsheet():
    table = pd.DataFrame({"name": ["=1+1", "@x", "-5", "plain"], "number": [-1, 2, 3, 4]})
    assert as_csv(table).split() == ["name,number", "'=1+1,-1", "'@x,2", "-5,3", "plain,4"]


def test_a_small_workbook_with_a_far_cell_is_too_large(tmp_path):
    import openpyxl

    book = openpyxl.Workbook()
    book.active["A1"] = "from"
    book.save(tmp_path / "fine.xlsx")
    book.active["XFD2000"] = "to"
    book.save(tmp_path / "vast.xlsx")
    refuse_large(tmp_path / "fine.xlsx", 5_000_000)
    with pytest.raises(InputError, match="more than 5 MB"):
        refuse_large(tmp_path / "vast.xlsx", 5_000_000)
