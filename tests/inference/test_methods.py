"""Posteriors against exact ones, and what a fit says of itself."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats

from epimesa import InputError, ensemble, fit
from epimesa.analysis.inference.checks import in_stretches
from epimesa.analysis.inference.mcmc import Sampler
from tests.inference.exact import VALUES, exact_log_likelihood
from tests.modelfile.random_models import model_of

LEVELS = (0.5, 0.05, 0.95)
SCHOOL = ("boarding-school", "boarding-school", {"beta": (0.5, 4), "gamma": (0.1, 1)})
DECAY = {"beta": 0, "population": 2000, "initial_infected": 0.5, "duration": 5}


def table(write, heading, times, values):
    return write("data.csv", heading + "\n" + "".join(f"{a},{b}\n" for a, b in zip(times, values, strict=True)))


def quantiles(grid, density):
    return np.interp(LEVELS, (density.cumsum() - density / 2) / density.sum(), grid)


class NoisyBanana:
    """x is as its prior has it, and y is x²/2 give or take 0.1. The noise leaves the likelihood's mean as it is."""

    spent, random = 0, np.random.default_rng(2)

    def __call__(self, points):
        self.spent += len(points)
        x, y = points.T
        return stats.norm.logpdf(y, x * x / 2, 0.1) + y * y / 2 + self.random.normal(-0.5, 1, len(x))

    def reduce_noise(self, *_):
        return False


def test_the_chains_follow_a_curved_ridge_through_noise():
    sampler = Sampler(NoisyBanana(), 2, np.random.default_rng(1))
    sampler.run(60_000)
    x, y = sampler.draws.T
    assert np.quantile(x, LEVELS) == pytest.approx(stats.norm.ppf(LEVELS), abs=0.2)
    assert (y - x * x / 2).std() == pytest.approx(0.1, rel=0.08)


def test_particles_give_the_posterior_of_the_forward_algorithm(write):
    cases, grid = [1, 3, 4, 1, 0, 1], np.linspace(0.2, 4, 40)
    rows = [(time, count, None) for time, count in enumerate(cases, 1)]
    exact = np.exp([exact_log_likelihood(beta, rows, [0.8], 6) for beta in grid]) * stats.gamma.pdf(grid, 4, scale=0.3)
    data, prior = table(write, "time,new cases", range(1, 7), cases), {"beta": "gamma(mean=1.2, sd=0.6)"}
    found = fit("gillespie", data, prior, reporting=0.8, dispersion=6, **VALUES)
    assert (found.method, found.warnings) == ("particles", [])
    assert list(found.estimates.loc["beta"]) == pytest.approx(quantiles(grid, exact), rel=0.08)
    assert found.diagnostics.loc["beta", "r_hat"] < 1.01 and found.diagnostics.loc["beta", "effective_size"] > 400


def test_equations_give_the_posterior_and_the_forecast_of_a_closed_form(write):
    times, reports = np.arange(1, 6), np.array([210, 190, 95, 110, 48])
    gamma, share = np.meshgrid(np.linspace(0.05, 1, 300), np.linspace(0.1, 1, 300), indexing="ij")

    def law(time):
        return stats.nbinom(20, 20 / (20 + share * 1000 * np.exp(-gamma * time)))

    exact = np.prod([law(time).pmf(count) for time, count in zip(times, reports, strict=True)], axis=0)
    data, free = table(write, "time,infected", times, reports), {"gamma": (0.05, 1), "reporting": (0.1, 1)}
    found = fit("gillespie", data, free, dispersion=20, method="equations", forecast=2, **DECAY)
    assert list(found.estimates.loc["gamma"]) == pytest.approx(quantiles(gamma[:, 0], exact.sum(1)), abs=0.02)
    assert list(found.estimates.loc["reporting"]) == pytest.approx(quantiles(share[0], exact.sum(0)), rel=0.07)
    ahead = found.forecast.query("horizon == 2").set_index("output_type_id")
    below = [np.average(law(7).cdf(ahead["value"][level]), weights=exact) for level in LEVELS]
    assert below == pytest.approx(LEVELS, abs=0.04) and set(ahead["target_end_date"]) == {7}


@pytest.mark.parametrize("method", ["particles", "abc"])
def test_a_forecast_goes_on_from_the_fitted_state(method, write):
    """From one case, new runs peak weeks apart. Those that gave these reports are about to."""
    values = {"population": 5000, "initial_infected": 1 / 5000, "gamma": 0.2, "dt": 1, "duration": 200}
    runs = ensemble("gillespie", runs=300, seed=1, series=True, beta=0.4, **values).series
    latest = runs[runs["cases"] >= 1000].groupby("run")["time"].min().sort_values()
    run, now = latest.index[-8], int(latest.iloc[-8])
    ill = runs[runs["run"] == run].set_index("time")["infected"]
    data = table(write, "time,infected", times := range(now % 5, now + 1, 5), ill[list(times)])
    found = fit("gillespie", data, {"beta": (0.3, 0.5)}, method=method, forecast=15, simulations=12_000, **values)
    low, middle, high = found.forecast.query("horizon == 2 and output_type_id in (0.01, 0.5, 0.99)")["value"]
    assert low < ill[now + 10] < high
    assert middle > 2 * (runs["infected"][(runs["time"] == now + 10) & (runs["cases"] > 1000)]).median()


@pytest.mark.parametrize("options", [{}, {"method": "abc", "simulations": 20_000}], ids=["particles", "abc"])
def test_from_one_case_and_few_reports_beta_is_found(options, write):
    values = {"population": 7000, "initial_infected": 1 / 7000, "gamma": 0.1, "dt": 14, "duration": 280}
    runs = ensemble("gillespie", runs=9, seed=1, series=True, beta=0.2, until_eradicated=False, **values).series
    first = runs[runs["cases"] > 1000]["run"].iloc[0]
    reports = np.random.default_rng(1).binomial(np.diff(runs[runs["run"] == first]["cases"]), 0.02)
    data = table(write, "day,new cases", range(14, 281, 14), reports)
    found = fit("gillespie", data, {"beta": (0.05, 2)}, reporting=0.02, **options, **values)
    _, low, high = found.estimates.loc["beta"]
    assert low < 0.2 < high < low + 0.1
    assert found.warnings == [] and found.band["low"].max() > 0  # which runs that fade out would bring to 0


@pytest.mark.parametrize("method", ["particles", "equations", "abc"])
def test_an_outbreak_that_began_before_the_data_is_dated(method, write):
    values = {"population": 20_000, "initial_infected": 0.002, "beta": 0.5, "gamma": 0.25, "dt": 1, "duration": 60}
    new = ensemble("gillespie", seed=1, series=True, **values).series["cases"].diff()[12:40]
    dates = pd.date_range("2024-03-13", periods=len(new)).strftime("%d/%m/%Y")  # so it began on 1 March
    data = table(write, "date,new cases", dates, np.random.default_rng(1).poisson(0.3 * new))
    free = {"introduction": "2024-02-10:2024-03-20"}
    found = fit("gillespie", data, free, reporting=0.3, dispersion=50, method=method, simulations=4000, **values)
    assert found.estimates.loc["introduction", "median"] == pytest.approx(-12, abs=2)
    assert found.estimates.loc["introduction", "high"] - found.estimates.loc["introduction", "low"] < 5


@pytest.mark.parametrize("method", ["particles", "abc"])
def test_one_seed_gives_one_result_on_any_number_of_workers(method):
    options = {"method": method, "dispersion": 20, "forecast": 2, "simulations": 2000, "population": 5001, "dt": 1}
    one, many = (fit(*SCHOOL, workers=workers, **options) for workers in (1, 3))
    for name in ("samples", "band", "diagnostics", "forecast"):
        assert_frame_equal(getattr(one, name), getattr(many, name), check_exact=True)


@pytest.mark.parametrize(
    ("method", "after", "said"),
    [("equations", 300, "chains had not begun"), ("particles", 3500, "stopped early"), ("abc", 2500, "stopped early")],
)
def test_ctrl_c_keeps_what_was_sampled(method, after, said, capsys):
    def progress(done, _):
        if done > after:
            raise KeyboardInterrupt

    found = fit(*SCHOOL, method=method, dispersion=20, progress=progress)
    assert said in " ".join(found.warnings) and found.samples["beta"].nunique() > 30
    assert found.estimates.loc["beta", "low"] < 1.8 < found.estimates.loc["beta", "high"]
    assert capsys.readouterr() == ("", "")


def test_what_the_data_cannot_tell_apart_is_named(write):
    data = table(write, "time,infected", range(1, 6), np.rint(200 * np.exp(-0.3 * np.arange(1, 6))))
    free = {"initial_infected": (0.1, 1), "reporting": (0.1, 1)}
    found = fit("gillespie", data, free, method="equations", simulations=5000, gamma=0.3, **DECAY)
    assert "cannot tell initial_infected and reporting apart: a higher initial_infected fits as well with a lower" in (
        " ".join(found.warnings)
    )


def test_chains_that_have_not_mixed_are_warned_of():
    free = {"beta": (2, 10), "initial_immune": (0, 0.8), "reporting": (0.01, 1)}
    found = fit(
        "consett",
        "consett",
        free,
        observe="recovered",
        dispersion=10,
        method="particles",
        particles=32,
        simulations=6000,
    )
    assert found.diagnostics["r_hat"].max() > 1.05
    assert "have not mixed" in " ".join(found.warnings) and "filter is noisy" in " ".join(found.warnings)


@pytest.mark.parametrize("method", ["equations", "particles"])
def test_a_curve_of_the_wrong_shape_is_warned_of_though_the_dispersion_covers_it(method, write):
    times, free = np.arange(1, 51) / 10, {"gamma": (0.05, 1), "dispersion": (1, 200)}
    for wave in (0, 0.4):
        means = 1000 * np.exp(-0.3 * times + wave * np.sin(3 * times))
        data = table(write, "time,infected", times, np.random.default_rng(1).negative_binomial(50, 50 / (50 + means)))
        found = fit("gillespie", data, free, method=method, **DECAY)
        assert ["long stretches" in warning for warning in found.warnings] == [True] * bool(wave)


@pytest.mark.parametrize(("size", "chance"), [(2, 0.5), (20, 0.5), (100, 0.35), (400, 0.5)])
def test_independent_misses_are_hardly_ever_taken_for_stretches(size, chance):
    assert sum(map(in_stretches, np.random.default_rng(1).random((5000, size)) < chance)) <= 12  # 5 are expected


def test_reports_that_scatter_more_than_assumed_are_warned_of(write):
    means = 1000 * np.exp(-0.3 * (times := np.arange(1, 26) / 5))
    data = table(write, "time,infected", times, np.random.default_rng(1).negative_binomial(20, 20 / (20 + means)))
    narrow, free = (
        fit("gillespie", data, {"gamma": (0.05, 1), **more}, method="equations", **DECAY)
        for more in ({}, {"dispersion": (1, 100)})
    )
    assert "intervals are too narrow. Add --free dispersion" in " ".join(narrow.warnings)
    assert free.warnings == [] and 10 < free.estimates.loc["dispersion", "median"] < 60


def stop_at_once(*_):
    raise KeyboardInterrupt


@pytest.mark.parametrize(
    ("target", "options", "said"),
    [
        ("gillespie", {}, "particles, since everyone mixes"),
        ("gillespie", {"simulations": 2000}, "abc, since a number of simulations was given"),
        (
            "gillespie",
            {"network": "ba:m=2", "population": 100},
            "abc, since the particle filter and the equations hold only where everyone mixes",
        ),
        ("mbi2", {"population": 50}, "abc, since mbi2 cannot be run as counts"),
        ("gillespie", {"population": 10**7, "many": True}, "equations, since everyone mixes, and with 30,000 reports"),
        ("gillespie", {"population": 10**7, "initial_infected": 1e-7, "many": True}, "particles"),
    ],
)
def test_the_default_chooses_a_method_and_says_why(target, options, said, write, caplog):
    data = table(write, "time,new cases", [1, 2], [10_000, 20_000] if options.get("many") else [4, 2])
    caplog.set_level("INFO")
    with pytest.raises(KeyboardInterrupt):
        fit(
            target, data, {"beta": (0.1, 0.2)}, progress=stop_at_once, **{k: options[k] for k in options if k != "many"}
        )
    assert f"Method: {said}" in caplog.text


def test_a_report_from_before_any_case_is_pointed_out(write, caplog):
    data = table(write, "date,new cases", ["2024-01-01", "2024-01-02", "2024-01-03"], [2, 3, 5])
    data = f"{data}:start=2024-01-01"
    with pytest.raises(InputError, match="cases to report at 2024-01-01, where the data have 2"):
        fit("seir", data, {"beta": (0.1, 1)}, method="equations")
    caplog.set_level("INFO")
    assert fit("seir", data, {"beta": (0.1, 1)}, dispersion=5, simulations=2000, population=50).method == "abc"
    assert "abc, since hardly any run has cases to report" in caplog.text


def test_a_model_keeps_a_parameter_that_has_an_options_name(write):
    model = model_of(
        {
            "states": ["ill", "well"],
            "infected": ["ill"],
            "parameters": {"dispersion": 1, "method": 1, "duration": 5},
            "transitions": [{"from": "ill", "to": "well", "rate": "dispersion * method"}],
        }
    )
    data = table(write, "time,infected", range(1, 6), np.rint(1000 * np.exp(-0.3 * np.arange(1, 6))))
    free = {"dispersion": (0.01, 1), "fit.dispersion": (50, 100)}
    found = fit(model, data, free, method=2, **{"fit.method": "equations"})
    assert (found.method, list(found.estimates.index)) == ("equations", list(free))
    assert found.estimates.loc["dispersion", "median"] == pytest.approx(0.15, rel=0.05)
