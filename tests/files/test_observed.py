import datetime

import pandas as pd
import pytest

from epimesa import InputError
from epimesa.files.observed import read_observed


@pytest.mark.parametrize(
    "content",
    [
        "day,infected\n0,3\n1,8\n2,\n3,76\n",
        "Gripe no internato\n\nData;Acamados\n30/01/1978;3\n31/01/1978;8\n02/02/1978;76\n",
        "date\tIn bed\n1978-01-25\t76\n1978-01-22\t3\n1978-01-23\t8\n",
        "time,prevalence (%)\n0,0.3\n1,0.8\n3,7.6\n",
    ],
)
def test_times_or_dates_with_gaps(write, content):
    observed = read_observed(write("seen.csv", content), {}, "days", 1000)
    assert (list(observed.times), observed.kind) == ([0, 1, 3], "prevalence")
    assert list(observed.values) == pytest.approx([3, 8, 76])


def test_a_workbook_of_weekly_new_cases(tmp_path):
    dates = [datetime.date(2024, 3, day) for day in (1, 8, 22)]
    pd.DataFrame({"Date": dates, "New cases": [1, 5, 1200]}).to_excel(tmp_path / "seen.xlsx", index=False)
    observed = read_observed(tmp_path / "seen.xlsx", {}, "days", 5000)
    assert (list(observed.times), list(observed.values)) == ([0, 7, 21], [1, 5, 1200])
    assert (observed.kind, observed.interval) == ("new-cases", 7)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("day,cases\n0,3\n1,8\n", "kind=prevalence or"),
        ("date,infected\n01/02/2024,3\n02/02/2024,8\n", "day or the month first"),
        ("day,infected\n0,3\n0,8\n", "line 3: this time is on line 2 too"),
        ("day,infected\n0,3\n1,2000\n", "line 3: it counts more than the population"),
        ("year,infected\n2001,3\n2002,8\n", "start=2001"),
    ],
)
def test_what_is_unclear_is_said(write, content, message):
    with pytest.raises(InputError, match=message):
        read_observed(write("seen.csv", content), {}, "days", 1000)
