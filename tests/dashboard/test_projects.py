"""What a user makes in the lab is kept whole, and each result says what it is of."""

import io
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import epimesa
from epimesa import ensemble
from epimesa.files.catalogue import example_text
from tests.analysis.test_own_parameters import OWN
from tests.dashboard.tabs import Tab

SEIR = example_text("seir")
AGES = """\
states = ["S", "I", "R"]
groups = { names = ["young", "old"], shares = [0.5, 0.5] }
parameters = { population = 300, duration = 30, beta = { default = 0.1, high = 1 } }
layers = { town = { contacts = "mixed", matrix = "matrix.csv" } }
start = [{ to = "I", count = 5 }]
transitions = [{ from = "S", to = "I", caught_from = { I = "beta" } }, { from = "I", to = "R", rate = 0.5 }]
"""
HERDS = """\
time_unit = "day"
states = ["well"]
parameters = { duration = 40 }
places = { file = "herds.csv", movements = "moves.csv" }
"""
FILES = {
    "herds.toml": HERDS,
    "herds.csv": "id,size\nA,40\nB,30\n",
    "moves.csv": "date,from,to,n\n01/02/2024,A,B,5\n02/03/2024,A,B,4\n01/02/2024,B,A,1\n05/07/2024,A,B,1\n",
}


def matrix(contacts):
    return f"group,young,old\nyoung,{contacts},{contacts}\nold,{contacts},{contacts}\n"


def r0(tab):
    return dict(map(tuple, tab.settled()["facts"]))["R₀"]


@pytest.fixture
def ages():
    tab = Tab("seir")
    tab("apply", name="ages", text=AGES)
    tab.upload("model text", "matrix.csv", matrix(4))
    return tab


@pytest.mark.parametrize("role", ["model text", "any file", "town_matrix"])
def test_a_file_uploaded_again_takes_the_place_of_its_namesake_but_not_in_the_pin(ages, role):
    """Each meets 8 a day for 2 days, and infects one in ten; and then twice as many."""
    assert r0(ages) == pytest.approx(1.6)
    ages("pin", wanted=True)
    ages.upload(role, "matrix.csv", matrix(8))
    assert r0(ages) == pytest.approx(3.2)
    compared = ages.settled()["comparison"]
    (difference,) = ages.reload()["state"]["pinned"]["differences"]
    assert difference.endswith("another version of matrix.csv")
    assert (r0(ages), ages.settled()["comparison"]["rows"]["cases"]) == (pytest.approx(3.2), compared["rows"]["cases"])


def test_a_namesake_that_cannot_be_read_is_said_so_until_it_is_given_up(ages):
    ages.upload("any file", "matrix.csv", "young\n1\n")
    ages("set", name="beta", value=0.2)
    ages.reload()
    assert (bool(ages.state["files_warning"]), bool(ages.row("town_matrix")["problem"])) == (True, True)
    assert r0(ages) == pytest.approx(3.2)
    assert not ages("stop_waiting")["state"]["files_warning"]
    assert ages.row("town_matrix")["top"][1] == ["young", "4", "4"]


@pytest.mark.parametrize("order", [[0, 1, 2], [2, 1, 0], [1, 0, 2], "together"])
def test_related_files_come_in_any_order_and_an_option_is_chosen_from_a_menu(order):
    tab, names = Tab(""), list(FILES)
    if order == "together":
        tab("upload", role="any file", names=names, contents=[text.encode() for text in FILES.values()])
    else:
        for place in order:
            tab.upload("any file", names[place], FILES[names[place]])
    row = tab.row("movements")
    assert row["top"][:2] == [["date", "from", "to", "n"], ["01/02/2024", "A", "B", "5"]]
    assert "day-first" in {offer["name"]: offer["choices"] for offer in row["offers"]}["dates"]
    tab("choose_option", role="movements", text=row["text"], name="dates", choice="day-first")
    assert tab.finish()["time"].iloc[-1] == 40
    assert tab("frame", steps=0)["frame"]["now"]["moves"] == 10  # 2 March is day 30, and 5 July too late


@pytest.mark.parametrize("roles", [("places", "movements"), ("movements", "places")])
def test_an_examples_two_files_are_replaced_though_one_needs_an_option(roles):
    tab = Tab("brucellosis-region", "reach=0")
    for role in roles:
        name = {"places": "herds.csv", "movements": "moves.csv"}[role]
        tab.upload(role, name, FILES[name])
    tab.reload()
    answer = tab("choose_option", role="movements", text="moves.csv", name="dates", choice="day-first")
    assert (answer["frame"]["now"]["population"], answer["state"]["files_warning"]) == (70, "")


def test_what_was_assumed_about_a_file_can_be_changed_from_a_menu():
    tab = Tab("brucellosis-region", "reach=0")
    tab.upload("places", "herds.csv", FILES["herds.csv"])
    tab.upload("movements", "moves.csv", FILES["moves.csv"].replace(",", ";"))
    row = tab.row("movements")
    assert "from 2024-02-01" in row["notes"]
    assert {"name": "dates", "choices": ["day-first", "month-first"]} in row["offers"]
    tab("choose_option", role="movements", text=row["text"], name="dates", choice="month-first")
    assert "from 2024-01-02" in tab.row("movements")["notes"]


def test_an_ambiguous_network_is_settled_by_an_option_and_dropped_by_an_empty_box():
    tab = Tab("mbi2")
    tab.upload("network", "farm.csv", "from,to,km\na1,a2,3\na2,a3,1\n")
    assert "weight=none" in tab.row("network")["problem"]
    assert tab("set", name="network", value="farm.csv:weight=none")["frame"]["world"]["size"] == 3
    assert tab("set", name="network", value="")["state"]["values"]["network"] == "mixed"
    assert tab.files["unused"] == ["farm.csv"]
    assert tab("remove_file", name="farm.csv")["project"]["parts"] == {"files": {}}


def test_the_model_tab_takes_each_file_for_what_it_is():
    tab = Tab("seir", "isolation=0.2&seed=4")
    saved, other = tab("download", form="toml")["file"]["content"], Tab("measles")
    values = other.upload("model text", "seir-seed-4.toml", saved)["state"]["values"]
    assert (values["isolation"], values["seed"]) == (0.2, 4)
    assert "draft" not in other.upload("model text", "links.txt", "# model = herd\na b\nb c\n")
    assert other.files["unused"] == ["links.txt"]
    assert other.upload("model text", "flu.toml.txt", SEIR)["draft"]["text"] == SEIR
    assert "draft" in other.upload("model text", "flu.txt", SEIR.replace("\n", "\r").encode("utf-16"))
    assert "a scenario's text" in other("apply", name="flu", text=saved.decode())["errors"][0]["text"]


def test_a_change_keeps_its_date_in_every_result():
    dated = [{"time": 18, "quarantine": 0.5}]
    tab = Tab("mbi2", "duration=30")
    while tab("frame", steps=1)["frame"]["now"]["time"] < 18:
        pass
    tab("set", name="quarantine", value=0.5)
    tab.finish()
    tab("pin", wanted=True)
    state = tab("set", name="vaccination", value=0.1)["state"]
    assert state["pinned"]["differences"] == ["Vaccination: 0% → 10%"]
    tab("sweep", axes=[{"name": "vaccination", "low": 0, "high": 0.1, "points": 2}], outcome="cases", runs=100)
    scenario = replace(epimesa.load_scenario("mbi2", duration=30), changes=tuple(dated))
    runs = [ensemble(scenario, runs=100, seed=1, vaccination=share).runs for share in (0, 0.1)]
    background = tab.settled()
    expected = [table["cases"].mean() for table in runs]
    assert background["comparison"]["rows"]["cases"][:2] == pytest.approx(expected)
    assert [point[0] for point in background["sweep"]["points"]] == pytest.approx(expected)
    cleared = [(table["infected"] == 0).sum() for table in runs]
    assert background["comparison"]["rows"]["cleared runs"][:2] == pytest.approx(cleared)
    state = tab("setup")["state"]
    assert (state["values"]["quarantine"], state["dated"]) == (0, [{"time": 18, "name": "quarantine", "value": 0.5}])
    state = tab("edit_change", time=18, name="quarantine", new_time="5", value="20%")["state"]
    assert state["sweep"]["differences"] == [
        "Dated changes that differ: Quarantine 50% from time 18 → Quarantine 20% from time 5"
    ]
    state = tab("forget_changes")["state"]
    assert (state["values"]["quarantine"], state["dated"]) == (0, [])


def test_a_comparison_has_no_figures_until_its_runs_are_made():
    tab = Tab("h1n1", "population=200&days=20")
    tab("pin", wanted=True)
    tab.settled()
    assert tab("set", name="beta", value=0)["background"]["comparison"]["rows"] is None
    finals = ensemble("h1n1", runs=100, seed=1, population=200, days=20, beta=0).runs
    cleared = (finals["infected"] + finals["incubating"] == 0).sum()
    assert tab.settled()["comparison"]["rows"]["cleared runs"][1] == pytest.approx(cleared)


def test_a_hundred_pairs_that_agree_leave_doubt_about_the_share_that_clears():
    tab = Tab("seir", "population=100")
    tab("pin", wanted=True)
    tab("set", name="vaccination", value=0.1)
    half = 100 * 1.96 * 2**0.5 / 102  # Bonett and Price's, with no pair that disagrees
    assert tab.settled()["comparison"]["rows"]["cleared runs"] == pytest.approx([100, 100, 0, -half, half], abs=1e-3)


def test_a_pin_outlasts_an_edit_of_the_model():
    tab = Tab("seir", "population=500")
    tab("pin", wanted=True)
    edited = SEIR.replace('"recovered"', '"dead"')
    assert tab("apply", name="flu", text=edited)["state"]["pinned"]["differences"] == ["The model was changed"]
    rows = tab.settled()["comparison"]["rows"]
    assert ("dead" in rows, rows["cases"][0]) == (
        False,
        ensemble("seir", runs=100, seed=1, population=500).runs["cases"].mean(),
    )


def test_a_pin_is_over_the_draws_when_the_present_settings_are():
    fitted = epimesa.load_scenario(Path(__file__).parents[1] / "stored/scenario-format-3.toml")
    tab = Tab("gillespie", "scenario=opened", fitted)
    tab("pin", wanted=True)
    assert tab("draws", wanted=True)["state"]["pinned"]["differences"] == []
    assert tab.settled()["comparison"]["rows"]["cases"][2:] == [0, 0, 0]
    assert "Drawn from a fit" in tab("set", name="beta", value=1)["state"]["pinned"]["differences"][1]


def test_a_saved_figure_names_its_settings_and_the_infections_are_the_commands(cli):
    tab = Tab("seir", "population=300&seed=2&isolation=0.2&changes=9:isolation=0.5")
    tab.finish()
    figure = tab("download", form="svg")["file"]["content"].decode()
    assert all(part in figure for part in ("Seed 2", "Population 300", " 20%", "from time 9"))
    Path("mine.epimesa").write_bytes(tab.archive())
    assert cli("run", "mine.epimesa", "--infections", "who.csv").code == 0
    shown = pd.read_csv(io.BytesIO(tab("download", form="infections")["file"]["content"]))
    pd.testing.assert_frame_equal(shown, pd.read_csv("who.csv")[list(shown)])


def test_undo_brings_back_what_was_replaced(ages):
    ages("frame", steps=3)
    ages("set", name="beta", value=0.3)
    before, series = dict(ages.project), ages.finish()
    ages.upload("any file", "matrix.csv", matrix(1))
    ages("scenario", name="")
    ages("undo", project=before)
    assert ages.project == before
    pd.testing.assert_frame_equal(ages.finish(), series)


def test_a_link_whose_model_names_a_file_keeps_its_settings_while_it_waits(ages):
    query, _, held = ages("set", name="beta", value=0.25)["state"]["link"].partition("#")
    other = Tab("")
    other("open_text", name="ages", packed=held.partition("&model=")[2], query=query)
    assert other.upload("any file", "matrix.csv", matrix(4))["state"]["values"]["beta"] == 0.25


def test_a_file_that_was_missing_is_noticed_when_it_is_supplied(write):
    write("matrix.csv", matrix(4))
    tab = Tab("ages", "scenario=opened", start=write("ages.toml", AGES))
    write("ages.toml", AGES.replace("matrix.csv", "new.csv"))
    assert "new.csv" in tab("follow_file")["error"]
    assert tab("follow_file") == {}
    write("new.csv", matrix(8))
    assert tab("follow_file")["errors"] == []
    assert r0(tab) == pytest.approx(3.2)


def test_a_kept_project_takes_in_what_was_saved_while_the_lab_was_stopped(write):
    write("matrix.csv", matrix(4))
    tab = Tab("ages", "scenario=opened", start=write("ages.toml", AGES))
    tab("set", name="beta", value=0.2)
    write("matrix.csv", matrix(5))
    tab.reload()
    tab("follow_file")
    assert r0(tab) == pytest.approx(4)
    tab.start = None
    assert (tab.reload()["model"]["follows"], r0(tab)) == (None, pytest.approx(4))


def test_a_subclasss_project_opens_only_beside_that_class():
    exec(OWN, own := {"__name__": __name__})
    tab = Tab("MaskModel", "masks=0.2", start=own["MaskModel"])
    assert tab.reload()["state"]["values"]["masks"] == 0.2
    tab.start = None
    assert "Python class MaskModel" in tab.reload()["error"]


def test_a_notebooks_graph_runs_but_cannot_be_downloaded():
    import networkx as nx

    tab = Tab("mbi2", "scenario=opened", epimesa.load_scenario("mbi2", network=nx.path_graph(7)))
    assert tab("set", name="beta", value=1)["frame"]["world"]["size"] == 7
    assert "graph object" in tab("archive", project=tab.project, name="mine")["error"]
    assert np.isfinite(tab.settled()["band"]["infected"]).all()
