"""The bands of the series that the page's charts ask for."""

from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from epimesa import ensemble, equations
from epimesa.dashboard import limits
from epimesa.dashboard.results.bands import Band
from epimesa.dashboard.results.periods import MOST_PERIODS, period_name, period_steps
from epimesa.dashboard.results.reports import same_reports
from epimesa.files.scenario import fit_of, load_scenario, with_fit
from tests.dashboard.tabs import Tab

FITTED = Path(__file__).parents[1] / "stored/scenario-format-3.toml"


def totals_of(model, name, times, **parameters):
    """A row for each run. One that has ended keeps its last value."""
    series = ensemble(model, runs=100, seed=1, series=True, workers=1, **parameters).series
    table = series.pivot(index="time", columns="run", values=name).ffill()
    return table.reindex(np.round(times, 9), method="ffill").to_numpy().T


def percentiles(runs):
    return np.percentile(runs, [5, 50, 95], axis=0)


@pytest.mark.parametrize(
    ("model", "parameters", "period"),
    [
        ("seir", {"population": 500}, 7),
        ("mbi", {"population": 200, "duration": 300}, 1),  # 3000 steps, of which a band keeps each eighth
        ("gillespie", {"population": 200}, 0.1),  # its runs end at different times
    ],
)
def test_new_cases_are_percentiles_of_each_runs_own_differences(model, parameters, period):
    tab = Tab(model, "&".join(f"{name}={value}" for name, value in parameters.items()))
    tab("chart", counts=[], new_cases=["cases"], period=period)
    found = tab.settled()["new_cases"]
    edges = period * np.arange(len(found["band"]["time"]) + 1)
    totals = totals_of(model, "cases", edges, **parameters)
    assert found["band"]["time"] == pytest.approx(edges[1:])
    assert found["band"]["cases"] == pytest.approx(percentiles(np.diff(totals)))
    assert found["band"]["cases"] != pytest.approx(np.diff(percentiles(totals)))
    solved = equations(model, times=edges[: len(found["equations"]["time"]) + 1], **parameters)["cases"]
    assert found["equations"]["cases"] == pytest.approx(np.diff(solved), rel=1e-3, abs=1e-3)


def test_a_period_that_the_duration_cuts_short_is_left_out():
    tab = Tab("seir", "population=500&duration=30")
    tab("chart", counts=[], new_cases=["cases"], period=7)
    assert list(tab.settled()["new_cases"]["band"]["time"]) == [7, 14, 21, 28]


def test_a_group_gets_its_band_its_equations_and_its_pinned_band_when_asked():
    tab, small = Tab("influenza-ages", "population=600"), {"population": 600}
    name = f"infectious_{tab.opened['model']['file']['groups'][0]}"
    tab("pin", wanted=True)
    tab("set", name="chance", value=0.01)
    assert name not in tab.settled()["band"]
    tab("chart", counts=[name, "gone", "step"], new_cases=["cases", "gone"], period=1)
    background = tab.settled()
    assert not {"gone", "step"} & {*background["band"], *background["new_cases"]["band"]}
    for side, parameters in {"pinned": small, "band": small | {"chance": 0.01}}.items():
        totals = totals_of("influenza-ages", name, background[side]["time"], **parameters)
        assert background[side][name] == pytest.approx(percentiles(totals))
    pinned = background["new_cases"]["pinned"]
    totals = totals_of("influenza-ages", "cases", [0, *pinned["time"]], **small)
    assert pinned["cases"] == pytest.approx(percentiles(np.diff(totals)))
    solved = equations("influenza-ages", times=background["equations"]["time"], chance=0.01, **small)
    assert background["equations"][name] == pytest.approx(solved[name].to_numpy())


def test_a_band_of_another_model_gives_the_series_that_it_has():
    band = Band(load_scenario("mbi2", population=100, duration=20), 5, 1, None)
    list(band.work())
    assert set(band.counts(["exposed", "cases"])) == {"time", "susceptible", "infected", "recovered", "cases"}
    assert set(band.new_cases(["stays", "cases"], 5)) == {"time", "cases"}
    assert band.new_cases(["cases"], 7) is None  # its runs need not have kept those rows


def test_reports_share_a_chart_only_at_the_same_times():
    fitted = load_scenario(FITTED)
    later = with_fit(fitted, replace(fit_of(fitted), introduction=fit_of(fitted).introduction + 1))
    others = (fitted.with_values({"quarantine": 0.5}), later, load_scenario("gillespie"))
    assert [same_reports(fitted, other) for other in others] == [["infected"], [], []]


def test_a_malformed_request_is_refused():
    assert "Reload" in Tab("mbi2")("chart", counts="cases", new_cases=[], period=None)["error"]


@pytest.mark.parametrize("name", ["seir", "influenza-ages", "towns", "mbi2"])
def test_what_is_offered_as_cumulative_never_falls(name):
    tab = Tab(name)
    cumulative = tab.opened["model"]["cumulative"]
    assert "cases" in cumulative
    assert (tab.finish()[cumulative].diff().dropna() >= 0).all(axis=None)


@settings(derandomize=True, max_examples=60, deadline=None)
@given(
    st.sampled_from([1e-4, 0.01, 1 / 365, 1 / 24, 1 / 12, 0.25, 0.3, 1, 7, 30]),
    st.sampled_from([1, 10, 24]),
    st.sampled_from(["hours", "days", "weeks", "years", "time units"]),
)
def test_each_period_is_made_of_whole_shorter_ones(step_length, steps_per_row, time_unit):
    periods = period_steps(SimpleNamespace(step_length=step_length, steps_per_row=steps_per_row, time_unit=time_unit))
    assert periods[0] == steps_per_row
    assert all(longer > shorter and longer % shorter == 0 for shorter, longer in pairwise(periods))
    assert periods[-1] * MOST_PERIODS >= limits.STEPS


def test_periods_have_their_usual_names():
    periods = [(1, "days"), (7, "days"), (28, "days"), (1 / 12, "years"), (24, "hours"), (1, "steps")]
    assert [period_name(*one) for one in periods] == ["day", "week", "28 days", "month", "day", "step"]
