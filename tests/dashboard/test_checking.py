"""Checking a text as it is typed, and the line of every error."""

import random
import re
from pathlib import Path

import pytest

from epimesa import InputError, load_model
from epimesa.core import machine
from epimesa.dashboard import limits
from epimesa.dashboard.requests.checking import Checking
from epimesa.dashboard.wording.editor_errors import editor_errors
from epimesa.dashboard.wording.file_accounts import file_at_fault, offers_in
from epimesa.files.catalogue import EXAMPLES, example_files, example_text
from epimesa.files.model_files import model_of_text
from epimesa.files.scenario import Scenario
from tests.dashboard.tabs import Tab

SEIR, TOWNS = example_text("seir"), example_text("towns")
FOLDER = example_files("towns")["towns-places.csv"].parent
VALUES = """
    0 -1 1e9 2000000 1e-6 nan true [] [[true]] {} {a=[1]} 2020-01-01 "" "x" "150%" "1/0" "time" ["zz"] "none" "no.csv"
    "towns-places.csv" "towns-movements.csv" "towns-places.csv:bad=1" "a:x=1,x=2" "ws:k=3" "ws:k=2,k=3" "pasture"
    "er:p=1" "nearby:km=9"
"""
KEYS = {
    "[parameters]": ["population", "duration", "dt", "network"],
    "[places]": ["start_date", "repeat"],
    "[[start]]": ["ids", "places"],
}


def errors_of(text):
    """The errors from reading the text and its data files, and from the lab's limits."""
    try:
        limits.require_within(Scenario(model_of_text(text, "m.toml", FOLDER)))
    except InputError as error:
        return Checking()._errors_answer(error.text, "m.toml", text)["errors"]
    return []


def underlined(text, error):
    return text.split("\n")[error["line"] - 1][slice(*error["columns"] or [None])]


def mutated(text, draws):
    lines = text.split("\n")
    value = draws.choice(VALUES.split())
    index = draws.choice([index for index, line in enumerate(lines) if line and not line.startswith("#")])
    line = lines[index]
    cut = draws.randrange(len(line))
    if keys := KEYS.get(line):
        key = draws.choice(keys)
        return re.sub(rf"(?m)^{key} =.*", "", text).replace(line, f"{line}\n{key} = {value}", 1)
    mistyped = line[:cut] + draws.choice(["", *'x"[]{},=%']) + line[cut + 1 :]
    lines[index] = draws.choice(["", mistyped, *[f"{line.partition('=')[0]}= {value}"] * 3])
    return "\n".join(lines)


@pytest.mark.parametrize("name", EXAMPLES)
def test_every_error_of_a_damaged_example_has_a_line_and_no_python_value(name):
    draws = random.Random(name)
    errors = [error for _ in range(60) for error in errors_of(mutated(example_text(name), draws))]
    assert len(errors) > 20
    assert [error for error in errors if error["line"] is None and not error["text"].startswith("…")] == []
    assert [error for error in errors if re.search(r"\b(None|True|False|datetime)\b|\['\w", error["text"])] == []


@pytest.mark.parametrize(
    ("text", "right", "wrong", "cause", "said"),
    [
        (SEIR, '"beta" }', '"2 * betta" }', "betta", "Did you mean 'beta'?"),
        (SEIR, "population = 10000", "population = 2000000", "population = 2000000", "1,000,000 individuals"),
        (SEIR, "duration = 250", "duration = 1e9", "duration = 1e9", "steps"),
        (SEIR, "duration = 250", "duration = 250\ndt = 1e-6", "dt = 1e-6", "steps"),
        (SEIR, "duration = 250", 'network = "ws:k=3"', 'network = "ws:k=3"', "k must be even"),
        (SEIR, "duration = 250", 'network = "er:p=1"', 'network = "er:p=1"', "links"),
        (SEIR, "duration = 250", 'network = "no.csv"', 'network = "no.csv"', "There is no file"),
        (SEIR, "count = 10", "ids = [\n1,\n77777,\n]", "77777", "Nobody has the id"),
        (TOWNS, "towns-places.csv", "no.csv", 'file = "no.csv"', "There is no file"),
        (TOWNS, "towns-movements.csv", "no.csv", 'movements = "no.csv"', "There is no file"),
        (TOWNS, '["Alder"]', '["Adler"]', "Adler", "Did you mean 'Alder'?"),
    ],
    ids=lambda value: value[:20],
)
def test_an_error_is_shown_at_what_caused_it(text, right, wrong, cause, said):
    (error,) = errors_of(text := text.replace(right, wrong))
    assert underlined(text, error).startswith(cause)
    assert said in error["text"]


@pytest.mark.parametrize(
    ("text", "module", "limit", "lowered", "cause"),
    [
        (TOWNS, limits, "PLACES", 1, "file ="),
        (TOWNS, limits, "IN_PLACES", 1, "file ="),
        (SEIR, limits, "INDIVIDUALS", 1, "population ="),
        (SEIR.replace("duration = 250", 'network = "ring:k=4"'), limits, "LINKS", 1, "network ="),
        (SEIR, limits, "SERIES", 1, "states ="),
        (SEIR, limits, "usable_memory", lambda: 1, "population ="),
        (SEIR, machine, "usable_memory", lambda: 1, "population ="),
    ],
    ids=["places", "individuals in places", "individuals", "links", "series", "server's memory", "machine's memory"],
)
def test_each_limit_is_shown_at_the_key_that_passes_it(text, module, limit, lowered, cause, monkeypatch):
    """The editor knows a limit's message by its template, so each one is raised here for real."""
    scenario = Scenario(model_of_text(text, "m.toml", FOLDER))
    monkeypatch.setattr(module, limit, lowered)
    with pytest.raises(InputError) as refused:
        limits.admit(scenario, tab=Checking())
    (error,) = editor_errors(refused.value.text, "m.toml", text, str)
    assert error["line"] is not None
    assert underlined(text, error).startswith(cause)


def test_a_file_that_the_tab_lacks_is_marked_where_it_is_named():
    text = SEIR.replace("duration = 250", 'network = "links.csv"')
    (error,) = Tab("seir")("apply", name="m", text=text)["errors"]
    assert underlined(text, error) == "links.csv"


def test_options_are_still_offered_for_a_file_that_is_refused_at_its_line(write):
    write("towns-places.csv", "id,size\nAlder,10\nBirch,10\n")
    write("towns-movements.csv", "date,origin,destination,count\n01/02/2020,Alder,Birch,1\n03/04/2020,Birch,Alder,1\n")
    with pytest.raises(InputError, match=r"^m\.toml, line \d+: towns-movements") as refused:
        load_model(write("m.toml", TOWNS))()
    assert file_at_fault(refused.value.text, ["towns-places.csv", "towns-movements.csv"]) == "towns-movements.csv"
    assert [offer.name for offer in offers_in(refused.value.text, "towns-movements.csv")] == ["dates"]


def test_a_value_from_elsewhere_gets_no_line_of_the_file(write):
    model = load_model(write("m.toml", SEIR.replace("duration = 250", 'network = "ws:k=4"')))
    with pytest.raises(InputError, match=r"^ws:k=3: k must be even"):
        model.parameters.read({"network": "ws:k=3"})


def test_a_check_opens_no_file_and_changes_nothing(monkeypatch):
    tab = Checking()
    before = dict(vars(tab))
    monkeypatch.setattr(Path, "open", None)
    monkeypatch.setattr(Path, "stat", None)
    answer = tab.on_check(TOWNS.replace("towns-places", "absent"))
    monkeypatch.undo()
    assert (answer, vars(tab)) == ({"checked": []}, before)


def test_a_check_reports_each_error_and_names_parameters_as_the_text_does():
    text = SEIR.replace('"beta" }', '"betta" }').replace("duration = 250", "duration = -1")
    first, second = Checking().on_check(text)["checked"]
    assert (underlined(text, first), underlined(text, second)) == ("duration", "betta")
    assert first["text"].startswith("duration must be a number above 0")


def test_the_library_is_sent_if_it_is_there(monkeypatch, tmp_path):
    assert "CodeMirror.version = " in Checking().on_code_library()["code_library"]["scripts"][0]
    monkeypatch.setenv("SOLARA_ASSETS_PROXY_CACHE_DIR", str(tmp_path))
    assert Checking().on_code_library() == {"code_library": None}


@pytest.mark.parametrize("language", ["en", "pt"])
@pytest.mark.parametrize("name", ["dispersion", "introduction", "reporting"])
def test_a_users_parameter_does_not_get_the_label_of_a_fits_parameter(name, language):
    text = SEIR.replace("duration = 250", f"duration = 250\n{name} = [1]")
    tab = Tab("seir")
    checked = tab("check", language, text=text)["checked"]
    applied = tab("apply", language, name="m", text=text)["errors"]
    assert checked[-1]["text"].startswith(f"{name} ")
    assert applied == checked
