"""Where a series begins, and which days each of its counts covers. Dates are checked against a calendar."""

import datetime as dt

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from epimesa import InputError
from epimesa.reading.series.reader import read_series

MONDAYS = ["2024-01-01", "2024-01-08", "2024-01-15", "2024-01-22"]
SUNDAYS_AFTER = ["2024-01-07", "2024-01-14", "2024-01-21", "2024-01-28"]
SATURDAYS = ["2024-01-06", "2024-01-13", "2024-01-20", "2024-01-27"]
FIRSTS = ["2024-02-01", "2024-03-01", "2024-04-01", "2024-06-01"]
LAST_DAYS = ["2024-02-29", "2024-03-31", "2024-04-30", "2024-06-30"]


def counts(header, times, values=(4, 9, 7, 2)):
    return header + "\n" + "".join(f"{time},{value}\n" for time, value in zip(times, values, strict=False))


def cases(dates, heading="onset"):
    return f"id,sex,{heading}\n" + "".join(f"{number},f,{date}\n" for number, date in enumerate(dates))


def rows(series):
    return series.table()[["date", "covers", "value"]].to_numpy().tolist()


@pytest.mark.parametrize(
    ("content", "options", "time_0", "first_time"),
    [
        (counts("date,new cases", SATURDAYS), "", "2023-12-30", 7),
        (counts("date,new cases", SATURDAYS), ":from=2024-01-10", "2024-01-06", 7),
        (counts("date,new cases", SATURDAYS, ["", 9, 7, 2]), "", "2023-12-30", 14),
        (counts("date,cumulative", SATURDAYS, [1, 5, 9, 12]), "", "2023-12-30", 7),
        (counts("date,cumulative", SATURDAYS, [1, "", 9, 12]), ":from=2024-01-20", "2024-01-06", 14),
        (counts("date,new cases", LAST_DAYS), "", "2024-01-31", 29),
        (counts("month,new cases", ["2024-02", "2024-03"]), "", "2024-01-31", 29),
        (counts("date,new", ["2024-01-06 06:00", "2024-01-06 12:00"]), "", "2024-01-06", 0.25),
        (cases(["2024-01-10", "2024-01-15"]), "", "2024-01-09", 1),
        (cases(["2024-01-10", "2024-01-15"]), ":every=week", "2024-01-09", 4),
        (counts("date,infected", SATURDAYS), "", "2024-01-06", 0),
        (counts("date,new cases", SATURDAYS), ":start=2024-01-06", "2024-01-06", 0),
        (counts("week start,new cases", MONDAYS), ":start=2023-12-25", "2023-12-25", 13),
    ],
)
def test_time_0_is_where_the_first_count_begins(read, content, options, time_0, first_time):
    series = read(content, options)
    assert (series.for_model("days", 100).shown(0), series.times[0]) == (time_0, first_time)
    assert series.start_given == ("start" in options)


def test_plain_times_keep_their_0_and_may_start_before_it(read):
    content = counts("day,new cases", [0, 7, 14])
    assert list(read(content).times) == [0, 7, 14]
    assert list(read(content, ":start=-7").times) == [7, 14, 21]


WEDNESDAY_TO_MONDAY = cases(["2024-01-24", "2024-01-27", "2024-01-28", "2024-02-03", "2024-02-05", "2024-02-05"])


@pytest.mark.parametrize(
    ("options", "expected", "short"),
    [
        (
            ":every=week",
            [["2024-01-27", 4, 2], ["2024-02-03", 7, 2], ["2024-02-05", 2, 2]],
            "2024-01-27 (4), 2024-02-05 (2).",
        ),
        (":every=month", [["2024-01-31", 8, 3], ["2024-02-05", 5, 3]], "2024-01-31 (8), 2024-02-05 (5)."),
        (":every=week,from=2024-01-28,to=2024-02-07", [["2024-02-03", 7, 2], ["2024-02-07", 4, 2]], "2024-02-07 (4)."),
        (":every=week,from=2024-01-21,to=2024-02-01", [["2024-01-27", 7, 2], ["2024-02-01", 5, 1]], "2024-02-01 (5)."),
        (":every=month,from=2024-01,to=2024-02", [["2024-01-31", 31, 3], ["2024-02-29", 29, 3]], ""),
    ],
)
def test_a_line_lists_unfinished_period_covers_only_its_days(read, options, expected, short):
    series = read(WEDNESDAY_TO_MONDAY, options)
    assert rows(series) == expected
    assert [note.partition(": ")[2] for note in series.account.notes if "cut short" in note] == [short] * bool(short)
    assert series.account.warnings == []


def test_zeros_far_beyond_a_line_list_are_warned_of(read):
    assert "count as zeros" in read(WEDNESDAY_TO_MONDAY, ":to=2025-02-05").account.warnings[0]


@given(
    daily=st.lists(st.integers(0, 3), min_size=1, max_size=70),
    first=st.dates(dt.date(2019, 12, 1), dt.date(2024, 3, 1)),
    quiet=st.tuples(st.integers(0, 9), st.integers(0, 9)),
    grouping=st.sampled_from([("week", "mmwr", "W-SAT"), ("week", "iso", "W-SUN"), ("month", "mmwr", "M")]),
)
def test_a_line_list_and_its_daily_counts_add_up_as_in_pandas(tmp_path_factory, daily, first, quiet, grouping):
    every, weeks, frequency = grouping
    daily = [0] * quiet[0] + [1, 1, *daily, 1] + [0] * quiet[1]
    days = pd.date_range(first, periods=len(daily))
    dates = list(days.strftime("%Y-%m-%d"))
    periods = pd.DataFrame({"date": dates, "cases": daily}).groupby(days.to_period(frequency))
    expected = [[period["date"].max(), len(period), period["cases"].sum()] for _, period in periods]
    listed = cases(date for date, count in zip(dates, daily, strict=True) for _ in range(count))
    path = tmp_path_factory.mktemp("periods") / "seen.csv"
    for content in (listed, counts("date,new cases", dates, daily)):
        path.write_text(content)
        series = read_series(path, {"every": every, "weeks": weeks, "from": dates[0], "to": dates[-1]})
        assert rows(series) == expected
        assert (series.times[-1], series.every) == (len(daily), every)


@pytest.mark.parametrize(
    "heading",
    [
        *("data_iniSE", "data_inise", "week_start", "WeekStartDate", "Week beginning", "week commencing", "w/c"),
        *("Week of", "Início da semana", "first day of week", "period_start", "date_from", "onset week start"),
    ],
)
def test_a_weeks_start_is_moved_to_its_end(read, heading):
    series = read(counts(f"{heading},new cases", MONDAYS))
    assert rows(series) == [[day, 7, count] for day, count in zip(SUNDAYS_AFTER, (4, 9, 7, 2), strict=True)]
    assert (series.every, series.account.warnings) == ("week", [])
    assert "2024-01-01 to 2024-01-07" in series.account.report


@pytest.mark.parametrize(
    ("content", "options", "ends", "covers"),
    [
        (counts("month,new cases", FIRSTS), "", LAST_DAYS, [29, 31, 30, 30]),
        (counts("mês,casos acumulados", FIRSTS, [1, 5, 9, 12]), "", LAST_DAYS, [29, 31, 30, 61]),
        (counts("month,infected", FIRSTS), "", LAST_DAYS, [0] * 4),
        (counts("date,new cases", FIRSTS), ":period=begins", LAST_DAYS, [29, 31, 30, 30]),
        (counts("quarter,new cases", ["2024-01-01", "2024-04-01"]), "", ["2024-03-31", "2024-06-30"], [91, 91]),
        (counts("year,new cases", ["2023-01-01", "2024-01-01"]), "", ["2023-12-31", "2024-12-31"], [365, 366]),
        (counts("week start,new cases", MONDAYS[::2]), "", SUNDAYS_AFTER[::2], [7, 7]),
        (counts("start date,new cases", MONDAYS[::2]), "", SUNDAYS_AFTER[1::2], [14, 14]),
        (counts("week start,new cases", MONDAYS), ":from=2024-01-08,to=2024-01-15", SUNDAYS_AFTER[1:3], [7, 7]),
        (counts("week start,new cases", MONDAYS[::2]), ":gaps=carried", SUNDAYS_AFTER[::2], [7, 14]),
        (counts("week start,new cases", MONDAYS), ":to=2024-01-17", SUNDAYS_AFTER[:2], [7, 7]),
        (f"week starting,{','.join(MONDAYS)}\nnew cases,4,9,7,2\n", "", SUNDAYS_AFTER, [7] * 4),
        (cases(MONDAYS * 2, "week start"), "", SUNDAYS_AFTER, [7] * 4),
        (cases(MONDAYS * 2, "week start"), ":every=week", SUNDAYS_AFTER, [7] * 4),
        (cases(FIRSTS[:3] * 2, "month"), "", LAST_DAYS[:3], [29, 31, 30]),
        (cases(SATURDAYS * 2, "week ending"), "", SATURDAYS, [7] * 4),
        (
            counts("start,end,new", ["2024-01-01,2024-01-10", "2024-01-11,2024-01-13"]),
            "",
            ["2024-01-10", "2024-01-13"],
            [10, 3],
        ),
        (
            counts("start,end,new", ["2024-01-01,2024-01-10", "2024-01-10,2024-01-13"]),
            "",
            ["2024-01-10", "2024-01-13"],
            [9, 3],
        ),
        (counts("week start,new cases", MONDAYS), ":period=ends", MONDAYS, [7] * 4),
        (counts("data de início dos sintomas,casos novos", SATURDAYS), "", SATURDAYS, [7] * 4),
        (counts("symptom start date,new cases", SATURDAYS), "", SATURDAYS, [7] * 4),
        (counts("start date,infected", SATURDAYS), "", SATURDAYS, [0] * 4),
        (counts("start date,new cases", ["2024-01-01", "2024-01-02"]), "", ["2024-01-01", "2024-01-02"], [1, 1]),
    ],
)
def test_each_count_stands_at_its_periods_end(read, content, options, ends, covers):
    series = read(content, options)
    assert (list(series.table()["date"]), list(series.covers), series.account.warnings) == (ends, covers, [])


def test_plain_times_may_begin_their_periods(read):
    assert list(read(counts("day,new cases", [0, 7, 14]), ":period=begins").times) == [7, 14, 21]
    assert list(read(counts("start week,new cases", [1, 2, 3])).times) == [1, 2, 3]


def test_periods_that_overlap_are_warned_of(read):
    content = counts("start,end,new", ["2024-01-01,2024-01-07", "2024-01-02,2024-01-08"])
    assert "periods overlap" in read(content).account.warnings[0]


def test_dates_that_may_begin_their_periods_are_told_of(read):
    for content in (counts("date,new", MONDAYS), counts("date,new", FIRSTS), counts("week,new", SUNDAYS_AFTER)):
        assert "period=begins" in read(content).account.warnings[0]
    beside_weeks = counts("date,epiweek,new", ["2023-01-01,1", "2023-01-08,2"])
    assert "all Sundays" in read(beside_weeks).account.warnings[0]
    sundays = read(counts("date,new", SUNDAYS_AFTER)).account
    assert ("period=begins" in sundays.report, sundays.warnings) == (True, [])
    for content in (counts("date,new", SATURDAYS), counts("week ending,new", MONDAYS), counts("date,ill", MONDAYS)):
        assert "period=" not in read(content).account.report


def test_a_series_that_we_wrote_reads_back_the_same(read):
    series = read(counts("date,new", MONDAYS))
    again = read(series.table().to_csv(index=False))
    assert (again.table().equals(series.table()), again.account.warnings) == (True, [])


@pytest.mark.parametrize("content", [counts("SE,new", [202401, 202402]), WEDNESDAY_TO_MONDAY])
def test_a_period_that_cannot_apply_is_refused(read, content):
    with pytest.raises(InputError, match="period= applies only to dates"):
        read(content, ":period=begins")


@pytest.mark.parametrize(
    ("content", "every"),
    [
        (counts("date,new", ["2024-01-01", "2024-01-02", "2024-01-03", "2024-01-05"]), "day"),
        (cases(["2024-01-01", "2024-01-05"]), "day"),
        (counts("date,infected", SATURDAYS), "week"),
        (counts("SE,new", [202401, 202402]), "week"),
        (counts("date,new", LAST_DAYS), "month"),
        (counts("month,new", FIRSTS), "month"),
        (counts("date,new", SATURDAYS[::2]), ""),
        (counts("day,new", [1, 2, 3]), ""),
    ],
)
def test_a_series_knows_its_calendar_period(read, content, every):
    assert read(content).every == every
