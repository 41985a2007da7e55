"""Fitting from a tab."""

import time

import numpy as np
import pytest

import epimesa
from tests.dashboard.tabs import Tab

FREE = {"beta": ["0.5", "4"], "gamma": ["0.1", "1"]}


def start(tab, method, free=FREE):
    return tab("fit", free=free, observe="", reporting="100%", method=method)


@pytest.fixture
def school():
    tab = Tab("gillespie", "scenario=boarding-school&seed=5")
    yield tab
    tab.session.close()


def finished(tab):
    tab.settled()
    return tab.project["fits"][-1]["summary"]


def test_it_is_the_commands_fit_and_policies_are_compared_from_it(school, write):
    start(school, "equations")
    shown = finished(school)
    expected = epimesa.fit("boarding-school", "boarding-school", FREE, method="equations", seed=5)
    assert {row["name"]: row["values"] for row in shown["estimates"]}["beta"] == list(expected.estimates.loc["beta"])
    assert len(shown["en"]["warnings"]) == len(shown["pt"]["warnings"]) == len(expected.warnings) > 0
    school.reload()
    state = school("use_fit", number=0)["state"]
    assert (state["values"]["beta"], state["wants_draws"]) == (expected.scenario.params.beta, True)
    assert state["fits"] == [[]]
    state = school("set", "pt", name="initial_infected", value=0)["state"]
    assert state["fit_warnings"] == shown["pt"]["warnings"] != shown["en"]["warnings"]
    pinned, now, *_ = school.settled()["comparison"]["rows"]["cases"]
    assert (pinned > 600, now) == (True, 0)
    saved = write("fitted.toml", school("download_fit", number=0)["file"]["content"])
    assert epimesa.load_scenario(saved).params == expected.scenario.params


def test_a_fit_is_kept_whatever_changes_and_says_what_has(school):
    school.upload("observed series", "a.csv", "day,infected\n0,3\n1,8\n2,26\n3,76\n4,225\n5,298\n")
    start(school, "equations", {"beta": ["0.5", "4"]})
    assert "A fit is running" in start(school, "equations")["error"]
    school("set", name="population", value=900)
    finished(school)
    assert school.state["fits"] == [["Population: 763 → 900"]]
    school("set", name="population", value=763)
    assert school("set", name="beta", value=3)["state"]["fits"] == [[]]  # which was free
    school.upload("observed series", "a.csv", "day,infected\n0,3\n1,9\n")
    assert school.reload()["state"]["fits"] == [["Observed series: another version of a.csv"]]
    school.upload("observed series", "b.csv", "no table")
    assert start(school, "equations")["error"] == school.row("observed series")["problem"]
    assert (school.state["observed"], len(school.project["fits"])) == (None, 1)
    assert school("delete_fit", number=0)["state"]["fits"] == []


@pytest.mark.parametrize("method", ["abc", "particles"])
def test_the_band_closes_on_the_data_and_stop_keeps_what_there_is_however_often_it_is_pressed(school, method):
    start(school, method)
    widths, done = [], 0
    while done < 4000 or widths[-1] > 0.7 * widths[0]:
        time.sleep(0.02)
        fit = school("poll")["background"]["fit"]
        assert fit["stage"] != "ended"
        if band := fit["summary"]["band"]:
            low, _, high = np.reshape(band, (3, -1))
            widths, done = [*widths, np.sum(high - low)], fit["summary"]["simulations"]
    school("stop_fit")
    school("stop_fit")
    summary = finished(school)
    assert summary["simulations"] < fit["most"]
    assert any("stopped early" in warning for warning in summary["en"]["warnings"])


@pytest.mark.parametrize(
    ("free", "said"),
    [
        ({}, "Nothing is free"),
        ({"beta": ["4", "1"]}, "“β, transmission”"),
        ({"population": ["800", "5000000"]}, "1,000,000 individuals"),
    ],
)
def test_what_cannot_be_fitted_is_refused_at_once(school, free, said):
    assert said in start(school, "auto", free)["error"]
    assert "no data" in start(Tab("seir"), "auto")["error"]
