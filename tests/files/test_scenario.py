import pytest

from epimesa import InputError, ensemble, load_scenario
from epimesa.files.shipped import FOLDER, data_file, shipped_paths

FORMAT_1 = """format = 1
model = "mbi2"
title = "Vacinação"
runs = 3
seed = 12
[parameters]
quarantine = "25%"
duration = 20
[[changes]]
time = 5
beta = 0
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "latin-1"])
@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_a_scenario_reads_the_same_however_it_was_saved(write, encoding, ending):
    scenario = load_scenario(write("s.toml", FORMAT_1.replace("\n", ending), encoding))
    assert (scenario.title, scenario.runs, scenario.seed) == ("Vacinação", 3, 12)
    assert scenario.parameters == {"quarantine": 0.25, "duration": 20}
    assert scenario.dated == [(5, {"beta": 0})]


@pytest.mark.parametrize("written", ['"1"', "1.0"])
def test_the_format_and_the_seed_may_be_quoted(write, written):
    text = FORMAT_1.replace("format = 1", f"format = {written}").replace("seed = 12", f"seed = {written}")
    assert load_scenario(write("s.toml", text)).seed == 1


def test_dated_changes_act_on_time(write):
    path = write("s.toml", FORMAT_1)
    until_then = ensemble("mbi2", runs=3, seed=12, quarantine=0.25, duration=5).runs["cases"]
    assert list(ensemble(path).runs["cases"]) == list(until_then)


@pytest.mark.parametrize("name", shipped_paths())
def test_shipped_scenarios_are_valid_and_survive_saving(name, tmp_path):
    scenario = load_scenario(name)
    scenario.save(tmp_path / "copy.toml")
    assert scenario.params.steps > 0
    assert load_scenario(tmp_path / "copy.toml") == scenario


def test_no_shipped_scenario_hides_another():
    assert len(shipped_paths()) == len(list(FOLDER.rglob("*.toml")))


def test_the_paths_of_the_flat_folder_still_work(monkeypatch, tmp_path):
    monkeypatch.chdir(FOLDER.parent)
    assert load_scenario("scenarios/h1n1-3.toml") == load_scenario("h1n1-3")
    assert data_file("scenarios/boarding-school.csv") == data_file("boarding-school")
    with pytest.raises(InputError, match=r"h1n1-3\.toml"):
        load_scenario(tmp_path / "h1n1-3.toml")


def test_a_path_is_relative_to_its_scenario_file(write, tmp_path):
    write("farm/links.csv", "from,to\n1,2\n2,3\n")
    scenario = load_scenario(write("farm/s.toml", 'model = "mbi"\n[parameters]\nnetwork = "links.csv:directed=yes"\n'))
    scenario.save(tmp_path / "elsewhere/s.toml")
    assert "../farm/links.csv:directed=yes" in (tmp_path / "elsewhere/s.toml").read_text()
    assert load_scenario(tmp_path / "elsewhere/s.toml").params.population == 3


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", "format = 5", "Upgrade epimesa"),
        ("format = 1", 'format = "5"', "has format 5, and"),
        ("format = 1", "format = 0", "must be a whole number, such as 4, not 0"),
        ("format = 1", 'format = "one"', "must be a whole number, such as 4, not 'one'"),
        ('model = "mbi2"', "", "names no model"),
        ("[parameters]", "", "belongs below a"),
        ("duration", "duraton", "Did you mean 'duration'"),
        ('"25%"', "0,25", "not valid TOML"),
    ],
)
def test_a_bad_scenario_is_explained(write, old, new, message):
    with pytest.raises(InputError, match=message):
        load_scenario(write("s.toml", FORMAT_1.replace(old, new)))
