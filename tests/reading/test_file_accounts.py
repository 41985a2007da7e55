"""What the page shows beside a file."""

import gzip
from pathlib import Path

import openpyxl
import pytest

from epimesa import InputError
from epimesa.core.definition import definition_of
from epimesa.core.notation import join_options, split_options
from epimesa.dashboard.wording.file_accounts import (
    account_in,
    accounts_of,
    file_at_fault,
    first_rows,
    offers_in,
    with_choice,
)
from epimesa.dashboard.wording.language import translated
from epimesa.files.catalogue import MODELS, model_class
from epimesa.files.model_files import model_of_text
from epimesa.files.scenario import Scenario
from epimesa.reading.region.reader import read_region
from epimesa.reading.series.reader import read_series
from tests.reading.advice import SIR, File, first_reading
from tests.reading.test_advice import CYRILLIC, DAYS, DEGREES, PAJEK, cases, counts, workbook_of_two_sheets


def written(folder, name, content):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("Cases, by day\n\ndata;casos\n01/02/2024;3,5\n02/02/2024;4\n", {}, "data|casos 01/02/2024|3,5 02/02/2024|4"),
        ("day,new\n" + "".join(f"{day},1\n" for day in range(9000)), {}, "day|new 0|1 1|1 2|1 3|1 4|1"),
        (gzip.compress(b"id,size\nA,5\nB\n"), {}, "id|size A|5 B|"),
        ("% by KONECT\n7 8\n8 9\n", {}, "1|2 7|8 8|9"),
        ("ann,bob\nbob,eve\n", {"header": "yes"}, "ann|bob bob|eve"),
        ("ann,bob\nbob,eve\n", {"header": "no"}, "1|2 ann|bob bob|eve"),
        (",young,old\nyoung,3,1\nold,1,2\n", {}, "1|young|old young|3|1 old|1|2"),
        (f"town,{','.join(DAYS[:3])}\nAsh,1,2,3\n", {}, f"town|{'|'.join(DAYS[:3])} Ash|1|2|3"),
        ("brinco\nA1\nA2\n", {}, "brinco A1 A2"),
        ("foo,bar\n1,2,3\n4,5\n", {"time": "nonsense"}, "foo|bar|3 1|2|3 4|5|"),
        ("id,town\n1,Москва\n".encode("windows-1251"), {"encoding": "windows-1251"}, "id|town 1|Москва"),
        (workbook_of_two_sheets(), {"sheet": "regiao 2"}, "day|infected 0|3 1|2"),
        (workbook_of_two_sheets(), {}, ""),
        (CYRILLIC, {"encoding": "utf-8"}, ""),
        (PAJEK, {}, ""),
        ("<graphml><graph/></graphml>", {}, ""),
        (b"\x89PNG\x00\x01\x02", {}, ""),
        ("", {}, ""),
    ],
    ids=lambda value: "" if isinstance(value, bytes) else str(value)[:20],
)
def test_first_rows_are_as_the_readers_split_them(content, options, expected, tmp_path):
    rows = first_rows(written(tmp_path, "file.csv", content), options)
    assert rows == [row.split("|") for row in expected.split()]


def test_a_wide_and_wordy_sheet_is_cut_to_fit(tmp_path):
    book = openpyxl.Workbook()
    for row in (["id", "size", *"abcdefghijklmnop"], *([f"farm {'x' * 99}", *range(17)] for _ in range(7))):
        book.active.append(row)
    book.save(tmp_path / "farms.xlsx")
    rows = first_rows(tmp_path / "farms.xlsx", {})
    assert [len(row) for row in rows] == [12] * 6
    assert rows[1][0] == "farm " + "x" * 34 + "…"


TOWNS = [f"Town {number}, North" for number in range(40)]
MANY_TOWNS = "date,town,new\n" + "".join(f'{day},"{town}",1\n' for day in DAYS[:3] for town in TOWNS)
UNCLEAR = "foo,bar (n),baz\n1,5,4\n2,6,9\n3,2,1\n"


@pytest.mark.parametrize(
    ("file", "expected"),
    [
        (File("movements", "date,from,to\n01/02/2024,A,B\n"), {"dates": ["day-first", "month-first"]}),
        (File("series", MANY_TOWNS), {"where": [*TOWNS, "all"]}),
        (File("series", workbook_of_two_sheets()), {"sheet": ["Sheet", "Região 2"]}),
        (File("series", UNCLEAR), {"time": ["foo", "bar (n)", "baz"], "value": ["foo", "bar (n)", "baz", "none"]}),
        (
            File("series", counts("date,new", DAYS, [3, 9, 20, 22, 25, 26])),
            {"kind": ["prevalence", "new-cases", "cumulative"], "start": []},
        ),
        (File("network", "source,target,weight\na,b,5\nb,c,\n"), {"weight": ["none"]}),
        (
            File("network", "1,2,3\n2,3,1\n3,1,2\n"),
            {name: ["1", "2", "3"] for name in ("source", "target", "weight", "time")},
        ),
        (File("places", DEGREES), {"latitude": ["Y,longitude=X"], "unit": ["km", "m"]}),
    ],
)
def test_the_menus_of_a_file(file, expected, tmp_path):
    reading = first_reading(file, tmp_path)
    headings = next(iter(first_rows(tmp_path / file.name, {})), [])
    offers = {}
    for name, choices in (offer for message in reading.messages for offer in offers_in(message, file.name, headings)):
        offers.setdefault(name, set()).update(choices)
    assert offers == {name: set(choices) for name, choices in expected.items()}


def test_a_choice_of_several_options_replaces_those_that_the_file_had(tmp_path):
    reading = first_reading(File("series", cases("animals affected", [12, 1, 3, 4, 1, 1]), ":where=f"), tmp_path)
    (message,) = (message for message in reading.messages if "whatever is under" in message)
    (choice,) = dict(offers_in(message, "file.csv"))["time"]
    head, options = split_options(reading.typed)
    series = read_series(Path(head), with_choice(options, "time", choice))
    assert series.values.tolist() == [12 + 1, 1 + 1]


def test_each_of_two_files_is_asked_for_its_own_option(tmp_path):
    places = written(tmp_path, "herds.csv", "county,size\nA,5\nA,6\n")
    moves = written(tmp_path, "moved herds.csv", "date,from,to\n01/02/2024,1,2\n")
    options, asked = {places.name: {}, moves.name: {}}, []
    for _ in range(2):
        with pytest.raises(InputError) as refusal:
            read_region(*(join_options(path, options[path.name]) for path in (places, moves)), SIR, None)
        message = refusal.value.within("model.toml").text
        file = file_at_fault(message, list(options))
        assert not offers_in(message, next(other for other in options if other != file))
        ((name, choices),) = offers_in(message, file)
        options[file] = with_choice(options[file], name, choices[0])
        asked.append((file, name))
    assert asked == [("moved herds.csv", "dates"), ("herds.csv", "id")]
    assert read_region(*(join_options(path, options[path.name]) for path in (places, moves)), SIR, None)


def test_a_message_about_two_files_or_none(tmp_path):
    (message,) = first_reading(File("movements", "day,from,to\n0,X,Y\n"), tmp_path).messages
    assert "herds.csv" in message
    assert file_at_fault(message, ["herds.csv", "file.csv"]) == "file.csv"
    assert file_at_fault(str(message), ["herds.csv", "file.csv"]) == "file.csv"
    assert file_at_fault(InputError("Set population.").text, ["herds.csv"]) is None


LINKS = "source,target,time,score\na,b,1,5\nb,c,2,6\n"


@pytest.mark.parametrize("name", [name for name in MODELS if "network" in model_class(name).parameters.declarations()])
def test_a_network_has_its_account_in_every_model(name, tmp_path):
    assert accounts_of(Scenario(model_class(name))) == {}
    accounts = accounts_of(Scenario(model_class(name), {"network": str(written(tmp_path, "links.csv", LINKS))}))
    assert list(accounts) == ["network"]
    (warning,) = (warning for warning in accounts["network"].warnings if "score" in warning)
    assert offers_in(warning, "links.csv") == [("weight", ["score"])]
    assert translated(warning, "pt").startswith("links.csv: a coluna")


def test_a_herd_and_its_network_each_have_theirs(tmp_path):
    files = {"herd": written(tmp_path, "cows.csv", "id\na\nb\nc\nd\n"), "network": written(tmp_path, "l.csv", LINKS)}
    accounts = accounts_of(Scenario(model_class("brucellosis"), {name: str(path) for name, path in files.items()}))
    assert accounts["herd"].notes[0].startswith("cows.csv: 4 animals")
    assert "Animals not in it: 1." in accounts["network"].notes


def test_a_region_and_a_matrix_have_theirs(tmp_path):
    region = accounts_of(Scenario(model_class("towns")))
    assert {name: account.notes[0].split(".csv")[0] for name, account in region.items()} == {
        "places": "towns-places",
        "movements": "towns-movements",
    }
    matrix = written(tmp_path, "mixing.csv", ",x,y\nx,3,1\ny,1,2\n")
    text = definition_of(model_class("seir")).text + '\n[groups]\nnames = ["young", "old"]\nshares = [0.5, 0.5]\n'
    text += '[layers.home]\nmatrix = "mixing.csv"\n'
    model = model_of_text(text, "own.toml", tmp_path)
    (name,) = model.parameters.spec.files
    notes, warnings = accounts_of(Scenario(model, {name: str(matrix)}))[name]
    assert notes == ["Read mixing.csv as a contact matrix, 2 by 2."]
    assert warnings == ["mixing.csv calls its groups x, y. They are taken in that order for young, old."]


def test_the_account_of_a_series_keeps_its_sentences_apart(tmp_path):
    series = read_series(written(tmp_path, "cases.csv", counts("date,new", DAYS, [3, 9, 20, 22, 25, 26])), {})
    notes, warnings = account_in(series.for_model("day", 1000).report)
    assert notes == series.account.sentences
    assert warnings == ["cases.csv: the counts never fall. If they are a running total, add :kind=cumulative."]
    assert all(translated(sentence, "pt") != sentence for sentence in notes + warnings)
