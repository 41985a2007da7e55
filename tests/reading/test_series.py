"""Most files here hold one outbreak, WAVE, in another form."""

import datetime as dt
import re
from itertools import accumulate

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from epimesa import InputError
from epimesa.reading.series.reader import read_series

WAVE = [3, 6, 14, 25, 19, 8, 5, 2]
TOTALS = list(accumulate(WAVE))
SUNDAYS = [dt.date(2023, 5, 14) + dt.timedelta(7 * week) for week in range(8)]
WEEKLY = list(range(7, 63, 7))


def table(header, *columns, separator=","):
    return "\n".join([header, *(separator.join(map(str, row)) for row in zip(*columns, strict=True))]) + "\n"


def sundays(form):
    return [day.strftime(form) for day in SUNDAYS]


def days(*offsets):
    return [SUNDAYS[0] + dt.timedelta(offset) for offset in offsets]


@pytest.fixture
def read_sheet(tmp_path):
    def read_sheet(rows, number_format=None, options=None):
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        for cell in book.active["B"] if number_format else ():
            cell.number_format = number_format
        book.save(tmp_path / "seen.xlsx")
        return read_series(tmp_path / "seen.xlsx", options or {})

    return read_sheet


NEW_YEAR = [(2022, 49), (2022, 50), (2022, 51), (2022, 52), (2023, 1), (2023, 2), (2023, 3), (2023, 4)]
PLAIN = table("date,new cases", SUNDAYS, WAVE)
DOUBLE = [2 * count for count in WAVE]
LONG = table("date,ward,new cases", SUNDAYS * 2, ["East"] * 8 + ["São João"] * 8, WAVE + DOUBLE)
ACROSS = f"Province,Country/Region,Lat,{','.join(sundays('%m/%d/%y'))}\n"
ACROSS += f',"Korea, South",1.5,{",".join(map(str, TOTALS))}\nA,Peru,-2.5,{",".join(map(str, DOUBLE))}\n'

FORMS = {
    "R's row names": table('"","when","new_cases"', [f'"{n}"' for n in range(1, 9)], SUNDAYS, WAVE),
    "R's, of a subset": table('"","onset","nr","new"', [f'"{n}"' for n in range(11, 35, 3)], SUNDAYS, WEEKLY, WAVE),
    "R's write.table": table('"date" "new_cases"', [f'"{n}"' for n in range(1, 9)], SUNDAYS, WAVE, separator=" "),
    "pandas' index": table("Unnamed: 0,reported,incidence", range(8), SUNDAYS, WAVE),
    "an id first": table("id,report_date,new cases", range(100, 108), SUNDAYS, WAVE),
    "counts first": table("new cases,period ending", WAVE, SUNDAYS),
    "start and end": table("week_start,week_end,new cases", days(*range(-6, 50, 7)), SUNDAYS, WAVE),
    "a date of export": table("data_iniSE,casos novos,versao", SUNDAYS, WAVE, ["2025-05-19"] * 8),
    "year and week": table("Year,Week,New cases", *zip(*NEW_YEAR, strict=True), WAVE),
    "in Portuguese": table(
        "Semana epidemiológica;Ano;Casos novos", *[*zip(*NEW_YEAR, strict=True)][::-1], WAVE, separator=";"
    ),
    "year and W01": table("epi_year,epi_week,new", [y for y, _ in NEW_YEAR], [f"W{w:02}" for _, w in NEW_YEAR], WAVE),
    "week 53 of MMWR": table("year,week,new", [2014] * 4 + [2015] * 4, [50, 51, 52, 53, 1, 2, 3, 4], WAVE),
    "week 53 of ISO": table("year,week,new", [2015] * 4 + [2016] * 4, [50, 51, 52, 53, 1, 2, 3, 4], WAVE),
    "no week 53 in ISO": table("year,week,new", [2014] * 4 + [2015] * 4, [49, 50, 51, 52, 1, 2, 3, 4], WAVE),
    "no week 53 in MMWR": table("year,week,new", [2015] * 4 + [2016] * 4, [49, 50, 51, 52, 1, 2, 3, 4], WAVE),
    **{
        f"{heading} such as {form}": table(
            f"{heading},new cases", [form.format(*week) for week in NEW_YEAR][::-1], WAVE[::-1]
        )
        for heading in ("SE", "period")
        for form in ("{}{:02}", "{}-W{:02}", "{}W{}", "{}_{:02}", "{1:02}/{0}", "SE {1}/{0}", "Week {1} {0}")
    },
    "running total": table("date,total_cases", SUNDAYS, TOTALS),
    "acumulados": table("data;Casos acumulados", sundays("%d/%m/%Y"), TOTALS, separator=";"),
    "a total, in brackets": table("date,Infected (cumulative)", SUNDAYS, TOTALS),
    "new beside total": table("date,total_cases,new_cases,new_deaths", SUNDAYS, TOTALS, WAVE, [0] * 8),
    "units and a total": PLAIN.replace("cases\n", "cases\ndd/mm/yyyy,people\n") + "TOTAL GERAL,82\n",
    "a total of the weeks too": table("Year,Week,New cases", *zip(*NEW_YEAR, strict=True), WAVE) + "Total,212,82\n",
    "a unit under the counts alone": PLAIN.replace("cases\n", "cases\n,children\n"),
    "codes with two digits for the year": table("SE,new", [f"{y % 100}{w:02}" for y, w in NEW_YEAR], WAVE),
    "Excel's days as weeks": table("Week starting,new cases", range(45060, 45116, 7), WAVE),
    "around midnight": table(
        "date,new",
        [f"{day + dt.timedelta(n % 2)} {'00:10' if n % 2 else '23:50'}" for n, day in enumerate(SUNDAYS)],
        WAVE,
    ),
    "humanitarian tags": PLAIN.replace("cases\n", "cases\n#date,#affected+infected\n"),
    "a total with no name": PLAIN + ",82\n",
    "subtotals": PLAIN.replace("2023-06-04", "Subtotal,23\n2023-06-04"),
    "titles and sources": "Dengue, 2023\nUpdated:,2023-09-01\n\n"
    + PLAIN
    + "\nSource: the ministry, 2023\n* may change\n",
    "a header in a comment": "# date,new cases\n" + PLAIN.partition("\n")[2],
    "Excel's days": table("Report date,new cases", [(day - dt.date(1899, 12, 30)).days for day in SUNDAYS], WAVE),
    "changing hours": table("date,new", [f"{day} {9 + 2 * n % 11}:30" for n, day in enumerate(SUNDAYS)], WAVE),
    "Spanish months": table("fecha,casos nuevos", [d.replace("May", "mayo") for d in sundays("%d de %b de %Y")], WAVE),
    "on its side": f"date,{','.join(map(str, SUNDAYS))}\nnew cases,{','.join(map(str, WAVE))}\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_one_outbreak_in_many_forms(read, form):
    series = read(FORMS[form])
    assert (list(series.times), list(series.values), set(series.covers)) == (WEEKLY, WAVE, {7})
    assert (series.kind, series.account.warnings) == ("new-cases", [])


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        (LONG, ":where=east", WAVE),
        (LONG, ":where=sao joao", DOUBLE),
        (LONG, ":where=ward=East", WAVE),
        (LONG, ":where=all", [3 * count for count in WAVE]),
        (LONG, ":where=East+São João", [3 * count for count in WAVE]),
        (LONG + table("", SUNDAYS, ["Total"] * 8, [3 * n for n in WAVE]), ":where=all", [3 * n for n in WAVE]),
        (table("date,site,new", SUNDAYS * 2, [1] * 8 + [2] * 8, WAVE + DOUBLE), ":where=site=2", DOUBLE),
        (
            table("date,age,sex,new", SUNDAYS * 3, ["65+"] * 16 + ["0-64"] * 8, "f" * 8 + "m" * 16, WAVE + DOUBLE * 2),
            ":where=65++f",
            WAVE,
        ),
        (
            table("date,what,value", SUNDAYS * 2, ["total_cases"] * 8 + ["deaths"] * 8, TOTALS + WAVE),
            ":where=total_cases",
            WAVE,
        ),
        (ACROSS, ":where=Korea, South,kind=cumulative", WAVE),
        (ACROSS, ":kind=new-cases,where=Country/Region=Peru", DOUBLE),
        (
            ACROSS.replace("05/", "X5.").replace("06/", "X6.").replace("07/", "X7.").replace("/23", ".23"),
            ":where=Peru,kind=new-cases",
            DOUBLE,
        ),
        (table("date,new,cumulative cases", SUNDAYS, DOUBLE, TOTALS), ":kind=cumulative", WAVE),
        (table("date,Cases (old),Cases (new)", SUNDAYS, DOUBLE, WAVE), ":value=Cases (new)", WAVE),
        (FORMS["year and week"], ":time=Week", WAVE),
        (table("date,case", SUNDAYS, WAVE), ":kind=new-cases", WAVE),
    ],
)
def test_options_choose_a_series(read, content, options, expected):
    series = read(content, options)
    assert (list(series.times), list(series.values), set(series.covers)) == (WEEKLY, expected, {7})


def test_weeks_across_with_totals_on_both_sides(read):
    content = 'Dengue\n"Município";"Em branco";"Semana 01";"Semana 02";"Semana 03";"Total"\n'
    content += '"Crato";1;4;9;2;16\n"Icó";0;1;5;3;9\n"Total";1;5;14;5;25\n Fonte: Sinan\n'
    series = read(content, ":where=all,kind=new-cases").for_model("days", 100)
    assert (list(series.times), list(series.values)) == ([7, 14, 21], [5, 14, 5])


@pytest.mark.parametrize(
    ("offsets", "options", "covers"),
    [
        ([0, 7, 14, 22, 28, 35], "", [7, 7, 7, 8, 6, 7]),
        ([0, 8, 14, 21], "", [7, 8, 6, 7]),
        ([0, 7, 21, 28, 35], "", [7] * 5),
        ([0, 7, 22, 28, 35, 42], "", [7, 7, 7, 6, 7, 7]),
        ([0, 7, 14, 21, 66, 73], "", [7] * 6),
        ([0, 7, 21, 35], "", [7] * 4),
        ([0, 7, 14, 21, 22, 28, 35], "", [7, 7, 7, 7, 1, 6, 7]),
        ([0, 3, 7, 10, 14], "", [3, 3, 4, 3, 4]),
        ([0, 1, 2, 5, 6], "", [1] * 5),
        ([0, 1, 2, 5, 6], ":gaps=carried", [1, 1, 1, 3, 1]),
    ],
)
def test_a_count_covers_the_time_since_the_row_before_unless_one_is_missing(read, offsets, options, covers):
    series = read(table("date,new cases", days(*offsets), WAVE[::-1][-len(offsets) :]), options)
    assert (list(series.times - covers[0]), list(series.covers)) == (offsets, covers)


def test_gaps_are_told_and_may_be_zeros(read):
    content = table("date,new cases", days(0, 7, 14, 35, 42), [4, "", 9, 3, 1])
    assert "Gaps: 2, after 2023-05-14, 2023-05-28." in read(content).account.report
    assert list(read(content, ":gaps=zero").values) == [4, 0, 9, 0, 0, 3, 1]


def test_a_missing_week_53_is_a_gap_if_the_system_has_one(read):
    series = read(FORMS["no week 53 in ISO"], ":weeks=mmwr")
    assert list(series.times) == [7, 14, 21, 28, 42, 49, 56, 63]


@pytest.mark.parametrize(("options", "first"), [(":weeks=mmwr", "2022-12-10"), (":weeks=iso", "2022-12-11")])
def test_a_week_stands_at_its_last_day(read, options, first):
    """By the CDC's calendar and by ISO 8601."""
    assert read(FORMS["year and week"], options).table()["date"][0] == first


def test_weeks_with_no_year_go_on_past_new_year(read):
    assert list(read(table("week,new cases", [w for _, w in NEW_YEAR], WAVE)).times) == list(range(49, 57))


@pytest.mark.parametrize(
    "content",
    [
        table("month,new cases", ["2023-12", "2024-01", "2024-02", "2024-04"], [3, 9, 5, 1]),
        table("mês,casos novos", ["dez/23", "jan/24", "fev/24", "abr/24"], [3, 9, 5, 1]),
        table(
            "year,month,new cases", [2023, 2024, 2024, 2024], ["December", "January", "February", "April"], [3, 9, 5, 1]
        ),
        table("year,month,new cases", [2023, 2024, 2024, 2024], [12, 1, 2, 4], [3, 9, 5, 1]),
    ],
)
def test_months_cover_their_own_days(read, content):
    series = read(content)
    assert (list(series.times), list(series.covers)) == ([31, 62, 91, 152], [31, 31, 29, 30])


def test_a_date_in_three_columns(read):
    content = table("day,month,year,new cases", [30, 31, 1], [12, 12, 1], [2023, 2023, 2024], [3, 9, 5])
    assert list(read(content).times) == [1, 2, 3]


def test_a_running_total_has_no_gaps_and_its_falls_are_told(read):
    series = read(table("date,cumulative cases", days(0, 7, 21, 28, 35), [2, 10, 30, 28, 33]))
    assert [list(series.times), list(series.values), list(series.covers)] == [
        [7, 14, 28, 42],
        [2, 8, 20, 5],
        [7, 7, 14, 7],
    ]
    assert "falls on line 5 (2023-06-11), from 30 to 28" in series.account.warnings[0]


def test_totals_that_are_reported_on_different_days_are_added_by_their_rises(read):
    content = table("date,farm,cumulative", days(0, 1, 2, 0, 2), "aaabb", [1, 3, 4, 10, 15])
    assert list(read(content, ":where=all").values) == [11, 2, 6]


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (PLAIN, ":from=2023-05-28,to=2023-06-11"),
        (PLAIN, ":from=22/05/2023,to=2023-W23"),
        (FORMS["running total"], ":from=2023-05-28,to=2023-06-11"),
        (FORMS["changing hours"], ":from=2023-05-28,to=2023-06-11"),
        (FORMS["year and week"], ":from=202251,to=2023-01"),
        (PLAIN.replace(",2\n", ",-4\n"), ":from=2023-05-28,to=2023-06-11"),
        (table("day,new cases", range(700, 756, 7), WAVE), ":from=714,to=728"),
    ],
)
def test_from_and_to_cut_out_a_wave(read, content, options):
    series = read(content, options)
    assert (list(series.times), list(series.values), set(series.covers)) == ([7, 14, 21], WAVE[2:5], {7})


ONSETS = days(6, 0, 2, 2, 7, 7, 7)  # the first is a Saturday
LINE_LISTS = [
    table(
        "case_id,age,date_of_birth,date_of_report,date_of_onset",
        range(7),
        range(30, 37),
        ["1990-01-01"] * 7,
        days(*[9] * 7),
        ONSETS,
    ),
    table(
        "NU_NOTIFIC;DT_NOTIFIC;DT_SIN_PRI;CS_SEXO;NU_IDADE_N",
        range(7),
        days(*[9] * 7),
        [f"{day:%d/%m/%Y}" for day in ONSETS],
        "FMFMFMF",
        [4030] * 7,
        separator=";",
    ),
    table("ID,Sex,lat,Date of symptom onset", range(7), "FMFMFMF", [1.5] * 7, [f"{day:%d-%b-%y}" for day in ONSETS]),
    table("date,district", ONSETS, "ababbba"),
    table("onset", ONSETS),
    table("nr,sexo,data_inicio_sintomas", range(1, 8), "FMFMFMF", ONSETS),
]


@pytest.mark.parametrize("content", LINE_LISTS)
def test_a_line_list_is_counted(read, content):
    assert list(read(content).values) == [1, 0, 2, 0, 0, 0, 1, 3]
    assert list(read(content, ":every=week").values) == [4, 3]
    assert list(read(content, ":every=week,weeks=iso").values) == [1, 6]
    assert list(read(content, ":every=month").covers) == [8]


def test_daily_counts_go_into_weeks_and_a_short_one_covers_less(read):
    series = read(table("date,new cases", days(*range(10)), [1, 2, 3, 4, 5, 6, 7, 3, 2, 1]), ":every=week")
    assert (list(series.values), list(series.covers)) == ([28, 6], [7, 3])


@pytest.mark.parametrize(
    ("content", "options", "warning"),
    [
        (table("date,new cases", SUNDAYS, TOTALS), "", "never fall.*kind=cumulative"),
        (FORMS["running total"], ":kind=new-cases", "kind=cumulative"),
        (LINE_LISTS[0] + "8,40,,,unknown\n9,41\n", "", "without a date are left out: 2 of 9, the first on line 9"),
        (LINE_LISTS[0] + "8,40,,,2013-05-20\n", "", "no case between 2013-05-20 and 2023-05-14"),
        (LINE_LISTS[0] + "3,40,,,2023-05-20\n", "", "'case_id' repeats"),
        (table("date,district,new", SUNDAYS, "abababab", WAVE), "", "different places"),
        (table("date,new", days(0, 2, 7, 9, 14, 16, 21, 23), WAVE), "", "gaps=carried"),
        (table("date,total cases", SUNDAYS, [500 + total for total in TOTALS]), "", "from=2023-05-21"),
        (LONG + table("", SUNDAYS, ["Brazil"] * 8, [3 * n for n in WAVE]), ":where=all", "where=Brazil"),
        (LONG.replace("2023-05-28,East,14\n", ""), ":where=all", "at 1 of 8 times some series have no row"),
    ],
)
def test_what_may_be_wrong_is_warned_of(read, content, options, warning):
    assert re.search(warning, " ".join(read(content, options).account.warnings))


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("day,cases\n0,3\n1,8\n", "", "under 'cases'.*kind=prevalence or"),
        ("date,infected\n01/02/2024,3\n02/02/2024,8\n", "", "day or the month first"),
        ("date,infected\n13/02/2024,3\n02/14/2024,8\n", "", "line 3: '02/14/2024' is not a date"),
        ("date,infected\n31/03/24,3\n32/03/24,8\n", "", "line 3: '32/03/24' is not a date"),
        ("date,infected\nMar-03,3\nMar-10,8\nMar-17,2\n", "", "has no year"),
        ("2024-03-0x,3\n2024-03-10,8\n2024-03-17,2\n", ":kind=prevalence", "line 1: '2024-03-0x' is not a date"),
        ("day,infected\n0,3\n0,8\n", "", "line 3: this time is on line 2 too"),
        ("day,infected\n0,3\n1,2000\n", "", "line 3: this count is larger than the model's population"),
        ("year,infected\n2001,3\n2002,8\n", "", "start=2001"),
        ("date,infected\n19785,3\n19786,8\n", "", "start=19785"),
        ("period,new\n202301,3\n202302,1\n", "", "may be a week or a month"),
        ("year,week,new\n2023,52,3\n2023,53,1\n", "", "line 3: the calendar has no '2023 53'"),
        ("year,week,new\n2014,40,3\n2015,10,1\n", "", "weeks=mmwr or :weeks=iso"),
        (table("date,total cases", SUNDAYS, WAVE), "", "kind=new-cases or :kind=cumulative"),
        (table("date,cases_chn,cases_per", SUNDAYS, WAVE, DOUBLE), ":kind=new-cases", "cases_chn, cases_per"),
        (table("date,sex,age,nb", days(0, 0, 7, 7), "fmfm", [5] * 4, [3, 9, 4, 1]), "", "not clear which columns"),
        (table("id,onset,positive", "abc", days(0, 0, 1), [1, 0, 1]), "", "value=none"),
        (table("date", SUNDAYS), "", "value=none"),
        ("id,sex,onset date\n1,f,\n2,m,\n3,f,\n", "", "not clear which columns"),
        (",sick cows,lame cows\n0,3,0\n1,8,2\n", ":kind=prevalence", "not clear which columns"),
        (LONG, "", "each 'ward'.*where=East, where=São João, where=all"),
        (LONG, ":where=Eats", "Did you mean 'East'"),
        (ACROSS, "", "where=Korea, South, where=Peru, where=all"),
        (
            table("date,state,city,new", days(0, 0, 7), ["Rio"] * 3, ["Rio", "Macaé", "Rio"], [1, 2, 3]),
            ":where=Rio",
            "where=state=Rio",
        ),
        (PLAIN, ":from=2024-01-01", "runs from 2023-05-14 to 2023-07-02"),
        (PLAIN, ":every=day", "cannot be split"),
        (PLAIN, ":kind=weekly", "one of prevalence, new-cases, cumulative"),
        (PLAIN, ":start=2023-06-01", "before the start"),
        (
            'date,new,note\n2024-03-01,1,"a\n2024-03-02,2,b\n2024-03-03,3,c"\n2024-03-04,1,d\n',
            "",
            "line 2: a quotation mark",
        ),
    ],
)
def test_what_is_unclear_is_said(read, content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, options).for_model("days", 1000)


@pytest.mark.parametrize(
    "content",
    [
        "day,infected\n0,3\n1,8\n2,\n3,76\n",
        "0 3\n1 8\n3 76\n",
        "3 March 2024,3\n4 March 2024,8\n6 March 2024,76\n",
        "Tag,infected,note\n1,8,b\n3,76,c\n0,3,a\n",
        "Gripe no internato\n\nData;Acamados\n30/01/1978;3\n31/01/1978;8\n02/02/1978;76\n",
        "date\tIn bed\n1978-01-25\t76\n1978-01-22\t3\n1978-01-23\t8\n",
        ",susceptible,infected\n0,997,3\n1,990,8\n3,900,76\n",
        "time,prevalence (%)\n0,0.3\n1,0.8\n3,7.6\n",
        "time,prevalence\n0,0.003\n1,0.008\n3,0.076\n",
        'time,"prevalence per 100,000"\n0,300\n1,800\n3,7600\n',
        "time (hours),infected\n0,3\n24,8\n72,76\n",
        "day,infected\nDay 0,3\nDay 1,8\nDay 2,#DIV/0!\nDay 3,76\n",
    ],
)
def test_prevalence_by_times_or_dates(read, content):
    observed = read(content, ":kind=prevalence").for_model("days", 1000)
    assert list(observed.times) == pytest.approx([0, 1, 3])
    assert list(observed.values) == pytest.approx([3, 8, 76])


@pytest.mark.parametrize(
    ("content", "options", "unit", "times"),
    [
        ("week,new\n1,3\n2,1\n", "", "days", [7, 14]),
        ("week,new\n1,3\n2,1\n", "", "time units", [1, 2]),
        ("year,week,new\n2022,3,3\n2022,4,1\n", ":time=week", "days", [21, 28]),
        ("SE,new\n202203,3\n202204,1\n", ":start=202201", "time units", [2, 3]),
        ("date,new\n45354,3\n45361,1\n", ":start=45350", "days", [4, 11]),
        ("date,infected\n2024-03-01 06:00,3\n2024-03-02 18:00,1\n", "", "days", [0, 1.5]),
        ("date,new\n2024-03-01 06:00,3\n2024-03-01 18:00,1\n", "", "days", [0.5, 1]),
        ("date,infected\n2020-01-01,3\n2024-01-01,1\n", "", "years", [0, 4]),
    ],
)
def test_times_come_in_the_models_unit(read, content, options, unit, times):
    assert list(read(content, options).for_model(unit, 100).times) == times


@pytest.mark.parametrize(
    ("heading", "number_format", "values"),
    [
        ("Prevalence (%)", "0%", [0.02, 0.07, 1.0]),
        ("Prevalence", "0.0%", [0.02, 0.07, 1.0]),
        ("Prevalence (%)", "General", [2, 7, 100]),
        ("Prevalence", '0"%"', [2, 7, 100]),
    ],
)
def test_a_sheets_percentages_are_what_it_shows(read_sheet, heading, number_format, values):
    series = read_sheet([["Day", heading], *zip(range(3), values, strict=True)], number_format)
    assert list(series.for_model("days", 1000).values) == pytest.approx([20, 70, 1000])


def test_a_sheets_dates_and_decimals_are_never_ambiguous(read_sheet):
    series = read_sheet([["Date", "New cases"], *zip(days(0, 7, 21), [1.234, 5, 1200], strict=True)])
    assert (list(series.times), list(series.values), set(series.covers)) == ([7, 14, 28], [1.234, 5, 1200], {7})


def test_a_formula_that_was_never_worked_out_is_no_gap(read_sheet):
    with pytest.raises(InputError, match="line 3: a formula has no result"):
        read_sheet([["day", "infected"], [0, 1], [1, "=B2*2"], [2, 3]])


@given(
    counts=st.lists(st.integers(0, 900), min_size=3, max_size=12),
    first=st.dates(dt.date(1990, 1, 1), dt.date(2030, 1, 1)),
    step=st.sampled_from([1, 7]),
    form=st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%d.%m.%y", "%d-%b-%y", "%B %d %Y", "%Y%m%d", "%Y-%m-%dT17:00:00Z"]),
    layout=st.sampled_from(["plain", "reversed", "total", "long", "wide", "list", "numbered"]),
    separator=st.sampled_from(",;\t|"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    ending=st.sampled_from(["\n", "\r\n", "\n\n"]),
    case=st.sampled_from([str.lower, str.upper, str.title]),
    title=st.sampled_from(["", "Situação da dengue\n", "# exported\n\n"]),
)
def test_a_series_reads_the_same_in_any_style(
    tmp_path_factory, counts, first, step, form, layout, separator, encoding, ending, case, title
):
    counts, step = [1, *counts, 1], 1 if layout == "list" else step
    dates = [(first + dt.timedelta(step * n)).strftime(form) for n in range(len(counts))]
    pairs = list(zip(dates, counts, strict=True))
    header, rows, options = {
        "plain": (["date", "new cases"], pairs, {}),
        "reversed": (["new cases", "date"], [pair[::-1] for pair in pairs[::-1]], {}),
        "total": (["date", "cumulative cases"], zip(dates, accumulate(counts), strict=True), {}),
        "long": (
            ["area", "date", "new cases"],
            [(a, d, n * k) for d, n in pairs for a, k in [("x", 1), ("y", 2)]],
            {"where": "x"},
        ),
        "wide": (["area", *dates], [["x", *counts], ["y", *counts[::-1]]], {"where": "x", "kind": "new-cases"}),
        "list": (["sex", "onset"], [("f", date) for date, count in pairs for _ in range(count)], {}),
        "numbered": (["", "reported on", "new cases"], [(n + 1, *pair) for n, pair in enumerate(pairs)], {}),
    }[layout]
    text = title + "".join(separator.join(map(str, row)) + "\n" for row in [map(case, header), *rows])
    path = tmp_path_factory.mktemp("styles") / "seen.csv"
    path.write_bytes(text.replace("\n", ending).encode(encoding))
    series = read_series(path, options | ({"dates": "day-first"} if "/" in form else {}))
    assert (list(series.values), set(series.covers)) == (counts, {step})
    assert list(series.times) == [step * (n + 1) for n in range(len(counts))]
    assert series.table()["date"][0] == str(first)
