"""A forecast keeps to the data's calendar, place and unit, and to all that the data say."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import poisson

from epimesa import InputError, ensemble, fit
from epimesa.analysis.inference.forecast import with_forecast
from epimesa.analysis.inference.likelihood import ObservationPlan, follow
from epimesa.analysis.inference.problem import pose
from epimesa.files.scenario import Scenario
from tests.modelfile.random_models import model_of

# Ten fall ill each day.
STEADY = {
    "time_unit": "day",
    "states": ["well", "ill"],
    "parameters": {"population": 10**7, "k": 1e-6, "duration": 999},
}
STEADY["transitions"] = [{"name": "onsets", "from": "well", "to": "ill", "rate": "k"}]
QUICKLY = {"method": "equations", "simulations": 2000}


def steady_fit(data, **options):
    return fit(model_of(STEADY), data, {"k": (0.99e-6, 1.01e-6)}, **{"observe": "onsets"} | QUICKLY | options)


def medians(found):
    middle = found.forecast[found.forecast["output_type_id"] == 0.5]
    return dict(zip(middle["target_end_date"], middle["value"], strict=True))


def daily(write, first, last, without=()):
    days = [f"{day:%Y-%m-%d}" for day in pd.date_range(first, last)]
    return write("daily.csv", "date,new cases\n" + "".join(f"{day},10\n" for day in days if day not in without))


@pytest.mark.parametrize(
    ("days", "every", "length", "reference", "expected"),
    [
        (("2024-03-03", "2024-03-25"), "week", 14, "2024-03-23", {"2024-03-30": 70, "2024-04-06": 70}),
        (("2024-03-07", "2024-03-19"), "week", 14, "2024-03-16", {"2024-03-23": 70, "2024-03-30": 70}),
        (("2024-03-07", "2024-03-12"), "week", 7, "2024-03-09", {"2024-03-16": 70}),
        (("2024-03-07", "2024-03-23"), "week", 7, "2024-03-23", {"2024-03-30": 70}),
        (("2024-01-10", "2024-04-10"), "month", 62, "2024-03-31", {"2024-04-30": 300, "2024-05-31": 310}),
        (("2024-03-03", "2024-03-26", ["2024-03-24"]), "week", 14, "2024-03-23", {"2024-04-06": 70}),
    ],
    ids=["last cut short", "both cut short", "none whole", "first cut short", "months", "last has a gap"],
)
def test_a_forecast_is_of_whole_periods_however_the_data_end(days, every, length, reference, expected, write):
    found = steady_fit(f"{daily(write, *days)}:every={every}", forecast=length)
    assert medians(found) == pytest.approx(expected, rel=0.03)
    assert set(found.forecast["reference_date"]) == {reference}
    weeks = (pd.to_datetime(found.forecast["target_end_date"]) - pd.Timestamp(reference)).dt.days / 7
    assert every == "month" or found.forecast["horizon"].equals(weeks.astype(int))


def test_the_figure_marks_a_week_that_is_cut_short(write):
    curve = steady_fit(f"{daily(write, '2024-03-03', '2024-03-18')}:every=week").plot().axes[0]
    (marked,) = (line for line in curve.lines if "part of a period" in line.get_label())
    assert list(marked.get_ydata()) == [20]


def test_weekly_rows_with_a_short_last_one_keep_their_weekday(write):
    rows = "2024-03-02,70\n2024-03-09,70\n2024-03-16,70\n2024-03-23,70\n2024-03-25,20\n"
    found = steady_fit(write("weekly.csv", "date,new cases\n" + rows), forecast=7)
    assert medians(found) == pytest.approx({"2024-03-30": 70}, rel=0.03)


def test_a_dated_series_begins_with_its_first_period_and_fits_by_default(write):
    model = model_of(STEADY | {"parameters": STEADY["parameters"] | {"duration": 14}})
    data = write("weekly.csv", "date,new cases\n2024-03-02,70\n2024-03-09,69\n2024-03-16,71\n")
    found = fit(model, data, {"k": (1e-7, 1e-5)}, observe="onsets")
    assert (found.method, found.warnings, list(found.band["time"])) == ("particles", [], [7, 14, 21])
    assert found.estimates.loc["k", "median"] == pytest.approx(1e-6, rel=0.03)


def test_a_first_count_from_before_a_given_start_is_told(write):
    data = write("weekly.csv", "date,new cases\n2024-03-02,70\n2024-03-09,69\n2024-03-16,71\n")
    free, options = {"k": (1e-3, 1e-1)}, {"observe": "onsets", "population": 1000, "simulations": 2000}
    found = fit(model_of(STEADY), f"{data}:start=2024-03-02", free, **options)
    assert "cases before the model's time 0" in " ".join(found.warnings)


def test_levels_and_new_cases_of_one_file_share_the_earlier_time_0(write):
    data = write("both.csv", "date,onsets,ill\n2024-03-02,70,70\n2024-03-09,69,139\n")
    problem = pose(Scenario(model_of(STEADY)), data, {}, ["onsets", "ill=ill:kind=prevalence"], 1, None)
    assert [list(one.observed.times) for one in problem.reported] == [[7, 14], [7, 14]]


@pytest.mark.parametrize(("where", "location"), [("location=06+sex=F", "06"), ("sex=F+06", "06"), ("sex=F+all", "all")])
def test_the_location_is_the_place_that_was_chosen(where, location, write):
    rows = [f"2024-03-{day:02},{place},{sex},70" for day in (2, 9) for place in ("06", "12") for sex in "FM"]
    data = write("long.csv", "\n".join(["date,location,sex,new cases", *rows]))
    assert set(steady_fit(f"{data}:where={where}", forecast=7).forecast["location"]) == {location}


def test_rates_are_forecast_as_rates(write):
    data = write("rates.csv", "date,new cases per 100000\n2024-03-02,0.7\n2024-03-09,0.7\n")
    found = steady_fit(data, forecast=7)
    assert set(found.forecast["target"]) == {"inc onsets per 100000"}
    assert medians(found) == pytest.approx({"2024-03-16": 0.7}, rel=0.03)
    with pytest.raises(InputError, match="Set population instead of freeing it"):
        fit(model_of(STEADY), data, {"population": (100, 1000)}, observe="onsets")


OUTBREAK = {"time_unit": "day", "states": ["s", "i", "r"], "parameters": {"population": 20_000, "duration": 35}}
OUTBREAK["start"] = [{"to": "i", "count": 2}]
OUTBREAK["transitions"] = [
    {"from": "s", "to": "i", "caught_from": {"i": 0.3}},
    {"name": "removals", "from": "i", "to": "r", "rate": 0.2},
]
UNEVEN = "date,cases,removals\n2024-01-06,0,0\n2024-01-13,1,1\n2024-01-20,2,\n2024-01-27,6,\n2024-02-03,12,\n"
SHARES = {"cases": 0.05, "removals": 0.1}


def test_a_series_that_ends_early_is_forecast_from_the_later_data_of_another(write):
    """Against whole runs of individuals, each weighed by its likelihood."""
    scenario = Scenario(model_of(OUTBREAK))
    runs = ensemble(scenario, runs=20_000, seed=1, series=True, dt=7).series
    cases, removals = (np.diff(runs[name].to_numpy().reshape(-1, 6)) * SHARES[name] for name in SHARES)
    weights = poisson.pmf([0, 1, 2, 6, 12], cases).prod(axis=1) * poisson.pmf([0, 1], removals[:, :2]).prod(axis=1)
    expected = np.average(removals[:, 2:], axis=0, weights=weights)
    data = f"{write('uneven.csv', UNEVEN)}:kind=new-cases"
    problem = with_forecast(pose(scenario, data, {}, list(SHARES), SHARES, None), 7)
    found = follow(problem.case({}), ObservationPlan(problem, forecast=True), 50_000, 1)
    assert (found.weights @ found.records)[1:4] == pytest.approx(expected, rel=0.05)


def test_all_series_have_one_reference_date(write):
    data = f"{write('uneven.csv', UNEVEN)}:kind=new-cases"
    free = {"reporting.cases": (0.01, 0.5)}
    table = fit(model_of(OUTBREAK), data, free, observe=list(SHARES), reporting=0.1, forecast=7, **QUICKLY).forecast
    assert set(table["reference_date"]) == {"2024-02-03"}
    horizons = table.groupby("target")["horizon"].unique().map(list).to_dict()
    assert horizons == {"inc cases": [1], "inc removals": [-2, -1, 0, 1]}
