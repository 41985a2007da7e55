"""The command's folder, and what a fitted scenario can do."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats

from epimesa import InputError, ensemble, fit, load_scenario, sweep
from epimesa.core.seeds import replicate_seed
from epimesa.files.fitted import draw_number
from epimesa.files.scenario import fit_of
from tests.dashboard.tabs import Tab

STORED = Path(__file__).parents[1] / "stored/scenario-format-3.toml"
MODEL = """
time_unit = "week"
states = ["susceptible", "infected", "recovered", "dead"]
parameters = { population = 200000, duration = 12, beta = 2, fatality = "2%" }
start = [{ to = "infected", count = 100 }]
transitions = [
    { from = "susceptible", to = "infected", caught_from = { infected = "beta" } },
    { from = "infected", to = { dead = "fatality", recovered = "rest" }, rate = 1 },
]
"""


def test_two_columns_are_fitted_at_once_and_forecast_for_the_hubs(cli, write):
    truth = ensemble(write("flu.toml", MODEL), seed=1, series=True).series[["cases", "dead"]].diff()[1:]
    truth["cases"] = np.random.default_rng(1).binomial(truth["cases"].astype(int), 0.1)
    truth.insert(0, "date", pd.date_range("2024-01-06", periods=12, freq="7D"))
    write("seen.csv", truth[:10].rename(columns={"dead": "new deaths"}).to_csv(index=False))
    free = ["beta=1:4", "fatality=0.1%:10%", "reporting.cases=0.01:1", "introduction=2023-12-01:2024-01-05"]
    observed = ["--observe", "cases", "--observe", "dead=new deaths", "--dispersion", 100, "--forecast", 2]
    result = cli("fit", "flu.toml", "seen.csv", *observed, *(f"--free={one}" for one in free))
    assert (result.code, "Method: equations" in result.err, "Warning" in result.err) == (0, True, False)
    assert all(words in result.out for words in ("R-hat", "effective sample size", "as a date"))
    medians = pd.read_csv("fit/estimates.csv").set_index("parameter")["median"]
    assert list(medians[:3]) == pytest.approx([2, 0.02, 0.1], rel=0.12)
    assert medians["introduction"] == pytest.approx(0, abs=0.4)
    forecast = pd.read_csv("fit/forecast.csv")
    assert (
        ",".join(forecast) == "reference_date,target,horizon,target_end_date,location,output_type,output_type_id,value"
    )
    assert list(forecast.iloc[-1][:7]) == ["2024-03-09", "inc dead", 2, "2024-03-23", "all", "quantile", 0.99]
    for (target, horizon), rows in forecast.groupby(["target", "horizon"]):
        assert len(rows) == 23 and rows["value"].is_monotonic_increasing
        assert rows["value"].min() <= truth[target[4:]].iloc[9 + horizon] <= rows["value"].max()
    assert pd.read_csv("fit/band.csv").groupby("series")["date"].first().to_dict() == dict.fromkeys(
        ["cases", "dead"], "2024-01-06"
    )
    Path("seen.csv").unlink()
    kept = fit_of(load_scenario("fit/fitted.toml")).reported
    assert [one.reporting for one in kept] == pytest.approx([medians["reporting.cases"], 1], rel=1e-3)
    assert list(kept[1].observed.values) == list(truth["dead"][:10])


def test_observe_takes_the_column_of_its_name_and_plots_use_the_datas_time(write):
    rows = [f"2024-{month:02}-15,{90 - month},{round(500 * 0.7**month)}" for month in range(1, 7)]
    data = write("both.csv", "\n".join(["date,infected,susceptible", *rows]))
    values = {"beta": 0, "gamma": 0, "population": 350, "duration": 200, "method": "equations", "forecast": 62}
    found = fit("gillespie", f"{data}:kind=prevalence", {"vaccination": (0, 0.1)}, observe="susceptible", **values)
    assert found.estimates.loc["vaccination", "median"] == pytest.approx(-np.log(0.7) / 30.4, rel=0.05)
    assert list(found.forecast["target_end_date"].unique()) == ["2024-07-15", "2024-08-15"]
    curve, posterior, *_ = found.plot().axes
    assert curve.lines[0].get_xdata()[0] == np.datetime64("2024-01-15")
    assert posterior.get_xlabel() == "vaccination (per day)"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--method pomp", "Unknown method 'pomp'"),
        ("--forecast 0.5", "reports come every 1 time units"),
        ("--forecast 1e6", "from 1 to 1000"),
        ("--free introduction=1948-01-01:1948-02-01", "The data have no dates"),
        ("--free introduction=50:60", "before the last report"),
        ("--free dispersoin=1:2", "Did you mean 'dispersion'"),
        ("--free reporting.dead=0.1:1", "Unknown observed series"),
        ("--observe cases --observe recovered", "Unknown column 'cases'"),
        ("--method particles --set network=ba:m=2", "cannot be used"),
        ("--method abc --observe susceptible", "also falls"),
    ],
)
def test_a_bad_request_is_explained(arguments, message, cli):
    result = cli("fit", "consett", "consett", "--free", "beta=2:9", *arguments.split())
    assert (result.code, result.out) == (2, "") and message in result.err and not Path("fit").exists()


def test_runs_over_the_draws_each_take_one_and_replay_by_their_seed():
    fitted = load_scenario(STORED)
    runs = ensemble(fitted.over_draws(), runs=499, seed=5).runs
    betas = [fitted.over_draws().build(engine="fast", rng=seed).beta for seed in runs["seed"]]
    assert set(betas) <= set(draws := fit_of(fitted).draws["beta"]) and len(set(betas)) > len(set(draws)) / 2
    assert stats.ks_2samp(betas, draws).pvalue > 0.01
    alone = fitted.over_draws().build(engine="agents", rng=runs["seed"][7])
    alone.run_model()
    assert alone.outcomes() == pytest.approx(runs.iloc[7, 2:].to_dict(), nan_ok=True)
    assert fitted.build(rng=1).beta == fitted.params.beta != betas[0]
    assert fitted.with_values({"beta": 0.1}).over_draws().build(rng=1).beta == 0.1


@pytest.mark.parametrize("count", [100, 499, 500])
@pytest.mark.parametrize("seeds", [range(500), [replicate_seed(1, run) for run in range(500)]], ids=["0-499", "runs"])
def test_seeds_reach_as_many_draws_as_chance_would(seeds, count):
    expected = count * (1 - (1 - 1 / count) ** len(seeds))
    assert len({draw_number(seed, count) for seed in seeds}) == pytest.approx(expected, rel=0.07)  # three deviations


def test_a_dated_change_keeps_its_date_in_every_draw(write):
    text = STORED.read_text("utf-8").replace("[fit]", "[[changes]]\ntime = 6\nquarantine = 0.5\n\n[fit]")
    fitted = load_scenario(write("policy.toml", text)).over_draws()
    for seed in range(5):
        date = fitted.build(rng=seed).changes[0]["time"] + fit_of(fitted).draw_for(seed)[1]
        assert date == pytest.approx(6 + fit_of(fitted).introduction)


def test_a_policy_is_swept_over_the_draws(cli):
    command = [
        "sweep",
        shutil.copy(STORED, "fitted.toml"),
        "--vary",
        "quarantine=0,0.5",
        "--runs",
        30,
        "--out",
        "answer",
    ]
    assert "draws of: beta, gamma" in cli(*command, "--draws").err
    expected = ensemble(load_scenario(STORED, quarantine=0.5).over_draws(), runs=30, seed=1).runs["cases"]
    assert list(pd.read_csv("answer/runs.csv")["cases"][30:]) == list(expected)
    assert "differs in: draws" in cli(*command).err
    assert "at the fit's medians" in cli("run", "fitted.toml").err
    assert "has no draws" in cli("run", "consett", "--draws").err


def test_draws_reach_other_processes():
    fitted = load_scenario(STORED).over_draws()
    near, far = (
        sweep(fitted, {"quarantine": [0.2]}, runs=4, **how) for how in ({}, {"engine": "agents", "workers": 2})
    )
    assert_frame_equal(near.runs, far.runs)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('series = "infected"', 'series = "ill"', "Unknown series 'ill'"),
        ("values = [\n3, ", "values = [\n", "not as `epimesa fit` wrote it"),
        ("beta = [\n", "beta = [\n1, ", "not as `epimesa fit` wrote it"),
        ("gamma = [\n", "gamma = [\n-1, ", "gamma must be"),
        ("[fit.draws]", "[fit.other]", "not as `epimesa fit` wrote it"),
    ],
)
def test_a_damaged_fit_is_refused(old, new, message, write):
    with pytest.raises(InputError, match=message):
        load_scenario(write("damaged.toml", STORED.read_text("utf-8").replace(old, new)))


def test_the_lab_shows_an_uploaded_fit_with_its_data_and_a_band_of_reports():
    tab, fitted = Tab("h1n1"), load_scenario(STORED)
    state = tab.upload("any file", "fitted.toml", STORED.read_bytes())["state"]
    (reported,) = state["reported"]
    assert reported["values"][5] == 298 and reported["times"][0] == -fit_of(fitted).introduction
    assert state["time_label"].startswith("days since 1978-01-")
    low, _, high = tab.settled()["reports"]["bands"]["infected"]
    assert ((low <= reported["values"]) & (reported["values"] <= high)).mean() > 0.8
    tab("draws", wanted=True)
    tab.settled()
    cases = [row["cases"] for row in tab.session.experiment.band.finals]
    assert cases == list(ensemble(fitted.over_draws(), runs=100, seed=1).runs["cases"])


def test_the_labs_own_link_keeps_the_draws_and_its_limits_hold_for_them():
    link = Tab("gillespie", "scenario=opened", load_scenario(STORED)).opened["state"]["link"]
    tab = Tab(*link.split("?"), load_scenario(STORED))
    assert list(fit_of(tab.session.experiment.scenario).draws) == ["beta", "gamma"]
    content = STORED.read_text("utf-8") + f"population = {[10**9] * 499}\n"
    tab.upload("any file", "large.toml", content.encode())
    tab("draws", wanted=True)
    tab.settled()
    assert "takes up to 1,000,000 individuals" in tab("poll")["error"]


def test_the_results_never_replace_the_data(cli, write):
    data = write("band.csv", text := "time,infected\n1,2\n2,5\n")
    result = cli("fit", "gillespie", data, "--free", "beta=1:2", "--out", ".")
    assert (result.code, data.read_text()) == (2, text) and "same name" in result.err
