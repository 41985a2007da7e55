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


def test_it_is_the_commands_fit_and_policies_are_compared_from_it(school, write):
    start(school, "equations")
    shown = school.settled()["fit"]
    expected = epimesa.fit("boarding-school", "boarding-school", FREE, method="equations", seed=5)
    assert {row["name"]: row["values"] for row in shown["estimates"]}["beta"] == list(expected.estimates.loc["beta"])
    assert any("--free" in warning for warning in expected.warnings)
    assert shown["warnings"] == [*expected.warnings, "Options that start with -- are those of the command epimesa fit."]
    state = school("use_fit")["state"]
    assert (state["values"]["beta"], state["wants_draws"]) == (expected.scenario.params.beta, True)
    school("set", name="initial_infected", value=0)
    pinned, now, *_ = school.settled()["comparison"]["rows"]["cases"]
    assert (pinned > 600, now) == (True, 0)
    saved = write("fitted.toml", school("download", form="fitted")["file"]["content"])
    assert epimesa.load_scenario(saved).params == expected.scenario.params


@pytest.mark.parametrize("method", ["abc", "particles"])
def test_the_band_closes_on_the_data_and_stop_keeps_what_there_is(school, method):
    start(school, method)
    widths, done = [], 0
    while done < 4000 or widths[-1] > 0.7 * widths[0]:
        time.sleep(0.02)
        fit = school("poll")["behind"]["fit"]
        assert fit["stage"] != "ended"
        if fit["band"] is not None:
            widths, done = [*widths, np.sum(fit["band"][2] - fit["band"][0])], fit["done"]
    school("stop_fit")
    fit = school.settled()["fit"]
    assert (fit["has_result"], fit["done"] < fit["most"]) == (True, True)
    assert any("stopped early" in warning for warning in fit["warnings"])
    school("use_fit")
    school("set", name="quarantine", value=0.5)
    assert (fit["in_use"], school("poll")["behind"]["fit"]["in_use"]) == (False, True)  # so its warnings are shown


@pytest.mark.parametrize(
    ("free", "said"),
    [
        ({}, "Nothing is free"),
        ({"beta": ["4", "1"]}, "beta"),
        ({"population": ["800", "5000000"]}, "1,000,000 individuals"),
    ],
)
def test_what_cannot_be_fitted_is_refused_at_once(school, free, said):
    assert said in start(school, "auto", free)["error"]
    assert "no data" in start(Tab("seir"), "auto")["error"]
