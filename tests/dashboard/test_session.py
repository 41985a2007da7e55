"""The lab's server side, with no browser."""

import gzip
import re
import time

import pandas as pd
import pytest

from epimesa import ensemble, load_scenario, sweep
from epimesa.dashboard import limits
from epimesa.dashboard.results import background
from epimesa.files.catalogue import MODELS
from tests.dashboard.tabs import Tab


@pytest.mark.parametrize("model", MODELS)
def test_a_changed_run_replays_from_its_link_and_its_file(model, write):
    tab = Tab(model, "seed=42")
    tab("set", name="quarantine", value="5%")
    for value in (0.2, 0.3, 0.1):
        tab("frame", steps=3)
        tab("set", name="quarantine", value=0.9)
        state = tab("set", name="quarantine", value=value)["state"]
    assert len(state["changes"]) == 3
    watched = tab.finish()
    assert Tab(*state["link"].split("?")).finish().equals(watched)
    saved = write("saved.toml", tab("download", form="toml")["file"]["content"])
    pd.testing.assert_frame_equal(ensemble(saved, series=True).series.drop(columns="run"), watched)
    tab("setup")
    assert tab.finish().equals(watched)


def test_gamma_and_the_duration_change_the_run_on_screen(write):
    tab = Tab("gillespie", "duration=0.3")
    tab("frame", steps=5)
    tab("set", name="gamma", value=8)
    assert tab("set", name="duration", value="")["state"]["pending"] == []
    watched = tab.finish()
    assert (watched["time"].iloc[-1] > 0.3, watched["infected"].iloc[-1]) == (True, 0)
    saved = write("saved.toml", tab("download", form="toml")["file"]["content"])
    pd.testing.assert_frame_equal(ensemble(saved, series=True).series.drop(columns="run"), watched)


def test_a_time_that_steps_cannot_keep_to_is_shown():
    assert ["Warning", "Time 2.5 is inside a step of 1, so it is taken as 3."] in Tab("mbi2", "duration=2.5").settled()[
        "facts"
    ]


def test_a_setting_that_needs_setup_waits_for_it():
    tab = Tab("mbi2")
    assert tab("set", name="population", value="500")["state"]["pending"] == ["population"]
    assert tab("frame", steps=1)["frame"]["world"]["size"] == 1000
    answer = tab("setup")
    assert (answer["frame"]["world"]["size"], answer["state"]["pending"]) == (500, [])


def test_compare_and_sweep_give_the_numbers_of_the_python_functions():
    expected = sweep("mbi2", {"quarantine": [0, 0.5]}, runs=100, duration=30).summary.query("outcome == 'cases'")
    tab = Tab("mbi2", "duration=30")
    tab("sweep", axes=[{"name": "quarantine", "low": "0%", "high": "50%", "points": "2"}], outcome="cases", runs="100")
    tab("pin", wanted=True)
    tab("set", name="quarantine", value=0.5)
    behind = tab.settled()
    paired = expected.iloc[1][["difference", "difference_low", "difference_high"]]
    assert behind["comparison"]["rows"]["cases"] == pytest.approx([*expected["mean"], *paired])
    assert [point[0] for point in behind["sweep"]["points"]] == pytest.approx(list(expected["mean"]))
    last = ensemble("mbi2", runs=100, seed=1, duration=30, quarantine=0.5).runs["recovered"]
    assert list(behind["band"]["recovered"][:, -1]) == pytest.approx(list(last.quantile([0.05, 0.5, 0.95])))


def test_stale_or_forgotten_work_stops(monkeypatch):
    monkeypatch.setattr(background, "PATIENCE", 0)
    tab = Tab("h1n1")
    band = tab.session.experiment.band
    tab("poll")
    time.sleep(1)
    done = len(band.finals)
    time.sleep(0.5)
    assert band.busy
    assert len(band.finals) == done < 30
    tab("set", name="beta", value=0.5)
    assert not band.busy


def test_nothing_from_a_page_is_a_path(write):
    secret = write("secret.csv", "id,to\nalpha,beta\n")
    scenario = f'model = "brucellosis"\n[parameters]\nherd = "{secret.as_posix()}"\n'.encode()
    tab = Tab("brucellosis")
    tab.upload("network", "mine.csv", b"from,to\n1,2\n")
    answers = [
        Tab("brucellosis", f"herd={secret}").opened,
        Tab("mbi", f"network={secret}:source=id,target=to").opened,
        Tab("mbi", f"scenario={write('s.toml', scenario)}").opened,
        Tab("mbi", f"changes=1:network={secret}").opened,
        tab("set", name="herd", value=str(secret)),
        tab("set", name="network", value=f"mine.csv/../../../{secret}"),
        tab("use_file", role="observed series", text=str(secret)),
        tab("scenario", name=str(secret)),
    ]
    for answer in answers:
        assert re.search("no generator or uploaded file|Unknown scenario|cannot change", answer["error"])
    tab.upload("any file", "s.toml", scenario)
    assert tab.row("herd")["problem"] == "It needs secret.csv. Upload that file."
    tab.upload("observed series", f"../../{secret}", b"day,infected\n0,1\n1,2\n")
    assert secret.read_text() == "id,to\nalpha,beta\n"


def test_the_owners_files_are_used_but_their_paths_are_not_shown(write, tmp_path):
    start = load_scenario("mbi2", network=write("links.csv", "from,to\n1,2\n2,3\n"))
    tab = Tab("mbi2", "scenario=opened", start)
    assert tab.opened["state"]["values"]["population"] == 3
    assert tmp_path.name not in repr([tab.opened, tab("download", form="toml"), tab.settled()])
    assert "error" not in Tab(*tab.opened["state"]["link"].split("?"), start).opened


@pytest.mark.parametrize(
    ("action", "arguments", "message"),
    [
        ("set", {"name": "quarantine", "value": "150%"}, "0% to 100%"),
        ("set", {"name": "population", "value": 2e6}, "up to 1,000,000 individuals"),
        ("set", {"name": "network", "value": "er:p=0.5"}, "up to 6,000,000 links"),
        ("set", {"name": "seed", "value": "abc"}, "seed must be"),
        (
            "upload",
            {"role": "network", "names": ["a.gz"], "contents": [gzip.compress(b"1,2\n" * 2_000_000)]},
            "more than 5 MB",
        ),
        (
            "upload",
            {"role": "any file", "names": ["a.toml"], "contents": [b'model="lattice"\n[parameters]\nside=9000']},
            "up to",
        ),
        (
            "sweep",
            {"axes": [{"name": "population", "low": 1, "high": 1e9, "points": 3}], "outcome": "cases", "runs": 1},
            "up to",
        ),
        (
            "sweep",
            {"axes": [{"name": "beta", "low": 1, "high": 2, "points": 999}], "outcome": "cases", "runs": 1},
            "2 to 21",
        ),
    ],
)
def test_bad_input_gets_a_message_and_leaves_the_run(action, arguments, message):
    tab = Tab("mbi2", "population=9000")
    tab("frame", steps=3)
    before, series = tab("resume")["state"], tab.series()
    assert message in tab(action, **arguments)["error"]
    assert tab("resume")["state"] == before
    assert tab.series().equals(series)


def test_tabs_share_a_memory_budget_that_closing_returns(monkeypatch):
    monkeypatch.setattr(limits, "_reserved", type(limits._reserved)())
    monkeypatch.setattr(limits, "usable_memory", lambda: 500e6)
    first, second = Tab("lattice", "side=1000"), Tab("lattice")
    assert "no memory to spare" in second("set", name="side", value=1000)["error"]
    first.session.close()
    assert "error" not in second("set", name="side", value=1000)


SMALLEST_POPULATIONS = {
    "mixed": 1,
    "moore": 7,
    "ring:k=2": 3,
    "er:k=0": 1,
    "er:k=1": 2,
    "er:p=1": 1,
    "ba:m=1": 2,
    "random:k=1": 2,
}


@pytest.mark.parametrize(("network", "smallest"), SMALLEST_POPULATIONS.items())
def test_a_small_world_is_drawn_unless_its_network_needs_more_individuals(network, smallest):
    for population in (*range(1, 11), 25, 40):
        tab = Tab("mbi2", f"network={network}&population={population}")
        tab.session.close()
        if population < smallest:
            assert re.search("link was not followed.*population", tab.opened["error"])
        else:
            assert "error" not in tab.opened
            assert tab.opened["frame"]["world"]["size"] == population


def test_a_large_network_is_drawn_in_part():
    answer = Tab("mbi2", "network=ba:m=3&population=50000").opened
    network = answer["network"]
    assert len(network["x"]) == len(answer["frame"]["world"]["states"]) == 5000
    assert network["links"].shape == (5000, 2)
    assert not network["complete"]
