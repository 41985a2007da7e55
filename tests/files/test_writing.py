import errno
import os
import sys
import tempfile

import pandas as pd
import pytest

from epimesa import InputError
from epimesa.cli.console import is_closed_pipe
from epimesa.files.writing import as_csv, check_output, table_writer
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


def test_a_folder_that_may_not_be_written_is_tried_only_once(tmp_path, monkeypatch):
    """On Windows, `tempfile` takes this error for a name that is in use, and tries two thousand million others."""
    tried = []

    def refuse(path, *arguments, **options):
        tried.append(path)
        raise PermissionError(errno.EACCES, "Access is denied")

    monkeypatch.setattr(os, "open", refuse)
    monkeypatch.setattr(tempfile, "TemporaryFile", None)
    with pytest.raises(InputError, match="Access is denied"):
        check_output(tmp_path / "runs.csv")
    assert len(tried) == 1


@pytest.mark.parametrize(("platform", "forgiven"), [("win32", True), ("linux", False)])
def test_on_windows_a_closed_pipe_is_an_invalid_argument(platform, forgiven, monkeypatch):
    monkeypatch.setattr(sys, "platform", platform)
    assert is_closed_pipe(OSError(errno.EINVAL, "Invalid argument")) == forgiven
    assert is_closed_pipe(BrokenPipeError(errno.EPIPE, "Broken pipe"))
    assert not is_closed_pipe(OSError(errno.ENOSPC, "No space left on device"))
