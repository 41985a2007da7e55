import zipfile
from itertools import islice

import pandas as pd
import pytest

from epimesa import InputError
from epimesa.reading.series.reader import read_series
from tools.fuzz import READERS, trials


@pytest.mark.parametrize("reader", READERS)
def test_a_damaged_file_is_read_or_refused(reader):
    outcomes = list(islice(trials(reader, seed=0), 400))
    assert [trial for trial in outcomes if not isinstance(trial[2], str)] == []
    assert {outcome for _, _, outcome in outcomes} == {"read", "refused"}


def test_a_sheet_that_names_a_row_beyond_excels_last_is_refused(tmp_path):
    pd.DataFrame({"day": [0, 1], "infected": [3, 8]}).to_excel(sound := tmp_path / "sound.xlsx", index=False)
    with zipfile.ZipFile(sound) as old, zipfile.ZipFile(tmp_path / "far.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b'<row r="3"', b'<row r="99999999999"'))
    with pytest.raises(InputError, match="cannot be read as an Excel"):
        read_series(tmp_path / "far.xlsx", {})
