"""Columns and rows that change what a count means: numbers tested, results, places and totals."""

import re

import pytest

from epimesa import InputError

SATURDAYS = ["2024-01-06", "2024-01-13", "2024-01-20"]


def weekly(header, *lines):
    return header + "\n" + "".join(f"{day},{line}\n" for day, line in zip(SATURDAYS, lines, strict=True))


def long(header, **series):
    lines = (f"{day},{name},{n}\n" for name, own in series.items() for day, n in zip(SATURDAYS, own, strict=True))
    return header + "\n" + "".join(lines)


def cases(heading, *cells):
    lines = (f"{number},f,2024-01-0{1 + number // 2},{cell}\n" for number, cell in enumerate(cells))
    return f"case id,sex,onset,{heading}\n" + "".join(lines)


SURVEYS = [
    *(
        (f"year,positive,{heading}\n5,3,20\n10,5,25\n", "")
        for heading in ("tested", "n_tested", "No. examined", "animals sampled", "sample size", "N", "total", "animals")
    ),
    ("year,infected,negative\n5,3,17\n10,5,2\n", ""),
    ("year,seropositive,denominator\n5,3,20\n10,5,25\n", ""),
    ("ano;soropositivos;Animais testados\n5;3;20\n10;5;25\n", ""),
    ("ano;reagentes;não reagentes\n5;3;20\n10;5;25\n", ":value=reagentes,kind=prevalence"),
    ("year,positive tests,total tests\n5,3,20\n10,5,25\n", ":value=positive tests,kind=new-cases"),
    ("year,what,value\n5,positive,3\n5,tested,20\n10,positive,5\n10,tested,25\n", ":where=positive,kind=prevalence"),
    ("year,what,value\n5,positive,3\n5,total,20\n10,positive,5\n10,total,25\n", ":where=positive,kind=new-cases"),
    ("year,5,10,15\npositive,3,5,-\nexamined,20,25,-\n", ":where=positive"),
]


@pytest.mark.parametrize(("content", "options"), SURVEYS)
def test_a_surveys_positives_are_not_taken_for_the_populations(read, content, options):
    with pytest.raises(InputError, match="only a sample was tested"):
        read(content, options)
    series = read(content, f"{options},of=none" if options else ":of=none")
    assert (list(series.values), series.account.warnings) == ([3, 5], [])


def test_the_share_positive_is_the_cure(read):
    series = read("year,positive,tested\n5,15%,20\n10,16%,25\n")
    assert list(series.for_model("years", 300).values) == pytest.approx([45, 48])
    assert "surer than it is" in series.account.warnings[0]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (long("date,result,new", positive=[3, 5, 1], negative=[9, 9, 9]), ":where=all", "only a sample"),
        ("year,pos,n\n5,3,20\n10,5,25\n", ":kind=prevalence", "could be the value: pos, n"),
        ("year,positive,tested\n5,3,20\n10,5,25\n", ":of=tested", "share positive"),
    ],
)
def test_the_tested_are_never_counted_as_cases(read, content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, options)


@pytest.mark.parametrize(
    ("content", "options", "warning"),
    [
        (weekly("date,new cases,tests", "3,50", "9,40", "2,60"), "", "'tests' is not used"),
        (weekly("date,new cases,n", "3,50", "9,40", "2,60"), ":value=new cases", "'n' is not used"),
        (weekly("date,new positives,tests", "3,50", "9,40", "2,60"), "", "'tests' is not used"),
        (long("date,what,new", cases=[3, 9, 2], tests=[50, 40, 60]), ":where=cases", "'tests' is not used"),
        (weekly("date,new cases,pop", "3,5000", "9,5000", "2,5000"), "", "5,000 under 'pop'.*model's 1,000"),
        (weekly("date,infected,herd size", "3,80", "9,85", "2,90"), "", "90 under 'herd size'"),
        (weekly("date,positive,bled", "3,20", "9,25", "2,30"), "", "'bled' is not used. If it is the number tested"),
        (weekly("date,prevalence", "3.5", "9.1", "2"), "", "sounds like a rate"),
        (weekly("date,new cases in 14 days", "3", "9", "2"), "", "sum over 14 days"),
        (cases("result", "positive", "negative", "positive"), "", "'negative' under 'result' count as cases: 1 of 3"),
        (cases("classificação", "Confirmado", "Descartado", "Descartado"), "", "2 of 3"),
        (cases("PCR", "detected", "not detected", ""), "", "1 of 3.*where=PCR=detected,"),
        (cases("CLASSI_FIN", 10, 5, 11), "", "where=CLASSI_FIN=10\\+CLASSI_FIN=11"),
        (cases("confirmed", "yes", "no", "yes"), "", "where=confirmed=yes"),
        (cases("animals affected", 12, 1, 3), "", "whatever is under 'animals affected'"),
        (cases("weight", 1.5, 2, 0.8), "", "whatever is under 'weight'"),
    ],
)
def test_a_column_that_matters_is_warned_of(read, content, options, warning):
    assert re.search(warning, read(content, options).for_model("days", 1000).report.partition("Warning")[2])


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("day,new,total\n1,3,3\n2,9,12\n3,2,14\n4,1,15\n", ":value=new"),
        (weekly("date,new cases,imported,total", "3,1,4", "9,0,9", "2,2,4"), ""),
        (weekly("date,active,recovered,total", "3,0,3", "9,2,11", "2,10,12"), ""),
        (weekly("date,new cases,test positivity", "3,5", "9,12", "2,4"), ""),
        (weekly("date,infected,remarks", "3,", "9,few tests", "2,"), ""),
        (weekly("date,new cases,population", "3,1020", "9,1020", "2,1020"), ""),
        (weekly("date,new cases in 7 days", "3", "9", "2"), ""),
        (long("date,district,infected", **{"Test Valley": [3, 9, 2], "York": [1, 2, 1]}), ":where=York"),
        (f"town,{','.join(SATURDAYS)},Total\nCrato,4,9,2,15\nIcó,1,5,3,9\n", ":where=Crato,kind=new-cases"),
        (cases("result", "positive", "negative", "positive"), ":where=result=positive"),
        (cases("HIV status", "positive", "negative", "positive"), ""),
        (cases("weight", 61, 80, 74), ""),
    ],
)
def test_an_ordinary_file_draws_no_warning(read, content, options):
    assert "Warning" not in read(content, options).for_model("days", 1000).report


CODES = "date,location,sex,new cases,deaths\n" + "".join(
    f"{day},{code},{sex},{count},6\n"
    for day, count in zip(SATURDAYS, (3, 9, 2), strict=True)
    for code in ("06", "12")
    for sex in "FM"
)


@pytest.mark.parametrize("where", ["6", "location=6"])
def test_codes_are_listed_and_none_is_guessed(read, where):
    with pytest.raises(InputError, match="Choose from: 06, 12, "):
        read(CODES, f":where={where}")


@pytest.mark.parametrize(
    ("content", "where", "location"),
    [
        (CODES, "location=06+sex=F", "06"),
        (CODES, "sex=F+location=06", "06"),
        (CODES, "F+12", "12"),
        (CODES, "06+all", "06"),
        (CODES, "06+12+F", "06+12"),
        (CODES, "F+all", "all"),
        (long("date,município,new", Icó=[3, 9, 2], Crato=[1, 2, 1]), "ico", "Icó"),
        (long("date,serotype,new", DENV1=[3, 9, 2], DENV2=[1, 2, 1]), "DENV1", "all"),
        (long("date,state,town,new", **{"CE,Icó": [3, 9, 2], "CE,Crato": [1, 2, 1]}), "Crato+CE", "Crato"),
        (f",{','.join(SATURDAYS)}\nCrato,4,9,2\nIcó,1,5,3\n", "Crato", "Crato"),
        (f",{','.join(SATURDAYS)}\nfemale,4,9,2\nmale,1,5,3\n", "male", "all"),
    ],
)
def test_the_location_is_the_place_that_was_chosen(read, content, where, location):
    assert read(content, f":kind=new-cases,where={where}").location == location


@pytest.mark.parametrize(
    ("heading", "cells", "options", "per", "written"),
    [
        ("infected", (3, 9, 2), "", 0, [0, 0, 0]),
        ("infected", ("3%", "9%", "2%"), "", 100, [3, 9, 2]),
        ("infected", (0.3, 0.9, 0.2), "", 1, [0.3, 0.9, 0.2]),
        ("infected", (3, 9, 2), ":per=1000", 1000, [3, 9, 2]),
        ("incidence per 100k", (3, 9, 2), "", 100_000, [3, 9, 2]),
    ],
)
def test_a_share_times_per_is_what_the_file_has(read, heading, cells, options, per, written):
    series = read(weekly(f"date,{heading}", *cells), options)
    assert (series.per, list(series.values * series.per)) == (per, pytest.approx(written))


TOWNS = {"Bergama": [10, 30, 20], "Kinik": [5, 10, 5]}


@pytest.mark.parametrize(
    ("more", "expected", "warned"),
    [
        ({"Soma": [2, 4, 1]}, [17, 44, 26], True),
        ({"Total": [100, 300, 200]}, [115, 340, 225], True),
        ({"Soma": [15, 40, 25]}, [15, 40, 25], False),
        ({"Total": [16, 41, 25]}, [16, 41, 25], False),
        ({"Total": [15, "", 25]}, [15, 40, 25], False),
        ({"Total": [15, 70, 55], "Dikili": [0, "", ""]}, [15, 70, 55], False),
        ({"Total geral": [30, 70, 55]}, [30, 70, 55], False),
        ({"Soma": [2, 4, 1], "Total": [17, 44, 26]}, [17, 44, 26], False),
        ({"Subtotal": [15, 40, 25], "Total": [15, 40, 25]}, [15, 40, 25], False),
    ],
)
def test_a_row_is_a_total_only_if_it_adds_up(read, more, expected, warned):
    series = read(long("date,town,new cases", **TOWNS, **more), ":where=all")
    assert (list(series.values), bool(series.account.warnings)) == (expected, warned)


def test_subtotals_and_a_grand_total_count_once(read):
    parts = {"N,a": [1, 4, 2], "N,b": [2, 5, 1], "S,c": [4, 7, 3], "S,d": [1, 1, 1]}
    totals = {"N,Total": [3, 9, 3], "S,Total": [5, 8, 4], "Total,Total": [8, 17, 7]}
    series = read(long("date,region,town,new cases", **parts, **totals), ":where=all")
    assert (list(series.values), series.account.warnings) == ([8, 17, 7], [])


def test_a_town_named_like_a_total_is_not_skipped(read):
    assert list(read("town,day,new\nKinik,1,3\nKinik,2,5\nKinik,3,1\nSoma,2,4\n", ":where=all").values) == [3, 9, 1]
    with pytest.raises(InputError, match="line 8: the time is missing"):
        read(long("date,town,new", Kinik=[3, 9, 2], Soma=[1, 2, 1]) + ",Soma,7\n", ":where=all")
    undated = read(cases("town", "Kinik", "Kinik", "Kinik") + "3,f,,Soma\n")
    assert "without a date are left out: 1 of 4" in undated.account.warnings[0]


@pytest.mark.parametrize(
    ("where", "counts"),
    [
        ("North+sex=F", [1, 2]),
        ("sex=F+North", [1, 2]),
        (">=65", [2, 1]),
        ("HIV+TB+sex=F", [2, 1]),
        ("3=F+>=65", [1, 1]),
    ],
)
def test_every_part_of_where_applies(read, where, counts):
    cases = """onset,district,sex,age,risk
2024-01-01,North,F,<65,HIV+TB
2024-01-01,South,F,>=65,HIV+TB
2024-01-01,North,M,>=65,HIV
2024-01-02,North,F,>=65,HIV+TB
2024-01-02,North,F,<65,HIV
"""
    assert read(cases, f":where={where}").values.tolist() == counts


def test_a_heading_that_cannot_be_typed_is_offered_by_its_number(read):
    with pytest.raises(InputError, match=r"the value: 2 \(infected\), 3 \(infected\)\."):
        read("day,infected,infected\n0,3,4\n1,2,5\n")


def test_a_sample_is_noticed_beside_any_prevalence(read):
    assert "'checked' is not used" in read("year,infected,checked\n5,3,20\n10,4,25\n").account.report
    with pytest.raises(InputError, match="only a sample"):
        read("year,positive (of 20)\n5,3\n10,4\n")


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("week ending,new cases\n2024-01-06,2\n2024-01-13,5\n2024-01-20,11\n2024-01-27,23\n", ""),
        ("day,new cases\n" + "".join(f"{day},{2**day}\n" for day in range(9)), ":kind=new-cases"),
        ("date,day of outbreak,infected,vaccinated\n2024-01-01,10,3,40\n2024-01-02,11,2,50\n", ""),
    ],
)
def test_an_ordinary_series_draws_no_warning(read, content, options):
    assert read(content, options).account.warnings == []


@pytest.mark.parametrize("heading", ["Wochenbeginn", "semaine du", "semana del", "STARTWEEK", "wk_beg"])
def test_starts_of_weeks_are_known_by_other_names(read, heading):
    table = read(f"{heading},new cases\n2024-01-07,3\n2024-01-14,2\n").table()
    assert table["date"].tolist() == ["2024-01-13", "2024-01-20"]
